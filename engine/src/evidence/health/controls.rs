//! The finished runs that are cheapest to repeat.

use crate::job::{Cpu, Pair};

const KEPT: usize = 3;

/// The quickest first, and each of another configuration.
#[derive(Default)]
pub(crate) struct Controls(Vec<(Pair, Cpu)>);

impl Controls {
    pub(crate) fn offer(&mut self, pair: Pair, time: Cpu) {
        if self.0.get(KEPT - 1).is_some_and(|&(_, slowest)| slowest <= time)
            || self.0.iter().any(|&(kept, other)| kept.config == pair.config && other <= time)
        {
            return;
        }
        self.0.retain(|(kept, _)| kept.config != pair.config);
        self.0.insert(self.0.partition_point(|&(_, other)| other <= time), (pair, time));
        self.0.truncate(KEPT);
    }

    pub(super) fn get(&self, turn: usize) -> Option<(Pair, Cpu)> {
        self.0.get(turn.checked_rem(self.0.len())?).copied()
    }
}
