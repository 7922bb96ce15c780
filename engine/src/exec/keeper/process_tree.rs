//! All the processes of one solver: finding, timing, stopping and killing them.
//!
//! The keeper is a subreaper, so they are exactly its descendants, whatever they do to get away.
//!
//! These cases are measured or ended less well:
//!
//! - Children that a live wrapper has waited for are counted in 10 ms steps until the wrapper ends,
//!   so its cap can be passed by up to 20 ms. The final charge is exact.
//! - The kernel discards the CPU time of a child whose parent ignores SIGCHLD. The keeper charges
//!   what it last saw, which is up to 100 ms old, and misses a child that lives between two looks.
//! - A solver that alone is signalled, and answers with an ordinary exit code, is judged by that
//!   code.
//! - A process group made within 100 ms before its keeper is killed is left for the engine or the
//!   next `resume`.

use crate::exec::adapter::Exit;
use crate::exec::os::kill_switch::KillSwitch;
use crate::exec::os::process::{self, Stat};
use crate::exec::os::spawn::{self, Spawn};
use crate::job::Cpu;
use nix::sys::signal::Signal;
use nix::sys::wait::{Id, WaitPidFlag, WaitStatus, waitid};
use nix::unistd::{Pid, getpgrp};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;
use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::time::{Duration, Instant};
use std::{io, thread};

/// A process that is signalled but gets no CPU runs none of its own code, so waiting can end.
const STOP_PATIENCE: Duration = Duration::from_millis(300);
/// A process in an uninterruptible system call dies only when the call returns.
const KILL_PATIENCE: Duration = Duration::from_secs(30);
/// Each switch takes two file descriptors.
const MOST_SWITCHES: usize = 64;

/// One process of the tree, as last seen.
struct Member {
    stat: Stat,
    thread_states: Vec<u8>,
    /// With the children that it has waited for.
    cpu: Cpu,
    /// Its parent ignores SIGCHLD, so its CPU time will vanish with it.
    unaccounted: bool,
}

impl Member {
    /// A thread in state D is inside the kernel, and stops on its way out.
    fn is_still(&self) -> bool {
        self.thread_states.iter().all(|state| b"TtZXD".contains(state))
    }
}

/// The keeper's descendants.
pub(super) struct Tree {
    /// The process whose exit ends the run.
    root: Pid,
    /// The keeper's own switch is aimed at this group.
    first_group: Pid,
    exit: Option<Exit>,
    members: Vec<Member>,
    /// The CPU time of processes that are gone.
    departed: Cpu,
    /// A lower bound on the CPU time, which never falls. Exact when stopped or ended.
    pub cpu: Cpu,
    pub peak_bytes: u64,
    pub catches_terminators: bool,
    /// For the groups that the solver makes itself.
    switches: FxHashMap<Pid, KillSwitch>,
}

impl Tree {
    pub(super) fn start(solver: &Spawn<'_>) -> io::Result<Tree> {
        let root = solver.start()?;
        Ok(Tree {
            root,
            first_group: root,
            exit: None,
            members: Vec::new(),
            departed: Cpu::ZERO,
            cpu: Cpu::ZERO,
            peak_bytes: 0,
            catches_terminators: false,
            switches: FxHashMap::default(),
        })
    }

    /// Collects the processes that have ended, and says how the root did, if it has.
    pub(super) fn reap(&mut self, own_children: &File) -> Option<Exit> {
        let peek = WaitPidFlag::WEXITED | WaitPidFlag::WNOWAIT | WaitPidFlag::WNOHANG;
        while let Ok(ended) = waitid(Id::All, peek) {
            match ended {
                WaitStatus::StillAlive => return self.exit,
                WaitStatus::Exited(pid, 0) if pid == self.root => self.follow_setsid(own_children),
                _ => {}
            }
            self.collect(ended.pid());
        }
        // There is no child left, or one that died of a signal that has no name.
        while self.collect(None) == Some(true) {}
        self.exit
    }

    /// `setsid solver`, run as a group's leader, forks and exits at once. Its child is the solver.
    fn follow_setsid(&mut self, own_children: &File) {
        let mut list = [0; 64];
        let length = own_children.read_at(&mut list, 0).unwrap_or(0);
        let list = String::from_utf8_lossy(&list[..length]);
        let mut children = list.split_whitespace().filter_map(|pid| pid.parse().ok());
        if let Some(heir) = children.rfind(|&pid| pid != self.root.as_raw())
            && Stat::of(self.root).is_some_and(|root| root.name == "setsid" && !root.has_reaped)
        {
            self.root = Pid::from_raw(heir);
        }
    }

    /// Whether a child had ended, or `None` if there are no children.
    fn collect(&mut self, child: Option<Pid>) -> Option<bool> {
        let Some(ended) = spawn::reap(child).ok()? else { return Some(false) };
        self.members.retain(|member| member.stat.process.pid != ended.pid);
        self.departed += ended.cpu;
        self.cpu = self.cpu.max(self.departed);
        self.peak_bytes = self.peak_bytes.max(ended.peak_bytes);
        if ended.pid == self.root {
            self.exit.get_or_insert(ended.exit);
        }
        Some(true)
    }

    /// Looks at every process. Parents are read before their children, so a child that is waited
    /// for meanwhile can be missed this time, but is never counted twice.
    pub(super) fn scan(&mut self) {
        let mut family = FxHashSet::from_iter([Pid::this()]);
        let before = std::mem::take(&mut self.members);
        self.add_descendants(&mut family);
        // Again, for those that came to the keeper when their parent ended during the first walk.
        self.add_descendants(&mut family);
        let vanished = |old: &&Member| old.unaccounted && old.stat.process.stat().is_none();
        let absent = before.iter().filter(|old| !family.contains(&old.stat.process.pid));
        self.departed += absent.filter(vanished).map(|old| old.cpu).sum();
        let present: Cpu = self.members.iter().map(|member| member.cpu).sum();
        self.cpu = self.cpu.max(self.departed + present);
        self.arm_switches();
    }

    fn add_descendants(&mut self, family: &mut FxHashSet<Pid>) {
        let children = process::children(Pid::this(), Pid::this());
        let mut queue: VecDeque<_> = children.into_iter().map(|pid| (pid, false)).collect();
        while let Some((pid, unaccounted)) = queue.pop_front() {
            if family.contains(&pid) {
                continue;
            }
            // A stranger may have got the pid since it was listed.
            let Some(stat) = Stat::of(pid).filter(|stat| family.contains(&stat.parent)) else {
                continue;
            };
            family.insert(pid);
            let (thread_states, children) = stat.threads_and_children();
            queue.extend(children.into_iter().map(|child| (child, stat.discards_children)));
            let cpu = stat.process.cpu().unwrap_or_default() + stat.reaped_cpu;
            self.catches_terminators |= stat.catches_terminators;
            self.members.push(Member { stat, thread_states, cpu, unaccounted });
        }
    }

    fn groups(&self) -> FxHashSet<Pid> {
        let own = getpgrp();
        self.members.iter().map(|member| member.stat.group).filter(|&group| group != own).collect()
    }

    fn arm_switches(&mut self) {
        let groups = self.groups();
        self.switches.retain(|&group, switch| {
            // A scan of running processes can miss some, so dropping must not fire the switch.
            groups.contains(&group) || {
                switch.disarm();
                false
            }
        });
        for group in groups {
            if group != self.first_group
                && self.switches.len() < MOST_SWITCHES
                && !self.switches.contains_key(&group)
                && let Ok(switch) = KillSwitch::new()
            {
                switch.aim(group);
                self.switches.insert(group, switch);
            }
        }
    }

    /// Stops every process, and reads the exact CPU time.
    pub(super) fn freeze(&mut self) {
        let mut signalled = FxHashSet::default();
        let mut wait = Backoff::new(STOP_PATIENCE);
        loop {
            let mut settled = !self.members.is_empty() || !signalled.is_empty();
            for member in &self.members {
                if signalled.insert(member.stat.process) || !member.is_still() {
                    member.stat.process.signal(Signal::SIGSTOP);
                    settled = false;
                }
            }
            if settled {
                return;
            }
            let in_time = wait.sleep();
            self.scan();
            let all_signalled = self.members.iter().all(|m| signalled.contains(&m.stat.process));
            if self.members.is_empty() || (all_signalled && !in_time) {
                return;
            }
        }
    }

    /// Continues every process, children first, so that no wrapper sees its child stopped.
    pub(super) fn thaw(&self) {
        self.members.iter().rev().for_each(|member| member.stat.process.signal(Signal::SIGCONT));
    }

    pub(super) fn signal_all(&self, signal: Signal) {
        self.members.iter().for_each(|member| member.stat.process.signal(signal));
    }

    /// Whether a process had a handler for TERM when it was last seen.
    pub(super) fn catches_term(&self) -> bool {
        self.members.iter().any(|member| member.stat.catches_term && !member.stat.is_dead())
    }

    /// Whether the keeper has any child, which is quicker to ask than a scan.
    pub(super) fn has_children(&self) -> bool {
        waitid(Id::All, WaitPidFlag::WEXITED | WaitPidFlag::WNOWAIT | WaitPidFlag::WNOHANG).is_ok()
    }

    pub(super) fn cpu_of_living(&self) -> Cpu {
        self.members.iter().map(|member| member.cpu).sum()
    }

    /// The name of a process that was running or waiting for a disk when it was last seen.
    pub(super) fn working_program(&self) -> Option<String> {
        let is_working =
            |member: &&Member| member.thread_states.iter().any(|state| b"RD".contains(state));
        self.members.iter().rfind(is_working).map(|member| member.stat.name.clone())
    }

    /// Whether it had any process when it was last seen.
    pub(super) fn is_populated(&self) -> bool {
        !self.members.is_empty()
    }

    /// Kills every process, and adds up their CPU time. False if one would not die.
    pub(super) fn kill(&mut self) -> bool {
        let mut wait = Backoff::new(KILL_PATIENCE);
        while let Some(collected) = self.collect(None) {
            if !collected {
                self.scan();
                self.signal_all(Signal::SIGKILL);
                if !wait.sleep() {
                    return false;
                }
            }
        }
        self.members.clear();
        self.switches.clear();
        true
    }

    /// Whether a stopped process has been killed, or will be as soon as it is continued.
    pub(super) fn was_hit(&self) -> bool {
        let mut alive = self.members.iter().filter(|member| !member.stat.is_dead());
        alive.any(|member| {
            let process = member.stat.process;
            // A process that was on its way out when the rest were stopped ends by itself.
            let was_stopped = member.thread_states.contains(&b'T');
            (was_stopped && !process.is_alive()) || process.has_terminator_pending()
        })
    }

    /// How many threads are in one of `states`, as `ps` spells them.
    pub(super) fn threads_in(&self, states: &[u8]) -> usize {
        let threads = self.members.iter().flat_map(|member| &member.thread_states);
        threads.filter(|state| states.contains(state)).count()
    }

    /// The resident size of each process. Shared pages are in several of them.
    pub(super) fn resident_bytes(&self) -> impl Iterator<Item = u64> {
        self.members.iter().map(|member| member.stat.resident_bytes)
    }

    /// The memory that killing the tree would free. Slower to read than the resident sizes.
    pub(super) fn proportional_bytes(&self) -> u64 {
        let bytes = |stat: &Stat| stat.process.proportional_bytes().unwrap_or(stat.resident_bytes);
        self.members.iter().map(|member| bytes(&member.stat)).sum()
    }

    /// Sets how eagerly the kernel kills these processes when memory runs out.
    pub(super) fn set_oom_score(&self, score: &str) {
        for member in &self.members {
            let _ = fs::write(format!("/proc/{}/oom_score_adj", member.stat.process.pid), score);
        }
    }

    pub(super) fn renice(&self, nice: u8) {
        self.groups().into_iter().for_each(|group| spawn::renice_group(group, nice));
    }
}

/// Sleeps a little longer each time.
struct Backoff {
    next: Duration,
    deadline: Instant,
}

impl Backoff {
    fn new(patience: Duration) -> Backoff {
        Backoff { next: Duration::from_micros(20), deadline: Instant::now() + patience }
    }

    /// False once the patience has run out.
    fn sleep(&mut self) -> bool {
        thread::sleep(self.next);
        self.next = (self.next * 2).min(Duration::from_millis(5));
        Instant::now() < self.deadline
    }
}
