//! The worker's side: this machine's executor, behind the standard streams.

use super::protocol::{self, FromWorker, ReadError, ToWorker};
use crate::exec::adapter::{Adapter, AdapterError};
use crate::exec::contract::{Executor, Order};
use crate::exec::error::ExecError;
use crate::exec::local::{Local, release_keepers};
use crate::exec::os::socket::ready;
use crate::job::{Clock, Cpu, Job};
use crate::system::machine;
use crossbeam_channel::{Receiver, RecvTimeoutError};
use parking_lot::Mutex;
use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, BufReader, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Component, Path};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

const TICK: Duration = Duration::from_millis(200);
/// Reading one instance or judging one run may take this long before the worker counts as hung.
const LONGEST_STEP: Duration = Duration::from_secs(600);

/// Runs `cores` solvers at once for the coordinator at the other end of the standard streams.
///
/// `adapter_for` is given the job that the coordinator sends. Files go to a new folder under
/// `scratch`, which should be on a local disk. When the input ends or `stop` is set, all solvers
/// are ended and the folder is removed. The program must have called
/// [`serve_keeper_if_asked`](crate::serve_keeper_if_asked).
pub fn serve_worker(
    cores: usize,
    scratch: &Path,
    stop: &AtomicBool,
    adapter_for: impl FnOnce(&Job) -> Result<Box<dyn Adapter>, AdapterError>,
) -> Result<(), ExecError> {
    let mut input = BufReader::new(duplicate(io::stdin().as_fd())?);
    let output = Mutex::new(duplicate(io::stdout().as_fd())?);
    let voice = Voice { output, last_step: Mutex::new(Instant::now()) };
    // This shows the protocol's version, whatever the coordinator's is.
    voice.say(&FromWorker::Beat);
    let outcome = receive_job(&mut input).and_then(|(mut job, beat_interval)| {
        // Solvers that are timed by the clock would slow each other.
        let most =
            if job.search.measure.clock() == Clock::Wall { job.worker_count() } else { cores };
        job.limits.workers = Some(cores.min(most).max(1));
        // No later worker will adopt this one's solvers.
        job.limits.keeper_expiry = Duration::ZERO;
        thread::scope(|scope| {
            let (_working, done) = crossbeam_channel::bounded(0);
            let voice = &voice;
            let beats = move || voice.beat(beat_interval, &done);
            let beats = thread::Builder::new().spawn_scoped(scope, beats);
            beats.map_err(|error| ExecError::io("start a thread", error))?;
            let adapter = adapter_for(&job).map_err(|error| End::Refused(error.to_string()))?;
            Worker { input, voice, stop, queue: VecDeque::new() }.host(job, adapter, scratch)
        })
    });
    let (last_word, error) = match outcome {
        Ok(()) | Err(End::Closed) => return Ok(()),
        Err(End::Refused(why)) => (FromWorker::Refused(why.clone()), ExecError::Protocol(why)),
        Err(End::Fault(error @ ExecError::Adapter(_))) => {
            (FromWorker::AdapterFault(error.to_string()), error)
        }
        Err(End::Fault(error)) => (FromWorker::NodeFault(error.to_string()), error),
    };
    voice.say(&last_word);
    Err(error)
}

/// Why a worker stops.
enum End {
    Closed,
    Refused(String),
    Fault(ExecError),
}

impl From<ExecError> for End {
    fn from(error: ExecError) -> End {
        End::Fault(error)
    }
}

impl From<ReadError> for End {
    fn from(error: ReadError) -> End {
        match error {
            ReadError::Closed => End::Closed,
            error => End::Fault(ExecError::Protocol(error.to_string())),
        }
    }
}

fn out_of_turn() -> End {
    End::Fault(ExecError::Protocol("a message came out of turn".to_owned()))
}

fn duplicate(stream: BorrowedFd<'_>) -> Result<File, ExecError> {
    let copy = stream.try_clone_to_owned();
    Ok(copy.map_err(|error| ExecError::io("use the standard streams", error))?.into())
}

fn receive_job(input: &mut BufReader<File>) -> Result<(Job, Duration), End> {
    let Some(ToWorker::Job { job, beat_interval }) = protocol::read(input)? else {
        let reason = "a worker takes its input from a coordinator, and this input is not one's";
        return Err(End::Refused(reason.to_owned()));
    };
    job.validate().map_err(|error| End::Refused(error.to_string()))?;
    Ok((*job, beat_interval))
}

struct Voice {
    output: Mutex<File>,
    last_step: Mutex<Instant>,
}

impl Voice {
    /// If the coordinator is gone, the input ends too.
    fn say(&self, message: &FromWorker) {
        let _ = self.output.lock().write_all(&protocol::line(message));
    }

    fn beat(&self, interval: Duration, done: &Receiver<()>) {
        while done.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
            if self.last_step.lock().elapsed() < LONGEST_STEP {
                self.say(&FromWorker::Beat);
            }
        }
    }
}

struct Worker<'a> {
    input: BufReader<File>,
    voice: &'a Voice,
    stop: &'a AtomicBool,
    /// Orders that wait for a core.
    queue: VecDeque<Order>,
}

impl Worker<'_> {
    /// Serves `job` from a folder that lasts as long as this call.
    fn host(mut self, job: Job, adapter: Box<dyn Adapter>, scratch: &Path) -> Result<(), End> {
        let private = std::os::unix::fs::PermissionsExt::from_mode(0o700);
        let mut builder = tempfile::Builder::new();
        let folder = builder.prefix("leaps-worker-").permissions(private).tempdir_in(scratch);
        let action = format!("make a folder in {}", scratch.display());
        let folder = folder.map_err(|error| ExecError::io(action, error))?;
        self.receive_files(folder.path())?;
        self.check_files(&job, folder.path())?;
        let mut local = Local::new(job, folder.path(), adapter, None)?;
        let outcome = self.serve(&mut local);
        drop(local);
        release_keepers(folder.path())?;
        outcome
    }

    fn step(&self) -> Result<(), End> {
        *self.voice.last_step.lock() = Instant::now();
        if self.stop.load(Ordering::Relaxed) { Err(End::Closed) } else { Ok(()) }
    }

    fn receive_files(&mut self, folder: &Path) -> Result<(), End> {
        loop {
            self.step()?;
            let (path, part) = match protocol::read(&mut self.input)? {
                Some(ToWorker::File { path, part }) => (path, part),
                Some(ToWorker::Begin) => return Ok(()),
                _ => return Err(out_of_turn()),
            };
            let stays_inside = |part| matches!(part, Component::Normal(_) | Component::CurDir);
            if !path.components().all(stays_inside) {
                return Err(End::Refused(format!("{} is not in the state folder", path.display())));
            }
            let path = folder.join(path);
            let append = || {
                path.parent().map_or(Ok(()), fs::create_dir_all)?;
                File::options().append(true).create(true).open(&path)?.write_all(&part)
            };
            append().map_err(|error| ExecError::io(format!("write {}", path.display()), error))?;
        }
    }

    fn check_files(&self, job: &Job, folder: &Path) -> Result<(), End> {
        for fingerprint in &job.fingerprints {
            self.step()?;
            let file = fingerprint.path().display();
            let reason = match fingerprint.matches(folder) {
                Ok(true) => continue,
                Ok(false) => format!("its {file} is not the file that the job began with"),
                Err(error) => format!("it cannot read {file}: {error}"),
            };
            return Err(End::Refused(reason));
        }
        Ok(())
    }

    fn serve(&mut self, local: &mut Local) -> Result<(), End> {
        local.recover()?;
        local.wake_on(duplicate(self.input.get_ref().as_fd())?.into());
        self.voice
            .say(&FromWorker::Ready { cores: local.workers(), processor: machine::cpu_model() });
        let mut reports = Vec::new();
        loop {
            self.step()?;
            while self.has_input() {
                let message = protocol::read(&mut self.input)?;
                self.obey(message.ok_or_else(out_of_turn)?, local)?;
            }
            while local.has_room()
                && let Some(order) = self.queue.pop_front()
            {
                local.dispatch(order)?;
            }
            let waited = local.wait(TICK, &mut reports);
            // Whatever is stopping this worker may have hit its solvers too.
            self.step()?;
            let warnings = local.take_warnings().into_iter().map(FromWorker::Warning);
            let reports = reports.drain(..).map(FromWorker::Report);
            warnings.chain(reports).for_each(|message| self.voice.say(&message));
            waited?;
        }
    }

    fn has_input(&self) -> bool {
        let poll = || ready([Some(self.input.get_ref().as_fd())], Some(Duration::ZERO));
        !self.input.buffer().is_empty() || poll().is_ok_and(|woken| woken[0])
    }

    fn obey(&mut self, message: ToWorker, local: &mut Local) -> Result<(), End> {
        match message {
            ToWorker::Config(config, changes) => local.define(config, &changes),
            ToWorker::Order(order) => self.queue.push_back(order),
            ToWorker::Interrupt => {
                local.interrupt();
                // A cap that has been reached already is answered at once.
                for order in self.queue.drain(..) {
                    local.dispatch(Order { cap: Cpu::ZERO, ..order })?;
                }
            }
            ToWorker::Release(process) => {
                self.queue.retain(|order| order.process != process);
                local.release(process);
            }
            ToWorker::Job { .. } | ToWorker::File { .. } | ToWorker::Begin => {
                return Err(out_of_turn());
            }
        }
        Ok(())
    }
}
