//! Small helpers for the machine, the shell and panics, which know nothing of jobs.

pub(crate) mod machine;
pub(crate) mod panic;
pub(crate) mod shell;
