//! The coordinator's side: spreads orders over the nodes, and copes with their failures.

use super::cluster::Cluster;
use super::connection::{Briefing, Connection, Launcher, Mail, Origin};
use super::node_state::NodeState;
use super::protocol::{self, FromWorker, ReadError, ToWorker};
use crate::exec::contract::{Ending, Executor, Order, Readiness, Report, Survivor};
use crate::exec::error::ExecError;
use crate::exec::local::release_keepers;
use crate::job::{ConfigId, Cpu, Job, Pair};
use crate::runs::log::ProcessId;
use crate::space::Changes;
use crate::warning::Warning;
use crossbeam_channel::{Receiver, Sender};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};
use std::{mem, thread};

const ROUND_INTERVAL: Duration = Duration::from_millis(50);
const BEAT_INTERVAL: Duration = Duration::from_secs(1);
/// A stop does not wait longer than this for a silent worker.
const SILENCE_WHEN_STOPPING: Duration = Duration::from_secs(5);

/// A process that has not been released.
struct Placed {
    node: usize,
    pair: Pair,
    cpu: Cpu,
    stage: Stage,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Ordered,
    Suspended,
    Over,
}

/// Runs solvers on a cluster's nodes.
pub(crate) struct Remote {
    nodes: Vec<NodeState>,
    placed: FxHashMap<ProcessId, Placed>,
    /// Goes to the node that gets the next order.
    definition: Option<ToWorker>,
    briefing: Arc<Briefing>,
    mail: (Sender<Mail>, Receiver<Mail>),
    leaving: Vec<Launcher>,
    /// The job's processor. A job that has none yet takes that of the first node.
    processor: Arc<OnceLock<String>>,
    mixed_processors: bool,
    most_workers: usize,
    silence_limit: Duration,
    is_stopping: bool,
    reports: Vec<Report>,
    warnings: Vec<Warning>,
    made: Instant,
    last_round: Instant,
}

impl Remote {
    pub(crate) fn new(
        job: &Job,
        state_dir: &Path,
        cluster: Cluster,
        processor: Arc<OnceLock<String>>,
    ) -> Remote {
        let instances = job.instances.iter().chain(&job.test_instances);
        let instances = instances.filter(|instance| instance.in_state_dir);
        let checked = job.fingerprints.iter().map(|file| file.path()).filter(|f| f.is_relative());
        let files: BTreeSet<&Path> = instances.map(|file| &*file.path).chain(checked).collect();
        let beat_interval = BEAT_INTERVAL.min(cluster.silence_limit / 4);
        let briefing = Briefing {
            job: protocol::line(&ToWorker::Job { job: Box::new(job.clone()), beat_interval }),
            state_dir: state_dir.to_owned(),
            files: files.into_iter().map(Path::to_owned).collect(),
        };
        Remote {
            nodes: cluster.nodes.into_iter().map(NodeState::new).collect(),
            placed: FxHashMap::default(),
            definition: None,
            briefing: Arc::new(briefing),
            mail: crossbeam_channel::unbounded(),
            leaving: Vec::new(),
            processor,
            mixed_processors: cluster.mixed_processors,
            most_workers: cluster.most_workers.unwrap_or(usize::MAX),
            silence_limit: cluster.silence_limit,
            is_stopping: false,
            reports: Vec::new(),
            warnings: Vec::new(),
            made: Instant::now(),
            last_round: Instant::now(),
        }
    }

    /// Launches the workers that are due, and gives up the silent ones.
    fn make_round(&mut self) {
        // Time in which this process was itself stopped is no worker's silence.
        let passed = self.last_round.elapsed().min(ROUND_INTERVAL * 4);
        self.last_round = Instant::now();
        let limit = match self.is_stopping {
            true => self.silence_limit.min(SILENCE_WHEN_STOPPING),
            false => self.silence_limit,
        };
        self.leaving.retain_mut(|launcher| !launcher.see_out());
        for node in 0..self.nodes.len() {
            let state = &mut self.nodes[node];
            state.silence += passed;
            if let Some(limit) = state.overdue(limit) {
                self.give_up(node, format!("its worker was silent for {}", Cpu::from(limit)), true);
            } else if state.begin_launch() {
                let (briefing, inbox) = (Arc::clone(&self.briefing), self.mail.0.clone());
                let origin = Origin { node, launch: state.launch };
                match Connection::open(&mut state.node.command, briefing, origin, inbox) {
                    Ok(connection) => state.connection = Some(connection),
                    Err(error) => {
                        let program = state.node.command.get_program().display();
                        let trouble = format!("cannot run {program}: {error}");
                        self.give_up(node, trouble, true);
                    }
                }
            }
        }
    }

    fn read(&mut self, (Origin { node, launch }, message): Mail) -> Result<(), ExecError> {
        let state = &mut self.nodes[node];
        if state.launch != launch || state.connection.is_none() {
            return Ok(());
        }
        (state.has_spoken, state.silence) = (true, Duration::ZERO);
        let name = &state.node.name;
        match message {
            Ok(FromWorker::Beat) => {}
            Ok(FromWorker::Ready { cores, processor }) => self.admit(node, cores, &processor),
            Ok(FromWorker::Report(report)) => self.accept(node, report),
            Ok(FromWorker::Warning(warning)) if warning.is_stored() => self.warnings.push(warning),
            Ok(FromWorker::Warning(warning)) => self
                .warnings
                .push(Warning::OnNode { node: name.clone(), text: warning.to_string() }),
            Ok(FromWorker::Refused(reason)) => self.give_up(node, reason, false),
            Ok(FromWorker::NodeFault(fault)) => self.give_up(node, fault, true),
            Ok(FromWorker::AdapterFault(message)) => {
                let name = name.clone();
                state.has_adapter_fault = true;
                // The other nodes may have the folder or the checker that this one lacks.
                if self.nodes.iter().all(|state| state.has_adapter_fault || state.is_hopeless()) {
                    return Err(ExecError::OnNode { node: name, message });
                }
                self.give_up(node, message, true);
            }
            Err(error @ ReadError::Version(_)) => self.give_up(node, error.to_string(), false),
            Err(error @ ReadError::Garbled) => self.give_up(node, error.to_string(), true),
            Err(ReadError::Closed) => {
                let words = state.connection.as_mut().and_then(Connection::last_words);
                let words = words.map(|words| format!(" ({words})")).unwrap_or_default();
                self.give_up(node, format!("its worker ended{words}"), true);
            }
        }
        Ok(())
    }

    fn admit(&mut self, node: usize, cores: usize, processor: &str) {
        let jobs = self.processor.get_or_init(|| processor.to_owned());
        if jobs != processor {
            let difference = format!(
                "its processor ({processor}) is not the job's ({jobs}), so their times cannot be \
                 compared"
            );
            if !self.mixed_processors {
                return self.give_up(node, difference, false);
            }
            let node = self.nodes[node].node.name.clone();
            self.warnings.push(Warning::MixedProcessors { node, difference });
        }
        self.nodes[node].cores = cores;
    }

    fn accept(&mut self, node: usize, report: Report) {
        let Some(placed) = self.placed.get_mut(&report.process) else { return };
        if placed.node != node || placed.stage == Stage::Over {
            return;
        }
        self.nodes[node].load -= usize::from(placed.stage == Stage::Ordered);
        self.nodes[node].has_adapter_fault &= !matches!(report.ending, Ending::Finished { .. });
        placed.cpu = report.cpu;
        placed.stage = match report.ending {
            Ending::Suspended { .. } => Stage::Suspended,
            _ => Stage::Over,
        };
        self.reports.push(report);
    }

    /// Closes a node's connection, and reports its live solvers as lost.
    fn give_up(&mut self, node: usize, trouble: String, retry: bool) {
        let live = self.placed.iter_mut().filter(|(_, placed)| placed.stage != Stage::Over);
        for (&process, placed) in live.filter(|(_, placed)| placed.node == node) {
            placed.stage = Stage::Over;
            let (pair, cpu) = (placed.pair, placed.cpu);
            self.reports.push(Report { process, pair, cpu, ending: Ending::Lost });
        }
        let state = &mut self.nodes[node];
        self.leaving.extend(state.connection.take().map(Connection::close));
        if state.record_failure(trouble, retry) {
            let (node, trouble) = (state.node.name.clone(), state.trouble.clone());
            self.warnings.push(Warning::NodeLost { node, trouble, is_tried_again: retry });
        }
    }

    fn has_free_worker(&self) -> bool {
        let busy: usize = self.nodes.iter().map(|node| node.load.min(node.cores)).sum();
        busy < self.most_workers
    }

    fn check_hope(&self) -> Result<(), ExecError> {
        const SHOWN: usize = 10;
        if self.is_stopping || !self.nodes.iter().all(NodeState::is_hopeless) {
            return Ok(());
        }
        let trouble = |state: &NodeState| format!("  {}: {}", state.node.name, state.trouble);
        let troubles: Vec<String> = self.nodes.iter().take(SHOWN).map(trouble).collect();
        Err(ExecError::NoNodes(troubles.join("\n")))
    }
}

impl Executor for Remote {
    /// Workers do not outlive their coordinator, and solvers left on this machine are of no use.
    fn recover(&mut self) -> Result<Vec<Survivor>, ExecError> {
        release_keepers(&self.briefing.state_dir)?;
        self.make_round();
        Ok(Vec::new())
    }

    fn workers(&self) -> usize {
        let cores: usize = self.nodes.iter().map(NodeState::usable_cores).sum();
        cores.min(self.most_workers).max(1)
    }

    fn set_workers(&mut self, workers: usize) {
        self.most_workers = workers;
    }

    /// An order that waits for its own node takes no other node's core.
    fn has_room(&self) -> bool {
        self.has_free_worker() && self.nodes.iter().any(|state| state.free_cores() > 0)
    }

    fn nodes(&self) -> Vec<String> {
        self.nodes.iter().map(|state| state.node.name.clone()).collect()
    }

    fn readiness(&self) -> Vec<Readiness> {
        let has_free_worker = self.has_free_worker();
        let of_node = |state: &NodeState| match state.cores {
            0 if state.is_hopeless() => Readiness::Down,
            0 => Readiness::Starting,
            cores if has_free_worker && state.load < cores => Readiness::Free,
            _ => Readiness::Busy,
        };
        self.nodes.iter().map(of_node).collect()
    }

    fn node_of(&self, process: ProcessId) -> usize {
        self.placed.get(&process).map_or(0, |placed| placed.node)
    }

    fn set_aside(&mut self, node: usize, is_aside: bool) {
        self.nodes[node].is_set_aside = is_aside;
    }

    fn define(&mut self, config: ConfigId, changes: &Changes) {
        self.definition = Some(ToWorker::Config(config, changes.clone()));
    }

    fn dispatch(&mut self, order: Order) -> Result<(), ExecError> {
        let Order { process, pair, resume_from, .. } = order;
        let ready = self.nodes.iter().enumerate().filter(|(_, state)| state.usable_cores() > 0);
        let node = match (resume_from, self.placed.get(&process)) {
            (None, _) => ready.max_by_key(|(_, state)| state.free_cores()).map(|(node, _)| node),
            // It has been reported unasked, and that report answers this order.
            (Some(_), Some(placed)) if placed.stage == Stage::Over => {
                self.definition = None;
                return Ok(());
            }
            (Some(_), placed) => placed.map(|placed| placed.node),
        };
        let cpu = resume_from.unwrap_or_default();
        let Some(node) = node else {
            self.definition = None;
            self.reports.push(Report { process, pair, cpu, ending: Ending::Lost });
            return Ok(());
        };
        self.dispatch_on(node, order)
    }

    fn dispatch_on(&mut self, node: usize, order: Order) -> Result<(), ExecError> {
        let (Order { process, pair, .. }, cpu) = (order, order.resume_from.unwrap_or_default());
        self.placed.insert(process, Placed { node, pair, cpu, stage: Stage::Ordered });
        self.nodes[node].load += 1;
        for message in self.definition.take().into_iter().chain([ToWorker::Order(order)]) {
            self.nodes[node].send(message);
        }
        self.is_stopping = false;
        Ok(())
    }

    fn wait(&mut self, timeout: Duration, reports: &mut Vec<Report>) -> Result<(), ExecError> {
        let (began, had_room) = (Instant::now(), self.has_room());
        let outcome = loop {
            let left = timeout.saturating_sub(began.elapsed()).min(ROUND_INTERVAL);
            let patience = if self.reports.is_empty() { left } else { Duration::ZERO };
            let first = self.mail.1.recv_timeout(patience).ok();
            let mail: Vec<Mail> = first.into_iter().chain(self.mail.1.try_iter()).collect();
            let outcome = mail.into_iter().try_for_each(|mail| self.read(mail));
            let outcome = outcome.and_then(|()| self.check_hope());
            if self.last_round.elapsed() >= ROUND_INTERVAL {
                self.make_round();
            }
            let has_news = !self.reports.is_empty() || (self.has_room() && !had_room);
            if outcome.is_err() || has_news || began.elapsed() >= timeout {
                break outcome;
            }
        };
        reports.append(&mut self.reports);
        outcome
    }

    fn interrupt(&mut self) {
        self.is_stopping = true;
        let busy = self.nodes.iter().filter(|state| state.load > 0);
        busy.for_each(|state| state.send(ToWorker::Interrupt));
    }

    fn release(&mut self, process: ProcessId) {
        let Some(placed) = self.placed.remove(&process) else { return };
        let state = &mut self.nodes[placed.node];
        state.load -= usize::from(placed.stage == Stage::Ordered);
        // A worker that is not ready is a new one, which does not have the process.
        if state.cores > 0 {
            state.send(ToWorker::Release(process));
        }
    }

    fn elapsed(&self) -> Duration {
        self.made.elapsed()
    }

    fn take_warnings(&mut self) -> Vec<Warning> {
        mem::take(&mut self.warnings)
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        for state in &mut self.nodes {
            let Some(connection) = state.connection.take() else { continue };
            let mut launcher = connection.close();
            // One that still waits for its node has nothing to clean up.
            if !state.has_spoken {
                launcher.terminate();
            }
            self.leaving.push(launcher);
        }
        while !self.leaving.is_empty() {
            thread::sleep(Duration::from_millis(2));
            self.leaving.retain_mut(|launcher| !launcher.see_out());
        }
    }
}
