//! Outages of the only machine.

use super::{assert_nobody_blamed, count, licensed_job, write_script};
use crate::processes::{EACH_ONCE, RUN, wrap};
use leaps_tests::{Background, Sandbox, wait_until};
use std::fs;

fn start_until_gate(sandbox: &Sandbox, flags: &str) -> Background {
    let job = sandbox.start(&format!("{RUN} {flags}"));
    wait_until("both solvers wait", || sandbox.logged("wait") == 2);
    job
}

fn break_machine(sandbox: &Sandbox) {
    fs::remove_file(sandbox.path("licence")).unwrap();
    sandbox.write("gate", "");
}

fn wait_for_checks(sandbox: &Sandbox) {
    wait_until("the job has tried again", || count(&sandbox.export("job"), "check") >= 3);
}

#[test]
fn a_job_waits_until_an_outage_is_over() {
    let sandbox = licensed_job();
    let job = start_until_gate(&sandbox, "--outage-wait 1h");
    break_machine(&sandbox);
    wait_for_checks(&sandbox);
    sandbox.write("licence", "");
    let ended = job.finish().exits(0).says("seems broken").says("works again");
    assert_nobody_blamed(&sandbox, &ended.json());
}

#[test]
fn a_lasting_outage_stops_the_job_and_shows_the_run() {
    let sandbox = licensed_job();
    let job = start_until_gate(&sandbox, "--outage-wait 0.2");
    break_machine(&sandbox);
    let stopped = job.finish().exits(75).says("the machine is broken").says("leaps resume job");
    stopped.says("-needs=licence").says("stderr: test-solver: helper not found");
    sandbox.leaps("resume job").exits(75);
    assert_eq!(sandbox.status("job")["failed_runs"], 0);
    sandbox.write("licence", "");
    assert_nobody_blamed(&sandbox, &sandbox.leaps("resume job --json").exits(0).json());
    sandbox.wait_until_deserted();
}

#[test]
fn an_outage_that_no_engine_has_seen_blames_nobody() {
    let sandbox = licensed_job();
    start_until_gate(&sandbox, "").kill();
    break_machine(&sandbox);
    wait_until("both solvers have failed", || sandbox.processes_named("test-solver").is_empty());
    sandbox.write("licence", "");
    assert_nobody_blamed(&sandbox, &sandbox.leaps("resume job --json").exits(0).json());
}

#[test]
fn a_solver_that_cannot_be_started_for_a_while_is_waited_for() {
    let sandbox = licensed_job();
    wrap(&sandbox, "exec \"$@\"");
    let job = start_until_gate(&sandbox, "--outage-wait 1h");
    fs::rename(sandbox.path("wrapper"), sandbox.path("away")).unwrap();
    sandbox.write("gate", "");
    wait_for_checks(&sandbox);
    fs::rename(sandbox.path("away"), sandbox.path("wrapper")).unwrap();
    assert_nobody_blamed(&sandbox, &job.finish().exits(0).says("cannot start the solver").json());
}

#[test]
fn a_checker_that_rejects_everything_for_a_while_disqualifies_nobody() {
    let sandbox = licensed_job();
    write_script(&sandbox, "verify", "test -e library");
    sandbox.write("library", "");
    let scenario = fs::read_to_string(sandbox.path("scenario.toml")).unwrap();
    sandbox.write("scenario.toml", scenario.replace("[space]", "check = ['./verify']\n[space]"));
    let job = start_until_gate(&sandbox, "--outage-wait 1h");
    fs::remove_file(sandbox.path("library")).unwrap();
    sandbox.write("gate", "");
    wait_for_checks(&sandbox);
    sandbox.wait_for("job", |status| status["warnings"].to_string().contains("waiting for"));
    sandbox.write("library", "");
    assert_nobody_blamed(&sandbox, &job.finish().exits(0).says("put down to an outage").json());
}

fn checked_job(verify: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-print=quick", "-print=sure -factor=8"], &[0.002; 6], EACH_ONCE);
    write_script(&sandbox, "verify", verify);
    let scenario = fs::read_to_string(sandbox.path("scenario.toml")).unwrap();
    sandbox.write(
        "scenario.toml",
        scenario.replace("[space]", "check = ['./verify', '{stdout}']\n[space]"),
    );
    sandbox
}

#[test]
fn a_configuration_that_is_wrong_twice_in_a_row_does_not_excuse_itself() {
    let sandbox = checked_job(
        "grep -q quick $1 || exit 0\necho >>calls\ncase $(wc -l <calls) in 3|4) exit 1;; esac",
    );
    let result = sandbox.leaps(&format!("{RUN} --workers 1")).exits(0).json();
    assert!(result["best"]["index"] == 1 && result["disqualified"][0] == 0, "{result}");
}

#[test]
fn a_checker_that_has_never_worked_disqualifies_nobody_for_good() {
    let sandbox = checked_job("test -e library");
    sandbox.leaps(RUN).exits(3);
    sandbox.write("library", "");
    let result = sandbox.leaps("resume job --retry-failed --json").exits(0).json();
    assert!(result["best"]["index"] == 0 && result["disqualified"][0].is_null(), "{result}");
}

#[test]
fn real_crashes_count_and_are_checked_with_few_runs() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-a=1", "-mode=crash", "-a=2", "-mode=abort"], &[0.001; 150], EACH_ONCE);
    assert_eq!(sandbox.leaps(RUN).exits(0).json()["failed_runs"], 300);
    let slices = sandbox.export("job");
    assert_eq!((count(&slices, "crashed"), count(&slices, "lost")), (300, 0));
    assert!(sandbox.logged("start") < 612, "{}", sandbox.logged("start"));
    let host = nix::unistd::gethostname().unwrap().into_string().unwrap();
    assert!(slices.iter().all(|slice| slice.node == host));
}
