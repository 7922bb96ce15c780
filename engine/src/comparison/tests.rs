use super::*;
use crate::{Config, Instance};

fn done(secs: f64) -> Known {
    Known::Finished(Cpu::from_secs(secs))
}

fn stopped(secs: f64) -> Known {
    Known::AtLeast(Cpu::from_secs(secs))
}

/// Under a τ of 10 s, which is the cutoff too if there is a penalty.
fn compare(runs: &[[Known; 2]], penalty: Option<f64>) -> (Option<f64>, usize, bool) {
    let tau = Cpu::from_secs(10.0);
    let mut job = Job::new(vec![Config::default(); 2], vec![Instance::new("i"); runs.len()]);
    (job.search.penalty, job.limits.cutoff) = (penalty, penalty.and(Some(tau)));
    let mut ledger = Ledger::new(2, Some(runs.len()));
    for (&run, at) in runs.as_flattened().iter().zip(0..) {
        ledger.learn(Pair { config: ConfigId(at % 2), instance: InstanceId(at / 2) }, run);
    }
    let found = Comparison::on_training(
        Objective::of(&job),
        &ledger,
        [ConfigId(0), ConfigId(1)],
        Some(tau),
    );
    (found.speedup, found.telling_runs(), found.is_lower_bound)
}

#[test]
fn the_training_ratio_has_one_cap_however_far_single_runs_went() {
    let probed = [
        [done(1.0), done(6.0)],
        [stopped(900.0), stopped(900.0)],
        [stopped(500.0), done(4.0)],
        [done(4.0), stopped(10.0)],
    ];
    assert_eq!(compare(&probed, None), (Some(30.0 / 25.0), 4, false));
    assert_eq!(compare(&[[done(1.0), done(50.0)]], None), (Some(50.0), 1, false));
}

#[test]
fn a_run_that_was_cut_short_never_looks_fast() {
    let baseline_cut = [[done(1.0), stopped(3.0)], [done(5.0), stopped(0.1)]];
    assert_eq!(compare(&baseline_cut, None), (Some(3.0), 1, true));
    assert_eq!(compare(&[[stopped(1.0), done(8.0)]], None), (None, 0, false));
}

#[test]
fn failures_never_flatter_the_candidate() {
    let (fine, never) = ([done(1.0), done(2.0)], Known::Never);
    assert_eq!(compare(&[fine, [done(1.0), never]], None).0, Some(2.0));
    assert_eq!(compare(&[fine, [never, done(9.0)]], None).0, Some(1.0));
    assert_eq!(compare(&[fine, [done(1.0), never], [done(1.0), never]], None).0, None);
}

#[test]
fn a_penalty_prices_the_timeouts_and_failures_of_both() {
    let runs = [[done(1.0), stopped(10.0)], [done(1.0), Known::Never]];
    assert_eq!(compare(&runs, Some(10.0)), (Some(100.0), 2, false));
}
