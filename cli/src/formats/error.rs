//! The one error of all readers: which file, where in it, and why.

use std::fmt;
use std::path::{Path, PathBuf};

/// How many characters of a long line are shown on each side of the marker.
const CONTEXT: usize = 50;
/// How many characters of a user's value a message repeats.
const QUOTED: usize = 120;

/// A file that cannot be used. Displays as `file:line:column: cause`, then the marked line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct InputError {
    path: PathBuf,
    cause: String,
    place: Option<Box<Place>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Place {
    line: usize,
    column: usize,
    before: String,
    after: String,
}

impl InputError {
    /// A fault of the file as a whole.
    pub(crate) fn new(path: impl AsRef<Path>, cause: impl fmt::Display) -> InputError {
        InputError { path: path.as_ref().to_owned(), cause: cause.to_string(), place: None }
    }

    /// A fault at a byte offset of the file's decoded `text`.
    pub(crate) fn at(
        path: impl AsRef<Path>,
        text: &str,
        offset: usize,
        cause: impl fmt::Display,
    ) -> InputError {
        let offset = (0..=offset.min(text.len())).rfind(|&at| text.is_char_boundary(at));
        let (head, tail) = text.split_at(offset.unwrap_or(0));
        let left = head.rsplit('\n').next().unwrap_or_default();
        let right = tail.split('\n').next().unwrap_or_default();
        let before = match left.char_indices().nth_back(CONTEXT) {
            Some((cut, _)) => format!("...{}", &left[cut..]),
            None => left.to_owned(),
        };
        let place = Place {
            line: 1 + head.bytes().filter(|&byte| byte == b'\n').count(),
            column: 1 + left.chars().count(),
            before: printable(&before),
            after: printable(&shortened(right, CONTEXT)),
        };
        InputError { place: Some(Box::new(place)), ..InputError::new(path, cause) }
    }

    /// The first line of the message alone, for use as a warning.
    pub(crate) fn headline(&self) -> String {
        let path = printable(&self.path.to_string_lossy());
        let cause = self.cause.lines().map(printable).collect::<Vec<_>>().join("\n");
        match &self.place {
            Some(place) => format!("{path}:{}:{}: {cause}", place.line, place.column),
            None => format!("{path}: {cause}"),
        }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.headline())?;
        match self.place.as_deref() {
            Some(Place { before, after, .. }) if !(before.is_empty() && after.is_empty()) => {
                let indent = before.chars().count();
                write!(f, "\n    {before}{after}\n    {:indent$}^", "")
            }
            _ => Ok(()),
        }
    }
}

impl std::error::Error for InputError {}

pub(crate) type Result<T, E = InputError> = std::result::Result<T, E>;

/// A user's value as a message repeats it: in backquotes, and cut short if it is long.
pub(crate) fn quoted(value: &str) -> String {
    format!("`{}`", printable(&shortened(value, QUOTED)))
}

pub(crate) fn shortened(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((cut, _)) => format!("{}...", &text[..cut]),
        None => text.to_owned(),
    }
}

/// `text` without characters that a terminal would obey or hide.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '\t' => shown.push(' '),
            '\0'..='\x1f'
            | '\x7f'..='\u{a0}'
            | '\u{200b}'..='\u{200f}'
            | '\u{2028}'..='\u{202e}'
            | '\u{2060}'..='\u{2069}'
            | '\u{feff}' => shown.extend(character.escape_default()),
            _ => shown.push(character),
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_the_column_in_characters() {
        let error = InputError::at("a.txt", "one\nné x\nthree", 8, "bad");
        assert_eq!(error.to_string(), "a.txt:2:4: bad\n    né x\n       ^");
    }

    #[test]
    fn escapes_control_characters_and_cuts_long_lines() {
        let text = format!("{}\x1b[2J{}", "a".repeat(5000), "b".repeat(5000));
        let shown = InputError::at("a\x07", &text, 5000, "bad \x1b").to_string();
        assert!(shown.starts_with("a\\u{7}:1:5001: bad \\u{1b}\n"), "{shown}");
        assert!(shown.len() < 300 && !shown.contains('\x1b'), "{shown}");
    }

    #[test]
    fn tolerates_any_offset() {
        assert_eq!(InputError::at("a", "é", 1, "bad").headline(), "a:1:1: bad");
        assert_eq!(InputError::at("a", "é\n", 99, "bad").to_string(), "a:2:1: bad");
    }
}
