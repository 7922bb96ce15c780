//! Wrappers written for SMAC and irace, around `test-solver`.

use leaps_tests::{Sandbox, binary};
use serde_json::json;
use std::fs;

/// Tunes `mode` with a wrapper that logs its arguments, runs `cases`, and returns its calls.
///
/// Only the mode `honest` succeeds. It takes longest and claims the longest time.
fn honest_mode_wins(solver: &str, parameters: &str, cases: &str) -> Vec<String> {
    let sandbox = Sandbox::new();
    let burn = format!("burn() {{ {:?} $1; }}", binary("test-solver"));
    let script = format!("echo \"$*\" >> calls\n{burn}\ncase \"$*\" in\n{cases}\nesac\n");
    sandbox.write("work/wrapper.sh", script);
    sandbox.write("parameters", parameters);
    sandbox.write("train.txt", "opaque-name hint\n");
    sandbox.write(
        "s.toml",
        format!(
            "[solver]\n{solver}\ncommand = ['sh', 'wrapper.sh']\nworkdir = 'work'\n[space]\n\
             file = 'parameters'\n[instances]\nlist = 'train.txt'\n[limits]\ncutoff = 7.5\n"
        ),
    );
    sandbox.leaps("check s.toml --no-run").exits(0).says("suspension is off");
    let result = sandbox.leaps("run s.toml --state job --json").exits(0).json();
    assert_eq!(result["best"]["args"].as_array().unwrap().last(), Some(&json!("honest")));
    let charged = result["best"]["capped_mean"].as_f64().unwrap();
    assert!((0.02..1.0).contains(&charged), "the claim was 3 s: {result}");
    assert!(sandbox.export("job").iter().all(|row| row.outcome != "suspended" && row.from == 0.0));
    fs::read_to_string(sandbox.path("work/calls")).unwrap().lines().map(String::from).collect()
}

const PCS: &str = "mode {honest, timeout, silent, odd, nan} [timeout]";

#[test]
fn a_positional_smac_wrapper_is_tuned_by_measured_time() {
    let cases = "*honest) burn 0.02; echo 'Result for ParamILS: SAT, 3, 0, 0, -1'; exit 10;;\n\
                 *timeout) echo 'Result for SMAC: TIMEOUT, 0, 0, 0, -1';;\n\
                 *odd) echo 'Result for SMAC: DONE, 0, 0, 0, -1';;\n\
                 *nan) echo 'Result for SMAC: SAT, NaN, 0, 0, -1';;";
    let calls = honest_mode_wins("kind = 'smac'", PCS, cases);
    assert!(calls.contains(&"opaque-name hint 7.5 2147483647 -1 -mode honest".into()), "{calls:?}");
}

#[test]
fn an_aclib_wrapper_is_tuned_by_measured_time() {
    let cases = r#"*honest) burn 0.02
                       echo 'Result of this algorithm run: {"status": "SUCCESS", "runtime": 3}';;
                   *timeout) echo 'Result of this algorithm run: {"status": "TIMEOUT"}';;
                   *odd) echo 'Result of this algorithm run: {"cost": 0}';;"#;
    let calls = honest_mode_wins("kind = 'smac'\nstyle = 'aclib'", PCS, cases);
    let expected = "--instance opaque-name --cutoff 7.5 --seed -1 --config -mode honest";
    assert!(calls.contains(&expected.into()), "{calls:?}");
}

#[test]
fn an_irace_runner_is_tuned_by_measured_time() {
    let parameters = "mode \"--mode \" c (honest, timeout, rejected, failed, silent)";
    let cases = "*honest) burn 0.02; echo 3 3;;\n*timeout) echo 75 7.5;;\n\
                 *rejected) echo Inf;;\n*failed) echo 0; exit 1;;";
    let calls = honest_mode_wins("kind = 'irace'", parameters, cases);
    assert!(calls.contains(&"1 1 1 opaque-name hint 7.5 --mode honest".into()), "{calls:?}");
}

#[test]
fn an_imported_smac_scenario_runs_unchanged() {
    let sandbox = Sandbox::new();
    let burner = binary("test-solver");
    let wrapper =
        format!("{burner:?} \"$1\" -factor=$7 && echo 'Result for SMAC: SAT, 1, 0, 0, 0'");
    sandbox.write("wrapper.sh", wrapper);
    sandbox.write("params.pcs", "factor {1, 8} [8]");
    sandbox.write("in/a", "0.01");
    sandbox.write("train.txt", "in/a\n");
    sandbox.write(
        "scenario.txt",
        "algo = sh wrapper.sh\nparamfile = params.pcs\ninstance_file = train.txt\n\
         run_obj = runtime\ncutoff_time = 5\ndeterministic = 1\n",
    );
    sandbox.leaps("import scenario.txt -o s.toml").exits(0);
    let result = sandbox.leaps("run s.toml --state job --json").exits(0).json();
    assert_eq!(result["best"]["args"], json!(["-factor", "1"]));
}
