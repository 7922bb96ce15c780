//! Puts together a job's summary.

use super::confirmation::Confirmation;
use super::speedup::Speedup;
use super::summary::{BestGuess, CpuAccount, ScoreParts, Shorter, State, Summary};
use super::{advice, best};
use crate::comparison::Comparison;
use crate::evidence::Repeats;
use crate::job::{ConfigId, Cpu, Strategy};
use crate::review::{Case, Review};
use crate::runs::log::Tally;
use crate::runs::outcomes::Outcomes;
use crate::runs::score::Objective;
use crate::search::{Cause, Conclusion, Standing};
use crate::warning::Warning;
use std::time::Duration;

/// Why a leg ends.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Halt {
    Concluded(Conclusion),
    /// A larger budget lets the job go on, so the suspended solvers are kept.
    OutOfBudget(Cause, String),
    Interrupted,
}

/// All that a summary is made from.
pub(crate) struct Sources<'a> {
    pub case: Case<'a>,
    pub outcomes: &'a Outcomes,
    pub repeats: &'a Repeats,
    pub standing: Standing,
    /// `None` while the job is running.
    pub halt: Option<&'a Halt>,
    pub stored_warnings: &'a [Warning],
    pub tally: Tally,
    pub workers: usize,
    pub suspended: usize,
    pub suspended_memory: u64,
    pub wall: Duration,
    pub is_hosted: bool,
}

impl Sources<'_> {
    pub(crate) fn summarise(&self) -> Summary {
        let (Case { job, ledger, .. }, standing) = (self.case, &self.standing);
        let (state, cause, reason) = match self.halt {
            None => (State::Running, None, None),
            Some(Halt::Interrupted) => (State::Interrupted, None, None),
            Some(
                Halt::Concluded(Conclusion::Uncertified(cause, reason))
                | Halt::OutOfBudget(cause, reason),
            ) => (State::Uncertified, Some(*cause), Some(reason)),
            Some(Halt::Concluded(Conclusion::Finished)) => {
                (State::Uncertified, Some(Cause::NoProofWanted), None)
            }
            // The review has made every other conclusion an uncertified one.
            Some(Halt::Concluded(_)) => (State::Certified, None, None),
        };
        let (is_certified, has_ended) = (state == State::Certified, self.halt.is_some());
        let has_concluded = matches!(self.halt, Some(Halt::Concluded(_)));
        let offered = standing.leader.filter(|&(_, mean)| is_certified || self.is_real(mean));
        let defaults = match offered {
            Some((leader, _)) if !is_certified && !standing.is_chosen => {
                self.faster_defaults(leader)
            }
            _ => None,
        };
        let leader = defaults.or(offered);
        let is_finished = cause == Some(Cause::NoProofWanted);
        let proved = is_certified || standing.proved && defaults.is_none() && !is_finished;
        let review = match leader {
            Some((config, _)) if has_ended || proved && self.case.can_be_objected_to() => {
                Review::of(self.case, config, standing.tau.unwrap_or_default())
            }
            _ => Review::default(),
        };
        let proved = is_certified || proved && review.allows_certificate();
        let default = job.default_config.filter(|&default| !ledger.is_disqualified(default));
        let on_training = |config| {
            Some(Comparison::on_training(
                Objective::of(job),
                ledger,
                [config, default?],
                standing.tau,
            ))
        };
        let training = leader.and_then(|(leader, _)| on_training(leader));
        let pairs = if defaults.is_none() { standing.pairs.as_ref() } else { None };
        let confirmation = pairs.map(|pairs| {
            Confirmation::new(job, ledger, pairs, has_ended || standing.stage != "testing")
        });
        let is_default = leader.map(|(leader, _)| leader) == default;
        let speedup = training.as_ref().map(|training| {
            Speedup::new(job, is_default, training, pairs.zip(confirmation.as_ref()))
        });
        let best_guess = standing.best_guess.as_ref().map(|(config, pairs)| BestGuess {
            config: *config,
            changes: job.changed_arguments(*config),
            estimate: on_training(*config).and_then(|training| training.speedup),
            confirmation: pairs
                .as_ref()
                .map(|pairs| Confirmation::new(job, ledger, pairs, has_ended)),
        });
        // A leader whose own runs have undone its gain is not worth naming, unless pairs were spent on it.
        let best_guess = best_guess.filter(|guess| {
            guess.confirmation.is_some() || guess.estimate.is_none_or(|speedup| speedup > 1.0)
        });
        let shorter = standing.shorter.iter().filter_map(|&(config, slowdown)| {
            Some(Shorter {
                changes: job.changed_arguments(config),
                speedup: confirmation.as_ref()?.speedup? / slowdown,
            })
        });
        let shorter = shorter.filter(|shorter| shorter.speedup > 1.0).collect();
        let training_score =
            job.search.penalty.and(leader.zip(default)).map(|((leader, _), default)| {
                let unpenalised = Objective::of_time(job);
                let times =
                    Comparison::on_training(unpenalised, ledger, [leader, default], standing.tau);
                ScoreParts {
                    time_ratio: times.speedup,
                    misses: [times.candidate, times.baseline]
                        .map(|side| side.timeouts + side.failures),
                }
            });
        let subject = standing.fastest.or(standing.leader.map(|(config, _)| config));
        let (explanation, advice) = match subject {
            Some(config) if cause == Some(Cause::OutOfReach) => {
                let (words, advice) = advice::for_missed_delta(job, ledger, config, standing);
                (words, Some(advice))
            }
            _ => (self.budget_advice(cause), None),
        };
        let is_listed =
            |config: &ConfigId| standing.list.as_ref().is_none_or(|list| list.contains(config));
        let mut summary = Summary {
            state,
            // A failed run may follow the reason, on lines of its own.
            reason: reason.map(|reason| {
                let (first_line, rest) = reason.split_at(reason.find('\n').unwrap_or(reason.len()));
                format!("{first_line}{explanation}{rest}")
            }),
            cause,
            paused: false,
            settings: job.search.clone(),
            gamma: job.gamma,
            configs: standing.list.as_ref().map_or(job.configs.len(), Vec::len),
            instances: job.instance_count(),
            best: leader.map(|leader| {
                best::describe(job, ledger, self.outcomes, leader, standing, has_ended)
            }),
            tau: standing.tau,
            epsilon: if defaults.is_some() && standing.proved { None } else { standing.epsilon },
            proved,
            phase: standing.phase,
            theta: standing.theta,
            stage: if has_concluded { "done" } else { standing.stage }.to_owned(),
            settled: standing.settled,
            slices: self.tally.slices,
            suspended: self.suspended as u64,
            suspended_memory: self.suspended_memory,
            workers: self.workers,
            cpu: CpuAccount { reused: job.inherited.cpu, ..self.tally.into() },
            paper_cost: standing.paper_cost,
            wall: self.wall,
            remaining: if has_concluded { None } else { self.time_left() },
            failed_runs: self.outcomes.failed(),
            disqualified: self
                .outcomes
                .disqualified
                .iter()
                .map(|(pair, _)| pair.config)
                .filter(is_listed)
                .collect(),
            drift: self.repeats.drift(),
            warnings: Vec::new(),
            default_config: job.default_config,
            speedup,
            explored: standing.list.is_some().then_some(job.added.len()),
            own_budget: standing.own_budget,
            setup_warnings: self.setup_warnings().iter().map(Warning::to_string).collect(),
            delta: if proved { standing.delta } else { None },
            advice,
            training_speedup_is_lower_bound: training
                .is_some_and(|training| training.is_lower_bound),
            noise: self.repeats.noise().or(standing.noise),
            confirmation,
            best_guess,
            shorter,
            training_score,
            ranks_by_gap: job.ranks_by_gap,
            is_hosted: self.is_hosted,
            warning_values: Vec::new(),
        };
        summary.warn(self.warnings(&summary, review));
        summary
    }

    /// Before a proof, a mean above all the time spent is made only of the caps of failed runs.
    fn is_real(&self, mean: Cpu) -> bool {
        let job = self.case.job;
        let is_possible =
            mean <= self.tally.spent + job.inherited.cpu || job.search.penalty.is_some();
        self.standing.proved || self.outcomes.finished > 0 && is_possible
    }

    /// A running job ends with its budget at the latest.
    fn time_left(&self) -> Option<Duration> {
        let (limits, needed) = (&self.case.job.limits, self.standing.remaining?);
        let time = |cpu: Cpu| Duration::from(cpu) / self.workers.max(1) as u32;
        let cpu_left = limits.cpu_budget.map(|budget| time(budget - self.tally.spent));
        let wall_left = limits.wall_budget.map(|budget| budget.saturating_sub(self.wall));
        match self.halt {
            None => [Some(time(needed)), cpu_left, wall_left].into_iter().flatten().min(),
            Some(_) => Some(time(needed)),
        }
    }

    /// The defaults with their mean, if the runs that they share with `leader` show them faster.
    fn faster_defaults(&self, leader: ConfigId) -> Option<(ConfigId, Cpu)> {
        let (Case { job, ledger, .. }, tau) = (self.case, self.standing.tau);
        let default =
            job.default_config.filter(|&id| id != leader && !ledger.is_disqualified(id))?;
        let shared = Comparison::on_training(Objective::of(job), ledger, [leader, default], tau);
        let is_faster =
            shared.speedup? < 1.0 && shared.baseline.failures <= shared.candidate.failures;
        let all = ledger.instances_of(default);
        let own = Comparison::new(
            Objective::of(job),
            ledger,
            [default; 2],
            all,
            tau.unwrap_or(shared.cap),
        );
        is_faster.then(|| (default, Cpu::from_secs(own.baseline.mean.0)))
    }

    /// A sentence on how much more an exploring job needs than the budget that it has used up.
    fn budget_advice(&self, cause: Option<Cause>) -> String {
        let (spent, wall) = (self.tally.spent.secs(), self.wall.as_secs_f64());
        let (needed, flag, used) = match (cause, self.standing.remaining) {
            _ if self.case.job.search.strategy != Strategy::Explore => return String::new(),
            (Some(Cause::CpuBudget), Some(cpu)) => (cpu.secs(), "cpu", spent),
            (Some(Cause::WallBudget), Some(cpu)) => {
                (cpu.secs() / (spent / wall).clamp(1e-3, self.workers as f64), "wall", wall)
            }
            _ => return String::new(),
        };
        // The guess may be well off, and what a proof does not need is left unspent.
        let advised = (used + 2.0 * needed).max(1.05 * used).ceil();
        let needed = Cpu::from_secs(needed);
        format!(". The proof needs about {needed} more; --{flag}-budget {advised}s should do")
    }
}
