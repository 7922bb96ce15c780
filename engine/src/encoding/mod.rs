//! How values become the bytes that a state folder holds.

pub(crate) mod codec;
pub(crate) mod record;
