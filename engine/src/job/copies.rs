//! Ids for further runs on an instance.
//!
//! The ledger holds one time for each pair, so a run that measures a configuration on an instance
//! again is made on a *copy* of the instance: an id of its own for the same file, with a fresh seed
//! if the solver takes one. Copy 0 is the instance itself. Hosts only ever see that one's id.

use super::{InstanceId, Job, Pair};

/// Each series has this many ids. No instance's own id is as high as the first of them.
const SERIES_SIZE: u32 = 1 << 30;

/// What a copy is for. The two series never share an id, so the search cannot see the pairs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Series {
    Search = 2,
    Pairs = 3,
}

/// The numbering of one job's copies.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Copies {
    /// The number of training instances that can be copied: none if every draw has a new seed.
    training: u32,
    first_test: u32,
    /// The number of ids that one copy of all instances takes.
    width: u32,
}

impl InstanceId {
    /// The series of which this is a copy, unless it is an instance's own id.
    pub(crate) fn series(self) -> Option<Series> {
        [Series::Search, Series::Pairs]
            .into_iter()
            .find(|&series| self.0 / SERIES_SIZE == series as u32)
    }
}

impl Job {
    pub(crate) fn copies(&self) -> Copies {
        let (training, tests) = (self.instance_count().unwrap_or(0) as u32, self.test_ids());
        Copies { training, first_test: tests.start, width: (training + tests.len() as u32).max(1) }
    }

    /// `pair` as a host sees it.
    pub(crate) fn original(&self, pair: Pair) -> Pair {
        Pair { instance: self.copies().original(pair.instance), ..pair }
    }
}

impl Copies {
    /// For a table, which has no test instances.
    pub(crate) fn of_table(instances: usize) -> Copies {
        Copies { training: instances as u32, first_test: instances as u32, width: instances as u32 }
    }

    /// Copy `number` of `instance`, unless the series has run out of ids.
    pub(crate) fn copy(
        self,
        series: Series,
        instance: InstanceId,
        number: u32,
    ) -> Option<InstanceId> {
        let Some(earlier) = number.checked_sub(1) else { return Some(instance) };
        let place =
            instance.0.checked_sub(self.first_test).map_or(instance.0, |test| self.training + test);
        let offset = earlier.checked_mul(self.width)?.checked_add(place)?;
        (offset < SERIES_SIZE).then(|| InstanceId(series as u32 * SERIES_SIZE + offset))
    }

    pub(crate) fn original(self, id: InstanceId) -> InstanceId {
        if id.series().is_none() {
            return id;
        }
        let place = id.0 % SERIES_SIZE % self.width;
        InstanceId(place.checked_sub(self.training).map_or(place, |test| self.first_test + test))
    }

    pub(crate) fn number(self, id: InstanceId) -> u32 {
        id.series().map_or(0, |_| 1 + id.0 % SERIES_SIZE / self.width)
    }
}

#[test]
fn a_copy_has_its_instances_file_and_a_seed_of_its_own() {
    use super::{Config, Instance, Seeds};
    for seeds in [Seeds::None, Seeds::PerFile(3), Seeds::Fresh] {
        let mut job =
            Job::new(vec![Config::default()], ["a", "b", "c", "d"].map(Instance::new).into());
        job.seeds = seeds;
        job.hold_out(0.5);
        let (copies, mut seen) = (job.copies(), std::collections::BTreeSet::new());
        for id in
            (0..job.instance_count().unwrap_or(0) as u32).chain(job.test_ids()).map(InstanceId)
        {
            for (series, number) in [(Series::Search, 1), (Series::Search, 900), (Series::Pairs, 1)]
            {
                let copy = copies.copy(series, id, number).unwrap();
                assert!(seen.insert(copy) && job.instance(copy) == job.instance(id));
                assert_eq!(
                    (copies.original(copy), copies.number(copy), copy.series()),
                    (id, number, Some(series))
                );
                assert_eq!(job.seed_of(copy) == job.seed_of(id), seeds == Seeds::None);
            }
            assert_eq!(copies.copy(Series::Search, id, u32::MAX), None);
        }
    }
}
