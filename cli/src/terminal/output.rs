//! Results go to standard output, and all else to standard error. Neither may panic when its
//! terminal or pipe has gone, and neither passes on a solver's control characters.

use super::wrap;
use crate::formats::printable;
use console::Term;
use std::collections::BTreeSet;
use std::ffi::OsStr;
use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

pub(crate) use leaps_engine::shell_words;

static IS_VERBOSE: AtomicBool = AtomicBool::new(false);

#[derive(Debug, thiserror::Error)]
#[error("cannot write to standard output: {0}")]
pub(crate) struct OutputError(io::Error);

/// Writes a result. A reader that has seen enough, such as `head`, is no error.
pub(crate) fn stream(
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), OutputError> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(OutputError(error)),
        _ => Ok(()),
    }
}

/// Prints a result for a person, with a closing newline.
pub(crate) fn text(text: impl Display) -> Result<(), OutputError> {
    stream(|out| writeln!(out, "{}", safe_lines(&text.to_string())))
}

/// The same for sentences, which are wrapped on a terminal.
pub(crate) fn prose(text: impl Display) -> Result<(), OutputError> {
    stream(|out| writeln!(out, "{}", fitted(&text.to_string(), &Term::stdout())))
}

fn fitted(text: &str, terminal: &Term) -> String {
    let text = safe_lines(text);
    width(terminal).map_or(text.clone(), |width| wrap::prose(&text, width))
}

/// `None` for a file or a pipe.
pub(crate) fn width(terminal: &Term) -> Option<usize> {
    terminal.is_term().then(|| terminal.size().1.into())
}

pub(crate) fn set_verbose(is_verbose: bool) {
    IS_VERBOSE.store(is_verbose, Ordering::Relaxed);
}

/// Whether to show the algorithm's inner figures too.
pub(crate) fn is_verbose() -> bool {
    IS_VERBOSE.load(Ordering::Relaxed)
}

/// Prints a result as JSON.
pub(crate) fn json(value: &impl serde::Serialize) -> Result<(), OutputError> {
    stream(|out| {
        serde_json::to_writer_pretty(&mut *out, value)?;
        writeln!(out)
    })
}

/// Prints a line on standard error.
pub(crate) fn note(text: impl Display) {
    let text = fitted(&text.to_string(), &Term::stderr());
    let _ = io::stderr().write_all(format!("{text}\n").as_bytes());
}

pub(crate) fn warn(text: impl Display) {
    note(format_args!("warning: {text}"));
}

static SAID_EARLY: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// A running job's warning, which its result need not repeat.
pub(crate) fn warn_early(text: String) {
    warn(&text);
    let _ = SAID_EARLY.lock().map(|mut said| said.insert(text));
}

pub(crate) fn was_said_early(text: &str) -> bool {
    SAID_EARLY.lock().is_ok_and(|said| said.contains(text))
}

pub(crate) fn safe_lines(text: &str) -> String {
    text.lines().map(printable).collect::<Vec<_>>().join("\n")
}

/// `word` quoted so that a shell reads it back as one argument.
pub(crate) fn shell_word(word: impl AsRef<OsStr>) -> String {
    shell_words([word])
}

pub(crate) fn arguments(args: &[String]) -> String {
    if args.is_empty() { "(no arguments)".to_owned() } else { shell_words(args) }
}

/// `3 solvers`, `1 solver`.
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `1,234,567`.
pub(crate) fn grouped(count: u64) -> String {
    match count / 1000 {
        0 => count.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), count % 1000),
    }
}
