//! Writes the options of a help text as a parameter file.

use super::Help;
use super::option::Values;
use super::selection::Verdict;
use crate::formats::error::{printable, shortened};
use std::collections::BTreeMap;

/// How many characters of a description are repeated.
const DESCRIPTION: usize = 100;
/// Where descriptions start, and where lists of names wrap.
const COLUMNS: [usize; 2] = [52, 100];
/// The decimal places of reals in irace's format: at least, and at most.
const DIGITS: [usize; 2] = [4, 15];

impl Help {
    /// The space as a PCS file. A switch is `off` or `on`, which only minisat's kind can pass on.
    pub(crate) fn to_pcs(&self, program: &str) -> String {
        self.file(program, "{a, b} [a]", pcs_line)
    }

    /// The space in irace's format, where each parameter has a flag of its own form. It holds no
    /// defaults: those are [`Help::default_arguments`].
    pub(crate) fn to_irace(&self, program: &str) -> String {
        let numbers = self.tuned().flat_map(|(_, values)| match *values {
            Values::Reals { low, high, default, .. } => vec![low, high, default],
            _ => Vec::new(),
        });
        let places = |number: f64| number.to_string().split('.').nth(1).map_or(0, str::len);
        let digits = numbers.map(places).max().unwrap_or(0).clamp(DIGITS[0], DIGITS[1]);
        let file = self.file(program, "\"-name=\" c (a, b)", irace_line);
        format!("{file}\n[global]\ndigits = {digits}\n")
    }

    /// The defaults of the tuned parameters, as minisat's forks take them.
    pub(crate) fn default_arguments(&self) -> Vec<String> {
        let argument = |(name, values): (&str, &Values)| match values {
            Values::Switch { default: true } => format!("-{name}"),
            Values::Switch { default: false } => format!("-no-{name}"),
            Values::List { default, .. } => format!("-{name}={default}"),
            Values::Integers { default, .. } => format!("-{name}={default}"),
            Values::Reals { default, .. } => format!("-{name}={default}"),
        };
        self.tuned().map(argument).collect()
    }

    fn file(&self, program: &str, example: &str, line_of: fn(&str, &Values) -> String) -> String {
        let mut tuned = String::new();
        let mut doubtful: BTreeMap<&str, String> = BTreeMap::new();
        let mut left_out: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for parameter in &self.parameters {
            let (name, description) = (parameter.name.as_str(), &parameter.description);
            match &parameter.verdict {
                Verdict::Tuned(values) => tuned += &described(&line_of(name, values), description),
                Verdict::Doubtful(values, reason) => {
                    let line = values.as_ref().map_or(name.into(), |values| line_of(name, values));
                    *doubtful.entry(reason).or_default() +=
                        &described(&format!("# {line}"), description);
                }
                Verdict::LeftOut(subject) => left_out.entry(subject).or_default().push(name),
            }
        }
        let mut file = format!(
            "# The options of {}, from its help. Wide ranges are cut down around the default.\n\
             # A further parameter is a line such as: name {example}\n\n{tuned}",
            printable(program)
        );
        for (reason, lines) in doubtful {
            file += &format!("\n# Not tuned, since {reason}:\n{lines}");
        }
        if !left_out.is_empty() {
            file += "\n# Left out, since they seem to be about more than speed:\n";
        }
        for (subject, names) in left_out {
            file += &wrapped(&format!("#   {subject}:"), &names);
        }
        file
    }
}

fn pcs_line(name: &str, values: &Values) -> String {
    let scale = |is_log: &bool| if *is_log { " log" } else { "" };
    match values {
        Values::Switch { default: true } => format!("{name} {{off, on}} [on]"),
        Values::Switch { default: false } => format!("{name} {{off, on}} [off]"),
        Values::List { values, default } => format!("{name} {{{}}} [{default}]", values.join(", ")),
        Values::Integers { low, high, default, is_log } => {
            format!("{name} integer [{low}, {high}] [{default}]{}", scale(is_log))
        }
        Values::Reals { low, high, default, is_log } => {
            format!("{name} real [{low}, {high}] [{default}]{}", scale(is_log))
        }
    }
}

fn irace_line(name: &str, values: &Values) -> String {
    let scale = |is_log: &bool| if *is_log { ",log" } else { "" };
    let label = irace_name(name);
    let domain = match values {
        Values::Switch { .. } => return format!("{label} \"-\" c (\"{name}\", \"no-{name}\")"),
        Values::List { values, .. } => format!("c ({})", values.join(", ")),
        Values::Integers { low, high, is_log, .. } => format!("i{} ({low}, {high})", scale(is_log)),
        Values::Reals { low, high, is_log, .. } => format!("r{} ({low}, {high})", scale(is_log)),
    };
    format!("{label} \"-{name}=\" {domain}")
}

/// irace's names are R's, which have no hyphens.
pub(super) fn irace_name(name: &str) -> String {
    name.replace('-', "_")
}

fn described(line: &str, description: &str) -> String {
    let words = Vec::from_iter(description.split_whitespace()).join(" ");
    let (shown, width) = (shortened(&words, DESCRIPTION), COLUMNS[0]);
    match shown.is_empty() {
        true => format!("{line}\n"),
        false => format!("{line:width$} # {}\n", printable(&shown)),
    }
}

fn wrapped(heading: &str, names: &[&str]) -> String {
    let (mut text, mut line) = (String::new(), heading.to_owned());
    for name in names {
        if line.len() + name.len() >= COLUMNS[1] {
            text += &(std::mem::replace(&mut line, "#    ".to_owned()) + "\n");
        }
        line.extend([" ", name]);
    }
    text + &line + "\n"
}
