//! The words in braces that a scenario's texts may hold, and what they become for one run.

use super::run_io::limit_secs;
use leaps_engine::Run;
use std::ffi::OsString;
use std::path::Path;

/// A word that stands for the configuration's arguments.
pub(crate) const PARAMS: &str = "{params}";
/// A word that stands for the further words on the instance's line of a list.
pub(crate) const EXTRA: &str = "{extra}";
pub(crate) const INSTANCE: &str = "{instance}";
pub(crate) const SEED: &str = "{seed}";
pub(crate) const TMP: &str = "{tmp}";
pub(crate) const SETTINGS: &str = "{settings}";
pub(crate) const STDOUT: &str = "{stdout}";
/// The folder in which the configuration has been built.
pub(crate) const BUILD: &str = "{build}";
/// Seconds for a solver's own time limit.
pub(crate) const TIME_LIMIT: &str = "{time_limit}";
/// That limit is this share of the cutoff, so that the solver has time to report its gap.
const OWN_LIMIT: f64 = 0.9;
/// The seed in a job that has none. Some solvers refuse 0, or take it as "use the clock".
pub(crate) const FIXED_SEED: u32 = 1;

/// Each text in braces, with its offset. A shell's `${tmp}` is the user's own.
pub(crate) fn in_braces(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let braced = text.match_indices('{').filter_map(|(at, _)| {
        let end = at + 1 + text[at + 1..].find(['{', '}'])?;
        text[end..].starts_with('}').then(|| (at, &text[at..=end]))
    });
    // These two have always been replaced after a `$` too.
    braced.filter(|&(at, found)| !text[..at].ends_with('$') || [INSTANCE, SEED].contains(&found))
}

/// The NAME of `{param.NAME}`.
pub(crate) fn parameter(placeholder: &str) -> Option<&str> {
    placeholder.strip_prefix("{param.")?.strip_suffix('}')
}

/// Replaces in one pass, so that braces in a value or in a file's name are never expanded.
pub(super) fn replace(text: &str, mut value: impl FnMut(&str) -> Option<OsString>) -> OsString {
    let (mut filled, mut done) = (OsString::new(), 0);
    for (at, placeholder) in in_braces(text) {
        if let Some(value) = value(placeholder) {
            filled.push(&text[done..at]);
            filled.push(value);
            done = at + placeholder.len();
        }
    }
    filled.push(&text[done..]);
    filled
}

/// What the placeholders stand for in one run. One with no value here stays as it is.
#[derive(Clone, Copy)]
pub(super) struct Values<'a> {
    pub run: &'a Run<'a>,
    /// `None` where a wrapper's protocol passes the instance and the seed.
    pub instance: Option<&'a Path>,
    /// The name of the settings file.
    pub settings: Option<&'a str>,
    pub stdout: Option<&'a Path>,
    /// `None` unless the scenario has a build.
    pub build: Option<&'a Path>,
    /// The configuration's arguments as one text, which only a build can ask for.
    pub params: Option<&'a str>,
    pub max_seed: u32,
}

impl Values<'_> {
    fn value(&self, placeholder: &str) -> Option<OsString> {
        let run = self.run;
        match placeholder {
            INSTANCE => self.instance.map(OsString::from),
            SEED => self.instance.map(|_| match run.seed.unwrap_or(FIXED_SEED) {
                seed if seed > self.max_seed => (1 + seed % self.max_seed).to_string().into(),
                seed => seed.to_string().into(),
            }),
            BUILD => self.build.map(OsString::from),
            PARAMS => self.params.map(OsString::from),
            TIME_LIMIT => Some(format!("{:.3}", OWN_LIMIT * limit_secs(run)).into()),
            TMP => Some(run.tmp_dir.into()),
            SETTINGS => self.settings.map(|name| run.tmp_dir.join(name).into()),
            STDOUT => self.stdout.map(OsString::from),
            _ => parameter(placeholder).map(|name| {
                let found = run.config.values.iter().rev().find(|(own, _)| own == name);
                found.map_or_else(OsString::new, |(_, value)| value.into())
            }),
        }
    }

    pub(super) fn text(&self, text: &str) -> OsString {
        replace(text, |placeholder| self.value(placeholder))
    }

    /// `None` if all its placeholders are parameters that are inactive or empty.
    pub(super) fn line(&self, line: &str) -> Option<OsString> {
        let mut values = in_braces(line).filter_map(|(_, word)| self.value(word)).peekable();
        let is_unset = values.peek().is_some() && values.all(|value| value.is_empty());
        (!is_unset).then(|| self.text(line))
    }

    /// Like [`Values::line`], but a word with spaces may be a whole script, and always stays.
    pub(super) fn word(&self, word: &str) -> Option<OsString> {
        if word.contains(char::is_whitespace) { Some(self.text(word)) } else { self.line(word) }
    }
}
