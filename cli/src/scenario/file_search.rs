//! Finds the files behind a file's name, a folder or a glob. Names need not be UTF-8.

use crate::formats::{InputError, Result};
use glob::{MatchOptions, Pattern};
use leaps_engine::Job;
use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// Files in no particular order.
#[derive(Debug, Default)]
pub(super) struct Found {
    /// Those that were named, or that a glob matched.
    pub named: Vec<PathBuf>,
    /// Those that only lie in such a folder.
    pub in_folders: Vec<PathBuf>,
    visited: HashSet<PathBuf>,
}

/// The files that the absolute `path` stands for. A name that exists is never taken as a glob.
pub(super) fn find(path: &Path) -> Result<Found> {
    let mut found = Found::default();
    let existing = path.ancestors().find(|part| part.symlink_metadata().is_ok()).unwrap_or(path);
    let rest: Vec<&OsStr> = path.iter().skip(existing.iter().count()).collect();
    let mut matches = Vec::new();
    expand(existing, &rest, &mut matches)?;
    for path in matches {
        match is_folder(&path)? {
            true => found.descend(&path)?,
            false => found.named.push(path),
        }
    }
    Ok(found)
}

impl Found {
    fn descend(&mut self, folder: &Path) -> Result<()> {
        // Links can lead back to a folder above.
        let real = folder.canonicalize().map_err(|cause| InputError::new(folder, cause))?;
        if !self.visited.insert(real) {
            return Ok(());
        }
        for path in entries(folder)?.into_iter().filter(|path| !is_hidden(path)) {
            match is_folder(&path)? {
                true => self.descend(&path)?,
                false => self.in_folders.push(path),
            }
        }
        if self.in_folders.len() > Job::MAX_INSTANCES {
            let cause = format!("there are over {} files, which is the limit", Job::MAX_INSTANCES);
            return Err(InputError::new(folder, cause));
        }
        Ok(())
    }
}

/// Adds the paths below `base` that match `parts`, each of which is one name or pattern.
fn expand(base: &Path, parts: &[&OsStr], matches: &mut Vec<PathBuf>) -> Result<()> {
    let Some((&part, rest)) = parts.split_first() else {
        matches.push(base.to_owned());
        return Ok(());
    };
    if !base.is_dir() {
        return Ok(());
    }
    let literal = base.join(part);
    if literal.exists() {
        return expand(&literal, rest, matches);
    }
    if part == "**" {
        expand(base, rest, matches)?;
        let is_plain_folder = |path: &PathBuf| !is_hidden(path) && !path.is_symlink();
        let mut below = entries(base)?.into_iter().filter(is_plain_folder);
        return below.try_for_each(|folder| expand(&folder, parts, matches));
    }
    let pattern = Pattern::new(&part.to_string_lossy())
        .map_err(|cause| InputError::new(&literal, format!("no such file, and {}", cause.msg)))?;
    let options = MatchOptions { require_literal_leading_dot: true, ..MatchOptions::new() };
    let fits = |name: &OsStr| pattern.matches_with(&name.to_string_lossy(), options);
    let mut fitting = entries(base)?.into_iter().filter(|path| path.file_name().is_some_and(fits));
    fitting.try_for_each(|path| expand(&path, rest, matches))
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let list = || folder.read_dir()?.map(|entry| Ok(entry?.path())).collect();
    let listed: std::io::Result<Vec<_>> = list();
    let mut paths = listed.map_err(|cause| InputError::new(folder, cause))?;
    paths.sort();
    Ok(paths)
}

fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

/// Anything but a file or a folder is refused, since every run must read the same content.
fn is_folder(path: &Path) -> Result<bool> {
    match path.metadata() {
        Ok(entry) if entry.is_dir() || entry.is_file() => Ok(entry.is_dir()),
        Ok(_) => Err(InputError::new(path, "a pipe, socket or device cannot be an instance")),
        Err(cause) if path.is_symlink() => {
            Err(InputError::new(path, format!("this link leads nowhere: {cause}")))
        }
        Err(cause) => Err(InputError::new(path, cause)),
    }
}
