//! What the wrappers of other tuners print.

use crate::formats::quoted;
use leaps_engine::{Claims, Cpu, FailureKind, Figure, Verdict};
use regex_lite::Regex;
use serde_json::Value;
use std::io::{self, BufRead, Read};
use std::sync::LazyLock;

/// Every spelling that SMAC 2, ParamILS and GPS take.
static RESULT: LazyLock<Regex> = LazyLock::new(|| {
    let reader = r"HAL|ParamILS|SMAC|GPS|this\s+wrapper|(this\s*)?algorithm\s*run";
    Regex::new(&format!(r"(?i)result\s*(for|of)\s*({reader})\s*:")).expect("a valid expression")
});
const RAMPARILS: &str = "#%# RamParIls #%#";
/// Those after the first five are RamParILS's, whose wrappers pass on a prover's own word.
#[rustfmt::skip]
const SUCCESSES: [&str; 9] = [
    "SAT", "UNSAT", "SUCCESS", "SATISFIABLE", "UNSATISFIABLE",
    "OK", "THEOREM", "COUNTERSATISFIABLE", "CONTRADICTORYAXIOMS",
];
/// The multiples of the bound that runners print for a timeout or a crash.
const PENALTIES: [f64; 5] = [1.0, 2.0, 10.0, 100.0, 1000.0];
/// Longer lines are read in pieces of this many bytes.
const LONGEST_LINE: u64 = 1 << 20;
/// Far more than two numbers need.
const LONGEST_OUTPUT: usize = 4096;

/// What a wrapper has said of its run.
#[derive(Debug)]
pub(super) enum Reply {
    Solved { cost: Option<f64>, time: Option<f64> },
    Failed(FailureKind, String),
}

impl Reply {
    pub(super) fn crash(reason: impl Into<String>) -> Reply {
        Reply::Failed(FailureKind::Crash, reason.into())
    }

    /// A time that reaches `limit` is how many wrappers report a failure, whatever their status.
    pub(super) fn within(self, limit: f64) -> Reply {
        match self {
            Reply::Solved { time: Some(time), .. } if time >= limit => {
                Reply::crash(format!("it reported a timeout: {time} s, with a cutoff of {limit} s"))
            }
            other => other,
        }
    }

    pub(super) fn verdict(self) -> Verdict {
        match self {
            Reply::Solved { time, .. } => {
                Verdict::Solved { answer: None, own_cpu: time.map(Cpu::from_secs) }
            }
            Reply::Failed(kind, reason) => Verdict::Failed { kind, reason },
        }
    }

    pub(super) fn claims(self) -> Claims {
        let mut claims = Claims::default();
        if let Reply::Solved { cost, time } = self {
            let cost = cost.filter(|&cost| Some(cost) != time);
            claims.figure = cost.map(Figure::Cost).or(time.map(Figure::Time));
        }
        claims
    }
}

/// Shows `take` each line of `output`, without its end.
pub(super) fn each_line(output: &mut dyn BufRead, mut take: impl FnMut(&str)) -> io::Result<()> {
    let mut bytes = Vec::new();
    while output.take(LONGEST_LINE).read_until(b'\n', &mut bytes)? > 0 {
        take(String::from_utf8_lossy(&bytes).trim_end_matches(['\n', '\r']));
        bytes.clear();
    }
    Ok(())
}

/// The result lines of SMAC 2, ParamILS or RamParILS. Of several, every one must report success.
pub(super) fn smac_reply(output: &mut dyn BufRead) -> io::Result<Option<Reply>> {
    let mut reply = None;
    each_line(output, |line| {
        let of_smac = || line.contains("esult").then(|| Some(&line[RESULT.find(line)?.end()..]))?;
        let result = line.split_once(RAMPARILS).map(|(_, rest)| rest).or_else(of_smac);
        let found = result.map(|result| read_result(result.trim()));
        if let (None, _) | (Some(Reply::Solved { .. }), Some(Reply::Failed(..))) = (&reply, &found)
        {
            reply = found;
        }
    })?;
    Ok(reply)
}

fn read_result(result: &str) -> Reply {
    match status_and_runtime(result) {
        Some((status, time)) => with_status(&status, None, time),
        None => Reply::crash(format!("the result line {} cannot be read", quoted(result))),
    }
}

fn with_status(status: &str, cost: Option<f64>, time: Option<f64>) -> Reply {
    let status = status.trim().to_ascii_uppercase();
    let reported = |kind| Reply::Failed(kind, format!("the wrapper reported {status}"));
    let invalid =
        |what| Reply::crash(format!("the wrapper reported {status} with no valid {what}"));
    match status.as_str() {
        "TIMEOUT" | "CRASHED" | "ABORT" => reported(FailureKind::Crash),
        "MEMOUT" | "MEMORYOUT" => reported(FailureKind::Memory),
        "WRONG" | "WRONG ANSWER" => reported(FailureKind::WrongAnswer),
        word if !SUCCESSES.contains(&word) => {
            Reply::crash(format!("the wrapper reported the unknown status {}", quoted(word)))
        }
        _ if time.is_some_and(|secs| !(secs.is_finite() && secs >= 0.0)) => invalid("runtime"),
        _ if cost.is_some_and(|cost| !cost.is_finite()) => invalid("cost"),
        _ => Reply::Solved { cost, time },
    }
}

/// NaN for a text that is no number.
fn number(text: &str) -> f64 {
    text.trim().parse().unwrap_or(f64::NAN)
}

fn status_and_runtime(result: &str) -> Option<(String, Option<f64>)> {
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

/// The `cost=0.5; runtime=0.5; status=SUCCESS` of a SMAC3 script, which need only give the cost.
pub(super) fn smac3_reply(
    output: &mut dyn BufRead,
    needs_status: bool,
) -> io::Result<Option<Reply>> {
    let (mut cost, mut time, mut status) = (None, None, None::<String>);
    each_line(output, |line| {
        for (key, value) in line.split(';').filter_map(|field| field.split_once('=')) {
            match key.trim() {
                "cost" => cost = value.split(',').next().map(number),
                "runtime" => time = Some(number(value)),
                "status" if status.as_ref().is_none_or(|earlier| earlier == "SUCCESS") => {
                    status = Some(value.trim().to_owned());
                }
                _ => {}
            }
        }
    })?;
    let implied = (cost.is_some() && !needs_status).then_some("SUCCESS");
    let status = status.as_deref().or(implied);
    Ok(status.map(|status| with_status(status, cost.or(Some(f64::NAN)), time)))
}

/// As much of `output` as [`irace_reply`] needs.
pub(super) fn read_start(output: &mut dyn BufRead) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    output.take(LONGEST_OUTPUT as u64 + 1).read_to_end(&mut start)?;
    Ok(start)
}

/// An irace runner's whole output: its cost, and perhaps its time.
pub(super) fn irace_reply(output: &[u8], bound: Option<f64>) -> Reply {
    let text = String::from_utf8_lossy(output);
    let numbers: Result<Vec<f64>, _> = text.split_whitespace().map(str::parse).collect();
    let numbers = if output.len() <= LONGEST_OUTPUT { numbers.ok() } else { None };
    let shown = quoted(text.trim());
    let (cost, time) = match numbers.as_deref() {
        Some(&[cost]) => (cost, None),
        Some(&[cost, time]) => (cost, Some(time)),
        Some([]) => return Reply::crash("the runner printed no result"),
        _ => return Reply::crash(format!("the runner printed {shown}, not one or two numbers")),
    };
    // A solver that is stopped at the bound has run a little longer.
    let is_penalty = |bound: f64| {
        let above = |factor: &f64| (0.0..=0.1 * bound + 1.0).contains(&(cost - factor * bound));
        PENALTIES.iter().any(above)
    };
    if !(cost.is_finite() && time.is_none_or(|time| time.is_finite() && time >= 0.0)) {
        Reply::crash(format!("the runner reported {shown}"))
    } else if let Some(bound) = bound.filter(|&bound| is_penalty(bound)) {
        Reply::crash(format!(
            "the runner reported a timeout: the cost {cost}, with a bound of {bound}. If that cost \
             is solution quality, this scenario is not for Leaps, which minimises time"
        ))
    } else {
        Reply::Solved { cost: Some(cost), time }
    }
}
