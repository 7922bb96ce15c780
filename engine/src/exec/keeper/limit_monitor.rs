//! Decides when to poll ("look at") a running solver, and whether it has reached its cap or a
//! limit.

use super::process_tree::Tree;
use super::protocol::{Cause, Rules};
use super::stopwatch::Stopwatch;
use crate::job::{Clock, Cpu};
use crate::runs::log::FailureKind;
use crate::runs::self_report::Usage;
use std::time::{Duration, Instant};

/// A new solver is polled at this short interval, since that is when it forks and allocates.
const FIRST_INTERVAL: Duration = Duration::from_millis(10);
/// A look costs about 0.1 ms, so the first may wait this long if no limit can be passed meanwhile.
const QUIET_START: Duration = Duration::from_millis(50);
/// The interval between polls grows with the solver's age up to this, to keep polling cheap.
const LAST_INTERVAL: Duration = Duration::from_millis(100);
/// Under a memory limit the interval grows only to this, since memory can fill up quickly.
const INTERVAL_WITH_MEMORY_LIMIT: Duration = Duration::from_millis(20);
/// The keeper sleeps at least this long between polls, so that it does not spin near a cap.
const SHORTEST_SLEEP: Duration = Duration::from_micros(200);
/// The CPU clock of a running thread is behind by up to a scheduler tick.
const CLOCK_LAG: Duration = Duration::from_millis(4);
/// The stall limit grows by this many times the cap.
const STALL_CAPS: u32 = 10;

/// What a look at the solver found.
pub(super) enum Finding {
    Running,
    /// The solver has used at least its cap, and has been stopped.
    AtCap,
    Over(Cause),
}

/// Holds one solver to its cap and its limits, through all its slices.
pub(super) struct LimitMonitor {
    pub cap: Cpu,
    pub next_look: Instant,
    pub stopwatch: Stopwatch,
    clock: Clock,
    born: Instant,
    last_look: Instant,
    has_looked: bool,
    idle: Duration,
    /// Like `idle`, with the time spent waiting for a disk.
    waited: Duration,
    /// Whether the solver was asleep at the last look. Its sleep goes on while it is suspended.
    was_asleep: bool,
    /// A child shares its parent's memory until it execs, so one high reading proves nothing.
    was_over_memory: bool,
}

impl LimitMonitor {
    pub(super) fn new(clock: Clock, began: Instant) -> LimitMonitor {
        let now = Instant::now();
        LimitMonitor {
            cap: Cpu::ZERO,
            next_look: now,
            stopwatch: Stopwatch::since(began),
            clock,
            born: now,
            last_look: now,
            has_looked: false,
            idle: Duration::ZERO,
            waited: Duration::ZERO,
            was_asleep: false,
            was_over_memory: false,
        }
    }

    /// The time that counts against the cap.
    pub(super) fn charge(&self, tree: &Tree) -> Cpu {
        match self.clock {
            Clock::Cpu => tree.cpu,
            Clock::Wall => self.stopwatch.elapsed.into(),
        }
    }

    pub(super) fn usage(&self, tree: &Tree) -> Usage {
        Usage { cpu: tree.cpu, elapsed: self.stopwatch.elapsed.into(), waited: self.waited.into() }
    }

    /// Reads the stopwatch. A wall time with a gap in it is worthless: a server or a timer may
    /// have gone on meanwhile, or may not.
    pub(super) fn keep_time(&mut self) -> Result<(), Cause> {
        let (step, is_whole) = self.stopwatch.lap();
        if !is_whole && self.clock == Clock::Wall {
            return Err(Cause::Disturbed);
        }
        self.stopwatch.elapsed += step;
        Ok(())
    }

    /// Begins a slice. The tree's CPU time must be exact.
    pub(super) fn begin(&mut self, cap: Cpu, tree: &Tree, rules: &Rules) {
        self.cap = cap;
        if std::mem::take(&mut self.was_asleep) {
            self.waited += self.last_look.elapsed();
        }
        self.plan(self.left(tree) / width(tree, rules), rules);
        if rules.memory.is_none() {
            let safe = (self.left(tree) / rules.cores.max(1)).min(QUIET_START);
            self.next_look = self.next_look.max(self.last_look + safe);
        }
    }

    /// Whether the solver has had time to install signal handlers that no look has seen.
    pub(super) fn is_unexamined(&self) -> bool {
        !self.has_looked && self.born.elapsed() >= FIRST_INTERVAL
    }

    pub(super) fn look(&mut self, tree: &mut Tree, rules: &Rules) -> Finding {
        let before = tree.cpu;
        tree.scan();
        self.has_looked = true;
        let used = Duration::from(tree.cpu - before);
        // If the keeper overslept, the machine was frozen or too busy to blame anyone.
        let planned = self.next_look.saturating_duration_since(self.last_look);
        let passed = self.last_look.elapsed().min(planned * 2);
        // Waiting for a CPU, a disk or a debugger is not idling.
        let is_active = tree.threads_in(b"RDt") > 0;
        self.was_asleep = !is_active;
        if !is_active {
            self.idle += passed.saturating_sub(used);
        }
        if tree.threads_in(b"R") == 0 {
            self.waited += passed.saturating_sub(used);
        }
        if self.clock == Clock::Wall && tree.threads_in(b"T") > 0 && tree.threads_in(b"RD") == 0 {
            return Finding::Over(Cause::Disturbed);
        }
        if used.is_zero() && tree.threads_in(b"T") > 0 {
            // Something else has stopped it, and it would hold its worker for ever.
            tree.thaw();
        }
        if let Some(cause) = self.over_memory(tree, rules).or_else(|| self.stalled(rules)) {
            return Finding::Over(cause);
        }
        let width = width(tree, rules);
        let lag = CLOCK_LAG * width;
        let sleep = match self.left(tree) {
            Duration::ZERO if self.clock == Clock::Wall => {
                tree.freeze();
                return Finding::AtCap;
            }
            left if self.clock == Clock::Wall => left,
            left if left > lag + SHORTEST_SLEEP => (left - lag) / width,
            // Stopping a sleeper to read its clock would only make it use CPU time.
            left if !left.is_zero() && tree.threads_in(b"R") == 0 => CLOCK_LAG,
            _ => {
                tree.freeze();
                if tree.cpu >= self.cap {
                    return Finding::AtCap;
                }
                tree.thaw();
                self.left(tree) / width
            }
        };
        self.plan(sleep, rules);
        Finding::Running
    }

    fn left(&self, tree: &Tree) -> Duration {
        (self.cap - self.charge(tree)).into()
    }

    fn plan(&mut self, until_cap: Duration, rules: &Rules) {
        let longest = rules.memory.map_or(LAST_INTERVAL, |_| INTERVAL_WITH_MEMORY_LIMIT);
        let interval = (self.born.elapsed() / 2).clamp(FIRST_INTERVAL, longest);
        self.last_look = Instant::now();
        self.next_look = self.last_look + until_cap.clamp(SHORTEST_SLEEP, interval);
    }

    fn over_memory(&mut self, tree: &Tree, rules: &Rules) -> Option<Cause> {
        let limit = rules.memory?;
        let alone = tree.resident_bytes().any(|bytes| bytes > limit);
        let together = !alone
            && tree.resident_bytes().sum::<u64>() > limit
            && tree.proportional_bytes() > limit;
        let twice = std::mem::replace(&mut self.was_over_memory, together) && together;
        (alone || twice).then(|| too_much_memory(limit))
    }

    fn stalled(&self, rules: &Rules) -> Option<Cause> {
        let limit = rules.stall.saturating_add(Duration::from(self.cap) * STALL_CAPS);
        (self.idle > limit).then(|| {
            let reason = format!("idle for more than {} (see stall)", Cpu::from(limit));
            Cause::Limit(FailureKind::Stall, reason)
        })
    }
}

/// The most CPU time that the tree's present threads can use in a second, in seconds.
fn width(tree: &Tree, rules: &Rules) -> u32 {
    (tree.threads_in(b"RSDT") as u32).min(rules.cores).max(1)
}

pub(super) fn too_much_memory(limit: u64) -> Cause {
    Cause::Limit(
        FailureKind::Memory,
        format!("used more than {} of memory (see [limits] memory)", in_units(limit)),
    )
}

pub(super) fn too_much_output(limit: u64) -> Cause {
    Cause::Limit(
        FailureKind::Flood,
        format!("wrote more than {} of output (see max_output)", in_units(limit)),
    )
}

fn in_units(bytes: u64) -> String {
    match [(30, "GiB"), (20, "MiB"), (10, "KiB")].iter().find(|(shift, _)| bytes >> shift > 0) {
        Some((shift, unit)) => format!("{:.1} {unit}", bytes as f64 / (1_u64 << shift) as f64),
        None => format!("{bytes} bytes"),
    }
}
