//! What a new job takes from an earlier one, and why it leaves the rest.

use crate::job::Cpu;
use std::collections::BTreeMap;
use std::fmt;

/// The reason why a run of an earlier job is not reused.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Left {
    /// No run of the earlier job can be reused, for this reason.
    Refused(String),
    /// The run failed. It is measured again if it is needed.
    Failed,
    /// The new job does not have its configuration.
    OtherConfig,
    /// The new job does not have its instance with that content and seed.
    OtherInstance,
    /// Another reused run of the same pair says at least as much about its runtime.
    Known,
}

impl fmt::Display for Left {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Left::Refused(reason) => reason,
            Left::Failed => "a failure is measured again",
            Left::OtherConfig => "this job has no configuration with those arguments",
            Left::OtherInstance => "this job has no instance with that content and seed",
            Left::Known => "other runs that are taken tell as much",
        })
    }
}

/// What is taken from one earlier job. All slices of a pair count as one run.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Taken {
    /// The number of finished runs that are reused.
    pub finished: u64,
    /// The number of unfinished runs that are reused. Their times are lower bounds.
    pub lower_bounds: u64,
    /// The total time of all reused runs.
    pub cpu: Cpu,
    /// The number of configurations that stay disqualified.
    pub disqualified: usize,
    /// The number of runs that are not reused, for each reason.
    pub left: BTreeMap<Left, u64>,
    /// How many runs were repeated as spot checks.
    pub spot_checks: usize,
    /// The median ratio of new time to old time among the spot checks, if there were any.
    pub ratio: Option<f64>,
}
