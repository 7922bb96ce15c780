//! Target runners written for irace.

use super::command::FIXED_SEED;
use super::launcher::Launcher;
use super::wrapper::{limit_secs, read_output};
use crate::formats::quoted;
use leaps_engine::{Adapter, AdapterError, Cpu, Ended, Exit, Invocation, Run, Verdict};
use std::ffi::OsString;
use std::io::{self, BufRead, Read};

/// Far more than two numbers need.
const LONGEST_OUTPUT: usize = 4096;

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
        Ok(judge_output(&output, self.bound(run)))
    }
}

fn read_start(output: &mut dyn BufRead) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    output.take(LONGEST_OUTPUT as u64 + 1).read_to_end(&mut start)?;
    Ok(start)
}

/// The verdict on a runner's whole output: its cost, and perhaps its time.
pub(crate) fn judge_output(output: &[u8], bound: Option<f64>) -> Verdict {
    let text = String::from_utf8_lossy(output);
    let numbers: Result<Vec<f64>, _> = text.split_whitespace().map(str::parse).collect();
    let (cost, time) = match numbers.ok().filter(|_| output.len() <= LONGEST_OUTPUT).as_deref() {
        Some(&[cost]) => (cost, cost),
        Some(&[cost, time]) => (cost, time),
        Some([]) => return Verdict::crash("the runner printed no result"),
        _ => {
            let shown = quoted(text.trim());
            return Verdict::crash(format!("the runner printed {shown}, not one or two numbers"));
        }
    };
    if !(cost.is_finite() && time.is_finite() && time >= 0.0) {
        Verdict::crash(format!("the runner reported {}", quoted(text.trim())))
    } else if bound.is_some_and(|bound| cost.max(time) >= bound) {
        // A runner has no status word: this is how it reports a timeout, or a crash with a penalty.
        Verdict::crash("the runner reported a timeout: its cost reached the bound")
    } else {
        Verdict::Solved { answer: None, own_cpu: Some(Cpu::from_secs(time)) }
    }
}
