//! Draws configurations at random, and draws again in place of forbidden ones.

use super::config::Assignment;
use super::definition::Space;
use super::error::SpaceError;
use super::number;
use super::parameter::{Options, Range};
use super::value::Value;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// Each allowed draw pays for this many forbidden ones.
const REJECTIONS_PER_SAMPLE: usize = 1_000;
/// The expression nodes that may be evaluated for forbidden draws beyond that.
const SPARE_WORK: usize = 10_000_000;
/// The significant digits of a real when no decimal places are set.
const SIGNIFICANT_DIGITS: i32 = 6;
/// How many characters of a clause or a name a message repeats.
const QUOTED: usize = 120;

impl Space {
    /// Draws `count` configurations independently, so some may be equal. With the same seed, a
    /// longer sample starts with the shorter one.
    pub fn sample(&self, count: usize, seed: u64) -> Result<Vec<Assignment>, SpaceError> {
        let most = self.capacity();
        if count > most {
            return Err(SpaceError::TooManySamples { count, most });
        }
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let spare = (SPARE_WORK / self.weight()).max(100);
        let mut values = self.blank();
        let mut samples = Vec::new();
        let mut rejected = 0;
        while samples.len() < count {
            let Err(obstacle) = draw_one(self, &mut values, &mut rng) else {
                samples.push(self.assignment(&values));
                continue;
            };
            rejected += 1;
            if rejected > spare + samples.len() * REJECTIONS_PER_SAMPLE {
                let (allowed, drawn) = (samples.len(), samples.len() + rejected);
                let obstacle = obstacle.to_string();
                return Err(SpaceError::MostlyForbidden { allowed, drawn, obstacle });
            }
        }
        Ok(samples)
    }
}

/// Why a draw is rejected, as the end of a sentence.
#[derive(Debug, thiserror::Error)]
enum Obstacle<'a> {
    #[error("met the clause `{0:.QUOTED$}`")]
    Clause(&'a str),
    #[error("left `{0:.QUOTED$}` no value within its bounds")]
    EmptyRange(&'a str),
}

fn draw_one<'a>(
    space: &'a Space,
    values: &mut [Value<'a>],
    rng: &mut ChaCha8Rng,
) -> Result<(), Obstacle<'a>> {
    for &index in space.order() {
        let parameter = &space.parameters()[index];
        let options = parameter.options(values);
        values[index] = match (options, options.count()) {
            (Options::Between(range, low, high), count) if range.is_log || count.is_none() => {
                Value::Number(between(range, low, high, rng.random()))
            }
            (_, Some(count @ 1..)) => options.case(rng.random_range(0..count)),
            _ => return Err(Obstacle::EmptyRange(&parameter.name)),
        };
    }
    space.objection(values).map_or(Ok(()), |rule| Err(Obstacle::Clause(rule.as_str())))
}

/// The number at this `share` of the way through a range of reals, or of integers on a log scale.
fn between(range: &Range, low: f64, high: f64, share: f64) -> f64 {
    let end = if range.is_integer { high + 1.0 } else { high };
    let number = if range.is_log {
        (low.ln() + share * (end.ln() - low.ln())).exp()
    } else {
        low + share * (end - low)
    };
    if range.is_integer {
        return number.floor().clamp(low, high);
    }
    let scale = if range.is_log { number.min(high - low) } else { high - low };
    let significant = (SIGNIFICANT_DIGITS - 1).saturating_sub(scale.log10().floor() as i32);
    let places = range.digits.map_or(significant, |digits| digits as i32);
    // Rounding may step over a bound that has more places; a neighbour is then inside.
    let step = 10f64.powi(-places);
    let rounded = [number, number + step, number - step].map(|near| number::round(near, places));
    rounded.into_iter().find(|near| (low..=high).contains(near)).unwrap_or(number.clamp(low, high))
}
