//! Any program: its arguments come from a template, and its exit code tells success.

use super::launcher::Launcher;
use leaps_engine::{Adapter, AdapterError, Ended, Exit, Invocation, Run, Verdict};
use std::ffi::OsString;

/// A word that stands for the configuration's arguments.
pub(crate) const PARAMS: &str = "{params}";
/// A word that stands for the further words on the instance's line of a list.
pub(crate) const EXTRA: &str = "{extra}";
/// Stands for the instance, anywhere in a word.
pub(crate) const INSTANCE: &str = "{instance}";
/// Stands for the seed, anywhere in a word.
pub(crate) const SEED: &str = "{seed}";
/// The seed in a job that has none. Some solvers refuse 0, or take it as "use the clock".
pub(crate) const FIXED_SEED: u32 = 1;

pub(super) struct CommandAdapter {
    pub launcher: Launcher,
    pub success_codes: Vec<u8>,
}

impl Adapter for CommandAdapter {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError> {
        let mut args = Vec::new();
        for word in &self.launcher.args {
            match word.as_str() {
                PARAMS => args.extend(run.config.args.iter().map(OsString::from)),
                EXTRA => args.extend(run.extra.iter().map(OsString::from)),
                _ => args.push(fill_in(word, run)),
            }
        }
        self.launcher.invoke(args)
    }

    fn judge(&mut self, _run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict, AdapterError> {
        let solved = self.success_codes.iter().any(|&code| ended.exit == Exit::Code(code.into()));
        Ok(match ended.exit {
            _ if solved => Verdict::SOLVED,
            Exit::Code(_) => Verdict::crash(format!(
                "{}, but success_codes is {:?}",
                ended.exit, self.success_codes
            )),
            Exit::Signal(_) => Verdict::crash(ended.exit.to_string()),
        })
    }
}

/// The path goes in last, so that braces in a file's name are never expanded.
fn fill_in(word: &str, run: &Run<'_>) -> OsString {
    let seeded = word.replace(SEED, &run.seed.unwrap_or(FIXED_SEED).to_string());
    let parts: Vec<OsString> = seeded.split(INSTANCE).map(OsString::from).collect();
    parts.join(run.instance.as_os_str())
}
