//! The `[solver]` section.

use super::instances::fingerprint;
use super::keys::{KindName, SolverKeys};
use super::launch::{self, launcher};
use super::placeholders::{check_layout, placed, uses};
use super::programs::{self, Behind};
use super::remarks::Remarks;
use super::shell_words;
use super::source::Source;
use crate::formats::{Result, quoted};
use crate::solvers::placeholders::{INSTANCE, PARAMS, SETTINGS, TIME_LIMIT};
use crate::solvers::{Helper, Kind, Launcher, SolverSpec};
use leaps_engine::{Fingerprint, Measure};
use std::io::Read;
use std::path::{Path, PathBuf};

/// A file with such an ending is most likely written by the solver, not read.
const OUTPUT_ENDINGS: [&str; 3] = ["log", ".out", ".err"];

/// The solver that `keys` describe. Only the file's own cutoff may decide a call's layout.
pub(super) fn resolve(
    source: &Source,
    keys: &SolverKeys,
    has_cutoff: bool,
    measure: Measure,
    remarks: &mut Remarks,
) -> Result<SolverSpec> {
    let name = keys.kind.ok_or_else(|| {
        let cause = "[solver] needs a `kind`: minisat, embedded, command, sat, smac or irace";
        source.error(&["solver"], cause)
    })?;
    refuse_keys_of_other_kinds(source, name)?;
    shell_words::check(source, keys, remarks)?;
    keys.cmdline.iter().try_for_each(|words| check_layout(source, words))?;
    let (style, cmdline) = (keys.style.unwrap_or_default(), keys.cmdline.clone());
    let kind = match name {
        KindName::Embedded => SolverSpec::embedded().kind,
        KindName::Minisat => {
            let program =
                programs::find(source, keys.path.as_deref().unwrap_or("minisat"), None, None);
            let advice = "install minisat, set `path`, or use kind = \"embedded\"";
            let refuse = |cause| source.error(&["solver", "path"], format!("{cause}; {advice}"));
            Kind::Minisat { program: program.map_err(refuse)? }
        }
        KindName::Command => Kind::Command {
            launcher: launcher(source, keys)?,
            success_codes: success_codes(source, keys)?,
        },
        KindName::Sat => Kind::Sat { launcher: sat_launcher(source, keys)? },
        KindName::Smac => Kind::Smac { launcher: launcher(source, keys)?, style, cmdline },
        KindName::Irace => {
            let pass_bound = keys.pass_bound.unwrap_or(has_cutoff);
            let what = if pass_bound { "a bound" } else { "no bound" };
            remarks.note(format!("the runner gets {what} after the instance (see `pass_bound`)"));
            Kind::Irace { launcher: launcher(source, keys)?, pass_bound, cmdline }
        }
    };
    let mut spec = SolverSpec::new(kind);
    if let Some(launcher) = spec.launcher() {
        spec.checks = launch::checks(source, keys, launcher, measure)?;
    }
    let is_wall = measure == Measure::Wall;
    let has_own_limit = spec.launcher().is_some_and(|launcher| uses(launcher, TIME_LIMIT));
    spec.suspend = keys.suspend.unwrap_or(!spec.is_wrapper() && !is_wall && !has_own_limit);
    match keys.suspend {
        None if is_wall => remarks.note("suspension is off, because wall time is measured"),
        Some(true) if is_wall => remarks.warn(
            "with `suspend = true`, a server or a timer that goes on while a solver is suspended \
             makes that solver's wall time too short",
        ),
        None if spec.is_wrapper() => remarks.note(
            "suspension is off, because wrappers often enforce a wall-clock limit of their own; \
             if this one does not, `suspend = true` saves CPU time",
        ),
        None if has_own_limit => {
            remarks.note("suspension is off, because the solver's own time limit may count it")
        }
        Some(false) => remarks.note("suspension is off: a solver that reaches its cap restarts"),
        _ if uses_wall_clock_limit(keys) => remarks.warn(
            "the command seems to set a wall-clock limit, which would count suspended time: \
             use [limits] cutoff instead, or set `suspend = false`",
        ),
        _ => {}
    }
    Ok(spec)
}

/// The fingerprints of the program, and of `watch` or else of the files that its command names
/// and the programs that it starts. A checker has none, so that a broken one can be mended.
pub(super) fn fingerprints(
    source: &Source,
    keys: &SolverKeys,
    spec: &SolverSpec,
    remarks: &mut Remarks,
) -> Result<Vec<Fingerprint>> {
    let (mut files, mut named) = (Vec::new(), Vec::new());
    if let Kind::Minisat { program } = &spec.kind {
        files.push(program.clone());
    } else if let Some(launcher) = spec.launcher() {
        let behind = Behind::of(launcher);
        if keys.watch.is_none()
            && let Some(word) = behind.unknown.first().map(|word| quoted(word))
        {
            remarks.warn(format!(
                "Leaps cannot find the program behind {word} in the command, and so cannot tell if \
                 it changes during the job: name its file in `watch`"
            ));
        }
        files.extend((!launcher.is_built()).then(|| launcher.program.clone()));
        named = [behind.files, files_named(launcher)].concat();
        named.extend(launcher.setup.build.iter().flat_map(|build| files_of(build, launcher)));
        named.extend(launch::fixed_stdin(launcher).filter(|file| file.is_file()));
    } else {
        return Ok(Vec::new());
    }
    let watched = keys.watch.as_ref().map(|names| names.iter().map(|n| source.path(n)).collect());
    for file in watched.unwrap_or(named) {
        if !files.contains(&file) {
            files.push(file);
        }
    }
    let shown: Vec<_> = files.iter().map(|file| file.display().to_string()).collect();
    remarks.note(format!("solver files that must not change (see `watch`): {}", shown.join(", ")));
    let take = |file: PathBuf| match file.is_file() {
        true => fingerprint(&file),
        false => Err(source.error(&["solver", "watch"], format!("{} is no file", file.display()))),
    };
    files.into_iter().map(take).collect()
}

/// The first script among the files that the solver's command starts.
pub(super) fn script(spec: &SolverSpec) -> Option<PathBuf> {
    let files = match &spec.kind {
        Kind::Minisat { program } => vec![program.clone()],
        _ => spec.launcher().map(|it| [vec![it.program.clone()], Behind::of(it).files].concat())?,
    };
    files.into_iter().find(|file| {
        let mut start = [0; 4];
        let read = std::fs::File::open(file).and_then(|mut file| file.read_exact(&mut start));
        read.is_ok() && start != *b"\x7fELF"
    })
}

/// The fingerprints of the checker's program, of those that it starts and of the files that it names.
pub(super) fn checker_files(spec: &SolverSpec) -> Result<Vec<Fingerprint>> {
    let both = spec.launcher().zip(spec.checks.checker.as_ref());
    let files = both.into_iter().flat_map(|(solver, checker)| files_of(checker, solver));
    files.map(|file| fingerprint(&file)).collect()
}

/// The program of `helper`, those that it starts and the files that it names.
fn files_of(helper: &Helper, solver: &Launcher) -> Vec<PathBuf> {
    let call =
        Launcher { program: helper.program.clone(), args: helper.args.clone(), ..solver.clone() };
    let mut files =
        [vec![call.program.clone()], Behind::of(&call).files, files_named(&call)].concat();
    files.retain(|file| file.is_file());
    files
}

fn refuse_keys_of_other_kinds(source: &Source, kind: KindName) -> Result<()> {
    use KindName::{Command, Irace, Minisat, Sat, Smac};
    #[rustfmt::skip]
    let of_programs = [
        "command", "workdir", "param_format", "stdin", "env", "settings_format",
        "settings_template", "expect", "reject", "answer", "answer_tolerance", "check", "build",
        "cost", "gap", "only_changes", "settings_header", "export_format",
    ];
    let unpackers = "command, smac or irace: a formula is always unpacked";
    let owners: [(&[&str], &[KindName], &str); 9] = [
        (&["max_seed"], &[Command, Sat], "command or sat"),
        (&["path"], &[Minisat], "minisat"),
        (&of_programs, &[Command, Sat, Smac, Irace], "command, sat, smac or irace"),
        (&["watch"], &[Minisat, Command, Sat, Smac, Irace], "minisat, command, sat, smac or irace"),
        (&["unpack"], &[Command, Smac, Irace], unpackers),
        (&["success_codes"], &[Command], "command"),
        (&["style"], &[Smac], "smac"),
        (&["pass_bound"], &[Irace], "irace"),
        (&["cmdline"], &[Smac, Irace], "smac or irace"),
    ];
    for (names, _, kinds) in owners.into_iter().filter(|(_, kinds, _)| !kinds.contains(&kind)) {
        source.forbid("solver", names, &format!("is only for kind = {kinds}"))?;
    }
    Ok(())
}

/// `kind = "sat"` needs only the program: the rest goes where such solvers take it.
fn sat_launcher(source: &Source, keys: &SolverKeys) -> Result<Launcher> {
    let mut launcher = launch::launcher(source, keys)?;
    let gets_params =
        uses(&launcher, PARAMS) || uses(&launcher, SETTINGS) || placed(&launcher).next().is_some();
    if !uses(&launcher, INSTANCE) {
        launcher.args.extend((!gets_params).then(|| PARAMS.to_owned()));
        launcher.args.push(INSTANCE.to_owned());
    }
    Ok(launcher)
}

fn success_codes(source: &Source, keys: &SolverKeys) -> Result<Vec<u8>> {
    let codes = keys.success_codes.as_deref().unwrap_or(&[0]);
    let codes: Option<Vec<u8>> = codes.iter().map(|&code| code.try_into().ok()).collect();
    codes.filter(|codes| !codes.is_empty()).ok_or_else(|| {
        source.error(&["solver", "success_codes"], "give at least one exit code, from 0 to 255")
    })
}

/// The inputs among a command's words, such as `solve.py` or `--rules=rules.lp`.
fn files_named(launcher: &Launcher) -> Vec<PathBuf> {
    let values = launcher.args.iter().filter_map(|arg| Some(arg.split_once('=')?.1));
    let words = launcher.args.iter().map(String::as_str).chain(values);
    let inputs = words.filter(|word| !OUTPUT_ENDINGS.iter().any(|ending| word.ends_with(ending)));
    let paths = inputs.map(|word| launcher.workdir.join(word).components().collect::<PathBuf>());
    let has_content = |file: std::fs::Metadata| file.is_file() && file.len() > 0;
    paths.filter(|path| path.metadata().is_ok_and(has_content)).collect()
}

fn uses_wall_clock_limit(keys: &SolverKeys) -> bool {
    let program = keys.command.iter().flatten().next().map(Path::new).and_then(Path::file_name);
    program.is_some_and(|name| name == "timeout" || name == "runsolver")
}
