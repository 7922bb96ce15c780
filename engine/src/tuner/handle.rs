//! A job on its own thread: its events, and the controls that steer it.

use super::durable::Durable;
use super::requests;
use crate::error::Error;
use crate::job::Limits;
use crate::result::summary::Summary;
use crate::session::{Command, Host, Scheduler};
use crate::warning::Warning;
use crossbeam_channel::{Receiver, Sender};
use parking_lot::Mutex;
use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// At most this many events wait for the host, so that one that reads none loses no memory.
const EVENTS_KEPT: usize = 256;
const REQUEST_INTERVAL: Duration = Duration::from_millis(50);

/// News from a running job. The channel closes when the job has ended.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// Sent a few times a second, on pausing and at the end. All that it counts is durable.
    Progress(Arc<Summary>),
    /// Something that a person should see.
    Warning(String),
}

/// Steers a running job from any thread. Once the job has ended, its methods do nothing.
#[derive(Clone, Debug)]
pub struct Control {
    commands: Sender<Command>,
    latest: Arc<Mutex<Option<Arc<Summary>>>>,
}

impl Control {
    /// Suspends the running solvers and starts no more. [`Summary::paused`] shows when that is so.
    pub fn pause(&self) {
        self.send(Command::Pause);
    }

    /// Lets a paused job go on.
    pub fn resume(&self) {
        self.send(Command::Unpause);
    }

    /// Suspends the running solvers, commits and ends. The solvers are kept for the next opening.
    pub fn stop(&self) {
        self.send(Command::Stop);
    }

    /// Stops, and ends the suspended solvers too.
    pub fn release(&self) {
        self.send(Command::Release);
    }

    /// Changes the number of workers until the job ends. Slices that are running are not cut short.
    pub fn set_workers(&self, workers: usize) -> Result<(), Error> {
        Limits { workers: Some(workers), ..Limits::default() }.validate()?;
        self.send(Command::Workers(workers));
        Ok(())
    }

    /// The summary of the latest [`Event::Progress`].
    pub fn progress(&self) -> Option<Arc<Summary>> {
        self.latest.lock().clone()
    }

    fn send(&self, command: Command) {
        let _ = self.commands.send(command);
    }
}

/// A job that is running on its own thread. Dropping this stops it and frees its folder.
///
/// It has the methods of [`Control`] too.
#[derive(Debug)]
pub struct Handle {
    control: Control,
    events: Receiver<Event>,
    thread: Option<JoinHandle<Result<Summary, Error>>>,
}

impl Handle {
    /// Runs `work` on a new thread, which sees `first` before any other command.
    pub(super) fn spawn(
        durable: Durable,
        dir: PathBuf,
        first: Option<Command>,
        work: impl FnOnce(&mut Link) -> Result<Summary, Error> + Send + 'static,
    ) -> Result<Handle, Error> {
        let (commands, inbox) = crossbeam_channel::unbounded();
        let (outbox, events) = crossbeam_channel::bounded(EVENTS_KEPT);
        let control = Control { commands, latest: Arc::default() };
        first.into_iter().for_each(|command| control.send(command));
        let (unread, latest) = (events.clone(), Arc::clone(&control.latest));
        let next_request = Instant::now();
        let dir = File::open(&dir).map_err(Error::io(format!("open {}", dir.display())))?;
        let mut link = Link { durable, dir, inbox, outbox, unread, latest, next_request };
        let run = move || work(&mut link).inspect(|summary| link.progress(summary.clone()));
        let thread = std::thread::Builder::new().name("leaps-job".to_owned()).spawn(run);
        let thread = thread.map_err(Error::io("start the job's thread"))?;
        Ok(Handle { control, events, thread: Some(thread) })
    }

    /// The job's news. If the host falls behind, progress is dropped and warnings are kept.
    pub fn events(&self) -> &Receiver<Event> {
        &self.events
    }

    /// Controls that another thread can keep.
    pub fn control(&self) -> Control {
        self.control.clone()
    }

    /// Waits for the job to end. Its folder is free when this returns.
    pub fn join(mut self) -> Result<Summary, Error> {
        let thread = self.thread.take().expect("only join and drop take the thread");
        let panicked =
            |panic: Box<_>| Err(Error::Panicked(crate::system::panic::message(&*panic).to_owned()));
        thread.join().unwrap_or_else(panicked)
    }
}

impl std::ops::Deref for Handle {
    type Target = Control;
    fn deref(&self) -> &Control {
        &self.control
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        if let Some(thread) = self.thread.take() {
            self.control.stop();
            let _ = thread.join();
        }
    }
}

/// The job thread's end of a handle. The store comes first, so it is closed before the channel.
pub(super) struct Link {
    durable: Durable,
    /// Open, so that requests still arrive after the folder is moved.
    dir: File,
    inbox: Receiver<Command>,
    outbox: Sender<Event>,
    unread: Receiver<Event>,
    latest: Arc<Mutex<Option<Arc<Summary>>>>,
    next_request: Instant,
}

impl Link {
    fn emit(&self, event: Event) {
        if self.outbox.is_full() {
            let mut warnings = Vec::from_iter(self.unread.try_iter());
            warnings.retain(|event| matches!(event, Event::Warning(_)));
            // Only other warnings can push one out. The first ones stay, as they name the cause.
            warnings
                .into_iter()
                .take(EVENTS_KEPT - 1)
                .for_each(|event| _ = self.outbox.try_send(event));
        }
        let _ = self.outbox.try_send(event);
    }
}

impl Host for Link {
    fn commit(&mut self, scheduler: &mut Scheduler) -> Result<bool, Error> {
        Ok(self.durable.begin(scheduler))
    }

    fn unfinished_commits(&mut self, most: usize) -> Result<usize, Error> {
        self.durable.wait(most)
    }

    fn next_command(&mut self) -> Option<Command> {
        self.inbox.try_recv().ok().or_else(|| {
            let now = Some(Instant::now()).filter(|&now| now >= self.next_request)?;
            self.next_request = now + REQUEST_INTERVAL;
            requests::take(&Path::new("/proc/self/fd").join(self.dir.as_raw_fd().to_string()))
        })
    }

    fn wants_progress(&mut self) -> bool {
        self.durable.snapshot_is_due()
    }

    fn progress(&mut self, summary: Summary) {
        self.durable.snapshot(&summary);
        let summary = Arc::new(summary);
        *self.latest.lock() = Some(Arc::clone(&summary));
        self.emit(Event::Progress(summary));
    }

    fn warn(&mut self, warning: Warning) {
        self.emit(Event::Warning(warning.to_string()));
    }
}

#[test]
fn progress_never_pushes_a_warning_out_of_the_queue() {
    use crate::{Config, Instance, Job, Table};
    let job = Job::new(vec![Config::default()], vec![Instance::new("i")]);
    let table = Table::new(1, vec![crate::Cpu::from_secs(1.0)]).unwrap();
    let summary = crate::simulate(&job, &table, |_| {}).unwrap().summary().clone();
    let dir = tempfile::tempdir().unwrap();
    let durable = Durable::new(crate::store::Store::create(dir.path(), &job).unwrap()).unwrap();
    let mut handle = Handle::spawn(durable, dir.path().to_owned(), None, move |link| {
        for turn in 0..10 * EVENTS_KEPT {
            link.emit(Event::Progress(Arc::new(summary.clone())));
            if turn % 100 == 0 {
                link.warn(Warning::MoreDisqualified { count: turn });
            }
        }
        Ok(summary)
    })
    .unwrap();
    handle.thread.take().unwrap().join().unwrap().unwrap();
    let events = Vec::from_iter(handle.events().try_iter());
    assert_eq!(events.iter().filter(|it| matches!(it, Event::Warning(_))).count(), 26);
    assert!(matches!(events.last(), Some(Event::Progress(_))));
}
