//! From a compiler's command line to the flags that affect what its file means. All others are dropped, so nothing that a
//! compilation database says can make clang load a plug-in, run a program or write a file.

use std::path::Path;

/// These take a folder, joined to them or as the next word. Each is given with the spelling that joins it.
const FOLDERS: &[(&str, &str)] = &[
    ("-I", "-I"),
    ("-isystem", "-isystem"),
    ("-iquote", "-iquote"),
    ("-idirafter", "-idirafter"),
    ("-isysroot", "-isysroot"),
    ("--sysroot", "--sysroot="),
    ("--include-directory", "-I"),
];
/// These take a header, which is sought on the include path if it is not in the command's folder.
const HEADERS: &[(&str, &str)] = &[("-include", "--include="), ("--include", "--include="), ("-imacros", "--imacros=")];
const VALUES: &[(&str, &str)] = &[
    ("-D", "-D"),
    ("-U", "-U"),
    ("--define-macro", "-D"),
    ("--undefine-macro", "-U"),
    ("--target", "--target="),
    ("-target", "--target="),
];
/// The word after each of these is no flag.
#[rustfmt::skip]
const WITH_ARGUMENT: &[&str] = &[
    "-o", "-MF", "-MT", "-MQ", "-MJ", "-Xclang", "-Xlinker", "-Xassembler", "-mllvm", "-include-pch", "-arch", "--param", "-L",
    "-l", "-B", "-wrapper", "-iprefix", "-iwithprefix", "-aux-info", "-dumpbase", "-dumpdir", "--config", "--serialize-diagnostics",
];
#[rustfmt::skip]
const PLAIN: &[&str] = &[
    "-m32", "-m64", "-mx32", "-ansi", "-nostdinc", "-nostdinc++", "-pthread", "-trigraphs", "-undef", "-mthumb", "-marm",
    "-mms-bitfields", "-mbig-endian", "-mlittle-endian",
];
/// These may begin with `-f` or with `-fno-`.
#[rustfmt::skip]
const SWITCHES: &[&str] = &[
    "signed-char", "unsigned-char", "short-enums", "short-wchar", "pack-struct", "ms-extensions", "gnu89-inline", "builtin",
    "exceptions", "rtti", "common", "PIC", "pic", "PIE", "pie", "asm", "dollars-in-identifiers", "fast-math", "char8_t",
];
/// These choose instructions, and so define macros.
const PROCESSORS: &[&str] =
    &["-march=", "-mcpu=", "-msse", "-mssse", "-mavx", "-mbmi", "-mfma", "-maes", "-mpclmul", "-mpopcnt"];
/// GCC's names for standards that clang 14 knows only by their drafts.
const STANDARDS: &[(&str, &str)] = &[("c23", "c2x"), ("gnu23", "gnu2x"), ("c++23", "c++2b"), ("gnu++23", "gnu++2b")];
/// A response file may name another, or itself.
const MAX_RESPONSE_FILES: usize = 64;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Flags {
    /// Each is one word that begins with a dash.
    pub words: Vec<String>,
    /// What `-x` says.
    pub language: Option<String>,
    pub wraps: bool,
    pub has_strict_aliasing: bool,
}

/// The words of a command, with those of its response files in place of their names.
fn expanded(command: &[String], folder: &Path) -> Result<Vec<String>, String> {
    let (mut waiting, mut words, mut left) =
        (Vec::from_iter(command.iter().rev().cloned()), Vec::new(), 0..MAX_RESPONSE_FILES);
    while let Some(word) = waiting.pop() {
        let more: Vec<String> = if let Some(name) = word.strip_prefix('@') {
            let (path, fault) = (folder.join(name), |why: &str| format!("the response file `{name}` {why}"));
            left.next().ok_or_else(|| fault(&format!("is one more than the limit of {MAX_RESPONSE_FILES}")))?;
            let bytes = path
                .is_file()
                .then(|| rankcert_check::read_file(&path).ok())
                .flatten()
                .ok_or_else(|| fault("cannot be read"))?;
            let text = rankcert_check::internals::read::decode(&bytes).map(String::from);
            let text = text.or_else(|why| {
                if bytes.trim_ascii().is_empty() {
                    Ok(String::new())
                } else {
                    Err(fault(&format!("cannot be read: {why}")))
                }
            })?;
            shlex::split(&text).ok_or_else(|| fault("has a quote that is not closed"))?
        } else if let Some(list) = word.strip_prefix("-Wp,") {
            list.split(',').map(str::to_owned).collect()
        } else {
            words.extend((word != "-Xpreprocessor").then_some(word));
            continue;
        };
        waiting.extend(more.into_iter().rev());
    }
    Ok(words)
}

/// The target in a cross compiler's name, such as `arm-none-eabi-gcc`.
fn target_of(compiler: &str) -> Option<&str> {
    let name = Path::new(compiler).file_name()?.to_str()?;
    let target = ["-gcc", "-g++", "-clang", "-cc", "-c++"].iter().find_map(|tool| Some(name.split_once(tool)?.0))?;
    target.contains('-').then_some(target)
}

/// `folder` is where the command was run.
pub fn flags_of(command: &[String], folder: &Path) -> Result<Flags, String> {
    let (all, mut flags) = (expanded(command, folder)?, Flags::default());
    let (mut words, mut optimises, mut strict) = (all.iter(), false, None);
    // The compiler may follow a launcher such as `ccache`.
    let compilers = || all.iter().take(2).take_while(|word| !word.starts_with('-'));
    flags.words.extend(compilers().find_map(|it| target_of(it)).map(|target| format!("--target={target}")));
    flags.language = compilers()
        .any(|it| it.rsplit('/').next().is_some_and(|it| it.contains("++") && !it.contains(".c")))
        .then(|| "c++".into());
    while let Some(word) = words.next() {
        let mut value_of = |table: &[(&str, &'static str)]| {
            let (joined, spelling) =
                table.iter().rev().find_map(|(name, spelling)| Some((word.strip_prefix(name)?, *spelling)))?;
            let value = if joined.is_empty() {
                words.next()?
            } else if word.starts_with("--") {
                joined.strip_prefix('=')?
            } else {
                joined
            };
            Some((spelling, value)).filter(|_| !value.is_empty())
        };
        let switch = word.strip_prefix("-fno-").or(word.strip_prefix("-f")).and_then(|it| it.split('=').next());
        if WITH_ARGUMENT.contains(&word.as_str()) {
            words.next();
        } else if let Some((spelling, path)) = value_of(FOLDERS) {
            flags.words.push(format!("{spelling}{}", folder.join(path).display()));
        } else if let Some((spelling, name)) = value_of(HEADERS) {
            let path = Some(folder.join(name)).filter(|path| path.is_file()).unwrap_or(name.into());
            flags.words.push(format!("{spelling}{}", path.display()));
        } else if let Some((spelling, value)) = value_of(VALUES) {
            flags.words.push(format!("{spelling}{value}"));
        } else if let Some((_, language)) = value_of(&[("-x", "")]) {
            flags.language = Some(language.into());
        } else if let Some(standard) = word.strip_prefix("-std=").or(word.strip_prefix("--std=")) {
            flags
                .words
                .push(format!("-std={}", STANDARDS.iter().find(|it| it.0 == standard).map_or(standard, |it| it.1)));
        } else if let Some(level) = word.strip_prefix("-O") {
            optimises = !["", "0", "1", "g"].contains(&level);
        } else if switch == Some("strict-aliasing") {
            strict = Some(!word.starts_with("-fno-"));
        } else if matches!(switch, Some("wrapv" | "strict-overflow")) {
            flags.wraps = matches!(word.as_str(), "-fwrapv" | "-fno-strict-overflow");
        } else if PLAIN.contains(&word.as_str())
            || word == "-ffreestanding"
            || PROCESSORS.iter().any(|it| word.starts_with(it))
            || switch.is_some_and(|it| SWITCHES.contains(&it))
        {
            flags.words.push(word.clone());
        }
    }
    // GCC has it from `-O2` on.
    Ok(Flags { has_strict_aliasing: strict.unwrap_or(optimises), ..flags })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of(command: &str) -> Flags {
        flags_of(&shlex::split(command).unwrap(), Path::new("/b")).unwrap()
    }

    #[test]
    fn only_meaning_is_kept() {
        let flags = of(
            "ccache arm-none-eabi-gcc -O2 -I inc -I/usr/x -isystem ../s -DA=1 -D 'B=a b' -Wp,-UC,-MD,d -std=gnu23 \
            -include cfg.h -funsigned-char -fplugin=p.so -Xclang -load -Xclang p.so -o -Dout -MF -Ddep -B. -specs=s -c a.c",
        );
        let kept = [
            "--target=arm-none-eabi",
            "-I/b/inc",
            "-I/usr/x",
            "-isystem/b/../s",
            "-DA=1",
            "-DB=a b",
            "-UC",
            "-std=gnu2x",
            "--include=cfg.h",
            "-funsigned-char",
        ];
        assert_eq!(
            flags,
            Flags { words: kept.map(String::from).into(), has_strict_aliasing: true, ..Flags::default() }
        );
    }

    #[test]
    fn the_last_flag_decides() {
        let meaning = |command| (of(command).has_strict_aliasing, of(command).wraps);
        assert_eq!(meaning("cc -fno-strict-aliasing -O3 -fwrapv"), (false, true));
        assert_eq!(meaning("cc -O2 -O0 -fwrapv -fno-wrapv"), (false, false));
        assert_eq!(meaning("cc -fstrict-aliasing -fno-strict-overflow"), (true, true));
    }
}
