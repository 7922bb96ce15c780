//! Tunes a function inside this process: the engine says what to run, and remembers the results.
//!
//! `cargo run -p leaps-engine --example ask_tell -- STATE_DIR`
//!
//! The function solves a heat equation by successive over-relaxation. Its cost is counted in
//! updates, at one microsecond each, so the answer is the same on every machine.

use leaps_engine::{Config, Cpu, Instance, Job, Observation, Tuner};
use std::error::Error;

const OMEGAS: [f64; 5] = [1.0, 1.5, 1.8, 1.9, 1.99];

fn main() -> Result<(), Box<dyn Error>> {
    let dir = std::env::args_os().nth(1).ok_or("usage: ask_tell STATE_DIR")?;
    let sizes: Vec<usize> = (40..70).collect();
    let configs = OMEGAS.map(|omega| Config::new([format!("--omega={omega}")]));
    let instances = sizes.iter().map(|size| Instance::new(format!("rod of {size}")));
    let mut job = Job::new(configs.into(), instances.collect());
    job.limits.workers = Some(1);

    let mut tuning = Tuner::open_or_create(dir, job)?.ask_tell()?;
    let mut runs = 0;
    while let Some(task) = tuning.ask()? {
        let (omega, size) = (OMEGAS[task.pair.config.index()], sizes[task.pair.instance.index()]);
        tuning.tell(&task, relax(omega, size, task.cap))?;
        runs += 1;
    }

    let summary = tuning.summary();
    let certificate = summary.certificate().ok_or("no certificate")?;
    println!("{}, after {runs} new runs", summary.best.ok_or("no answer")?.args.join(" "));
    println!("{}", certificate.sentence);
    Ok(())
}

fn relax(omega: f64, size: usize, cap: Cpu) -> Observation {
    let mut heat = vec![0.0; size + 2];
    heat[0] = 1.0;
    let mut cost = Cpu::ZERO;
    loop {
        cost += Cpu::from_nanos(1_000 * size as u64);
        if cost > cap {
            return Observation::Capped;
        }
        let mut largest: f64 = 0.0;
        for at in 1..=size {
            let change = (heat[at - 1] + heat[at + 1]) / 2.0 - heat[at];
            heat[at] += omega * change;
            largest = largest.max(change.abs());
        }
        if largest < 1e-9 {
            return Observation::Finished(cost);
        }
    }
}
