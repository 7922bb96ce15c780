//! LeapsAndBounds (Weisz, György and Szepesvári, 2018), on any number of workers.
//!
//! Workers may run ahead, but each estimate takes its draws in the order of J, clipped to the cap
//! that the pseudocode would have used. So the answer is the printed algorithm's.

mod agenda;
mod estimate;
mod phase_estimates;
mod plan;
mod probe;
mod progress;

use super::contract::{Conclusion, Inspection, Request, Search, Standing};
use crate::encoding::codec::DecodeError;
use crate::job::{ConfigId, Cpu, Job, Pair};
use crate::runs::ledger::Ledger;
use crate::runs::log::Records;
use crate::search::contract::{Cause, PaperCost};
use agenda::{Agenda, Task, Work};
use phase_estimates::Need;
use progress::{Progress, cpu};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// How many draws beyond the one that it waits for a configuration may run, for each worker.
const DRAWS_AHEAD: usize = 8;
/// How many of the configurations settled last predict what the others will cost.
const RECENT: usize = 16;

/// A task that has begun.
struct Active {
    task: Task,
    /// The draw that it waits for, and that run's cap.
    head: (usize, Cpu),
    /// Running ahead has looked at the draws before this one, for the present head's phase.
    scanned: usize,
    /// The draws that the phase or the probe can take at most.
    limit: usize,
    /// Whether it is in the `offering` queue.
    offering: bool,
}

pub(super) struct LeapsAndBounds {
    progress: Progress,
    agenda: Agenda,
    active: FxHashMap<ConfigId, Active>,
    /// Active configurations with news, which must be advanced.
    woken: VecDeque<ConfigId>,
    /// Active configurations that may have a run to offer, in turn.
    offering: VecDeque<ConfigId>,
    retired: Vec<ConfigId>,
    recently_settled: VecDeque<ConfigId>,
    cutoff: Option<Cpu>,
    conclusion: Option<Conclusion>,
}

impl LeapsAndBounds {
    pub(super) fn restore(
        job: &Job,
        records: &Records,
        ledger: &Ledger,
    ) -> Result<LeapsAndBounds, DecodeError> {
        let mut search = LeapsAndBounds {
            progress: Progress::restore(job, records)?,
            agenda: Agenda::new(job.search.order, job.configs.len(), job.search.seed),
            active: FxHashMap::default(),
            woken: VecDeque::new(),
            offering: VecDeque::new(),
            retired: Vec::new(),
            recently_settled: VecDeque::new(),
            cutoff: job.limits.cutoff,
            conclusion: None,
        };
        search.reconsider(ledger);
        Ok(search)
    }

    fn replan(&mut self, ledger: &Ledger) {
        self.active.clear();
        self.woken.clear();
        self.offering.clear();
        self.agenda.refill(&mut self.progress, ledger);
        if self.progress.best.is_some() {
            self.retired = ledger.candidates().filter(|&c| self.progress.is_through(c)).collect();
        }
    }

    fn start_next(&mut self, idle: bool) -> bool {
        let Some(task) = self.agenda.peek(&self.progress) else { return false };
        let active = self.active.values().map(|active| active.task);
        if self.progress.best.is_none() && !self.agenda.may_start(&task, active, idle) {
            return false;
        }
        self.agenda.pop(&task);
        let active = Active { task, head: (0, Cpu::ZERO), scanned: 0, limit: 0, offering: false };
        self.active.insert(task.config, active);
        self.woken.push_back(task.config);
        true
    }

    /// Advances an active configuration and finds the run that it waits for, or ends its task.
    fn wake(&mut self, config: ConfigId, ledger: &Ledger) -> Option<Request> {
        let active = self.active.get_mut(&config)?;
        let last_phase = self.progress.best.map(|best| best.phase);
        let wanted = match active.task.work {
            Work::Probe(level) => {
                let need = self.agenda.probe(config, &mut self.progress, ledger);
                let need = need.filter(|&(reached, _)| reached == level);
                need.map(|(_, need)| (need.position, need.cap, probe::PROBE_DRAWS))
            }
            Work::Climb(through) | Work::Follow(through) => {
                self.progress.advance(config, through, ledger).map(|need| {
                    let phase = self.progress.tracks[config.index()].phase();
                    let phases = &self.progress.plan.phases;
                    let cap = if phase < through { phases[through].tau } else { need.cap };
                    (need.position, cap, phases[phase].draws as usize)
                })
            }
        };
        let Some((position, cap, limit)) = wanted else {
            self.finish(config, last_phase, ledger);
            return None;
        };
        if position < active.head.0 || cap > active.head.1 {
            active.scanned = 0;
        }
        (active.head, active.limit) = ((position, cap), limit);
        if !std::mem::replace(&mut active.offering, true) {
            self.offering.push_back(config);
        }
        self.request(config, Need { position, cap }, ledger)
    }

    fn finish(&mut self, config: ConfigId, last_phase_before: Option<usize>, ledger: &Ledger) {
        self.active.remove(&config);
        if self.progress.best.map(|best| best.phase) != last_phase_before {
            self.replan(ledger);
        } else if last_phase_before.is_some() {
            self.retired.push(config);
            self.recently_settled.push_front(config);
            self.recently_settled.truncate(RECENT);
        } else {
            self.agenda.enqueue(config, &mut self.progress, ledger);
        }
    }

    fn request(&mut self, config: ConfigId, need: Need, ledger: &Ledger) -> Option<Request> {
        let Need { position, cap } = need;
        let pair = Pair { config, instance: self.progress.draws.at(position) };
        let last_cap = self.progress.best.map(|best| self.progress.plan.phases[best.phase].tau);
        ledger.is_open(pair, cap).then_some(Request { pair, cap, last: Some(cap) == last_cap })
    }

    /// A later draw of some active configuration, which it will probably need.
    fn run_ahead(&mut self, ledger: &Ledger, workers: usize) -> Option<Request> {
        while let Some(config) = self.offering.pop_front() {
            let Some(active) = self.active.get(&config) else { continue };
            let (head, cap) = active.head;
            let end = active.limit.min(head + 1 + DRAWS_AHEAD * (workers - 1));
            let start = active.scanned.max(head + 1);
            // The head comes first in case its request was dropped.
            let found = std::iter::once(head).chain(start..end).find_map(|position| {
                Some((position, self.request(config, Need { position, cap }, ledger)?))
            });
            let scanned = found.map_or(end, |(position, _)| position).max(start);
            self.active.entry(config).and_modify(|active| {
                (active.scanned, active.offering) = (scanned, found.is_some());
            });
            if let Some((_, request)) = found {
                self.offering.push_back(config);
                return Some(request);
            }
        }
        None
    }

    fn conclude(&self, ledger: &Ledger) -> Conclusion {
        let phases = self.progress.plan.phases.len();
        let reason = match self.progress.best {
            Some(_) => match self.progress.epsilon_if_overshot(ledger) {
                Some(epsilon) if epsilon > self.progress.plan.epsilon => {
                    "θ leapt far past the best mean, so the estimates are too coarse for this \
                     epsilon: start a job with kappa0 below every runtime and a multiplier of at \
                     most 2"
                }
                _ => return Conclusion::Certified,
            },
            None if ledger.candidates().next().is_none() => return Conclusion::all_disqualified(),
            None if phases == 0 => {
                "the first cap, 64·kappa0/(21·delta), is above the cutoff: start a job with a \
                 smaller kappa0, or with --strategy audit"
            }
            None if phases == plan::MOST_PHASES => {
                "no configuration passed in 10,000 phases: start a job with a larger multiplier"
            }
            None => {
                let cutoff = self.cutoff.map(|cutoff| format!(" under the cutoff of {cutoff}"));
                return Conclusion::out_of_reach(format!(
                    "leaps-and-bounds cannot certify any configuration{}: it needs a capped mean \
                     below three quarters of delta times the cap, so it stops at three quarters of delta",
                    cutoff.unwrap_or_default()
                ));
            }
        };
        Conclusion::Uncertified(Cause::Settings, reason.to_owned())
    }

    /// The best so far or, before any has passed, the best guess that no failed phase refutes.
    fn leader(&self, ledger: &Ledger) -> Option<(ConfigId, f64)> {
        let guess = |config: ConfigId| {
            let track = &self.progress.tracks[config.index()];
            let failed = track.phase().checked_sub(1).map(|phase| &track.estimates[phase]);
            let means = [self.agenda.guess(config), failed.map(|estimate| estimate.mean())];
            let trusted = means[0].is_some() || track.phase() >= self.progress.phase();
            trusted.then_some((config, means.into_iter().flatten().reduce(f64::max)?))
        };
        let best = self.progress.best.map(|best| (best.config, best.mean));
        let best = best.or_else(|| self.fastest_at_the_end(ledger));
        best.or_else(|| ledger.candidates().filter_map(guess).min_by(|a, b| a.1.total_cmp(&b.1)))
    }

    /// Once every phase has failed, the estimates all stand at θ, and only the runs tell them apart.
    fn fastest_at_the_end(&self, ledger: &Ledger) -> Option<(ConfigId, f64)> {
        let tau = self.conclusion.as_ref().and(self.progress.plan.phases.last())?.tau;
        let mean = |config: ConfigId| {
            let pairs = ledger.instances_of(config).map(|instance| Pair { config, instance });
            let times = pairs.filter_map(|pair| ledger.capped(pair, tau));
            let (count, total) =
                times.fold((0.0, 0.0), |sum, time| (sum.0 + 1.0, sum.1 + time.nanos() as f64));
            (count > 0.0).then(|| (config, total / count))
        };
        ledger.candidates().filter_map(mean).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Assumes that each unsettled configuration will cost what the latest ones did.
    fn remaining(&self, ledger: &Ledger) -> Option<Cpu> {
        let recent = self.recently_settled.iter().map(|&config| ledger.invested(config));
        let count = self.recently_settled.len() as u64;
        let each = match recent.sum::<Cpu>().nanos().checked_div(count) {
            Some(nanos) => Cpu::from_nanos(nanos),
            None => ledger.invested(self.leader(ledger)?.0),
        };
        let unsettled = ledger.candidates().filter(|&config| !self.progress.is_through(config));
        Some(unsettled.map(|config| each - ledger.invested(config)).sum())
    }
}

impl Search for LeapsAndBounds {
    fn next(&mut self, ledger: &Ledger, workers: usize) -> Option<Request> {
        loop {
            while let Some(config) = self.woken.pop_front() {
                if let Some(request) = self.wake(config, ledger) {
                    return Some(request);
                }
            }
            if self.start_next(false) {
                continue;
            }
            if let Some(request) = self.run_ahead(ledger, workers.max(1)) {
                return Some(request);
            }
            if !self.start_next(true) {
                break;
            }
        }
        if self.active.is_empty() && self.conclusion.is_none() {
            self.conclusion = Some(self.conclude(ledger));
        }
        None
    }

    fn observe(&mut self, pair: Pair, _ledger: &Ledger) {
        self.woken.push_back(pair.config);
    }

    fn reconsider(&mut self, ledger: &Ledger) {
        (self.progress.best, self.conclusion) = (None, None);
        self.retired.clear();
        ledger.candidates().for_each(|config| self.progress.consider(config));
        self.replan(ledger);
    }

    fn take_retired(&mut self, _ledger: &Ledger) -> Option<ConfigId> {
        self.retired.pop()
    }

    fn conclusion(&self) -> Option<Conclusion> {
        self.conclusion.clone()
    }

    fn standing(&self, ledger: &Ledger) -> Standing {
        let (progress, index) = (&self.progress, self.progress.phase());
        let phase = progress.plan.phases.get(index);
        let costs = progress.tracks.iter().map(|track| track.paper_cost(index));
        let unsettled = ledger.candidates().filter(|&config| !progress.is_through(config)).count();
        Standing {
            leader: self.leader(ledger).map(|(config, mean)| (config, cpu(mean))),
            tau: phase.map(|phase| phase.tau),
            epsilon: Some(progress.plan.epsilon),
            phase: phase.map(|_| index as u32 + 1),
            theta: phase.map(|phase| cpu(phase.theta)),
            stage: match progress.best {
                Some(_) => "proving",
                None if progress.tracks.iter().all(|track| track.estimates.is_empty()) => "ranking",
                None => "searching",
            },
            settled: progress.tracks.len() - unsettled,
            remaining: progress.best.and_then(|_| self.remaining(ledger)),
            paper_cost: Some(costs.fold(PaperCost::default(), |sum, cost| PaperCost {
                restart: sum.restart + cost.restart,
                resume: sum.resume + cost.resume,
            })),
            ..Standing::default()
        }
    }

    fn save(&mut self, records: &mut Records) {
        self.progress.save(records);
    }

    fn inspect(&self, ledger: &Ledger) -> Inspection {
        self.progress.inspect(ledger)
    }
}
