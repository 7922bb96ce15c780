//! A condition, a forbidden clause or a bound, with the text that shows it to a person.

use super::expr::Expr;
use serde::{Deserialize, Serialize};

/// A condition, forbidden clause or bound: an expression, with the text that messages show for it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rule {
    pub(super) expr: Expr,
    source: String,
}

impl Rule {
    /// Makes a rule from `expr`, which messages show as `source`.
    pub fn new(expr: Expr, source: impl Into<String>) -> Rule {
        Rule { expr, source: source.into() }
    }

    /// Makes a rule that holds when the parameter `name` is active and has one of `values`.
    pub fn is(name: &str, values: impl IntoIterator<Item = impl ToString>) -> Rule {
        let values: Vec<String> = values.into_iter().map(|value| value.to_string()).collect();
        let source = format!("{name} in {{{}}}", values.join(", "));
        Rule::new(Expr::OneOf(name.to_owned(), values), source)
    }

    /// Makes a rule that holds when both this rule and `other` do.
    pub fn and(self, other: Rule) -> Rule {
        let source = format!("{} && {}", self.source, other.source);
        Rule::new(Expr::All(vec![self.expr, other.expr]), source)
    }

    /// Makes a bound that is always `number`.
    pub fn fixed(number: f64) -> Rule {
        Rule::new(Expr::Number(number), number.to_string())
    }

    /// Returns the rule's value, unless that depends on a parameter or is not a number.
    pub fn number(&self) -> Option<f64> {
        self.expr.evaluate(&[]).number()
    }

    /// Whether the rule depends on any parameter.
    pub fn is_dependent(&self) -> bool {
        !self.expr.parameters().is_empty()
    }

    /// Returns the text that messages show for the rule.
    pub fn as_str(&self) -> &str {
        &self.source
    }
}
