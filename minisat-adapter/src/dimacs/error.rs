//! Why a file is no usable formula.

use crate::packed::Packing;
use std::io;

/// The highest variable that a formula may use.
pub const MAX_VARIABLE: u32 = 1 << 28;

/// Why a file is no usable formula.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// It could not be read.
    #[error("{0}")]
    Io(#[from] io::Error),
    /// Its compressed data ends early or is damaged.
    #[error("the gzip data is cut off or damaged ({0})")]
    Gzip(io::Error),
    /// It unpacks to far more than any real formula of its size.
    #[error("the gzip data unpacks to over {0} times its size, which no real formula does")]
    GzipBomb(u64),
    /// It is packed in a way that is not read.
    #[error("this is {0}: unpack it")]
    Archive(&'static str),
    /// It has no clauses.
    #[error("the file is empty: it holds no clauses, so minisat would call it satisfiable")]
    Empty,
    /// It has fewer clauses than its header promises.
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
        /// Counted from 1.
        line: u64,
        /// What is wrong there.
        cause: String,
    },
    /// It is packed with something else than gzip, and is cut off, damaged or out of proportion.
    #[error("the {0} data cannot be unpacked: {cause}", cause = unpacking_fault(.1))]
    Packed(Packing, io::Error),
}

fn unpacking_fault(cause: &io::Error) -> String {
    match cause.kind() {
        io::ErrorKind::FileTooLarge => format!("{cause}; if that is right, unpack it yourself"),
        _ => format!("it is cut off or damaged ({cause})"),
    }
}
