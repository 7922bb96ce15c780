//! Tables with timeouts and crashes: every job ends with an answer, true numbers or advice that works.

use leaps_tests::Sandbox;
use serde_json::Value;

const STRATEGIES: [&str; 4] = ["leaps-and-bounds", "procrastination", "audit", "exhaustive"];

fn with_table(configs: usize, instances: usize, cell: impl Fn(usize, usize) -> String) -> Sandbox {
    let row = |name: String, cell: &dyn Fn(usize) -> String| {
        format!("{name},{}\n", Vec::from_iter((0..configs).map(cell)).join(","))
    };
    let rows = (0..instances).map(|at| row(format!("i{at}"), &|config| cell(config, at)));
    let sandbox = Sandbox::new();
    sandbox
        .write("t.csv", row("instance".into(), &|it| format!("c{it}")) + &rows.collect::<String>());
    sandbox
}

/// Every configuration has `miss` on `percent` of the instances, and the later ones on a few more.
fn missing(percent: usize, miss: &str) -> Sandbox {
    with_table(4, 100, |config, instance| match instance * 37 % 100 < percent + 3 * config {
        true => miss.to_owned(),
        false => ((1 + config) * (2 + instance % 3)).to_string(),
    })
}

/// The flags after "use", and those of the alternative in brackets.
fn advice(result: &Value) -> Vec<String> {
    let reason = result["reason"].as_str().unwrap().lines().next().unwrap();
    let (_, flags) = reason.split_once("To certify it, use ").expect(reason);
    Vec::from_iter(flags.trim_end_matches(')').split(" (or rank by PAR10 with ").map(str::to_owned))
}

#[test]
fn every_strategy_names_the_share_of_misses_and_flags_that_certify() {
    for (percent, miss, verb) in
        [(17, "crash", "fails"), (31, "timeout", "times out"), (64, "crash", "fails")]
    {
        let sandbox = missing(percent, miss);
        for strategy in STRATEGIES {
            let simulate = "simulate t.csv --cutoff 90 --kappa0 1 --json";
            let ended = sandbox.leaps(&format!("{simulate} --strategy {strategy}"));
            if ended.code == Some(0) {
                assert!(percent < 20, "{strategy}");
                continue;
            }
            let result = ended.exits(3).json();
            let reason = result["reason"].as_str().unwrap();
            let (_, share) = reason.rsplit_once(&format!(", {verb} on ")).expect(reason);
            let share: f64 = share.split(' ').next().unwrap().parse().unwrap();
            let error = if reason.contains("that it has run") { 6.0 } else { 0.0 };
            assert!((share - percent as f64).abs() <= error, "{reason}");
            assert!(!reason.contains("raise"), "{reason}");
            for flags in advice(&result) {
                let kept = if flags.contains("--strategy") {
                    String::new()
                } else {
                    format!("--strategy {strategy}")
                };
                assert_eq!(
                    sandbox.leaps(&format!("{simulate} {kept} {flags}")).exits(0).json()["best"]["index"],
                    0
                );
            }
            if ["audit", "exhaustive"].contains(&strategy) {
                assert_eq!(result["certificate"]["delta"], percent as f64 / 100.0);
                assert!(result["delta"] == 0.2 && result["certificate"]["tau"] == result["tau"]);
            }
        }
    }
}

#[test]
fn a_real_job_that_misses_delta_is_certified_by_the_command_that_it_names() {
    let sandbox = Sandbox::new();
    let instances = ["0.004", "0.005", "-mode=spin", "0.006", "-mode=crash"];
    sandbox.scenario(
        &["", "-factor=8"],
        &instances,
        "[search]\nstrategy = \"audit\"\n[limits]\ncutoff = 0.3",
    );
    let result = sandbox.leaps("run scenario.toml --state job --json").exits(3).json();
    assert_eq!(
        (&result["certificate"]["delta"], &result["next"][0]),
        (&0.4.into(), &"leaps resume job --delta 0.41".into())
    );
    sandbox
        .leaps("status job")
        .exits(0)
        .says("1 hit the cap")
        .says("and 1 failed")
        .says("at most 40 %");
    sandbox.leaps("resume job --delta 0.41").exits(0).says("Certified: configuration 0");
    sandbox.leaps("resume job").exits(0).says("at most 41 %");
    sandbox.leaps("resume job --delta 0.3").exits(3);
}

#[test]
fn a_penalty_ranks_as_competitions_do() {
    // The first is faster under the cap, and the second solves more.
    let sandbox = with_table(2, 40, |config, instance| match (config, instance) {
        (0, 0..12) | (1, 0..6) => "timeout".into(),
        _ => ["1", "6"][config].into(),
    });
    for strategy in ["", "--strategy explore", "--strategy exhaustive"] {
        let run = |penalty| {
            sandbox
                .leaps(&format!("simulate t.csv --cutoff 10 --penalty {penalty} --json {strategy}"))
        };
        assert_eq!(run(1).exits(0).json()["best"]["index"], 0);
        let result = run(10).exits(0).json();
        assert!(
            result["best"]["index"] == 1
                && result["best"]["capped_runs"] == 6
                && result["tau"] == 10.0
        );
        assert!((result["best"]["capped_mean"].as_f64().unwrap() - 20.1).abs() < 1e-6);
    }
    sandbox.leaps("simulate t.csv --cutoff 10 --penalty 0.5").exits(2).says("from 1 to 1,000");
    sandbox
        .leaps("simulate t.csv --cutoff 10 --penalty 2 --strategy leaps-and-bounds")
        .exits(2)
        .says("audit");
    with_table(1, 2, |_, _| "1".into())
        .leaps("simulate t.csv --penalty 2")
        .exits(2)
        .says("set cutoff");
    let hopeless = with_table(2, 3, |_, _| "timeout".into());
    for strategy in ["audit", "exhaustive"] {
        let result = hopeless
            .leaps(&format!("simulate t.csv --cutoff 1 --penalty 2 --json --strategy {strategy}"));
        assert_eq!(result.exits(3).json()["certificate"], Value::Null);
    }
}

#[test]
fn the_result_says_what_the_cap_hides() {
    let tail = with_table(3, 150, |config, instance| match (config, instance % 15) {
        (0, 0..2) => "50000".into(),
        _ => ["0.1", "1.5", "40"][config].into(),
    });
    let result = tail.leaps("simulate t.csv --strategy audit").exits(0);
    result.says("20 hit the cap").says("configuration 1 (c1) hits the cap far less often");
    missing(19, "timeout")
        .leaps("simulate t.csv --strategy exhaustive --cutoff 900")
        .exits(0)
        .says("(99 %) is caps");
}

#[test]
fn exhaustive_certifies_a_runner_up_with_the_epsilon_that_it_has() {
    let table = |second: &'static str| {
        with_table(2, 20, move |config, instance| match (config, instance) {
            (0, 0..5) => "timeout".into(),
            _ => ["1", second][config].into(),
        })
    };
    let simulate = "simulate t.csv --strategy exhaustive --cutoff 5 --json";
    let result = table("2.2").leaps(simulate).exits(0).says("within 10 %").json();
    assert_eq!(result["best"]["index"], 1);
    let far = table("3");
    let result =
        far.leaps(simulate).exits(3).says("The fastest, configuration 0, times out on 25 %").json();
    assert_eq!(result["certificate"]["epsilon"], 0.5);
    far.leaps(&format!("{simulate} {}", advice(&result)[0])).exits(0);
}

#[test]
fn instances_that_crash_at_the_top_of_the_list_stop_no_strategy() {
    let sandbox = with_table(2, 300, |config, instance| match instance {
        0..40 => "crash".into(),
        _ => (1 + config).to_string(),
    });
    for (strategy, workers) in ["audit", "exhaustive", "leaps-and-bounds"]
        .into_iter()
        .flat_map(|it| [(it, 1), (it, 8), (it, 64)])
    {
        sandbox
            .leaps(&format!(
                "simulate t.csv --cutoff 5000 --strategy {strategy} --workers {workers}"
            ))
            .exits(0);
    }
}

#[test]
fn totals_beyond_a_count_of_nanoseconds_keep_their_order_or_are_refused() {
    // Each crash counts as the cutoff of three years.
    let crashes = with_table(2, 2000, |config, instance| match instance % 100 < 14 - config {
        true => "crash".into(),
        false => "1".into(),
    });
    let result = crashes
        .leaps("simulate t.csv --strategy exhaustive --cutoff 100000000 --json")
        .exits(0)
        .json();
    assert!(
        result["best"]["index"] == 1
            && result["best"]["capped_mean"].as_f64().unwrap().floor() == 1.3e7
    );
    let long = with_table(3, 100, |_, _| "90000000".into());
    long.leaps("simulate t.csv --strategy exhaustive --cutoff 100000000")
        .exits(2)
        .says("584 years");
}

#[test]
fn a_cutoff_above_the_recorded_one_is_not_ignored_in_silence() {
    let sandbox = Sandbox::new();
    sandbox.write("set/description.txt", "algorithm_cutoff_time: 20\n");
    let columns = [
        "instance_id STRING",
        "repetition NUMERIC",
        "algorithm STRING",
        "runtime NUMERIC",
        "runstatus {ok, timeout}",
    ];
    let header = columns.map(|column| format!("@ATTRIBUTE {column}\n")).concat();
    sandbox.write(
        "set/algorithm_runs.arff",
        format!("@RELATION r\n{header}@DATA\na,1,x,2,ok\nb,1,x,20,timeout\n"),
    );
    sandbox
        .leaps("simulate set --cutoff 80")
        .exits(3)
        .says("above the table's own cutoff of 20.0 s");
}

#[test]
#[ignore = "needs the reference tables"]
fn par10_on_competition_tables_costs_less_than_the_table_and_finds_the_best() {
    // With the days that the whole table takes, and the lowest PAR10.
    for (name, days, best) in [
        ("SAT11-HAND", 168.9, 25_589.0),
        ("QBF-2011", 163.4, 15_330.0),
        ("MAXSAT12-PMS", 56.0, 4_893.0),
    ] {
        let table = leaps_tests::shared(&format!("tables/{name}"));
        for seed in 0..10 {
            let result = Sandbox::new()
                .leaps(&format!("simulate {table:?} --penalty 10 --seed {seed} --json"))
                .exits(0)
                .json();
            assert!(result["cpu"]["spent"].as_f64().unwrap() < days * 86_400.0, "{name}");
            assert!(
                result["best"]["capped_mean"].as_f64().unwrap() < 1.05 * best,
                "{name}, seed {seed}"
            );
        }
    }
}

#[test]
fn import_carries_over_a_penalty() {
    let sandbox = Sandbox::new();
    let smac = "algo = ./run\nparamfile = p.pcs\ninstance_file = list\nrun_obj = runtime\n";
    let irace = "targetRunner = \"./run\"\nparameterFile = \"p.txt\"\nmaxTime = 99\n";
    for (scenario, wanted) in [
        (format!("{smac}cutoff_time = 9\noverall_obj = MEAN10"), "penalty = 10\n"),
        (format!("{smac}cutoff_time = 9\nintraInstanceObj = par2"), "penalty = 2\n"),
        (format!("{smac}overall_obj = mean1000"), "a penalty needs a cutoff"),
        (format!("{smac}cutoff_time = 9\noverall_obj = median"), "Leaps minimises a mean"),
        (format!("{irace}capping = 1\nboundMax = 5\nboundPar = 10L"), "penalty = 10\n"),
    ] {
        sandbox.write("scenario.txt", scenario);
        sandbox.leaps("import scenario.txt").exits(0).says(wanted);
    }
}
