//! Orders the repeated runs that `evidence/` asks for, and logs what they show about failures.

use super::Scheduler;
use crate::evidence::health::{Check, Finding, Health, HeldFailure, NodeNews, Situation, Verdict};
use crate::exec::{Ending, ExecError, Order, Readiness, Report};
use crate::job::{Cpu, Pair, Strategy};
use crate::runs::ledger::highest_cap;
use crate::runs::log::{Entry, Failure, FailureKind, Outcome, Slice};
use crate::session::measurements::Measurements;
use crate::session::running::Span;
use crate::warning::Warning;

/// A check is stopped at twice its earlier time, and this much more.
const MARGIN: Cpu = Cpu::from_nanos(1_000_000_000);

impl Scheduler {
    /// From now on, failures on these nodes count only once the node is shown to work.
    pub(crate) fn watch(&mut self, nodes: Vec<String>) {
        (self.measured.repeats.health, self.began) = (Health::new(nodes.len()), self.now);
        self.node_names.set_present(nodes);
    }

    /// Takes a report that has come from `node`.
    pub(crate) fn tell_from(&mut self, node: usize, report: Report) {
        self.node_names.log(node, &mut self.pending);
        self.measured.repeats.health.note_report(node);
        if self.node_names.is_cluster() && self.search.is_running_pairs() {
            self.pair_nodes.insert(report.pair.instance, node);
        }
        match self.measured.repeats.health.take_check(report.process) {
            Some(check) => self.end_check(check, report),
            None => self.enter_report(node, report),
        }
        self.apply_verdicts();
    }

    /// Keeps a failed `slice` from the search until its node is shown to work. Its pair stays busy.
    pub(super) fn hold_failure(&mut self, node: usize, slice: Slice, mut failure: Failure) {
        failure.node = self.node_names.of(node).cloned();
        if self.measured.outcomes.finished == 0 {
            self.failures.extend_streak(&self.job, slice.pair, &failure);
        }
        // A repeat, such as a check that the last leg began, never counts against its configuration.
        if self.measured.repeats.health.is_watching() && slice.recheck {
            self.note_excuse(slice.pair, &failure);
            return self.record(Slice { outcome: Outcome::Excused, ..slice }, None);
        }
        if self.may_be_accident(&slice, &failure) {
            return self.record(Slice { outcome: Outcome::Excused, ..slice }, None);
        }
        // The keeper has measured the memory itself.
        if !self.measured.repeats.health.is_watching() || failure.kind == FailureKind::Memory {
            return self.count(slice, &failure);
        }
        self.measured.ledger.set_busy(slice.pair, true);
        self.running.reserve(slice.to - slice.from);
        let config = slice.pair.config;
        let has_run = self.measured.ledger.invested(config) > Cpu::ZERO;
        let is_first = has_run && self.measured.outcomes.failed_of(config) == 0;
        self.measured.repeats.health.hold(node, (slice, failure), is_first, self.running.latest());
    }

    /// Whether a failure counts only if it recurs. That is so on a machine where runs fail at random.
    /// Explore takes it to be so where it cannot check the machine, for settings that mostly work.
    fn may_be_accident(&self, slice: &Slice, failure: &Failure) -> bool {
        let (Measurements { ledger, outcomes, repeats, .. }, config) =
            (&self.measured, slice.pair.config);
        let is_unchecked = !repeats.health.is_watching()
            && self.job.search.strategy == Strategy::Explore
            && !self.job.is_recorded;
        let is_likely = repeats.accidents.happen_to_others(config)
            || is_unchecked && ledger.invested(config) > Cpu::ZERO;
        if !is_likely || slice.recheck || failure.kind != FailureKind::Crash {
            return false;
        }
        let runs =
            (ledger.instances_of(config).count() + ledger.search_copies_of(config).count()) as u64;
        outcomes.failed_of(config) <= runs / 20
            && repeats.accidents.may_be_one(slice.pair, runs, self.measured.tally.slices)
    }

    fn count(&mut self, slice: Slice, failure: &Failure) {
        let outcome = self.fail(slice.pair, failure);
        self.record(Slice { outcome, ..slice }, None);
    }

    fn apply_verdicts(&mut self) {
        while let Some((suspect, verdict)) = self.measured.repeats.health.next_verdict() {
            match verdict {
                Verdict::Excused if suspect.is_counted => self.retry_unproven(),
                _ if suspect.is_counted => self.confirm_unproven(),
                _ => self.settle(suspect, verdict),
            }
        }
        for news in self.measured.repeats.health.take_news() {
            self.announce(news);
        }
    }

    fn settle(&mut self, HeldFailure { node, slice, failure, .. }: HeldFailure, verdict: Verdict) {
        self.measured.ledger.set_busy(slice.pair, false);
        self.running.unreserve(slice.to - slice.from);
        self.node_names.log(node, &mut self.pending);
        let slice = Slice { at_millis: self.now.as_millis() as u64, ..slice };
        if verdict == Verdict::Excused && self.failures.may_excuse(slice.pair) {
            self.failures.end_streak();
            self.note_excuse(slice.pair, &failure);
            return self.record(Slice { outcome: Outcome::Excused, ..slice }, None);
        }
        if verdict == Verdict::Unproven {
            self.set_unproven(true);
        }
        self.count(slice, &failure);
    }

    /// A rejected answer that does not count must at least be known of.
    fn note_excuse(&mut self, pair: Pair, failure: &Failure) {
        let is_noted = self
            .stored_warnings
            .iter()
            .any(|warning| matches!(warning, Warning::RejectionExcused { .. }));
        if failure.kind == FailureKind::WrongAnswer && !is_noted {
            let file = self.job.instance(pair.instance).path.display();
            let run = format!("{} on {file}", self.job.describe(pair.config));
            self.warn(Warning::RejectionExcused { run });
        }
    }

    /// What a running job is waiting for.
    pub(super) fn outage_warnings(&self) -> impl Iterator<Item = Warning> {
        self.measured.repeats.health.outages().map(|(node, failure)| {
            let node = self.node_names.of(node).cloned().unwrap_or_default();
            Warning::WaitingForNode { node, reason: failure.reason.clone() }
        })
    }

    fn announce(&mut self, news: NodeNews) {
        let name = |node| self.node_names.of(node).cloned().unwrap_or_default();
        match news {
            NodeNews::Broken(node, failure) => {
                let (node, wait) = (name(node), Cpu::from(self.job.limits.outage_wait()));
                self.warn(Warning::NodeBroken {
                    node: node.clone(),
                    failure: failure.to_string(),
                    wait,
                });
                if self.node_names.is_cluster() {
                    self.warn(Warning::NodeSetAside { node });
                }
            }
            NodeNews::Mended(node) => self.warn(Warning::NodeMended { node: name(node) }),
        }
    }

    /// The check that `node` needs now, and the node that is to run it. With `is_starved` the
    /// search has no run for the free workers.
    pub(crate) fn next_check(
        &mut self,
        node: usize,
        nodes: &[Readiness],
        is_starved: bool,
    ) -> Option<(usize, Order)> {
        let grant = if self.is_in_time() { self.grant(1) } else { None };
        let situation = Situation {
            nodes,
            has_suspended: self.pool.len() > 0,
            tally: self.measured.tally,
            now: self.now,
            age: self.now - self.began,
            is_starved,
            is_idle: self.running.len() == 0,
            grant,
        };
        let check = self.measured.repeats.next_check(node, &situation);
        self.apply_verdicts();
        let check = check?;
        let order = self.order_repeat(check.pair, self.cap_of(&check).min(grant?));
        self.measured.repeats.health.begin_check(node, order.process, check);
        Some((check.node, order))
    }

    /// A finished run to time again, if one is due and no other is under way.
    pub(super) fn next_timing(&mut self, grant: Cpu) -> Option<Order> {
        // Nothing may come between the two runs of a pair.
        if self.running.timing.is_some() || self.search.is_running_pairs() {
            return None;
        }
        let (limits, measured) = (&self.job.limits, &self.measured);
        let (pair, cap) = measured.repeats.next_timing(&self.job, self.now, measured.tally)?;
        let cap = cap.max(measured.least_cap(&self.job)).min(highest_cap(limits)).min(grant);
        let order = self.order_repeat(pair, cap);
        self.running.timing = Some(order.process);
        Some(order)
    }

    fn order_repeat(&mut self, pair: Pair, cap: Cpu) -> Order {
        let process = self.running.new_process();
        self.running.insert(process, Span { from: Cpu::ZERO, cap, last: true });
        Order { process, pair, resume_from: None, cap, ends_at_cap: true }
    }

    fn cap_of(&self, check: &Check) -> Cpu {
        (check.time + check.time + MARGIN).min(highest_cap(&self.job.limits))
    }

    fn end_check(&mut self, (node, check): (usize, Check), report: Report) {
        let Report { process, pair, cpu, ending } = report;
        self.running.remove(process);
        let finding = match self.with_figures_checked(ending) {
            Ending::Finished { .. } | Ending::Unsolved { .. } => Finding::Finished(cpu),
            Ending::Suspended { .. } if cpu >= self.cap_of(&check) => Finding::Outlasted,
            Ending::Failed(mut failure) => {
                failure.node = self.node_names.of(check.node).cloned();
                self.note_excuse(pair, &failure);
                Finding::Failed(failure)
            }
            Ending::Killed => Finding::Killed,
            Ending::Suspended { .. } | Ending::Evicted | Ending::Lost | Ending::Built => {
                Finding::Nothing
            }
        };
        let slice = self.slice(process, pair, Cpu::ZERO, cpu);
        let slice = Slice { outcome: Outcome::Check, recheck: true, ..slice };
        self.measured.enter(&self.job, &slice);
        self.pending.log(Entry::Slice(slice));
        if self.tries_without_suspended(&check, &finding) {
            return;
        }
        let times = [self.now, self.job.limits.outage_wait()];
        self.measured.repeats.health.end_check(
            (node, check),
            finding,
            [process, self.running.latest()],
            times,
        );
    }

    /// No solver could be started on the only node. False unless one has finished before, so that
    /// this may pass.
    pub(crate) fn wait_out(&mut self, error: &ExecError) -> bool {
        let may_pass =
            self.measured.repeats.health.is_watching() && self.measured.outcomes.finished > 0;
        if may_pass {
            let failure = Failure::new(FailureKind::Crash, error.to_string());
            self.measured.repeats.health.note_outage(
                0,
                (None, failure),
                self.now,
                self.job.limits.outage_wait(),
            );
            self.apply_verdicts();
        }
        may_pass
    }

    /// How many failures have yet to be settled.
    pub(crate) fn unsettled_failures(&self) -> usize {
        self.measured.repeats.health.unsettled_failures(self.measured.outcomes.finished > 0)
    }

    /// Settles the held failures without a check, as the leg is ending. False if there were none.
    pub(crate) fn settle_failures_unchecked(&mut self) -> bool {
        let had_any = self.unsettled_failures() > 0;
        self.measured.repeats.health.give_up();
        self.apply_verdicts();
        had_any
    }

    pub(crate) fn are_nodes_calm(&self) -> bool {
        self.measured.repeats.health.is_calm()
    }

    pub(crate) fn is_set_aside(&self, node: usize) -> bool {
        self.measured.repeats.health.is_set_aside(node)
    }

    /// A failed control, if the job has no node left and has waited long enough.
    pub(crate) fn breakdown(&self, nodes: &[Readiness]) -> Option<Failure> {
        self.measured.repeats.health.breakdown(nodes).cloned()
    }
}
