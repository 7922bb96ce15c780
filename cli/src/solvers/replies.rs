//! What the wrappers of other tuners print.

use crate::formats::quoted;
use leaps_engine::{Cpu, FailureKind, Verdict};
use serde_json::Value;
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
/// Far more than two numbers need.
const LONGEST_OUTPUT: usize = 4096;

/// The verdict of the SMAC result lines in `output`. Of several, every one must report success.
pub(super) fn smac_verdict(output: &mut dyn BufRead) -> io::Result<Option<Verdict>> {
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

/// As much of `output` as [`irace_verdict`] needs.
pub(super) fn read_start(output: &mut dyn BufRead) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    output.take(LONGEST_OUTPUT as u64 + 1).read_to_end(&mut start)?;
    Ok(start)
}

/// The verdict on an irace runner's whole output: its cost, and perhaps its time.
pub(super) fn irace_verdict(output: &[u8], bound: Option<f64>) -> Verdict {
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
