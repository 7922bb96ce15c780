//! The part of Weka's ARFF format that ASlib uses: named columns and dense rows.

use crate::formats::error::Result;
use crate::formats::text::Text;

/// The columns' names, and the lines below `@data`.
pub(super) fn split(text: &Text) -> Result<(Vec<&str>, impl Iterator<Item = &str>)> {
    let lines = text.as_str().lines().map(str::trim);
    let mut lines = lines.filter(|line| !line.is_empty() && !line.starts_with('%'));
    let mut columns = Vec::new();
    while let Some(line) = lines.next() {
        let (keyword, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        match keyword.to_ascii_lowercase().as_str() {
            "@relation" => {}
            "@attribute" => columns.push(first_cell(rest, char::is_whitespace).0),
            "@data" => return Ok((columns, lines)),
            _ => return Err(text.error_at(line, "expected @relation, @attribute or @data")),
        }
    }
    Err(text.error("there is no @data line"))
}

/// The cells of a data line, without their quotes.
pub(super) fn cells(line: &str) -> impl Iterator<Item = &str> {
    let mut rest = Some(line);
    std::iter::from_fn(move || {
        let (cell, after) = first_cell(rest?, |c| c == ',');
        rest = after;
        Some(cell)
    })
}

fn first_cell(text: &str, is_separator: fn(char) -> bool) -> (&str, Option<&str>) {
    let text = text.trim_start();
    for quote in ['\'', '"'] {
        let mut escaped = false;
        let is_closing = |c| {
            let closes = c == quote && !escaped;
            escaped = c == '\\' && !escaped;
            closes
        };
        let inside = text.strip_prefix(quote);
        if let Some((cell, rest)) = inside.and_then(|inside| inside.split_once(is_closing)) {
            return (cell, rest.split_once(is_separator).map(|(_, after)| after));
        }
    }
    text.split_once(is_separator).map_or((text, None), |(cell, rest)| (cell.trim_end(), Some(rest)))
}
