//! False certificates stay within ζ where the search is misled, and would not with a looser bound.

use super::solver::{Runtime, is_on, is_true, job, luck, trial};
use crate::search::LOOSENING;
use crate::{Config, Cpu, InstanceId, State, Table};

const SEEDS: u64 = 100;
const ZETA: f64 = 0.1;

/// A time in seconds from the instance, the run's luck, whether the configuration has the one
/// switch that seems to help, and whether it is the uniform draw that is really the best.
type Landscape = fn(u32, f64, bool, bool) -> f64;

/// The best is 20.5 % ahead of what the search finds: slower on most instances, instant on the rest.
const SLOWER_ON_MOST: Landscape = |instance, _, has_switch, is_best| match (is_best, instance % 4) {
    (true, 0) => 1e-4,
    (true, _) => 1.0 / 1.205 / 0.75,
    _ if has_switch => 1.0,
    _ => 1.6,
};

/// It gains only on the few hard instances, on which the search runs least.
const FASTER_ON_THE_HARDEST: Landscape = |instance, _, has_switch, is_best| {
    let size = if instance % 10 == 0 { 10.0 } else { 1.0 };
    match (is_best, instance % 10) {
        (true, 0) => 1e-4,
        (true, _) => 1.9 / 1.205 / 0.9,
        _ if has_switch => size,
        _ => 1.6 * size,
    }
};

/// The switch is far ahead but for rare huge runtimes, which the search's low caps hide.
const RARE_HUGE_RUNTIMES: Landscape = |instance, _, has_switch, is_best| match instance % 10 {
    _ if is_best => 1.0,
    0 if has_switch => 1e6,
    _ if has_switch => 0.41,
    _ => 1.6,
};

/// The switch is fast where it works, and fails on more instances than δ allows.
const FAST_BUT_FAILING: Landscape = |instance, luck, has_switch, is_best| match instance % 4 {
    _ if is_best => 0.5 + luck,
    0 if has_switch => f64::INFINITY,
    _ if has_switch => 0.05,
    _ => 0.75 + luck,
};

fn runtime(landscape: Landscape, best: Config) -> Runtime {
    Box::new(move |config: &Config, instance: InstanceId| {
        let secs = landscape(instance.0, luck(config, instance), is_on(config, 3), *config == best);
        if secs.is_finite() { Cpu::from_secs(secs) } else { Table::CRASH }
    })
}

/// The share of the seeds in which any certificate is false, as the budget is raised twice or more.
fn false_share(landscape: Landscape, seeds: u64) -> f64 {
    let is_ever_false = |&seed: &u64| {
        let mut job = job(seed, ZETA, 1.0);
        job.limits.workers = Some([1, 3, 16][seed as usize % 3]);
        let runtime = || runtime(landscape, job.configs.last().unwrap().clone());
        let (mut trial, mut truthful) = (trial(&job, runtime()), true);
        for leg in 0.. {
            // The steps grow, since a gain on a few instances takes many pairs to confirm.
            let budget = 450 + 200 * leg + 25 * leg * leg;
            trial.job.limits.cpu_budget = Some(Cpu::from_secs(f64::from(budget)));
            let summary = trial.leg(None).unwrap();
            truthful &= !summary.proved || is_true(&summary, &trial, &runtime());
            assert!(leg < 40, "{summary:?}");
            if leg >= 2 && summary.state == State::Certified {
                break;
            }
        }
        !truthful
    };
    let share = (0..seeds).filter(is_ever_false).count() as f64 / seeds as f64;
    println!("false: {share}");
    share
}

#[test]
fn a_best_that_is_slower_on_most_instances_is_not_missed() {
    assert!(false_share(SLOWER_ON_MOST, SEEDS) <= ZETA);
}

#[test]
fn a_best_that_is_faster_only_on_the_hardest_is_not_missed() {
    // The bound is nearly tight here, at about 8 %, which fewer seeds cannot tell from ζ.
    assert!(false_share(FASTER_ON_THE_HARDEST, 10 * SEEDS) <= ZETA);
}

#[test]
fn rare_huge_runtimes_are_not_overlooked() {
    assert!(false_share(RARE_HUGE_RUNTIMES, SEEDS) <= ZETA);
}

#[test]
fn one_that_is_fast_because_it_fails_is_never_certified() {
    // `is_true` panics at an answer that misses δ, which no share of the seeds may have.
    assert!(false_share(FAST_BUT_FAILING, SEEDS) <= ZETA);
}

#[test]
fn a_loosened_bound_is_caught() {
    LOOSENING.set(8.0);
    assert!(false_share(SLOWER_ON_MOST, SEEDS) > ZETA);
}
