//! The options that say how an input is read.

use crate::console::Trouble;
use crate::settings::{self, Settings};
use clap::{Args, ValueEnum};
use rankcert::ConditionKind;
use rankcert::{COptions, DataModel, Domain, Error, Exclusions, Format, Integers, Problem, ReadOptions, Reader, Stage};
use std::path::{Path, PathBuf};
use std::time::Instant;

#[derive(Args)]
pub struct Reading {
    /// Replaces the domain that a .loop or JSON file states
    #[arg(long)]
    domain: Option<DomainName>,
    /// The format, if it is not to be told from the extension and the content
    #[arg(long)]
    format: Option<FormatName>,
    /// Start at this function, with any arguments and any values of the globals that can change
    #[arg(long, value_name = "NAME", help_heading = "C")]
    function: Option<String>,
    #[command(flatten)]
    pub c: Compiling,
}

#[derive(Args)]
#[command(next_help_heading = "C")]
pub struct Compiling {
    /// What signed integers are [default: unbounded for the built-in reader, machine for clang]
    #[arg(long)]
    integers: Option<IntegersName>,
    /// The widths of long and of pointers [default: the machine's]
    #[arg(long, ignore_case = true)]
    data_model: Option<DataModelName>,
    /// Force a reader; by default the built-in one takes what it models exactly, and clang the rest
    #[arg(long)]
    reader: Option<ReaderName>,
    /// The compiler [default: $RANKCERT_CLANG, or a clang on the path]
    #[arg(long, value_name = "CMD")]
    clang: Option<String>,
    /// Look for headers in this folder too
    #[arg(short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// Define a macro
    #[arg(short = 'D', value_name = "NAME[=VALUE]")]
    define: Vec<String>,
    /// Undefine a macro, after any -D
    #[arg(short = 'U', value_name = "NAME")]
    undefine: Vec<String>,
    /// The standard of the language, such as c99 or c++20
    #[arg(long, value_name = "NAME")]
    std: Option<String>,
    /// Grant standard conditions; several are separated by commas
    #[arg(long, value_name = "CONDITION", value_delimiter = ',')]
    assume: Vec<ConditionName>,
    /// The file of settings, which flags override [default: rankcert.toml, if there is one]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[arg(skip)]
    settings: Settings,
}

impl Compiling {
    pub fn read_settings(&mut self) -> Result<(), Trouble> {
        self.settings = settings::read(self.config.as_deref())?;
        Ok(())
    }

    /// Those that the command line has `given`, or else those of the settings.
    pub fn entries(&self, given: &[String]) -> Vec<String> {
        if given.is_empty() { self.settings.entry.clone() } else { given.into() }
    }

    /// The same for the patterns of excluded files. Those that are given start from the present folder.
    pub fn exclusions(&self, given: &[String]) -> Result<Exclusions, Trouble> {
        if given.is_empty() {
            return Ok(self.settings.exclude.clone());
        }
        Exclusions::new(Path::new("."), given).map_err(|error| Trouble::usage(format!("--exclude: {error}")))
    }

    pub fn options(&self) -> COptions {
        let mut options = COptions::default();
        options.integers = self.integers.map(|name| match name {
            IntegersName::Unbounded => Integers::Unbounded,
            IntegersName::Machine => Integers::Machine,
            IntegersName::Wrap => Integers::Wrap,
        });
        options.data_model =
            self.data_model.map(|name| if name == DataModelName::Ilp32 { DataModel::Ilp32 } else { DataModel::Lp64 });
        options.reader =
            self.reader.map(|name| if name == ReaderName::BuiltIn { Reader::BuiltIn } else { Reader::Clang });
        (options.clang, options.standard) = (self.clang.clone(), self.std.clone());
        (options.include, options.define, options.undefine) =
            (self.include.clone(), self.define.clone(), self.undefine.clone());
        let granted = self.assume.iter().map(|name| match name {
            ConditionName::FiniteStream => ConditionKind::FiniteStream,
            ConditionName::Acyclic => ConditionKind::Acyclic,
        });
        options.assume = if self.assume.is_empty() { self.settings.assume.clone() } else { granted.collect() };
        options.like = self.settings.like.clone();
        options
    }
}

impl Reading {
    pub fn read(&self, file: &Path, deadline: Option<Instant>) -> Result<Problem, Error> {
        Problem::read_c(file, &self.options(deadline), &self.c_options())
    }

    pub fn stage(&self, file: &Path, stage: Stage) -> Result<String, Error> {
        rankcert::stage(file, &self.options(None), &self.c_options(), stage)
    }

    fn options(&self, deadline: Option<Instant>) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.deadline = deadline;
        options.domain = self.domain.map(|name| match name {
            DomainName::Rational => Domain::Rational,
            DomainName::Integer => Domain::Integer,
        });
        options.format = self.format.map(|name| match name {
            FormatName::Loop => Format::Loop,
            FormatName::Json => Format::Json,
            FormatName::Ari => Format::Ari,
            FormatName::Smt2 => Format::Smt2,
            FormatName::Koat => Format::Koat,
            FormatName::C => Format::C,
            FormatName::Cpp => Format::Cpp,
            FormatName::Llvm => Format::Llvm,
            FormatName::Prolog => Format::Prolog,
        });
        options
    }

    fn c_options(&self) -> COptions {
        let mut c = self.c.options();
        c.function.clone_from(&self.function);
        c
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum ConditionName {
    /// Streams end, and calls are interrupted only finitely often
    FiniteStream,
    /// The links that a loop follows form no circle when it begins
    Acyclic,
}

#[derive(Clone, Copy, ValueEnum)]
enum DomainName {
    Rational,
    Integer,
}

#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    Loop,
    Json,
    Ari,
    Smt2,
    Koat,
    C,
    Cpp,
    Llvm,
    Prolog,
}

#[derive(Clone, Copy, ValueEnum)]
enum IntegersName {
    /// Signed types have no limits, inputs included
    Unbounded,
    /// Inputs and conversions respect each type's range; signed arithmetic does not wrap
    Machine,
    /// Signed arithmetic wraps too, as with -fwrapv
    Wrap,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
#[value(rename_all = "UPPER")]
enum DataModelName {
    Ilp32,
    Lp64,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ReaderName {
    BuiltIn,
    Clang,
}
