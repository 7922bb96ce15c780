use crate::bench::{Bench, fixture, in_words};
use leaps_engine::{Config, Exit};
use leaps_minisat_adapter::flags::{self, Kind};
use leaps_minisat_adapter::output::Report;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::Command;

/// The verdict, and the number of decisions, which identifies the search.
fn solve(bench: &mut Bench, instance: &Path) -> (String, Option<u64>) {
    let call = bench.command(instance).unwrap();
    let output = Command::new(call.program).args(call.args).output().unwrap();
    bench.write("stdout", &output.stdout);
    bench.write("stderr", &output.stderr);
    let (exit, outputs) = (Exit::Code(output.status.code().unwrap()), bench.dir().to_owned());
    let verdict = bench.judge(instance, exit, &outputs).unwrap();
    (in_words(verdict), Report::parse(&output.stdout).decisions)
}

#[test]
#[ignore = "needs minisat"]
fn a_formula_is_searched_alike_however_it_was_saved() {
    let mut verdicts = Vec::new();
    for name in ["0000-3sat", "0002-4sat", "0003-parity", "0006-3sat", "0008-4sat"] {
        let plain = fixture(&format!("instances/{name}.cnf"));
        let text = fs::read_to_string(&plain).unwrap();
        let mut bench = Bench::new();
        let expected = solve(&mut bench, &plain);
        let gzip = |path: &Path| Command::new("gzip").arg("-c").arg(path).output().unwrap().stdout;
        let satlib = bench.write("satlib", format!("{text}%\n0\n\n"));
        for instance in [
            bench.write("marked", format!("\u{feff}{text}")),
            bench.write("crlf", text.replace('\n', "\r\n")),
            bench.write("cr", text.replace('\n', "\r")),
            bench.write("spaced", text.replace(' ', " \t")),
            bench.write("plain.gz", gzip(&plain)),
            bench.write("satlib.gz", gzip(&satlib)),
            bench.write(OsStr::from_bytes(b"-a \"b\",\xff"), &text),
            satlib,
        ] {
            assert_eq!(solve(&mut bench, &instance), expected, "{}", instance.display());
        }
        verdicts.push(expected.0);
    }
    verdicts.sort();
    verdicts.dedup();
    assert_eq!(verdicts, ["solvable", "unsolvable"]);
}

#[test]
#[ignore = "needs minisat"]
fn the_flag_table_agrees_with_minisat() {
    let instance = fixture("instances/0004-factor.cnf");
    let mut bench = Bench::new();
    let with_no_flags = solve(&mut bench, &instance);
    bench.config = Config::new(flags::ALL.iter().map(|flag| match flag.kind {
        Kind::Switch if flag.default == 0.0 => format!("-no-{}", flag.name),
        Kind::Switch => format!("-{}", flag.name),
        _ => format!("-{}={}", flag.name, flag.default),
    }));
    assert_eq!(solve(&mut bench, &instance), with_no_flags);

    for flag in flags::ALL {
        for value in [-2, -1, 0, 1, 2, 3, 63, 64] {
            let arg = format!("-{}={value}", flag.name);
            let output = Command::new("minisat").args([&arg, "/dev/null"]).output().unwrap();
            let refused = Report::parse(&output.stderr).error.is_some();
            assert_eq!(flags::check(&arg).is_err(), refused, "{arg}");
        }
    }
}

#[test]
#[ignore = "needs minisat"]
fn seeds_change_the_search_exactly_when_the_adapter_says_so() {
    let instance = fixture("instances/0003-parity.cnf");
    for arg in ["-rinc=3", "-rnd-init", "-rnd-freq=0.1"] {
        let mut bench = Bench::new();
        bench.config = Config::new([arg]);
        let [first, second] = [0, 7].map(|seed| {
            bench.seed = Some(seed);
            solve(&mut bench, &instance)
        });
        assert_eq!([&first.0, &second.0], ["unsolvable"; 2]);
        assert_eq!(first != second, flags::use_the_seed(&bench.config.args), "{arg}");
    }
}
