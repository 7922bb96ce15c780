//! Answers the first order of a configuration with its build, so that the order is asked for again.

use super::executor::Local;
use super::handle::Handle;
use crate::exec::contract::{Ending, Order, Report};
use crate::exec::error::Result;
use crate::exec::keeper::protocol::Start;
use crate::job::{ConfigId, Cpu};
use crate::runs::log::{Failure, FailureKind, ProcessId};
use crate::warning::Warning;

/// A build that is killed from outside this often has failed.
const MOST_KILLS: u32 = 3;

impl Local {
    /// Deals with `order` if its configuration is being built, or cannot be. Says whether it did.
    pub(super) fn is_held_up_by_build(&mut self, order: Order) -> bool {
        let Order { process, pair, .. } = order;
        if let Some(failure) = self.builds.failed.get(&pair.config) {
            let ending = Ending::Failed(Box::new(failure.clone()));
            self.reports.push(Report { process, pair, cpu: Cpu::ZERO, ending });
            return true;
        }
        let must_wait = self.builds.under_way.values().any(|&config| config == pair.config);
        self.builds.waiting.extend(must_wait.then_some(order));
        must_wait
    }

    /// What `keeper` is to start for `order`: the solver or, if that comes first, its build.
    pub(super) fn build_or_solver(&mut self, order: Order, keeper: &Handle) -> Result<Start> {
        let config = order.pair.config;
        if !self.builds.touch(config, || self.judge.digest_of(config))
            && let Some(build) = self.judge.build(order, keeper)?
        {
            return self.builds.begin(order.process, config).map(|()| build);
        }
        self.judge.start(order, keeper)
    }

    /// What to report of `process`, which took `time` and has had this `ending`. A build's time must
    /// never be taken for its solver's.
    pub(super) fn after_build(&mut self, process: ProcessId, time: Cpu, ending: Ending) -> Ending {
        let Some(config) = self.builds.under_way.remove(&process) else { return ending };
        let waiting = self.builds.waiting.extract_if(.., |order| order.pair.config == config);
        self.reports.extend(waiting.map(|Order { process, pair, .. }| Report {
            process,
            pair,
            cpu: Cpu::ZERO,
            ending: Ending::Evicted,
        }));
        let failure = match ending {
            Ending::Built => return ending,
            Ending::Failed(failure) => Some(*failure),
            Ending::Killed => {
                let kills = self.builds.kills.entry(config).or_default();
                *kills += 1;
                (*kills >= MOST_KILLS).then(|| Failure::killed(*kills))
            }
            _ => (time >= self.judge.longest_build()).then(|| {
                Failure::new(FailureKind::Crash, format!("it had not ended after {time}"))
            }),
        };
        self.builds.discard(config);
        let Some(mut failure) = failure else { return Ending::Built };
        failure.reason = format!("the build failed: {}", failure.reason);
        if self.builds.failed.is_empty() {
            let (config, failure) = (self.judge.describe(config), failure.to_string());
            self.warnings.push(Warning::BuildFailed { config, failure });
        }
        self.builds.failed.insert(config, failure.clone());
        Ending::Failed(Box::new(failure))
    }

    /// Keeps the finished build of `config`, and gives up old ones until all fit their limit.
    pub(super) fn keep_build(&mut self, config: ConfigId) -> Result<()> {
        self.builds.keep(config, self.judge.digest_of(config))?;
        loop {
            let is_running = |config| {
                let mut running = self.running.iter().filter_map(|process| self.held.get(process));
                running.any(|held| held.pair.config == config)
            };
            // Each worker may be in the middle of a pair of runs.
            let surplus =
                self.builds.surplus(self.judge.build_space(), 2 * self.workers, is_running);
            let Some(old) = surplus else { return Ok(()) };
            let users = self
                .held
                .iter()
                .filter(|(_, held)| held.suspended.is_some() && held.pair.config == old);
            for process in Vec::from_iter(users.map(|(&process, _)| process)) {
                self.evict(process, "the builds have filled `build_space`");
            }
            self.builds.discard(old);
        }
    }
}
