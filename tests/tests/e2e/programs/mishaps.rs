//! Set-ups that could give a wrong winner: licence seats, shell words, launchers and much output.

use super::{RUN, SOLVE, read, rerun, scenario, script, warnings, winner};

const TIMES: &str = "grid = { secs = [0.06, 0.01, 0.04] }";
const ONE_SEAT: &str = "exec 9> $HERE/.seat; flock -n 9 || { echo no seat >&2; exit 1; }; burn $1";

#[test]
fn without_suspension_a_capped_solver_is_gone_before_the_next_starts() {
    let sandbox = scenario(ONE_SEAT, SOLVE, TIMES, "max_suspended = 0");
    assert_eq!(winner(&sandbox.leaps(RUN).exits(0).json()), "0.01");
    let rows = sandbox.export("job");
    assert!(rows.iter().any(|row| row.outcome == "killed"));
    assert!(rows.iter().all(|row| row.outcome != "failed" && row.outcome != "excused"), "{rows:?}");
}

#[test]
fn suspended_solvers_give_up_their_seats_and_nobody_is_blamed() {
    let sandbox = scenario(ONE_SEAT, SOLVE, TIMES, "");
    let ended = sandbox.leaps(RUN).exits(0);
    assert_eq!((winner(&ended.json()), &ended.json()["failed_runs"]), ("0.01", &0.into()));
    assert!(!ended.stderr.contains("seems broken"), "{}", ended.stderr);
}

#[test]
fn a_shells_words_are_refused_where_there_is_no_shell() {
    let sandbox = scenario(":", SOLVE, TIMES, "");
    let text = read(&sandbox, "s.toml");
    for (words, code, advice) in [
        ("'<', '{instance}'", 2, "`stdin`"),
        ("'<{instance}'", 2, "`stdin`"),
        ("'{instance}', '|', 'wc'", 2, "\"sh\", \"-c\""),
        ("'{instance}', '2>/dev/null'", 2, "plain argument"),
        ("'-d', '|', '{instance}'", 0, "if that is not meant"),
        ("'>=3', '<tag>', '{instance}'", 0, "Configurations"),
    ] {
        sandbox.write("s.toml", text.replace("'{instance}'", words));
        sandbox.leaps("check s.toml --no-run").exits(code).says(advice);
    }
}

#[test]
fn a_launcher_that_does_not_wait_for_its_solver_fails() {
    let sandbox = scenario("burn 5 &", SOLVE, TIMES, "");
    sandbox.leaps("check s.toml").exits(2).says("still working in the background");
    script(&sandbox, "solve", "sleep 600 &\nburn $1");
    sandbox.leaps("check s.toml --pilot 0").exits(0);
}

#[test]
fn output_that_nobody_reads_has_no_limit() {
    let sandbox = scenario("head -c 70000000 /dev/zero", SOLVE, TIMES, "");
    sandbox.leaps("check s.toml --pilot 0").exits(0);
    sandbox
        .write("s.toml", read(&sandbox, "s.toml").replace("[space]", "reject = 'oops'\n[space]"));
    let refused = sandbox.leaps("check s.toml --pilot 0").exits(2).says("max_output");
    assert!(refused.says("stdout: (binary data)").stderr.len() < 1500);
    script(&sandbox, "solve", "seq 200000; exit 1");
    rerun(&sandbox, "reject = 'oops'", "").says("199999\n").says("stdout: ");
}

#[test]
fn reuse_says_that_it_sees_only_the_script_unless_more_is_watched() {
    for (watch, is_doubted) in [("", true), ("watch = ['in/1']", false)] {
        let sandbox = scenario(
            "burn $1",
            &format!("{SOLVE}\n{watch}"),
            "grid = { secs = [0.02] }",
            "cutoff = 9",
        );
        sandbox.leaps(&format!("{RUN} --strategy exhaustive")).exits(0);
        let again = sandbox
            .leaps("run s.toml --state new --reuse job --strategy exhaustive --json")
            .exits(0)
            .json();
        let has_reused = again["cpu"]["reused"].as_f64() > Some(0.0);
        assert_eq!(
            warnings(&again).contains("only the script"),
            is_doubted && has_reused,
            "{again}"
        );
    }
}
