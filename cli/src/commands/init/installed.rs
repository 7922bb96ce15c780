//! Holds a profile against the solver that is installed: its identity, parameters and defaults.

use super::query::Query;
use crate::formats::profile::{OptionQuery, Profile, with_name};
use crate::formats::space::SpaceFile;
use crate::formats::text::{self, Text};
use crate::terminal::error::{Error, Result};
use regex_lite::{Regex, RegexBuilder};
use std::collections::HashMap;
use std::ops::Range;
use tempfile::TempDir;

/// A default that only stands for leaving the parameter alone.
const UNSET: &str = "unset";

pub(super) struct Installed<'a> {
    profile: &'a Profile,
    program: &'a str,
    /// Holds the profile's script, and a settings file.
    folder: TempDir,
    /// Most solvers list all their parameters in one call, which is made only once.
    outputs: HashMap<Vec<String>, String>,
}

/// A profile's parameters, as the installed version has them.
#[derive(Default)]
pub(super) struct Parameters {
    pub file: String,
    pub tuned: Vec<String>,
    /// Those that this version lacks, or whose default lies outside the profile's values.
    pub missing: Vec<String>,
    /// Those whose default is not the profile's.
    pub with_other_default: Vec<String>,
}

fn regex(pattern: &str) -> Result<Regex> {
    RegexBuilder::new(pattern).multi_line(true).build().map_err(Error::bad_input)
}

impl<'a> Installed<'a> {
    pub(super) fn new(profile: &'a Profile, program: &'a str) -> Result<Installed<'a>> {
        let folder =
            tempfile::tempdir().map_err(|it| Error::cannot_write(&std::env::temp_dir(), it))?;
        Ok(Installed { profile, program, folder, outputs: HashMap::new() })
    }

    fn output(&mut self, args: Vec<String>, stdin: &str, settings: &str) -> Result<&str> {
        let settings = if args.iter().any(|arg| arg == "{settings}") { settings } else { "" };
        let key = [&args[..], &[stdin.to_owned(), settings.to_owned()]].concat();
        if !self.outputs.contains_key(&key) {
            let file = |arg: String| {
                let content = match &*arg {
                    "{script}" => &self.profile.script_text,
                    "{settings}" => settings,
                    _ => return Ok(arg),
                };
                let path = self.folder.path().join(arg.trim_matches(['{', '}']));
                std::fs::write(&path, content)
                    .map_err(|cause| Error::cannot_write(&path, cause))?;
                Ok(path.to_string_lossy().into_owned())
            };
            let args = args.into_iter().map(file).collect::<Result<Vec<_>>>()?;
            let folder = Some(self.folder.path());
            let text = Query { program: self.program, args: &args, stdin, folder }.output()?;
            self.outputs.insert(key.clone(), text.as_str().to_owned());
        }
        Ok(&self.outputs[&key])
    }

    pub(super) fn is_the_solver(&mut self) -> Result<bool> {
        let Some(call) = &self.profile.recognise else { return Ok(true) };
        Ok(regex(&call.pattern)?.is_match(self.output(call.args.clone(), "", "")?))
    }

    /// The default of the parameter `name`, which the profile takes to be `usual`. `None` if this
    /// version has no such parameter.
    fn default(&mut self, query: &OptionQuery, name: &str, usual: &str) -> Result<Option<String>> {
        let plain = |text: &str| with_name(text, name, str::to_owned);
        let pattern = |text: &String| regex(&with_name(text, name, regex_lite::escape));
        let format = self.profile.text_of("settings_format").unwrap_or_default();
        let settings = plain(format).replace("{value}", usual) + "\n";
        let args = query.args.iter().map(|arg| plain(arg)).collect();
        let output = self.output(args, &plain(&query.stdin), &settings)?;
        if query.unknown.as_ref().map(pattern).transpose()?.is_some_and(|it| it.is_match(output)) {
            return Ok(None);
        }
        let Some(known) = query.known.as_ref().map(pattern).transpose()? else {
            return Ok(Some(usual.to_owned()));
        };
        let is_same = |stated: &str| {
            let numbers = stated.parse::<f64>().ok().zip(usual.parse::<f64>().ok());
            usual == UNSET
                || stated.eq_ignore_ascii_case(usual)
                || numbers.is_some_and(|(a, b)| a == b)
        };
        Ok(known.captures(output).map(|groups| {
            groups
                .get(1)
                .map(|it| it.as_str())
                .filter(|it| !is_same(it))
                .unwrap_or(usual)
                .to_owned()
        }))
    }

    /// Checks each line of `parameters`, which are the profile's.
    pub(super) fn parameters(&mut self, parameters: &str) -> Result<Parameters> {
        let mut checked = Parameters::default();
        for line in parameters.lines() {
            let Some((name, at)) = name_and_default(line) else {
                checked.file += &format!("{line}\n");
                continue;
            };
            let usual = &line[at.clone()];
            let default = match &self.profile.options {
                Some(query) => self.default(query, name, usual)?,
                None => Some(usual.to_owned()),
            };
            let own =
                default.map(|default| [&line[..at.start], &default, &line[at.end..]].concat());
            match own.filter(|own| own == line || is_valid(own)) {
                Some(own) => {
                    checked.with_other_default.extend((own != line).then(|| name.to_owned()));
                    checked.tuned.push(name.to_owned());
                    checked.file += &format!("{own}\n");
                }
                None => {
                    checked.missing.push(name.to_owned());
                    checked.file +=
                        &format!("# Not in this version, or with another default: {line}\n");
                }
            }
        }
        Ok(checked)
    }
}

/// The name that a line of a PCS file declares, and where its default stands.
fn name_and_default(line: &str) -> Option<(&str, Range<usize>)> {
    let declaration = line.split('#').next().filter(|text| !text.contains('|'))?;
    let name = declaration.split_whitespace().next().filter(|name| !name.starts_with('{'))?;
    Some((name, declaration.rfind('[')? + 1..declaration.rfind(']')?))
        .filter(|(_, at)| !at.is_empty())
}

fn is_valid(line: &str) -> bool {
    let text = Text::decode("line".as_ref(), line.into(), text::MAX_BYTES);
    text.and_then(|text| SpaceFile::parse(&text, None, None)).is_ok()
}
