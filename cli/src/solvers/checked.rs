//! Adds to any adapter what a scenario may ask of all: checks of the answers, and unpacked inputs.

use super::Result;
use super::launcher::Launcher;
use super::os_text;
use super::placeholders::Values;
use super::replies::each_line;
use super::run_io::read_output;
use super::unpacking::Inputs;
use crate::formats::quoted;
use leaps_engine::{Adapter, Claims, Ended, Invocation, Run, Verdict};
use regex_lite::Regex;
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

/// The keys `expect`, `reject`, `answer`, `answer_tolerance` and `check`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Checks {
    pub expect: Option<Pattern>,
    pub reject: Option<Pattern>,
    pub answer: Option<Pattern>,
    pub tolerance: f64,
    pub checker: Option<Checker>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Checker {
    /// An absolute path.
    #[serde(with = "os_text")]
    pub program: PathBuf,
    pub args: Vec<String>,
}

/// A regular expression that is stored as its text.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Pattern(pub Regex);

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(text: String) -> Result<Pattern, String> {
        let refuse = |cause| format!("{} is not a regular expression: {cause}", quoted(&text));
        Regex::new(&text).map(Pattern).map_err(refuse)
    }
}

impl From<Pattern> for String {
    fn from(pattern: Pattern) -> String {
        pattern.0.as_str().to_owned()
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Pattern) -> bool {
        self.0.as_str() == other.0.as_str()
    }
}

pub(super) struct Checked {
    pub adapter: Box<dyn Adapter>,
    pub launcher: Option<Launcher>,
    pub checks: Checks,
    pub suspend: bool,
    /// `None` unless the scenario has `unpack = true`.
    pub unpacked: Option<Inputs>,
}

/// `run` as the solver and the checker see it: on the unpacked copy of its instance, if it has one.
fn on_input<'a>(mut run: Run<'a>, inputs: &'a mut Option<Inputs>) -> Result<Run<'a>> {
    if let Some(inputs) = inputs {
        run.instance = inputs.of(&run)?;
    }
    Ok(run)
}

/// What `find` makes of the last line of standard output that it knows, or else of standard error.
fn last_found(ended: &Ended<'_>, find: impl Fn(&str) -> Option<&str>) -> Result<Option<String>> {
    let mut last = None;
    for stream in [ended.stdout, ended.stderr] {
        let take = |line: &str| last = find(line).map(str::to_owned).or(last.take());
        read_output(stream, |output| each_line(output, take))?;
        if last.is_some() {
            break;
        }
    }
    Ok(last)
}

fn matching_line(ended: &Ended<'_>, pattern: &Pattern) -> Result<Option<String>> {
    last_found(ended, |line| pattern.0.is_match(line).then_some(line))
}

fn answer_in(ended: &Ended<'_>, pattern: &Pattern) -> Result<Option<String>> {
    last_found(ended, |line| Some(pattern.0.captures(line)?.get(1)?.as_str().trim()))
}

impl Checked {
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
            (_, Some(answer)) if answer_in(ended, answer)?.is_none() => missing("answer", answer),
            _ => None,
        })
    }
}

impl Adapter for Checked {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation> {
        self.adapter.command(&on_input(*run, &mut self.unpacked)?)
    }

    fn judge(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict> {
        Ok(match self.adapter.judge(run, ended)? {
            solved @ Verdict::Solved { .. } => self.fault(ended)?.map_or(solved, Verdict::crash),
            failed => failed,
        })
    }

    fn claims(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Claims> {
        let mut claims = self.adapter.claims(run, ended)?;
        if let Some(pattern) = &self.checks.answer {
            (claims.answer, claims.tolerance) = (answer_in(ended, pattern)?, self.checks.tolerance);
        }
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
}
