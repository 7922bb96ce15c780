//! The comparison with the solver's defaults, in words and as JSON.

use super::output::counted;
use crate::analysis::defaults::{Defaults, Extreme, MeanRange, Speedup};
use leaps_engine::{Cpu, Job};
use serde_json::{Value, json};

pub(super) fn as_text(defaults: &Defaults, role: &str) -> String {
    let facts = facts(defaults, role);
    let Defaults::Compared(comparison) = defaults else { return facts };
    format!("{facts}\n{} {}", verdict(comparison.speedup, role), caveat(role))
}

/// The two means, or why there are none.
pub(crate) fn facts(defaults: &Defaults, role: &str) -> String {
    match defaults {
        Defaults::NotCandidate => "The solver's defaults were not among the candidates.".to_owned(),
        Defaults::AreWinner => format!("The {role} is the solver's default configuration."),
        Defaults::Disqualified(config) => {
            format!("The defaults (configuration {}) gave a wrong answer.", config.0)
        }
        Defaults::NothingShared => {
            format!("The defaults and the {role} have no instance in common yet.")
        }
        Defaults::Compared(comparison) => format!(
            "On the {} that both have run, with times capped at {}, the {role}'s mean is {} and \
             that of the defaults (configuration {}) is {}.",
            counted(comparison.runs.len() as u64, "instance"),
            comparison.cap.rounded_up(),
            mean(comparison.winner_mean),
            comparison.config.0,
            mean(comparison.default_mean)
        ),
    }
}

fn mean(range: MeanRange) -> String {
    let [low, high] = [range.low, range.high].map(|secs| Cpu::from_secs(secs).to_string());
    if low == high { low } else { format!("between {low} and {high}") }
}

pub(crate) fn verdict(speedup: Option<Speedup>, role: &str) -> String {
    let factor = match speedup {
        None => return "Too many runs were cut short to say more.".to_owned(),
        Some(Speedup { factor, is_lower_bound: false }) => format!("{factor:.2}×"),
        Some(Speedup { factor, .. }) => {
            format!("at least {:.2}×", (factor * 100.0).floor() / 100.0)
        }
    };
    format!("The defaults take {factor} the {role}'s time.")
}

pub(crate) fn caveat(role: &str) -> String {
    format!("The {role} was chosen on these instances, which flatters it.")
}

pub(super) fn as_json(defaults: &Defaults) -> Value {
    let (state, compared) = match defaults {
        Defaults::NotCandidate => ("not_candidate", None),
        Defaults::AreWinner => ("winner", None),
        Defaults::Disqualified(_) => ("disqualified", None),
        Defaults::NothingShared => ("nothing_shared", None),
        Defaults::Compared(comparison) => ("compared", Some(comparison)),
    };
    let range = |mean: MeanRange| json!({"low": mean.low, "high": mean.high});
    let speedup = compared.and_then(|it| it.speedup);
    json!({
        "state": state,
        "instances": compared.map(|it| it.runs.len()),
        "cap": compared.map(|it| it.cap.secs()),
        "winner_mean": compared.map(|it| range(it.winner_mean)),
        "default_mean": compared.map(|it| range(it.default_mean)),
        "speedup": speedup.map(|it| it.factor),
        "at_least": speedup.map(|it| it.is_lower_bound),
    })
}

pub(super) fn extremes_as_json(defaults: &Defaults, job: &Job) -> Value {
    let Defaults::Compared(comparison) = defaults else { return Value::Null };
    let entry = |it: &Extreme| {
        json!({
            "instance": it.instance.0,
            "name": job.instance(it.instance).path.to_string_lossy(),
            "default": it.default.time.secs(),
            "default_finished": it.default.is_finished,
            "winner": it.winner.time.secs(),
            "winner_finished": it.winner.is_finished,
        })
    };
    let list = |all: &[Extreme]| Value::from_iter(all.iter().map(entry));
    json!({"gains": list(&comparison.gains), "losses": list(&comparison.losses)})
}
