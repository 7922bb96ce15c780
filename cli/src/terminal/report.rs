//! A job's result followed by the findings about it, as text and as JSON.

use super::{defaults, effects, json, ranking, text, validation};
use crate::analysis::Findings;
use crate::analysis::gain::Gain;
use leaps_engine::History;
use serde_json::{Value, json};
use std::path::Path;

pub(crate) fn as_text(
    history: &History,
    findings: Option<&Findings>,
    gain: &Gain,
    dir: &Path,
) -> String {
    let mut parts = vec![text::summary(history.summary(), gain, Some(dir))];
    if let Some(findings) = findings {
        parts.push(defaults::as_text(
            &findings.defaults,
            history.job(),
            text::role(history.summary()),
        ));
        parts.extend(findings.validations.iter().map(validation::as_text));
        parts.push(ranking::as_text(&findings.ranking, history.job()));
        parts.push(effects::as_text(&findings.effects));
    }
    parts.join("\n\n")
}

/// Scripts depend on these names, and on those of each part: add fields, and never change one.
pub(crate) fn as_json(
    history: &History,
    findings: Option<&Findings>,
    gain: &Gain,
    dir: &Path,
) -> Value {
    let mut report = json::result(history.summary(), gain, Some(dir));
    report["defaults"] = findings.map(|it| defaults::as_json(&it.defaults)).into();
    report["validations"] = findings.map(|it| json!(it.validations)).into();
    report["ranking"] = findings.map(|it| ranking::as_json(&it.ranking, history.job())).into();
    report["parameters"] = findings.map(|it| effects::as_json(&it.effects)).into();
    report["interactions"] = findings.map(|it| effects::interactions_as_json(&it.effects)).into();
    report["by_instance"] =
        findings.map(|it| defaults::extremes_as_json(&it.defaults, history.job())).into();
    let curve = |it: &Findings| {
        Value::from_iter(it.best_so_far.iter().map(
            |step| json!({"cpu": step.spent.secs(), "index": step.config.0, "mean": step.mean}),
        ))
    };
    report["best_so_far"] = findings.map(curve).into();
    report
}
