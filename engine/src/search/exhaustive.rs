//! Runs every pair up to the cutoff. The ledger is its whole state.

use super::contract::{Conclusion, ConfigState, Inspection, Request, Search, Standing};
use crate::job::{ConfigId, Cpu, InstanceId, Job, Pair};
use crate::ledger::{Known, Ledger, highest_cap};
use crate::log::Records;

/// One configuration's totals over the leading instances that all candidates have run.
#[derive(Clone, Copy, Default)]
struct Score {
    total: Cpu,
    unfinished: usize,
}

pub(super) struct Exhaustive {
    instances: usize,
    cutoff: Cpu,
    allowed_misses: usize,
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
            let disqualified = ledger.is_disqualified(pair.config).then_some(self.cutoff);
            let Some(time) = disqualified.or(ledger.capped(pair, self.cutoff)) else { return };
            let score = &mut self.scores[pair.config.index()];
            score.total += time;
            score.unfinished += usize::from(ledger.known(pair) != Known::Finished(time));
            self.known += 1;
        }
        self.conclusion = Some(match self.leader(ledger) {
            None => Conclusion::all_disqualified(),
            Some((best, _)) if self.scores[best.index()].unfinished > self.allowed_misses => {
                Conclusion::out_of_reach(Some(self.cutoff))
            }
            Some(_) => Conclusion::Certified,
        });
    }

    /// How many instances the score of `config` covers.
    fn covered(&self, config: ConfigId) -> usize {
        let configs = self.scores.len();
        self.known / configs + usize::from(config.index() < self.known % configs)
    }

    fn mean(&self, config: ConfigId) -> Option<Cpu> {
        let total = self.scores[config.index()].total.nanos();
        total.checked_div(self.covered(config) as u64).map(Cpu::from_nanos)
    }

    fn leader(&self, ledger: &Ledger) -> Option<(ConfigId, Cpu)> {
        let means = ledger.candidates().filter_map(|config| Some((config, self.mean(config)?)));
        means.min_by_key(|&(config, mean)| (mean, self.scores[config.index()].total))
    }
}

impl Search for Exhaustive {
    fn next(&mut self, ledger: &Ledger, _workers: usize) -> Option<Request> {
        self.advance(ledger);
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
        Standing {
            leader: self.leader(ledger),
            tau: Some(self.cutoff),
            epsilon: done.then_some(0.0),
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
                q: pairs.map_while(|pair| ledger.capped(pair, self.cutoff)).collect(),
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
