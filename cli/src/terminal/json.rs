//! The result's JSON. Scripts depend on these names: add fields, and never change one.

use super::answer;
use crate::scenario::options::Named;
use leaps_engine::{Cpu, State, Summary};
use serde_json::{Map, Value, json};

pub(crate) fn state_name(state: State) -> &'static str {
    match state {
        State::Running => "running",
        State::Interrupted => "interrupted",
        State::Certified => "certified",
        State::Uncertified => "uncertified",
    }
}

pub(crate) fn summary(summary: &Summary) -> Value {
    let (settings, cpu) = (&summary.settings, &summary.cpu);
    json!({
        "state": state_name(summary.state),
        "reason": summary.reason,
        "strategy": settings.strategy.name(),
        "best": summary.best.as_ref().map(|best| json!({
            "index": best.config.0,
            "args": best.args,
            "capped_mean": best.capped_mean.secs(),
            "failed_runs": best.failed_runs,
            "params": Map::from_iter(best.params.iter().map(|(name, value)| (name.clone(), json!(value)))),
            "changes": best.changes.as_deref().map(answer::all_of),
            "effects": best.changes.as_ref().map(|changes| Value::from_iter(
                changes.iter().map(|change| json!({"args": change.args, "factor": change.effect}))
            )),
            "changes_suffice": best.changes_suffice,
        })),
        "speedup": summary.speedup.map(|speedup| json!({
            "training": speedup.training,
            "test": speedup.test,
            "interval": speedup.interval,
            "training_instances": speedup.training_instances,
            "test_instances": speedup.test_instances,
            "answer_misses": speedup.answer_misses,
            "default_failures": speedup.default_failures,
        })),
        "tau": summary.tau.map(Cpu::secs),
        "epsilon": summary.epsilon,
        "delta": settings.delta,
        "zeta": settings.zeta,
        "gamma": summary.gamma,
        "certificate": summary.certificate().map(|certificate| json!({
            "epsilon": certificate.epsilon,
            "failure_probability": certificate.failure_probability,
            "sentence": certificate.sentence,
        })),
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
        "warnings": summary.warnings,
    })
}
