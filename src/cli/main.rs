//! The `rankcert` command: a thin layer over the library's public interface.

mod arguments;
mod atomic;
mod batch;
mod bounds;
mod console;
mod crosscheck;
mod files;
mod reading;
mod report;
mod scan;
mod settings;
mod solver;
mod store;
mod trace;

use arguments::{Arguments, ClassName, Command, SpaceName};
use batch::Question;
use clap::{CommandFactory, Parser};
use console::{Status, Trouble, print};
use rankcert::{Candidate, Certificate, Class, Problem, Query, Space, Stage};
use reading::{Compiling, Reading};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

/// Exact arithmetic makes many small allocations. The usual allocator of Linux takes a fifth of a scan for them.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const DEFAULT_DEPTH: u8 = 12;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    trace::start(arguments.verbose);
    run(arguments.command).unwrap_or_else(|trouble| trouble.report()).code().into()
}

fn run(mut command: Command) -> Result<Status, Trouble> {
    command.compiling().map(Compiling::read_settings).transpose()?;
    let text = match command {
        Command::Prove { batch, resume, replay, bounds } => {
            return batch::run(batch, Question::Prove { replay, bounds }, resume);
        }
        Command::Find { batch, class, increasing, depth, resume } => {
            let query = increasing.iter().fold(Query::new(class_of(class, depth)?), |query, f| query.increasing(f));
            return batch::run(batch, Question::Find(query), resume);
        }
        Command::Verify { batch, rank, increasing, threshold } => {
            let candidate = rank.as_deref().map_or_else(Candidate::annotations, Candidate::new);
            let candidate = increasing.iter().fold(candidate, |candidate, f| candidate.increasing(f));
            let candidate = threshold.iter().fold(candidate, |candidate, k| candidate.threshold(k));
            return batch::run(batch, Question::Verify(candidate), false);
        }
        Command::Scan(arguments) => return scan::run(&arguments),
        Command::Crosscheck(arguments) => return crosscheck::run(&arguments),
        Command::Space { file, of, reading, limit, json } => {
            space(&file, of, reading, Instant::now() + limit.timeout, json)?
        }
        Command::Export { files, verdict: Some(id), entry, stage, reading } => {
            scan::export(&files, &id, &entry, stage.map(Stage::from), &reading.c)?
        }
        Command::Export { files, stage, reading, .. } => match (&files[..], stage) {
            ([file], None) => read(file, reading, None)?.to_json(),
            ([file], Some(stage)) => reading.stage(file, stage.into()).map_err(|error| Trouble::of(file, &error))?,
            _ => return Err(Trouble::usage("export takes one file, unless --verdict is given")),
        },
        Command::Explain { certificate: Some(file), steps, html, source } => {
            explain(&file, steps, html.as_deref(), source)?
        }
        // In `explain --html CERT` the one path is the certificate.
        Command::Explain { steps, html, source, .. } => {
            explain(&html.unwrap_or_default(), steps, Some(Path::new("-")), source)?
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "rankcert", &mut script);
            String::from_utf8_lossy(&script).into()
        }
    };
    print(&text).map(|_| Status::Holds)
}

fn class_of(name: ClassName, depth: Option<u8>) -> Result<Class, Trouble> {
    Ok(match (name, depth) {
        (ClassName::Multiphase, depth) => Class::Multiphase(depth.unwrap_or(DEFAULT_DEPTH).into()),
        (_, Some(_)) => return Err(Trouble::usage("--depth goes with --class multiphase")),
        (ClassName::Linear, _) => Class::Linear,
        (ClassName::Affine, _) => Class::Affine,
        (ClassName::EventualLinear, _) => Class::EventualLinear,
        (ClassName::EventualLinearRelaxed, _) => Class::EventualLinearRelaxed,
        (ClassName::EventualAffine, _) => Class::EventualAffine,
    })
}

fn read(file: &Path, reading: Reading, deadline: Option<Instant>) -> Result<Problem, Trouble> {
    let problem = reading.read(file, deadline).map_err(|error| Trouble::of(file, &error))?;
    console::warn(file, problem.warnings());
    Ok(problem)
}

fn space(file: &Path, of: SpaceName, reading: Reading, deadline: Instant, json: bool) -> Result<String, Trouble> {
    let problem = read(file, reading, Some(deadline))?;
    let (space, name) =
        if of == SpaceName::Ranking { (Space::Ranking, "ranking") } else { (Space::Increasing, "increasing") };
    let constraints = rankcert::space(&problem, space, deadline).map_err(|error| Trouble::of(file, &error))?;
    if problem.domain() == rankcert::Domain::Integer {
        console::warn(file, &["the space is that of the rational relaxation of the tightened rows".into()]);
    }
    Ok(match json {
        true => {
            format!("{}\n", serde_json::json!({"file": file.to_string_lossy(), "of": name, "constraints": constraints}))
        }
        false if constraints.is_empty() => "true\n".into(),
        false => constraints.join("\n") + "\n",
    })
}

fn explain(file: &Path, steps: bool, html: Option<&Path>, source: Option<PathBuf>) -> Result<String, Trouble> {
    let certificate = rankcert_check::read_file(file)
        .and_then(Certificate::check)
        .map_err(|error| Trouble::of_certificate(file, &error))?;
    let as_page = || {
        let named =
            source.as_ref().map(|path| files::read_source(path).map_err(|error| Trouble::io("read", path, &error)));
        let recorded = || store::source_of(file).or_else(|| scan::source_of(file)).filter(|path| files::is_c(path));
        let text = named.transpose()?.or_else(|| files::read_source(&recorded()?).ok());
        Ok(text.map_or_else(|| certificate.to_html(), |text| certificate.to_html_with_source(&text)))
    };
    match html {
        None if steps => Ok(certificate.explain() + &certificate.explain_steps()),
        None => Ok(certificate.explain()),
        Some(page) if page == Path::new("-") => as_page(),
        Some(page) if source.iter().map(PathBuf::as_path).chain([file]).any(|input| files::are_same(input, page)) => {
            Err(Trouble::usage("the page would overwrite the certificate or the source"))
        }
        Some(page) if page.exists() && !page.is_file() => {
            Err(Trouble::usage(format!("{} is not a regular file", console::shown(page))))
        }
        Some(page) => store::write(page, &as_page()?).map(|()| String::new()),
    }
}
