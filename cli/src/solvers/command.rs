//! Programs whose arguments come from a template.

use super::launcher::Launcher;
use leaps_engine::{Adapter, AdapterError, Ended, Exit, Invocation, Run, Verdict};
use leaps_minisat_adapter::Competition;
use std::path::Path;

/// Any program. Its exit code tells success.
pub(super) struct CommandAdapter {
    pub launcher: Launcher,
    pub success_codes: Vec<u8>,
}

impl Adapter for CommandAdapter {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError> {
        invoke(&self.launcher, run, run.instance)
    }

    fn judge(&mut self, _run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict, AdapterError> {
        let (exit, codes) = (ended.exit, &self.success_codes);
        Ok(match exit {
            Exit::Code(code) if codes.iter().any(|&own| i32::from(own) == code) => Verdict::SOLVED,
            Exit::Code(_) => Verdict::crash(format!("{exit}, but success_codes is {codes:?}")),
            Exit::Signal(_) => Verdict::crash(exit.to_string()),
        })
    }
}

/// A SAT solver with the competitions' output.
pub(super) struct SatAdapter {
    pub launcher: Launcher,
    pub competition: Competition,
}

impl Adapter for SatAdapter {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError> {
        invoke(&self.launcher, run, &self.competition.input(run)?)
    }

    fn judge(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict, AdapterError> {
        self.competition.judge(run, ended)
    }
}

fn invoke(launcher: &Launcher, run: &Run<'_>, input: &Path) -> Result<Invocation, AdapterError> {
    let values = launcher.values(run, input);
    launcher.invoke(launcher.fill_in(&launcher.args, values), values)
}
