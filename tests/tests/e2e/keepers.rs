//! What becomes of solvers when their engine, their keeper or their folder goes.

use crate::processes::{EACH_ONCE, RUN, assert_no_restart, outcomes, wrap};
use leaps_tests::{Background, Process, Sandbox, binary, wait_until};
use nix::sys::signal::Signal::{self, SIGCONT, SIGKILL, SIGSTOP, SIGTERM};
use serde_json::Value;
use std::fs;
use std::process::Command;

const SOLVER: &str = "test-solver";
const KEEPER: &str = "leaps-keeper";

/// A job whose two solvers have burnt `secs` and wait for the file `gate`.
fn waiting_job(sandbox: &Sandbox, config: &str, secs: f64, flags: &str) -> Background {
    let gate = sandbox.path("gate");
    let config = format!("{config} -announce=wait -gate={}", gate.display());
    sandbox.scenario(&[config], &[secs, secs], EACH_ONCE);
    let job = sandbox.start(&format!("{RUN} {flags}"));
    wait_until("both solvers have burnt their time", || sandbox.logged("wait") == 2);
    job
}

/// Such a job, stopped, with its solvers suspended.
fn stopped_job(config: &str, flags: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let mut job = waiting_job(&sandbox, config, 0.05, flags);
    job.signal(SIGTERM);
    assert_eq!(job.finish().exits(75).json()["suspended"], 2);
    sandbox
}

/// Opens the gate and resumes the job, which must be certified with no configuration blamed.
#[track_caller]
fn finish(sandbox: &Sandbox, dir: &str) -> Value {
    sandbox.write("gate", "");
    let result = sandbox.leaps(&format!("resume {dir} --json")).exits(0).json();
    assert_eq!(result["failed_runs"], 0);
    result
}

#[track_caller]
fn finish_with_no_loss(sandbox: &Sandbox, dir: &str) {
    assert_eq!(finish(sandbox, dir)["cpu"]["lost"], 0.0);
    assert_eq!(sandbox.processes(), []);
}

fn lost(result: &Value) -> f64 {
    result["cpu"]["lost"].as_f64().unwrap()
}

fn signal_all(processes: &[Process], signal: Signal) {
    processes.iter().for_each(|process| process.signal(signal));
}

#[test]
fn running_solvers_are_adopted() {
    let sandbox = Sandbox::new();
    waiting_job(&sandbox, "", 0.02, "").kill();
    let job = sandbox.start("resume job --json");
    sandbox.wait_for("job", |status| status["state"] == "running");
    sandbox.write("gate", "");
    assert_eq!(lost(&job.finish().exits(0).json()), 0.0);
    assert_no_restart(&sandbox);
}

#[test]
fn results_reached_with_no_engine_are_collected_though_the_scratch_files_are_gone() {
    let sandbox = Sandbox::new();
    waiting_job(&sandbox, "", 0.02, "").kill();
    sandbox.write("gate", "");
    wait_until("the solvers have ended", || sandbox.processes_named(SOLVER).is_empty());
    for folder in ["job/run", "job/cache"] {
        wait_until("it is removed", || fs::remove_dir_all(sandbox.path(folder)).is_ok());
    }
    finish_with_no_loss(&sandbox, "job");
    assert_no_restart(&sandbox);
}

#[test]
fn caps_hold_while_the_engine_is_stopped_or_dead() {
    for signal in [SIGSTOP, SIGKILL] {
        let sandbox = Sandbox::new();
        sandbox.scenario(&["-mode=spin -via=setsid"], &[0], EACH_ONCE);
        // A stopped engine still holds its claim, however short the expiry.
        let expiry = if signal == SIGSTOP { "0.001" } else { "1h" };
        let mut job = sandbox.start(&format!("{RUN} --cutoff 0.5 --keeper-expiry {expiry}"));
        wait_until("the solver has started", || sandbox.logged("start") == 1);
        job.signal(signal);
        wait_until("it is suspended", || {
            let solvers = sandbox.processes_named(SOLVER);
            solvers
                .iter()
                .all(|solver| solver.is_stopped && solver.file("oom_score_adj") == "1000\n")
        });
        job.signal(SIGCONT);
        job.finish();
        let result = sandbox.leaps("resume job --json").exits(3).json();
        assert!((0.5..1.0).contains(&result["cpu"]["spent"].as_f64().unwrap()), "{result}");
        assert_eq!((lost(&result), sandbox.logged("start")), (0.0, 1));
        assert_eq!(sandbox.processes(), []);
    }
}

#[test]
fn a_reboot_loses_only_the_live_solvers_time_whatever_dies_first() {
    let orders = [
        (SIGKILL, [SOLVER, KEEPER, "engine"], ""),
        (SIGKILL, ["engine", KEEPER, SOLVER], ""),
        (SIGTERM, [KEEPER, "engine", SOLVER], ""),
        (SIGTERM, [SOLVER, KEEPER, "engine"], "-term=exit"),
    ];
    for (signal, order, config) in orders {
        let sandbox = Sandbox::new();
        let mut job = waiting_job(&sandbox, config, 0.3, "");
        let processes = sandbox.processes();
        for name in order {
            let named = processes.iter().filter(|process| process.name == name);
            named.for_each(|process| process.signal(signal));
            if name == "engine" {
                job.signal(signal);
            }
        }
        job.finish();
        signal_all(&sandbox.processes(), SIGKILL);
        let lost = lost(&finish(&sandbox, "job"));
        assert!((0.1..1.3).contains(&lost), "{signal} to {order:?}: {lost}");
        assert_eq!(sandbox.processes(), []);
    }
}

#[test]
fn a_killed_keeper_takes_its_tree_with_it_and_damaged_notes_do_no_harm() {
    let sandbox = Sandbox::new();
    let mut job = waiting_job(&sandbox, "-via=double-fork -term=ignore", 0.15, "");
    job.signal(SIGTERM);
    job.finish().exits(75);
    signal_all(&sandbox.processes_named(KEEPER), SIGKILL);
    sandbox.wait_until_deserted();
    let files = fs::read_dir(sandbox.path("job/run")).unwrap().map(|entry| entry.unwrap().path());
    let notes: Vec<_> = files.filter(|file| file.is_file()).collect();
    fs::write(&notes[0], [0xff; 200]).unwrap();
    fs::write(&notes[1], &fs::read(&notes[1]).unwrap()[..20]).unwrap();
    assert!(lost(&finish(&sandbox, "job")) > 0.25);
    assert_eq!(fs::read_dir(sandbox.path("job/run")).unwrap().count(), 0);
}

#[test]
fn a_running_job_outlives_its_keepers() {
    let sandbox = Sandbox::new();
    let job = waiting_job(&sandbox, "-via=setsid", 0.02, "");
    signal_all(&sandbox.processes_named(KEEPER), SIGKILL);
    wait_until("both runs have started again", || sandbox.logged("start") == 4);
    sandbox.write("gate", "");
    assert_eq!(job.finish().exits(0).json()["failed_runs"], 0);
    assert_eq!(sandbox.processes(), []);
}

#[test]
fn a_solver_signalled_while_suspended_is_lost_and_not_blamed() {
    for signal in [SIGKILL, SIGTERM] {
        let sandbox = stopped_job("-term=exit -via=double-fork", "");
        let workers = sandbox.solver_log().iter().map(|event| event.pid).collect::<Vec<_>>();
        let mut solvers = sandbox.processes_named(SOLVER);
        solvers.retain(|solver| workers.contains(&solver.pid.as_raw()));
        signal_all(&solvers, signal);
        assert!(lost(&finish(&sandbox, "job")) > 0.08);
    }
}

#[test]
fn a_solver_continued_from_outside_is_suspended_again() {
    let sandbox = stopped_job("", "");
    signal_all(&sandbox.processes_named(SOLVER), SIGCONT);
    wait_until("both are stopped", || sandbox.processes_named(SOLVER).iter().all(|s| s.is_stopped));
    signal_all(&sandbox.processes_named(KEEPER), SIGSTOP);
    finish_with_no_loss(&sandbox, "job");
}

#[test]
fn unclaimed_keepers_expire() {
    let sandbox = stopped_job("-via=setsid", "--keeper-expiry 0.2");
    sandbox.wait_until_deserted();
    assert!(lost(&finish(&sandbox, "job")) > 0.08);
}

#[test]
fn keepers_go_with_their_folder() {
    let sandbox = stopped_job("-via=setsid", "");
    fs::remove_dir_all(sandbox.path("job")).unwrap();
    sandbox.wait_until_deserted();
}

#[test]
fn keepers_can_be_released_when_the_store_is_gone() {
    let sandbox = stopped_job("-via=setsid", "");
    fs::remove_dir_all(sandbox.path("job/store")).unwrap();
    sandbox.leaps("stop job --release").says("Ended 2 solvers");
    assert_eq!(sandbox.processes(), []);
}

#[test]
fn a_folder_keeps_its_solvers_when_moved_somewhere_deep() {
    let sandbox = stopped_job("", "");
    let deep = format!("{}job", "a-folder-with-a-long-name/".repeat(20));
    fs::create_dir_all(sandbox.path(&deep)).unwrap();
    fs::rename(sandbox.path("job"), sandbox.path(&deep)).unwrap();
    finish_with_no_loss(&sandbox, &deep);
    assert_no_restart(&sandbox);
}

#[test]
fn a_copy_leaves_the_originals_solvers_alone() {
    let sandbox = stopped_job("", "");
    let solvers = sandbox.processes_named(SOLVER);
    for (flag, copy) in [("-a", "copy"), ("-al", "links")] {
        let mut cp = Command::new("cp");
        assert!(
            cp.args([flag, "job", copy]).current_dir(sandbox.path("")).status().unwrap().success()
        );
    }
    assert_eq!(leaps_engine::release_keepers(&sandbox.path("links")).unwrap(), 0);
    assert!(lost(&finish(&sandbox, "copy")) > 0.0);
    assert_eq!(sandbox.processes_named(SOLVER), solvers);
    finish_with_no_loss(&sandbox, "job");
    assert_eq!(sandbox.logged("start"), 4);
}

#[test]
fn a_solver_whose_scratch_files_were_deleted_is_not_blamed() {
    let sandbox = Sandbox::new();
    let (gate, log) = (sandbox.path("gate"), sandbox.path("solver.log"));
    sandbox.scenario(&[format!("-gate={}", gate.display())], &[0], EACH_ONCE);
    let scratch = sandbox.path("job/run").display().to_string();
    wrap(&sandbox, &format!("cd {scratch}/$LEAPS_KEEPER && : > mine && \"$@\" && test -e mine"));
    let job = sandbox.start(RUN);
    wait_until("the solver has started", || log.exists());
    job.kill();
    fs::remove_dir_all(scratch).unwrap();
    finish(&sandbox, "job");
    assert_eq!(outcomes(&sandbox.export("job"), 0), ["lost", "finished"]);
}

#[test]
fn keepers_start_after_the_program_was_deleted() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-gate=gate"], &[0; 6], EACH_ONCE);
    // Written by another process, so that no fork of this one holds it open for writing.
    let program = sandbox.path("leaps");
    assert!(
        Command::new("cp")
            .arg(binary("leaps-under-test"))
            .arg(&program)
            .status()
            .unwrap()
            .success()
    );
    let job = Background::start(
        Command::new(&program).args(RUN.split(' ')).current_dir(sandbox.path("")),
    );
    wait_until("two solvers have started", || sandbox.logged("start") == 2);
    fs::remove_file(program).unwrap();
    sandbox.leaps("workers job 6").exits(0);
    wait_until("all have started", || sandbox.logged("start") == 6);
    let threads = fs::read_dir(format!("/proc/{}/task", job.pid())).unwrap().flatten();
    let lists: Vec<_> = threads.map(|thread| thread.path().join("children")).collect();
    wait_until("the host has no child, alive or dead", || {
        lists.iter().all(|list| fs::read(list).unwrap_or_default().is_empty())
    });
    sandbox.write("gate", "");
    job.finish().exits(0);
}
