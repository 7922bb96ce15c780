//! The `key = value` lines of another tuner's scenario, and which of them have been used.

use crate::formats::document::Node;
use crate::formats::error::{InputError, Result, printable, quoted};
use crate::formats::text::Text;

/// The most keys in a scenario.
const MAX_KEYS: usize = 1_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Syntax {
    /// SMAC's and ParamILS's: the value is the rest of the line.
    Plain,
    /// irace's, which is R code.
    R,
    /// RamParILS's, whose values have lost their quotes already.
    Yaml,
}

/// A key that was not carried over.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Dropped {
    /// The key, as written.
    pub(crate) key: String,
    /// Why.
    pub(crate) reason: &'static str,
}

/// The key is a slice of the file's text, and so is the value unless YAML has escapes in it.
#[derive(Clone, Copy, Debug)]
struct Entry<'a> {
    key: &'a str,
    value: &'a str,
    /// The items, if the value is a list of YAML's.
    items: Option<&'a [Node<'a>]>,
}

#[derive(Clone)]
pub(super) struct Entries<'a> {
    pub(super) text: &'a Text,
    pub(super) syntax: Syntax,
    unused: Vec<Entry<'a>>,
    dropped: Vec<(usize, Dropped)>,
}

/// The first word of each line.
pub(super) fn keys(text: &Text) -> impl Iterator<Item = &str> {
    text.as_str().lines().map(|line| split_key(line.trim_start()).0)
}

/// Whether one of the `known` keys has a colon after it.
pub(super) fn is_yaml(text: &Text, known: &[&str]) -> bool {
    let mut lines =
        text.as_str().lines().map(|line| split_key(line.trim_start_matches([' ', '"', '{'])));
    lines.any(|(key, rest)| {
        is_one_of(key, known) && rest.trim_start_matches([' ', '"']).starts_with(':')
    })
}

/// Keys are compared without letter case, hyphens and underscores, which covers most spellings.
pub(super) fn is_one_of(key: &str, known: &[&str]) -> bool {
    let letters = |key: &str| key.replace(['-', '_'], "").to_ascii_lowercase();
    let key = letters(key);
    known.iter().any(|known| letters(known) == key)
}

fn split_key(line: &str) -> (&str, &str) {
    let end = line.find(|c: char| !c.is_alphanumeric() && !"._-".contains(c));
    line.split_at(end.unwrap_or(line.len()))
}

impl<'a> Entries<'a> {
    pub(super) fn parse(text: &'a Text, syntax: Syntax) -> Result<Entries<'a>> {
        let mut unused = Vec::new();
        let mut rest = text.as_str().trim_start();
        while !rest.is_empty() {
            let unclosed = || text.error_at(rest, "a quote or a bracket here is not closed");
            let (statement, after) = match syntax {
                Syntax::Plain | Syntax::Yaml => plain_statement(rest),
                Syntax::R => r_statement(rest).ok_or_else(unclosed)?,
            };
            rest = after.trim_start();
            if statement.is_empty() {
                continue;
            } else if unused.len() == MAX_KEYS {
                let cause = format!("this is over the limit of {MAX_KEYS} keys");
                return Err(text.error_at(statement, cause));
            }
            let (key, tail) = split_key(statement);
            let assigned =
                ["=", "<-"].into_iter().find_map(|sign| tail.trim_start().strip_prefix(sign));
            let spaced = syntax == Syntax::Plain && tail.starts_with(char::is_whitespace);
            let value = assigned.or(spaced.then_some(tail)).map(str::trim);
            match value {
                Some(value) if !key.is_empty() => unused.push(Entry { key, value, items: None }),
                _ => return Err(unread(text, syntax, statement, "`key = value`")),
            }
        }
        Ok(Entries { text, syntax, unused, dropped: Vec::new() })
    }

    pub(super) fn of_yaml(text: &'a Text, root: &'a Node<'a>) -> Result<Entries<'a>> {
        let fields = root.fields()?;
        if let Some((key, _)) = fields.get(MAX_KEYS) {
            return Err(key.error(format!("this is over the limit of {MAX_KEYS} keys")));
        }
        let entry = |(key, value): &'a (Node<'a>, Node<'a>)| Entry {
            key: key.scalar().unwrap_or(key.source),
            value: if value.is_null() { "" } else { value.scalar().unwrap_or(value.source).trim() },
            items: value.as_list(),
        };
        let unused = fields.iter().map(entry).collect();
        Ok(Entries { text, syntax: Syntax::Yaml, unused, dropped: Vec::new() })
    }

    /// Takes the key with these spellings if its value is a list.
    pub(super) fn list(&mut self, spellings: &[&str]) -> Result<Option<Vec<&'a str>>> {
        let is_list = |entry: &mut Entry| entry.items.is_some() && is_one_of(entry.key, spellings);
        let items = self.unused.extract_if(.., is_list).last().and_then(|entry| entry.items);
        items.map(|items| items.iter().map(|item| item.word()).collect()).transpose()
    }

    /// Takes the last value of the key with these spellings, as written, unless it is empty.
    pub(super) fn raw(&mut self, spellings: &[&str]) -> Option<&'a str> {
        let mut found: Vec<_> =
            self.unused.extract_if(.., |entry| is_one_of(entry.key, spellings)).collect();
        let last = found.pop()?;
        found.into_iter().for_each(|entry| self.record(entry, "a later line sets it again"));
        let is_unset = self.syntax == Syntax::R && ["NULL", "NA"].contains(&last.value);
        Some(last.value).filter(|value| !is_unset && !["", "\"\"", "''"].contains(value))
    }

    pub(super) fn string(&mut self, spellings: &[&str]) -> Result<Option<&'a str>> {
        let Some(value) = self.raw(spellings) else { return Ok(None) };
        let inside = |quote: char| {
            value.strip_prefix(quote)?.strip_suffix(quote).filter(|inside| !inside.contains(quote))
        };
        match (inside('"').or_else(|| inside('\'')), self.syntax) {
            (None, Syntax::R) => Err(unread(self.text, self.syntax, value, "text in quotes")),
            (Some(inside), Syntax::R) if inside.contains('\\') => {
                Err(unread(self.text, self.syntax, value, "text without a backslash"))
            }
            (inside, _) => Ok(inside.or(Some(value))),
        }
    }

    /// Like [`Entries::string`], but the key stays unused.
    pub(super) fn peek(&self, spellings: &[&str]) -> Result<Option<&'a str>> {
        self.clone().string(spellings)
    }

    /// A number, or a product such as `2 * 3600`.
    pub(super) fn number(&mut self, spellings: &[&str]) -> Result<Option<f64>> {
        let Some(value) = self.raw(spellings) else { return Ok(None) };
        let factors = value.trim_matches(['"', '\'']).split('*');
        let product: Result<f64, _> =
            factors.map(|factor| factor.trim().trim_end_matches('L').parse::<f64>()).product();
        match product {
            Ok(number) if !number.is_nan() => Ok(Some(number)),
            _ => Err(unread(self.text, self.syntax, value, "a number such as 2.5")),
        }
    }

    /// An amount above zero. Zero, less, and the huge numbers that stand for "none" are no limit.
    pub(super) fn limit(&mut self, spellings: &[&str]) -> Result<Option<f64>> {
        Ok(self.number(spellings)?.filter(|&amount| 0.0 < amount && amount < f64::from(i32::MAX)))
    }

    pub(super) fn flag(&mut self, spellings: &[&str]) -> Result<Option<bool>> {
        let Some(value) = self.raw(spellings) else { return Ok(None) };
        match value.trim_matches(['"', '\'']).to_ascii_lowercase().as_str() {
            "1" | "1l" | "true" | "t" => Ok(Some(true)),
            "0" | "0l" | "false" | "f" => Ok(Some(false)),
            _ => Err(unread(self.text, self.syntax, value, "0, 1, true or false")),
        }
    }

    /// Leaves these keys out, for this reason.
    pub(super) fn drop(&mut self, keys: &[&str], reason: &'static str) {
        let found: Vec<_> =
            self.unused.extract_if(.., |entry| is_one_of(entry.key, keys)).collect();
        found.into_iter().for_each(|entry| self.record(entry, reason));
    }

    fn record(&mut self, Entry { key, .. }: Entry, reason: &'static str) {
        self.dropped.push((self.text.offset_of(key), Dropped { key: printable(key), reason }));
    }

    /// Every key that was not used, in file order.
    pub(super) fn into_dropped(mut self) -> Vec<Dropped> {
        for entry in std::mem::take(&mut self.unused) {
            self.record(entry, "Leaps has no such setting");
        }
        self.dropped.sort_by_key(|&(offset, _)| offset);
        self.dropped.into_iter().map(|(_, dropped)| dropped).collect()
    }
}

fn unread(text: &Text, syntax: Syntax, found: &str, wanted: &str) -> InputError {
    let note = if syntax == Syntax::R { "; Leaps does not run R code" } else { "" };
    text.error_at(found, format!("expected {wanted}, but found {}{note}", quoted(found)))
}

/// The first line without its comment, and the text after that line.
fn plain_statement(text: &str) -> (&str, &str) {
    let (line, rest) = text.split_once('\n').unwrap_or((text, ""));
    let starts_word = |&at: &usize| line[..at].chars().next_back().is_none_or(char::is_whitespace);
    let comment = line.match_indices('#').map(|(at, _)| at).find(starts_word);
    (line[..comment.unwrap_or(line.len())].trim_end(), rest)
}

/// The first statement, which goes on while a quote or a bracket is open, and the text after it.
fn r_statement(text: &str) -> Option<(&str, &str)> {
    let next_line = |at: usize| text[at..].split_once('\n').unwrap_or_default().1;
    let (mut depth, mut characters) = (0_usize, text.char_indices());
    while let Some((at, character)) = characters.next() {
        match character {
            '#' if depth == 0 => return Some((text[..at].trim_end(), next_line(at))),
            '\n' | ';' if depth == 0 => return Some((text[..at].trim_end(), &text[at + 1..])),
            '#' => _ = characters.find(|&(_, c)| c == '\n')?,
            '"' | '\'' => {
                while let (_, '\\') = characters.find(|&(_, c)| c == character || c == '\\')? {
                    characters.next();
                }
            }
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    (depth == 0).then_some((text.trim_end(), ""))
}
