//! Programs that are called as they are: their inputs, their folders, their answers and their time.

mod answers;
mod builds;
mod checker;
mod figures;
mod folders;
mod inputs;
mod mishaps;
mod protocols;
mod sat;
mod wall;

use leaps_tests::{Sandbox, binary};
use serde_json::Value;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

const SOLVE: &str = "kind = 'command'\ncommand = ['./solve', '{params}', '{instance}']\n\
                     param_format = '{value}'";
const RUN: &str = "run s.toml --state job --json";

/// Writes an executable script, in which `burn SECONDS` uses CPU time and `$HERE` is the sandbox.
fn script(sandbox: &Sandbox, name: &str, body: &str) {
    let (burner, here) = (binary("test-solver"), sandbox.path(""));
    let text = format!("#!/bin/sh\nHERE={here:?}\nburn() {{ {burner:?} \"$@\"; }}\n{body}\n");
    fs::set_permissions(sandbox.write(name, text), Permissions::from_mode(0o755)).unwrap();
}

/// An audit with one worker of the script `solve`, on the files `in/1` to `in/4`, which hold their
/// numbers. `more` is added to `[limits]`.
fn scenario(body: &str, solver: &str, space: &str, more: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    script(&sandbox, "solve", body);
    (1..=4).for_each(|number| drop(sandbox.write(format!("in/{number}"), format!("{number}\n"))));
    let text = format!(
        "[solver]\n{solver}\n[space]\n{space}\n[instances]\npaths = ['in']\n\
         [search]\nstrategy = 'audit'\n[limits]\nworkers = 1\n{more}\n"
    );
    sandbox.write("s.toml", text);
    sandbox
}

fn read(sandbox: &Sandbox, name: &str) -> String {
    fs::read_to_string(sandbox.path(name)).unwrap_or_default()
}

/// The last argument of the best configuration.
fn winner(result: &Value) -> &str {
    result["best"]["args"].as_array().and_then(|args| args.last()?.as_str()).unwrap_or_default()
}

fn warnings(result: &Value) -> String {
    let all = result["warnings"].as_array().unwrap().iter();
    all.map(|warning| format!("{}\n", warning.as_str().unwrap())).collect()
}

/// The warnings, but for one that a busy disk can cause and one that four files always do.
fn steady_warnings(result: &Value) -> String {
    let is_expected =
        |line: &str| line.contains("mostly waits") || line.contains("a single run of each");
    warnings(result).lines().filter(|warning| !is_expected(warning)).collect()
}

/// Replaces `old` in the scenario, and runs it as a new job.
fn rerun(sandbox: &Sandbox, old: &str, new: &str) -> leaps_tests::Finished {
    sandbox.write("s.toml", read(sandbox, "s.toml").replace(old, new));
    sandbox.leaps("run s.toml --state again --json")
}
