//! Runs one configuration on every instance, under a cap that grows until it fixes τ.

use super::batch::Batch;
use super::giving_up::{is_unlikely, patience};
use super::settings::Settings;
use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::{Known, Ledger};

/// The least growth of the cap from one pass to the next, which bounds the cost of restarts.
const GROWTH: f64 = 1.4;
/// A long list begins with a pilot of an eighth, and at least this many instances. Most passes
/// then fall to the pilot, whose unfinished runs fit in the pool.
const SMALLEST_PILOT: usize = 200;
/// The first pass over the whole list has this many times the pilot's τ.
const ABOVE_PILOT: f64 = 1.2;
/// The scout was misled if the pilot's τ is this many times the scout's cap.
const SURPRISE: f64 = 4.0;
/// The cap grows no further than this many times the scout's.
const CEILING: f64 = 16.0;
/// A higher cap does not pay if the last doubling finished one run for each so many that are left.
/// The second count applies if it finished under a third as many as the doubling before.
const LEFT_PER_FINISH: [usize; 2] = [16, 6];
/// That matters once the caps add up to this many times the finished runs.
const DEAR: f64 = 1.25;
/// The passes are stuck when the cap is this many times the longest run that has finished.
const STUCK: f64 = 4.0;
/// Then a few runs go on alone, under a cap that grows by this factor.
const PROBE_GROWTH: f64 = 8.0;

pub(in crate::search) enum Finding {
    /// The configuration meets δ under this τ or, in a lenient census, comes as near as it can.
    Tau(Cpu),
    /// It does not seem to meet δ under any cap that is allowed.
    Unfit,
    /// Its τ seems to be about this, which is far above the cap under which it was chosen.
    Surprise(Cpu),
    /// Its τ is above the ceiling, and may have no bound.
    AboveCeiling,
}

pub(in crate::search) struct Census {
    pub config: ConfigId,
    instances: Vec<InstanceId>,
    scouted_cap: Cpu,
    /// How many configurations were unfit before it.
    rank: usize,
    is_lenient: bool,
    pass: Batch,
    probe: Option<Batch>,
    /// Of this pass's runs so far: the times of those that finished, the instances of the others,
    /// and how many of those no cap will finish.
    times: Vec<Cpu>,
    missed: Vec<InstanceId>,
    hopeless: usize,
}

/// What follows a pass.
enum Next {
    Tau(Cpu),
    Pass(f64),
    Probe,
}

impl Census {
    pub fn new(config: ConfigId, all: &[InstanceId], cap: Cpu, scouted_cap: Cpu) -> Census {
        let pilot = SMALLEST_PILOT.max(all.len() / 8);
        let first = if 3 * pilot <= all.len() { &all[..pilot] } else { all };
        Census {
            config,
            instances: all.to_vec(),
            scouted_cap,
            rank: 0,
            is_lenient: false,
            pass: Batch::product(&[config], first, cap),
            probe: None,
            times: Vec::new(),
            missed: Vec::new(),
            hopeless: 0,
        }
    }

    /// For a configuration that follows `unfit` others, and so is given up sooner.
    pub fn after(self, unfit: usize) -> Census {
        Census { rank: unfit, ..self }
    }

    /// Finds a τ however many instances the configuration misses, if it finishes any.
    pub fn lenient(self) -> Census {
        Census { is_lenient: true, ..self }
    }

    pub fn cap(&self) -> Cpu {
        self.pass.cap
    }

    /// The runs that it waits for.
    pub fn batch(&mut self) -> &mut Batch {
        self.probe.as_mut().unwrap_or(&mut self.pass)
    }

    /// The instances that this pass, or the first after the pilot, has yet to count.
    pub fn left(&self) -> usize {
        self.instances.len() - self.pass.pairs().len() + self.pass.left()
    }

    /// The instances that this pass has missed, and a low guess at their share of the whole list.
    pub(super) fn missed(&self) -> (&[InstanceId], f64) {
        let (missed, counted) = (self.missed.len() as f64, self.counted().max(1) as f64);
        // A pass that is given up early has had bad luck, too.
        let luck = (missed * (1.0 - counted / self.instances.len() as f64)).sqrt();
        (&self.missed, (missed - luck).max(missed / 2.0) / counted)
    }

    pub(super) fn longest(&self) -> Cpu {
        self.times.iter().copied().max().unwrap_or_default()
    }

    fn counted(&self) -> usize {
        self.times.len() + self.missed.len()
    }

    pub fn advance(&mut self, settings: &Settings, ledger: &Ledger) -> Option<Finding> {
        loop {
            self.count(settings, ledger);
            if self.is_unfit(settings) || ledger.is_disqualified(self.config) {
                return Some(Finding::Unfit);
            }
            if self.pass.left() > 0 {
                return None;
            }
            let size = self.pass.pairs().len();
            // Without δ there is no cap under which to scout again.
            let may_object = !self.is_lenient && settings.penalty.is_none();
            let ceiling = CEILING * self.scouted_cap.secs();
            let tau = match self.next(settings) {
                Next::Tau(tau) => tau,
                Next::Pass(_) if may_object && self.cap().secs() >= ceiling => {
                    return Some(Finding::AboveCeiling);
                }
                Next::Pass(secs) => {
                    self.begin_pass(size, settings.cap(secs));
                    continue;
                }
                Next::Probe => match self.probe(settings, ledger)? {
                    Some(time) => {
                        let cap = settings.cap(GROWTH * time.secs());
                        if may_object && cap.secs() > ceiling {
                            return Some(Finding::Surprise(cap));
                        }
                        self.begin_pass(size, cap);
                        continue;
                    }
                    None if self.is_lenient => self.tau_beside_misses(0, settings),
                    None => return Some(Finding::Unfit),
                },
            };
            if size == self.instances.len() {
                return Some(Finding::Tau(tau));
            }
            if may_object && tau.secs() > SURPRISE * self.scouted_cap.secs() {
                return Some(Finding::Surprise(tau));
            }
            self.begin_pass(self.instances.len(), settings.cap(ABOVE_PILOT * tau.secs()));
        }
    }

    fn begin_pass(&mut self, size: usize, cap: Cpu) {
        self.pass = Batch::product(&[self.config], &self.instances[..size], cap);
        (self.times, self.missed, self.hopeless, self.probe) = (Vec::new(), Vec::new(), 0, None);
    }

    fn count(&mut self, settings: &Settings, ledger: &Ledger) {
        let cap = self.cap();
        // What is known beyond the point of giving up must not change what follows from it.
        while !self.is_unfit(settings)
            && let Some((pair, time)) = self.pass.take_known(ledger)
        {
            if ledger.finishes_within(pair, cap) {
                self.times.push(time);
            } else {
                self.missed.push(pair.instance);
                let is_last = cap == settings.highest_cap || ledger.known(pair) == Known::Never;
                self.hopeless += usize::from(is_last);
            }
        }
    }

    fn is_unfit(&self, settings: &Settings) -> bool {
        if self.is_lenient || settings.penalty.is_some() {
            return self.hopeless == settings.instances;
        }
        let counted = self.counted();
        self.hopeless > settings.allowed_misses
            || is_unlikely(counted - self.hopeless, counted, 1.0 - settings.delta)
    }

    fn next(&self, settings: &Settings) -> Next {
        let (cap, size, missed) = (self.cap(), self.counted(), self.missed.len());
        let (finished, capped) = (self.finished_total(), missed as f64 * cap.secs());
        let caps = settings.ratio() * size as f64;
        let is_last = cap == settings.highest_cap;
        let is_stuck = !self.times.is_empty() && STUCK * self.longest().secs() <= cap.secs();
        let grown = Next::Pass((1.1 * (finished + capped) / caps).max(GROWTH * cap.secs() + 1e-9));
        if settings.penalty.is_some() {
            // A τ that no run reaches gives the same score as the cutoff, and a cheaper audit.
            return match missed {
                0 => Next::Tau(settings.cap(finished / caps).max(self.longest())),
                _ if is_last => Next::Tau(cap),
                _ if is_stuck => Next::Pass(f64::INFINITY),
                _ => grown,
            };
        }
        if finished + capped <= caps * cap.secs() {
            return Next::Tau(self.lowest_tau(caps, settings));
        }
        let above =
            |part: f64| self.times.iter().filter(|time| time.secs() > part * cap.secs()).count();
        let (late, earlier) = (above(0.5), above(0.25) - above(0.5));
        let has_levelled = LEFT_PER_FINISH[usize::from(3 * late < earlier)] * late <= missed
            && capped >= DEAR * finished;
        let is_pilot = size < self.instances.len();
        match settings.allowed_misses.checked_sub(missed) {
            Some(spare) if has_levelled && !is_pilot => {
                Next::Tau(self.tau_beside_misses(spare, settings))
            }
            // The whole list decides, unless the pilot leaves no hope.
            _ if is_pilot
                && has_levelled
                && !is_unlikely(size - missed, size, 1.0 - settings.delta) =>
            {
                Next::Tau(Cpu::from_secs(cap.secs() / ABOVE_PILOT))
            }
            _ if is_last && has_levelled && !is_pilot => {
                Next::Tau(self.tau_beside_misses(0, settings))
            }
            _ if is_last => Next::Tau(cap),
            _ if is_stuck && PROBE_GROWTH * cap.secs() < settings.highest_cap.secs() => {
                match missed * self.instances.len() > settings.allowed_misses * size {
                    true => Next::Probe,
                    false => grown,
                }
            }
            _ => grown,
        }
    }

    /// Runs a few of the missed instances on. Gives the time of one that finishes, or else `None`
    /// once they have had all the time that they may.
    fn probe(&mut self, settings: &Settings, ledger: &Ledger) -> Option<Option<Cpu>> {
        let horizon = settings.horizon(self.longest());
        loop {
            let cap = self.batch().cap;
            if let Some(probe) = &mut self.probe {
                while let Some((pair, time)) = probe.take_known(ledger) {
                    if ledger.finishes_within(pair, cap) {
                        return Some(Some(time));
                    }
                }
                (probe.left() == 0).then_some(())?;
            }
            if cap >= horizon {
                return Some(None);
            }
            let cap = settings.cap(PROBE_GROWTH * cap.secs()).min(horizon);
            let may_finish = |&instance: &_| {
                ledger.known(Pair { config: self.config, instance }) != Known::Never
            };
            let mut sample = Vec::from_iter(self.missed.iter().copied().filter(may_finish));
            // Each cap may cost as much as the last, so lower ones take more runs.
            let runs = patience(sample.len(), self.rank);
            sample.truncate((runs as f64 * horizon.secs() / cap.secs()) as usize);
            self.probe = Some(Batch::product(&[self.config], &sample, cap));
        }
    }

    fn finished_total(&self) -> f64 {
        self.times.iter().map(|time| time.secs()).sum()
    }

    /// The τ that the finished runs would have by themselves, raised until at most `spare` of
    /// them pass it.
    fn tau_beside_misses(&self, spare: usize, settings: &Settings) -> Cpu {
        let mut times = self.times.clone();
        times.sort_unstable();
        let usual = self.finished_total() / (settings.ratio() * self.counted() as f64);
        let least = |spare: usize| times.iter().rev().nth(spare).copied().unwrap_or_default();
        // Half of what δ leaves is kept for the rivals that may take over, if that is cheap.
        let roomy = least(spare / 2).min(settings.cap(2.0 * usual));
        settings.cap(usual).max(roomy).max(least(spare)).min(self.cap())
    }

    /// The lowest τ whose capped total is at most `caps` times τ. The pass's cap is one such.
    fn lowest_tau(&self, caps: f64, settings: &Settings) -> Cpu {
        let mut times = self.times.clone();
        times.resize(self.counted(), self.cap());
        times.sort_unstable();
        let mut below: u128 = times.iter().map(|time| u128::from(time.nanos())).sum();
        for (above, longest) in times.iter().rev().enumerate() {
            // One more nanosecond, so that rounding cannot leave τ too low.
            let tau = below as f64 / (caps - above as f64) + 1.0;
            if tau >= longest.nanos() as f64 && caps > above as f64 {
                return settings.cap(tau / 1e9).min(self.cap());
            }
            below -= u128::from(longest.nanos());
        }
        self.cap()
    }
}
