//! What the readers of all formats share: the lines of a file, and the space as read so far.

use super::number;
use crate::formats::error::{InputError, Result, quoted};
use crate::formats::text::Text;
use leaps_engine::space::{Comparison, Expr, Parameter, Rule, Space, SpaceError};
use std::collections::HashMap;

/// The most parameters in a space.
const MAX_PARAMETERS: usize = 10_000;
/// The most conditions and forbidden clauses, together.
const MAX_RULES: usize = 100_000;
/// The longest line, in bytes.
const MAX_LINE: usize = 1 << 20;
/// The most warnings shown for one file.
const MAX_WARNINGS: usize = 20;

/// The format of a parameter file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Dialect {
    /// That of ParamILS and SMAC.
    #[default]
    Pcs,
    /// irace's `parameters.txt`.
    Irace,
    /// ConfigSpace's JSON or YAML.
    ConfigSpace,
}

impl Dialect {
    /// Goes by the first line that only one of the formats could hold.
    pub(super) fn of(text: &Text) -> Result<Dialect> {
        if lists_hyperparameters(text.as_str()) {
            return Ok(Dialect::ConfigSpace);
        }
        let lines = statements(text)?;
        if let Some(format) = foreign_format(text.as_str(), lines.clone()) {
            return Err(text.error(format!(
                "this is {format}, which is not read: write its parameters as a grid in the \
                 scenario, or as a PCS file (docs/formats.md)"
            )));
        }
        let Some(first) = lines.clone().next() else {
            return Err(text.error("the file declares no parameter"));
        };
        let mut lines = lines.filter(|line| !line.starts_with('['));
        let dialect = lines.find_map(|line| {
            let (head, _) = line.split_once(['{', '[', '(', '|'])?;
            match line.as_bytes()[head.len()] {
                _ if !line.starts_with('"') && head.contains('"') => Some(Dialect::Irace),
                b'{' | b'[' => Some(Dialect::Pcs),
                b'(' if head.contains('\'') || head.contains(" -") => Some(Dialect::Irace),
                _ => None,
            }
        });
        dialect.ok_or_else(|| {
            let cause = "expected a parameter, such as `depth [1, 9] [3]i` (PCS) or \
                         `depth \"--depth=\" i (1, 9)` (irace)";
            text.error_at(first, cause)
        })
    }
}

/// The name of another tool's format, if `text` is plainly in it.
fn foreign_format<'a>(
    text: &str,
    mut lines: impl Iterator<Item = &'a str>,
) -> Option<&'static str> {
    let is_of_magpie = |line: &str| {
        let (name, rest) = line.split_once([' ', '\t', '=']).unwrap_or_default();
        let rest = rest.trim_start();
        let is_range = ["(", "e(", "g["].iter().any(|start| rest.starts_with(start));
        name.starts_with("CLI_") && line.contains('=') || is_range && rest.ends_with(']')
    };
    if text.trim_start().starts_with('{') && text.contains("\"TuningParameters\"") {
        Some("Kernel Tuner's T1 format")
    } else {
        lines.any(is_of_magpie).then_some("a parameter file of magpie")
    }
}

/// Whether `text` has the key that every file of ConfigSpace has.
fn lists_hyperparameters(text: &str) -> bool {
    let is_json = text.trim_start().starts_with('{');
    let mut lines = text.lines().filter(|line| !line.trim_start().starts_with('#'));
    lines.any(|line| {
        let rest = line.trim_start().strip_prefix("hyperparameters");
        let before = line.split_once("\"hyperparameters\"").map(|(before, _)| before);
        rest.is_some_and(|rest| rest.trim_start().starts_with(':'))
            || before.is_some_and(|before| is_json || !before.contains('#'))
    })
}

/// The lines that say something, without comments and outer white space.
pub(super) fn statements(text: &Text) -> Result<impl Iterator<Item = &str> + Clone> {
    let lines = text.as_str().lines();
    if let Some(long) = lines.clone().find(|line| line.len() > MAX_LINE) {
        return Err(text.error_at(long, "this line is over the limit of 1 MiB"));
    }
    let lines = lines.map(|line| line.split('#').next().unwrap_or(line).trim());
    Ok(lines.filter(|line| !line.is_empty()))
}

/// `text` without outer white space and one pair of quotes.
pub(super) fn unquoted(text: &str) -> &str {
    let text = text.trim();
    let inside = |quote| text.strip_prefix(quote)?.strip_suffix(quote);
    inside('"').or_else(|| inside('\'')).unwrap_or(text)
}

/// The first few warnings about a file.
#[derive(Debug, Default)]
pub(super) struct Warnings {
    shown: Vec<String>,
    more: usize,
}

impl Warnings {
    pub(super) fn add(&mut self, text: &Text, at: &str, cause: impl std::fmt::Display) {
        if self.shown.len() < MAX_WARNINGS {
            self.shown.push(text.error_at(at, cause).headline());
        } else {
            self.more += 1;
        }
    }

    pub(super) fn into_lines(mut self) -> Vec<String> {
        self.shown.extend((self.more > 0).then(|| format!("and {} more warnings", self.more)));
        self.shown
    }
}

/// A space while its file is being read.
#[derive(Debug, Default)]
pub(super) struct Draft<'t> {
    pub(super) dialect: Dialect,
    /// The decimal places of sampled reals, if the user has set them.
    pub(super) digits: Option<u32>,
    pub(super) parameters: Vec<Parameter>,
    /// For each parameter, where the file last says what it depends on.
    offsets: Vec<usize>,
    forbidden: Vec<Rule>,
    /// For each forbidden clause, its file and its place there.
    clause_places: Vec<(&'t Text, usize)>,
    pub(super) warnings: Warnings,
    indices: HashMap<String, usize>,
    rules: usize,
}

impl<'t> Draft<'t> {
    pub(super) fn new(dialect: Dialect, digits: Option<u32>) -> Draft<'t> {
        Draft { dialect, digits, ..Draft::default() }
    }

    pub(super) fn declare(&mut self, text: &Text, line: &str, parameter: Parameter) -> Result<()> {
        let refuse = |cause| Err(text.error_at(line, cause));
        if self.parameters.len() == MAX_PARAMETERS {
            return refuse(format!("the file is over the limit of {MAX_PARAMETERS} parameters"));
        } else if self.indices.insert(parameter.name.clone(), self.parameters.len()).is_some() {
            return refuse(format!("{} is declared twice", quoted(&parameter.name)));
        }
        self.parameters.push(parameter);
        self.offsets.push(text.offset_of(line));
        Ok(())
    }

    pub(super) fn add_condition(
        &mut self,
        text: &Text,
        at: &str,
        child: usize,
        rule: Rule,
    ) -> Result<()> {
        self.count_rule(text, at)?;
        self.parameters[child].conditions.push(rule);
        self.offsets[child] = text.offset_of(at);
        Ok(())
    }

    pub(super) fn forbid(&mut self, text: &'t Text, at: &str, rule: Rule) -> Result<()> {
        self.count_rule(text, at)?;
        self.forbidden.push(rule);
        self.clause_places.push((text, text.offset_of(at)));
        Ok(())
    }

    /// The space, or its fault with the place in the file.
    pub(super) fn finish(self, text: &Text) -> Result<Space> {
        Space::new(self.parameters, self.forbidden).map_err(|fault| match fault {
            SpaceError::Empty => text.error("the file declares no parameter"),
            SpaceError::Cycle(names) => {
                text.error_at_offset(self.offsets[self.indices[&names[0]]], describe_cycle(&names))
            }
            SpaceError::ForbiddenDefaults(clause) => {
                let (text, offset) = self.clause_places[clause];
                text.error_at_offset(offset, "this clause forbids the default configuration")
            }
            other => text.error(other),
        })
    }

    fn count_rule(&mut self, text: &Text, at: &str) -> Result<()> {
        self.rules += 1;
        if self.rules > MAX_RULES {
            let cause = format!("this is over the limit of {MAX_RULES} conditions and clauses");
            return Err(text.error_at(at, cause));
        }
        Ok(())
    }

    pub(super) fn index_of(&self, name: &str) -> Option<usize> {
        self.indices.get(name).copied()
    }

    /// The index of the parameter that `name`, a slice of `text`, refers to.
    pub(super) fn require(&self, text: &Text, name: &str) -> Result<usize> {
        self.index_of(name).ok_or_else(|| self.unknown(text, name))
    }

    /// Compares a parameter with one of its values, or says why it cannot. A listed value compares
    /// by its position.
    pub(super) fn test(&self, index: usize, how: Comparison, value: &str) -> Result<Expr, String> {
        let parameter = &self.parameters[index];
        let (subject, number) = match parameter.choices() {
            Some(choices) if how.needs_order() && !choices.is_ordinal() => {
                let name = quoted(&parameter.name);
                return Err(format!("{name} is categorical, so it has no order"));
            }
            Some(choices) => (Expr::Position(index), choices.position(value).map(|at| at as f64)),
            None => (Expr::Parameter(index), number::parse(value)),
        };
        let number = number.ok_or_else(|| self.not_a_value(index, value))?;
        Ok(Expr::compare(how, subject, Expr::Number(number)))
    }

    pub(super) fn not_a_value(&self, index: usize, value: &str) -> String {
        format!("{} is not a value of {}", quoted(value), quoted(&self.parameters[index].name))
    }

    pub(super) fn unknown(&self, text: &Text, name: &str) -> InputError {
        text.error_at(name, unknown_parameter(&self.parameters, name))
    }
}

fn describe_cycle(names: &[String]) -> String {
    const SHOWN: usize = 10;
    let mut others: Vec<String> = names[1..].iter().take(SHOWN).map(|name| quoted(name)).collect();
    others.extend((names.len() > 1 + SHOWN).then(|| "...".to_owned()));
    let through =
        if others.is_empty() { String::new() } else { format!(", through {}", others.join(", ")) };
    format!("a cycle: {} depends on itself{through}", quoted(&names[0]))
}

/// Says that there is no such parameter, and which one may be meant.
pub(super) fn unknown_parameter(parameters: &[Parameter], name: &str) -> String {
    const LONGEST_COMPARED: usize = 100;
    let known = parameters.iter().map(|parameter| parameter.name.as_str());
    let known = known.filter(|known| known.len().max(name.len()) <= LONGEST_COMPARED);
    let nearest = known.map(|known| (strsim::osa_distance(known, name), known)).min();
    let nearest = nearest.filter(|&(distance, _)| distance <= 1 + name.len() / 5);
    let hint = nearest.map(|(_, known)| format!("; is it {}?", quoted(known)));
    format!("there is no parameter {}{}", quoted(name), hint.unwrap_or_default())
}
