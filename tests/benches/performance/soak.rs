//! Real jobs of every strategy under kills, power cuts and outages, on an ext4 image. Needs root.
//!
//! Half of the jobs have a build, and every explore job ends with a confirmation.
//!
//! `LEAPS_SOAK_KILLS` makes it shorter. Any broken promise ends it with a panic.

use leaps_engine::{History, Outcome, Slice};
use leaps_tests::{Background, Image, Sandbox, binary};
use nix::sys::signal::Signal;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::fs;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard};
use std::time::{Duration, Instant};

const KILLS: u64 = 10_000;
/// Jobs at once, each on its own image. Most of a job's time is spent waiting.
const LANES: usize = 6;
const KILLS_PER_CUT: u64 = 10;
const STRATEGIES: [&str; 5] =
    ["leaps-and-bounds", "audit", "explore", "procrastination", "exhaustive"];
/// The solver fails while this file is missing.
const LICENCE: &str = "licence";
/// What the one configuration has that really crashes.
const CRASH: &str = "-mode=crash";

#[derive(Debug, Default)]
struct Counts {
    kills: u64,
    power_cuts: u64,
    outages: u64,
    /// By strategy.
    certified: [u64; 5],
    slices: u64,
    excused: u64,
    real_crashes: u64,
    checks: u64,
    builds: u64,
    confirmations: u64,
}

struct Soak<'a> {
    image: Image,
    sandbox: Sandbox,
    state: PathBuf,
    rng: ChaCha8Rng,
    counts: &'a Mutex<Counts>,
    is_broken: bool,
    /// The job's slices when it was last read.
    seen: Vec<Slice>,
}

pub fn run() {
    let kills = std::env::var("LEAPS_SOAK_KILLS").map_or(KILLS, |it| it.parse().expect("a number"));
    let (counts, began) = (Mutex::new(Counts::default()), Instant::now());
    let lane = |first: usize| {
        let mut soak = Soak::new(first as u64, &counts);
        for job in (first..).step_by(LANES) {
            let strategy = job % STRATEGIES.len();
            while !soak.leg(STRATEGIES[strategy], job) {}
            soak.end_job();
            let mut counts = soak.counts();
            counts.certified[strategy] += 1;
            println!("  after {:.0} s: {counts:?}", began.elapsed().as_secs_f64());
            if counts.kills >= kills && counts.power_cuts >= kills / KILLS_PER_CUT {
                return;
            }
        }
    };
    std::thread::scope(|scope| (0..LANES).for_each(|first| drop(scope.spawn(move || lane(first)))));
    println!("  nothing acknowledged was lost, and no configuration was blamed");
}

impl<'a> Soak<'a> {
    fn new(seed: u64, counts: &'a Mutex<Counts>) -> Soak<'a> {
        let sandbox = Sandbox::new();
        for index in 0..12 {
            let secs = 0.001 + 0.0001 * f64::from(index);
            sandbox.write(format!("instances/{index:02}"), secs.to_string());
        }
        let space =
            "factor {1, 2, 3} [2]\nmode {solve, crash} [solve]\na {0, 1} [0]\nb {0, 1} [0]\n";
        sandbox.write("space.pcs", space);
        sandbox.write(LICENCE, "");
        let image = Image::new(sandbox.path("image"), sandbox.path("mount"));
        let (state, rng) = (image.mount.join("job"), ChaCha8Rng::seed_from_u64(seed));
        Soak { image, sandbox, state, rng, counts, is_broken: false, seen: Vec::new() }
    }

    fn counts(&self) -> MutexGuard<'a, Counts> {
        self.counts.lock().expect("no other lane has failed")
    }

    fn start(&self, strategy: &str, seed: usize) -> Background {
        if leaps_engine::status(&self.state).is_ok() {
            return self.sandbox.start("resume mount/job");
        }
        assert_eq!(self.seen, [], "the job has vanished");
        let space = match strategy {
            "explore" => "file = 'space.pcs'\ngamma = 0.4".to_owned(),
            _ => format!("list = ['-factor=2', '{CRASH}', '-factor=1', '-factor=3', '-factor=4']"),
        };
        // A run cannot start unless its build has come to its last file.
        let build = "build = ['sh', '-c', 'echo > $0/first; sleep 0.01; echo > $0/last', '{build}']\n\
                     stdin = '{build}/last'";
        let build = if seed.is_multiple_of(2) { build } else { "" };
        let scenario = format!(
            "[solver]\nkind = 'command'\n{build}\n\
             command = [{:?}, '-needs={LICENCE}', '-seed={{seed}}', '{{params}}', '{{instance}}']\n\
             watch = []\n\
             [space]\n{space}\n[instances]\npaths = ['instances']\nseeds = 3\n\
             [search]\nstrategy = '{strategy}'\nseed = {seed}\nkappa0 = 0.0002\n\
             [limits]\nworkers = 2\ncutoff = 10\n",
            binary("test-solver")
        );
        self.sandbox.write("scenario.toml", scenario);
        self.sandbox.start("run scenario.toml --state mount/job")
    }

    fn acknowledged(&self) -> u64 {
        leaps_engine::status(&self.state).map_or(0, |summary| summary.slices)
    }

    /// Sometimes begins or ends an outage.
    fn stir(&mut self) {
        if self.is_broken && self.rng.random_bool(0.5) {
            self.sandbox.write(LICENCE, "");
            self.is_broken = false;
        } else if !self.is_broken && self.rng.random_bool(0.06) {
            fs::remove_file(self.sandbox.path(LICENCE)).expect("the licence is there");
            self.is_broken = true;
            self.counts().outages += 1;
        }
    }

    fn sleep_up_to(&mut self, millis: u64) {
        std::thread::sleep(Duration::from_millis(millis).mul_f64(self.rng.random()));
    }

    /// Starts or resumes the job, and ends that leg by force. True if the job is certified first.
    fn leg(&mut self, strategy: &str, seed: usize) -> bool {
        self.stir();
        let (before, deadline) = (self.acknowledged(), Instant::now() + Duration::from_secs(5));
        let mut engine = self.start(strategy, seed);
        // A third of the faults fall into the start, however fast the machine is.
        let lets_it_work = self.rng.random_bool(0.67);
        while lets_it_work
            && self.acknowledged() == before
            && !engine.has_ended()
            && Instant::now() < deadline
        {
            std::thread::sleep(Duration::from_millis(4));
        }
        self.sleep_up_to(15);
        self.stir();
        self.sleep_up_to(15);
        let acknowledged = self.acknowledged();
        let mut counts = self.counts();
        let is_cut = counts.power_cuts * KILLS_PER_CUT < counts.kills && !engine.has_ended();
        counts.power_cuts += u64::from(is_cut);
        drop(counts);
        if is_cut {
            let kill = || self.sandbox.processes().iter().for_each(|it| it.signal(Signal::SIGKILL));
            self.image.cut_power(kill);
            self.image.power_on();
        }
        let ended = engine.kill();
        match ended.code {
            None => self.counts().kills += u64::from(!is_cut),
            // It may meet the dead disk before it is killed.
            Some(_) if is_cut => {}
            // Nothing works in a job that begins in an outage, until it is resumed.
            Some(3) if self.read().is_some_and(|it| it.slices().all(is_unfinished)) => {}
            Some(code) => assert_eq!(code, 0, "{strategy}, seed {seed}: {ended:?}"),
        }
        self.check_log(acknowledged as usize, is_cut);
        ended.code == Some(0) && !is_cut
    }

    fn read(&self) -> Option<History> {
        leaps_engine::status(&self.state).ok()?;
        Some(History::read(&self.state).expect("the job is whole"))
    }

    fn check_log(&mut self, acknowledged: usize, was_cut: bool) {
        let slices = self.read().map_or(Vec::new(), |history| history.slices().collect());
        let (now, before) = (slices.len(), self.seen.len());
        assert!(
            now >= before.max(acknowledged),
            "{now} slices are left of {before} read and {acknowledged} shown; power cut: {was_cut}; {:?}",
            leaps_engine::status(&self.state).err()
        );
        for (mut old, new) in self.seen.drain(..).zip(&slices) {
            if matches!((old.outcome, new.outcome), (Outcome::Failed(_), Outcome::Excused)) {
                old.outcome = new.outcome;
            }
            assert_eq!(old, *new, "an acknowledged run has changed");
        }
        self.seen = slices;
    }

    fn end_job(&mut self) {
        let history = self.read().expect("there is a job");
        let crashes = |config| {
            history.job().config(config).is_some_and(|it| it.args.iter().any(|arg| arg == CRASH))
        };
        let mut finished = std::collections::BTreeSet::new();
        for slice in std::mem::take(&mut self.seen) {
            self.counts().slices += 1;
            match slice.outcome {
                Outcome::Failed(_) => {
                    assert!(crashes(slice.pair.config), "{slice:?}: {:?}", history.failures());
                    self.counts().real_crashes += 1;
                }
                Outcome::Finished if !slice.recheck => {
                    assert!(finished.insert(slice.pair), "{slice:?} was measured twice");
                }
                Outcome::Excused => self.counts().excused += 1,
                Outcome::Check => self.counts().checks += 1,
                Outcome::Built => self.counts().builds += 1,
                _ => {}
            }
        }
        assert!(history.summary().best.as_ref().is_some_and(|best| !crashes(best.config)));
        self.counts().confirmations += u64::from(history.summary().confirmation.is_some());
        self.sandbox.wait_until_deserted();
        fs::remove_dir_all(&self.state).expect("the job is removed");
        // Otherwise a power cut would bring it back.
        fs::File::open(&self.image.mount).and_then(|it| it.sync_all()).expect("a sync");
    }
}

fn is_unfinished(slice: Slice) -> bool {
    slice.outcome != Outcome::Finished
}

impl Drop for Soak<'_> {
    fn drop(&mut self) {
        self.sandbox.processes().iter().for_each(|process| process.signal(Signal::SIGKILL));
    }
}
