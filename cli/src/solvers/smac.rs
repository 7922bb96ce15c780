//! Wrappers written for ParamILS, SMAC and AClib.

use super::launcher::Launcher;
use super::replies::smac_verdict;
use super::wrapper::{limit_secs, read_output};
use leaps_engine::{Adapter, AdapterError, Ended, Exit, Invocation, Run, Verdict};
use serde::{Deserialize, Serialize};
use std::ffi::OsString;

/// The "cutoff length", which wrappers expect and ignore.
const RUN_LENGTH: &str = "2147483647";

/// The layout of a wrapper's arguments.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum CallStyle {
    /// `INSTANCE SPECIFICS CUTOFF LENGTH SEED PARAMS...`
    #[default]
    Positional,
    /// `--instance INSTANCE --cutoff CUTOFF --seed SEED --config PARAMS...`
    Aclib,
}

pub(super) struct SmacAdapter {
    pub launcher: Launcher,
    pub style: CallStyle,
}

impl Adapter for SmacAdapter {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError> {
        let cutoff = limit_secs(run).to_string();
        let seed = run.seed.map_or(-1, i64::from).to_string();
        let specifics = if run.extra.is_empty() { "0".to_owned() } else { run.extra.join(" ") };
        let (before, after): (_, &[&str]) = match self.style {
            CallStyle::Positional => (None, &[&specifics, &cutoff, RUN_LENGTH, &seed]),
            CallStyle::Aclib => {
                (Some("--instance"), &["--cutoff", &cutoff, "--seed", &seed, "--config"])
            }
        };
        let mut args = self.launcher.leading_args();
        args.extend(before.map(OsString::from));
        args.push(run.instance.into());
        args.extend(after.iter().map(OsString::from));
        args.extend(run.config.args.iter().map(OsString::from));
        self.launcher.invoke(args)
    }

    fn judge(&mut self, _run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict, AdapterError> {
        // Wrappers may pass on the solver's exit code, such as 10, so only a signal counts.
        if let Exit::Signal(_) = ended.exit {
            return Ok(Verdict::crash(ended.exit.to_string()));
        }
        let verdict = read_output(ended.stdout, smac_verdict)?;
        Ok(verdict.unwrap_or_else(|| Verdict::crash(format!("{}: no result line", ended.exit))))
    }
}
