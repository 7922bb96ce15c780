//! minisat's command line, and the verdict on an ended run.

use crate::flags;
use crate::formulas::{Formulas, Parser};
use crate::output::Status;
use crate::verdict::verdict;
use leaps_engine::{Adapter, AdapterError, Ended, Exit, Invocation, Run, Verdict};
use std::ffi::OsString;
use std::path::PathBuf;

/// Runs minisat, or a solver with the same command line and output.
///
/// A run succeeds only if its exit code and its last word agree on an answer. Every model is
/// checked against the formula. The engine charges the CPU time that the kernel reports; minisat's
/// own figure is passed on as a cross-check.
#[derive(Debug)]
pub struct Minisat {
    program: PathBuf,
    leading_args: Vec<OsString>,
    formulas: Formulas,
}

impl Minisat {
    /// Makes an adapter for `program`, which is a path or a name to look up on `PATH`.
    pub fn new(program: impl Into<PathBuf>) -> Minisat {
        Minisat { program: program.into(), leading_args: Vec::new(), formulas: Formulas::default() }
    }

    /// Puts `args` before all other arguments, as a subcommand needs.
    pub fn with_leading_args(mut self, args: impl IntoIterator<Item: Into<OsString>>) -> Minisat {
        self.leading_args = args.into_iter().map(Into::into).collect();
        self
    }
}

impl Adapter for Minisat {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError> {
        // minisat would read the stray word as its input, and write its result over the instance.
        if let Some(word) = run.config.args.iter().find(|arg| !arg.starts_with('-')) {
            return Err(flags::Error::NotAFlag(word.clone()).into());
        }
        let input = self.formulas.input(run.instance, run.cache_dir, Parser::Minisat)?;
        let mut args = self.leading_args.clone();
        args.extend(run.seed.map(seed_flag));
        args.extend(run.config.args.iter().map(OsString::from));
        // An absolute path holds in any working folder, and cannot be taken for a flag.
        args.push(std::path::absolute(input)?.into());
        args.push(std::path::absolute(run.result_file)?.into());
        Ok(Invocation::new(&self.program, args))
    }

    fn judge(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict, AdapterError> {
        let agrees = |status: Status| ended.exit == Exit::Code(status.exit_code().into());
        verdict(&mut self.formulas, run, ended, agrees, "it wrote no whole model")
    }
}

/// minisat refuses the seed 0, and its generator sticks at multiples of its modulus.
fn seed_flag(seed: u32) -> OsString {
    const MODULUS: u32 = i32::MAX as u32;
    let seed = if seed.is_multiple_of(MODULUS) { MODULUS - 1 } else { seed };
    format!("-rnd-seed={seed}").into()
}
