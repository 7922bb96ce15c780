//! The arithmetic that expressions may use.

use super::number;
use serde::{Deserialize, Serialize};

/// A function of one number. Each behaves as R's function of the same name does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names are those of mathematics")]
pub enum Unary {
    /// The number that a value spells, which is missing if it spells none.
    AsNumber,
    Negate,
    Abs,
    Ceil,
    Floor,
    Trunc,
    Sqrt,
    Cbrt,
    Exp,
    Log2,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
}

impl Unary {
    pub(super) fn apply(self, x: f64) -> f64 {
        match self {
            Unary::AsNumber => x,
            Unary::Negate => -x,
            Unary::Abs => x.abs(),
            Unary::Ceil => x.ceil(),
            Unary::Floor => x.floor(),
            Unary::Trunc => x.trunc(),
            Unary::Sqrt => x.sqrt(),
            Unary::Cbrt => x.cbrt(),
            Unary::Exp => x.exp(),
            Unary::Log2 => x.log2(),
            Unary::Log10 => x.log10(),
            Unary::Sin => x.sin(),
            Unary::Cos => x.cos(),
            Unary::Tan => x.tan(),
            Unary::Asin => x.asin(),
            Unary::Acos => x.acos(),
            Unary::Atan => x.atan(),
            Unary::Sinh => x.sinh(),
            Unary::Cosh => x.cosh(),
            Unary::Tanh => x.tanh(),
        }
    }
}

/// A function of two numbers, a and b.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Binary {
    /// a + b.
    Add,
    /// a − b.
    Subtract,
    /// a · b.
    Multiply,
    /// a / b.
    Divide,
    /// a to the power b.
    Power,
    /// a / b, rounded down.
    Quotient,
    /// The remainder with the sign of b.
    Modulo,
    /// The remainder with the sign of a.
    Remainder,
    /// The smaller.
    Min,
    /// The larger.
    Max,
    /// a, rounded to b decimal places.
    Round,
    /// The logarithm of a to the base b.
    Log,
}

impl Binary {
    /// Computes the function's value for `a` and `b`.
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Binary::Add => a + b,
            Binary::Subtract => a - b,
            Binary::Multiply => a * b,
            Binary::Divide => a / b,
            Binary::Power => a.powf(b),
            Binary::Quotient => (a / b).floor(),
            Binary::Modulo => a - (a / b).floor() * b,
            Binary::Remainder => a % b,
            Binary::Min => a.min(b),
            Binary::Max => a.max(b),
            Binary::Round => number::round(a, b as i32),
            Binary::Log => a.log(b),
        }
    }
}
