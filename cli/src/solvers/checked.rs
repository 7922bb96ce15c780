//! Adds to any adapter what a scenario may ask of all: a build, checks of the answers, figures
//! from the output, and unpacked inputs.

use super::launcher::{Helper, Launcher};
use super::pattern::Pattern;
use super::placeholders::Values;
use super::replies::each_line;
use super::run_io::{last_lines, read_output};
use super::unpacking::Inputs;
use super::{Result, figures};
use crate::formats::quoted;
use crossbeam_channel::Sender;
use leaps_engine::{Adapter, Claims, Ended, Invocation, Run, Verdict};
use serde::{Deserialize, Serialize};
use std::path::Path;

/// The keys `expect`, `reject`, `answer`, `answer_tolerance`, `check`, `cost` and `gap`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Checks {
    pub expect: Option<Pattern>,
    pub reject: Option<Pattern>,
    pub answer: Option<Pattern>,
    pub tolerance: f64,
    pub checker: Option<Helper>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<Pattern>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub gap: Option<Pattern>,
}

pub(super) struct Checked {
    pub adapter: Box<dyn Adapter>,
    pub launcher: Option<Launcher>,
    pub checks: Checks,
    pub suspend: bool,
    pub reads_output: bool,
    /// `None` unless the scenario has `unpack = true`.
    pub unpacked: Option<Inputs>,
    /// Gets the end of what each run has printed.
    pub listener: Option<Sender<String>>,
}

/// `run` as the solver and the checker see it: on the unpacked copy of its instance, if it has one.
fn on_input<'a>(mut run: Run<'a>, inputs: &'a mut Option<Inputs>) -> Result<Run<'a>> {
    if let Some(inputs) = inputs {
        run.instance = inputs.of(&run)?;
    }
    Ok(run)
}

/// What `find` makes of the last line of standard output that it knows, or else of standard error.
fn last_found<T>(ended: &Ended<'_>, find: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
    let mut last = None;
    for stream in [ended.stdout, ended.stderr] {
        let take = |line: &str| last = find(line).or(last.take());
        read_output(stream, |output| each_line(output, take))?;
        if last.is_some() {
            break;
        }
    }
    Ok(last)
}

fn matching_line(ended: &Ended<'_>, pattern: &Pattern) -> Result<Option<String>> {
    last_found(ended, |line| pattern.0.is_match(line).then(|| line.to_owned()))
}

fn group_in(ended: &Ended<'_>, pattern: &Pattern) -> Result<Option<String>> {
    last_found(ended, |line| Some(pattern.0.captures(line)?.get(1)?.as_str().trim().to_owned()))
}

impl Checked {
    /// The run's cost or why it has none, if the scenario asks for one.
    fn cost(&self, ended: &Ended<'_>) -> Result<Option<Result<f64, String>>> {
        let Some(pattern) = &self.checks.cost else { return Ok(None) };
        Ok(Some(figures::cost(group_in(ended, pattern)?.as_deref(), pattern)))
    }

    fn show_output(&self, ended: &Ended<'_>) -> Result<()> {
        if let Some(listener) = &self.listener {
            let streams = [last_lines(ended.stdout)?, last_lines(ended.stderr)?];
            let _ = listener.send(streams.join("\n").trim_matches('\n').to_owned());
        }
        Ok(())
    }

    /// Why the output makes the run a failure, if it does.
    fn fault(&self, ended: &Ended<'_>) -> Result<Option<String>> {
        let Checks { expect, reject, answer, .. } = &self.checks;
        let missing = |key: &str, pattern: &Pattern| {
            Some(format!("no line of its output matches `{key}`, {}", quoted(pattern.0.as_str())))
        };
        if let Some(pattern) = reject
            && let Some(line) = matching_line(ended, pattern)?
        {
            return Ok(Some(format!("it printed {}, which matches `reject`", quoted(line.trim()))));
        }
        Ok(match (expect, answer) {
            (Some(expect), _) if matching_line(ended, expect)?.is_none() => {
                missing("expect", expect)
            }
            (_, Some(answer)) if group_in(ended, answer)?.is_none() => missing("answer", answer),
            _ => self.cost(ended)?.and_then(Result::err),
        })
    }
}

impl Adapter for Checked {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation> {
        self.adapter.command(&on_input(*run, &mut self.unpacked)?)
    }

    fn build(&mut self, run: &Run<'_>) -> Result<Option<Invocation>> {
        self.launcher.as_ref().map_or(Ok(None), |launcher| launcher.build(run))
    }

    fn gap(&mut self, _run: &Run<'_>, ended: &Ended<'_>) -> Result<Option<f64>> {
        self.show_output(ended)?;
        let Some(pattern) = &self.checks.gap else { return Ok(None) };
        last_found(ended, |line| figures::gap(line, pattern))
    }

    fn judge(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict> {
        self.show_output(ended)?;
        Ok(match self.adapter.judge(run, ended)? {
            solved @ Verdict::Solved { .. } => self.fault(ended)?.map_or(solved, Verdict::crash),
            failed => failed,
        })
    }

    fn claims(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Claims> {
        let mut claims = self.adapter.claims(run, ended)?;
        if let Some(pattern) = &self.checks.answer {
            (claims.answer, claims.tolerance) = (group_in(ended, pattern)?, self.checks.tolerance);
        }
        claims.cost = self.cost(ended)?.and_then(Result::ok);
        Ok(claims)
    }

    fn checker(&mut self, run: &Run<'_>, stdout: &Path) -> Result<Option<Invocation>> {
        let run = on_input(*run, &mut self.unpacked)?;
        let (Some(launcher), Some(checker)) = (&self.launcher, &self.checks.checker) else {
            return Ok(None);
        };
        let values = Values { stdout: Some(stdout), ..launcher.values(&run, run.instance) };
        launcher.beside(&checker.program, launcher.fill_in(&checker.args, values), values).map(Some)
    }

    fn can_suspend(&self) -> bool {
        self.suspend
    }

    fn reads_output(&self) -> bool {
        self.reads_output
    }
}
