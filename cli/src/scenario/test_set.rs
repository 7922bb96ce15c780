//! The instances on which nothing is chosen: `test`, `test_list` or `holdout`.

use super::instances;
use super::keys::InstanceKeys;
use super::remarks::Remarks;
use super::source::Source;
use crate::formats::Result;
use crate::solvers::SolverSpec;
use leaps_engine::{Job, Strategy};
use std::collections::HashSet;
use std::path::PathBuf;

impl InstanceKeys {
    pub(super) fn has_test_set(&self) -> bool {
        self.test.is_some() || self.test_list.is_some() || self.holdout.is_some()
    }
}

/// Gives `job` its test instances, and takes them out of the others.
pub(super) fn resolve(
    source: &Source,
    keys: &InstanceKeys,
    spec: &SolverSpec,
    job: &mut Job,
    remarks: &mut Remarks,
) -> Result<()> {
    let refuse = |key: &str, cause: &str| Err(source.error(&["instances", key], cause));
    let (key, named) = match (&keys.test, &keys.test_list, keys.holdout) {
        (None, None, None) => return Ok(()),
        (None, None, Some(share)) if share > 0.0 && share < 1.0 => ("holdout", None),
        (None, None, Some(_)) => return refuse("holdout", "holdout must be above 0 and below 1"),
        (Some(paths), None, None) if paths.as_slice().is_empty() => {
            return refuse("test", "`test` needs at least one entry");
        }
        (Some(words), None, None) if keys.names.is_some() => {
            ("test", Some(instances::named(source, "test", words.as_slice(), spec)?))
        }
        (Some(paths), None, None) => {
            ("test", Some(instances::at_paths(source, keys, paths.as_slice(), spec, remarks)?))
        }
        (None, Some(list), None) => {
            ("test_list", Some(instances::listed(source, keys, list, spec)?))
        }
        _ => {
            return Err(
                source.error(&["instances"], "give only one of `test`, `test_list` and `holdout`")
            );
        }
    };
    if job.default_config.is_none() {
        remarks.warn(format!(
            "`{key}` is not used, as there are no defaults to compare with: set [space] default"
        ));
        return Ok(());
    }
    let before = job.instances.len();
    if let Some(named) = named {
        let real = |path: &PathBuf| path.canonicalize().unwrap_or_else(|_| path.clone());
        let paths: HashSet<PathBuf> = named.iter().map(|instance| real(&instance.path)).collect();
        job.instances.retain(|instance| !paths.contains(&real(&instance.path)));
        job.test_instances = named;
    }
    keys.holdout.into_iter().for_each(|share| job.hold_out(share));
    match before - job.instances.len() {
        _ if job.instances.is_empty() => {
            return refuse(key, "every instance is a test instance, which leaves none to tune on");
        }
        _ if job.test_instances.is_empty() => {
            remarks.warn(match job.search.strategy {
                Strategy::Explore => "there is only one file, so none is held out: the answer is confirmed in fresh runs on it",
                _ => "there is only one file, so none is held out for a test",
            })
        }
        0 => {}
        moved => {
            remarks.note(format!("{moved} of the {before} instances are kept for the test alone"))
        }
    }
    Ok(())
}
