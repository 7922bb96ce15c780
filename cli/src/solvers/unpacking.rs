//! Gives any program unpacked copies of its packed instances.

use leaps_engine::{AdapterError, Run};
use leaps_minisat_adapter::packed::Packing;
use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

/// What each instance seen so far is given as: its copy, or itself.
#[derive(Default)]
pub(super) struct Inputs(HashMap<PathBuf, PathBuf>);

/// The content of `file`, if it is a packed file.
fn content(file: &Path) -> io::Result<Option<impl Read>> {
    // A wrapper's instance may be any name.
    if !(file.is_absolute() && file.is_file()) {
        return Ok(None);
    }
    let (mut file, mut start) = (File::open(file)?, Vec::new());
    file.by_ref().take(Packing::TELLING_BYTES as u64).read_to_end(&mut start)?;
    file.rewind()?;
    Packing::of(&start).map(|packing| packing.instance(file)).transpose()
}

/// Says why `file` cannot be unpacked, if it is packed and cannot.
pub(crate) fn check(file: &Path) -> Result<(), String> {
    let read = |mut content| io::copy(&mut content, &mut io::sink());
    let checked = content(file).and_then(|content| content.map(read).transpose());
    checked.map(drop).map_err(|cause| format!("this file cannot be unpacked: {cause}"))
}

/// The copy keeps the name without the packer's ending, since programs go by what is left.
fn copy_into(folder: &Path, file: &Path) -> io::Result<Option<PathBuf>> {
    let Some(mut content) = content(file)? else { return Ok(None) };
    let name = file.to_string_lossy().to_lowercase();
    let has_ending = Packing::ENDINGS.iter().any(|ending| name.ends_with(ending));
    let name = if has_ending { file.file_stem() } else { file.file_name() };
    let copy = std::path::absolute(folder.join(name.unwrap_or_default()))?;
    fs::create_dir_all(folder)?;
    let mut draft = tempfile::NamedTempFile::new_in(folder)?;
    io::copy(&mut content, &mut draft)?;
    draft.persist(&copy)?;
    Ok(Some(copy))
}

impl Inputs {
    /// The file for `run` to read. It is unpacked if it is new, or its copy has gone.
    pub(super) fn of(&mut self, run: &Run<'_>) -> Result<&Path, AdapterError> {
        let known = self.0.get(run.instance);
        if !known.is_some_and(|input| input == run.instance || input.exists()) {
            let folder = run.cache_dir.join(format!("unpacked-{}", run.pair.instance.0));
            let (file, place) = (run.instance.display(), folder.display());
            let failed = |cause| format!("cannot unpack {file} into {place}: {cause}");
            let copy = copy_into(&folder, run.instance).map_err(failed)?;
            self.0.insert(run.instance.to_owned(), copy.unwrap_or_else(|| run.instance.to_owned()));
        }
        Ok(&self.0[run.instance])
    }
}
