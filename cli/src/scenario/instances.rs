//! The `[instances]` section, and the checks that each instance must pass.

use super::file_search;
use super::keys::InstanceKeys;
use super::placeholders::uses;
use super::remarks::Remarks;
use super::source::Source;
use crate::formats::instance_list::{self, ListStyle};
use crate::formats::{InputError, Result, quoted};
use crate::solvers::placeholders::INSTANCE;
use crate::solvers::{Kind, SolverSpec, unpacking};
use leaps_engine::{Fingerprint, Instance};
use leaps_minisat_adapter::dimacs;
use leaps_minisat_adapter::packed::Packing;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The instances that `keys` name, as yet unread.
pub(super) fn resolve(
    source: &Source,
    keys: &InstanceKeys,
    spec: &SolverSpec,
    remarks: &mut Remarks,
) -> Result<Vec<Instance>> {
    if let Some(names) = &keys.names {
        source.forbid(
            "instances",
            &["paths", "list", "dir", "test_list"],
            "cannot stand beside `names`",
        )?;
        return named(source, "names", names.as_slice(), spec);
    }
    let needs_none = !spec.is_wrapper()
        && !spec.is_sat_solver()
        && spec.launcher().is_some_and(|it| !uses(it, INSTANCE));
    match (&keys.paths, &keys.list, &keys.dir) {
        (None, None, None) if needs_none => Ok(vec![Instance::new("")]),
        (None, Some(list), _) => listed(source, keys, list, spec),
        (Some(paths), None, _) if !paths.as_slice().is_empty() => {
            at_paths(source, keys, paths.as_slice(), spec, remarks)
        }
        (None, None, Some(_)) => at_paths(source, keys, &[".".to_owned()], spec, remarks),
        _ => {
            let cause =
                "[instances] needs either `paths`, with at least one entry, or `list`, or `names`";
            Err(source.error(&["instances"], cause))
        }
    }
}

/// The instances that are the `words` of `key`.
pub(super) fn named(
    source: &Source,
    key: &str,
    words: &[String],
    spec: &SolverSpec,
) -> Result<Vec<Instance>> {
    let mut seen = BTreeSet::new();
    let cause = match words.iter().find(|word| !seen.insert(*word)) {
        _ if spec.is_sat_solver() => "a SAT solver's instances are files: use `paths`".to_owned(),
        Some(word) => format!("{} is named twice; `seeds` repeats an instance", quoted(word)),
        _ if words.is_empty()
            || words.iter().any(|word| word.is_empty() || word.contains('\0')) =>
        {
            format!("`{key}` needs at least one entry, and each must be a word")
        }
        None => return Ok(words.iter().map(Instance::new).collect()),
    };
    Err(source.error(&["instances", key], cause))
}

/// The instances in the file `list`.
pub(super) fn listed(
    source: &Source,
    keys: &InstanceKeys,
    list: &str,
    spec: &SolverSpec,
) -> Result<Vec<Instance>> {
    let dir = keys.dir.as_deref().map(|dir| source.path(dir));
    read_list(&source.path(list), dir, source.folder(), spec)
}

/// The files that `entries` name: files, folders or globs.
pub(super) fn at_paths(
    source: &Source,
    keys: &InstanceKeys,
    entries: &[String],
    spec: &SolverSpec,
    remarks: &mut Remarks,
) -> Result<Vec<Instance>> {
    let dir = keys.dir.as_deref().map(|dir| source.path(dir));
    let mut files = BTreeSet::new();
    for entry in entries {
        let refuse = |cause: String| source.error_near(&["instances"], entry, cause);
        if entry.is_empty() {
            return Err(refuse("an empty path names no instance".into()));
        }
        let path = source.path_from(dir.as_deref().unwrap_or(source.folder()), entry);
        let found = files_at(&path, spec, remarks)?;
        if found.is_empty() {
            return Err(refuse(format!("{}: {}", path.display(), why_empty(&path))));
        }
        files.extend(found);
    }
    Ok(files.into_iter().map(Instance::new).collect())
}

/// The checked instances at `path`: a folder, a glob, a single instance or a list.
pub(crate) fn instances_at(
    path: &Path,
    spec: &SolverSpec,
) -> Result<(Vec<Instance>, Vec<Fingerprint>)> {
    let absolute = |path: &Path| std::path::absolute(path).map_err(|e| InputError::new(path, e));
    let (path, mut remarks) = (absolute(path)?, Remarks::default());
    let listed = path.is_file().then(|| absolute(".".as_ref())).transpose()?;
    let listed = listed.map(|here| read_list(&path, None, &here, spec));
    // A wrapper's list may hold any names, so any text at all would pass as one.
    let names_files = |list: &[Instance]| list.iter().all(|instance| instance.path.is_file());
    let instances = match listed {
        Some(listed) if has_ending(&path, &[".txt", ".list", ".lst"]) => listed?,
        Some(Ok(listed)) if names_files(&listed) => listed,
        _ => {
            let files = BTreeSet::from_iter(files_at(&path, spec, &mut remarks)?);
            files.into_iter().map(Instance::new).collect()
        }
    };
    if instances.is_empty() {
        return Err(InputError::new(&path, why_empty(&path)));
    }
    let fingerprints = examine(&instances, spec, &mut remarks)?;
    Ok((instances, fingerprints))
}

/// Reads each file to check it and to take its fingerprint, on all cores.
pub(super) fn examine(
    instances: &[Instance],
    spec: &SolverSpec,
    remarks: &mut Remarks,
) -> Result<Vec<Fingerprint>> {
    let names: BTreeSet<&Path> = instances.iter().map(|instance| &*instance.path).collect();
    let (files, others): (Vec<_>, Vec<_>) =
        names.into_iter().partition(|path| path.is_absolute() && path.is_file());
    if let Some(other) = others.first().filter(|_| spec.is_wrapper()) {
        let names = format!("{} instance name(s), such as {}", others.len(), other.display());
        remarks.warn(format!("{names}, are not files here and go to the wrapper as they are"));
    }
    let packed = files.iter().find(|file| has_ending(file, &Packing::ENDINGS));
    let reads_packed = spec.is_sat_solver() || unpacks(spec);
    if !reads_packed && let Some(file) = packed {
        remarks.note(format!(
            "the solver gets packed files such as {} as they are; `unpack = true` in [solver] \
             gives it unpacked copies",
            file.display()
        ));
    }
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    let examine_all = |files: &[&Path]| -> Result<Vec<_>> {
        files.iter().map(|file| examine_file(file, spec)).collect()
    };
    let shares: Result<Vec<_>, _> = std::thread::scope(|scope| {
        let shares = files.chunks(files.len().div_ceil(threads).max(1));
        let running: Vec<_> = shares.map(|share| scope.spawn(move || examine_all(share))).collect();
        let results = running.into_iter().map(|thread| thread.join());
        results.map(|result| result.unwrap_or_else(|p| std::panic::resume_unwind(p))).collect()
    });
    let (fingerprints, warnings): (_, Vec<_>) = shares?.into_iter().flatten().unzip();
    remarks.warn_of_some(warnings.into_iter().flatten());
    Ok(fingerprints)
}

fn unpacks(spec: &SolverSpec) -> bool {
    spec.launcher().is_some_and(|launcher| launcher.setup.unpack)
}

fn examine_file(file: &Path, spec: &SolverSpec) -> Result<(Fingerprint, Option<String>)> {
    if unpacks(spec) {
        unpacking::check(file).map_err(|cause| InputError::new(file, cause))?;
    }
    let formula = spec.is_sat_solver().then(|| dimacs::inspect(file)).transpose();
    let formula = formula.map_err(|cause| InputError::new(file, cause))?;
    let warning = formula.filter(|cnf| cnf.clauses != cnf.declared_clauses).map(|cnf| {
        let (found, declared) = (cnf.clauses, cnf.declared_clauses);
        let cause = format!("the header says {declared} clauses, but all {found} will be solved");
        InputError::new(file, cause).headline()
    });
    Ok((fingerprint(file)?, warning))
}

pub(super) fn fingerprint(file: &Path) -> Result<Fingerprint> {
    Fingerprint::take(Path::new("/"), file).map_err(|cause| InputError::new(file, cause))
}

/// Names are looked for in `dir`, or else where the solver's users would expect, then by the list.
fn read_list(
    list: &Path,
    dir: Option<PathBuf>,
    start: &Path,
    spec: &SolverSpec,
) -> Result<Vec<Instance>> {
    let (style, usual) = match &spec.kind {
        Kind::Smac { launcher, .. } => (ListStyle::Smac, Some(&*launcher.workdir)),
        Kind::Irace { launcher, .. } if dir.is_none() && launcher.needs_workdir => {
            (ListStyle::IraceAsWritten, Some(&*launcher.workdir))
        }
        Kind::Irace { .. } => (ListStyle::Irace, None),
        Kind::Command { .. } => (ListStyle::FilesOrWords, Some(start)),
        _ => (ListStyle::Files, Some(start)),
    };
    instance_list::read(list, dir.as_deref().or(usual), style)
}

/// A folder of formulas often holds a README or a licence too, and those are left out.
fn files_at(path: &Path, spec: &SolverSpec, remarks: &mut Remarks) -> Result<Vec<PathBuf>> {
    let file_search::Found { mut named, mut in_folders, .. } = file_search::find(path)?;
    let is_formula = |path: &PathBuf| {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        name.contains(".cnf") || name.contains(".dimacs") || has_ending(path, &Packing::ENDINGS)
    };
    if spec.is_sat_solver() && in_folders.iter().any(is_formula) {
        let others = in_folders.extract_if(.., |path| !is_formula(path));
        let cause = "left out, because it is not named like a CNF file";
        remarks.warn_of_some(others.map(|path| InputError::new(path, cause).headline()));
    }
    named.append(&mut in_folders);
    Ok(named)
}

fn has_ending(path: &Path, endings: &[&str]) -> bool {
    let name = path.to_string_lossy().to_lowercase();
    endings.iter().any(|ending| name.ends_with(ending))
}

fn why_empty(path: &Path) -> &'static str {
    match path.is_dir() {
        true => "this folder holds no instances",
        false => "there is no such file or folder, and nothing matches it",
    }
}
