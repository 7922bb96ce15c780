//! An audit ends, and with the right answer, when runs crash, hang or take no time.

use super::trial::{CRASHES, NEVER_ENDS, Trial, job_on, table};
use crate::exec::replay::Table;
use crate::job::{ConfigId, Cpu};
use crate::search::{Conclusion, Search};
use proptest::prelude::*;

fn under_cutoff(table: &Table, seed: u64, cutoff: f64) -> Trial<'_> {
    let mut job = job_on(table, seed);
    job.limits.cutoff = Some(Cpu::from_secs(cutoff));
    Trial::new(table, job)
}

#[test]
fn it_gives_up_when_everything_crashes_or_times_out() {
    let crashes = table(30, 40, |_, _, _| CRASHES);
    let mut trial = Trial::new(&crashes, job_on(&crashes, 0));
    assert_eq!(trial.finish(), Conclusion::none_meets_delta());
    let timeouts = table(30, 40, |_, _, _| NEVER_ENDS);
    let mut trial = under_cutoff(&timeouts, 0, 9.0);
    assert_eq!(trial.finish(), Conclusion::none_meets_delta());
    assert!(!trial.standing().proved && trial.spent < 30.0 * 40.0 * 9.0 / 2.0);
}

#[test]
fn zero_runtimes_are_certified_exactly() {
    let instant = table(9, 20, |config, _, _| if config == 4 { 0.0 } else { 1e-9 });
    let mut trial = Trial::new(&instant, job_on(&instant, 0));
    assert_eq!((trial.answer(), trial.standing().epsilon), (4, Some(0.0)));
}

#[test]
fn others_are_tried_when_the_fastest_misses_delta() {
    // Under the cutoff the first five have a mean of 1.125, and the sixth one of 1.3.
    let table = table(9, 40, |config, instance, _| match config {
        0..5 if instance % 4 == 0 => NEVER_ENDS,
        0..5 => 0.5,
        5 => 1.3,
        _ => 2.9,
    });
    (0..20).for_each(|seed| assert_eq!(under_cutoff(&table, seed, 3.0).answer(), 5));
}

#[test]
fn a_fastest_that_misses_delta_still_counts_as_a_rival() {
    let table = table(2, 40, |config, instance, _| match config {
        0 if instance % 4 == 0 => 5.0,
        0 => 0.1,
        _ => 2.0,
    });
    let mut trial = under_cutoff(&table, 0, 3.0);
    assert_eq!(trial.finish(), Conclusion::fastest_misses_delta());
    assert!(trial.is_truthful() && trial.standing().epsilon > Some(1.0));
    trial.job.limits.cutoff = None;
    trial.reboot();
    assert_eq!(trial.answer(), 0);
}

#[test]
fn crashes_on_exactly_delta_of_the_instances_are_allowed() {
    for (crashes, certified) in [(7, true), (8, true), (9, false)] {
        let table = table(3, 40, |_, instance, _| if instance < crashes { CRASHES } else { 1.0 });
        let mut trial = Trial::new(&table, job_on(&table, 0));
        assert_eq!(trial.finish() == Conclusion::Certified, certified);
        assert!(trial.is_truthful());
    }
}

#[test]
fn no_configuration_climbs_without_bound_while_the_others_wait() {
    let needle = table(200, 50, |config, _, _| if config == 77 { 1.0 } else { NEVER_ENDS });
    let lure = table(30, 200, |config, instance, _| match config {
        17 => 5.0,
        _ if instance % 4 == 0 => NEVER_ENDS,
        _ => 0.1,
    });
    let lures = table(30, 200, |config, instance, _| match config {
        17 => 5.0,
        _ if (instance + config) % 4 == 0 => NEVER_ENDS,
        _ => 0.1,
    });
    for (table, best) in [(&needle, 77), (&lure, 17), (&lures, 17)] {
        for seed in 0..10 {
            let mut trial = Trial::new(table, job_on(table, seed));
            assert_eq!(trial.answer(), best);
            assert!(trial.spent < 1e8, "{best}: {}", trial.spent);
        }
    }
}

#[test]
fn it_ends_when_every_configuration_is_disqualified() {
    let table = table(3, 10, |_, _, luck| luck);
    let mut trial = Trial::new(&table, job_on(&table, 0));
    trial.run_until_proved();
    (0..3).for_each(|index| trial.disqualify(ConfigId(index)));
    assert_eq!(trial.finish(), Conclusion::all_disqualified());
    assert_eq!(trial.standing().leader, None);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: proptest::test_runner::RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// With a ζ this small, no claim may be false.
    #[test]
    fn any_table_ends_truthfully(
        (configs, instances) in (1..9usize, 1..25usize),
        cells in prop::collection::vec(
            prop_oneof![1 => Just(0.0), 1 => Just(CRASHES), 1 => Just(1e4), 12 => 0.0..3.0],
            200,
        ),
        (delta, workers) in (0.01..0.99, 1..9usize),
        cutoff in prop::option::of(0.01..20.0),
        penalty in prop::option::weighted(0.3, 1.0..10.0),
        upsets in prop::collection::vec((0..150, 0..4), 0..4),
    ) {
        let table = table(configs, instances, |config, instance, _| cells[8 * instance + config]);
        let mut job = job_on(&table, 0);
        (job.search.delta, job.search.zeta) = (delta, 1e-6);
        job.limits.cutoff = cutoff.map(Cpu::from_secs);
        job.search.penalty = cutoff.and(penalty);
        let mut trial = Trial::new(&table, job);
        (trial.workers, trial.loss) = (workers, 0.1);
        for (runs, upset) in upsets {
            (0..runs).for_each(|_| assert!(!trial.step() || trial.is_truthful()));
            match (upset, trial.standing().leader) {
                (0, Some((leader, _))) => trial.disqualify(leader),
                (1, _) => trial.records.clear(),
                (2, _) => trial.job.limits.cutoff = Some(Cpu::from_secs(0.1 + runs as f64 / 9.0)),
                _ => trial.job.search.epsilon /= 2.0,
            }
            trial.audit.save(&mut trial.records);
            trial.reboot();
        }
        let certified = trial.finish() == Conclusion::Certified;
        prop_assert!(trial.is_truthful() && (trial.standing().proved || !certified));
        prop_assert!(!certified || trial.standing().delta.is_none() || trial.job.search.penalty.is_some());
        prop_assert_eq!(trial.audit.inspect(&trial.ledger).configs.len(), configs);
    }
}
