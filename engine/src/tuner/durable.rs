//! Commits a scheduler's work to the store, and keeps the snapshot that `status` reads.

use crate::codec;
use crate::error::Error;
use crate::session::Scheduler;
use crate::store::Store;
use crate::summary::Summary;
use std::time::{Duration, Instant};

const SNAPSHOT_INTERVAL: Duration = Duration::from_millis(200);

pub(super) struct Durable {
    store: Store,
    next_snapshot: Instant,
}

impl Durable {
    pub(super) fn new(store: Store) -> Durable {
        Durable { store, next_snapshot: Instant::now() }
    }

    pub(super) fn commit(&mut self, scheduler: &mut Scheduler) -> Result<(), Error> {
        let commit = scheduler.seal();
        if !(commit.entries.is_empty() && commit.records.is_empty()) {
            self.store.commit(commit)?;
        }
        Ok(())
    }

    pub(super) fn snapshot_is_due(&self) -> bool {
        Instant::now() >= self.next_snapshot
    }

    /// A snapshot is only a convenience. If the disk is at fault, the next commit will say so.
    pub(super) fn snapshot(&mut self, summary: &Summary) {
        let _ = self.store.write_snapshot(&codec::encode(summary));
        self.next_snapshot = Instant::now() + SNAPSHOT_INTERVAL;
    }
}
