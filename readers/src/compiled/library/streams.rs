//! What the functions of ISO C and POSIX do to the streams that a program reads. Files, descriptors and directories are all
//! streams here. One that is not listed neither takes from a stream for certain, nor moves one back.

#[derive(Clone, Copy, PartialEq)]
pub enum StreamUse {
    /// It has taken something if its result is at least this.
    TakesFrom(i128),
    /// It has taken something if its result is positive and the flags at this position are zero, as `MSG_PEEK` is not.
    Receives {
        flags: usize,
    },
    /// It has taken something if its result is not null.
    GivesEntry,
    /// The same, but only if the size at this position leaves room for more than the closing zero.
    GivesLine {
        size: usize,
    },
    PutsBack,
    /// With the distance as its second argument, and what that counts from as its third.
    Seeks,
    /// It may move a stream back, or put another in its place.
    Rewinds,
}

use StreamUse::{GivesEntry, GivesLine, PutsBack, Receives, Rewinds, Seeks, TakesFrom};

#[rustfmt::skip]
const USES: &[(&str, StreamUse)] = &[
    ("getc fgetc getchar _IO_getc getwc fgetwc getwchar", TakesFrom(0)),
    ("read readv fread getline getdelim __getdelim scanf fscanf vscanf vfscanf", TakesFrom(1)),
    ("recv recvfrom", Receives { flags: 3 }),
    ("readdir", GivesEntry),
    ("fgets fgetws", GivesLine { size: 1 }),
    ("ungetc ungetwc", PutsBack),
    ("fseek fseeko lseek", Seeks),
    ("rewind fsetpos rewinddir seekdir llseek _llseek", Rewinds),
    ("fopen freopen fdopen fmemopen fopencookie funopen popen tmpfile opendir fdopendir", Rewinds),
    ("open openat creat mkstemp mkostemp dup dup2 dup3 pipe pipe2 socket socketpair accept accept4 connect", Rewinds),
    ("memfd_create shm_open eventfd ftruncate truncate syscall", Rewinds),
];

/// These give -1 and set `errno` when they fail, and a signal can make them fail.
const INTERRUPTIBLE: &str = "read readv pread write writev pwrite recv recvfrom recvmsg send sendto sendmsg sendfile \
    open openat creat close dup2 dup3 accept accept4 connect wait waitpid waitid wait3 wait4 poll ppoll select pselect \
    epoll_wait nanosleep usleep fcntl flock lockf ioctl fsync fdatasync ftruncate truncate sem_wait sem_timedwait \
    sigwaitinfo sigtimedwait tcdrain tcsetattr msgrcv msgsnd semop";

/// The number of that error, on Linux, the BSDs, macOS and Windows.
pub const EINTR: i128 = 4;
/// The third argument of a seek from the present position, on the same systems.
pub const SEEK_CUR: i128 = 1;

/// Without what marks the variants for a standard, for large files and for streams that are not locked.
fn plain_name(name: &str) -> &str {
    let name = name.strip_prefix("__isoc99_").or(name.strip_prefix("__isoc23_")).unwrap_or(name);
    name.strip_suffix("64").or(name.strip_suffix("_unlocked")).unwrap_or(name)
}

fn is_among(names: &str, name: &str) -> bool {
    names.contains(name) && names.split_whitespace().any(|listed| listed == name)
}

pub fn stream_use(name: &str) -> Option<StreamUse> {
    USES.iter().find(|(names, _)| is_among(names, plain_name(name))).map(|&(_, usage)| usage)
}

pub fn is_interruptible(name: &str) -> bool {
    is_among(INTERRUPTIBLE, plain_name(name))
}

impl StreamUse {
    /// Whether a stream may have more left after it than before.
    pub fn may_add(self) -> bool {
        matches!(self, PutsBack | Seeks | Rewinds)
    }
}
