//! It finds most of what is to be had, in a few changes, and nothing where there is nothing.

use super::changes;
use leaps_engine::{State, Summary};
use leaps_tests::{Landscape, Shape};

fn small(shape: Shape) -> Shape {
    Shape { parameters: 50, ..shape }
}

/// Gives the answer's true speed-up.
fn tune(landscape: &Landscape, runs: f64) -> (f64, Summary) {
    let job = landscape.job(60, runs);
    let summary = landscape.simulate(&job);
    assert_eq!(summary.state, State::Certified, "{summary:?}");
    assert!(summary.cpu.spent <= job.limits.cpu_budget.unwrap());
    (landscape.speedup(&summary.best.as_ref().unwrap().params), summary)
}

fn finds_most_of_the_gain(shape: Shape) {
    for seed in 0..2 {
        let landscape = Landscape::new(small(shape), seed);
        let (speedup, summary) = tune(&landscape, 1500.0);
        assert!(speedup > 0.8 * landscape.best_speedup(), "{speedup}: {summary:?}");
        let effects = Vec::from_iter(changes(&summary).iter().map(|it| it.effect.unwrap()));
        assert!(effects.len() <= 15 && effects.is_sorted_by(|a, b| a >= b), "{effects:?}");
        assert!(effects[0] > 1.15 && effects[0] < speedup * 1.2, "{effects:?}");
    }
}

#[test]
fn sparse_gains_are_found() {
    finds_most_of_the_gain(Shape::SPARSE);
}

#[test]
fn gains_that_depend_on_each_other_are_found() {
    finds_most_of_the_gain(Shape::TANGLED);
}

#[test]
fn a_gain_that_only_the_uniform_sample_shows_is_found_and_trimmed() {
    finds_most_of_the_gain(Shape::NEEDLE);
}

#[test]
fn values_that_crash_are_avoided() {
    let landscape = Landscape::new(small(Shape::FRAGILE), 0);
    let (speedup, summary) = tune(&landscape, 1500.0);
    assert!(speedup > 0.8 * landscape.best_speedup(), "{speedup}");
    // The audit of the uniform draws, which nearly all crash, accounts for most of these.
    assert!(summary.failed_runs < summary.slices / 5, "{summary:?}");
}

#[test]
fn noise_is_not_sold_as_a_gain() {
    for seed in 0..4 {
        // Where all are alike, the proof has to run most of the list on most instances.
        let (_, summary) = tune(&Landscape::new(small(Shape::FLAT), seed), 3500.0);
        assert_eq!(summary.best.as_ref().map(|best| best.config), summary.default_config);
        assert!(changes(&summary).is_empty() && summary.speedup.unwrap().training == Some(1.0));
    }
}

#[test]
fn a_switch_that_is_ruinous_on_a_few_instances_is_left_alone() {
    for seed in 0..3 {
        let landscape = Landscape::new(Shape { trap: Some(1.5), ..small(Shape::SPARSE) }, seed);
        let (speedup, _) = tune(&landscape, 2000.0);
        assert!(speedup > 0.7 * landscape.best_speedup(), "seed {seed}: {speedup}");
    }
}

#[test]
fn a_ruinous_switch_does_not_cost_the_other_gains_where_the_proof_is_hardly_affordable() {
    for seed in 0..5 {
        let landscape = Landscape::new(Shape { trap: Some(1.5), ..small(Shape::SPARSE) }, seed);
        let best = landscape.simulate(&landscape.job(60, 1500.0)).best.unwrap();
        let speedup = landscape.speedup(&best.params);
        assert!(speedup > 0.7 * landscape.best_speedup(), "seed {seed}: {speedup}");
    }
}

#[test]
fn sixty_four_workers_are_kept_busy() {
    let landscape = Landscape::new(small(Shape::SPARSE), 0);
    let mut job = landscape.job(100, 2500.0);
    job.limits.workers = Some(64);
    let summary = landscape.simulate(&job);
    let busy = summary.cpu.spent.secs() / (64.0 * summary.wall.as_secs_f64());
    assert!(summary.state == State::Certified && busy >= 0.85, "{busy}: {summary:?}");
    assert!(landscape.speedup(&summary.best.unwrap().params) > 0.8 * landscape.best_speedup());
}
