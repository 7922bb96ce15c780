//! The `check` program.

use super::{RUN, SOLVE, read, scenario, script, warnings, winner};
use leaps_tests::{Sandbox, wait_until};
use nix::sys::signal::Signal;
use serde_json::json;

/// `sloppy` is faster, and wrong on one instance. Each run leaves its answer in three places.
fn checked_by(verify: &str, more: &str) -> Sandbox {
    let body = "read n < $2; echo $1$n >> $HERE/solved\n[ $1 = exact ] && burn 0.03\n\
                [ $1$n = sloppy3 ] && n=7\necho $n | tee $TMPDIR/copy here";
    let check = "isolate = true\ncheck = ['./verify', '{instance}', '{stdout}', '{tmp}/copy']";
    let space = "grid = { mode = ['exact', 'sloppy'] }";
    let sandbox = scenario(body, &format!("{SOLVE}\n{check}"), space, more);
    script(&sandbox, "verify", verify);
    sandbox
}

const COMPARE: &str = "cmp $2 $3 && cmp $2 here || exit 2\ncmp $1 $2";

#[test]
fn a_rejection_disqualifies_and_checking_is_not_charged() {
    let sandbox = checked_by(&format!("burn 0.1\n{COMPARE}"), "");
    let result = sandbox.leaps(RUN).exits(0).json();
    assert_eq!((winner(&result), &result["disqualified"]), ("exact", &json!([1])));
    assert!(warnings(&result).contains("wrong answer on"), "{result}");
    assert!(sandbox.export("job").iter().all(|row| row.to < 0.1));
}

#[test]
fn a_checker_that_breaks_stops_the_job_and_no_run_is_lost() {
    for (verify, words) in
        [("echo oops >&2; exit 2", "exit code 2"), ("sleep 600", "check_timeout")]
    {
        let sandbox = checked_by(verify, "check_timeout = 0.3");
        let run = format!("{RUN} --strategy exhaustive --cutoff 60");
        sandbox.leaps(&run).exits(1).says(words).says("leaps resume job");
        sandbox.leaps("resume job").exits(1).says(words);
        script(&sandbox, "verify", COMPARE);
        let result = sandbox.leaps("resume job --check-timeout 1h --json").exits(0).json();
        assert_eq!((winner(&result), &result["disqualified"]), ("exact", &json!([1])));
        assert_eq!(read(&sandbox, "solved").matches("exact1").count(), 1);
    }
}

#[test]
fn a_check_outlives_a_stop_and_a_kill() {
    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        let gate = "touch $HERE/checking\nuntil [ -e $HERE/go ]; do sleep 0.01; done";
        let sandbox = checked_by(&format!("{gate}\n{COMPARE}"), "");
        let mut engine = sandbox.start(&format!("{RUN} --strategy exhaustive --cutoff 60"));
        wait_until("a check has begun", || sandbox.path("checking").exists());
        engine.signal(signal);
        assert_eq!(engine.finish().code, (signal == Signal::SIGTERM).then_some(75));
        sandbox.write("go", "");
        assert_eq!(winner(&sandbox.leaps("resume job --json").exits(0).json()), "exact");
        assert_eq!(read(&sandbox, "solved").matches("exact1").count(), 1);
    }
}

#[test]
fn a_rejection_that_is_not_repeated_disqualifies_nobody() {
    let sandbox = checked_by(
        "mkdir $HERE/.once 2>/dev/null || exit 0\necho Stale file handle >&2; exit 1",
        "",
    );
    let result = sandbox.leaps(RUN).exits(0).json();
    assert_eq!((winner(&result), &result["disqualified"]), ("sloppy", &json!([])));
    assert!(warnings(&result).contains("Stale file handle"), "{result}");
}

#[test]
fn a_rejection_is_taken_back_only_if_the_same_run_then_passes() {
    let sandbox = checked_by(COMPARE, "");
    assert!(warnings(&sandbox.leaps(RUN).exits(0).json()).contains("differ"));
    let retry = "resume job --retry-failed --json";
    let result = sandbox.leaps(retry).exits(0).json();
    assert_eq!((winner(&result), &result["disqualified"]), ("exact", &json!([1])));
    script(&sandbox, "verify", ":");
    let result = sandbox.leaps(retry).exits(0).json();
    assert_eq!(
        (winner(&result), &result["disqualified"], &result["failed_runs"]),
        ("sloppy", &json!([]), &json!(0))
    );
    assert_eq!(read(&sandbox, "solved").matches("sloppy3").count(), 3);
}
