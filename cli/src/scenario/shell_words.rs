//! Catches pipes and redirections in a command, where no shell is there to read them.

use super::keys::SolverKeys;
use super::remarks::Remarks;
use super::source::Source;
use crate::formats::{Result, quoted};
use regex_lite::Regex;

/// An operator on its own, or a redirection that is glued to a placeholder or a path.
const OPERATOR: &str =
    r"^(\|[|&]?|&&?|;|[0-9&]?>>?(&[0-9])?|<|([0-9&]?>>?|<)([{/]|\w+\.[a-z])\S*)$";
/// These hand their words to a shell, or use such signs themselves.
const READERS: [&str; 7] = ["ssh", "find", "parallel", "expr", "test", "watch", "su"];

pub(super) fn check(source: &Source, keys: &SolverKeys, remarks: &mut Remarks) -> Result<()> {
    let operator = Regex::new(OPERATOR).expect("a valid expression");
    for (key, words) in [("command", &keys.command), ("build", &keys.build), ("check", &keys.check)]
    {
        let words = words.as_deref().unwrap_or_default();
        let Some(at) = (1..words.len()).find(|&at| operator.is_match(&words[at])) else { continue };
        if words[..at].iter().any(|word| READERS.contains(&word.rsplit('/').next().unwrap_or(word)))
        {
            continue;
        }
        let word = words[at].as_str();
        let way = if word.starts_with('<') && key == "command" {
            "set `stdin`, as in stdin = \"{instance}\""
        } else {
            "write [\"sh\", \"-c\", \"...\"]"
        };
        let cause = format!(
            "no shell reads `{key}`, so {} is passed on as a plain argument: {way}",
            quoted(word)
        );
        // It may be an option's value, as in `cut -d '|'`.
        let is_last = words.get(at + 1).is_none_or(|next| next.starts_with(['-', '{']));
        if words[at - 1].starts_with('-') && ["|", ";", "&"].contains(&word) && is_last {
            remarks.warn(format!("{cause}, if that is not meant"));
        } else {
            return Err(source.error(&["solver", key], cause));
        }
    }
    Ok(())
}
