//! The new scenario as it is put together, and how it is written out.

use super::entries::Dropped;
use crate::formats::error::{Result, printable, quoted};
use crate::formats::text::Text;
use std::path::{Path, PathBuf};
use toml::Value;

const SECTIONS: [&str; 5] = ["solver", "space", "instances", "search", "limits"];
/// The seeds for each instance of a randomised solver. A fixed few let runs be reused.
const SEEDS: i64 = 5;

/// Why keys that both families have are not carried over.
pub(super) const NO_RUN_BUDGET: &str = "Leaps has budgets of CPU and wall time, not of runs";
pub(super) const NO_OUTPUT: &str = "results go to the folder of `leaps run --state`";
pub(super) const AS_TIMEOUT: &str = "a failed run always counts as a timeout";

pub(super) struct Plan<'a> {
    text: &'a Text,
    pub(super) destination: Option<&'a Path>,
    lines: Vec<(&'static str, String)>,
    pub(super) warnings: Vec<String>,
}

impl<'a> Plan<'a> {
    pub(super) fn new(text: &'a Text, destination: Option<&'a Path>) -> Plan<'a> {
        Plan { text, destination, lines: Vec::new(), warnings: Vec::new() }
    }

    pub(super) fn warn(&mut self, warning: impl AsRef<str>) {
        self.warnings.push(printable(warning.as_ref()));
    }

    pub(super) fn set(&mut self, section: &'static str, key: &str, value: impl Into<Value>) {
        self.lines.push((section, format!("{key} = {}", value.into())));
    }

    pub(super) fn has(&self, key: &str) -> bool {
        self.lines.iter().any(|(_, line)| line.split(' ').next() == Some(key))
    }

    /// Sets a number, if there is one, and writes it without a point if it is whole.
    pub(super) fn set_number(&mut self, section: &'static str, key: &str, number: Option<f64>) {
        let Some(number) = number else { return };
        let is_whole = number == (number as i64) as f64;
        self.set(section, key, if is_whole { Value::from(number as i64) } else { number.into() });
    }

    pub(super) fn set_path(&mut self, section: &'static str, key: &str, path: &Path) -> Result<()> {
        let written = self.written(path, self.destination)?;
        self.set(section, key, written);
        Ok(())
    }

    /// `path` as text: from `start` if it lies inside that folder, or else absolute.
    pub(super) fn written(&mut self, path: &Path, start: Option<&Path>) -> Result<String> {
        if !path.exists() {
            self.warn(format!("{} does not exist", path.display()));
        }
        let inside = start.and_then(|start| path.strip_prefix(start).ok());
        let path: PathBuf = inside.map_or(path.into(), |inside| Path::new(".").join(inside));
        let path: PathBuf = path.components().collect();
        path.to_str().map(str::to_owned).ok_or_else(|| {
            let advice = "which TOML cannot hold; use -o to write the scenario beside its files";
            self.text.error(format!("the path {} is not UTF-8, {advice}", path.display()))
        })
    }

    /// Splits a command as a shell would, and refuses one that needs a shell for more than that.
    pub(super) fn words(&self, command: &str) -> Result<Vec<String>> {
        let refuse = |cause: &str| self.text.error_at(command, cause);
        // No-break spaces come with a command pasted from a web page.
        let words = shlex::split(&command.replace('\u{a0}', " "))
            .ok_or_else(|| refuse("a quote here is not closed"))?;
        let needs_shell = |word: &&String| {
            let is_quoted = command.contains(&format!("'{word}'"));
            let is_operator = word.trim_start_matches(['1', '2']).starts_with(['|', '&', '<', '>']);
            !is_quoted && (is_operator || word.ends_with(';') || word.contains(['$', '`']))
        };
        if let Some(word) = words.iter().find(needs_shell) {
            let cause = "needs a shell, and Leaps uses none: put the command in a script";
            return Err(refuse(&format!("{} {cause}", quoted(word))));
        }
        if words.is_empty() { Err(refuse("the command is empty")) } else { Ok(words) }
    }

    pub(super) fn use_several_seeds(&mut self) {
        let comment = "# for each instance; \"fresh\" gives every run a new one, and costs more";
        self.lines.push(("instances", format!("seeds = {SEEDS}  {comment}")));
    }

    /// Sets the seed of the search. Other tuners allow a negative one.
    pub(super) fn set_seed(&mut self, seed: Option<f64>) {
        self.set_number("search", "seed", seed.map(|seed| f64::from(seed as i64 as u32)));
    }

    pub(super) fn render(&self, dropped: &[Dropped]) -> String {
        let name = self.text.path().file_name().unwrap_or_default().to_string_lossy();
        let mut toml =
            format!("# Imported from {}. Try it with `leaps check`.\n", printable(&name));
        for warning in &self.warnings {
            toml += &format!("# Note: {warning}\n");
        }
        for section in SECTIONS {
            let lines = self.lines.iter().filter(|(own, _)| *own == section);
            let body: String = lines.map(|(_, line)| format!("{line}\n")).collect();
            if !body.is_empty() {
                toml += &format!("\n[{section}]\n{body}");
            }
        }
        if !dropped.is_empty() {
            toml += "\n# Not carried over:\n";
        }
        for Dropped { key, reason } in dropped {
            toml += &format!("#   {key}: {reason}\n");
        }
        toml
    }
}
