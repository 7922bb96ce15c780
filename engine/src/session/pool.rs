//! The suspended solvers, and which of them to give up when there are too many.

use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::log::ProcessId;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Suspended {
    pub process: ProcessId,
    pub pair: Pair,
    pub cpu: Cpu,
    pub memory: u64,
}

/// At most one process for each pair.
#[derive(Default)]
pub(super) struct Pool {
    by_pair: BTreeMap<Pair, Suspended>,
    by_cpu: BTreeSet<(Cpu, Pair)>,
    memory: u64,
}

impl Pool {
    pub(super) fn len(&self) -> usize {
        self.by_pair.len()
    }

    pub(super) fn memory(&self) -> u64 {
        self.memory
    }

    pub(super) fn get(&self, pair: Pair) -> Option<Suspended> {
        self.by_pair.get(&pair).copied()
    }

    /// The one whose restart would cost least.
    pub(super) fn cheapest(&self) -> Option<Suspended> {
        self.by_cpu.first().and_then(|&(_, pair)| self.get(pair))
    }

    pub(super) fn any_of(&self, config: ConfigId) -> Option<Suspended> {
        let first = self.by_pair.range(Pair { config, instance: InstanceId(0) }..).next();
        first.map(|(_, suspended)| *suspended).filter(|found| found.pair.config == config)
    }

    pub(super) fn all(&self) -> Vec<Suspended> {
        self.by_pair.values().copied().collect()
    }

    pub(super) fn insert(&mut self, suspended: Suspended) {
        self.remove(suspended.pair);
        self.by_pair.insert(suspended.pair, suspended);
        self.by_cpu.insert((suspended.cpu, suspended.pair));
        self.memory += suspended.memory;
    }

    pub(super) fn remove(&mut self, pair: Pair) -> Option<Suspended> {
        let removed = self.by_pair.remove(&pair)?;
        self.by_cpu.remove(&(removed.cpu, pair));
        self.memory -= removed.memory;
        Some(removed)
    }
}
