//! The operators and functions that expressions may use.

use super::source::Dialect;
use leaps_engine::space::{Binary, Comparison, Unary};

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
    Arithmetic(Binary),
}

/// The comparison that `text` starts with, and the text after it.
pub(super) fn strip_comparison(text: &str) -> Option<(Comparison, &str)> {
    use Comparison::*;
    [("==", Equal), ("!=", Unequal), ("<=", AtMost), (">=", AtLeast), ("<", Less), (">", Greater)]
        .into_iter()
        .find_map(|(symbol, comparison)| Some((comparison, text.strip_prefix(symbol)?)))
}

/// The binary operator that `text` starts with, its level, and the text after it.
pub(super) fn strip_operator(text: &str, dialect: Dialect) -> Option<(Operator, Level, &str)> {
    use Operator::{And, Arithmetic, In, Or};
    const OPERATORS: [(&str, Operator, Level); 13] = [
        ("||", Or, Level::Or),
        ("|", Or, Level::Or),
        ("&&", And, Level::And),
        ("&", And, Level::And),
        ("+", Arithmetic(Binary::Add), Level::Sum),
        ("-", Arithmetic(Binary::Subtract), Level::Sum),
        ("**", Arithmetic(Binary::Power), Level::Power),
        ("^", Arithmetic(Binary::Power), Level::Power),
        ("*", Arithmetic(Binary::Multiply), Level::Product),
        ("/", Arithmetic(Binary::Divide), Level::Product),
        ("%in%", In, Level::Percent),
        ("%/%", Arithmetic(Binary::Quotient), Level::Percent),
        ("%%", Arithmetic(Binary::Modulo), Level::Percent),
    ];
    // R reads `a<-1` as an assignment.
    if dialect == Dialect::Irace && text.starts_with("<-") {
        return None;
    } else if let Some((comparison, rest)) = strip_comparison(text) {
        return Some((Operator::Compare(comparison), Level::Compare, rest));
    } else if dialect == Dialect::Pcs && text.starts_with('%') {
        return Some((Arithmetic(Binary::Remainder), Level::Product, &text[1..]));
    }
    let strip = |(symbol, operator, level)| Some((operator, level, text.strip_prefix(symbol)?));
    OPERATORS.into_iter().find_map(strip)
}

#[derive(Clone, Copy)]
pub(super) enum Function {
    /// Of one number.
    Plain(Unary),
    /// Of one value, which is missing in the result if it is not a number.
    Conversion(Unary),
    /// Of two numbers, or of one with this as the second.
    Optional(Binary, f64),
    /// Of any number of numbers.
    Fold(Binary),
    IsMissing,
}

pub(super) fn function(name: &str) -> Option<Function> {
    use Function::{Conversion, Fold, IsMissing, Optional, Plain};
    Some(match name {
        "as.numeric" | "as.double" => Conversion(Unary::AsNumber),
        "as.integer" => Conversion(Unary::Trunc),
        "is.na" => IsMissing,
        "min" => Fold(Binary::Min),
        "max" => Fold(Binary::Max),
        "round" => Optional(Binary::Round, 0.0),
        "log" => Optional(Binary::Log, std::f64::consts::E),
        "abs" => Plain(Unary::Abs),
        "ceil" | "ceiling" => Plain(Unary::Ceil),
        "floor" => Plain(Unary::Floor),
        "trunc" => Plain(Unary::Trunc),
        "sqrt" => Plain(Unary::Sqrt),
        "cbrt" => Plain(Unary::Cbrt),
        "exp" => Plain(Unary::Exp),
        "log2" => Plain(Unary::Log2),
        "log10" => Plain(Unary::Log10),
        "sin" => Plain(Unary::Sin),
        "cos" => Plain(Unary::Cos),
        "tan" => Plain(Unary::Tan),
        "asin" => Plain(Unary::Asin),
        "acos" => Plain(Unary::Acos),
        "atan" => Plain(Unary::Atan),
        "sinh" => Plain(Unary::Sinh),
        "cosh" => Plain(Unary::Cosh),
        "tanh" => Plain(Unary::Tanh),
        _ => return None,
    })
}
