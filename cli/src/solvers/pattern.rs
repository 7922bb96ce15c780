//! The regular expressions that a scenario gives for a solver's output.

use crate::formats::quoted;
use regex_lite::Regex;
use serde::{Deserialize, Serialize};

/// A regular expression that is stored as its text.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) struct Pattern(pub Regex);

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(text: String) -> Result<Pattern, String> {
        let refuse = |cause| format!("{} is not a regular expression: {cause}", quoted(&text));
        Regex::new(&text).map(Pattern).map_err(refuse)
    }
}

impl From<Pattern> for String {
    fn from(pattern: Pattern) -> String {
        pattern.0.as_str().to_owned()
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Pattern) -> bool {
        self.0.as_str() == other.0.as_str()
    }
}
