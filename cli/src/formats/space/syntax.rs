//! Reads an expression: irace's subset of R, or the inside of an arithmetic PCS clause.

use super::functions::{Function, Level, Operator, function, strip_comparison, strip_operator};
use super::number;
use super::operand::{Operand, Scope};
use super::source::Dialect;
use crate::formats::error::{InputError, Result, quoted};
use leaps_engine::space::{Expr, Rule, Unary};

/// How deeply an expression may nest.
const MAX_DEPTH: usize = 100;

/// Reads `source`, a slice of the scope's text, as something that is a number or a truth value.
pub(super) fn parse(scope: Scope, source: &str) -> Result<Rule> {
    Ok(Rule::new(expression(scope, source)?, source.trim()))
}

/// The same without its text.
pub(super) fn expression(scope: Scope, source: &str) -> Result<Expr> {
    let mut parser = Parser { scope, rest: source, nesting: 0 };
    let operand = parser.expression(Level::Loosest)?;
    if !parser.peek().is_empty() {
        return Err(parser.unexpected("an operator"));
    }
    parser.scope.number(operand)
}

type Parsed<'s> = Result<Operand<'s>>;

struct Parser<'a, 't, 's> {
    scope: Scope<'a, 't>,
    rest: &'s str,
    nesting: usize,
}

impl<'s> Parser<'_, '_, 's> {
    /// Reads on for as long as the operators bind more tightly than `floor`.
    fn expression(&mut self, floor: Level) -> Parsed<'s> {
        let start = self.peek();
        self.nesting += 1;
        self.check_depth(start, self.nesting)?;
        let mut left = self.prefixed()?;
        while let Some((operator, level, rest)) = strip_operator(self.peek(), self.dialect())
            && level > floor
        {
            self.rest = rest;
            left = match operator {
                Operator::In => self.membership(start, left)?,
                _ => self.binary(start, left, operator, level)?,
            };
        }
        self.nesting -= 1;
        Ok(left)
    }

    fn binary(
        &mut self,
        start: &'s str,
        left: Operand,
        operator: Operator,
        level: Level,
    ) -> Parsed<'s> {
        // Powers group to the right.
        let right = self.expression(level.min(Level::Sign))?;
        let mut depth = 1 + left.depth.max(right.depth);
        if let Operator::Compare(comparison) = operator {
            let expr = self.scope.compare(comparison, left, right)?;
            return self.node(start, expr, depth);
        }
        let flat_depth = left.depth.max(1 + right.depth);
        let (mut left, right) = (self.scope.number(left)?, self.scope.number(right)?);
        let expr = match (operator, &mut left) {
            (Operator::Or, Expr::Any(parts)) | (Operator::And, Expr::All(parts)) => {
                parts.push(right);
                depth = flat_depth;
                left
            }
            (Operator::Arithmetic(function), _) => Expr::Binary(function, Box::new([left, right])),
            (Operator::Or, _) => Expr::Any(vec![left, right]),
            _ => Expr::All(vec![left, right]),
        };
        self.node(start, expr, depth)
    }

    /// The right side of `%in%`: `c(...)`, a list in parentheses, or one member.
    fn membership(&mut self, start: &'s str, sought: Operand) -> Parsed<'s> {
        let after_c = self.peek().strip_prefix('c').map(str::trim_start);
        self.rest = after_c.filter(|rest| rest.starts_with('(')).unwrap_or(self.rest);
        let is_list = self.take('(');
        let floor = if is_list { Level::Loosest } else { Level::Percent };
        let (mut members, mut depth) = (Vec::new(), sought.depth);
        loop {
            let member = self.expression(floor)?;
            depth = depth.max(member.depth);
            if self.take(':') {
                members.push(self.sequence(member)?);
            } else {
                members.push(self.scope.r_counterpart(&sought, member, true)?);
            }
            if !is_list || self.list_ends()? {
                break;
            }
        }
        let expr = Expr::In(Box::new(self.scope.value(sought)?), members);
        self.node(start, expr, depth + 1)
    }

    /// R's `first:last`, after the colon.
    fn sequence(&mut self, first: Operand) -> Result<Expr> {
        let last = self.expression(Level::Percent)?;
        let whole = |end: &Operand| match end.expr {
            Some(Expr::Number(number)) if number.fract() == 0.0 => Ok(number),
            _ => Err(self.scope.text.error_at(end.source, "the ends of `:` must be whole numbers")),
        };
        let (first, last) = (whole(&first)?, whole(&last)?);
        Ok(Expr::Sequence(first.min(last), first.max(last)))
    }

    fn prefixed(&mut self) -> Parsed<'s> {
        let start = self.peek();
        let Some(sign) = ['!', '-', '+'].into_iter().find(|&sign| self.take(sign)) else {
            return self.primary();
        };
        let inner = self.expression(if sign == '!' { Level::Not } else { Level::Sign })?;
        let depth = inner.depth + 1;
        let expr = match (sign, self.scope.number(inner)?) {
            ('!', inner) => Expr::Not(Box::new(inner)),
            ('-', Expr::Number(number)) => Expr::Number(-number),
            ('-', inner) => Expr::Unary(Unary::Negate, Box::new(inner)),
            (_, inner) => inner,
        };
        self.node(start, expr, depth)
    }

    fn primary(&mut self) -> Parsed<'s> {
        let start = self.peek();
        if self.take('(') {
            let inner = self.expression(Level::Loosest)?;
            return if self.take(')') { Ok(inner) } else { Err(self.unexpected("`)`")) };
        }
        if let Some(quote) = ['"', '\''].into_iter().find(|&quote| self.take(quote)) {
            let unclosed = || self.scope.text.error_at(start, "this quote is not closed");
            let (text, rest) = self.rest.split_once(quote).ok_or_else(unclosed)?;
            self.rest = rest;
            return self.node(start, Expr::Text(text.to_owned()), 1);
        }
        let word = self.word();
        if word.is_empty() {
            return Err(self.unexpected("a name, a number or quoted text"));
        } else if self.take('(') {
            return self.call(start, word);
        }
        let number = number::parse(word.strip_suffix('L').unwrap_or(word));
        let expr = match (number, self.scope.draft.index_of(word), word, self.dialect()) {
            (Some(number), ..) => Some(Expr::Number(number)),
            (_, Some(index), ..) => Some(Expr::Parameter(index)),
            (.., "TRUE" | "T", Dialect::Irace) => Some(Expr::Bool(true)),
            (.., "FALSE" | "F", Dialect::Irace) => Some(Expr::Bool(false)),
            (.., "NA", Dialect::Irace) => Some(Expr::Missing),
            _ => None,
        };
        Ok(Operand { expr, source: word, depth: 1 })
    }

    /// Takes a name or a number.
    fn word(&mut self) -> &'s str {
        /// A declared name with hyphens and the like is recognised up to this length.
        const LONGEST_NAME: usize = 200;
        let text = self.rest;
        let ends_name = |&(_, c): &(usize, char)| c.is_whitespace() || "()=!<>&|,*^".contains(c);
        let ends = text.char_indices().chain([(text.len(), ' ')]);
        let declared = ends.take(LONGEST_NAME).find(ends_name).map(|(end, _)| end);
        let declared = declared.filter(|&end| self.scope.draft.index_of(&text[..end]).is_some());

        let is_plain = |c: char| c.is_alphanumeric() || c == '.' || c == '_';
        let plain = |from: usize| text.len() - text[from..].trim_start_matches(is_plain).len();
        let mut end = plain(0);
        let has_exponent = text[..end].strip_suffix(['e', 'E']).and_then(number::parse).is_some();
        if has_exponent && text[end..].starts_with(['+', '-']) {
            end = plain(end + 1);
        }
        let (word, rest) = text.split_at(declared.unwrap_or(end));
        self.rest = rest;
        word
    }

    /// A function's arguments, after the opening parenthesis.
    fn call(&mut self, start: &'s str, name: &str) -> Parsed<'s> {
        let text = self.scope.text;
        let refuse =
            |cause: &str| text.error_at(name, format!("the function {} {cause}", quoted(name)));
        let function = function(name).ok_or_else(|| match name {
            "c" => refuse("is only read after %in%"),
            _ => refuse("is beyond what Leaps reads; docs/formats.md lists the functions"),
        })?;
        let (mut arguments, mut depth) = (Vec::new(), 0);
        loop {
            let argument = self.expression(Level::Loosest)?;
            depth = 1 + depth.max(argument.depth);
            self.check_depth(start, depth)?;
            arguments.push(match function {
                Function::Conversion(_) | Function::IsMissing => self.scope.value(argument)?,
                _ => self.scope.number(argument)?,
            });
            if self.list_ends()? {
                break;
            }
        }
        let first = arguments.remove(0);
        let pair = |function, a, b| Expr::Binary(function, Box::new([a, b]));
        let expr = match (function, arguments.len()) {
            (Function::Plain(f) | Function::Conversion(f), 0) => Expr::Unary(f, Box::new(first)),
            (Function::IsMissing, 0) => Expr::IsMissing(Box::new(first)),
            (Function::Optional(f, second), 0 | 1) => {
                pair(f, first, arguments.pop().unwrap_or(Expr::Number(second)))
            }
            (Function::Fold(f), _) => arguments.into_iter().fold(first, |a, b| pair(f, a, b)),
            _ => return Err(refuse("has too many arguments")),
        };
        self.node(start, expr, depth)
    }

    /// Takes a comma or the closing parenthesis, and tells if it was the latter.
    fn list_ends(&mut self) -> Result<bool> {
        let mark = [',', ')'].into_iter().find(|&mark| self.take(mark));
        mark.map(|mark| mark == ')').ok_or_else(|| self.unexpected("`,` or `)`"))
    }

    /// The operand that reaches from `start` to here.
    fn node(&self, start: &'s str, expr: Expr, depth: usize) -> Parsed<'s> {
        self.check_depth(start, depth)?;
        let source = start[..start.len() - self.rest.len()].trim_end();
        Ok(Operand { expr: Some(expr), source, depth })
    }

    fn check_depth(&self, at: &str, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH {
            let cause = format!("this expression nests past the limit of {MAX_DEPTH} levels");
            return Err(self.scope.text.error_at(at, cause));
        }
        Ok(())
    }

    fn dialect(&self) -> Dialect {
        self.scope.draft.dialect
    }

    fn peek(&mut self) -> &'s str {
        self.rest = self.rest.trim_start();
        self.rest
    }

    fn take(&mut self, symbol: char) -> bool {
        self.peek().strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn unexpected(&self, wanted: &str) -> InputError {
        let cause = match self.rest.split_whitespace().next() {
            None => format!("expected {wanted}, but the expression ends"),
            Some(found) if found.starts_with('=') && strip_comparison(found).is_none() => {
                format!("expected {wanted}; a test for equality is written `==`")
            }
            Some(found) => {
                format!("expected {wanted}, but {} is beyond what Leaps reads", quoted(found))
            }
        };
        self.scope.text.error_at(self.rest, cause)
    }
}
