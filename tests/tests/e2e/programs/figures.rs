//! Jobs that go by what a run prints: its cost, or its gap.

use super::{RUN, SOLVE, read, scenario, warnings, winner};
use leaps_tests::Sandbox;

/// An explore job among the modes `a`, which is the default, `b` and `c`.
fn explored(body: &str, solver: &str, limits: &str) -> Sandbox {
    let space = "grid = { mode = ['a', 'b', 'c'] }\ndefault = 'a'";
    let sandbox = scenario(body, solver, space, &format!("cpu_budget = 60\n{limits}"));
    let text = read(&sandbox, "s.toml")
        .replace("strategy = 'audit'", "strategy = 'explore'\ncertify = false");
    sandbox.write("s.toml", text);
    sandbox
}

#[test]
fn the_reported_cost_decides_and_not_the_time() {
    let body = "read n < $2\ncase $1 in a) echo ticks: ${n}00;; b) burn 0.02; echo ticks: $((n * 25));; esac";
    let sandbox = explored(body, &format!("{SOLVE}\ncost = 'ticks: (\\d+)'"), "");
    let result = sandbox.leaps(RUN).exits(0).json();
    assert_eq!((winner(&result), &result["measure"]), ("b", &"reported".into()));
    assert!((result["speedup"]["confirmed"].as_f64().unwrap() - 4.0).abs() < 0.01, "{result}");
    assert!(
        result["failed_runs"].as_u64() > Some(0) && result["certificate"].is_null(),
        "{result}"
    );
}

#[test]
fn a_missing_or_unreadable_cost_names_the_pattern() {
    for body in ["echo done", "echo ticks: many"] {
        let sandbox = explored(body, &format!("{SOLVE}\ncost = 'ticks: (\\S+)'"), "");
        sandbox.leaps("check s.toml").exits(2).says("ticks: (");
    }
}

#[test]
fn where_nothing_finishes_the_smallest_gap_is_confirmed() {
    let body =
        "case $1 in a) echo gap 9.8%;; b) echo gap 30%; echo gap 4.1%;; c) echo gap 12%;; esac";
    let keys = format!("{SOLVE}\nexpect = 'optimal'\ngap = 'gap (\\S+)%'");
    let sandbox = explored(body, &keys, "cutoff = 0.5");
    let result = sandbox.leaps(RUN).exits(0).json();
    assert_eq!(
        (winner(&result), &result["failed_runs"]),
        ("b", &0.into()),
        "{}",
        warnings(&result)
    );
    sandbox.leaps("status job").exits(0).says("4.1 % instead of 9.8 %");
}

#[test]
fn a_run_that_is_stopped_at_the_cutoff_may_print_its_gap_then() {
    let body = "trap 'echo gap 7%; exit' INT; while :; do :; done";
    let sandbox = explored(
        body,
        &format!("{SOLVE}\nexpect = 'optimal'\ngap = 'gap (\\S+)%'"),
        "cutoff = 0.1",
    );
    assert_eq!(sandbox.leaps("check s.toml --pilot 0 --json").exits(0).json()["trial"]["gap"], 7.0);
}

#[test]
fn instances_may_be_words_or_absent() {
    let sandbox = explored(
        "echo $2 >> $HERE/.seen; echo ticks: 1",
        &format!("{SOLVE}\ncost = 'ticks: (\\d+)'"),
        "",
    );
    let text = read(&sandbox, "s.toml");
    sandbox.write("s.toml", text.replace("paths = ['in']", "names = ['1000', 'large']"));
    assert_eq!(sandbox.leaps(RUN).exits(0).json()["instances"], 2);
    assert!(read(&sandbox, ".seen").lines().all(|word| ["1000", "large"].contains(&word)));
    sandbox.write(
        "s.toml",
        text.replace("[instances]\npaths = ['in']", "").replace(", '{instance}'", ""),
    );
    assert_eq!(sandbox.leaps("run s.toml --state other --json").exits(0).json()["instances"], 1);
}

#[test]
fn check_shows_the_output_and_doubts_a_time_that_ignores_the_instance() {
    let sandbox = explored("burn 0.1; echo usage: solve FILE", SOLVE, "");
    sandbox
        .leaps("check s.toml --pilot 0")
        .exits(0)
        .says("usage: solve FILE")
        .says("ignore its instance");
}
