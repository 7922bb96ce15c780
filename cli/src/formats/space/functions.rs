//! The operators and functions that expressions may use.

use super::expr::Comparison;
use super::number;
use super::source::Dialect;
use std::convert::identity;

/// How tightly each kind of operator binds. These are R's levels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Loosest,
    Or,
    And,
    Not,
    Compare,
    Sum,
    Product,
    Percent,
    Sign,
    Power,
}

#[derive(Clone, Copy)]
pub(super) enum Operator {
    Or,
    And,
    In,
    Compare(Comparison),
    Arithmetic(fn(f64, f64) -> f64),
}

/// The binary operator that `text` starts with, its level, and the text after it.
pub(super) fn strip_operator(text: &str, dialect: Dialect) -> Option<(Operator, Level, &str)> {
    use Operator::{And, Arithmetic, In, Or};
    const OPERATORS: [(&str, Operator, Level); 13] = [
        ("||", Or, Level::Or),
        ("|", Or, Level::Or),
        ("&&", And, Level::And),
        ("&", And, Level::And),
        ("+", Arithmetic(|a, b| a + b), Level::Sum),
        ("-", Arithmetic(|a, b| a - b), Level::Sum),
        ("**", Arithmetic(f64::powf), Level::Power),
        ("^", Arithmetic(f64::powf), Level::Power),
        ("*", Arithmetic(|a, b| a * b), Level::Product),
        ("/", Arithmetic(|a, b| a / b), Level::Product),
        ("%in%", In, Level::Percent),
        ("%/%", Arithmetic(|a, b| (a / b).floor()), Level::Percent),
        ("%%", Arithmetic(|a, b| a - (a / b).floor() * b), Level::Percent),
    ];
    match (Comparison::strip(text), text.strip_prefix('%')) {
        // R reads `a<-1` as an assignment.
        _ if dialect == Dialect::Irace && text.starts_with("<-") => None,
        (Some((comparison, rest)), _) => {
            Some((Operator::Compare(comparison), Level::Compare, rest))
        }
        (_, Some(rest)) if dialect == Dialect::Pcs => {
            Some((Arithmetic(|a, b| a % b), Level::Product, rest))
        }
        _ => OPERATORS.into_iter().find_map(|(symbol, operator, level)| {
            Some((operator, level, text.strip_prefix(symbol)?))
        }),
    }
}

#[derive(Clone, Copy)]
pub(super) enum Function {
    /// Of one number.
    Unary(fn(f64) -> f64),
    /// Of one value, which is missing in the result if it is not a number.
    Conversion(fn(f64) -> f64),
    /// Of two numbers, or of one with this as the second.
    Optional(fn(f64, f64) -> f64, f64),
    /// Of any number of numbers.
    Fold(fn(f64, f64) -> f64),
    IsMissing,
}

pub(super) fn function(name: &str) -> Option<Function> {
    use Function::{Conversion, Fold, IsMissing, Optional, Unary};
    Some(match name {
        "as.numeric" | "as.double" => Conversion(identity),
        "as.integer" => Conversion(f64::trunc),
        "is.na" => IsMissing,
        "min" => Fold(f64::min),
        "max" => Fold(f64::max),
        "round" => Optional(|x, places| number::round(x, places as i32), 0.0),
        "log" => Optional(f64::log, std::f64::consts::E),
        "abs" => Unary(f64::abs),
        "ceil" | "ceiling" => Unary(f64::ceil),
        "floor" => Unary(f64::floor),
        "trunc" => Unary(f64::trunc),
        "sqrt" => Unary(f64::sqrt),
        "cbrt" => Unary(f64::cbrt),
        "exp" => Unary(f64::exp),
        "log2" => Unary(f64::log2),
        "log10" => Unary(f64::log10),
        "sin" => Unary(f64::sin),
        "cos" => Unary(f64::cos),
        "tan" => Unary(f64::tan),
        "asin" => Unary(f64::asin),
        "acos" => Unary(f64::acos),
        "atan" => Unary(f64::atan),
        "sinh" => Unary(f64::sinh),
        "cosh" => Unary(f64::cosh),
        "tanh" => Unary(f64::tanh),
        _ => return None,
    })
}
