//! A program written against the release at daefdbe. It names each public item of both crates with its type and its
//! traits, so a change that would break a user stops it from compiling. It is never edited.

use rankcert::{
    Annotation, Answer, Builder, Candidate, Certificate, CheckError, Class, Domain, Error, Format, InputError, Outcome,
    Problem, Query, ReadOptions, Space,
};
use rankcert_check::{Accepted, ExportedProblem};
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::time::{Duration, Instant};

fn value<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
fn choice<T: Copy + Eq, const N: usize>(_: [T; N]) {}
fn error<T: std::error::Error + Eq>() {}
fn key<T: Hash + Display>() {}
fn settings<T: Copy + Default>() {}
fn comparable<T: Eq>() {}

type Pairs = [(String, String)];
type Answered = Result<Outcome, Error>;

#[test]
fn the_released_interface_compiles_and_runs() -> Result<(), Box<dyn std::error::Error>> {
    let _ = [
        value::<Annotation>,
        value::<Answer>,
        value::<Builder>,
        value::<Candidate>,
        value::<Certificate>,
        value::<CheckError>,
        value::<Class>,
        value::<Domain>,
        value::<Error>,
        value::<Format>,
        value::<InputError>,
        value::<Outcome>,
        value::<Problem>,
        value::<Query>,
        value::<ReadOptions>,
        value::<Space>,
        value::<Accepted>,
        value::<ExportedProblem>,
        error::<Error>,
        error::<InputError>,
        error::<CheckError>,
        key::<Answer>,
        settings::<ReadOptions>,
        comparable::<Annotation>,
    ];
    choice([Answer::Yes, Answer::No, Answer::Found, Answer::None, Answer::Valid, Answer::Invalid, Answer::Maybe]);
    choice([Class::Linear, Class::Affine, Class::Multiphase(2usize)]);
    choice([Class::EventualLinear, Class::EventualLinearRelaxed, Class::EventualAffine]);
    choice([Format::Loop, Format::Json, Format::Ari, Format::Smt2, Format::Koat, Format::C]);
    choice([Domain::Rational, Domain::Integer]);
    choice([Space::Ranking, Space::Increasing]);

    let _: fn(&Problem, Instant) -> Answered = rankcert::prove;
    let _: fn(&Problem, &Query, Instant) -> Answered = rankcert::find;
    let _: fn(&Problem, &Candidate, Instant) -> Answered = rankcert::verify;
    let _ =
        |problem: &Problem, at: Instant| -> Result<Vec<String>, Error> { rankcert::space(problem, Space::Ranking, at) };
    let _: fn(Vec<u8>) -> Result<String, CheckError> = rankcert::smtlib;
    let _: fn(&str) -> Option<Format> = Format::from_extension;

    let _: fn(Vec<u8>) -> Result<Problem, Error> = Problem::parse;
    let _: fn(String, &ReadOptions) -> Result<Problem, Error> = Problem::parse_with;
    let _: fn(String, &ReadOptions) -> Result<Problem, Error> = Problem::read;
    let _: fn(&Problem) -> String = Problem::to_json;
    let _: fn(&Problem) -> Domain = Problem::domain;
    let _: [fn(&Problem) -> &[String]; 2] = [Problem::variables, Problem::warnings];
    let _ =
        |it: ReadOptions| -> (Option<Format>, Option<Domain>, Option<Instant>) { (it.format, it.domain, it.deadline) };

    let _: fn(Query, &str) -> Query = Query::increasing;
    let _: fn(Class) -> Query = Query::new;
    let _: fn(&Query, &Certificate) -> bool = Query::is_settled_by;
    let _: [Candidate; 2] = [Candidate::new("x"), Candidate::annotations()];
    let _: [fn(Candidate, &str) -> Candidate; 2] = [Candidate::increasing, Candidate::threshold];

    let _: fn(&Outcome) -> Option<&Certificate> = Outcome::certificate;
    let _: [fn(&Outcome) -> Option<&str>; 5] =
        [Outcome::smtlib, Outcome::rank, Outcome::increasing, Outcome::threshold, Outcome::case];
    let _: fn(&Outcome) -> String = Outcome::explain;
    let _: fn(&Outcome) -> &[String] = Outcome::phases;
    let _: [fn(&Outcome) -> &Pairs; 2] = [Outcome::counterexample, Outcome::direction];
    let _: fn(&Outcome) -> &[Annotation] = Outcome::annotations;
    let _: fn(&Outcome) -> bool = Outcome::timed_out;
    let _: fn(&Problem, Certificate) -> Result<Outcome, CheckError> = Outcome::from_certificate;
    let _ = |it: Annotation| -> (u32, String) { (it.line, it.text) };

    let _: fn(String) -> Result<Certificate, CheckError> = Certificate::check;
    let _: fn(&Certificate, &Problem) -> Result<(), CheckError> = Certificate::bind;
    let _: [fn(&Certificate) -> String; 4] =
        [Certificate::claim, Certificate::explain, Certificate::explain_steps, Certificate::to_html];

    let _: fn(InputError) -> Error = Error::Input;
    let _: [Error; 3] = [Error::Unsupported(String::new()), Error::Internal(String::new()), Error::Timeout];
    let _: fn(&InputError) -> &str = InputError::message;
    let _: fn(&InputError) -> Option<(usize, usize)> = InputError::position;
    let _: [fn(String) -> rankcert_check::Error; 2] = [CheckError::Unreadable, CheckError::OtherProblem];
    let _ = |it: CheckError| -> Option<(Option<usize>, String)> {
        if let CheckError::Rejected { step, reason, .. } = it { Some((step, reason)) } else { None }
    };
    let _: fn(&Path) -> Result<Vec<u8>, CheckError> = rankcert_check::read_file;

    let problem = Builder::new(Domain::Integer, "l").transition("l", "l", "n > 0, n' = n - 1").build()?;
    let outcome = rankcert::prove(&problem, Instant::now() + Duration::from_secs(600))?;
    let accepted: Accepted = rankcert_check::check(outcome.certificate().unwrap().to_json().as_bytes())?;
    accepted.bind(&ExportedProblem::parse(problem.to_json().as_bytes())?)?;
    assert_eq!((outcome.answer(), accepted.claim()), (Answer::Yes, "Over the integers, every run ends.".into()));
    assert!(accepted.problem(usize::MAX).contains("n > 0"));
    Ok(())
}
