//! minisat's command line, and the verdict on an ended run.

use crate::flags;
use crate::formulas::Formulas;
use crate::model::Finding;
use crate::output::{Report, Status};
use leaps_engine::{
    Adapter, AdapterError, Answer, ConfigId, Ended, Exit, FailureKind, Invocation, Run, Verdict,
};
use std::collections::HashSet;
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

/// Runs minisat, or a solver with the same command line and output.
///
/// A run succeeds only if its exit code and its last word agree on an answer. The first model of
/// each instance, and of each configuration, is checked against the formula. The engine charges the
/// CPU time that the kernel reports; minisat's own figure is passed on as a cross-check.
#[derive(Debug)]
pub struct Minisat {
    program: PathBuf,
    leading_args: Vec<OsString>,
    formulas: Formulas,
    /// The configurations that have given a true model.
    trusted: HashSet<ConfigId>,
}

impl Minisat {
    /// An adapter for `program`: a path, or a name to look up on `PATH`.
    pub fn new(program: impl Into<PathBuf>) -> Minisat {
        Minisat {
            program: program.into(),
            leading_args: Vec::new(),
            formulas: Formulas::default(),
            trusted: HashSet::new(),
        }
    }

    /// Puts `args` before all other arguments, as a subcommand needs.
    pub fn with_leading_args(mut self, args: impl IntoIterator<Item: Into<OsString>>) -> Minisat {
        self.leading_args = args.into_iter().map(Into::into).collect();
        self
    }

    /// Checking only each instance's first model would miss a guesser that always comes second.
    fn vouch_for_model(&mut self, run: &Run<'_>) -> Result<Finding, AdapterError> {
        let config = run.pair.config;
        if self.trusted.contains(&config) && self.formulas.has_checked_model(run.instance) {
            return Ok(Finding::Satisfies);
        }
        let finding = self.formulas.check_model(run.instance, run.result_file)?;
        if finding == Finding::Satisfies {
            self.trusted.insert(config);
        }
        Ok(finding)
    }
}

impl Adapter for Minisat {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError> {
        // minisat would read the stray word as its input, and write its result over the instance.
        if let Some(word) = run.config.args.iter().find(|arg| !arg.starts_with('-')) {
            return Err(flags::Error::NotAFlag(word.clone()).into());
        }
        let input = self.formulas.input(run.instance, run.cache_dir)?;
        let mut args = self.leading_args.clone();
        args.extend(run.seed.map(seed_flag));
        args.extend(run.config.args.iter().map(OsString::from));
        // An absolute path holds in any working folder, and cannot be taken for a flag.
        args.push(std::path::absolute(input)?.into());
        args.push(std::path::absolute(run.result_file)?.into());
        Ok(Invocation::new(&self.program, args))
    }

    fn judge(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict, AdapterError> {
        let report = read_report(ended.stdout)?;
        let agreed = |status: &Status| ended.exit == Exit::Code(status.exit_code().into());
        let solved = |answer| Verdict::Solved { answer: Some(answer), own_cpu: report.cpu };
        let wrong = |reason| Verdict::Failed { kind: FailureKind::WrongAnswer, reason };
        Ok(match report.status.filter(agreed) {
            Some(Status::Unsatisfiable) => solved(Answer::Unsolvable),
            Some(Status::Satisfiable) => match self.vouch_for_model(run)? {
                Finding::Satisfies => solved(Answer::Solvable),
                Finding::NoModel => Verdict::crash("SATISFIABLE, but it wrote no whole model"),
                Finding::Contradicts(variable) => {
                    wrong(format!("its model gives variable {variable} both values"))
                }
                Finding::Violates(clause) => {
                    wrong(format!("its model does not satisfy clause {clause}"))
                }
            },
            Some(Status::Indeterminate) | None => {
                let error = read_report(ended.stderr)?.error.or(report.error);
                let said = error.as_deref().or(report.status.map(Status::word));
                Verdict::crash(format!("{}: {}", ended.exit, said.unwrap_or("no verdict")))
            }
        })
    }
}

/// minisat refuses the seed 0, and its generator sticks at multiples of its modulus.
fn seed_flag(seed: u32) -> OsString {
    const MODULUS: u32 = i32::MAX as u32;
    let seed = if seed.is_multiple_of(MODULUS) { MODULUS - 1 } else { seed };
    format!("-rnd-seed={seed}").into()
}

fn read_report(path: &Path) -> Result<Report, AdapterError> {
    match Report::read(path) {
        Ok(report) => Ok(report),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(Report::default()),
        Err(cause) => Err(format!("cannot read {}: {cause}", path.display()).into()),
    }
}
