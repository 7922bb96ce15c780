//! Collects the warnings that belong in a job's result.

use super::summarise::Sources;
use super::summary::{State, Summary};
use super::timeouts;
use crate::job::{Pair, Strategy};
use crate::review::{Case, Review};
use crate::runs::log::REJECTION;
use crate::runs::outcomes::Outcomes;
use crate::search::Cause;
use crate::warning::{self, Warning};

/// At most this many disqualified configurations are named.
const MOST_NAMED: usize = 10;

/// On at most this many instances, the noise of single runs does not average out.
const FEW_INSTANCES: usize = 5;

pub(crate) fn disqualifications(case: Case<'_>, faults: &[(Pair, String)]) -> Vec<Warning> {
    let warning = |(pair, fault): &(Pair, String)| {
        let fault = match case.statements.objections.get(&pair.config) {
            Some(reason) if reason.starts_with(REJECTION) => format!(
                "{fault}: {reason}. If the checker was at fault, mend it and resume with --retry-failed"
            ),
            Some(reason) => format!("{fault}: {reason}"),
            None => fault.clone(),
        };
        Warning::Disqualified { config: case.job.describe(pair.config), fault }
    };
    faults.iter().map(warning).collect()
}

impl Sources<'_> {
    /// Those about the solver's set-up, which hold whoever wins.
    pub(super) fn setup_warnings(&self) -> Vec<Warning> {
        let mut warnings = warning::merged(self.stored_warnings);
        warnings.extend(self.case.statements.figures.warning());
        warnings
    }

    pub(super) fn warnings(&self, summary: &Summary, review: Review) -> Vec<Warning> {
        let (Case { job, ledger, .. }, standing) = (self.case, &self.standing);
        let mut all =
            [standing.warnings.clone(), self.about_runs(), self.setup_warnings()].concat();
        // A job that its budget has ended must not keep a disagreement to itself.
        if summary.cause != Some(Cause::Unconfirmed) {
            all.extend(review.objection.map(|reason| Warning::AnswersInDoubt { reason }));
        }
        all.extend(about_tests(summary));
        let mut margin = job.search.epsilon;
        if summary.proved || summary.is_finished() || summary.confirmation.is_some() {
            all.extend(review.warnings);
        }
        if summary.proved {
            margin = standing.epsilon.map_or(margin, |epsilon| margin.min(epsilon + standing.lead));
            if let (Some(best), Some(tau), Some(_)) = (&summary.best, standing.tau, self.halt) {
                all.extend(timeouts::warnings(job, ledger, best, tau));
            }
        }
        all.extend(self.repeats.warnings(job, if summary.proved { margin } else { f64::INFINITY }));
        let is_timed_once = summary.proved
            && !job.is_recorded
            && !job.limits.drift_interval.is_zero()
            && !all.iter().any(|warning| matches!(warning, Warning::Noise { .. }));
        if let Some(instances @ ..=FEW_INSTANCES) = summary.instances
            && is_timed_once
            && summary.configs > 1
            && summary.noise.is_none_or(|noise| noise > margin / 4.0)
        {
            all.push(Warning::SingleRuns { instances, noise: summary.noise });
        }
        all.extend(standing.has_seen_speed_change.then_some(Warning::SpeedChanged));
        all
    }

    fn about_runs(&self) -> Vec<Warning> {
        let Case { job, ledger, .. } = self.case;
        let Outcomes { disqualified, failures_by_kind, misreported, finished, .. } = self.outcomes;
        let (named, others) = disqualified.split_at(disqualified.len().min(MOST_NAMED));
        let mut all = disqualifications(self.case, named);
        all.extend(
            (!others.is_empty()).then_some(Warning::MoreDisqualified { count: others.len() }),
        );
        all.extend(
            job.inherited.warnings.iter().map(|text| Warning::ReusedRuns { text: text.clone() }),
        );
        if job.default_config.is_some_and(|default| ledger.is_disqualified(default)) {
            all.push(Warning::DefaultsDisqualified);
        }
        if !failures_by_kind.is_empty() {
            all.push(Warning::FailedRuns {
                counts: failures_by_kind.clone().into_iter().collect(),
            });
        }
        if *misreported > 0 {
            all.push(Warning::MisreportedTime { count: *misreported, finished: *finished });
        }
        all
    }
}

fn about_tests(summary: &Summary) -> impl Iterator<Item = Warning> {
    let speedup = summary.speedup.unwrap_or_default();
    let (total, untested) = (speedup.test_instances, speedup.untested);
    let (misses, failures) = (speedup.answer_misses, speedup.default_failures);
    let is_unfinished = untested > 0
        && summary.state == State::Certified
        && summary.settings.strategy != Strategy::Explore;
    // With a penalty, the defaults' failures are part of the ratio.
    let are_left_out = failures > 0 && summary.settings.penalty.is_none();
    let all = [
        is_unfinished.then_some(Warning::UnfinishedTest { done: total, total: total + untested }),
        (misses > 0).then_some(Warning::TestMisses { count: misses, total }),
        are_left_out.then_some(Warning::DefaultsFailedTests { count: failures, total }),
        speedup.interval.is_some_and(|[_, high]| high < 1.0).then_some(Warning::SlowerOnTests),
    ];
    all.into_iter().flatten()
}
