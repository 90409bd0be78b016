//! The texts that the built-in reader could misread, as far as their tokens show it.

use super::preprocess::pieces;
use super::unsupported;
use crate::shared::Read;

/// The headers of which [`may_be_predefined`] knows every macro.
pub const KNOWN_HEADERS: &[&str] =
    &["assert.h", "limits.h", "stdbool.h", "stddef.h", "stdint.h", "stdio.h", "stdlib.h"];
/// Their macros that follow no pattern.
#[rustfmt::skip]
const HEADER_MACROS: &[&str] = &[
    "BUFSIZ", "BYTE_ORDER", "CHAR_BIT", "EOF", "LONG_BIT", "MAX_CANON", "MAX_INPUT", "NFDBITS", "NULL", "NZERO", "PIPE_BUF",
    "WCONTINUED", "WEXITED", "WEXITSTATUS", "WNOHANG", "WNOWAIT", "WORD_BIT", "WSTOPPED", "WSTOPSIG", "WTERMSIG", "WUNTRACED",
];
/// The other headers of ISO C, POSIX and the GNU C library that may be included, without `.h`. They only declare, and
/// define no macro for a keyword.
#[rustfmt::skip]
const OTHER_HEADERS: &[&str] = &[
    "aio", "alloca", "arpa/inet", "byteswap", "complex", "ctype", "dirent", "dlfcn", "endian", "err", "errno", "error", "fcntl",
    "features", "fenv", "float", "fnmatch", "getopt", "glob", "grp", "iconv", "inttypes", "iso646", "langinfo", "libgen",
    "locale", "malloc", "math", "memory", "netdb", "netinet/in", "netinet/tcp", "poll", "pthread", "pwd", "regex", "sched",
    "search", "semaphore", "setjmp", "signal", "spawn", "stdalign", "stdarg", "stdatomic", "stdnoreturn", "string", "strings",
    "sys/file", "sys/ioctl", "sys/ipc", "sys/mman", "sys/param", "sys/resource", "sys/select", "sys/socket", "sys/stat",
    "sys/time", "sys/times", "sys/types", "sys/uio", "sys/un", "sys/utsname", "sys/wait", "sysexits", "syslog", "termios",
    "tgmath", "threads", "time", "uchar", "unistd", "utime", "wchar", "wctype",
];

pub fn is_system_header(file: &str) -> bool {
    KNOWN_HEADERS.contains(&file) || file.strip_suffix(".h").is_some_and(|stem| OTHER_HEADERS.contains(&stem))
}

/// Whether the compiler, or one of the `headers`, might define a macro.
pub fn may_be_predefined(name: &str, headers: &[String]) -> bool {
    let follows_pattern = ["_MAX", "_MIN", "_WIDTH", "_C", "_ENDIAN"].iter().any(|end| name.ends_with(end))
        || ["EXIT_", "FD_", "L_", "P_", "PTHREAD_", "SEEK_", "WIF"].iter().any(|start| name.starts_with(start))
        || name.starts_with(char::is_lowercase);
    let is_in =
        |header: &String| !KNOWN_HEADERS.contains(&header.as_str()) || follows_pattern || HEADER_MACROS.contains(&name);
    (name.starts_with('_') && name != "__cplusplus")
        || ["linux", "unix", "i386"].contains(&name)
        || headers.iter().any(is_in)
}

/// Refuses what can have an effect from within a type, which is otherwise not looked into.
pub fn check_types(text: &str) -> Read<()> {
    // For each open bracket, whether it is a block of statements.
    let (mut open, mut recent, mut offset) = (Vec::<(&str, bool)>::new(), [""; 2], 0);
    for piece in pieces(text) {
        offset += piece.len();
        if piece.trim().is_empty() {
            continue;
        }
        let tag =
            recent.into_iter().rfind(|word| matches!(*word, "enum" | "struct" | "union")).filter(|_| recent[1] != ")");
        let is_call =
            piece == "(" && recent[1].starts_with(|c: char| c.is_alphabetic() || c == '_') && recent[1] != "sizeof";
        let has_effect = is_call || piece == "=" || (matches!(piece, "+" | "-") && recent[1] == piece);
        if piece == "{" && tag == Some("enum") && open.iter().any(|bracket| !bracket.1) {
            return unsupported(offset - 1, "an enumeration that is defined inside a type or an expression");
        } else if has_effect && open.iter().any(|bracket| bracket.0 == "[") {
            return unsupported(offset - 1, "an array");
        }
        match piece {
            "(" | "[" | "{" => open.push((piece, piece == "{" && tag.is_none())),
            ")" | "]" | "}" => _ = open.pop(),
            _ => {}
        }
        recent = [recent[1], piece];
    }
    Ok(())
}
