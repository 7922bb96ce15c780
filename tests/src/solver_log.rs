//! What `test-solver` wrote with `-log=FILE`.

use std::path::Path;

/// One line of the log.
#[derive(Clone, Debug, PartialEq)]
pub struct SolverEvent {
    /// `start`, `tick`, `wait` or `end`.
    pub kind: String,
    /// The solver's process id.
    pub pid: i32,
    /// The CPU seconds that it had used, by its own clock.
    pub cpu: f64,
    /// Its arguments, which name the configuration and the instance.
    pub run: String,
}

/// The whole lines of the log at `path`, which need not exist yet.
pub fn read_solver_log(path: &Path) -> Vec<SolverEvent> {
    let text = std::fs::read_to_string(path).unwrap_or_default();
    let event = |line: &str| {
        let mut words = line.strip_suffix('\n')?.splitn(4, ' ');
        let (kind, pid) = (words.next()?.to_owned(), words.next()?.parse().ok()?);
        let (cpu, run) = (words.next()?.parse().ok()?, words.next().unwrap_or_default().to_owned());
        Some(SolverEvent { kind, pid, cpu, run })
    };
    text.split_inclusive('\n').filter_map(event).collect()
}
