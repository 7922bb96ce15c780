//! Wrappers written for ParamILS, SMAC, AClib and their successors.

use super::placeholders::FIXED_SEED;
use super::replies::{Reply, smac_reply, smac3_reply};
use super::run_io::{limit_secs, read_output};
use leaps_engine::{AdapterError, Ended, Exit, Run};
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
    /// `--seed=SEED --instance=INSTANCE --instance_features=[] [--cutoff=CUTOFF] PARAMS...`
    Smac3,
    /// `INSTANCE CUTOFF PARAMS...`
    Ramparils,
}

impl CallStyle {
    /// The arguments in front of the parameters.
    pub(super) fn leading_args(self, run: &Run<'_>) -> Vec<OsString> {
        let cutoff = limit_secs(run).to_string();
        let seed = run.seed.map_or(-1, i64::from).to_string();
        let specifics = if run.extra.is_empty() { "0".to_owned() } else { run.extra.join(" ") };
        let seed_flag = format!("--seed={}", run.seed.unwrap_or(FIXED_SEED));
        let (before, glued, after): (Option<&str>, _, &[&str]) = match self {
            CallStyle::Positional => (None, "", &[&specifics, &cutoff, RUN_LENGTH, &seed]),
            CallStyle::Aclib => {
                (Some("--instance"), "", &["--cutoff", &cutoff, "--seed", &seed, "--config"])
            }
            CallStyle::Smac3 => (Some(&seed_flag), "--instance=", &["--instance_features=[]"]),
            CallStyle::Ramparils => (None, "", &[&cutoff]),
        };
        let mut args = Vec::from_iter(before.map(OsString::from));
        args.push(OsString::from_iter([glued.as_ref(), run.instance.as_os_str()]));
        args.extend(after.iter().map(OsString::from));
        let has_cutoff = self == CallStyle::Smac3 && run.cutoff.is_some();
        args.extend(has_cutoff.then(|| format!("--cutoff={cutoff}").into()));
        args
    }

    /// What a wrapper of this style has said.
    pub(super) fn reply(self, ended: &Ended<'_>) -> Result<Reply, AdapterError> {
        // Wrappers may pass on the solver's exit code, such as 10, so only a signal counts.
        if let Exit::Signal(_) = ended.exit {
            return Ok(Reply::crash(ended.exit.to_string()));
        }
        // Elsewhere a bare `cost=5` may be the solver's own output.
        let needs_status = self != CallStyle::Smac3 || ended.exit != Exit::Code(0);
        let reply = match read_output(ended.stdout, smac_reply)? {
            None => read_output(ended.stdout, |output| smac3_reply(output, needs_status))?,
            reply => reply,
        };
        Ok(reply.unwrap_or_else(|| Reply::crash(format!("{}: no result line", ended.exit))))
    }
}
