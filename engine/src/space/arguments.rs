//! Turns the values of parameters into a solver's arguments.

use super::config::{Config, Setting};
use super::error::SpaceError;
use serde::{Deserialize, Serialize};

/// How one solver wants its parameters. The default is `-{name}={value}`, or a parameter's switch.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ArgumentStyle {
    /// The format is split first, so that a value stays one argument.
    words: Vec<String>,
    uses_switches: bool,
    negatable: Vec<String>,
}

impl Default for ArgumentStyle {
    fn default() -> Self {
        let words = vec!["-{name}={value}".to_owned()];
        ArgumentStyle { words, uses_switches: true, negatable: Vec::new() }
    }
}

impl ArgumentStyle {
    /// Makes a style that gives one argument for each word of `format`, such as `--{name} {value}`.
    /// A parameter's switch is used only if `format` has `{switch}`. An empty value gives no
    /// argument.
    pub fn new(format: &str) -> Result<ArgumentStyle, SpaceError> {
        let others = format.replace("{name}", "").replace("{switch}", "").replace("{value}", "");
        if !format.contains("{value}") || others.contains('{') {
            return Err(SpaceError::Format);
        }
        let words = format.split_whitespace().map(String::from).collect();
        Ok(ArgumentStyle { words, uses_switches: false, negatable: Vec::new() })
    }

    /// Writes the on/off parameters `names` as minisat wants them: `-name` or `-no-name`. The name
    /// `*` stands for every parameter whose value is such a word as `true` or `off`.
    pub fn with_negatable(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        ArgumentStyle { negatable: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Returns the configuration that has these settings, with its arguments in this style.
    pub fn config(&self, settings: &[Setting]) -> Config {
        let args = settings.iter().flat_map(|setting| self.arguments(setting));
        let values = settings.iter().map(|setting| (setting.name.clone(), setting.value.clone()));
        Config::with_values(args.collect(), values.collect())
    }

    pub(super) fn arguments(&self, Setting { name, value, switch }: &Setting) -> Vec<String> {
        if self.uses_switches
            && let Some(switch) = switch
        {
            // irace glues the two together, and leaves it to a shell to split them.
            let glued = format!("{switch}{value}");
            let at_spaces = || glued.split_whitespace().map(String::from).collect();
            return shlex::split(&glued).unwrap_or_else(at_spaces);
        }
        let is_negatable =
            |own: &String| own == name || own == "*" && value.parse::<f64>().is_err();
        let switch = switch.as_deref().map_or(&**name, str::trim);
        match self.negatable.iter().any(is_negatable).then(|| value.to_ascii_lowercase()).as_deref()
        {
            Some("true" | "on" | "yes" | "1") => vec![format!("-{name}")],
            Some("false" | "off" | "no" | "0") => vec![format!("-no-{name}")],
            _ if value.is_empty() => Vec::new(),
            _ => self.words.iter().map(|word| fill_in(word, name, switch, value)).collect(),
        }
    }
}

fn fill_in(word: &str, name: &str, switch: &str, value: &str) -> String {
    let fill = |part: &str| part.replace("{name}", name).replace("{switch}", switch);
    word.split("{value}").map(fill).collect::<Vec<_>>().join(value)
}
