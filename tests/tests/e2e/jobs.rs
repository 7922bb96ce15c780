//! A job's ordinary life: demo, run, status, inspect, export and the ways in which it ends.

use leaps_tests::Sandbox;
use serde_json::json;

const CONFIGS: [&str; 3] = ["-factor=4", "-factor=1", "-factor=9"];
const SECONDS: [f64; 6] = [0.004, 0.006, 0.008, 0.01, 0.012, 0.03];

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.scenario(&CONFIGS, &SECONDS, "");
    sandbox
}

#[test]
fn a_job_is_certified_and_can_be_read_back() {
    let sandbox = sandbox();
    let result = sandbox.leaps("run scenario.toml --state job --json").exits(0).json();
    assert_eq!(
        (&result["state"], &result["strategy"]),
        (&json!("certified"), &json!("leaps-and-bounds"))
    );
    assert_eq!(
        (&result["best"]["index"], &result["best"]["args"]),
        (&json!(1), &json!(["-factor=1"]))
    );
    assert_eq!((&result["suspended"], &result["cpu"]["lost"]), (&json!(0), &json!(0.0)));
    assert!(result["cpu"]["saved_by_resume"].as_f64().unwrap() > 0.0);

    assert_eq!(sandbox.status("job"), result);
    let starts = sandbox.solver_log().len();
    assert_eq!(sandbox.leaps("resume job --json").exits(0).json(), result);
    assert_eq!(sandbox.solver_log().len(), starts);
    sandbox
        .leaps("resume job --verbose")
        .exits(0)
        .says("    -factor=1\n")
        .says("With probability at least 90 %");
    sandbox.leaps("run scenario.toml --state job").exits(2).says("leaps resume job");

    let slices = sandbox.export("job");
    assert_eq!(result["slices"], slices.len());
    let spent: f64 = slices.iter().map(|slice| slice.to - slice.from).sum();
    assert!((spent - result["cpu"]["spent"].as_f64().unwrap()).abs() < 1e-6);
    assert_eq!(
        sandbox.leaps("export job --json").exits(0).json().as_array().unwrap().len(),
        slices.len()
    );

    let state = sandbox.leaps("inspect job --json").exits(0).json();
    assert_eq!((&state["phase"], &state["theta"]), (&result["phase"], &result["theta"]));
    let winner = &state["configurations"][1];
    let q: Vec<f64> = serde_json::from_value(winner["Q"].clone()).unwrap();
    let (sum, number) =
        (q.iter().sum::<f64>(), |value: &serde_json::Value| value.as_f64().unwrap());
    assert!(winner["j"] == q.len() && number(&winner["l"]) > 0.0);
    assert!(state["J"].as_array().unwrap().len() >= q.len());
    assert!((sum / q.len() as f64 - number(&result["best"]["capped_mean"])).abs() < 1e-8);
    let budget = number(&winner["b"]) * number(&state["theta"]) - sum;
    assert!((budget - number(&winner["budget"])).abs() < 1e-3);
    sandbox.leaps("inspect job").exits(0).says("configuration 1 (passed): -factor=1");
}

#[test]
fn the_demo_needs_no_file_and_resumes_solvers() {
    let sandbox = Sandbox::new();
    let result = sandbox.leaps("demo --state job --json").exits(0).json();
    assert_eq!(result["state"], "certified");
    assert!(sandbox.export("job").iter().any(|slice| slice.from > 0.0));
    sandbox.leaps("demo --state job").exits(2).says("leaps resume job");
    sandbox.write("mine/notes.txt", "");
    sandbox.leaps("demo --state mine").exits(2).says("notes.txt");
    assert!(!sandbox.path("mine/instances").exists());
}

#[test]
fn it_shows_the_command_and_its_stderr_when_every_run_fails() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-a=1", "-a=2"], &["-mode=crash -complain=no-licence\x1b[2J"; 20], "");
    let ended = sandbox.leaps("run scenario.toml --state job --kappa0 1").exits(3);
    assert!(!ended.says("test-solver").says("no-licence").stdout.contains('\x1b'));
    assert_eq!(sandbox.status("job")["state"], "uncertified");
    sandbox.leaps("resume job").exits(3).says("stderr: no-licence").says("Leader: none yet");
}

#[test]
fn a_low_cutoff_says_what_to_change_and_a_higher_one_goes_on() {
    let sandbox = sandbox();
    sandbox.leaps("run scenario.toml --state job --cutoff 20ms").exits(3).says("raise cutoff");
    assert_eq!(sandbox.leaps("resume job --cutoff 10s --json").exits(0).json()["best"]["index"], 1);
}

#[test]
fn budgets_stop_the_job_and_larger_ones_go_on() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&CONFIGS, &[0.05; 8], "");
    let short =
        sandbox.leaps("run scenario.toml --state job --cpu-budget 0.3 --json").exits(3).json();
    assert!(short["reason"].as_str().unwrap().contains("cpu_budget"));
    assert!((0.3..0.4).contains(&short["cpu"]["spent"].as_f64().unwrap()), "{short}");
    sandbox.leaps("resume job").exits(3).says("cpu_budget");
    sandbox.leaps("resume job --cpu-budget 1h --wall-budget 1ms").exits(3).says("wall_budget");
    let result = sandbox.leaps("resume job --wall-budget 1h --json").exits(0).json();
    assert_eq!((&result["best"]["index"], &result["cpu"]["lost"]), (&json!(1), &json!(0.0)));
}

#[test]
fn workers_change_while_it_runs_and_a_watcher_sees_the_end() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-a=1"], &["-gate=open"; 8], "[limits]\nworkers = 1\nstall = \"1h\"");
    let job = sandbox.start("run scenario.toml --state job --kappa0 0.05");
    leaps_tests::wait_until("a solver runs", || sandbox.solver_log().len() == 1);
    let watcher = sandbox.start("status job --watch --json");
    sandbox.leaps("workers job 0").exits(2).says("workers");
    sandbox.leaps("workers job 3").exits(0);
    leaps_tests::wait_until("three run", || sandbox.solver_log().len() == 3);
    assert_eq!(sandbox.leaps("inspect job --json").exits(0).json()["state"], "running");
    sandbox.write("open", "");
    job.finish().exits(0);
    assert_eq!(watcher.finish().exits(0).json()["state"], "certified");
    sandbox.leaps("workers job 2").exits(2).says("not running");
}

#[test]
fn settings_out_of_range_are_refused_before_a_folder_is_made() {
    let sandbox = sandbox();
    for flag in ["epsilon 0.34", "epsilon 0", "delta 1", "zeta -0.1", "kappa0 0", "multiplier 1"] {
        let name = flag.split(' ').next().unwrap();
        sandbox.leaps(&format!("run scenario.toml --state job --{flag}")).exits(2).says(name);
    }
    assert!(!sandbox.path("job").exists());
    for command in ["status", "resume", "inspect", "export", "stop"] {
        sandbox.leaps(&format!("{command} job")).exits(2).says("no job in job");
    }
}

#[test]
fn it_stops_early_when_every_run_stalls_on_several_workers() {
    let sandbox = Sandbox::new();
    let configs = Vec::from_iter((0..6).map(|index| format!("-a={index}")));
    sandbox.scenario(&configs, &["-mode=sleep"; 200], "[limits]\nworkers = 7\nstall = 0.05");
    let result = sandbox.leaps("run scenario.toml --state job --json").exits(3).json();
    assert!(result["reason"].as_str().unwrap().contains("wall-clock limit"), "{result}");
    assert!(result["slices"].as_u64() < Some(100), "{result}");
}
