//! Where two lists of arguments differ, since nobody can compare long ones by eye.

use super::output::{arguments, shell_words};
use leaps_engine::group_arguments;

/// A list of at most this many arguments is shown whole.
const SHORT: usize = 12;
/// Of a longer one, at most this many that differ.
const MOST_SHOWN: usize = 8;

pub(crate) fn is_short(args: &[String]) -> bool {
    args.len() <= SHORT
}

/// `args` if they are few, or else the first of those that `other` lacks.
pub(crate) fn briefly(args: &[String], other: &[String]) -> String {
    if is_short(args) {
        return arguments(args);
    }
    let usual = group_arguments(other);
    let own =
        Vec::from_iter(group_arguments(args).into_iter().filter(|option| !usual.contains(option)));
    let shown = shell_words(own.iter().take(MOST_SHOWN).copied().flatten());
    match own.len() {
        0 => "(no differences)".to_owned(),
        1..=MOST_SHOWN => shown,
        count => format!("{shown} and {} more differences", count - MOST_SHOWN),
    }
}
