//! A leader's speed-up over the defaults, from the job's own runs or from a validation of it.

use super::validation;
use leaps_engine::{Confirmation, History, Job, State, Summary};
use std::collections::HashSet;
use std::path::Path;

#[derive(Default)]
pub(crate) struct Gain {
    /// On the instances on which the leader was chosen, and how many those are.
    pub training: Option<(f64, usize)>,
    pub tested: Option<Tested>,
    /// The fresh pairs of the job itself or, if it has none, of that validation.
    pub confirmation: Option<Confirmation>,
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
        let validated =
            if own.is_none() { dir.and_then(|dir| validated(summary, dir)) } else { None };
        let (validation, pairs) = validated.unzip();
        Gain {
            training: speedup.training.map(|factor| (factor, speedup.training_instances)),
            tested: own.or(validation),
            confirmation: summary.confirmation.clone().or(pairs.flatten()),
        }
    }

    pub(crate) fn confirmed(&self) -> Option<f64> {
        self.confirmation.as_ref()?.speedup
    }
}

/// The largest finished validation of this leader against the defaults, on other instances.
fn validated(summary: &Summary, dir: &Path) -> Option<(Tested, Option<Confirmation>)> {
    // Reading a job takes a while, and a running one's leader is not for long.
    if summary.state == State::Running || validation::folders(dir).next().is_none() {
        return None;
    }
    let tuned = History::read(dir).ok()?;
    let best = validation::recommended(&tuned)?;
    let default = tuned.job().default_config.map(|id| &tuned.job().configs[id.index()].args);
    let trained: HashSet<_> = tuned.job().instances.iter().map(|it| &it.path).collect();
    let is_fair = |job: &Job| {
        matches!(&job.configs[..], [winner, baseline]
            if winner.args == best.args && default.map_or(baseline.args.is_empty(), |it| baseline.args == *it))
            && job.instances.iter().all(|it| !trained.contains(&it.path))
    };
    let histories = validation::folders(dir).filter_map(|dir| History::read(dir).ok());
    let tested = histories.filter(|history| is_fair(history.job())).filter_map(|history| {
        let found = validation::compare(&history)?;
        let tested = Tested {
            factor: found.speedup?,
            interval: found.interval,
            instances: found.instances,
            is_validation: true,
        };
        let is_sound = found.complete && !found.winner.disqualified && !found.default.disqualified;
        is_sound.then(|| (tested, history.summary().confirmation.clone()))
    });
    tested.max_by_key(|(tested, _)| tested.instances)
}
