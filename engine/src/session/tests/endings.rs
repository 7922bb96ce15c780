//! The ways in which a job ends, other than the usual one.

use super::rig::Rig;
use super::tables::{is_true, job_on, run, table, varied};
use crate::exec::{Ending, Report};
use crate::runs::log::{Answer, Outcome, Records};
use crate::session::pool::Room;
use crate::session::{Halt, Scheduler};
use crate::{ConfigId, Cpu, FailureKind, Job, Pair, Seeds, State, Stopping, Summary, Table};
use std::time::Duration;

fn reason(summary: &Summary) -> &str {
    assert_eq!((summary.state, summary.certificate()), (State::Uncertified, None));
    summary.reason.as_deref().unwrap()
}

#[test]
fn a_cap_beyond_the_cutoff_ends_uncertified_and_a_higher_cutoff_goes_on() {
    let table = varied(2, 5, 40);
    let mut job = job_on(&table);
    let unlimited = run(&job, &table);
    let cutoff = unlimited.tau.unwrap() - Cpu::from_nanos(1);
    job.limits.cutoff = Some(cutoff);
    let mut rig = Rig::new(&job, &table);
    assert!(reason(&rig.leg(None).unwrap()).contains("under the cutoff"));
    assert!(rig.disk.log.iter().filter_map(|entry| entry.slice()).all(|slice| slice.to <= cutoff));
    rig.job.limits.cutoff = None;
    assert_eq!(rig.leg(None).unwrap().best, unlimited.best);
}

#[test]
fn a_cutoff_below_the_first_cap_says_so() {
    let table = varied(2, 2, 4);
    let mut job = job_on(&table);
    job.limits.cutoff = Some(Cpu::from_secs(0.001));
    assert!(reason(&run(&job, &table)).contains("smaller kappa0"));
}

#[test]
fn it_stops_early_when_everything_crashes() {
    for (configs, instances) in [(1, 1), (3, 2), (500, 100)] {
        let table = table(configs, instances, |_, _| Table::CRASH);
        let summary = run(&job_on(&table), &table);
        assert!(reason(&summary).contains("failed in the same way"), "{summary:?}");
        assert!(summary.slices < 500 && summary.best.is_none());
    }
}

#[test]
fn it_ends_when_everything_crashes_too_often() {
    let half = |_, instance| if instance % 4 > 0 { Table::CRASH } else { Cpu::from_secs(0.01) };
    let table = table(3, 40, half);
    assert!(reason(&run(&job_on(&table), &table)).contains("fails on 75 % of the instances"));
}

#[test]
fn an_instant_crash_never_beats_a_slow_success() {
    let table =
        table(40, 10, |config, _| if config < 30 { Table::CRASH } else { Cpu::from_secs(9.0) });
    assert_eq!(run(&job_on(&table), &table).best.unwrap().config, ConfigId(30));
}

#[test]
fn budgets_are_kept_exactly_and_a_larger_one_goes_on() {
    let table = varied(4, 10, 60);
    let mut job = job_on(&table);
    (job.limits.workers, job.limits.max_suspended) = (Some(4), usize::MAX);
    let unlimited = run(&job, &table);
    job.limits.cpu_budget = Some(Cpu::from_secs(3.0));
    let mut rig = Rig::new(&job, &table);
    let short = rig.leg(None).unwrap();
    assert!(reason(&short).contains("cpu_budget") && short.suspended > 0);
    assert_eq!(short.cpu.spent, Cpu::from_secs(3.0));
    (rig.job.limits.cpu_budget, rig.job.limits.wall_budget) = (None, Some(Duration::from_secs(3)));
    assert!(reason(&rig.leg(None).unwrap()).contains("wall_budget"));
    rig.job.limits.wall_budget = None;
    assert_eq!(rig.leg(None).unwrap().best.unwrap().config, unlimited.best.unwrap().config);
    assert!(rig.machine.starts.values().all(|&starts| starts == 1));
}

#[test]
fn runtimes_far_below_kappa0_never_give_a_false_certificate() {
    for (seed, stopping) in (0..20).zip([Stopping::Basic, Stopping::EbgStop].into_iter().cycle()) {
        // The estimate takes fewer draws than there are instances, so it may miss the rare long run.
        let rare = |config, instance| match (config, instance) {
            (0, 0) => Cpu::from_secs(1.0),
            _ => Cpu::from_nanos(1000 + 100 * config as u64),
        };
        let table = table(2, 20_000, rare);
        let mut job = job_on(&table);
        (job.search.seed, job.search.stopping) = (seed, stopping);
        let summary = run(&job, &table);
        assert!(summary.state == State::Uncertified || is_true(&summary, &table));
    }
    let instant = table(3, 5, |_, _| Cpu::ZERO);
    assert_eq!(run(&job_on(&instant), &instant).state, State::Certified);
}

/// Drives a scheduler by hand: `respond` gives a pair's ending and its CPU time, given the cap.
fn scripted(job: Job, mut respond: impl FnMut(Pair, Cpu) -> (Cpu, Ending)) -> (Summary, Scheduler) {
    let mut scheduler = Scheduler::restore(job, &Records::new(), [].into_iter()).unwrap();
    while let Some(order) = scheduler.next_order(1) {
        let (cpu, ending) = respond(order.pair, order.cap);
        scheduler.tell(Report { process: order.process, pair: order.pair, cpu, ending });
    }
    let halt: Halt = scheduler.halt().unwrap();
    (scheduler.summary(Some(&halt), 1), scheduler)
}

fn finished(millis: u64, answer: Option<Answer>) -> (Cpu, Ending) {
    (Cpu::from_nanos(millis * 1_000_000), Ending::Finished { answer, own_cpu: None, noted: None })
}

#[test]
fn a_winner_that_is_later_shown_wrong_is_disqualified() {
    // The liar is the fastest, and has passed before anyone else reaches instance 39.
    let (summary, _) = scripted(job_on(&varied(0, 3, 40)), |pair, _| match pair.config.0 {
        0 => finished(5, Some(Answer::Unsolvable)),
        slower if pair.instance.0 == 39 => finished(9 * u64::from(slower), Some(Answer::Solvable)),
        slower => finished(9 * u64::from(slower), Some(Answer::Unsolvable)),
    });
    assert_eq!((summary.state, &summary.disqualified), (State::Certified, &vec![ConfigId(0)]));
    assert_eq!(summary.best.unwrap().config, ConfigId(1));
    assert!(summary.warnings[0].contains("-c=0") && summary.warnings[0].contains("i39"));
}

#[test]
fn a_solver_killed_from_outside_is_measured_again_a_bounded_number_of_times() {
    let mut tries = [0; 2];
    let (summary, mut scheduler) = scripted(job_on(&varied(0, 1, 30)), |pair, _| {
        let Some(tries) = tries.get_mut(pair.instance.index()) else { return finished(9, None) };
        *tries += 1;
        let spared = pair.instance.0 == 0 && *tries > 2;
        if spared { finished(9, None) } else { (Cpu::from_nanos(1000), Ending::Killed) }
    });
    assert_eq!((tries, summary.state, summary.failed_runs), ([3, 5], State::Certified, 1));
    let slices = scheduler.pending().slices();
    assert!(slices.into_iter().all(|slice| slice.outcome != Outcome::Failed(FailureKind::Crash)));
}

#[test]
fn fresh_seeds_never_reuse_a_run() {
    let mut job = job_on(&varied(0, 2, 3));
    job.seeds = Seeds::Fresh;
    let mut seen = std::collections::BTreeSet::new();
    let seeds = job.clone();
    let (summary, _) = scripted(job, |pair, _| {
        assert!(seeds.file_of(pair.instance) < 3);
        assert!(seen.insert((pair.config, seeds.seed_of(pair.instance).unwrap())));
        finished(9 + u64::from(pair.config.0), None)
    });
    assert_eq!((summary.state, summary.instances), (State::Certified, None));
    assert!(summary.slices > 1000);
}

#[test]
fn the_pool_keeps_to_its_count_and_its_memory() {
    for (count, memory, most) in [(3, u64::MAX, 3), (100, 550, 5), (100, 50, 0)] {
        let job = job_on(&varied(0, 10, 30));
        let mut scheduler = Scheduler::restore(job, &Records::new(), [].into_iter()).unwrap();
        scheduler.set_room(Room { count, memory });
        let mut peak = 0;
        for _ in 0..200 {
            let order = scheduler.next_order(1).unwrap();
            let ending = Ending::Suspended { memory: 100 };
            scheduler.tell(Report {
                process: order.process,
                pair: order.pair,
                cpu: order.cap,
                ending,
            });
            peak = peak.max(scheduler.summary(None, 1).suspended);
        }
        assert_eq!(peak, most);
    }
}

#[test]
fn the_certificate_allows_for_the_printed_rules_and_for_sampling() {
    let table = varied(2, 3, 10);
    let mut job = job_on(&table);
    (job.search.epsilon, job.search.zeta) = (0.2, 0.1);
    let claim = |job: &Job| run(job, &table).certificate().unwrap();
    assert!(claim(&job).sentence.starts_with("With probability at least 90 %"));
    job.gamma = Some(0.01);
    assert_eq!(claim(&job).failure_probability, Some(0.2));
    assert!(claim(&job).sentence.contains("best 1 %"));
    (job.gamma, job.search.as_published) = (None, true);
    assert!(claim(&job).epsilon > 0.3 && claim(&job).failure_probability == Some(0.2));
    job.search.draw = crate::Draw::Cyclic;
    assert_eq!(claim(&job).failure_probability, None);
}
