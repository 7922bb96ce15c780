//! A user's program, with its own arguments and its working folder.

use super::os_text;
use leaps_engine::{AdapterError, Invocation};
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::path::PathBuf;

/// How to start a command or a wrapper.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Launcher {
    /// An absolute path.
    #[serde(with = "os_text")]
    pub program: PathBuf,
    /// The words after the program, as the scenario has them.
    pub args: Vec<String>,
    /// An absolute path.
    #[serde(with = "os_text")]
    pub workdir: PathBuf,
    /// Whether the user chose `workdir`. A scenario's folder may be tidied away while its job lasts.
    pub needs_workdir: bool,
}

impl Launcher {
    /// The program with `args` in place of its own.
    pub(super) fn invoke(&self, args: Vec<OsString>) -> Result<Invocation, AdapterError> {
        let mut invocation = Invocation::new(&self.program, args);
        if self.workdir.is_dir() {
            invocation.cwd = Some(self.workdir.clone());
        } else if self.needs_workdir {
            return Err(format!("the solver's workdir {} is gone", self.workdir.display()).into());
        }
        Ok(invocation)
    }

    /// The program's own arguments, for a protocol to append to.
    pub(super) fn leading_args(&self) -> Vec<OsString> {
        self.args.iter().map(OsString::from).collect()
    }

    /// The words as a person would type them.
    pub(super) fn describe(&self) -> String {
        let program = self.program.to_string_lossy();
        let words = [&*program].into_iter().chain(self.args.iter().map(String::as_str));
        let is_plain = |word: &str| !word.is_empty() && !word.contains(char::is_whitespace);
        let shown = |word| if is_plain(word) { word.to_owned() } else { format!("{word:?}") };
        words.map(shown).collect::<Vec<_>>().join(" ")
    }
}
