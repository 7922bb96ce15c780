//! Failed runs are measured again.

use super::{assert_nobody_blamed, licensed_job};
use crate::processes::RUN;
use leaps_tests::{Background, Sandbox, binary};
use std::fs;
use std::process::Command;

const RETRY: &str = "resume job --retry-failed --json";

/// The fastest configuration fails until the file `licence` is there.
fn scenario(strategy: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let more = format!("[search]\nstrategy = '{strategy}'\n[limits]\nworkers = 2\ncutoff = 60");
    sandbox.scenario(&["-factor=4", "-needs=licence", "-factor=5"], &[0.003; 10], &more);
    sandbox
}

#[track_caller]
fn assert_retry_mends(sandbox: &Sandbox) {
    sandbox.write("licence", "");
    let before = sandbox.leaps("resume job --json").exits(0).json();
    assert!(before["best"]["index"] == 0 && before["failed_runs"].as_u64() > Some(0), "{before}");
    let result = sandbox.leaps(RETRY).exits(0).says("Taking back").json();
    assert_eq!(result["best"]["index"], 1);
    assert_nobody_blamed(sandbox, &result);
    assert_eq!(
        sandbox.leaps(RETRY).exits(0).says("no failed run").json()["slices"],
        result["slices"]
    );
    sandbox.leaps("report job -o report.html").exits(0);
}

#[test]
fn a_certified_job_of_each_strategy_finds_the_winner_that_had_failed() {
    for strategy in ["leaps-and-bounds", "audit", "procrastination", "exhaustive"] {
        let sandbox = scenario(strategy);
        sandbox.leaps(RUN).exits(0);
        assert_retry_mends(&sandbox);
    }
}

#[test]
#[ignore = "needs the release, built from git history by .ci/compat/build-release"]
fn so_does_a_job_of_the_last_release() {
    for strategy in ["leaps-and-bounds", "audit"] {
        let sandbox = scenario(strategy);
        let mut release = Command::new(binary("leaps-released"));
        Background::start(release.args(RUN.split(' ')).current_dir(sandbox.path("")))
            .finish()
            .exits(0);
        assert_retry_mends(&sandbox);
    }
}

#[test]
fn a_job_in_which_nothing_worked_goes_on_once_that_is_mended() {
    let sandbox = licensed_job();
    fs::rename(sandbox.path("licence"), sandbox.path("gate")).unwrap();
    sandbox.leaps(RUN).exits(3).says("helper not found");
    sandbox.leaps("resume job").exits(3).says("helper not found");
    sandbox.write("licence", "");
    assert_nobody_blamed(&sandbox, &sandbox.leaps("resume job --json").exits(0).json());
}

#[test]
fn an_answer_that_differs_from_the_defaults_is_never_taken_back() {
    let sandbox = Sandbox::new();
    let configs = ["-factor=3 -print=is:1", "-print=is:2", "-mode=crash"];
    sandbox.scenario(&configs, &[0.002; 6], crate::processes::EACH_ONCE);
    let scenario = fs::read_to_string(sandbox.path("scenario.toml")).unwrap();
    let answer = "answer = 'is:(.)'\n[space]\ndefault = '-factor=3 -print=is:1'";
    sandbox.write("scenario.toml", scenario.replace("[space]", answer));
    let ended = sandbox.leaps(RUN).exits(0);
    assert_eq!(ended.stderr.matches("is disqualified").count(), 1, "{}", ended.stderr);
    let result = sandbox.leaps(RETRY).exits(0).says("Taking back 6 failed runs").json();
    assert!(result["best"]["index"] == 0 && result["disqualified"][0] == 1, "{result}");
}
