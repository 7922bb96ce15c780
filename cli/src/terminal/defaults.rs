//! The comparison with the solver's defaults, in words and as JSON.

use super::output::counted;
use crate::analysis::defaults::{Defaults, gains_and_losses};
use leaps_engine::{ComparedRuns, Comparison, Job, Measure, RunEnd, Side};
use serde_json::{Value, json};

pub(super) fn as_text(defaults: &Defaults, job: &Job, role: &str) -> String {
    let facts = facts(defaults, job, role);
    let Defaults::Compared(_, comparison) = defaults else { return facts };
    format!("{facts}\n{} {}", verdict(comparison, job, role), caveat(role))
}

/// The two means, or why there are none.
pub(crate) fn facts(defaults: &Defaults, job: &Job, role: &str) -> String {
    match defaults {
        Defaults::NotCandidate => "The solver's defaults were not among the candidates.".to_owned(),
        Defaults::AreWinner => format!("The {role} is the solver's default configuration."),
        Defaults::Disqualified(config) => {
            format!("The defaults (configuration {}) gave a wrong answer.", config.0)
        }
        Defaults::NothingShared => {
            format!("The defaults and the {role} have no instance in common yet.")
        }
        Defaults::Compared(config, comparison) => format!(
            "On the {} that both have run, with times capped at {}, the {role}'s mean is {} and \
             that of the defaults (configuration {}) is {}.",
            counted(comparison.runs.len() as u64, "instance"),
            comparison.cap.rounded_up(),
            mean(comparison.candidate, job),
            config.0,
            mean(comparison.baseline, job)
        ),
    }
}

fn mean(side: Side, job: &Job) -> String {
    let [low, high] = [side.mean, side.highest_mean].map(|cost| job.search.measure.describe(cost));
    if low == high { low } else { format!("between {low} and {high}") }
}

pub(crate) fn verdict(comparison: &Comparison, job: &Job, role: &str) -> String {
    let Some(speedup) = comparison.speedup else {
        return "Too many runs failed or were cut short to say more.".to_owned();
    };
    let factor = super::speedup::factor(speedup, comparison.is_lower_bound);
    let has_gaps =
        comparison.runs.iter().any(|runs| runs.baseline.gap.or(runs.candidate.gap).is_some());
    match job.search.measure {
        Measure::Reported => format!("The defaults report {factor} the {role}'s cost."),
        _ if has_gaps => format!(
            "The defaults have {factor} the {role}'s score, in which each per cent of gap counts as one more cutoff."
        ),
        _ => format!("The defaults take {factor} the {role}'s time."),
    }
}

pub(crate) fn caveat(role: &str) -> String {
    format!("That is an estimate, since the same runs chose the {role}.")
}

pub(super) fn as_json(defaults: &Defaults) -> Value {
    let (state, compared) = match defaults {
        Defaults::NotCandidate => ("not_candidate", None),
        Defaults::AreWinner => ("winner", None),
        Defaults::Disqualified(_) => ("disqualified", None),
        Defaults::NothingShared => ("nothing_shared", None),
        Defaults::Compared(_, comparison) => ("compared", Some(comparison)),
    };
    let range = |side: Side| json!({"low": side.mean, "high": side.highest_mean});
    let speedup = compared.and_then(|both| both.speedup);
    json!({
        "state": state,
        "instances": compared.map(|both| both.runs.len()),
        "cap": compared.map(|both| both.cap.secs()),
        "winner_mean": compared.map(|both| range(both.candidate)),
        "default_mean": compared.map(|both| range(both.baseline)),
        "speedup": speedup,
        "at_least": speedup.and(compared).map(|both| both.is_lower_bound),
    })
}

pub(super) fn extremes_as_json(defaults: &Defaults, job: &Job) -> Value {
    let Defaults::Compared(_, comparison) = defaults else { return Value::Null };
    let entry = |runs: ComparedRuns| {
        json!({
            "instance": runs.instance.0,
            "name": job.instance(runs.instance).path.to_string_lossy(),
            "default": runs.baseline.cost,
            "default_finished": runs.baseline.end == RunEnd::Finished,
            "winner": runs.candidate.cost,
            "winner_finished": runs.candidate.end == RunEnd::Finished,
        })
    };
    let [gains, losses] =
        gains_and_losses(comparison).map(|all| Value::from_iter(all.into_iter().map(entry)));
    json!({"gains": gains, "losses": losses})
}
