//! Parameter files: PCS, old and new, and irace's `parameters.txt`.

mod configurations;
mod definition;
mod enumerate;
mod expr;
mod functions;
mod irace;
mod number;
mod operand;
mod parameter;
mod pcs;
mod sample;
mod source;
mod syntax;

pub(crate) use definition::Assignment;
pub(crate) use parameter::{Bound, Domain, Parameter};
pub(crate) use source::Dialect;

use super::error::InputError;
use super::text::{self, Text};
use definition::Definition;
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

/// The configurations that a parameter file allows.
#[derive(Debug)]
pub(crate) struct Space {
    path: PathBuf,
    definition: Definition,
    warnings: Vec<String>,
}

impl Space {
    /// Reads a parameter file, whose format is told by its content.
    pub(crate) fn read(path: &Path, options: &SpaceOptions) -> Result<Space, InputError> {
        let text = text::read(path)?;
        let forbidden = options.forbidden.as_deref().map(text::read).transpose()?;
        Space::parse(&text, forbidden.as_ref(), options.digits)
    }

    /// Like [`Space::read`], for files that are in memory.
    pub(crate) fn parse(
        text: &Text,
        forbidden: Option<&Text>,
        digits: Option<u32>,
    ) -> Result<Space, InputError> {
        if digits.is_some_and(|digits| !number::DIGITS.contains(&digits)) {
            return Err(text.error(number::BAD_DIGITS));
        }
        let mut draft = Draft::new(Dialect::of(text)?);
        if let Some(line) = source::statements(text)?.find(|line| text.undecoded(line).is_some()) {
            let cause =
                "this line is not UTF-8: it is read as Windows-1252, and the solver gets UTF-8";
            draft.warnings.add(text, line, cause);
        }
        match draft.dialect {
            Dialect::Pcs => pcs::parse(&mut draft, text, forbidden, digits)?,
            Dialect::Irace => irace::parse(&mut draft, text, forbidden, digits)?,
        }
        let warnings = std::mem::take(&mut draft.warnings).into_lines();
        let definition = Definition::new(draft, text)?;
        Ok(Space { path: text.path().to_owned(), definition, warnings })
    }

    /// The file's format.
    pub(crate) fn dialect(&self) -> Dialect {
        self.definition.dialect
    }

    /// The parameters, in file order.
    pub(crate) fn parameters(&self) -> &[Parameter] {
        &self.definition.parameters
    }

    /// The forbidden clauses, as written.
    pub(crate) fn forbidden(&self) -> impl Iterator<Item = &str> {
        self.definition.forbidden.iter().map(|rule| rule.source.as_str())
    }

    /// What looks wrong in the files read so far, but does not stop their use.
    pub(crate) fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The default configuration. irace's files have none.
    pub(crate) fn default(&self) -> Option<Assignment> {
        self.definition.default.clone()
    }

    /// The number of configurations, unless it is over `limit` or cannot be found quickly.
    pub(crate) fn count(&self, limit: usize) -> Option<usize> {
        enumerate::count(&self.definition, limit)
    }

    /// Every configuration, if [`Space::count`] gives their number. There may be none.
    pub(crate) fn enumerate(&self, limit: usize) -> Option<Vec<Assignment>> {
        enumerate::all(&self.definition, limit)
    }

    /// Independent draws, so some may be equal. A longer sample starts with the shorter one.
    pub(crate) fn sample(&self, count: usize, seed: u64) -> Result<Vec<Assignment>, InputError> {
        sample::draw(&self.definition, count, seed).map_err(|why| InputError::new(&self.path, why))
    }

    /// Reads irace's table of configurations. Rows that are left out add to the warnings.
    pub(crate) fn read_configurations(
        &mut self,
        path: &Path,
    ) -> Result<Vec<Assignment>, InputError> {
        self.parse_configurations(&text::read(path)?)
    }

    /// Like [`Space::read_configurations`], for a file that is in memory.
    pub(crate) fn parse_configurations(
        &mut self,
        text: &Text,
    ) -> Result<Vec<Assignment>, InputError> {
        let (rows, warnings) = configurations::parse(&self.definition, text)?;
        self.warnings.extend(warnings.into_lines());
        Ok(rows)
    }
}
