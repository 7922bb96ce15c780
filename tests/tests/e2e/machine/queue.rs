//! Short runs, whose orders wait in their keepers for a free worker.

use super::assert_nobody_blamed;
use crate::processes::{EACH_ONCE, RUN, assert_no_restart};
use leaps_tests::{Background, Sandbox, wait_until};
use nix::sys::signal::Signal;

/// Sixty quick runs, with `gated` that wait for the file `gate` in the middle.
fn start_until_gate(gated: usize) -> (Sandbox, Background) {
    let sandbox = Sandbox::new();
    let mut instances = vec!["0.001"; 60];
    instances[30..30 + gated].fill("0.001 gate=gate announce=wait");
    sandbox.scenario(&["-a=1"], &instances, EACH_ONCE);
    let job = sandbox.start(RUN);
    wait_until("the solvers wait", || sandbox.logged("wait") == gated);
    (sandbox, job)
}

#[test]
fn an_order_does_not_wait_behind_a_run_that_turns_out_long() {
    let (sandbox, job) = start_until_gate(1);
    wait_until("all other runs are done", || sandbox.logged("end") == 59);
    sandbox.write("gate", "");
    job.finish().exits(0);
    let mut running = 0;
    for event in sandbox.solver_log() {
        running += i32::from(event.kind == "start") - i32::from(event.kind == "end");
        assert!(running <= 2, "more solvers ran than there are workers");
    }
}

#[test]
fn orders_that_wait_never_start_after_a_stop_or_a_kill() {
    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        let (sandbox, mut job) = start_until_gate(2);
        sandbox.wait_for("job", |status| status["slices"] == 30);
        job.signal(signal);
        job.finish();
        sandbox.write("gate", "");
        wait_until("no solver runs", || {
            sandbox.processes_named("test-solver").iter().all(|solver| solver.is_stopped)
        });
        assert_eq!(sandbox.logged("start"), 32);
        let result = sandbox.leaps("resume job --json").exits(0).json();
        assert_nobody_blamed(&sandbox, &result);
        assert_eq!(result["cpu"]["lost"], 0.0);
        assert_no_restart(&sandbox);
        sandbox.wait_until_deserted();
    }
}
