//! Tells a configuration's failures from those of the machine around it.
//!
//! A failure is *held*, unknown to the search, until a run that began after it has finished on the
//! same node. Ordinary runs mostly do that for free; otherwise a *control* does, which repeats a
//! run that has finished before. If a control fails, the node has an outage, and what it holds is
//! excused. An outage can also end before anything has looked, so a surprising failure is repeated.

mod checks;
mod controls;
mod failure_history;
mod node;

pub(crate) use checks::{Finding, Situation};
pub(crate) use controls::Controls;
pub(crate) use node::Check;

use crate::runs::log::{Failure, FailureKind, ProcessId, Slice};
use failure_history::{FailureHistory, RepeatReason, Signature};
use node::{Node, Stage};
use std::mem;

/// A node that holds this many failures gets no more runs, since each ties up a keeper process.
const MOST_HELD: usize = 128;
/// Of the failures that had to count before any run had finished, a node repeats this many kinds.
const MOST_UNPROVEN: usize = 4;

/// A failed run that may be the machine's fault.
#[derive(Clone)]
pub(crate) struct HeldFailure {
    pub node: usize,
    pub slice: Slice,
    pub failure: Failure,
    /// It has had to count already, and stands for others like it.
    pub is_counted: bool,
    /// Its configuration has run before, and never failed.
    is_first: bool,
    signature: Signature,
    repeat_reason: Option<RepeatReason>,
    stage: Stage,
}

impl HeldFailure {
    /// A wrong answer is not repeated unless an outage is proved, because a solver that is wrong at
    /// random would get away with it.
    pub(crate) fn is_wrong_answer(&self) -> bool {
        self.failure.kind == FailureKind::WrongAnswer
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Counts,
    /// It counts for now, since no run has finished yet that could be repeated.
    Unproven,
    Excused,
}

/// What a person should hear of a node.
pub(crate) enum NodeNews {
    Broken(usize, Box<Failure>),
    Mended(usize),
}

/// The health of all nodes. A job with no nodes, such as a simulation, holds no failure back.
#[derive(Default)]
pub(crate) struct Health {
    nodes: Vec<Node>,
    history: FailureHistory,
    /// Which of the controls is next. One that fails may be at fault itself, so it gives way.
    turn: usize,
    verdicts: Vec<(HeldFailure, Verdict)>,
    news: Vec<NodeNews>,
}

impl Health {
    pub(crate) fn new(nodes: usize) -> Health {
        Health { nodes: (0..nodes).map(|_| Node::default()).collect(), ..Health::default() }
    }

    pub(crate) fn is_watching(&self) -> bool {
        !self.nodes.is_empty()
    }

    pub(crate) fn note_report(&mut self, node: usize) {
        self.nodes.get_mut(node).into_iter().for_each(|node| node.has_reported = true);
    }

    /// Takes a failure that came when `latest` was the newest process.
    pub(crate) fn hold(
        &mut self,
        node: usize,
        (slice, failure): (Slice, Failure),
        is_first: bool,
        latest: ProcessId,
    ) {
        let signature = Signature::of(&failure);
        let stage = Stage::Waiting { after: latest };
        let (is_counted, repeat_reason) = (false, None);
        let mut suspect = HeldFailure {
            node,
            slice,
            failure,
            is_counted,
            is_first,
            signature,
            repeat_reason,
            stage,
        };
        let state = &mut self.nodes[node];
        let is_excused = match suspect.is_wrong_answer() {
            true => state.is_surely_broken(slice.pair.config),
            // Nothing shows how the machine was while no engine watched it.
            false => slice.process.leg < latest.leg || state.has_met_outage(slice.process),
        };
        if is_excused {
            return self.verdicts.push((suspect, Verdict::Excused));
        }
        suspect.repeat_reason = self.history.reason_to_repeat(&suspect);
        state.held.push(suspect);
    }

    /// `process` has finished on `node`, which vouches for the failures from before its start.
    pub(crate) fn note_success(&mut self, node: usize, process: ProcessId) {
        let Some(state) = self.nodes.get_mut(node).filter(|held| !held.held.is_empty()) else {
            return;
        };
        let is_earlier = |held: &mut HeldFailure| matches!(held.stage, Stage::Waiting { after } | Stage::Recurred { after } if after < process);
        let batch = Vec::from_iter(state.held.extract_if(.., is_earlier));
        let surprising = batch.iter().filter(|held| held.repeat_reason.is_some());
        let surprising = Vec::from_iter(surprising.map(|held| held.signature));
        let (doubtful, plain): (Vec<_>, Vec<_>) =
            batch.into_iter().partition(|held| surprising.contains(&held.signature));
        state.held.extend(
            doubtful.into_iter().map(|held| HeldFailure { stage: Stage::ToRepeat, ..held }),
        );
        self.count(node, plain);
    }

    fn count(&mut self, node: usize, batch: Vec<HeldFailure>) {
        let longest = &mut self.nodes[node].longest_batch;
        *longest = batch.len().max(*longest);
        self.verdicts.extend(batch.into_iter().map(|suspect| (suspect, Verdict::Counts)));
    }

    /// Lets `node`'s failures count with nothing to vouch for them, and keeps some to repeat later.
    fn count_unproven(&mut self, node: usize) {
        let held = &mut self.nodes[node].held;
        for suspect in Vec::from_iter(held.extract_if(.., |held| !held.is_counted)) {
            if suspect.is_wrong_answer() {
                self.verdicts.push((suspect, Verdict::Counts));
                continue;
            }
            // A configuration that had run well until then is the likeliest victim.
            held.retain(|held| {
                held.signature != suspect.signature || held.is_first >= suspect.is_first
            });
            if held.len() < MOST_UNPROVEN
                && held.iter().all(|held| held.signature != suspect.signature)
            {
                let repeat_reason = Some(RepeatReason::Unproven);
                held.push(HeldFailure { is_counted: true, repeat_reason, ..suspect.clone() });
            }
            self.verdicts.push((suspect, Verdict::Unproven));
        }
    }

    /// Settles what `node` holds, although it cannot be checked.
    fn give_up_on(&mut self, node: usize) {
        for suspect in mem::take(&mut self.nodes[node].held) {
            let counts =
                suspect.is_wrong_answer() || matches!(suspect.stage, Stage::Recurred { .. });
            self.verdicts.push((suspect, if counts { Verdict::Counts } else { Verdict::Excused }));
        }
    }

    /// Settles every node's failures at the end of a leg. Those that have counted unchecked are
    /// left to the next leg.
    pub(crate) fn give_up(&mut self) {
        self.forget_unproven();
        (0..self.nodes.len()).for_each(|node| self.give_up_on(node));
    }

    pub(crate) fn forget_unproven(&mut self) {
        self.nodes.iter_mut().for_each(|node| node.held.retain(|held| !held.is_counted));
        self.verdicts.retain(|(held, _)| !held.is_counted);
    }

    fn held(&self) -> impl Iterator<Item = &HeldFailure> {
        self.nodes.iter().flat_map(|node| &node.held)
    }

    pub(crate) fn has_unproven(&self) -> bool {
        self.held().any(|held| held.is_counted)
    }

    /// How many failures must be settled before the job can conclude.
    pub(crate) fn unsettled_failures(&self, has_controls: bool) -> usize {
        self.held().filter(|held| has_controls || !held.is_counted).count()
    }

    /// Whether no node needs a check or is set aside.
    pub(crate) fn is_calm(&self) -> bool {
        self.nodes.iter().all(Node::is_calm)
    }

    /// The nodes that have had an outage for more than one control, with the latest failure.
    pub(crate) fn outages(&self) -> impl Iterator<Item = (usize, &Failure)> {
        let outages = self
            .nodes
            .iter()
            .enumerate()
            .filter_map(|(at, node)| Some((at, node.outage.as_ref()?)));
        outages.filter(|(_, outage)| outage.tries > 1).map(|(node, outage)| (node, &outage.failure))
    }

    /// Whether `node` is to get no ordinary runs.
    pub(crate) fn is_set_aside(&self, node: usize) -> bool {
        let node = &self.nodes[node];
        node.outage.is_some() || node.gives_way || node.held.len() >= MOST_HELD
    }

    pub(crate) fn next_verdict(&mut self) -> Option<(HeldFailure, Verdict)> {
        (!self.verdicts.is_empty()).then(|| self.verdicts.remove(0))
    }

    pub(crate) fn take_news(&mut self) -> Vec<NodeNews> {
        mem::take(&mut self.news)
    }
}
