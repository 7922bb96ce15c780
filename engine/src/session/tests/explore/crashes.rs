//! The engine dies in every stage, and no work is lost.

use super::solver::{Runtime, Trial, is_on, is_true, job_of, luck, trial};
use crate::session::tests::crashes::KILLS;
use crate::session::tests::rig::Fault;
use crate::{Cpu, Instance, State, Summary, Table};

/// Two switches halve the time each, one doubles it, and one crashes.
fn runtime() -> Runtime {
    Box::new(|config, instance| {
        let factor = |switch, factor: f64| if is_on(config, switch) { factor } else { 1.0 };
        let secs =
            factor(1, 0.5) * factor(4, 0.5) * factor(6, 2.0) * (0.8 + 0.4 * luck(config, instance));
        if is_on(config, 8) { Table::CRASH } else { Cpu::from_secs(secs) }
    })
}

/// ζ is so small that a false certificate is a bug.
fn with_test_instances(switches: usize, seed: u64, workers: usize) -> Trial {
    let mut job = job_of(switches, seed, 1e-4, 500.0);
    job.test_instances = (0..10).map(|at| Instance::new(format!("t{at}"))).collect();
    job.limits.workers = Some(workers);
    trial(&job, runtime())
}

fn assert_tuned(summary: &Summary, trial: &Trial) {
    assert!(
        summary.state == State::Certified && is_true(summary, trial, &runtime()),
        "{summary:?}"
    );
    let changes = summary.best.as_ref().unwrap().changes.as_ref().unwrap();
    let has = |wanted: &str| changes.iter().any(|change| change.args == [wanted]);
    assert!(has("-s1=1") && has("-s4=1") && !has("-s6=1"), "{changes:?}");
    assert_eq!(summary.speedup.unwrap().test_instances, 10);
    assert!(trial.machine.held.is_empty(), "processes are left");
}

#[test]
fn storms_of_kills_lose_nothing() {
    for seed in 0..4 {
        let mut trial = with_test_instances(10, seed, 1 + 2 * seed as usize);
        let (summary, survived) = trial.storm(500, 30, &KILLS);
        assert!(survived > 15, "{survived}");
        assert_tuned(&summary, &trial);
        assert_eq!(trial.machine.repeats, 0, "a finished run was repeated");
        assert_eq!((summary.cpu.spent, summary.cpu.lost), (trial.machine.cpu_used(), Cpu::ZERO));
    }
}

#[test]
fn power_cuts_and_repairs_leave_a_true_certificate() {
    for seed in 0..4 {
        let workers = 1 + seed as usize;
        let mut trial = with_test_instances(10, seed, workers);
        trial.storm(1, 300, &[Fault::Repair]);
        trial.job.limits.cpu_budget = Some(Cpu::from_secs(900.0));
        let (summary, survived) = trial.storm(100, 60, &[Fault::PowerCut, Fault::KillAfter]);
        assert_tuned(&summary, &trial);
        assert!(trial.machine.repeats as usize <= (survived + 1) * (1 + workers));
    }
}

#[test]
fn a_larger_budget_searches_on_and_the_same_one_does_not() {
    // The first budget must not be enough to try every configuration.
    let mut trial = with_test_instances(14, 7, 2);
    let first = trial.leg(None).unwrap();
    assert_eq!(trial.leg(None).unwrap().slices, first.slices);

    trial.job.limits.cpu_budget = Some(Cpu::from_secs(1000.0));
    assert!(trial.leg(Some((50, Fault::KillAfter))).is_none());
    let meanwhile = trial.stored().summary(None, 2);
    assert!(meanwhile.proved && meanwhile.best.unwrap().config == first.best.unwrap().config);

    let second = trial.leg(None).unwrap();
    assert_tuned(&second, &trial);
    assert!(
        second.explored > first.explored && second.cpu.spent.secs() <= 1000.0,
        "{:?} {:?} {second:?}",
        first.explored,
        first.cpu
    );
    assert_eq!(trial.machine.repeats, 0);
}
