//! The winner against a baseline on other instances. Each comparison is a job of its own, in a
//! folder inside the tuning job's, which it only reads.

use leaps_engine::{Config, ConfigId, History, InstanceId, Known, Measure, Pair, State};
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
    /// Its 95 % interval.
    pub interval: Option<[f64; 2]>,
    /// How many fresh pairs it rests on. A validation that the second release began has none.
    pub pairs: Option<usize>,
    /// Under a penalty, the ratio of the times and each side's misses.
    #[serde(skip)]
    pub score: Option<(Option<f64>, [usize; 2])>,
    /// The mean gaps of the winner and the baseline, if a run was left unsolved with one.
    pub gaps: Option<[f64; 2]>,
    #[serde(skip)]
    pub measure: Measure,
}

/// The job's leader, on the command line that its result prints.
pub(crate) fn recommended(tuned: &History) -> Option<Config> {
    let summary = tuned.summary();
    let config =
        summary.confirmation.as_ref().map_or(summary.best.as_ref()?.config, |pairs| pairs.config);
    Some(tuned.job().config(config)?.into_owned())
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
    let complete = (0..count as u32).map(InstanceId).filter(is_complete);
    let compared = if job.only_compares {
        history.pairs()?
    } else {
        history.compare(configs, complete, cutoff)
    };
    let runs = Some(compared.runs.len()).filter(|&runs| runs > 0)?;
    let (instances, pairs) = (runs.min(count), history.summary().confirmation.as_ref());
    let side = |config: ConfigId, totals: leaps_engine::Side| {
        let name = job.names.get(config.index());
        Side {
            name: name.cloned(),
            index: name.and_then(|name| name.rsplit(' ').next()?.parse().ok()),
            args: job.configs[config.index()].args.clone(),
            capped_mean: totals.mean.0,
            timeouts: totals.timeouts as f64 / runs as f64,
            failures: totals.failures as f64 / runs as f64,
            disqualified: history.summary().disqualified.contains(&config),
        }
    };
    let winner_works = 2 * compared.candidate.failures <= runs;
    Some(Validation {
        instances,
        complete: instances == count
            && (!job.only_compares || history.summary().state == State::Uncertified),
        pairs: job.only_compares.then_some(runs),
        score: job.search.penalty.and(pairs).map(|pairs| {
            (pairs.time_ratio, [0, 1].map(|side| pairs.timeouts[side] + pairs.failures[side]))
        }),
        gaps: pairs.and_then(|pairs| pairs.gaps?.means),
        measure: job.search.measure,
        cutoff: cutoff.secs(),
        penalty: job.search.penalty,
        speedup: if winner_works { compared.speedup } else { None },
        interval: if winner_works { compared.interval(job) } else { None },
        winner: side(configs[0], compared.candidate),
        default: side(configs[1], compared.baseline),
    })
}
