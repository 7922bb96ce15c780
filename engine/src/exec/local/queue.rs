//! Hands out a worker's next order before its last has ended, which matters when runs are short.
//!
//! A running solver's keeper holds the writing end of a pipe, and closes it when the slice ends. The
//! next order's keeper waits on the other end, so its solver starts without a word from the engine.

use crate::exec::contract::Order;
use crate::job::Cpu;
use crate::runs::log::ProcessId;
use std::collections::VecDeque;
use std::io::PipeReader;

/// Longer slices gain nothing, and their orders would be made from older knowledge.
const SHORT: f64 = 0.1;
/// The mean length of a slice is taken over about this many.
const WINDOW: u32 = 16;

#[derive(Default)]
pub(super) struct Queue {
    pub is_allowed: bool,
    slices: u32,
    mean_secs: f64,
    /// The pipes of the processes that nothing waits for yet, oldest first.
    pub pipes: VecDeque<(ProcessId, PipeReader)>,
    /// Each process that has yet to start, and the one that it waits for.
    pub followers: Vec<(ProcessId, ProcessId)>,
    /// Orders that wait here for a free worker: resumptions.
    pub orders: VecDeque<Order>,
}

impl Queue {
    pub(super) fn note_slice(&mut self, length: Cpu) {
        self.slices = WINDOW.min(self.slices + 1);
        self.mean_secs += (length.secs() - self.mean_secs) / f64::from(self.slices);
    }

    pub(super) fn is_in_use(&self) -> bool {
        self.is_allowed && self.slices == WINDOW && self.mean_secs < SHORT
    }

    pub(super) fn has_started(&self, process: ProcessId) -> bool {
        self.followers.iter().all(|&(follower, _)| follower != process)
    }

    pub(super) fn free_pipe(&self) -> Option<usize> {
        self.pipes.iter().position(|&(process, _)| self.has_started(process))
    }
}
