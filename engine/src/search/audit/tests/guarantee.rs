//! False claims stay within ζ, however often one looks, and would not with a looser bound.

use super::adversaries;
use super::trial::{NEVER_ENDS, Trial, job_on, table};
use crate::exec::replay::Table;
use crate::job::{Cpu, Job};
use crate::search::Conclusion;
use crate::search::audit::bound::{Bound, LOOSENING};
use crate::search::audit::weights::Weights;

const SEEDS: u64 = 1000;
const ZETA: f64 = 0.1;

/// The share of seeds in which any look, after any run, finds a false claim.
fn false_share(table: &Table) -> f64 {
    false_share_with(table, |_| {})
}

fn false_share_with(table: &Table, change: impl Fn(&mut Job)) -> f64 {
    let is_ever_false = |&seed: &u64| {
        let mut job = job_on(table, seed);
        change(&mut job);
        let mut trial = Trial::new(table, job);
        trial.workers = [1, 3, 64][seed as usize % 3];
        trial.loss = [0.0, 0.2][seed as usize % 2];
        let (mut truthful, mut runs) = (true, 0);
        while trial.step() {
            truthful &= trial.is_truthful();
            runs += 1;
            if seed % 5 == 0 && runs % 97 == 0 {
                trial.reboot();
            }
        }
        assert!(trial.finish().has_answer());
        assert!(trial.standing().epsilon.unwrap() <= trial.job.search.epsilon);
        assert_eq!(trial.finish() == Conclusion::Certified, trial.job.search.delta > 0.1);
        !truthful
    };
    (0..SEEDS).filter(is_ever_false).count() as f64 / SEEDS as f64
}

#[test]
fn false_claims_stay_within_zeta() {
    for (name, table) in adversaries::all() {
        let share = false_share(&table);
        println!("{name}: {share}");
        assert!(share <= ZETA, "{name}: {share}");
    }
}

#[test]
fn so_do_those_under_a_penalty_and_of_a_larger_delta() {
    // The last is just over 20 % ahead, by finishing some instances on which the others time out.
    let table = table(6, 100, |config, instance, _| match (config, instance % 10) {
        (5, 0) if instance < 50 => 2.0,
        (_, 0..3) => NEVER_ENDS,
        (5, _) => 0.2,
        _ => 0.5,
    });
    for (penalty, delta) in [(Some(10.0), 0.2), (None, 0.1)] {
        let share = false_share_with(&table, |job| {
            (job.search.penalty, job.search.delta) = (penalty, delta);
            job.limits.cutoff = Some(Cpu::from_secs(3.0));
        });
        assert!(share <= ZETA, "{penalty:?}: {share}");
    }
}

#[test]
fn a_loosened_bound_is_caught() {
    LOOSENING.set(5.0);
    for table in [adversaries::slower_on_most(), adversaries::faster_on_the_hardest()] {
        let share = false_share(&table);
        println!("loosened: {share}");
        assert!(share > ZETA, "{share}");
    }
}

/// The share of random orders in which the bound ever passes the total of `rival`.
fn overshoot_share(anchor: &[f64], rival: &[f64]) -> f64 {
    const ORDERS: u64 = 4000;
    let (weights, total) = (Weights::new(anchor), rival.iter().sum::<f64>());
    let overshoots = |&stream: &u64| {
        let mut bound = Bound::new(weights.total, ZETA);
        weights.draw_order([7; 32], stream).into_iter().any(|instance| {
            bound.add(weights.of(instance), rival[instance.index()]);
            bound.value() > total * (1.0 + 1e-9)
        })
    };
    (0..ORDERS).filter(overshoots).count() as f64 / ORDERS as f64
}

#[test]
fn the_bound_keeps_its_risk_whatever_the_weights_and_wastes_little_of_it() {
    let shapes: [fn(usize) -> f64; 5] = [
        |_| 1.0,
        |index| (index % 5).min(1) as f64,
        |index| if index % 10 == 0 { 50.0 } else { 0.5 },
        |index| if index % 10 == 0 { 0.0 } else { 3.0 },
        |index| 1.2f64.powi(index as i32 % 30),
    ];
    let columns = shapes.map(|shape| (0..60).map(shape).collect::<Vec<f64>>());
    let shares = columns.iter().flat_map(|x| columns.iter().map(|y| overshoot_share(x, y)));
    let worst = shares.fold(0.0, f64::max);
    println!("worst: {worst}");
    assert!(ZETA / 2.0 < worst && worst <= ZETA, "{worst}");
}
