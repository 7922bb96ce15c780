//! A polite stop suspends the solvers and keeps them.

use super::processes::{all_stopped, signal_group, state};
use super::rig::Rig;
use leaps_tests::{Background, wait_until};
use nix::sys::signal::Signal;
use std::time::Duration;

fn stops_cleanly(interrupt: impl FnOnce(&Rig, &Background)) {
    let rig = Rig::gated();
    let (engine, solvers) = rig.start_until_gate(&[]);
    interrupt(&rig, &engine);
    let way_back = format!("leaps resume {}", rig.state.display());
    engine.finish().exits(75).says(&way_back).says("2 suspended solvers");
    assert!(all_stopped(&solvers));
    let status = rig.status();
    assert!(status["state"] == "interrupted" && status["suspended"] == 2, "{status}");
    assert!(rig.finish()["cpu"]["saved_by_resume"].as_f64() > Some(0.4));
    rig.assert_nothing_lost();
    rig.wait_until_deserted();
}

#[test]
fn ctrl_c_term_and_hangup_suspend_commit_and_exit_75() {
    for signal in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
        stops_cleanly(|_, engine| signal_group(engine, signal));
    }
}

#[test]
fn leaps_stop_does_the_same() {
    stops_cleanly(|rig, _| drop(rig.leaps("stop", &[]).exits(0)));
}

#[test]
fn leaps_stop_reaches_an_engine_under_ctrl_z() {
    stops_cleanly(|rig, engine| {
        signal_group(engine, Signal::SIGTSTP);
        wait_until("the engine is stopped", || all_stopped(&[engine.pid()]));
        rig.leaps("stop", &[]).exits(0);
    });
}

#[test]
fn ctrl_z_pauses_the_solvers_too() {
    let rig = Rig::gated();
    let (engine, solvers) = rig.start_until_gate(&[]);
    signal_group(&engine, Signal::SIGTSTP);
    wait_until("the engine is stopped", || all_stopped(&[engine.pid()]));
    assert!(all_stopped(&solvers));
    assert_eq!(rig.status()["paused"], true);
    rig.open_gate();
    signal_group(&engine, Signal::SIGCONT);
    engine.finish().exits(0);
    rig.assert_nothing_lost();
}

#[test]
fn an_engine_frozen_past_the_keepers_expiry_blames_and_loses_nothing() {
    let rig = Rig::gated();
    let (engine, solvers) = rig.start_until_gate(&["--keeper-expiry", "0.1"]);
    signal_group(&engine, Signal::SIGSTOP);
    rig.open_gate();
    wait_until("the solvers have exited", || solvers.iter().all(|pid| state(*pid).is_none()));
    std::thread::sleep(Duration::from_secs(1));
    signal_group(&engine, Signal::SIGCONT);
    engine.finish().exits(0);
    assert_eq!(rig.status()["slices"], 12);
    rig.assert_nothing_lost();
}

#[test]
fn a_signal_during_start_up_leaves_a_job_that_goes_on() {
    let rig = Rig::suspending(20);
    let interrupted = |command, millis| {
        let engine = rig.start(command, &[]);
        std::thread::sleep(Duration::from_millis(millis));
        signal_group(&engine, Signal::SIGINT);
        engine.finish()
    };
    for millis in (0..60).step_by(4) {
        let exists = rig.leaps("status", &[]).code == Some(0);
        let ended = interrupted(if exists { "resume" } else { "run" }, millis);
        // Before it listens for signals it has done nothing, and just dies.
        assert!(matches!(ended.code, None | Some(75 | 0)), "{ended:?}");
    }
    if rig.leaps("status", &[]).code != Some(0) {
        rig.leaps("run", &[]).exits(0);
    }
    rig.finish();
    rig.assert_nothing_lost();
}

#[test]
fn stop_release_ends_the_solvers_of_a_running_or_a_killed_job() {
    for running in [true, false] {
        let rig = Rig::gated();
        let (engine, _) = rig.start_until_gate(&[]);
        if !running {
            signal_group(&engine, Signal::SIGKILL);
        }
        assert_eq!(rig.leaps("stop", &["--release", "--json"]).exits(0).json()["suspended"], 0);
        assert_eq!(engine.finish().code, running.then_some(75));
        rig.wait_until_deserted();
        assert_eq!(rig.finish()["cpu"]["lost"], 0.0);
        assert_eq!(rig.restarts(), [(0, 5), (1, 5)]);
    }
}
