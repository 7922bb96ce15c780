//! Reads the verdict, statistics and errors that minisat prints.

use leaps_engine::Cpu;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

/// The verdict that minisat prints at the end of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// The solver found a model.
    Satisfiable,
    /// The solver proved that there is no model.
    Unsatisfiable,
    /// The solver was interrupted, or met one of its own limits.
    Indeterminate,
}

impl Status {
    /// The word that minisat prints.
    pub fn word(self) -> &'static str {
        match self {
            Status::Satisfiable => "SATISFIABLE",
            Status::Unsatisfiable => "UNSATISFIABLE",
            Status::Indeterminate => "INDETERMINATE",
        }
    }

    /// Returns the exit code that minisat gives with this verdict.
    pub fn exit_code(self) -> u8 {
        match self {
            Status::Satisfiable => 10,
            Status::Unsatisfiable => 20,
            Status::Indeterminate => 0,
        }
    }
}

/// What minisat printed on one stream. With `-verb=0` there are no statistics.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The verdict.
    pub status: Option<Status>,
    /// The last error message.
    pub error: Option<String>,
    /// The CPU time that minisat reports, which leaves out system time and can be zero.
    pub cpu: Option<Cpu>,
    /// The number of restarts.
    pub restarts: Option<u64>,
    /// The number of conflicts.
    pub conflicts: Option<u64>,
    /// The number of decisions.
    pub decisions: Option<u64>,
    /// The number of propagations.
    pub propagations: Option<u64>,
}

impl Report {
    const LONGEST_ERROR: usize = 200;

    /// Reads the file at `path`.
    pub fn read(path: &Path) -> io::Result<Report> {
        let mut report = Report::default();
        each_line(path, |line| report.take_line(line))?;
        Ok(report)
    }

    /// Reads `output`, passing over the lines that it does not know.
    pub fn parse(output: &[u8]) -> Report {
        let mut report = Report::default();
        output.split(|&byte| byte == b'\n').for_each(|line| report.take_line(line));
        report
    }

    fn take_line(&mut self, line: &[u8]) {
        let line = String::from_utf8_lossy(line);
        let line = line.trim();
        // Solvers derived from minisat mark their lines as the SAT competitions ask.
        let line = line.strip_prefix("s ").or(line.strip_prefix("c ")).unwrap_or(line);
        let statuses = [Status::Satisfiable, Status::Unsatisfiable, Status::Indeterminate];
        if let Some(status) = statuses.into_iter().find(|status| status.word() == line) {
            self.status = Some(status);
        } else if line.starts_with("ERROR!") || line.starts_with("PARSE ERROR!") {
            let printable = line.chars().filter(|character| !character.is_control());
            self.error = Some(printable.take(Self::LONGEST_ERROR).collect());
        } else if let Some((name, rest)) = line.split_once(':') {
            self.take_statistic(name.trim_end(), rest.split_whitespace().next());
        }
    }

    fn take_statistic(&mut self, name: &str, value: Option<&str>) {
        let count = || value?.parse().ok();
        match name {
            "restarts" => self.restarts = count(),
            "conflicts" => self.conflicts = count(),
            "decisions" => self.decisions = count(),
            "propagations" => self.propagations = count(),
            "CPU time" => {
                let secs = value.and_then(|value| value.parse::<f64>().ok());
                self.cpu = secs.filter(|secs| secs.is_finite() && *secs >= 0.0).map(Cpu::from_secs);
            }
            _ => {}
        }
    }
}

/// The literals of the `v` lines in the file at `path`.
pub(crate) fn model_lines(path: &Path) -> io::Result<Vec<u8>> {
    let mut literals = Vec::new();
    each_line(path, |line| {
        if let [b'v', rest @ ..] = line
            && rest.first().is_some_and(u8::is_ascii_whitespace)
        {
            literals.extend_from_slice(rest);
        }
    })?;
    Ok(literals)
}

fn each_line(path: &Path, mut take: impl FnMut(&[u8])) -> io::Result<()> {
    let (mut file, mut line) = (BufReader::new(File::open(path)?), Vec::new());
    while file.read_until(b'\n', &mut line)? > 0 {
        take(&line);
        line.clear();
    }
    Ok(())
}
