//! Moves an audit from selection to proof, and back when it must change τ.

use super::features::Features;
use super::hard_instances::HardInstanceCheck;
use super::proof::{Proof, Verdict};
use super::round::Round;
use super::selection::{Choice, Selection};
use super::settings::Settings;
use crate::encoding::codec::DecodeError;
use crate::job::{ConfigId, Job, Pair};
use crate::runs::ledger::Ledger;
use crate::runs::log::Records;
use crate::search::contract::{Conclusion, Inspection, Request, Search, Standing};
use std::sync::Arc;

enum Stage {
    Selecting(Box<Selection>),
    Proving(Box<Proof>),
}

pub(crate) struct Audit {
    settings: Settings,
    features: Arc<Features>,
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
        let settings = Settings::new(job);
        let features = Arc::new(Features::new(&job.configs));
        let round = Round::restore(records)?;
        let next_round = round.as_ref().map_or(0, |round| round.number + 1);
        let stage = match round.filter(|round| round.fits(&settings, ledger)) {
            Some(round) => Stage::Proving(Box::new(Proof::new(round, settings, ledger))),
            None => selecting(settings, &features),
        };
        let mut audit = Audit {
            settings,
            features,
            stage,
            next_round,
            unsaved: false,
            hard_instances: None,
            conclusion: None,
        };
        audit.advance(ledger);
        Ok(audit)
    }

    fn advance(&mut self, ledger: &Ledger) {
        self.conclusion = loop {
            self.stage = match &mut self.stage {
                Stage::Selecting(selection) => match selection.advance(ledger) {
                    None => break None,
                    Some(Choice::NoneIsFit) => break Some(failure(ledger)),
                    Some(Choice::Made { config, tau, is_lenient }) => {
                        let round =
                            Round::begin(self.next_round, config, tau, &self.settings, ledger)
                                .lenient(is_lenient, &self.settings);
                        (self.next_round, self.unsaved) = (self.next_round + 1, true);
                        self.hard_instances = None;
                        Stage::Proving(Box::new(Proof::new(round, self.settings, ledger)))
                    }
                },
                Stage::Proving(proof) => match proof.verdict(ledger) {
                    None => break None,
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
                        selecting(self.settings.above(proof.round().tau), &self.features)
                    }
                    Some(Verdict::NoIncumbent) => selecting(self.settings, &self.features),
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

fn selecting(settings: Settings, features: &Arc<Features>) -> Stage {
    Stage::Selecting(Box::new(Selection::new(settings, Arc::clone(features))))
}

impl Search for Audit {
    fn next(&mut self, ledger: &Ledger, _workers: usize) -> Option<Request> {
        match &mut self.stage {
            _ if self.conclusion.is_some() => None,
            Stage::Selecting(selection) => selection.next(ledger),
            Stage::Proving(proof) => proof.next(ledger).or_else(|| {
                let mut needed = self.hard_instances.as_ref()?.needed(ledger).into_iter();
                needed.find(|run| ledger.is_open(run.pair, run.cap))
            }),
        }
    }

    fn observe(&mut self, pair: Pair, ledger: &Ledger) {
        match &mut self.stage {
            Stage::Selecting(selection) => selection.observe(pair, ledger),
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

    fn take_retired(&mut self) -> Option<ConfigId> {
        match &mut self.stage {
            Stage::Selecting(selection) => selection.take_retired(),
            Stage::Proving(proof) => proof.take_retired(),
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
        };
        Inspection { configs, ..Inspection::default() }
    }
}
