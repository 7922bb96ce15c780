//! Reads the verdict, statistics and errors that minisat prints.

use leaps_engine::Cpu;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

/// minisat's last word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It found a model.
    Satisfiable,
    /// It proved that there is none.
    Unsatisfiable,
    /// It was interrupted, or met one of its own limits.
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

    /// The exit code that goes with it.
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
    /// Its own figure for its CPU time, which leaves out system time and can be zero.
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
    /// Everything of interest comes last, after a progress table of any length.
    const TAIL_BYTES: u64 = 2048;
    const LONGEST_ERROR: usize = 200;

    /// Reads the end of the file at `path`.
    pub fn read(path: &Path) -> io::Result<Report> {
        let mut file = File::open(path)?;
        let start = file.metadata()?.len().saturating_sub(Self::TAIL_BYTES);
        file.seek(SeekFrom::Start(start))?;
        let mut tail = Vec::with_capacity(Self::TAIL_BYTES as usize);
        file.take(Self::TAIL_BYTES).read_to_end(&mut tail)?;
        // The end of a cut `UNSATISFIABLE` would read as the opposite verdict.
        let whole_lines = match start {
            0 => &tail[..],
            _ => tail.splitn(2, |&byte| byte == b'\n').nth(1).unwrap_or_default(),
        };
        Ok(Report::parse(whole_lines))
    }

    /// Reads `output`, passing over the lines that it does not know.
    pub fn parse(output: &[u8]) -> Report {
        let mut report = Report::default();
        for line in String::from_utf8_lossy(output).lines().map(str::trim) {
            // Solvers derived from minisat mark their lines as the SAT competitions ask.
            let line = line.strip_prefix("s ").or(line.strip_prefix("c ")).unwrap_or(line);
            let statuses = [Status::Satisfiable, Status::Unsatisfiable, Status::Indeterminate];
            if let Some(status) = statuses.into_iter().find(|status| status.word() == line) {
                report.status = Some(status);
            } else if line.starts_with("ERROR!") || line.starts_with("PARSE ERROR!") {
                let printable = line.chars().filter(|character| !character.is_control());
                report.error = Some(printable.take(Self::LONGEST_ERROR).collect());
            } else if let Some((name, rest)) = line.split_once(':') {
                report.take_statistic(name.trim_end(), rest.split_whitespace().next());
            }
        }
        report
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
