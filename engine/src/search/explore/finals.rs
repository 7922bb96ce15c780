//! Picks the answer and τ: the best candidate that meets δ, if it clearly beats what the user has.
//! The ledger is its whole state.

use super::searcher::Searcher;
use super::state::Candidate;
use super::stragglers::{Ablation, Stragglers};
use crate::comparison::test_cap;
use crate::job::{ConfigId, Cpu, InstanceId, Pair};
use crate::runs::ledger::Ledger;
use crate::search::audit::{Batch, Candidates, Census, Finding, Settings};
use crate::search::contract::Request;
use std::slice::from_mut;

/// A gain stands out from the noise at this many standard errors.
const STANDARD_ERRORS: f64 = 2.0;
/// And it is worth a change from this size on.
const SMALLEST_GAIN: f64 = 0.02;
/// The model's figure for the noise counts as this many instances.
const NOISE_WEIGHT: f64 = 3.0;
/// A trimmed answer may take this much longer than the drawn one that it replaces.
const TRIMMING_COST: f64 = 0.1;

/// The answer so far, which a candidate has to beat.
#[derive(Clone, Copy)]
pub(super) struct Holder {
    pub config: ConfigId,
    /// Whether it is a drawn configuration, which a short answer may replace with no gain.
    pub is_untrimmed: bool,
}

pub(super) enum Choice {
    Made {
        config: ConfigId,
        tau: Cpu,
        /// Whether no candidate was found that meets δ.
        is_lenient: bool,
    },
    /// The finalist is better without one of its changes, as this.
    Mended(Candidate),
    NoneIsFit,
}

enum Step {
    /// Measuring the candidate that is next in line.
    Candidate(Census),
    /// Measuring the holders up to the τ of the candidate that is fit.
    Comparison(Batch, ConfigId),
    /// Running the candidate with this τ on, where it is far slower than the defaults.
    Stragglers(Stragglers, Cpu),
    /// Finding out which of the finalist's changes makes it so, by these variants of it.
    Ablation(Ablation, Vec<Variant>, Stragglers, Cpu),
    /// Finding the τ of a holder that the candidate, which has this τ, has not beaten.
    Holder(Census, ConfigId, Cpu),
}

/// The finalist without one change, and how many times slower the model takes that to be.
pub(super) type Variant = (Candidate, f64);

pub(super) struct Finals {
    settings: Settings,
    instances: Vec<InstanceId>,
    candidates: Candidates,
    holders: Vec<Holder>,
    noise: f64,
    step: Option<Step>,
}

impl Finals {
    /// `candidates` are the best first, and `mean` is a guess at the first one's mean runtime.
    /// The first of `holders` that is not beaten stays.
    pub(super) fn new(
        settings: Settings,
        instances: &[InstanceId],
        candidates: Vec<ConfigId>,
        holders: Vec<Holder>,
        mean: Cpu,
        noise: f64,
    ) -> Finals {
        let cap = settings.cap(1.5 * mean.secs() / settings.ratio());
        let (instances, candidates) = (instances.to_vec(), Candidates::new(candidates, cap));
        Finals { settings, instances, candidates, holders, noise, step: None }
    }

    fn census(&self, config: ConfigId, cap: Cpu) -> Census {
        let census = Census::new(config, &self.instances, cap, cap);
        if self.candidates.is_lenient() { census.lenient() } else { census }
    }

    fn made(&self, config: ConfigId, tau: Cpu) -> Option<Choice> {
        Some(Choice::Made { config, tau, is_lenient: self.candidates.is_lenient() })
    }

    /// Goes as far as the ledger allows.
    pub(super) fn advance(
        &mut self,
        finalist: Option<&Candidate>,
        searcher: &mut Searcher,
        ledger: &Ledger,
    ) -> Option<Choice> {
        loop {
            self.step = match &mut self.step {
                None => match self.candidates.next_census(&self.instances, ledger)? {
                    Some(census) => Some(Step::Candidate(census)),
                    None => return Some(Choice::NoneIsFit),
                },
                Some(Step::Candidate(census)) => {
                    let config = census.config;
                    match census.advance(&self.settings, ledger)? {
                        Finding::Tau(tau) => {
                            let holders = Vec::from_iter(self.holders.iter().map(|it| it.config));
                            Some(Step::Comparison(
                                Batch::product(&holders, &self.instances, tau),
                                config,
                            ))
                        }
                        Finding::Surprise(tau) => Some(Step::Candidate(self.census(config, tau))),
                        Finding::Unfit => {
                            self.candidates.pass_over(census, &self.settings, ledger);
                            None
                        }
                        Finding::AboveCeiling => {
                            self.candidates.postpone(census, &self.settings);
                            None
                        }
                    }
                }
                Some(Step::Comparison(batch, config)) => {
                    let (config, tau) = (batch.is_complete(ledger).then_some(*config)?, batch.cap);
                    let default = self.settings.default.filter(|&it| !ledger.is_disqualified(it));
                    let configs = [config, default.unwrap_or(config)];
                    Some(Step::Stragglers(
                        Stragglers::find(configs, &self.instances, tau, ledger),
                        tau,
                    ))
                }
                Some(Step::Stragglers(stragglers, tau)) => {
                    let highest = test_cap(self.settings.cutoff, *tau);
                    stragglers.advance(highest, ledger).then_some(())?;
                    let Some(Step::Stragglers(stragglers, tau)) = self.step.take() else {
                        continue;
                    };
                    let finalist = finalist.filter(|it| it.config == stragglers.config());
                    let variants = match finalist.zip(stragglers.cost(ledger)) {
                        Some((finalist, _)) => searcher.without_each_change(finalist),
                        None => Vec::new(),
                    };
                    let ablation =
                        stragglers.ablate(variants.iter().map(|it| it.0.config).collect());
                    Some(Step::Ablation(ablation, variants, stragglers, tau))
                }
                Some(Step::Ablation(ablation, variants, stragglers, tau)) => {
                    ablation.is_complete(ledger).then_some(())?;
                    let (config, tau) = (stragglers.config(), *tau);
                    let is_slower = stragglers.cancel_the_gain(ledger);
                    if let Some((variant, slowdown)) =
                        ablation.cause(ledger).map(|at| &variants[at])
                        && (is_slower || stragglers.cost(ledger) > Some(*slowdown))
                    {
                        return Some(Choice::Mended(variant.clone()));
                    }
                    let stays =
                        |holder: &Holder| !self.beats(config, is_slower, holder, tau, ledger);
                    let Some(at) = self.holders.iter().position(stays) else {
                        return self.made(config, tau);
                    };
                    let holder = self.holders.remove(at).config;
                    Some(Step::Holder(self.census(holder, tau).without_probes(), config, tau))
                }
                Some(Step::Holder(census, candidate, tau)) => {
                    let (config, candidate, tau) = (census.config, *candidate, *tau);
                    match census.advance(&self.settings, ledger)? {
                        Finding::Tau(tau) => return self.made(config, tau),
                        Finding::Surprise(cap) => {
                            Some(Step::Holder(self.census(config, cap), candidate, tau))
                        }
                        // It does not meet δ under any cap near the candidate's.
                        _ => Some(Step::Comparison(Batch::new(Vec::new(), tau), candidate)),
                    }
                }
            };
        }
    }

    /// Both are known on every instance up to `tau`. Beyond it, `config` may prove `is_slower` than
    /// the defaults.
    fn beats(
        &self,
        config: ConfigId,
        is_slower: bool,
        holder: &Holder,
        tau: Cpu,
        ledger: &Ledger,
    ) -> bool {
        if config == holder.config || ledger.is_disqualified(holder.config) {
            return true;
        }
        let miss = self.settings.miss(tau);
        let secs = |config, instance| {
            ledger.scored(Pair { config, instance }, tau, miss).unwrap_or(miss).secs()
        };
        let times = |&instance| [config, holder.config].map(|it| secs(it, instance).max(1e-9));
        // An instance that both miss says nothing, and may outweigh all that do.
        let tells = |times: &[f64; 2]| times.iter().any(|&time| time < tau.secs());
        let times: Vec<[f64; 2]> = self.instances.iter().map(times).filter(tells).collect();
        let total = |side: usize| times.iter().map(|pair| pair[side]).sum::<f64>();
        match holder.is_untrimmed {
            _ if is_slower => false,
            true => total(0) <= (1.0 + TRIMMING_COST) * total(1),
            false => (1.0 + SMALLEST_GAIN) * total(0) < total(1) && stands_out(&times, self.noise),
        }
    }

    fn batches(&mut self) -> &mut [Batch] {
        match &mut self.step {
            Some(Step::Candidate(census) | Step::Holder(census, ..)) => from_mut(census.batch()),
            Some(Step::Comparison(batch, _)) => from_mut(batch),
            Some(Step::Stragglers(stragglers, _)) => from_mut(&mut stragglers.batch),
            Some(Step::Ablation(ablation, ..)) => &mut ablation.probes,
            None => &mut [],
        }
    }

    pub(super) fn next(&mut self, ledger: &Ledger) -> Option<Request> {
        if self.step.is_none() {
            return self.candidates.next_run(ledger);
        }
        let highest_cap = self.settings.highest_cap;
        self.batches().iter_mut().find_map(|batch| {
            let (pair, cap) = (batch.next(ledger)?, batch.cap);
            Some(Request { pair, cap, last: cap == highest_cap })
        })
    }

    pub(super) fn observe(&mut self, pair: Pair, ledger: &Ledger) {
        self.batches().iter_mut().for_each(|batch| batch.observe(pair, ledger));
    }
}

/// Whether the first of each two times is lower by more than chance: a paired test on their
/// logarithms, in which long instances count for more. One run varies by about `noise`.
fn stands_out(times: &[[f64; 2]], noise: f64) -> bool {
    let gains = || times.iter().map(|[own, other]| ((other / own).ln(), (own * other).powf(0.25)));
    let weight: f64 = gains().map(|(_, weight)| weight).sum();
    let mean = gains().map(|(gain, weight)| gain * weight).sum::<f64>() / weight;
    let count = weight.powi(2) / gains().map(|(_, weight)| weight.powi(2)).sum::<f64>();
    let spread = gains().map(|(gain, own)| own * (gain - mean).powi(2)).sum::<f64>() / weight;
    let variance =
        (count * spread + NOISE_WEIGHT * 2.0 * noise.powi(2)) / (count - 1.0 + NOISE_WEIGHT);
    mean > STANDARD_ERRORS * (variance / count).sqrt()
}
