use super::bound::Sample;
use crate::job::{Config, ConfigId, Cpu, Draw, Instance, InstanceId, Job, Pair, Strategy};
use crate::runs::ledger::{Known, Ledger};
use crate::runs::log::Records;
use crate::search::{self, Inspection};
use crate::{State, Summary, Table, simulate};
use proptest::prelude::{ProptestConfig, any, proptest};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::collections::VecDeque;

/// A table of whole milliseconds, and a job with κ0 = 1 ms and few draws.
struct Case {
    job: Job,
    table: Table,
}

const fn millis(count: u64) -> Cpu {
    Cpu::from_nanos(count * 1_000_000)
}

impl Case {
    fn new(configs: usize, instances: usize, mut cell: impl FnMut(usize, usize) -> Cpu) -> Case {
        let cells = (0..configs * instances).map(|at| cell(at % configs, at / configs)).collect();
        let names = vec![Config::default(); configs];
        let mut job = Job::new(names, vec![Instance::new("instance"); instances]);
        job.search.strategy = Strategy::Procrastination;
        (job.search.epsilon, job.search.delta) = (0.33, 0.5);
        job.search.kappa_max = Some(millis(100_000));
        Case { job, table: Table::new(configs, cells).unwrap() }
    }

    /// Heavy tails, near ties, and times that fall exactly on caps.
    fn random(seed: u64) -> Case {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let scales: Vec<f64> =
            (0..rng.random_range(1..5)).map(|_| rng.random_range(2.0..5.0)).collect();
        let instances = [1, 7, 60, 3000][rng.random_range(0..4)];
        let mut case = Case::new(scales.len(), instances, |config, _| {
            millis((scales[config] / rng.random_range(0.001..1.0_f64).powf(0.8)) as u64)
        });
        case.job.search.draw = Draw::Cyclic;
        case.job.search.multiplier = Some([1.5, 2.0, 3.0][rng.random_range(0..3)]);
        case
    }

    fn time(&self, config: usize, draw: usize) -> Cpu {
        let instance = InstanceId((draw % self.table.instances()) as u32);
        self.table.get(Pair { config: ConfigId(config as u32), instance })
    }

    fn simulate(&self) -> (Summary, Inspection) {
        let simulation = simulate(&self.job, &self.table, |_| {}).unwrap();
        (simulation.summary().clone(), simulation.inspect())
    }

    fn reason(&self) -> String {
        let (summary, _) = self.simulate();
        assert_eq!((summary.state, summary.certificate()), (State::Uncertified, None));
        summary.reason.unwrap()
    }

    fn mean(&self, config: usize, cap: Cpu) -> f64 {
        let draws = 0..self.table.instances();
        draws.clone().map(|draw| self.time(config, draw).min(cap).secs()).sum::<f64>()
            / draws.len() as f64
    }

    fn assert_true(&self, summary: &Summary) {
        assert_eq!(summary.state, State::Certified, "{:?}", summary.reason);
        let (best, tau) = (summary.best.as_ref().unwrap().config.index(), summary.tau.unwrap());
        let (search, instances) = (&self.job.search, self.table.instances());
        let over = (0..instances).filter(|&draw| self.time(best, draw) > tau).count();
        assert!(over as f64 <= search.delta * instances as f64);
        for rival in 0..self.table.configs() {
            assert!(self.mean(best, tau) <= (1.0 + search.epsilon) * self.mean(rival, Cpu::MAX));
        }
    }
}

/// One configuration of the pseudocode, in nanoseconds.
#[derive(Clone, Default)]
struct Printed {
    queue: VecDeque<(usize, f64)>,
    latest: Vec<f64>,
    k: f64,
    q: f64,
    sum: f64,
    restart: f64,
}

/// The pseudocode line by line, until its rule holds with an S of at least `least_sum`.
fn printed(case: &Case, least_sum: f64) -> (usize, Vec<Printed>) {
    let (search, n) = (&case.job.search, case.table.configs());
    let beta = (search.kappa_max.unwrap().secs() / search.kappa0.secs()).log2();
    let events = 3.0 * beta * n as f64 / search.zeta;
    let q = |k: f64| (12.0 / search.epsilon.powi(2) * (events * k * k).ln()).ceil();
    let queue: VecDeque<_> =
        (0..q(1.0) as usize).map(|draw| (draw, search.kappa0.nanos() as f64)).collect();
    let mut all = vec![Printed { latest: vec![0.0; queue.len()], queue, ..Printed::default() }; n];
    loop {
        let mean = |i: usize| if all[i].k == 0.0 { 0.0 } else { all[i].sum / all[i].k };
        let i = (0..n).min_by(|&a, &b| mean(a).total_cmp(&mean(b))).unwrap();
        let config = &mut all[i];
        let (draw, cap) = config.queue.pop_front().unwrap();
        if config.latest[draw] == 0.0 {
            config.k += 1.0;
            config.q = q(config.k);
        }
        let time = (case.time(i, draw).nanos() as f64).min(cap);
        config.sum += time - std::mem::replace(&mut config.latest[draw], time);
        config.restart += time;
        if time == cap {
            config.queue.push_back((draw, (cap * search.growth()).round()));
        }
        while (config.queue.len() as f64) < config.q {
            config.queue.push_front((config.latest.len(), cap));
            config.latest.push(0.0);
        }
        let best = (0..n).min_by(|&a, &b| all[b].sum.total_cmp(&all[a].sum)).unwrap();
        let Printed { k, q, sum, .. } = all[best];
        if (1.0 + search.epsilon).sqrt() * q / k <= search.delta && sum / 1e9 >= least_sum {
            return (best, all);
        }
    }
}

fn assert_same_state(inspection: &Inspection, best: usize, expected: &[Printed]) {
    for (index, (state, expected)) in inspection.configs.iter().zip(expected).enumerate() {
        let variables = [("k", expected.k), ("q", expected.q), ("S", expected.sum / 1e9)];
        assert_eq!(state.variables[..3], variables);
        let cost = state.paper_cost.unwrap();
        let unchecked = (cost.restart, cost.resume) == (expected.restart / 1e9, expected.sum / 1e9);
        assert!(unchecked || index == best && cost.resume > expected.sum / 1e9);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn it_takes_the_printed_turns_with_any_workers_and_pool(
        seed in any::<u64>(),
        workers in 2..20_usize,
        pool in 0..300_usize,
    ) {
        let mut case = Case::random(seed);
        let (summary, inspection) = case.simulate();
        case.assert_true(&summary);
        let best = summary.best.as_ref().unwrap().config.index();
        let (printed_best, expected) = printed(&case, inspection.configs[best].variables[2].1);
        assert_eq!(best, printed_best);
        assert_same_state(&inspection, best, &expected);

        (case.job.limits.workers, case.job.limits.max_suspended) = (Some(workers), pool);
        let (parallel, parallel_inspection) = case.simulate();
        assert_eq!((parallel.best, parallel.tau), (summary.best, summary.tau));
        assert!(parallel_inspection == inspection);
    }

    #[test]
    fn a_few_small_records_restore_it_after_any_run(seed in any::<u64>()) {
        let case = Case::random(seed);
        let mut ledger = Ledger::new(case.table.configs(), Some(case.table.instances()));
        let mut records = Records::new();
        let mut search = search::restore(&case.job, &records, &ledger).unwrap();
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        while let Some(request) = search.next(&ledger, 1) {
            let mut commit = Records::new();
            search.save(&mut commit);
            assert!(commit.len() <= 5 && commit.values().all(|value| value.len() < 2048));
            records.extend(commit);
            if rng.random_ratio(1, case.table.instances() as u32 + 3) {
                let standing = search.standing(&ledger);
                search = search::restore(&case.job, &records, &ledger).unwrap();
                assert_eq!(search.standing(&ledger), standing);
                assert_eq!(search.next(&ledger, 1), Some(request));
            }
            ledger.learn(request.pair, match case.table.get(request.pair) {
                time if time <= request.cap => Known::Finished(time),
                _ => Known::AtLeast(request.cap),
            });
        }
        search.save(&mut records);
        let expected = case.simulate().1;
        for records in [records, Records::new()] {
            assert!(search::restore(&case.job, &records, &ledger).unwrap().inspect(&ledger) == expected);
        }
    }
}

#[test]
fn it_stops_with_the_printed_rule_when_the_bounds_agree() {
    let mut case = Case::new(3, 50, |config, at| millis(((config + 1) * (3 + at)) as u64));
    case.job.search.draw = Draw::Cyclic;
    let (best, expected) = printed(&case, 0.0);
    assert_same_state(&case.simulate().1, best, &expected);
}

#[test]
fn it_goes_on_where_the_printed_rule_is_wrong() {
    // 22 % of the first column lie just under a cap. The rule fires before they are run again.
    let mut case = Case::new(2, 50, |config, at| match config {
        0 => millis(if at % 9 % 4 == 1 && at < 47 { 1023 } else { 1 }),
        _ => millis(150),
    });
    (case.job.search.epsilon, case.job.search.delta) = (0.2, 0.2);
    case.job.search.draw = Draw::Cyclic;
    assert_eq!(printed(&case, 0.0).0, 0);
    assert!(case.mean(0, millis(1023)) > 1.4 * case.mean(1, Cpu::MAX));

    let (summary, _) = case.simulate();
    case.assert_true(&summary);
    assert_eq!(summary.best.unwrap().config, ConfigId(1));
}

#[test]
fn sixteen_workers_stay_busy_and_waste_little() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    for instances in [100, 20_000] {
        let mut case = Case::new(6, instances, |_, _| millis(rng.random_range(2..40)));
        let alone = case.simulate().0.cpu.spent.secs();
        case.job.limits.workers = Some(16);
        let (summary, _) = case.simulate();
        assert!(summary.cpu.spent.secs() > 0.9 * 16.0 * summary.wall.as_secs_f64());
        assert!(summary.cpu.spent.secs() < 1.2 * alone);
    }
}

#[test]
fn a_crash_is_a_run_that_never_ends() {
    // The first column would be the fastest, but it crashes too often for δ.
    let cell = |config, at| match (config, at) {
        (0, 0..6) | (1, 0) => Table::CRASH,
        _ => millis([1, 30][config]),
    };
    let mut case = Case::new(2, 10, cell);
    case.job.search.kappa_max = Some(millis(40));
    let (summary, _) = case.simulate();
    case.assert_true(&summary);
    assert_eq!(summary.best.unwrap().config, ConfigId(1));
    assert!(summary.warnings[0].contains("every uncapped mean is infinite"));

    let hopeless = Case::new(2, 10, |_, at| if at < 6 { Table::CRASH } else { millis(2) });
    assert!(hopeless.reason().contains("fails on too many instances"));
}

#[test]
fn no_run_passes_kappa_max_or_the_cutoff() {
    let slow = |count| Case::new(2, 10, move |_, at| millis(if at < count { 900 } else { 5 }));
    for (kappa_max, cutoff, blamed) in [
        (Some(50), None, "kappa_max"),
        (None, Some(50), "the cutoff"),
        (Some(5000), Some(50), "the cutoff"),
    ] {
        for count in [2, 6] {
            let mut case = slow(count);
            case.job.search.kappa_max = kappa_max.map(millis);
            case.job.limits.cutoff = cutoff.map(millis);
            simulate(&case.job, &case.table, |slice| assert!(slice.to <= millis(50))).unwrap();
            match count {
                2 => case.assert_true(&case.simulate().0),
                _ => assert!(case.reason().contains(&format!("50.0 ms, which is {blamed}"))),
            }
        }
    }
}

#[test]
fn runtimes_below_kappa0_give_no_false_certificate() {
    let times = [500_000, 0, 100_000].map(Cpu::from_nanos);
    assert!(Case::new(3, 4, |config, _| times[config]).reason().contains("kappa0 below"));
    let instant = Case::new(3, 4, |config, _| if config == 1 { Cpu::ZERO } else { millis(9) });
    instant.assert_true(&instant.simulate().0);
}

#[test]
fn extreme_multipliers_end() {
    let mut case = Case::new(1, 3, |_, _| millis(20));
    case.job.search.multiplier = Some(1e300);
    case.assert_true(&case.simulate().0);
    case.job.search.multiplier = Some(1.0 + 1e-12);
    assert!(case.reason().contains("larger multiplier"));
}

#[test]
fn the_lower_bound_holds_at_every_size_and_is_close() {
    let mut rng = ChaCha8Rng::seed_from_u64(3);
    let mut misses = 0;
    for _ in 0..100 {
        let (mut sample, mut highest) = (Sample::default(), 0.0_f64);
        for _ in 0..1000 {
            sample.count += 1;
            sample.raise(0.0, if rng.random_bool(0.25) { 4.0 } else { 0.0 });
            highest = highest.max(sample.lower_bound(0.1));
        }
        assert!(highest > 0.6);
        misses += u32::from(highest > 1.0);
    }
    assert!(misses <= 10);
}
