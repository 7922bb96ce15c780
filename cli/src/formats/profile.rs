//! A solver's profile: how to recognise and call it, and what to tune. docs/profiles.md has the keys.

use super::text::{self, Text};
use super::{Result, quoted};
use serde::Deserialize;
use std::path::Path;
use std::sync::LazyLock;

/// The name and the content of each file in `cli/profiles/`.
const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/profiles.rs"));

static BUILT_IN: LazyLock<Vec<Profile>> = LazyLock::new(|| {
    let script =
        |name: &str| FILES.iter().find(|file| file.0 == name).map(|file| file.1.to_owned());
    let profile = |&(name, content): &(&str, &str)| {
        let text = Text::decode(name.as_ref(), content.into(), text::MAX_BYTES)?;
        Profile::parse(&text, |name| {
            script(name).ok_or_else(|| text.error("its script is missing"))
        })
    };
    let profiles = FILES.iter().filter(|(name, _)| name.ends_with(".toml")).map(profile);
    profiles.collect::<Result<_>>().expect("the built-in profiles are tested")
});

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Profile {
    /// The name of its file, without the ending.
    #[serde(skip)]
    pub name: String,
    /// The program's usual names. The first is the one that `solver` uses.
    pub programs: Vec<String>,
    pub recognise: Option<Recognition>,
    /// The keys of a scenario's `[solver]`.
    pub solver: toml::Table,
    /// As in a PCS file. With none, they are read from the program's help.
    pub parameters: Option<String>,
    pub options: Option<OptionQuery>,
    /// The arguments that set the solver's own time limit.
    #[serde(default)]
    pub time_limit: Vec<String>,
    pub measure: Option<String>,
    /// The endings of the files that `{sources}` stands for.
    #[serde(default)]
    pub sources: Vec<String>,
    /// A file beside the profile that `{script}` names, and that is copied beside the scenario.
    pub script: Option<String>,
    #[serde(skip)]
    pub script_text: String,
}

/// A call whose output shows that a program is the profile's solver.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Recognition {
    pub args: Vec<String>,
    pub pattern: String,
    /// What to do if the program is not recognised.
    pub hint: Option<String>,
}

/// A call whose output shows whether the installed version has a parameter.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct OptionQuery {
    #[serde(default)]
    pub args: Vec<String>,
    #[serde(default)]
    pub stdin: String,
    /// This must match. Its group, if it has one, is the parameter's default.
    pub known: Option<String>,
    /// This must not match.
    pub unknown: Option<String>,
}

impl Profile {
    /// The built-in profile that `program` is named after, as `/opt/z3-4.13` is after z3.
    pub(crate) fn named_like(program: &Path) -> Option<&'static Profile> {
        let name = program.file_name()?.to_string_lossy().to_lowercase();
        let is_like = |own: &String| {
            let rest = name.strip_prefix(own.as_str());
            rest.is_some_and(|rest| !rest.starts_with(|letter: char| letter.is_alphabetic()))
        };
        BUILT_IN.iter().find(|profile| match profile.script {
            // Its program is an interpreter, which says nothing of the solver.
            Some(_) => profile.name == name,
            None => profile.programs.iter().any(is_like),
        })
    }

    /// Reads a profile of the user's.
    pub(crate) fn read(path: &Path) -> Result<Profile> {
        let script = |name: &str| Ok(text::read(&path.with_file_name(name))?.as_str().to_owned());
        Profile::parse(&text::read(path)?, script)
    }

    fn parse(text: &Text, script: impl Fn(&str) -> Result<String>) -> Result<Profile> {
        let mut profile: Profile =
            toml::from_str(text.as_str()).map_err(|error| match error.span() {
                Some(span) => text.error_at_offset(span.start, error.message()),
                None => text.error(error.message()),
            })?;
        let at = |word: &str, cause: String| match text.as_str().find(word) {
            Some(offset) => text.error_at_offset(offset, cause),
            None => text.error(cause),
        };
        if profile.programs.is_empty() {
            return Err(at("programs", "`programs` needs at least one name".into()));
        } else if let Some(name) = profile.script.as_ref().filter(|name| name.contains('/')) {
            return Err(at(name, "`script` is the name of a file beside the profile".into()));
        }
        let queries = profile.options.iter().flat_map(|it| it.known.iter().chain(&it.unknown));
        for pattern in queries.chain(profile.recognise.iter().map(|it| &it.pattern)) {
            if let Err(cause) =
                regex_lite::Regex::new(&with_name(pattern, "a.b", regex_lite::escape))
            {
                return Err(at(
                    pattern,
                    format!("{} is not a regular expression: {cause}", quoted(pattern)),
                ));
            }
        }
        profile.name = text.path().file_stem().unwrap_or_default().to_string_lossy().into_owned();
        profile.script_text =
            profile.script.as_deref().map(script).transpose()?.unwrap_or_default();
        Ok(profile)
    }

    /// The text that a key of its `[solver]` has.
    pub(crate) fn text_of(&self, key: &str) -> Option<&str> {
        self.solver.get(key)?.as_str()
    }

    pub(crate) fn max_seed(&self) -> Option<u32> {
        self.solver.get("max_seed")?.as_integer()?.try_into().ok()
    }
}

/// `text` with a parameter's `{name}`, or the `{module}` and `{option}` around its first dot.
pub(crate) fn with_name(text: &str, name: &str, spell: fn(&str) -> String) -> String {
    let (module, option) = name.split_once('.').unwrap_or(("", name));
    let parts = [("{name}", name), ("{module}", module), ("{option}", option)];
    parts
        .iter()
        .fold(text.to_owned(), |text, (placeholder, part)| text.replace(placeholder, &spell(part)))
}

#[test]
fn each_built_in_space_is_valid_explained_and_of_a_useful_size() {
    for profile in BUILT_IN.iter() {
        let Some(parameters) = &profile.parameters else { continue };
        let text = Text::decode(profile.name.as_ref(), parameters.clone().into(), text::MAX_BYTES);
        let space = super::space::SpaceFile::parse(&text.unwrap(), None, None).unwrap();
        assert!((15..=40).contains(&space.parameters().len()), "{}", profile.name);
        assert!(parameters.lines().all(|line| line.contains(" # ")), "{}", profile.name);
    }
}

#[test]
fn a_program_is_known_by_its_name_with_any_version() {
    let found = |name: &str| Profile::named_like(name.as_ref()).map(|profile| &*profile.name);
    let names = ["/opt/Z3-4.13", "g++-12", "cpsat", "python3", "scipy", "ccache"];
    assert_eq!(names.map(found), [Some("z3"), Some("gcc"), Some("cpsat"), None, None, None]);
}
