//! The suspended solvers, and which of them to give up when there are too many.

use super::pending::Pending;
use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::log::{Entry, ProcessId};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Suspended {
    pub process: ProcessId,
    pub pair: Pair,
    pub cpu: Cpu,
    pub memory: u64,
}

/// How much the pool may hold.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Room {
    pub count: usize,
    pub memory: u64,
}

/// At most one process for each pair.
#[derive(Default)]
pub(super) struct Pool {
    by_pair: BTreeMap<Pair, Suspended>,
    by_cpu: BTreeSet<(Cpu, Pair)>,
    memory: u64,
    room: Room,
    /// It takes no solver, whatever its room.
    pub is_closed: bool,
}

impl Pool {
    pub(super) fn room(&self) -> Room {
        if self.is_closed { Room::default() } else { self.room }
    }

    pub(super) fn set_room(&mut self, room: Room) {
        self.room = room;
    }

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
    fn cheapest(&self) -> Option<Suspended> {
        self.by_cpu.first().and_then(|&(_, pair)| self.get(pair))
    }

    fn any_of(&self, config: ConfigId) -> Option<Suspended> {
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

    /// Makes room for `newcomer` by giving up cheaper processes. False if it is the cheapest.
    pub(super) fn admit(&mut self, newcomer: Suspended, pending: &mut Pending) -> bool {
        if newcomer.memory > self.room.memory || self.room().count == 0 {
            return false;
        }
        // After a crash, a restart may meet the process that it was meant to replace.
        if let Some(twin) = self.get(newcomer.pair) {
            self.give_up(twin, pending);
        }
        while self.len() >= self.room.count || self.memory > self.room.memory - newcomer.memory {
            match self.cheapest() {
                Some(cheapest) if cheapest.cpu <= newcomer.cpu => self.give_up(cheapest, pending),
                _ => return false,
            }
        }
        self.insert(newcomer);
        true
    }

    /// Gives up processes until the rest fit in `room`.
    pub(super) fn shrink(&mut self, room: Room, pending: &mut Pending) {
        while self.len() > room.count || self.memory > room.memory {
            let Some(cheapest) = self.cheapest() else { return };
            self.give_up(cheapest, pending);
        }
    }

    pub(super) fn give_up_all_of(&mut self, config: ConfigId, pending: &mut Pending) {
        while let Some(suspended) = self.any_of(config) {
            self.give_up(suspended, pending);
        }
    }

    pub(super) fn give_up(&mut self, suspended: Suspended, pending: &mut Pending) {
        self.remove(suspended.pair);
        pending.log(Entry::Released(suspended.process));
    }
}
