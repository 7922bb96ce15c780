//! What the coordinator knows of one node, and when to launch its worker again.

use super::cluster::Node;
use super::connection::Connection;
use super::protocol::ToWorker;
use std::time::{Duration, Instant};

const FIRST_RETRY: Duration = Duration::from_millis(250);
const LAST_RETRY: Duration = Duration::from_secs(60);
/// A node that has failed this often in a row is still tried, but the job does not wait for it.
const HOPELESS: u32 = 5;
/// A worker that lasts this long clears its node's record.
const STEADY: Duration = Duration::from_secs(60);
/// A launcher may wait in a queue for this long before its worker first speaks.
const LAUNCH_PATIENCE: Duration = Duration::from_secs(600);

pub(super) struct NodeState {
    pub node: Node,
    pub connection: Option<Connection>,
    /// Counts the launches, so that an old worker's mail is known as such.
    pub launch: u64,
    /// The solvers that it runs at once: 0 until its worker is ready.
    pub cores: usize,
    /// The orders that it has not answered, running or queued.
    pub load: usize,
    pub has_spoken: bool,
    /// It gets only the orders that name it.
    pub is_set_aside: bool,
    /// Its adapter has failed since a run last finished there.
    pub has_adapter_fault: bool,
    pub silence: Duration,
    /// Why it last failed or was refused.
    pub trouble: String,
    launched: Instant,
    failures: u32,
    /// `None` for a node that was refused.
    next_launch: Option<Instant>,
}

impl NodeState {
    pub(super) fn new(node: Node) -> NodeState {
        let now = Instant::now();
        NodeState {
            node,
            connection: None,
            launch: 0,
            cores: 0,
            load: 0,
            has_spoken: false,
            is_set_aside: false,
            has_adapter_fault: false,
            silence: Duration::ZERO,
            trouble: String::new(),
            launched: now,
            failures: 0,
            next_launch: Some(now),
        }
    }

    pub(super) fn send(&self, message: ToWorker) {
        if let Some(connection) = &self.connection {
            connection.send(message);
        }
    }

    pub(super) fn usable_cores(&self) -> usize {
        if self.is_set_aside { 0 } else { self.cores }
    }

    pub(super) fn free_cores(&self) -> usize {
        self.usable_cores().saturating_sub(self.load)
    }

    /// Whether it is time for a launch. If so, the launch is taken to have begun.
    pub(super) fn begin_launch(&mut self) -> bool {
        let now = Instant::now();
        let is_due = self.connection.is_none() && self.next_launch.is_some_and(|due| due <= now);
        if is_due {
            self.launch += 1;
            (self.launched, self.has_spoken, self.silence) = (now, false, Duration::ZERO);
        }
        is_due
    }

    /// The silence that its worker has passed, if it has.
    pub(super) fn overdue(&self, silence_limit: Duration) -> Option<Duration> {
        let limit = if self.has_spoken { silence_limit } else { LAUNCH_PATIENCE };
        (self.connection.is_some() && self.silence > limit).then_some(limit)
    }

    /// Plans the next launch, or none, and says whether this failure is news.
    pub(super) fn record_failure(&mut self, trouble: String, retry: bool) -> bool {
        if self.cores > 0 && self.launched.elapsed() > STEADY {
            self.failures = 0;
        }
        let is_news =
            self.cores > 0 || trouble != self.trouble && self.failures < HOPELESS || !retry;
        let pause = FIRST_RETRY.saturating_mul(2_u32.saturating_pow(self.failures)).min(LAST_RETRY);
        self.next_launch = retry.then(|| Instant::now() + pause);
        self.failures = self.failures.saturating_add(1);
        (self.cores, self.load, self.trouble) = (0, 0, trouble);
        is_news
    }

    pub(super) fn is_hopeless(&self) -> bool {
        self.cores == 0 && (self.next_launch.is_none() || self.failures >= HOPELESS)
    }
}
