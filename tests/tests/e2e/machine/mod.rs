//! The machine around a job is broken, limited or unusual, and no configuration is blamed.

mod environment;
mod nodes;
mod outages;
mod queue;
mod retry;
mod systems;

use crate::processes::EACH_ONCE;
use leaps_tests::{Sandbox, SliceRow};
use serde_json::Value;
use std::fs;
use std::os::unix::fs::PermissionsExt;

/// A job of 60 quick runs that fail while the file `licence` is missing. It waits halfway for `gate`.
fn licensed_job() -> Sandbox {
    let sandbox = Sandbox::new();
    let mut instances = vec!["0.001"; 30];
    instances[15] = "0.001 gate=gate announce=wait";
    sandbox.scenario(&["-needs=licence", "-needs=licence -factor=3"], &instances, EACH_ONCE);
    sandbox.write("licence", "");
    sandbox
}

fn write_script(sandbox: &Sandbox, name: &str, text: &str) {
    let script = sandbox.write(name, format!("#!/bin/sh\n{text}\n"));
    fs::set_permissions(script, fs::Permissions::from_mode(0o755)).unwrap();
}

fn count(slices: &[SliceRow], outcome: &str) -> usize {
    slices.iter().filter(|slice| slice.outcome == outcome).count()
}

#[track_caller]
fn assert_nobody_blamed(sandbox: &Sandbox, result: &Value) {
    assert!(result["state"] == "certified" && result["failed_runs"] == 0, "{result}");
    assert_eq!(count(&sandbox.export("job"), "crashed"), 0);
}
