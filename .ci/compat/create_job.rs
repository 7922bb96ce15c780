//! `create-released-job DEMO DIR STRATEGY [--drift | --test]` creates a small job from a demo's.
//!
//! `leaps run` stores absolute paths, and `leaps demo` has only one strategy. So only the engine can
//! create a job of any strategy that moves with its folder.

use leaps_engine::space::{ArgumentStyle, Parameter, Space};
use leaps_engine::{Cpu, History, Job, Seeds, Strategy, Tuner};
use std::error::Error;
use std::fs;
use std::path::Path;
use std::time::Duration;

const CONFIGS: usize = 6;
const INSTANCES: usize = 16;
/// Takes some 20 ms.
const STEADY_INSTANCE: usize = 11;
/// The share of its space that an explore job's draws must reach. A large one keeps them few.
const GAMMA: f64 = 0.5;
/// An explore job's CPU budget, which keeps its search short and its folder small.
const EXPLORE_SECS: f64 = 8.0;
/// How many of the instances `--test` sets aside.
const TEST_INSTANCES: usize = 6;

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let [demo, dir, strategy, options @ ..] = &args[..] else {
        return Err("give DEMO DIR STRATEGY [--drift | --test]".into());
    };
    let (demo, dir) = (Path::new(demo), Path::new(dir));

    let mut job = History::read(demo)?.job().clone();
    job.configs.truncate(CONFIGS);
    job.instances.truncate(INSTANCES);
    job.fingerprints.truncate(INSTANCES);
    job.limits.workers = Some(2);
    job.limits.cutoff = Some(Cpu::from_secs(5.0));
    job.search.strategy = match strategy.as_str() {
        "leaps-and-bounds" => Strategy::LeapsAndBounds,
        "audit" => Strategy::Audit,
        "procrastination" => Strategy::Procrastination,
        "exhaustive" => Strategy::Exhaustive,
        "explore" => Strategy::Explore,
        other => return Err(format!("{other} is not a strategy").into()),
    };
    if job.search.strategy == Strategy::Explore {
        job = exploring(job)?;
    }
    if options == ["--test"] {
        job.test_instances = job.instances.split_off(INSTANCES - TEST_INSTANCES);
    }
    if options == ["--drift"] {
        // Drift is measured only after some 900 runs of 10 ms or more.
        job.configs.truncate(1);
        job.instances = vec![job.instances.remove(STEADY_INSTANCE)];
        job.fingerprints = vec![job.fingerprints.remove(STEADY_INSTANCE)];
        job.seeds = Seeds::PerFile(1_400);
        job.limits.drift_interval = Duration::from_millis(100);
    }

    fs::create_dir_all(dir.join("instances"))?;
    for instance in job.instances.iter().chain(&job.test_instances) {
        fs::copy(demo.join(&instance.path), dir.join(&instance.path))?;
    }
    Tuner::create(dir, job)?;
    Ok(())
}

/// The same job, with a space of three parameters in place of its list of configurations.
fn exploring(listed: Job) -> Result<Job, Box<dyn Error>> {
    let parameters = vec![
        Parameter::real("var-decay", 0.5, 0.99).with_default(0.95),
        Parameter::integer("rfirst", 10, 1000).on_log_scale().with_default(100),
        Parameter::categorical("phase-saving", ["0", "1", "2"]).with_default("2"),
    ];
    let style = ArgumentStyle::new("-{name}={value}")?;
    let space = Space::new(parameters, Vec::new())?.with_style(style);
    let mut job = Job::exploring(space, listed.instances, GAMMA, listed.search)?;
    (job.limits, job.fingerprints, job.solver) =
        (listed.limits, listed.fingerprints, listed.solver);
    job.limits.cpu_budget = Some(Cpu::from_secs(EXPLORE_SECS));
    Ok(job)
}
