//! Wrappers written for ParamILS, SMAC and AClib.

use super::launcher::Launcher;
use super::wrapper::{limit_secs, read_output};
use crate::formats::quoted;
use leaps_engine::{
    Adapter, AdapterError, Cpu, Ended, Exit, FailureKind, Invocation, Run, Verdict,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::ffi::OsString;
use std::io::{self, BufRead, Read};

const PREFIXES: [&str; 5] = [
    "Result for SMAC:",
    "Result for ParamILS:",
    "Result for HAL:",
    "Result of this algorithm run:",
    "Result of algorithm run:",
];
/// Longer lines are read in pieces of this many bytes.
const LONGEST_LINE: u64 = 1 << 20;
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
        let verdict = read_output(ended.stdout, read_verdict)?;
        Ok(verdict.unwrap_or_else(|| Verdict::crash(format!("{}: no result line", ended.exit))))
    }
}

/// The verdict of the result lines in `output`. Of several, every one must report success.
pub(crate) fn read_verdict(output: &mut dyn BufRead) -> io::Result<Option<Verdict>> {
    let (mut verdict, mut bytes) = (None, Vec::new());
    while output.take(LONGEST_LINE).read_until(b'\n', &mut bytes)? > 0 {
        let line = String::from_utf8_lossy(&bytes);
        if let Some((_, result)) = PREFIXES.iter().find_map(|prefix| line.split_once(prefix)) {
            match judge_result(result.trim()) {
                solved @ Verdict::Solved { .. } => verdict = verdict.or(Some(solved)),
                failed => return Ok(Some(failed)),
            }
        }
        bytes.clear();
    }
    Ok(verdict)
}

fn judge_result(result: &str) -> Verdict {
    let Some((status, runtime)) = status_and_runtime(result) else {
        return Verdict::crash(format!("the result line {} cannot be read", quoted(result)));
    };
    let status = status.trim().to_ascii_uppercase();
    let reported =
        |kind| Verdict::Failed { kind, reason: format!("the wrapper reported {status}") };
    match status.as_str() {
        "SAT" | "UNSAT" | "SUCCESS" | "SATISFIABLE" | "UNSATISFIABLE" => match runtime {
            Some(secs) if !(secs.is_finite() && secs >= 0.0) => {
                Verdict::crash(format!("the wrapper reported {status} with no valid runtime"))
            }
            _ => Verdict::Solved { answer: None, own_cpu: runtime.map(Cpu::from_secs) },
        },
        "TIMEOUT" | "CRASHED" | "ABORT" => reported(FailureKind::Crash),
        "MEMOUT" => reported(FailureKind::Memory),
        "WRONG" | "WRONG ANSWER" => reported(FailureKind::WrongAnswer),
        _ => Verdict::crash(format!("the wrapper reported the unknown status {}", quoted(&status))),
    }
}

/// A runtime that is there but is no number comes back as NaN.
fn status_and_runtime(result: &str) -> Option<(String, Option<f64>)> {
    let number = |text: &str| text.trim().parse().unwrap_or(f64::NAN);
    if !result.starts_with('{') {
        let mut fields = result.split(',');
        return Some((fields.next()?.to_owned(), Some(number(fields.next()?))));
    }
    // Python writes these where JSON has no such numbers, typically for an unused cost.
    let json = result.replace("-Infinity", "-1").replace("Infinity", "-1").replace("NaN", "-1");
    let object: Value = serde_json::from_str(&json).ok()?;
    let runtime = match &object["runtime"] {
        Value::Null => None,
        Value::String(text) => Some(number(text)),
        other => Some(other.as_f64().unwrap_or(f64::NAN)),
    };
    Some((object["status"].as_str()?.to_owned(), runtime))
}
