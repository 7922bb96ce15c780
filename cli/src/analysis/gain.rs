//! A leader's speed-up over the defaults, from the job's own runs or from a validation of it.

use super::validation;
use leaps_engine::{History, Job, State, Summary};
use std::collections::HashSet;
use std::path::Path;

#[derive(Default)]
pub(crate) struct Gain {
    /// On the instances on which the leader was chosen, and how many those are.
    pub training: Option<(f64, usize)>,
    pub tested: Option<Tested>,
}

/// On instances that played no part in the choice.
pub(crate) struct Tested {
    pub factor: f64,
    pub interval: Option<[f64; 2]>,
    pub instances: usize,
    /// Whether `leaps validate` has measured it, and not the job.
    pub is_validation: bool,
}

impl Gain {
    /// `dir` is the job's folder, if it has one.
    pub(crate) fn of(summary: &Summary, dir: Option<&Path>) -> Gain {
        let speedup = summary.speedup.unwrap_or_default();
        let (interval, instances) = (speedup.interval, speedup.test_instances);
        let own =
            speedup.test.map(|factor| Tested { factor, interval, instances, is_validation: false });
        Gain {
            training: speedup.training.map(|factor| (factor, speedup.training_instances)),
            tested: own.or_else(|| validated(summary, dir?)),
        }
    }
}

/// The largest finished validation of this leader against the defaults, on other instances.
fn validated(summary: &Summary, dir: &Path) -> Option<Tested> {
    // Reading a job takes a while, and a running one's leader is not for long.
    validation::folders(dir).next().filter(|_| summary.state != State::Running)?;
    let (tuned, best) = (History::read(dir).ok()?, summary.best.as_ref()?);
    let default = tuned.job().default_config.map(|id| &tuned.job().configs[id.index()].args);
    let trained: HashSet<_> = tuned.job().instances.iter().map(|it| &it.path).collect();
    let is_fair = |job: &Job| {
        matches!(&job.configs[..], [winner, baseline]
            if winner.args == best.args && default.map_or(baseline.args.is_empty(), |it| baseline.args == *it))
            && job.instances.iter().all(|it| !trained.contains(&it.path))
    };
    let histories = validation::folders(dir).filter_map(|dir| History::read(dir).ok());
    let results =
        histories.filter(|it| is_fair(it.job())).filter_map(|it| validation::compare(&it));
    let sound =
        results.filter(|it| it.complete && !it.winner.disqualified && !it.default.disqualified);
    let tested = sound.filter_map(|it| {
        let (factor, interval, instances) = (it.speedup?, it.interval, it.instances);
        Some(Tested { factor, interval, instances, is_validation: true })
    });
    tested.max_by_key(|it| it.instances)
}
