//! Turns the values of parameters into a solver's arguments.

use super::source::Source;
use crate::formats::InputError;
use crate::solvers::{Kind, SolverSpec};
use leaps_engine::Config;
use leaps_minisat_adapter::flags;

/// One active parameter.
#[derive(Clone, Copy)]
pub(super) struct Parameter<'a> {
    pub name: &'a str,
    pub value: &'a str,
    /// The text that an irace file puts in front of the value.
    pub switch: Option<&'a str>,
}

/// How one solver wants its parameters.
pub(super) struct Style {
    /// The words of `param_format`. They are split first, so that a value stays one argument.
    words: Vec<String>,
    uses_switches: bool,
    is_like_minisat: bool,
    is_wrapper: bool,
}

impl Style {
    pub(super) fn new(
        source: &Source,
        param_format: Option<&str>,
        spec: &SolverSpec,
    ) -> Result<Style, InputError> {
        let is_smac = matches!(spec.kind, Kind::Smac { .. });
        let default = if is_smac { "-{name} {value}" } else { "-{name}={value}" };
        let format = param_format.unwrap_or(default);
        let others = format.replace("{name}", "").replace("{value}", "");
        if !format.contains("{value}") || others.contains('{') {
            let cause = "param_format must hold {value}, and can also hold {name} but no other \
                         placeholder, as in \"--{name}={value}\"";
            return Err(source.error(&["solver", "param_format"], cause));
        }
        Ok(Style {
            words: format.split_whitespace().map(String::from).collect(),
            uses_switches: param_format.is_none() && !is_smac,
            is_like_minisat: spec.is_like_minisat(),
            is_wrapper: spec.is_wrapper(),
        })
    }

    /// The configuration with these parameters.
    pub(super) fn config<'a>(&self, parameters: impl Iterator<Item = Parameter<'a>>) -> Config {
        let (mut args, mut values) = (Vec::new(), Vec::new());
        for parameter in parameters {
            args.extend(self.arguments(parameter));
            values.push((parameter.name.to_owned(), parameter.value.to_owned()));
        }
        Config::with_values(args, values)
    }

    /// The solver's own defaults, if it has some. A wrapper expects every parameter.
    pub(super) fn bare_config(&self) -> Option<Config> {
        (!self.is_wrapper).then(Config::default)
    }

    /// Whether `config` leaves the solver at its own defaults.
    pub(super) fn is_default(&self, config: &Config) -> bool {
        config.args.is_empty() || self.is_like_minisat && flags::are_defaults(&config.args)
    }

    fn arguments(&self, Parameter { name, value, switch }: Parameter<'_>) -> Vec<String> {
        if let Some(switch) = switch.filter(|_| self.uses_switches) {
            // irace glues the two together, and leaves it to a shell to split them.
            let glued = format!("{switch}{value}");
            let at_spaces = || glued.split_whitespace().map(String::from).collect();
            return shlex::split(&glued).unwrap_or_else(at_spaces);
        }
        let is_minisat_switch = self.is_like_minisat
            && flags::find(name).is_some_and(|flag| flag.kind == flags::Kind::Switch);
        match is_minisat_switch.then(|| value.to_ascii_lowercase()).as_deref() {
            Some("true" | "on" | "yes" | "1") => vec![format!("-{name}")],
            Some("false" | "off" | "no" | "0") => vec![format!("-no-{name}")],
            _ => self.words.iter().map(|word| fill_in(word, name, value)).collect(),
        }
    }
}

fn fill_in(word: &str, name: &str, value: &str) -> String {
    word.split("{value}").map(|part| part.replace("{name}", name)).collect::<Vec<_>>().join(value)
}
