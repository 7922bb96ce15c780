//! Tells isolated runs' keepers where the instances are, so that they copy none of the large ones.

use crate::job::Job;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::Path;

/// The list goes with every order, so more folders than this are replaced by their parents.
const MOST_PLACES: usize = 16;

/// The folders that hold the job's instances, each with their files' ending.
pub(super) fn of(job: &Job) -> Vec<(OsString, OsString)> {
    let files = job.instances.iter().chain(&job.test_instances).map(|instance| &instance.path);
    let mut places = BTreeSet::from_iter(
        files
            .filter(|file| file.is_absolute())
            .filter_map(|file| Some((file.parent()?, file.extension().unwrap_or_default()))),
    );
    while places.len() > MOST_PLACES {
        let depth = |folder: &Path| folder.components().count();
        let deepest = places.iter().map(|(folder, _)| depth(folder)).max();
        let raised = places.into_iter().filter_map(|(folder, ending)| {
            Some((if Some(depth(folder)) == deepest { folder.parent()? } else { folder }, ending))
        });
        places = raised.collect();
    }
    let real = |folder: &Path| Some(folder.canonicalize().ok()?.into_os_string());
    places.into_iter().filter_map(|(folder, ending)| Some((real(folder)?, ending.into()))).collect()
}
