use crate::bench::{Bench, fixture, in_words};
use leaps_engine::{AdapterError, Config, Exit, Verdict};
use leaps_minisat_adapter::output::{Report, Status};
use std::fs;
use std::path::{Path, PathBuf};

const FORMULA: &str = "p cnf 2 2\n1 0\n-2 0\n";

fn recording(case: &str) -> PathBuf {
    fixture("minisat-output").join(case)
}

fn replay(case: &str, instance: &Path) -> Result<Verdict, AdapterError> {
    let code = fs::read_to_string(recording(case).join("exit")).unwrap().trim().parse().unwrap();
    Bench::new().judge(instance, Exit::Code(code), &recording(case))
}

#[test]
fn each_recorded_run_gets_its_verdict() {
    for (case, expected) in [
        ("sat", "solvable"),
        ("sat-quiet", "solvable"),
        ("sat-gzip", "solvable"),
        ("sat-crlf", "solvable"),
        ("unsat", "unsolvable"),
        ("unsat-by-simplification", "unsolvable"),
        ("cpu-limit", "crash: exit code 0: INDETERMINATE"),
        ("memory-limit", "crash: exit code 0: INDETERMINATE"),
        ("interrupted", "crash: exit code 0: INDETERMINATE"),
        ("bad-token", "crash: exit code 3: PARSE ERROR! Unexpected char: x"),
        ("byte-order-mark", "crash: exit code 3: PARSE ERROR!"),
        ("closing-percent", "crash: exit code 3: PARSE ERROR! Unexpected char: %"),
        ("missing-file", "crash: exit code 1: ERROR! Could not open file"),
        ("unknown-flag", "crash: exit code 1: ERROR! Unknown flag"),
        ("out-of-range", "crash: exit code 1: ERROR! value <0.5> is too small"),
        ("zero-seed", "crash: exit code 1: ERROR! value <0> is too small"),
    ] {
        let verdict = in_words(replay(case, &recording(case).join("input")).unwrap());
        assert!(verdict.starts_with(expected), "{case}: {verdict}");
    }
}

#[test]
fn what_minisat_calls_satisfiable_without_reading_is_neither_run_nor_believed() {
    let mut bench = Bench::new();
    for (case, instance, fault) in [
        ("empty-file", bench.write("empty.cnf", ""), "the file is empty"),
        ("folder", recording("folder"), "directory"),
        ("cut-off-gzip", recording("cut-off-gzip").join("input"), "cut off"),
    ] {
        let refusals =
            [bench.command(&instance).unwrap_err(), replay(case, &instance).unwrap_err()];
        assert!(refusals.iter().all(|why| why.to_string().contains(fault)), "{refusals:?}");
    }
}

#[test]
fn statistics_are_read_unless_minisat_is_quiet() {
    let read = |case| Report::read(&recording(case).join("stdout")).unwrap();
    let limited = read("cpu-limit");
    assert!(limited.cpu.is_some_and(|cpu| (0.5..2.0).contains(&cpu.secs())), "{limited:?}");
    let counts = [limited.restarts, limited.conflicts, limited.decisions, limited.propagations];
    assert!(counts[0] > Some(0) && counts.is_sorted(), "{limited:?}");
    let quiet = read("sat-quiet");
    assert_eq!((quiet.status, quiet.cpu, quiet.conflicts), (Some(Status::Satisfiable), None, None));
}

#[test]
fn a_verdict_cut_by_the_window_is_never_read_as_its_opposite() {
    let bench = Bench::new();
    for padding in 2020..2060 {
        let path = bench.write("stdout", format!("UNSATISFIABLE\n{}", "x".repeat(padding)));
        assert_ne!(Report::read(&path).unwrap().status, Some(Status::Satisfiable), "{padding}");
    }
}

#[test]
fn a_claim_counts_only_with_its_exit_code_and_once_a_model_has_passed() {
    let mut bench = Bench::new();
    let (instance, outputs) = (bench.write("a.cnf", FORMULA), bench.dir().to_owned());
    bench.write("stdout", "SATISFIABLE\n");
    for (exit, result, expected) in [
        (Exit::Code(20), "SAT\n1 -2 0\n", "crash: exit code 20: SATISFIABLE"),
        (Exit::Signal(11), "SAT\n1 -2 0\n", "crash: signal SIGSEGV: SATISFIABLE"),
        (Exit::Code(10), "SAT\n1 2 0\n", "wrong answer: its model does not satisfy clause 2"),
        (Exit::Code(10), "SAT\n1 -", "crash: SATISFIABLE, but it wrote no whole model"),
        (Exit::Code(10), "SAT\n1 -2 0\n", "solvable"),
    ] {
        bench.write("result", result);
        assert_eq!(in_words(bench.judge(&instance, exit, &outputs).unwrap()), expected);
    }
    let other = bench.write("b.cnf", "p cnf 1 1\n-1 0\n");
    let verdict = in_words(bench.judge(&other, Exit::Code(10), &outputs).unwrap());
    assert!(verdict.starts_with("wrong answer"), "{verdict}");
}

#[test]
fn a_configurations_first_model_is_checked_even_on_a_settled_instance() {
    let mut bench = Bench::new();
    let (instance, outputs) = (bench.write("a.cnf", FORMULA), bench.dir().to_owned());
    bench.write("stdout", "SATISFIABLE\n");
    for (config, model, expected) in [(0, "1 -2 0", "solvable"), (1, "1 2 0", "wrong answer")] {
        bench.pair.config.0 = config;
        bench.write("result", model);
        let verdict = in_words(bench.judge(&instance, Exit::Code(10), &outputs).unwrap());
        assert!(verdict.starts_with(expected), "{verdict}");
    }
}

#[test]
fn a_cleaned_copy_is_made_anew_by_each_adapter_and_when_it_is_gone() {
    let (mut first, mut second) = (Bench::new(), Bench::new());
    let instance = first.write("satlib.cnf", format!("{FORMULA}%\n0\n"));
    let copy = PathBuf::from(&first.command(&instance).unwrap().args[0]);
    assert_eq!(fs::read_to_string(&copy).unwrap(), FORMULA);

    fs::remove_dir_all(copy.parent().unwrap()).unwrap();
    first.command(&instance).unwrap();
    assert_eq!(fs::read_to_string(&copy).unwrap(), FORMULA);

    fs::create_dir(second.dir().join("cache")).unwrap();
    let stale = second.write(Path::new("cache").join(copy.file_name().unwrap()), "");
    assert_eq!(second.command(&instance).unwrap().args[0], stale);
    assert_eq!(fs::read_to_string(&stale).unwrap(), FORMULA);
}

#[test]
fn no_run_starts_on_an_emptied_instance_or_with_a_word_that_would_overwrite_it() {
    let mut bench = Bench::new();
    let instance = bench.write("a.cnf", FORMULA);
    assert_eq!(bench.command(&instance).unwrap().args[0], instance);
    bench.write("a.cnf", "");
    assert!(bench.command(&instance).unwrap_err().to_string().contains("has changed"));
    bench.config = Config::new(["-rinc", "2"]);
    assert!(bench.command(&instance).unwrap_err().to_string().contains("`2` is not a flag"));
}
