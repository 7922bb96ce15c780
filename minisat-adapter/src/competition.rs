//! Solvers that follow the SAT competitions' conventions, whatever their command line.

use crate::formulas::{Formulas, Parser};
use crate::output::Status;
use crate::verdict::verdict;
use leaps_engine::{AdapterError, Ended, Exit, Run, Verdict};
use std::path::PathBuf;

/// Prepares the input and judges the output for an adapter of cadical, kissat, Glucose or the like.
///
/// A run succeeds if it prints `s UNSATISFIABLE`, or `s SATISFIABLE` and `v` lines that satisfy the
/// formula. Its exit code must be the one that goes with that, or 0.
#[derive(Debug, Default)]
pub struct Competition {
    formulas: Formulas,
}

impl Competition {
    /// The file to give the solver: the instance, or a clean copy under a plain name if it is packed
    /// or a strict parser would refuse it.
    pub fn input(&mut self, run: &Run<'_>) -> Result<PathBuf, AdapterError> {
        Ok(std::path::absolute(self.formulas.input(
            run.instance,
            run.cache_dir,
            Parser::Strict,
        )?)?)
    }

    /// Judges a solver that has ended, by its output and its exit code.
    pub fn judge(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict, AdapterError> {
        let agrees = |status: Status| {
            [0, status.exit_code()].iter().any(|&code| ended.exit == Exit::Code(code.into()))
        };
        let no_model = "it printed no whole model in `v` lines; leave out a flag such as -n, or add \
                        one such as Glucose's -model";
        verdict(&mut self.formulas, run, ended, agrees, no_model)
    }
}
