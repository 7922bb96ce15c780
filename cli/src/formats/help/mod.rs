//! Reads a program's help text, and decides which of its options to tune, and over which values.

mod cadical;
mod general;
mod minisat;
mod option;
mod parameter_file;
mod ranges;
mod selection;

pub(crate) use option::Values;
pub(crate) use selection::{Parameter, Verdict};

use super::text::Text;
use option::ProgramOption;
use std::collections::HashSet;

/// The most options that are read, which is also the most parameters in a file.
const MAX_OPTIONS: usize = 10_000;
/// What a help text may say, and the flag that then prints a fuller one.
const FULLER_HELP: [(&str, &str); 8] = [
    ("--hhelp", "--hhelp"),
    ("try '-h'", "-h"),
    ("try -h", "-h"),
    ("Use -h ", "-h"),
    ("--help-verb", "--help-verb"),
    ("--long-help", "--long-help"),
    ("--help-all", "--help-all"),
    ("3=full} help", "--help=3"),
];
/// Solvers of these problems borrow a SAT solver's help, but may give a worse answer sooner.
const OTHER_PROBLEMS: [&str; 4] = ["maxsat", "max-sat", "qdimacs", "model count"];

/// A program that also reads these exits with 0 when it has solved a problem.
const OTHER_FORMATS: [&str; 3] = ["mps format", "smt", "lp format"];

/// How a help text is laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// minisat's and its forks'.
    Minisat,
    /// cadical's and kissat's.
    Cadical,
    /// Any other.
    General,
}

/// What a help text says about its program.
#[derive(Debug)]
pub(crate) struct Help {
    pub(crate) layout: Layout,
    /// Whether it is a SAT solver whose call and exit codes are known.
    pub(crate) is_sat_solver: bool,
    /// Whether it reads DIMACS files and no others, and so most likely has a SAT solver's exit codes.
    pub(crate) reads_only_dimacs: bool,
    /// Whether it speaks of deleting or overwriting files.
    pub(crate) may_change_files: bool,
    pub(crate) param_format: String,
    /// The flags that make it print less.
    pub(crate) quiet_flags: Vec<&'static str>,
    /// Every option, sorted by name.
    pub(crate) parameters: Vec<Parameter>,
}

/// What one layout's reader finds.
struct Reading {
    options: Vec<ProgramOption>,
    param_format: String,
    quiet_flags: Vec<&'static str>,
}

/// The flag for a fuller help, if `help` names one.
pub(crate) fn fuller_help_flag(help: &Text) -> Option<&'static str> {
    FULLER_HELP.into_iter().find(|(sign, _)| help.as_str().contains(sign)).map(|(_, flag)| flag)
}

/// The flag that lists each option's range and default in plain digits, if `help` names one.
pub(crate) fn range_flag(help: &Text) -> Option<&'static str> {
    let names_it = |line: &str| line.trim().starts_with("--range ") && line.contains("range list");
    help.as_str().lines().any(names_it).then_some("--range")
}

/// Reads `help`, and the output of its [`range_flag`].
pub(crate) fn read(help: &Text, ranges: Option<&Text>) -> Help {
    let (text, ranges) = (&plain(help.as_str()), ranges.map_or("", Text::as_str));
    let lower = text.to_lowercase();
    let reads_dimacs = lower.contains("dimacs");
    let reads_only_dimacs =
        reads_dimacs && !OTHER_FORMATS.iter().any(|format| lower.contains(format));
    let (layout, reading) = (minisat::read(text).map(|reading| (Layout::Minisat, reading)))
        .or_else(|| reads_dimacs.then_some((Layout::Cadical, cadical::read(text, ranges)?)))
        .unwrap_or_else(|| (Layout::General, general::read(text)));
    let is_sat_solver = layout != Layout::General
        && reads_dimacs
        && !OTHER_PROBLEMS.iter().any(|problem| lower.contains(problem));

    let Reading { mut options, param_format, quiet_flags } = reading;
    let mut seen = HashSet::new();
    options.retain(|option| seen.insert(parameter_file::irace_name(&option.name)));
    options.truncate(MAX_OPTIONS);
    options.sort_by_cached_key(|option| option.name.to_lowercase());
    Help {
        layout,
        is_sat_solver,
        reads_only_dimacs,
        may_change_files: !reads_dimacs && lower.lines().any(speaks_of_changing_files),
        param_format,
        quiet_flags,
        parameters: options.into_iter().map(|each| selection::judge(each, is_sat_solver)).collect(),
    }
}

/// Without colours and no-break spaces.
fn plain(text: &str) -> String {
    let mut pieces = text.split("\x1b[");
    let first = pieces.next().unwrap_or_default();
    let rest =
        pieces.filter_map(|piece| Some(piece.split_once(|c: char| c.is_ascii_alphabetic())?.1));
    String::from_iter([first].into_iter().chain(rest)).replace('\u{a0}', " ")
}

fn speaks_of_changing_files(line: &str) -> bool {
    let has = |words: &[&str]| words.iter().any(|word| line.contains(word));
    has(&["delete", "remove", "overwrite", "in place", "in-place"]) && has(&["file", "input"])
}

impl Help {
    /// The parameters that are tuned, each with its values.
    pub(crate) fn tuned(&self) -> impl Iterator<Item = (&str, &Values)> {
        self.parameters.iter().filter_map(|parameter| match &parameter.verdict {
            Verdict::Tuned(values) => Some((parameter.name.as_str(), values)),
            _ => None,
        })
    }
}

#[test]
fn colours_and_no_break_spaces_are_dropped() {
    assert_eq!(plain("  \x1b[1;32m--cache\x1b[0m\u{a0}SIZE\x1b["), "  --cache SIZE");
}
