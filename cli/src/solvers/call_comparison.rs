//! Decides whether two jobs call their solver in the same way, wherever its files lie.

use super::spec::{Kind, SolverSpec};
use crate::formats::quoted;
use leaps_engine::Job;
use serde_json::Value;
use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// These keys of a solver's description change neither the call nor what counts as a success.
const IGNORED: [&str; 5] = ["export_format", "suspend", "isolate", "needs_workdir", "workdir"];

/// Says why the runs of `old` do not hold for `new`, whose solver is `spec`, if they do not. The
/// engine compares the contents of the solver's files; this compares how they are used.
pub(crate) fn other_call(old: &Job, new: &Job, spec: &SolverSpec) -> Option<String> {
    let Ok(old_spec) = SolverSpec::of(old) else {
        return Some("another program did its runs".to_owned());
    };
    let [old_call, new_call] = [(old, &old_spec), (new, spec)].map(|(job, spec)| call(job, spec));
    let key = first_difference("solver", &old_call, &new_call);
    let names = program(&old_spec).zip(program(spec));
    let renamed =
        names.filter(|(old, new)| old.file_name() != new.file_name() && has_other_names(new));
    let key = key.or(renamed.map(|_| "program"))?;
    let key = match key {
        "program" | "args" if spec.launcher().is_some() => "command",
        "program" => "path",
        "checker" => "check",
        "tolerance" => "answer_tolerance",
        "placed" => "param_format",
        "omitted" => "only_changes",
        key => key,
    };
    Some(format!("its solver is called or checked in another way: {} differs", quoted(key)))
}

/// Whether a run depends on its parameters' names and values, and not only on its arguments.
pub(crate) fn reads_values(spec: &SolverSpec) -> bool {
    spec.launcher().is_some_and(|launcher| {
        launcher.setup.settings.is_some() || !launcher.setup.placed.is_empty()
    })
}

fn program(spec: &SolverSpec) -> Option<&Path> {
    match &spec.kind {
        Kind::Minisat { program } => Some(program),
        _ => spec.launcher().map(|launcher| &*launcher.program),
    }
}

/// A program with links to it may behave according to the name it is called by, as `unxz` does.
fn has_other_names(program: &Path) -> bool {
    program.symlink_metadata().is_ok_and(|file| file.is_symlink() || file.nlink() > 1)
}

/// Returns `spec` as JSON, with hashes for the solver's files and other paths made relative.
fn call(job: &Job, spec: &SolverSpec) -> Value {
    let workdir = spec.launcher().map(|launcher| &*launcher.workdir);
    let content = |word: &str| {
        let path: PathBuf = workdir.unwrap_or("/".as_ref()).join(word).components().collect();
        let file = job.fingerprints.iter().find(|file| file.path() == path)?;
        Some(format!("{:x?}", file.hash()))
    };
    let inside =
        workdir.map(|workdir| format!("{}/", workdir.display())).filter(|prefix| prefix.len() > 2);
    let respell = |word: &str| {
        let of_value = |(flag, value)| Some(format!("{flag}={}", content(value)?));
        let relative =
            || inside.as_ref().map_or(word.to_owned(), |prefix| word.replace(prefix, "{workdir}/"));
        content(word).or_else(|| word.split_once('=').and_then(of_value)).unwrap_or_else(relative)
    };
    let mut call = serde_json::to_value(spec).unwrap_or_default();
    normalise(&mut call, &respell);
    call
}

fn normalise(value: &mut Value, respell: &impl Fn(&str) -> String) {
    match value {
        Value::String(word) => *word = respell(word),
        Value::Array(items) => items.iter_mut().for_each(|item| normalise(item, respell)),
        Value::Object(fields) => {
            for (key, value) in fields.iter_mut() {
                match value {
                    // A variable may have any name.
                    Value::Object(env) if key == "env" => {
                        env.values_mut().for_each(|value| normalise(value, respell))
                    }
                    _ if IGNORED.contains(&key.as_str()) => *value = Value::Null,
                    _ if key == "kind" => {}
                    _ => normalise(value, respell),
                }
            }
        }
        _ => {}
    }
}

/// Whether `value` holds only defaults, and so equals a section that is left out.
fn is_unset(value: &Value) -> bool {
    match value {
        Value::Object(fields) => fields.values().all(is_unset),
        value => value.is_null() || value.as_f64() == Some(0.0),
    }
}

fn first_difference<'a>(key: &'a str, old: &'a Value, new: &'a Value) -> Option<&'a str> {
    if old == new || is_unset(old) && is_unset(new) {
        return None;
    } else if !["solver", "launcher", "setup", "checks"].contains(&key) {
        return Some(key);
    }
    let keys = [old, new].into_iter().filter_map(Value::as_object).flat_map(|object| object.keys());
    let mut keys = Vec::from_iter(BTreeSet::from_iter(keys));
    keys.sort_by_key(|key| *key != "kind");
    keys.into_iter().find_map(|key| first_difference(key, &old[key], &new[key]))
}
