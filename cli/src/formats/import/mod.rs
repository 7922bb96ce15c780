//! Translates the `scenario.txt` of irace, SMAC or ParamILS, or RamParILS's YAML, into a scenario of ours.

mod entries;
mod irace;
mod penalty;
mod plan;
mod smac;
mod test_set;

pub(crate) use entries::Dropped;

use super::document;
use super::error::Result;
use super::text::Text;
use entries::{Entries, Syntax};
use plan::Plan;
use std::path::Path;

/// A translated scenario.
#[derive(Debug)]
pub(crate) struct Imported {
    /// The family of the original: `irace`, `smac` or `ramparils`.
    pub(crate) tuner: &'static str,
    /// The new scenario file's content.
    pub(crate) toml: String,
    /// The original's keys that have no part in it.
    pub(crate) dropped: Vec<Dropped>,
    /// What the user should check.
    pub(crate) warnings: Vec<String>,
}

/// Paths inside `destination`, the absolute folder of the new file, are written relative to it.
pub(crate) fn translate(text: &Text, destination: Option<&Path>) -> Result<Imported> {
    let file = std::path::absolute(text.path()).map_err(|cause| text.error(cause))?;
    let folder = file.parent().unwrap_or(&file);
    let has_key = |known: &[&str]| entries::keys(text).any(|key| entries::is_one_of(key, known));
    let mut plan = Plan::new(text, destination);
    plan.set("search", "strategy", "explore");
    plan.set("search", "certify", "auto");
    let mut lines = text.as_str().lines().map(|line| line.split('#').next().unwrap_or(line));
    if let Some(line) = lines.find(|line| text.undecoded(line).is_some()) {
        let cause = "this line is not UTF-8: it is read as Windows-1252";
        plan.warn(text.error_at(line, cause).headline());
    }
    let yaml = entries::is_yaml(text, smac::TELLTALE_KEYS).then(|| document::parse(text));
    let yaml = yaml.transpose()?;
    let (tuner, mut entries) = if let Some(yaml) = &yaml {
        ("ramparils", Entries::of_yaml(text, yaml)?)
    } else if has_key(smac::TELLTALE_KEYS) {
        ("smac", Entries::parse(text, Syntax::Plain)?)
    } else if has_key(irace::TELLTALE_KEYS) {
        ("irace", Entries::parse(text, Syntax::R)?)
    } else {
        return Err(text.error(
            "this is no scenario of SMAC, ParamILS or irace: it has no key such as `algo`, \
             `targetRunner` or `maxExperiments`",
        ));
    };
    let carry_over = if entries.syntax == Syntax::R { irace::translate } else { smac::translate };
    carry_over(&mut entries, folder, &mut plan)?;
    let dropped = entries.into_dropped();
    Ok(Imported { tuner, toml: plan.render(&dropped), dropped, warnings: plan.warnings })
}
