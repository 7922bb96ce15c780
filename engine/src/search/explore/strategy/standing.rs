//! Says where a job stands, for its progress line and its result.

use super::Explore;
use crate::job::{ConfigId, Cpu};
use crate::runs::ledger::Ledger;
use crate::search::contract::{Search, Standing};
use crate::search::explore::confirmation::Attempt;
use crate::search::explore::proof_cost::ProofCost;
use crate::search::explore::searcher::Phase;
use crate::search::explore::state::Step;
use std::collections::BTreeMap;

impl Explore {
    /// Its mean on the instances that it has run, with each run as far as it went.
    pub(super) fn mean_of(&self, config: ConfigId, ledger: &Ledger) -> Cpu {
        let mut profile = BTreeMap::new();
        let timings = &self.searcher.timings;
        for run in timings.runs_of(config) {
            profile
                .insert(run.place, if timings.objective.is_time() { run.cost } else { run.time });
        }
        let mean = Cpu::from_secs(profile.values().sum::<f64>() / profile.len().max(1) as f64);
        let attempt = self.state.attempts.iter().rfind(|attempt| attempt.config == config);
        let of_census = || {
            ledger.invested(config).times(1.0 / ledger.instances_of(config).count().max(1) as f64)
        };
        if profile.is_empty() {
            attempt.map_or_else(of_census, |attempt| attempt.mean)
        } else {
            mean
        }
    }

    /// Where the job stands. With `is_over`, the pairs under way are judged as they are.
    pub(super) fn standing_when(&self, is_over: bool, ledger: &Ledger) -> Standing {
        let open = if is_over { self.outcome_so_far(ledger) } else { None };
        let confirmed = if matches!(open, Some((_, true))) {
            self.state.attempts.last()
        } else {
            self.confirmed(ledger)
        };
        let is_settled =
            is_over || confirmed.is_some() || matches!(self.state.step, Step::Proof | Step::Done);
        let leader = self.searcher.leader.filter(|&leader| !ledger.is_disqualified(leader));
        let answer = match self.default(ledger) {
            Some(default) if is_settled => {
                confirmed.map(|attempt| attempt.config).or(leader.and(Some(default)))
            }
            _ => leader,
        };
        let is_audited = answer.is_some() && self.audit.incumbent() == answer;
        let mut standing =
            if is_audited { self.audit.standing(ledger) } else { Standing::default() };
        standing.leader =
            standing.leader.or(answer.map(|answer| (answer, self.mean_of(answer, ledger))));

        let pairs_of = |attempt: &Attempt| {
            let count = attempt
                .outcome
                .map(|(count, _)| count)
                .or(self.confirming.as_ref().map(|open| open.pairs.complete));
            attempt.plan.paired_runs(count.unwrap_or(0), &self.pool)
        };
        if let Some(attempt) = confirmed.filter(|attempt| Some(attempt.config) == answer) {
            standing.pairs = Some(pairs_of(attempt));
            (standing.effects, standing.shorter) =
                (attempt.findings.effects.clone(), attempt.findings.shorter.clone());
        }
        standing.best_guess = leader
            .filter(|&leader| Some(leader) != answer && Some(leader) != self.settings.default)
            .map(|guess| {
                let attempt = self.state.attempts.iter().rfind(|attempt| attempt.config == guess);
                (guess, attempt.map(pairs_of))
            });
        let (spent, allowed) = self.allowance();
        let proof = self.reserve.proof.map_or(0.0, ProofCost::total);
        let (stage, needed) = match self.state.step {
            Step::Search if answer.is_none() => ("measuring the defaults", None),
            Step::Search if self.searcher.phase == Phase::Open => {
                ("searching", Some((allowed - spent).max(0.0) + self.reserve.confirmation + proof))
            }
            Step::Search => {
                ("trimming", Some((allowed - spent).max(0.0) + self.reserve.confirmation + proof))
            }
            Step::Finals => ("measuring the finalist", Some(self.reserve.confirmation + proof)),
            Step::Confirmation => ("confirming", Some(self.reserve.confirmation + proof)),
            Step::Proof | Step::Done => {
                ("auditing", Some(standing.remaining.map_or(proof, Cpu::secs)))
            }
        };
        Standing {
            stage,
            remaining: needed.filter(|&needed| needed > 0.0 || is_audited).map(Cpu::from_secs),
            list: self
                .searcher
                .configs
                .can_grow
                .then(|| if is_audited { self.audited() } else { self.list() }),
            own_budget: if self.job.limits.has_budget() { None } else { self.state.own_budget },
            is_chosen: true,
            noise: self.searcher.timings.measured_noise(),
            has_seen_speed_change: self.searcher.timings.speed.changes() > 0,
            ..standing
        }
    }
}
