//! Describes a job's leader: its arguments, its changes and what each is worth, and its misses.

use super::measurements::Measurements;
use super::misses::Misses;
use crate::comparison::{on_training, penalised_miss};
use crate::job::{Config, ConfigId, Cpu, Job};
use crate::result::summary::{Best, Change};
use crate::runs::ledger::{Ledger, highest_cap};
use crate::search::Standing;

/// A ratio on fewer instances is not worth showing.
const FEWEST_SHARED: usize = 3;

/// The list is searched for the effects of the changes only once the leg `has_ended`.
pub(super) fn best(
    job: &Job,
    measured: &Measurements,
    (id, capped_mean): (ConfigId, Cpu),
    standing: &Standing,
    has_ended: bool,
) -> Best {
    let (ledger, config) = (measured.ledger(), job.config(id).unwrap_or_default().into_owned());
    let differences =
        if Some(id) == job.default_config { Vec::new() } else { job.differences(&config) };
    let changes_suffice = job.defaults_are_implicit
        && differences.iter().all(|it| !it.name.is_empty() && !it.args.is_empty());
    let modelled = |name: &str| standing.effects.iter().find(|it| it.0 == name).map(|it| it.1);
    let changes =
        differences.into_iter().map(|it| Change { effect: modelled(&it.name), args: it.args });
    let mut changes: Vec<Change> = changes.collect();
    if has_ended && standing.effects.is_empty() && job.default_config.is_some() {
        measure_effects(job, ledger, (id, &config), standing.tau, &mut changes);
    }
    changes.sort_by(|a, b| b.effect.unwrap_or(0.0).total_cmp(&a.effect.unwrap_or(0.0)));
    let misses = Misses::of(job, ledger, id, standing.tau.unwrap_or(highest_cap(&job.limits)));
    Best {
        config: id,
        args: config.args,
        capped_mean,
        failed_runs: measured.failed_of(id),
        params: config.values,
        changes: Some(changes),
        changes_suffice,
        capped_runs: misses.capped as u64,
        runs: misses.runs as u64,
    }
}

/// From the listed configurations that have all of the leader's `changes` but one, and no other.
fn measure_effects(
    job: &Job,
    ledger: &Ledger,
    (id, leader): (ConfigId, &Config),
    tau: Option<Cpu>,
    changes: &mut [Change],
) {
    let longest = changes.iter().map(|change| change.args.len()).max().unwrap_or(0);
    let is_near = |other: &Config| {
        leader.args.iter().filter(|it| !other.args.contains(it)).nth(longest).is_none()
    };
    for (other, config) in (0..).map(ConfigId).zip(&job.configs) {
        if ledger.is_disqualified(other) || !is_near(config) {
            continue;
        }
        let own = job.differences(config);
        let mut lacking =
            (0..changes.len()).filter(|&at| own.iter().all(|it| it.args != changes[at].args));
        if let (Some(at), None, true) =
            (lacking.next(), lacking.next(), own.len() + 1 == changes.len())
        {
            let paired = on_training(ledger, [id, other], tau, penalised_miss(job));
            let enough = FEWEST_SHARED.min(job.instances.len());
            changes[at].effect = paired.ratio.filter(|_| paired.instances >= enough);
        }
    }
}
