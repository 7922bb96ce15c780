//! The runs that check a node: when one is due, and what follows from it.

use super::failure_history::{RepeatReason, Signature};
use super::node::{Check, Outage, Stage};
use super::{Controls, Health, HeldFailure, MOST_HELD, NodeNews, Verdict};
use crate::evidence::allowance::Allowances;
use crate::exec::Readiness;
use crate::job::{ConfigId, Cpu};
use crate::runs::log::{Failure, ProcessId, Tally};
use std::mem;
use std::time::Duration;

/// A control is due when a node holds this many more failures than twice its longest batch.
const FIRST_BATCH: usize = 4;
const MOST_LOST_CHECKS: u32 = 3;
/// A job in which nothing has finished waits this long for nodes that have yet to join.
const JOINING: Duration = Duration::from_secs(10);

/// What came of a check.
pub(crate) enum Finding {
    Finished(Cpu),
    /// It was stopped after more than its earlier time.
    Outlasted,
    Failed(Box<Failure>),
    /// It was killed from outside.
    Killed,
    Nothing,
}

/// What the choice of a check depends on.
pub(crate) struct Situation<'a> {
    pub nodes: &'a [Readiness],
    /// Suspended solvers may hold something that new ones need, and may soon be gone.
    pub has_suspended: bool,
    pub tally: Tally,
    pub now: Duration,
    /// How long this leg has run.
    pub age: Duration,
    /// The search has no run for the workers that are free.
    pub is_starved: bool,
    /// Nothing is running.
    pub is_idle: bool,
    /// The CPU time that a check may use, unless a budget has ended.
    pub grant: Option<Cpu>,
}

impl Health {
    /// The check that `node` needs now. It may settle failures instead.
    pub(in crate::evidence) fn due(
        &mut self,
        node: usize,
        at: &Situation<'_>,
        controls: &Controls,
        allowances: &mut Allowances,
    ) -> Option<Check> {
        let control = self.nodes[node].own_control.or(controls.get(self.turn));
        let is_stuck = at.is_starved && at.is_idle;
        let Some((pair, time)) = control else {
            self.do_without_control(node, is_stuck, at);
            return None;
        };
        let state = &mut self.nodes[node];
        state.gives_way = false;
        if state.check.is_some() {
            return None;
        }
        if at.grant.is_none() && is_stuck {
            self.due_repeat(node, at, allowances);
        }
        let state = &mut self.nodes[node];
        let is_gone = matches!(at.nodes[node], Readiness::Starting | Readiness::Down);
        if is_gone || state.lost_checks >= MOST_LOST_CHECKS || is_stuck && at.grant.is_none() {
            state.lost_checks = 0;
            self.give_up_on(node);
        }
        if at.nodes[node] != Readiness::Free || at.grant.is_none() {
            return None;
        }
        let control = Check { node, pair, time, repeats: None };
        if let Some(outage) = &self.nodes[node].outage {
            return (at.now >= outage.next_try).then_some(control);
        }
        self.due_repeat(node, at, allowances).or_else(|| {
            let state = &self.nodes[node];
            let (waiting, usual) = (state.waiting(), 2 * state.longest_batch + FIRST_BATCH);
            let is_needed = waiting >= usual || state.held.len() >= MOST_HELD || is_stuck;
            // A disqualification should not wait long for a power cut to lose it.
            let is_urgent = |held: &HeldFailure| {
                let is_new = held.repeat_reason == Some(RepeatReason::NewKind)
                    || matches!(held.stage, Stage::Recurred { .. });
                held.is_wrong_answer() || at.has_suspended && is_new
            };
            let urgency = state.held.iter().any(is_urgent).then_some(RepeatReason::NewKind);
            let is_wanted = at.is_starved || urgency.is_some();
            let is_due = waiting > 0
                && (is_needed
                    || is_wanted && self.history.afford(urgency, time, at.tally, allowances));
            (is_due || state.own_control.is_some()).then_some(control)
        })
    }

    /// Picks a held failure to repeat, which settles all that are like it. Failures that the job
    /// cannot afford to repeat count against their configurations.
    fn due_repeat(
        &mut self,
        node: usize,
        at: &Situation<'_>,
        allowances: &mut Allowances,
    ) -> Option<Check> {
        loop {
            let due = self.nodes[node].held.iter().filter(|held| held.stage == Stage::ToRepeat);
            let best = due.max_by_key(|held| {
                (held.repeat_reason, held.is_first, std::cmp::Reverse(held.slice.to))
            })?;
            let (pair, time, signature) = (best.slice.pair, best.slice.to, best.signature);
            let fits = at.grant >= Some(time + time) || best.is_counted;
            if fits && self.history.afford(best.repeat_reason, time, at.tally, allowances) {
                let is_fit = |&other: &usize| {
                    matches!(at.nodes[other], Readiness::Free | Readiness::Busy)
                        && self.nodes[other].outage.is_none()
                };
                let node = (node + 1..self.nodes.len()).chain(0..node).find(is_fit).unwrap_or(node);
                return Some(Check { node, pair, time, repeats: Some(signature) });
            }
            self.history.note_real(signature);
            let batch = self.take_like(node, signature);
            self.count(node, batch);
        }
    }

    fn take_like(&mut self, node: usize, signature: Signature) -> Vec<HeldFailure> {
        let is_like =
            |held: &mut HeldFailure| held.stage == Stage::ToRepeat && held.signature == signature;
        self.nodes[node].held.extract_if(.., is_like).collect()
    }

    /// Before any run has finished, failures count once the job cannot go on otherwise.
    fn do_without_control(&mut self, node: usize, is_stuck: bool, at: &Situation<'_>) {
        let untried = at.nodes.iter().zip(&self.nodes).filter(|(_, node)| !node.has_reported);
        let untried = Vec::from_iter(untried.map(|(readiness, _)| *readiness));
        let is_another_ready =
            untried.iter().any(|readiness| matches!(readiness, Readiness::Free | Readiness::Busy));
        self.nodes[node].gives_way &= is_another_ready;
        if !is_stuck || self.nodes[node].held.iter().all(|held| held.is_counted) {
            return;
        }
        if is_another_ready && at.grant.is_some() {
            self.nodes[node].gives_way = true;
            self.give_up_on(node);
        } else if !untried.contains(&Readiness::Starting) || at.age >= JOINING {
            self.count_unproven(node);
        }
    }

    pub(crate) fn begin_check(&mut self, node: usize, process: ProcessId, check: Check) {
        self.nodes[node].check = Some((process, check));
    }

    /// The node that `process` checks, and how.
    pub(crate) fn take_check(&mut self, process: ProcessId) -> Option<(usize, Check)> {
        self.nodes.iter_mut().enumerate().find_map(|(index, node)| {
            Some((index, node.check.take_if(|(own, _)| *own == process)?.1))
        })
    }

    /// `latest` is the newest process, and `patience` how long an outage is waited for.
    pub(crate) fn end_check(
        &mut self,
        (node, check): (usize, Check),
        finding: Finding,
        [process, latest]: [ProcessId; 2],
        [now, patience]: [Duration; 2],
    ) {
        let lost_checks = mem::take(&mut self.nodes[node].lost_checks);
        match (check.repeats, finding) {
            (None, Finding::Finished(_) | Finding::Outlasted) => {
                self.end_outage(node, latest);
                self.note_success(node, process);
            }
            (None, Finding::Failed(failure)) => {
                self.note_outage(node, (Some(check.pair.config), *failure), now, patience)
            }
            (None, Finding::Killed) if lost_checks + 1 >= MOST_LOST_CHECKS => {
                self.note_outage(
                    node,
                    (Some(check.pair.config), Failure::killed(MOST_LOST_CHECKS)),
                    now,
                    patience,
                );
            }
            (Some(signature), Finding::Failed(_) | Finding::Killed) => {
                self.history.note_real(signature);
                let stage = Stage::Recurred { after: latest };
                let again = self.take_like(node, signature).into_iter();
                let held = &mut self.nodes[node].held;
                held.extend(again.map(|suspect| HeldFailure { stage, ..suspect }));
                let like = held.iter_mut().filter(|held| held.signature == signature);
                like.for_each(|suspect| suspect.repeat_reason = None);
            }
            (Some(signature), finding @ (Finding::Finished(_) | Finding::Outlasted)) => {
                self.history.note_vanished(check.pair.config);
                let like = self.nodes[node].held.extract_if(.., |held| held.signature == signature);
                self.verdicts.extend(like.map(|suspect| (suspect, Verdict::Excused)));
                if let Finding::Finished(time) = finding
                    && check.node != node
                {
                    self.nodes[node].own_control = Some((check.pair, time));
                }
            }
            (_, Finding::Killed | Finding::Nothing) => {
                self.nodes[node].lost_checks = lost_checks + 1
            }
        }
    }

    /// A run that has finished before has failed on `node`, or no solver can be started there.
    pub(crate) fn note_outage(
        &mut self,
        node: usize,
        (config, failure): (Option<ConfigId>, Failure),
        now: Duration,
        patience: Duration,
    ) {
        self.turn += 1;
        self.history.note_outage(Signature::of(&failure));
        let state = &mut self.nodes[node];
        let outage = Outage::after(state.outage.take(), (config, failure), now, patience);
        // One failed control may be a solver that fails at random.
        if outage.tries == 2 {
            self.news.push(NodeNews::Broken(node, Box::new(outage.failure.clone())));
        }
        state.outage = Some(outage);
        let mut held = mem::take(&mut state.held);
        let is_excused = |held: &mut HeldFailure| {
            !held.is_wrong_answer() || state.is_surely_broken(held.slice.pair.config)
        };
        let excused = Vec::from_iter(held.extract_if(.., is_excused)).into_iter();
        state.held = held;
        self.verdicts.extend(excused.map(|suspect| (suspect, Verdict::Excused)));
    }

    /// Puts off the next control of every broken node until `time`. False, and nothing is put off,
    /// if a node that has had runs is working.
    pub(crate) fn postpone_if_all_are_broken(&mut self, time: Duration) -> bool {
        let are_broken = self.nodes.iter().all(|node| node.outage.is_some() || !node.has_reported);
        let outages = self.nodes.iter_mut().filter_map(|node| node.outage.as_mut());
        outages.filter(|_| are_broken).for_each(|outage| outage.next_try = time);
        are_broken
    }

    fn end_outage(&mut self, node: usize, latest: ProcessId) {
        let state = &mut self.nodes[node];
        state.own_control = None;
        if let Some(outage) = state.outage.take() {
            state.mended_after = Some(latest);
            self.news.extend((outage.tries >= 2).then_some(NodeNews::Mended(node)));
        }
    }

    /// A failed control, if every node is gone or has been broken for too long.
    pub(crate) fn breakdown(&self, nodes: &[Readiness]) -> Option<&Failure> {
        let overdue =
            |node: usize| self.nodes[node].outage.as_ref().filter(|outage| outage.is_overdue);
        let mut all = 0..nodes.len();
        let is_over =
            all.clone().all(|node| nodes[node] == Readiness::Down || overdue(node).is_some());
        if is_over { all.find_map(overdue).map(|outage| &outage.failure) } else { None }
    }
}
