//! The host's description of the machines that a job may use.

use std::process::Command;
use std::time::Duration;

/// One machine, and how to start a worker on it.
#[derive(Debug)]
pub struct Node {
    pub(super) name: String,
    pub(super) command: Command,
}

impl Node {
    /// `command` must run a program that calls [`serve_worker`](crate::serve_worker) on the node,
    /// and pass its standard streams through, as `srun` and `ssh` do. It is run again when it fails.
    pub fn new(name: impl Into<String>, command: Command) -> Node {
        Node { name: name.into(), command }
    }
}

/// The machines for [`Tuner::spawn_remote`](crate::Tuner::spawn_remote).
#[derive(Debug)]
#[non_exhaustive]
pub struct Cluster {
    /// The machines. Each joins the job when its worker is ready.
    pub nodes: Vec<Node>,
    /// The most solvers that run at once on all nodes. `None` uses all that the workers offer.
    pub most_workers: Option<usize>,
    /// Whether to use nodes whose processor is not the job's, though times cannot be compared.
    pub mixed_processors: bool,
    /// A worker that is silent for this long is given up and started again.
    pub silence_limit: Duration,
}

impl Cluster {
    /// Makes a cluster with a silence limit of a minute, in which processors may not be mixed.
    pub fn new(nodes: Vec<Node>) -> Cluster {
        let silence_limit = Duration::from_secs(60);
        Cluster { nodes, most_workers: None, mixed_processors: false, silence_limit }
    }
}
