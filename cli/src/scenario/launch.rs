//! The `[solver]` keys that say how a program is started, and how its answers are checked.

use super::keys::{OneOrMany, SolverKeys};
use super::programs;
use super::remarks::Remarks;
use super::source::Source;
use crate::formats::{Result, quoted, text};
use crate::solvers::placeholders::BUILD;
use crate::solvers::{Checks, Helper, Launcher, Pattern, Settings, Setup};
use leaps_engine::{Environment, Measure};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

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
        settings_header: keys.settings_header.clone().unwrap_or_default(),
        export_format: keys.export_format.clone(),
        max_seed: keys.max_seed.map(u32::from),
        ..Setup::default()
    };
    let (program, args, needs_workdir) = (PathBuf::new(), Vec::new(), keys.workdir.is_some());
    let mut launcher = Launcher { program, args, workdir, needs_workdir, setup };
    let words = keys.command.as_deref().unwrap_or_default();
    let build = keys.build.as_ref().map(|words| helper(source, "build", words, &launcher));
    launcher.setup.build = build.transpose()?;
    Helper { program: launcher.program, args: launcher.args } =
        helper(source, "command", words, &launcher)?;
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

fn helper(source: &Source, key: &str, words: &[String], launcher: &Launcher) -> Result<Helper> {
    let refuse = |cause: &str| source.error(&["solver", key], cause);
    let [program, args @ ..] = words else {
        let needs = if key == "command" {
            "this kind needs a `command`:"
        } else {
            &format!("`{key}` must be")
        };
        return Err(refuse(&format!("{needs} a list of the program and its arguments")));
    };
    if args.iter().any(|arg| arg.contains('\0')) {
        return Err(refuse("an argument cannot hold a zero byte"));
    }
    if key == "command" && Path::new(program).starts_with(BUILD) {
        return match launcher.setup.build {
            Some(_) => Ok(Helper { program: program.into(), args: args.to_vec() }),
            None => Err(refuse(&format!("{BUILD} needs `build`"))),
        };
    }
    let path = launcher.setup.env.get("PATH");
    let program = programs::find(source, program, Some(&launcher.workdir), path);
    Ok(Helper { program: program.map_err(|cause| refuse(&cause))?, args: args.to_vec() })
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
    if keys.export_format.as_ref().is_some_and(|line| !line.contains("{value}")) {
        let cause = "the line needs {value}, as in \"{name} = {value}\"";
        return Err(source.error(&["solver", "export_format"], cause));
    } else if keys.settings_format.is_none() && keys.export_format.is_none() {
        source.forbid("solver", &["settings_header"], "needs `settings_format`")?;
    }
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

pub(super) fn checks(
    source: &Source,
    keys: &SolverKeys,
    launcher: &Launcher,
    measure: Measure,
) -> Result<Checks> {
    if keys.answer.is_none() {
        source.forbid("solver", &["answer_tolerance"], "needs `answer`")?;
    }
    let groups =
        |pattern: &Option<Pattern>| pattern.as_ref().map_or(1, |it| it.0.captures_len() - 1);
    for (key, is_right, wanted) in [
        (
            "answer",
            groups(&keys.answer) == 1,
            r"exactly one group in brackets, as in 'objective: (\S+)'",
        ),
        ("cost", groups(&keys.cost) == 1, r"exactly one group in brackets, as in 'ticks: (\d+)'"),
        (
            "gap",
            groups(&keys.gap) > 0,
            r"a group in brackets, as in 'gap (\S+)%', or two for the objective and its bound",
        ),
    ] {
        if !is_right {
            let cause = format!("`{key}` needs {wanted}; write any other group as (?:...)");
            return Err(source.error(&["solver", key], cause));
        }
    }
    let tolerance = keys.answer_tolerance.unwrap_or(0.0);
    if !(0.0..1.0).contains(&tolerance) {
        let cause = "answer_tolerance is a share of the answer, so it must be from 0 to below 1";
        return Err(source.error(&["solver", "answer_tolerance"], cause));
    }
    let checker = keys.check.as_ref().map(|command| helper(source, "check", command, launcher));
    Ok(Checks {
        expect: keys.expect.clone(),
        reject: keys.reject.clone(),
        answer: keys.answer.clone(),
        tolerance,
        checker: checker.transpose()?,
        cost: keys.cost.clone().filter(|_| measure == Measure::Reported),
        gap: keys.gap.clone(),
    })
}
