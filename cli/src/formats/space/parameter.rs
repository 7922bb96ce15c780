//! One parameter, and the values that it may take once its parents have theirs.

use super::expr::{Expr, Rule, Value};
use super::number;
use std::collections::HashMap;

/// One setting of the solver that may be tuned.
#[derive(Debug)]
pub(crate) struct Parameter {
    /// Its name.
    pub(crate) name: String,
    /// The text that irace puts in front of the value.
    pub(crate) switch: Option<String>,
    /// Its values.
    pub(crate) domain: Domain,
    /// Its default, spelled as the solver gets it.
    pub(crate) default: Option<String>,
    /// It is active when all of these hold.
    pub(super) conditions: Vec<Rule>,
    /// Where the file last says what it depends on.
    pub(super) offset: usize,
}

/// The values of a parameter.
#[derive(Debug)]
pub(crate) enum Domain {
    /// Categorical or ordinal.
    Choices(Choices),
    /// Integer or real.
    Range(Range),
}

/// A list of values.
#[derive(Debug, Default)]
pub(crate) struct Choices {
    /// The values, in file order.
    pub(crate) values: Vec<String>,
    /// Whether the order means something.
    pub(crate) is_ordinal: bool,
    has_words: bool,
    by_text: HashMap<String, usize>,
    by_number: HashMap<u64, usize>,
}

/// An interval, with both ends included.
#[derive(Debug)]
pub(crate) struct Range {
    /// The lower and the upper end.
    pub(crate) bounds: [Bound; 2],
    /// Whether only whole numbers count.
    pub(crate) is_integer: bool,
    /// Whether the logarithm is sampled evenly.
    pub(crate) is_log: bool,
    /// The decimal places of sampled reals.
    pub(super) digits: Option<u32>,
}

/// One end of a range: a number, or an expression over other parameters.
#[derive(Debug)]
pub(crate) struct Bound(pub(super) Rule);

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
    pub(super) fn new(name: &str, domain: Domain, offset: usize) -> Parameter {
        let name = name.to_owned();
        Parameter { name, switch: None, domain, default: None, conditions: Vec::new(), offset }
    }

    /// The conditions as written. It is active when all of them hold.
    pub(crate) fn conditions(&self) -> impl Iterator<Item = &str> {
        self.conditions.iter().map(|rule| rule.source.as_str())
    }

    pub(super) fn choices(&self) -> Option<&Choices> {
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
        self.conditions.iter().chain(bounds.iter().map(|bound| &bound.0)).map(|rule| &rule.expr)
    }

    pub(super) fn options(&self, values: &[Value]) -> Options<'_> {
        if !self.conditions.iter().all(|rule| rule.expr.holds(values)) {
            return Options::Inactive;
        }
        match &self.domain {
            Domain::Choices(choices) => Options::Listed(choices),
            Domain::Range(range) => range.options(values),
        }
    }
}

impl Choices {
    pub(super) fn new(is_ordinal: bool) -> Choices {
        Choices { is_ordinal, ..Choices::default() }
    }

    /// Adds a value, unless it is there already.
    pub(super) fn insert(&mut self, value: &str) -> bool {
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

    pub(super) fn contains(&self, value: &str) -> bool {
        self.by_text.contains_key(value)
    }

    /// The position of the value with this spelling, or else of an equal number.
    pub(super) fn position(&self, value: &str) -> Option<usize> {
        let equal_number = || self.by_number.get(&number::parse(value)?.to_bits());
        self.by_text.get(value).or_else(equal_number).copied()
    }

    pub(super) fn value(&self, position: usize) -> Value<'_> {
        Value::Choice(&self.values[position], position)
    }

    pub(super) fn are_numbers(&self) -> bool {
        !self.has_words
    }
}

impl Range {
    /// Why these fixed bounds will not do.
    pub(super) fn check(&self, low: f64, high: f64) -> Result<(), &'static str> {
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
        let end = |bound: &Bound| {
            let number = bound.0.expr.evaluate(values).number()?;
            Some(0.0 + if self.is_integer { number.trunc() } else { number })
        };
        let reads_inactive = |bound: &Bound| {
            bound
                .0
                .expr
                .parameters()
                .iter()
                .any(|&index| values.get(index) == Some(&Value::Missing))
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

impl Bound {
    pub(super) fn fixed(number: f64) -> Bound {
        Bound(Rule { expr: Expr::number(number), source: number.to_string() })
    }

    /// The number, unless it depends on other parameters.
    pub(crate) fn number(&self) -> Option<f64> {
        self.0.expr.evaluate(&[]).number()
    }

    /// The number or the expression, as text.
    pub(crate) fn as_str(&self) -> &str {
        &self.0.source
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
