//! A program written against the release at 4885b26. It names each public item that this release added to both crates,
//! with its type and its traits, so a change that would break a user stops it from compiling. It is never edited.

use rankcert::{
    Answer, Archive, COptions, Cancel, Candidate, Certificate, CheckError, Claim, ClaimKind, Class, CodeBase,
    DataModel, Error, Format, Integers, Limits, Outcome, Problem, Query, ReadOptions, Reader, Replay, ScanOptions,
    Site, SiteKind, Space, SpareCores, Verdict, Witness,
};
use rankcert_check::{Accepted, ExportedProblem, Unchecked};
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::{Duration, Instant};

fn shareable<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
fn value<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
fn choice<T: Copy + Eq, const N: usize>(_: [T; N]) {}
fn word<T: Hash + Display + FromStr>() {}
fn ordered<T: Ord>() {}
fn settings<T: Default>() {}
fn data<T: Eq + serde::Serialize + serde::de::DeserializeOwned>() {}

type Answered = Result<Outcome, Error>;
type Read = Result<Problem, Error>;
type Checked = Result<(), CheckError>;
type Text = Option<String>;

/// A user's own archive has these methods and no others.
struct Forgetful;

impl Archive for Forgetful {
    fn certificate(&self, _: &Site) -> Option<Certificate> {
        None
    }

    fn note(&self, _: u64) -> Option<u8> {
        None
    }

    fn keep_note(&self, _: u64, _: u8) {}
}

#[test]
fn the_released_interface_compiles_and_runs() -> Result<(), Box<dyn std::error::Error>> {
    let _ = [value::<COptions>, value::<Cancel>, value::<Claim>, value::<ClaimKind>, value::<DataModel>];
    let _ = [value::<Integers>, value::<Limits>, value::<Reader>, value::<Replay>, value::<ScanOptions>];
    let _ = [value::<Site>, value::<SiteKind>, value::<SpareCores>, value::<Verdict>, value::<Witness>];
    let _ = [value::<Unchecked>, shareable::<CodeBase>, word::<ClaimKind>, ordered::<SiteKind>, data::<Claim>];
    let _ = [settings::<COptions>, settings::<Cancel>, settings::<Limits>, settings::<ScanOptions>];
    let _ = [settings::<SpareCores>, data::<Class>];
    choice([Format::Cpp, Format::Llvm, Format::Prolog]);
    choice([Integers::Unbounded, Integers::Machine, Integers::Wrap]);
    choice([DataModel::Ilp32, DataModel::Lp64]);
    choice([Reader::BuiltIn, Reader::Clang]);
    choice([SiteKind::Loop, SiteKind::Recursion]);
    choice([ClaimKind::Terminates, ClaimKind::RunsForEver, ClaimKind::Leaves]);
    choice([ClaimKind::HasFunction, ClaimKind::HasNoFunction]);
    let _ = [Claim::Terminates, Claim::RunsForEver, Claim::Leaves(vec![0usize])];
    let _: [fn(Class) -> Claim; 2] = [Claim::HasFunction, Claim::HasNoFunction];
    let _: [fn(String) -> Replay; 2] = [Replay::Source, Replay::Impossible];

    let _: fn(&Problem, &Limits) -> Answered = rankcert::prove_within;
    let _: fn(&Problem, &Query, &Limits) -> Answered = rankcert::find_within;
    let _: fn(&Problem, &Candidate, &Limits) -> Answered = rankcert::verify_within;
    let _ = |it: &Problem, limits: &Limits| -> Result<Vec<String>, Error> {
        rankcert::space_within(it, Space::Ranking, limits)
    };
    let _: fn(&Problem, &Outcome, Instant) -> Replay = rankcert::replay;
    let _: fn(Limits, Instant) -> Limits = Limits::deadline;
    let _: fn(Limits, &Cancel) -> Limits = Limits::cancelled_by;
    let _: fn(Limits, &SpareCores) -> Limits = Limits::spare_cores;
    let _: fn(&Cancel) = Cancel::cancel;
    let _: fn(&SpareCores, usize) = SpareCores::add;

    let _: [fn(String, &ReadOptions, &COptions) -> Read; 2] = [Problem::parse_c, Problem::read_c];
    let _: fn(&Problem) -> Option<Reader> = Problem::reader;
    let _: fn(&Problem) -> Option<Integers> = Problem::integers;
    let _: fn(&Problem) -> &[String] = Problem::assumptions;
    let _: fn(Integers) -> &'static str = Integers::name;
    let _: fn(Reader) -> &'static str = Reader::name;
    let _ = |it: COptions| -> (Option<Integers>, Option<DataModel>, Option<Reader>) {
        (it.integers, it.data_model, it.reader)
    };
    let _ = |it: COptions| -> [Text; 3] { [it.function, it.clang, it.standard] };
    let _ = |it: COptions| -> (Vec<PathBuf>, [Vec<String>; 2]) { (it.include, [it.define, it.undefine]) };
    let _: fn(&Outcome) -> bool = Outcome::cancelled;
    let _: fn(&Outcome) -> &[String] = Outcome::warnings;
    let _: fn(&Certificate) -> &Claim = Certificate::claimed;
    let _: fn(&Certificate, &str) -> String = Certificate::to_html_with_source;
    let _: fn(Class) -> usize = Class::depth;

    let _ = |it: ScanOptions| -> (COptions, Duration, usize) { (it.c, it.timeout, it.jobs) };
    let _ = |paths: &[PathBuf]| -> CodeBase { CodeBase::read(paths, &Default::default(), &|_: usize, _: usize| {}) };
    let _: fn(&CodeBase) -> &[(PathBuf, Error)] = CodeBase::failures;
    let _ = |it: &CodeBase| -> Option<PathBuf> { it.files().next().map(Path::to_owned) };
    let _: fn(&CodeBase) -> usize = CodeBase::site_count;
    let _: fn(&CodeBase, &str) -> Read = CodeBase::problem;
    let _ = |it: &CodeBase| [it.scan(&Forgetful, &|_: Verdict| {}), it.scan(&(), &|_| {})];
    let _ = |it: Site| -> (SiteKind, PathBuf, [u32; 2], String) { (it.kind, it.file, [it.line, it.column], it.name) };
    let _ = |it: Site| -> (Vec<String>, (u32, u32)) { (it.functions, it.function_lines) };
    let _ = |it: Site| -> [bool; 2] { [it.is_exported, it.has_exit] };
    let _ = |it: Witness| -> (String, [bool; 2]) { (it.function, [it.is_exported, it.overflows]) };
    let _ = |it: Witness| -> Vec<(String, String)> { it.arguments };
    let _ = |it: Verdict| -> (Site, Answer, Option<Outcome>, bool) { (it.site, it.answer, it.outcome, it.resumed) };
    let _ = |it: Verdict| -> ([Text; 2], [Vec<String>; 2]) { ([it.id, it.reason], [it.assumptions, it.ranking]) };
    let _ = |it: Verdict| -> (Option<Witness>, Option<Error>) { (it.witness, it.error) };

    let _: fn(&Unchecked) -> &Claim = Unchecked::claimed;
    let _: fn(&Unchecked) -> String = Unchecked::claim;
    let _: fn(&Unchecked, &ExportedProblem) -> Checked = Unchecked::bind;
    let _: fn(&Accepted, ClaimKind) -> Checked = Accepted::require;

    let problem = Problem::parse("domain integer while n > 0 do n' = n - 1")?;
    let outcome = rankcert::prove_within(&problem, &Limits::default().work(u64::MAX))?;
    let unchecked = Unchecked::parse(outcome.certificate().unwrap().to_json().as_bytes())?;
    let Err(CheckError::OtherClaim { stated, required, .. }) = unchecked.require(ClaimKind::RunsForEver) else {
        panic!("another claim was taken");
    };
    assert_eq!((unchecked.check()?.claimed().kind(), required), (stated, ClaimKind::RunsForEver));
    Ok(())
}
