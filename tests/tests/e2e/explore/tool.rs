//! From a parameter file to a few flags, with real processes.

use leaps_tests::{Finished, Sandbox, binary};
use serde_json::{Value, json};
use std::collections::BTreeSet;

/// A scenario in which `factor` scales the time, `mode=crash` crashes, and the rest do nothing.
pub fn scenario(sandbox: &Sandbox) {
    let idle: String = (0..6).map(|at| format!("idle{at} {{0, 1}} [0]\n")).collect();
    let space = format!("factor {{1, 4, 8}} [4]\nmode {{solve, crash}} [solve]\n{idle}");
    sandbox.write("space.pcs", space);
    for at in 0..20 {
        sandbox.write(format!("instances/{at:02}"), (0.003 + 0.0001 * f64::from(at)).to_string());
    }
    let solver = binary("test-solver");
    let text = format!(
        "[solver]\nkind = 'command'\ncommand = [{solver:?}, '{{params}}', '{{instance}}']\n\
         [space]\nfile = 'space.pcs'\ngamma = 0.3\n\
         [instances]\npaths = ['instances']\nholdout = 0.25\n\
         [search]\nstrategy = 'explore'\n[limits]\nworkers = 2\ncpu_budget = 3\ncutoff = 2\n"
    );
    sandbox.write("scenario.toml", text);
}

/// The result of `job`, which has `ended` with `--json`. The cost of a proof is only estimated, so with
/// real times the budget may fall a little short. The job is then resumed as it advises.
#[track_caller]
pub fn certified(sandbox: &Sandbox, mut ended: Finished) -> Value {
    for _ in 0..2 {
        let result = ended.json();
        let advice = result["reason"].as_str().and_then(|it| it.split_once("--cpu-budget "));
        let Some((budget, _)) = advice.and_then(|(_, rest)| rest.split_once(' ')) else { break };
        ended = sandbox.leaps(&format!("resume job --cpu-budget {budget} --json"));
    }
    ended.exits(0).json()
}

#[track_caller]
pub fn assert_tuned(result: &Value) {
    assert_eq!(
        (&result["state"], &result["best"]["changes"][0]),
        (&json!("certified"), &json!("-factor=1")),
        "{result}"
    );
    assert!(
        result["explored"].as_u64() > Some(5) && result["speedup"]["test"].as_f64() > Some(1.5),
        "{result}"
    );
}

#[test]
fn a_job_that_is_killed_in_its_search_ends_with_a_few_flags_and_a_speedup() {
    let sandbox = Sandbox::new();
    scenario(&sandbox);
    let job = sandbox.start("run scenario.toml --state job");
    sandbox.wait_for("job", |status| status["explored"].as_u64() > Some(0));
    job.kill();
    let before = sandbox.export("job");

    let result = certified(&sandbox, sandbox.leaps("resume job --json"));
    assert_tuned(&result);
    let (best, speedup) = (&result["best"], &result["speedup"]);
    assert_eq!(
        (&best["params"]["factor"], &best["params"]["mode"]),
        (&json!("1"), &json!("solve"))
    );
    assert_eq!(best["args"].as_array().unwrap().len(), 8);
    assert!(best["effects"][0]["factor"].as_f64() > Some(1.5));
    let [low, test, high] =
        [&speedup["interval"][0], &speedup["test"], &speedup["interval"][1]].map(Value::as_f64);
    assert!(low <= test && test <= high && speedup["test_instances"] == 5, "{speedup}");

    let slices = sandbox.export("job");
    assert_eq!(slices[..before.len()], before);
    let mut finished = BTreeSet::new();
    for slice in slices.iter().filter(|slice| slice.outcome == "finished" && !slice.recheck) {
        assert!(finished.insert((slice.config, slice.instance)), "{slice:?} is a repeat");
    }
    sandbox
        .leaps("status job --verbose")
        .exits(0)
        .says("×  -factor=1")
        .says("on 5 test files")
        .says("on the final list");
    for command in ["inspect job", "report job", "report job -o report.html"] {
        sandbox.leaps(command).exits(0);
    }
    // Most configurations were run once, so their table would have holes.
    sandbox.leaps("export job --table").exits(2).says("cells are unknown");
    sandbox.wait_until_deserted();
}

#[test]
fn a_scenario_without_a_strategy_hears_of_the_cheaper_ones() {
    let sandbox = Sandbox::new();
    let configs = Vec::from_iter((0..30).map(|at| format!("-id={at}")));
    sandbox.scenario(&configs, &[0.001; 200], "");
    sandbox.leaps("check scenario.toml --no-run").exits(0).says("--strategy audit would prove");
    sandbox
        .leaps("run scenario.toml --state job --cpu-budget 10ms")
        .exits(3)
        .says("--strategy audit would prove");
    assert_eq!(sandbox.status("job")["strategy"], "leaps-and-bounds");
    let named = sandbox.leaps("check scenario.toml --no-run --strategy leaps-and-bounds").exits(0);
    assert!(!(named.stdout + &named.stderr).contains("Advice"));
}

#[test]
fn a_small_space_is_sampled_and_a_job_that_listed_it_whole_still_opens() {
    let sandbox = Sandbox::new();
    scenario(&sandbox);
    let text = std::fs::read_to_string(sandbox.path("scenario.toml")).unwrap();
    sandbox.write("sampled.toml", text.replace("gamma = 0.3\n", ""));
    sandbox.write("listed.toml", text.replace("gamma = 0.3", "samples = 1000"));
    let listed = |command: &str| {
        let result =
            sandbox.leaps(&format!("run {command} --cpu-budget 0.1 --json")).exits(3).json();
        result["configurations"].as_u64().unwrap()
    };
    assert!(listed("sampled.toml --state new") < 50);
    assert_eq!(listed("listed.toml --state old"), 384);
    assert_eq!(listed("sampled.toml --state old --resume"), 384);
}

#[test]
fn a_gain_that_only_mends_failures_is_not_called_faster() {
    let sandbox = Sandbox::new();
    scenario(&sandbox);
    sandbox.write("space.pcs", "mode {solve, crash} [crash]\n");
    let run = sandbox.leaps("run scenario.toml --state job --certify false");
    run.exits(0).says("Settings found that fail less often than yours").says("-mode=solve");
}
