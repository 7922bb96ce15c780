//! Ranks the configurations cheaply. The proof does not rest on anything here.
//!
//! Each heat runs the configurations that the model ranks highest, fewer each time and on more
//! instances. A heat follows from the seed and the earlier heats' capped times, which never change,
//! so a new scout finds its way back through the ledger without a run.

use super::batch::Batch;
use super::calibration::Calibration;
use super::features::Features;
use super::model::{Block, Model};
use super::settings::{Settings, shuffle};
use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::Ledger;
use rand_chacha::ChaCha8Rng;
use std::sync::Arc;

/// How the heats go, which depends on whether the model generalises.
struct Pace {
    /// Each heat's field is this part of the one before.
    narrowing: f64,
    /// The first heats' caps, as multiples of the leader's mean. The others aim just above τ.
    low_caps: [f64; LOW_HEATS],
}

/// This many heats have low caps, which tell the hopeless from the rest cheaply.
const LOW_HEATS: usize = 2;
/// A model learns little from capped runs, so it gets higher caps than plain halving does.
const LEARNING: Pace = Pace { narrowing: 0.4, low_caps: [2.5, 4.0] };
const HALVING: Pace = Pace { narrowing: 0.3, low_caps: [1.5, 2.5] };
/// A guess at τ is raised by this factor, since a cap just below τ would call for a second pass.
const ABOVE_TAU: f64 = 1.2;
/// With a model that generalises, this many configurations share an instance.
const BLOCK: usize = 12;
/// A heat whose cap proves this far below τ may have missed a heavy tail, and eliminates no one.
const TOO_LOW: f64 = 2.0;
/// At most this many heats are run again under a higher cap, so that the scout ends.
const MOST_REPEATS: usize = 4;
/// A heat in which no run finishes is repeated on other instances, with this many times the cap.
const GROWTH_IN_THE_DARK: f64 = 1.4;
/// The instances that nobody finishes are left out of a heat if they make this part of its total.
const SWAMPED: f64 = 0.4;
/// At least this many configurations are compared under a full cap.
const FINALISTS: usize = 4;

enum Step {
    Calibrating(Calibration),
    Heat(Batch),
}

pub(super) struct Scout {
    settings: Settings,
    rng: ChaCha8Rng,
    model: Model,
    /// The best first.
    pub ranking: Vec<ConfigId>,
    /// All instances, in random order.
    pub instances: Vec<InstanceId>,
    /// How far the heats have gone through `instances`, round and round.
    used: usize,
    /// The instances that whole fields have shared.
    shared: usize,
    heats: usize,
    repeats: usize,
    field: usize,
    block: usize,
    effort: usize,
    floor: Cpu,
    /// The leader's estimated capped mean, in seconds.
    pub mean: Option<f64>,
    step: Step,
}

impl Scout {
    /// Ranks all configurations under caps of at least `floor`, in heats of `effort` times the
    /// usual size.
    pub(super) fn new(
        settings: Settings,
        features: &Arc<Features>,
        floor: Cpu,
        effort: usize,
    ) -> Scout {
        let mut rng = settings.scouting_rng();
        let mut configs: Vec<_> = (0..settings.configs as u32).map(ConfigId).collect();
        let mut instances: Vec<_> = (0..settings.instances as u32).map(InstanceId).collect();
        shuffle(&mut instances, &mut rng);
        shuffle(&mut configs, &mut rng);
        configs.sort_by_key(|&config| Some(config) != settings.default);
        Scout {
            step: Step::Calibrating(Calibration::new(&configs, &instances, floor)),
            field: configs.len(),
            ranking: configs,
            settings,
            rng,
            model: Model::new(Arc::clone(features)),
            instances,
            used: 0,
            shared: 0,
            heats: 0,
            repeats: 0,
            block: 1,
            effort,
            floor,
            mean: None,
        }
    }

    pub(super) fn batch(&mut self) -> &mut Batch {
        match &mut self.step {
            Step::Calibrating(calibration) => &mut calibration.batch,
            Step::Heat(batch) => batch,
        }
    }

    /// The model's guess at the capped mean of `config`, once it has seen a heat.
    pub(super) fn estimate(&self, config: ConfigId) -> Option<Cpu> {
        let ratio = self.model.slowness(config) / self.model.slowness(self.ranking[0]);
        if self.heats > 0 { Some(Cpu::from_secs(self.mean? * ratio)) } else { None }
    }

    /// A guess at the leader's τ, a little high.
    pub(super) fn full_cap(&self) -> Cpu {
        self.cap_at(ABOVE_TAU / self.settings.ratio())
    }

    fn cap_at(&self, multiple: f64) -> Cpu {
        self.settings.cap(multiple * self.mean.unwrap_or(0.0)).max(self.floor)
    }

    /// Whether the leader is likely enough to stay for idle workers to begin its census.
    pub(super) fn is_closing(&self) -> bool {
        self.heats >= LOW_HEATS && self.field <= BLOCK
    }

    /// Goes as far as the ledger allows, and says whether the ranking is final.
    pub(super) fn advance(&mut self, ledger: &Ledger) -> bool {
        loop {
            match &mut self.step {
                Step::Calibrating(calibration) => {
                    let Some(mean) = calibration.advance(&self.settings, ledger) else {
                        return false;
                    };
                    self.mean = Some(mean);
                }
                Step::Heat(batch) => {
                    if !batch.is_complete(ledger) {
                        return false;
                    }
                    self.score_heat(ledger);
                }
            }
            if self.field < 2 || self.shared >= self.instances.len() && self.heats > LOW_HEATS {
                return true;
            }
            self.step = Step::Heat(self.plan_heat());
        }
    }

    fn score_heat(&mut self, ledger: &Ledger) {
        let Step::Heat(batch) = &self.step else { return };
        let (cap, miss) = (batch.cap, self.settings.miss(batch.cap));
        let timed = |&pair: &Pair| {
            let time =
                if ledger.finishes_within(pair, cap) { batch.time(pair, ledger) } else { None };
            (pair.config, time.unwrap_or(miss).secs())
        };
        let blocks =
            batch.pairs().chunks(self.block).map(|block| block.iter().map(timed).collect());
        let (mut blocks, all): (Vec<Block>, usize) = (blocks.collect(), batch.pairs().len());
        let total = |block: &Block| block.iter().map(|&(_, time)| time).sum::<f64>();
        let is_missed = |block: &Block| block.iter().all(|&(_, time)| time >= cap.secs());
        let missed: f64 = blocks.iter().filter(|block| is_missed(block)).map(total).sum();
        if blocks.iter().all(is_missed) {
            // Such a heat has compared nobody.
            if self.repeats < MOST_REPEATS && all < self.field * self.instances.len() {
                self.repeats += 1;
                self.mean = self.mean.map(|mean| GROWTH_IN_THE_DARK * mean);
                return;
            }
        } else if self.heats >= LOW_HEATS
            && missed > SWAMPED * blocks.iter().map(total).sum::<f64>()
        {
            // Instances that nobody finishes would raise the caps without end.
            blocks.retain(|block| !is_missed(block));
        }
        let count = blocks.len();
        self.model.learn(blocks, &mut self.rng);
        let model = &self.model;
        self.ranking.sort_by(|&a, &b| model.slowness(a).total_cmp(&model.slowness(b)));
        self.mean = Some(model.recent_scale(count) * model.slowness(self.ranking[0]));
        self.heats += 1;
        let fully_capped = self.heats > LOW_HEATS;
        let cap_was_low = self.full_cap().secs() > TOO_LOW * cap.secs();
        if fully_capped && cap_was_low && self.repeats < MOST_REPEATS {
            self.repeats += 1;
            self.field = self.field.max(FINALISTS).min(self.ranking.len());
            return;
        }
        self.field = (self.field as f64 * self.pace().narrowing).round() as usize;
        if !fully_capped {
            // The low caps never have the last word.
            self.field = self.field.max(FINALISTS).min(self.ranking.len());
        }
    }

    fn pace(&self) -> &'static Pace {
        if self.model.generalises() { &LEARNING } else { &HALVING }
    }

    /// The runs of one heat: in proportion to what the audit and the census will cost.
    fn heat_size(&self) -> usize {
        let configs = self.ranking.len();
        let least = if self.model.generalises() { configs.min(200) } else { 2 * self.field };
        let usual = (configs * 3 / 10).max(least).max(2 * BLOCK) + self.instances.len() / 16;
        usual.saturating_mul(self.effort)
    }

    fn plan_heat(&mut self) -> Batch {
        let low = self.pace().low_caps.get(self.heats).map(|&multiple| self.cap_at(multiple));
        let cap = low.unwrap_or(Cpu::MAX).min(self.full_cap());
        let mut field = self.ranking[..self.field].to_vec();
        let all = self.instances.len();
        let size = self.heat_size();
        let blocks = if self.model.generalises() && field.len() > 2 * BLOCK {
            if self.heats > 0 {
                shuffle(&mut field, &mut self.rng);
            }
            self.block = BLOCK.max(size.div_ceil(all)).min(field.len());
            size.div_ceil(self.block).min(all)
        } else {
            self.block = field.len();
            let blocks = size.div_ceil(self.block).min(all);
            self.shared += blocks;
            blocks
        };
        let instance = |run: usize| self.instances[(self.used + run / self.block) % all];
        let pair = |run| Pair { config: field[run % field.len()], instance: instance(run) };
        let pairs = (0..blocks * self.block).map(pair).collect();
        self.used += blocks;
        Batch::new(pairs, cap)
    }
}
