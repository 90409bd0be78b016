//! The functions that a replay may need for its inputs.
//!
//! They include no header, since one might clash with the scanned file. They name the functions of Linux's C library by
//! their symbols instead.

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Helper {
    Callback,
    Block,
    Put,
    OnHeap,
    File,
    Socket,
    FullSocket,
    Sink,
    Stream,
    Descriptor,
    Path,
    NoEnvironment,
}

/// Each with its name and its parameters.
const LIBRARY: [(&str, &str, &str); 12] = [
    ("int ", "asprintf", "char **, const char *, ..."),
    ("int ", "clearenv", "void"),
    ("void *", "calloc", "unsigned long, unsigned long"),
    ("void *", "fdopen", "int, const char *"),
    ("long ", "write", "int, const void *, unsigned long"),
    ("long ", "lseek", "int, long, int"),
    ("int ", "memfd_create", "const char *, unsigned"),
    ("int ", "socketpair", "int, int, int, int *"),
    ("int ", "open", "const char *, int, ..."),
    ("int ", "close", "int"),
    ("int ", "dup2", "int, int"),
    ("int ", "fcntl", "int, int, ..."),
];

impl Helper {
    pub fn name(self) -> &'static str {
        match self {
            Self::Callback => "REPLAY_CALLBACK",
            Self::Block => "replay_zeros",
            Self::Put => "REPLAY_PUT",
            Self::OnHeap => "replay_on_heap",
            Self::File => "replay_file",
            Self::Socket => "replay_socket",
            Self::FullSocket => "replay_full_socket",
            Self::Sink => "replay_sink",
            Self::Stream => "replay_stream",
            Self::Descriptor => "replay_descriptor",
            Self::Path => "replay_path",
            Self::NoEnvironment => "replay_clear_environment",
        }
    }

    fn definition(self) -> &'static str {
        match self {
            Self::Callback => "#define REPLAY_CALLBACK __attribute__((no_sanitize(\"function\"))) static",
            Self::Block => "static void *replay_zeros(unsigned long size) { return libc_calloc(1, size); }",
            Self::Put => {
                "#define REPLAY_PUT(object, offset, type, value) \\
    do { type put_ = (type)(value); __builtin_memcpy((char *)(object) + (offset), &put_, sizeof put_); } while (0)"
            }
            Self::OnHeap => {
                "static void *replay_on_heap(const void *object, unsigned long size) {
    return __builtin_memcpy(libc_calloc(1, size), object, size);
}"
            }
            Self::File => {
                "static int replay_file(const char *bytes, unsigned long size) {
    int file = libc_memfd_create(\"input\", 0);
    libc_write(file, bytes, size);
    libc_lseek(file, 0, 0);
    return file;
}"
            }
            Self::Socket => {
                "/* A socket whose peer has sent these bytes and closed it. */
static int replay_socket(const char *bytes, unsigned long size) {
    int ends[2];
    libc_socketpair(/* AF_UNIX */ 1, /* SOCK_STREAM */ 1, 0, ends);
    libc_write(ends[1], bytes, size);
    libc_close(ends[1]);
    return ends[0];
}"
            }
            Self::FullSocket => {
                "/* A socket that does not block, and whose peer never reads. */
static int replay_full_socket(void) {
    int ends[2];
    libc_socketpair(/* AF_UNIX */ 1, /* SOCK_STREAM | SOCK_NONBLOCK */ 1 | 2048, 0, ends);
    libc_fcntl(ends[1], /* F_DUPFD */ 0, 100);
    libc_close(ends[1]);
    while (libc_write(ends[0], \"\", 1) > 0) {}
    return ends[0];
}"
            }
            Self::NoEnvironment => "static void replay_clear_environment(void) { libc_clearenv(); }",
            Self::Path => {
                "static char *replay_path(int file) {
    char *path;
    libc_asprintf(&path, \"/proc/self/fd/%d\", file);
    return path;
}"
            }
            Self::Sink => "static int replay_sink(void) { return libc_open(\"/dev/null\", /* O_WRONLY */ 1); }",
            Self::Stream => {
                "static void *replay_stream(int file, const char *mode) { return libc_fdopen(file, mode); }"
            }
            Self::Descriptor => {
                "static void replay_descriptor(int number, int file) {
    if (file != number) { libc_dup2(file, number); libc_close(file); }
}"
            }
        }
    }
}

/// Their definitions, after the declarations that they need.
pub fn definitions(helpers: impl Iterator<Item = Helper>) -> String {
    let text: String = helpers.map(|helper| format!("{}\n", helper.definition())).collect();
    let used = LIBRARY.iter().filter(|(_, name, _)| text.contains(&format!("libc_{name}(")));
    let declared =
        used.map(|(result, name, parameters)| format!("{result}libc_{name}({parameters}) __asm__(\"{name}\");\n"));
    declared.collect::<String>() + &text
}

/// As a string of C.
pub fn quoted(bytes: &[u8]) -> String {
    let mut text = String::from('"');
    for (position, &byte) in bytes.iter().enumerate() {
        let is_before_digit = bytes.get(position + 1).is_some_and(u8::is_ascii_digit);
        match byte {
            b'\n' => text += "\\n",
            b'\t' => text += "\\t",
            b'"' | b'\\' | b'?' => text += &format!("\\{}", char::from(byte)),
            b' '..=b'~' => text.push(byte.into()),
            _ if is_before_digit => text += &format!("\\{byte:03o}"),
            _ => text += &format!("\\{byte:o}"),
        }
    }
    text + "\""
}
