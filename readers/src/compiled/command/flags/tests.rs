use super::*;

fn of(command: &str) -> Flags {
    flags_of(&split(command, false).unwrap(), Path::new("/b")).unwrap()
}

#[track_caller]
fn assert_passed(command: &str, expected: &str) {
    assert_eq!(of(command).words.join(" "), expected);
}

#[test]
fn only_meaning_is_passed() {
    let flags =
        of("ccache gcc -I inc -I/usr/x -isystem ../s -DA=1 -D 'B=a b' -Wp,-UC,-MD,d -std=gnu23 -include cfg.h \
        -funsigned-char -fplugin=p.so -Xclang -load -Xclang p.so -o -Dout -MF -Ddep -B. -specs=s -c a.c");
    let passed = "-I/b/inc -I/usr/x -isystem/b/../s -DA=1 -DB=a b -UC -std=gnu2x -funsigned-char --include=cfg.h";
    assert_eq!(flags.words.join(" "), passed);
    assert_eq!(flags.unknown, ["-fplugin=p.so", "-load", "-B.", "-specs=s"].map(|flag| format!("the flag `{flag}`")));
}

#[test]
fn other_spellings_mean_the_same() {
    assert_passed("cc --std c99 --include-directory-after x --include-directory=y", "-std=c99 -idirafter/b/x -I/b/y");
    assert_passed("cc -iprefix p/ -iwithprefix a -iwithprefixbefore c", "-idirafter/b/p/a -I/b/p/c");
    assert_passed("clang -Xclang -DX -Xpreprocessor -UY -fopenmp=libomp -mno-avx", "-DX -UY -fopenmp -mno-avx");
}

#[test]
fn the_level_of_optimisation_sets_its_macros() {
    assert_passed("cc -O2 -O0", "");
    assert_passed("cc -O -U__OPTIMIZE__", "-D__OPTIMIZE__ -U__NO_INLINE__ -U__OPTIMIZE__");
    assert_passed("cc -Os -fno-inline", "-D__OPTIMIZE__ -D__OPTIMIZE_SIZE__");
}

#[test]
fn the_name_of_the_compiler_gives_the_target() {
    assert_passed("/opt/bin/avr-gcc", "--target=avr");
    assert_passed("env A=1 launch arm-none-eabi-gcc-12.2", "--target=arm-none-eabi -fshort-enums");
    assert_passed("musl-gcc", "");
    assert_eq!(of("xc16-gcc").lacking, ["the compiler `xc16-gcc`"]);
    assert_eq!(of("cl.exe /c a.c").lacking, ["the compiler `cl`"]);
    assert_eq!(of("./build-step -c a.c").unknown, ["the compiler `build-step`"]);
}

#[test]
fn each_compiler_has_its_own_order_of_flags() {
    let meaning = |command| (of(command).has_strict_aliasing, of(command).wraps);
    assert_eq!(meaning("cc -fno-strict-aliasing -O3 -fwrapv"), (false, true));
    assert_eq!(meaning("cc -O2 -O0 -fwrapv -fno-wrapv"), (false, false));
    assert_eq!(meaning("cc -fstrict-aliasing -fno-strict-overflow"), (true, true));
    assert_eq!(meaning("gcc -fwrapv -fstrict-overflow"), (false, false));
    assert_eq!(meaning("clang -fwrapv -fstrict-overflow"), (false, true));
    assert_eq!(meaning("cc -fwrapv -fstrict-overflow"), (false, true));
    assert_eq!(meaning("clang -Xclang -fwrapv -fno-wrapv"), (false, true));
}

#[test]
fn an_ordinary_build_has_nothing_unknown() {
    let flags = of(
        "/usr/bin/x86_64-linux-gnu-gcc-12 -g -O2 -pipe -Wall -Werror=format-security -pedantic -fPIC -MD -MT a.o \
        -ffile-prefix-map=/b=. -fstack-protector-strong -fstack-clash-protection -fcf-protection -flto=auto -ffat-lto-objects \
        -fvisibility=hidden -fno-omit-frame-pointer -mno-omit-leaf-frame-pointer -mtune=generic -fdiagnostics-color=always \
        -fasynchronous-unwind-tables -grecord-gcc-switches -fno-common -pthread -fsanitize=address -lm -o a.o -c a.c",
    );
    assert_eq!((flags.unknown, flags.lacking), (vec![], vec![]));
}

#[test]
fn what_clang_lacks_is_noted() {
    for flag in ["-funsigned-bitfields", "-mint8", "-fexec-charset=IBM1047", "-I-"] {
        assert_eq!(of(&format!("gcc {flag}")).lacking, [format!("the flag `{flag}`")]);
    }
    assert_eq!(of("clang -include-pch a.pch").lacking, ["the flag `-include-pch`"]);
    assert!(of("clang -Xclang -include-pch -Xclang a.pch -Xclang -include -Xclang a.h").lacking.is_empty());
}

#[test]
fn an_apostrophe_may_quote_or_stand_for_itself() {
    assert_eq!(split("cc '-DA=1 + 1'", false).unwrap(), ["cc", "-DA=1 + 1"]);
    assert_eq!(split(r#"cc -DA=it's "-DB=it's so""#, false).unwrap(), ["cc", "-DA=it's", "-DB=it's so"]);
    assert_eq!(split("cc -I/o'neil -c /o'neil/a.c", true).unwrap(), ["cc", "-I/o'neil", "-c", "/o'neil/a.c"]);
    assert_eq!(split("cc \"-DA", false), None);
}
