//! Finds a state folder's keepers and solvers from the process table alone.
//!
//! Each carries its keeper's name in its environment, and the name begins with the folder's device
//! and inode. So no file is needed to find them, a moved folder keeps them, and a copy has none.

use crate::exec::error::ExecError;
use crate::exec::keeper::protocol::{NAME_VARIABLE, PROCESS_NAME, RUN_FOLDER, address};
use crate::exec::os::files::{paths_in, remove};
use crate::exec::os::process::{self, Stat};
use nix::sys::signal::Signal;
use nix::unistd::geteuid;
use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(5);
const PAUSE: Duration = Duration::from_millis(2);

/// An open state folder.
pub(super) struct Folder {
    pub file: File,
    /// What its keepers' names begin with.
    pub prefix: String,
}

impl Folder {
    pub(super) fn open(path: &Path) -> Result<Folder, ExecError> {
        let failed = |error| ExecError::io(format!("open {}", path.display()), error);
        let file = File::open(path).map_err(failed)?;
        let identity = file.metadata().map_err(failed)?;
        Ok(Folder { file, prefix: format!("{:x}-{:x}-", identity.dev(), identity.ino()) })
    }

    /// This user's live processes that belong to the folder, by their keeper's name.
    pub(super) fn processes(&self) -> BTreeMap<String, Vec<Stat>> {
        let variable = format!("{NAME_VARIABLE}=");
        let name_of = |pid| {
            let owner = fs::metadata(format!("/proc/{pid}")).ok()?.uid();
            let environment =
                (owner == geteuid().as_raw()).then(|| process::environment(pid))??;
            let name = environment.split('\0').find_map(|entry| entry.strip_prefix(&variable))?;
            name.starts_with(&self.prefix).then(|| name.to_owned())
        };
        let mut found = BTreeMap::<_, Vec<_>>::new();
        for pid in process::numbered_entries("/proc") {
            // Reading the name again proves that it and the start time are one process's.
            if name_of(pid).is_some()
                && let Some(stat) = Stat::of(pid)
                && let Some(name) = name_of(pid)
            {
                found.entry(name).or_default().push(stat);
            }
        }
        found
    }

    /// Kills the keepers that `is_doomed` names, and everything that they started.
    pub(super) fn sweep(&self, is_doomed: impl Fn(&str) -> bool) {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let doomed = self.processes().into_iter().filter(|(name, _)| is_doomed(name));
            let doomed: Vec<Stat> = doomed.flat_map(|(_, processes)| processes).collect();
            doomed.iter().for_each(|stat| stat.process.signal(Signal::SIGKILL));
            if doomed.is_empty() || !wait_until_gone(&doomed, deadline) {
                return;
            }
        }
    }
}

/// How many keepers the job in `state_dir` has on this machine. Much quicker than finding their solvers too.
pub(crate) fn count_keepers(state_dir: &Path) -> Option<usize> {
    let start = format!("@{}", address(&Folder::open(state_dir).ok()?.prefix));
    let sockets = process::read("/proc/net/unix")?;
    let names = sockets.split_whitespace().filter(|word| word.starts_with(&start));
    Some(names.collect::<BTreeSet<_>>().len())
}

/// A keeper's name is three hexadecimal numbers. This may be asked of a folder that holds no job.
fn is_keepers_folder(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let is_number = |part: &str| u64::from_str_radix(part, 16).is_ok();
    let parts = Vec::from_iter(name.split('-'));
    matches!(parts[..], [_, _, random] if random.len() == 16) && parts.into_iter().all(is_number)
}

fn wait_until_gone(processes: &[Stat], deadline: Instant) -> bool {
    for stat in processes {
        while stat.process.is_alive() && Instant::now() < deadline {
            thread::sleep(PAUSE);
        }
    }
    Instant::now() < deadline
}

/// Ends every keeper and solver of the job in `state_dir`, and returns the number of solvers.
///
/// It needs neither an engine nor an intact store. The job can still be resumed: what those
/// solvers had done is reported as lost, and they are started again when they are needed.
pub fn release_keepers(state_dir: &Path) -> Result<usize, ExecError> {
    let folder = Folder::open(state_dir)?;
    let is_keeper = |stat: &Stat| stat.name.as_bytes() == PROCESS_NAME.to_bytes();
    // A solver may have cleared its environment.
    let is_busy = |stat: &Stat| !is_keeper(stat) || !stat.threads_and_children().1.is_empty();
    let by_keeper = folder.processes();
    let solvers = by_keeper.values().filter(|processes| processes.iter().any(is_busy)).count();
    let keepers: Vec<Stat> = by_keeper.into_values().flatten().filter(is_keeper).collect();
    for keeper in &keepers {
        keeper.process.signal(Signal::SIGTERM);
        keeper.process.signal(Signal::SIGCONT);
    }
    wait_until_gone(&keepers, Instant::now() + PATIENCE);
    folder.sweep(|_| true);
    // Keepers that were killed have left their folders. Their notes tell the next engine the loss.
    let left = paths_in(&state_dir.join(RUN_FOLDER));
    left.filter(|path| is_keepers_folder(path)).for_each(|path| remove(&path));
    Ok(solvers)
}
