//! Who has a state folder open.

use std::fmt;

/// The live engine that has a state folder open.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Holder {
    /// The engine's process id on its own host.
    pub pid: u32,
    /// The name of the host on which the engine runs.
    pub host: String,
    /// Whether `pid` also means that engine to this process, so that it may be signalled. This is
    /// false for another machine, and for another container on this one.
    pub local: bool,
}

impl fmt::Display for Holder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "process {} on {}", self.pid, self.host)
    }
}
