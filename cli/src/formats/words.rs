//! Splits a line into words, some of which are in quotes.

/// One word of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Word<'a> {
    /// The word without its quotes: a slice of the line.
    pub(super) text: &'a str,
    /// Whether it had quotes.
    pub(super) is_quoted: bool,
}

/// The words of `line`, up to a `#` that starts one. Fails with a quote that is not closed.
///
/// White space ends a word, and so does a comma next to a quoted word, as in a row of CSV.
pub(super) fn split(line: &str) -> Result<Vec<Word<'_>>, &str> {
    let mut words = Vec::new();
    let mut rest = line.trim_start();
    while let Some(first) = rest.chars().next().filter(|&first| first != '#') {
        let is_quoted = matches!(first, '"' | '\'');
        let (text, after) = if is_quoted {
            rest[1..].split_once(first).ok_or(rest)?
        } else {
            let ends =
                |&(at, c): &(usize, char)| c.is_whitespace() || rest[at..].starts_with(",\"");
            rest.split_at(rest.char_indices().skip(1).find(ends).map_or(rest.len(), |(at, _)| at))
        };
        words.push(Word { text, is_quoted });
        rest = after.strip_prefix(',').unwrap_or(after).trim_start();
    }
    Ok(words)
}

/// The cause to give when [`split`] fails.
pub(super) const UNCLOSED: &str = "this quote is not closed";
