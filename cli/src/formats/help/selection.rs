//! Decides by an option's name and description whether it may be tuned.
//!
//! An option that changes what is solved could win by doing less, so a rule had better take too
//! much than too little.

use super::option::{ProgramOption, Values};
use super::ranges;

/// An option, and what becomes of it.
#[derive(Debug)]
pub(crate) struct Parameter {
    pub(crate) name: String,
    pub(crate) description: String,
    pub(crate) verdict: Verdict,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Verdict {
    Tuned(Values),
    /// For the user to decide, with the reason.
    Doubtful(Option<Values>, &'static str),
    /// Not about speed, with what it is about.
    LeftOut(&'static str),
}

/// Patterns are words or phrases between commas. A `*` at either end stands for any letters.
struct Rule {
    subject: &'static str,
    /// For the name alone, where these would be too common in a description.
    names: &'static str,
    anywhere: &'static str,
}

const NOT_ABOUT_SPEED: [Rule; 7] = [
    Rule {
        subject: "proofs",
        names: "*proof*, drat*, *drup*, lrat*",
        anywhere: "proof*, drat, drup, lrat, frat, certif*",
    },
    Rule {
        subject: "checking",
        names: "check*",
        anywhere: "checking, validat*, verif*, assert*, debug*, sanity, api",
    },
    Rule {
        subject: "output",
        names: "verb*, quiet, silent, stats*, color*, colour*, out, help, version",
        anywhere: "verbos*, print*, report*, messages, logging, logged, statistics, stats, \
                   profil*, show*, display*, output*, write*, dump*, emit*, witness, stdout, \
                   process time, format",
    },
    Rule { subject: "seeds", names: "*seed*", anywhere: "seed*" },
    Rule {
        subject: "limits",
        names: "*timeout*, time, timelim*, cpu*, mem, memlim*, maxmem*, maxtime, budget, \
                conflicts, decisions, propagations",
        anywhere: "cpu time, time limit*, timeout*, seconds, wall, memory usage, \
                   memory limit*, megabytes, mb, stop*, abort*, give up, gives up, exit*, \
                   terminat*, interrupt*",
    },
    Rule {
        subject: "threads",
        names: "*thread*, parallel*, jobs, workers",
        anywhere: "thread*, parallel*, processes",
    },
    Rule {
        subject: "what is solved",
        names: "solve*, model*, enum*, strict*, parse*, dimacs, dry, *quality*, gap, eps, epsilon",
        anywhere: "off solving, not solve, without solving, skip solving, only preprocess*, \
                   only simplif*, preprocess only, preprocessing only, incremental, \
                   assumptions, enumerat*, model, models, solution*, parse*, \
                   parsing, dimacs, header, approximat*, incomplete, unsound, toleran*, \
                   precision, accuracy, quality, objective*, optimality",
    },
];

/// A description that starts with one of the first and counts the second limits the whole run.
const RUN_LIMIT: [&str; 2] =
    ["limit, max, maxim*", "conflicts, decisions, propagations, iterations, steps, nodes"];

/// In a program of unknown purpose, only options that speak of these are taken to be about speed.
const ABOUT_SPEED: &str = "heuristic*, restart*, decay*, branching, preprocess*, inprocess*, \
                       presolv*, propagation, cache*, buffer*, prefetch*, search strategy, \
                       configuration, learnt clause*, learned clause*, garbage, phase";

pub(super) fn judge(option: ProgramOption, is_sat_solver: bool) -> Parameter {
    let ProgramOption { name, description, values, doubt } = option;
    let (name_words, words) = (words_of(&split_at_capitals(&name)), words_of(&description));
    let mentions = |patterns| has(&name_words, patterns) || has(&words, patterns);
    let applies = |rule: &&Rule| has(&name_words, rule.names) || mentions(rule.anywhere);
    let is_limit = has(&words[..words.len().min(1)], RUN_LIMIT[0]) && has(&words, RUN_LIMIT[1]);
    let subject = NOT_ABOUT_SPEED.iter().find(applies).map(|rule| rule.subject);
    let is_about_speed = is_sat_solver || mentions(ABOUT_SPEED);
    let verdict = match (subject.or(is_limit.then_some("limits")), values.map(ranges::narrowed)) {
        (Some(subject), _) => Verdict::LeftOut(subject),
        (None, None) => Verdict::Doubtful(None, doubt.unwrap_or("the help gives no usable values")),
        (None, Some(Err(reason))) => Verdict::Doubtful(None, reason),
        (None, Some(Ok(values))) => match doubt {
            Some(reason) => Verdict::Doubtful(Some(values), reason),
            None if is_about_speed => Verdict::Tuned(values),
            None => Verdict::Doubtful(Some(values), "it may change more than the speed"),
        },
    };
    Parameter { name, description: description.trim().to_owned(), verdict }
}

fn words_of(text: &str) -> Vec<String> {
    let words = text.split(|c: char| !c.is_ascii_alphabetic()).filter(|word| !word.is_empty());
    words.map(str::to_ascii_lowercase).collect()
}

/// `maxTime` as `max Time`.
fn split_at_capitals(name: &str) -> String {
    let mut spaced = String::new();
    for letter in name.chars() {
        if letter.is_ascii_uppercase() && spaced.ends_with(|c: char| c.is_ascii_lowercase()) {
            spaced.push(' ');
        }
        spaced.push(letter);
    }
    spaced
}

fn has(words: &[String], patterns: &str) -> bool {
    patterns.split(", ").any(|pattern| {
        let fits_all = |run: &[String]| run.iter().zip(pattern.split(' ')).all(|(w, p)| fits(w, p));
        words.windows(pattern.split(' ').count()).any(fits_all)
    })
}

fn fits(word: &str, pattern: &str) -> bool {
    let letters = pattern.trim_matches('*');
    match (pattern.starts_with('*'), pattern.ends_with('*')) {
        (true, true) => word.contains(letters),
        (true, false) => word.ends_with(letters),
        (false, true) => word.starts_with(letters),
        (false, false) => word == letters,
    }
}
