//! The winner against a baseline on other instances. Each comparison is a job of its own, in a
//! folder inside the tuning job's, which it only reads.

use leaps_engine::{ConfigId, History, InstanceId, Known, Pair};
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
pub(crate) struct Validation {
    pub instances: usize,
    pub complete: bool,
    pub cutoff: f64,
    /// The multiple of the cutoff that a timeout or failure counts for, if the job has one.
    pub penalty: Option<f64>,
    pub winner: Side,
    pub default: Side,
    /// The engine's [ratio](leaps_engine::Comparison::speedup), unless a side mostly failed.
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
pub(crate) fn results(job_dir: &Path) -> Vec<Validation> {
    folders(job_dir).filter_map(|dir| compare(&History::read(dir).ok()?)).collect()
}

/// `None` until both sides have run some instance.
pub(crate) fn compare(history: &History) -> Option<Validation> {
    let job = history.job();
    let (cutoff, count) = (job.limits.cutoff?, job.instance_count()?);
    let configs = [ConfigId(0), ConfigId(1)];
    let is_open = |pair| matches!(history.known(pair), Known::AtLeast(time) if time < cutoff);
    let is_complete =
        |&instance: &InstanceId| !configs.iter().any(|&config| is_open(Pair { config, instance }));
    let compared =
        history.compare(configs, (0..count as u32).map(InstanceId).filter(is_complete), cutoff);
    let instances = Some(compared.runs.len()).filter(|&instances| instances > 0)?;
    let side = |config: ConfigId, totals: leaps_engine::Side| {
        let name = job.names.get(config.index());
        Side {
            name: name.cloned(),
            index: name.and_then(|name| name.rsplit(' ').next()?.parse().ok()),
            args: job.configs[config.index()].args.clone(),
            capped_mean: totals.mean.0,
            timeouts: totals.timeouts as f64 / instances as f64,
            failures: totals.failures as f64 / instances as f64,
            disqualified: history.summary().disqualified.contains(&config),
        }
    };
    let winner_works = 2 * compared.candidate.failures <= instances;
    Some(Validation {
        instances,
        complete: instances == count,
        cutoff: cutoff.secs(),
        penalty: job.search.penalty,
        speedup: if winner_works { compared.speedup } else { None },
        interval: if winner_works { compared.interval(job) } else { None },
        winner: side(configs[0], compared.candidate),
        default: side(configs[1], compared.baseline),
    })
}
