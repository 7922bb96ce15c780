//! A solver with ten switches, and the check of a certificate against all its runtimes.

use crate::exec::replay::Computed;
use crate::session::tests::rig::Rig;
use crate::space::Parameter;
use crate::{Config, ConfigId, Cpu, Instance, InstanceId, Job, SearchSettings, Space, Summary};
use std::hash::{DefaultHasher, Hash, Hasher};

pub const INSTANCES: u32 = 40;

pub type Runtime = Box<dyn Fn(&Config, InstanceId) -> Cpu>;
pub type Trial = Rig<Computed<Runtime>>;

pub fn job(seed: u64, zeta: f64, budget: f64) -> Job {
    job_of(10, seed, zeta, budget)
}

pub fn job_of(switches: usize, seed: u64, zeta: f64, budget: f64) -> Job {
    let switch = |at| Parameter::categorical(&format!("s{at}"), [0, 1]).with_default(0);
    let space = Space::new((0..switches).map(switch).collect(), Vec::new()).unwrap();
    let instances = (0..INSTANCES).map(|at| Instance::new(format!("i{at}"))).collect();
    let search = SearchSettings { seed, zeta, ..SearchSettings::default() };
    let mut job = Job::exploring(space, instances, -zeta.ln() / 10.0, search).unwrap();
    (job.limits.workers, job.limits.max_suspended) = (Some(1), usize::MAX);
    job.limits.cpu_budget = Some(Cpu::from_secs(budget));
    job.limits.drift_interval = std::time::Duration::ZERO;
    job
}

pub fn trial(job: &Job, runtime: Runtime) -> Trial {
    Rig::new(job, Computed { job: job.clone(), runtime })
}

pub fn is_on(config: &Config, switch: usize) -> bool {
    config.values[switch].1 == "1"
}

/// From 0 to 1, and always the same for one pair.
pub fn luck(config: &Config, instance: InstanceId) -> f64 {
    let mut hasher = DefaultHasher::new();
    (&config.args, instance).hash(&mut hasher);
    hasher.finish() as f64 / u64::MAX as f64
}

/// Whether the certificate holds of the list: all that the job began with, and its finalists.
pub fn is_true(summary: &Summary, trial: &Trial, runtime: &Runtime) -> bool {
    let (best, tau) = (summary.best.as_ref().unwrap().config, summary.tau.unwrap());
    let stored = trial.stored();
    let times = |id: ConfigId| {
        let config = stored.job().config(id).unwrap();
        (0..INSTANCES).map(move |at| runtime(&config, InstanceId(at)))
    };
    let total = |id| times(id).map(|time| time.min(tau)).sum::<Cpu>().secs();
    let states = stored.inspect().configs.into_iter().zip((0..).map(ConfigId));
    let list = Vec::from_iter(states.filter(|(it, _)| it.status != "tried").map(|(_, id)| id));
    assert!(list.len() == summary.configs && list.contains(&best));
    assert!((0..trial.job.configs.len() as u32).all(|drawn| list.contains(&ConfigId(drawn))));
    let least = list.into_iter().map(total).fold(f64::INFINITY, f64::min);
    let late = times(best).filter(|&time| time > tau).count() as f64;
    assert!(late <= summary.settings.delta * f64::from(INSTANCES), "δ is counted, not estimated");
    total(best) <= (1.0 + summary.certificate().unwrap().epsilon) * least * (1.0 + 1e-9)
}
