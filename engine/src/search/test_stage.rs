//! Ends any strategy by running its answer and the defaults on the test instances.
//!
//! The strategy never hears of these runs, so it chooses nothing by them.

use super::audit::Batch;
use super::contract::{Budget, Conclusion, Inspection, Request, Search, Standing};
use crate::comparison::test_cap;
use crate::job::{ConfigId, Cpu, InstanceId, Job, Pair};
use crate::runs::ledger::Ledger;
use crate::runs::log::Records;
use crate::space::Changes;

pub(super) struct WithTest {
    search: Box<dyn Search>,
    default: ConfigId,
    cutoff: Option<Cpu>,
    /// In the order in which they run.
    instances: Vec<InstanceId>,
    first: InstanceId,
    /// The answer that is being tested, and its runs.
    test: Option<(ConfigId, Batch)>,
    is_certified: bool,
}

impl WithTest {
    pub(super) fn new(search: Box<dyn Search>, job: &Job, default: ConfigId) -> WithTest {
        let (instances, first) = (job.test_order(), InstanceId(job.test_ids().start));
        WithTest {
            search,
            default,
            cutoff: job.limits.cutoff,
            instances,
            first,
            test: None,
            is_certified: false,
        }
    }

    fn begin(&mut self, ledger: &Ledger) {
        let Standing { leader, tau, .. } = self.search.standing(ledger);
        self.test = leader.zip(tau).map(|((answer, _), tau)| {
            let configs = if answer == self.default { vec![] } else { vec![answer, self.default] };
            (answer, Batch::product(&configs, &self.instances, test_cap(self.cutoff, tau)))
        });
    }

    fn runs_left(&self) -> usize {
        self.test.as_ref().map_or(0, |(_, batch)| batch.left())
    }
}

impl Search for WithTest {
    fn next(&mut self, ledger: &Ledger, workers: usize) -> Option<Request> {
        let request = self.search.next(ledger, workers);
        let was_certified = self.is_certified;
        self.is_certified =
            request.is_none() && self.search.conclusion().is_some_and(|it| it.has_answer());
        let early = self.search.wants_test(ledger);
        let tested = self.test.as_ref().map(|(answer, _)| *answer);
        if self.is_certified && !was_certified || early.is_some() && early != tested {
            self.begin(ledger);
        }
        let Some((_, batch)) = self.test.as_mut().filter(|_| self.is_certified || early.is_some())
        else {
            return request;
        };
        batch.is_complete(ledger);
        batch.next(ledger).map(|pair| Request { pair, cap: batch.cap, last: true }).or(request)
    }

    fn observe(&mut self, pair: Pair, ledger: &Ledger) {
        match &mut self.test {
            _ if pair.instance < self.first => self.search.observe(pair, ledger),
            Some((_, batch)) => batch.observe(pair, ledger),
            None => {}
        }
    }

    fn reconsider(&mut self, ledger: &Ledger) {
        self.is_certified = false;
        self.search.reconsider(ledger);
    }

    fn set_budget(&mut self, budget: Budget) {
        self.search.set_budget(budget);
    }

    fn take_retired(&mut self) -> Option<ConfigId> {
        self.search.take_retired()
    }

    fn take_added(&mut self) -> Vec<Changes> {
        self.search.take_added()
    }

    fn conclusion(&self) -> Option<Conclusion> {
        let is_tested = self.is_certified && self.runs_left() == 0;
        self.search.conclusion().filter(|it| !it.has_answer() || is_tested)
    }

    fn conclusion_out_of_budget(&self, ledger: &Ledger) -> Option<Conclusion> {
        self.search.conclusion_out_of_budget(ledger)
    }

    fn standing(&self, ledger: &Ledger) -> Standing {
        let standing = self.search.standing(ledger);
        let Some((_, mean)) = standing.leader.filter(|_| self.is_certified) else {
            return standing;
        };
        let remaining = Some(Cpu::from_secs(mean.secs() * self.runs_left() as f64));
        Standing { stage: "testing", remaining, proved: true, is_certified: true, ..standing }
    }

    fn save(&mut self, records: &mut Records) {
        self.search.save(records);
    }

    fn inspect(&self, ledger: &Ledger) -> Inspection {
        self.search.inspect(ledger)
    }
}
