//! The program that checks a solver's answer. It runs in the solver's keeper, and is not charged.

use super::output::Output;
use super::program::{Program, Tools};
use super::protocol::{Cause, Check, Checked};
use crate::exec::os::files::tail;
use crate::job::Cpu;
use crate::runs::log::FailureKind;
use std::time::{Duration, Instant};

/// A job that is being stopped waits this long for a check. A longer one is repeated later.
const PATIENCE_WHEN_STOPPING: Duration = Duration::from_secs(1);

pub(super) struct Checker {
    pub program: Program,
    order: Check,
    given_up_at: Option<Instant>,
}

/// What has become of a check.
pub(super) enum Progress {
    Running,
    GivenUp,
    Ended(Checked),
}

impl Checker {
    /// Starts `order` on the standard output of the solver that has just ended.
    pub(super) fn start(order: Check, stdout: &Output, tools: &mut Tools) -> Result<Self, Checked> {
        let prepared = tools.scratch.prepare_check(&stdout.file);
        let action = "save a solver's output for its checker in the state folder";
        let prepared = prepared.map_err(|error| Cause::fault(action, &error));
        let program = prepared.and_then(|()| Program::start(&order.launch, None, false, tools));
        let failed = |cause| Checked { cause, command: order.launch.words(), said: String::new() };
        Ok(Checker { program: program.map_err(failed)?, order, given_up_at: None })
    }

    pub(super) fn hurry(&mut self) {
        self.given_up_at.get_or_insert(Instant::now() + PATIENCE_WHEN_STOPPING);
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let limit = self.program.began.checked_add(self.order.limit);
        [limit, self.given_up_at, self.program.outputs_paused_until].into_iter().flatten().min()
    }

    /// Does what is due after the keeper has woken.
    pub(super) fn tend(&mut self, tools: &Tools) -> Progress {
        let program = &mut self.program;
        let exit = program.tree.reap(&tools.own_children);
        let trouble = program.drain(tools).err();
        let overdue = (program.began.elapsed() >= self.order.limit).then(|| {
            let limit = Cpu::from(self.order.limit);
            Cause::Limit(FailureKind::Stall, format!("took more than {limit} (see check_timeout)"))
        });
        let cause = trouble.or(exit.map(Cause::Exited)).or(overdue);
        if cause.is_none() && self.given_up_at.is_none_or(|at| Instant::now() < at) {
            return Progress::Running;
        }
        program.tree.kill();
        let Some(cause) = cause else { return Progress::GivenUp };
        let mut tails = program.outputs.iter().rev().map(|output| tail(&output.file));
        let said = tails.find(|tail| !tail.is_empty()).unwrap_or_default();
        Progress::Ended(Checked { cause, command: self.order.launch.words(), said })
    }
}
