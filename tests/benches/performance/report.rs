//! `leaps report` on a large job, which also restores the strategy's state.

use crate::measure::{leaps, median, peak_memory};
use leaps_engine::{Config, ConfigId, Cpu, Instance, Job, Observation, Strategy, Task, Tuner};
use leaps_tests::Sandbox;
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::path::Path;

/// The number of values of each parameter, as in the paper's grid of 972.
const GRID: [u32; 6] = [3, 4, 3, 3, 3, 3];

fn values(config: u32) -> [u32; 6] {
    let mut rest = config;
    GRID.map(|count| {
        let value = rest % count;
        rest /= count;
        value
    })
}

fn job(strategy: Strategy, instances: usize) -> Job {
    let args = |config| (0..).zip(values(config)).map(|(at, value)| format!("-p{at}={value}"));
    let configs = (0..GRID.iter().product()).map(|config| Config::new(args(config))).collect();
    let instances = (0..instances).map(|index| Instance::new(format!("{index}.cnf"))).collect();
    let mut job = Job::new(configs, instances);
    job.default_config = Some(ConfigId(500));
    (job.search.strategy, job.search.kappa0) = (strategy, Cpu::from_secs(0.1));
    (job.limits.workers, job.limits.cutoff) = (Some(256), Some(Cpu::from_secs(900.0)));
    job
}

/// Heavy-tailed times that rise with each parameter, and a rare crash.
fn observe(task: Task) -> (Task, Observation) {
    let (config, instance) = (task.pair.config.0, u64::from(task.pair.instance.0));
    let size = ChaCha8Rng::seed_from_u64(instance).random_range(0.001..1.0_f64).powf(-0.6);
    let mut rng = ChaCha8Rng::seed_from_u64(u64::from(config + 1) << 32 | instance);
    let slowness: f64 =
        (2..).zip(values(config)).map(|(at, it)| f64::from(it) / f64::from(at * at)).sum();
    let time = Cpu::from_secs(size * (slowness + rng.random_range(-0.5..0.5)).exp());
    let observation = match time {
        _ if time > task.cap => Observation::Capped,
        _ if rng.random_ratio(1, 5000) => Observation::Failed(time, "exit code 3".to_owned()),
        _ => Observation::Finished(time),
    };
    (task, observation)
}

fn children_cpu() -> f64 {
    let usage = getrusage(UsageWho::RUSAGE_CHILDREN).expect("our own usage");
    (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6
}

pub fn large_jobs() {
    for (strategy, instances) in [
        (Strategy::LeapsAndBounds, 1400),
        (Strategy::Procrastination, 300),
        (Strategy::Audit, 20_000),
    ] {
        let sandbox = Sandbox::new();
        let tuner = Tuner::create(sandbox.path("job"), job(strategy, instances));
        let mut job = tuner.and_then(Tuner::ask_tell).expect("the job begins");
        loop {
            let tasks = std::iter::from_fn(|| job.ask().expect("a task")).take(256);
            let results: Vec<_> = tasks.map(observe).collect();
            if job.tell_all(results).expect("a commit") == 0 {
                break;
            }
        }
        let page = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{strategy:?}.html"));
        let command = format!("report job -o {page:?}");
        let cpu_before = children_cpu();
        let secs = median((0..3).map(|_| leaps(&sandbox, &command).secs));
        println!(
            "  {strategy:?}, {} runs: {secs:.2} s ({:.2} s of CPU) and {:.0} MB for a page of {} kB, {}",
            job.summary().slices,
            (children_cpu() - cpu_before) / 3.0,
            peak_memory(&sandbox, &command),
            std::fs::metadata(&page).expect("the page").len() / 1000,
            page.display()
        );
    }
}
