//! The speed-up of a job's answer over the defaults, as its result states it.

use super::confirmation::Confirmation;
use crate::comparison::Comparison;
use crate::job::Job;
use crate::search::PairedRuns;
use serde::{Deserialize, Serialize};

/// The defaults' mean runtime over the answer's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Speedup {
    /// An estimate, from the runs by which the answer was chosen.
    pub training: Option<f64>,
    /// How many of those both have run.
    pub training_instances: usize,
    /// The ratio in fresh pairs of runs on the test instances.
    pub test: Option<f64>,
    /// The 95 % interval of the [confirmation](crate::Summary::confirmation), which is that of `test`
    /// if the job has test instances.
    pub interval: Option<[f64; 2]>,
    /// How many test instances both have run.
    pub test_instances: usize,
    /// How many are still to run.
    pub untested: usize,
    /// On how many the answer has failed or reached the cap, which counts as the cap.
    pub answer_misses: usize,
    /// On how many the defaults have failed. Those are left out of the ratio, and if they are the
    /// most there is none.
    pub default_failures: usize,
}

impl Speedup {
    /// `pairs` are those that `confirmation` rests on.
    pub(super) fn new(
        job: &Job,
        is_default: bool,
        training: &Comparison,
        pairs: Option<(&PairedRuns, &Confirmation)>,
    ) -> Speedup {
        let (tests, training_instances) = (job.test_ids().len(), training.telling_runs());
        let speedup =
            Speedup { training: training.speedup, training_instances, ..Speedup::default() };
        if is_default {
            let (test, interval) = (tests > 0).then_some((1.0, [1.0, 1.0])).unzip();
            return Speedup { training: Some(1.0), test, interval, ..speedup };
        }
        let Some((runs, confirmation)) = pairs else {
            return Speedup { untested: tests, ..speedup };
        };
        if tests == 0 {
            return Speedup { interval: confirmation.interval, ..speedup };
        }
        // The first round visits each test instance once.
        let test_instances = runs.instances.len().min(tests);
        let per_round = |count: usize| (count * test_instances).div_ceil(confirmation.pairs.max(1));
        Speedup {
            test: confirmation.speedup,
            interval: confirmation.interval,
            test_instances,
            untested: tests - test_instances,
            answer_misses: per_round(confirmation.timeouts[0] + confirmation.failures[0]),
            default_failures: per_round(confirmation.failures[1]),
            ..speedup
        }
    }
}
