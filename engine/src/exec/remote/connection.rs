//! One launch of a worker: its process, and the threads that keep its streams from ever blocking
//! the session.

use super::protocol::{self, FromWorker, ReadError, ToWorker};
use crate::exec::os::files::{memory_file, tail};
use crossbeam_channel::{Receiver, Sender};
use nix::sys::signal::{SigSet, Signal, kill};
use nix::unistd::Pid;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

const FILE_PART: u64 = 256 << 10;
/// After its input closes, a launcher has this long to exit, and as long again after SIGTERM.
const EXIT_PATIENCE: Duration = Duration::from_secs(2);

/// What every worker is sent first.
pub(super) struct Briefing {
    /// [`ToWorker::Job`] as a line.
    pub job: Vec<u8>,
    pub state_dir: PathBuf,
    /// Relative to `state_dir`.
    pub files: Vec<PathBuf>,
}

/// Tells one launch from another on the same node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Origin {
    pub node: usize,
    pub launch: u64,
}

/// A message, or the end of them.
pub(super) type Mail = (Origin, Result<FromWorker, ReadError>);

pub(super) struct Connection {
    outbox: Sender<ToWorker>,
    launcher: Launcher,
}

/// The local process that stands for a worker. Dropping it kills it.
pub(super) struct Launcher {
    child: Child,
    /// Both its standard input and its standard output.
    stream: Arc<UnixStream>,
    stderr: File,
    closed: Instant,
    is_terminated: bool,
}

impl Connection {
    pub(super) fn open(
        command: &mut Command,
        briefing: Arc<Briefing>,
        origin: Origin,
        inbox: Sender<Mail>,
    ) -> io::Result<Connection> {
        let (ours, theirs) = UnixStream::pair()?;
        let (theirs, stderr) = (OwnedFd::from(theirs), memory_file()?);
        let streams = (theirs.try_clone()?, theirs, stderr.try_clone()?);
        // In a group of its own, it does not get the Ctrl-C that asks the host for a clean stop.
        command.stdin(streams.0).stdout(streams.1).stderr(streams.2).process_group(0);
        let child = command.spawn();
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
        let (stream, closed) = (Arc::new(ours), Instant::now());
        let launcher = Launcher { child: child?, stream, stderr, closed, is_terminated: false };

        let (outbox, queued) = crossbeam_channel::unbounded();
        let (reader, writer) = (Arc::clone(&launcher.stream), Arc::clone(&launcher.stream));
        let named = || thread::Builder::new().name("leaps-node".to_owned());
        named().spawn(move || read_all(&reader, origin, &inbox))?;
        named().spawn(move || {
            // The host may not be ignoring SIGPIPE. A blocked one ends with this thread.
            let _ = SigSet::from(Signal::SIGPIPE).thread_block();
            let _ = write_all(&writer, &briefing, &queued);
            let _ = writer.shutdown(Shutdown::Write);
        })?;
        Ok(Connection { outbox, launcher })
    }

    /// A broken connection is reported by its reader.
    pub(super) fn send(&self, message: ToWorker) {
        let _ = self.outbox.send(message);
    }

    /// The last lines of the launcher's standard error, or else how it exited.
    pub(super) fn last_words(&mut self) -> Option<String> {
        let stderr = tail(&self.launcher.stderr);
        let lines: Vec<&str> = stderr.lines().collect();
        if lines.is_empty() {
            return self.launcher.child.try_wait().ok()?.as_ref().map(ExitStatus::to_string);
        }
        Some(lines[lines.len().saturating_sub(3)..].join("; "))
    }

    /// Ends the worker's input, which tells it to end its solvers and exit.
    pub(super) fn close(mut self) -> Launcher {
        let _ = self.launcher.stream.shutdown(Shutdown::Write);
        self.launcher.closed = Instant::now();
        self.launcher
    }
}

fn read_all(stream: &UnixStream, origin: Origin, inbox: &Sender<Mail>) {
    let mut stream = BufReader::new(stream);
    loop {
        if let Some(mail) = protocol::read(&mut stream).transpose() {
            let is_last = mail.is_err();
            if inbox.send((origin, mail)).is_err() || is_last {
                return;
            }
        }
    }
}

fn write_all(
    stream: &UnixStream,
    briefing: &Briefing,
    queued: &Receiver<ToWorker>,
) -> io::Result<()> {
    let mut stream = BufWriter::new(stream);
    stream.write_all(&briefing.job)?;
    for path in &briefing.files {
        // The worker checks the job's fingerprints, and names a file that is missing.
        let Ok(file) = File::open(briefing.state_dir.join(path)) else { continue };
        let mut is_whole = false;
        while !is_whole {
            let mut part = Vec::new();
            is_whole = ((&file).take(FILE_PART).read_to_end(&mut part)? as u64) < FILE_PART;
            stream.write_all(&protocol::line(&ToWorker::File { path: path.clone(), part }))?;
        }
    }
    stream.write_all(&protocol::line(&ToWorker::Begin))?;
    stream.flush()?;
    for message in queued {
        stream.write_all(&protocol::line(&message))?;
        if queued.is_empty() {
            stream.flush()?;
        }
    }
    Ok(())
}

impl Launcher {
    /// Whether it is gone. One that takes too long is terminated, and then killed.
    pub(super) fn see_out(&mut self) -> bool {
        if !matches!(self.child.try_wait(), Ok(None)) {
            return true;
        }
        let waited = self.closed.elapsed();
        if waited > EXIT_PATIENCE * 2 {
            let _ = self.child.kill();
        } else if waited > EXIT_PATIENCE {
            self.terminate();
        }
        false
    }

    pub(super) fn terminate(&mut self) {
        let is_first_time = !std::mem::replace(&mut self.is_terminated, true);
        // Until it is reaped, its pid is its own.
        if is_first_time && let Ok(None) = self.child.try_wait() {
            let pid = Pid::from_raw(self.child.id() as i32);
            let _ = kill(pid, Signal::SIGTERM).and(kill(pid, Signal::SIGCONT));
        }
    }
}

impl Drop for Launcher {
    fn drop(&mut self) {
        let _ = self.stream.shutdown(Shutdown::Both);
        if let Ok(None) = self.child.try_wait() {
            let _ = self.child.kill().and_then(|()| self.child.wait());
        }
    }
}
