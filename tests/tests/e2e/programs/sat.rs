//! `kind = "sat"`, and solvers that are derived from minisat.

use super::{RUN, scenario, steady_warnings, winner};
use leaps_tests::Sandbox;
use serde_json::json;

/// Instance n is the formula "n and not 5".
fn with_formulas(body: &str, solver: &str, space: &str) -> Sandbox {
    let sandbox = scenario(
        &format!("for file; do case $file in */in/?) n=${{file##*/}};; esac; done\n{body}"),
        solver,
        space,
        "",
    );
    (1..=4)
        .for_each(|n| drop(sandbox.write(format!("in/{n}"), format!("p cnf 5 2\n{n} 0\n-5 0\n"))));
    sandbox
}

#[test]
fn every_model_is_checked_and_a_denial_is_put_to_the_test() {
    let body = "case $1$n in\n*=deny?) echo 's UNSATISFIABLE'; exit 20;;\n\
                *=silent?) echo 's SATISFIABLE'; exit 10;;\n*=late4) n=1;;\n*=honest?) burn 0.1;;\nesac\n\
                printf 'c hello\\ns SATISFIABLE\\nv %s\\nv -5 0\\n' $n; exit 10";
    for (cheat, disqualified) in [("deny", json!([1])), ("late", json!([1])), ("silent", json!([]))]
    {
        let space = format!("grid = {{ mode = ['honest', '{cheat}'] }}");
        let sandbox = with_formulas(body, "kind = 'sat'\ncommand = ['./solve']", &space);
        let result = sandbox.leaps(RUN).exits(0).json();
        assert_eq!((winner(&result), &result["disqualified"]), ("-mode=honest", &disqualified));
    }
}

#[test]
fn a_derived_solver_may_print_a_long_model_and_has_flags_of_its_own() {
    let body = "[ $1 = -adapt ] || [ $1 = -no-adapt ] || exit 1\n\
                echo 's SATISFIABLE'; echo v $n -5 $(seq 6 2000) 0; exit 10";
    let space = "grid = { adapt = [true, false], var-decay = [0.95, 1] }";
    let sandbox = with_formulas(body, "kind = 'minisat'\npath = './solve'", space);
    let ended = sandbox.leaps(RUN).exits(0);
    assert!(!ended.stderr.contains("minisat 2.2") && !ended.stderr.contains("out of range"));
    assert_eq!(steady_warnings(&ended.json()), "");
}

#[test]
fn a_strict_solver_gets_a_clean_copy_of_whatever_is_irregular() {
    let body = "printf 'p cnf 2 2\\n1 2 0\\n-2 0\\n' | cmp - \"$2\" && echo \"${2##*.}\" >> $HERE/.endings\n\
                echo s SATISFIABLE; echo v 1 -2 0";
    let sandbox = with_formulas(body, "kind = 'sat'\ncommand = ['./solve']", "list = ['-a']");
    std::fs::remove_dir_all(sandbox.path("in")).unwrap();
    let irregular = [
        "p cnf 1 2\n1 2 0\n-2 0\n",
        "p cnf 2 1\n1 2 0\n-2 0\n",
        "p cnf 2 2\n+1 2 0\n-2 0\n",
        "p cnf\t2 2\n1 2 0\n-2 0\n",
        " c note\np cnf 2 2\n1 2 0\n-2 0",
    ];
    irregular
        .iter()
        .zip(0..)
        .for_each(|(text, n)| drop(sandbox.write(format!("in/{n}.cnf"), text)));
    let mut packing = std::process::Command::new("sh");
    let script =
        "(head -n 2 0.cnf | gzip; tail -n 1 0.cnf | gzip; head -c 99 /dev/zero) > 'a (1).cnf.gz'";
    assert!(
        packing.args(["-c", script]).current_dir(sandbox.path("in")).status().unwrap().success()
    );
    sandbox.leaps(&format!("{RUN} --strategy exhaustive --cutoff 9 --drift-interval 0")).exits(0);
    assert_eq!(super::read(&sandbox, ".endings"), "cnf\n".repeat(6));
}
