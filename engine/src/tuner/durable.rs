//! Commits on a thread of its own, so that no worker waits for the disk, and keeps the snapshot
//! that `status` reads.

use crate::encoding::record;
use crate::error::Error;
use crate::exec::prefer_short_slices;
use crate::result::summary::Summary;
use crate::runs::log::Commit;
use crate::session::Scheduler;
use crate::store::{Store, StoreError};
use crossbeam_channel::{Receiver, Sender};
use parking_lot::Mutex;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const SNAPSHOT_INTERVAL: Duration = Duration::from_millis(200);

/// How many commits have just become durable.
type Written = Result<usize, StoreError>;

pub(super) struct Durable {
    store: Arc<Mutex<Store>>,
    /// `None` only while dropping.
    writer: Option<(Sender<Commit>, JoinHandle<()>)>,
    written: Receiver<Written>,
    unfinished: usize,
    next_snapshot: Instant,
}

impl Durable {
    pub(super) fn new(store: Store) -> Result<Durable, Error> {
        let store = Arc::new(Mutex::new(store));
        let (commits, waiting) = crossbeam_channel::unbounded();
        let (done, written) = crossbeam_channel::unbounded();
        let shared = Arc::clone(&store);
        let thread = std::thread::Builder::new().name("leaps-store".to_owned());
        let thread = thread.spawn(move || write(&shared, &waiting, &done));
        let writer = Some((commits, thread.map_err(Error::io("start the store's thread"))?));
        Ok(Durable { store, writer, written, unfinished: 0, next_snapshot: Instant::now() })
    }

    /// Begins to commit what is pending. False if nothing is.
    pub(super) fn begin(&mut self, scheduler: &mut Scheduler) -> bool {
        let commit = scheduler.seal();
        if commit.entries.is_empty() && commit.records.is_empty() {
            return false;
        }
        self.unfinished += 1;
        // If the thread is gone, the next wait says so.
        let _ = self.writer.as_ref().map(|(commits, _)| commits.send(commit));
        true
    }

    /// Waits until at most `most` of the commits begun are not durable, and counts those.
    pub(super) fn wait(&mut self, most: usize) -> Result<usize, Error> {
        while self.unfinished > most || !self.written.is_empty() {
            let gone =
                |_| Error::Stuck("nothing more can be committed: open the job again".to_owned());
            self.unfinished -= self.written.recv().map_err(gone)??;
        }
        Ok(self.unfinished)
    }

    pub(super) fn snapshot_is_due(&self) -> bool {
        Instant::now() >= self.next_snapshot
    }

    /// A snapshot is only a convenience. If the disk is at fault, the next commit will say so.
    pub(super) fn snapshot(&mut self, summary: &Summary) {
        let _ = self.store.lock().write_snapshot(&record::encode(summary));
        self.next_snapshot = Instant::now() + SNAPSHOT_INTERVAL;
    }
}

/// Whatever has arrived during one commit goes into the next together. Stops at the first error.
fn write(store: &Mutex<Store>, waiting: &Receiver<Commit>, done: &Sender<Written>) {
    // Results wait for this thread, so it must not wait behind a solver.
    prefer_short_slices();
    for mut commit in waiting {
        let mut count = 1;
        for later in waiting.try_iter() {
            commit.entries.extend(later.entries);
            commit.records.extend(later.records);
            (commit.tally, count) = (later.tally, count + 1);
        }
        let written = store.lock().commit(&commit).map(|()| count);
        let failed = written.is_err();
        if done.send(written).is_err() || failed {
            return;
        }
    }
}

impl Drop for Durable {
    fn drop(&mut self) {
        if let Some((commits, thread)) = self.writer.take() {
            drop(commits);
            let _ = thread.join();
        }
    }
}
