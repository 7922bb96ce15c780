//! When everything dies, only the live solvers' CPU time is lost, and it is reported.

use super::processes::{is_keeper, signal_all, signal_group, state};
use super::rig::{GATED_SECS, Rig};
use leaps_tests::wait_until;
use nix::sys::signal::Signal::{self, SIGKILL, SIGTERM};
use nix::unistd::Pid;

#[derive(Clone, Copy, Debug)]
enum Victim {
    Engine,
    Keepers,
    Solvers,
}
use Victim::{Engine, Keepers, Solvers};

/// Finishes a gated job whose two long runs were lost, and gives the CPU time reported as lost.
fn finish_after_loss(rig: &Rig) -> f64 {
    assert_eq!(rig.status()["state"], "interrupted");
    let lost = rig.finish()["cpu"]["lost"].as_f64().unwrap();
    let slices = rig.slices();
    let with = |outcome| slices.iter().filter(move |slice| slice.outcome == outcome);
    assert_eq!((with("finished").count(), with("crashed").count()), (12, 0));
    assert!((with("lost").map(|slice| slice.to).sum::<f64>() - lost).abs() < 1e-6);
    assert!(rig.restarts().iter().all(|pair| pair.1 == 5), "a finished run was repeated");
    rig.wait_until_deserted();
    lost
}

fn shut_down(signal: Signal, order: [Victim; 3]) {
    let rig = Rig::gated();
    let (engine, solvers) = rig.start_until_gate(&[]);
    let keepers: Vec<Pid> = rig.processes().into_iter().filter(is_keeper).collect();
    for victim in order {
        match victim {
            Engine => signal_group(&engine, signal),
            Keepers => signal_all(&keepers, signal),
            Solvers => signal_all(&solvers, signal),
        }
    }
    engine.finish();
    rig.kill_everything();
    // A keeper notes its solver's time in steps of 0.1 s.
    let lost = finish_after_loss(&rig);
    assert!(lost >= 2.0 * (GATED_SECS - 0.15), "{signal} to {order:?}: {lost} s lost");
}

#[test]
fn everything_is_killed_in_any_order() {
    for order in
        [[Engine, Keepers, Solvers], [Keepers, Solvers, Engine], [Solvers, Engine, Keepers]]
    {
        shut_down(SIGKILL, order);
    }
}

#[test]
fn everything_is_terminated_in_any_order() {
    for order in
        [[Engine, Solvers, Keepers], [Keepers, Engine, Solvers], [Solvers, Keepers, Engine]]
    {
        shut_down(SIGTERM, order);
    }
}

#[test]
fn suspended_solvers_are_lost_in_full_and_started_again_once() {
    let rig = Rig::gated();
    let (engine, _) = rig.start_until_gate(&[]);
    signal_group(&engine, SIGTERM);
    engine.finish().exits(75);
    let suspended = rig.slices().into_iter().filter(|slice| slice.outcome == "suspended");
    let held: f64 = suspended.map(|slice| slice.to).sum();
    rig.kill_everything();
    assert!((finish_after_loss(&rig) - held).abs() < 1e-6);
    assert_eq!(rig.restarts(), [(0, 5), (1, 5)]);
}

#[test]
fn solvers_that_nobody_claims_expire() {
    let rig = Rig::gated();
    let (engine, solvers) = rig.start_until_gate(&["--keeper-expiry", "0.2"]);
    engine.kill();
    wait_until("the solvers are gone", || solvers.iter().all(|pid| state(*pid).is_none()));
    rig.wait_until_deserted();
    assert!(finish_after_loss(&rig) > GATED_SECS);
}
