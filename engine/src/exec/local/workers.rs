//! Gives orders to workers, at once or through the [queue](super::queue).

use super::executor::Local;
use super::handle::Handle;
use crate::exec::contract::Order;
use crate::exec::error::ExecError;
use crate::exec::keeper::protocol::{Request, Start};
use crate::job::Cpu;
use crate::runs::log::ProcessId;
use std::io;
use std::os::fd::AsFd;

impl Local {
    /// Lets orders wait behind running solvers, once the job's slices have turned out to be short.
    pub(crate) fn allow_queue(&mut self) {
        self.queue.is_allowed = true;
    }

    pub(super) fn has_free_worker(&self) -> bool {
        self.running.len() - self.queue.followers.len() + self.builds.waiting.len() < self.workers
    }

    /// Only one order waits, or later ones could overtake one that is behind a long slice.
    pub(super) fn can_queue(&self) -> bool {
        let is_empty = self.queue.followers.is_empty() && self.queue.orders.is_empty();
        self.queue.is_in_use() && is_empty && self.queue.free_pipe().is_some()
    }

    /// Has `keeper` start at once or, if no worker is free, when the oldest slice ends.
    pub(super) fn send_start(&mut self, keeper: &mut Handle, mut start: Start) -> io::Result<()> {
        let process = start.ticket.process;
        let free = if self.has_free_worker() { None } else { self.queue.free_pipe() };
        let (reader, writer) = match self.queue.is_in_use() || free.is_some() {
            true => Some(io::pipe()?).unzip(),
            false => (None, None),
        };
        let before = free.and_then(|position| self.queue.pipes.remove(position));
        start.core = match &before {
            Some((before, _)) => self.cores.of(*before),
            None => self.cores.take(process, &self.running, self.workers),
        };
        let files = writer.iter().map(AsFd::as_fd).chain(before.iter().map(|pipe| pipe.1.as_fd()));
        keeper.send(&Request::Start(start), &Vec::from_iter(files))?;
        self.queue.followers.extend(before.map(|(before, _)| (process, before)));
        self.queue.pipes.extend(reader.map(|reader| (process, reader)));
        Ok(())
    }

    /// Keeps a resumption back if no worker is free.
    pub(super) fn put_off(&mut self, order: Order) -> bool {
        let is_alive = self.held.get(&order.process).is_some_and(|held| held.keeper.is_some());
        let must_wait = self.queue.is_allowed && is_alive && !self.has_free_worker();
        self.queue.orders.extend(must_wait.then_some(order));
        must_wait
    }

    /// `process` is no longer running, so its follower has taken its worker.
    pub(super) fn leave_running(&mut self, process: ProcessId) {
        self.running.retain(|&other| other != process);
        self.queue.pipes.retain(|&(other, _)| other != process);
        self.queue.orders.retain(|order| order.process != process);
        let is_over = |&mut (follower, before): &mut _| process == follower || process == before;
        for (follower, before) in self.queue.followers.extract_if(.., is_over) {
            if before == process {
                self.cores.pass(before, follower);
            }
        }
    }

    /// Gives the free workers what waits here, or behind a slice that has turned out longer.
    pub(super) fn fill_workers(&mut self) -> Result<(), ExecError> {
        while self.has_free_worker() && !self.is_interrupted {
            if let Some(order) = self.queue.orders.pop_front() {
                self.resume(order)?;
            } else if let Some((process, _)) = self.queue.followers.pop() {
                let core = self.cores.take(process, &self.running, self.workers);
                self.tell_keeper(process, &Request::StartNow { core });
            } else {
                break;
            }
        }
        Ok(())
    }

    /// Has every order answered soon. Those that have not started never do.
    pub(super) fn pause_all(&mut self) {
        let mut running = self.running.clone();
        running.sort_by_key(|&process| self.queue.has_started(process));
        running.into_iter().for_each(|process| self.tell_keeper(process, &Request::Pause));
        // A cap that has been reached already is answered at once.
        for order in std::mem::take(&mut self.queue.orders) {
            let _ = self.resume(Order { cap: Cpu::ZERO, ..order });
        }
    }

    /// A keeper that cannot be reached is noticed by the next wait.
    fn tell_keeper(&mut self, process: ProcessId, request: &Request) {
        let _ = self.keeper_of(process).map(|keeper| keeper.send(request, &[]));
    }
}
