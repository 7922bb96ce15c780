//! Finds an earlier job's instances among a new job's, whatever their paths and order.

use super::earlier::EarlierJob;
use crate::job::{ContentId, Instance, InstanceId, Job, Seeds};
use crate::warning::Warning;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::{Path, PathBuf};

fn all_of(job: &Job) -> impl Iterator<Item = &Instance> {
    job.instances.iter().chain(&job.test_instances)
}

/// All ids that there is a list of.
fn ids(job: &Job) -> impl Iterator<Item = InstanceId> + use<> {
    (0..job.instance_count().unwrap_or(0) as u32).chain(job.test_ids()).map(InstanceId)
}

/// What each of the job's files holds. An empty one can only matter by its name.
fn contents(job: &Job) -> HashMap<&Path, ContentId> {
    let empty: [u8; 32] = blake3::hash(&[]).into();
    let hashes: HashMap<&Path, _> =
        job.fingerprints.iter().map(|file| (file.path(), file.hash())).collect();
    let content = |path: &Path| {
        let of_name =
            |name: &std::ffi::OsStr| blake3::derive_key("leaps name", name.as_encoded_bytes());
        let hash = match hashes.get(path) {
            Some(&hash) if hash != empty => hash,
            Some(_) => of_name(path.file_name().unwrap_or_default()),
            None => of_name(path.as_os_str()),
        };
        std::array::from_fn(|at| hash[at])
    };
    all_of(job).map(|instance| (&*instance.path, content(&instance.path))).collect()
}

/// For each path of `old`, the path of `new` with that content. Where several files of one job have
/// the same, a wrapper may tell them apart, so the path or else the file's name must be equal too.
fn same_files(old: &Job, new: &Job) -> HashMap<PathBuf, PathBuf> {
    let mut groups: HashMap<ContentId, [Vec<&Path>; 2]> = HashMap::new();
    for (side, job) in [old, new].into_iter().enumerate() {
        for (path, content) in contents(job) {
            groups.entry(content).or_default()[side].push(path);
        }
    }
    let mut same = HashMap::new();
    for [old, new] in groups.values() {
        if let ([old], [new]) = (&old[..], &new[..]) {
            same.insert(old.to_path_buf(), new.to_path_buf());
            continue;
        }
        let mut by_name: HashMap<_, [Vec<&Path>; 2]> = HashMap::new();
        for (side, paths) in [old, new].into_iter().enumerate() {
            for path in paths {
                by_name.entry(path.file_name()).or_default()[side].push(path);
            }
        }
        for [old, new] in by_name.values() {
            if let ([old], [new]) = (&old[..], &new[..]) {
                same.insert(old.to_path_buf(), new.to_path_buf());
            } else {
                let new: FxHashSet<_> = new.iter().collect();
                let kept = old.iter().filter(|path| new.contains(path));
                same.extend(kept.map(|path| (path.to_path_buf(), path.to_path_buf())));
            }
        }
    }
    same
}

/// The files that an earlier job shares with the new one.
pub(super) struct SharedFiles(HashMap<PathBuf, PathBuf>);

impl SharedFiles {
    pub(super) fn of(old: &Job, new: &Job) -> SharedFiles {
        SharedFiles(same_files(old, new))
    }

    fn get(&self, instance: &Instance) -> Option<&Path> {
        self.0.get(&instance.path).map(PathBuf::as_path)
    }

    /// For each id of `old`, the id of `new` with the same file, further words and seed. An entry
    /// that a list repeats is matched as often as both have it.
    pub(super) fn ids(&self, old: &Job, new: &Job) -> FxHashMap<InstanceId, InstanceId> {
        let mut free: HashMap<_, Vec<InstanceId>> = HashMap::new();
        for id in Vec::from_iter(ids(new)).into_iter().rev() {
            let instance = new.instance(id);
            free.entry((&*instance.path, &instance.extra, new.seed_of(id))).or_default().push(id);
        }
        let matched = ids(old).filter_map(|id| {
            let instance = old.instance(id);
            let key = (self.get(instance)?, &instance.extra, old.seed_of(id));
            Some((id, free.get_mut(&key)?.pop()?))
        });
        matched.collect()
    }
}

/// Gives each file the seeds that earlier jobs had for it, since a job's own follow its numbering.
pub(super) fn adopt_seeds<'a>(
    job: &mut Job,
    earlier: impl Iterator<Item = (&'a Job, &'a SharedFiles)>,
) {
    if !matches!(job.seeds, Seeds::PerFile(_)) {
        return;
    }
    let (mut unused, mut seen) = (HashMap::<_, Vec<u32>>::new(), FxHashSet::default());
    for (old, shared) in earlier {
        for id in ids(old) {
            let Some((path, seed)) = shared.get(old.instance(id)).zip(old.seed_of(id)) else {
                continue;
            };
            let file = (path, &old.instance(id).extra);
            // A list's own seed may be one that a job never draws, since some solvers refuse it.
            if (1..i32::MAX as u32).contains(&seed) && seen.insert((file, seed)) {
                unused.entry(file).or_default().push(seed);
            }
        }
    }
    unused.values_mut().for_each(|seeds| seeds.reverse());
    let adopted = ids(job).filter_map(|id| {
        let instance = job.instance(id);
        Some((id, unused.get_mut(&(&*instance.path, &instance.extra))?.pop()?))
    });
    job.inherited.seeds = BTreeMap::from_iter(adopted);
}

/// Puts each file of a random split on the side where earlier jobs with a test had it, unless that
/// leaves one side empty. A file on which any of them chose is no test instance.
pub(super) fn follow_split<'a>(
    job: &mut Job,
    earlier: impl Iterator<Item = (&'a Job, &'a SharedFiles)>,
) {
    let mut is_test: HashMap<&Path, bool> = HashMap::new();
    for (old, shared) in earlier.filter(|(old, _)| !old.test_instances.is_empty()) {
        for (instances, are_tests) in [(&old.instances, false), (&old.test_instances, true)] {
            for path in instances.iter().filter_map(|instance| shared.get(instance)) {
                *is_test.entry(path).or_insert(true) &= are_tests;
            }
        }
    }
    let sides = all_of(job).enumerate().map(|(at, instance)| {
        let drawn = at >= job.instances.len();
        (is_test.get(&*instance.path).copied().unwrap_or(drawn), instance.clone())
    });
    let (tests, others): (Vec<_>, Vec<_>) = sides.partition(|(is_test, _)| *is_test);
    if !tests.is_empty() && !others.is_empty() {
        [job.test_instances, job.instances] =
            [tests, others].map(|side| side.into_iter().map(|(_, instance)| instance).collect());
    }
}

/// Notes the files on which earlier jobs chose, and warns if some of them are test instances now.
pub(super) fn note_choices(job: &mut Job, earlier: &[EarlierJob]) {
    let mut chosen = BTreeSet::new();
    for EarlierJob { job: old, runs, .. } in earlier {
        let contents = contents(old);
        if !runs.is_empty() {
            chosen.extend(old.instances.iter().map(|instance| contents[&*instance.path]));
        }
        chosen.extend(&old.inherited.chosen_on);
    }
    let contents = contents(job);
    let was_chosen_on = |instance: &&Instance| chosen.contains(&contents[&*instance.path]);
    let used = Vec::from_iter(job.test_instances.iter().filter(was_chosen_on));
    let warning = used.first().map(|first| {
        let (count, total) = (used.len(), job.test_instances.len());
        Warning::TestsWereUsed { count, total, example: first.path.display().to_string() }
            .to_string()
    });
    job.instances.iter().for_each(|instance| _ = chosen.remove(&contents[&*instance.path]));
    job.inherited.chosen_on = chosen.into_iter().collect();
    job.inherited.warnings.extend(warning);
}
