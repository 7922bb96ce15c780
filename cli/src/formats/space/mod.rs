//! Parameter files: PCS, old and new, irace's `parameters.txt`, and ConfigSpace's JSON and YAML.

mod configspace;
mod configurations;
mod functions;
mod irace;
mod number;
mod operand;
mod pcs;
mod python_value;
mod source;
mod syntax;

pub(crate) use source::Dialect;

use super::error::{InputError, Result};
use super::text::{self, Text};
use leaps_engine::space::{Assignment, Space};
use source::Draft;
use std::path::{Path, PathBuf};

/// What a scenario adds to a parameter file.
#[derive(Clone, Debug, Default)]
pub(crate) struct SpaceOptions {
    /// A file of further forbidden clauses, one a line, in the parameter file's own syntax.
    pub(crate) forbidden: Option<PathBuf>,
    /// The decimal places of sampled reals. Overrides the file's `[global]` section.
    pub(crate) digits: Option<u32>,
}

/// A parameter file that has been read. It has the methods of its [`Space`] too.
#[derive(Debug)]
pub(crate) struct SpaceFile {
    path: PathBuf,
    dialect: Dialect,
    space: Space,
    warnings: Vec<String>,
}

impl std::ops::Deref for SpaceFile {
    type Target = Space;
    fn deref(&self) -> &Space {
        &self.space
    }
}

impl SpaceFile {
    /// Reads a parameter file, whose format is told by its content.
    pub(crate) fn read(path: &Path, options: &SpaceOptions) -> Result<SpaceFile> {
        let text = text::read(path)?;
        let forbidden = options.forbidden.as_deref().map(text::read).transpose()?;
        SpaceFile::parse(&text, forbidden.as_ref(), options.digits)
    }

    /// Like [`SpaceFile::read`], for files that are in memory.
    pub(crate) fn parse(
        text: &Text,
        forbidden: Option<&Text>,
        digits: Option<u32>,
    ) -> Result<SpaceFile> {
        if digits.is_some_and(|digits| !number::DIGITS.contains(&digits)) {
            return Err(text.error(number::BAD_DIGITS));
        }
        let mut draft = Draft::new(Dialect::of(text)?, digits);
        let lines = text.as_str().lines();
        let mut statements = lines.map(|line| line.split('#').next().unwrap_or(line).trim());
        if let Some(line) = statements.find(|line| text.undecoded(line).is_some()) {
            let cause =
                "this line is not UTF-8: it is read as Windows-1252, and the solver gets UTF-8";
            draft.warnings.add(text, line, cause);
        }
        match draft.dialect {
            Dialect::Pcs => pcs::parse(&mut draft, text)?,
            Dialect::ConfigSpace => configspace::parse(&mut draft, text)?,
            Dialect::Irace => irace::parse(&mut draft, text)?,
        }
        // ConfigSpace has no file of clauses of its own, so it takes those of PCS.
        let forbid = if draft.dialect == Dialect::Irace { irace::clause } else { pcs::clause };
        if let Some(file) = forbidden {
            source::statements(file)?.try_for_each(|line| forbid(&mut draft, file, line))?;
        }
        let warnings = std::mem::take(&mut draft.warnings).into_lines();
        let (path, dialect) = (text.path().to_owned(), draft.dialect);
        Ok(SpaceFile { path, dialect, space: draft.finish(text)?, warnings })
    }

    /// The file's format.
    pub(crate) fn dialect(&self) -> Dialect {
        self.dialect
    }

    pub(crate) fn into_space(self) -> Space {
        self.space
    }

    /// What looks wrong in the files read so far, but does not stop their use.
    pub(crate) fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// [`Space::sample`], with an error that names the file.
    pub(crate) fn sample(&self, count: usize, seed: u64) -> Result<Vec<Assignment>> {
        self.space.sample(count, seed).map_err(|cause| InputError::new(&self.path, cause))
    }

    /// Reads irace's table of configurations. Rows that are left out add to the warnings.
    pub(crate) fn read_configurations(&mut self, path: &Path) -> Result<Vec<Assignment>> {
        self.parse_configurations(&text::read(path)?)
    }

    /// Like [`SpaceFile::read_configurations`], for a file that is in memory.
    pub(crate) fn parse_configurations(&mut self, text: &Text) -> Result<Vec<Assignment>> {
        let (rows, warnings) = configurations::parse(&self.space, text)?;
        self.warnings.extend(warnings.into_lines());
        Ok(rows)
    }
}
