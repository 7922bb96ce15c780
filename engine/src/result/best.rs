//! Describes a job's leader: its arguments, its changes and what each is worth, and its misses.

use super::summary::{Best, Change};
use super::timeouts::Misses;
use crate::comparison::Comparison;
use crate::job::{Config, ConfigId, Cpu, Job, Pair, Strategy};
use crate::runs::ledger::{Ledger, highest_cap};
use crate::runs::outcomes::Outcomes;
use crate::runs::score::Objective;
use crate::search::Standing;

/// A ratio on fewer instances is not worth showing.
const FEWEST_SHARED: usize = 3;

/// The list is searched for the effects of the changes only once the leg `has_ended`.
pub(super) fn describe(
    job: &Job,
    ledger: &Ledger,
    outcomes: &Outcomes,
    (id, capped_mean): (ConfigId, Cpu),
    standing: &Standing,
    has_ended: bool,
) -> Best {
    let config = job.config(id).unwrap_or_default().into_owned();
    let differences =
        if Some(id) == job.default_config { Vec::new() } else { job.differences(&config) };
    // Explore's pairs run the changes alone wherever that makes the same run.
    let changes_suffice = job.passes_only_changes
        || job.defaults_are_implicit
            && differences.iter().all(|change| !change.name.is_empty() && !change.args.is_empty())
            && (job.search.strategy != Strategy::Explore
                || differences.is_empty()
                || standing.pairs.as_ref().is_some_and(|pairs| pairs.configs[0] != id));
    let is_changed = |(name, _): &&(String, String)| {
        differences.iter().any(|change| {
            change.name == *name
                || change.name.is_empty()
                    && Config::new(&change.args).values.iter().any(|(own, _)| own == name)
        })
    };
    let changed = config.values.iter().filter(is_changed).cloned().collect();
    let modelled = |name: &str| {
        standing.effects.iter().find(|(own, _)| own == name).map(|(_, effect)| *effect)
    };
    let changes = differences
        .into_iter()
        .map(|change| Change { effect: modelled(&change.name), args: change.args });
    let mut changes: Vec<Change> = changes.collect();
    if has_ended && standing.effects.is_empty() && job.default_config.is_some() {
        measure_effects(job, ledger, (id, &config), standing.tau, &mut changes);
    }
    changes.sort_by(|a, b| b.effect.unwrap_or(0.0).total_cmp(&a.effect.unwrap_or(0.0)));
    let misses = Misses::of(ledger, id, standing.tau.unwrap_or(highest_cap(&job.limits)));
    Best {
        config: id,
        args: config.args,
        capped_mean,
        failed_runs: outcomes.failed_of(id),
        params: config.values,
        changes: Some(changes),
        changes_suffice,
        capped_runs: misses.capped as u64,
        runs: misses.runs as u64,
        changed,
        is_prediction: ledger
            .instances_of(id)
            .chain(ledger.search_copies_of(id))
            .all(|instance| !ledger.has_run(Pair { config: id, instance })),
    }
}

/// Measures each change by the listed configuration that has all of the leader's `changes` but
/// that one, and no other.
fn measure_effects(
    job: &Job,
    ledger: &Ledger,
    (id, leader): (ConfigId, &Config),
    tau: Option<Cpu>,
    changes: &mut [Change],
) {
    let longest = changes.iter().map(|change| change.args.len()).max().unwrap_or(0);
    let is_near = |other: &Config| {
        leader.args.iter().filter(|arg| !other.args.contains(arg)).nth(longest).is_none()
    };
    for (other, config) in (0..).map(ConfigId).zip(&job.configs) {
        if ledger.is_disqualified(other) || !is_near(config) {
            continue;
        }
        let own = job.differences(config);
        let mut lacking = (0..changes.len())
            .filter(|&at| own.iter().all(|change| change.args != changes[at].args));
        if let (Some(at), None, true) =
            (lacking.next(), lacking.next(), own.len() + 1 == changes.len())
        {
            let paired = Comparison::on_training(Objective::of(job), ledger, [id, other], tau);
            let enough = FEWEST_SHARED.min(job.instances.len());
            if paired.telling_runs() >= enough {
                changes[at].effect = paired.speedup;
            }
        }
    }
}
