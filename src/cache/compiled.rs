//! LLVM's text for a source, from the cache while the source, its headers, its flags and the compiler are the same.

use super::headers::{Headers, Included};
use super::{Cache, Digest, Key, digest_of};
use rankcert_readers::budget::Budget;
use rankcert_readers::compiled::command::clang::{self, Compiled};
use rankcert_readers::compiled::command::sources::Source;
use rankcert_readers::shared::Read;
use rankcert_readers::shared::options::COptions;
use serde::{Deserialize, Serialize};
use std::process::{Command, Stdio};
use std::time::SystemTime;

/// The variables of the environment that clang heeds.
#[rustfmt::skip]
const ENVIRONMENT: [&str; 7] = [
    "CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH", "CCC_OVERRIDE_OPTIONS", "SDKROOT", "MACOSX_DEPLOYMENT_TARGET",
    "SOURCE_DATE_EPOCH",
];

const MAX_SCRIPT_BYTES: u64 = 1 << 20;

/// The first line of an entry. The text follows it.
#[derive(Serialize, Deserialize)]
struct Origin {
    included: Included,
    state: Digest,
    lacking: Option<String>,
}

pub struct Compiler<'c> {
    cache: &'c Cache,
    options: &'c COptions,
    /// Of all that the sources have in common.
    setting: Digest,
    headers: Headers,
    started: SystemTime,
}

impl<'c> Compiler<'c> {
    /// `None` if the compiler does not say which it is.
    pub fn new(cache: &'c Cache, options: &'c COptions) -> Option<Self> {
        let started = SystemTime::now();
        let command = clang::command(options)?;
        // This also names the installation of GCC whose headers it takes.
        let version = Command::new(&command[0]).args(&command[1..]).arg("-v").stdin(Stdio::null()).output().ok()?;
        // A script around the compiler may change, and its version stay.
        let is_script =
            |word: &&String| std::fs::metadata(word).is_ok_and(|it| it.is_file() && it.len() < MAX_SCRIPT_BYTES);
        let scripts = Vec::from_iter(command.iter().filter(is_script).map(|path| std::fs::read(path).ok()));
        let COptions { integers, data_model, include, define, undefine, standard, .. } = options;
        let include = Vec::from_iter(include.iter().map(|folder| std::path::absolute(folder).ok()));
        let flags = (format!("{integers:?} {data_model:?}"), include, define, undefine, standard);
        let setting =
            digest_of((&command, scripts, &version.stdout, &version.stderr, ENVIRONMENT.map(std::env::var_os), flags));
        version.status.success().then(|| Self { cache, options, setting, headers: Headers::default(), started })
    }

    pub fn compile(&self, source: &Source, budget: &Budget) -> Read<Compiled> {
        let key =
            Key::new(&source.path, (self.setting, &source.given, format!("{:?} {:?}", source.format, source.flags)));
        if let Some(kept) = self.kept(&key) {
            return Ok(kept);
        }
        log::info!("scan: compiling {}", source.path.display());
        let Ok(rule) = tempfile::NamedTempFile::new() else { return source.compile(self.options, budget) };
        let mut watched = source.clone();
        let rule_path = std::path::absolute(rule.path()).unwrap_or_else(|_| rule.path().into());
        watched.flags.words.extend(["-v".into(), "-MD".into(), "-MTout".into(), format!("-MF{}", rule_path.display())]);
        // The user is to see the compiler's message without what `-v` adds.
        let Ok(compiled) = watched.compile(self.options, budget) else { return source.compile(self.options, budget) };
        let rule = std::fs::read_to_string(rule_path).unwrap_or_default();
        if let Some(origin) = self.origin(source, &compiled, &rule) {
            self.cache.store_bytes(&key, format!("{origin}\n{}", compiled.text).as_bytes());
        }
        Ok(compiled)
    }

    /// As a line of JSON, if all that the compiler has read is known.
    fn origin(&self, source: &Source, compiled: &Compiled, rule: &str) -> Option<String> {
        let included = Included::of(&source.given, &compiled.diagnostics, rule)?;
        let state = self.headers.state(&included).filter(|_| included.is_older_than(self.started))?;
        serde_json::to_string(&Origin { included, state, lacking: compiled.lacking.clone() }).ok()
    }

    fn kept(&self, key: &Key) -> Option<Compiled> {
        let mut text = String::from_utf8(self.cache.load_bytes(key)?).ok()?;
        let end_of_line = text.find('\n')?;
        let Origin { included, state, lacking } = serde_json::from_str(&text[..end_of_line]).ok()?;
        if self.headers.state(&included)? != state {
            return None;
        }
        text.drain(..=end_of_line);
        Some(Compiled { text, diagnostics: String::new(), lacking })
    }
}
