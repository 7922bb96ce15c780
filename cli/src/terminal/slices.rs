//! Slices as rows, for `export` and `simulate --trace`. No cell holds a user's or a solver's text.

use leaps_engine::{Cpu, FailureKind, Outcome, Slice};
use serde::Serialize;
use std::io::{self, Write};

pub(super) const COLUMNS: [&str; 10] = [
    "config", "instance", "from", "to", "outcome", "failure", "own_cpu", "recheck", "wall", "node",
];

#[derive(Serialize)]
pub(crate) struct Row<'a> {
    config: u32,
    instance: u32,
    from: f64,
    to: f64,
    outcome: &'static str,
    failure: Option<String>,
    own_cpu: Option<f64>,
    recheck: bool,
    wall: f64,
    node: Option<&'a str>,
}

impl<'a> Row<'a> {
    pub(crate) fn new(slice: &Slice, node: Option<&'a str>) -> Row<'a> {
        Row {
            config: slice.pair.config.0,
            instance: slice.pair.instance.0,
            from: slice.from.secs(),
            to: slice.to.secs(),
            outcome: match slice.outcome {
                Outcome::Finished => "finished",
                Outcome::Suspended => "suspended",
                Outcome::Killed | Outcome::Failed(FailureKind::KilledRepeatedly) => "killed",
                Outcome::Lost | Outcome::Excused => "lost",
                Outcome::Check => "check",
                Outcome::Built => "built",
                _ => "crashed",
            },
            failure: match slice.outcome {
                Outcome::Failed(kind) => Some(kind.to_string()),
                _ => None,
            },
            own_cpu: slice.own_cpu.map(Cpu::secs),
            recheck: slice.recheck,
            wall: slice.at_millis as f64 / 1e3,
            node,
        }
    }
}

/// Writes the header even when there is no slice, and keeps the first error for `finish`.
pub(crate) struct CsvWriter<W: Write> {
    writer: csv::Writer<W>,
    result: csv::Result<()>,
}

impl<W: Write> CsvWriter<W> {
    pub(crate) fn new(out: W) -> CsvWriter<W> {
        let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(out);
        CsvWriter { result: writer.write_record(COLUMNS), writer }
    }

    pub(crate) fn write(&mut self, slice: &Slice) {
        self.write_row(Row::new(slice, None));
    }

    pub(crate) fn write_row(&mut self, row: Row<'_>) {
        if self.result.is_ok() {
            self.result = self.writer.serialize(row);
        }
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.result.map_err(as_io)?;
        self.writer.flush()
    }
}

/// Keeps the kind of an I/O error, by which a closed pipe is known.
pub(super) fn as_io(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}
