//! The verdict on a SAT solver that has ended.

use crate::formulas::Formulas;
use crate::model::Finding;
use crate::output::{Report, Status, model_lines};
use leaps_engine::{AdapterError, Answer, Ended, FailureKind, Run, Verdict};
use std::fs::File;
use std::io::{self, BufReader};
use std::path::Path;

/// `agrees` says whether the exit code goes with a status, and `no_model` what a missing model is.
pub(crate) fn verdict(
    formulas: &mut Formulas,
    run: &Run<'_>,
    ended: &Ended<'_>,
    agrees: impl Fn(Status) -> bool,
    no_model: &str,
) -> Result<Verdict, AdapterError> {
    let report = read(ended.stdout, Report::read)?.unwrap_or_default();
    let solved = |answer| Verdict::Solved { answer: Some(answer), own_cpu: report.cpu };
    let wrong = |reason| Verdict::Failed { kind: FailureKind::WrongAnswer, reason };
    Ok(match report.status.filter(|&status| agrees(status)) {
        Some(Status::Unsatisfiable) => solved(Answer::Unsolvable),
        Some(Status::Satisfiable) => match check_model(formulas, run, ended.stdout)? {
            Finding::Satisfies => solved(Answer::Solvable),
            Finding::NoModel => Verdict::crash(format!("SATISFIABLE, but {no_model}")),
            Finding::Contradicts(variable) => {
                wrong(format!("its model gives variable {variable} both values"))
            }
            Finding::Violates(clause) => {
                wrong(format!("its model does not satisfy clause {clause}"))
            }
        },
        Some(Status::Indeterminate) | None => {
            let error =
                read(ended.stderr, Report::read)?.and_then(|stderr| stderr.error).or(report.error);
            let said = error.as_deref().or(report.status.map(Status::word));
            Verdict::crash(format!("{}: {}", ended.exit, said.unwrap_or("no verdict")))
        }
    })
}

/// The model is in the result file, or else in `v` lines.
fn check_model(
    formulas: &mut Formulas,
    run: &Run<'_>,
    stdout: &Path,
) -> Result<Finding, AdapterError> {
    let written = read(run.result_file, |path| File::open(path))?.map(BufReader::new);
    match written.map(|model| formulas.check_model(run.instance, model)).transpose()? {
        None | Some(Finding::NoModel) => {
            let printed = read(stdout, model_lines)?.unwrap_or_default();
            Ok(formulas.check_model(run.instance, &printed[..])?)
        }
        Some(finding) => Ok(finding),
    }
}

/// `None` if there is no such file.
fn read<T>(path: &Path, how: fn(&Path) -> io::Result<T>) -> Result<Option<T>, AdapterError> {
    match how(path) {
        Ok(content) => Ok(Some(content)),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(cause) => Err(format!("cannot read {}: {cause}", path.display()).into()),
    }
}
