//! One point of a space: as named values, and as a solver's arguments.

use serde::{Deserialize, Serialize};

/// One configuration's active parameters, in the space's order.
pub type Assignment = Vec<Setting>;

/// One parameter and its value.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Setting {
    /// The parameter's name.
    pub name: String,
    /// The value, as the solver gets it.
    pub value: String,
    /// The text that goes in front of the value, as irace has it.
    pub switch: Option<String>,
}

impl Setting {
    /// Makes a setting with no switch.
    pub fn new(name: impl Into<String>, value: impl Into<String>) -> Setting {
        Setting { name: name.into(), value: value.into(), switch: None }
    }
}

/// One setting of all the solver's parameters.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Config {
    /// The solver's arguments.
    pub args: Vec<String>,
    /// Each active parameter's name and value. Only heuristics and reports read them.
    pub values: Vec<(String, String)>,
}

impl Config {
    /// Makes a configuration, and reads its values from arguments of the forms `-name=value`,
    /// `-name value`, `-name` and `-no-name`.
    pub fn new(args: impl IntoIterator<Item = impl Into<String>>) -> Config {
        let args: Vec<String> = args.into_iter().map(Into::into).collect();
        let is_value = |arg: &&String| !arg.starts_with('-') || arg.parse::<f64>().is_ok();
        let mut values = Vec::new();
        let mut rest = args.iter().peekable();
        while let Some(arg) = rest.next() {
            let flag = arg.trim_start_matches('-');
            let (name, value) = match flag.split_once('=') {
                Some(assignment) => assignment,
                None if is_value(&arg) => continue,
                None => match (rest.next_if(is_value), flag.strip_prefix("no-")) {
                    (Some(value), _) => (flag, value.as_str()),
                    (None, Some(name)) => (name, "false"),
                    (None, None) => (flag, "true"),
                },
            };
            values.push((name.to_owned(), value.to_owned()));
        }
        Config { args, values }
    }

    /// Makes a configuration from its arguments and its parameters' names and values.
    pub fn with_values(args: Vec<String>, values: Vec<(String, String)>) -> Config {
        Config { args, values }
    }
}
