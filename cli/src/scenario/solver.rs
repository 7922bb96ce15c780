//! The `[solver]` section.

use super::keys::{KindName, SolverKeys};
use super::remarks::Remarks;
use super::source::Source;
use crate::formats::{InputError, quoted};
use crate::solvers::{Kind, Launcher, SolverSpec};
use leaps_engine::Fingerprint;
use nix::unistd::{AccessFlags, access};
use std::path::{Path, PathBuf};

const COMMAND: [&str; 2] = ["solver", "command"];
/// A file with such an ending is most likely written by the solver, not read.
const OUTPUT_ENDINGS: [&str; 3] = ["log", ".out", ".err"];

/// The solver that `keys` describe. Only the file's own cutoff may decide a call's layout.
pub(super) fn resolve(
    source: &Source,
    keys: &SolverKeys,
    has_cutoff: bool,
    remarks: &mut Remarks,
) -> Result<SolverSpec, InputError> {
    let name = keys.kind.ok_or_else(|| {
        let cause = "[solver] needs a `kind`: minisat, embedded, command, smac or irace";
        source.error(&["solver"], cause)
    })?;
    refuse_keys_of_other_kinds(source, name)?;
    let kind = match name {
        KindName::Embedded => SolverSpec::embedded().kind,
        KindName::Minisat => {
            let program = find_program(source, keys.path.as_deref().unwrap_or("minisat"), None);
            let advice = "install minisat, set `path`, or use kind = \"embedded\"";
            let refuse = |cause| source.error(&["solver", "path"], format!("{cause}; {advice}"));
            Kind::Minisat { program: program.map_err(refuse)? }
        }
        KindName::Command => Kind::Command {
            launcher: launcher(source, keys)?,
            success_codes: success_codes(source, keys)?,
        },
        KindName::Smac => {
            Kind::Smac { launcher: launcher(source, keys)?, style: keys.style.unwrap_or_default() }
        }
        KindName::Irace => {
            let pass_bound = keys.pass_bound.unwrap_or(has_cutoff);
            let what = if pass_bound { "a bound" } else { "no bound" };
            remarks.note(format!("the runner gets {what} after the instance (see `pass_bound`)"));
            Kind::Irace { launcher: launcher(source, keys)?, pass_bound }
        }
    };
    let mut spec = SolverSpec { kind, suspend: true };
    spec.suspend = keys.suspend.unwrap_or(!spec.is_wrapper());
    match keys.suspend {
        None if spec.is_wrapper() => remarks.note(
            "suspension is off, because wrappers often enforce a wall-clock limit of their own; \
             if this one does not, `suspend = true` saves CPU time",
        ),
        Some(false) => remarks.note("suspension is off: a solver that reaches its cap restarts"),
        _ if uses_wall_clock_limit(keys) => remarks.warn(
            "the command seems to set a wall-clock limit, which would count suspended time: \
             use [limits] cutoff instead, or set `suspend = false`",
        ),
        _ => {}
    }
    Ok(spec)
}

/// The fingerprints of the program, and of `watch` or else of the files that its command names.
pub(super) fn fingerprints(
    source: &Source,
    keys: &SolverKeys,
    spec: &SolverSpec,
    remarks: &mut Remarks,
) -> Result<Vec<Fingerprint>, InputError> {
    let (mut files, named) = match &spec.kind {
        Kind::Embedded { .. } => return Ok(Vec::new()),
        Kind::Minisat { program } => (vec![program.clone()], Vec::new()),
        Kind::Command { launcher, .. }
        | Kind::Smac { launcher, .. }
        | Kind::Irace { launcher, .. } => (vec![launcher.program.clone()], files_named(launcher)),
    };
    let watched = keys.watch.as_ref().map(|names| names.iter().map(|n| source.path(n)).collect());
    for file in watched.unwrap_or(named) {
        if !files.contains(&file) {
            files.push(file);
        }
    }
    let shown: Vec<_> = files.iter().map(|file| file.display().to_string()).collect();
    remarks.note(format!("solver files that must not change (see `watch`): {}", shown.join(", ")));
    let take = |file: PathBuf| match file.is_file() {
        true => Fingerprint::take(Path::new("/"), &file).map_err(|e| InputError::new(&file, e)),
        false => Err(source.error(&["solver", "watch"], format!("{} is no file", file.display()))),
    };
    files.into_iter().map(take).collect()
}

fn refuse_keys_of_other_kinds(source: &Source, kind: KindName) -> Result<(), InputError> {
    use KindName::{Command, Irace, Minisat, Smac};
    let owners: [(&[&str], &[KindName], &str); 6] = [
        (&["path"], &[Minisat], "minisat"),
        (
            &["command", "workdir", "param_format"],
            &[Command, Smac, Irace],
            "command, smac or irace",
        ),
        (&["watch"], &[Minisat, Command, Smac, Irace], "minisat, command, smac or irace"),
        (&["success_codes"], &[Command], "command"),
        (&["style"], &[Smac], "smac"),
        (&["pass_bound"], &[Irace], "irace"),
    ];
    owners.into_iter().filter(|(_, kinds, _)| !kinds.contains(&kind)).try_for_each(
        |(names, _, kinds)| source.forbid("solver", names, &format!("is only for kind = {kinds}")),
    )
}

fn launcher(source: &Source, keys: &SolverKeys) -> Result<Launcher, InputError> {
    let refuse = |cause: &str| source.error(&COMMAND, cause);
    let Some([program, args @ ..]) = keys.command.as_deref() else {
        return Err(refuse("this kind needs a `command`: a list of the program and its arguments"));
    };
    if args.iter().any(|arg| arg.contains('\0')) {
        return Err(refuse("an argument cannot hold a zero byte"));
    }
    let workdir = keys.workdir.as_deref().map_or(source.folder().into(), |dir| source.path(dir));
    if !workdir.is_dir() {
        let cause = format!("there is no folder {}", workdir.display());
        return Err(source.error(&["solver", "workdir"], cause));
    }
    let program = find_program(source, program, Some(&workdir)).map_err(|cause| refuse(&cause))?;
    Ok(Launcher { program, args: args.to_vec(), workdir, needs_workdir: keys.workdir.is_some() })
}

fn success_codes(source: &Source, keys: &SolverKeys) -> Result<Vec<u8>, InputError> {
    let codes = keys.success_codes.as_deref().unwrap_or(&[0]);
    let codes: Option<Vec<u8>> = codes.iter().map(|&code| code.try_into().ok()).collect();
    codes.filter(|codes| !codes.is_empty()).ok_or_else(|| {
        source.error(&["solver", "success_codes"], "give at least one exit code, from 0 to 255")
    })
}

/// Finds a program as a shell in `workdir` would. Links stay, since some programs read their name.
fn find_program(source: &Source, name: &str, workdir: Option<&Path>) -> Result<PathBuf, String> {
    let is_program = |path: &Path| path.is_file() && access(path, AccessFlags::X_OK).is_ok();
    let in_workdir = workdir.map(|dir| source.path_from(dir, name)).filter(|path| path.exists());
    let local = in_workdir.unwrap_or_else(|| source.path(name));
    let spacing = match name.contains(' ') {
        true => "; there is no shell, so each argument is an item of its own",
        false => "",
    };
    if name.contains('/') {
        let shown = local.display();
        return match () {
            () if is_program(&local) => Ok(local),
            () if local.is_file() => Err(format!("{shown} is not executable (try chmod +x)")),
            () => Err(format!("there is no program {shown}{spacing}")),
        };
    }
    let folders = std::env::var_os("PATH").unwrap_or_default();
    let paths =
        std::env::split_paths(&folders).map(|folder| std::path::absolute(folder.join(name)));
    paths.flatten().find(|path| is_program(path)).ok_or_else(|| match local.is_file() {
        true => format!("{} is not on PATH; for the file here, write \"./{name}\"", quoted(name)),
        false => format!("{} is not on PATH{spacing}", quoted(name)),
    })
}

/// The inputs among a command's words, such as `solve.py` or `--rules=rules.lp`.
fn files_named(launcher: &Launcher) -> Vec<PathBuf> {
    let values = launcher.args.iter().filter_map(|arg| Some(arg.split_once('=')?.1));
    let words = launcher.args.iter().map(String::as_str).chain(values);
    let inputs = words.filter(|word| !OUTPUT_ENDINGS.iter().any(|ending| word.ends_with(ending)));
    let paths = inputs.map(|word| launcher.workdir.join(word).components().collect::<PathBuf>());
    paths
        .filter(|path| path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0))
        .collect()
}

fn uses_wall_clock_limit(keys: &SolverKeys) -> bool {
    let program = keys.command.iter().flatten().next().map(Path::new).and_then(Path::file_name);
    program.is_some_and(|name| name == "timeout" || name == "runsolver")
}
