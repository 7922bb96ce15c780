//! Drives an audit on a table, with workers, lost runs and restores, and checks what it claims.

use crate::exec::replay::Table;
use crate::job::{Config, ConfigId, Cpu, Instance, InstanceId, Job, Pair, Strategy};
use crate::runs::ledger::{Known, Ledger};
use crate::runs::log::Records;
use crate::search::audit::strategy::Audit;
use crate::search::contract::{Conclusion, Search, Standing};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub const NEVER_ENDS: f64 = f64::INFINITY;
pub const CRASHES: f64 = f64::NAN;

/// `seconds` gets a configuration, an instance and a random number from 0 to 1.
pub fn table(
    configs: usize,
    instances: usize,
    seconds: impl Fn(usize, usize, f64) -> f64,
) -> Table {
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let cell = |at| match seconds(at % configs, at / configs, rng.random()) {
        NEVER_ENDS => Table::TIMEOUT,
        time if time.is_nan() => Table::CRASH,
        time => Cpu::from_secs(time),
    };
    Table::new(configs, (0..configs * instances).map(cell).collect()).unwrap()
}

pub fn job_on(table: &Table, seed: u64) -> Job {
    let configs = (0..table.configs()).map(|index| Config::new([format!("c{index}")])).collect();
    let mut job = Job::new(configs, vec![Instance::new("i"); table.instances()]);
    (job.search.strategy, job.search.seed) = (Strategy::Audit, seed);
    job.search.kappa0 = Cpu::from_secs(0.25);
    job
}

pub struct Trial<'a> {
    table: &'a Table,
    pub job: Job,
    pub ledger: Ledger,
    pub records: Records,
    pub audit: Audit,
    pub workers: usize,
    /// The chance that a run is cut short or lost.
    pub loss: f64,
    /// Every run starts from zero, as with no pool.
    pub spent: f64,
    pub started: Vec<Pair>,
    now: Cpu,
    running: BinaryHeap<Reverse<(Cpu, Pair, Cpu)>>,
    rng: ChaCha8Rng,
    /// Every configuration's capped total under the τ last seen.
    totals: (Cpu, Vec<f64>),
}

impl<'a> Trial<'a> {
    pub fn new(table: &'a Table, job: Job) -> Trial<'a> {
        let ledger = Ledger::new(table.configs(), Some(table.instances()));
        Trial {
            audit: Audit::restore(&job, &Records::new(), &ledger).unwrap(),
            rng: ChaCha8Rng::seed_from_u64(job.search.seed),
            table,
            job,
            ledger,
            records: Records::new(),
            workers: 1,
            loss: 0.0,
            spent: 0.0,
            started: Vec::new(),
            now: Cpu::ZERO,
            running: BinaryHeap::new(),
            totals: (Cpu::ZERO, Vec::new()),
        }
    }

    /// Takes up `job`, `records` and `ledger` as they are now. Running solvers are lost.
    pub fn reboot(&mut self) {
        for Reverse((_, pair, _)) in self.running.drain() {
            self.ledger.set_busy(pair, false);
        }
        self.audit = Audit::restore(&self.job, &self.records, &self.ledger).unwrap();
    }

    pub fn disqualify(&mut self, config: ConfigId) {
        self.ledger.disqualify(Pair { config, instance: crate::job::InstanceId(0) });
        self.audit.reconsider(&self.ledger);
    }

    /// Fills the workers and ends one run. False once the audit has concluded.
    pub fn step(&mut self) -> bool {
        while self.running.len() < self.workers {
            let Some(request) = self.audit.next(&self.ledger, self.workers) else { break };
            let (pair, mut cap) = (request.pair, request.cap);
            assert!(self.ledger.is_open(pair, cap) && !self.ledger.is_disqualified(pair.config));
            assert!(self.job.limits.cutoff.is_none_or(|cutoff| cap <= cutoff));
            if self.rng.random_bool(self.loss) {
                cap = Cpu::from_secs(cap.secs() * self.rng.random_range(-0.1..0.1));
            }
            let time = Some(self.table.get(pair)).filter(|&time| time != Table::CRASH);
            let time = time.unwrap_or_default().min(cap);
            self.ledger.set_busy(pair, true);
            self.started.push(pair);
            self.spent += time.secs();
            self.running.push(Reverse((self.now + time, pair, cap)));
        }
        self.audit.save(&mut self.records);
        if self.audit.conclusion().is_some() {
            return false;
        }
        let Reverse((now, pair, cap)) = self.running.pop().expect("a run or a conclusion");
        let fact = match self.table.get(pair) {
            Table::CRASH => Known::Never,
            time if time <= cap => Known::Finished(time),
            _ => Known::AtLeast(cap),
        };
        self.now = now;
        self.ledger.set_busy(pair, false);
        self.ledger.learn(pair, fact);
        self.audit.observe(pair, &self.ledger);
        self.audit.save(&mut self.records);
        true
    }

    /// What the runs so far would have cost with an unlimited pool.
    pub fn invested(&self) -> f64 {
        (0..self.table.configs() as u32)
            .map(|index| self.ledger.invested(ConfigId(index)).secs())
            .sum()
    }

    pub fn run_until_proved(&mut self) {
        while !self.standing().proved {
            assert!(self.step());
        }
    }

    pub fn finish(&mut self) -> Conclusion {
        while self.step() {}
        self.audit.conclusion().unwrap()
    }

    /// Finishes with a certificate that is true, and gives the answer.
    #[track_caller]
    pub fn answer(&mut self) -> u32 {
        assert_eq!(self.finish(), Conclusion::Certified);
        assert!(self.standing().epsilon.unwrap() <= self.job.search.epsilon);
        assert!(self.is_truthful());
        self.standing().leader.unwrap().0.0
    }

    pub fn standing(&self) -> Standing {
        self.audit.standing(&self.ledger)
    }

    /// Whether the ε claimed now, if any, holds. The rest of a claim is never left to chance.
    pub fn is_truthful(&mut self) -> bool {
        let Standing { leader, tau, epsilon, proved, delta, .. } = self.standing();
        assert_eq!(proved, epsilon.is_some());
        let Some(epsilon) = epsilon else { return true };
        let ((leader, mean), tau, table) = (leader.unwrap(), tau.unwrap(), self.table);
        let instances = table.instances() as f64;
        let column = |config| {
            (0..table.instances() as u32)
                .map(move |index| table.get(Pair { config, instance: InstanceId(index) }))
        };
        if self.totals.0 != tau {
            let miss = self.job.search.penalty.unwrap_or(1.0) * tau.secs();
            let score = |time: Cpu| if time > tau { miss } else { time.secs() };
            let total = |index| column(ConfigId(index)).map(score).sum();
            self.totals = (tau, (0..table.configs() as u32).map(total).collect());
        }
        let totals = &self.totals.1;
        let late = column(leader).filter(|&time| time > tau).count() as f64;
        assert!(self.job.search.penalty.is_none() || Some(tau) == self.job.limits.cutoff);
        assert!(
            late <= delta.unwrap_or(self.job.search.delta) * instances + 1e-9 && late < instances
        );
        assert!(!self.ledger.is_disqualified(leader));
        assert!((mean.secs() - totals[leader.index()] / instances).abs() < 1e-6);
        let least = self.ledger.candidates().map(|c| totals[c.index()]).fold(f64::MAX, f64::min);
        totals[leader.index()] <= (1.0 + epsilon) * least * (1.0 + 1e-12) + 1e-7
    }
}
