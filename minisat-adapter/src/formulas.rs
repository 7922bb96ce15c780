//! What the adapter has learnt about each instance file since it was made.

use crate::dimacs::{self, Summary};
use crate::model::{self, Finding};
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fs::{self, File};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::io::BufRead;
use std::path::{Path, PathBuf};

/// A fault of a file or of the disk, for which no configuration is to blame.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("cannot read the instance {}: {}", .0.display(), .1)]
    Read(PathBuf, dimacs::Error),
    #[error("the instance {} has changed while the job was running", .0.display())]
    Changed(PathBuf),
    #[error("cannot write the cleaned instance {}: {}", .0.display(), .1)]
    Clean(PathBuf, dimacs::Error),
}

#[derive(Debug)]
struct Formula {
    bytes: u64,
    summary: Summary,
    /// Only a copy that this adapter wrote counts: an older one may not have reached the disk.
    clean_copy: Option<PathBuf>,
}

#[derive(Debug, Default)]
pub(crate) struct Formulas {
    known: HashMap<PathBuf, Formula>,
}

/// How forgiving a solver's parser is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Parser {
    Minisat,
    Strict,
}

impl Formulas {
    /// The file to give a solver for `instance`: itself, or a cleaned copy in `cache_dir`.
    pub(crate) fn input(
        &mut self,
        instance: &Path,
        cache_dir: &Path,
        parser: Parser,
    ) -> Result<PathBuf, Error> {
        let formula = self.load(instance)?;
        let is_plain =
            instance.extension().is_none_or(|ending| ending == "cnf" || ending == "dimacs");
        let is_refused = parser == Parser::Strict && (formula.summary.is_irregular || !is_plain);
        if !formula.summary.needs_cleaning && !is_refused {
            return Ok(instance.to_owned());
        }
        let name = BuildHasherDefault::<DefaultHasher>::default().hash_one(instance);
        let copy = cache_dir.join(format!("{name:016x}.cnf"));
        if formula.clean_copy.as_ref() != Some(&copy) || !copy.exists() {
            write_copy(instance, &formula.summary, cache_dir, &copy)
                .map_err(|cause| Error::Clean(copy.clone(), cause))?;
            formula.clean_copy = Some(copy.clone());
        }
        Ok(copy)
    }

    /// Checks `model` against `instance`.
    pub(crate) fn check_model(
        &mut self,
        instance: &Path,
        model: impl BufRead,
    ) -> Result<Finding, Error> {
        let formula = self.load(instance)?;
        // The copy spares a packed file from being unpacked for each model.
        let copy = formula.clean_copy.as_ref().and_then(|copy| File::open(copy).ok());
        let open = || copy.map_or_else(|| File::open(instance), Ok);
        let check = || model::check(model, open()?, &formula.summary);
        check().map_err(|cause| Error::Read(instance.to_owned(), cause))
    }

    /// Looks at the file every time, so that a vanished or emptied one is never run.
    fn load(&mut self, instance: &Path) -> Result<&mut Formula, Error> {
        let unreadable = |cause| Error::Read(instance.to_owned(), cause);
        let bytes = fs::metadata(instance).map_err(|cause| unreadable(cause.into()))?.len();
        match self.known.entry(instance.to_owned()) {
            Entry::Occupied(known) if known.get().bytes == bytes => Ok(known.into_mut()),
            Entry::Occupied(_) => Err(Error::Changed(instance.to_owned())),
            Entry::Vacant(new) => {
                let summary = dimacs::inspect(instance).map_err(unreadable)?;
                Ok(new.insert(Formula { bytes, summary, clean_copy: None }))
            }
        }
    }
}

/// Renames the copy into place, because a suspended solver may be part-way through an older one.
fn write_copy(from: &Path, summary: &Summary, dir: &Path, to: &Path) -> Result<(), dimacs::Error> {
    fs::create_dir_all(dir)?;
    let mut file = tempfile::NamedTempFile::new_in(dir)?;
    dimacs::write_clean(from, summary, &mut file)?;
    file.persist(to).map_err(|failure| failure.error)?;
    Ok(())
}
