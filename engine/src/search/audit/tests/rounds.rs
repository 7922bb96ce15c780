//! What is fixed stays fixed, and what cannot stay is drawn afresh.

use super::trial::{Trial, job_on, table};
use crate::exec::replay::Table;
use crate::job::{ConfigId, Cpu, Draw};
use crate::runs::ledger::Known;
use crate::search::Search;
use crate::search::audit::round::Round;

fn graded() -> Table {
    let size = |instance| 1.15f64.powi(instance as i32 % 25);
    table(40, 300, |config, instance, luck| {
        (1.0 + config as f64 / 20.0) * size(instance) * (0.5 + luck)
    })
}

fn round(trial: &Trial) -> Round {
    Round::restore(&trial.records).unwrap().unwrap()
}

#[test]
fn a_restore_after_any_run_asks_for_the_same_runs() {
    let table = table(14, 40, |config, _, luck| (1.0 + config as f64 / 10.0) * 3.0 * luck);
    let mut steady = Trial::new(&table, job_on(&table, 3));
    let mut restored = Trial::new(&table, job_on(&table, 3));
    while steady.step() {
        assert!(restored.step());
        restored.reboot();
        assert_eq!(restored.standing(), steady.standing());
    }
    assert_eq!(restored.started, steady.started);
    assert_eq!(restored.audit.inspect(&restored.ledger), steady.audit.inspect(&steady.ledger));
}

#[test]
fn a_smaller_epsilon_keeps_the_round_and_starts_no_run_again() {
    let table = graded();
    for seed in 0..20 {
        let mut trial = Trial::new(&table, job_on(&table, seed));
        trial.workers = 1 + seed as usize;
        trial.answer();
        let (records, before) = (trial.records.clone(), std::mem::take(&mut trial.started));
        trial.job.search.epsilon = 0.1;
        trial.reboot();
        assert!(trial.standing().proved);
        trial.answer();
        assert_eq!(trial.records, records);
        let states = trial.audit.inspect(&trial.ledger).configs;
        let mut again = trial.started.iter().filter(|pair| before.contains(pair));
        assert!(again.all(|pair| states[pair.config.index()].q.len() > 250));
    }
}

#[test]
fn a_repair_draws_afresh() {
    let table = graded();
    let mut trial = Trial::new(&table, job_on(&table, 0));
    trial.run_until_proved();
    let first = round(&trial);
    trial.records.clear();
    trial.reboot();
    trial.answer();
    assert_eq!((round(&trial).anchor, round(&trial).tau), (first.anchor, first.tau));
    assert_ne!(round(&trial).key, first.key);
}

#[test]
fn even_a_run_that_took_no_time_changes_the_key() {
    let table = graded();
    let mut trial = Trial::new(&table, job_on(&table, 0));
    trial.step();
    let settings = crate::search::audit::settings::Settings::new(&trial.job);
    let key = |trial: &Trial| {
        Round::begin(0, ConfigId(0), Cpu::MAX, Vec::new(), &settings, &trial.ledger).key
    };
    let before = key(&trial);
    trial.ledger.learn(trial.started[0], Known::Never);
    assert_ne!(key(&trial), before);
}

#[test]
fn only_a_cutoff_below_tau_begins_another_round() {
    let table = graded();
    let mut trial = Trial::new(&table, job_on(&table, 0));
    trial.run_until_proved();
    let first = round(&trial);
    trial.job.limits.cutoff = Some(first.tau);
    trial.reboot();
    assert!(trial.standing().proved);
    let cutoff = Cpu::from_secs(first.tau.secs() / 2.0);
    trial.job.limits.cutoff = Some(cutoff);
    trial.reboot();
    assert!(!trial.standing().proved);
    trial.answer();
    let second = round(&trial);
    assert!(second.number == 1 && second.tau == cutoff && second.key != first.key);
    let risks = (0..1000).map(|number| Round { number, ..second.clone() }.risk(0.1));
    assert!(risks.sum::<f64>() < 0.1);
}

#[test]
fn a_disqualified_incumbent_is_replaced() {
    let table = graded();
    let mut trial = Trial::new(&table, job_on(&table, 0));
    let first = trial.answer();
    trial.disqualify(ConfigId(first));
    assert_ne!(trial.answer(), first);
    let standing = trial.standing();
    trial.reboot();
    assert_eq!(trial.standing(), standing);
}

#[test]
fn cyclic_draws_change_nothing() {
    let table = graded();
    let runs = |draw, seed| {
        let mut job = job_on(&table, seed);
        job.search.draw = draw;
        let mut trial = Trial::new(&table, job);
        trial.answer();
        trial.started
    };
    assert!(runs(Draw::Cyclic, 1) == runs(Draw::Random, 1));
    assert!(runs(Draw::Cyclic, 1) != runs(Draw::Cyclic, 2));
}
