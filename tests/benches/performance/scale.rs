//! The engine alone, fed instant results through ask/tell.

use crate::measure::{leaps, median, peak_memory};
use leaps_engine::{AskTell, Cpu, Observation, Task, Tuner};
use leaps_tests::Sandbox;
use std::time::Instant;

/// A job that the tool can resume, with far more runs to do than it will be given.
fn large_job(sandbox: &Sandbox, configs: usize, workers: usize) -> AskTell {
    let configs: Vec<String> = (0..configs).map(|index| format!("-id={index}")).collect();
    sandbox.scenario(&configs, &[1; 100], "seeds = 100\n[search]\nkappa0 = 0.1");
    leaps(sandbox, "run scenario.toml --state job --cpu-budget 1ms --max-suspended 0");
    let mut tuner = Tuner::open(sandbox.path("job")).expect("the job opens");
    let mut limits = tuner.job().limits.clone();
    (limits.cpu_budget, limits.workers) = (None, Some(workers));
    tuner.set_limits(limits).expect("the limits are valid");
    tuner.ask_tell().expect("the job begins")
}

fn feed(job: &mut AskTell, runs: usize, batch: usize) {
    let observe = |task: Task| {
        let mixed = (u64::from(task.pair.instance.0) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let time = Cpu::from_nanos(500_000_000 + (mixed >> 34));
        (task, if time > task.cap { Observation::Capped } else { Observation::Finished(time) })
    };
    let mut told = 0;
    while told < runs {
        let tasks = std::iter::from_fn(|| job.ask().expect("a task")).take(batch.min(runs - told));
        let results: Vec<_> = tasks.map(observe).collect();
        assert!(!results.is_empty(), "the job ended after {told} runs");
        told += job.tell_all(results).expect("a commit");
    }
}

pub fn ceiling() {
    for batch in [1, 16, 256] {
        let sandbox = Sandbox::new();
        let (mut job, runs) = (large_job(&sandbox, 1000, 512), 2000 * batch);
        let began = Instant::now();
        feed(&mut job, runs, batch);
        let rate = runs as f64 / began.elapsed().as_secs_f64();
        println!("  {batch} runs a commit: {rate:.0} durable runs a second");
    }
}

pub fn resume() {
    for (runs, configs) in [(1_000_000, 1000), (10_000_000, 6000)] {
        let sandbox = Sandbox::new();
        feed(&mut large_job(&sandbox, configs, 256), runs, 256);
        // The budget is used up, so this restores the job, commits and ends.
        let command = "resume job --cpu-budget 1ms --json";
        let resumed = leaps(&sandbox, command);
        let status = median((0..9).map(|_| leaps(&sandbox, "status job --json").secs));
        println!(
            "  {} runs: resume {:.2} s and {:.0} MB, status {:.1} ms",
            resumed.number("/slices"),
            resumed.secs,
            peak_memory(&sandbox, command),
            status * 1e3
        );
    }
}
