//! `leaps import`, and whether the scenarios that it writes call the wrapper as its tuner would.

use leaps_tests::{Sandbox, shared};
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

const SMAC: &str =
    "algo = ./wrapper\nparamfile = p.pcs\ninstance_file = train.txt\nrun_obj = runtime\n";

/// Writes a wrapper that must run beside its file. It notes its arguments and prints `reply`.
fn write_wrapper(sandbox: &Sandbox, name: &str, reply: &str) {
    let note = format!("printf '%s\\n' \"$@\" > {:?}", sandbox.path("call"));
    let script = format!("#!/bin/sh\n[ -e \"${{0##*/}}\" ] || exit 1\n{note}\necho '{reply}'\n");
    fs::set_permissions(sandbox.write(name, script), Permissions::from_mode(0o755)).unwrap();
}

/// The arguments that `leaps check` gives the wrapper.
fn checked_call(sandbox: &Sandbox, scenario: &str) -> Vec<String> {
    sandbox.leaps(&format!("check {scenario}")).exits(0);
    let noted = sandbox.path("call");
    let call = fs::read_to_string(&noted).unwrap();
    fs::remove_file(noted).unwrap();
    call.lines().map(str::to_owned).collect()
}

#[test]
fn a_smac_scenario_works_wherever_it_is_written() {
    let sandbox = Sandbox::new();
    write_wrapper(&sandbox, "lab/my bin/wrapper", "Result for SMAC: SAT, 0.001, 0, 0, 7");
    sandbox.write("lab/jobs/p.pcs", "depth {2} [2]\n");
    let instance = sandbox.write("lab/cnf/a b.cnf", "");
    sandbox.write("lab/jobs/train.txt", "\"7\",\"cnf/a b.cnf\",\"SAT\"\n");
    sandbox.write(
        "lab/jobs/scenario.txt",
        "# Paths start at lab/, where SMAC was launched.\r\nalgo = ./wrapper 'two words'\r\n\
         execdir = my bin\r\npcs-file jobs/p.pcs\r\ninstance_seed_file = jobs/train.txt\r\n\
         runObj = RUNTIME\r\ndeterministic = 0\r\ncutoffTime = 60 # seconds\r\n\
         tunerTimeout = 3600\r\nfeature_file = f.csv\r\n",
    );
    let printed = sandbox.leaps("import lab/jobs/scenario.txt").exits(0);
    assert!(printed.stderr.contains("not carried over: feature_file"), "{printed:?}");
    assert!(printed.stdout.contains("cutoff = 60\ncpu_budget = 3600\n"), "{printed:?}");
    sandbox.write("elsewhere/printed.toml", printed.stdout);
    sandbox.leaps("import lab/jobs/scenario.txt -o lab/jobs/beside.toml").exits(0);
    for scenario in ["elsewhere/printed.toml", "lab/jobs/beside.toml"] {
        let call = checked_call(&sandbox, scenario);
        assert_eq!(call[..3], ["two words", instance.to_str().unwrap(), "SAT"]);
        assert_eq!(call[5..], ["7", "-depth", "2"]);
    }
}

#[test]
fn an_irace_scenario_moves_with_its_folder() {
    let sandbox = Sandbox::new();
    write_wrapper(&sandbox, "old/arena/runner.sh", "0.001 0.001");
    sandbox.write("old/parameters.txt", "depth \"--depth=\" i (1, 2)\n");
    sandbox.write("old/forbidden.txt", "depth == 1\n");
    sandbox.write("old/cnf/a.cnf", "");
    sandbox.write("old/train.txt", "a.cnf --known 3\n");
    sandbox.write(
        "old/scenario.txt",
        "targetRunnerLauncher = 'sh'; targetRunner <- \"arena/runner.sh\"\nexecDir = \"./arena\"\n\
         trainInstancesDir = \"cnf\" # and a list\ntrainInstancesFile = \"train.txt\"\n\
         forbiddenFile = \"forbidden.txt\"\ncapping = TRUE\nboundMax = 60\nmaxTime = 2 * 3600\n\
         configurationsFile = \"\"\nrepairConfiguration = function(x) {\n  x # )\n}\nmu = 5\n",
    );
    let report = sandbox.leaps("import old/scenario.txt -o old/leaps.toml --json").exits(0).json();
    let dropped = report["not_carried_over"].as_array().unwrap();
    assert_eq!(
        Vec::from_iter(dropped.iter().map(|entry| &entry["key"])),
        ["repairConfiguration", "mu"]
    );
    assert_eq!(report["warnings"], serde_json::json!([]));
    assert!(report["scenario"].as_str().unwrap().contains("cpu_budget = 7200\n"));

    fs::rename(sandbox.path("old"), sandbox.path("new")).unwrap();
    let call = checked_call(&sandbox, "new/leaps.toml");
    assert_eq!(call[3..6], [sandbox.path("new/cnf/a.cnf").to_str().unwrap(), "--known", "3"]);
    assert!(call[6].parse::<f64>().is_ok_and(|bound| bound > 0.0), "{call:?}");
    assert_eq!(call[7..], ["--depth=2"]);
}

#[test]
fn irace_s_versions_and_call_layouts_are_told_apart() {
    let sandbox = Sandbox::new();
    let layout =
        "targetCmdline = '-q {configurationID} {instanceID} {seed} {instance} {targetRunnerArgs}'";
    for (more, expected) in [
        ("", "does not say what the runner's cost is"),
        ("boundMax = 5", "pass_bound = true"),
        ("boundMax = 5\ndigits = 2", "pass_bound = true"),
        ("capping = 0", "pass_bound = false"),
        ("aclib = 1", "style = \"aclib\""),
        (layout, "command = [\"./target-runner\", \"-q\"]"),
    ] {
        sandbox.write("scenario.txt", format!("maxTime = 100\n{more}\n"));
        sandbox.leaps("import scenario.txt").exits(0).says(expected);
    }
}

/// Instances in `train` and `test`, and lists of them.
fn with_both_sets() -> Sandbox {
    let sandbox = Sandbox::new();
    write_wrapper(&sandbox, "wrapper", "Result for SMAC: SAT, 0.001, 0, 0, 7");
    write_wrapper(&sandbox, "target-runner", "0.001");
    sandbox.write("p.pcs", "depth {1, 2} [2]\n");
    sandbox.write("parameters.txt", "depth \"--depth=\" i (1, 2)\n");
    sandbox.write("default.txt", "depth\n2\n");
    for name in ["train/a", "train/b", "train/more/c", "test/a", "test/d", "test/e"] {
        sandbox.write(name, "");
    }
    sandbox.write("train.txt", "train/a\ntrain/b\n");
    sandbox.write("test.txt", "test/a\ntest/d\n");
    sandbox.write("mixed.txt", "test/d\n./train/b\n");
    sandbox.write("names.txt", "a\n");
    sandbox.write("words.txt", "a --known 3\n");
    sandbox
}

fn irace_with(keys: &str) -> String {
    format!("boundMax = 5\nconfigurationsFile = 'default.txt'\ntrainInstancesDir = 'train'\n{keys}")
}

#[test]
fn test_instances_are_carried_over() {
    let listed = "trainInstancesFile = 'names.txt'\ntestInstancesDir = 'test'";
    for (scenario, expected) in [
        (format!("{SMAC}test_instance_file = test.txt"), "test_list = \"./test.txt\""),
        (format!("{SMAC}test-instance-dir = test"), "test = [\"./test\"]"),
        (irace_with("testInstancesDir = 'test'"), "test = [\"./test\"]"),
        (irace_with("testInstancesFile = 'test.txt'"), "test_list = \"./test.txt\""),
        // Paths would start at `dir`, which is the training folder.
        (irace_with(listed), "test = [\"HERE/test\"]"),
        (
            irace_with(&format!("{listed}\ntestInstancesFile = 'names.txt'")),
            "test = [\"HERE/test/a\"]",
        ),
    ] {
        let sandbox = with_both_sets();
        sandbox.write("scenario.txt", scenario);
        let report = sandbox.leaps("import scenario.txt -o new.toml --json").exits(0).json();
        let expected = expected.replace("HERE/", sandbox.path("").to_str().unwrap());
        assert!(report["scenario"].as_str().unwrap().contains(&expected), "{report}");
        assert_eq!(report["not_carried_over"], serde_json::json!([]));
        let checked = sandbox.leaps("check new.toml --no-run --json").exits(0).json();
        assert_eq!(checked["search"]["strategy"], "explore");
        assert_eq!(checked["warnings"], serde_json::json!([]));
    }
}

#[test]
fn test_instances_that_cannot_serve_are_left_out_with_the_reason() {
    let overlap = "some are training instances too";
    for (scenario, reason) in [
        (format!("{SMAC}test_instance_file = train.txt"), overlap),
        (format!("{SMAC}test_instance_file = mixed.txt"), overlap),
        (irace_with("testInstancesDir = './train/more'"), overlap),
        (irace_with("testInstancesFile = 'mixed.txt'"), overlap),
        (irace_with("testInstancesDir = 'test'\ntestInstancesFile = 'words.txt'"), "one `dir`"),
        (irace_with("testInstancesDir = tempdir()"), "does not run R code"),
    ] {
        let sandbox = with_both_sets();
        sandbox.write("scenario.txt", scenario);
        let printed = sandbox.leaps("import scenario.txt").exits(0).says(reason);
        assert!(printed.stderr.contains("not carried over: test"), "{printed:?}");
        assert!(!printed.stdout.contains("\ntest"), "{printed:?}");
    }
}

#[test]
fn an_existing_file_is_kept() {
    let sandbox = Sandbox::new();
    sandbox.write("scenario.txt", SMAC);
    sandbox.leaps("import scenario.txt -o scenario.txt").exits(2).says("exists already");
    assert_eq!(fs::read_to_string(sandbox.path("scenario.txt")).unwrap(), SMAC);
}

#[test]
fn what_cannot_be_carried_over_is_refused_with_the_reason() {
    let sandbox = Sandbox::new();
    let smac = |line: &str| format!("{SMAC}{line}");
    let irace = |line: &str| format!("maxExperiments = 100\n{line}");
    for (scenario, reason) in [
        (smac("run_obj = QUALITY"), ":5:11: this scenario optimises `QUALITY`"),
        (smac("algo = ./wrapper 2> log"), "`2>` needs a shell"),
        (smac("cutoff_time = 2,5"), ":5:15: expected a number"),
        ("algo = ./wrapper".into(), "`paramfile` is missing"),
        (irace("targetEvaluator = './evaluate'"), "solution quality"),
        (irace("execDir = tempdir()"), ":2:11: expected text in quotes"),
        (irace("source('more.R')"), "does not run R code"),
        (irace("targetCmdline = '{seed} {targetRunnerArgs}'"), "need {instance}"),
        ("[solver]\nkind = \"smac\"".into(), "no scenario of SMAC"),
    ] {
        sandbox.write("scenario.txt", scenario);
        sandbox.leaps("import scenario.txt -o new.toml").exits(2).says(reason);
        assert!(!sandbox.path("new.toml").exists());
    }
}

#[test]
#[ignore = "needs the shared data"]
fn real_scenarios_are_imported() {
    let sandbox = Sandbox::new();
    let files =
        fs::read_dir(shared("formats/scenario")).unwrap().map(|entry| entry.unwrap().path());
    let scenarios =
        Vec::from_iter(files.filter(|path| !path.to_string_lossy().contains("instances-")));
    assert!(!scenarios.is_empty());
    for path in scenarios {
        let kind = if path.file_name().unwrap().to_string_lossy().starts_with("irace") {
            "irace"
        } else {
            "smac"
        };
        sandbox.write("scenario.txt", fs::read(path).unwrap());
        sandbox.leaps("import scenario.txt").exits(0).says(&format!("kind = \"{kind}\""));
    }
}

#[test]
fn only_the_files_with_the_suffix_are_instances() {
    let sandbox = with_both_sets();
    for name in ["train/1.cnf", "train/more/2.cnf", "train/3.test", "train/more/4.test"] {
        sandbox.write(name, "");
    }
    let keys = "instances = train\ninstance-suffix = cnf\ntest-instances = train\ntestInstanceSuffix = .test";
    sandbox.write("scenario.txt", format!("{SMAC}{keys}"));
    sandbox.leaps("import scenario.txt -o new.toml").exits(0);
    let checked = sandbox.leaps("check new.toml --no-run --json").exits(0).json();
    assert_eq!([&checked["instances"], &checked["test_instances"]], [2, 2]);
}

#[test]
fn irace_s_timeout_is_the_cutoff_and_its_names_start_at_exec_dir() {
    let sandbox = with_both_sets();
    write_wrapper(&sandbox, "arena/runner", "0.001");
    sandbox.write("list.txt", "../test/d\n");
    let keys = "execDir = 'arena'\ntargetRunner = 'arena/runner'\ntrainInstancesFile = 'list.txt'";
    sandbox.write("scenario.txt", format!("{keys}\ntargetRunnerTimeout = 20"));
    sandbox.leaps("import scenario.txt -o new.toml").exits(0);
    let checked = sandbox.leaps("check new.toml --no-run --json").exits(0).json();
    assert_eq!(checked["limits"]["cutoff"], 20.0);
    assert_eq!(checked["warnings"], serde_json::json!([]));
    let call = checked_call(&sandbox, "new.toml --pilot 0");
    assert!(call.len() == 5 && std::path::Path::new(&call[3]).is_file(), "{call:?}");
}

#[test]
fn ramparils_s_yaml_is_imported() {
    let sandbox = with_both_sets();
    write_wrapper(&sandbox, "wrapper", "#%# RamParIls #%# OK, 0.001, 0");
    sandbox.write(
        "scenario.yaml",
        "---\nalgo: >-\n  ./wrapper\n  'a: b'\nparamfile: \"p.pcs\" # the space\ninstances:\n  - train/a\n  \
         - train/b\ncutoff_time: 5.0\ntuner_timeout: 300\ncores: 0\ninitial_config:\n  depth: 1\n\"a\\nb\": 1\n",
    );
    let report = sandbox.leaps("import scenario.yaml -o new.toml --json").exits(0).json();
    assert_eq!(report["not_carried_over"][0]["key"], "initial_config");
    assert!(
        report["scenario"].as_str().unwrap().contains("wall_budget = 300\ncutoff = 5\n"),
        "{report}"
    );
    let instance = sandbox.path("train/a");
    let call = checked_call(&sandbox, "new.toml --pilot 0");
    assert_eq!([&call[0], &call[1], &call[3]], ["a: b", instance.to_str().unwrap(), "-depth"]);
    sandbox.write("scenario.yaml", "algo: ./wrapper\nparamfile: [p.pcs\n");
    sandbox.leaps("import scenario.yaml").exits(2).says("this is not YAML");
}
