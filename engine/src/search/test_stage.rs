//! Ends a certifying strategy by running its answer and the defaults in pairs on the test instances.
//!
//! The strategy never hears of these runs, so it chooses nothing by them. A job that only compares
//! two configurations is this stage with no strategy before it.

use super::contract::{Conclusion, Inspection, Request, Search, Standing};
use super::pairs::{Pairs, Plan, Pool};
use crate::comparison::test_cap;
use crate::encoding::codec::{self, DecodeError};
use crate::job::{ConfigId, Cpu, InstanceId, Job, Pair};
use crate::runs::ledger::Ledger;
use crate::runs::log::Records;

const KEY: &[u8] = b"st";
/// A few instances are run in several rounds, until there are this many pairs for the interval.
const FEWEST_PAIRS: usize = 8;

pub(super) struct WithTest {
    search: Box<dyn Search>,
    default: ConfigId,
    cutoff: Option<Cpu>,
    /// Ids from this one on are not the strategy's.
    first_test: InstanceId,
    pool: Pool,
    pairs: Option<Pairs>,
    saved: Option<Plan>,
    is_certified: bool,
    /// Whether one of the two has given a wrong answer, so that no more pairs begin.
    is_called_off: bool,
}

impl WithTest {
    pub(super) fn restore(
        search: Box<dyn Search>,
        job: &Job,
        default: ConfigId,
        records: &Records,
        ledger: &Ledger,
    ) -> Result<WithTest, DecodeError> {
        let saved: Option<Plan> = records.get(KEY).map(|bytes| codec::decode(bytes)).transpose()?;
        let (pool, first_test) = (Pool::of(job), InstanceId(job.test_ids().start));
        let pairs = saved.clone().map(|plan| Pairs::new(plan, &pool, ledger));
        Ok(WithTest {
            search,
            default,
            cutoff: job.limits.cutoff,
            first_test,
            pool,
            pairs,
            saved,
            is_certified: false,
            is_called_off: false,
        })
    }

    /// Plans the pairs, unless those under way are of the same answer and cap.
    fn begin(&mut self, ledger: &Ledger) {
        let Standing { leader, tau, .. } = self.search.standing(ledger);
        let Some(((answer, _), tau)) = leader.zip(tau) else { return };
        let (configs, cap) = ([answer, self.default], test_cap(self.cutoff, tau));
        self.pairs.take_if(|pairs| (pairs.plan.configs, pairs.plan.cap) != (configs, cap));
        if answer != self.default && self.pairs.is_none() {
            self.pairs = Some(Pairs::new(self.pool.plan(configs, cap, ledger), &self.pool, ledger));
        }
    }

    fn wanted(&self) -> usize {
        match &self.pairs {
            Some(pairs) if self.is_called_off => pairs.begun,
            _ => FEWEST_PAIRS.next_multiple_of(self.pool.len()),
        }
    }

    fn pairs_left(&self) -> usize {
        self.pairs.as_ref().map_or(0, |pairs| self.wanted().saturating_sub(pairs.complete))
    }
}

impl Search for WithTest {
    fn next(&mut self, ledger: &Ledger, workers: usize) -> Option<Request> {
        let request = self.search.next(ledger, workers);
        let has_answer =
            request.is_none() && self.search.conclusion().is_some_and(|end| end.has_answer());
        if !std::mem::replace(&mut self.is_certified, has_answer) && has_answer {
            self.begin(ledger);
        }
        self.is_called_off = self
            .pairs
            .iter()
            .flat_map(|pairs| pairs.plan.configs)
            .any(|config| ledger.is_disqualified(config));
        let wanted = self.wanted();
        if has_answer {
            self.pairs.as_mut()?.next(wanted, workers, &self.pool, ledger)
        } else {
            request
        }
    }

    fn observe(&mut self, pair: Pair, ledger: &Ledger) {
        if pair.instance < self.first_test {
            self.search.observe(pair, ledger);
        }
        self.pairs.iter_mut().for_each(|pairs| pairs.advance(&self.pool, ledger));
    }

    fn reconsider(&mut self, ledger: &Ledger) {
        self.is_certified = false;
        self.search.reconsider(ledger);
    }

    fn note_restart(&mut self, ledger: &Ledger) {
        self.pairs.iter_mut().for_each(|pairs| pairs.restart_split(&self.pool, ledger));
    }

    fn is_running_pairs(&self) -> bool {
        self.is_certified && self.pairs_left() > 0
    }

    fn take_retired(&mut self, ledger: &Ledger) -> Option<ConfigId> {
        self.search.take_retired(ledger)
    }

    fn conclusion(&self) -> Option<Conclusion> {
        let is_tested = self.is_certified && self.pairs_left() == 0;
        self.search.conclusion().filter(|end| !end.has_answer() || is_tested)
    }

    fn conclusion_out_of_budget(&self, ledger: &Ledger) -> Option<Conclusion> {
        self.search.conclusion_out_of_budget(ledger)
    }

    fn standing(&self, ledger: &Ledger) -> Standing {
        let mut standing = self.search.standing(ledger);
        let Some((leader, mean)) = standing.leader else { return standing };
        let pairs = self.pairs.as_ref().filter(|pairs| pairs.plan.configs[0] == leader);
        standing.pairs = pairs.map(|pairs| pairs.plan.paired_runs(pairs.complete, &self.pool));
        if !self.is_certified {
            return standing;
        }
        let remaining = Some(mean.times(2.0 * self.pairs_left() as f64));
        let proved = standing.epsilon.is_some();
        Standing { stage: "testing", remaining, proved, is_chosen: true, ..standing }
    }

    fn save(&mut self, records: &mut Records) {
        self.search.save(records);
        if let Some(Pairs { plan, .. }) = &self.pairs
            && self.saved.as_ref() != Some(plan)
        {
            records.insert(KEY.to_vec(), codec::encode(plan));
            self.saved = Some(plan.clone());
        }
    }

    fn inspect(&self, ledger: &Ledger) -> Inspection {
        self.search.inspect(ledger)
    }
}

/// Stands in for the strategy of a job that only compares: its answer is the first configuration.
pub(super) struct GivenAnswer {
    pub cutoff: Cpu,
}

impl Search for GivenAnswer {
    fn next(&mut self, _ledger: &Ledger, _workers: usize) -> Option<Request> {
        None
    }

    fn observe(&mut self, _pair: Pair, _ledger: &Ledger) {}

    fn reconsider(&mut self, _ledger: &Ledger) {}

    fn conclusion(&self) -> Option<Conclusion> {
        Some(Conclusion::Finished)
    }

    fn conclusion_out_of_budget(&self, _ledger: &Ledger) -> Option<Conclusion> {
        None
    }

    fn standing(&self, ledger: &Ledger) -> Standing {
        let runs = ledger.instances_of(ConfigId(0)).count().max(1);
        let mean = ledger.invested(ConfigId(0)).times(1.0 / runs as f64);
        Standing {
            leader: Some((ConfigId(0), mean)),
            tau: Some(self.cutoff),
            ..Standing::default()
        }
    }

    fn save(&mut self, _records: &mut Records) {}

    fn inspect(&self, _ledger: &Ledger) -> Inspection {
        Inspection { configs: vec![Default::default(); 2], ..Inspection::default() }
    }
}
