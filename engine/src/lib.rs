//! Finds a solver's fastest configuration and proves the answer. Kill this program at any moment
//! and start it again: it goes on where it was.
//!
//! ```
//! use leaps_engine::{Job, Space, space::Parameter};
//! # let dir = tempfile::tempdir()?;
//!
//! let chunk = Parameter::categorical("chunk", [1, 64, 4096]).with_default(1);
//! let job = Job::builder().space(Space::new(vec![chunk], vec![])?).instances(["small", "large"]);
//! let job = job.budget(std::time::Duration::from_millis(500)).build()?;
//! let summary = leaps_engine::tune(&dir, job, |trial| {
//!     let data = vec![1_u8; if trial.instance.ends_with("large") { 200_000 } else { 50_000 }];
//!     data.chunks(trial.get("chunk")?).for_each(|part| _ = std::hint::black_box(part.to_vec()));
//!     Ok(())
//! })?;
//! println!("{:?}", summary.best);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A program is tuned through an [`Adapter`], and the engine starts, caps and suspends it.
//!
//! ```no_run
//! use leaps_engine::{Adapter, AdapterError, Config, Invocation, Job, Run, Tuner};
//!
//! struct Sort;
//!
//! impl Adapter for Sort {
//!     fn command(&mut self, run: &Run<'_>) -> Result<Invocation, AdapterError> {
//!         let mut sort = Invocation::new("sort", &run.config.args);
//!         sort.args.push(run.instance.into());
//!         Ok(sort)
//!     }
//! }
//!
//! fn main() -> Result<(), Box<dyn std::error::Error>> {
//!     leaps_engine::serve_keeper_if_asked();
//!
//!     let configs = ["16K", "1M", "64M"].map(|size| Config::new(["--buffer-size", size]));
//!     let files = std::env::args_os().skip(1).map(std::fs::canonicalize);
//!     let files = files.collect::<Result<Vec<_>, _>>()?;
//!     let job = Job::builder().configs(configs).instances(files).build()?;
//!
//!     let summary = Tuner::open_or_create("sort-job", job)?.run(Sort)?;
//!     println!("{:?}\n{:?}", summary.best, summary.certificate());
//!     Ok(())
//! }
//! ```
//!
//! # Where to go next
//!
//! | To | Use |
//! |---|---|
//! | Tune a closure | [`tune`] |
//! | Describe a job | [`Job::builder`], [`SearchSettings`], [`Limits`] |
//! | Describe a solver's parameters | [`Space`] |
//! | Teach the engine a solver | [`Adapter`] |
//! | Run it on a thread, follow it, pause or stop it | [`Tuner::spawn`], [`Handle`], [`Control`] |
//! | Do the runs yourself | [`Tuner::ask_tell`] |
//! | Start with the runs of earlier jobs | [`Reuse`] |
//! | Read or steer a job from another process | [`status`], [`History`], [`send_request`] |
//! | Replay recorded runtimes | [`simulate()`] |
//!
//! # The host process
//!
//! The engine installs no signal handler, prints nothing, never exits its host and reaps no child
//! but its own. Any number of jobs can share a process, each with a folder of its own.
//!
//! Each solver is owned by a keeper, a small process that outlives the host. A keeper is the host's
//! own executable, started again, which is why `main` must begin with [`serve_keeper_if_asked`].
//! Without that line a job fails with [`ExecError::KeeperHookMissing`].

mod comparison;
mod effects;
mod encoding;
mod error;
mod evidence;
mod exec;
mod history;
mod job;
mod result;
mod reuse;
mod review;
mod runs;
mod search;
mod session;
mod simulate;
pub mod space;
mod store;
mod system;
mod tuner;
mod warning;

pub use comparison::{ComparedRuns, Comparison, Side, ratio_interval};
pub use effects::{Levels, main_effects};
pub use error::Error;
pub use exec::adapter::{Adapter, AdapterError, Ended, Exit, Invocation, Run, Verdict};
pub use exec::remote::{Cluster, Node, serve_worker};
pub use exec::replay::Table;
pub use exec::{ExecError, release_keepers, serve_keeper_if_asked};
pub use history::{History, Leg, status};
pub use job::{
    Certify, Clock, Config, ConfigId, Cost, Cpu, Draw, Environment, Fingerprint, Instance,
    InstanceId, Job, JobBuilder, JobError, Limits, Measure, Pair, RunOrder, SearchSettings, Seeds,
    Stopping, Strategy,
};
pub use result::certificate::Certificate;
pub use result::confirmation::{Confirmation, Gaps};
pub use result::speedup::Speedup;
pub use result::summary::{
    Advice, Best, BestGuess, Change, CpuAccount, ScoreParts, Shorter, State, Summary,
};
pub use reuse::{EarlierJob, Left, Reuse, ReuseOptions, Taken};
pub use runs::ledger::Known;
pub use runs::log::{Answer, Failure, FailureKind, Outcome, Slice};
pub use runs::score::{RunEnd, Score};
pub use runs::self_report::{Claims, Figure};
pub use search::{Cause, ConfigState, Inspection, PaperCost};
pub use simulate::{Simulation, simulate, simulate_with};
pub use space::Space;
pub use store::{Holder, Repair, StoreError, panic_is_contained};
pub use system::shell::{group_arguments, shell_words};
pub use tuner::{
    AskTell, Control, Event, Handle, Observation, Request, Task, Trial, Tuner, engine_of,
    send_request, tune,
};
pub use warning::Warning;
