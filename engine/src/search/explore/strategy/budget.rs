//! Divides the budget between the search and the steps after it.

use super::{Explore, Reserve};
use crate::job::{Certify, ConfigId, Cpu};
use crate::runs::ledger::Ledger;
use crate::search::explore::confirmation;
use crate::search::explore::proof_cost::ProofCost;
use crate::search::explore::race::FEWEST_INSTANCES;
use crate::search::explore::state::Step;
use crate::search::explore::timings::HORIZON;

/// The reserve is worked out again this many times in a pass.
const REVIEWS: f64 = 25.0;
/// This share of the budget is kept for what no estimate covers, such as the runs under way.
const SLACK: f64 = 0.02;
/// Whatever a proof needs, the first search gets this share of the budget.
const LEAST_SEARCH: f64 = 0.3;
/// With `certify = "auto"`, the answer is proved if that should take at most this share of the budget.
const CHEAP_PROOF: f64 = 0.2;
/// A job with no budget searches for this many runs of the defaults for each parameter, and for
/// at least 50 and at most 300 parameters' worth.
const RUNS_PER_PARAMETER: usize = 20;

/// This share of the budget may go to more pairs than seem needed, which may show a rare long run.
const AMPLE_SHARE: f64 = 0.06;

/// There is room for this many times the pairs that must be run, since some are slow.
pub(super) const SPARE_PAIRS: f64 = 1.3;

impl Explore {
    /// The seconds that are left. The job's own budget steers, and stops nothing.
    pub(super) fn left(&self) -> f64 {
        let own = self.state.own_budget.map(|budget| budget - self.budget.spent);
        self.budget.left.or(own).unwrap_or_default().secs()
    }

    fn whole_budget(&self) -> f64 {
        self.budget.spent.secs() + self.left()
    }

    /// The most seconds for this pass's confirmation. Earlier passes have had their share.
    pub(super) fn most_for_pairs(&self) -> f64 {
        confirmation::MOST_SHARE * (self.whole_budget() - self.state.began.secs())
    }

    pub(super) fn own_budget(&self) -> Cpu {
        let search = RUNS_PER_PARAMETER * self.searcher.configs.axes.all.len().clamp(50, 300);
        // The rest is for the pairs, a census, and some draws of each rival in the audit.
        let runs = search
            + 2 * (self.settings.instances + self.job.test_ids().len())
            + 15 * self.settings.configs;
        // About every other run of the search is a new configuration's first.
        self.budget.build_time.times(search as f64 / 2.0)
            + Cpu::from_secs(runs as f64 * self.searcher.usual_time())
    }

    /// The seconds that one pair of the leader and the defaults should take.
    fn pair_time(&self) -> f64 {
        let timings = &self.searcher.timings;
        let unsolved = timings.unsolved.len() as f64
            / (timings.solved.len() + timings.unsolved.len()).max(1) as f64;
        let usual = self.searcher.usual_time().min(self.pair_cap().secs());
        let solved = usual + self.searcher.leader_time();
        (1.0 - unsolved) * solved + unsolved * 2.0 * self.pair_cap().secs()
    }

    /// The cap is high, so that long runs count, but one hopeless instance must not use up the pairs' time.
    pub(super) fn pair_cap(&self) -> Cpu {
        let (searcher, timings) = (&self.searcher, &self.searcher.timings);
        if self.settings.penalty.is_some() {
            return timings.highest_cap;
        } else if !timings.objective.is_time() {
            return timings.horizon(0.0);
        }
        let usual = searcher.usual_time();
        let high = timings.horizon(2.0 * usual).max(timings.longest.times(4.0));
        // Defaults that are too slow to pay for are stopped early, which only understates the gain.
        let pairs = SPARE_PAIRS * confirmation::fewest_pairs(self.state.attempts.len()) as f64;
        let affordable = self.most_for_pairs() / pairs;
        let slowest =
            searcher.profile.instances.values().map(|runs| runs.mean()).fold(0.0, f64::max);
        let low = affordable.max(HORIZON * searcher.leader_time()).max(4.0 * slowest);
        (if usual > low { Cpu::from_secs(low) } else { high }).min(timings.highest_cap)
    }

    /// A small gain may well fail its confirmation, and the defaults then cost more to prove.
    fn likely_answer(&self, ledger: &Ledger) -> Option<ConfigId> {
        let is_open = !matches!(self.state.step, Step::Proof | Step::Done);
        match is_open && !self.searcher.has_small_gain() {
            true => self.searcher.leader,
            false => self.answer(ledger),
        }
    }

    pub(super) fn review(&mut self, ledger: &Ledger) {
        let (whole, attempts) = (self.whole_budget(), self.state.attempts.len());
        let (usual, own) = (self.searcher.usual_time(), self.searcher.leader_time());
        let proved =
            (self.job.search.certify != Certify::Never).then(|| self.likely_answer(ledger));
        let proof = proved.flatten().map(|answer| {
            ProofCost::new(answer, &self.searcher, &self.settings, self.audit.next_round(), ledger)
        });
        let proof = proof.filter(|cost| {
            self.job.search.certify == Certify::Always || cost.total() <= CHEAP_PROOF * whole
        });
        let (pair_time, build) = (self.pair_time(), self.budget.build_time.secs());
        let needed = confirmation::pairs_needed(&self.searcher, attempts, self.pool.len());
        // With too few pairs nothing can be shown, so there is room for unlucky and slow ones.
        let fewest =
            self.settings.default.map_or(0, |_| confirmation::fewest_pairs(attempts)) as f64;
        let ample = (AMPLE_SHARE * whole / pair_time).clamp(fewest, 3.0 * fewest);
        let pairs =
            SPARE_PAIRS * needed.max(ample).max(SPARE_PAIRS * self.job.test_ids().len() as f64);
        // The fewest pairs may fall on large instances, and a few unequal instances need two whole
        // rounds. Without those nothing is shown, so they may take a little more.
        let (share, two_rounds) = (self.most_for_pairs(), 2.0 * self.pool.len() as f64);
        let stretched = confirmation::MOST_STRETCH * share;
        let needs_rounds = needed >= two_rounds && two_rounds * pair_time <= stretched;
        let essential = if needs_rounds { fewest.max(two_rounds) } else { fewest };
        let most = (SPARE_PAIRS * essential * pair_time).clamp(share, stretched);
        // Where answers are compared, the defaults must answer each file that the leader has.
        let files = if proof.is_some() {
            self.settings.instances
        } else {
            self.searcher.profile.instances.len()
        };
        let answered =
            self.settings.default.map_or(0, |default| ledger.instances_of(default).count());
        let review = if self.budget.compares_answers {
            1.5 * usual * files.saturating_sub(answered) as f64
        } else {
            0.0
        };
        self.reserve = Reserve {
            finals: (SLACK * whole
                + FEWEST_INSTANCES.min(self.settings.instances + 2) as f64 * own)
                .min(3.0 * SLACK * whole)
                + build,
            review: review.min(0.3 * whole),
            // The short line is a configuration of its own, and the defaults' build may have made room.
            confirmation: (pairs * pair_time).min(most) + 2.0 * build,
            pairs: needed.ceil().max(self.job.test_ids().len() as f64),
            proof,
            underway: 2.0 * self.budget.workers as f64 * usual,
        };
        self.next_review = self.budget.spent + Cpu::from_secs(self.allowance().1 / REVIEWS + 1e-9);
    }

    /// The seconds that this pass's search has spent, and those that it may spend in all.
    pub(super) fn allowance(&self) -> (f64, f64) {
        let spent = (self.budget.spent - self.state.began).secs();
        let Reserve { finals, review, confirmation, proof, underway, .. } = self.reserve;
        let whole = spent + self.left();
        let without_proof = (1.0 - SLACK / 2.0) * whole - finals - review - confirmation;
        let with_proof =
            without_proof - proof.map_or(0.0, |proof| proof.total() + underway + SLACK * whole);
        let least = LEAST_SEARCH * whole;
        let allowed = match () {
            () if self.state.is_revisit => (without_proof / 4.0).max(0.0),
            () if self.state.began > Cpu::ZERO => with_proof.max(0.0),
            // A proof that is out of reach anyway is best brought nearer by a faster answer.
            () if with_proof < -least => without_proof,
            () => with_proof.max(least.min(without_proof)),
        };
        (spent, allowed)
    }
}
