//! It ends certified within its budget, or says how much more it needs.

use leaps_engine::{AskTell, Cause, Config, Cpu, Job, Observation, State, Summary, Task, Tuner};
use leaps_tests::{Landscape, Sandbox, Shape};
use std::time::Duration;

fn landscape(seed: u64) -> Landscape {
    Landscape::new(Shape { parameters: 20, ..Shape::SPARSE }, seed)
}

fn observe(landscape: &Landscape, config: &Config, task: &Task) -> Observation {
    match landscape.runtime(config, task.pair.instance) {
        time if time <= task.cap => Observation::Finished(time),
        _ => Observation::Capped,
    }
}

/// Does up to `rounds` batches of tasks.
fn serve(job: &mut AskTell, landscape: &Landscape, rounds: usize) -> Summary {
    for _ in 0..rounds {
        let tasks = Vec::from_iter(std::iter::from_fn(|| job.ask().unwrap()).take(8));
        if tasks.is_empty() {
            break;
        }
        let results = Vec::from_iter(tasks.into_iter().map(|task| {
            let config = job.job().config(task.pair.config).unwrap();
            let observation = observe(landscape, &config, &task);
            (task, observation)
        }));
        job.tell_all(results).unwrap();
    }
    job.summary()
}

fn on_eight_workers(mut job: Job) -> Job {
    job.limits.workers = Some(8);
    job
}

#[test]
fn a_host_that_asks_and_tells_can_stop_and_go_on() {
    let (sandbox, landscape) = (Sandbox::new(), landscape(1));
    let job = on_eight_workers(landscape.job(40, 800.0));
    let open =
        || Tuner::open_or_create(sandbox.path("job"), job.clone()).unwrap().ask_tell().unwrap();
    let mut first = open();
    let before = serve(&mut first, &landscape, 40);
    assert!(before.state == State::Running && before.explored > Some(50), "{before:?}");
    // A task that is out when the host dies can be told afterwards.
    let task = first.ask().unwrap().unwrap();
    let config = first.job().config(task.pair.config).unwrap().into_owned();
    drop(first);

    let mut second = open();
    assert_eq!(*second.job().config(task.pair.config).unwrap(), config);
    assert!(second.tell(&task, observe(&landscape, &config, &task)).unwrap());
    let result = serve(&mut second, &landscape, usize::MAX);
    assert_eq!(result.state, State::Certified);
    assert!(landscape.speedup(&result.best.unwrap().params) > 0.8 * landscape.best_speedup());
}

#[test]
fn the_budget_that_it_advises_is_enough() {
    for seed in 0..3 {
        let (sandbox, landscape) = (Sandbox::new(), landscape(seed));
        let job = on_eight_workers(landscape.job(40, 150.0));
        let tuner = Tuner::open_or_create(sandbox.path("job"), job.clone()).unwrap();
        let short = serve(&mut tuner.ask_tell().unwrap(), &landscape, usize::MAX);
        assert_eq!((short.state, short.cause), (State::Uncertified, Some(Cause::CpuBudget)));
        let reason = short.reason.unwrap();
        let advised = reason.split("--cpu-budget ").nth(1).unwrap().split('s').next().unwrap();

        let (mut tuner, mut limits) = (Tuner::open(sandbox.path("job")).unwrap(), job.limits);
        limits.cpu_budget = Some(Cpu::from_secs(advised.parse().unwrap()));
        tuner.set_limits(limits).unwrap();
        let result = serve(&mut tuner.ask_tell().unwrap(), &landscape, usize::MAX);
        assert_eq!(result.state, State::Certified, "{reason}\n{result:?}");
    }
}

#[test]
fn a_wall_budget_is_shared_out_too() {
    let landscape = landscape(2);
    let mut job = on_eight_workers(landscape.job(40, 1.0));
    (job.limits.cpu_budget, job.limits.wall_budget) = (None, Some(Duration::from_secs(120)));
    let summary = landscape.simulate(&job);
    assert_eq!(summary.state, State::Certified);
    assert!((80..=120).contains(&summary.wall.as_secs()), "{:?}", summary.wall);
}

#[test]
fn with_no_budget_it_picks_one_and_says_so() {
    let landscape = landscape(3);
    let mut job = landscape.job(40, 1.0);
    let mean = job.limits.cpu_budget.take().unwrap().secs();
    let summary = landscape.simulate(&job);
    let budget = summary.own_budget.unwrap().secs();
    assert!((1000.0..3000.0).contains(&(budget / mean)), "{budget}");
    assert!(summary.state == State::Certified && summary.cpu.spent.secs() <= budget);
}

#[test]
fn a_certified_job_searches_on_when_its_budget_is_lifted() {
    let (sandbox, landscape) = (Sandbox::new(), landscape(1));
    let job = on_eight_workers(landscape.job(40, 1200.0));
    let tuner = Tuner::open_or_create(sandbox.path("job"), job.clone()).unwrap();
    let first = serve(&mut tuner.ask_tell().unwrap(), &landscape, usize::MAX);

    let (mut tuner, mut limits) = (Tuner::open(sandbox.path("job")).unwrap(), job.limits);
    limits.cpu_budget = None;
    tuner.set_limits(limits).unwrap();
    let second = serve(&mut tuner.ask_tell().unwrap(), &landscape, usize::MAX);
    assert_eq!((first.state, second.state), (State::Certified, State::Certified));
    assert!(second.explored > first.explored && second.own_budget > Some(first.cpu.spent));
}
