//! Explore on instances of which some are never solved, and what its report makes of its runs.

use leaps_engine::{Cpu, Job, Observation, State, Summary, Tuner, simulate_with};
use leaps_tests::{Landscape, Page, Sandbox, Shape};

fn landscape() -> Landscape {
    Landscape::new(Shape { parameters: 30, gains: &[1.8, 1.4], harmful: 0.0, ..Shape::FLAT }, 1)
}

/// Nothing finishes the first `hopeless` of the 60 instances.
fn tune(hopeless: u32, runs: f64, change: impl Fn(&mut Job)) -> Summary {
    let landscape = landscape();
    let mut job = landscape.job(60, runs);
    let mean = job.limits.cpu_budget.unwrap().secs() / runs;
    job.limits.cutoff = Some(Cpu::from_secs(6.0 * mean));
    change(&mut job);
    let runtime = |config: &_, instance: leaps_engine::InstanceId| match instance.0 < hopeless {
        true => Cpu::from_secs(1e8),
        false => landscape.runtime(config, instance),
    };
    let summary = simulate_with(&job, runtime, |_| {}).unwrap().summary().clone();
    let speedup = landscape.speedup(&summary.best.as_ref().unwrap().params);
    assert!(speedup > 0.8 * landscape.best_speedup(), "{speedup}: {summary:?}");
    summary
}

#[test]
fn below_delta_and_with_a_penalty_the_gain_is_certified() {
    assert_eq!(tune(11, 2000.0, |_| {}).state, State::Certified);
    let penalised = tune(14, 6000.0, |job| job.search.penalty = Some(10.0));
    assert_eq!(penalised.state, State::Certified);
    assert!(penalised.certificate().unwrap().sentence.contains("PAR10"));
}

#[test]
fn above_delta_it_is_proved_for_the_share_that_holds() {
    let summary = tune(21, 3000.0, |_| {});
    assert_eq!((summary.state, summary.certificate().unwrap().delta), (State::Uncertified, 0.35));
    let advised = summary.advice.and_then(|it| it.delta).unwrap_or_else(|| panic!("{summary:?}"));
    assert_eq!(tune(21, 3000.0, |job| job.search.delta = advised).state, State::Certified);
}

#[test]
fn the_report_names_the_parameters_that_matter_and_only_the_differences() {
    let (landscape, sandbox) = (landscape(), Sandbox::new());
    let job = Tuner::create(sandbox.path("job"), landscape.job(20, 1200.0));
    let mut job = job.and_then(Tuner::ask_tell).unwrap();
    loop {
        let tasks = Vec::from_iter(std::iter::from_fn(|| job.ask().unwrap()).take(8));
        let observed = tasks.into_iter().map(|task| {
            let time =
                landscape.runtime(&job.job().config(task.pair.config).unwrap(), task.pair.instance);
            let seen =
                if time <= task.cap { Observation::Finished(time) } else { Observation::Capped };
            (task, seen)
        });
        let observed = Vec::from_iter(observed);
        if observed.is_empty() {
            break;
        }
        job.tell_all(observed).unwrap();
    }
    drop(job);
    let json = sandbox.leaps("report job --json").exits(0).json();
    let defaults = landscape.space().config(&landscape.space().defaults().unwrap()).values;
    let matters = |name: &str| {
        let value = json["best"]["params"][name].as_str().unwrap();
        let changed = defaults
            .iter()
            .map(|it| if it.0 == name { (it.0.clone(), value.into()) } else { it.clone() });
        landscape.speedup(&Vec::from_iter(changed)) > 1.1
    };
    let effects = json["parameters"].as_array().unwrap();
    for (rank, effect) in effects.iter().enumerate() {
        let factor = effect["factor"].as_f64().unwrap();
        assert_eq!(
            (matters(effect["name"].as_str().unwrap()), factor > 1.2),
            (rank < 2, rank < 2),
            "{effect}"
        );
    }
    let curve = json["best_so_far"].as_array().unwrap();
    assert_eq!(curve.last().unwrap()["index"], json["best"]["index"]);

    sandbox.leaps("report job -o page.html").exits(0);
    let ranking = Page::read(&sandbox.path("page.html")).section("ranking").text();
    assert!(
        ranking.contains("more differences") && ranking.matches('=').count() < 12 * 60,
        "{ranking}"
    );
}
