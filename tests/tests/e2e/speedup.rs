//! The answer against the user's own settings, for every strategy.

use leaps_engine::{Config, ConfigId, Cpu, Instance, InstanceId, Job, Seeds, State, Strategy};
use leaps_tests::Sandbox;
use serde_json::json;
use std::collections::BTreeSet;

const STRATEGIES: [Strategy; 5] = [
    Strategy::LeapsAndBounds,
    Strategy::Audit,
    Strategy::Explore,
    Strategy::Exhaustive,
    Strategy::Procrastination,
];

/// Each configuration's argument is its time in seconds. The last is the defaults.
fn job(strategy: Strategy, times: &[f64]) -> Job {
    let configs = times.iter().map(|time| Config::new([time.to_string()])).collect();
    let mut job = Job::new(configs, (0..40).map(|at| Instance::new(format!("i{at}"))).collect());
    job.default_config = Some(ConfigId(times.len() as u32 - 1));
    (job.search.strategy, job.search.kappa0) = (strategy, Cpu::from_secs(0.1));
    job.limits.cutoff = Some(Cpu::from_secs(100.0));
    job
}

fn secs(config: &Config) -> f64 {
    config.args[0].parse().unwrap()
}

#[test]
fn the_test_instances_choose_nothing_and_show_what_the_others_hide() {
    for strategy in STRATEGIES {
        let mut job = job(strategy, &[1.0, 2.0, 3.0]);
        job.seeds = Seeds::PerFile(3);
        job.hold_out(0.25);
        let files = |ids: std::ops::Range<u32>| {
            BTreeSet::from_iter(ids.map(|id| job.instance(InstanceId(id)).path.clone()))
        };
        assert!(job.test_ids() == (90..120) && files(0..90).is_disjoint(&files(90..120)));

        // On the test instances, all but the defaults are twice as slow.
        let runtime = |config: &Config, instance: InstanceId| {
            let is_slowed = instance.0 >= 90 && secs(config) < 3.0;
            Cpu::from_secs(secs(config) * if is_slowed { 2.0 } else { 1.0 })
        };
        let mut pairs = Vec::new();
        let simulation =
            leaps_engine::simulate_with(&job, runtime, |slice| pairs.push(slice.pair)).unwrap();
        let (summary, speedup) = (simulation.summary(), simulation.summary().speedup.unwrap());
        assert_eq!((summary.state, summary.instances), (State::Certified, Some(90)));
        assert_eq!(
            (speedup.test, speedup.interval, speedup.test_instances),
            (Some(1.5), Some([1.5; 2]), 30)
        );
        let later = &pairs[pairs.iter().position(|pair| pair.instance.0 >= 90).unwrap()..];
        let (test, rest) = later.split_at(60);
        assert!(
            test.iter().all(|pair| pair.instance.0 >= 90 && pair.config.0 != 1),
            "{strategy:?}"
        );
        // Only explore's proof comes after the pairs.
        assert!(rest.iter().all(|pair| strategy == Strategy::Explore && pair.instance.0 < 90));
    }
}

#[test]
fn failures_on_the_test_instances_are_named_and_never_flatter_the_answer() {
    let mut job = job(Strategy::Audit, &[1.0, 3.0]);
    job.hold_out(0.25);
    let failing = |failing: f64, from: u32| {
        let runtime = |config: &Config, instance: InstanceId| match secs(config) {
            time if time == failing && instance.0 >= from => leaps_engine::Table::CRASH,
            time => Cpu::from_secs(time),
        };
        leaps_engine::simulate_with(&job, runtime, |_| {}).unwrap().summary().clone()
    };
    let says = |summary: &leaps_engine::Summary, text| summary.warnings.concat().contains(text);

    let answer = failing(1.0, 30);
    assert!(says(&answer, "on 10 of 10 test instances") && says(&answer, "keep your settings"));
    assert_eq!(answer.best.unwrap().failed_runs, 0);
    let defaults = failing(3.0, 38);
    assert!(says(&defaults, "the defaults failed on 2 of 10"), "{defaults:?}");
    assert_eq!(defaults.speedup.unwrap().test, Some(3.0));
    let speedup = failing(3.0, 0).speedup.unwrap();
    assert_eq!((speedup.training, speedup.test), (None, None));
}

#[test]
fn no_unproved_leader_is_slower_than_the_defaults_where_both_have_run() {
    for strategy in STRATEGIES {
        for budget in (1..40).map(|step| 1.3f64.powi(step)) {
            let mut job = job(strategy, &[1.3, 2.0, 1.5, 3.0, 1.0]);
            job.limits.cpu_budget = Some(Cpu::from_secs(budget));
            let runtime = |config: &Config, at: InstanceId| {
                Cpu::from_secs(secs(config) * f64::from(1 + at.0 % 7))
            };
            let simulation = leaps_engine::simulate_with(&job, runtime, |_| {}).unwrap();
            let speedup = simulation.summary().speedup.and_then(|speedup| speedup.training);
            assert!(speedup.is_none_or(|it| it >= 1.0), "{budget}: {:?}", simulation.summary());
        }
    }
}

#[test]
fn the_default_of_a_list_competes_and_named_test_instances_stay_apart() {
    let sandbox = Sandbox::new();
    let more = "test = ['instances/00000', 'others']\n[search]\nstrategy = 'exhaustive'\n[limits]\ncutoff = 5";
    sandbox.scenario(&["-factor=1 -id=a", "-factor=8 -id=a"], &[0.025; 5], more);
    sandbox.write("others/one", "0.025");
    let scenario = std::fs::read_to_string(sandbox.path("scenario.toml")).unwrap();
    let with_default = |args: &str| {
        let text = scenario.replace("[space]\n", &format!("[space]\ndefault = '{args}'\n"));
        sandbox.write("scenario.toml", text);
    };

    with_default("-factor=4 -id=a");
    let result = sandbox.leaps("run scenario.toml --state job --json").exits(0).json();
    assert_eq!(
        json!([result["configurations"], result["instances"], result["speedup"]["test_instances"]]),
        json!([3, 4, 2])
    );
    assert_eq!(result["best"]["changes"], json!(["-factor=1"]));
    assert!(result["speedup"]["test"].as_f64() > Some(2.0), "{result}");

    with_default("-factor=0.1 -id=a");
    sandbox.leaps("run scenario.toml --state kept").exits(0).says("Keep your settings");
    assert_eq!(sandbox.status("kept")["best"]["changes"], json!([]));
}

#[test]
fn a_test_set_that_makes_no_sense_is_refused() {
    for (keys, cause) in [
        ("holdout = 1.5", "holdout must be above 0 and below 1"),
        ("holdout = 0.5\ntest = ['instances']", "only one of"),
        ("test = ['instances']", "leaves none to tune on"),
        ("test = ['missing']", "missing"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.scenario(&["", "-factor=2"], &[0.001; 4], keys);
        sandbox.leaps("check scenario.toml --no-run").exits(2).says("scenario.toml:").says(cause);
    }
}

#[test]
fn the_result_the_report_and_validate_agree_where_the_defaults_fail() {
    let sandbox = Sandbox::new();
    for (folder, names) in [("train", "abcd"), ("test", "efgh")] {
        names
            .chars()
            .for_each(|name| _ = sandbox.write(format!("{folder}/{name}"), name.to_string()));
    }
    sandbox.write(
        "solve.sh",
        r#"case $1$(cat "$2") in slow[ae]) exit 1;; slow?) sleep 0.2;; *) sleep 0.1;; esac"#,
    );
    let solver = format!(
        "command = ['sh', '{}', '{{params}}', '{{instance}}']",
        sandbox.path("solve.sh").display()
    );
    sandbox.write(
        "scenario.toml",
        format!(
            "[solver]\nkind = 'command'\n{solver}\n[space]\nlist = ['fast']\ndefault = 'slow'\n\
             [instances]\npaths = ['train']\ntest = ['test']\n\
             [search]\nstrategy = 'exhaustive'\nmeasure = 'wall'\n[limits]\ncutoff = 60"
        ),
    );
    let result = sandbox.leaps("run scenario.toml --state job --json").exits(0).json();
    let validation = sandbox.leaps("validate job --instances test --json").exits(0).json();
    let report = sandbox.leaps("report job --json").exits(0).json();
    assert_eq!(report["defaults"]["speedup"], result["speedup"]["training"]);
    // One failure that counted as the cutoff would make any of these over 100.
    for ratio in
        [&result["speedup"]["training"], &result["speedup"]["test"], &validation["speedup"]]
    {
        assert!((0.2..20.0).contains(&ratio.as_f64().unwrap()), "{result}\n{validation}");
    }
    assert!(result["warning_kinds"].as_array().unwrap().contains(&json!("defaults_failed_tests")));
    assert_eq!(
        result["warning_kinds"].as_array().unwrap().len(),
        result["warnings"].as_array().unwrap().len()
    );
}
