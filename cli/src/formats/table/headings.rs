//! What a column's name says that it holds.

/// Compared without letter case, spaces and punctuation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Heading {
    Instance,
    /// The instances if it holds names, since a configuration could be called so too.
    MaybeInstance,
    Config,
    Time,
    /// How a run has ended.
    Ending(Ending),
    /// An amount of bytes.
    Size,
    /// A count or the like, or a configuration's name.
    MaybeCount,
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

/// The ways to say how a run has ended. Where they disagree on a failure, the first counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Ending {
    TimedOut,
    OutOfMemory,
    Status,
    Failed,
    Succeeded,
    ExitCode,
}

#[rustfmt::skip]
const ENDINGS: [(Ending, &[&str]); 6] = [
    (Ending::ExitCode, &[
        "exit", "exitcode", "exitstatus", "returncode", "retcode", "errorcode", "rc",
    ]),
    (Ending::TimedOut, &["timedout", "timeout", "censored", "capped"]),
    (Ending::OutOfMemory, &["memout", "oom", "outofmemory"]),
    (Ending::Status, &["status", "runstatus", "outcome", "result", "solved"]),
    (Ending::Failed, &["failed", "failure", "crash", "crashed", "error", "killed", "aborted", "signal"]),
    (Ending::Succeeded, &[
        "success", "successful", "succeeded", "ok", "finished", "completed", "passed", "correct",
        "valid",
    ]),
];

const SIZES: [&str; 7] = ["bytes", "kb", "mb", "gb", "kib", "mib", "gib"];
#[rustfmt::skip]
const COUNTS: [&str; 17] = [
    "seed", "seeds", "size", "memory", "rss", "num", "number", "count", "id", "vars", "variables",
    "clauses", "nodes", "edges", "conflicts", "decisions", "propagations",
];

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
    (Heading::Ending(Ending::Status), &["status", "runstatus", "outcome", "result", "state", "solved"]),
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
pub(super) const SECOND: u64 = 1_000_000_000;
/// Each in nanoseconds.
const UNITS: [(u64, &[&str]); 6] = [
    (SECOND, &["s", "sec", "secs", "second", "seconds"]),
    (1_000_000, &["ms", "msec", "msecs", "millis", "milliseconds"]),
    (1_000, &["us", "µs", "μs", "usec", "usecs", "micros", "microseconds"]),
    (1, &["ns", "nsec", "nsecs", "nanos", "nanoseconds"]),
    (60 * SECOND, &["mins", "minutes"]),
    (3600 * SECOND, &["hrs", "hours"]),
];

/// In lower case, split at punctuation and as in `exitCode`. A solver's arguments have none.
pub(super) fn words(name: &str) -> Vec<String> {
    let name = name.trim_matches(|c: char| c.is_whitespace() || c == '"');
    let is_flag = |word: &str| word.starts_with(['-', '+']) && word.len() > 1;
    if name.contains('=') || name.split(' ').any(is_flag) {
        return Vec::new();
    }
    let (mut spaced, mut last) = (String::new(), ' ');
    for letter in name.chars() {
        spaced.extend((last.is_lowercase() && letter.is_uppercase()).then_some(' '));
        spaced.push(letter);
        last = letter;
    }
    let words = spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

pub(super) fn is_number(word: &str) -> bool {
    word.bytes().all(|byte| byte.is_ascii_digit())
}

fn unit_called(word: &str) -> Option<u64> {
    UNITS.iter().find(|(_, names)| names.contains(&word)).map(|&(nanos, _)| nanos)
}

/// What follows the word for a time in `word`, if that is nothing or a unit.
fn after_time(word: &str) -> Option<&str> {
    let mut rests = TIMES.iter().filter_map(|time| word.strip_prefix(time));
    rests.find(|rest| word.len() > 1 && (rest.is_empty() || unit_called(rest).is_some()))
}

/// The nanoseconds in the unit that `name` ends with.
pub(super) fn unit(name: &str) -> Option<u64> {
    let words = words(name);
    let last = words.last()?;
    unit_called(last).or_else(|| unit_called(after_time(last)?))
}

/// `name` without its words for a time and a unit: `a` for `A time (ms)`.
pub(super) fn subject_of_time(name: &str) -> String {
    let is_subject = |word: &String| after_time(word).is_none() && unit_called(word).is_none();
    words(name).into_iter().filter(is_subject).collect()
}

/// The ending that `name` begins or ends with, and its other words: `a` for `A exit code`.
pub(super) fn ending(name: &str) -> Option<(Ending, String)> {
    let words = words(name);
    (1..=words.len().min(3)).rev().find_map(|count| {
        let ((rest, end), start) = (words.split_at(words.len() - count), words.split_at(count));
        [(end, rest), start].into_iter().find_map(|(own, rest)| {
            let found = ENDINGS.iter().find(|(_, names)| names.contains(&own.concat().as_str()));
            Some((found?.0, rest.concat()))
        })
    })
}

impl Heading {
    pub(super) fn of(name: &str) -> Heading {
        if name.trim_matches(|c: char| c.is_whitespace() || c == '"') == "#" {
            return Heading::Remark;
        }
        let words = words(name);
        let whole = words.concat();
        if let Some(&(heading, _)) = WORDS.iter().find(|(_, all)| all.contains(&whole.as_str())) {
            return heading;
        } else if after_time(&whole).is_some() {
            return Heading::Time;
        }
        // `size_16` and `cache_64_mb` name configurations.
        let is_numbered = words.iter().skip(1).any(|word| is_number(word));
        let names_a_count = words.iter().any(|word| COUNTS.contains(&word.as_str()));
        match (&words[..], ending(name)) {
            (_, Some((ending, rest))) if rest.is_empty() => Heading::Ending(ending),
            (_, None) if is_numbered => Heading::Other,
            ([first, ..], Some((_, rest))) if is_numbered && !rest.starts_with(first) => {
                Heading::Other
            }
            (_, Some((ending, _))) => Heading::Ending(ending),
            ([_, .., last], _) if last == "seed" => Heading::Seed,
            ([_, .., last], _) if SIZES.contains(&last.as_str()) => Heading::Size,
            ([_, _, ..], _) if names_a_count => Heading::MaybeCount,
            _ => Heading::Other,
        }
    }
}
