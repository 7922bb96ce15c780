//! What a result says, in which order, and what `validate` and `export` add to it.

use leaps_tests::Sandbox;

/// The defaults are configuration 0, and the winner has two changes: one worth 4× and one 2×.
fn tuned() -> (Sandbox, String) {
    let sandbox = Sandbox::new();
    let configs = ["", "-factor=0.25", "-factor=0.5", "-factor=0.25 -factor=0.5"];
    sandbox.scenario(
        &configs,
        &[0.08; 4],
        "[search]\nstrategy = \"exhaustive\"\n[limits]\ncutoff = 2",
    );
    let text = sandbox.leaps("run scenario.toml --state job").exits(0).stdout;
    (sandbox, text)
}

#[test]
fn the_gain_comes_first_and_a_validation_joins_it() {
    let (sandbox, text) = tuned();
    let parts = [
        "Best settings found. Use these ",
        "\n    -factor=0.25 -factor=0.5\n",
        "Speed-up over the defaults: ",
        "That is an estimate",
        "×  -factor=0.25\n",
        "×  -factor=0.5\n",
        "Of its 4 runs, none hit the cap of 2.00 s and none failed",
        "Certified: configuration 3",
        "\n    leaps validate job --instances PATH\n",
    ];
    let places =
        parts.map(|part| text.find(part).unwrap_or_else(|| panic!("no {part:?} in:\n{text}")));
    assert!(places[0] == 0 && places.is_sorted() && !text.contains("slice"), "{text}");
    sandbox.leaps("status job --verbose").exits(0).says("slices");

    sandbox.leaps("validate job --instances instances").exits(0).says("flatters");
    assert!(sandbox.status("job")["speedup"]["test"].is_null());
    for name in ["a/1", "a/2", "b/1"] {
        sandbox.write(name, "0.08");
    }
    sandbox
        .leaps("validate --instances a b/1 a/2 job")
        .exits(0)
        .says("on 3 instances")
        .says("Winner (configuration 3)");
    let measured = sandbox.leaps("validate job --instances a --instances b --json").exits(0).json();
    assert_eq!(measured["winner"]["index"], 3);
    let result = sandbox.status("job");
    assert!(
        result["speedup"]["test"] == measured["speedup"]
            && result["speedup"]["interval"] == measured["interval"]
    );
    assert_eq!(result["next"], serde_json::json!(["leaps report job -o report.html"]));
    sandbox.leaps("resume job").exits(0).says("fresh pairs of runs on 3 test files");

    let csv = sandbox.leaps("export job --names").exits(0).stdout;
    let mut rows = csv::Reader::from_reader(csv.as_bytes());
    let header = rows.headers().unwrap().clone();
    let column = |name| header.iter().position(|it| it == name).unwrap();
    let row =
        rows.records().map(Result::unwrap).find(|row| &row[0] == "2" && &row[1] == "1").unwrap();
    assert!(
        row[column("instance_name")].contains("instances/")
            && &row[column("param.factor")] == "0.5"
    );
    assert_eq!(&row[column("args")], "'-factor=0.5");
    let json = sandbox.leaps("export job --names --json").exits(0).json();
    let same = json
        .as_array()
        .unwrap()
        .iter()
        .find(|it| it["config"] == 2 && it["instance"] == 1)
        .unwrap();
    assert!(
        same["instance_name"] == row[column("instance_name")] && same["params"]["factor"] == "0.5"
    );
}

#[test]
fn a_noisy_solver_is_repeated_early_unless_repeats_are_off() {
    let sandbox = Sandbox::new();
    sandbox.scenario(
        &["-a=1"],
        &[0.004; 400],
        "[search]\nstrategy = \"audit\"\nepsilon = 0.02\nkappa0 = 1",
    );
    // A run takes three times as long when it is not the first on its instance.
    let script = "for last; do :; done; [ -e seen-${last##*/} ] && again=-factor=3; : >seen-${last##*/}; exec $0 $again $@";
    let scenario = std::fs::read_to_string(sandbox.path("scenario.toml")).unwrap();
    sandbox.write(
        "scenario.toml",
        scenario.replace("command = [", &format!("command = ['sh', '-c', '{script}', ")),
    );
    let result = sandbox
        .leaps("run scenario.toml --state job --json")
        .exits(0)
        .says("timings here are noisy")
        .json();
    let repeats = sandbox.export("job").iter().filter(|row| row.recheck).count();
    assert!(
        (2..=6).contains(&repeats) && result["noise"].as_f64().unwrap() > 0.5,
        "{repeats}: {result}"
    );

    let unmeasured =
        sandbox.leaps("run scenario.toml --state off --drift-interval 0 --json").exits(0).json();
    assert!(unmeasured["noise"].is_null() && sandbox.export("off").iter().all(|row| !row.recheck));
}
