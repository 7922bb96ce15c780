//! Seeded commits, and the state that they should give.

use crate::job::{Config, ConfigId, Cpu, Instance, InstanceId, Job, Pair};
use crate::runs::log::{
    Answer, Commit, Entry, FailureKind, Outcome, ProcessId, Records, Slice, Tally,
};
use crate::store::{Repair, Saved, Store, StoreError};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

pub(super) fn job() -> Job {
    Job::new(vec![Config::new(["-a=1"]), Config::new(["-a=2"])], vec![Instance::new("x.cnf")])
}

#[derive(Clone)]
pub(super) struct Model {
    pub entries: Vec<Entry>,
    pub records: Records,
    pub tally: Tally,
    rng: ChaCha8Rng,
}

impl Model {
    pub(super) fn new(seed: u64) -> Model {
        let rng = ChaCha8Rng::seed_from_u64(seed);
        Model { entries: Vec::new(), records: Records::new(), tally: Tally::default(), rng }
    }

    /// A new job in `dir` after this many commits, closed.
    pub(super) fn stored(dir: &Path, seed: u64, commits: usize) -> Model {
        let mut model = Model::new(seed);
        model.commit_to(&mut Store::create(dir, &job()).unwrap(), commits);
        model
    }

    pub(super) fn commit_to(&mut self, store: &mut Store, commits: usize) {
        (0..commits).for_each(|_| store.commit(&self.step()).unwrap());
    }

    /// A commit like a session's, and now and then a much larger one.
    pub(super) fn step(&mut self) -> Commit {
        let large = self.rng.random_ratio(1, 40);
        let entries = self.rng.random_range(1..if large { 300 } else { 4 });
        let key = match self.rng.random_range(0..60) {
            number @ 0..3 => vec![b'm'; number],
            number => vec![b's', number as u8],
        };
        let size = self.rng.random_range(0..if large { 20_000 } else { 100 });
        self.step_of(entries, &[(key, size)])
    }

    /// A commit of this many entries, the first a slice, and of records with these sizes.
    pub(super) fn step_of(&mut self, entries: usize, records: &[(Vec<u8>, usize)]) -> Commit {
        let entries: Vec<Entry> = (0..entries).map(|index| self.entry(index == 0)).collect();
        let mut bytes = |size| (0..size).map(|_| self.rng.random()).collect();
        let records: Records =
            records.iter().map(|(key, size)| (key.clone(), bytes(*size))).collect();
        self.entries.extend(&entries);
        self.records.extend(records.clone());
        Commit { entries, records, tally: self.tally }
    }

    fn entry(&mut self, must_be_slice: bool) -> Entry {
        let rng = &mut self.rng;
        let process = ProcessId { leg: rng.random_range(0..9), serial: self.tally.slices };
        match rng.random_range(0..20) {
            0 if !must_be_slice => return Entry::Released(process),
            1 if !must_be_slice => return Entry::Leg { leg: process.leg, unix_secs: rng.random() },
            _ => {}
        }
        let outcomes = [
            Outcome::Finished,
            Outcome::Suspended,
            Outcome::Lost,
            Outcome::Failed(FailureKind::Flood),
        ];
        let mut cpu = || Cpu::from_nanos(rng.random::<u64>() >> rng.random_range(0..64));
        let (from, to, own_cpu) = (cpu(), cpu(), cpu());
        self.tally.slices += 1;
        self.tally.suspended = rng.random();
        (self.tally.spent, self.tally.saved_by_resume, self.tally.lost) = (to, from, own_cpu);
        Entry::Slice(Slice {
            process,
            pair: Pair { config: ConfigId(rng.random()), instance: InstanceId(rng.random()) },
            from,
            to,
            outcome: outcomes[rng.random_range(0..outcomes.len())],
            answer: rng.random::<bool>().then_some(Answer::Unsolvable),
            own_cpu: rng.random::<bool>().then_some(own_cpu),
            recheck: rng.random(),
            at_millis: rng.random_range(0..1 << 30),
            fresh_seed: None,
        })
    }

    pub(super) fn has_log_of(&self, saved: &Saved) -> bool {
        saved.tally == self.tally && saved.log.entries().eq(self.entries.iter().copied())
    }

    pub(super) fn matches(&self, saved: &Saved) -> bool {
        self.has_log_of(saved) && saved.records == self.records
    }
}

/// Every file under `dir`, by its path from there.
pub(super) fn files(dir: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut found = BTreeMap::new();
    for entry in fs::read_dir(dir).unwrap().map(Result::unwrap) {
        let name = PathBuf::from(entry.file_name());
        if entry.path().is_dir() {
            found.extend(files(&entry.path()).into_iter().map(|(k, v)| (name.join(k), v)));
        } else {
            found.insert(name, fs::read(entry.path()).unwrap());
        }
    }
    found
}

/// A private folder that holds `files`.
pub(super) fn folder_of(files: &BTreeMap<PathBuf, Vec<u8>>) -> tempfile::TempDir {
    let private = std::os::unix::fs::PermissionsExt::from_mode(0o700);
    let dir = tempfile::Builder::new().permissions(private).tempdir().unwrap();
    for (name, bytes) in files {
        let path = dir.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    dir
}

/// The store's tests make up records of any kind.
impl Store {
    pub(super) fn open(dir: &Path) -> Result<(Store, Saved), StoreError> {
        Store::open_if(dir, |_| Ok(()))
    }

    pub(super) fn repair(dir: &Path) -> Result<(Store, Saved, Option<Repair>), StoreError> {
        Store::repair_if(dir, |_| Ok(()))
    }
}
