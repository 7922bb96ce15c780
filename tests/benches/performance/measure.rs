//! The wall time and the peak memory of a command.

use leaps_tests::Sandbox;
use serde_json::Value;
use std::process::{Command, Stdio};
use std::time::Instant;

pub struct Measured {
    pub secs: f64,
    pub stdout: Vec<u8>,
}

impl Measured {
    pub fn number(&self, pointer: &str) -> f64 {
        let result: Value = serde_json::from_slice(&self.stdout).expect("a JSON result");
        result.pointer(pointer).and_then(Value::as_f64).expect("a number")
    }
}

pub fn timed(command: &mut Command) -> Measured {
    let began = Instant::now();
    let output = command.stderr(Stdio::piped()).output().expect("the command starts");
    assert!(matches!(output.status.code(), Some(0 | 3)), "{output:?}");
    Measured { secs: began.elapsed().as_secs_f64(), stdout: output.stdout }
}

pub fn leaps(sandbox: &Sandbox, args: &str) -> Measured {
    timed(&mut sandbox.command(shlex::split(args).expect("balanced quotes")))
}

/// In MB. `ru_maxrss` would count this program's own size, so the child's `VmHWM` is watched.
pub fn peak_memory(sandbox: &Sandbox, args: &str) -> f64 {
    let mut process = sandbox.start(args);
    let mut peak: f64 = 0.0;
    while !process.has_ended() {
        peak = peak.max(kilobytes(process.pid().as_raw(), "status", "VmHWM:"));
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    peak * 1024.0 / 1e6
}

/// The sum of the lines that start with `field` in one of a process's files.
pub fn kilobytes(pid: i32, file: &str, field: &str) -> f64 {
    let text = std::fs::read_to_string(format!("/proc/{pid}/{file}")).unwrap_or_default();
    let lines = text.lines().filter(|line| line.starts_with(field));
    lines.filter_map(|line| line.split_whitespace().nth(1)?.parse::<f64>().ok()).sum()
}

pub fn median(samples: impl IntoIterator<Item = f64>) -> f64 {
    let mut samples = Vec::from_iter(samples);
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}
