//! The reason why a file cannot be used as a formula.

use crate::packed::Packing;
use std::io;

/// The highest variable that a formula may use.
pub const MAX_VARIABLE: u32 = 1 << 28;

/// Why a file is no usable formula.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The file could not be read.
    #[error("{0}")]
    Io(#[from] io::Error),
    /// The file's gzip data ends early or is damaged.
    #[error("the gzip data is cut off or damaged ({0})")]
    Gzip(io::Error),
    /// The file unpacks to far more than any real formula of its size.
    #[error("the gzip data unpacks to over {0} times its size, which no real formula does")]
    GzipBomb(u64),
    /// The file is an archive of a kind that is not supported.
    #[error("this is {0}: unpack it")]
    Archive(&'static str),
    /// The formula has no clauses.
    #[error("the file is empty: it holds no clauses, so minisat would call it satisfiable")]
    Empty,
    /// The formula has fewer clauses than its header declares.
    #[error("the file is cut off: its header promises {declared} clauses, but it holds {found}")]
    MissingClauses {
        /// The header's count.
        declared: u64,
        /// The clauses in the file.
        found: u64,
    },
    /// A line is not DIMACS CNF.
    #[error("line {line}: {cause}")]
    Syntax {
        /// The line's number, counted from 1.
        line: u64,
        /// What is wrong there.
        cause: String,
    },
    /// The file is packed, but not with gzip, and is cut off, damaged or unpacks to far too much.
    #[error("the {0} data cannot be unpacked: {cause}", cause = unpacking_fault(.1))]
    Packed(Packing, io::Error),
}

fn unpacking_fault(cause: &io::Error) -> String {
    match cause.kind() {
        io::ErrorKind::FileTooLarge => format!("{cause}; if that is right, unpack it yourself"),
        _ => format!("it is cut off or damaged ({cause})"),
    }
}
