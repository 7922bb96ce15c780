//! The sources of challengers. Each is good on some kind of space, so all get a share of the runs.

use super::configs::Configs;
use super::model::Model;
use super::timings::Timings;
use crate::job::ConfigId;
use crate::runs::ledger::Ledger;
use crate::space::Changes;
use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_chacha::ChaCha8Rng;

/// A proposer has nothing new when this many of its tries in a row are known or forbidden.
const TRIES: usize = 16;
/// The model gets between these shares of the proposals, by how far it can be trusted.
const MODEL_SHARE: [f64; 2] = [0.15, 0.97];
/// While the job's own list lasts, it supplies this share of the other proposals.
const LISTED_SHARE: f64 = 1.0 / 3.0;

/// Uniform draws find a good region, and steps from the leader the best point in it. So the draws'
/// share falls with the number of configurations that have been `tried`.
fn uniform_share(tried: usize) -> f64 {
    (0.85 / (1.0 + tried as f64 / 200.0)).max(0.2)
}

/// What a proposer may look at.
pub(super) struct Situation<'a> {
    pub leader: ConfigId,
    /// Whether the search is near its end, and should settle which changes stay.
    pub is_closing: bool,
    pub configs: &'a mut Configs,
    pub model: &'a mut Model,
    pub timings: &'a Timings,
    pub ledger: &'a Ledger,
    pub rng: &'a mut ChaCha8Rng,
}

/// Makes up one challenger, which may turn out to be known already.
type Proposer = fn(&mut Situation<'_>) -> Option<Changes>;

/// Anywhere in the space. It finds gains that need many changes together.
fn uniform(at: &mut Situation<'_>) -> Option<Changes> {
    let point =
        Vec::from_iter(at.configs.axes.all.iter().map(|axis| at.rng.random_range(0..axis.len())));
    at.configs.axes.changes(&point)
}

/// The leader with one other value. It finds the best of a good region.
fn neighbour(at: &mut Situation<'_>) -> Option<Changes> {
    vary_leader(1, at)
}

/// The leader with two or three other values. It gets past a leader that no single change improves.
fn shaken(at: &mut Situation<'_>) -> Option<Changes> {
    vary_leader(at.rng.random_range(2..=3), at)
}

/// What a draw from the model favours. It adds up many small gains that no race could measure.
fn thompson(at: &mut Situation<'_>) -> Option<Changes> {
    at.model.propose(at.is_closing, at.configs, at.timings, at.rng)
}

fn vary_leader(count: usize, at: &mut Situation<'_>) -> Option<Changes> {
    let axes = &at.configs.axes;
    let origin = || axes.all.iter().map(|axis| axis.origin_number()).collect();
    let mut numbers: Vec<f64> =
        at.configs.changes(at.leader).map_or_else(origin, |changes| axes.numbers(changes));
    for parameter in rand::seq::index::sample(at.rng, numbers.len(), count.min(numbers.len())) {
        let (axis, number) = (&axes.all[parameter], numbers[parameter]);
        let level = at.rng.random_range(0..axis.len());
        // Half of the moves of a number go only part of the way to the next level.
        let next = axis
            .nearest(number)
            .saturating_add_signed(*[-1, 1].choose(at.rng)?)
            .min(axis.len() - 1);
        numbers[parameter] = if axis.is_ordered && at.rng.random() {
            axis.halfway(number, next)
        } else {
            axis.levels[level]
        };
    }
    axes.changes_at(&numbers)
}

#[derive(Default)]
pub(super) struct Proposers {
    /// The job's own configurations that have yet to be tried, the next one last.
    listed: Vec<ConfigId>,
    /// The rest of a space that has nearly all been tried.
    remaining: Option<Vec<Changes>>,
    /// The sets of the leader's changes that have yet to be undone, the next one last.
    undoings: Option<(ConfigId, Vec<Vec<usize>>)>,
}

impl Situation<'_> {
    fn is_new(&self, config: ConfigId) -> bool {
        self.timings.runs_of(config).is_empty()
            && !self.ledger.is_disqualified(config)
            && !self.ledger.has_busy_run(config)
    }

    fn new_id(&mut self, changes: Changes) -> Option<ConfigId> {
        self.configs.id(changes).filter(|&config| self.is_new(config))
    }

    fn ask(&mut self, proposer: Proposer) -> Option<ConfigId> {
        (0..TRIES).find_map(|_| proposer(self).and_then(|changes| self.new_id(changes)))
    }
}

impl Proposers {
    pub(super) fn new(configs: &Configs, rng: &mut ChaCha8Rng) -> Proposers {
        let mut listed = Vec::from_iter(configs.ids().take(configs.listed));
        // Before the uniform draws come the configurations that the user has named.
        if configs.can_grow {
            listed.reverse()
        } else {
            listed.shuffle(rng)
        }
        Proposers { listed, ..Proposers::default() }
    }

    /// A configuration that has not run in this epoch. `None` means that the space is exhausted.
    pub(super) fn next(&mut self, at: &mut Situation<'_>) -> Option<ConfigId> {
        let share = at.model.reliance().clamp(MODEL_SHARE[0], MODEL_SHARE[1]);
        let is_listeds_turn = at.rng.random_bool(LISTED_SHARE);
        let first: Proposer = if at.rng.random_bool(share) {
            thompson
        } else {
            if at.rng.random_bool(uniform_share(at.configs.ids().count())) {
                uniform
            } else {
                *[neighbour, shaken].choose(at.rng)?
            }
        };
        let listed = if is_listeds_turn { self.next_listed(at) } else { None };
        let may_propose =
            self.remaining.as_ref().is_none_or(Vec::is_empty) && !at.configs.axes.all.is_empty();
        let proposers = [first, neighbour, shaken, uniform];
        let proposed = listed.or_else(|| {
            if may_propose {
                proposers.into_iter().find_map(|proposer| at.ask(proposer))
            } else {
                None
            }
        });
        proposed.or_else(|| self.next_listed(at)).or_else(|| self.next_remaining(at))
    }

    fn next_listed(&mut self, at: &Situation<'_>) -> Option<ConfigId> {
        std::iter::from_fn(|| self.listed.pop()).find(|&config| at.is_new(config))
    }

    fn next_remaining(&mut self, at: &mut Situation<'_>) -> Option<ConfigId> {
        let remaining = self.remaining.get_or_insert_with(|| {
            let limit = if at.configs.can_grow { TRIES * at.configs.ids().count() } else { 0 };
            let mut all = at.configs.axes.enumerate(limit);
            all.shuffle(at.rng);
            all
        });
        std::iter::from_fn(|| remaining.pop()).find_map(|changes| {
            at.configs
                .axes
                .changes_at(&at.configs.axes.numbers(&changes))
                .and_then(|changes| at.new_id(changes))
        })
    }

    /// The leader without some of its changes: each half of them, then each quarter, and so on down
    /// to single ones. Those that the model values least go first.
    pub(super) fn next_undoing(&mut self, at: &mut Situation<'_>) -> Option<ConfigId> {
        if !at.configs.axes.has_defaults {
            return None;
        }
        self.undoings.take_if(|(leader, _)| *leader != at.leader);
        let (_, sets) = self.undoings.get_or_insert_with(|| {
            let changed = Vec::from_iter(
                at.model.savings(at.leader, at.configs).into_iter().map(|(parameter, _)| parameter),
            );
            let sizes = std::iter::successors(Some(changed.len().div_ceil(2).max(1)), |&size| {
                (size > 1).then(|| size.div_ceil(2))
            });
            let mut sets =
                Vec::from_iter(sizes.flat_map(|size| changed.chunks(size)).map(<[usize]>::to_vec));
            sets.reverse();
            (at.leader, sets)
        });
        std::iter::from_fn(|| sets.pop()).find_map(|set| at.configs.undone(at.leader, &set))
    }
}
