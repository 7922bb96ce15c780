//! Carries over another tuner's test instances, where Leaps can use them as it did.

use super::entries::Entries;
use super::plan::Plan;
use crate::formats::error::Result;
use crate::formats::instance_list::{self, ListStyle};
use leaps_engine::Instance;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

const OVERLAP: &str = "a speed-up on training instances would flatter; set [instances] holdout";
const OTHER_FOLDER: &str = "[instances] has one `dir`; give these to `leaps validate --instances`";
const UNREADABLE: &str = "Leaps does not run R code; set [instances] test";

/// Where a tuner finds instances.
#[derive(PartialEq)]
pub(super) enum Place {
    /// A folder, and the ending of the names that count in it.
    Folder(PathBuf, Option<String>),
    Files(Vec<PathBuf>),
    /// A list, and the folder that its names start at.
    List(PathBuf, Option<PathBuf>),
}

impl Place {
    /// The entries of `paths` or `test`, from `start`. A list has none.
    pub(super) fn written(&self, plan: &mut Plan, start: Option<&Path>) -> Result<Vec<String>> {
        match self {
            Place::Folder(folder, None) => Ok(vec![plan.written(folder, start)?]),
            Place::Folder(folder, Some(ending)) => {
                Ok(vec![plan.written(folder, start)? + "/**/*" + &glob::Pattern::escape(ending)])
            }
            Place::Files(files) => files.iter().map(|file| plan.written(file, start)).collect(),
            Place::List(..) => Ok(Vec::new()),
        }
    }

    /// Makes these the training instances.
    pub(super) fn set_training(&self, plan: &mut Plan) -> Result<()> {
        if let Place::List(list, _) = self {
            return plan.set_path("instances", "list", list);
        }
        let paths = self.written(plan, plan.destination)?;
        plan.set("instances", "paths", paths);
        Ok(())
    }
}

/// The training instances, as the new scenario has them.
pub(super) struct Training {
    pub(super) place: Place,
    /// `[instances] dir`, which holds for the test instances too.
    pub(super) dir: Option<PathBuf>,
    /// Where the names in a list start without `dir`.
    pub(super) usual_dir: Option<PathBuf>,
    pub(super) style: ListStyle,
}

/// Sets `test` or `test_list` from `test`, which `keys` gave, or drops those keys with the reason.
pub(super) fn carry_over(
    entries: &mut Entries,
    keys: &[&[&str]],
    plan: &mut Plan,
    training: &Training,
    test: Option<Place>,
) -> Result<()> {
    let refusal = match test {
        _ if keys.iter().any(|spellings| entries.peek(spellings).is_err()) => Some(UNREADABLE),
        None => None,
        Some(test) if overlap(&training.place, &test, training.style) => {
            plan.warn("the test instances are left out, since some are training instances too");
            Some(OVERLAP)
        }
        Some(test) => (!set(plan, training, &test)?).then_some(OTHER_FOLDER),
    };
    for spellings in keys {
        match refusal {
            Some(reason) => entries.drop(spellings, reason),
            None => _ = entries.raw(spellings),
        }
    }
    Ok(())
}

/// Tells whether the scenario can name `test`.
fn set(plan: &mut Plan, training: &Training, test: &Place) -> Result<bool> {
    let start = training.dir.as_deref().or(plan.destination);
    let written = match test {
        Place::Folder(..) | Place::Files(_) => test.written(plan, start)?,
        Place::List(list, dir) => {
            let usual = training.dir.as_deref().or(training.usual_dir.as_deref());
            let meant = listed(list, dir.as_deref(), training.style);
            if meant == listed(list, usual, training.style) {
                return plan.set_path("instances", "test_list", list).map(|()| true);
            }
            // The list would be read from the wrong folder, so its files are named one by one.
            let is_file = |instance: &Instance| {
                instance.path.is_file() && *instance == Instance::new(&instance.path)
            };
            if !meant.iter().all(is_file) {
                return Ok(false);
            }
            let files = meant.into_iter().map(|instance| instance.path).collect();
            Place::Files(files).written(plan, start)?
        }
    };
    plan.set("instances", "test", written);
    Ok(true)
}

/// A fault in a list is for `leaps check` to report.
pub(super) fn listed(list: &Path, dir: Option<&Path>, style: ListStyle) -> Vec<Instance> {
    let read = list.is_file().then(|| instance_list::read(list, dir, style));
    read.and_then(Result::ok).unwrap_or_default()
}

/// Whether one side has a path that is, or lies in, one of the other's.
fn overlap(training: &Place, test: &Place, style: ListStyle) -> bool {
    let paths = |place: &Place| -> HashSet<PathBuf> {
        let real = |path: PathBuf| path.canonicalize().unwrap_or(path);
        match place {
            Place::Folder(folder, _) => HashSet::from([real(folder.clone())]),
            Place::Files(files) => files.iter().cloned().map(real).collect(),
            Place::List(list, dir) => {
                let instances = listed(list, dir.as_deref(), style);
                instances.into_iter().map(|instance| real(instance.path)).collect()
            }
        }
    };
    let lies_in = |inner: &HashSet<PathBuf>, outer: &HashSet<PathBuf>| {
        inner.iter().any(|path| path.ancestors().any(|above| outer.contains(above)))
    };
    if let (Place::Folder(_, Some(one)), Place::Folder(_, Some(other))) = (training, test)
        && !(one.ends_with(other) || other.ends_with(one))
    {
        return false;
    }
    let is_same = training == test;
    let (training, test) = (paths(training), paths(test));
    is_same || lies_in(&training, &test) || lies_in(&test, &training)
}
