//! What repeated runs show of the machine: how much one run varies, and when its speed has changed.
//!
//! Times from before and after a change must not be compared as they are. So each is scaled to the
//! present speed, and those from around the change, whose speed is unknown, are left out.

/// This many repeats in a row, all far off to one side, show that the speed has changed.
const SHIFTED_REPEATS: usize = 3;
/// A smaller change in the logarithm of the speed is treated as noise. Until a run has been
/// repeated, this is also taken to be the noise.
const NOTABLE: f64 = 0.1;

/// A repeat, by its number among the job's runs.
#[derive(Clone, Copy)]
struct Repeat {
    number: usize,
    /// The logarithm of its time over the mean of the earlier ones.
    deviation: f64,
    /// The variance of that, in units of one run's.
    scale: f64,
}

#[derive(Default)]
pub(super) struct Speed {
    /// For each change, the numbers of the runs of unknown speed, and the logarithm of the slowdown.
    changes: Vec<(std::ops::Range<usize>, f64)>,
    /// The latest repeats, if they were all far off to one side.
    surprises: Vec<Repeat>,
    /// The runs before this one are known to have had their speed.
    steady_until: usize,
    squares: f64,
    pub samples: usize,
}

impl Speed {
    /// The variance of the logarithm of a run's time between repeats.
    pub(super) fn noise(&self) -> f64 {
        if self.samples == 0 { NOTABLE.powi(2) } else { self.squares / self.samples as f64 }
    }

    pub(super) fn changes(&self) -> usize {
        self.changes.len()
    }

    /// The number of the first repeat that hints at a change, while that is open.
    pub(super) fn in_doubt_since(&self) -> Option<usize> {
        self.surprises.first().map(|repeat| repeat.number)
    }

    /// What the time of the run with this `number` would be now, as a multiple.
    pub(super) fn scale(&self, number: usize) -> Option<f64> {
        let mut later = self.changes.iter().rev().take_while(|(unknown, _)| number < unknown.end);
        later.try_fold(1.0, |scale, (unknown, slowdown)| {
            (number < unknown.start).then(|| scale * slowdown.exp())
        })
    }

    /// The job was resumed before the run with this `number`. A machine changes far more often
    /// while a job is stopped than just before, so the earlier runs are taken to have had their speed.
    pub(super) fn note_resume(&mut self, number: usize) {
        if self.surprises.is_empty() {
            self.steady_until = number;
        }
    }

    /// Takes a run whose log time differs by `deviation` from the mean of so many `earlier` ones.
    pub(super) fn note_repeat(&mut self, number: usize, deviation: f64, earlier: usize) {
        let repeat = Repeat { number, deviation, scale: 1.0 + 1.0 / earlier as f64 };
        let is_surprise = deviation.powi(2) > self.largest_usual() * repeat.scale;
        if !is_surprise || self.surprises.iter().any(|other| other.deviation * deviation < 0.0) {
            std::mem::take(&mut self.surprises).into_iter().for_each(|other| self.add_noise(other));
        }
        if is_surprise {
            self.surprises.push(repeat);
        } else {
            self.add_noise(repeat);
        }
        if self.surprises.len() == SHIFTED_REPEATS {
            let slowdown = self.surprises.iter().map(|repeat| repeat.deviation).sum::<f64>();
            let unknown = self.steady_until.max(1)..self.surprises[0].number;
            self.changes.push((unknown, slowdown / SHIFTED_REPEATS as f64));
            (self.surprises, self.steady_until) = (Vec::new(), number + 1);
        }
    }

    /// The square of the largest deviation that noise explains: three standard deviations.
    fn largest_usual(&self) -> f64 {
        (9.0 * self.noise()).max(NOTABLE.powi(2) / 2.0)
    }

    /// One wild run must not make all others look noisy, so each counts only up to a limit.
    fn add_noise(&mut self, Repeat { number, deviation, scale }: Repeat) {
        self.squares += (deviation.powi(2) / scale).min(2.0 * self.largest_usual());
        (self.samples, self.steady_until) = (self.samples + 1, number + 1);
    }
}

#[test]
fn times_are_scaled_across_a_change_of_speed_and_a_lone_slow_run_is_none() {
    let mut speed = Speed::default();
    for (number, deviation) in [(10, 0.01), (20, 0.9), (21, -0.01), (30, 0.0)] {
        speed.note_repeat(number, deviation, 1);
    }
    assert_eq!((speed.changes(), speed.in_doubt_since()), (0, None));
    (50..53).for_each(|number| speed.note_repeat(number, 2_f64.ln(), 1));
    let scales = [30, 31, 49, 50].map(|number| speed.scale(number).map(f64::round));
    assert_eq!(scales, [Some(2.0), None, None, Some(1.0)]);
}

#[test]
fn a_change_that_shows_after_a_resume_leaves_no_earlier_run_out() {
    let mut speed = Speed::default();
    speed.note_resume(200);
    (202..205).for_each(|number| speed.note_repeat(number, 3_f64.ln(), 1));
    let scales = [1, 199, 200, 202].map(|number| speed.scale(number).map(f64::round));
    assert_eq!(scales, [Some(3.0), Some(3.0), None, Some(1.0)]);
}
