//! Solver profiles: a user's own, and each built-in one with its real solver.

use leaps_tests::{Background, Sandbox, fixture};
use serde_json::json;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::Command;

fn read(sandbox: &Sandbox, name: &str) -> String {
    fs::read_to_string(sandbox.path(name)).unwrap()
}

/// The Python that `.ci/run` gives OR-Tools.
fn python() -> PathBuf {
    std::env::var_os("LEAPS_PYTHON")
        .map_or_else(|| fixture("../target/python/bin/python"), PathBuf::from)
}

/// A folder with one small model in `models/`, from a function of `tests/benchmarks/models.py`.
fn with_model(call: &str, file: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let path = sandbox.write(format!("models/{file}"), "");
    let code = format!(
        "import models, random\nrng = random.Random(3)\nmade = models.{call}\n\
         open({path:?}, 'w').write(made) if isinstance(made, str) else made.export_to_file({path:?})"
    );
    let mut command = Command::new(python());
    command.args(["-B", "-c", &code]).current_dir(fixture("../tests/benchmarks"));
    Background::start(&mut command).finish().exits(0);
    sandbox
}

/// Runs the scenario of `init` unedited, and then a sample of its space, whose winner's settings go
/// to the real solver by `own_call`. That must print `solved`.
fn assert_tunes(sandbox: &Sandbox, init: &str, own_call: &str, solved: &str) {
    let written = sandbox.leaps(&format!("init {init} --instances models --json")).exits(0).json();
    assert_eq!(written["to_do"], json!([]));
    let ended = sandbox.leaps("run --cpu-budget 2 --json");
    let result = ended.json();
    assert!(result["slices"].as_u64() > Some(1) && result["failed_runs"] == 0, "{ended:?}");

    let scenario = read(sandbox, "scenario.toml").replace("[space]\n", "[space]\nsamples = 6\n");
    let kept = scenario
        .lines()
        .filter(|line| !["certify", "seeds", "gap"].iter().any(|key| line.starts_with(key)));
    sandbox.write("sample.toml", Vec::from_iter(kept).join("\n"));
    let result = sandbox
        .leaps("run sample.toml --state sample --strategy exhaustive --cutoff 3 --json")
        .json();
    assert_eq!(
        (&result["failed_runs"], &result["disqualified"]),
        (&json!(0), &json!([])),
        "{result}"
    );
    sandbox.leaps("export sample --settings best").exits(0);
    let mut command = Command::new("sh");
    let by_hand =
        Background::start(command.args(["-c", own_call]).current_dir(sandbox.path(""))).finish();
    let said = format!("{}{}", by_hand.stdout, by_hand.stderr).to_lowercase();
    assert!(
        !["unknown param", "unknown option", "illegal", "error"]
            .iter()
            .any(|word| said.contains(word)),
        "{said}"
    );
    by_hand.says(solved);
}

fn with_mip() -> Sandbox {
    with_model("facilities(rng, 4, 9)", "a.lp")
}

#[test]
#[ignore = "needs highs"]
fn highs_is_tuned_in_two_commands() {
    assert_tunes(&with_mip(), "--for highs", "highs --options_file best models/a.lp", "Optimal");
}

#[test]
#[ignore = "needs scip"]
fn scip_is_tuned_in_two_commands() {
    assert_tunes(
        &with_mip(),
        "--for scip",
        "scip -s best -f models/a.lp",
        "optimal solution found",
    );
}

#[test]
#[ignore = "needs cbc"]
fn cbc_is_tuned_in_two_commands() {
    assert_tunes(
        &with_mip(),
        "--for cbc",
        "cbc models/a.lp $(cat best) solve",
        "Optimal solution found",
    );
}

#[test]
#[ignore = "needs z3"]
fn z3_is_tuned_in_two_commands() {
    assert_tunes(
        &with_model("shop_smt(rng, 5, 5)", "a.smt2"),
        "--for z3",
        "z3 $(cat best) models/a.smt2",
        "sat",
    );
}

#[test]
#[ignore = "needs clasp"]
fn clasp_is_tuned_in_two_commands() {
    let sandbox = Sandbox::new();
    sandbox.leaps("generate models --count 1").exits(0);
    assert_tunes(&sandbox, "--for clasp", "clasp $(cat best) models/*", "SATISFIABLE");
}

#[test]
#[ignore = "needs OR-Tools"]
fn cpsat_is_tuned_in_two_commands() {
    let (sandbox, python) = (with_model("shop_cp(rng, 4, 4)", "a.pb.txt"), python());
    let init = format!("--profile cpsat --for {}", python.display());
    let own_call = format!("{} cpsat_solve.py models/a.pb.txt best 1", python.display());
    assert_tunes(&sandbox, &init, &own_call, "status: OPTIMAL");
}

#[test]
#[ignore = "needs gcc"]
fn a_compilers_flags_are_tuned_in_two_commands() {
    let sandbox = Sandbox::new();
    let source = "int main(void) { volatile unsigned s = 0; for (int i = 0; i < 5000000; i++) s += i; return 0; }";
    sandbox.write("sum.c", source);
    sandbox.leaps("init --for gcc --instances sum.c").exits(0);
    assert_eq!(sandbox.leaps("run --cpu-budget 2 --json").json()["failed_runs"], 0);
    assert!(sandbox.export("job").iter().filter(|row| row.outcome == "built").count() > 2);
}

#[test]
#[ignore = "needs highs"]
fn a_model_that_never_finishes_is_ranked_by_the_real_solvers_gap() {
    let sandbox = with_model("knapsack(rng)", "a.lp");
    sandbox.leaps("init --for highs --instances models").exits(0);
    let trial = &sandbox.leaps("check --cutoff 1 --pilot 0 --json").exits(0).json()["trial"];
    assert!(trial["finished"] == false && trial["gap"].as_f64() > Some(0.0), "{trial}");
}

#[test]
fn a_profile_of_ones_own_is_checked_against_the_program() {
    let sandbox = Sandbox::new();
    let body = "#!/bin/sh\ncase $1 in --version) echo Packer 2;; --help) echo ' --level --dense';; \
                *) grep -q 'level: 3' $1 && echo work 10 || echo work 40; echo packed;; esac\n";
    fs::set_permissions(sandbox.write("packer", body), Permissions::from_mode(0o755)).unwrap();
    sandbox.write("in/a", "1");
    let profile = "programs = ['packer']\nrecognise = { args = ['--version'], pattern = 'Packer' }\n\
        options = { args = ['--help'], known = '--{name}\\b' }\nparameters = '''\n\
        level {1, 2, 3} [1] # How hard it tries\nretired {a, b} [a] # Not in this version\n'''\n\
        [solver]\nkind = 'command'\ncommand = ['packer', '{settings}', '{instance}']\n\
        settings_format = '{name}: {value}'\nexpect = 'packed'\ncost = 'work (\\d+)'\n";
    sandbox.write("packer.toml", profile);
    sandbox
        .leaps("init --for ./packer --profile packer.toml --instances in")
        .exits(0)
        .says("retired");
    let result = sandbox.leaps("run --measure reported --cpu-budget 20 --json").exits(0).json();
    assert_eq!(result["best"]["changed"], json!({"level": "3"}));
    assert_eq!(sandbox.leaps("export job --settings -").exits(0).stdout, "level: 3\n");

    sandbox.write("packer.toml", profile.replace("options =", "option ="));
    sandbox
        .leaps("init b.toml --for ./packer --profile packer.toml")
        .exits(2)
        .says("packer.toml:3");
}
