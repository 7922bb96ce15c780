//! Conditions, forbidden clauses and dependent bounds, evaluated by R's rules.
//!
//! An inactive parameter is [`Value::Missing`], which spreads as R's `NA` does. Only a result that
//! is true counts. PCS has no negation, so there a test on an inactive parameter is simply false.

use super::number;
use std::borrow::Cow;
use std::cmp::Ordering;

/// What a parameter or an expression comes to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Value<'a> {
    Missing,
    Bool(bool),
    Number(f64),
    Text(&'a str),
    /// One of a parameter's listed values, and its position in the list.
    Choice(&'a str, usize),
}

impl<'a> Value<'a> {
    pub(super) fn number(self) -> Option<f64> {
        match self {
            Value::Missing => None,
            Value::Bool(truth) => Some(f64::from(truth)),
            Value::Number(number) => Some(number).filter(|number| !number.is_nan()),
            Value::Text(text) | Value::Choice(text, _) => number::parse(text),
        }
    }

    fn truth(self) -> Option<bool> {
        self.number().map(|number| number != 0.0)
    }

    /// As R would compare it with a string.
    pub(super) fn text(self) -> Option<Cow<'a, str>> {
        match self {
            Value::Missing => None,
            Value::Bool(truth) => Some(if truth { "TRUE" } else { "FALSE" }.into()),
            Value::Number(_) => self.number().map(|number| number::as_r_text(number).into()),
            Value::Text(text) | Value::Choice(text, _) => Some(text.into()),
        }
    }

    fn order(self, other: Value<'a>) -> Option<Ordering> {
        let is_text = |value| matches!(value, Value::Text(_) | Value::Choice(..));
        if is_text(self) || is_text(other) {
            Some(self.text()?.cmp(&other.text()?))
        } else {
            self.number()?.partial_cmp(&other.number()?)
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Comparison {
    Equal,
    Unequal,
    AtMost,
    AtLeast,
    Less,
    Greater,
}

impl Comparison {
    /// The comparison that `text` starts with, and the text after it.
    pub(super) fn strip(text: &str) -> Option<(Comparison, &str)> {
        use Comparison::*;
        [
            ("==", Equal),
            ("!=", Unequal),
            ("<=", AtMost),
            (">=", AtLeast),
            ("<", Less),
            (">", Greater),
        ]
        .into_iter()
        .find_map(|(symbol, comparison)| Some((comparison, text.strip_prefix(symbol)?)))
    }

    pub(super) fn needs_order(self) -> bool {
        !matches!(self, Comparison::Equal | Comparison::Unequal)
    }

    fn holds(self, order: Ordering) -> bool {
        match self {
            Comparison::Equal => order.is_eq(),
            Comparison::Unequal => order.is_ne(),
            Comparison::AtMost => order.is_le(),
            Comparison::AtLeast => order.is_ge(),
            Comparison::Less => order.is_lt(),
            Comparison::Greater => order.is_gt(),
        }
    }
}

#[derive(Clone, Debug)]
pub(super) enum Expr {
    Constant(Value<'static>),
    Text(String),
    /// The value of the parameter with this index.
    Parameter(usize),
    /// The position of that value in the parameter's list.
    Position(usize),
    Unary(fn(f64) -> f64, Box<Expr>),
    Binary(fn(f64, f64) -> f64, Box<[Expr; 2]>),
    Compare(Comparison, Box<[Expr; 2]>),
    /// R's `%in%`, which is never missing.
    In(Box<Expr>, Vec<Expr>),
    /// The whole numbers from one to the other, as members of [`Expr::In`].
    Sequence(f64, f64),
    IsMissing(Box<Expr>),
    Not(Box<Expr>),
    All(Vec<Expr>),
    Any(Vec<Expr>),
}

impl Expr {
    pub(super) fn number(number: f64) -> Expr {
        Expr::Constant(Value::Number(number))
    }

    pub(super) fn compare(comparison: Comparison, left: Expr, right: Expr) -> Expr {
        Expr::Compare(comparison, Box::new([left, right]))
    }

    /// Whether this is true when the parameters have these `values`.
    pub(super) fn holds(&self, values: &[Value]) -> bool {
        self.evaluate(values).truth() == Some(true)
    }

    pub(super) fn evaluate<'a>(&'a self, values: &[Value<'a>]) -> Value<'a> {
        self.known_value(values).unwrap_or(Value::Missing)
    }

    fn known_value<'a>(&'a self, values: &[Value<'a>]) -> Option<Value<'a>> {
        let of = |expr: &'a Expr| expr.evaluate(values);
        Some(match self {
            Expr::Constant(value) => *value,
            Expr::Text(text) => Value::Text(text),
            Expr::Parameter(index) => *values.get(*index)?,
            Expr::Position(index) => match values.get(*index)? {
                Value::Choice(_, position) => Value::Number(*position as f64),
                _ => return None,
            },
            Expr::Unary(function, argument) => Value::Number(function(of(argument).number()?)),
            Expr::Binary(function, pair) => {
                Value::Number(function(of(&pair[0]).number()?, of(&pair[1]).number()?))
            }
            Expr::Compare(comparison, pair) => {
                Value::Bool(comparison.holds(of(&pair[0]).order(of(&pair[1]))?))
            }
            Expr::In(sought, members) => {
                let sought = of(sought);
                let equals =
                    |other| other == sought || sought.order(other) == Some(Ordering::Equal);
                Value::Bool(members.iter().any(|member| match (member, sought.number()) {
                    (Expr::Sequence(low, high), Some(number)) => {
                        equals(Value::Number(number.round().clamp(*low, *high)))
                    }
                    (Expr::Sequence(..), None) => false,
                    _ => equals(of(member)),
                }))
            }
            Expr::Sequence(..) => return None,
            Expr::IsMissing(inner) => Value::Bool(of(inner).text().is_none()),
            Expr::Not(inner) => Value::Bool(!of(inner).truth()?),
            Expr::All(parts) => Value::Bool(decide(parts.iter().map(of), false)?),
            Expr::Any(parts) => Value::Bool(decide(parts.iter().map(of), true)?),
        })
    }

    fn children(&self) -> impl Iterator<Item = &Expr> {
        let (first, rest): (Option<&Expr>, &[Expr]) = match self {
            Expr::Constant(_)
            | Expr::Text(_)
            | Expr::Parameter(_)
            | Expr::Position(_)
            | Expr::Sequence(..) => (None, &[]),
            Expr::Unary(_, inner) | Expr::IsMissing(inner) | Expr::Not(inner) => (Some(inner), &[]),
            Expr::Binary(_, pair) | Expr::Compare(_, pair) => (None, &pair[..]),
            Expr::In(sought, members) => (Some(sought), members),
            Expr::All(parts) | Expr::Any(parts) => (None, parts),
        };
        first.into_iter().chain(rest)
    }

    /// The number of nodes, which is about the work of one evaluation.
    pub(super) fn size(&self) -> usize {
        1 + self.children().map(Expr::size).sum::<usize>()
    }

    /// The indices of the parameters that this reads, with repeats.
    pub(super) fn parameters(&self) -> Vec<usize> {
        match self {
            Expr::Parameter(index) | Expr::Position(index) => vec![*index],
            _ => self.children().flat_map(Expr::parameters).collect(),
        }
    }
}

/// Three-valued "and" or "or": one `decisive` part settles it, even beside a missing one.
fn decide<'a>(parts: impl Iterator<Item = Value<'a>>, decisive: bool) -> Option<bool> {
    let mut otherwise = Some(!decisive);
    for part in parts {
        match part.truth() {
            Some(truth) if truth == decisive => return Some(decisive),
            Some(_) => {}
            None => otherwise = None,
        }
    }
    otherwise
}

/// An expression and the text that it was read from.
#[derive(Clone, Debug)]
pub(super) struct Rule {
    pub(super) expr: Expr,
    pub(super) source: String,
}
