//! Seeded runtime tables, and jobs on them.

use crate::{Config, ConfigId, Cpu, Instance, InstanceId, Job, Pair, Summary, Table};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// `cell` gets a configuration and an instance.
pub fn table(configs: usize, instances: usize, mut cell: impl FnMut(usize, usize) -> Cpu) -> Table {
    Table::new(
        configs,
        (0..configs * instances).map(|at| cell(at % configs, at / configs)).collect(),
    )
    .unwrap()
}

/// Heavy-tailed times of 10 ms and more, with a few crashes and ties.
pub fn varied(seed: u64, configs: usize, instances: usize) -> Table {
    let mut rng = rng(seed);
    let speeds: Vec<f64> = (0..configs).map(|_| rng.random_range(1..6).into()).collect();
    let sizes: Vec<f64> =
        (0..instances).map(|_| rng.random_range(0.02..1.0f64).powf(-0.7)).collect();
    table(configs, instances, |config, instance| match rng.random_range(0..40) {
        0 if instances > 20 => Table::CRASH,
        1..20 => Cpu::from_secs(0.01 * speeds[config] * sizes[instance]),
        _ => Cpu::from_secs(0.01 * speeds[config] * sizes[instance] * rng.random_range(1.0..3.0)),
    })
}

/// Loose settings, which keep the estimates short.
pub fn job_on(table: &Table) -> Job {
    let configs = (0..table.configs()).map(|index| Config::new([format!("-c={index}")])).collect();
    let instances =
        (0..table.instances()).map(|index| Instance::new(format!("i{index}"))).collect();
    let mut job = Job::new(configs, instances);
    (job.search.epsilon, job.search.delta, job.search.zeta) = (0.3, 0.5, 0.3);
    job.search.kappa0 = Cpu::from_secs(0.005);
    job.limits.workers = Some(1);
    job.limits.drift_interval = std::time::Duration::ZERO;
    job
}

pub fn cell(table: &Table, config: usize, instance: usize) -> Cpu {
    table.get(Pair { config: ConfigId(config as u32), instance: InstanceId(instance as u32) })
}

pub fn run(job: &Job, table: &Table) -> Summary {
    crate::simulate(job, table, |_| {}).unwrap().summary().clone()
}

/// Checks a certificate against the whole table.
pub fn is_true(summary: &Summary, table: &Table) -> bool {
    let (best, tau) = (summary.best.as_ref().unwrap().config.index(), summary.tau.unwrap());
    let column = |config| (0..table.instances()).map(move |instance| cell(table, config, instance));
    let total = |config, cap| column(config).map(|time| time.min(cap)).sum::<Cpu>().secs();
    let is_uncapped = summary.settings.strategy == crate::Strategy::Procrastination;
    let rivals_cap = if is_uncapped { Cpu::MAX } else { tau };
    let least =
        (0..table.configs()).map(|rival| total(rival, rivals_cap)).fold(f64::INFINITY, f64::min);
    let late = column(best).filter(|&time| time > tau).count() as f64;
    total(best, tau) <= (1.0 + summary.certificate().unwrap().epsilon) * least * (1.0 + 1e-9)
        && late <= summary.settings.delta * table.instances() as f64
}
