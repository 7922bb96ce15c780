//! `--reuse`, with real processes. The engine's own tests have the strategies and the proof.

use leaps_tests::Sandbox;
use std::fs;
use std::path::Path;

const EXHAUSTIVE: &str = "[search]\nstrategy = \"exhaustive\"\n[limits]\ncutoff = 5\nworkers = 1";

fn instances(count: usize) -> Vec<String> {
    (0..count).map(|index| format!("0.02 -name={index}")).collect()
}

fn with_old_job() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-factor=2", "-factor=3"], &instances(5), EXHAUSTIVE);
    sandbox.leaps("run scenario.toml --state old").exits(0);
    sandbox
}

fn contents(dir: &Path) -> Vec<(std::path::PathBuf, Vec<u8>)> {
    let mut paths = Vec::from_iter(fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()));
    paths.sort();
    let of = |path: std::path::PathBuf| match path.is_dir() {
        true => contents(&path),
        false => vec![(path.clone(), fs::read(path).unwrap_or_default())],
    };
    paths.into_iter().flat_map(of).collect()
}

#[test]
fn only_the_new_pairs_run_and_the_old_folder_is_only_read() {
    let sandbox = with_old_job();
    let before = contents(&sandbox.path("old"));
    // Every old file gets another name, and every old configuration another index.
    let renumbered = Vec::from_iter(instances(6).into_iter().rev());
    sandbox.scenario(&["-factor=1", "-factor=3", "-factor=2"], &renumbered, EXHAUSTIVE);
    let checked = sandbox.leaps("check scenario.toml --reuse old --json").exits(0).json();
    assert_eq!([&checked["reuse"][0]["finished"], &checked["reuse"][0]["spot_checks"]], [10, 6]);
    let remaining = checked["remaining"]["cpu"]["likely"].as_f64().unwrap();
    assert!((0.25..0.6).contains(&remaining), "{checked}");

    let run = "run scenario.toml --state new --reuse old --json";
    sandbox
        .leaps(&format!("{run} --cpu-budget 1ms --max-suspended 0"))
        .exits(3)
        .says("Reusing 10 runs of old");
    assert!(before == contents(&sandbox.path("old")));
    fs::remove_dir_all(sandbox.path("old")).unwrap();
    sandbox.leaps(run).exits(2).says("leaps resume new");
    let result = sandbox.leaps(&format!("{run} --resume")).exits(0).json();
    assert_eq!(result["best"]["args"][0], "-factor=1");
    assert!(result["cpu"]["reused"].as_f64().unwrap() >= 0.5 && result["seed"] != 0, "{result}");
    assert_eq!(sandbox.status("new")["cpu"], result["cpu"]);
    let finished = sandbox.export("new").into_iter().filter(|row| row.outcome == "finished");
    assert_eq!(finished.inspect(|row| assert!(row.config == 0 || row.instance == 0)).count(), 8);
    assert_eq!(sandbox.leaps("export new --table").exits(0).stdout.lines().count(), 7);
    sandbox.leaps(&format!("{run} --resume --delta 0.1")).exits(2).says("holds another job");

    // The second copy of the log has the reused runs too.
    fs::write(sandbox.path("new/store/sled/db"), "damaged").unwrap();
    let repaired = sandbox.leaps("resume new --repair --json").exits(0).json();
    assert_eq!([&repaired["slices"], &repaired["cpu"]], [&result["slices"], &result["cpu"]]);
}

#[test]
fn a_solver_may_move_but_not_change() {
    let sandbox = Sandbox::new();
    let write = |folder: &str, script: &str, keys: &str| {
        sandbox.write(format!("{folder}/solve.sh"), script);
        sandbox.write(format!("{folder}/in/a"), "a");
        sandbox.write(format!("{folder}/in/b"), "b");
        let command = r#"command = ["sh", "solve.sh", "{params}", "{instance}"]"#;
        let rest = "[space]\nlist = [\"-a\", \"-b\"]\n[instances]\npaths = [\"in\"]";
        sandbox.write(
            format!("{folder}/s.toml"),
            format!("[solver]\nkind = \"command\"\n{command}\n{keys}\n{rest}\n{EXHAUSTIVE}"),
        );
    };
    write("here", "echo done", "");
    sandbox.leaps("run here/s.toml --state old").exits(0);
    for (script, keys, expected) in [
        ("echo done", "isolate = true\nsuspend = false", "Reusing 4 runs"),
        ("echo done; true", "", "Left 4 runs: it did not run this /"),
        ("echo done", "env = { isolate = \"1\" }", "`env` differs"),
        ("echo done", "expect = \"done\"", "`expect` differs"),
        ("echo done", "success_codes = [0, 1]", "`success_codes` differs"),
    ] {
        write("there", script, keys);
        sandbox.leaps("check there/s.toml --no-run --reuse old").exits(0).says(expected);
    }
    write("there", "echo done", "");
    sandbox.write("there/in/b", "changed");
    sandbox
        .leaps("check there/s.toml --no-run --reuse old")
        .exits(0)
        .says("Left 2 runs: this job has no instance");
    sandbox.leaps("run there/s.toml --state new --reuse nowhere").exits(2).says("--reuse: ");
    assert!(!sandbox.path("new").exists());
}

#[test]
fn times_that_have_drifted_are_measured_again() {
    let sandbox = Sandbox::new();
    let speed = sandbox.write("speed", "-factor=1");
    let configs = ["-a", "-b"].map(|flag| format!("{flag} {}", speed.display()));
    sandbox.scenario(&configs, &instances(2), EXHAUSTIVE);
    sandbox.leaps("run scenario.toml --state old").exits(0);
    sandbox.write("speed", "-factor=2");
    let result = sandbox
        .leaps("run scenario.toml --state new --reuse old --json")
        .exits(0)
        .says("have drifted")
        .json();
    assert_eq!((result["slices"].as_u64(), result["cpu"]["reused"].as_f64()), (Some(4), Some(0.0)));
}

#[test]
fn a_running_job_can_be_reused() {
    let sandbox = Sandbox::new();
    sandbox.scenario(
        &["-a"],
        &["0.02", "0.021", "-gate=go"],
        &EXHAUSTIVE.replace("workers = 1", "workers = 3"),
    );
    let old = sandbox.start("run scenario.toml --state old");
    sandbox.wait_for("old", |status| status["slices"] == 2);
    sandbox.leaps("check scenario.toml --no-run --reuse old").exits(0).says("Reusing 2 runs");
    sandbox.write("go", "");
    old.finish().exits(0);
}

#[test]
fn a_job_of_format_1_is_read_and_stays_as_it_is() {
    let sandbox = Sandbox::new();
    sandbox.copy_fixture("state-v1/certified", "old");
    let before = contents(&sandbox.path("old"));
    let old = leaps_engine::History::read(sandbox.path("old")).unwrap();
    let list = Vec::from_iter(old.job().configs.iter().map(|config| &config.args));
    let rest = "[instances]\npaths = [\"old/instances\"]";
    sandbox.write(
        "s.toml",
        format!("[solver]\nkind = \"embedded\"\n[space]\nlist = {list:?}\n{rest}"),
    );
    let checked = sandbox.leaps("check s.toml --no-run --reuse old --json").exits(0).json();
    let taken = &checked["reuse"][0];
    // The fixture's times hold only on the model of processor that recorded them.
    match taken["left"][0]["reason"].as_str() {
        Some(reason) => assert!(
            reason.contains("another processor") && taken["left"][0]["runs"].as_u64() > Some(100),
            "{taken}"
        ),
        None => assert!(taken["finished"].as_u64() > Some(100), "{taken}"),
    }
    assert!(before == contents(&sandbox.path("old")));
}

fn with_script(keys: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("solve.sh", "echo done");
    sandbox.write("in/a", "a");
    let command = r#"command = ["sh", "solve.sh", "{params}", "{instance}"]"#;
    let rest = "[space]\nlist = [\"-a\", \"-b\"]\n[instances]\npaths = [\"in\"]";
    let solver = format!("[solver]\nkind = \"command\"\n{command}\n{keys}");
    sandbox.write("s.toml", format!("{solver}\n{rest}\n{EXHAUSTIVE}"));
    sandbox
}

#[test]
fn another_kept_variable_is_refused_and_another_search_path_gets_a_warning() {
    let sandbox = with_script("keep_env = [\"EFFORT\"]");
    let leaps = |args: &str, effort: &str, libraries: &str| {
        let mut command = sandbox.command(args.split(' '));
        let output = command.env("EFFORT", effort).env("PERL5LIB", libraries).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
    };
    leaps("run s.toml --state old", "low", "/a");
    let check = |effort, libraries| leaps("check s.toml --no-run --reuse old", effort, libraries);
    let (same, other, moved) = (check("low", "/a"), check("high", "/a"), check("low", "/b"));
    assert!(same.contains("Reusing 2 runs") && !same.contains("PERL5LIB"), "{same}");
    assert!(other.contains("Reusing no run") && other.contains("value of EFFORT"), "{other}");
    assert!(moved.contains("Reusing 2 runs") && moved.contains("another PERL5LIB"), "{moved}");
}

#[test]
fn a_changed_checker_stops_reuse_but_not_the_job() {
    let sandbox = with_script(r#"check = ["sh", "check.sh", "{stdout}"]"#);
    sandbox.write("check.sh", "true");
    sandbox.leaps("run s.toml --state old").exits(0);
    let check = || sandbox.leaps("check s.toml --no-run --reuse old").exits(0);
    check().says("Reusing 2 runs");
    sandbox.write("check.sh", "grep -q done \"$1\"");
    check().says("Left 2 runs: its answers were not checked with this");
    sandbox.leaps("resume old").exits(0);
    sandbox.leaps("run s.toml --state old --resume").exits(0);
}
