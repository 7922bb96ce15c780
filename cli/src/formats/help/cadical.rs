//! The output of `--help` in cadical and kissat, and of kissat's `--range`.

use super::Reading;
use super::option::{ProgramOption, Values, integer, is_plain};
use std::collections::HashMap;

/// Fewer lines of this form may be any program's.
const FEWEST_OPTIONS: usize = 5;
const BOOLEANS: [&str; 2] = ["false", "true"];

pub(super) fn read(text: &str, ranges: &str) -> Option<Reading> {
    let mut options: Vec<_> = text.lines().filter_map(option).collect();
    let ranges: HashMap<_, _> = ranges.lines().filter_map(range).collect();
    for option in &mut options {
        let is_boolean = matches!(option.values, Some(Values::List { .. }));
        if !is_boolean && let Some(values) = ranges.get(option.name.as_str()) {
            option.values = Some(values.clone());
        }
    }
    let is_offered = |(flag, words): &(&str, &[&str])| {
        let mut lines = text.lines().filter(|line| line.split_whitespace().next() == Some(flag));
        lines.any(|line| words.iter().any(|word| line.contains(word)))
    };
    let quiet: [(&str, &[&str]); 2] = [("-q", &["quiet", "suppress"]), ("-n", &["not print"])];
    let readable = options.iter().filter(|option| option.values.is_some()).count();
    (readable >= FEWEST_OPTIONS).then(|| Reading {
        options,
        param_format: "--{name}={value}".to_owned(),
        quiet_flags: quiet.into_iter().filter(is_offered).map(|(flag, _)| flag).collect(),
    })
}

/// `--name=low..high description [default]`. In place of the range may be `bool` or `low...`.
fn option(line: &str) -> Option<ProgramOption> {
    let (head, rest) = line.trim().strip_prefix("--")?.split_once(' ')?;
    let (name, domain) = head.split_once('=').filter(|(name, _)| is_plain(name))?;
    let (description, default) = rest.strip_suffix(']')?.rsplit_once('[')?;
    let values = match domain.split_once("..") {
        Some((low, high)) => integers(low, high, default),
        None if domain.trim_matches(['<', '>']) == "bool" => {
            BOOLEANS.contains(&default).then(|| Values::list(BOOLEANS, default))
        }
        None => None,
    };
    let (name, description) = (name.to_owned(), description.trim().to_owned());
    Some(ProgramOption { name, description, values, doubt: None })
}

fn integers(low: &str, high: &str, default: &str) -> Option<Values> {
    let high = if high == "." { i32::MAX.into() } else { integer(high)? };
    Some(Values::integers(integer(low)?, high, integer(default)?))
}

/// `name low default high`.
fn range(line: &str) -> Option<(&str, Values)> {
    let [name, low, default, high] = *Vec::from_iter(line.split_whitespace()) else { return None };
    Some((name, integers(low, high, default)?))
}
