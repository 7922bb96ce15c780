//! The strategies of `leaps figures` side by side, as text and as JSON.

use super::text::{columns, strategy_title};
use super::{json, output};
use crate::analysis::experiment::{COMPARED, Experiment, Trial};
use crate::scenario::options::Named;
use console::Term;
use leaps_engine::Cpu;
use serde_json::{Value, json};

pub(crate) const HEADINGS: [&str; 7] =
    ["Strategy", "Answer", "τ", "Regret", "Paper, restart", "Paper, resume", "CPU spent"];

pub(crate) fn row(experiment: &Experiment, trial: &Trial) -> [String; 7] {
    let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "–".to_owned());
    let time = Cpu::text_of;
    let (answer, cost) = (trial.answer(), trial.summary.paper_cost);
    [
        strategy_title(trial.strategy()).to_owned(),
        answer.map_or("none".to_owned(), |(best, _)| best.config.0.to_string()),
        or_dash(answer.map(|(_, tau)| tau.rounded_up())),
        or_dash(experiment.regret(trial).map(|regret| format!("{:.1} %", regret * 100.0))),
        or_dash(cost.map(|cost| time(cost.restart))),
        or_dash(cost.map(|cost| time(cost.resume))),
        trial.summary.cpu.spent.to_string(),
    ]
}

/// Why a strategy has no answer, and what limits the trust in one that it has.
pub(crate) fn remarks(experiment: &Experiment) -> Vec<String> {
    let of_trial = |trial: &Trial| -> Vec<String> {
        let reason = trial.summary.reason.iter().map(|why| format!("not certified: {why}"));
        let title = strategy_title(trial.strategy());
        reason.chain(trial.summary.warnings.clone()).map(|it| format!("{title}: {it}")).collect()
    };
    experiment.compared.iter().flat_map(of_trial).collect()
}

pub(crate) fn as_text(experiment: &Experiment) -> String {
    let mut rows = vec![HEADINGS.map(str::to_owned)];
    rows.extend(experiment.compared.iter().map(|trial| row(experiment, trial)));
    let lines = columns(&rows);
    if output::width(&Term::stdout()).is_none_or(|width| lines[0].chars().count() <= width) {
        return lines.join("\n");
    }
    let turned = |at: usize| {
        std::array::from_fn::<_, { COMPARED.len() + 1 }, _>(|row| rows[row][at].clone())
    };
    columns(&Vec::from_iter((0..HEADINGS.len()).map(turned))).join("\n")
}

pub(crate) fn as_json(experiment: &Experiment) -> Value {
    let compared = experiment.compared.iter().map(|trial| {
        let mut result = json::summary(&trial.summary);
        result["regret"] = experiment.regret(trial).into();
        result
    });
    let sweep = experiment.sweep.iter().map(|Trial { summary, .. }| {
        json!({
            "strategy": summary.settings.strategy.name(),
            "multiplier": summary.settings.growth(),
            "state": json::state_name(summary.state),
            "paper_cost": summary.paper_cost,
        })
    });
    json!({ "strategies": Value::from_iter(compared), "multipliers": Value::from_iter(sweep) })
}
