//! Answers the requests for one job.

use super::request::{Outcome, Request, observation};
use crate::commands::parent_process::Parent;
use crate::commands::space::{kind, value_json};
use crate::formats::quoted;
use crate::formats::text::{self, Text};
use crate::scenario::hosted;
use crate::terminal::error::{Error, Result};
use crate::terminal::json;
use leaps_engine::{AskTell, Cost, Limits, Measure, Observation, Task, Tuner};
use serde_json::{Map, Value, json};
use std::collections::HashMap;
use std::path::Path;

pub(super) struct Session {
    parent: Parent,
    job: Option<AskTell>,
}

impl Session {
    pub(super) fn new(parent: Parent) -> Session {
        Session { parent, job: None }
    }

    /// The fields of the reply.
    pub(super) fn answer(&mut self, request: Request) -> Result<Value> {
        match (request, &mut self.job) {
            (Request::Open { state, scenario, retry_failed }, None) => {
                self.open(&state, scenario, retry_failed.unwrap_or(false))
            }
            (Request::Open { .. }, Some(_)) => {
                Err(Error::bad_input("a job is open already: start another `leaps serve`"))
            }
            (_, None) => Err(Error::bad_input("no job is open: send `open` first")),
            (Request::Ask { count }, Some(job)) => ask(job, count.unwrap_or(1)),
            (Request::Tell { task, seconds, outcome, reason, cost }, Some(job)) => {
                let unknown =
                    || Error::bad_input(format!("{} is no task of this job", quoted(&task)));
                let task = job.task(&task).ok_or_else(unknown)?;
                let is_reported = job.job().search.measure == Measure::Reported;
                // A run that has a cost has finished, however long it took.
                let outcome = outcome.or(cost.map(|_| Outcome::Finished));
                let is_new = match (observation(task.cap, seconds, outcome, reason)?, cost) {
                    (Observation::Finished(time), Some(cost)) if is_reported => {
                        job.tell_cost(&task, time, Cost(cost))?
                    }
                    (Observation::Finished(_), _) if is_reported != cost.is_some() => {
                        let cause = "a finished run has a `cost` if its job's measure is \"reported\", and only then";
                        return Err(Error::bad_input(cause));
                    }
                    (observation, _) => job.tell(&task, observation)?,
                };
                Ok(json!({"new": is_new}))
            }
            (Request::Status {}, Some(job)) => Ok(json!({"result": json::summary(&job.summary())})),
        }
    }

    fn open(&mut self, state: &Path, scenario: Value, retry_failed: bool) -> Result<Value> {
        let text = match scenario {
            Value::String(path) => text::read(path.as_ref())?,
            Value::Object(_) => {
                Text::decode("scenario".as_ref(), scenario.to_string().into(), text::MAX_BYTES)?
            }
            _ => return Err(Error::bad_input("`scenario` is a file's path, or an object")),
        };
        let (job, warnings) = hosted::load(text)?;
        self.parent.await_release(state);
        let mut tuner = Tuner::open_or_create(state, job).map_err(Error::in_job(state))?;
        if retry_failed {
            tuner.retry_failed();
        }
        let job = self.job.insert(tuner.ask_tell().map_err(Error::in_job(state))?);
        let parameters = job.job().space.iter().flat_map(|space| space.parameters());
        let types = Map::from_iter(
            parameters.map(|parameter| (parameter.name.clone(), kind(parameter).into())),
        );
        Ok(json!({"parameters": types, "done": job.has_ended(), "warnings": warnings}))
    }
}

fn ask(job: &mut AskTell, count: usize) -> Result<Value> {
    if !(1..=Limits::MAX_WORKERS).contains(&count) {
        return Err(Error::bad_input(format!("`count` must be from 1 to {}", Limits::MAX_WORKERS)));
    }
    let mut tasks = Vec::new();
    while tasks.len() < count
        && let Some(task) = job.ask()?
    {
        tasks.push(describe(job, &task));
    }
    Ok(json!({"tasks": tasks, "done": job.has_ended()}))
}

fn describe(open: &AskTell, task: &Task) -> Value {
    let (job, pair) = (open.job(), task.pair);
    let config = job.config(pair.config).unwrap_or_default();
    let parameters = job.space.iter().flat_map(|space| space.parameters());
    let parameters: HashMap<_, _> =
        parameters.map(|parameter| (&parameter.name, parameter)).collect();
    let params = config.values.iter().map(|(name, value)| {
        let typed = parameters.get(name).map(|parameter| value_json(parameter, value));
        (name.clone(), typed.unwrap_or_else(|| json!(value)))
    });
    json!({
        "task": open.token(task),
        "config": pair.config.0,
        "params": Map::from_iter(params),
        "is_default": Some(pair.config) == job.default_config,
        "args": config.args,
        "instance": job.instance(pair.instance).path.to_string_lossy(),
        "seed": open.seed_of(task),
        "cap": task.cap.secs(),
    })
}
