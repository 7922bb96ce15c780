//! One option of a program, as its help describes it.

/// Stands for the default of a list whose help gives none. Such an option is never tuned.
pub(super) const UNKNOWN: &str = "?";

#[derive(Clone, Debug, PartialEq)]
pub(super) struct ProgramOption {
    /// Without its dashes.
    pub(super) name: String,
    pub(super) description: String,
    /// `None` if the help does not give them.
    pub(super) values: Option<Values>,
    /// Why the reader does not trust the values, or could not find them.
    pub(super) doubt: Option<&'static str>,
}

/// The values that an option takes, and its default.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Values {
    /// Written `-name` or `-no-name`.
    Switch { default: bool },
    /// One of some words.
    List { values: Vec<String>, default: String },
    /// Both ends are included.
    Integers { low: i64, high: i64, default: i64, is_log: bool },
    /// As a help text gives them, the ends may be infinite, rounded or excluded.
    Reals { low: f64, high: f64, default: f64, is_log: bool },
}

impl Values {
    pub(super) fn integers(low: i64, high: i64, default: i64) -> Values {
        Values::Integers { low, high, default, is_log: false }
    }

    pub(super) fn reals(low: f64, high: f64, default: f64) -> Values {
        Values::Reals { low, high, default, is_log: false }
    }

    pub(super) fn list<'a>(values: impl IntoIterator<Item = &'a str>, default: &str) -> Values {
        let values = values.into_iter().map(String::from).collect();
        Values::List { values, default: default.to_owned() }
    }
}

/// Whether `word` can stand in a parameter file, as a name or a value, without quotes.
pub(super) fn is_plain(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_alphanumeric())
        && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
}

/// An integer written as `12`, `2e9` or `2^18`.
pub(super) fn integer(text: &str) -> Option<i64> {
    let power = |base: i64, exponent: &str| base.checked_pow(exponent.parse().ok()?);
    match (text.split_once('e'), text.split_once('^')) {
        (Some((factor, exponent)), _) => power(10, exponent)?.checked_mul(factor.parse().ok()?),
        (_, Some((base, exponent))) => power(base.parse().ok().filter(|&b| b > 0)?, exponent),
        _ => text.parse().ok(),
    }
}
