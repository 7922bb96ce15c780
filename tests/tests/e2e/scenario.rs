//! Scenario files, from `init` and the docs to the arguments that reach a solver.

use leaps_tests::{Background, Sandbox, fixture, repository};
use serde_json::json;
use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::path::Path;

const CNF: &str = "p cnf 2 1\n1 2 0\n";

/// Holds everything that the examples in the docs name.
fn sandbox_for_examples() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("cnf/a.cnf", CNF);
    sandbox.write("train.txt", "cnf/a.cnf\n");
    sandbox.write("minisat.pcs", "rinc real [1.1, 5] [2]\n");
    // Nothing is run, so any program can stand in for the solvers.
    for name in ["solve", "minisat"] {
        symlink("/bin/sh", sandbox.path(name)).unwrap();
    }
    sandbox
}

#[track_caller]
fn assert_loads_cleanly(sandbox: &Sandbox, file: &str) {
    let mut check = sandbox.command(["check", "--no-run", file]);
    let checked = Background::start(check.env("PATH", sandbox.path(""))).finish().exits(0);
    assert!(!checked.stderr.contains("warning"), "{checked:?}");
}

#[test]
fn init_writes_a_scenario_that_loads_and_never_overwrites() {
    let sandbox = sandbox_for_examples();
    sandbox.leaps("init").exits(0).says("leaps check scenario.toml");
    assert_loads_cleanly(&sandbox, "scenario.toml");

    sandbox.write("scenario.toml", "mine");
    sandbox.leaps("init").exits(2).says("already exists");
    assert_eq!(fs::read_to_string(sandbox.path("scenario.toml")).unwrap(), "mine");
    assert_eq!(sandbox.leaps("init b.toml --json").exits(0).json()["scenario"], "b.toml");
}

#[test]
fn every_scenario_in_the_docs_loads() {
    let sandbox = sandbox_for_examples();
    let sections = [
        ("[solver]", "kind = 'embedded'"),
        ("[space]", "grid.rinc = [2, 3]"),
        ("[instances]", "paths = ['cnf']"),
    ];
    for page in ["docs/scenario.md", "docs/solvers.md"] {
        let text = fs::read_to_string(repository().join(page)).unwrap();
        let blocks: Vec<_> = text.split("```toml\n").skip(1).collect();
        assert!(blocks.len() >= 4, "{page}");
        for block in blocks {
            let example = block.split("```").next().unwrap();
            let left_out = sections.iter().filter(|(header, _)| !example.contains(header));
            let rest: String =
                left_out.map(|(header, keys)| format!("{header}\n{keys}\n")).collect();
            sandbox.write("example.toml", format!("{example}{rest}"));
            assert_loads_cleanly(&sandbox, "example.toml");
        }
    }
}

#[test]
fn a_bad_scenario_is_refused_before_any_folder_is_made() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-a"], &[0.001], "[limits]\nworker = 2");
    let refusal = sandbox.leaps("run scenario.toml --state job").exits(2);
    refusal.says("scenario.toml:9:1: unknown key `worker`; did you mean `workers`?");
    assert!(!sandbox.path("job").exists() && sandbox.solver_log().is_empty());
}

#[test]
fn awkward_paths_and_values_arrive_as_one_argument_each() {
    let sandbox = Sandbox::new();
    let folder = Path::new(OsStr::from_bytes(b"-my [\xff] 'project'"));
    let names: [&[u8]; 7] =
        [b"a b", b"\"q\" 'r'", b"a,b#c", b"-rf", b"caf\xe9", b"$(x);*", b"{seed}\nline"];
    let write = |name| sandbox.write(folder.join("in").join(OsStr::from_bytes(name)), "");
    let instances = names.map(|name| write(name).canonicalize().unwrap());
    sandbox.write(folder.join("solve.sh"), r#"printf '%s\0' "$#" "$@" >> seen"#);
    let scenario = sandbox.write(
        folder.join("s.toml"),
        "[solver]\nkind = 'command'\ncommand = ['sh', 'solve.sh', '{params}', '{instance}']\n\
         [space]\ngrid.x = ['1 $HOME \"2\"']\n[instances]\npaths = ['in/*']\n\
         [search]\nstrategy = 'exhaustive'\n[limits]\ncutoff = 5\nworkers = 1\n",
    );
    let mut run = sandbox.command(["run", "--state", "job"]);
    Background::start(run.arg(scenario)).finish().exits(0);

    let seen = fs::read(sandbox.path(folder.join("seen"))).unwrap();
    let words: Vec<_> = seen.split(|&byte| byte == 0).map(OsStr::from_bytes).collect();
    let calls: BTreeSet<_> = words.chunks_exact(3).map(<[_]>::to_vec).collect();
    let expected = instances
        .iter()
        .map(|path| vec!["2".as_ref(), "-x=1 $HOME \"2\"".as_ref(), path.as_os_str()]);
    assert_eq!(calls, expected.collect());
}

#[test]
fn a_job_resumes_when_its_scenario_and_the_scenarios_folder_are_gone() {
    let sandbox = Sandbox::new();
    sandbox.scenario(&["-factor=5", "-factor=1"], &[0.01, 0.02], "");
    let text = fs::read_to_string(sandbox.path("scenario.toml")).unwrap();
    let instances = format!("{:?}", sandbox.path("instances"));
    sandbox.write("gone/s.toml", text.replace("\"instances\"", &instances));
    sandbox.leaps("run gone/s.toml --state job --cpu-budget 5ms").exits(3);

    fs::remove_dir_all(sandbox.path("gone")).unwrap();
    let result = sandbox.leaps("resume job --cpu-budget unlimited --json").exits(0).json();
    assert_eq!(
        (&result["best"]["args"], &result["failed_runs"]),
        (&json!(["-factor=1"]), &json!(0))
    );
}

#[test]
fn the_fixture_instances_are_what_generate_writes() {
    let sandbox = Sandbox::new();
    sandbox.leaps("generate made --count 60 --seed 1").exits(0);
    let files = |dir: &Path| -> BTreeSet<_> {
        let entries = fs::read_dir(dir).unwrap().map(Result::unwrap);
        entries.map(|entry| (entry.file_name(), fs::read(entry.path()).unwrap())).collect()
    };
    assert!(files(&sandbox.path("made")) == files(&fixture("instances")));
}
