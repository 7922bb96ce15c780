//! Target runners written for irace.

use super::command::FIXED_SEED;
use super::launcher::Launcher;
use super::replies::{irace_verdict, read_start};
use super::wrapper::{limit_secs, read_output};
use leaps_engine::{Adapter, AdapterError, Ended, Exit, Invocation, Run, Verdict};
use std::ffi::OsString;

pub(super) struct IraceAdapter {
    pub launcher: Launcher,
    /// Whether the runner expects a bound after the instance, as it does under irace's capping.
    pub pass_bound: bool,
}

impl IraceAdapter {
    fn bound(&self, run: &Run<'_>) -> Option<f64> {
        self.pass_bound.then(|| limit_secs(run))
    }
}

impl Adapter for IraceAdapter {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError> {
        // irace counts from 1.
        let ids = [run.pair.config.0, run.pair.instance.0].map(|index| u64::from(index) + 1);
        let seed = run.seed.unwrap_or(FIXED_SEED);
        let mut args = self.launcher.leading_args();
        args.extend([ids[0], ids[1], seed.into()].map(|number| number.to_string().into()));
        args.push(run.instance.into());
        args.extend(run.extra.iter().map(OsString::from));
        args.extend(self.bound(run).map(|bound| bound.to_string().into()));
        args.extend(run.config.args.iter().map(OsString::from));
        self.launcher.invoke(args)
    }

    fn judge(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict, AdapterError> {
        if ended.exit != Exit::Code(0) {
            return Ok(Verdict::crash(ended.exit.to_string()));
        }
        let mut output = read_output(ended.stdout, read_start)?;
        // irace merges the two streams, so some runners answer on standard error.
        if output.trim_ascii().is_empty() {
            output = read_output(ended.stderr, read_start)?;
        }
        Ok(irace_verdict(&output, self.bound(run)))
    }
}
