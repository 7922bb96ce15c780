//! Processes of the tool, ended or still running.

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use std::fs::File;
use std::io::{Read, Seek};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

/// Long enough for a busy machine; only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(180);

/// Polls until `ready` holds, and fails the test if it never does.
#[track_caller]
pub fn wait_until(what: &str, mut ready: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !ready() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A process that has ended.
#[derive(Debug)]
pub struct Finished {
    /// Its exit code, or `None` if a signal ended it.
    pub code: Option<i32>,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
}

impl Finished {
    /// Checks the exit code.
    #[track_caller]
    pub fn exits(self, code: i32) -> Finished {
        assert_eq!(self.code, Some(code), "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    /// Checks that either stream holds `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Finished {
        let found = self.stdout.contains(text) || self.stderr.contains(text);
        assert!(found, "no {text:?} in stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    /// Its standard output as JSON.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

/// A running process. Dropping it kills it.
pub struct Background {
    child: Child,
    streams: [File; 2],
}

impl Background {
    /// Starts `command` with its output going to files, so that it never blocks.
    pub fn start(command: &mut Command) -> Background {
        let streams = [(); 2].map(|()| tempfile::tempfile().expect("a file for output"));
        let [stdout, stderr] = streams.each_ref().map(|file| file.try_clone().expect("a copy"));
        let child = command.stdin(Stdio::null()).stdout(stdout).stderr(stderr).spawn();
        Background { child: child.unwrap_or_else(|error| panic!("{command:?}: {error}")), streams }
    }

    /// Its process id.
    pub fn pid(&self) -> Pid {
        Pid::from_raw(self.child.id() as i32)
    }

    /// Whether it has ended.
    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().expect("it is our child").is_some()
    }

    /// Sends it a signal, unless it has ended.
    pub fn signal(&mut self, signal: Signal) {
        if !self.has_ended() {
            kill(self.pid(), signal).expect("it is our child");
        }
    }

    /// Waits for its end, and checks that it did not panic.
    #[track_caller]
    pub fn finish(mut self) -> Finished {
        wait_until("the process ends", || self.has_ended());
        let [stdout, stderr] = self.streams.each_mut().map(|file| {
            let mut bytes = Vec::new();
            file.rewind().and_then(|()| file.read_to_end(&mut bytes)).expect("its output");
            String::from_utf8_lossy(&bytes).into_owned()
        });
        assert!(!stderr.contains("panicked at"), "{stderr}");
        Finished { code: self.child.wait().expect("it has ended").code(), stdout, stderr }
    }

    /// Ends it with SIGKILL.
    pub fn kill(mut self) -> Finished {
        self.signal(Signal::SIGKILL);
        self.finish()
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
