//! The output of `--help-verb` in minisat and its forks.

use super::Reading;
use super::option::{ProgramOption, Values, is_plain};

/// minisat prints a real default to this many digits, so one that has them all may have more.
const PRINTED_DIGITS: usize = 6;

pub(super) fn read(text: &str) -> Option<Reading> {
    let mut options: Vec<(ProgramOption, &str)> = Vec::new();
    let (mut section, mut is_in_option) = ("", false);
    for line in text.lines() {
        // Some forks mark every line as a DIMACS comment.
        let line = line.strip_prefix("c ").unwrap_or(line);
        if let Some(heading) = line.trim().strip_suffix(" OPTIONS:") {
            (section, is_in_option) = (heading, false);
        } else if let Some(option) = option(line.trim()) {
            options.push((option, section));
            is_in_option = true;
        } else if is_in_option
            && let Some((option, _)) = options.last_mut()
            && line.starts_with("    ")
        {
            option.description.extend([" ", line.trim()]);
        }
    }
    let options: Vec<_> = options.into_iter().map(with_section).collect();
    let can_be_silent = options.iter().any(|option| {
        option.name == "verb" && matches!(option.values, Some(Values::Integers { low: ..=0, .. }))
    });
    (!options.is_empty() && !section.is_empty()).then(|| Reading {
        options,
        param_format: "-{name}={value}".to_owned(),
        quiet_flags: Vec::from_iter(can_be_silent.then_some("-verb=0")),
    })
}

/// The main program's options say what to do, and only its preprocessing is about how.
fn with_section((mut option, section): (ProgramOption, &str)) -> ProgramOption {
    if section == "MAIN" && !option.description.contains("preprocessing") {
        option.doubt.get_or_insert("it belongs to the main program, not to the search");
    }
    option
}

/// `-name, -no-name (default: on)`, or `-name = <type> [low .. high] (default: value)`.
fn option(line: &str) -> Option<ProgramOption> {
    let line = line.strip_prefix('-')?;
    let (name, rest) = line.split_at(line.find([',', ' ', '='])?);
    let (declaration, default) = rest.split_once("(default:").unwrap_or((rest, ""));
    let (declaration, default) = (declaration.trim(), default.trim_end_matches(')').trim());
    let values = if declaration.strip_prefix(", -no-") == Some(name) {
        ["off", "on"].contains(&default).then_some(Values::Switch { default: default == "on" })
    } else {
        let typed = declaration.strip_prefix('=')?.trim_start().strip_prefix('<')?;
        let (kind, range) = typed.split_once('>')?;
        numbers(kind, range.trim(), default)
    };
    let is_rounded = matches!(values, Some(Values::Reals { .. })) && may_be_rounded(default);
    let doubt = is_rounded.then_some("the help may have rounded its default");
    let option = ProgramOption { name: name.to_owned(), description: String::new(), values, doubt };
    is_plain(name).then_some(option)
}

fn numbers(kind: &str, range: &str, default: &str) -> Option<Values> {
    let (low, high) = range.strip_prefix(['[', '('])?.strip_suffix([']', ')'])?.split_once("..")?;
    let whole = |text: &str| match text.trim() {
        "imin" => Some(i32::MIN.into()),
        "imax" => Some(i32::MAX.into()),
        digits => digits.parse().ok(),
    };
    let real = |text: &str| text.trim().parse::<f64>().ok();
    match kind {
        "int32" | "int64" => Some(Values::integers(whole(low)?, whole(high)?, whole(default)?)),
        "double" => {
            let (low, high, default) = (real(low)?, real(high)?, real(default)?);
            // Only rounding can have put a default on an end that is excluded.
            let is_excluded = |end: f64, is_open: bool| is_open && end == default;
            let is_allowed = !is_excluded(low, range.starts_with('('))
                && !is_excluded(high, range.ends_with(')'));
            is_allowed.then(|| Values::reals(low, high, default))
        }
        _ => None,
    }
}

fn may_be_rounded(number: &str) -> bool {
    let digits = number.chars().take_while(|&c| c != 'e').filter(char::is_ascii_digit);
    digits.skip_while(|&digit| digit == '0').count() >= PRINTED_DIGITS
}
