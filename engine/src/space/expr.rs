//! Conditions, forbidden clauses and dependent bounds, evaluated by R's rules.
//!
//! An inactive parameter is missing, which spreads as R's `NA` does. Only a result that is true
//! counts, so without a negation a test on an inactive parameter is simply false.

use super::error::Result;
use super::function::{Binary, Unary};
use super::value::Value;
use serde::{Deserialize, Serialize};
use std::cmp::Ordering;

/// How two values compare: as text if either is text or a listed value, and else as numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Comparison {
    /// `==`
    Equal,
    /// `!=`
    Unequal,
    /// `<=`
    AtMost,
    /// `>=`
    AtLeast,
    /// `<`
    Less,
    /// `>`
    Greater,
}

impl Comparison {
    /// Whether the comparison needs ordered values, as all but `==` and `!=` do.
    pub fn needs_order(self) -> bool {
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

/// An expression over a space's parameters. [`Rule::is`](super::Rule::is) builds the usual ones.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Expr {
    /// No value.
    Missing,
    /// True or false.
    Bool(bool),
    /// A number.
    Number(f64),
    /// Text.
    Text(String),
    /// The value of the parameter with this index.
    Parameter(usize),
    /// The position of a parameter's value in its list of values. The parameter has this index.
    Position(usize),
    /// Whether the parameter with this name has one of these values.
    OneOf(String, Vec<String>),
    /// A function of one number.
    Unary(Unary, Box<Expr>),
    /// A function of two numbers.
    Binary(Binary, Box<[Expr; 2]>),
    /// A comparison.
    Compare(Comparison, Box<[Expr; 2]>),
    /// R's `%in%`, which is never missing.
    In(Box<Expr>, Vec<Expr>),
    /// The whole numbers from the first bound to the second, for use in [`Expr::In`].
    Sequence(f64, f64),
    /// Whether a value is missing.
    IsMissing(Box<Expr>),
    /// The negation of an expression.
    Not(Box<Expr>),
    /// Whether all of these expressions are true.
    All(Vec<Expr>),
    /// Whether any of these expressions is true.
    Any(Vec<Expr>),
}

impl Expr {
    /// Makes the expression that compares `left` with `right`.
    pub fn compare(comparison: Comparison, left: Expr, right: Expr) -> Expr {
        Expr::Compare(comparison, Box::new([left, right]))
    }

    /// If this is a literal, returns the text that is compared with a parameter's listed values.
    pub fn literal_text(&self) -> Option<String> {
        let is_literal = matches!(self, Expr::Bool(_) | Expr::Number(_) | Expr::Text(_));
        if is_literal { self.evaluate(&[]).text().map(String::from) } else { None }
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
            Expr::Missing | Expr::OneOf(..) | Expr::Sequence(..) => return None,
            Expr::Bool(truth) => Value::Bool(*truth),
            Expr::Number(number) => Value::Number(*number),
            Expr::Text(text) => Value::Text(text),
            Expr::Parameter(index) => *values.get(*index)?,
            Expr::Position(index) => match values.get(*index)? {
                Value::Choice(_, position) => Value::Number(*position as f64),
                _ => return None,
            },
            Expr::Unary(function, inner) => Value::Number(function.apply(of(inner).number()?)),
            Expr::Binary(function, pair) => {
                Value::Number(function.apply(of(&pair[0]).number()?, of(&pair[1]).number()?))
            }
            Expr::Compare(how, pair) => Value::Bool(how.holds(of(&pair[0]).order(of(&pair[1]))?)),
            Expr::In(sought, members) => {
                let sought = of(sought);
                let equals =
                    |other| other == sought || sought.order(other) == Some(Ordering::Equal);
                Value::Bool(members.iter().any(|member| match (member, sought.number()) {
                    (Expr::Sequence(low, high), Some(number)) => {
                        equals(Value::Number(number.round().max(*low).min(*high)))
                    }
                    (Expr::Sequence(..), None) => false,
                    _ => equals(of(member)),
                }))
            }
            Expr::IsMissing(inner) => Value::Bool(of(inner).text().is_none()),
            Expr::Not(inner) => Value::Bool(!of(inner).truth()?),
            Expr::All(parts) => Value::Bool(decide(parts.iter().map(of), false)?),
            Expr::Any(parts) => Value::Bool(decide(parts.iter().map(of), true)?),
        })
    }

    fn children(&self) -> impl Iterator<Item = &Expr> {
        let (first, rest): (Option<&Expr>, &[Expr]) = match self {
            Expr::Unary(_, inner) | Expr::IsMissing(inner) | Expr::Not(inner) => (Some(inner), &[]),
            Expr::Binary(_, pair) | Expr::Compare(_, pair) => (None, &pair[..]),
            Expr::In(sought, members) => (Some(sought), members),
            Expr::All(parts) | Expr::Any(parts) => (None, parts),
            _ => (None, &[]),
        };
        first.into_iter().chain(rest)
    }

    /// Replaces each [`Expr::OneOf`] by what `test` makes of its name and values.
    pub(super) fn resolve(&mut self, test: &dyn Fn(&str, &[String]) -> Result<Expr>) -> Result<()> {
        let all = |parts: &mut [Expr]| parts.iter_mut().try_for_each(|part| part.resolve(test));
        match self {
            Expr::OneOf(name, values) => test(name, values).map(|resolved| *self = resolved),
            Expr::Unary(_, inner) | Expr::IsMissing(inner) | Expr::Not(inner) => {
                inner.resolve(test)
            }
            Expr::Binary(_, pair) | Expr::Compare(_, pair) => all(&mut pair[..]),
            Expr::In(sought, members) => sought.resolve(test).and_then(|()| all(members)),
            Expr::All(parts) | Expr::Any(parts) => all(parts),
            _ => Ok(()),
        }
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
