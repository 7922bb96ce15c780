//! Whatever the order, the pool, the workers and the crashes, the answer is the pseudocode's.

use super::printed;
use super::rig::{Fault, Rig};
use super::tables::{job_on, run, table, varied};
use crate::{Cpu, Draw, RunOrder, State, Stopping, Table};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn close(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-5 * b.abs() + 1e-9
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_answer_is_the_printed_algorithms(
        (seed, configs, instances) in (any::<u64>(), 1..9usize, 1..80usize),
        stopping in prop::sample::select(&[Stopping::Basic, Stopping::Bernstein, Stopping::EbgStop]),
        (as_published, cyclic, as_printed) in any::<(bool, bool, bool)>(),
        multiplier in 1.2..2.0,
        pool in prop::sample::select(&[0, 1, 7, 256, usize::MAX]),
        workers in prop::sample::select(&[1, 2, 5, 64]),
        crashes in 0..6usize,
    ) {
        let table = varied(seed, configs, instances);
        let mut job = job_on(&table);
        (job.search.seed, job.search.stopping) = (seed, stopping);
        (job.search.as_published, job.search.multiplier) = (as_published, Some(multiplier));
        job.search.draw = if cyclic { Draw::Cyclic } else { Draw::Random };
        job.search.order = if as_printed { RunOrder::Printed } else { RunOrder::Ranked };
        (job.limits.max_suspended, job.limits.workers) = (pool, Some(workers));

        let expected = printed::leaps_and_bounds(&job, &table);
        let faults = [Fault::KillBefore, Fault::KillAfter, Fault::PowerCut, Fault::Repair];
        let (summary, _) = Rig::new(&job, &table).storm(crashes, configs * instances, &faults);

        let (best, cost) = (summary.best.unwrap(), summary.paper_cost.unwrap());
        prop_assert_eq!(summary.state, State::Certified);
        prop_assert_eq!((best.config.index(), summary.phase), (expected.best, Some(expected.phase)));
        prop_assert!(close(best.capped_mean.secs(), expected.estimate));
        prop_assert!(close(summary.tau.unwrap().secs(), expected.tau));
        prop_assert!(close(cost.restart, expected.restart), "{cost:?}, {}", expected.restart);
        prop_assert!(close(cost.resume, expected.resume), "{cost:?}, {}", expected.resume);
    }
}

#[test]
fn inspection_shows_the_printed_q_vectors() {
    let table = varied(3, 6, 50);
    let job = job_on(&table);
    let expected = printed::leaps_and_bounds(&job, &table);
    let inspection = crate::simulate(&job, &table, |_| {}).unwrap().inspect();
    assert_eq!(inspection.configs.len(), 6);
    for (state, q) in inspection.configs.iter().zip(&expected.q) {
        assert_eq!(state.q.len(), q.len());
        assert!(state.q.iter().zip(q).all(|(shown, &q)| close(shown.secs(), q)));
        assert!(inspection.draws.len() >= q.len());
    }
}

#[test]
fn ties_go_to_the_lowest_index() {
    let table = table(5, 9, |config, _| Cpu::from_secs(if config == 0 { 0.5 } else { 0.1 }));
    assert_eq!(run(&job_on(&table), &table).best.unwrap().config.0, 1);
}

/// The ranked order's cost over the printed order's, with the default settings and pool.
fn cost_ratio(table: &Table, workers: usize) -> f64 {
    let mut job = job_on(table);
    job.search = crate::SearchSettings { draw: Draw::Cyclic, ..Default::default() };
    job.limits.workers = Some(workers);
    let ranked = run(&job, table);
    job.search.order = RunOrder::Printed;
    let printed = run(&job, table);
    assert_eq!((ranked.state, &ranked.best), (State::Certified, &printed.best));
    ranked.cpu.spent.secs() / printed.cpu.spent.secs()
}

#[test]
fn a_configuration_that_only_looks_good_wastes_little() {
    for (configs, workers) in [(2, 1), (5, 1), (30, 1), (30, 16), (120, 1)] {
        let honest = varied(7, configs, 400);
        let table = table(configs, 400, |config, instance| match (config, instance) {
            (0, ..100) => Cpu::from_secs(0.001),
            (0, _) => Cpu::from_secs(1e8),
            _ => super::tables::cell(&honest, config, instance),
        });
        let ratio = cost_ratio(&table, workers);
        assert!(ratio <= 2.0, "{configs} configurations, {workers} workers: {ratio}");
    }
}

#[test]
fn a_configuration_that_only_looks_bad_is_not_left_behind() {
    let table = table(6, 400, |config, instance| match (config, instance) {
        (3, ..24) => Table::CRASH,
        (3, _) => Cpu::from_secs(0.01),
        _ => Cpu::from_secs(1e7),
    });
    let ratio = cost_ratio(&table, 1);
    assert!(ratio < 10.0, "{ratio}");
}
