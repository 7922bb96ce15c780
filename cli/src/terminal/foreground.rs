//! Attends to a running job: turns signals into commands, and shows its progress.

use super::error::{Error, Result, Status};
use super::output::{self, shell_word};
use super::progress::{Progress, Subject};
use super::text;
use crate::analysis::gain::Gain;
use crossbeam_channel::{Receiver, select};
use leaps_engine::{Event, ExecError, Handle, State, StoreError, Summary};
use nix::errno::Errno;
use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGSTOP, SIGTERM, SIGTSTP};
use signal_hook::iterator::Signals;
use std::io::IsTerminal;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// A repeated signal ends this process if the job has not stopped in this time.
const PATIENCE: Duration = Duration::from_secs(3);

/// The signals that have arrived since this was made.
pub(crate) struct Foreground {
    signals: Receiver<i32>,
    /// TSTP or CONT, whichever came last. `signals` keeps no order, and lags behind.
    job_control: Arc<AtomicUsize>,
}

impl Foreground {
    /// Call this before opening the job, so that an early signal is a clean stop too.
    pub(crate) fn new() -> Result<Foreground> {
        let wanted = [SIGINT, SIGTERM, SIGTSTP, SIGCONT]
            .into_iter()
            .chain((!under_nohup()).then_some(SIGHUP));
        let cannot = |cause| Error::failed(format!("cannot listen for signals: {cause}"));
        let job_control = Arc::default();
        for signal in [SIGTSTP, SIGCONT] {
            signal_hook::flag::register_usize(signal, Arc::clone(&job_control), signal as usize)
                .map_err(cannot)?;
        }
        let mut signals = Signals::new(wanted).map_err(cannot)?;
        let (sender, receiver) = crossbeam_channel::unbounded();
        let forward = move || signals.forever().try_for_each(|signal| sender.send(signal));
        std::thread::Builder::new().spawn(forward).map_err(cannot)?;
        Ok(Foreground { signals: receiver, job_control })
    }

    fn is_told_to_pause(&self) -> bool {
        self.job_control.load(Ordering::SeqCst) == SIGTSTP as usize
    }

    /// Follows the job until it ends. Its progress and warnings are shown if it has a `subject`.
    pub(crate) fn follow(
        &self,
        job: Handle,
        subject: Option<Subject>,
    ) -> std::result::Result<Summary, leaps_engine::Error> {
        let is_shown = subject.is_some();
        let mut progress = Progress::new(subject.unwrap_or(Subject::Job));
        let (mut pausing, mut stopping_since) = (false, None);
        loop {
            select! {
                recv(self.signals) -> signal => if matches!(signal, Ok(SIGTSTP | SIGCONT)) {
                    pausing = self.is_told_to_pause();
                    if pausing { job.pause() } else { job.resume() }
                } else {
                    pausing = false;
                    job.stop();
                    // To leave without waiting is as safe as to be killed.
                    if stopping_since.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
                        drop(progress);
                        output::note("Leaving at once. The solvers run on to their caps.");
                        std::process::exit(Status::Interrupted as i32);
                    }
                },
                recv(job.events()) -> event => match event {
                    Ok(Event::Progress(summary)) if pausing && summary.paused && !is_stopped_by_slurm() => {
                        // Every solver is suspended now. This returns on `fg` or `bg`.
                        if self.is_told_to_pause() {
                            progress.aside(|| drop(signal_hook::low_level::raise(SIGSTOP)));
                        }
                        pausing = false;
                        job.resume();
                    }
                    Ok(Event::Progress(summary)) if is_shown => progress.show(&summary),
                    Ok(Event::Warning(warning)) if is_shown => {
                        progress.aside(|| output::warn_early(warning));
                    }
                    Ok(_) => {}
                    Err(_) => break,
                },
            }
        }
        drop(progress);
        job.join()
    }

    /// What `sent` delivers until it closes or `time` is up. `None` if a signal says to stop.
    pub(crate) fn collect<T>(&self, sent: &Receiver<T>, time: Duration) -> Option<Vec<T>> {
        let (mut items, deadline) = (Vec::new(), crossbeam_channel::after(time));
        loop {
            select! {
                recv(self.signals) -> signal => if !matches!(signal, Ok(SIGTSTP | SIGCONT)) { return None },
                recv(sent) -> item => match item {
                    Ok(item) => items.push(item),
                    Err(_) => return Some(items),
                },
                recv(deadline) -> _ => return Some(items),
            }
        }
    }

    /// Follows the job in `dir`, and prints its result, with `reminder` if it was interrupted.
    pub(crate) fn attend(
        &self,
        job: Handle,
        dir: &Path,
        as_json: bool,
        reminder: Option<&str>,
    ) -> Result<Status> {
        let summary = self.follow(job, Some(Subject::Job)).map_err(|error| stopped(error, dir))?;
        let shown = super::result(&summary, Some(dir), as_json);
        if as_json {
            summary
                .reason
                .iter()
                .for_each(|reason| output::note(format!("not certified: {reason}")));
            if summary.state == State::Interrupted || summary.suspended > 0 {
                text::next_steps(&summary, &Gain::default(), dir)
                    .into_iter()
                    .for_each(output::note);
            }
        }
        // After a hang-up there is no terminal to print to, and the exit code must still tell.
        match summary.state {
            State::Interrupted => reminder.into_iter().for_each(output::note),
            _ => shown?,
        }
        Ok(Status::from(&summary))
    }
}

/// An error that ended a job that had begun.
pub(crate) fn stopped(error: leaps_engine::Error, dir: &Path) -> Error {
    let may_pass = match &error {
        leaps_engine::Error::Store(store) => {
            matches!(store, StoreError::DiskFull { .. } | StoreError::Io { .. })
        }
        leaps_engine::Error::Exec(ExecError::Io { source, .. }) => {
            let errno = source.raw_os_error().map(Errno::from_raw);
            matches!(errno, Some(Errno::ENOSPC | Errno::EDQUOT | Errno::EIO | Errno::EROFS))
        }
        leaps_engine::Error::Exec(exec) => {
            matches!(exec, ExecError::DiskFull { .. } | ExecError::Outage(_))
        }
        _ => false,
    };
    let status = if may_pass { Status::Interrupted } else { Status::Failed };
    let hint = format!("no work is lost; mend this, then run: leaps resume {}", shell_word(dir));
    Error { status, ..Error::from(error).with_hint(hint) }
}

/// Slurm follows its TSTP with STOP after two seconds, and sends one CONT. A process that stopped
/// itself just after that would stay stopped.
fn is_stopped_by_slurm() -> bool {
    std::env::var_os("SLURM_JOB_ID").is_some() && !std::io::stdin().is_terminal()
}

/// `nohup` starts its command with SIGHUP ignored, and a handler would undo that.
fn under_nohup() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (SIGHUP - 1) & 1 == 1)
}
