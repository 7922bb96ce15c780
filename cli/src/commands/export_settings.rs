//! `leaps export --settings`: the answer in the solver's own form.

use crate::analysis::validation;
use crate::solvers::SolverSpec;
use crate::terminal::answer;
use crate::terminal::error::{Error, Result};
use crate::terminal::output::{self, shell_word, shell_words};
use leaps_engine::History;
use std::path::Path;

/// Writes the answer of the job in `dir` to `file`, or to standard output if that is `-`.
pub(super) fn write(history: &History, dir: &Path, file: &Path) -> Result<()> {
    let summary = history.summary();
    let config = validation::recommended(history).filter(|_| !answer::is_in_doubt(summary));
    let (Some(config), Some(best)) = (config, &summary.best) else {
        let cause = format!("the job in {} has no answer to export", dir.display());
        let hint = format!("`leaps status {}` says why", shell_word(dir));
        return Err(Error::bad_input(cause).with_hint(hint));
    };
    if !answer::is_final(summary) {
        output::warn("the job has no final answer, so these are the settings of its leader so far");
    }
    let solver = SolverSpec::of(history.job()).ok();
    let own_form = solver.and_then(|solver| solver.launcher()?.exported(&config));
    let form =
        if own_form.is_some() { "the solver's settings file" } else { "a line of arguments" };
    let text = own_form.unwrap_or_else(|| shell_words(answer::arguments_to_use(best)) + "\n");
    if file == Path::new("-") {
        return Ok(output::stream(|out| out.write_all(text.as_bytes()))?);
    }
    let inside =
        |path: &Path| Some(path.canonicalize().ok()?.starts_with(dir.canonicalize().ok()?));
    if inside(file) == Some(true) {
        return Err(Error::bad_input(format!("{} is a part of the job", file.display())));
    }
    std::fs::write(file, text).map_err(|cause| Error::cannot_write(file, cause))?;
    let what = if answer::is_default(summary) {
        "the defaults, which nothing beat,"
    } else {
        "the answer"
    };
    output::note(format!("Wrote {what} to {}, as {form}.", shell_word(file)));
    Ok(())
}
