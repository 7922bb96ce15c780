//! A state folder of each released format opens whole, wherever the checkout lies.

use leaps_tests::{Sandbox, fixture};
use std::process::Command;

#[test]
fn a_job_of_format_1_that_was_stopped_mid_phase_goes_on() {
    let sandbox = Sandbox::new();
    let mut copy = Command::new("cp");
    assert!(
        copy.arg("-r")
            .arg(fixture("state-v1"))
            .arg(sandbox.path("job"))
            .status()
            .unwrap()
            .success()
    );
    // A checkout made under a lax umask is writable by its group.
    assert!(
        Command::new("chmod")
            .args(["-R", "go-w"])
            .arg(sandbox.path("job"))
            .status()
            .unwrap()
            .success()
    );

    let (before, slices) = (sandbox.status("job"), sandbox.export("job"));
    assert_eq!((before["state"].as_str(), slices.len()), (Some("interrupted"), 386));
    let state = sandbox.leaps("inspect job --json").exits(0).json();
    let mut configurations = state["configurations"].as_array().unwrap().iter();
    assert!(
        configurations
            .any(|config| config["status"] == "running" && config["j"].as_u64() > Some(1))
    );

    let result = sandbox.leaps("resume job --json").exits(0).json();
    let all = sandbox.export("job");
    assert_eq!(all[..slices.len()], slices);
    for done in slices.iter().filter(|slice| slice.outcome == "finished") {
        let mut later = all[slices.len()..].iter();
        assert!(!later.any(|slice| (slice.config, slice.instance) == (done.config, done.instance)));
    }
    assert!(result["cpu"]["lost"].as_f64() > Some(0.0), "its suspended solvers are long gone");
}
