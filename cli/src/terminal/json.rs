//! The result's JSON. Scripts depend on these names: add fields, and never change one.

use super::{answer, next};
use crate::analysis::gain::Gain;
use crate::scenario::options::Named;
use leaps_engine::{Best, Confirmation, Cpu, State, Summary, Warning};
use serde_json::{Map, Value, json};
use std::path::Path;

pub(crate) fn state_name(state: State) -> &'static str {
    match state {
        State::Running => "running",
        State::Interrupted => "interrupted",
        State::Certified => "certified",
        State::Uncertified => "uncertified",
    }
}

/// For a job with no folder of its own to speak of.
pub(crate) fn summary(summary: &Summary) -> Value {
    result(summary, &Gain::of(summary, None), None)
}

fn best(best: &Best) -> Value {
    json!({
        "index": best.config.0,
        "args": best.args,
        "capped_mean": best.capped_mean.secs(),
        "runs": best.runs,
        "capped_runs": best.capped_runs,
        "failed_runs": best.failed_runs,
        "params": by_name(&best.params),
        "changes": best.changes.as_deref().map(answer::all_of),
        "effects": best.changes.as_ref().map(|changes| Value::from_iter(
            changes.iter().map(|change| json!({"args": change.args, "factor": change.effect}))
        )),
        "changes_suffice": best.changes_suffice,
        "changed": by_name(&best.changed),
        "is_prediction": best.is_prediction,
    })
}

fn by_name(values: &[(String, String)]) -> Map<String, Value> {
    values.iter().map(|(name, value)| (name.clone(), json!(value))).collect()
}

fn confirmation(pairs: &Confirmation) -> Value {
    let sides = |[answer, defaults]: [usize; 2]| json!({"answer": answer, "defaults": defaults});
    json!({
        "speedup": pairs.speedup,
        "interval": pairs.interval,
        "pairs": pairs.pairs,
        "files": pairs.files,
        "on_test_files": pairs.is_on_test_files,
        "claim": if pairs.is_about_other_files { "files_like_these" } else { "these_files" },
        "fresh_seeds": pairs.has_fresh_seeds,
        "cap": pairs.cap.secs(),
        "time_ratio": pairs.time_ratio,
        "timeouts": sides(pairs.timeouts),
        "failures": sides(pairs.failures),
        "gap": pairs.gaps.and_then(|gaps| gaps.means).map(|[answer, defaults]| json!({"answer": answer, "defaults": defaults})),
        "without_gap": pairs.gaps.map(|gaps| sides(gaps.missing)),
        "finished_mean": pairs.finished_means.map(|[answer, defaults]| json!({"answer": answer, "defaults": defaults})),
        "time_to_know": pairs.time_to_know.map(Cpu::secs),
    })
}

pub(crate) fn result(summary: &Summary, gain: &Gain, dir: Option<&Path>) -> Value {
    let steps = dir.map_or(Vec::new(), |dir| next::steps(summary, gain, dir));
    let tested = gain.tested.as_ref();
    let (settings, cpu) = (&summary.settings, &summary.cpu);
    json!({
        "state": if summary.is_finished() { "finished" } else { state_name(summary.state) },
        "reason": summary.reason,
        "strategy": settings.strategy.name(),
        "best": summary.best.as_ref().map(best),
        "speedup": summary.speedup.or(tested.map(|_| Default::default())).map(|speedup| json!({
            "training": speedup.training,
            "training_at_least": summary.training_speedup_is_lower_bound,
            "test": tested.map(|it| it.factor),
            "confirmed": gain.confirmed(),
            "interval": gain.confirmation.as_ref().map_or(tested.and_then(|it| it.interval), |pairs| pairs.interval),
            "pairs": gain.confirmation.as_ref().map_or(0, |pairs| pairs.pairs),
            "test_interval": tested.and_then(|it| it.interval),
            "training_instances": speedup.training_instances,
            "test_instances": tested.map_or(speedup.test_instances, |it| it.instances),
            "from_validation": tested.is_some_and(|it| it.is_validation),
            "answer_misses": speedup.answer_misses,
            "default_failures": speedup.default_failures,
        })),
        "confirmation": gain.confirmation.as_ref().map(confirmation),
        "best_guess": summary.best_guess.as_ref().map(|guess| json!({
            "index": guess.config.0,
            "changes": guess.changes,
            "estimate": guess.estimate,
            "confirmation": guess.confirmation.as_ref().map(confirmation),
        })),
        "shorter": Value::from_iter(summary.shorter.iter().map(|shorter| json!({"changes": shorter.changes, "speedup": shorter.speedup}))),
        "certify": settings.certify.name(),
        "tau": summary.tau.map(Cpu::secs),
        "epsilon": summary.epsilon,
        "delta": settings.delta,
        "penalty": settings.penalty,
        "zeta": settings.zeta,
        "gamma": summary.gamma,
        "certificate": summary.certificate().map(|certificate| json!({
            "epsilon": certificate.epsilon,
            "delta": certificate.delta,
            "tau": certificate.tau.secs(),
            "failure_probability": certificate.failure_probability,
            "sentence": certificate.sentence,
            "in_everyday_words": certificate.in_everyday_words,
        })),
        "advice": summary.advice.map(|it| json!({"strategy": it.strategy.map(Named::name), "delta": it.delta, "may_raise_cutoff": it.may_raise_cutoff})),
        "measure": settings.measure.name(),
        "stopping": settings.stopping.name(),
        "as_published": settings.as_published,
        "draw": settings.draw.name(),
        "seed": settings.seed,
        "phase": summary.phase,
        "theta": summary.theta.map(Cpu::secs),
        "stage": summary.stage,
        "paused": summary.paused,
        "configurations": summary.configs,
        "explored": summary.explored,
        "own_budget": summary.own_budget.map(Cpu::secs),
        "instances": summary.instances,
        "settled": summary.settled,
        "workers": summary.workers,
        "slices": summary.slices,
        "suspended": summary.suspended,
        "suspended_memory": summary.suspended_memory,
        "cpu": {
            "spent": cpu.spent.secs(),
            "saved_by_resume": cpu.saved_by_resume.secs(),
            "lost": cpu.lost.secs(),
            "reused": cpu.reused.secs(),
        },
        "paper_cost": summary.paper_cost,
        "wall": summary.wall.as_secs_f64(),
        "time_left": summary.remaining.map(|left| left.as_secs_f64()),
        "failed_runs": summary.failed_runs,
        "disqualified": summary.disqualified,
        "drift": summary.drift,
        "noise": summary.noise,
        "warnings": summary.warnings,
        "warning_kinds": Value::from_iter(summary.warning_values.iter().map(Warning::kind)),
        "next": Value::from_iter(steps.into_iter().map(|step| step.command)),
    })
}
