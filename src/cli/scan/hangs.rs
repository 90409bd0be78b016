//! The files of a hang, and its JSON.

use super::archive::Folder;
use crate::console::Trouble;
use rankcert::{Hang, IterationStep, Verdict};
use serde_json::{Value, json};
use std::path::PathBuf;

/// Where the files of a hang are.
#[derive(Default)]
pub struct HangFiles {
    /// Its certificate and its script.
    pub artefacts: Option<[PathBuf; 2]>,
    /// With the command that builds it.
    pub replay: Option<(PathBuf, Vec<String>)>,
    pub input: Option<PathBuf>,
}

/// Replaces the files of a verdict's hang, and takes its outcome. `own` are the verdict's artefacts.
pub fn save(
    verdict: &mut Verdict,
    own: Option<[PathBuf; 2]>,
    folder: &Folder,
    wants_replay: bool,
) -> Result<HangFiles, Trouble> {
    let site = &verdict.site;
    let outcome = verdict.hang.as_mut().and_then(|hang| hang.outcome.take());
    if folder.had_hang(site) && (wants_replay || verdict.hang.is_none()) {
        folder.remove_replay(&site.name)?;
    }
    let Some(hang) = &verdict.hang else { return Ok(HangFiles::default()) };
    let mut files =
        HangFiles { artefacts: folder.save(&site.for_hang(), outcome.as_ref())?.or(own), ..HangFiles::default() };
    if !wants_replay {
        return Ok(files);
    }
    if let Ok(program) = &hang.replay {
        let path = folder.write(site, &format!(".replay.{}", program.extension), program.source.as_bytes())?;
        let command = program.build_command(&std::path::absolute(&path).unwrap_or_else(|_| path.clone()));
        files.replay = Some((path, command));
    }
    files.input = hang.input.as_ref().map(|bytes| folder.write(site, ".input", bytes)).transpose()?;
    Ok(files)
}

pub fn iteration_json(steps: &[IterationStep]) -> Value {
    let file = |step: &IterationStep| super::findings::shortened(&step.file).to_string_lossy().into_owned();
    steps.iter().map(|step| json!({"file": file(step), "line": step.line, "text": step.text})).collect()
}

pub fn json(hang: &Hang, files: &HangFiles) -> Value {
    let artefact = |at: usize| files.artefacts.as_ref().map(|paths| paths[at].to_string_lossy());
    json!({
        "latent": hang.latent, "calls": hang.calls, "id": hang.id, "certificate": artefact(0), "smtlib": artefact(1),
        "cause": Some(&hang.cause).filter(|cause| !cause.is_empty()), "iteration": iteration_json(&hang.iteration),
        "replay": files.replay.as_ref().map(|(path, _)| path.to_string_lossy()),
        "replay_build": files.replay.as_ref().map(|(_, command)| command),
        "no_replay": hang.replay.as_ref().err(), "input": files.input.as_ref().map(|path| path.to_string_lossy()),
    })
}
