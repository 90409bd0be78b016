//! Finding the compiler, and running it within the deadline.

use crate::budget::Budget;
use crate::shared::{Failure, Read, unplaced};
use std::io::{ErrorKind, Read as _, Seek, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// The versions whose output has been tested, the newest first.
const NAMES: &[&str] = &["clang", "clang-19", "clang-18", "clang-17", "clang-16", "clang-15", "clang-14"];
/// The most that the compiler may write. SQLite gives a seventh of this.
const MAX_OUTPUT: u64 = 256 << 20;
/// The most of its diagnostics that is kept.
const MAX_DIAGNOSTICS: u64 = 64 << 10;
/// How often the deadline is looked at while it runs.
const POLL: Duration = Duration::from_millis(20);

pub struct Output {
    /// Unless it failed.
    pub text: Option<String>,
    pub diagnostics: String,
}

/// The commands to try, and whether the user named one.
pub fn candidates(named: Option<&str>) -> Read<(Vec<Vec<String>>, bool)> {
    let Some(named) =
        named.map(str::to_owned).or(std::env::var("RANKCERT_CLANG").ok().filter(|command| !command.is_empty()))
    else {
        return Ok((NAMES.iter().map(|name| vec![name.to_string()]).collect(), false));
    };
    let words = if Path::new(&named).is_file() { Some(vec![named.clone()]) } else { shlex::split(&named) };
    let mut words =
        words.filter(|words| !words.is_empty()).ok_or_else(|| unplaced(format!("`{named}` is no command")))?;
    // It is run in the folder of the source.
    if words[0].contains(std::path::MAIN_SEPARATOR) {
        words[0] = std::path::absolute(&words[0]).map_or(words[0].clone(), |path| path.to_string_lossy().into());
    }
    Ok((vec![words], true))
}

/// `None` if there is no such program.
pub fn run(
    command: &[String],
    arguments: &[String],
    folder: &Path,
    source: &[u8],
    budget: &Budget,
) -> Read<Option<Output>> {
    let fault = |error: std::io::Error| unplaced(format!("`{}` could not be run: {error}", command[0]));
    let (mut input, mut diagnostics) = (tempfile::tempfile().map_err(fault)?, tempfile::tempfile().map_err(fault)?);
    input.write_all(source).and_then(|()| input.rewind()).map_err(fault)?;
    let mut process = Command::new(&command[0]);
    process.args(&command[1..]).args(arguments).current_dir(folder);
    let mut child =
        match process.stdin(input).stdout(Stdio::piped()).stderr(diagnostics.try_clone().map_err(fault)?).spawn() {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            spawned => spawned.map_err(fault)?,
        };
    let ((sender, receiver), pipe) = (channel(), child.stdout.take());
    let reader = std::thread::Builder::new().spawn(move || {
        let mut bytes = Vec::new();
        _ = sender.send(pipe.map_or(Ok(0), |pipe| pipe.take(MAX_OUTPUT + 1).read_to_end(&mut bytes)).map(|_| bytes));
    });
    let written = loop {
        match receiver.recv_timeout(POLL) {
            Ok(Ok(bytes)) if bytes.len() as u64 > MAX_OUTPUT => {
                break Err(unplaced(format!(
                    "the compiler writes more than {} MiB for it, which is the limit",
                    MAX_OUTPUT >> 20
                )));
            }
            Ok(bytes) => break bytes.map_err(fault),
            Err(RecvTimeoutError::Timeout) if budget.look_at_clock().is_ok() => {}
            Err(RecvTimeoutError::Timeout) => break Err(Failure::Stopped),
            Err(RecvTimeoutError::Disconnected) => {
                break Err(fault(reader.as_ref().err().map_or(ErrorKind::Other, |error| error.kind()).into()));
            }
        }
    };
    if written.is_err() {
        _ = child.kill();
    }
    let (status, bytes) = (child.wait().map_err(fault)?, written?);
    reader.into_iter().for_each(|thread| _ = thread.join());
    let mut messages = Vec::new();
    diagnostics.rewind().and_then(|()| diagnostics.take(MAX_DIAGNOSTICS).read_to_end(&mut messages)).map_err(fault)?;
    let text = |bytes: Vec<u8>| {
        String::from_utf8(bytes).unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into())
    };
    Ok(Some(Output { text: status.success().then(|| text(bytes)), diagnostics: text(messages) }))
}
