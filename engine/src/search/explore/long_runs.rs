//! Finds the rare long runs that count against an answer, although its pairs may have none.
//!
//! A long run of a configuration that shares a change with the answer is repeated. If it recurs twice, it
//! belongs to that configuration on that instance. If not, the answer may meet it on any instance.

use super::model::LONG;
use super::searcher::{Purpose, Searcher};
use super::timings::{End, Run};
use crate::job::{ConfigId, InstanceId, Pair};
use crate::runs::ledger::Ledger;
use std::cmp::Reverse;

/// Only this many long runs are repeated, the longest first.
const MOST_REPEATED: usize = 6;

impl Searcher {
    /// What the defaults should cost on `instance`, which may be one that the search has not run.
    pub(super) fn usual_cost_on(&self, instance: InstanceId) -> f64 {
        let known = self.timings.place(instance).zip(self.profile_of_defaults());
        known.map_or_else(
            || self.usual_cost(),
            |(place, defaults)| defaults.time_on(place, &self.model),
        )
    }

    /// A run is long from this many times its usual time on. Where runs vary much anyway, the
    /// defaults have such runs too, and the pairs sample them fairly.
    pub(super) fn long_factor(&self) -> f64 {
        let spread = self.timings.noise().max(self.model.variance()).sqrt();
        LONG * (2.0 * spread - 0.3).exp().clamp(0.85, LONG)
    }

    /// Tells whether a configuration is `answer` or shares a change with it.
    fn relatives_of(&self, answer: ConfigId) -> impl Fn(ConfigId) -> bool {
        let (changed, levels) = (self.configs.changed(answer), self.configs.point(answer));
        move |config| {
            let point = self.configs.point(config);
            // Gaps vary far more between configurations than times do, and no cap hides them.
            config == answer
                || !self.timings.objective.has_gaps
                    && changed.iter().any(|&parameter| point[parameter] == levels[parameter])
        }
    }

    /// The longest runs of the configurations that share a change with `answer`, each with
    /// the time that it should have taken at most.
    fn long_runs(&self, answer: ConfigId) -> Vec<(Run, f64)> {
        let Some(defaults) = self.profile_of_defaults() else { return Vec::new() };
        let is_related = self.relatives_of(answer);
        let least = self.long_factor();
        let runs = self.timings.runs().filter(|run| run.end != End::Failed).map(|run| {
            (
                run,
                defaults
                    .time_on(run.place, &self.model)
                    .min(defaults.predicted_on(run.place, &self.model)),
            )
        });
        let mut long = Vec::from_iter(
            runs.filter(|(run, usual)| run.cost > least * usual && is_related(run.pair.config)),
        );
        long.sort_by(|a, b| (b.0.cost / b.1).total_cmp(&(a.0.cost / a.1)));
        long.truncate(MOST_REPEATED);
        long
    }

    /// The other runs of the same configuration on the same instance.
    fn repeats_of(&self, run: Run) -> impl Iterator<Item = Run> {
        let runs = self.timings.runs_of(run.pair.config);
        runs.filter(move |other| other.place == run.place && other.number != run.number)
    }

    /// A long run can make its instance look hard, and so hide itself. This plans a run of the defaults
    /// on one of the instances with the longest runs, for as long as it takes to tell.
    pub(super) fn plan_defaults_beside_long_run(&mut self, ledger: &Ledger) -> bool {
        let (Some(leader), Some(default)) = (self.leader, self.configs.default) else {
            return false;
        };
        if !self.timings.objective.is_time() {
            return false;
        }
        let (factor, usual) = (self.long_factor(), self.usual_time());
        let runs = self.timings.times().filter(|(_, time)| time.secs() > factor * usual);
        let is_related = self.relatives_of(leader);
        let mut long = Vec::from_iter(runs.filter(move |(pair, _)| is_related(pair.config)));
        long.sort_by_key(|&(_, time)| Reverse(time));
        long.into_iter().take(MOST_REPEATED).any(|(Pair { instance, .. }, time)| {
            let pair = Pair { config: default, instance };
            self.plan_pair(pair, time.secs() / factor, Purpose::Race, ledger)
        })
    }

    /// Plans the repeat of one long run that may count against the leader. Once one has recurred, the
    /// others on its instance are not worth their time.
    pub(super) fn plan_long_run_repeat(&mut self, ledger: &Ledger) -> bool {
        let long = self.leader.map_or(Vec::new(), |leader| self.long_runs(leader));
        let recurring = long.iter().filter(|&&(run, _)| self.recurs(run) == Some(true));
        let explained = Vec::from_iter(recurring.map(|(run, _)| run.place));
        long.into_iter().filter(|(run, _)| !explained.contains(&run.place)).any(|(run, usual)| {
            let (config, instance) = (run.pair.config, self.timings.solved[run.place]);
            // A repeat that reaches its cap counts as long, so the cap must not rest on a guess alone.
            let cap = (usual * run.cost).sqrt().max(2.0 * usual);
            self.recurs(run).is_none()
                && !ledger.has_busy_run(config)
                && self.plan(config, instance, cap, Purpose::Race, ledger)
        })
    }

    /// The costs of the search's runs of `answer`, each with that of the defaults on its instance.
    pub(super) fn runs_beside_defaults(&self, answer: ConfigId) -> Vec<[f64; 2]> {
        let Some(defaults) = self.profile_of_defaults() else { return Vec::new() };
        let runs = self.timings.runs_of(answer);
        runs.map(|run| [run.cost, defaults.time_on(run.place, &self.model)]).collect()
    }

    /// Whether a long run comes again when it is repeated, if that is known. It must do so twice,
    /// since one that is rare may come a second time by chance.
    fn recurs(&self, run: Run) -> Option<bool> {
        let is_short = |other: Run| other.end == End::Finished && 2.0 * other.cost < run.cost;
        match self.repeats_of(run).any(is_short) {
            true => Some(false),
            false => self.repeats_of(run).nth(1).map(|_| true),
        }
    }

    /// The long runs that came by chance, as they would be on an instance of the mean size. One that was
    /// cut short may have been of any length, so it counts as `cap`.
    pub(super) fn chance_long_runs(&self, answer: ConfigId, cap: f64) -> Vec<[f64; 2]> {
        let (mean, long) = (self.usual_cost(), self.long_runs(answer));
        // Those that were not repeated are judged by those that were, and else count against the answer.
        let others =
            long.iter().filter_map(|&(run, _)| self.recurs(run)).reduce(|all, it| all && it);
        let is_chance = |&(run, _): &(Run, f64)| {
            !self.recurs(run).or(others).unwrap_or(!self.timings.may_repeat)
        };
        let cost = |(run, usual): (Run, f64)| {
            // A long run inflates the guess at its instance's size, and a short repeat shows by how much.
            let finished = self.repeats_of(run).filter(|repeat| repeat.end == End::Finished);
            let usual = finished.map(|repeat| repeat.cost).fold(usual, f64::min);
            [(mean * run.cost / usual).max(if run.end == End::Finished { 0.0 } else { cap }), mean]
        };
        long.iter().copied().filter(is_chance).map(cost).collect()
    }

    /// Whether long runs make `answer` slower in total than the defaults.
    pub(super) fn is_undone_by_long_runs(&self, answer: ConfigId) -> bool {
        let runs = self.runs_beside_defaults(answer);
        self.has_long_run(&runs) && runs.iter().map(|[own, usual]| own - usual).sum::<f64>() > 0.0
    }

    /// Whether any of `runs`, each beside its usual time, is a long one.
    pub(super) fn has_long_run(&self, runs: &[[f64; 2]]) -> bool {
        let factor = self.long_factor();
        runs.iter().any(|&[own, usual]| own > factor * usual)
    }
}
