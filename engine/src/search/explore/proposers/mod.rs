//! Makes up challengers: mostly from the model, and some without it, in case it is wrong.
//!
//! | A challenger is | Which finds |
//! |---|---|
//! | One that you have named, before all others | What you already know to be good |
//! | At first, the point that promises most by a Gaussian process | A good region in few runs, where all parameters matter together |
//! | A uniform draw, from the job's sample while that lasts | Gains that nothing hints at |
//! | The leader with one other value | The best point of a good region |
//! | The lowest new point on one draw from the model (Thompson sampling), found by descent from the leader, a contender and a random point | Many small gains that no race could measure alone, and other regions |
//! | The model's favourites, every few dozen runs | The best short answer, the best long one, and the leader trimmed |
//!
//! The more values a space has, the more the search relies on the model: its share of the proposals
//! grows, races get less of the time, and first runs get higher caps. Races can try all of a few
//! moves from the leader, but only the model can weigh hundreds.

mod gaussian_process;
mod improvement;

use crate::job::ConfigId;
use crate::runs::ledger::Ledger;
use crate::search::explore::axes::Point;
use crate::search::explore::configs::Configs;
use crate::search::explore::model::Model;
use crate::search::explore::race::Profile;
use crate::search::explore::surface::Surface;
use crate::search::explore::timings::Timings;
use crate::space::Changes;
use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

/// A proposer has nothing new when this many of its tries in a row are known or forbidden.
const TRIES: usize = 32;
/// The Gaussian process proposes until there are this many runs. Its work grows with their cube, and
/// by then the model has learnt as much.
const OPENING: usize = 160;
/// In a narrow space, this share of the later proposals are uniform draws, and as many are neighbours.
const BLIND_SHARE: f64 = 0.2;
/// Where hundreds of drawn terms add up in one proposal, each counts only this much.
const TEMPERING: f64 = 0.6;

/// What a proposer may look at.
pub(super) struct Situation<'a> {
    pub leader: ConfigId,
    /// The leader's.
    pub profile: &'a Profile,
    /// The challengers that look best.
    pub contenders: &'a [ConfigId],
    /// What each change must save, as a logarithm.
    pub price: f64,
    pub configs: &'a mut Configs,
    pub model: &'a Model,
    pub timings: &'a Timings,
    pub ledger: &'a Ledger,
    pub rng: &'a mut ChaCha8Rng,
}

impl Situation<'_> {
    fn is_new(&self, config: ConfigId) -> bool {
        self.timings.count_of(config) == 0
            && !self.ledger.is_disqualified(config)
            && !self.ledger.has_busy_run(config)
    }

    fn new_id(&mut self, changes: Option<Changes>) -> Option<ConfigId> {
        self.configs.id(changes?).filter(|&config| self.is_new(config))
    }

    fn random_point(&mut self) -> Point {
        self.configs.axes.all.iter().map(|axis| self.rng.random_range(0..axis.len())).collect()
    }

    /// `point` after so many `moves`, each of which gives a random parameter another level.
    fn moved(&mut self, mut point: Point, moves: usize) -> Point {
        let axes = &self.configs.axes;
        for _ in 0..moves {
            let Some(&parameter) = axes.movable.choose(self.rng) else { break };
            let count = axes.all[parameter].len();
            point[parameter] = (point[parameter] + self.rng.random_range(1..count)) % count;
        }
        point
    }

    /// The leader with one other value. Half of the moves of a number go only part of the way to the
    /// next level, which finds values that the model does not tell apart.
    fn neighbour(&mut self) -> Option<Changes> {
        let axes = &self.configs.axes;
        let mut numbers = axes.numbers(self.configs.changes(self.leader)?);
        let parameter = self.rng.random_range(0..numbers.len());
        let (axis, number) = (&axes.all[parameter], numbers[parameter]);
        let next = axis.nearest(number).saturating_add_signed(*[-1, 1].choose(self.rng)?);
        numbers[parameter] = if axis.is_ordered && self.rng.random() {
            axis.halfway(number, next.min(axis.len() - 1))
        } else {
            *axis.levels.choose(self.rng)?
        };
        axes.changes_at(&numbers)
    }
}

#[derive(Default)]
pub(super) struct Proposers {
    /// The configurations that the user has named and that have yet to be tried, the next one last.
    named: Vec<ConfigId>,
    /// The same for the job's whole list.
    listed: Vec<ConfigId>,
    /// The rest of a space that has nearly all been tried.
    remaining: Option<Vec<Changes>>,
    /// Digests of the points that the model need not be asked about again.
    seen: FxHashSet<u64>,
}

impl Proposers {
    pub(super) fn new(configs: &Configs, rng: &mut ChaCha8Rng) -> Proposers {
        let mut listed = Vec::from_iter(configs.ids().take(configs.listed));
        // A sample is in a random order already.
        if configs.can_grow {
            listed.reverse()
        } else {
            listed.shuffle(rng)
        }
        let named = configs.named.iter().rev().copied().collect();
        Proposers { named, listed, ..Proposers::default() }
    }

    /// A configuration that has not run. `None` means that the space is exhausted.
    pub(super) fn next(&mut self, at: &mut Situation<'_>) -> Option<ConfigId> {
        if at.configs.axes.all.is_empty() {
            return next_new(&mut self.listed, at);
        }
        if let Some(config) = next_new(&mut self.named, at) {
            return Some(config);
        }
        // In a broad space, a try that is made without the model hardly ever wins.
        let blind = at.configs.axes.by_breadth([1.0, 0.05]);
        let draw = at.rng.random::<f64>() / blind;
        let first = if at.timings.count() < OPENING && at.rng.random_bool(blind) {
            self.most_promising(at)
        } else if draw < BLIND_SHARE {
            next_new(&mut self.listed, at).or_else(|| self.uniform(at))
        } else if draw < 2.0 * BLIND_SHARE {
            (0..TRIES).find_map(|_| {
                let changes = at.neighbour();
                at.new_id(changes)
            })
        } else {
            None
        };
        first
            .or_else(|| self.thompson(at))
            .or_else(|| next_new(&mut self.listed, at))
            .or_else(|| self.next_remaining(at))
    }

    fn uniform(&mut self, at: &mut Situation<'_>) -> Option<ConfigId> {
        (0..TRIES).find_map(|_| {
            let point = at.random_point();
            self.take(&point, at)
        })
    }

    fn take(&mut self, point: &Point, at: &mut Situation<'_>) -> Option<ConfigId> {
        self.seen.insert(digest(point)).then(|| at.new_id(at.configs.axes.changes(point)))?
    }

    /// The lowest new point that is found on one draw from the model (Thompson sampling).
    fn thompson(&mut self, at: &mut Situation<'_>) -> Option<ConfigId> {
        let share = at.configs.axes.by_breadth([1.0, TEMPERING]);
        let draw = at.model.draws.choose(at.rng)?;
        let surface = Surface::new(at.model, draw, share, at.price, &at.configs.axes);
        let contender = at.contenders.choose(at.rng).copied().unwrap_or(at.leader);
        let mut points =
            vec![at.configs.point(at.leader), at.configs.point(contender), at.random_point()];
        points.iter_mut().for_each(|point| surface.descend(point, &at.configs.axes, at.rng));
        if let Some(config) = self.lowest_new(&surface, points.clone(), 1, at) {
            return Some(config);
        }
        // The best point has been tried, so the next best are looked for around the good ones.
        points.extend([at.leader, contender].map(|config| at.configs.point(config)));
        // The last number of moves leaves little of the starting points.
        [1, 2, 3, 4, 2 * at.configs.axes.all.len()].into_iter().find_map(|moves| {
            let near = points.iter().cycle().zip(0..2 * TRIES);
            let near = near
                .map(|(point, turn)| at.moved(point.clone(), moves + turn % 2))
                .filter(|point| !self.seen.contains(&digest(point)))
                .collect();
            self.lowest_new(&surface, near, TRIES, at)
        })
    }

    /// The first that is new and allowed among the `count` lowest of `points`.
    fn lowest_new(
        &mut self,
        surface: &Surface,
        points: Vec<Point>,
        count: usize,
        at: &mut Situation<'_>,
    ) -> Option<ConfigId> {
        let heights = points
            .into_iter()
            .filter_map(|point| Some((surface.height(&point, &at.configs.axes)?, point)));
        let mut heights = Vec::from_iter(heights);
        heights.sort_by(|a, b| a.0.total_cmp(&b.0));
        heights.iter().take(count).find_map(|(_, point)| self.take(point, at))
    }

    fn next_remaining(&mut self, at: &mut Situation<'_>) -> Option<ConfigId> {
        let remaining = self.remaining.get_or_insert_with(|| {
            let limit = if at.configs.can_grow { TRIES * at.configs.ids().count() } else { 0 };
            let mut all = at.configs.axes.enumerate(limit);
            all.shuffle(at.rng);
            all
        });
        let next =
            std::iter::from_fn(|| remaining.pop()).find_map(|changes| at.new_id(Some(changes)));
        // A space with a range has values between the levels.
        next.or_else(|| {
            let changes = at.configs.axes.draw(at.rng);
            at.new_id(changes)
        })
    }
}

fn next_new(configs: &mut Vec<ConfigId>, at: &Situation<'_>) -> Option<ConfigId> {
    std::iter::from_fn(|| configs.pop()).find(|&config| at.is_new(config))
}

fn digest(point: &Point) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(point)
}
