//! Before and after a job: `check`, `validate`, `service`, completions and the manual page.

use leaps_tests::{Background, Sandbox, wait_until};
use nix::sys::signal::Signal;
use std::os::unix::ffi::OsStrExt;
use std::process::Command;

#[test]
fn check_runs_nothing_with_no_run_and_otherwise_estimates_the_job() {
    let sandbox = Sandbox::new();
    sandbox.scenario(
        &["-factor=1 -hold=8", "-factor=2 -hold=8", "-factor=3 -hold=8"],
        &[0.015; 10],
        "",
    );
    sandbox
        .leaps("check scenario.toml --no-run")
        .exits(0)
        .says("Configurations: 3")
        .says("instances/00000");
    assert!(sandbox.solver_log().is_empty());
    sandbox
        .leaps("check scenario.toml --pilot 0")
        .exits(0)
        .says("Trial run: configuration 0 finished");
    // The trial is made on its instance and on an empty file, and each logs its start and its end.
    assert_eq!(sandbox.solver_log().len(), 4);

    let found = sandbox.leaps("check scenario.toml --json").exits(0).json();
    let spent =
        sandbox.leaps("run scenario.toml --state job --json").exits(0).json()["cpu"]["spent"]
            .clone();
    let estimate = &found["estimates"][0];
    assert_eq!(
        (estimate["strategy"].as_str(), found["estimates"][1]["strategy"].as_str()),
        (Some("leaps-and-bounds"), Some("audit"))
    );
    assert!(
        estimate["cpu"]["low"].as_f64() < spent.as_f64()
            && spent.as_f64() < estimate["cpu"]["high"].as_f64()
    );
    assert!(found["pool_memory"].as_u64().unwrap() > 30 << 20, "{found}");
}

#[test]
fn check_shows_a_failing_run_and_admits_when_runs_are_too_long_to_estimate() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-mode=crash -complain=no-licence"], &[0.001], "");
    sandbox.leaps("check scenario.toml").exits(2).says("stderr: no-licence").says("test-solver");
    sandbox.scenario(&["-a=1"], &[0.2; 4], "");
    sandbox.leaps("check scenario.toml --pilot 0.5").exits(0).says("--pilot 1h");
}

#[test]
fn validate_is_resumable_and_leaves_the_result_alone() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-factor=2", "-factor=0.25"], &[0.02; 4], "");
    let result = sandbox.leaps("run scenario.toml --state job --json").exits(0).json();
    for index in 0..9 {
        sandbox.write(format!("other/{index}"), "0.04");
    }
    sandbox.write("other/long", "0.4 -gate=open");

    let command = "validate job --instances other --cutoff 0.2 --stall 1h --json";
    let mut validation = sandbox.start(command);
    wait_until("it is at the gate", || {
        sandbox.solver_log().iter().any(|event| event.run.ends_with("long"))
    });
    validation.signal(Signal::SIGINT);
    assert_eq!(validation.finish().exits(75).json()["state"], "interrupted");
    sandbox.write("open", "");
    let found = sandbox.leaps(command).exits(0).json();

    let starts =
        sandbox.solver_log().into_iter().filter(|e| e.kind == "start" && e.run.contains("other"));
    // Only the pairs that the interrupt has split, one for each worker, are run again.
    assert!((20..=24).contains(&starts.count()));
    let number = |value: &serde_json::Value| value.as_f64().unwrap();
    let speedup = number(&found["speedup"]);
    assert!((2.0..3.2).contains(&speedup), "{found}");
    assert!(number(&found["interval"][0]) < speedup && speedup < number(&found["interval"][1]));
    assert_eq!(
        (number(&found["winner"]["timeouts"]), number(&found["default"]["timeouts"])),
        (0.0, 0.1)
    );
    sandbox
        .leaps("validate job --instances instances")
        .exits(0)
        .says("flatters")
        .says("Speed-up on 4");
    sandbox.leaps("validate job --instances nowhere").exits(2).says("nowhere");
    let mut later = sandbox.leaps("resume job --json").exits(0).json();
    assert_eq!(later["speedup"]["test"], found["speedup"]);
    for field in ["speedup", "confirmation", "next"] {
        later[field] = result[field].clone();
    }
    assert_eq!(later, result);
}

/// The unit for a job whose folder's name means something to systemd, a shell and a terminal.
fn awkward_unit(sandbox: &Sandbox) -> String {
    sandbox.scenario(&["-a=1"], &[0.002], "");
    sandbox.leaps("run scenario.toml --state job").exits(0);
    let name = std::ffi::OsStr::from_bytes(b"a \"b\" %h $HOME\\\nExecStartPre=x\xff");
    std::fs::rename(sandbox.path("job"), sandbox.path(name)).unwrap();
    Background::start(sandbox.command(["service"]).arg(name)).finish().exits(0).stdout
}

#[test]
fn the_unit_spares_the_solvers_and_keeps_names_as_text() {
    let unit = awkward_unit(&Sandbox::new());
    assert!(unit.contains(r#"/a \x22b\x22 %%h $$HOME\x5c\x0aExecStartPre=x\xff""#), "{unit}");
    assert!(unit.contains("\nKillMode=process\n"));
}

#[test]
#[ignore = "needs systemd-analyze"]
fn systemd_accepts_the_unit() {
    let sandbox = Sandbox::new();
    let unit = sandbox.write("leaps-job.service", awkward_unit(&sandbox));
    let mut verify = Command::new("systemd-analyze");
    verify.args(["--user", "verify"]).arg(unit).env("XDG_RUNTIME_DIR", sandbox.path(""));
    assert_eq!(Background::start(&mut verify).finish().exits(0).stderr, "");
}

#[test]
fn completions_and_manual_pages_cover_the_commands() {
    let sandbox = Sandbox::new();
    for shell in ["bash", "zsh", "fish"] {
        sandbox.leaps(&format!("completions {shell}")).exits(0).says("max-suspended");
    }
    sandbox.leaps("man").exits(0).says(".TH leaps 1").says("resume");
    sandbox.leaps("man --out pages").exits(0);
    assert!(
        std::fs::read_to_string(sandbox.path("pages/leaps-run.1")).unwrap().contains("epsilon")
    );
}

#[test]
fn nothing_is_claimed_or_overwritten_by_mistake() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-a=1"], &[0.002; 4], "");
    sandbox.leaps("check scenario.toml --no-run --cutoff 5ms").exits(2).says("above the cutoff");
    sandbox.leaps("run scenario.toml --state job").exits(0);
    let command =
        "validate job --instances instances --json --baseline '-mode=crash -complain=no-licence'";
    let found =
        sandbox.leaps(command).exits(3).says("stderr: no-licence").says("--baseline").json();
    assert!(found["speedup"].is_null() && found["default"]["failures"] == 1.0, "{found}");
    sandbox.leaps("report job -o scenario.toml").exits(2);
    sandbox.leaps("check scenario.toml --no-run").exits(0);
}
