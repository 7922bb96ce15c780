//! A user's program: its own arguments, its working folder, and how it gets its input.

use super::placeholders::{BUILD, EXTRA, PARAMS, Values};
use super::{Result, os_text};
use leaps_engine::space::{ArgumentStyle, Setting};
use leaps_engine::{Config, ConfigId, InstanceId, Invocation, Pair, Run};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

/// A checker or a build.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Helper {
    /// An absolute path.
    #[serde(with = "os_text")]
    pub program: PathBuf,
    pub args: Vec<String>,
}

/// How to start a command or a wrapper.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Launcher {
    /// An absolute path, or one that starts with `{build}`.
    #[serde(with = "os_text")]
    pub program: PathBuf,
    /// The words after the program, as the scenario has them.
    pub args: Vec<String>,
    /// An absolute path.
    #[serde(with = "os_text")]
    pub workdir: PathBuf,
    /// Whether the user chose `workdir`. A scenario's folder may be tidied away while its job lasts.
    pub needs_workdir: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    pub setup: Setup,
}

/// What a program gets besides its arguments.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Setup {
    pub isolate: bool,
    pub stdin: Option<String>,
    pub env: BTreeMap<String, String>,
    pub settings: Option<Settings>,
    /// The parameters that have a `{param.NAME}`, each with its switch. `{params}` leaves them out.
    pub placed: BTreeMap<String, Option<String>>,
    /// How their arguments were written.
    pub style: Option<ArgumentStyle>,
    /// Whether it gets an unpacked copy of a packed instance.
    #[serde(skip_serializing_if = "is_default")]
    pub unpack: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub build: Option<Helper>,
    /// For each parameter that is left out at its default: that value, and its switch.
    #[serde(skip_serializing_if = "is_default")]
    pub omitted: BTreeMap<String, (String, Option<String>)>,
    /// The lines that come before the parameters in the settings file.
    #[serde(skip_serializing_if = "is_default")]
    pub settings_header: Vec<String>,
    /// The line of a settings file that the solver can read, where the runs use none.
    #[serde(skip_serializing_if = "is_default")]
    pub export_format: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub max_seed: Option<u32>,
}

/// The file that `{settings}` names.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Settings {
    /// One such line for each parameter.
    Format(String),
    /// It keeps the template's name, since programs go by the ending.
    Template { name: String, text: String },
}

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl Settings {
    fn file_name(&self) -> &str {
        match self {
            Settings::Format(_) => "settings.txt",
            Settings::Template { name, .. } => name,
        }
    }
}

impl Launcher {
    /// The placeholders' values for `run`, whose solver is to read `instance`.
    pub(super) fn values<'a>(&'a self, run: &'a Run<'a>, instance: &'a Path) -> Values<'a> {
        Values {
            run,
            instance: Some(instance),
            settings: self.setup.settings.as_ref().map(Settings::file_name),
            stdout: None,
            build: self.setup.build.as_ref().map(|_| run.build_dir),
            params: None,
            max_seed: self.setup.max_seed.unwrap_or(u32::MAX),
        }
    }

    /// Whether its program is one that the build makes.
    pub(crate) fn is_built(&self) -> bool {
        self.program.starts_with(BUILD)
    }

    fn is_omitted(&self, name: &str, value: &str) -> bool {
        self.setup.omitted.get(name).is_some_and(|(default, _)| default == value)
    }

    fn settings_text(&self, settings: &Settings, values: Values<'_>) -> OsString {
        let mut content = OsString::new();
        match settings {
            Settings::Template { text, .. } => {
                content.extend(text.split_inclusive('\n').filter_map(|line| values.line(line)));
            }
            Settings::Format(format) => {
                self.setup
                    .settings_header
                    .iter()
                    .for_each(|line| content.push(format!("{line}\n")));
                for (name, value) in &values.run.config.values {
                    if !value.is_empty() && !self.is_omitted(name, value) {
                        let parts =
                            format.split("{value}").map(|part| part.replace("{name}", name));
                        content.push(Vec::from_iter(parts).join(value) + "\n");
                    }
                }
            }
        }
        content
    }

    fn write_settings(&self, values: Values<'_>) -> Result<()> {
        let Some(settings) = &self.setup.settings else { return Ok(()) };
        let path = values.run.tmp_dir.join(settings.file_name());
        let written = fs::create_dir_all(values.run.tmp_dir)
            .and_then(|()| fs::write(&path, self.settings_text(settings, values).into_vec()));
        written.map_err(|cause| format!("cannot write {}: {cause}", path.display()).into())
    }

    /// `config` as the solver's own settings file, if it has such a thing. In a template, the
    /// placeholders of a single run stay as they are or name the current folder.
    pub(crate) fn exported(&self, config: &Config) -> Option<String> {
        let format = self.setup.export_format.clone().map(Settings::Format);
        let settings = format.as_ref().or(self.setup.settings.as_ref())?;
        let (pair, here) = (Pair { config: ConfigId(0), instance: InstanceId(0) }, Path::new("."));
        let run = Run::new(pair, config, here, here, here);
        let values = Values { instance: None, ..self.values(&run, here) };
        Some(self.settings_text(settings, values).to_string_lossy().into_owned())
    }

    /// The process that builds the configuration of `run`, if the scenario has a build.
    pub(super) fn build(&self, run: &Run<'_>) -> Result<Option<Invocation>> {
        let Some(Helper { program, args }) = &self.setup.build else { return Ok(None) };
        let params = self.params(run).join(" ".as_ref());
        let params = params.to_string_lossy();
        let values =
            Values { instance: None, params: Some(&params), ..self.values(run, run.instance) };
        // `FLAGS={params}` must stay when it is empty, or the makefile's own flags would apply.
        let fill_in = |word: &String| match word.contains(PARAMS) && word != PARAMS {
            true => vec![values.text(word)],
            false => self.fill_in(std::slice::from_ref(word), values),
        };
        self.write_settings(values)?;
        self.beside(program, args.iter().flat_map(fill_in).collect(), values).map(Some)
    }

    /// The configuration's arguments, but for those that have a place of their own or are omitted.
    pub(super) fn params(&self, run: &Run<'_>) -> Vec<OsString> {
        let mut args = Vec::from_iter(run.config.args.iter().map(OsString::from));
        for (name, value) in &run.config.values {
            let omitted = self.setup.omitted.get(name).filter(|(default, _)| default == value);
            let switch = self.setup.placed.get(name).or(omitted.map(|(_, switch)| switch));
            let Some((switch, style)) = switch.zip(self.setup.style.as_ref()) else { continue };
            let mut setting = Setting::new(name, value);
            setting.switch.clone_from(switch);
            let own = style.config(&[setting]).args;
            let is_own = |window: &[OsString]| window.iter().eq(own.iter().map(String::as_str));
            if let Some(at) = args.windows(own.len().max(1)).position(is_own) {
                args.drain(at..at + own.len());
            }
        }
        args
    }

    /// `words` with every placeholder replaced.
    pub(super) fn fill_in(&self, words: &[String], values: Values<'_>) -> Vec<OsString> {
        let mut args = Vec::new();
        for word in words {
            match word.as_str() {
                PARAMS => args.extend(self.params(values.run)),
                EXTRA => args.extend(values.run.extra.iter().map(OsString::from)),
                _ => args.extend(values.word(word)),
            }
        }
        args
    }

    /// `program` with `args`, in the solver's folder and environment.
    pub(super) fn beside(
        &self,
        program: &Path,
        args: Vec<OsString>,
        values: Values<'_>,
    ) -> Result<Invocation> {
        let mut invocation = Invocation::new(program, args);
        if self.workdir.is_dir() {
            invocation.cwd = Some(self.workdir.clone());
        } else if self.needs_workdir {
            return Err(format!("the solver's workdir {} is gone", self.workdir.display()).into());
        }
        invocation.isolate = self.setup.isolate;
        let variable = |(name, text): (&String, &String)| Some((name.into(), values.word(text)?));
        invocation.env = self.setup.env.iter().filter_map(variable).collect();
        Ok(invocation)
    }

    /// The program with `args` in place of its own. Writes its settings file.
    pub(super) fn invoke(&self, args: Vec<OsString>, values: Values<'_>) -> Result<Invocation> {
        let built =
            self.program.strip_prefix(BUILD).map(|inside| values.run.build_dir.join(inside));
        let mut invocation =
            self.beside(built.as_deref().unwrap_or(&self.program), args, values)?;
        invocation.stdin = self.setup.stdin.as_ref().map(|file| values.text(file).into());
        self.write_settings(values)?;
        Ok(invocation)
    }

    /// Every text that may hold placeholders.
    pub(crate) fn texts(&self) -> impl Iterator<Item = &String> {
        let Setup { stdin, env, settings, build, .. } = &self.setup;
        let template = settings.iter().filter_map(|settings| match settings {
            Settings::Template { text, .. } => Some(text),
            Settings::Format(_) => None,
        });
        let build = build.iter().flat_map(|build| &build.args);
        self.args.iter().chain(build).chain(stdin).chain(env.values()).chain(template)
    }

    /// The words as a person would type them.
    pub(super) fn describe(&self) -> String {
        let program = self.program.to_string_lossy();
        let words = [&*program].into_iter().chain(self.args.iter().map(String::as_str));
        let is_plain = |word: &str| !word.is_empty() && !word.contains(char::is_whitespace);
        let shown = |word| if is_plain(word) { word.to_owned() } else { format!("{word:?}") };
        let input = self.setup.stdin.iter().flat_map(|file| ["<", file]);
        words.chain(input).map(shown).collect::<Vec<_>>().join(" ")
    }
}
