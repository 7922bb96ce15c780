//! irace's `parameters.txt`, of versions 3 and 4.

use super::operand::Scope;
use super::source::{Draft, statements, unquoted};
use super::{number, syntax};
use crate::formats::error::{Result, quoted};
use crate::formats::text::Text;
use crate::formats::words::UNCLOSED;
use leaps_engine::space::{Binary, Choices, Domain, Parameter, Range, Rule};

/// The decimal places of reals, unless the user says otherwise.
const DEFAULT_DIGITS: u32 = 4;

#[derive(Clone, Copy)]
enum Section {
    Parameters,
    Forbidden,
    Global,
}

/// The parts of a line that may name parameters further down.
struct Pending<'a> {
    bounds: Option<[&'a str; 2]>,
    condition: Option<&'a str>,
}

pub(super) fn parse<'t>(draft: &mut Draft<'t>, text: &'t Text) -> Result<()> {
    let mut section = Section::Parameters;
    let (mut pending, mut clauses, mut own_digits) = (Vec::new(), Vec::new(), None);
    for line in statements(text)? {
        match section {
            _ if line.eq_ignore_ascii_case("[forbidden]") => section = Section::Forbidden,
            _ if line.eq_ignore_ascii_case("[global]") => section = Section::Global,
            _ if line.starts_with('[') => {
                return Err(text.error_at(line, "the sections are [forbidden] and [global]"));
            }
            Section::Parameters => pending.push(declaration(draft, text, line)?),
            Section::Forbidden => clauses.push(line),
            Section::Global => own_digits = Some(global(text, line)?),
        }
    }
    draft.digits = draft.digits.or(own_digits);
    for (index, Pending { bounds, condition }) in pending.into_iter().enumerate() {
        if let Some(bounds) = bounds {
            set_bounds(draft, text, index, bounds)?;
        }
        if let Some(source) = condition {
            let rule = syntax::parse(Scope { text, draft }, source)?;
            draft.add_condition(text, source.trim_start(), index, rule)?;
        }
    }
    clauses.into_iter().try_for_each(|line| clause(draft, text, line))
}

/// An expression that forbids the configurations for which it holds.
pub(super) fn clause<'t>(draft: &mut Draft<'t>, text: &'t Text, line: &str) -> Result<()> {
    let rule = syntax::parse(Scope { text, draft }, line)?;
    draft.forbid(text, line, rule)
}

fn global(text: &Text, line: &str) -> Result<u32> {
    let setting = line.split_once('=').filter(|(key, _)| key.trim().eq_ignore_ascii_case("digits"));
    let (_, value) =
        setting.ok_or_else(|| text.error_at(line, "[global] holds only `digits = N`"))?;
    let digits = value.trim().parse().ok().filter(|digits| number::DIGITS.contains(digits));
    digits.ok_or_else(|| text.error_at(value.trim(), number::BAD_DIGITS))
}

/// `name "switch" type (domain) | condition`
fn declaration<'a>(draft: &mut Draft, text: &Text, line: &'a str) -> Result<Pending<'a>> {
    let rest = line.trim_start_matches(|c: char| c.is_alphanumeric() || c == '.' || c == '_');
    let name = &line[..line.len() - rest.len()];
    if name.is_empty() || rest.starts_with(|c: char| !c.is_whitespace() && c != '"') {
        let cause = "a parameter's name holds only letters, digits, `.` and `_`";
        return Err(text.error_at(rest, cause));
    }
    let rest = rest.trim_start();
    let no_switch =
        || text.error_at(rest, "expected the switch in double quotes, such as \"--depth=\"");
    let (switch, rest) =
        rest.strip_prefix('"').and_then(|rest| rest.split_once('"')).ok_or_else(no_switch)?;
    let (kind, rest) = rest.split_at(rest.find('(').unwrap_or(rest.len()));
    let (items, rest) = domain_items(text, rest)?;

    let mut pending = Pending { bounds: None, condition: rest.strip_prefix('|') };
    if pending.condition.is_none() && !rest.is_empty() {
        return Err(text.error_at(rest, "expected `|` and a condition, or the end of the line"));
    }
    let domain = match kind.to_ascii_lowercase().replace(char::is_whitespace, "").as_str() {
        kind @ ("c" | "o") => Domain::Choices(choices(text, &items, kind == "o")?),
        kind @ ("i" | "r" | "i,log" | "r,log") => {
            pending.bounds = Some(match items[..] {
                [low, high] => [low, high],
                [constant] if number::parse(unquoted(constant)).is_some() => [constant; 2],
                _ => {
                    let cause = "a range is two bounds and one comma, such as `(0.5, 2)`";
                    return Err(text.error_at(items[0], cause));
                }
            });
            let (is_integer, is_log) = (kind.starts_with('i'), kind.ends_with("log"));
            Domain::Range(Range::new(0.0, 0.0, is_integer, is_log))
        }
        _ => return Err(text.error_at(kind.trim(), "the types are c, o, i, r, i,log and r,log")),
    };
    let mut parameter = Parameter::new(name, domain);
    parameter.switch = Some(switch.to_owned());
    draft.declare(text, line, parameter)?;
    Ok(pending)
}

/// The items of the list in parentheses that `source` starts with, and the text after it.
fn domain_items<'a>(text: &Text, source: &'a str) -> Result<(Vec<&'a str>, &'a str)> {
    let (mut items, mut start, mut depth) = (Vec::new(), 1, 0);
    let mut open_quote: Option<(usize, char)> = None;
    for (at, character) in source.char_indices() {
        match (open_quote, character) {
            (Some((_, quote)), _) if character == quote => open_quote = None,
            (Some(_), _) => {}
            (_, '"' | '\'') => open_quote = Some((at, character)),
            (_, ',' | ')') if depth == 1 => {
                items.push(source[start..at].trim());
                start = at + 1;
                if character == ')' {
                    return Ok((items, source[start..].trim_start()));
                }
            }
            (_, '(') => depth += 1,
            (_, ')') => depth -= 1,
            _ => {}
        }
    }
    Err(match open_quote {
        Some((at, _)) => text.error_at(&source[at..], UNCLOSED),
        None => text.error_at(source, "expected the values, in `(` and `)`"),
    })
}

fn choices(text: &Text, items: &[&str], is_ordinal: bool) -> Result<Choices> {
    let mut choices = Choices::new(is_ordinal);
    for item in items {
        if item.is_empty() {
            let cause = "a value is missing here; an empty one is written \"\"";
            return Err(text.error_at(item, cause));
        } else if !choices.insert(unquoted(item)) {
            return Err(text.error_at(item, format!("{} is listed twice", quoted(item))));
        }
    }
    Ok(choices)
}

fn set_bounds(draft: &mut Draft, text: &Text, index: usize, sources: [&str; 2]) -> Result<()> {
    let mut bound = |source| syntax::parse(Scope { text, draft }, unquoted(source));
    let bounds = [bound(sources[0])?, bound(sources[1])?];
    let refuse = |cause: &str| text.error_at(sources[0], cause);
    let Domain::Range(range) = &mut draft.parameters[index].domain else { return Ok(()) };
    let fixed = bounds.each_ref().map(Rule::number);
    range.bounds = bounds;
    if let Some(cause) = range.fault() {
        return Err(refuse(cause));
    }

    if fixed[0].is_some() && fixed[0] == fixed[1] {
        // A constant is never rounded.
        return Ok(());
    }
    let fits = |places: &u32| {
        fixed.iter().flatten().all(|&end| Binary::Round.apply(end, f64::from(*places)) == end)
    };
    // Version 3 keeps `digits` in the scenario, so a file that is read alone may need more.
    let mut usual = DEFAULT_DIGITS..=*number::DIGITS.end();
    let places = match draft.digits {
        Some(digits) => Some(digits).filter(|digits| range.is_integer || fits(digits)),
        None => usual.find(fits).or(range.is_integer.then_some(0)),
    };
    let too_fine = || refuse("these bounds have more decimal places than `digits` allows");
    range.digits = Some(places.ok_or_else(too_fine)?);
    Ok(())
}
