//! Runs a job's solvers on the nodes of a cluster.

use super::handle::{Handle, Link};
use super::open::Tuner;
use crate::error::Error;
use crate::exec::Executor;
use crate::exec::remote::{Cluster, Remote};
use crate::result::summary::Summary;
use crate::session::{self, Command, Host, Scheduler, records};
use std::sync::{Arc, OnceLock};

impl Tuner {
    /// Runs the job on a new thread, with its solvers on the nodes of `cluster`.
    ///
    /// Each worker has its own adapter, whose [`can_suspend`](crate::Adapter::can_suspend) is given
    /// here. No solver is kept when the job stops, because the workers end with it.
    pub fn spawn_remote(self, cluster: Cluster, can_suspend: bool) -> Result<Handle, Error> {
        self.spawn_leg(None, move |opened, mut scheduler, link| {
            // The coordinator's own processor measures nothing, so a new job takes a node's.
            let has_runs = scheduler.tally().slices > 0;
            let stored = opened.saved.records.get(records::CPU_MODEL).filter(|_| has_runs);
            let stored = stored.map(|model| String::from_utf8_lossy(model).into_owned());
            let processor = Arc::new(stored.map_or_else(OnceLock::new, OnceLock::from));
            let mut remote = Remote::new(&opened.job, &opened.dir, cluster, Arc::clone(&processor));
            scheduler.set_room(session::room(&opened.job.limits, &remote, can_suspend));
            scheduler.watch(remote.nodes());
            opened.begin_leg(&mut scheduler, remote.recover()?);
            scheduler.pending().records().remove(records::CPU_MODEL);
            drop(opened);

            let mut host = Coordinator { link, unsaved_processor: Some(processor), first: None };
            let summary = session::drive(&mut scheduler, &mut remote, &mut host, can_suspend)?;
            if summary.suspended == 0 {
                return Ok(summary);
            }
            // Given up in the log, the suspended solvers do not count as lost in the next leg.
            host.first = Some(Command::Release);
            session::drive(&mut scheduler, &mut remote, &mut host, can_suspend)
        })
    }
}

/// A link that stores the job's processor as soon as it is known.
struct Coordinator<'a> {
    link: &'a mut Link,
    unsaved_processor: Option<Arc<OnceLock<String>>>,
    first: Option<Command>,
}

impl Host for Coordinator<'_> {
    fn commit(&mut self, scheduler: &mut Scheduler) -> Result<bool, Error> {
        let known = self.unsaved_processor.take_if(|processor| processor.get().is_some());
        if let Some(model) = known.as_deref().and_then(OnceLock::get) {
            scheduler
                .pending()
                .records()
                .insert(records::CPU_MODEL.to_vec(), model.clone().into_bytes());
        }
        self.link.commit(scheduler)
    }

    fn unfinished_commits(&mut self, most: usize) -> Result<usize, Error> {
        self.link.unfinished_commits(most)
    }

    fn next_command(&mut self) -> Option<Command> {
        self.first.take().or_else(|| self.link.next_command())
    }

    fn wants_progress(&mut self) -> bool {
        self.link.wants_progress()
    }

    fn progress(&mut self, summary: Summary) {
        self.link.progress(summary);
    }

    fn warn(&mut self, warning: String) {
        self.link.warn(warning);
    }
}
