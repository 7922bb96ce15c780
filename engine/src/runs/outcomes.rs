//! Counts of a job's finished and failed runs, and why each disqualified configuration is.

use super::ledger::Ledger;
use super::log::FailureKind;
use crate::job::{ConfigId, Pair};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

#[derive(Default)]
pub(crate) struct Outcomes {
    pub finished: u64,
    /// The finished runs whose own figure for their CPU time is far from the kernel's.
    pub misreported: u64,
    pub failures_by_kind: BTreeMap<FailureKind, u64>,
    /// Failures on the test instances are not counted here.
    pub failures_by_config: FxHashMap<ConfigId, u64>,
    /// The run that disqualified each configuration and what it did, in the order found.
    pub disqualified: Vec<(Pair, String)>,
}

impl Outcomes {
    pub(crate) fn failed(&self) -> u64 {
        self.failures_by_kind.values().sum()
    }

    pub(crate) fn failed_of(&self, config: ConfigId) -> u64 {
        self.failures_by_config.get(&config).copied().unwrap_or(0)
    }

    pub(crate) fn disqualify(&mut self, ledger: &mut Ledger, (pair, fault): (Pair, String)) {
        if !ledger.is_disqualified(pair.config) {
            ledger.disqualify(pair);
            self.disqualified.push((pair, fault));
        }
    }

    pub(crate) fn requalify(&mut self, ledger: &mut Ledger, config: ConfigId) {
        ledger.requalify(config);
        self.disqualified.retain(|(pair, _)| pair.config != config);
        let others = self.disqualified.iter().map(|(pair, _)| self.failed_of(pair.config));
        let others: u64 = others.sum();
        self.failures_by_kind.retain(|&kind, count| {
            *count = if kind == FailureKind::WrongAnswer { others.min(*count - 1) } else { *count };
            *count > 0
        });
    }

    /// Opens the failed runs again, except those of disqualified configurations. If no run has ever
    /// been accepted, nothing shows that the check works, so the disqualifications are lifted too.
    pub(crate) fn forget_failures(&mut self, ledger: &mut Ledger) {
        if self.finished == 0 {
            self.disqualified.drain(..).for_each(|(pair, _)| ledger.requalify(pair.config));
            self.failures_by_kind.clear();
        }
        ledger.forget_failures();
        self.failures_by_config.retain(|&config, _| ledger.is_disqualified(config));
        self.failures_by_kind.retain(|&kind, _| kind == FailureKind::WrongAnswer);
    }
}
