//! What a running job is doing, in plain words.

use super::output::{counted, is_verbose};
use crate::scenario::options::Named;
use leaps_engine::{Strategy, Summary};

/// Whether the job has yet to learn how much work it has.
pub(crate) fn is_early(summary: &Summary) -> bool {
    summary.remaining.is_none() || summary.stage == "scouting"
}

pub(crate) fn in_words(summary: &Summary) -> String {
    let settled = format!("{} of {} settled", summary.settled, summary.configs);
    let tried =
        summary.explored.map(|it| format!(", {} tried", counted(it as u64, "configuration")));
    let tried = tried.unwrap_or_default();
    let mut text = match summary.stage.as_str() {
        "ranking" | "scouting" => "trying each configuration briefly".to_owned(),
        "searching" if summary.settings.strategy == Strategy::LeapsAndBounds => {
            "measuring the most promising configurations".to_owned()
        }
        "searching" => format!("searching for faster settings{tried}"),
        "trimming" => format!("dropping the changes that do not help{tried}"),
        "measuring the finalist" => "taking the last measurements of the leader".to_owned(),
        "census" => "measuring the leader on every instance".to_owned(),
        "screening" => {
            "the leader misses too many instances; trying the others on those".to_owned()
        }
        "proving" | "auditing" if summary.delta.is_some() && summary.settings.penalty.is_none() => {
            format!("delta is out of reach; proving the leader for a larger one, {settled}")
        }
        "proving" | "auditing" | "checking" => {
            format!("checking that no rival is faster, {settled}")
        }
        "racing" => "racing the configurations".to_owned(),
        "measuring" => "running every configuration on every instance".to_owned(),
        "confirming" => "timing the answer and the defaults in fresh pairs".to_owned(),
        "testing" => "timing the answer and the defaults on the test instances".to_owned(),
        other => other.to_owned(),
    };
    if is_verbose() {
        text += &format!(" [{}]", in_detail(summary));
    }
    if summary.paused {
        text += " (paused)";
    }
    text
}

/// In the algorithm's own terms.
pub(crate) fn in_detail(summary: &Summary) -> String {
    let mut text = match (summary.phase, summary.theta) {
        (Some(phase), Some(theta)) => format!("phase {phase} (θ = {theta}), {}", summary.stage),
        _ => format!("{}, {}", summary.settings.strategy.name(), summary.stage),
    };
    text += &match summary.explored {
        Some(tried) if summary.settled == 0 => {
            format!(", {} tried", counted(tried as u64, "configuration"))
        }
        _ => format!(", {} of {} configurations settled", summary.settled, summary.configs),
    };
    if let Some(epsilon) = summary.epsilon.filter(|_| summary.settings.strategy.audits()) {
        text += &format!(", ε = {:.3} proved", (epsilon * 1e3 * (1.0 - 1e-12)).ceil().abs() / 1e3);
    }
    text
}
