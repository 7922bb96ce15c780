//! Starting a job with a million runs of an earlier one.

use crate::measure::{leaps, median};
use leaps_engine::{Cpu, Observation, Tuner};
use leaps_tests::Sandbox;

const SIDE: usize = 1000;

/// The old job is told made-up times. They are close to the solver's, so the spot checks pass.
pub fn million_runs() {
    let sandbox = Sandbox::new();
    let write = |configs: usize, instances: usize| {
        let configs = Vec::from_iter((0..configs).map(|index| format!("-id={index}")));
        let instances = Vec::from_iter((0..instances).map(|index| format!("0.02 -name={index}")));
        sandbox.scenario(
            &configs,
            &instances,
            "[search]\nstrategy = \"exhaustive\"\n[limits]\ncutoff = 1",
        );
    };
    write(SIDE, SIDE);
    leaps(&sandbox, "run scenario.toml --state old --cpu-budget 1ms --max-suspended 0");
    let mut tuner = Tuner::open(sandbox.path("old")).expect("the job opens");
    let mut limits = tuner.job().limits.clone();
    limits.cpu_budget = None;
    tuner.set_limits(limits).expect("the limits are valid");
    let mut job = tuner.ask_tell().expect("the job begins");
    while !job.has_ended() {
        let tasks = Vec::from_iter(std::iter::from_fn(|| job.ask().expect("a task")).take(4096));
        let finished = Observation::Finished(Cpu::from_secs(0.0205));
        job.tell_all(tasks.into_iter().map(|task| (task, finished.clone()))).expect("a commit");
    }
    drop(job);

    write(SIDE + 1, SIDE + SIDE / 10);
    // The budget ends each new job as soon as it has begun.
    let times = (0..3).map(|at| {
        let args = format!("run scenario.toml --state new{at} --reuse old --cpu-budget 1ms --json");
        let run = leaps(&sandbox, &args);
        assert!(run.number("/cpu/reused") > 0.02 * (SIDE * SIDE) as f64);
        run.secs
    });
    println!("  {} runs: {:.2} s, with the spot checks", SIDE * SIDE, median(times));
}
