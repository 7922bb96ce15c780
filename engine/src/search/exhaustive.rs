//! Runs every pair up to the cutoff. The ledger is its whole state.

use super::contract::{Conclusion, ConfigState, Inspection, Request, Search, Standing};
use crate::job::{ConfigId, Cpu, InstanceId, Job, Pair};
use crate::runs::ledger::{Known, Ledger, highest_cap, miss_time};
use crate::runs::log::Records;

/// One configuration's totals over the leading instances that all candidates have run.
#[derive(Clone, Copy, Default)]
struct Score {
    nanos: u128,
    unfinished: usize,
}

pub(super) struct Exhaustive {
    instances: usize,
    cutoff: Cpu,
    /// What a run that fails or passes the cutoff counts for.
    miss: Cpu,
    has_penalty: bool,
    epsilon: f64,
    allowed_misses: usize,
    /// Whether some run has finished or reached the cutoff, and else how many were asked out of turn.
    works: bool,
    asked_ahead: usize,
    scores: Vec<Score>,
    /// Pairs are taken instance by instance, so that drift touches all configurations alike.
    /// Those before this position are known.
    known: usize,
    /// Those before this position have been asked for.
    asked: usize,
    conclusion: Option<Conclusion>,
}

impl Exhaustive {
    pub(super) fn new(job: &Job, ledger: &Ledger) -> Exhaustive {
        let mut search = Exhaustive {
            instances: job.instance_count().unwrap_or_default(),
            cutoff: highest_cap(&job.limits),
            miss: miss_time(highest_cap(&job.limits), job.limits.cutoff, job.search.penalty),
            has_penalty: job.search.penalty.is_some(),
            epsilon: job.search.epsilon,
            works: false,
            asked_ahead: 0,
            allowed_misses: job.search.allowed_misses(job.instance_count().unwrap_or_default()),
            scores: vec![Score::default(); job.configs.len()],
            known: 0,
            asked: 0,
            conclusion: None,
        };
        search.advance(ledger);
        search
    }

    fn pair(&self, position: usize) -> Pair {
        let configs = self.scores.len();
        let (config, instance) = ((position % configs) as u32, (position / configs) as u32);
        Pair { config: ConfigId(config), instance: InstanceId(instance) }
    }

    fn position(&self, pair: Pair) -> usize {
        pair.instance.index() * self.scores.len() + pair.config.index()
    }

    fn pairs(&self) -> usize {
        self.instances * self.scores.len()
    }

    fn advance(&mut self, ledger: &Ledger) {
        while self.known < self.pairs() {
            let pair = self.pair(self.known);
            let disqualified = ledger.is_disqualified(pair.config).then_some(self.miss);
            let time = disqualified.or(ledger.scored(pair, self.cutoff, self.miss));
            let Some(time) = time else { return };
            let score = &mut self.scores[pair.config.index()];
            score.nanos += u128::from(time.nanos());
            score.unfinished += usize::from(!ledger.finishes_within(pair, self.cutoff));
            self.works |= ledger.known(pair) != Known::Never;
            self.known += 1;
        }
        let Some(answer) = self.answer(ledger) else {
            return self.conclusion = Some(Conclusion::all_disqualified());
        };
        self.conclusion = Some(match self.scores[answer.index()].unfinished {
            all if all == self.instances => Conclusion::none_meets_delta(),
            misses if misses > self.allowed_misses => Conclusion::MissesDelta,
            _ if self.epsilon_of(answer, ledger) > self.epsilon => {
                Conclusion::fastest_misses_delta()
            }
            _ => Conclusion::Certified,
        });
    }

    /// While every run has failed: a pair from all over the list, since its first instances may be
    /// alike, and a job in which nothing works is given up early.
    fn far_ahead(&mut self, ledger: &Ledger) -> Option<Pair> {
        const GOLDEN_RATIO: f64 = 0.618_033_988_749_895;
        let configs = self.scores.len();
        while !self.works && self.known >= configs && self.asked_ahead < self.pairs() {
            let part = ((self.asked_ahead / configs + 1) as f64 * GOLDEN_RATIO).fract();
            let instance = (part * self.instances as f64) as usize;
            let pair = self.pair(instance * configs + self.asked_ahead % configs);
            if ledger.is_open(pair, self.cutoff) && !ledger.is_disqualified(pair.config) {
                return Some(pair);
            }
            self.asked_ahead += 1;
        }
        None
    }

    /// How many instances the score of `config` covers.
    fn covered(&self, config: ConfigId) -> usize {
        let configs = self.scores.len();
        self.known / configs + usize::from(config.index() < self.known % configs)
    }

    fn mean(&self, config: ConfigId) -> Option<Cpu> {
        let mean = self.scores[config.index()].nanos.checked_div(self.covered(config) as u128)?;
        Some(Cpu::from_nanos(mean as u64))
    }

    fn fastest(&self, configs: impl Iterator<Item = ConfigId>) -> Option<ConfigId> {
        let timed = configs.filter(|&config| self.covered(config) > 0);
        timed.min_by_key(|&config| (self.mean(config), self.scores[config.index()].nanos))
    }

    /// The fastest that meets δ or, if none does, the fastest.
    fn answer(&self, ledger: &Ledger) -> Option<ConfigId> {
        let is_fit = |it: &ConfigId| self.scores[it.index()].unfinished <= self.allowed_misses;
        self.fastest(ledger.candidates().filter(is_fit)).or(self.fastest(ledger.candidates()))
    }

    /// The total of `config` over the lowest of the others, once all runs are known.
    fn ratio_of(&self, config: ConfigId, ledger: &Ledger) -> f64 {
        let total = |config: ConfigId| self.scores[config.index()].nanos as f64;
        let rival = self.fastest(ledger.candidates().filter(|&it| it != config));
        rival.map_or(
            0.0,
            |it| if total(it) == total(config) { 1.0 } else { total(config) / total(it) },
        )
    }

    fn epsilon_of(&self, config: ConfigId, ledger: &Ledger) -> f64 {
        (self.ratio_of(config, ledger) - 1.0).max(0.0)
    }
}

impl Search for Exhaustive {
    fn next(&mut self, ledger: &Ledger, _workers: usize) -> Option<Request> {
        self.advance(ledger);
        if let Some(pair) = self.far_ahead(ledger) {
            return Some(Request { pair, cap: self.cutoff, last: true });
        }
        self.asked = self.asked.max(self.known);
        while self.asked < self.pairs() {
            let pair = self.pair(self.asked);
            if !ledger.is_disqualified(pair.config) && ledger.is_open(pair, self.cutoff) {
                return Some(Request { pair, cap: self.cutoff, last: true });
            }
            self.asked += 1;
        }
        None
    }

    fn observe(&mut self, pair: Pair, ledger: &Ledger) {
        self.works |= ledger.known(pair) != Known::Never;
        if ledger.is_open(pair, self.cutoff) {
            self.asked = self.asked.min(self.position(pair));
        }
    }

    fn reconsider(&mut self, ledger: &Ledger) {
        self.advance(ledger);
    }

    fn conclusion(&self) -> Option<Conclusion> {
        self.conclusion.clone()
    }

    fn standing(&self, ledger: &Ledger) -> Standing {
        let done = self.known == self.pairs();
        let spent: Cpu = ledger.candidates().map(|config| ledger.invested(config)).sum();
        let left = (self.pairs() - self.known) as f64 / self.known as f64;
        let answer = self.answer(ledger);
        let misses = |config: ConfigId| self.scores[config.index()].unfinished;
        let proved = answer.filter(|&it| done && misses(it) < self.instances);
        let epsilon = proved.map(|it| self.epsilon_of(it, ledger)).filter(|it| it.is_finite());
        let share = |config| misses(config) as f64 / self.instances as f64;
        Standing {
            leader: answer.and_then(|config| Some((config, self.mean(config)?))),
            tau: Some(self.cutoff),
            epsilon,
            proved: epsilon.is_some(),
            delta: proved
                .filter(|&it| self.has_penalty || misses(it) > self.allowed_misses)
                .map(share),
            lead: proved.map_or(0.0, |it| (1.0 / self.ratio_of(it, ledger) - 1.0).max(0.0)),
            fastest: self.fastest(ledger.candidates()).filter(|&it| Some(it) != answer),
            stage: "measuring",
            settled: if done { self.scores.len() } else { 0 },
            remaining: (self.known > 0).then(|| Cpu::from_secs(spent.secs() * left)),
            ..Standing::default()
        }
    }

    fn save(&mut self, _records: &mut Records) {}

    fn inspect(&self, ledger: &Ledger) -> Inspection {
        let state = |config: ConfigId| {
            let covered = self.covered(config);
            let exact = self.mean(config).filter(|_| covered == self.instances);
            let pairs = (0..covered as u32).map(|j| Pair { config, instance: InstanceId(j) });
            ConfigState {
                status: if exact.is_some() { "measured" } else { "measuring" },
                variables: vec![("unfinished", self.scores[config.index()].unfinished as f64)],
                q: pairs.map_while(|pair| ledger.scored(pair, self.cutoff, self.miss)).collect(),
                estimate: self.mean(config),
                lower: exact,
                upper: exact,
                paper_cost: None,
            }
        };
        Inspection {
            draws: (0..self.instances as u32).map(InstanceId).collect(),
            configs: (0..self.scores.len() as u32).map(ConfigId).map(state).collect(),
        }
    }
}
