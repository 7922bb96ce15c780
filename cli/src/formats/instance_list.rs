//! Lists of instances, one a line, in the row shapes of SMAC, ParamILS and irace.

use super::error::{InputError, Result, quoted};
use super::text::{self, Text};
use super::words;
use leaps_engine::{Instance, Job};
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

/// The largest list, in bytes.
const MAX_BYTES: u64 = 1 << 30;
/// The longest row, in bytes.
const MAX_ROW: usize = 1 << 16;

/// Whose conventions a list follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ListStyle {
    /// Rows as for SMAC, and every name is a file.
    Files,
    /// The same, unless each row is one word that is no file, and does not look like one.
    FilesOrWords,
    /// `[seed] name [specifics]`. A name need not be a file.
    Smac,
    /// `name [arguments]`. A name need not be a file, and the folder goes in front of it anyway.
    Irace,
    /// The same for a scenario with no instance folder, whose names start where the runner does.
    IraceAsWritten,
}

/// Reads a list. Names are looked for in `dir`, then in the list's folder, and become absolute.
pub(crate) fn read(list: &Path, dir: Option<&Path>, style: ListStyle) -> Result<Vec<Instance>> {
    parse(&text::read_at_most(list, MAX_BYTES)?, dir, style)
}

/// Like [`read`], for a list that is in memory.
pub(crate) fn parse(text: &Text, dir: Option<&Path>, style: ListStyle) -> Result<Vec<Instance>> {
    let absolute = |path: &Path| std::path::absolute(path).map_err(|e| InputError::new(path, e));
    let list = List {
        text,
        style: if style == ListStyle::FilesOrWords { ListStyle::Files } else { style },
        dir: dir.map(|dir| absolute(&Path::new(".").join(dir))).transpose()?,
        own_folder: absolute(text.path())?.parent().map(Path::to_owned).unwrap_or_default(),
    };
    let lines = text.as_str().lines().filter(|line| !line.trim().is_empty());
    if let Some(line) = lines.clone().nth(Job::MAX_INSTANCES) {
        let cause = format!("the list is over the limit of {} instances", Job::MAX_INSTANCES);
        return Err(text.error_at(line, cause));
    }
    let rows = lines.clone().map(str::trim).filter(|row| !row.starts_with('#'));
    let is_word = |row: &str| {
        let is_path =
            row.contains(['/', '.', ' ', '\t', ',', ';', '"', '\0']) && row.parse::<f64>().is_err();
        !is_path && list.find(row).is_none()
    };
    if style == ListStyle::FilesOrWords
        && rows.clone().next().is_some()
        && rows.clone().all(is_word)
    {
        return Ok(rows.map(Instance::new).collect());
    }
    let instances = lines.filter_map(|line| list.row(line).transpose());
    let instances = instances.collect::<Result<Vec<_>, _>>()?;
    if instances.is_empty() {
        return Err(text.error("the list names no instance"));
    }
    Ok(instances)
}

struct List<'a> {
    text: &'a Text,
    style: ListStyle,
    dir: Option<PathBuf>,
    own_folder: PathBuf,
}

impl List<'_> {
    /// The instance on a line, or `None` for a comment.
    fn row(&self, line: &str) -> Result<Option<Instance>> {
        let trimmed = line.trim();
        if line.len() > MAX_ROW {
            let cause = format!("a row may have {MAX_ROW} bytes at most");
            return Err(self.text.error_at(line, cause));
        }
        if let Some(path) = self.find(trimmed).or_else(|| self.find(line)) {
            return self.instance(trimmed, Some(path)).map(Some);
        }
        let cells = self.cells(trimmed)?;
        let (seed, name, extra) = match cells.as_slice() {
            [] => return Ok(None),
            [seed, name, extra @ ..] if self.is_seed(seed) => (self.seed(seed)?, *name, extra),
            [name, extra @ ..] => (None, *name, extra),
        };
        let path = self.find(name);
        // The user may have meant the whole line as one path, so a missing file is named by that.
        let shown = if path.is_none() && self.style == ListStyle::Files { trimmed } else { name };
        let mut instance = self.instance(shown, path)?;
        instance.seed = seed;
        instance.extra = extra.iter().map(|&word| word.to_owned()).collect();
        Ok(Some(instance))
    }

    fn cells<'a>(&self, row: &'a str) -> Result<Vec<&'a str>> {
        let words = words::split(row).map_err(|at| self.text.error_at(at, words::UNCLOSED))?;
        let is_bare_csv = |row: &str| {
            let first = row.split_once(',').map(|(first, _)| first);
            first.is_some_and(|first| self.is_seed(first) || self.find(first).is_some())
        };
        let mut cells: Vec<&str> = match words.as_slice() {
            [word] if !word.is_quoted && is_bare_csv(word.text) => word.text.split(',').collect(),
            _ => words.iter().map(|word| word.text).collect(),
        };
        cells.retain(|cell| !cell.is_empty());
        Ok(cells)
    }

    fn is_seed(&self, cell: &str) -> bool {
        matches!(self.style, ListStyle::Files | ListStyle::Smac) && cell.parse::<i128>().is_ok()
    }

    fn seed(&self, cell: &str) -> Result<Option<u32>> {
        match cell.parse() {
            Ok(seed) => Ok(Some(seed)),
            // The seed of a deterministic solver.
            Err(_) if cell == "-1" => Ok(None),
            Err(_) => Err(self.text.error_at(cell, format!("a seed is from 0 to {}", u32::MAX))),
        }
    }

    fn instance(&self, name: &str, path: Option<PathBuf>) -> Result<Instance> {
        if self.style != ListStyle::Files {
            let path = path.or_else(|| self.with_irace_prefix(name));
            return Ok(Instance::new(path.unwrap_or_else(|| name.into())));
        }
        let folder = self.dir.as_ref().unwrap_or(&self.own_folder).display();
        let cause = match path {
            Some(path) if !path.is_dir() => return Ok(Instance::new(path)),
            Some(_) => format!("{} is a folder, not an instance", quoted(name)),
            None if name.starts_with('/') => format!("there is no file {}", quoted(name)),
            None => format!("there is no file {} in {folder}", quoted(name)),
        };
        Err(self.text.error_at(name, cause))
    }

    /// irace puts its instance folder in front of every name, even an absolute one.
    fn with_irace_prefix(&self, name: &str) -> Option<PathBuf> {
        let dir = self.dir.as_ref()?;
        (self.style == ListStyle::Irace).then(|| dir.join(name.trim_start_matches('/')))
    }

    /// The existing file that `name` stands for.
    fn find(&self, name: &str) -> Option<PathBuf> {
        let undecoded = self.text.undecoded(name).map(OsString::from_vec);
        let spellings = undecoded.into_iter().chain([name.into()]);
        let paths = spellings.flat_map(|name| {
            self.dir.iter().chain([&self.own_folder]).map(move |folder| folder.join(&name))
        });
        let found =
            self.with_irace_prefix(name).into_iter().chain(paths).find(|path| path.exists());
        if name.is_empty() { None } else { Some(found?.components().collect()) }
    }
}
