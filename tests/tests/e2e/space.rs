//! `leaps space`.

use leaps_tests::{Sandbox, repository};
use serde_json::json;

const PCS: &str =
    "mode {flat, deep} [deep]\ndepth [1, 3] [2]i\ndepth | mode in {deep}\n{depth=3}\n";

#[test]
fn describes_a_space_and_samples_it_by_the_seed() {
    let sandbox = Sandbox::new();
    sandbox.write("space", PCS);
    sandbox.leaps("space space").exits(0).says("2 parameters").says("3 configurations");
    let report =
        |seed| sandbox.leaps(&format!("space space --json --sample 50 --seed {seed}")).json();
    let first = report(1);
    assert_eq!(first["parameters"][1]["name"], "depth");
    assert_eq!(first["parameters"][1]["high"], 3);
    assert_eq!(first["default"], json!({"mode": "deep", "depth": 2}));
    let allowed =
        [json!({"mode": "flat"}), json!({"mode": "deep", "depth": 1}), first["default"].clone()];
    let samples = first["samples"].as_array().unwrap();
    assert_eq!(samples.len(), 50);
    assert!(samples.iter().all(|sample| allowed.contains(sample)));
    assert!(allowed.iter().all(|configuration| samples.contains(configuration)));
    assert_eq!(first, report(1));
    assert_ne!(first, report(2));
}

#[test]
fn a_file_saved_on_windows_gives_the_same_result() {
    let sandbox = Sandbox::new();
    sandbox.write("clean", PCS);
    let saved = format!("\u{feff}{}", PCS.replace('\n', "\r\n"));
    sandbox.write("saved", Vec::from_iter(saved.encode_utf16().flat_map(u16::to_le_bytes)));
    let report = |name| sandbox.leaps(&format!("space {name} --json --sample 5")).exits(0).json();
    assert_eq!(report("saved"), report("clean"));
}

#[test]
fn takes_the_side_files_of_irace_3() {
    let sandbox = Sandbox::new();
    sandbox.write("parameters.txt", "rate \"--rate \" r (0, 1)\n");
    sandbox.write("forbidden.txt", "rate < 0.95\n");
    sandbox.write("start.txt", "rate\n0.5\n0.97\n");
    let flags = "--forbidden forbidden.txt --digits 1 --configurations start.txt --sample 2 --json";
    let run = sandbox.leaps(&format!("space parameters.txt {flags}")).exits(0);
    let report = run.says("start.txt:2:1: left out").json();
    assert_eq!(report["samples"], json!([{"rate": 1}, {"rate": 1}]));
    assert_eq!(report["listed"], json!([{"rate": 1}]));
}

#[test]
fn bad_input_is_pointed_at() {
    let sandbox = Sandbox::new();
    sandbox.write("p", "a \"-a\" c (x, y)\nb \"-b\" i (1, 2) | nchar(a) > 1\n");
    let run = sandbox.leaps("space p --json").exits(2).says("p:2:19: the function `nchar`");
    assert_eq!(run.stdout, "");
    sandbox.leaps("space absent").exits(2).says("absent: there is no such file");
    sandbox.write("p", PCS);
    sandbox.leaps("space p --sample 1000000000000").exits(2).says("over the limit");
}

#[test]
fn the_manual_s_examples_are_read() {
    let manual = std::fs::read_to_string(repository().join("docs/formats.md")).unwrap();
    let sandbox = Sandbox::new();
    for format in ["pcs", "irace"] {
        let (_, rest) = manual.split_once(&format!("```{format}\n")).unwrap();
        sandbox.write("example", rest.split_once("```").unwrap().0);
        let run = sandbox.leaps("space example --json --sample 100").exits(0);
        assert_eq!((&run.json()["format"], &*run.stderr), (&json!(format), ""));
    }
}
