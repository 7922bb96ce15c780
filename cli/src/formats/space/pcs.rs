//! PCS files, in the old syntax of ParamILS and the new one of SMAC, or a mix of both.

use super::functions::strip_comparison;
use super::operand::Scope;
use super::source::{Draft, statements, unquoted};
use super::{number, syntax};
use crate::formats::error::{Result, quoted};
use crate::formats::text::Text;
use leaps_engine::space::{Choices, Comparison, Domain, Expr, Parameter, Range, Rule};

const EXAMPLES: &str = "such as `mode {a, b} [a]` or `depth integer [1, 9] [3]`";

pub(super) fn parse<'t>(draft: &mut Draft<'t>, text: &'t Text) -> Result<()> {
    let is_heading = |line: &str| line.ends_with(':') && !line.contains(['{', '[', '|']);
    let is_rule = |line: &&str| line.starts_with('{') || split_condition(line).is_some();
    let lines = statements(text)?.filter(|line| !is_heading(line));
    // Declarations first, because a rule may stand above the parameters that it names.
    let mut own_conditions = Vec::new();
    for line in lines.clone().filter(|line| !is_rule(line)) {
        let (line, tests) = split_own_condition(line);
        let parameter = declaration(draft, text, line)?;
        own_conditions.extend(tests.map(|tests| (draft.parameters.len(), line, tests)));
        draft.declare(text, line, parameter)?;
    }
    for (index, line, tests) in own_conditions {
        condition(Scope { text, draft }, index, line, tests)?;
    }
    for line in lines.filter(is_rule) {
        match split_condition(line) {
            Some((child, tests)) => {
                let index = draft.require(text, unquoted(child))?;
                condition(Scope { text, draft }, index, child, tests)?;
            }
            None => clause(draft, text, line)?,
        }
    }
    Ok(())
}

/// RamParILS puts a condition on its parameter's line, after the default.
fn split_own_condition(line: &str) -> (&str, Option<&str>) {
    let after_values = line.find(['}', ']']).unwrap_or(line.len());
    let mut bars = line.match_indices('|').map(|(at, _)| at);
    let bar = bars.find(|&at| at > after_values && line[after_values + 1..at].contains(']'));
    bar.map_or((line, None), |at| (line[..at].trim_end(), Some(&line[at + 1..])))
}

fn split_condition(line: &str) -> Option<(&str, &str)> {
    line.split_once('|').filter(|(child, _)| !child.contains(['{', '[']))
}

/// The text between `open`, which `source` starts with, and the next `close`; and the rest.
fn enclosed<'a>(
    text: &Text,
    source: &'a str,
    [open, close]: [char; 2],
    what: &str,
) -> Result<(&'a str, &'a str)> {
    let source = source.trim_start();
    let missing = || text.error_at(source, format!("expected {what}, in `{open}` and `{close}`"));
    source.strip_prefix(open).and_then(|inside| inside.split_once(close)).ok_or_else(missing)
}

fn declaration(draft: &mut Draft, text: &Text, line: &str) -> Result<Parameter> {
    let not_one = || text.error_at(line, format!("expected a parameter, {EXAMPLES}"));
    let (head, rest) = line.split_at(line.find(['{', '[']).ok_or_else(not_one)?);
    let (name, kind) = head.split_once(char::is_whitespace).unwrap_or((head, &rest[..0]));
    let (name, kind) = (unquoted(name), kind.trim());
    if name.is_empty() || name.contains([',', '(', ')', '"', '\'']) {
        return Err(not_one());
    }
    let is_list = rest.starts_with('{');
    let (inside, rest) =
        enclosed(text, rest, if is_list { ['{', '}'] } else { ['[', ']'] }, "the values")?;
    let (default, suffix) = enclosed(text, rest, ['[', ']'], "the default")?;
    let (default, suffix) = (unquoted(default), suffix.trim());
    let scale = scale(text, suffix, is_list)?;
    let domain = match (kind.to_ascii_lowercase().as_str(), is_list) {
        (kind @ ("" | "categorical" | "ordinal"), true) => {
            Domain::Choices(choices(draft, text, inside, kind == "ordinal")?)
        }
        (kind @ ("" | "integer" | "int" | "real"), false)
            if !(kind == "real" && scale.contains('i')) =>
        {
            let is_integer = kind.starts_with("int") || scale.contains('i');
            let mut range = range(text, inside, is_integer, scale.contains('l'))?;
            range.digits = draft.digits;
            Domain::Range(range)
        }
        (_, true) => return Err(text.error_at(kind, "a list is `categorical` or `ordinal`")),
        (_, false) => return Err(text.error_at(kind, "a range is either `integer` or `real`")),
    };
    let mut parameter = Parameter::new(name, domain);
    parameter.default = Some(parameter.spelling(default).ok_or_else(|| {
        let cause = format!("the default {} is not a value of {}", quoted(default), quoted(name));
        text.error_at(default, cause)
    })?);
    Ok(parameter)
}

/// The letters of what follows the default: `i` for an integer, and `l` for a log scale.
fn scale(text: &Text, suffix: &str, is_list: bool) -> Result<String> {
    let mut scale = String::new();
    for word in suffix.split_whitespace() {
        scale += &word.to_ascii_lowercase().replace("log", "l");
        if is_list || !["i", "l", "il", "li"].contains(&scale.as_str()) {
            let stray = &suffix[text.offset_of(word) - text.offset_of(suffix)..];
            let allowed = match is_list {
                true => "only a range has something after its default",
                false => "only `i`, `l`, `il` or `log` may follow a range's default",
            };
            let cause =
                format!("{} is stray: {allowed}, and a comment starts with `#`", quoted(stray));
            return Err(text.error_at(stray, cause));
        }
    }
    Ok(scale)
}

fn choices(draft: &mut Draft, text: &Text, list: &str, is_ordinal: bool) -> Result<Choices> {
    let mut choices = Choices::new(is_ordinal);
    for value in list.split(',').map(unquoted) {
        if value.is_empty() {
            return Err(text.error_at(value, "a value is missing here"));
        } else if !choices.insert(value) {
            draft.warnings.add(text, value, format!("{} is listed twice", quoted(value)));
        }
    }
    Ok(choices)
}

fn range(text: &Text, ends: &str, is_integer: bool, is_log: bool) -> Result<Range> {
    let Some((low, high)) = ends.split_once(',').filter(|(_, high)| !high.contains(',')) else {
        return Err(text.error_at(ends, "a range is two numbers and one comma, such as `[0.5, 2]`"));
    };
    let end = |end: &str| {
        let end = unquoted(end);
        number::parse(end)
            .ok_or_else(|| text.error_at(end, format!("{} is not a number", quoted(end))))
    };
    let range = Range::new(end(low)?, end(high)?, is_integer, is_log);
    range.fault().map_or(Ok(range), |cause| Err(text.error_at(ends, cause)))
}

/// `child | test && test || test`, in which `&&` binds more tightly.
fn condition(mut scope: Scope, index: usize, child: &str, tests: &str) -> Result<()> {
    let mut alternatives = Vec::new();
    for alternative in tests.split("||") {
        let parts = alternative.split("&&").map(|part| test(&mut scope, part.trim()));
        alternatives.push(Expr::All(parts.collect::<Result<_, _>>()?));
    }
    let rule = Rule::new(Expr::Any(alternatives), tests.trim());
    scope.draft.add_condition(scope.text, child, index, rule)
}

/// `parent == value`, with any comparison, or `parent in {values}`.
fn test(scope: &mut Scope, source: &str) -> Result<Expr> {
    let text = scope.text;
    if source.starts_with('(') {
        return Err(text.error_at(source, "a PCS condition cannot have parentheses"));
    }
    // A name may hold the characters of an operator, if a space follows it.
    let word = source.split(char::is_whitespace).next().unwrap_or(source);
    let is_declared = scope.draft.index_of(unquoted(word)).is_some();
    let name =
        if is_declared { word } else { word.split(['=', '!', '<', '>']).next().unwrap_or(word) };
    let parent = scope.draft.require(text, unquoted(name))?;
    let rest = source[name.len()..].trim_start();
    if let Some((comparison, value)) = strip_comparison(rest) {
        return scope.pcs_test(parent, comparison, unquoted(value));
    }
    let list = rest.split_at_checked(2).filter(|(word, _)| word.eq_ignore_ascii_case("in"));
    let no_operator = || text.error_at(rest, "expected `in`, `==`, `!=`, `<` or `>`");
    let (_, list) = list.ok_or_else(no_operator)?;
    let (values, rest) = enclosed(text, list, ['{', '}'], "the values")?;
    if !rest.is_empty() {
        return Err(text.error_at(rest.trim_start(), "expected `&&`, `||` or the end of the line"));
    }
    let tests =
        values.split(',').map(|value| scope.pcs_test(parent, Comparison::Equal, unquoted(value)));
    Ok(Expr::Any(tests.collect::<Result<_, _>>()?))
}

/// `{name=value, name=value}` or `{expression}`.
pub(super) fn clause<'t>(draft: &mut Draft<'t>, text: &'t Text, line: &str) -> Result<()> {
    let (inside, rest) = enclosed(text, line, ['{', '}'], "a forbidden clause")?;
    if !rest.is_empty() {
        return Err(text.error_at(rest.trim_start(), "a line holds one forbidden clause"));
    }
    let is_classic = inside
        .split_once('=')
        .is_some_and(|(name, value)| !value.starts_with('=') && !name.ends_with(['!', '<', '>']));
    let mut scope = Scope { text, draft };
    let expr = if is_classic {
        let pairs = inside.split(',').map(|pair| {
            let missing = || text.error_at(pair.trim_start(), "expected `name=value`");
            let (name, value) = pair.split_once('=').ok_or_else(missing)?;
            let index = scope.draft.require(text, unquoted(name))?;
            scope.pcs_test(index, Comparison::Equal, unquoted(value))
        });
        Expr::All(pairs.collect::<Result<_, _>>()?)
    } else {
        syntax::expression(scope, inside)?
    };
    draft.forbid(text, line, Rule::new(expr, line))
}
