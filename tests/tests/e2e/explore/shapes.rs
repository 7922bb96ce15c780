//! Spaces and sets of instances of unusual sizes, and gains that lie far from the defaults.

use super::changes;
use leaps_engine::space::Parameter;
use leaps_engine::{
    Certify, Config, Cpu, Instance, InstanceId, Job, SearchSettings, Space, Summary,
};
use leaps_tests::{Landscape, Shape};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

fn job_on(parameters: Vec<Parameter>, instances: usize, budget: f64) -> Job {
    let instances = (0..instances).map(|at| Instance::new(format!("i{at}"))).collect();
    let mut search = SearchSettings::default();
    search.certify = Certify::IfCheap;
    let space = Space::new(parameters, Vec::new()).unwrap();
    let mut job = Job::exploring(space, instances, 0.05, search).unwrap();
    (job.limits.cpu_budget, job.limits.workers) = (Some(Cpu::from_secs(budget)), Some(1));
    job
}

fn switches(count: usize) -> Vec<Parameter> {
    (0..count).map(|at| Parameter::categorical(&format!("s{at}"), [0, 1]).with_default(0)).collect()
}

fn is_on(config: &Config, switch: usize) -> bool {
    config.values[switch].1 == "1"
}

fn tune(job: &Job, time: impl Fn(&Config, InstanceId) -> f64) -> Summary {
    let runtime = |config: &Config, instance| Cpu::from_secs(time(config, instance));
    leaps_engine::simulate_with(job, runtime, |_| {}).unwrap().summary().clone()
}

fn flags(summary: &Summary) -> Vec<&str> {
    let mut flags = Vec::from_iter(changes(summary).iter().map(|change| &*change.args[0]));
    flags.sort_unstable();
    flags
}

#[test]
fn of_fifteen_hundred_parameters_the_answer_has_the_three_that_matter() {
    let shape = Shape { parameters: 1500, gains: &[1.5, 1.3, 1.2], noise: 0.1, ..Shape::FLAT };
    let landscape = Landscape::new(shape, 1);
    let mut job = landscape.job(20, 600.0);
    job.search.certify = Certify::Never;
    let summary = landscape.simulate(&job);
    let speedup = landscape.speedup(&summary.best.as_ref().unwrap().params);
    assert!(speedup > 0.95 * landscape.best_speedup(), "{speedup}");
    assert_eq!(flags(&summary).len(), 3, "{:?}", flags(&summary));
}

#[test]
fn a_budget_far_below_the_number_of_instances_finds_the_gain() {
    let time = |config: &Config, instance: InstanceId| {
        (0.5 + f64::from(instance.0 % 11) / 10.0) * if is_on(config, 4) { 0.6 } else { 1.0 }
    };
    let summary = tune(&job_on(switches(8), 100_000, 400.0), time);
    assert_eq!(flags(&summary), ["-s4=1"]);
}

#[test]
fn changes_that_help_only_together_are_found_and_kept_together() {
    let time =
        |config: &Config, _| match [1, 5, 6].into_iter().filter(|&at| is_on(config, at)).count() {
            0 => 1.0,
            3 => 0.4,
            _ => 1.2,
        };
    assert_eq!(flags(&tune(&job_on(switches(14), 3, 500.0), time)), ["-s1=1", "-s5=1", "-s6=1"]);
}

/// Each of twenty switches saves its own share of the time.
fn tune_twenty(saving: impl Fn(usize) -> f64) -> Summary {
    let time = |config: &Config, _| {
        (0..20).filter(|&at| is_on(config, at)).map(|at| 1.0 - saving(at)).product()
    };
    tune(&job_on(switches(26), 1, 800.0), time)
}

#[test]
fn a_gain_that_is_spread_over_many_changes_is_kept_and_a_short_answer_is_named_beside_it() {
    let summary = tune_twenty(|_| 0.02);
    assert_eq!(flags(&summary).len(), 20, "{:?}", flags(&summary));
    let lengths = Vec::from_iter(summary.shorter.iter().map(|it| it.changes.len()));
    assert!(lengths.iter().any(|length| (5..=10).contains(length)), "{lengths:?}");
}

#[test]
fn an_answer_is_short_if_that_leaves_a_large_gain() {
    let summary = tune_twenty(|at| if at < 3 { 0.2 } else { 0.01 });
    let flags = flags(&summary);
    assert!(flags.len() <= 10 && ["-s0=1", "-s1=1", "-s2=1"].iter().all(|it| flags.contains(it)));
}

#[test]
fn a_modest_gain_gives_up_none_of_its_changes() {
    let summary = tune_twenty(|at| if at < 3 { 0.1 } else { 0.008 });
    assert_eq!(flags(&summary).len(), 20, "{:?}", flags(&summary));
}

#[test]
fn a_tight_budget_keeps_the_two_rounds_that_confirm_a_gain_on_one_large_instance() {
    // The changes lose a little on the five small instances, so no fewer pairs show their gain.
    let time = |config: &Config, instance: InstanceId| {
        let changes = (0..4).filter(|&at| is_on(config, at)).count() as i32;
        if instance.0 == 2 { 3.5 * 0.75_f64.powi(changes) } else { 0.5 * 1.01_f64.powi(changes) }
    };
    for seed in 0..20 {
        let mut job = job_on(switches(12), 6, 95.0);
        job.search.seed = seed;
        let summary = tune(&job, time);
        assert!(summary.best_guess.is_none(), "seed {seed}: {:?}", summary.confirmation);
        assert!(!flags(&summary).is_empty(), "seed {seed}");
    }
}

#[test]
fn a_gain_on_one_of_five_instances_gets_the_pairs_that_confirm_it() {
    let time = |config: &Config, instance: InstanceId| {
        if instance.0 == 3 && !is_on(config, 4) { 6.0 } else { 1.0 }
    };
    for seed in 0..8 {
        let mut job = job_on(switches(14), 5, 300.0);
        job.search.seed = seed;
        assert_eq!(flags(&tune(&job, time)), ["-s4=1"], "seed {seed}");
    }
}

#[test]
fn a_space_that_is_not_exhausted_gets_the_whole_budget() {
    let mut job = job_on(switches(30), 5, 300.0);
    job.search.certify = Certify::Never;
    let summary = tune(&job, |config, _| if is_on(config, 0) { 0.5 } else { 1.0 });
    assert!(summary.cpu.spent.secs() > 0.85 * 300.0, "{:?}", summary.cpu);
}

#[test]
fn a_change_that_is_ruinous_on_two_of_300_instances_is_not_certified() {
    // The switch saves a third, and costs 400 times as much on each 150th instance.
    let time = |config: &Config, instance: InstanceId| match is_on(config, 0) {
        true if instance.0 % 150 == 7 => 400.0,
        true => 0.67,
        false => 1.0,
    };
    let mut job = job_on(switches(2), 300, 4000.0);
    job.search.certify = Certify::Always;
    assert_eq!(flags(&tune(&job, time)), [""; 0]);
}

#[test]
fn a_change_that_is_ruinous_on_some_instances_does_not_cost_the_other_gains() {
    let shape = Shape { parameters: 20, gains: &[1.5, 1.3], trap: Some(1.6), ..Shape::FLAT };
    let speedups = Vec::from_iter((0..16).map(|seed| {
        let landscape = Landscape::new(shape, seed);
        let mut job = landscape.job(120, 1500.0);
        job.search.certify = if seed % 2 == 0 { Certify::Never } else { Certify::Always };
        landscape.speedup(&landscape.simulate(&job).best.unwrap().params)
    }));
    assert!(speedups.iter().filter(|&&speedup| speedup > 1.8).count() >= 13, "{speedups:?}");
}

#[test]
fn odd_jobs_come_to_an_end_and_certify_no_ruinous_change() {
    for seed in 0..80 {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
        let mut pick = |values: &[usize]| *values.choose(&mut rng).unwrap();
        let (count, instances) = (pick(&[1, 2, 7]), pick(&[1, 9, 40]));
        let mut job = job_on(switches(count), instances, pick(&[5, 200, 800]) as f64);
        job.search.certify = [Certify::Never, Certify::IfCheap, Certify::Always][pick(&[0, 1, 2])];
        (job.search.seed, job.limits.workers) = (seed, Some(pick(&[1, 3, 16])));
        let (ruin, crashes) = (pick(&[1, 400]) as f64, pick(&[0, 1]) == 1);
        let runtime = |config: &Config, instance: InstanceId| {
            let factor = if instance.0 == 7 { ruin } else { 0.67 };
            match is_on(config, 0) {
                _ if crashes && rng.random_bool(0.05) => leaps_engine::Table::CRASH,
                true => Cpu::from_secs(factor),
                false => Cpu::from_secs(1.0),
            }
        };
        let ended = leaps_engine::simulate_with(&job, runtime, |_| {});
        let summary =
            ended.unwrap_or_else(|error| panic!("seed {seed}: {error}")).summary().clone();
        let is_ruinous = ruin > 1.0 && instances > 7;
        if is_ruinous && !crashes && summary.state == leaps_engine::State::Certified {
            assert!(!flags(&summary).contains(&"-s0=1"), "seed {seed}: {summary:?}");
        }
    }
}

#[test]
fn a_solver_whose_times_scatter_widely_still_gets_its_gain_confirmed() {
    let shape = Shape { parameters: 20, gains: &[1.6], noise: 0.7, ..Shape::FLAT };
    let confirmed = (0..6).filter(|&seed| {
        let landscape = Landscape::new(shape, seed);
        let mut job = landscape.job(100, 1500.0);
        job.search.certify = Certify::Never;
        landscape.speedup(&landscape.simulate(&job).best.unwrap().params) > 1.3
    });
    assert!(confirmed.count() >= 5);
}

#[test]
fn a_small_region_of_a_rugged_space_is_found_in_a_hundred_runs() {
    // Each of five sizes is best at a value of its own, and counts the more the nearer the others are.
    let best = [6.0, 1.0, 5.0, 7.0, 2.0];
    let time = |values: &[(String, String)]| {
        let off = values.iter().zip(best).map(|((_, it), best)| it.parse::<f64>().unwrap() - best);
        1.0 - 0.8 * (-off.map(|it| it * it).sum::<f64>() / 8.0).exp()
    };
    let found = (0..10).filter(|&seed| {
        let size = |at| Parameter::ordinal(&format!("size{at}"), 0..8).with_default(4);
        let mut job = job_on((0..5).map(size).collect(), 1, 100.0);
        job.search.seed = seed;
        time(&tune(&job, |config, _| time(&config.values)).best.unwrap().params) < 0.35
    });
    assert!(found.count() >= 8);
}

#[test]
fn the_configurations_that_the_user_names_run_before_any_other() {
    let mut job = job_on(switches(200), 1, 40.0);
    let named = [17, 80, 133].map(|switch| {
        let mut config = job.configs[0].clone();
        (config.values[switch].1, config.args[switch]) = ("1".into(), format!("-s{switch}=1"));
        config
    });
    job.configs.splice(1..1, named);
    let mut order = Vec::new();
    let note = |slice: &leaps_engine::Slice| order.push(slice.pair.config.0);
    leaps_engine::simulate_with(&job, |_, _| Cpu::from_secs(1.0), note).unwrap();
    order.retain(|&config| config != 0);
    order.dedup();
    assert_eq!(order[..3], [1, 2, 3]);
}
