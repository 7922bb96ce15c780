//! One parameter, and the values that it may take once its parents have theirs.

use super::expr::Expr;
use super::number;
use super::rule::Rule;
use super::value::Value;
use serde::{Deserialize, Serialize};
use std::collections::HashMap;

/// One setting of the solver that may be tuned.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameter {
    /// The parameter's name.
    pub name: String,
    /// The text that goes in front of the value, as irace has it.
    pub switch: Option<String>,
    /// The values that the parameter can take.
    pub domain: Domain,
    /// The parameter's default value, if it has one.
    pub default: Option<String>,
    /// The parameter is active when all of these rules hold.
    pub conditions: Vec<Rule>,
}

/// The values of a parameter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Domain {
    /// The listed values of a categorical or ordinal parameter.
    Choices(Choices),
    /// The interval of an integer or real parameter.
    Range(Range),
}

/// A list of distinct values.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(from = "(Vec<String>, bool)", into = "(Vec<String>, bool)")]
pub struct Choices {
    values: Vec<String>,
    is_ordinal: bool,
    has_words: bool,
    by_text: HashMap<String, usize>,
    by_number: HashMap<u64, usize>,
}

/// An interval, with both ends included.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Range {
    /// The lower and the upper end, which may depend on other parameters.
    pub bounds: [Rule; 2],
    /// Whether only whole numbers count.
    pub is_integer: bool,
    /// Whether the logarithm is sampled evenly.
    pub is_log: bool,
    /// The decimal places of sampled reals. `None` gives six significant digits.
    pub digits: Option<u32>,
}

/// What a parameter may be, given the values of those that it depends on.
#[derive(Clone, Copy, Debug)]
pub(super) enum Options<'a> {
    Inactive,
    Listed(&'a Choices),
    Between(&'a Range, f64, f64),
    /// Dependent bounds that leave no value.
    Impossible,
}

impl Parameter {
    /// Makes a parameter with no default and no condition.
    pub fn new(name: impl Into<String>, domain: Domain) -> Parameter {
        Parameter { name: name.into(), switch: None, domain, default: None, conditions: Vec::new() }
    }

    /// Makes a parameter that takes one of `values`, whose order means nothing.
    pub fn categorical(name: &str, values: impl IntoIterator<Item = impl ToString>) -> Parameter {
        Parameter::new(name, Domain::Choices(Choices::of(values, false)))
    }

    /// Makes a parameter that takes one of `values`, of which neighbours behave alike.
    pub fn ordinal(name: &str, values: impl IntoIterator<Item = impl ToString>) -> Parameter {
        Parameter::new(name, Domain::Choices(Choices::of(values, true)))
    }

    /// Makes a parameter that takes a whole number from `low` to `high`.
    pub fn integer(name: &str, low: i64, high: i64) -> Parameter {
        Parameter::new(name, Domain::Range(Range::new(low as f64, high as f64, true, false)))
    }

    /// Makes a parameter that takes a real number from `low` to `high`.
    pub fn real(name: &str, low: f64, high: f64) -> Parameter {
        Parameter::new(name, Domain::Range(Range::new(low, high, false, false)))
    }

    /// Has a range sampled evenly in the logarithm. It has no effect on listed values.
    pub fn on_log_scale(mut self) -> Parameter {
        if let Domain::Range(range) = &mut self.domain {
            range.is_log = true;
        }
        self
    }

    /// Sets the default.
    pub fn with_default(self, value: impl ToString) -> Parameter {
        Parameter { default: Some(value.to_string()), ..self }
    }

    /// Adds a condition that must hold for the parameter to be active.
    pub fn when(mut self, condition: Rule) -> Parameter {
        self.conditions.push(condition);
        self
    }

    /// Returns `value` as the solver would get it, if the list or the fixed bounds allow it.
    pub fn spelling(&self, value: &str) -> Option<String> {
        self.domain.options(&[]).find(value)?.spelling()
    }

    /// The position of `value` in the list, or its number. Dependent bounds are not checked.
    pub(crate) fn number_of(&self, value: &str) -> Option<f64> {
        match &self.domain {
            Domain::Range(range) if range.bounds.iter().any(Rule::is_dependent) => {
                number::parse(value)
            }
            domain => domain.options(&[]).find(value)?.coordinate(),
        }
    }

    /// Returns the listed values of a categorical or ordinal parameter.
    pub fn choices(&self) -> Option<&Choices> {
        match &self.domain {
            Domain::Choices(choices) => Some(choices),
            Domain::Range(_) => None,
        }
    }

    /// Its conditions and bounds.
    pub(super) fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let bounds = match &self.domain {
            Domain::Choices(_) => &[],
            Domain::Range(range) => &range.bounds[..],
        };
        self.conditions.iter().chain(bounds).map(|rule| &rule.expr)
    }

    pub(super) fn options(&self, values: &[Value]) -> Options<'_> {
        if !self.conditions.iter().all(|rule| rule.expr.holds(values)) {
            return Options::Inactive;
        }
        self.domain.options(values)
    }
}

impl Domain {
    pub(super) fn options(&self, values: &[Value]) -> Options<'_> {
        match self {
            Domain::Choices(choices) => Options::Listed(choices),
            Domain::Range(range) => range.options(values),
        }
    }
}

impl From<(Vec<String>, bool)> for Choices {
    fn from((values, is_ordinal): (Vec<String>, bool)) -> Choices {
        Choices::of(values, is_ordinal)
    }
}

impl From<Choices> for (Vec<String>, bool) {
    fn from(choices: Choices) -> Self {
        (choices.values, choices.is_ordinal)
    }
}

impl Choices {
    /// Makes an empty list.
    pub fn new(is_ordinal: bool) -> Choices {
        Choices { is_ordinal, ..Choices::default() }
    }

    fn of(values: impl IntoIterator<Item = impl ToString>, is_ordinal: bool) -> Choices {
        let mut choices = Choices::new(is_ordinal);
        values.into_iter().for_each(|value| _ = choices.insert(&value.to_string()));
        choices
    }

    /// The values, in order.
    pub fn values(&self) -> &[String] {
        &self.values
    }

    /// Whether the order means something.
    pub fn is_ordinal(&self) -> bool {
        self.is_ordinal
    }

    /// Adds a value, unless it is there already.
    pub fn insert(&mut self, value: &str) -> bool {
        if self.contains(value) {
            return false;
        }
        let position = self.values.len();
        match number::parse(value) {
            Some(number) => _ = self.by_number.entry(number.to_bits()).or_insert(position),
            None => self.has_words = true,
        }
        self.by_text.insert(value.to_owned(), position);
        self.values.push(value.to_owned());
        true
    }

    /// Whether a value has this spelling.
    pub fn contains(&self, value: &str) -> bool {
        self.by_text.contains_key(value)
    }

    /// The position of the value with this spelling, or else of an equal number.
    pub fn position(&self, value: &str) -> Option<usize> {
        let equal_number = || self.by_number.get(&number::parse(value)?.to_bits());
        self.by_text.get(value).or_else(equal_number).copied()
    }

    pub(super) fn value(&self, position: usize) -> Value<'_> {
        Value::Choice(&self.values[position], position)
    }

    /// Whether every value spells a number.
    pub fn are_numbers(&self) -> bool {
        !self.has_words
    }
}

impl Range {
    /// Makes a range with fixed bounds.
    pub fn new(low: f64, high: f64, is_integer: bool, is_log: bool) -> Range {
        Range { bounds: [low, high].map(Rule::fixed), is_integer, is_log, digits: None }
    }

    /// Returns the reason why the bounds are invalid, if they are.
    pub fn fault(&self) -> Option<&'static str> {
        let is_dependent = self.bounds.iter().any(Rule::is_dependent);
        match self.bounds.each_ref().map(Rule::number) {
            _ if is_dependent => self.is_log.then_some("a log scale needs fixed bounds"),
            [Some(low), Some(high)] => self.check(low, high).err(),
            _ => Some("the bounds must be numbers"),
        }
    }

    /// `number` with as few digits as keep it to about `precision`, and no more than are allowed.
    pub(crate) fn rounded(&self, number: f64, precision: f64) -> f64 {
        let most =
            if self.is_integer { 0 } else { self.digits.map_or(i32::MAX, |digits| digits as i32) };
        number::round(number, (-precision.log10().floor() as i32).min(most))
    }

    fn check(&self, low: f64, high: f64) -> Result<(), &'static str> {
        if low > high {
            Err("the lower bound is above the upper one")
        } else if self.is_log && low <= 0.0 {
            Err("a log scale needs bounds above zero")
        } else if self.is_integer && (low.fract() != 0.0 || high.fract() != 0.0) {
            Err("an integer's bounds must be whole numbers")
        } else if self.is_integer && low.abs().max(high.abs()) > number::MAX_WHOLE {
            Err("an integer's bounds are over the limit of 9e15")
        } else if !(high - low).is_finite() {
            Err("the range is too wide")
        } else {
            Ok(())
        }
    }

    pub(super) fn options(&self, values: &[Value]) -> Options<'_> {
        let end = |bound: &Rule| {
            let number = bound.expr.evaluate(values).number()?;
            Some(0.0 + if self.is_integer { number.trunc() } else { number })
        };
        let reads_inactive = |bound: &Rule| {
            bound.expr.parameters().iter().any(|&index| values.get(index) == Some(&Value::Missing))
        };
        match self.bounds.each_ref().map(end) {
            [Some(low), Some(high)] if self.check(low, high).is_ok() => {
                Options::Between(self, low, high)
            }
            _ if self.bounds.iter().any(reads_inactive) => Options::Inactive,
            _ => Options::Impossible,
        }
    }
}

impl<'a> Options<'a> {
    /// The value that `text` names, if it is one of these.
    pub(super) fn find(self, text: &str) -> Option<Value<'a>> {
        match self {
            Options::Inactive | Options::Impossible => None,
            Options::Listed(choices) => choices.position(text).map(|found| choices.value(found)),
            Options::Between(range, low, high) => number::parse(text)
                .filter(|number| (low..=high).contains(number))
                .filter(|number| !range.is_integer || number.fract() == 0.0)
                .map(Value::Number),
        }
    }

    /// The value whose [`Value::coordinate`] is nearest to `number`.
    pub(super) fn nearest(self, number: f64) -> Value<'a> {
        match self {
            Options::Inactive | Options::Impossible => Value::Missing,
            Options::Listed(choices) => {
                choices.value((number as usize).min(choices.values.len() - 1))
            }
            Options::Between(range, low, high) => Value::Number(
                if range.is_integer { number.round() } else { number }.clamp(low, high),
            ),
        }
    }

    /// The number of cases to try, being inactive included. `None` for a stretch of reals.
    pub(super) fn count(self) -> Option<u64> {
        match self {
            Options::Impossible => Some(0),
            Options::Inactive => Some(1),
            Options::Listed(choices) => Some(choices.values.len() as u64),
            Options::Between(range, low, high) => {
                (range.is_integer || low == high).then(|| (high as i64 - low as i64) as u64 + 1)
            }
        }
    }

    /// The case with this number, which is below [`Options::count`].
    pub(super) fn case(self, number: u64) -> Value<'a> {
        match self {
            Options::Inactive | Options::Impossible => Value::Missing,
            Options::Listed(choices) => choices.value(number as usize),
            Options::Between(_, low, high) => Value::Number(high.min(low + number as f64)),
        }
    }
}
