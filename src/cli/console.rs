//! Standard output, standard error and the exit status.

use rankcert::{Answer, CheckError, Error};
use std::io::{self, IsTerminal, Write};
use std::path::Path;

/// In ascending order of gravity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    #[default]
    Holds,
    Open,
    Fails,
    BadInput,
    Fault,
}

impl Status {
    pub fn code(self) -> u8 {
        match self {
            Self::Holds => 0,
            Self::Fails => 1,
            Self::BadInput => 2,
            Self::Open => 3,
            Self::Fault => 4,
        }
    }

    pub fn of(answer: Answer) -> Self {
        match answer {
            Answer::Yes | Answer::Found | Answer::Valid => Self::Holds,
            Answer::No | Answer::None | Answer::Invalid => Self::Fails,
            _ => Self::Open,
        }
    }
}

/// What keeps a command from answering.
pub struct Trouble {
    pub status: Status,
    pub message: String,
}

impl Trouble {
    pub fn usage(message: impl Into<String>) -> Self {
        Self { status: Status::BadInput, message: message.into() }
    }

    pub fn io(action: &str, path: &Path, error: &io::Error) -> Self {
        Self::usage(format!("cannot {action} {}: {error}", shown(path)))
    }

    pub fn of(file: &Path, error: &Error) -> Self {
        let (status, gap) = match error {
            Error::Internal(_) => (Status::Fault, " "),
            Error::Timeout => (Status::Open, " "),
            Error::Input(error) if error.position().is_some() => (Status::BadInput, ""),
            _ => (Status::BadInput, " "),
        };
        Self { status, message: format!("{}:{gap}{error}", shown(file)) }
    }

    pub fn of_certificate(file: &Path, error: &CheckError) -> Self {
        let status = if matches!(error, CheckError::Unreadable(_)) { Status::BadInput } else { Status::Fails };
        Self { status, message: format!("{}: {error}", shown(file)) }
    }

    pub fn report(&self) -> Status {
        remark(&format!("{} {}", painted("error:", Status::Fails, io::stderr().is_terminal()), self.message));
        self.status
    }
}

/// A path without the characters that could steer a terminal or forge a line.
pub fn shown(path: &Path) -> String {
    path.to_string_lossy().replace(char::is_control, "?")
}

/// The text in the colour of a status, on a terminal and unless `NO_COLOR` is set.
pub fn painted(text: &str, status: Status, terminal: bool) -> String {
    let set = |name| std::env::var_os(name).filter(|value| !value.is_empty());
    if !terminal || set("NO_COLOR").is_some() || set("TERM").is_some_and(|term| term == "dumb") {
        return text.into();
    }
    let colour = match status {
        Status::Holds => 32,
        Status::Open => 33,
        _ => 31,
    };
    format!("\x1b[1;{colour}m{text}\x1b[0m")
}

/// Writes a line to standard error. There is nowhere to report a failure of that.
pub fn remark(line: &str) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

pub fn warn(file: &Path, warnings: &[String]) {
    const MOST: usize = 10;
    let more = (warnings.len() > MOST).then(|| format!("and {} more warnings", warnings.len() - MOST));
    for warning in warnings.iter().take(MOST).chain(&more) {
        let label = painted("warning:", Status::Open, io::stderr().is_terminal());
        remark(&format!("{label} {}: {}", shown(file), warning.replace(char::is_control, "?")));
    }
}

/// Writes to standard output. False says that the reader has gone, which is no error.
pub fn print(text: &str) -> Result<bool, Trouble> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Trouble::usage(format!("cannot write to standard output: {error}")))
        }
        written => Ok(written.is_ok()),
    }
}
