//! A job's inputs, and the ids that number them with their seeds. Test instances come last.

use super::{Draw, InstanceId, Job, Stream, uniform};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::ops::Range;
use std::path::PathBuf;

/// One input of the solver.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Instance {
    /// The file, or any name that the adapter understands.
    #[serde(with = "crate::encoding::codec::os_path")]
    pub path: PathBuf,
    /// Whether `path` starts at the state folder, so that the file moves with the job.
    pub in_state_dir: bool,
    /// Further words for the adapter, such as an instance list's specifics.
    pub extra: Vec<String>,
    /// This instance's own seed, used when the job has [`Seeds::None`].
    pub seed: Option<u32>,
}

impl Instance {
    /// An instance with no seed and no further words.
    pub fn new(path: impl Into<PathBuf>) -> Instance {
        Instance { path: path.into(), in_state_dir: false, extra: Vec::new(), seed: None }
    }
}

/// The seeds that a randomised solver gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Seeds {
    /// The solver is deterministic, or each instance names its own seed.
    #[default]
    None,
    /// This many seeds for each file.
    PerFile(u32),
    /// A new seed for each draw.
    Fresh,
}

impl Job {
    /// The number of (file, seed) combinations, or `None` when every draw has a new seed. Test
    /// instances are not counted.
    pub fn instance_count(&self) -> Option<usize> {
        (self.seeds != Seeds::Fresh)
            .then(|| self.instances.len().saturating_mul(self.seeds_per_file()))
    }

    fn seeds_per_file(&self) -> usize {
        if let Seeds::PerFile(seeds) = self.seeds { seeds as usize } else { 1 }
    }

    /// The ids of the test instances, with their seeds.
    pub fn test_ids(&self) -> Range<u32> {
        let id = |number: usize| u32::try_from(number).unwrap_or(u32::MAX);
        let first = self.instance_count().unwrap_or(Self::MAX_PAIRS);
        let count = self.test_instances.len().saturating_mul(self.seeds_per_file());
        id(first)..id(first.saturating_add(count))
    }

    /// The instances that fresh pairs run on: the test instances, if there are any.
    pub(crate) fn paired_instances(&self) -> Range<u32> {
        let tests = self.test_ids();
        if tests.is_empty() { 0..tests.start } else { tests }
    }

    /// The position in [`Job::instances`] of the file behind `id`. A test instance's file is
    /// counted on from there, in [`Job::test_instances`].
    pub fn file_of(&self, id: InstanceId) -> usize {
        let id = if id.series().is_some() { self.copies().original(id) } else { id };
        match (self.seeds, self.search.draw) {
            (Seeds::None | Seeds::PerFile(_), _) => id.index() / self.seeds_per_file(),
            _ if id.index() >= Self::MAX_PAIRS => {
                self.instances.len() + id.index() - Self::MAX_PAIRS
            }
            (Seeds::Fresh, Draw::Cyclic) => id.index() % self.instances.len(),
            (Seeds::Fresh, Draw::Random) => {
                uniform(self.search.seed, Stream::Draws, id.0.into(), self.instances.len())
            }
        }
    }

    /// The input behind `id`, which may be a test instance. Panics if it is not the job's.
    pub fn instance(&self, id: InstanceId) -> &Instance {
        let file = self.file_of(id);
        self.instances
            .get(file)
            .unwrap_or_else(|| &self.test_instances[file - self.instances.len()])
    }

    /// The solver's seed on `id`, from 1 to 2³¹ − 2, unless the instance names its own.
    pub fn seed_of(&self, id: InstanceId) -> Option<u32> {
        const SEEDS: usize = i32::MAX as usize - 1;
        match self.seeds {
            Seeds::None => self.instance(id).seed,
            _ if self.inherited.seeds.contains_key(&id) => Some(self.inherited.seeds[&id]),
            _ => Some(1 + uniform(self.search.seed, Stream::Seeds, id.0.into(), SEEDS) as u32),
        }
    }

    /// Moves a random `share` of the files to the test instances, and at least one. Entries with
    /// the same path stay together, and at least one file stays. The search's seed decides.
    pub fn hold_out(&mut self, share: f64) {
        let mut paths: Vec<PathBuf> = self.instances.iter().map(|it| it.path.clone()).collect();
        paths.sort();
        paths.dedup();
        let held = ((share * paths.len() as f64).round() as usize)
            .max(1)
            .min(paths.len().saturating_sub(1));
        let ranks = (0..).map(|at| uniform(self.search.seed, Stream::Holdout, at, usize::MAX));
        let mut ranked: Vec<(usize, PathBuf)> = ranks.zip(paths).collect();
        ranked.sort();
        let held: BTreeSet<PathBuf> = ranked.into_iter().take(held).map(|(_, path)| path).collect();
        self.test_instances.extend(self.instances.extract_if(.., |it| held.contains(&it.path)));
    }
}
