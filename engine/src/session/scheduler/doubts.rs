//! The scheduler's part in checking the nodes: it orders the checks, and logs the verdicts.

use super::Scheduler;
use crate::exec::{Ending, ExecError, Order, Readiness, Report};
use crate::job::{Cpu, Pair};
use crate::runs::ledger::highest_cap;
use crate::runs::log::{Entry, Failure, FailureKind, Outcome, Slice};
use crate::session::health::{Check, Finding, Health, News, Situation, Suspect, Verdict};
use crate::session::running::Span;
use crate::warning::Notice;

/// A check is stopped at twice its earlier time, and this much more.
const MARGIN: Cpu = Cpu::from_nanos(1_000_000_000);

impl Scheduler {
    /// From now on, failures on these nodes count only once the node is shown to work.
    pub(crate) fn watch(&mut self, nodes: Vec<String>) {
        (self.health, self.began) = (Health::new(nodes.len()), self.now);
        self.node_names.set_present(nodes);
    }

    /// Takes a report that has come from `node`.
    pub(crate) fn tell_from(&mut self, node: usize, report: Report) {
        self.node_names.log(node, &mut self.pending);
        self.health.note_report(node);
        match self.health.take_check(report.process) {
            Some(check) => self.end_check(check, report),
            None => self.enter_report(node, report),
        }
        self.apply_verdicts();
    }

    /// Holds back a failed `slice`, whose pair stays busy.
    pub(super) fn doubt(&mut self, node: usize, slice: Slice, mut failure: Failure) {
        failure.node = self.node_names.of(node).cloned();
        if self.measured.finished() == 0 {
            self.failures.extend_streak(&self.job, slice.pair, &failure);
        }
        // Such as a control that the last leg began.
        if self.health.is_watching() && slice.recheck {
            self.note_excuse(slice.pair, &failure);
            return self.record(Slice { outcome: Outcome::Excused, ..slice }, None);
        }
        // The keeper has measured the memory itself.
        if !self.health.is_watching() || failure.kind == FailureKind::Memory {
            return self.count(slice, &failure);
        }
        self.measured.set_busy(slice.pair, true);
        self.running.reserve(slice.to - slice.from);
        let config = slice.pair.config;
        let has_run = self.measured.ledger().invested(config) > Cpu::ZERO;
        let is_first = has_run && self.measured.failed_of(config) == 0;
        self.health.hold(node, (slice, failure), is_first, self.running.latest());
    }

    fn count(&mut self, slice: Slice, failure: &Failure) {
        let outcome = self.fail(slice.pair, failure);
        self.record(Slice { outcome, ..slice }, None);
    }

    fn apply_verdicts(&mut self) {
        while let Some((suspect, verdict)) = self.health.next_verdict() {
            match verdict {
                Verdict::Excused if suspect.is_counted => self.retry_unproven(),
                _ if suspect.is_counted => self.confirm_unproven(),
                _ => self.settle(suspect, verdict),
            }
        }
        for news in self.health.take_news() {
            self.announce(news);
        }
    }

    fn settle(&mut self, Suspect { node, slice, failure, .. }: Suspect, verdict: Verdict) {
        self.measured.set_busy(slice.pair, false);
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
        let is_noted = self.notices.iter().any(|it| matches!(it, Notice::RejectionExcused(_)));
        if failure.kind == FailureKind::WrongAnswer && !is_noted {
            let file = self.job.instance(pair.instance).path.display();
            let run = format!("{} on {file}", self.job.describe(pair.config));
            self.take_notice(vec![Notice::RejectionExcused(run)]);
        }
    }

    /// What a running job is waiting for.
    pub(super) fn outage_warnings(&self) -> impl Iterator<Item = String> {
        self.health.outages().map(|(node, failure)| {
            let name = self.node_names.of(node).cloned().unwrap_or_default();
            format!(
                "waiting for {name}, where a run that has finished before now fails: {}",
                failure.reason
            )
        })
    }

    fn announce(&mut self, news: News) {
        let name = |node| self.node_names.of(node).cloned().unwrap_or_default();
        match news {
            News::Broken(node, failure) => {
                let (name, wait) = (name(node), Cpu::from(self.job.limits.outage_wait()));
                self.pending.warn(format!(
                    "{name} seems broken, as a run that has finished before now fails there. No \
                     failure counts until that run works again, which is waited for up to {wait} \
                     if no other node works: {failure}"
                ));
                if self.node_names.is_cluster() {
                    self.take_notice(vec![Notice::NodeSetAside(name)]);
                }
            }
            News::Mended(node) => self.pending.warn(format!("{} works again", name(node))),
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
        let grant = self.grant(1).filter(|_| self.is_in_time());
        let situation = Situation {
            nodes,
            controls: self.measured.controls(),
            tally: self.measured.tally(),
            now: self.now,
            age: self.now - self.began,
            is_starved,
            is_idle: self.running.len() == 0,
            grant,
        };
        let check = self.health.due(node, &situation);
        self.apply_verdicts();
        let (check, process) = (check?, self.running.new_process());
        let cap = self.cap_of(&check).min(grant?);
        self.running.insert(process, Span { from: Cpu::ZERO, cap, last: true });
        self.health.begin_check(node, process, check);
        Some((check.node, Order { process, pair: check.pair, resume_from: None, cap }))
    }

    fn cap_of(&self, check: &Check) -> Cpu {
        (check.time + check.time + MARGIN).min(highest_cap(&self.job.limits))
    }

    fn end_check(&mut self, (node, check): (usize, Check), report: Report) {
        let Report { process, pair, cpu, ending } = report;
        self.running.remove(process);
        let finding = match self.without_penalty(ending) {
            Ending::Finished { .. } => Finding::Finished(cpu),
            Ending::Suspended { .. } if cpu >= self.cap_of(&check) => Finding::Outlasted,
            Ending::Failed(mut failure) => {
                failure.node = self.node_names.of(check.node).cloned();
                self.note_excuse(pair, &failure);
                Finding::Failed(failure)
            }
            Ending::Killed => Finding::Killed,
            Ending::Suspended { .. } | Ending::Evicted | Ending::Lost => Finding::Nothing,
        };
        let slice = self.slice(process, pair, Cpu::ZERO, cpu);
        let slice = Slice { outcome: Outcome::Check, recheck: true, ..slice };
        self.measured.enter(&self.job, &slice);
        self.pending.log(Entry::Slice(slice));
        let times = [self.now, self.job.limits.outage_wait()];
        self.health.end_check((node, check), finding, [process, self.running.latest()], times);
    }

    /// No solver could be started on the only node. False unless one has finished before, so that
    /// this may pass.
    pub(crate) fn wait_out(&mut self, error: &ExecError) -> bool {
        let may_pass = self.health.is_watching() && self.measured.finished() > 0;
        if may_pass {
            let failure = Failure::new(FailureKind::Crash, error.to_string());
            self.health.note_outage(0, (None, failure), self.now, self.job.limits.outage_wait());
            self.apply_verdicts();
        }
        may_pass
    }

    /// How many failures have yet to be settled.
    pub(crate) fn doubts(&self) -> usize {
        self.health.doubts(self.measured.finished() > 0)
    }

    /// Settles them unchecked, as the leg is ending. False if there were none.
    pub(crate) fn give_up_doubts(&mut self) -> bool {
        let had_doubts = self.doubts() > 0;
        self.health.give_up();
        self.apply_verdicts();
        had_doubts
    }

    pub(crate) fn are_nodes_calm(&self) -> bool {
        self.health.is_calm()
    }

    pub(crate) fn is_set_aside(&self, node: usize) -> bool {
        self.health.is_set_aside(node)
    }

    /// A failed control, if the job has no node left and has waited long enough.
    pub(crate) fn breakdown(&self, nodes: &[Readiness]) -> Option<Failure> {
        self.health.breakdown(nodes).cloned()
    }
}
