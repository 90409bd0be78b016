//! Writing files so that a reader sees the old content or all of the new.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Creates or replaces a file.
pub fn write(path: &Path, content: &[u8]) -> io::Result<()> {
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    if !path.exists() && link_unnamed(path, content).is_ok() {
        return Ok(());
    }
    // Machines that share a folder can have equal process numbers, so a name that is taken is passed over.
    let (partial, mut file) = loop {
        let name = format!(".rankcert.{}.{}.partial", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        match File::create_new(path.with_file_name(&name)) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            created => break (path.with_file_name(name), created?),
        }
    };
    file.write_all(content).and_then(|()| fs::rename(&partial, path)).inspect_err(|_| _ = fs::remove_file(&partial))
}

/// Creates a file, and fails with `AlreadyExists` if there is one.
pub fn create(path: &Path, content: &[u8]) -> io::Result<()> {
    link_unnamed(path, content)
        .or_else(|_| File::create_new(path)?.write_all(content).inspect_err(|_| _ = fs::remove_file(path)))
}

/// Fills a file without a name and then links it. That locks the folder once and briefly, which parallel workers
/// notice, and leaves nothing behind if the process is killed.
#[cfg(target_os = "linux")]
fn link_unnamed(path: &Path, content: &[u8]) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};
    use std::os::fd::AsRawFd;
    let folder = Path::new(".").join(path.parent().unwrap_or(path));
    let mut file =
        File::from(open(folder, OFlags::WRONLY | OFlags::TMPFILE | OFlags::CLOEXEC, Mode::from_raw_mode(0o666))?);
    file.write_all(content)?;
    Ok(linkat(CWD, format!("/proc/self/fd/{}", file.as_raw_fd()), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
}

#[cfg(not(target_os = "linux"))]
fn link_unnamed(_: &Path, _: &[u8]) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
