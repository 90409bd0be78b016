//! `-v` and `-vv`: the library's log on standard error.

use log::LevelFilter;
use std::cell::RefCell;
use std::io::Write;

thread_local! {
    /// The file that this thread works on, in a run over several.
    static SUBJECT: RefCell<String> = const { RefCell::new(String::new()) };
}

pub fn start(verbosity: u8) {
    if verbosity > 0 {
        let level = match verbosity {
            1 => LevelFilter::Info,
            2 => LevelFilter::Debug,
            _ => LevelFilter::Trace,
        };
        env_logger::Builder::new()
            .filter_module("rankcert", level)
            .format(|out, record| SUBJECT.with_borrow(|subject| writeln!(out, "trace: {subject}{}", record.args())))
            .init();
    }
}

/// Puts a name before the lines of this thread from now on.
pub fn about(name: &str) {
    SUBJECT.set(format!("{name}: "));
}
