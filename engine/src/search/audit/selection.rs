//! Scouts and takes censuses until some configuration meets δ. The ledger is its whole state.

use super::batch::Batch;
use super::candidates::Candidates;
use super::census::{Census, Finding};
use super::features::Features;

use super::scout::Scout;
use super::settings::{Settings, time_had};
use crate::job::{ConfigId, Cpu, Pair};
use crate::runs::ledger::Ledger;
use crate::search::contract::{ConfigState, Request, Standing};
use std::sync::Arc;

/// For the guess at the time left: the runs that a rival takes, and their length in leader's means.
const MEANS_PER_RIVAL: f64 = 25.0;

pub(super) enum Choice {
    /// If `is_lenient`, no configuration was found that meets δ.
    Made { config: ConfigId, tau: Cpu, is_lenient: bool },
    /// No configuration was found that finishes an instance.
    NoneIsFit,
}

pub(super) struct Selection {
    settings: Settings,
    features: Arc<Features>,
    scout: Scout,
    census: Option<Census>,
    /// Who is to have a census, once the scout has ended.
    queue: Option<Candidates>,
    /// How many times the usual size the scout's heats are.
    effort: usize,
    unfit: Vec<bool>,
    /// The start of the leader's census, for workers that a heat or a pilot leaves idle.
    head_start: Option<Batch>,
    retired: Vec<ConfigId>,
}

impl Selection {
    pub(super) fn new(settings: Settings, features: Arc<Features>) -> Self {
        Selection {
            scout: Scout::new(settings, &features, settings.lowest_cap, 1),
            unfit: vec![false; settings.configs],
            settings,
            features,
            census: None,
            queue: None,
            effort: 1,
            head_start: None,
            retired: Vec::new(),
        }
    }

    /// Goes as far as the ledger allows.
    pub(super) fn advance(&mut self, ledger: &Ledger) -> Option<Choice> {
        loop {
            let Some(queue) = &mut self.queue else {
                self.scout.advance(ledger).then_some(())?;
                self.head_start = None;
                self.queue =
                    Some(Candidates::new(self.scout.ranking.clone(), self.scout.full_cap()));
                continue;
            };
            let Some(census) = &mut self.census else {
                self.census = queue.next_census(&self.scout.instances, ledger)?;
                if self.census.is_none() {
                    return Some(Choice::NoneIsFit);
                }
                continue;
            };
            let (finding, config) = (census.advance(&self.settings, ledger)?, census.config);
            let cap = census.cap();
            match finding {
                Finding::Tau(tau) => {
                    return Some(Choice::Made { config, tau, is_lenient: queue.is_lenient() });
                }
                Finding::Surprise(tau) => self.scout_again(tau),
                Finding::AboveCeiling => {
                    // A closer look each time, so that rare endless runs are seen in the end.
                    self.effort = self.effort.saturating_pow(2).max(2);
                    self.scout_again(cap);
                }
                Finding::Unfit => {
                    queue.pass_over(census, &self.settings, ledger);
                    self.unfit[config.index()] = true;
                    self.retired.push(config);
                    self.census = None;
                }
            }
        }
    }

    /// Keeps one configuration from climbing without bound while the others wait.
    fn scout_again(&mut self, floor: Cpu) {
        self.scout = Scout::new(self.settings, &self.features, floor, self.effort);
        (self.census, self.head_start, self.queue) = (None, None, None);
    }

    fn batch(&mut self) -> &mut Batch {
        self.census.as_mut().map_or_else(|| self.scout.batch(), Census::batch)
    }

    pub(super) fn next(&mut self, ledger: &Ledger) -> Option<Request> {
        if let (Some(queue), None) = (&mut self.queue, &self.census) {
            return queue.next_run(ledger);
        }
        let batch = self.batch();
        let wanted = batch.next(ledger).map(|pair| (pair, batch.cap));
        let (pair, cap) = wanted.or_else(|| self.run_ahead(ledger))?;
        Some(Request { pair, cap, last: cap == self.settings.highest_cap })
    }

    fn run_ahead(&mut self, ledger: &Ledger) -> Option<(Pair, Cpu)> {
        let (leader, cap) = match &self.census {
            Some(census) => (census.config, census.cap()),
            None if self.scout.is_closing() => (self.scout.ranking[0], self.scout.full_cap()),
            None => return None,
        };
        self.head_start.take_if(|batch| batch.pairs()[0].config != leader);
        let start = || Batch::product(&[leader], &self.scout.instances, cap);
        let batch = self.head_start.get_or_insert_with(start);
        Some((batch.next(ledger)?, batch.cap))
    }

    pub(super) fn observe(&mut self, pair: Pair, ledger: &Ledger) {
        self.batch().observe(pair, ledger);
    }

    pub(super) fn take_retired(&mut self) -> Option<ConfigId> {
        self.retired.pop()
    }

    fn leader(&self, ledger: &Ledger) -> Option<ConfigId> {
        let fit = |config: &ConfigId| !self.unfit[config.index()];
        let measured = self.census.as_ref().map(|census| census.config).filter(fit);
        let mut ranked = measured.into_iter().chain(self.scout.ranking.iter().copied());
        ranked.find(|&config| !ledger.is_disqualified(config))
    }

    /// The mean of the runs of `config` that are known up to the scout's cap, or else a guess.
    fn mean(&self, config: ConfigId, ledger: &Ledger) -> Cpu {
        let cap = self.census.as_ref().map_or(self.scout.full_cap(), |census| census.cap());
        let times = self.scout.instances.iter().filter_map(|&instance| {
            let pair = Pair { config, instance };
            let begun = ledger.capped(pair, Cpu::from_nanos(1)).is_some();
            begun.then(|| time_had(pair, cap, ledger).secs())
        });
        let (count, total) = times.fold((0.0, 0.0), |(count, sum), time| (count + 1.0, sum + time));
        Cpu::from_secs(if count > 0.0 { total / count } else { self.scout.mean.unwrap_or(0.0) })
    }

    pub(super) fn standing(&self, ledger: &Ledger) -> Standing {
        let census = self.census.as_ref().map_or(self.settings.instances, Census::left);
        let means = census as f64 + MEANS_PER_RIVAL * self.settings.configs as f64;
        Standing {
            leader: self.leader(ledger).map(|config| (config, self.mean(config, ledger))),
            stage: match (&self.queue, &self.census) {
                (None, _) => "scouting",
                (Some(_), None) => "screening",
                _ => "census",
            },
            remaining: self
                .scout
                .mean
                .map(|mean| Cpu::from_secs(self.settings.cap(mean).secs() * means)),
            ..Standing::default()
        }
    }

    pub(super) fn inspect(&self, ledger: &Ledger) -> Vec<ConfigState> {
        let mut states = vec![ConfigState::default(); self.settings.configs];
        for (rank, &config) in self.scout.ranking.iter().enumerate() {
            states[config.index()].variables = vec![("rank", rank as f64)];
            states[config.index()].estimate = self.scout.estimate(config);
        }
        for (config, state) in (0..).map(ConfigId).zip(&mut states) {
            state.status = match &self.census {
                _ if ledger.is_disqualified(config) => "disqualified",
                _ if self.unfit[config.index()] => "misses delta",
                Some(census) if census.config == config => "in census",
                Some(_) => "waiting",
                None => "being scouted",
            };
        }
        states
    }
}
