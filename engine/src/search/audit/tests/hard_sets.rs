//! Instances that nothing solves change neither the winner nor, by much, the cost.

use super::trial::{CRASHES, NEVER_ENDS, Trial, job_on, table};
use crate::exec::replay::Table;
use crate::job::{ConfigId, Cpu, Job};
use crate::search::Conclusion;

const CONFIGS: usize = 24;
const SOLVABLE: usize = 130;
const BEST: u32 = 7;

/// The others take from `gap` to three times that as long as the best. `more` instances follow.
fn with_hopeless(more: usize, hopeless: f64, gap: f64) -> Table {
    table(CONFIGS, SOLVABLE + more, |config, instance, luck| match config as u32 {
        _ if instance >= SOLVABLE => hopeless,
        BEST => (1 + instance % 5) as f64 * (0.5 + luck),
        _ => gap * (1.0 + config as f64 / 12.0) * (1 + instance % 5) as f64 * (0.5 + luck),
    })
}

fn job(table: &Table, seed: u64, cutoff: Option<f64>) -> Job {
    let mut job = job_on(table, seed);
    job.limits.cutoff = cutoff.map(Cpu::from_secs);
    job
}

/// The mean over some seeds, each of which must find the best.
fn cost(table: &Table, cutoff: Option<f64>) -> f64 {
    let one = |seed| {
        let mut trial = Trial::new(table, job(table, seed, cutoff));
        assert_eq!(trial.answer(), BEST, "seed {seed}");
        trial.invested() / 12.0
    };
    (0..12).map(one).sum()
}

#[test]
fn below_delta_they_cost_at_most_five_times_as_much_and_leave_the_winner() {
    for gap in [1.6, 15.0] {
        let plain = cost(&with_hopeless(0, 0.0, gap), None);
        // 32 of 162 are the most that δ allows.
        for (more, cutoff) in [(8, None), (19, Some(1e5)), (23, None), (28, Some(1e5)), (32, None)]
        {
            let ratio = cost(&with_hopeless(more, NEVER_ENDS, gap), cutoff) / plain;
            assert!(ratio < 5.0, "{more} more at a gap of {gap}: {ratio}");
        }
        assert!(cost(&with_hopeless(32, CRASHES, gap), None) < 5.0 * plain);
    }
}

#[test]
fn above_delta_the_answer_is_proved_for_the_share_that_holds_after_few_cutoffs() {
    for (more, cutoff) in [(33, Some(1e4)), (70, Some(1e4)), (390, Some(1e4)), (70, None)] {
        let table = with_hopeless(more, NEVER_ENDS, 2.0);
        for seed in 0..4 {
            let mut trial = Trial::new(&table, job(&table, seed, cutoff));
            assert_eq!(trial.finish(), Conclusion::MissesDelta);
            let (standing, share) = (trial.standing(), more as f64 / table.instances() as f64);
            assert_eq!((standing.leader.unwrap().0, standing.delta), (ConfigId(BEST), Some(share)));
            assert!(trial.is_truthful() && standing.epsilon.unwrap() <= 0.2);
            assert!(trial.invested() < 70.0 * 1e4, "{more}: {}", trial.invested());

            trial.started.clear();
            trial.job.search.delta = share + 0.001;
            trial.reboot();
            assert!(trial.answer() == BEST && trial.started.len() < 30);
        }
    }
}

#[test]
fn instances_that_are_only_slow_are_waited_for() {
    let table = with_hopeless(70, 2000.0, 2.0);
    for cutoff in [None, Some(2500.0)] {
        let mut trial = Trial::new(&table, job(&table, 0, cutoff));
        trial.answer();
        assert!(trial.standing().tau >= Some(Cpu::from_secs(2000.0)));
    }
    let mut trial = Trial::new(&table, job(&table, 0, Some(1500.0)));
    assert_eq!(trial.finish(), Conclusion::MissesDelta);
    trial.job.limits.cutoff = Some(Cpu::from_secs(2500.0));
    trial.reboot();
    trial.answer();
}

#[test]
fn a_faster_rival_that_misses_delta_raises_tau_until_it_is_behind() {
    let table = table(2, 100, |config, instance, _| match (config, instance) {
        (_, 0..18) => NEVER_ENDS,
        (0, _) => 1.0,
        (_, 18..22) => NEVER_ENDS,
        _ => 0.01,
    });
    (0..10).for_each(|seed| assert_eq!(Trial::new(&table, job(&table, seed, None)).answer(), 0));
}

#[test]
fn a_penalty_picks_the_one_that_solves_most_and_does_not_run_rivals_to_a_needless_cutoff() {
    let penalised = |table, seed, cutoff| {
        let mut job = job(table, seed, Some(cutoff));
        (job.search.penalty, job.search.zeta) = (Some(10.0), 0.01);
        Trial::new(table, job)
    };
    // Each is slower than the one before, and solves a few more of the hard instances.
    let graded = table(6, 300, |config, instance, luck| match instance {
        _ if instance < 100 - 6 * config => NEVER_ENDS,
        _ => (1 + config) as f64 * (0.5 + luck),
    });
    let easy = table(20, 100, |config, _, luck| if config == 3 { 0.5 + luck } else { NEVER_ENDS });
    for seed in 0..10 {
        let mut trial = penalised(&graded, seed, 100.0);
        assert_eq!((trial.answer(), trial.standing().delta), (5, Some(70.0 / 300.0)));
        let mut trial = penalised(&easy, seed, 1e6);
        assert!(trial.answer() == 3 && trial.invested() < 1e5, "{}", trial.invested());
    }
}

#[test]
fn a_configuration_far_ahead_of_the_rest_is_found_before_they_have_had_long() {
    let table =
        table(25, 20, |config, _, luck| if config == 11 { 0.2 } else { 3e3 * (0.1 + luck) });
    for seed in 0..50 {
        let mut trial = Trial::new(&table, job_on(&table, seed));
        assert_eq!(trial.answer(), 11);
        let all_pairs = 25.0 * 20.0 * trial.standing().tau.unwrap().secs();
        assert!(trial.invested() < 3.0 * all_pairs, "{seed}: {}", trial.invested());
    }
}

#[test]
fn a_few_slow_instances_that_decide_delta_are_found_among_the_hopeless() {
    for hopeless in [CRASHES, NEVER_ENDS] {
        let table = table(3, 100, |config, instance, luck| match instance {
            0..19 => hopeless,
            19..22 => 120.0 + config as f64,
            _ => (1 + config) as f64 + luck,
        });
        (0..10).for_each(|seed| _ = Trial::new(&table, job(&table, seed, Some(2000.0))).answer());
    }
}
