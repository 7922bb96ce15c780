//! Finds the rare long runs that count against an answer, although its pairs may have none.
//!
//! A long run of a configuration that shares the answer's changes is repeated. If it recurs, it belongs
//! to that configuration on that instance. If not, it is a risk that the answer may run on any instance.

use super::model::RUINOUS;
use super::searcher::{Purpose, Searcher};
use crate::job::ConfigId;
use crate::runs::ledger::Ledger;

/// Only this many long runs are repeated, the longest first.
const MOST_REPEATED: usize = 4;

struct LongRun {
    config: ConfigId,
    position: usize,
    /// Its time over the usual one on its instance.
    slowdown: f64,
}

impl Searcher {
    /// The time of the defaults on each instance: as measured, or else by the instance's size.
    fn usual_times(&self, ledger: &Ledger) -> impl Fn(usize) -> f64 {
        let measured = self.configs.default.map(|default| self.timings.profile(default, ledger));
        let per_size = self.usual_mean(ledger) / self.model.mean_size();
        move |at| {
            let runs = measured.as_ref().and_then(|profile| profile.get(&at));
            let finished = runs.filter(|runs| runs.finished > 0);
            finished.map_or(per_size * self.model.size(at), |runs| runs.mean())
        }
    }

    /// The longest runs of the configurations that have the strongest change of `answer`.
    fn long_runs(&self, answer: ConfigId, ledger: &Ledger) -> Vec<LongRun> {
        let Some(&(strongest, _)) = self.model.savings(answer, &self.configs).last() else {
            return Vec::new();
        };
        let level = |config| {
            self.configs.changes(config).map(|changes| self.configs.axes.active(changes)[strongest])
        };
        let usual = self.usual_times(ledger);
        // Where runs vary much anyway, the defaults have such runs too.
        let least = RUINOUS * (2.0 * self.timings.noise().sqrt()).exp().min(RUINOUS);
        let mut runs = Vec::new();
        for config in self.configs.ids() {
            let costs =
                self.timings.costs(config, ledger).filter(|&(_, at)| self.timings.is_solved(at));
            runs.extend(
                costs
                    .map(|(time, position)| LongRun {
                        config,
                        position,
                        slowdown: time / usual(position),
                    })
                    .filter(|run| run.slowdown > least),
            );
        }
        runs.retain(|run| level(run.config) == level(answer));
        runs.sort_by(|a, b| b.slowdown.total_cmp(&a.slowdown));
        runs.truncate(MOST_REPEATED);
        runs
    }

    /// Plans the repeat of one long run that may count against the leader.
    pub(super) fn plan_long_run_repeat(&mut self, ledger: &Ledger) -> bool {
        let Some(leader) = self.leader().filter(|_| self.configs.default.is_some()) else {
            return false;
        };
        let is_single = |run: &LongRun| {
            self.timings.begun(run.config, run.position, ledger) == 1
                && !ledger.is_disqualified(run.config)
        };
        let Some(run) = self.long_runs(leader, ledger).into_iter().find(is_single) else {
            return false;
        };
        let cap = 2.0 * self.usual_times(ledger)(run.position);
        self.plan(run.config, run.position, cap, Purpose::Race, ledger)
    }

    /// The times of the search's runs that speak of `answer`, each with that of the defaults.
    pub(super) fn runs_beside_defaults(&self, answer: ConfigId, ledger: &Ledger) -> Vec<[f64; 2]> {
        let Some(default) = self.configs.default else { return Vec::new() };
        let of_defaults = self.timings.profile(default, ledger);
        let mut runs = Vec::new();
        let of_answer = self.timings.profile(answer, ledger);
        // A former leader with some of the answer's changes speaks for it where that has not run.
        for &config in self.leaders.iter().filter(|&&config| {
            config == answer || config != default && self.configs.is_part_of(config, answer)
        }) {
            for (own, at) in self.timings.costs(config, ledger) {
                let finished = of_defaults.get(&at).filter(|runs| runs.unfinished.is_none());
                let usual = finished.map(|runs| runs.mean());
                let counts = |&usual: &f64| {
                    config == answer || own > RUINOUS * usual && !of_answer.contains_key(&at)
                };
                runs.extend(usual.filter(counts).map(|usual| [own, usual]));
            }
        }
        let (usual, mean) = (self.usual_times(ledger), self.usual_mean(ledger));
        for LongRun { config, position, slowdown } in self.long_runs(answer, ledger) {
            let is_quick = |(time, at): (f64, usize)| at == position && time < 1.9 * usual(at);
            if self.timings.costs(config, ledger).any(is_quick) {
                // The search stops long runs early, so each is taken to have been halfway.
                runs.push([2.0 * slowdown * mean, mean]);
            }
        }
        runs
    }
}
