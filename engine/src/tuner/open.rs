//! Creates or opens a job's folder, and starts a leg of the job.

use super::ask_tell::AskTell;
use super::durable::Durable;
use super::handle::{Handle, Link};
use super::requests;
use crate::error::Error;
use crate::exec::adapter::Adapter;
use crate::exec::local::Local;
use crate::exec::{Executor, Survivor, release_keepers};
use crate::job::{Certify, Clock, Environment, Job, JobError, Limits, SearchSettings, Strategy};
use crate::result::summary::{State, Summary};
use crate::reuse::Reuse;
use crate::runs::log::{Entry, FailureKind, Outcome};
use crate::search::Cause;
use crate::session::{self, Command, Host, Scheduler, records};
use crate::store::{Repair, Saved, Store, StoreError};
use crate::system::machine;
use crate::warning::Warning;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// A job whose state folder this process holds. Dropping it frees the folder.
pub struct Tuner {
    store: Store,
    opened: Opened,
    keeper_program: Option<PathBuf>,
}

/// What a leg starts from.
pub(super) struct Opened {
    pub dir: PathBuf,
    pub job: Job,
    pub saved: Saved,
    /// The stored result, if the job is certified.
    result: Option<Summary>,
    /// Whether failed runs are to be measured again.
    retries: bool,
    has_new_environment: bool,
}

impl Tuner {
    /// Starts a job in `dir`, which must be new or empty.
    pub fn create(dir: impl AsRef<Path>, job: Job) -> Result<Tuner, Error> {
        job.validate()?;
        let store = Store::create(dir.as_ref(), &job)?;
        Tuner::new(dir.as_ref(), store, Saved::new(job))
    }

    /// Starts a job in `dir` with the runs of earlier jobs, whose folders it then no longer needs.
    pub fn create_reusing(dir: impl AsRef<Path>, reuse: &Reuse) -> Result<Tuner, Error> {
        let (job, first) = reuse.beginning();
        let (store, saved) = Store::create_with(dir.as_ref(), job, first)?;
        Tuner::new(dir.as_ref(), store, saved)
    }

    /// Opens the job in `dir`.
    pub fn open(dir: impl AsRef<Path>) -> Result<Tuner, Error> {
        let (store, saved) = Store::open_if(dir.as_ref(), records::require_known)?;
        Tuner::new(dir.as_ref(), store, saved)
    }

    /// Opens `job` in `dir`, or starts it there. Its limits and `certify` replace the stored ones; any other
    /// difference is [`Error::OtherJob`].
    pub fn open_or_create(dir: impl AsRef<Path>, job: Job) -> Result<Tuner, Error> {
        let mut tuner = match Tuner::open(&dir) {
            Err(Error::Store(StoreError::NoJob { .. })) => return Tuner::create(dir, job),
            opened => opened?,
        };
        if let Some(what) = tuner.opened.saved.job.difference(&job) {
            return Err(Error::OtherJob { dir: dir.as_ref().to_owned(), what });
        }
        tuner.set_limits(job.limits)?;
        tuner.set_certify(job.search.certify);
        Ok(tuner)
    }

    /// Opens the job in `dir` and, if it is damaged, goes on from what is intact.
    pub fn repair(dir: impl AsRef<Path>) -> Result<(Tuner, Option<Repair>), Error> {
        let (store, saved, repair) = Store::repair_if(dir.as_ref(), records::require_known)?;
        Ok((Tuner::new(dir.as_ref(), store, saved)?, repair))
    }

    fn new(dir: &Path, store: Store, saved: Saved) -> Result<Tuner, Error> {
        let dir = dir.canonicalize().map_err(Error::io(format!("find {}", dir.display())))?;
        requests::take(&dir);
        let job = records::current_job(&saved.job, &saved.records)?;
        let ending = records::ending(&saved.records)?;
        let nothing_worked =
            ending.as_ref().is_some_and(|ended| ended.cause == Some(Cause::NothingWorks));
        let is_unproven = nothing_worked || records::has_unproven(&saved.records);
        let result = ending.filter(|ended| ended.state == State::Certified || ended.is_finished());
        let opened = Opened { dir, job, saved, result, retries: false, has_new_environment: false };
        let mut tuner = Tuner { store, opened, keeper_program: None };
        // Nothing has shown that these failures were not the set-up's, which may be mended now.
        if is_unproven && tuner.result().is_none() {
            tuner.retry_failed();
        }
        if nothing_worked && tuner.job().environment != Environment::default() {
            tuner.renew_environment();
        }
        Ok(tuner)
    }

    /// The job, with the limits in force.
    pub fn job(&self) -> &Job {
        &self.opened.job
    }

    /// The result, if the job is certified or finished already. Running it again gives the same at once.
    pub fn result(&self) -> Option<&Summary> {
        self.opened.result.as_ref()
    }

    /// Replaces the limits, for this and later openings. A larger budget lets a certified job that
    /// explores search on.
    pub fn set_limits(&mut self, limits: Limits) -> Result<(), Error> {
        let job = Job { limits, ..self.opened.job.clone() };
        job.validate()?;
        // Such a job's result speaks of its cutoff.
        let is_at_cutoff =
            job.search.strategy == Strategy::Exhaustive || job.search.penalty.is_some();
        let same_cutoff = job.limits.cutoff == self.opened.job.limits.cutoff;
        let has_gaps =
            || self.opened.saved.log.entries().any(|entry| matches!(entry, Entry::Gap(..)));
        if job.ranks_by_gap && !same_cutoff && has_gaps() {
            let reason =
                "this job has measured gaps at its cutoff, so that cannot change: start a new job";
            return Err(JobError::Unsupported(reason).into());
        }
        if is_at_cutoff && !same_cutoff {
            self.opened.result = None;
        }
        // With more to spend, a search goes on, and so does a test that was cut short.
        let has_more = job.limits.has_more_budget_than(&self.opened.job.limits);
        let is_untested =
            |result: &Summary| result.speedup.is_some_and(|speedup| speedup.untested > 0);
        self.opened.result.take_if(|result| {
            has_more && (job.search.strategy == Strategy::Explore || is_untested(result))
        });
        self.opened.job = job;
        Ok(())
    }

    /// Changes whether explore proves its answer. A job that has finished without a proof then adds one.
    pub fn set_certify(&mut self, certify: Certify) {
        let Opened { job, result, .. } = &mut self.opened;
        result.take_if(|result| {
            result.is_finished() && certify != job.search.certify && certify != Certify::Never
        });
        job.search.certify = certify;
    }

    /// Changes the ε that an audit is to prove. A finished one goes on from where it is.
    pub fn set_epsilon(&mut self, epsilon: f64) -> Result<(), Error> {
        let Opened { job, result, .. } = &mut self.opened;
        if !job.search.strategy.audits() && epsilon != job.search.epsilon {
            let reason =
                "only an audit's epsilon can change after the job has begun: start a new job";
            return Err(JobError::Unsupported(reason).into());
        }
        SearchSettings { epsilon, ..job.search.clone() }.validate()?;
        result.take_if(|result| {
            epsilon != job.search.epsilon && result.epsilon.is_none_or(|proved| proved > epsilon)
        });
        job.search.epsilon = epsilon;
        Ok(())
    }

    /// Changes the δ of a job that counts its misses exactly: an audit, or an exhaustive one.
    pub fn set_delta(&mut self, delta: f64) -> Result<(), Error> {
        let Opened { job, result, .. } = &mut self.opened;
        if delta == job.search.delta {
            return Ok(());
        }
        if job.search.penalty.is_some() {
            return Err(JobError::Unsupported("a job with a penalty has no use for delta").into());
        }
        if !job.search.strategy.audits() && job.search.strategy != Strategy::Exhaustive {
            let reason =
                "this strategy's delta cannot change after the job has begun: start a new job";
            return Err(JobError::Unsupported(reason).into());
        }
        SearchSettings { delta, ..job.search.clone() }.validate()?;
        (*result, job.search.delta) = (None, delta);
        Ok(())
    }

    /// Has the next leg forget the job's failed runs, also if the job has ended, and counts them.
    /// The search measures again those that it needs, and an audit begins a new round. A
    /// configuration that a checker has rejected gets another chance, and must pass on the same
    /// instance before it can win. Other wrong answers stand, unless no run has ever been accepted.
    pub fn retry_failed(&mut self) -> u64 {
        let is_accepted = |entry: Entry| match entry {
            Entry::Slice(slice) => slice.outcome == Outcome::Finished && !slice.recheck,
            Entry::Reused(run) => run.is_finished,
            _ => false,
        };
        let check_works = self.opened.saved.log.entries().any(is_accepted);
        let count = |count, entry| match entry {
            Entry::Retry => 0,
            Entry::Slice(slice) => match slice.outcome {
                Outcome::Failed(FailureKind::WrongAnswer) if check_works => count,
                Outcome::Failed(_) if !slice.recheck => count + 1,
                _ => count,
            },
            _ => count,
        };
        let failed = self.opened.saved.log.entries().fold(0, count);
        let rejected = records::rejected(&self.opened.saved.records).filter(|_| check_works);
        let failed = failed + rejected.count() as u64;
        self.opened.retries = failed > 0;
        if failed > 0 {
            self.opened.result = None;
        }
        failed
    }

    /// Gives the job's [`Environment`] this process's values, for this and later openings.
    pub fn renew_environment(&mut self) {
        self.opened.job.environment = self.opened.job.environment.renewed();
        self.opened.has_new_environment = true;
    }

    /// Runs keepers from `program`, such as an installed `leaps`, in place of this executable.
    pub fn set_keeper_program(&mut self, program: impl Into<PathBuf>) {
        self.keeper_program = Some(program.into());
    }

    /// Runs the job on a new thread, with solvers as processes of this machine.
    pub fn spawn(self, adapter: impl Adapter + 'static) -> Result<Handle, Error> {
        self.spawn_local(Box::new(adapter), None)
    }

    /// Runs the job to its end.
    pub fn run(self, adapter: impl Adapter + 'static) -> Result<Summary, Error> {
        self.spawn(adapter)?.join()
    }

    /// Collects what the solvers of a stopped job have reached, and ends them.
    pub fn release(self, adapter: impl Adapter + 'static) -> Result<Summary, Error> {
        self.spawn_local(Box::new(adapter), Some(Command::Release))?.join()
    }

    /// Lets the host do the runs itself. No process is started, and nothing is suspended.
    pub fn ask_tell(self) -> Result<AskTell, Error> {
        let Tuner { store, opened, .. } = self;
        if opened.result.is_none() {
            opened.check_files()?;
        }
        let mut scheduler = opened.restore()?;
        scheduler.is_hosted = true;
        opened.begin_leg(&mut scheduler, Vec::new());
        AskTell::new(Durable::new(store)?, scheduler, opened.result)
    }

    fn spawn_local(
        self,
        adapter: Box<dyn Adapter>,
        first: Option<Command>,
    ) -> Result<Handle, Error> {
        let (can_suspend, keeper) = (adapter.can_suspend(), self.keeper_program.clone());
        self.spawn_leg(first, move |opened, mut scheduler, link| {
            let mut local = Local::new(scheduler.job().clone(), &opened.dir, adapter, keeper)?;
            scheduler.set_room(session::room(&opened.job.limits, &local, can_suspend));
            // The engine's work would fall into the next solver's wall time.
            if opened.job.search.measure.clock() == Clock::Cpu {
                local.allow_queue();
            }
            scheduler.watch(local.nodes());
            opened.begin_leg(&mut scheduler, local.recover()?);
            opened.changed_processor().into_iter().for_each(|warning| link.warn(warning));
            drop(opened);
            session::drive(&mut scheduler, &mut local, link, can_suspend)
        })
    }

    /// Runs `leg` on a new thread, unless the job is certified already.
    pub(super) fn spawn_leg(
        self,
        first: Option<Command>,
        leg: impl FnOnce(Opened, Scheduler, &mut Link) -> Result<Summary, Error> + Send + 'static,
    ) -> Result<Handle, Error> {
        let Tuner { store, opened, .. } = self;
        if opened.result.is_none() {
            opened.check_files()?;
        }
        Handle::spawn(Durable::new(store)?, opened.dir.clone(), first, move |link: &mut Link| {
            if let Some(result) = opened.result {
                // The engine may have died between its last commit and its last release.
                release_keepers(&opened.dir)?;
                return Ok(result);
            }
            let scheduler = opened.restore()?;
            leg(opened, scheduler, link)
        })
    }
}

impl Opened {
    fn check_files(&self) -> Result<(), Error> {
        self.job.fingerprints.iter().try_for_each(|fingerprint| {
            let path = self.dir.join(fingerprint.path());
            match fingerprint.matches(&self.dir) {
                Ok(true) => Ok(()),
                Ok(false) => Err(Error::Changed(path)),
                Err(source) => Err(Error::Missing { path, source }),
            }
        })
    }

    fn restore(&self) -> Result<Scheduler, Error> {
        // `certify` may have changed.
        self.job.validate()?;
        let Saved { records, log, .. } = &self.saved;
        let mut scheduler = Scheduler::restore(self.job.clone(), records, log.entries())?;
        if self.retries {
            scheduler.requalify_rejected(records);
            scheduler.retry_failed(records)?;
        }
        Ok(scheduler)
    }

    pub(super) fn begin_leg(&self, scheduler: &mut Scheduler, survivors: Vec<Survivor>) {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        scheduler.begin_leg(survivors, self.saved.log.entries(), now.as_secs());
        let records = scheduler.pending().records();
        records::save_settings(&self.job, records);
        records::save_ending(None, records);
        if self.has_new_environment {
            records::save_environment(&self.job, records);
        }
        if !self.saved.records.contains_key(records::CPU_MODEL) {
            records.insert(records::CPU_MODEL.to_vec(), machine::cpu_model().into_bytes());
        }
    }

    fn changed_processor(&self) -> Option<Warning> {
        let first = String::from_utf8_lossy(self.saved.records.get(records::CPU_MODEL)?);
        let now = machine::cpu_model();
        (first != now).then(|| Warning::OtherProcessor { first: first.into_owned(), now })
    }
}
