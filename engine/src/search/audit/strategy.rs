//! Moves an audit from selection to proof, and back when it must change τ.

use super::features::Features;
use super::hard_instances::HardInstanceCheck;
use super::proof::{Proof, Verdict};
use super::round::Round;
use super::selection::{Choice, Selection};
use super::settings::Settings;
use super::shortlist::{Shortlist, ShortlistCensus};
use crate::encoding::codec::DecodeError;
use crate::job::Cpu;
use crate::job::{ConfigId, Job, Pair};
use crate::runs::ledger::Ledger;
use crate::runs::log::Records;
use crate::search::contract::{Conclusion, Inspection, Request, Search, Standing};
use std::sync::Arc;

enum Stage {
    Selecting(Box<Selection>),
    /// Finding τ for a search's answer.
    Measuring(Box<ShortlistCensus>),
    Proving(Box<Proof>),
    /// A search has yet to name its answer.
    Waiting,
}

/// Where the configuration that is measured in full comes from.
enum Source {
    Scout(Arc<Features>),
    Search(Option<Shortlist>),
}

pub(crate) struct Audit {
    settings: Settings,
    source: Source,
    stage: Stage,
    next_round: u32,
    unsaved: bool,
    /// The last step, once all is proved.
    hard_instances: Option<HardInstanceCheck>,
    conclusion: Option<Conclusion>,
}

impl Audit {
    pub(crate) fn restore(
        job: &Job,
        records: &Records,
        ledger: &Ledger,
    ) -> Result<Audit, DecodeError> {
        let features = Features::new(&job.configs, job.default_config);
        Audit::new(Source::Scout(Arc::new(features)), job, records, ledger)
    }

    /// An audit that waits to be told what to [prove](Audit::prove). Its last round stands meanwhile.
    pub(in crate::search) fn restore_for_search(
        job: &Job,
        records: &Records,
        ledger: &Ledger,
    ) -> Result<Audit, DecodeError> {
        Audit::new(Source::Search(None), job, records, ledger)
    }

    fn new(
        source: Source,
        job: &Job,
        records: &Records,
        ledger: &Ledger,
    ) -> Result<Audit, DecodeError> {
        let settings = Settings::new(job);
        let round = Round::restore(records)?;
        let next_round = round.as_ref().map_or(0, |round| round.number + 1);
        let stage = match round.filter(|round| round.fits(&settings, ledger)) {
            Some(round) => Stage::Proving(Box::new(Proof::new(round, settings, ledger))),
            None => selecting(settings, &source),
        };
        let mut audit = Audit {
            settings,
            source,
            stage,
            next_round,
            unsaved: false,
            hard_instances: None,
            conclusion: None,
        };
        audit.advance(ledger);
        Ok(audit)
    }

    /// Proves the first of `shortlist` under a τ of at least `lowest_tau`. The round under way goes on
    /// unless it is from before `first_round`.
    pub(in crate::search) fn prove(
        &mut self,
        shortlist: Shortlist,
        first_round: u32,
        lowest_tau: Cpu,
        ledger: &Ledger,
    ) {
        self.source = Source::Search(Some(shortlist));
        if self.proof().is_none_or(|proof| proof.round().number < first_round) {
            let lowest_cap = self.settings.cap(lowest_tau.secs());
            self.stage = selecting(Settings { lowest_cap, ..self.settings }, &self.source);
        }
        self.advance(ledger);
    }

    fn proof(&self) -> Option<&Proof> {
        if let Stage::Proving(proof) = &self.stage { Some(proof) } else { None }
    }

    /// The configuration that the round under way would certify.
    pub(in crate::search) fn incumbent(&self) -> Option<ConfigId> {
        self.proof()?.incumbent()
    }

    pub(in crate::search) fn round(&self) -> Option<&Round> {
        self.proof().map(Proof::round)
    }

    pub(in crate::search) fn next_round(&self) -> u32 {
        self.next_round
    }

    fn begin_round(&mut self, choice: Choice, ledger: &Ledger) -> Option<Stage> {
        let Choice::Made { config, tau, is_lenient } = choice else { return None };
        let list = if let Source::Search(Some(shortlist)) = &self.source {
            shortlist.list.clone()
        } else {
            Vec::new()
        };
        let round = Round::begin(self.next_round, config, tau, list, &self.settings, ledger)
            .lenient(is_lenient, &self.settings);
        (self.next_round, self.unsaved, self.hard_instances) = (self.next_round + 1, true, None);
        Some(Stage::Proving(Box::new(Proof::new(round, self.settings, ledger))))
    }

    fn advance(&mut self, ledger: &Ledger) {
        self.conclusion = loop {
            let choice = match &mut self.stage {
                Stage::Selecting(selection) => selection.advance(ledger),
                Stage::Measuring(census) => census.advance(ledger),
                _ => None,
            };
            if let Some(choice) = choice {
                let Some(stage) = self.begin_round(choice, ledger) else {
                    break Some(failure(ledger));
                };
                self.stage = stage;
            }
            self.stage = match &mut self.stage {
                Stage::Selecting(_) | Stage::Measuring(_) | Stage::Waiting => break None,
                Stage::Proving(proof) => match proof.verdict(ledger) {
                    None => break None,
                    // A search has looked at its answer's long runs itself.
                    Some(Verdict::Certified) if matches!(self.source, Source::Search(_)) => {
                        break Some(Conclusion::Certified);
                    }
                    Some(Verdict::Certified) => {
                        let check = &mut self.hard_instances;
                        check.take_if(|check| Some(check.answer()) != proof.incumbent());
                        *check = check.take().or_else(|| proof.hard_instance_check(ledger));
                        let is_over = check.iter().all(|check| check.needed(ledger).is_empty());
                        break is_over.then_some(Conclusion::Certified);
                    }
                    Some(Verdict::MissesDelta) => break Some(Conclusion::MissesDelta),
                    Some(Verdict::Blocked) if proof.round().tau == self.settings.highest_cap => {
                        break Some(Conclusion::fastest_misses_delta());
                    }
                    // Under a higher τ its misses count for more, or it may finish them.
                    Some(Verdict::Blocked) => {
                        selecting(self.settings.above(proof.round().tau), &self.source)
                    }
                    Some(Verdict::NoIncumbent) => selecting(self.settings, &self.source),
                },
            };
        };
    }
}

fn failure(ledger: &Ledger) -> Conclusion {
    match ledger.candidates().next() {
        Some(_) => Conclusion::none_meets_delta(),
        None => Conclusion::all_disqualified(),
    }
}

fn selecting(settings: Settings, source: &Source) -> Stage {
    match source {
        Source::Scout(features) => {
            Stage::Selecting(Box::new(Selection::new(settings, Arc::clone(features))))
        }
        Source::Search(Some(shortlist)) => {
            Stage::Measuring(Box::new(ShortlistCensus::new(shortlist, settings)))
        }
        Source::Search(None) => Stage::Waiting,
    }
}

impl Search for Audit {
    fn next(&mut self, ledger: &Ledger, _workers: usize) -> Option<Request> {
        match &mut self.stage {
            _ if self.conclusion.is_some() => None,
            Stage::Selecting(selection) => selection.next(ledger),
            Stage::Measuring(census) => census.next(ledger),
            Stage::Waiting => None,
            Stage::Proving(proof) => proof.next(ledger).or_else(|| {
                let mut needed = self.hard_instances.as_ref()?.needed(ledger).into_iter();
                needed.find(|run| ledger.is_open(run.pair, run.cap))
            }),
        }
    }

    fn observe(&mut self, pair: Pair, ledger: &Ledger) {
        match &mut self.stage {
            Stage::Selecting(selection) => selection.observe(pair, ledger),
            Stage::Measuring(census) => census.observe(pair, ledger),
            Stage::Waiting => {}
            Stage::Proving(proof) => proof.observe(pair, ledger),
        }
        self.advance(ledger);
    }

    fn reconsider(&mut self, ledger: &Ledger) {
        if let Stage::Proving(proof) = &mut self.stage {
            proof.reconsider(ledger);
        }
        self.advance(ledger);
    }

    fn take_retired(&mut self, ledger: &Ledger) -> Option<ConfigId> {
        match &mut self.stage {
            Stage::Selecting(selection) => selection.take_retired(),
            Stage::Proving(proof) => proof.take_retired(ledger),
            _ => None,
        }
    }

    fn conclusion(&self) -> Option<Conclusion> {
        self.conclusion.clone()
    }

    fn conclusion_out_of_budget(&self, ledger: &Ledger) -> Option<Conclusion> {
        let Stage::Proving(proof) = &self.stage else { return self.conclusion() };
        let is_proved = matches!(proof.verdict(ledger), Some(Verdict::Certified));
        is_proved.then_some(Conclusion::Certified).or_else(|| self.conclusion())
    }

    fn standing(&self, ledger: &Ledger) -> Standing {
        match &self.stage {
            Stage::Selecting(selection) => selection.standing(ledger),
            Stage::Proving(proof) => proof.standing(ledger),
            _ => Standing::default(),
        }
    }

    fn save(&mut self, records: &mut Records) {
        if let Stage::Proving(proof) = &self.stage
            && std::mem::take(&mut self.unsaved)
        {
            proof.round().save(records);
        }
    }

    fn inspect(&self, ledger: &Ledger) -> Inspection {
        let configs = match &self.stage {
            Stage::Selecting(selection) => selection.inspect(ledger),
            Stage::Proving(proof) => proof.inspect(ledger),
            _ => Vec::new(),
        };
        Inspection { configs, ..Inspection::default() }
    }
}
