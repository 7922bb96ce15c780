//! The adapter for wrappers that were written for other tuners.

use super::irace;
use super::launcher::Launcher;
use super::placeholders::{FIXED_SEED, INSTANCE, SEED, Values, replace};
use super::replies::Reply;
use super::run_io::limit_secs;
use super::smac::CallStyle;
use leaps_engine::{Adapter, AdapterError, Claims, Ended, Invocation, Run, Verdict};
use std::ffi::OsString;

const CONFIGURATION_ID: &str = "{configurationID}";
const INSTANCE_ID: &str = "{instanceID}";
pub(crate) const BOUND: &str = "{bound}";
pub(crate) const RUNNER_ARGS: &str = "{targetRunnerArgs}";
/// The arguments of an irace runner, in their usual order.
pub(crate) const IRACE_LAYOUT: [&str; 6] =
    [CONFIGURATION_ID, INSTANCE_ID, SEED, INSTANCE, BOUND, RUNNER_ARGS];

/// Whose conventions a wrapper follows.
#[derive(Clone, Copy)]
pub(super) enum Protocol {
    /// Those of ParamILS and its successors.
    Smac(CallStyle),
    /// A runner expects a bound when irace's scenario has a `boundMax`.
    Irace { pass_bound: bool },
}

pub(super) struct WrapperAdapter {
    pub launcher: Launcher,
    pub protocol: Protocol,
    pub cmdline: Option<Vec<String>>,
}

impl Adapter for WrapperAdapter {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError> {
        let args = match (&self.cmdline, self.protocol) {
            (Some(layout), _) => self.lay_out(layout, run),
            (None, Protocol::Irace { .. }) => self.lay_out(&IRACE_LAYOUT, run),
            (None, Protocol::Smac(style)) => {
                [style.leading_args(run), self.launcher.params(run)].concat()
            }
        };
        // The protocol passes the instance and the seed, so the wrapper's own words get neither.
        let values = self.launcher.values(run, run.instance);
        let own = self.launcher.args.iter();
        let own = own.filter_map(|word| Values { instance: None, ..values }.word(word));
        self.launcher.invoke(own.chain(args).collect(), values)
    }

    fn judge(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict, AdapterError> {
        Ok(self.reply(run, ended)?.verdict())
    }

    fn claims(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Claims, AdapterError> {
        Ok(self.reply(run, ended)?.claims())
    }
}

impl WrapperAdapter {
    fn bound(&self, run: &Run<'_>) -> Option<f64> {
        let is_unbounded = matches!(self.protocol, Protocol::Irace { pass_bound: false });
        (!is_unbounded).then(|| limit_secs(run))
    }

    fn reply(&self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Reply, AdapterError> {
        let reply = match self.protocol {
            Protocol::Smac(style) => style.reply(ended)?,
            Protocol::Irace { .. } => irace::reply(ended, self.bound(run))?,
        };
        Ok(reply.within(limit_secs(run)))
    }

    /// The arguments for `run`, from a layout with the placeholders of irace's `targetCmdline`.
    fn lay_out(&self, layout: &[impl AsRef<str>], run: &Run<'_>) -> Vec<OsString> {
        let bound = self.bound(run);
        // irace counts from 1.
        let id = |index: u32| (u64::from(index) + 1).to_string();
        let value = |placeholder: &str| match placeholder {
            CONFIGURATION_ID => Some(id(run.pair.config.0).into()),
            INSTANCE_ID => Some(id(run.pair.instance.0).into()),
            SEED => Some(run.seed.unwrap_or(FIXED_SEED).to_string().into()),
            INSTANCE => Some(run.instance.into()),
            BOUND => Some(bound.map(|bound| bound.to_string()).unwrap_or_default().into()),
            _ => None,
        };
        let mut args = Vec::new();
        for word in layout.iter().map(AsRef::as_ref) {
            match word {
                RUNNER_ARGS => args.extend(self.launcher.params(run)),
                BOUND if bound.is_none() => {}
                _ => args.push(replace(word, value)),
            }
            if word.contains(INSTANCE) {
                args.extend(run.extra.iter().map(OsString::from));
            }
        }
        args
    }
}
