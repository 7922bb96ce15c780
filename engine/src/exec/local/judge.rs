//! Asks the adapter for commands and verdicts, and decides who is to blame for a failure.

use super::handle::Handle;
use super::keepers::random_name;
use super::{builds, check, instance_places};
use crate::encoding::codec;
use crate::exec::adapter::{Adapter, AdapterError, Ended, Exit, Invocation, Run, Verdict};
use crate::exec::contract::{Ending, Order, RunDetails};
use crate::exec::error::{ExecError, Result};
use crate::exec::keeper::protocol::{
    Cause, Check, Checked, Details, End, Excuse, Isolation, Launch, RUN_FOLDER, STDOUT_FILE, Start,
    Ticket, tmp_name,
};
use crate::exec::os::files::{make_folder, paths_in, remove, tail};
use crate::job::{Clock, ConfigId, Cpu, Job, Pair};
use crate::runs::log::{Failure, FailureKind, ProcessId};
use crate::runs::self_report::{AnswerDigest, CpuUse, Facts, Real, ReportedFigure};
use crate::space::Changes;
use crate::warning::Warning;
use nix::errno::Errno;
use rustc_hash::FxHashMap;
use std::cell::OnceCell;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::os::fd::AsRawFd;
use std::path::{self, Path, PathBuf};

const CACHE_FOLDER: &str = "cache";
const SNAPSHOT_FOLDER: &str = "snapshot";
/// The keeper's report repeats the command, and must fit in one packet.
const LONGEST_COMMAND: usize = 64 << 10;
/// A build has failed after this long, or after the job's cutoff if that is longer.
const LONGEST_BUILD: Cpu = Cpu::from_nanos(3_600_000_000_000);
const USUAL_BUILD_SPACE: u64 = 1 << 30;
/// From this exit code on, a shell says that it could not run a program, or that one died.
const FIRST_SHELL_CODE: i32 = 126;
const NO_ROOM: [&str; 2] = ["No space left on device", "Disk quota exceeded"];

/// What became of a solver that has ended.
pub(super) enum Ruling {
    Final(Ending),
    /// A failure, unless its keeper dies too: the solver may have caught a shutdown's signal.
    Provisional(Ending),
    /// The run is lost to a fault that would hit the next one too.
    Fault(ExecError),
    /// A success, if this check says so.
    Unchecked(Check),
}

/// All that a keeper has said of a solver that has ended.
pub(super) struct EndedRun<'a> {
    pub ticket: Ticket,
    pub keeper: &'a str,
    pub cpu: Cpu,
    pub end: Box<End>,
    pub details: Box<Details>,
    pub files: Vec<File>,
}

enum Examined {
    Passed(Ruling),
    Failed(FailureKind, String),
}

pub(super) struct Judge {
    job: Job,
    /// Covers what gives a pair its meaning, and nothing that a resumed job may change.
    pub job_digest: [u8; 16],
    adapter: Box<dyn Adapter>,
    state_dir: PathBuf,
    /// New for each engine, so that nothing old is trusted and nothing in use is overwritten.
    cache_dir: PathBuf,
    own_files: String,
    instance_places: OnceCell<Vec<(OsString, OsString)>>,
    /// The runs that the checker has rejected once, each with what it said.
    rejections: FxHashMap<ProcessId, String>,
    pub warnings: Vec<Warning>,
}

impl Judge {
    pub(super) fn new(job: Job, state_dir: PathBuf, adapter: Box<dyn Adapter>) -> Judge {
        let draws = (job.seeds, job.search.seed, job.search.draw);
        let meaning = (&job.configs, &job.instances, draws, &job.fingerprints, &job.solver);
        let mut job_digest = [0; 16];
        let mut bytes = codec::encode(&meaning);
        // Only where they are set, so that the keepers of a job of format 1 are still adopted.
        if job.space.is_some() || !job.test_instances.is_empty() {
            codec::encode_into(&mut bytes, &(&job.space, &job.test_instances));
        }
        blake3::Hasher::new().update(&bytes).finalize_xof().fill(&mut job_digest);
        let cache_dir = state_dir.join(CACHE_FOLDER).join(random_name());
        let own_files = format!("/proc/{}/fd", std::process::id());
        Judge {
            job,
            job_digest,
            adapter,
            state_dir,
            cache_dir,
            own_files,
            instance_places: OnceCell::new(),
            rejections: FxHashMap::default(),
            warnings: Vec::new(),
        }
    }

    pub(super) fn define(&mut self, config: ConfigId, changes: &Changes) {
        self.job.added.entry(config).or_insert_with(|| changes.clone());
    }

    pub(super) fn describe(&self, config: ConfigId) -> String {
        self.job.describe(config)
    }

    pub(super) fn digest_of(&self, config: ConfigId) -> String {
        blake3::hash(&codec::encode(&self.job.config(config))).to_string()
    }

    pub(super) fn longest_build(&self) -> Cpu {
        LONGEST_BUILD.max(self.job.limits.cutoff.unwrap_or_default())
    }

    pub(super) fn build_space(&self) -> u64 {
        self.job.limits.build_space.unwrap_or(USUAL_BUILD_SPACE)
    }

    /// A build's ticket names no job, so the next engine ends the build and never takes it for a run.
    fn build_digest(&self) -> [u8; 16] {
        self.job_digest.map(|byte| !byte)
    }

    pub(super) fn make_cache(&self) -> Result<()> {
        make_folder(&self.state_dir.join(CACHE_FOLDER))?;
        make_folder(&self.cache_dir)
    }

    /// Removes the cache folders of earlier engines, unless they hold one of `in_use`.
    pub(super) fn remove_old_caches(&self, in_use: &[OsString]) {
        let caches = paths_in(&self.state_dir.join(CACHE_FOLDER));
        for cache in caches.filter(|cache| *cache != self.cache_dir) {
            if !in_use.iter().any(|input| Path::new(input).starts_with(&cache)) {
                remove(&cache);
            }
        }
    }

    /// The folder of the keeper called `keeper`.
    fn folder_of(&self, keeper: &str) -> PathBuf {
        [&*self.state_dir, RUN_FOLDER.as_ref(), keeper.as_ref()].into_iter().collect()
    }

    fn with_run<T>(
        &mut self,
        pair: Pair,
        [tmp_dir, result_file]: [&Path; 2],
        act: impl FnOnce(&mut dyn Adapter, &Run<'_>) -> Result<T, AdapterError>,
    ) -> Result<T> {
        let instance = self.job.instance(pair.instance);
        let joined = instance.in_state_dir.then(|| self.state_dir.join(&instance.path));
        // Only a repair can forget a configuration, and its solvers' results are then dropped.
        let config = self.job.config(pair.config).unwrap_or_default();
        let run = Run {
            pair: self.job.original(pair),
            config: &config,
            instance: joined.as_ref().unwrap_or(&instance.path),
            extra: &instance.extra,
            seed: self.job.seed_of(pair.instance),
            cutoff: self.job.limits.cutoff,
            result_file,
            cache_dir: &self.cache_dir,
            tmp_dir,
            build_dir: &builds::folder_of(&self.state_dir, pair.config),
        };
        act(&mut *self.adapter, &run).map_err(ExecError::Adapter)
    }

    /// What `keeper` needs to start `order`.
    pub(super) fn start(&mut self, order: Order, keeper: &Handle) -> Result<Start> {
        let tmp = self.folder_of(&keeper.name).join(tmp_name(order.process));
        let result_file = keeper.result_file.as_deref().unwrap_or(Path::new(""));
        let command = |adapter: &mut dyn Adapter, run: &Run| {
            Ok((adapter.command(run)?, run.instance.to_owned()))
        };
        let (invocation, instance) = self.with_run(order.pair, [&tmp, result_file], command)?;
        let cached =
            invocation.args.iter().filter(|arg| Path::new(arg).starts_with(&self.cache_dir));
        let mut inputs: Vec<OsString> = cached.cloned().collect();
        if self.job.instance(order.pair.instance).in_state_dir {
            inputs.push(instance.into());
        }
        inputs.extend(
            invocation
                .isolate
                .then(|| self.cache_dir.join(SNAPSHOT_FOLDER).into())
                .filter(|_| invocation.cwd.is_some()),
        );
        Ok(Start {
            ends_at_cap: order.ends_at_cap,
            is_output_read: self.adapter.reads_output(),
            interrupt_at: self.job.limits.cutoff.filter(|_| self.job.ranks_by_gap),
            can_suspend: self.adapter.can_suspend(),
            inputs,
            ..self.plain_start(order, invocation, tmp)?
        })
    }

    /// What `keeper` needs to build the configuration of `order`, if the adapter has builds.
    pub(super) fn build(&mut self, order: Order, keeper: &Handle) -> Result<Option<Start>> {
        let tmp = self.folder_of(&keeper.name).join(tmp_name(order.process));
        let paths = [&tmp, Path::new("")];
        let Some(build) = self.with_run(order.pair, paths, |adapter, run| adapter.build(run))?
        else {
            return Ok(None);
        };
        let mut start = self.plain_start(order, build, tmp)?;
        (start.ticket.job, start.cap) = (self.build_digest(), self.longest_build());
        Ok(Some(start))
    }

    fn plain_start(&self, order: Order, invocation: Invocation, tmp: PathBuf) -> Result<Start> {
        let isolation = invocation.isolate.then(|| Isolation {
            snapshot: self.cache_dir.join(SNAPSHOT_FOLDER).into(),
            instance: self.job.instance(order.pair.instance).path.clone().into(),
            instance_places: self
                .instance_places
                .get_or_init(|| instance_places::of(&self.job))
                .clone(),
        });
        Ok(Start {
            ticket: Ticket { job: self.job_digest, process: order.process, pair: order.pair },
            cap: order.cap,
            core: None,
            clock: self.job.search.measure.clock(),
            isolation,
            ends_at_cap: false,
            is_output_read: false,
            can_suspend: false,
            interrupt_at: None,
            launch: launch(invocation, tmp)?,
            inputs: Vec::new(),
        })
    }

    /// An error leaves the result with its keeper, for the next engine to judge.
    pub(super) fn rule(&mut self, ended: EndedRun<'_>) -> Result<Ruling> {
        let EndedRun { end, details, files, .. } = &ended;
        let is_build = ended.ticket.job == self.build_digest();
        let killed = Ok(Ruling::Final(Ending::Killed));
        let (kind, reason) = match (end.cause.clone(), &files[..]) {
            (Cause::Exited(exit @ Exit::Signal(_)), _) if is_from_outside(exit) => return killed,
            (Cause::Exited(Exit::Code(0)), _) if is_build => {
                return Ok(Ruling::Final(Ending::Built));
            }
            (Cause::Exited(exit), _) if is_build && is_from_outside(exit) => return killed,
            (Cause::Exited(exit), _) if is_build => (FailureKind::Crash, exit.to_string()),
            (Cause::AtCutoff, [stdout, stderr, result]) => {
                let gap = self.gap(&ended, Exit::Signal(libc::SIGINT), [stdout, stderr, result])?;
                let gap = gap.unwrap_or(f64::INFINITY).into();
                return Ok(Ruling::Final(Ending::Unsolved { gap }));
            }
            (Cause::Exited(exit), [stdout, stderr, result]) => {
                match self.examine(&ended, exit, [stdout, stderr, result])? {
                    Examined::Passed(ruling) => return Ok(ruling),
                    Examined::Failed(..) if is_from_outside(exit) => return killed,
                    Examined::Failed(kind, reason) => (kind, reason),
                }
            }
            (Cause::Limit(kind, reason), _) => (kind, reason),
            (Cause::Evicted, _) => return Ok(Ruling::Final(Ending::Evicted)),
            (Cause::Disturbed | Cause::Exited(_) | Cause::AtCutoff, _) => {
                return Ok(Ruling::Final(Ending::Lost));
            }
            (Cause::NotStarted(errno), _) => {
                let is_program = |word: &&String| *word != "env" && !word.contains('=');
                let program = end.command.iter().find(is_program).or(end.command.first());
                let program = program.map(PathBuf::from).unwrap_or_default();
                let source = io::Error::from_raw_os_error(errno);
                return Ok(Ruling::Fault(ExecError::Start { program, source }));
            }
            (Cause::Fault { action, errno }, _) => {
                return Ok(Ruling::Fault(ExecError::io(action, Errno::from_raw(errno))));
            }
        };
        let [stdout, stderr] = [0, 1].map(|stream| files.get(stream).map(tail).unwrap_or_default());
        let shows_stdout = stderr.is_empty() && !stdout.is_empty();
        let stderr = if shows_stdout { stdout } else { stderr };
        let (command, stdin) = (end.command.clone(), details.stdin.clone());
        let failure = Failure { kind, reason, command, stderr, stdin, node: None, shows_stdout };
        Ok(blame(failure, end.excuse.clone(), end.catches_terminators && !is_build))
    }

    /// The paths under which the adapter finds a keeper's `files`.
    fn paths_of(&self, files: [&File; 3]) -> [PathBuf; 3] {
        files.map(|file| PathBuf::from(format!("{}/{}", self.own_files, file.as_raw_fd())))
    }

    fn gap(&mut self, run: &EndedRun, exit: Exit, files: [&File; 3]) -> Result<Option<f64>> {
        let [stdout, stderr, result] = self.paths_of(files);
        let tmp = self.folder_of(run.keeper).join(tmp_name(run.ticket.process));
        let ended = Ended::new(exit, run.cpu, &stdout, &stderr);
        let gap = self
            .with_run(run.ticket.pair, [&tmp, &result], |adapter, run| adapter.gap(run, &ended))?;
        Ok(gap.filter(|gap| !gap.is_nan()).map(f64::abs))
    }

    /// Has the adapter, and then its checker, judge a solver that has exited.
    fn examine(&mut self, run: &EndedRun, exit: Exit, files: [&File; 3]) -> Result<Examined> {
        let &EndedRun { ticket, keeper, cpu, ref end, ref details, .. } = run;
        let [stdout, stderr, result] = self.paths_of(files);
        let (pair, folder) = (ticket.pair, self.folder_of(keeper));
        let (ended, tmp) =
            (Ended::new(exit, cpu, &stdout, &stderr), folder.join(tmp_name(ticket.process)));
        let paths = [&*tmp, &result];
        let (answer, own_cpu) =
            match self.with_run(pair, paths, |adapter, run| adapter.judge(run, &ended))? {
                Verdict::Solved { answer, own_cpu } => (answer, own_cpu),
                Verdict::Failed { kind, reason } => {
                    let may_have_given_up = self.job.ranks_by_gap
                        && kind == FailureKind::Crash
                        && end.excuse.is_none()
                        && matches!(exit, Exit::Code(..FIRST_SHELL_CODE));
                    let gap = if may_have_given_up { self.gap(run, exit, files)? } else { None };
                    return Ok(match gap.filter(|&gap| gap > 0.0) {
                        Some(gap) => {
                            Examined::Passed(Ruling::Final(Ending::Unsolved { gap: gap.into() }))
                        }
                        None => Examined::Failed(kind, reason),
                    });
                }
            };
        let objection = details.checked.clone().map(Checked::objection).transpose()?;
        let needs_check = match (objection, self.rejections.remove(&ticket.process)) {
            (None, _) => true,
            (Some(Some(reason)), Some(_)) => {
                return Ok(Examined::Failed(FailureKind::WrongAnswer, reason));
            }
            // Any script exits with 1 when it meets an accident, so a rejection must be repeated.
            (Some(Some(reason)), None) => self.rejections.insert(ticket.process, reason).is_none(),
            (Some(None), first) => {
                self.warnings.extend(first.map(|reason| Warning::FickleChecker { reason }));
                false
            }
        };
        if needs_check
            && let Some(checker) = self.with_run(pair, paths, |adapter, run| {
                adapter.checker(run, &folder.join(STDOUT_FILE))
            })?
        {
            let limit = check::time_limit(&self.job.limits, cpu);
            let check = Check { launch: launch(checker, tmp)?, limit };
            return Ok(Examined::Passed(Ruling::Unchecked(check)));
        }
        let claims = self.with_run(pair, paths, |adapter, run| adapter.claims(run, &ended))?;
        let measures_cpu = self.job.search.measure.clock() == Clock::Cpu;
        let facts = Facts {
            answer: claims.answer.map(|text| AnswerDigest::new(&text, claims.tolerance)),
            figure: claims.figure.map(|figure| ReportedFigure::new(figure, details.usage)),
            cpu_use: if measures_cpu { CpuUse::of(details.usage) } else { None },
        };
        let cost = claims.cost.map(Real::from);
        let noted = (facts != Facts::default() || cost.is_some()).then(|| {
            let (command, stdin) = (end.command.clone(), details.stdin.clone());
            Box::new(RunDetails { facts, cost, command, stdin })
        });
        let own_cpu = if measures_cpu { own_cpu } else { None };
        Ok(Examined::Passed(Ruling::Final(Ending::Finished { answer, own_cpu, noted })))
    }
}

/// `invocation` for a keeper, whose working folder is not the host's.
fn launch(invocation: Invocation, tmp: PathBuf) -> Result<Launch> {
    let Invocation { program, args, cwd, stdin, mut env, .. } = invocation;
    let refuse = |source| ExecError::Start { program: program.clone(), source };
    let cwd = cwd.as_ref().map(path::absolute).transpose().map_err(refuse)?;
    let found = match &program {
        name if cwd.is_some() || name.components().count() < 2 => name.clone(),
        path => path::absolute(path).map_err(refuse)?,
    };
    if let Some(cwd) = &cwd {
        let action = || format!("start the solver in {}", cwd.display());
        fs::metadata(cwd).map_err(|error| ExecError::io(action(), error))?;
    }
    let words = args.iter().chain(env.iter().flat_map(|(name, value)| [name, value]));
    if words.map(|word| word.len() + 2).sum::<usize>() > LONGEST_COMMAND {
        return Err(refuse(io::Error::other("its arguments are longer than 64 KiB")));
    }
    if !env.iter().any(|(name, _)| name == "TMPDIR") {
        env.push(("TMPDIR".into(), tmp.into()));
    }
    let command = [found.into()].into_iter().chain(args).collect();
    Ok(Launch { command, cwd: cwd.map(OsString::from), stdin: stdin.map(OsString::from), env })
}

fn blame(failure: Failure, excuse: Option<Excuse>, catches_terminators: bool) -> Ruling {
    let is_crash = failure.kind == FailureKind::Crash;
    let lacks_room = |line: &&str| NO_ROOM.iter().any(|text| line.contains(text));
    let complaint = if is_crash { failure.stderr.lines().find(lacks_room) } else { None };
    let disk_full = |evidence| Ruling::Fault(ExecError::DiskFull { evidence });
    match (excuse, complaint) {
        (Some(Excuse::DiskFull(folder)), _) => disk_full(format!("{folder} has no room")),
        (_, Some(line)) => disk_full(format!("a solver said {line:?}")),
        (Some(Excuse::InputMissing(file)), _) => {
            Ruling::Fault(ExecError::io(format!("read {file}"), Errno::ENOENT))
        }
        (Some(Excuse::FilesDisturbed), _) => Ruling::Final(Ending::Lost),
        _ if is_crash && catches_terminators => Ruling::Provisional(Ending::Failed(failure.into())),
        _ => Ruling::Final(Ending::Failed(failure.into())),
    }
}

/// Shells and `timeout` exit with 128 + n when their child dies of signal n, and a Python wrapper
/// that passes on its child's `returncode` with 256 − n.
fn is_from_outside(exit: Exit) -> bool {
    use libc::{SIGHUP, SIGINT, SIGKILL, SIGTERM};
    match exit {
        Exit::Signal(signal) => matches!(signal, SIGHUP | SIGINT | SIGKILL | SIGTERM),
        Exit::Code(code) => {
            is_from_outside(Exit::Signal(code - 128)) || matches!(256 - code, SIGKILL | SIGTERM)
        }
    }
}
