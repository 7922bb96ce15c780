//! What a column's name says that it holds.

/// Compared without letter case, spaces and punctuation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Heading {
    Instance,
    /// The instances if it holds names, since a configuration could be called so too.
    MaybeInstance,
    Config,
    Time {
        is_millis: bool,
    },
    Status,
    /// Tells repeated runs apart.
    Seed,
    /// Row numbers, remarks and facts about the instance.
    Remark,
    /// Computed from the other columns.
    Summary,
    /// That, or a configuration's name.
    Extreme,
    Other,
}

#[rustfmt::skip]
const WORDS: [(Heading, &[&str]); 8] = [
    (Heading::Instance, &[
        "instance", "instances", "instanceid", "instancename", "problem", "benchmark", "query",
    ]),
    (Heading::MaybeInstance, &[
        "name", "file", "filename", "path", "input", "task", "test", "case", "testcase", "formula",
        "cnf", "dataset", "workload", "model", "inst", "problems", "benchmarks", "queries",
    ]),
    (Heading::Config, &[
        "config", "configs", "configuration", "configid", "configurationid", "cfg", "conf",
        "algorithm", "algo", "solver", "setting", "settings", "params", "parameters", "args",
        "arguments", "options", "flags", "variant", "method",
    ]),
    (Heading::Status, &["status", "runstatus", "outcome", "result", "state", "solved"]),
    (Heading::Seed, &[
        "seed", "seeds", "randomseed", "rngseed", "rndseed", "run", "runid", "rep", "repeat",
        "repetition", "replicate", "replication", "trial", "fold", "iteration",
    ]),
    (Heading::Remark, &[
        "id", "index", "idx", "nr", "row", "unnamed0", "note", "notes", "remark", "remarks",
        "comment", "comments", "description", "family", "category", "date", "timestamp", "host",
        "vars", "variables", "clauses", "cutoff", "timelimit",
    ]),
    (Heading::Summary, &[
        "total", "sum", "mean", "average", "avg", "median", "vbs", "virtualbest", "oracle", "speedup",
    ]),
    (Heading::Extreme, &["best", "min", "minimum", "fastest", "worst", "max", "maximum"]),
];

#[rustfmt::skip]
const TIMES: [&str; 15] = [
    "", "time", "runtime", "runningtime", "solvetime", "cpu", "cputime", "wall", "walltime",
    "wallclock", "wallclocktime", "elapsed", "duration", "par10", "par2",
];
const UNITS: [&str; 7] = ["", "s", "sec", "secs", "seconds", "ms", "milliseconds"];

impl Heading {
    pub(super) fn of(name: &str) -> Heading {
        let name = name.trim_matches(|c: char| c.is_whitespace() || c == '"');
        if name == "#" {
            return Heading::Remark;
        } else if name.starts_with(['-', '+']) || name.contains('=') {
            // A solver's flag, such as `--seed`, names a configuration.
            return Heading::Other;
        }
        let word = name.replace(|c: char| !c.is_alphanumeric(), "").to_lowercase();
        let is_time = |unit: &&str| {
            word.strip_suffix(unit).is_some_and(|stem| TIMES.contains(&stem)) && word.len() > 1
        };
        match WORDS.iter().find(|(_, words)| words.contains(&word.as_str())) {
            Some(&(heading, _)) => heading,
            None => match UNITS.into_iter().find(is_time) {
                Some(unit) => Heading::Time { is_millis: unit.starts_with('m') },
                None => Heading::Other,
            },
        }
    }
}
