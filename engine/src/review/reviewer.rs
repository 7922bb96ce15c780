//! Checks, before a winner is certified, that it is not fast because it is wrong.
//!
//! A search stops the winner's rivals early, so the faster a wrong configuration is, the less there
//! is to compare it with. The review has a *witness*, the defaults if there are any, finish some of
//! the same instances. It follows from the log alone, and stores nothing.

use super::answers::GivenAnswer;
use super::reported_figures::ENOUGH_CLOSE;
use super::statements::Statements;
use crate::job::{ConfigId, Cpu, InstanceId, Job, Pair};
use crate::runs::ledger::{Known, Ledger, highest_cap};
use crate::runs::self_report::CpuUse;
use crate::search::Request;
use crate::warning::Warning;
use rustc_hash::FxHashSet;
use std::cell::OnceCell;
use std::cmp::Reverse;

/// At most this many witnesses are tried in turn on one instance.
const WITNESSES: usize = 3;
/// A job with no defaults asks at most this many witnesses that each lack some of the winner's values.
const MOST_ASKED: usize = 12;
/// A witness is run on this many instances to find a fault that shows on all.
const SAMPLE: usize = 3;
/// With no cutoff, a witness gets this many times τ, and at least [`LONG`].
const LONG_IN_TAUS: f64 = 100.0;
/// Ten minutes.
const LONG: Cpu = Cpu::from_nanos(600_000_000_000);
/// A witness that is not the defaults may be very slow. To confirm that there is no solution it
/// gets this many times the winner's time, and at least [`SHORT`].
const SHORT_IN_OWN: f64 = 20.0;
/// Ten seconds.
const SHORT: Cpu = Cpu::from_nanos(10_000_000_000);
/// Beyond the sample, such confirmations get this share of the job's time, and at least a second.
const CONFIRMING_SHARE: f64 = 0.1;
/// A winner this many times faster on every instance is implausible.
const IMPLAUSIBLE: f64 = 10.0;
/// A winner whose runs are all shorter than [`INSTANT`] is implausible from this factor on.
const IMPLAUSIBLE_IF_INSTANT: f64 = 4.0;
/// About the time that starting a process takes.
const INSTANT: Cpu = Cpu::from_nanos(5_000_000);

/// What is to be given, or still to be run, before a winner is certified.
#[derive(Default)]
pub(crate) struct Review {
    /// Runs without which there is no certificate.
    pub needed: Vec<Request>,
    /// Runs that a job does without when its budget ends.
    pub wanted: Vec<Request>,
    /// Why there can be no certificate. It counts only when no run is needed.
    pub objection: Option<String>,
    pub warnings: Vec<Warning>,
}

/// What a review looks at.
#[derive(Clone, Copy)]
pub(crate) struct Case<'a> {
    pub job: &'a Job,
    pub ledger: &'a Ledger,
    pub statements: &'a Statements,
    pub spent: Cpu,
}

impl Case<'_> {
    /// Whether a review can stand in the way of a certificate.
    pub(crate) fn can_be_objected_to(&self) -> bool {
        self.statements.answers.files().len() > 0
            || self.statements.figures.far_configs() > 0
            || !self.statements.to_recheck.is_empty()
    }

    /// Whether a review can have anything to run or to object to.
    pub(super) fn needs_review(&self) -> bool {
        self.job.answers_unchecked || self.statements.has_denials || self.can_be_objected_to()
    }
}

impl Review {
    pub(crate) fn of(case: Case<'_>, winner: ConfigId, tau: Cpu) -> Review {
        let Case { job, ledger, statements, spent } = case;
        let long = job.limits.cutoff.unwrap_or(tau.times(LONG_IN_TAUS).max(LONG));
        let long = long.min(highest_cap(&job.limits));
        let (witnesses, review) = (OnceCell::new(), Review::default());
        let mut reviewer =
            Reviewer { job, ledger, statements, spent, winner, long, witnesses, review };
        reviewer.repeat_rejected_runs();
        reviewer.settle_disputes();
        reviewer.compare_answers();
        reviewer.compare_without_each_value();
        reviewer.explain_figures();
        reviewer.confirm_denials();
        reviewer.check_speed_is_plausible();
        reviewer.note_cpu_use();
        reviewer.review
    }

    pub(crate) fn allows_certificate(&self) -> bool {
        self.needed.is_empty() && self.objection.is_none()
    }
}

/// What witnesses have made of an instance.
enum Reply {
    Finished(Cpu),
    Awaited(Request),
    /// All have failed, or reached the cap.
    None,
}

struct Reviewer<'a> {
    job: &'a Job,
    ledger: &'a Ledger,
    statements: &'a Statements,
    spent: Cpu,
    winner: ConfigId,
    /// The cap of a witness that has to finish.
    long: Cpu,
    witnesses: OnceCell<Vec<ConfigId>>,
    review: Review,
}

impl Reviewer<'_> {
    fn defaults(&self) -> Option<ConfigId> {
        self.job.default_config.filter(|&id| !self.ledger.is_disqualified(id))
    }

    fn defaults_won(&self) -> bool {
        self.job.default_config == Some(self.winner)
    }

    /// Its parameters' values or, where it has none, its arguments.
    fn settings(&self, config: ConfigId) -> FxHashSet<(String, String)> {
        let config = self.job.config(config).unwrap_or_default();
        match config.values.is_empty() {
            true => config.args.iter().map(|arg| (arg.clone(), String::new())).collect(),
            false => config.values.iter().cloned().collect(),
        }
    }

    /// The defaults, then those that have least in common with the winner.
    fn witnesses(&self) -> &[ConfigId] {
        self.witnesses.get_or_init(|| {
            let (own, ledger) = (self.settings(self.winner), self.ledger);
            let listed = ledger.candidates().take_while(|id| id.index() < self.job.configs.len());
            let mut others = Vec::from_iter(listed.filter(|&config| config != self.winner));
            others.sort_by_cached_key(|&config| {
                let differences = own.symmetric_difference(&self.settings(config)).count();
                (Some(config) != self.job.default_config, Reverse(differences))
            });
            others
        })
    }

    /// Asks `witnesses` in turn, until one finishes.
    fn ask(&self, witnesses: &[ConfigId], instance: InstanceId, cap: Cpu) -> Reply {
        for &config in witnesses {
            let pair = self.job.original(Pair { config, instance });
            match self.ledger.known(pair) {
                Known::Finished(time) => return Reply::Finished(time),
                Known::AtLeast(time) if time < cap => {
                    return Reply::Awaited(Request { pair, cap, last: true });
                }
                Known::AtLeast(_) | Known::Never => {}
            }
        }
        Reply::None
    }

    fn first_witnesses(&self, count: usize) -> &[ConfigId] {
        if count == 1 && self.defaults().is_some() && !self.defaults_won() {
            return self.job.default_config.as_slice();
        }
        &self.witnesses()[..count.min(self.witnesses().len())]
    }

    /// The winner's finished runs.
    fn own_runs(&self) -> Vec<(InstanceId, Cpu)> {
        let finished = |instance| match self.ledger.known(Pair { config: self.winner, instance }) {
            Known::Finished(time) => Some((instance, time)),
            _ => None,
        };
        self.ledger.instances_of(self.winner).filter_map(finished).collect()
    }

    fn repeat_rejected_runs(&mut self) {
        let own = self.statements.to_recheck.iter().filter(|pair| pair.config == self.winner);
        let open = own.filter(|&&pair| self.ledger.capped(pair, self.long).is_none());
        self.review.needed.extend(open.map(|&pair| Request { pair, cap: self.long, last: true }));
    }

    fn settle_disputes(&mut self) {
        for dispute in self.statements.answers.disputes(self.ledger) {
            match self.ask(self.defaults().as_slice(), dispute[0].pair.instance, self.long) {
                Reply::Awaited(request) => self.review.needed.push(request),
                _ if self.review.objection.is_some() => {}
                _ => self.review.objection = Some(self.describe(dispute)),
            }
        }
    }

    fn describe(&self, dispute: [GivenAnswer; 2]) -> String {
        let [first, second] = dispute.map(|GivenAnswer { pair, answer }| {
            let command = self.statements.commands.get(&pair).map(|line| format!("\n    {line}"));
            let config = self.job.describe(pair.config);
            format!("  {config} says {answer}{}", command.unwrap_or_default())
        });
        let advice = match self.defaults() {
            None => "name settings that you trust in [space] default",
            Some(default) if default == dispute[1].pair.config => {
                "the defaults' own answer varies, so widen answer_tolerance or use `check`"
            }
            Some(_) => "the defaults give no answer there, so raise cutoff or use `check`",
        };
        let file = self.job.instance(dispute[0].pair.instance).path.display();
        format!(
            "two answers on {file} disagree, and nothing settles it; {advice}\n{first}\n{second}"
        )
    }

    /// Each answer is compared with the defaults' or, where they have none, with another's.
    fn compare_answers(&mut self) {
        if self.defaults_won() {
            return;
        }
        let (mut compared, mut alone) = (0, 0);
        for file in self.statements.answers.files() {
            let Some(own) = file.of(self.winner) else { continue };
            let mut others = file.standing(self.ledger).map(|given| given.pair.config);
            let other = others.find(|&config| config != self.winner);
            // Another configuration may share the winner's fault, so it is only second best.
            let witnesses = match (other, self.defaults()) {
                (Some(other), Some(default)) if other == default => &[],
                (Some(_), None) if compared + alone + self.review.needed.len() >= SAMPLE => &[],
                (Some(_), _) => self.first_witnesses(1),
                (None, _) => self.first_witnesses(WITNESSES),
            };
            match self.ask(witnesses, own.pair.instance, self.long) {
                Reply::Awaited(request) => self.review.needed.push(request),
                Reply::None if other.is_none() => alone += 1,
                _ => compared += 1,
            }
        }
        if alone == 0 {
            return;
        }
        let (config, total) = (self.job.describe(self.winner), alone + compared);
        let finding = Warning::UncomparedAnswers { config, count: alone, total, cap: self.long };
        // Where gaps count, the aim is to finish what no other configuration does.
        if compared == 0 && !self.witnesses().is_empty() && !self.job.ranks_by_gap {
            let advice = "raise cutoff, or use `check` in place of `answer`";
            self.review.objection.get_or_insert(format!("{finding}: {advice}"));
        } else {
            self.review.warnings.push(finding);
        }
    }

    /// With no defaults to trust, the others may all share the value that makes the winner wrong.
    /// So for each of its values, a witness without it answers a sample.
    fn compare_without_each_value(&mut self) {
        let answered = self.statements.answers.files().filter_map(|file| file.of(self.winner));
        let sample = Vec::from_iter(answered.map(|given| given.pair.instance).take(SAMPLE));
        if sample.is_empty() || self.defaults().is_some() {
            return;
        }
        let (mut unseen, mut needed, mut asked) = (self.settings(self.winner), Vec::new(), 0);
        for &config in self.witnesses() {
            if unseen.is_empty() || asked == MOST_ASKED {
                break;
            }
            let settings = self.settings(config);
            if unseen.is_subset(&settings) {
                continue;
            }
            asked += 1;
            for &instance in &sample {
                match self.ask(&[config], instance, self.long) {
                    Reply::Awaited(request) => needed.push(request),
                    Reply::Finished(_) => {}
                    Reply::None => continue,
                }
                unseen.retain(|setting| settings.contains(setting));
            }
        }
        needed.retain(|new| self.review.needed.iter().all(|old| old.pair != new.pair));
        self.review.needed.extend(needed);
    }

    /// A figure far from the time is a penalty if other configurations report their times.
    fn explain_figures(&mut self) {
        let figures = &self.statements.figures;
        let Some((pair, value)) = figures.suspect(self.winner) else { return };
        let instances = Vec::from_iter(self.own_runs().into_iter().take(ENOUGH_CLOSE));
        let witnesses = self.witnesses().iter().filter(|&&config| !figures.has_far(config));
        let mut has_timed_out = false;
        for config in Vec::from_iter(witnesses.take(WITNESSES).copied()) {
            for &(instance, _) in &instances {
                if let Reply::Awaited(request) = self.ask(&[config], instance, self.long) {
                    return self.review.needed.push(request);
                }
                has_timed_out |= !self.ledger.is_settled(Pair { config, instance });
            }
        }
        if figures.some_are_close() || has_timed_out && figures.far_configs() == 1 {
            self.review.objection.get_or_insert(format!(
                "{} reported {} on {}, which is far from its time, and too few other runs finish \
                 to tell whether that is a penalty or solution quality, which Leaps does not tune: \
                 raise cutoff, or have the wrapper exit with an error when its solver fails",
                self.job.describe(self.winner),
                value.get(),
                self.job.instance(pair.instance).path.display()
            ));
        }
    }

    /// Only another's solution can refute "there is none". The quickest such answers come first.
    fn confirm_denials(&mut self) {
        if !self.statements.has_denials || self.defaults_won() {
            return;
        }
        let mut denials = self.own_runs();
        let file = |instance| self.job.file_of(instance);
        denials.retain(|&(instance, _)| self.statements.denies(self.winner, file(instance)));
        denials.sort_by_key(|&(_, time)| time);

        let allowance = self.spent.times(CONFIRMING_SHARE).max(Cpu::from_secs(1.0));
        let (mut cost, mut confirmed, mut wanted) = (Cpu::ZERO, 0, Vec::new());
        for (rank, &(instance, own)) in denials.iter().enumerate() {
            let is_sample = rank < SAMPLE;
            if !is_sample && (cost > allowance || wanted.len() >= SAMPLE.max(confirmed)) {
                break;
            }
            let cap = match self.defaults() {
                Some(_) if is_sample => self.long,
                _ => own.times(SHORT_IN_OWN).max(SHORT).min(self.long),
            };
            match self.ask(self.first_witnesses(1), instance, cap) {
                Reply::Finished(time) => (cost, confirmed) = (cost + time, confirmed + 1),
                Reply::Awaited(request) => wanted.push(request),
                Reply::None => cost += cap,
            }
        }
        if confirmed == 0 && !denials.is_empty() && !self.first_witnesses(1).is_empty() {
            let (config, count) = (self.job.describe(self.winner), denials.len());
            self.review.warnings.push(Warning::UnconfirmedUnsolvable { config, count });
        }
        self.review.wanted.extend(wanted);
    }

    fn check_speed_is_plausible(&mut self) {
        if !self.job.answers_unchecked || self.defaults_won() {
            return;
        }
        let (runs, ledger) = (self.own_runs(), self.ledger);
        let Some(&config) = self.first_witnesses(1).first() else { return };
        let is_instant = runs.iter().all(|&(_, time)| time < INSTANT);
        let factor = if is_instant { IMPLAUSIBLE_IF_INSTANT } else { IMPLAUSIBLE };
        let (mut slower, mut unknown) = (0, None);
        for &(instance, own) in &runs {
            let (pair, cap) = (Pair { config, instance }, own.times(factor));
            match ledger.known(pair) {
                Known::Finished(time) | Known::AtLeast(time) if time >= cap => slower += 1,
                Known::Finished(_) => return,
                Known::AtLeast(_) if cap <= self.long => {
                    unknown.get_or_insert(Request { pair, cap, last: true });
                }
                Known::AtLeast(_) | Known::Never => {}
            }
        }
        match unknown {
            Some(request) if slower < SAMPLE => self.review.wanted.push(request),
            _ if slower == 0 => {}
            _ => {
                let [config, rival] = [self.winner, config].map(|id| self.job.describe(id));
                self.review.warnings.push(Warning::ImplausiblyFast { config, rival, factor });
            }
        }
    }

    fn note_cpu_use(&mut self) {
        let is_usual = |cpu_use| {
            let count = self.statements.cpu_uses.get(&(self.winner, cpu_use));
            count.is_some_and(|count| 2 * count > self.own_runs().len())
        };
        let config = self.job.describe(self.winner);
        if is_usual(CpuUse::Waits) {
            self.review.warnings.push(Warning::MostlyWaits { config });
        } else if is_usual(CpuUse::UsesSeveralCores) {
            self.review.warnings.push(Warning::UsesSeveralCores { config });
        }
    }
}
