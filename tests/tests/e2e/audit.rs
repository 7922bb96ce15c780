//! The audit strategy, with real processes and on recorded tables.

use leaps_tests::{Sandbox, SliceRow, shared};
use serde_json::{Value, json};
use std::collections::BTreeSet;

const AUDIT: &str = "[search]\nstrategy = \"audit\"\n[limits]\nworkers = 2";

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

fn assert_no_finished_run_is_repeated(slices: &[SliceRow]) {
    let mut finished = BTreeSet::new();
    for slice in slices.iter().filter(|slice| !slice.recheck) {
        assert!(!finished.contains(&(slice.config, slice.instance)), "{slice:?}");
        if slice.outcome == "finished" {
            finished.insert((slice.config, slice.instance));
        }
    }
}

#[test]
fn an_audit_goes_on_after_a_kill_and_a_budget_and_can_be_tightened() {
    let sandbox = Sandbox::new();
    let mut configs: Vec<String> = (0..11).map(|i| format!("-factor=2.{i} -id={i}")).collect();
    configs.insert(7, "-factor=1".to_owned());
    let seconds: Vec<f64> = (0..40).map(|index| 0.006 + 0.0002 * f64::from(index)).collect();
    sandbox.scenario(&configs, &seconds, AUDIT);

    let job = sandbox.start("run scenario.toml --state job --cpu-budget 1.5 --zeta 0.001");
    sandbox.wait_for("job", |status| status["best"].is_object());
    job.kill();
    assert!(sandbox.status("job")["best"].is_object());

    // In small steps, until a budget runs out between the census and the end.
    let stops = (15..200).map(|tenths| {
        let stop = sandbox.leaps(&format!("resume job --json --cpu-budget {tenths}00ms"));
        stop.exits(3).json()
    });
    let early = stops.into_iter().find(|stop| !stop["epsilon"].is_null()).unwrap();
    assert!(early["state"] == "uncertified" && number(&early["epsilon"]) > 0.2);
    sandbox.leaps("status job").exits(0).says("wrong is at most 0.1 %");
    sandbox.leaps("status job --verbose").exits(0).says("With probability at least 99.9 %");

    let first = sandbox.leaps("resume job --json --cpu-budget 1h").exits(0).json();
    assert!(first["best"]["index"] == 7 && number(&first["epsilon"]) <= 0.2);
    let before = sandbox.export("job");

    let tight = sandbox.leaps("resume job --json --epsilon 0.01").exits(0).json();
    assert_eq!((&tight["best"], &tight["tau"]), (&first["best"], &first["tau"]));
    assert!(number(&tight["epsilon"]) <= 0.01 && tight["suspended"] == 0);
    let slices = sandbox.export("job");
    assert_no_finished_run_is_repeated(&slices);
    let is_new = |new: &SliceRow| {
        !before.iter().any(|old| (old.config, old.instance) == (new.config, new.instance))
    };
    let added = Vec::from_iter(slices[before.len()..].iter().filter(|slice| !slice.recheck));
    assert!(!added.is_empty() && added.iter().all(|slice| is_new(slice)), "{added:?}");

    let state = sandbox.leaps("inspect job --json").exits(0).json();
    assert_eq!(state["configurations"][7]["status"], "incumbent");
    assert_eq!(state["configurations"][7]["lower"], tight["best"]["capped_mean"]);
}

#[test]
fn fresh_seeds_are_refused_with_advice() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-seed={seed}"], &[0.001], &format!("seeds = \"fresh\"\n{AUDIT}"));
    let refusal = sandbox.leaps("run scenario.toml --state job").exits(2);
    refusal.says("finite list").says("leaps-and-bounds");
}

#[test]
fn a_simulated_audit_starts_from_the_defaults() {
    let sandbox = Sandbox::new();
    sandbox.write("t.csv", "instance,-rinc=5 -luby,-rinc=2 -luby,-rinc=3 -luby\na,1,2,3\n");
    let first_leader = |more: &str| {
        let command = format!("simulate t.csv --strategy audit --trace trace.csv {more}");
        sandbox.leaps(&command).exits(0);
        SliceRow::parse(&std::fs::read_to_string(sandbox.path("trace.csv")).unwrap())[0].config
    };
    assert_eq!((first_leader(""), first_leader("--defaults '-luby -rinc=3'")), (1, 2));
    sandbox.leaps("simulate t.csv --defaults -rinc=4").exits(2).says("no such column");
}

/// The results of seeds 0 to 19 on a shared table, and their mean regret under `cap` or their τ.
fn twenty_seeds(name: &str, options: &str, cap: Option<f64>) -> (Vec<Value>, f64) {
    let path = shared(&format!("tables/{name}.csv"));
    let time = |cell: &str| cell.parse().unwrap_or(f64::INFINITY);
    let records = csv::Reader::from_path(&path).unwrap().into_records();
    let rows: Vec<Vec<f64>> =
        records.map(|row| row.unwrap().iter().skip(1).map(time).collect()).collect();
    let regret = |result: &Value| {
        let tau = cap.unwrap_or_else(|| number(&result["tau"]));
        let total = |config: usize| rows.iter().map(|row| row[config].min(tau)).sum::<f64>();
        let least = (0..rows[0].len()).map(total).fold(f64::INFINITY, f64::min);
        total(number(&result["best"]["index"]) as usize) / least - 1.0
    };
    let sandbox = Sandbox::new();
    let command = format!("simulate {path:?} --strategy audit --json {options}");
    let results: Vec<Value> =
        (0..20).map(|seed| sandbox.leaps(&format!("{command} --seed {seed}")).json()).collect();
    let mean_regret = results.iter().map(regret).sum::<f64>() / 20.0;
    (results, mean_regret)
}

#[test]
#[ignore = "needs the shared tables"]
fn it_reaches_its_targets_on_real_tables() {
    for (name, options, most) in [
        ("x264", "--kappa0 0.01", 25_000.0),
        ("imagemagick", "--kappa0 0.01", 3_000.0),
        ("minisat", "--cutoff 0.2", 550.0),
    ] {
        let (results, regret) = twenty_seeds(name, options, None);
        assert!(results.iter().all(|result| result["state"] == json!("certified")));
        let mut cpu: Vec<f64> = results.iter().map(|r| number(&r["cpu"]["spent"])).collect();
        cpu.sort_by(f64::total_cmp);
        let (median, worst) = ((cpu[9] + cpu[10]) / 2.0, cpu[19]);
        println!("{name}: median {median:.0} s, worst {worst:.0} s, mean regret {regret:.4}");
        assert!(median <= most && worst <= 2.0 * median && regret <= 0.02, "{name}");
    }
    let (_, regret) = twenty_seeds("minisat", "--cutoff 0.2 --cpu-budget 54", Some(0.125));
    println!("minisat within 54 s: mean regret {regret:.4}");
    assert!(regret <= 0.02);
}
