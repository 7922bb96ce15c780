//! A job's result: the answer, its speed-up, the certificate and the warnings.

mod advice;
mod best;
pub(crate) mod certificate;
pub(crate) mod confirmation;
pub(crate) mod speedup;
mod summarise;
pub(crate) mod summary;
mod timeouts;
mod warnings;

pub(crate) use summarise::{Halt, Sources};
pub(crate) use warnings::disqualifications;
