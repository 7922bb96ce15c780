//! A list of pairs that must all be known up to one cap.

use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::Ledger;

pub(in crate::search) struct Batch {
    pairs: Vec<Pair>,
    pub cap: Cpu,
    /// The pairs before this position are known.
    known: usize,
    /// Those before this position are known or running.
    asked: usize,
}

impl Batch {
    pub fn new(pairs: Vec<Pair>, cap: Cpu) -> Batch {
        Batch { pairs, cap, known: 0, asked: 0 }
    }

    /// Each of `configs` on each of `instances`.
    pub fn product(configs: &[ConfigId], instances: &[InstanceId], cap: Cpu) -> Batch {
        let on = |&instance| configs.iter().map(move |&config| Pair { config, instance });
        Batch::new(instances.iter().flat_map(on).collect(), cap)
    }

    pub fn pairs(&self) -> &[Pair] {
        &self.pairs
    }

    /// The capped time of `pair`, which is the cap for a configuration that is run no more.
    pub fn time(&self, pair: Pair, ledger: &Ledger) -> Option<Cpu> {
        ledger.capped(pair, self.cap).or(ledger.is_disqualified(pair.config).then_some(self.cap))
    }

    /// The next pair in the list's order, once it is known.
    pub fn take_known(&mut self, ledger: &Ledger) -> Option<(Pair, Cpu)> {
        let pair = *self.pairs.get(self.known)?;
        let time = self.time(pair, ledger)?;
        self.known += 1;
        Some((pair, time))
    }

    pub fn left(&self) -> usize {
        self.pairs.len() - self.known
    }

    pub fn is_complete(&mut self, ledger: &Ledger) -> bool {
        while self.take_known(ledger).is_some() {}
        self.left() == 0
    }

    pub fn next(&mut self, ledger: &Ledger) -> Option<Pair> {
        self.asked = self.asked.max(self.known);
        loop {
            let pair = *self.pairs.get(self.asked)?;
            if ledger.is_open(pair, self.cap) && !ledger.is_disqualified(pair.config) {
                return Some(pair);
            }
            self.asked += 1;
        }
    }

    /// A run that was lost or cut short is offered again.
    pub fn observe(&mut self, pair: Pair, ledger: &Ledger) {
        if ledger.is_open(pair, self.cap) {
            self.asked = self.known;
        }
    }
}
