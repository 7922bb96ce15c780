//! Where two lists of arguments differ, since nobody can compare long ones by eye.

use super::output::{arguments, shell_words};

/// A list of at most this many arguments is shown whole.
const SHORT: usize = 12;
/// Of a longer one, at most this many that differ.
const MOST_SHOWN: usize = 8;

/// `args` in groups: a flag with the value that follows it, or one argument.
pub(crate) fn options(args: &[String]) -> Vec<&[String]> {
    let is_value = |arg: &str| !arg.starts_with('-') || arg.parse::<f64>().is_ok();
    args.chunk_by(|flag, next| !is_value(flag) && !flag.contains('=') && is_value(next)).collect()
}

pub(crate) fn is_short(args: &[String]) -> bool {
    args.len() <= SHORT
}

/// `args` if they are few, or else the first of those that `other` lacks.
pub(crate) fn briefly(args: &[String], other: &[String]) -> String {
    if is_short(args) {
        return arguments(args);
    }
    let usual = options(other);
    let own = Vec::from_iter(options(args).into_iter().filter(|option| !usual.contains(option)));
    let shown = shell_words(own.iter().take(MOST_SHOWN).copied().flatten());
    match own.len() {
        0 => "(no differences)".to_owned(),
        1..=MOST_SHOWN => shown,
        count => format!("{shown} and {} more differences", count - MOST_SHOWN),
    }
}
