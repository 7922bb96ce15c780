//! The winner against a baseline on other instances. Each comparison is a job of its own, in a
//! folder inside the tuning job's, which it only reads.

use leaps_engine::{ConfigId, History, InstanceId, Known, Pair, ratio_interval};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// One configuration's runs.
#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct Side {
    /// Such as `configuration 35`, by its index in the tuning job. `None` in format 1.
    pub name: Option<String>,
    /// That index.
    pub index: Option<u32>,
    pub args: Vec<String>,
    pub capped_mean: f64,
    /// The share of runs that passed the cutoff.
    pub timeouts: f64,
    /// The share that failed, which count as the cutoff too.
    pub failures: f64,
    pub disqualified: bool,
}

/// A validation's result, on the instances that both sides have run.
#[derive(Clone, Debug, serde::Serialize)]
pub(crate) struct Comparison {
    pub instances: usize,
    pub complete: bool,
    pub cutoff: f64,
    /// The multiple of the cutoff that a timeout or failure counts for, if the job has one.
    pub penalty: Option<f64>,
    pub winner: Side,
    pub default: Side,
    /// The baseline's capped mean over the winner's. `None` if a side failed on most instances,
    /// since the ratio would then only reflect the cutoff.
    pub speedup: Option<f64>,
    /// A 95 % percentile bootstrap interval over the files. One file gives none.
    pub interval: Option<[f64; 2]>,
}

pub(crate) fn folder(job_dir: &Path, number: usize) -> PathBuf {
    job_dir.join("validation").join(number.to_string())
}

/// The folders of the validations of the job in `job_dir`, oldest first.
pub(crate) fn folders(job_dir: &Path) -> impl Iterator<Item = PathBuf> + '_ {
    (1..).map(|number| folder(job_dir, number)).take_while(|dir| dir.is_dir())
}

/// Every validation that can be read and has a result.
pub(crate) fn results(job_dir: &Path) -> Vec<Comparison> {
    folders(job_dir).filter_map(|dir| compare(&History::read(dir).ok()?)).collect()
}

/// `None` until both sides have run some instance.
pub(crate) fn compare(history: &History) -> Option<Comparison> {
    let job = history.job();
    let (cutoff, count) = (job.limits.cutoff?, job.instance_count()?);
    let mut sides = [0, 1].map(|config| Side {
        name: job.names.get(config).cloned(),
        index: job.names.get(config).and_then(|name| name.rsplit(' ').next()?.parse().ok()),
        args: job.configs[config].args.clone(),
        capped_mean: 0.0,
        timeouts: 0.0,
        failures: 0.0,
        disqualified: history.summary().disqualified.contains(&ConfigId(config as u32)),
    });
    let mut by_file: BTreeMap<usize, [f64; 2]> = BTreeMap::new();
    let mut instances = 0;
    for instance in (0..count as u32).map(InstanceId) {
        let known = [0, 1].map(|config| history.known(Pair { config: ConfigId(config), instance }));
        if known.iter().any(|known| matches!(known, Known::AtLeast(time) if *time < cutoff)) {
            continue;
        }
        instances += 1;
        let totals = by_file.entry(job.file_of(instance)).or_default();
        for ((side, total), known) in sides.iter_mut().zip(totals).zip(known) {
            let finished = match known {
                Known::Finished(time) => Some(time).filter(|&time| time <= cutoff),
                _ => None,
            };
            match (finished, known) {
                (Some(_), _) => {}
                (None, Known::Never) => side.failures += 1.0,
                (None, _) => side.timeouts += 1.0,
            }
            let miss = job.search.penalty.unwrap_or(1.0) * cutoff.secs();
            let secs = finished.map_or(miss, |time| time.secs());
            side.capped_mean += secs;
            *total += secs;
        }
    }
    for side in &mut sides {
        for sum in [&mut side.capped_mean, &mut side.timeouts, &mut side.failures] {
            *sum /= instances as f64;
        }
    }
    let [winner, default] = sides;
    let comparable = winner.failures.max(default.failures) <= 0.5;
    (instances > 0).then(|| Comparison {
        instances,
        complete: instances == count,
        cutoff: cutoff.secs(),
        penalty: job.search.penalty,
        speedup: comparable.then(|| default.capped_mean / winner.capped_mean),
        interval: ratio_interval(&Vec::from_iter(by_file.into_values())).filter(|_| comparable),
        winner,
        default,
    })
}
