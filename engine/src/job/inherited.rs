//! What a job has from earlier jobs, besides the runs at the start of its log.

use super::{ConfigId, Cpu, InstanceId, Job, Limits, Pair};
use crate::encoding::record;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Stands for an instance's content or, where there is none to go by, for its name.
pub(crate) type ContentId = [u8; 16];

/// Stored by position, so it cannot change.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Inherited {
    /// The [digest](Job::digest) of the job as it was asked for, before it got new draws.
    pub asked: Option<[u8; 32]>,
    /// The time of the runs taken.
    pub cpu: Cpu,
    /// The solver's seeds on the instances that keep those of an earlier job.
    pub seeds: BTreeMap<InstanceId, u32>,
    /// Each with what it did. The instance is the first where this job lacks the one at fault.
    pub disqualified: Vec<(Pair, String)>,
    /// An earlier winner, and its mean.
    pub winner: Option<(ConfigId, Cpu)>,
    /// The files on which earlier jobs chose, and on which this one does not.
    pub chosen_on: Vec<ContentId>,
    /// What limits the trust in any result.
    pub warnings: Vec<String>,
}

impl Job {
    /// Covers all but the limits and the checker's files, which may change.
    pub(crate) fn digest(&self) -> [u8; 32] {
        let fixed = Job { limits: Limits::default(), checker_files: Vec::new(), ..self.clone() };
        blake3::hash(&record::encode(&fixed)).into()
    }
}
