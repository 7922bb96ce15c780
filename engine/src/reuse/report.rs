//! What a new job takes from an earlier one, and why it leaves the rest.

use crate::job::Cpu;
use std::collections::BTreeMap;
use std::fmt;

/// Why a run is not taken.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Left {
    /// No run of its job holds, for this reason.
    Refused(String),
    /// It failed, and is measured again if it is needed.
    Failed,
    /// The new job does not have its configuration.
    OtherConfig,
    /// The new job does not have its instance with that content and seed.
    OtherInstance,
    /// Another run of the same pair tells as much.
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
    /// The finished runs.
    pub finished: u64,
    /// The unfinished ones, whose times are lower bounds.
    pub lower_bounds: u64,
    /// The time of both.
    pub cpu: Cpu,
    /// The configurations that stay disqualified.
    pub disqualified: usize,
    /// The other runs, counted by reason.
    pub left: BTreeMap<Left, u64>,
    /// How many runs were repeated as spot checks.
    pub spot_checks: usize,
    /// The median of their new times over the old.
    pub ratio: Option<f64>,
}
