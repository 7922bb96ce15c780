//! Real processes whose times mislead: caches, accidents, single runs and a short line that differs.

use leaps_tests::{Sandbox, binary};
use serde_json::{Value, json};
use std::os::unix::fs::PermissionsExt;

/// A scenario whose solver is a shell `script`, in which `burn SECONDS` uses CPU time.
fn scenario(sandbox: &Sandbox, script: &str, space: &str, files: usize, search: &str) {
    let burner = binary("test-solver");
    let start = format!(
        "#!/bin/sh\ncd {:?}; file=$1; shift\nburn() {{ {burner:?} \"$@\"; }}",
        sandbox.path("")
    );
    let solver = sandbox.write("solve", format!("{start}\n{script}\n"));
    std::fs::set_permissions(solver, std::fs::Permissions::from_mode(0o755)).unwrap();
    sandbox.write("space.pcs", space);
    for at in 0..files {
        sandbox.write(format!("in/{at:02}"), at.to_string());
    }
    let text = format!(
        "[solver]\nkind = 'command'\ncommand = ['./solve', '{{instance}}', '{{params}}']\n\
         [space]\nfile = 'space.pcs'\ngamma = 0.3\n[instances]\npaths = ['in']\n\
         [search]\nstrategy = 'explore'\n{search}\n[limits]\nworkers = 1\ncutoff = 2\n"
    );
    sandbox.write("scenario.toml", text);
}

#[track_caller]
fn assert_confirmed_near_four(result: &Value) {
    let speedup = result["speedup"]["confirmed"].as_f64().unwrap_or_default();
    assert!((2.0..6.0).contains(&speedup), "{result}");
}

fn run(sandbox: &Sandbox) -> Value {
    sandbox.leaps("run scenario.toml --state job --cpu-budget 6s --json").exits(0).json()
}

const QUARTERS: &str = "case \"$*\" in *-way=b*) burn 0.01;; *) burn 0.04;; esac";
const WAYS: &str = "way {a, b, c} [a]\nidle {0, 1} [0]\n";

#[test]
fn a_cache_that_the_defaults_fill_is_no_gain() {
    let sandbox = Sandbox::new();
    let script =
        "seen=seen-${file##*/}; if [ -f $seen ]; then burn 0.02; else : > $seen; burn 0.08; fi";
    scenario(&sandbox, script, WAYS, 12, "certify = false");
    let result = run(&sandbox);
    assert_eq!(result["best"]["changes"], json!([]), "{result}");
    assert!(result["warning_kinds"].as_array().unwrap().contains(&json!("slow_first_runs")));
    sandbox.leaps("status job").exits(0).says("No gain shown: keep your settings");
}

#[test]
fn failures_that_do_not_recur_change_neither_the_answer_nor_its_speedup() {
    let sandbox = Sandbox::new();
    let script = format!("echo >> count; [ $(($(wc -l < count) % 17)) = 0 ] && exit 1\n{QUARTERS}");
    scenario(&sandbox, &script, WAYS, 12, "certify = false");
    let result = run(&sandbox);
    assert_eq!(result["best"]["params"]["way"], "b", "{result}");
    assert_confirmed_near_four(&result);
}

#[test]
fn the_full_arguments_are_printed_if_the_short_line_is_slower() {
    let sandbox = Sandbox::new();
    // `-way=b` turns `-vector` off unless that is given too, as an optimisation level may.
    let script =
        "case \"$*\" in *-way=b*-vector=1*|*-vector=1*-way=b*) burn 0.01;; *) burn 0.04;; esac";
    scenario(&sandbox, script, "way {a, b} [a]\nvector {0, 1} [1]\n", 8, "certify = false");
    let result = run(&sandbox);
    assert_confirmed_near_four(&result);
    assert_eq!(result["best"]["changes_suffice"], false, "{result}");
    sandbox.leaps("status job").exits(0).says("Use these arguments").says("-vector=1");
}

#[test]
fn a_proof_can_be_added_to_a_finished_job() {
    let sandbox = Sandbox::new();
    scenario(&sandbox, QUARTERS, WAYS, 12, "certify = false");
    let finished = run(&sandbox);
    assert_eq!((&finished["state"], &finished["certificate"]), (&json!("finished"), &Value::Null));
    let proved = sandbox.leaps("resume job --certify true --json").exits(0).json();
    assert_eq!(proved["state"], "certified", "{proved}");
    assert_eq!(proved["best"]["params"]["way"], "b");
    assert_eq!(proved["speedup"]["confirmed"], finished["speedup"]["confirmed"]);
}

#[test]
fn a_job_that_is_killed_in_its_confirmation_finishes_it() {
    let killed = Sandbox::new();
    scenario(&killed, QUARTERS, WAYS, 12, "certify = false");
    let job = killed.start("run scenario.toml --state job --cpu-budget 6s");
    killed.wait_for("job", |status| status["stage"] == "confirming");
    job.kill();
    let result = killed.leaps("resume job --json").exits(0).json();
    assert_confirmed_near_four(&result);
    assert!(result["speedup"]["pairs"].as_u64() >= Some(6), "{result}");
    killed.wait_until_deserted();
}
