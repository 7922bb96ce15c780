//! The parameters' effects, as a short list and as JSON.

use super::output::grouped;
use crate::analysis::effects::{Effect, Effects, Group};
use crate::analysis::interactions::Interaction;
use crate::formats::printable;
use serde_json::{Value, json};

const MOST_PARAMETERS: usize = 5;
pub(crate) const TOO_FEW: &str =
    "No parameter differs between the configurations that have been measured.";

pub(super) fn as_text(effects: &Effects) -> String {
    if effects.parameters.is_empty() {
        return TOO_FEW.to_owned();
    }
    let mut lines = vec!["Which parameters matter, with their values' mean ratios:".to_owned()];
    lines.extend(effects.parameters.iter().take(MOST_PARAMETERS).map(line));
    if let left_out @ 1.. = effects.parameters.len().saturating_sub(MOST_PARAMETERS) {
        lines.push(format!("--json lists the other {}.", grouped(left_out as u64)));
    }
    if !effects.interactions.is_empty() {
        lines.push("The strongest interactions:".to_owned());
        lines.extend(
            effects.interactions.iter().map(|it| format!("  {}", interaction(it, effects))),
        );
    }
    lines.join("\n")
}

pub(crate) fn strength(effect: &Effect) -> String {
    match effect.factor {
        ..1.005 => "makes no difference that stands out".to_owned(),
        factor => format!("changes the time by up to {factor:.2}×"),
    }
}

pub(crate) fn interaction(it: &Interaction, effects: &Effects) -> String {
    let [first, second] = it.parameters.map(|at| {
        let effect = &effects.parameters[at];
        let value = effect.groups.iter().find(|group| group.has_winner).map(label);
        format!("{} = {}", effect.name, value.unwrap_or_default())
    });
    let (with, without) = (it.with, it.without);
    printable(&format!(
        "{first} is {with:.2}× as fast as its other values when {second}, and {without:.2}× otherwise."
    ))
}

pub(super) fn interactions_as_json(effects: &Effects) -> Value {
    let entry = |it: &Interaction| {
        let names = it.parameters.map(|at| &effects.parameters[at].name);
        json!({"parameters": names, "factor": it.strength(), "with": it.with, "without": it.without})
    };
    effects.interactions.iter().map(entry).collect()
}

fn line(effect: &Effect) -> String {
    let by_ratio = |a: &&Group, b: &&Group| a.ratio.total_cmp(&b.ratio);
    let ends = [
        ("fastest", effect.groups.iter().min_by(by_ratio)),
        ("slowest", effect.groups.iter().max_by(by_ratio)),
    ];
    let mut line = format!("  {} {}", effect.name, strength(effect));
    for (end, group) in ends {
        line.extend(group.map(|group| format!("; {end} {} ({:.2}×)", label(group), group.ratio)));
    }
    printable(&line)
}

pub(crate) fn label(group: &Group) -> String {
    match (&group.value, &group.up_to) {
        (None, _) => "(not set)".to_owned(),
        (Some(value), None) => value.clone(),
        (Some(first), Some(last)) => format!("{first} to {last}"),
    }
}

pub(super) fn as_json(effects: &Effects) -> Value {
    let value = |group: &Group| {
        json!({
            "value": group.value,
            "up_to": group.up_to,
            "ratio": group.ratio,
            "configurations": group.configs(),
            "winner": group.has_winner,
        })
    };
    let entry = |effect: &Effect| {
        let values = Value::from_iter(effect.groups.iter().map(value));
        json!({"name": effect.name, "factor": effect.factor, "explains": effect.share, "values": values})
    };
    effects.parameters.iter().map(entry).collect()
}
