//! The executor's contract, on shell scripts. Whole jobs are tested end to end.

use super::{Local, release_keepers};
use crate::exec::adapter::{Adapter, AdapterError, Ended, Invocation, Run, Verdict};
use crate::exec::contract::{Ending, Executor, Order, Report, Survivor};
use crate::exec::error::ExecError;
use crate::exec::keeper::{serve_keeper_if_asked, was_asked_to_serve};
use crate::job::{Config, ConfigId, Cpu, Instance, InstanceId, Job, Pair};
use crate::runs::log::{FailureKind, ProcessId};
use std::fs;
use std::time::{Duration, Instant};
use tempfile::TempDir;

const SPIN: &str = "while :; do :; done";

/// The test harness owns `main`, so the hook has to run before it.
#[used]
// SAFETY: the section holds functions of this type, which run before `main`.
#[unsafe(link_section = ".init_array")]
static HOOK: extern "C" fn() = {
    extern "C" fn hook() {
        if was_asked_to_serve() {
            serve_keeper_if_asked();
        }
    }
    hook
};

/// Runs a configuration as a script, with a cached file as `$1` and the result file as `$2`.
/// A result is a crash's reason.
struct Shell;

impl Adapter for Shell {
    fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError> {
        let result = run.result_file.to_str().unwrap();
        let input = run.cache_dir.join("input");
        fs::create_dir_all(run.cache_dir)?;
        if !input.exists() {
            fs::write(&input, "derived")?;
        }
        let args = ["-c", &run.config.args[0], "sh", input.to_str().unwrap(), result];
        Ok(Invocation::new(run.instance, args))
    }

    fn judge(&mut self, run: &Run<'_>, ended: &Ended<'_>) -> Result<Verdict, AdapterError> {
        Ok(match (ended.exit, fs::read_to_string(run.result_file)?) {
            (crate::Exit::Code(0), result) if result.is_empty() => Verdict::SOLVED,
            (_, result) => Verdict::crash(result),
        })
    }
}

struct Rig {
    folder: TempDir,
    job: Job,
}

impl Rig {
    fn new(scripts: &[&str]) -> Rig {
        let configs = scripts.iter().map(|&script| Config::new([script])).collect();
        let job = Job::new(configs, vec![Instance::new("sh")]);
        Rig { folder: tempfile::tempdir().unwrap(), job }
    }

    fn open(&self) -> (Local, Vec<Survivor>) {
        let (job, keeper) = (self.job.clone(), std::env::current_exe().ok());
        let mut local = Local::new(job, self.folder.path(), Box::new(Shell), keeper).unwrap();
        let survivors = local.recover().unwrap();
        (local, survivors)
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        release_keepers(self.folder.path()).unwrap();
    }
}

fn order(script: u32, cap: f64) -> Order {
    Order {
        process: ProcessId { leg: 1, serial: script.into() },
        pair: Pair { config: ConfigId(script), instance: InstanceId(0) },
        resume_from: None,
        cap: Cpu::from_secs(cap),
        ends_at_cap: false,
    }
}

fn next_report(local: &mut Local) -> Result<Report, ExecError> {
    let (mut reports, began) = (Vec::new(), Instant::now());
    while reports.is_empty() {
        assert!(began.elapsed() < Duration::from_secs(60), "no report came");
        local.wait(Duration::from_secs(1), &mut reports)?;
    }
    assert_eq!(reports.len(), 1);
    Ok(reports.remove(0))
}

fn run(local: &mut Local, order: Order) -> Report {
    local.dispatch(order).unwrap();
    next_report(local).unwrap()
}

#[test]
fn every_kind_of_tree_is_suspended_at_its_cap_and_not_before() {
    let scripts = [
        SPIN.to_owned(),
        format!("timeout 600 sh -c '{SPIN}'; true"),
        format!("exec setsid sh -c '{SPIN}'"),
        format!("(setsid sh -c '{SPIN}' &); sleep 600"),
        "while :; do sh -c :; done".to_owned(),
    ];
    let rig = Rig::new(&scripts.each_ref().map(String::as_str));
    let (mut local, _) = rig.open();
    for (index, script) in (0..).zip(&scripts) {
        let mut resume_from = None;
        for cap in [0.0, 0.003, 0.02, 0.05] {
            let report = run(&mut local, Order { resume_from, ..order(index, cap) });
            assert!(matches!(report.ending, Ending::Suspended { .. }), "{script}: {report:?}");
            assert!(report.cpu >= Cpu::from_secs(cap).max(resume_from.unwrap_or_default()));
            resume_from = Some(report.cpu);
        }
    }
    drop(local);
    assert_eq!(release_keepers(rig.folder.path()).unwrap(), scripts.len());
    assert_eq!(release_keepers(rig.folder.path()).unwrap(), 0);
}

#[test]
fn a_reused_keeper_shows_nothing_of_its_last_solver() {
    let rig = Rig::new(&["seq 100000 >&2; echo x > litter; printf why > $2", "test ! -e litter"]);
    let (mut local, _) = rig.open();
    let first = run(&mut local, order(0, 60.0));
    let Ending::Failed(failure) = first.ending else { panic!("{first:?}") };
    assert_eq!((failure.kind, failure.reason.as_str()), (FailureKind::Crash, "why"));
    assert!(failure.stderr.ends_with("99999\n100000") && failure.stderr.len() <= 1024);
    assert_eq!(failure.command.last().unwrap(), "result");
    local.release(first.process);
    assert!(matches!(run(&mut local, order(1, 60.0)).ending, Ending::Finished { .. }));
}

#[test]
fn the_next_engine_adopts_what_was_not_released() {
    let rig = Rig::new(&[SPIN, "true", SPIN, "true"]);
    let (mut local, _) = rig.open();
    let suspended = run(&mut local, order(0, 0.01));
    let finished = run(&mut local, order(1, 60.0));
    let released = run(&mut local, order(3, 60.0));
    local.release(released.process);
    let Order { process, pair, cap, .. } = order(2, 600.0);
    local.dispatch(order(2, 600.0)).unwrap();
    drop(local);

    let (mut local, survivors) = rig.open();
    assert_eq!(survivors.len(), 3, "{survivors:?}");
    assert!(survivors.contains(&Survivor::Stopped(suspended)));
    assert!(survivors.contains(&Survivor::Stopped(finished)));
    assert!(survivors.contains(&Survivor::Running { process, pair, cap }));
    local.interrupt();
    let paused = next_report(&mut local).unwrap();
    assert!(paused.process == process && matches!(paused.ending, Ending::Suspended { .. }));
}

#[test]
fn another_job_in_the_same_folder_adopts_nothing() {
    let mut rig = Rig::new(&[SPIN]);
    run(&mut rig.open().0, order(0, 0.01));
    rig.job.configs[0] = Config::new(["true"]);
    assert_eq!(rig.open().1, []);
    assert_eq!(release_keepers(rig.folder.path()).unwrap(), 0);
}

#[test]
fn a_run_whose_keeper_dies_is_lost_and_leaves_nothing() {
    let rig = Rig::new(&["setsid sleep 600 & kill -9 $PPID; wait"]);
    let (mut local, _) = rig.open();
    assert_eq!(run(&mut local, order(0, 60.0)).ending, Ending::Lost);
    drop(local);
    assert_eq!(release_keepers(rig.folder.path()).unwrap(), 0);
}

#[test]
fn a_run_is_not_believed_if_its_input_was_changed_or_taken_away() {
    let rig = Rig::new(&["echo damage >> $1", "rm $1; exit 1"]);
    let (mut local, _) = rig.open();
    for script in 0..2 {
        assert_eq!(run(&mut local, order(script, 60.0)).ending, Ending::Lost);
    }
}

#[test]
fn a_missing_solver_is_the_jobs_error() {
    let mut rig = Rig::new(&["true"]);
    rig.job.instances[0] = Instance::new("no-such-shell");
    let (mut local, _) = rig.open();
    local.dispatch(order(0, 60.0)).unwrap();
    let error = next_report(&mut local).unwrap_err();
    assert!(matches!(error, ExecError::Start { .. }), "{error}");
}

#[test]
fn a_program_that_serves_no_keeper_is_named() {
    let rig = Rig::new(&["true"]);
    let (job, keeper) = (rig.job.clone(), Some("false".into()));
    let mut local = Local::new(job, rig.folder.path(), Box::new(Shell), keeper).unwrap();
    let message = local.dispatch(order(0, 60.0)).unwrap_err().to_string();
    assert!(message.contains("false") && message.contains("serve_keeper_if_asked"), "{message}");
}
