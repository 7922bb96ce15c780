//! The order in which configurations get a census, until one meets δ or none is left that may.

use super::census::Census;
use super::screening::Screening;
use super::settings::Settings;
use crate::job::{ConfigId, Cpu, InstanceId};
use crate::runs::ledger::Ledger;
use crate::search::contract::Request;
use std::collections::VecDeque;

pub(in crate::search) struct Candidates {
    waiting: VecDeque<ConfigId>,
    /// Those that miss δ, in the order tried. A lenient census takes them from here.
    unfit: VecDeque<ConfigId>,
    screening: Option<Screening>,
    is_lenient: bool,
    /// The cap under which they were ranked, and the one at which the next census begins.
    scouted_cap: Cpu,
    cap: Cpu,
}

impl Candidates {
    /// `ranking` has the best first, and was made under about this `cap`.
    pub fn new(ranking: Vec<ConfigId>, cap: Cpu) -> Candidates {
        let (waiting, unfit) = (ranking.into(), VecDeque::new());
        Candidates { waiting, unfit, screening: None, is_lenient: false, scouted_cap: cap, cap }
    }

    /// Whether δ has been given up.
    pub fn is_lenient(&self) -> bool {
        self.is_lenient
    }

    /// `None` while runs are needed to tell, and then the next census, if any is left.
    pub fn next_census(
        &mut self,
        instances: &[InstanceId],
        ledger: &Ledger,
    ) -> Option<Option<Census>> {
        if let Some(screening) = &mut self.screening {
            self.waiting = screening.advance(ledger)?.into();
            self.screening = None;
        }
        let census = |config| Census::new(config, instances, self.cap, self.scouted_cap);
        if let Some(config) = self.waiting.pop_front() {
            return Some(Some(census(config).after(self.unfit.len())));
        }
        self.is_lenient = true;
        Some(self.unfit.pop_front().map(|config| census(config).lenient()))
    }

    /// The next run, while there is no census.
    pub fn next_run(&mut self, ledger: &Ledger) -> Option<Request> {
        self.screening.as_mut()?.next(ledger)
    }

    /// `census` has found its configuration unfit.
    pub fn pass_over(&mut self, census: &Census, settings: &Settings, ledger: &Ledger) {
        if self.is_lenient || ledger.is_disqualified(census.config) {
            return;
        }
        if self.unfit.is_empty() {
            self.screening = Some(Screening::new(census, self.waiting.iter().copied(), settings));
        }
        self.unfit.push_back(census.config);
        self.cap = census.cap();
    }

    /// The configuration of `census` has climbed so far that the others get their turn first.
    pub fn postpone(&mut self, census: &Census, settings: &Settings) {
        self.waiting.push_back(census.config);
        self.cap = settings.cap(2.0 * self.cap.secs()).min(census.cap()).max(self.cap);
        self.scouted_cap = self.cap;
    }
}
