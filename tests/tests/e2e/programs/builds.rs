//! The `build` step.

use super::{read, scenario, script, warnings, winner};
use leaps_tests::{Sandbox, wait_until};

const ALL_RUNS: &str = "run s.toml --state job --json --strategy exhaustive --cutoff 60";

/// Each build logs its mode, and writes a program that takes 30 ms unless its mode is `quick`.
fn built_by(steps: &str, limits: &str) -> Sandbox {
    let keys = "kind = 'command'\nparam_format = '{value}'\nisolate = true\nbuild = ['./make', '{params}', '{build}']\n\
                command = ['{build}/program', '{instance}']";
    let sandbox = scenario(
        "[ $1 = quick ] || burn 0.03",
        keys,
        "grid = { mode = ['plain', 'quick', 'odd'] }",
        limits,
    );
    let write =
        "printf '#!/bin/sh\\nexec %s %s\\n' $HERE/solve $1 > $2/program; chmod +x $2/program";
    script(&sandbox, "make", &format!("echo $1 >> $HERE/.builds\n{steps}\n{write}"));
    sandbox
}

#[test]
fn a_build_runs_once_and_counts_towards_the_budget_alone() {
    let sandbox = built_by(
        "[ $1 = quick ] && burn 0.4\n[ $1 = odd ] && { echo 'x.c:3: no such flag' >&2; exit 1; }",
        "",
    );
    let result = sandbox.leaps(ALL_RUNS).exits(0).json();
    assert_eq!((winner(&result), read(&sandbox, ".builds").lines().count()), ("quick", 3));
    assert!(
        result["cpu"]["spent"].as_f64() > Some(0.4)
            && result["best"]["capped_mean"].as_f64() < Some(0.03)
    );
    assert!(warnings(&result).contains("x.c:3: no such flag"), "{result}");
}

#[test]
fn a_build_that_a_crash_cut_short_is_made_again_and_no_other() {
    let steps = "[ $1 = quick ] && mkdir $HERE/.began && { echo half > $2/program; sleep 600; }";
    let sandbox = built_by(steps, "");
    let engine = sandbox.start(ALL_RUNS);
    wait_until("the build has begun", || sandbox.path(".began").exists());
    engine.kill();
    let result = sandbox.leaps("resume job --json").exits(0).json();
    assert_eq!((winner(&result), &result["failed_runs"]), ("quick", &0.into()));
    let builds = read(&sandbox, ".builds");
    assert_eq!(["plain", "quick", "odd"].map(|mode| builds.matches(mode).count()), [1, 2, 1]);
}

#[test]
fn old_builds_make_room_for_new_ones() {
    let steps =
        "ls $2/../*/data 2>/dev/null | wc -l >> $HERE/.kept; head -c 1000000 /dev/zero > $2/data";
    let sandbox = built_by(steps, "build_space = '1.5MB'");
    sandbox
        .write("s.toml", read(&sandbox, "s.toml").replace("'odd'", "'c', 'd', 'e', 'f', 'g', 'h'"));
    assert_eq!(sandbox.leaps(ALL_RUNS).exits(0).json()["failed_runs"], 0);
    // The two latest stay whatever their size, and so do those of a running and a waiting run.
    let most =
        read(&sandbox, ".kept").lines().map(|kept| kept.trim().parse::<u32>().unwrap()).max();
    assert!(matches!(most, Some(2..=4)), "{most:?}");
}
