//! The heuristics earn their keep on tables that they were not made for.

use super::adversaries;
use super::trial::{Trial, job_on, table};
use crate::job::{Config, ConfigId};
use crate::search::Search;

#[test]
fn the_scout_learns_from_parameter_values_and_starts_from_the_defaults() {
    // Four parameters of five values each, and 312 has the best value of them all.
    let digits = |config: usize| [1, 5, 25, 125].map(|place| config / place % 5);
    let slowness = |config| digits(config).map(|digit| 1.0 + 0.1 * digit.abs_diff(2) as f64);
    let table = table(625, 150, |config, instance, luck| {
        slowness(config).iter().product::<f64>() * (1 + instance % 7) as f64 * (0.2 + 1.6 * luck)
    });
    let flags =
        |config| digits(config).into_iter().zip('a'..).map(|(d, name)| format!("-{name}={d}"));
    let mut regrets = [0.0; 2];
    for (seed, named) in (0..10).flat_map(|seed| [(seed, false), (seed, true)]) {
        let mut job = job_on(&table, seed);
        if named {
            job.configs = (0..625).map(|config| Config::new(flags(config))).collect();
        }
        job.default_config = Some(ConfigId(40));
        let mut trial = Trial::new(&table, job);
        assert_eq!(trial.standing().leader.unwrap().0, ConfigId(40));
        (0..1400).for_each(|_| assert!(trial.step()));
        assert_eq!(trial.started[0].config, ConfigId(40));
        let leader = trial.standing().leader.unwrap().0.index();
        regrets[usize::from(named)] += (slowness(leader).iter().product::<f64>() - 1.0) / 10.0;
    }
    assert!(4.0 * regrets[1] < regrets[0], "{regrets:?}");
}

#[test]
fn a_rival_that_the_scout_missed_takes_over() {
    let table = adversaries::faster_on_the_hardest();
    let takeovers = (0..20).filter(|&seed| {
        let mut trial = Trial::new(&table, job_on(&table, seed));
        trial.run_until_proved();
        let first = trial.standing().leader.unwrap().0;
        trial.finish();
        first != ConfigId(11) && trial.standing().leader.unwrap().0 == ConfigId(11)
    });
    assert!(takeovers.count() >= 10);
}

#[test]
fn a_rival_costs_a_few_runs_however_many_instances_there_are() {
    let table = table(100, 2000, |config, instance, luck| {
        (1.0 + config as f64 / 50.0) * (1 + instance % 20) as f64 * (0.5 + luck)
    });
    let mut trial = Trial::new(&table, job_on(&table, 0));
    let best = trial.answer() as usize;
    assert!(trial.started.len() < 2 * 2000 + 20 * 100, "{}", trial.started.len());
    assert_eq!(trial.standing().settled, 100);
    let states = trial.audit.inspect(&trial.ledger).configs;
    let mean = states[best].upper.unwrap();
    assert_eq!((states[best].status, states[best].lower), ("incumbent", Some(mean)));
    assert!(states.iter().all(|state| 1.2 * state.lower.unwrap().secs() >= mean.secs() - 1e-6));
    assert!(states[99].status == "cleared" && states[99].estimate > states[99].lower);
}
