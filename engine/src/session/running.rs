//! The slices that are under way, and the CPU time that they may still use.

use crate::job::Cpu;
use crate::runs::log::ProcessId;
use rustc_hash::FxHashMap;

/// The last of a CPU budget is not split into smaller slices than this.
const SMALLEST_GRANT: Cpu = Cpu::from_nanos(10_000_000);

/// How far one slice may go.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub from: Cpu,
    pub cap: Cpu,
    /// Whether a process that reaches `cap` is of no more use.
    pub last: bool,
}

pub(super) struct Running {
    spans: FxHashMap<ProcessId, Span>,
    reserved: Cpu,
    /// The process that repeats a run to measure drift.
    recheck: Option<ProcessId>,
    latest: ProcessId,
}

impl Running {
    pub(super) fn new(leg: u32) -> Running {
        let latest = ProcessId { leg, serial: 0 };
        Running { spans: FxHashMap::default(), reserved: Cpu::ZERO, recheck: None, latest }
    }

    /// Raises the number of the leg to at least `least`, and gives it.
    pub(super) fn number_leg(&mut self, least: u32) -> u32 {
        self.latest.leg = self.latest.leg.max(least);
        self.latest.leg
    }

    pub(super) fn new_process(&mut self) -> ProcessId {
        self.latest.serial += 1;
        self.latest
    }

    pub(super) fn latest(&self) -> ProcessId {
        self.latest
    }

    /// Keeps back CPU time that has been used, and is not in the log yet.
    pub(super) fn reserve(&mut self, cpu: Cpu) {
        self.reserved += cpu;
    }

    pub(super) fn unreserve(&mut self, cpu: Cpu) {
        self.reserved = self.reserved - cpu;
    }

    pub(super) fn len(&self) -> usize {
        self.spans.len()
    }

    pub(super) fn contains(&self, process: ProcessId) -> bool {
        self.spans.contains_key(&process)
    }

    /// How many were suspended before.
    pub(super) fn resumed(&self) -> usize {
        self.spans.values().filter(|span| span.from > Cpu::ZERO).count()
    }

    pub(super) fn has_recheck(&self) -> bool {
        self.recheck.is_some()
    }

    pub(super) fn mark_recheck(&mut self, process: ProcessId) {
        self.recheck = Some(process);
    }

    pub(super) fn insert(&mut self, process: ProcessId, span: Span) {
        self.reserved += span.cap - span.from;
        self.spans.insert(process, span);
    }

    pub(super) fn remove(&mut self, process: ProcessId) -> Option<Span> {
        let span = self.spans.remove(&process)?;
        self.reserved = self.reserved - (span.cap - span.from);
        self.recheck.take_if(|recheck| *recheck == process);
        Some(span)
    }

    /// The most CPU time that the next slice may use, when `workers` share what is `unspent`.
    pub(super) fn grant(&self, unspent: Cpu, workers: usize) -> Option<Cpu> {
        let left = unspent - self.reserved;
        let sharers = workers.saturating_sub(self.len()).max(1);
        let share = Cpu::from_nanos(left.nanos() / sharers as u64);
        (left > Cpu::ZERO).then(|| share.max(left.min(SMALLEST_GRANT)))
    }
}
