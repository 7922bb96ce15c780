//! The machine breaks and mends, and no configuration is blamed.

use super::crashes::KILLS;
use super::explore::solver::{self, is_on, luck};
use super::rig::Rig;
use super::tables::{is_true, job_on, rng, run, table};
use crate::exec::replay::{Computed, Runtimes};
use crate::runs::log::{Entry, Outcome};
use crate::space::Changes;
use crate::{ConfigId, Cpu, Job, Known, Pair, State, Strategy, Summary, Table};
use rand::Rng;
use std::ops::Range;
use std::time::Duration;

const STRATEGIES: [Strategy; 4] =
    [Strategy::LeapsAndBounds, Strategy::Audit, Strategy::Exhaustive, Strategy::Procrastination];

/// Every slice fails whose number lies in one of the outages.
struct Breaking<R> {
    healthy: R,
    outages: Vec<Range<u64>>,
    slices: u64,
}

impl<R: Runtimes> Runtimes for Breaking<R> {
    fn runtime(&mut self, pair: Pair) -> Cpu {
        self.slices += 1;
        let is_broken = self.outages.iter().any(|outage| outage.contains(&self.slices));
        if is_broken { Table::CRASH } else { self.healthy.runtime(pair) }
    }

    fn define(&mut self, config: ConfigId, changes: &Changes) {
        self.healthy.define(config, changes);
    }
}

fn rig<R: Runtimes>(job: &Job, healthy: R, outages: &[(u64, u64)]) -> Rig<Breaking<R>> {
    let outages = outages.iter().map(|&(start, length)| start..start + length).collect();
    let mut rig = Rig::new(job, Breaking { healthy, outages, slices: 0 });
    rig.job.limits.outage_wait = Some(Duration::from_secs(1_000_000));
    rig.machine.can_break = true;
    rig
}

fn job_for(strategy: Strategy, table: &Table, workers: usize) -> Job {
    let mut job = job_on(table);
    (job.search.strategy, job.search.zeta) = (strategy, 0.001);
    (job.limits.workers, job.limits.cutoff) = (Some(workers), Some(Cpu::from_secs(50.0)));
    job
}

/// Times within a factor of six, so that no control is much cheaper than an ordinary run.
fn crashing(seed: u64, mut crashes: impl FnMut(usize, usize, f64) -> bool) -> Table {
    let mut rng = rng(seed);
    table(30, 100, |config, instance| match crashes(config, instance, rng.random()) {
        true => Table::CRASH,
        false => Cpu::from_secs((0.03 - 0.0007 * config as f64) * rng.random_range(1.0..2.0)),
    })
}

fn blamed<R: Runtimes>(rig: &Rig<R>) -> Vec<Pair> {
    let stored = rig.stored();
    let pairs = rig.disk.log.iter().filter_map(Entry::slice).map(|slice| slice.pair);
    pairs.filter(|&pair| stored.known(pair) == Known::Never).collect()
}

#[test]
fn outages_of_any_length_and_kills_blame_nobody() {
    for seed in 0..24 {
        let (table, mut rng) = (crashing(seed, |_, _, _| false), rng(seed));
        let job = job_for(STRATEGIES[seed as usize % 4], &table, 1 + seed as usize % 5);
        // The first may come before any run has finished, and one is too short to be seen.
        let outages = [(seed % 3, 90), (150, 1), (200, rng.random_range(10..60)), (300, 12)];
        let mut rig = rig(&job, &table, &outages);
        let (mut summary, _) = rig.storm(seed as usize % 2 * 100, 12, &KILLS);
        if summary.state == State::Uncertified && summary.best.is_none() {
            summary = rig.leg(None).unwrap();
        }
        assert_eq!((summary.state, summary.failed_runs), (State::Certified, 0), "seed {seed}");
        assert!(blamed(&rig).is_empty() && is_true(&summary, &table), "seed {seed}");
        assert_eq!(summary.cpu.spent, rig.machine.cpu_used());
        assert!(rig.machine.held.is_empty(), "processes are left");
    }
}

#[test]
fn an_outage_is_told_from_real_crashes_that_look_the_same() {
    for seed in 0..12 {
        let table = crashing(seed, |config, _, _| config % 3 == 1);
        let job = job_for(STRATEGIES[seed as usize % 4], &table, 1 + seed as usize % 3);
        let mut rig = rig(&job, &table, &[(120, 150), (400, 150)]);
        // Nothing works in a job whose first outage comes too early, until it is resumed.
        let summary = (0..2).map(|_| rig.leg(None).unwrap()).find(|it| it.best.is_some()).unwrap();
        assert!(summary.failed_runs > 0 && is_true(&summary, &table), "seed {seed}");
        assert!(blamed(&rig).iter().all(|&pair| table.get(pair) == Table::CRASH), "seed {seed}");
    }
}

/// The share of the CPU time that went into checks and excused runs.
fn cost<R: Runtimes>(rig: &Rig<R>, summary: &Summary) -> f64 {
    let slices = rig.disk.log.iter().filter_map(Entry::slice);
    let extra = slices.filter(|it| matches!(it.outcome, Outcome::Check | Outcome::Excused));
    extra.map(|slice| slice.to.secs()).sum::<f64>() / summary.cpu.spent.secs()
}

#[test]
fn checking_costs_under_two_percent_where_crashes_are_real_and_frequent() {
    let kinds: [fn(usize, usize, f64) -> bool; 4] = [
        |config, _, _| config % 2 == 0,
        |config, _, _| config < 24,
        |_, instance, _| instance % 3 == 0,
        |_, _, luck| luck < 0.3,
    ];
    for (kind, crashes) in kinds.into_iter().enumerate() {
        for (strategy, workers) in STRATEGIES.into_iter().flat_map(|it| [(it, 1), (it, 8)]) {
            let table = crashing(1, crashes);
            let mut rig = rig(&job_for(strategy, &table, workers), &table, &[]);
            let summary = rig.leg(None).unwrap();
            let (cost, unchecked) = (cost(&rig, &summary), run(&rig.job, &table).cpu.spent);
            let in_all = summary.cpu.spent.secs() / unchecked.secs();
            println!("{kind} {strategy:?} {workers}: {cost:.4} in checks, {in_all:.3}× in all");
            assert!(summary.failed_runs > 0 && cost < 0.02);
        }
    }
}

fn switches(job: &Job) -> Computed<solver::Runtime> {
    let runtime: solver::Runtime = Box::new(|config, instance| match is_on(config, 8) {
        true => Table::CRASH,
        false if is_on(config, 1) => Cpu::from_secs(0.4 + 0.2 * luck(config, instance)),
        false => Cpu::from_secs(0.8 + 0.4 * luck(config, instance)),
    });
    Computed { job: job.clone(), runtime }
}

#[test]
fn explore_checks_cheaply_and_searches_again_after_a_retry() {
    let job = solver::job(1, 1e-4, 600.0);
    let has_gain = |summary: &Summary| {
        let changes = summary.best.as_ref().unwrap().changes.as_ref().unwrap();
        summary.state == State::Certified && changes.iter().any(|it| it.args == ["-s1=1"])
    };
    let mut healthy = rig(&job, switches(&job), &[]);
    let summary = healthy.leg(None).unwrap();
    assert!(
        has_gain(&summary) && cost(&healthy, &summary) < 0.02,
        "{:?}",
        cost(&healthy, &summary)
    );

    let mut ruined = rig(&job, switches(&job), &[(20, 1_000_000)]);
    ruined.machine.can_break = false;
    ruined.leg(Some((300, KILLS[1])));
    (ruined.retries, ruined.machine.can_break) = (true, true);
    ruined.machine.runtimes().outages.clear();
    assert!(has_gain(&ruined.leg(None).unwrap()));
}

#[test]
fn a_retry_mends_a_job_that_an_unchecked_outage_has_misled() {
    for seed in 0..12 {
        let table = crashing(seed, |_, _, _| false);
        let job = job_for(STRATEGIES[seed as usize % 4], &table, 1 + seed as usize % 3);
        let mut rig = rig(&job, &table, &[(60 + 20 * seed, 1_000_000)]);
        rig.machine.can_break = false;
        assert!(rig.leg(None).unwrap().failed_runs > 0);
        let round = rig.disk.records.get(&b"sa"[..]).map(|round| round[0]);

        rig.machine.runtimes().outages.clear();
        rig.retries = true;
        rig.leg(Some((1, KILLS[1])));
        let (summary, _) = rig.storm(20, 30, &KILLS);
        assert_eq!((summary.state, summary.failed_runs), (State::Certified, 0), "seed {seed}");
        assert!(is_true(&summary, &table), "seed {seed}");
        // A round's record begins with its number.
        assert!(round.is_none_or(|number| rig.disk.records[&b"sa"[..]][0] > number));
    }
}
