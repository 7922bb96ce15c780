//! `leaps init --for`, with stand-ins that print a help text and with the real solvers.

use leaps_tests::{Background, Sandbox, fixture};
use serde_json::{Value, json};
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

/// How many configurations of a real solver are tried, each on two files.
const SAMPLES: usize = 60;

fn write_program(sandbox: &Sandbox, name: &str, body: &str) {
    let script = sandbox.write(name, format!("#!/bin/sh\n{body}\n"));
    fs::set_permissions(script, Permissions::from_mode(0o755)).unwrap();
}

/// A solver that answers `flag` with a help text, and notes each call in `calls`.
fn write_solver(sandbox: &Sandbox, name: &str, flag: &str, help: &str) {
    let (calls, help) = (sandbox.path("calls"), fixture("help").join(help));
    let (calls, help) = (calls.display(), help.display());
    let body = format!(
        "echo \"$*\" >> '{calls}'\ncase $1 in\n{flag}) cat '{help}' >&2; exit 1;;\n\
         --help) echo 'see {flag}';;\n--range) cat;;\n*) echo s UNSATISFIABLE; exit 20;;\nesac"
    );
    write_program(sandbox, name, &body);
}

fn with_instances() -> Sandbox {
    let sandbox = Sandbox::new();
    for name in ["a", "b", "c", "d"] {
        sandbox.write(format!("cnf/{name}.cnf"), "p cnf 1 2\n1 0\n-1 0\n");
    }
    sandbox
}

fn read(sandbox: &Sandbox, name: &str) -> String {
    fs::read_to_string(sandbox.path(name)).unwrap()
}

#[track_caller]
fn checked_cleanly(sandbox: &Sandbox, scenario: &str) -> Value {
    let checked = sandbox.leaps(&format!("check {scenario} --pilot 0 --json")).exits(0).json();
    // A stand-in that solves nothing is rightly doubted.
    let mut warnings = checked["warnings"].as_array().unwrap().iter();
    assert_eq!(warnings.find(|warning| !warning.to_string().contains("the trial run")), None);
    assert_eq!(checked["search"]["strategy"], "explore");
    checked
}

#[test]
fn a_solver_with_long_options_needs_no_editing() {
    let sandbox = with_instances();
    write_solver(&sandbox, "my solver", "--help", "long-options.txt");
    let written = sandbox.leaps("init --for './my solver' --instances cnf/ --json").exits(0).json();
    assert_eq!(
        (&written["parameter_file"], &written["to_do"]),
        (&json!("my solver.pcs"), &json!([]))
    );
    assert_eq!(read(&sandbox, "calls"), "--help\n--range\n");

    checked_cleanly(&sandbox, "scenario.toml");
    let calls = read(&sandbox, "calls");
    assert!(calls.lines().nth(2).unwrap().starts_with("-q --"), "{calls}");
    let scenario = read(&sandbox, "scenario.toml");
    assert!(scenario.contains("kind = \"sat\"") && scenario.contains("\nisolate = true"));
}

#[test]
fn a_fork_of_minisat_gets_its_own_switches_from_any_folder() {
    let sandbox = with_instances();
    write_solver(&sandbox, "bin/fork", "--help-verb", "fork.txt");
    sandbox.write("train.txt", "cnf/a.cnf\ncnf/b.cnf\ncnf/c.cnf\n");
    fs::create_dir(sandbox.path("tuning")).unwrap();
    let init = "init tuning/fork.toml --for bin/fork --instances train.txt";
    sandbox.leaps(init).exits(0).says("8 to tune, 4 commented out, 7 left out");

    checked_cleanly(&sandbox, "tuning/fork.toml");
    let defaults = "-verb=0 -fade=0.999 -firstSweep=2000 -growth=2 -no-implied -noise=0";
    let calls = read(&sandbox, "calls");
    assert!(calls.starts_with(&format!("--help\n--help-verb\n{defaults}")), "{calls}");
}

#[test]
fn another_program_comes_with_what_to_fill_in() {
    let sandbox = Sandbox::new();
    write_solver(&sandbox, "plan", "--help", "other.txt");
    sandbox.leaps("init --for ./plan").exits(0).says("`success_codes`").says("[instances] paths");
    assert_eq!(sandbox.leaps("space plan.pcs --json").exits(0).json()["default"]["cache"], 16);

    write_program(&sandbox, "mute", "");
    sandbox.leaps("init mute.toml --for ./mute").exits(0).says("mute.pcs, which has none yet");
}

#[test]
fn a_program_that_may_destroy_its_input_is_not_run_unread() {
    let sandbox = with_instances();
    write_program(&sandbox, "pack", "echo '  -k, --keep  do not delete the input'");
    sandbox.leaps("init --for ./pack --instances cnf").exits(0).says("deleting or overwriting");
    sandbox.leaps("check scenario.toml").exits(2).says("needs a `command`");
}

#[test]
fn no_file_is_overwritten_and_none_is_left_by_a_failure() {
    for (mine, other) in [("scenario.toml", "plan.pcs"), ("plan.pcs", "scenario.toml")] {
        let sandbox = Sandbox::new();
        write_solver(&sandbox, "plan", "--help", "other.txt");
        sandbox.write(mine, "mine");
        sandbox.leaps("init --for ./plan").exits(2).says(&format!("{mine} already exists"));
        assert_eq!(read(&sandbox, mine), "mine");
        assert!(!sandbox.path(other).exists());
    }
}

#[test]
fn what_cannot_be_asked_for_help_is_refused_with_the_reason() {
    let sandbox = with_instances();
    write_program(&sandbox, "endless", "yes");
    write_program(&sandbox, "binary", "printf 'abcd\\0efgh'");
    write_program(&sandbox, "stuck", "sleep 600 &\nsleep 600");
    for (args, reason) in [
        ("no-such-solver", "no-such-solver is not on PATH"),
        ("endless", "write ./endless"),
        ("'sh solve.sh'", "without arguments"),
        ("cnf/a.cnf", "not executable"),
        ("./cnf", "is a folder"),
        ("./endless", "printed more than 1 MiB"),
        ("./binary", "not a text file"),
        ("./stuck", "`./stuck --help` did not end within 10 s"),
        ("true --instances 'cnf/*.lp'", "nothing matches it"),
    ] {
        sandbox.leaps(&format!("init --for {args}")).exits(2).says(reason);
        assert!(!sandbox.path("scenario.toml").exists());
    }
    sandbox.wait_until_deserted();
}

#[test]
fn the_plain_scenario_takes_instances_too() {
    let sandbox = with_instances();
    sandbox.leaps("init --instances cnf/a.cnf --instances 'cnf/[bc].cnf'").exits(0);
    let scenario = read(&sandbox, "scenario.toml");
    assert!(scenario.contains("\npaths = [\"cnf/a.cnf\", \"cnf/[bc].cnf\"]\n"), "{scenario}");
    assert!(scenario.contains("\nstrategy = \"explore\""), "{scenario}");
}

/// Runs `init --for` a real solver, which must take the defaults and every sample, and keep its
/// verdicts. Gives the names of the parameters.
fn assert_solver_takes_its_space(solver: &str, argument: fn(&str, &str) -> String) -> Vec<String> {
    let sandbox = with_instances();
    sandbox.leaps(&format!("init --for {solver} --instances cnf")).exits(0);
    let space = sandbox.leaps(&format!("space {solver}.pcs --sample {SAMPLES} --json"));
    let space = space.exits(0).json();
    let verdict = |settings: &Value, instance: &Path| {
        let mut command = Command::new(solver);
        for (name, value) in settings.as_object().unwrap() {
            command.arg(argument(name, &value.as_str().map_or(value.to_string(), String::from)));
        }
        Background::start(command.arg(instance)).finish().code
    };
    // Small enough for the worst settings, and the second has too few holes for its pigeons.
    let pigeons = |count: usize| {
        let variable = |pigeon: usize, hole: usize| 4 * pigeon + hole;
        let mut clauses = Vec::new();
        for pigeon in 0..count {
            clauses.push((1..=4).map(|hole| format!("{} ", variable(pigeon, hole))).collect());
            for (other, hole) in (0..pigeon).flat_map(|other| (1..=4).map(move |h| (other, h))) {
                clauses.push(format!("-{} -{} ", variable(pigeon, hole), variable(other, hole)));
            }
        }
        let text = format!("p cnf {} {}\n{}0\n", 4 * count, clauses.len(), clauses.join("0\n"));
        sandbox.write(format!("{count}.cnf"), text)
    };
    let instances = [pigeons(4), pigeons(5)];
    for settings in space["samples"].as_array().unwrap().iter().chain([&space["default"]]) {
        let verdicts = instances.each_ref().map(|instance| verdict(settings, instance));
        assert_eq!(verdicts, [Some(10), Some(20)], "{settings}");
    }
    checked_cleanly(&sandbox, "scenario.toml");
    space["default"].as_object().unwrap().keys().cloned().collect()
}

fn long_option(name: &str, value: &str) -> String {
    format!("--{name}={value}")
}

#[test]
#[ignore = "needs minisat"]
fn minisat_takes_its_space() {
    let names = assert_solver_takes_its_space("minisat", |name, value| match value {
        "on" => format!("-{name}"),
        "off" => format!("-no-{name}"),
        _ => format!("-{name}={value}"),
    });
    assert_eq!(names.len(), 18, "{names:?}");
    let sandbox = Sandbox::new();
    sandbox.leaps("init --for minisat").exits(0);
    // That kind is chosen only if every default is the one that the adapter knows.
    assert!(read(&sandbox, "scenario.toml").contains("kind = \"minisat\""));
}

#[test]
#[ignore = "needs cadical"]
fn cadical_takes_its_space() {
    let names = assert_solver_takes_its_space("cadical", long_option);
    assert!(names.len() > 130, "{names:?}");
    let is_barred = |name: &&String| {
        ["check", "report", "quiet", "seed", "binary"].iter().any(|start| name.starts_with(start))
    };
    assert_eq!(names.iter().find(is_barred), None);
}

#[test]
#[ignore = "needs cadical"]
fn cadical_finds_no_difference_from_its_defaults() {
    let sandbox = with_instances();
    sandbox.leaps("init --for cadical").exits(0);
    let space = sandbox.leaps("space cadical.pcs --json").exits(0).json();
    let settings = space["default"].as_object().unwrap().iter();
    let flag =
        |(name, value): (&String, &Value)| long_option(name, value.to_string().trim_matches('"'));
    let defaults = Vec::from_iter(settings.map(flag));
    let says = |flags: &[String]| {
        let mut command = Command::new("cadical");
        Background::start(command.args(flags).arg(sandbox.path("cnf/a.cnf")))
            .finish()
            .exits(20)
            .stdout
    };
    assert!(!says(&defaults).contains("different from default"));
    assert!(says(&["--elim=false".to_owned()]).contains("different from default"));
}
