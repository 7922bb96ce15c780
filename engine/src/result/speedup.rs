//! The speed-up of a job's answer over the defaults, as its result states it.

use crate::comparison::{Comparison, test_cap};
use crate::job::{ConfigId, Cpu, Job, Pair};
use crate::runs::ledger::Ledger;
use crate::runs::score::Objective;
use serde::{Deserialize, Serialize};

/// The defaults' mean runtime over the answer's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Speedup {
    /// On the instances on which the answer was chosen, which flatters it.
    pub training: Option<f64>,
    /// How many of those both have run.
    pub training_instances: usize,
    /// On the test instances.
    pub test: Option<f64>,
    /// A 95 % interval for `test`, given two files or more.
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
    /// The test needs τ. Only a leg that `has_ended` gets an interval, which is slow to compute.
    pub(super) fn new(
        job: &Job,
        ledger: &Ledger,
        configs: [ConfigId; 2],
        training: &Comparison,
        tau: Option<Cpu>,
        has_ended: bool,
    ) -> Speedup {
        let (tests, training_instances) = (job.test_ids().len(), training.telling_runs());
        let speedup =
            Speedup { training: training.speedup, training_instances, ..Speedup::default() };
        if configs[0] == configs[1] {
            let (test, interval) = (tests > 0).then_some((1.0, [1.0, 1.0])).unzip();
            return Speedup { training: Some(1.0), test, interval, ..speedup };
        }
        let Some(tau) = tau else { return Speedup { untested: tests, ..speedup } };
        let cap = test_cap(job.limits.cutoff, tau);
        // Only the leading instances count, since later ones that are complete are the quick ones.
        let complete = job.test_order().into_iter().take_while(|&instance| {
            configs.iter().all(|&config| ledger.capped(Pair { config, instance }, cap).is_some())
        });
        let test = Comparison::new(Objective::of(job), ledger, configs, complete, cap);
        Speedup {
            test: test.speedup,
            interval: if has_ended { test.interval(job) } else { None },
            test_instances: test.runs.len(),
            untested: tests - test.runs.len(),
            answer_misses: test.candidate.timeouts + test.candidate.failures,
            default_failures: test.baseline.failures,
            ..speedup
        }
    }
}
