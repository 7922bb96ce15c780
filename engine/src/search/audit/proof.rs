//! Raises the rivals' lower bounds until the incumbent is within ε of them all.

use super::hard_instances::HardInstanceCheck;
use super::proof_goal::Goal;
use super::rival::Rival;
use super::round::Round;
use super::sampling::Sampling;
use super::settings::Settings;
use crate::comparison::Comparison;
use crate::job::{ConfigId, Cpu, Pair};
use crate::runs::ledger::Ledger;
use crate::search::contract::{ConfigState, Request, Standing};
use std::collections::BTreeSet;

/// Idle workers take a rival at most this far ahead, plus twice the draws that it has had.
const RUN_AHEAD: usize = 16;
/// Runs set aside are worth finishing when they hide this part of the incumbent's total.
const WORTH_FINISHING: f64 = 0.01;

/// The lowest goes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Turn {
    /// By the bits of its estimate: a faster incumbent makes all other work smaller.
    Challenger(u64),
    /// By how far ahead it is, then by the bits of its bound.
    Rival(usize, u64),
}

#[derive(Clone, Copy, Default)]
struct Place {
    /// Whether the rival needs more runs.
    wanted: bool,
    /// Its entry in the queue, if one of those runs can start.
    turn: Option<(Turn, Pair)>,
}

pub(in crate::search) struct Proof {
    settings: Settings,
    sampling: Sampling,
    rivals: Vec<Rival>,
    goal: Option<Goal>,
    places: Vec<Place>,
    queue: BTreeSet<(Turn, Pair)>,
    wanted: usize,
    /// The rivals that need no more runs, and whose suspended solvers have yet to be given up.
    retired: Vec<ConfigId>,
    /// The runs asked for that may still be going on.
    underway: BTreeSet<Pair>,
}

pub(in crate::search) enum Verdict {
    Certified,
    /// All is proved, but of an answer that misses δ.
    MissesDelta,
    /// Whatever is within ε of the best under this τ misses δ.
    Blocked,
    /// Every configuration that could have been the answer is disqualified.
    NoIncumbent,
}

impl Proof {
    pub fn new(round: Round, settings: Settings, ledger: &Ledger) -> Proof {
        let risk = round.risk(settings.zeta);
        let configs = round.configs(&settings).into_iter();
        let settings = Settings { configs: configs.len(), ..settings };
        let sampling = Sampling::new(round, &settings, ledger);
        let mut proof = Proof {
            rivals: configs.map(|config| Rival::new(config, risk, &sampling, ledger)).collect(),
            places: vec![Place::default(); settings.configs],
            settings,
            sampling,
            goal: None,
            queue: BTreeSet::new(),
            wanted: 0,
            underway: BTreeSet::new(),
            retired: Vec::new(),
        };
        proof.reconsider(ledger);
        proof
    }

    pub fn round(&self) -> &Round {
        &self.sampling.round
    }

    fn candidates(&self, ledger: &Ledger) -> impl Iterator<Item = &Rival> + Clone {
        self.rivals.iter().filter(|rival| !ledger.is_disqualified(rival.config))
    }

    pub fn reconsider(&mut self, ledger: &Ledger) {
        self.goal = Goal::new(self.candidates(ledger), self.round(), &self.settings);
        (0..self.rivals.len()).for_each(|at| self.place(self.rivals[at].config, ledger));
    }

    pub fn observe(&mut self, pair: Pair, ledger: &Ledger) {
        self.underway.remove(&pair);
        let Some(at) = self.round().position(pair.config) else { return };
        let rival = &mut self.rivals[at];
        rival.observe(pair, &self.sampling, ledger);
        match (rival.exact(), self.goal) {
            (Some(total), Some(goal))
                if (total, pair.config) < (goal.total, goal.incumbent)
                    || self.misses_delta(&goal) =>
            {
                self.reconsider(ledger);
            }
            _ => self.place(pair.config, ledger),
        }
    }

    pub fn next(&mut self, ledger: &Ledger) -> Option<Request> {
        let cap = self.round().tau;
        loop {
            let (_, pair) = *self.queue.first()?;
            if ledger.is_open(pair, cap) {
                self.underway.insert(pair);
                return Some(Request { pair, cap, last: true });
            }
            self.place(pair.config, ledger);
        }
    }

    /// Brings the queue up to date with one rival.
    fn place(&mut self, config: ConfigId, ledger: &Ledger) {
        let Some(at) = self.round().position(config) else { return };
        let new = self.goal.map_or(Place::default(), |goal| self.place_for(at, &goal, ledger));
        let old = std::mem::replace(&mut self.places[at], new);
        if let Some(turn) = old.turn {
            self.queue.remove(&turn);
        }
        self.queue.extend(new.turn);
        self.wanted = self.wanted + usize::from(new.wanted) - usize::from(old.wanted);
        match (old.wanted, new.wanted) {
            (true, false) => self.retired.push(config),
            (false, true) => self.retired.retain(|&retired| retired != config),
            _ => {}
        }
    }

    fn place_for(&mut self, at: usize, goal: &Goal, ledger: &Ledger) -> Place {
        let (rival, config) = (&self.rivals[at], self.rivals[at].config);
        let challenger = goal.is_challenged_by(rival);
        let wanted = !ledger.is_disqualified(config)
            && rival.exact().is_none()
            && (challenger || !goal.is_met_by(rival.lower()) || goal.is_in_doubt_about(rival));
        if !wanted {
            return Place::default();
        }
        let set_aside = match self.needs_runs_set_aside(rival, goal) {
            true => self.round().set_aside_for(config),
            false => &[],
        };
        let unfinished = set_aside.iter().find(|&&pair| ledger.is_open(pair, self.round().tau));
        let unfinished = unfinished.copied();
        // While the defaults look faster they are offered as the leader, so that is settled first.
        let (objective, tau) = (self.settings.objective(), Some(self.round().tau));
        let ratio =
            || Comparison::on_training(objective, ledger, [goal.incumbent, config], tau).speedup;
        let leads =
            Some(config) == self.settings.default && ratio().is_some_and(|ratio| ratio < 1.0);
        let rival = &mut self.rivals[at];
        let draw = rival.next_draw(&self.sampling, ledger);
        let draw = if rival.ahead() < RUN_AHEAD + 2 * rival.draws() { draw } else { None };
        let may_go_first = 4 * rival.ahead() <= rival.draws();
        let turn = match rival.estimate() {
            _ if leads && may_go_first => Turn::Challenger(0),
            Some((total, _)) if challenger && may_go_first => Turn::Challenger(total.to_bits()),
            _ => Turn::Rival(rival.ahead(), rival.lower().to_bits()),
        };
        Place { wanted, turn: unfinished.or(draw).map(|pair| (turn, pair)) }
    }

    /// Their solvers may be gone, and all are once the job has concluded. So a job that is being
    /// tightened goes back to them only when nothing else is left.
    fn needs_runs_set_aside(&self, rival: &Rival, goal: &Goal) -> bool {
        let tightened = self.settings.epsilon < self.round().epsilon;
        let missing = rival.aside.missing;
        let pays = missing > WORTH_FINISHING * goal.total && rival.drawn() > 3.0 * missing;
        rival.aside.open > 0 && (rival.is_exhausted() || pays && !tightened)
    }

    /// A run that is still under way may make a rival look faster again, so that is waited for.
    pub fn take_retired(&mut self, ledger: &Ledger) -> Option<ConfigId> {
        let at = self.retired.iter().rposition(|&config| !ledger.has_busy_run(config))?;
        Some(self.retired.remove(at))
    }

    pub fn verdict(&self, ledger: &Ledger) -> Option<Verdict> {
        match self.goal {
            None => Some(Verdict::NoIncumbent),
            Some(_) if self.wanted > 0 => None,
            Some(goal) if goal.is_blocked() => Some(Verdict::Blocked),
            // The end would cut these short, and a smaller ε would have to start them again.
            Some(_) if self.underway.iter().any(|&pair| ledger.is_busy(pair)) => None,
            Some(goal) if self.misses_delta(&goal) => Some(Verdict::MissesDelta),
            Some(_) => Some(Verdict::Certified),
        }
    }

    fn misses_delta(&self, goal: &Goal) -> bool {
        goal.misses > self.settings.allowed_misses
    }

    /// The closer look at the answer's misses, where they make much of its total.
    pub(super) fn hard_instance_check(&self, ledger: &Ledger) -> Option<HardInstanceCheck> {
        let goal = self.goal.filter(|goal| goal.is_swamped)?;
        let others = self.candidates(ledger).filter(|rival| rival.config != goal.incumbent);
        let mut others =
            Vec::from_iter(others.filter_map(|rival| Some((rival.estimate()?.0, rival.config))));
        others.sort_by(|a, b| a.0.total_cmp(&b.0));
        let others = others.into_iter().map(|(_, config)| config).collect();
        let answer = (goal.incumbent, goal.total);
        Some(HardInstanceCheck::new(answer, others, self.round().tau, &self.settings, ledger))
    }

    pub fn incumbent(&self) -> Option<ConfigId> {
        self.goal.map(|goal| goal.incumbent)
    }

    fn is_wanted(&self, rival: &Rival) -> bool {
        self.round().position(rival.config).is_some_and(|at| self.places[at].wanted)
    }

    fn mean(&self, total: f64) -> Cpu {
        Cpu::from_secs(total / self.settings.instances as f64)
    }

    pub fn standing(&self, ledger: &Ledger) -> Standing {
        let Some(goal) = self.goal else { return Standing::default() };
        let others = self.candidates(ledger).filter(|rival| rival.config != goal.incumbent);
        let lowest = others.map(Rival::lower).fold(f64::INFINITY, f64::min);
        let has_penalty = self.settings.penalty.is_some();
        let epsilon = Some(goal.epsilon_at(lowest)).filter(|epsilon| epsilon.is_finite());
        let open = self.rivals.iter().filter(|rival| self.is_wanted(rival));
        let remaining = open.map(|rival| self.work_left(rival, &goal)).sum();
        Standing {
            leader: Some((goal.incumbent, self.mean(goal.total))),
            // A rival's capped mean is at most its penalised one, and the answer's is the same.
            tau: Some(if has_penalty { self.settings.highest_cap } else { self.round().tau }),
            delta: (has_penalty || self.misses_delta(&goal))
                .then(|| goal.misses as f64 / self.settings.instances as f64),
            lead: (lowest / goal.total - 1.0).max(0.0),
            fastest: goal.is_blocked().then_some(goal.fastest.0),
            epsilon,
            proved: epsilon.is_some(),
            stage: "auditing",
            settled: self.settings.configs - self.wanted,
            remaining: Some(Cpu::from_secs(remaining)),
            ..Standing::default()
        }
    }

    /// The part of a total that runs take, the rest being penalties.
    fn time_per_score(&self, goal: &Goal) -> f64 {
        let penalty = self.round().miss.map_or(Cpu::ZERO, |miss| miss - self.round().tau);
        1.0 - penalty.secs() * goal.misses as f64 / goal.total.max(1e-9)
    }

    /// A guess in seconds. The wealth's logarithm grows by about that of estimate over target a draw.
    fn work_left(&self, rival: &Rival, goal: &Goal) -> f64 {
        let estimate = rival.estimate().map_or(goal.total, |(total, _)| total);
        let census = (estimate - rival.drawn()).max(0.0);
        let growth = (estimate / goal.target()).ln();
        if goal.is_challenged_by(rival) || growth.is_nan() || growth <= 0.0 {
            return census * self.time_per_score(goal);
        }
        let draws = 2.0 * (1.0 - self.round().risk(self.settings.zeta).ln()) / growth;
        let left = (draws - rival.draws() as f64).max(1.0 + rival.draws() as f64 / 4.0);
        census.min(left * self.mean(estimate).secs()) * self.time_per_score(goal)
    }

    pub fn inspect(&self, ledger: &Ledger) -> Vec<ConfigState> {
        let state = |rival: &Rival| ConfigState {
            status: self.status(rival, ledger),
            variables: vec![
                ("draws", rival.draws() as f64),
                ("cut_short", rival.aside.open as f64),
            ],
            q: rival.times(&self.sampling, ledger),
            estimate: rival.estimate().map(|(total, _)| self.mean(total.max(rival.lower()))),
            lower: Some(self.mean(rival.lower())),
            upper: rival.exact().map(|total| self.mean(total)),
            paper_cost: None,
        };
        self.rivals.iter().map(state).collect()
    }

    fn status(&self, rival: &Rival, ledger: &Ledger) -> &'static str {
        let wanted = self.is_wanted(rival);
        match self.goal {
            _ if ledger.is_disqualified(rival.config) => "disqualified",
            Some(goal) if goal.incumbent == rival.config => "incumbent",
            Some(goal) if wanted && goal.is_challenged_by(rival) => "challenger",
            _ if wanted => "being audited",
            _ if rival.exact().is_none() => "cleared",
            _ if rival.misses() > self.settings.allowed_misses => "misses delta",
            _ => "measured",
        }
    }
}
