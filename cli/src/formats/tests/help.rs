//! Help texts in the layouts of minisat, cadical, kissat and other programs.

use super::support::{shown, space, text};
use crate::formats::help::{self, Help, Layout, Verdict};
use proptest::prelude::*;

const FORK: &str = include_str!("../../../../fixtures/help/fork.txt");
const LONG_OPTIONS: &str = include_str!("../../../../fixtures/help/long-options.txt");
const OTHER: &str = include_str!("../../../../fixtures/help/other.txt");

fn read(content: &str) -> Help {
    help::read(&text(content), None)
}

/// The lines of the PCS file that declare a parameter, without their comments.
fn declared(help: &Help) -> Vec<String> {
    let file = help.to_pcs("solver");
    let lines = file.lines().map(|line| line.split('#').next().unwrap().trim().to_owned());
    lines.filter(|line| !line.is_empty()).collect()
}

fn names(help: &Help, is_wanted: fn(&Verdict) -> bool) -> String {
    let wanted = help.parameters.iter().filter(|parameter| is_wanted(&parameter.verdict));
    Vec::from_iter(wanted.map(|parameter| parameter.name.as_str())).join(" ")
}

fn left_out(help: &Help) -> String {
    names(help, |verdict| matches!(verdict, Verdict::LeftOut(_)))
}

fn doubtful(help: &Help) -> String {
    names(help, |verdict| matches!(verdict, Verdict::Doubtful(..)))
}

/// The help of a fork of minisat with one option.
fn with_option(declaration: &str, description: &str) -> Help {
    read(&format!("Reads DIMACS.\n\nCORE OPTIONS:\n\n  {declaration}\n\n        {description}\n"))
}

#[test]
fn a_fork_of_minisat_is_read() {
    let help = read(FORK);
    assert_eq!((help.layout, help.is_sat_solver), (Layout::Minisat, true));
    assert_eq!(help.quiet_flags, ["-verb=0"]);
    assert_eq!(
        declared(&help),
        [
            "fade real [0.97, 0.999967] [0.999]",
            "firstSweep integer [66, 60000] [2000] log",
            "growth real [1.033, 60] [2] log",
            "implied {off, on} [off]",
            "noise real [0, 0.1] [0]",
            "polarity {0, 1, 2} [2]",
            "pre {off, on} [on]",
            "slack-size integer [0, 30] [0]",
        ]
    );
    assert_eq!(left_out(&help), "certified con-lim cpu-lim dimacs rnd-seed solve verb");
    assert_eq!(doubtful(&help), "cubes golden nearly-one width");
}

#[test]
fn a_fork_s_switches_and_numbers_each_keep_their_form() {
    let help = read(FORK);
    assert_eq!(
        help.default_arguments().join(" "),
        "-fade=0.999 -firstSweep=2000 -growth=2 -no-implied -noise=0 -polarity=2 -pre -slack-size=0"
    );
    let space = space(&help.to_irace("solver"));
    let drawn = space.sample(50, 1).unwrap();
    let args = Vec::from_iter(drawn.iter().flat_map(|settings| space.config(settings).args));
    for start in ["-implied", "-no-implied", "-polarity=1", "-fade=0.9"] {
        assert!(args.iter().any(|arg| arg.starts_with(start)), "{start}");
    }
    assert!(!args.contains(&"-fade=1".to_owned()));
}

#[test]
fn the_layouts_of_cadical_and_kissat_are_read() {
    let help = read(LONG_OPTIONS);
    assert_eq!((help.layout, help.is_sat_solver), (Layout::Cadical, true));
    assert_eq!((&*help.param_format, &*help.quiet_flags), ("--{name}={value}", &["-q", "-n"][..]));
    assert_eq!(
        declared(&help),
        [
            "mode {0, 1, 2} [1]",
            "passes integer [1, 16] [2]",
            "pool integer [8738, 7864320] [262144] log",
            "prune {false, true} [true]",
            "pruneint integer [66, 60000] [2000] log",
            "prunelimited {false, true} [false]",
            "share integer [500, 1000] [950] log",
        ]
    );
    assert_eq!(left_out(&help), "binary checkmodel incremental quiet seed");
    let defaults = space(&help.to_pcs("solver")).defaults().unwrap();
    assert_eq!(
        shown(&defaults),
        "mode=1 passes=2 pool=262144 prune=true pruneint=2000 prunelimited=false share=950"
    );
}

#[test]
fn a_list_of_ranges_gives_the_exact_numbers() {
    let (help, ranges) = (text(LONG_OPTIONS), text("pruneint 100 2001 3000\nprune 0 1 1\nother\n"));
    assert_eq!(help::range_flag(&help), Some("--range"));
    let lines = declared(&help::read(&help, Some(&ranges)));
    assert_eq!(
        lines[3..5],
        ["prune {false, true} [true]", "pruneint integer [100, 3000] [2001] log"]
    );
    assert_eq!(help::range_flag(&text("  --range FROM-TO  erase these blocks\n")), None);
}

#[test]
fn another_program_gets_only_what_is_stated_and_about_speed() {
    let help = read(OTHER);
    assert_eq!((help.layout, help.is_sat_solver), (Layout::General, false));
    assert_eq!((&*help.param_format, &*help.quiet_flags), ("--{name}={value}", &["--quiet"][..]));
    assert_eq!(
        declared(&help),
        [
            "cache integer [1, 480] [16] log",
            "pick {first, best} [best]",
            "restarts integer [3, 3000] [100] log"
        ]
    );
    assert_eq!(left_out(&help), "jobs max-steps quiet time-limit tolerance");
    assert_eq!(doubtful(&help), "fast level order skip-comments");
    let file = help.to_pcs("other");
    for line in ["level integer [1, 9] [6]", "order {up, down} [?]"] {
        assert!(file.contains(&format!("\n# {line}")), "{line} in:\n{file}");
    }
}

#[test]
fn another_program_s_dashes_and_spaces_are_kept() {
    for (help, format) in [
        ("  --depth {1,2}  branching depth (default: 2)\n", "--{name} {value}"),
        ("  -depth {1,2}\n        branching depth (default: 2)\n", "-{name} {value}"),
        ("  --depth,-d <n>: branching depth, 1..2 [2]\n  --x=N  more\n", "--{name}={value}"),
    ] {
        let help = read(help);
        assert_eq!(help.param_format, format);
        assert_eq!(declared(&help), ["depth {1, 2} [2]"]);
    }
}

#[test]
fn a_solver_of_another_problem_is_not_trusted() {
    let help = read(&format!("A MaxSAT solver.\n{FORK}"));
    assert!(!help.is_sat_solver);
    assert_eq!(names(&help, |verdict| matches!(verdict, Verdict::Tuned(_))), "fade growth pre");
}

#[test]
fn what_could_win_by_doing_less_is_left_out() {
    for (name, description) in [
        ("solve", "Whether to go on."),
        ("go", "Turn on/off solving after the first stage."),
        ("early", "Stop once the formula is simplified."),
        ("rough", "Use an incomplete search."),
        ("cap", "Maximum number of conflicts."),
        ("maxTime", "How long."),
        ("room", "Room for clauses, in megabytes."),
        ("trace", "Keep a DRAT trace."),
        ("paranoid", "Verify each step."),
    ] {
        let help = with_option(&format!("-{name}, -no-{name} (default: on)"), description);
        assert_eq!(left_out(&help), name);
    }
}

/// Each file that is written must read back, with the help's own default.
fn assert_reads_back(help: &Help, default: f64) {
    if help.tuned().next().is_some() {
        let defaults = space(&help.to_pcs("solver")).defaults().unwrap();
        assert_eq!(defaults[0].value.parse(), Ok(default));
        assert_eq!(space(&help.to_irace("solver")).parameters().len(), 1);
    }
}

proptest! {
    #[test]
    fn integers_stay_in_their_range(numbers in [-50..50_i64, -1..5000, 0..1 << 33]) {
        let mut numbers = numbers;
        numbers.sort();
        let [low, default, high] = numbers;
        let help = with_option(&format!("-n = <int64> [{low} .. {high}] (default: {default})"), "");
        assert_reads_back(&help, default as f64);
        if help.tuned().next().is_some() {
            for drawn in space(&help.to_pcs("solver")).sample(20, 1).unwrap() {
                prop_assert!((low..=high).contains(&drawn[0].value.parse().unwrap()));
            }
        }
    }

    #[test]
    fn reals_stay_off_their_open_ends(
        low in 0..3_u32,
        width in prop::sample::select(vec![1.0, 4.0, 1000.0, f64::INFINITY]),
        step in 1..1000_u32,
    ) {
        let (low, default) = (f64::from(low), f64::from(1000 * low + step) / 1000.0);
        let high = low + width;
        let help = with_option(&format!("-x = <double> ({low} .. {high}) (default: {default})"), "");
        prop_assert_eq!(help.tuned().count(), 1);
        assert_reads_back(&help, default);
        for file in [help.to_pcs("solver"), help.to_irace("solver")] {
            for drawn in space(&file).sample(20, 1).unwrap() {
                let value: f64 = drawn[0].value.parse().unwrap();
                prop_assert!(low < value && value < high && value <= 31.0 * default, "{}", file);
            }
        }
    }
}
