//! Finds τ for an answer that a search has chosen, in place of the scout and its selection.

use super::candidates::Candidates;
use super::census::{Census, Finding};
use super::selection::Choice;
use super::settings::{Settings, shuffle};
use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::Ledger;
use crate::search::contract::Request;

/// What a search asks to have audited.
#[derive(Clone)]
pub(in crate::search) struct Shortlist {
    /// The configurations that the certificate is to speak of, by ascending id.
    pub list: Vec<ConfigId>,
    /// The search's answer, and then those to try if it misses δ, the most promising first.
    pub ranking: Vec<ConfigId>,
    /// The answer's mean runtime.
    pub mean: Cpu,
}

/// Takes a census of each in turn, until one meets δ. The ledger is its whole state.
pub(super) struct ShortlistCensus {
    settings: Settings,
    instances: Vec<InstanceId>,
    queue: Candidates,
    census: Option<Census>,
}

impl ShortlistCensus {
    pub(super) fn new(shortlist: &Shortlist, settings: Settings) -> ShortlistCensus {
        let mut instances = Vec::from_iter((0..settings.instances as u32).map(InstanceId));
        shuffle(&mut instances, &mut settings.scouting_rng());
        // The first cap is a little above the τ that the mean calls for, to save a second pass.
        let cap = settings.cap(1.5 * shortlist.mean.secs() / settings.ratio());
        ShortlistCensus {
            settings,
            instances,
            queue: Candidates::new(shortlist.ranking.clone(), cap),
            census: None,
        }
    }

    /// Goes as far as the ledger allows.
    pub(super) fn advance(&mut self, ledger: &Ledger) -> Option<Choice> {
        loop {
            let Some(census) = &mut self.census else {
                self.census = self.queue.next_census(&self.instances, ledger)?;
                if self.census.is_none() {
                    return Some(Choice::NoneIsFit);
                }
                continue;
            };
            let config = census.config;
            match census.advance(&self.settings, ledger)? {
                Finding::Tau(tau) => {
                    return Some(Choice::Made { config, tau, is_lenient: self.queue.is_lenient() });
                }
                Finding::Surprise(tau) => {
                    *census = Census::new(config, &self.instances, tau, tau);
                    continue;
                }
                Finding::Unfit => self.queue.pass_over(census, &self.settings, ledger),
                Finding::AboveCeiling => self.queue.postpone(census, &self.settings),
            }
            self.census = None;
        }
    }

    pub(super) fn next(&mut self, ledger: &Ledger) -> Option<Request> {
        let Some(census) = &mut self.census else { return self.queue.next_run(ledger) };
        let (pair, cap) = (census.batch().next(ledger)?, census.batch().cap);
        Some(Request { pair, cap, last: cap == self.settings.highest_cap })
    }

    pub(super) fn observe(&mut self, pair: Pair, ledger: &Ledger) {
        self.census.iter_mut().for_each(|census| census.batch().observe(pair, ledger));
    }
}
