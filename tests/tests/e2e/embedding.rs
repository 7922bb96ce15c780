//! The engine inside another program.

use leaps_engine::{
    Adapter, AdapterError, Config, Cpu, Error, Event, ExecError, History, Instance, Invocation,
    Job, Observation, Run, State, StoreError, Tuner,
};
use leaps_tests::{Background, Sandbox, binary, wait_until};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

struct TestSolver;

impl Adapter for TestSolver {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError> {
        assert!(run.config.args[0] != "-panic", "the adapter's own bug");
        let mut invocation = Invocation::new(binary("test-solver"), &run.config.args);
        invocation.args.push(run.instance.into());
        Ok(invocation)
    }
}

fn job(configs: &[&str], seconds: f64, instances: usize) -> Job {
    let configs = configs.iter().map(|args| Config::new(args.split(' '))).collect();
    let mut job = Job::new(configs, vec![Instance::new(seconds.to_string()); instances]);
    job.limits.workers = Some(1);
    job
}

/// This test program has no `main` of its own to serve as a keeper.
fn open(dir: &Path, job: &Job) -> Tuner {
    let mut tuner = Tuner::open_or_create(dir, job.clone()).unwrap();
    tuner.set_keeper_program(binary("leaps-under-test"));
    tuner
}

#[test]
fn a_handle_pauses_resizes_and_stops_a_job_and_the_folder_reopens_at_once() {
    let sandbox = Sandbox::new();
    let (dir, job) = (sandbox.path("job"), job(&["-factor=3", "-factor=1"], 0.04, 20));
    let mut bystander = Command::new("true").spawn().unwrap();
    let handle = open(&dir, &job).spawn(TestSolver).unwrap();
    assert!(matches!(Tuner::open(&dir), Err(Error::Store(StoreError::Locked { .. }))));

    wait_until("it has begun", || handle.progress().is_some_and(|now| now.slices > 0));
    handle.pause();
    let is_paused = |event: &Event| matches!(event, Event::Progress(now) if now.paused);
    assert!(handle.events().iter().any(|event| is_paused(&event)));
    let slices = handle.progress().unwrap().slices;
    assert!(handle.set_workers(0).is_err());
    handle.set_workers(2).unwrap();
    wait_until("it has two workers", || handle.progress().unwrap().workers == 2);
    assert_eq!(handle.progress().unwrap().slices, slices);
    handle.resume();
    handle.stop();
    assert_eq!(handle.join().unwrap().state, State::Interrupted);

    for _ in 0..5 {
        drop(open(&dir, &job).spawn(TestSolver).unwrap());
    }
    let summary = open(&dir, &job).run(TestSolver).unwrap();
    assert_eq!((summary.best.unwrap().config.0, summary.cpu.lost), (1, Cpu::ZERO));
    assert!(bystander.wait().unwrap().success(), "the engine reaped the host's child");
}

#[test]
fn a_folder_with_another_job_is_refused() {
    let sandbox = Sandbox::new();
    drop(open(&sandbox.path("job"), &job(&["-a=1"], 0.01, 2)));
    let other = Tuner::open_or_create(sandbox.path("job"), job(&["-a=2"], 0.01, 2));
    assert!(matches!(other, Err(Error::OtherJob { what: "configurations", .. })));
}

#[test]
fn a_missing_keeper_line_is_a_clear_error() {
    let sandbox = Sandbox::new();
    let tuner = Tuner::create(sandbox.path("job"), job(&["-a=1"], 0.01, 2)).unwrap();
    let error = tuner.run(TestSolver).unwrap_err();
    assert!(matches!(error, Error::Exec(ExecError::KeeperHookMissing)), "{error}");
}

#[test]
fn an_adapter_that_panics_does_not_take_the_host_or_the_folder_with_it() {
    let sandbox = Sandbox::new();
    let error = open(&sandbox.path("job"), &job(&["-panic"], 0.01, 2)).run(TestSolver).unwrap_err();
    assert!(matches!(&error, Error::Panicked(text) if text.contains("own bug")), "{error}");
    Tuner::open(sandbox.path("job")).unwrap();
}

#[test]
fn a_result_told_twice_counts_once_also_after_reopening() {
    let sandbox = Sandbox::new();
    let (dir, mut job) = (sandbox.path("job"), job(&["-a=1", "-a=2"], 0.0, 50));
    // With no checks of the machine, a finished pair has no reason to be asked for again.
    job.limits.drift_interval = Duration::ZERO;
    let finished = || Observation::Finished(Cpu::from_secs(0.001));
    let mut tuning = open(&dir, &job).ask_tell().unwrap();
    let (first, second) = (tuning.ask().unwrap().unwrap(), tuning.ask().unwrap().unwrap());
    assert!(tuning.tell(&first, Observation::Capped).unwrap());
    assert!(!tuning.tell(&first, Observation::Capped).unwrap());
    drop(tuning);

    let mut tuning = open(&dir, &job).ask_tell().unwrap();
    assert!(!tuning.tell(&first, Observation::Capped).unwrap());
    assert_eq!(tuning.tell_all([(second, finished()), (second, finished())]).unwrap(), 1);
    assert_eq!(History::read(&dir).unwrap().slices().count(), 2);
    let abandoned = tuning.ask().unwrap().unwrap();
    assert!(!tuning.tell(&abandoned, Observation::Abandoned).unwrap());
    while let Some(task) = tuning.ask().unwrap() {
        assert_ne!(task.pair, second.pair);
        tuning.tell(&task, finished()).unwrap();
    }
    assert_eq!(leaps_engine::status(&dir).unwrap().state, State::Certified);
}

#[test]
fn drift_is_measured_cheaply_and_reported() {
    let sandbox = Sandbox::new();
    // The solver reads its speed from a file, which the test changes as heat would.
    let speed = sandbox.write("speed", "-factor=1");
    let mut job = job(&[speed.to_str().unwrap()], 0.011, 4);
    job.search.strategy = leaps_engine::Strategy::Exhaustive;
    job.instances.extend(vec![Instance::new("0.004"); 200]);
    (job.limits.cutoff, job.limits.drift_interval) =
        (Some(Cpu::from_secs(1e4)), Duration::from_millis(1));
    let dir = sandbox.path("job");

    // The first runs are told, one of them long enough to pay for the repeats.
    let mut tuning = open(&dir, &job).ask_tell().unwrap();
    for seconds in [0.011, 0.011, 0.011, 0.011, 30.0] {
        let task = tuning.ask().unwrap().unwrap();
        tuning.tell(&task, Observation::Finished(Cpu::from_secs(seconds))).unwrap();
    }
    drop(tuning);
    sandbox.write("speed", "-factor=2");
    let summary = open(&dir, &job).run(TestSolver).unwrap();

    assert!(summary.drift.unwrap() > 0.8, "{summary:?}");
    let history = History::read(&dir).unwrap();
    let repeats: Cpu = history.slices().filter(|slice| slice.recheck).map(|slice| slice.to).sum();
    assert!(repeats.secs() < 0.01 * summary.cpu.spent.secs());
    sandbox.leaps("status job").exits(0).says("CPU times have drifted");
}

#[test]
fn the_service_example_survives_its_own_sigkill() {
    let sandbox = Sandbox::new();
    let start =
        || Background::start(Command::new(binary("example-service")).arg(sandbox.path("state")));
    let service = start();
    sandbox.wait_for("state/short", |status| status["slices"].as_u64() > Some(3));
    sandbox.wait_for("state/long", |status| status["slices"].as_u64() > Some(3));
    service.kill();
    assert_eq!(sandbox.status("state/long")["state"], "interrupted");
    let ended = start().finish().exits(0);
    ended
        .says("short: Certified --ratio 2.3, 0 s lost")
        .says("long: Certified --ratio 2.3, 0 s lost");
}

#[test]
fn the_ask_tell_example_finds_the_best_and_remembers_it() {
    let sandbox = Sandbox::new();
    let run =
        || Background::start(Command::new(binary("example-ask-tell")).arg(sandbox.path("job")));
    run().finish().exits(0).says("--omega=1.9, after").says("With probability");
    run().finish().exits(0).says("--omega=1.9, after 0 new runs");
}

#[test]
fn ask_tell_ends_on_its_budget_even_when_the_last_task_tells_nothing_new() {
    let sandbox = Sandbox::new();
    let mut job = job(&["-a=1"], 0.0, 1);
    job.limits.cpu_budget = Some(Cpu::from_secs(0.02));
    let mut tuning = open(&sandbox.path("job"), &job).ask_tell().unwrap();
    for _ in 0..2 {
        let task = tuning.ask().unwrap().unwrap();
        tuning.tell(&task, Observation::Capped).unwrap();
    }
    assert_eq!(tuning.ask().unwrap(), None);
    assert_eq!(tuning.summary().cpu.spent, Cpu::from_secs(0.02));
}

#[test]
fn a_pause_is_no_part_of_the_wall_time() {
    let sandbox = Sandbox::new();
    let handle = open(&sandbox.path("job"), &job(&["-a=1"], 100.0, 9)).spawn(TestSolver).unwrap();
    handle.pause();
    let paused = handle.events().iter().filter_map(|event| match event {
        Event::Progress(now) if now.paused => Some(now.wall),
        _ => None,
    });
    let walls = Vec::from_iter(paused.take(3));
    assert_eq!(walls[0], walls[2]);
}
