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
    let header = rows.clone().next().and_then(|row| Some((row, list.columns(row)?)));
    let lines = lines.filter(|line| header.is_none_or(|(row, _)| !std::ptr::eq(row, line.trim())));
    let columns = header.map(|(_, columns)| columns);
    let instances = lines.filter_map(|line| list.row(line, columns).transpose());
    let instances = instances.collect::<Result<Vec<_>, _>>()?;
    if instances.is_empty() {
        return Err(text.error("the list names no instance"));
    }
    Ok(instances)
}

/// What separates the cells of a CSV row.
const DELIMITERS: [char; 3] = [',', ';', '\t'];
const NAME_HEADINGS: [&str; 7] =
    ["instance", "instances", "instancename", "name", "file", "filename", "path"];

/// What a header says of the rows below it.
#[derive(Clone, Copy)]
struct Columns {
    delimiter: char,
    name: usize,
    seed: Option<usize>,
}

/// The cells of a CSV row, without their quotes.
fn csv_cells(row: &str, delimiter: char) -> Vec<&str> {
    let mut is_quoted = false;
    let cells = row.split(|sign| {
        is_quoted ^= sign == '"';
        sign == delimiter && !is_quoted
    });
    cells.map(|cell| cell.trim().trim_matches('"')).collect()
}

struct List<'a> {
    text: &'a Text,
    style: ListStyle,
    dir: Option<PathBuf>,
    own_folder: PathBuf,
}

impl List<'_> {
    /// The columns, if `row` is a header.
    fn columns(&self, row: &str) -> Option<Columns> {
        let delimiter = row.chars().find(|sign| DELIMITERS.contains(sign));
        let cells = csv_cells(row, delimiter.unwrap_or(','));
        let heading = |cell: &str| cell.replace([' ', '_'], "").to_lowercase();
        let name = cells.iter().position(|cell| NAME_HEADINGS.contains(&&*heading(cell)))?;
        let seed = cells.iter().position(|cell| heading(cell) == "seed");
        // Where a name need not be a file, a lone word may be the first instance.
        let is_header = (delimiter.is_some() || self.style == ListStyle::Files)
            && cells.iter().all(|cell| self.find(cell).is_none() && !self.is_seed(cell));
        is_header.then_some(Columns { delimiter: delimiter.unwrap_or('\n'), name, seed })
    }

    /// Refuses a row that only looks like a comment, as a spreadsheet has put an error in its first cell.
    fn check_comment(&self, row: &str) -> Result<()> {
        let (first, rest) = row.split_once([',', ';', '\t', ' ']).unwrap_or((row, ""));
        let Some(word) = first.trim_matches('"').strip_prefix('#') else { return Ok(()) };
        let is_code = word.len() > 1
            && word.chars().all(|sign| sign.is_uppercase() || "#/0!?".contains(sign));
        let name = rest.split(DELIMITERS).next().unwrap_or(rest).trim().trim_matches('"');
        let is_in_row = !row[first.len()..].starts_with(' ') && self.find(name).is_some();
        if is_code && (word.ends_with(['!', '?']) || word == "N/A" || is_in_row) {
            let cause = format!(
                "{} is a spreadsheet's error, where a seed or a name should be",
                quoted(first)
            );
            return Err(self.text.error_at(first, cause));
        }
        Ok(())
    }

    /// The instance on a line, or `None` for a comment.
    fn row(&self, line: &str, columns: Option<Columns>) -> Result<Option<Instance>> {
        let trimmed = line.trim();
        if line.len() > MAX_ROW {
            let cause = format!("a row may have {MAX_ROW} bytes at most");
            return Err(self.text.error_at(line, cause));
        }
        if let Some(path) = self.find(trimmed).or_else(|| self.find(line)) {
            return self.instance(trimmed, Some(path)).map(Some);
        }
        self.check_comment(trimmed)?;
        let cells = match columns.filter(|_| !trimmed.starts_with('#')) {
            Some(columns) => self.in_usual_order(trimmed, columns)?,
            None => self.cells(trimmed)?,
        };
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

    /// The cells of a row under a header: its seed, its name, and the rest.
    fn in_usual_order<'a>(&self, row: &'a str, columns: Columns) -> Result<Vec<&'a str>> {
        let cells = csv_cells(row, columns.delimiter);
        if cells.iter().all(|cell| cell.is_empty()) {
            return Ok(Vec::new());
        }
        let cell = |column: usize| cells.get(column).copied().filter(|cell| !cell.is_empty());
        let name = cell(columns.name)
            .ok_or_else(|| self.text.error_at(row, "this row names no instance"))?;
        let seed = columns.seed.and_then(cell);
        if let Some(seed) = seed.filter(|seed| !self.is_seed(seed)) {
            return Err(self.text.error_at(seed, format!("{} is no seed", quoted(seed))));
        }
        let others = (0..cells.len()).filter(|&at| at != columns.name && Some(at) != columns.seed);
        Ok(seed.into_iter().chain([name]).chain(others.filter_map(cell)).collect())
    }

    fn cells<'a>(&self, row: &'a str) -> Result<Vec<&'a str>> {
        let starts_csv = |cells: &Vec<&str>| match cells[..] {
            [first, _, ..] => self.is_seed(first) || self.find(first).is_some(),
            _ => false,
        };
        let uncommented =
            row.split(" #").next().filter(|_| !row.starts_with('#')).unwrap_or_default();
        let as_csv = [',', ';']
            .into_iter()
            .map(|delimiter| csv_cells(uncommented, delimiter))
            .find(starts_csv);
        let mut cells = match as_csv {
            Some(cells) => cells,
            None => {
                let words =
                    words::split(row).map_err(|at| self.text.error_at(at, words::UNCLOSED))?;
                words.iter().map(|word| word.text).collect()
            }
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
