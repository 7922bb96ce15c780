//! The calls and the replies of other tuners' protocols.

use super::{RUN, read, scenario, script, warnings, winner};
use leaps_tests::Sandbox;

const IRACE: &str = "kind = 'irace'\ncommand = ['./solve']\nparam_format = '{value}'";

/// The arguments of the trial run of an imported irace scenario.
fn imported_call(keys: &str, parameters: &str, reply: &str) -> String {
    let sandbox = Sandbox::new();
    script(
        &sandbox,
        "target-runner",
        &format!("echo \"$*\" > $HERE/call; touch litter; echo '{reply}'"),
    );
    sandbox.write("Instances/a", "");
    sandbox.write("parameters.txt", parameters);
    sandbox.write("scenario.txt", format!("maxExperiments = 100\ndeterministic = 1\n{keys}"));
    sandbox.leaps("import scenario.txt -o s.toml").exits(0);
    sandbox.leaps("check s.toml --pilot 0").exits(0);
    assert!(!sandbox.path("litter").exists());
    read(&sandbox, "call").trim().replace(sandbox.path("Instances/a").to_str().unwrap(), "FILE")
}

#[test]
fn an_imported_runner_is_called_as_irace_calls_it() {
    let call = |keys| imported_call(keys, "depth \"--depth=\" c (4)", "0.001");
    assert_eq!(call(""), "1 1 1 FILE --depth=4");
    assert_eq!(call("boundMax = 2\ncapping = 0"), "1 1 1 FILE 2 --depth=4");
    let layout =
        "boundMax = 2\ntargetCmdline = '-v {targetRunnerArgs} -t {bound} -i{instance} {seed}'";
    assert_eq!(call(layout), "-v --depth=4 -t 2 -iFILE 1");

    let reply = r#"Result of this algorithm run: {"status": "SUCCESS", "runtime": 0.001}"#;
    let aclib = imported_call("boundMax = 2\naclib = 1", "my_p \"my-p\" r (0.00001, 0.001)", reply);
    let value = aclib.strip_prefix("--cutoff 2 --instance FILE --seed 1 --config -my-p ");
    assert!(value.is_some_and(|value| (12..=17).contains(&value.len())), "{aclib}");
}

#[test]
fn a_penalty_never_wins_whichever_run_comes_first() {
    let body = "case $5 in\nhonest) burn 0.05; echo 0.05;;\n*) echo 5000;;\nesac";
    for modes in ["'broken', 'also', 'honest'", "'honest', 'broken'"] {
        for strategy in ["audit", "leaps-and-bounds"] {
            let sandbox = scenario(body, IRACE, &format!("grid = {{ mode = [{modes}] }}"), "");
            let result = sandbox.leaps(&format!("{RUN} --strategy {strategy}")).exits(0).json();
            assert_eq!(winner(&result), "honest");
            assert!(!warnings(&result).contains("quality"), "{result}");
        }
    }
}

#[test]
fn a_penalty_is_not_certified_when_nothing_else_finishes() {
    let body = "[ $5 = slow ] && burn -mode=spin; echo 777";
    let solver = format!("{IRACE}\npass_bound = false");
    let sandbox = scenario(body, &solver, "grid = { mode = ['broken', 'slow'] }", "cutoff = 0.1");
    sandbox.leaps(RUN).exits(3).says("reported 777");
}

#[test]
fn a_cost_that_is_no_time_is_called_quality() {
    let body = "read n < $4; echo $(($6 * 1234 + n))";
    let sandbox = scenario(body, IRACE, "grid = { effort = [3, 7] }", "cutoff = 60");
    sandbox.leaps("check s.toml --pilot 0").exits(0).says("tune solution quality");
    let result = sandbox.leaps(RUN).exits(0).json();
    assert!(warnings(&result).contains("solution quality, which Leaps does not"), "{result}");
    assert_eq!(result["failed_runs"], 0);
}

#[test]
fn smac3_scripts_and_ramparils_wrappers_are_called_and_understood() {
    for (style, call, success, failure) in [
        (
            "smac3",
            "'--seed=1 --instance='*/in/?' --instance_features=[] --cutoff=9 --mode='*",
            "cost=0.02",
            "cost=9; status=CRASHED",
        ),
        (
            "ramparils",
            "*/in/?' 9 -mode '*",
            "#%# RamParIls #%# OK, 0.02, 0",
            "#%# RamParIls #%# sat, 9, 0",
        ),
    ] {
        let body = format!(
            "case \"$*\" in {call}) ;; *) exit 1;; esac\n\
             case $* in *honest) burn 0.02; echo '{success}';; *) echo '{failure}';; esac"
        );
        let solver = format!("kind = 'smac'\nstyle = '{style}'\ncommand = ['./solve']");
        let sandbox =
            scenario(&body, &solver, "grid = { mode = ['broken', 'honest'] }", "cutoff = 9");
        assert!(winner(&sandbox.leaps(RUN).exits(0).json()).ends_with("honest"));
    }
}
