//! Jobs of the kinds `minisat` and `embedded`.

use leaps_tests::{Background, Sandbox, binary, fixture};
use serde_json::{Value, json};
use std::fs;
use std::os::unix::fs::PermissionsExt;

const SATISFIABLE: &str = "p cnf 2 2\n1 0\n-2 0\n";
const UNSATISFIABLE: &str = "p cnf 1 2\n1 0\n-1 0\n";

fn write_scenario(sandbox: &Sandbox, solver: &str, list: &[&str]) {
    let rest = "[instances]\npaths = ['cnf']\n[limits]\ncutoff = 5";
    sandbox.write("s.toml", format!("[solver]\n{solver}\n[space]\nlist = {list:?}\n{rest}\n"));
}

/// Tunes a solver that does nothing but `lie` with `-rinc=9`, and is slow and right otherwise.
fn race_against_a_liar(formula: &str, lie: &str) -> (Sandbox, Value) {
    let sandbox = Sandbox::new();
    let (burner, leaps) = (binary("test-solver"), binary("leaps-under-test"));
    let script = format!(
        "#!/bin/sh\nif [ $1 = -rinc=9 ]; then {lie}; fi\n\
         {burner:?} 0.02\nexec {leaps:?} embedded-solver \"$@\"\n"
    );
    fs::set_permissions(sandbox.write("solver", script), PermissionsExt::from_mode(0o755)).unwrap();
    sandbox.write("cnf/a.cnf", formula);
    write_scenario(&sandbox, "kind = 'minisat'\npath = './solver'", &["-rinc=9", "-rinc=2"]);
    let run = sandbox.leaps("run s.toml --state job --json --strategy exhaustive");
    let result = run.exits(0).says("disqualified").json();
    (sandbox, result)
}

#[test]
fn a_false_model_disqualifies_its_configuration() {
    let lie = r#"printf 'SAT\n1 0\n' > "$3"; echo SATISFIABLE; exit 10"#;
    let (sandbox, result) = race_against_a_liar(UNSATISFIABLE, lie);
    assert_eq!((&result["best"]["index"], &result["disqualified"]), (&json!(1), &json!([0])));
    sandbox.leaps("status job").exits(0).says("disqualified");
}

#[test]
fn a_checked_model_disqualifies_a_configuration_that_denied_it() {
    let (sandbox, result) = race_against_a_liar(SATISFIABLE, "echo UNSATISFIABLE; exit 20");
    assert_eq!((&result["best"]["index"], &result["disqualified"]), (&json!(1), &json!([0])));
    sandbox.leaps("status job").exits(0).says("disqualified");
}

fn tunes_on_files_as_people_save_them(kind: &str) {
    let sandbox = Sandbox::new();
    let text = fs::read_to_string(fixture("instances/0004-factor.cnf")).unwrap();
    sandbox.write("cnf/satlib.cnf", format!("{text}%\n0\n"));
    sandbox.write("cnf/marked.cnf", format!("\u{feff}{SATISFIABLE}"));
    sandbox.write("cnf/crlf.cnf", UNSATISFIABLE.replace('\n', "\r\n"));
    sandbox.write("cnf/a.cnf.gz", fs::read(fixture("minisat-output/sat-gzip/input")).unwrap());
    // The first configuration fails at once, and must not win for that.
    write_scenario(&sandbox, &format!("kind = '{kind}'"), &["-rinc=0.5", "-no-luby"]);
    let run = sandbox.leaps("run s.toml --state job --json").exits(0).says("out of range");
    let best = &run.json()["best"];
    assert_eq!((&best["args"], &best["failed_runs"]), (&json!(["-no-luby"]), &json!(0)));
    assert_eq!(sandbox.export("job").iter().filter(|row| row.outcome == "finished").count(), 4);

    sandbox.write("cnf/cut.cnf", &text[..text.len() / 2]);
    sandbox.leaps("run s.toml --state other").exits(2).says("cut.cnf").says("cut off");
}

#[test]
fn the_embedded_solver_is_tuned_on_files_as_people_save_them() {
    tunes_on_files_as_people_save_them("embedded");
}

#[test]
#[ignore = "needs minisat"]
fn minisat_is_tuned_on_files_as_people_save_them() {
    tunes_on_files_as_people_save_them("minisat");
}

#[test]
fn the_embedded_solver_has_minisats_exit_codes_and_result_file() {
    let sandbox = Sandbox::new();
    sandbox.write("sat", SATISFIABLE);
    sandbox.write("unsat", UNSATISFIABLE);
    sandbox.write("bad", "p cnf 1 1\nx 0\n");
    sandbox.leaps("embedded-solver sat result").exits(10).says("CPU time").says("\nSATISFIABLE");
    assert_eq!(fs::read_to_string(sandbox.path("result")).unwrap(), "SAT\n1 -2 0\n");
    assert_eq!(sandbox.leaps("embedded-solver -verb=0 unsat").exits(20).stdout, "UNSATISFIABLE\n");
    sandbox.leaps("embedded-solver bad").exits(3).says("PARSE ERROR!");
    for args in ["missing", "-fast sat", "-rnd-seed=0 sat", "-no-elim sat", ""] {
        sandbox.leaps(&format!("embedded-solver {args}")).exits(1).says("ERROR!");
    }
}

#[test]
fn each_of_the_papers_flags_changes_the_embedded_solvers_search() {
    let sandbox = Sandbox::new();
    let decisions = |flag: &str| {
        let mut solve = sandbox.command(["embedded-solver", flag]);
        let solved = Background::start(solve.arg(fixture("instances/0003-parity.cnf"))).finish();
        solved
            .exits(20)
            .stdout
            .lines()
            .find(|line| line.starts_with("decisions"))
            .unwrap()
            .to_owned()
    };
    let default = decisions("-luby");
    let flags = "-rinc=5 -var-decay=0.5 -cla-decay=0.1 -rfirst=10 -phase-saving=0 -ccmin-mode=0";
    for flag in flags.split(' ') {
        assert_ne!(decisions(flag), default, "{flag}");
    }
}

#[test]
fn a_job_goes_on_when_the_leaps_file_is_replaced() {
    let sandbox = Sandbox::new();
    // A hard link, because a fresh copy cannot be run while another thread's child holds it open.
    let beside = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let leaps = beside.path().join("leaps");
    fs::hard_link(binary("leaps-under-test"), &leaps).unwrap();
    let mut run = std::process::Command::new(&leaps);
    run.args(["run", "--json", "--state"]).arg(sandbox.path("job")).arg(fixture("quick.toml"));
    let job = Background::start(&mut run);
    fs::remove_file(&leaps).unwrap();
    fs::write(&leaps, "no program").unwrap();
    let result = job.finish().exits(0).json();
    assert_eq!((&result["state"], &result["failed_runs"]), (&json!("certified"), &json!(0)));
}
