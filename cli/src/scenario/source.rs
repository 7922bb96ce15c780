//! A scenario's text: where each key stands, and where its paths start.

use crate::formats::text::{self, Text};
use crate::formats::{InputError, Result, quoted};
use serde::de::DeserializeOwned;
use std::collections::HashMap;
use std::fmt::Display;
use std::io::Read;
use std::path::{Path, PathBuf};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// A section, a key in it and a key in that, as far as they are given.
pub(super) type Key<'a> = &'a [&'a str];

/// Keys whose values are keywords, in which letter case does not matter.
const KEYWORD_KEYS: [&str; 2] = ["kind", "style"];

pub(super) struct Source {
    text: Text,
    folder: PathBuf,
    offsets: HashMap<Vec<String>, usize>,
}

impl Source {
    /// Reads the TOML file at `path` as a `T`.
    pub(super) fn read<T: DeserializeOwned>(path: &Path) -> Result<(Source, T)> {
        Source::of(read_text(path)?)
    }

    /// The same for a scenario that is in memory, as TOML or as JSON.
    pub(super) fn of<T: DeserializeOwned>(text: Text) -> Result<(Source, T)> {
        let text = super::json::as_toml(text)?;
        let path = text.path();
        let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
        let folder = parent.unwrap_or(Path::new(".")).canonicalize().map_err(|e| text.error(e))?;
        let refuse = |error: &toml::de::Error, cause: String| match error.span() {
            Some(span) => text.error_at_offset(span.start, cause),
            None => text.error(cause),
        };
        let mut table = DeTable::parse(text.as_str()).map_err(|error| {
            refuse(&error, format!("this is not TOML: {}{}", error.message(), syntax_hint(&text)))
        })?;
        let mut offsets = HashMap::new();
        index(table.get_mut(), &[], &mut offsets)
            .map_err(|offset| text.error_at_offset(offset, "this key is given twice"))?;
        let keys = T::deserialize(toml::de::Deserializer::from(table))
            .map_err(|error| refuse(&error, reword(error.message())))?;
        Ok((Source { text, folder, offsets }, keys))
    }

    /// The scenario's folder, as an absolute path.
    pub(super) fn folder(&self) -> &Path {
        &self.folder
    }

    /// The absolute form of a path that the scenario gives.
    pub(super) fn path(&self, written: &str) -> PathBuf {
        self.path_from(&self.folder, written)
    }

    /// Like [`Source::path`], starting at `folder`.
    pub(super) fn path_from(&self, folder: &Path, written: &str) -> PathBuf {
        self.text.path_from(folder, written).components().collect()
    }

    pub(super) fn has(&self, key: Key<'_>) -> bool {
        self.offset(key).is_some()
    }

    /// An error at `key`, or else at the nearest table around it that the file has.
    pub(super) fn error(&self, key: Key<'_>, cause: impl Display) -> InputError {
        match (1..=key.len()).rev().find_map(|length| self.offset(&key[..length])) {
            Some(offset) => self.text.error_at_offset(offset, cause),
            None => self.text.error(cause),
        }
    }

    /// An error at the first `word` after `key`, or else at `key`.
    pub(super) fn error_near(&self, key: Key<'_>, word: &str, cause: impl Display) -> InputError {
        let after = |start: usize| Some(start + self.text.as_str().get(start..)?.find(word)?);
        match self.offset(key).and_then(after) {
            Some(offset) => self.text.error_at_offset(offset, cause),
            None => self.error(key, cause),
        }
    }

    /// Refuses the first of `names` that `section` has.
    pub(super) fn forbid(&self, section: &str, names: &[&str], why: &str) -> Result<()> {
        let found = names.iter().find(|name| self.has(&[section, name]));
        found.map_or(Ok(()), |name| Err(self.error(&[section, name], format!("`{name}` {why}"))))
    }

    fn offset(&self, key: Key<'_>) -> Option<usize> {
        self.offsets.get(&key.iter().map(|&name| name.to_owned()).collect::<Vec<_>>()).copied()
    }
}

/// The path `-` is standard input.
fn read_text(path: &Path) -> Result<Text> {
    if path != Path::new("-") {
        return text::read(path);
    }
    let (name, mut bytes) = (Path::new("scenario"), Vec::new());
    let read = std::io::stdin().take(text::MAX_BYTES + 1).read_to_end(&mut bytes);
    match read.map_err(|cause| InputError::new(name, cause))? as u64 {
        length if length > text::MAX_BYTES => Err(InputError::new(name, "it is over 16 MiB")),
        _ => Text::decode(name, bytes, text::MAX_BYTES),
    }
}

/// Lowers the case of our own keys and notes where all keys stand. Fails at a repeated one.
fn index(
    table: &mut DeTable<'_>,
    parent: &[String],
    offsets: &mut HashMap<Vec<String>, usize>,
) -> Result<(), usize> {
    for (key, mut value) in std::mem::take(table) {
        let is_ours = parent.len() < 2;
        let name = if is_ours { key.get_ref().to_lowercase() } else { key.get_ref().to_string() };
        let path = [parent, std::slice::from_ref(&name)].concat();
        match value.get_mut() {
            DeValue::Table(inner) if is_ours => index(inner, &path, offsets)?,
            DeValue::String(word) if is_ours && KEYWORD_KEYS.contains(&name.as_str()) => {
                *word = word.trim().to_lowercase().into();
            }
            _ => {}
        }
        if let Some(other) = offsets.insert(path, key.span().start) {
            return Err(other.max(key.span().start));
        }
        table.insert(Spanned::new(key.span(), name.into()), value);
    }
    Ok(())
}

fn syntax_hint(text: &Text) -> &'static str {
    let text = text.as_str();
    let has_line = |start: &str| text.lines().any(|line| line.trim_start().starts_with(start));
    let foreign_keys = ["algo", "paramfile", "parameterFile", "targetRunner"];
    if !has_line("[") && foreign_keys.into_iter().any(has_line) {
        "; `leaps import` converts an irace, SMAC or ParamILS scenario"
    } else if text.contains(['“', '”', '‘', '’']) {
        "; the file has curly quotes, and TOML needs straight ones"
    } else if text.contains('\u{a0}') {
        "; the file has no-break spaces, and TOML needs plain ones"
    } else {
        ""
    }
}

/// Adds the nearest known name to serde's "unknown field `a`, expected one of `b`, `c`".
fn reword(message: &str) -> String {
    let forms = [("unknown field `", "key"), ("unknown variant `", "value")];
    let unknown = forms.into_iter().find_map(|(start, noun)| {
        let (name, known) = message.strip_prefix(start)?.rsplit_once("`, expected ")?;
        Some((noun, name, known.split('`').skip(1).step_by(2).collect::<Vec<_>>()))
    });
    let Some((noun, name, known)) = unknown else {
        return message.replace("a sequence", "a list in [brackets]");
    };
    let advice = match nearest(name, known.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None => format!("the choices here are {}", known.join(", ")),
    };
    format!("unknown {noun} {}; {advice}", quoted(name))
}

/// The one of `known` that `name` is most likely a slip for.
pub(super) fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let name: String = name.chars().take(64).collect();
    let scored = known.map(|other| (strsim::jaro_winkler(&name, other), other));
    scored.filter(|(score, _)| *score > 0.8).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}
