//! Over many seeds, false certificates are rarer than ζ.

use super::tables::{is_true, job_on, rng, run, table};
use crate::{Cpu, State, Stopping, Table};
use rand::Rng;

const SEEDS: u64 = 200;
const INSTANCES: usize = 300;

fn false_certificates(cell: impl Fn(usize, f64) -> Cpu) -> usize {
    let is_false = |&seed: &u64| {
        let mut rng = rng(seed);
        let table = table(4, INSTANCES, |config, _| cell(config, rng.random_range(1e-6..1.0)));
        let mut job = job_on(&table);
        (job.search.seed, job.search.zeta, job.search.delta) = (seed, 0.05, 0.3);
        job.search.stopping =
            [Stopping::EbgStop, Stopping::Bernstein, Stopping::EbgStop, Stopping::Basic]
                [seed as usize % 4];
        let summary = run(&job, &table);
        assert_eq!(summary.state, State::Certified);
        !is_true(&summary, &table)
    };
    (0..SEEDS).filter(is_false).count()
}

const ALLOWED: usize = SEEDS as usize / 20;

#[test]
fn on_heavy_tails() {
    let pareto = |config, luck: f64| Cpu::from_secs(0.005 * luck.powf(-0.6 - 0.3 * config as f64));
    assert!(false_certificates(pareto) <= ALLOWED);
}

#[test]
fn on_near_ties() {
    // The rivals are just outside ε, and faster than the best on most instances.
    let cell = |config, luck| match config {
        2 => Cpu::from_secs(0.02),
        _ => Cpu::from_secs(if luck < 0.25 { 0.0906 } else { 0.005 }),
    };
    assert!(false_certificates(cell) <= ALLOWED);
}

#[test]
fn on_crashes() {
    // The fastest crash just too often for δ.
    let cell = |config, luck| match config {
        0 | 1 if luck < 0.32 => Table::CRASH,
        0 | 1 => Cpu::from_secs(0.005),
        _ if luck < 0.05 => Table::CRASH,
        _ => Cpu::from_secs(0.02 * config as f64),
    };
    assert!(false_certificates(cell) <= ALLOWED);
}
