//! `leaps simulate`, and LeapsAndBounds against an independent implementation's figures.

use leaps_tests::{Sandbox, SliceRow, shared};
use serde_json::Value;
use std::collections::HashMap;

const TABLE: &str =
    "instance,-a=1,-a=2,-a=3\nx,0.5,0.1,crash\ny,timeout,0.3,0.01\nz,0.9,0.2,crash\n";

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn the_trace_accounts_for_the_result() {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", TABLE);
    let result =
        sandbox.leaps("simulate table.csv --cutoff 9 --trace trace.csv --json").exits(0).json();
    assert_eq!(result["best"]["args"][0], "-a=2");
    let trace = SliceRow::parse(&std::fs::read_to_string(sandbox.path("trace.csv")).unwrap());
    let mut reached = HashMap::new();
    for slice in &trace {
        let before = reached.insert((slice.config, slice.instance), slice.to);
        assert_eq!(slice.from, before.unwrap_or(0.0));
    }
    let spent: f64 = reached.values().sum();
    assert_eq!(result["slices"], trace.len());
    assert!((spent - number(&result["cpu"]["spent"])).abs() < 1e-9);
    assert!((spent - number(&result["wall"])).abs() < 1e-9);

    let restarted =
        sandbox.leaps("simulate table.csv --cutoff 9 --max-suspended 0 --json").exits(0).json();
    assert_eq!(
        (&restarted["best"], number(&restarted["cpu"]["saved_by_resume"])),
        (&result["best"], 0.0)
    );
    assert!(number(&restarted["cpu"]["spent"]) > spent);
}

#[test]
fn it_never_guesses_beyond_the_cutoff() {
    let sandbox = Sandbox::new();
    sandbox.write("table.csv", TABLE);
    sandbox.leaps("simulate table.csv").exits(2).says("--cutoff");
    let result = sandbox.leaps("simulate table.csv --cutoff 1 --json").exits(3).json();
    assert!(result["state"] == "uncertified" && result["certificate"].is_null());
    sandbox.leaps("simulate table.csv --cutoff 9 --trace ./table.csv").exits(2);
    assert_eq!(std::fs::read_to_string(sandbox.path("table.csv")).unwrap(), TABLE);
}

/// Each reference case as a command, with its options and its expected figures.
fn reference_cases() -> Vec<(String, Value, Value)> {
    let cases = std::fs::read_to_string(shared("tables/reference.jsonl")).unwrap();
    let case = |line: &str| {
        let case: Value = serde_json::from_str(line).unwrap();
        let table = shared("tables").join(case["table"].as_str().unwrap());
        let mut command = format!("simulate {table:?} --json --draw cyclic");
        for (name, value) in case["options"].as_object().unwrap() {
            command += &format!(" --{}={value}", name.replace('_', "-"));
        }
        (command, case["options"].clone(), case["expected"].clone())
    };
    cases.lines().map(case).collect()
}

#[test]
#[ignore = "needs the reference tables in ../shared"]
fn it_agrees_with_the_reference_in_every_case() {
    let (sandbox, cases) = (Sandbox::new(), reference_cases());
    assert_eq!(cases.len(), 15);
    for (command, _, expected) in cases {
        let ranked = sandbox.leaps(&command).exits(0).json();
        let printed =
            sandbox.leaps(&format!("{command} --order printed --max-suspended unlimited"));
        let printed = printed.exits(0).json();
        let close = |found: &Value, name: &str| {
            let ratio = number(found) / number(&expected[name]);
            assert!((ratio - 1.0).abs() < 1e-3, "{command}: {name} is {ratio} of the reference");
        };
        close(&printed["cpu"]["spent"], "ideal");
        for result in [ranked, printed] {
            assert_eq!(
                (&result["best"]["index"], &result["phase"]),
                (&expected["best"], &expected["phase"])
            );
            close(&result["tau"], "tau");
            close(&result["best"]["capped_mean"], "capped_mean");
            close(&result["paper_cost"]["restart"], "paper_restart");
            close(&result["paper_cost"]["resume"], "paper_resume");
        }
    }
}

#[test]
#[ignore = "needs the reference tables in ../shared"]
fn a_pool_of_256_comes_close_to_the_ideal_cost() {
    let sandbox = Sandbox::new();
    let mut cases = reference_cases();
    cases.retain(|(_, options, _)| {
        options["stopping"] == "ebgstop"
            && options["as_published"] == false
            && options["epsilon"] == 0.2
    });
    assert_eq!(cases.len(), 3);
    for (command, _, expected) in cases {
        for (workers, most) in [(1.0, 1.10), (16.0, 1.20)] {
            let result = sandbox.leaps(&format!("{command} --workers {workers}")).exits(0).json();
            let spent = number(&result["cpu"]["spent"]);
            assert!(spent <= most * number(&expected["ideal"]), "{command}: {spent}");
            assert!(spent >= 0.9 * workers * number(&result["wall"]), "{command}: idle workers");
        }
    }
}

#[test]
#[ignore = "needs the reference tables in ../shared"]
fn it_replays_an_aslib_folder() {
    let command = format!("simulate {:?} --delta 0.4 --json", shared("tables/ASP-POTASSCO"));
    let result = Sandbox::new().leaps(&command).exits(0).json();
    assert!(result["configurations"] == 11 && number(&result["tau"]) <= 600.0);
}
