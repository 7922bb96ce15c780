//! A slice of the confirmation benchmark: what explore recommends where the truth is known.

use leaps_engine::space::Parameter;
use leaps_engine::{Certify, Cpu, Instance, Job, Observation, SearchSettings, Space, Tuner};
use leaps_tests::{Machine, NoisyJob, NoisyOutcome, Sandbox};
use std::time::Duration;

fn outcomes(job: NoisyJob, count: u64) -> impl Iterator<Item = NoisyOutcome> {
    (1000..1000 + count).map(move |seed| job.run(seed))
}

fn on_every_machine(job: NoisyJob) -> impl Iterator<Item = NoisyJob> {
    Machine::ALL
        .into_iter()
        .flat_map(move |machine| [0.05, 0.3].map(|noise| NoisyJob { machine, noise, ..job }))
}

#[test]
fn changes_that_do_nothing_are_rarely_recommended_on_any_machine() {
    let jobs = on_every_machine(NoisyJob { budget: 200.0, ..NoisyJob::FLAT });
    let recommended = jobs.flat_map(|job| outcomes(job, 10)).filter(NoisyOutcome::recommends);
    assert!(recommended.count() <= 4);
}

#[test]
fn the_interval_holds_the_truth_on_few_files_and_on_many() {
    let job = |files| NoisyJob { gain: 1.3, files, budget: 300.0, ..NoisyJob::FLAT };
    let jobs = [1, 2, 5, 30].into_iter().flat_map(|files| on_every_machine(job(files)));
    let covered =
        Vec::from_iter(jobs.flat_map(|job| outcomes(job, 5)).filter_map(|it| it.is_covered()));
    let hits = covered.iter().filter(|&&is_covered| is_covered).count();
    assert!(covered.len() >= 100 && 10 * hits >= 9 * covered.len(), "{hits} of {}", covered.len());
}

#[test]
fn a_modest_gain_is_found_and_confirmed_with_a_fifth_of_the_budget_at_most() {
    let found = outcomes(NoisyJob { gain: 1.3, ..NoisyJob::FLAT }, 20).filter(|it| it.truth > 1.0);
    let pairs = Vec::from_iter(found.map(|it| it.summary.confirmation.unwrap().pairs));
    // A pair takes 1.77 runs of the defaults, and the budget is 500.
    assert!(pairs.len() >= 18 && pairs.iter().all(|&pairs| pairs <= 65), "{pairs:?}");
}

#[test]
fn idle_changes_seldom_ride_along_with_a_real_gain() {
    let all = outcomes(NoisyJob { gain: 1.4, ..NoisyJob::FLAT }, 30);
    let lengths = Vec::from_iter(all.map(|it| super::changes(&it.summary).len()));
    assert!(lengths.iter().filter(|&&length| length == 1).count() >= 20, "{lengths:?}");
}

#[test]
fn a_steady_doubling_needs_few_pairs_where_the_budget_is_tight() {
    let job = NoisyJob { gain: 2.0, noise: 0.05, budget: 60.0, ..NoisyJob::FLAT };
    let is_quick =
        |it: &NoisyOutcome| it.truth > 1.0 && it.summary.confirmation.as_ref().unwrap().pairs <= 8;
    assert!(outcomes(job, 20).filter(is_quick).count() >= 17);
}

#[test]
fn a_change_whose_rare_long_runs_outweigh_its_gain_is_not_recommended() {
    let job = NoisyJob { gain: 1.3, noise: 0.05, blow_ups: 0.03, ..NoisyJob::FLAT };
    let seen = Vec::from_iter(outcomes(job, 120).filter(|it| it.has_seen_blow_up));
    assert!(seen.len() >= 60);
    assert!(seen.iter().all(|it| it.truth >= 1.0));
    for guess in seen.iter().filter_map(|it| it.summary.best_guess.as_ref()) {
        let looks_slower = guess.estimate.is_some_and(|speedup| speedup <= 1.0);
        assert!(guess.confirmation.is_some() || !looks_slower, "{guess:?}");
    }
}

#[test]
fn a_job_that_wants_no_proof_is_finished_with_a_confirmed_answer() {
    let job = NoisyJob { gain: 2.0, certify: Certify::Never, ..NoisyJob::FLAT };
    let summary = job.run(0).summary;
    assert!(summary.is_finished() && summary.certificate().is_none(), "{summary:?}");
    assert!(summary.confirmation.unwrap().interval.unwrap()[0] > 1.5);
}

#[test]
fn a_pair_that_a_stop_splits_is_run_again_on_the_changed_machine() {
    let (sandbox, fast) = (Sandbox::new(), Parameter::categorical("fast", [0, 1]).with_default(0));
    let instances = (0..10).map(|at| Instance::new(format!("i{at}"))).collect();
    let mut search = SearchSettings::default();
    search.certify = Certify::Never;
    let space = Space::new(vec![fast], Vec::new()).unwrap();
    let mut job = Job::exploring(space, instances, 0.05, search).unwrap();
    (job.limits.workers, job.limits.cpu_budget) = (Some(1), Some(Cpu::from_secs(1000.0)));
    for (slowness, stops_after) in [(1.0, 3), (3.0, usize::MAX)] {
        let mut host =
            Tuner::open_or_create(sandbox.path("job"), job.clone()).unwrap().ask_tell().unwrap();
        let mut paired = 0;
        while let Some(task) = (paired < stops_after).then(|| host.ask().unwrap()).flatten() {
            paired += usize::from(host.summary().stage == "confirming");
            let is_fast = host.job().config(task.pair.config).unwrap().values[0].1 == "1";
            let time = Cpu::from_secs(slowness * if is_fast { 0.5 } else { 1.0 });
            let seen =
                if time <= task.cap { Observation::Finished(time) } else { Observation::Capped };
            host.tell(&task, seen).unwrap();
        }
        if stops_after == usize::MAX {
            let pairs = host.summary().confirmation.unwrap();
            assert!(paired > 10 && (pairs.speedup.unwrap() - 2.0).abs() < 1e-9, "{pairs:?}");
        }
    }
}

#[test]
fn a_job_that_resumes_on_a_changed_machine_keeps_what_it_has_found() {
    let switch = |at| Parameter::categorical(&format!("s{at}"), [0, 1]).with_default(0);
    let space = Space::new((0..8).map(switch).collect(), Vec::new()).unwrap();
    let instances = Vec::from_iter((0..10).map(|at| Instance::new(format!("i{at}"))));
    for (seed, slowness) in [0.3, 0.5, 2.0, 3.0].into_iter().enumerate() {
        let (sandbox, mut search) = (Sandbox::new(), SearchSettings::default());
        (search.seed, search.certify) = (seed as u64, Certify::Never);
        let mut job = Job::exploring(space.clone(), instances.clone(), 0.05, search).unwrap();
        (job.limits.workers, job.limits.cpu_budget) = (Some(1), Some(Cpu::from_secs(200.0)));
        // Without repeats, nothing tells when in the first leg the machine still had its speed.
        let legs = [(1.0, Duration::ZERO, "trimming"), (slowness, Duration::MAX, "done")];
        for (slowness, drift_interval, stops_at) in legs {
            job.limits.drift_interval = drift_interval;
            let tuner = Tuner::open_or_create(sandbox.path("job"), job.clone()).unwrap();
            let mut host = tuner.ask_tell().unwrap();
            while let Some(task) = host.ask().unwrap() {
                let is_fast = host.job().config(task.pair.config).unwrap().values[5].1 == "1";
                let time = Cpu::from_secs(slowness * if is_fast { 0.6 } else { 1.0 });
                let seen = if time <= task.cap {
                    Observation::Finished(time)
                } else {
                    Observation::Capped
                };
                host.tell(&task, seen).unwrap();
                if host.summary().stage == stops_at {
                    break;
                }
            }
            assert_eq!(host.summary().stage, stops_at);
            let best = host.summary().best.unwrap();
            assert_eq!(best.params[5].1, "1", "{slowness}: {best:?}");
            // What the change saves is known only from the first leg's runs.
            let effect = best.changes.unwrap()[0].effect;
            assert!(stops_at != "done" || effect.unwrap() > 1.4, "{slowness}: {effect:?}");
        }
    }
}
