//! The parts of an expression as they are read, and what it means to compare two of them.

use super::source::{Dialect, Draft, unquoted};
use crate::formats::error::{Result, quoted};
use crate::formats::text::Text;
use leaps_engine::space::{Choices, Comparison, Expr, Unary};

/// A piece of an expression.
#[derive(Debug)]
pub(super) struct Operand<'a> {
    /// `None` for a word that names no parameter, which may still be another operand's value.
    pub(super) expr: Option<Expr>,
    pub(super) source: &'a str,
    pub(super) depth: usize,
}

/// The file that an expression stands in, and the parameters that it may name.
pub(super) struct Scope<'a, 't> {
    pub(super) text: &'a Text,
    pub(super) draft: &'a mut Draft<'t>,
}

impl Scope<'_, '_> {
    pub(super) fn value(&self, operand: Operand) -> Result<Expr> {
        operand.expr.ok_or_else(|| self.draft.unknown(self.text, operand.source))
    }

    /// An operand of arithmetic or logic.
    pub(super) fn number(&self, operand: Operand) -> Result<Expr> {
        let has_words = self.choices(&operand).is_some_and(|(_, choices)| !choices.are_numbers());
        if has_words || matches!(operand.expr, Some(Expr::Text(_))) {
            let cause = format!("{} is text, so it can only be compared", quoted(operand.source));
            return Err(self.text.error_at(operand.source, cause));
        }
        self.value(operand)
    }

    pub(super) fn compare(
        &mut self,
        comparison: Comparison,
        left: Operand,
        right: Operand,
    ) -> Result<Expr> {
        let is_swapped = self.choices(&left).is_none() && self.choices(&right).is_some();
        let (subject, other) = if is_swapped { (right, left) } else { (left, right) };
        let (subject, other) = match self.draft.dialect {
            Dialect::Pcs | Dialect::ConfigSpace => self.pcs_sides(comparison, subject, other)?,
            Dialect::Irace => {
                if comparison.needs_order() && self.choices(&subject).is_some() {
                    let cause = "as in irace, this compares text, in which \"10\" is below \"9\"; \
                                 as.numeric() compares numbers";
                    self.draft.warnings.add(self.text, subject.source, cause);
                }
                let other = self.r_counterpart(&subject, other, !comparison.needs_order())?;
                (self.value(subject)?, other)
            }
        };
        let (left, right) = if is_swapped { (other, subject) } else { (subject, other) };
        Ok(Expr::compare(comparison, left, right))
    }

    /// What R compares `subject` with. Warns if that must equal one of its values, and cannot.
    pub(super) fn r_counterpart(
        &mut self,
        subject: &Operand,
        other: Operand,
        must_equal: bool,
    ) -> Result<Expr> {
        let Some((_, choices)) = self.choices(subject) else { return self.value(other) };
        let source = other.source;
        if other.expr.is_none() && choices.contains(source) {
            let cause = format!("read {} as a value; irace wants it in quotes", quoted(source));
            self.draft.warnings.add(self.text, source, cause);
            return Ok(Expr::Text(source.to_owned()));
        }
        let expr = self.value(other)?;
        let Some(text) = expr.literal_text() else { return Ok(expr) };
        if must_equal && !choices.contains(&text) {
            let advice = match choices.position(&text) {
                Some(same) => format!("; R compares text, so write \"{}\"", choices.values()[same]),
                None => String::new(),
            };
            let cause = format!("{} is never {}{advice}", quoted(subject.source), quoted(&text));
            self.draft.warnings.add(self.text, source, cause);
        }
        Ok(Expr::Text(text))
    }

    /// In PCS a listed value compares by its position, and anything else as a number if it can.
    fn pcs_sides(
        &mut self,
        comparison: Comparison,
        subject: Operand,
        other: Operand,
    ) -> Result<(Expr, Expr)> {
        let as_number = |expr| Expr::Unary(Unary::AsNumber, Box::new(expr));
        let Some((index, choices)) = self.choices(&subject) else {
            return Ok((self.number(subject)?, self.number(other)?));
        };
        let by_position = choices.is_ordinal() || !comparison.needs_order();
        if by_position && let Some(position) = choices.position(unquoted(other.source)) {
            return Ok((Expr::Position(index), Expr::Number(position as f64)));
        }
        if let Some((peer, theirs)) = self.choices(&other) {
            if choices.is_ordinal() && choices.values() == theirs.values() {
                return Ok((Expr::Position(index), Expr::Position(peer)));
            } else if !(comparison.needs_order() || choices.are_numbers() && theirs.are_numbers()) {
                return Ok((Expr::Parameter(index), Expr::Parameter(peer)));
            }
        }
        match other.expr {
            None | Some(Expr::Text(_)) if by_position => {
                let value = unquoted(other.source);
                return Err(self.text.error_at(value, self.draft.not_a_value(index, value)));
            }
            Some(Expr::Number(_)) if !comparison.needs_order() => self.never(index, other.source),
            _ => {}
        }
        Ok((as_number(self.number(subject)?), as_number(self.number(other)?)))
    }

    /// A test of a PCS condition or classic clause: a parameter against one of its values.
    pub(super) fn pcs_test(&mut self, index: usize, how: Comparison, value: &str) -> Result<Expr> {
        let test = self.draft.test(index, how, value);
        let test = test.map_err(|cause| self.text.error_at(value, cause))?;
        let parameter = &self.draft.parameters[index];
        let is_outside = parameter.choices().is_none() && parameter.spelling(value).is_none();
        if is_outside && !how.needs_order() {
            self.never(index, value);
        }
        Ok(test)
    }

    fn never(&mut self, index: usize, value: &str) {
        let name = quoted(&self.draft.parameters[index].name);
        self.draft.warnings.add(self.text, value, format!("{name} is never {}", quoted(value)));
    }

    /// The parameter's index and values, if the operand is one that lists its values.
    fn choices(&self, operand: &Operand) -> Option<(usize, &Choices)> {
        match operand.expr {
            Some(Expr::Parameter(index)) => Some((index, self.draft.parameters[index].choices()?)),
            _ => None,
        }
    }
}
