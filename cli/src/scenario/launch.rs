//! The `[solver]` keys that say how a program is started, and how its answers are checked.

use super::keys::{OneOrMany, SolverKeys};
use super::programs;
use super::remarks::Remarks;
use super::source::Source;
use crate::formats::{Result, quoted, text};
use crate::solvers::{Checker, Checks, Launcher, Settings, Setup};
use leaps_engine::Environment;
use std::collections::BTreeMap;
use std::path::PathBuf;

pub(super) fn launcher(source: &Source, keys: &SolverKeys) -> Result<Launcher> {
    let workdir = keys.workdir.as_deref().map_or(source.folder().into(), |dir| source.path(dir));
    if !workdir.is_dir() {
        let cause = format!("there is no folder {}", workdir.display());
        return Err(source.error(&["solver", "workdir"], cause));
    }
    let setup = Setup {
        isolate: keys.isolate.unwrap_or(false),
        unpack: keys.unpack.unwrap_or(false),
        stdin: keys.stdin.clone(),
        env: environment(source, keys)?,
        settings: settings(source, keys)?,
        ..Setup::default()
    };
    let (program, args, needs_workdir) = (PathBuf::new(), Vec::new(), keys.workdir.is_some());
    let mut launcher = Launcher { program, args, workdir, needs_workdir, setup };
    let words = keys.command.as_deref().unwrap_or_default();
    (launcher.program, launcher.args) = program_and_args(source, "command", words, &launcher)?;
    if let Some(file) = fixed_stdin(&launcher).filter(|file| !file.exists() || file.is_dir()) {
        let cause = format!("`stdin` names a file, and there is no file {}", file.display());
        return Err(source.error(&["solver", "stdin"], cause));
    }
    Ok(launcher)
}

/// The file that is every run's standard input, if there is one.
pub(super) fn fixed_stdin(launcher: &Launcher) -> Option<PathBuf> {
    let file = launcher.setup.stdin.as_ref().filter(|file| !file.contains('{'))?;
    Some(launcher.workdir.join(file).components().collect())
}

fn program_and_args(
    source: &Source,
    key: &str,
    words: &[String],
    launcher: &Launcher,
) -> Result<(PathBuf, Vec<String>)> {
    let refuse = |cause: &str| source.error(&["solver", key], cause);
    let [program, args @ ..] = words else {
        let needs =
            if key == "command" { "this kind needs a `command`:" } else { "`check` must be" };
        return Err(refuse(&format!("{needs} a list of the program and its arguments")));
    };
    if args.iter().any(|arg| arg.contains('\0')) {
        return Err(refuse("an argument cannot hold a zero byte"));
    }
    let path = launcher.setup.env.get("PATH");
    let program = programs::find(source, program, Some(&launcher.workdir), path);
    Ok((program.map_err(|cause| refuse(&cause))?, args.to_vec()))
}

fn environment(source: &Source, keys: &SolverKeys) -> Result<BTreeMap<String, String>> {
    let variable = |(name, value): (&String, &OneOrMany)| {
        let cause = match value {
            _ if name.is_empty() || name.contains(['=', '\0']) => "is no variable's name",
            _ if name == "LEAPS_KEEPER" => "marks the job's processes, and cannot be set",
            OneOrMany::Many(_) => "must be one text, not a list",
            OneOrMany::One(text) if text.contains('\0') => "cannot hold a zero byte",
            OneOrMany::One(text) => return Ok((name.clone(), text.clone())),
        };
        Err(source.error(&["solver", "env", name], format!("{} {cause}", quoted(name))))
    };
    keys.env.iter().flatten().map(variable).collect()
}

/// The variables that the job keeps: those that find programs, and those that `keep_env` names.
pub(super) fn kept_environment(
    source: &Source,
    keys: &SolverKeys,
    remarks: &mut Remarks,
) -> Result<Environment> {
    for name in keys.keep_env.iter().flatten() {
        if name.is_empty() || name.contains(['=', '\0']) || name == "LEAPS_KEEPER" {
            let cause = format!("{} is no name of a variable that can be kept", quoted(name));
            return Err(source.error(&["solver", "keep_env"], cause));
        }
        if std::env::var_os(name).is_none() {
            remarks.warn(format!("`keep_env` names {}, which is not set", quoted(name)));
        }
    }
    Ok(Environment::capture(keys.keep_env.iter().flatten()))
}

fn settings(source: &Source, keys: &SolverKeys) -> Result<Option<Settings>> {
    let refuse = |cause: &str| Err(source.error(&["solver", "settings_format"], cause));
    match (&keys.settings_format, &keys.settings_template) {
        (None, None) => Ok(None),
        (Some(_), Some(_)) => refuse("give `settings_format` or `settings_template`, not both"),
        (Some(line), None) if line.contains("{value}") => Ok(Some(Settings::Format(line.clone()))),
        (Some(_), None) => refuse("the line needs {value}, as in \"{name} = {value}\""),
        (None, Some(file)) => {
            let path = source.path(file);
            let text = text::read(&path)?;
            if let Some(line) = text.as_str().lines().find(|line| text.undecoded(line).is_some()) {
                let cause = "this line is not UTF-8: save the template as that";
                return Err(text.error_at(line, cause));
            }
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let stem = [".in", ".template", ".tmpl"].iter().find_map(|end| name.strip_suffix(end));
            let has_ending = |stem: &&str| stem.trim_start_matches('.').contains('.');
            let name = stem.filter(has_ending).unwrap_or(&name);
            Ok(Some(Settings::Template { name: name.to_owned(), text: text.as_str().to_owned() }))
        }
    }
}

pub(super) fn checks(source: &Source, keys: &SolverKeys, launcher: &Launcher) -> Result<Checks> {
    match &keys.answer {
        None => source.forbid("solver", &["answer_tolerance"], "needs `answer`")?,
        Some(pattern) if pattern.0.captures_len() == 2 => {}
        Some(_) => {
            let cause = "`answer` needs exactly one group in brackets, as in 'objective: (\\S+)'; \
                         write any other group as (?:...)";
            return Err(source.error(&["solver", "answer"], cause));
        }
    }
    let tolerance = keys.answer_tolerance.unwrap_or(0.0);
    if !(0.0..1.0).contains(&tolerance) {
        let cause = "answer_tolerance is a share of the answer, so it must be from 0 to below 1";
        return Err(source.error(&["solver", "answer_tolerance"], cause));
    }
    let checker =
        keys.check.as_ref().map(|command| program_and_args(source, "check", command, launcher));
    Ok(Checks {
        expect: keys.expect.clone(),
        reject: keys.reject.clone(),
        answer: keys.answer.clone(),
        tolerance,
        checker: checker.transpose()?.map(|(program, args)| Checker { program, args }),
    })
}
