//! The requests of `leaps serve`. Within a version, fields are only added.

use crate::terminal::error::{Error, Result};
use leaps_engine::{Cpu, Observation};
use serde::Deserialize;
use serde_json::{Map, Value};
use std::path::PathBuf;

pub(super) const VERSION: u64 = 1;
/// Longer than any run: about 32 years.
const MAX_SECONDS: f64 = 1e9;

#[derive(Debug, Deserialize)]
#[serde(tag = "op", rename_all = "lowercase", deny_unknown_fields)]
pub(super) enum Request {
    /// `scenario` is a file's path, or its sections.
    Open {
        state: PathBuf,
        scenario: Value,
        retry_failed: Option<bool>,
    },
    Ask {
        count: Option<usize>,
    },
    Tell {
        task: String,
        seconds: Option<f64>,
        outcome: Option<Outcome>,
        reason: Option<String>,
        /// For a finished run of a job whose measure is `reported`.
        cost: Option<f64>,
    },
    Status {},
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Outcome {
    Finished,
    Capped,
    Failed,
    Wrong,
    Abandoned,
}

impl Request {
    /// The request on `line`, and the `id` that its reply repeats.
    pub(super) fn parse(line: &[u8]) -> (Value, Result<Request>) {
        let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
        match serde_json::from_slice::<Map<String, Value>>(line) {
            Ok(mut fields) => (fields.remove("id").unwrap_or_default(), Request::of(fields)),
            Err(cause) => (
                Value::Null,
                Err(Error::bad_input(format!("this line is no JSON object: {cause}"))),
            ),
        }
    }

    fn of(mut fields: Map<String, Value>) -> Result<Request> {
        let version = fields.remove("version");
        let request = serde_json::from_value(Value::Object(fields));
        match (version, request) {
            (Some(other), _) if other != VERSION => Err(Error::bad_input(format!(
                "this leaps speaks version {VERSION} of the protocol, not {other}"
            ))),
            (None, Ok(Request::Open { .. })) => {
                Err(Error::bad_input(format!("`open` needs \"version\": {VERSION}")))
            }
            (_, request) => {
                request.map_err(|cause| Error::bad_input(format!("bad request: {cause}")))
            }
        }
    }
}

/// What a `tell` says of a task with this `cap`.
pub(super) fn observation(
    cap: Cpu,
    seconds: Option<f64>,
    outcome: Option<Outcome>,
    reason: Option<String>,
) -> Result<Observation> {
    if seconds.is_some_and(|seconds| !(0.0..=MAX_SECONDS).contains(&seconds)) {
        return Err(Error::bad_input("`seconds` must be from 0 to 1e9"));
    }
    let time = seconds.map(Cpu::from_secs);
    let (spent, reason) = (time.unwrap_or_default(), reason.unwrap_or("the host says so".into()));
    Ok(match (outcome, time) {
        (None | Some(Outcome::Finished), None) => {
            return Err(Error::bad_input(
                "`tell` needs `seconds`, or an `outcome` such as \"capped\"",
            ));
        }
        // A host that stops a run at its cap may well report just that time.
        (None, Some(time)) if time >= cap => Observation::Unfinished(time),
        (None | Some(Outcome::Finished), Some(time)) => Observation::Finished(time),
        (Some(Outcome::Capped), _) => Observation::Unfinished(spent),
        (Some(Outcome::Failed), _) => Observation::Failed(spent, reason),
        (Some(Outcome::Wrong), _) => Observation::WrongAnswer(spent, reason),
        (Some(Outcome::Abandoned), _) => Observation::Abandoned,
    })
}
