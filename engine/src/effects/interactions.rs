//! Finds the combinations of values that matter, on all instances or on one.
//!
//! There are too many to give each a term. So the regression has a fixed number of slots, and each
//! step of the sampler draws one condition of one slot again, among all that there are.

use super::residuals::{Column, Residuals, Row, Sums, pick, probabilities};
use super::terms::{Condition, Interaction};
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

/// With more conditions than this, an interaction would apply to too few runs to be learnt.
const MOST_CONDITIONS: usize = 4;
/// The most interactions in one draw.
const SLOTS: usize = 48;
/// The mean and the standard deviation of an interaction's term, before any data.
const PRIOR: (f64, f64) = (0.0, 0.6);
/// Among this many features, a slot is as likely to be empty as not. Among more it is likelier, or
/// else chance would fill them all.
const EVEN_ODDS: f64 = 100.0;

#[derive(Default)]
struct Slot {
    /// It has no conditions while the slot is empty.
    interaction: Interaction,
    term: f64,
    column: Column,
    /// All rows of its instance, if it has one.
    scope: Option<Column>,
}

impl Slot {
    fn new(interaction: Interaction, term: f64, rows: &[Row]) -> Slot {
        let of_instance =
            |instance| column_of(&Interaction(vec![Condition::OnInstance(instance)]), rows);
        let (column, scope) =
            (column_of(&interaction, rows), interaction.instance().map(of_instance));
        Slot { interaction, term, column, scope }
    }

    fn draw_term(&mut self, residuals: &mut Residuals, rng: &mut ChaCha8Rng) {
        let scope = self.scope.as_ref().map(|scope| residuals.sums(scope));
        let term = residuals
            .evidence_within(scope, residuals.sums(&self.column), self.term)
            .draw(PRIOR, rng);
        residuals.subtract(&self.column, term - self.term);
        self.term = term;
    }
}

pub(super) struct Interactions {
    slots: Vec<Slot>,
    /// The slot whose turn it is.
    next: usize,
}

fn column_of(interaction: &Interaction, rows: &[Row]) -> Column {
    let instance = interaction.instance();
    let applies = |row: &Row| {
        instance.is_none_or(|instance| instance == row.instance) && interaction.fits(row.features)
    };
    (0..).zip(rows).filter(|(_, row)| applies(row)).map(|(at, _)| at).collect()
}

impl Interactions {
    pub(super) fn new() -> Interactions {
        Interactions { slots: (0..SLOTS).map(|_| Slot::default()).collect(), next: 0 }
    }

    fn filled(&mut self) -> impl Iterator<Item = &mut Slot> {
        self.slots.iter_mut().filter(|slot| !slot.interaction.0.is_empty())
    }

    /// Empties about this `share` of the slots. It must come before they are applied to the residuals.
    pub(super) fn forget(&mut self, share: f64, rng: &mut ChaCha8Rng) {
        self.filled().filter(|_| rng.random_bool(share)).for_each(|slot| *slot = Slot::default());
    }

    pub(super) fn terms(&mut self) -> Vec<(Interaction, f64)> {
        self.filled().map(|slot| (slot.interaction.clone(), slot.term)).collect()
    }

    /// Takes the terms out of the residuals of new `rows`.
    pub(super) fn apply(&mut self, rows: &[Row], residuals: &mut Residuals) {
        for slot in self.filled() {
            *slot = Slot::new(std::mem::take(&mut slot.interaction), slot.term, rows);
            residuals.subtract(&slot.column, slot.term);
        }
    }

    pub(super) fn draw_terms(&mut self, residuals: &mut Residuals, rng: &mut ChaCha8Rng) {
        self.filled().for_each(|slot| slot.draw_term(residuals, rng));
    }

    /// The conditions that the slot at `at` keeps while one more is drawn. An empty slot starts from
    /// one of the `strong` features, from another slot, or from the instance of some run.
    fn stem(
        &self,
        at: usize,
        strong: &[usize],
        rows: &[Row],
        rng: &mut ChaCha8Rng,
    ) -> Option<Interaction> {
        let own = &self.slots[at].interaction;
        let mut stem = match rng.random_range(0..4) {
            _ if !own.0.is_empty() => own.clone(),
            0 => self.slots.choose(rng)?.interaction.clone(),
            1 => Interaction(vec![Condition::OnInstance(rows.choose(rng)?.instance)]),
            _ => Interaction::default(),
        };
        if stem.0.is_empty() {
            let feature = *strong.choose(rng)?;
            stem.0.push(if rng.random() {
                Condition::Has(feature)
            } else {
                Condition::Lacks(feature)
            });
        } else if stem.0.len() == MOST_CONDITIONS || stem.0.len() > 1 && rng.random_ratio(2, 3) {
            stem.0.remove(rng.random_range(0..stem.0.len()));
        }
        Some(stem)
    }

    /// The odds that the slot whose turn it is stays empty, before any data. A sceptic goes by the
    /// other slots too, so that where few interactions are real, noise does not pass for more.
    fn odds_of_empty(&self, features: usize, is_sceptical: bool) -> f64 {
        let is_other =
            |&(at, slot): &(usize, &Slot)| at != self.next && !slot.interaction.0.is_empty();
        let filled = self.slots.iter().enumerate().filter(is_other).count();
        // There are two ways to fill it: with the stem alone, and with one more condition.
        let by_others = 2.0 * (SLOTS - filled) as f64 / (filled + 1) as f64;
        (features as f64 / EVEN_ODDS).max(if is_sceptical { by_others } else { 0.0 })
    }

    /// Draws the next slot again: as empty, as its stem, or as its stem and any other condition.
    pub(super) fn draw_slot(
        &mut self,
        [features, instances]: [usize; 2],
        is_sceptical: bool,
        strong: &[usize],
        rows: &[Row],
        residuals: &mut Residuals,
        rng: &mut ChaCha8Rng,
    ) {
        self.next = (self.next + 1) % self.slots.len();
        let Some(mut stem) = self.stem(self.next, strong, rows, rng) else { return };
        let odds_of_empty = self.odds_of_empty(features, is_sceptical);
        let slot = &mut self.slots[self.next];
        residuals.subtract(&slot.column, -slot.term);

        let mut all = Sums::default();
        let (mut with, mut on) = (vec![all; features], vec![all; instances]);
        for at in column_of(&stem, rows) {
            let (row, at) = (&rows[at as usize], at as usize);
            let (weight, value) = (residuals.weights[at], residuals.values[at]);
            all.add(weight, value);
            on[row.instance].add(weight, value);
            row.features.for_each(|feature| with[feature].add(weight, value));
        }
        let without =
            |sums: &Sums| Sums { weight: all.weight - sums.weight, sum: all.sum - sums.sum };
        let has = with.iter().enumerate().map(|(at, sums)| (Condition::Has(at), *sums));
        let lacks = with.iter().enumerate().map(|(at, sums)| (Condition::Lacks(at), without(sums)));
        let on = on.iter().enumerate().map(|(at, sums)| (Condition::OnInstance(at), *sums));
        // A condition that holds for all of the stem's runs, or for none, adds nothing.
        let splits =
            |(_, sums): &(Condition, Sums)| sums.weight.min(all.weight - sums.weight) > 1e-9;
        let additions = Vec::from_iter(has.chain(lacks).chain(on).filter(splits));

        // Each further condition is one of so many, and that much less likely before any data.
        let choice = ((2 * features + instances) as f64).ln();
        let mut by_instance = vec![Sums::default(); instances];
        for (row, (&weight, &value)) in
            rows.iter().zip(residuals.weights.iter().zip(&residuals.values))
        {
            by_instance[row.instance].add(weight, value);
        }
        let support = |added: Option<Condition>, sums: Sums| {
            let instance = if let Some(Condition::OnInstance(at)) = added {
                Some(at)
            } else {
                stem.instance()
            };
            residuals.evidence_within(instance.map(|at| by_instance[at]), sums, 0.0).support(PRIOR)
        };
        let empty = (stem.0.len() - 1) as f64 * choice + odds_of_empty.ln();
        let mut log_odds =
            vec![empty, if stem.0.len() > 1 { support(None, all) } else { f64::MIN }];
        log_odds.extend(additions.iter().map(|&(added, sums)| support(Some(added), sums) - choice));
        *slot = Slot::default();
        let Some(picked) = pick(&probabilities(log_odds), rng).checked_sub(1) else { return };
        stem.0.extend(picked.checked_sub(1).map(|at| additions[at].0));
        stem.0.sort_unstable();
        *slot = Slot::new(stem, 0.0, rows);
        slot.draw_term(residuals, rng);
    }
}
