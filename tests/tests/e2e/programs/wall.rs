//! `measure = "wall"`, and the warnings that point to it.

use super::{RUN, SOLVE, read, scenario, warnings, winner};
use leaps_tests::wait_until;
use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::Pid;
use std::time::Duration;

#[test]
fn a_program_that_waits_wins_by_cpu_time_with_a_warning_and_loses_by_wall_time() {
    let body = "case $1 in\nserver) sleep 0.6;;\n*) burn 0.02;;\nesac";
    let sandbox = scenario(body, SOLVE, "grid = { mode = ['server', 'local'] }", "");
    // A lower first cap can suspend a run inside its sleep, which then passes unseen.
    let by_cpu = sandbox
        .leaps(&format!("{RUN} --kappa0 0.015"))
        .exits(0)
        .says("the mean CPU time of")
        .json();
    assert_eq!(winner(&by_cpu), "server");
    assert!(warnings(&by_cpu).contains("mostly waits"), "{by_cpu}");

    sandbox.write("s.toml", read(&sandbox, "s.toml").replace("workers = 1", ""));
    let by_wall = sandbox.leaps("run s.toml --state wall --json --measure wall").exits(0);
    let by_wall = by_wall.says("the mean wall time of").json();
    assert_eq!((winner(&by_wall), &by_wall["workers"]), ("local", &1.into()));
    let rows = sandbox.export("wall");
    assert!(rows.iter().all(|row| row.outcome != "suspended" && row.from == 0.0));
    assert!(rows.iter().any(|row| row.config == 0 && row.outcome == "killed"));
}

#[test]
fn wall_time_leaves_out_a_pause_a_dead_engine_and_a_frozen_machine() {
    const GAP: Duration = Duration::from_secs(2);
    let body = "[ -e began ] && exit; echo $$ $PPID > draft; mv draft began; sleep 0.5";
    std::thread::scope(|scope| {
        for trouble in ["pause", "dead engine", "frozen machine"] {
            scope.spawn(move || {
                let sandbox = scenario(body, SOLVE, "grid = { mode = ['a'] }", "cutoff = 60");
                let mut engine =
                    sandbox.start(&format!("{RUN} --measure wall --strategy exhaustive"));
                wait_until("a run has begun", || sandbox.path("began").exists());
                let began = read(&sandbox, "began");
                let pids = began.split_whitespace().map(|pid| Pid::from_raw(pid.parse().unwrap()));
                let [solver, keeper] = Vec::from_iter(pids)[..] else { panic!("{began}") };
                let signal_run = |signal| _ = (kill(keeper, signal), killpg(solver, signal));
                match trouble {
                    "pause" => engine.signal(Signal::SIGTSTP),
                    "dead engine" => engine.signal(Signal::SIGKILL),
                    _ => {
                        engine.signal(Signal::SIGSTOP);
                        signal_run(Signal::SIGSTOP);
                    }
                }
                std::thread::sleep(GAP);
                if trouble == "frozen machine" {
                    signal_run(Signal::SIGCONT);
                }
                wait_until("the engine ends", || {
                    engine.signal(Signal::SIGCONT);
                    engine.has_ended()
                });
                sandbox.leaps("resume job").exits(0);
                let rows = sandbox.export("job");
                assert!(rows.iter().all(|row| row.to < GAP.as_secs_f64()), "{trouble}: {rows:?}");
            });
        }
    });
}
