//! The statement that a job proves. Every number in its words is rounded so that they stay true.

use crate::job::{Cpu, Draw, Stopping, Strategy};
use crate::result::summary::{Best, Summary};

/// What a job has proved, with every allowance that its settings call for.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Certificate {
    /// The answer is within a factor 1 + ε of the best.
    pub epsilon: f64,
    /// The answer fails or passes τ on at most this share of the instances.
    pub delta: f64,
    /// The cap.
    pub tau: Cpu,
    /// The largest probability that the statement is false. `None` when draws were not random.
    pub failure_probability: Option<f64>,
    /// The exact statement, in one sentence.
    pub sentence: String,
    /// The same for a reader who has not met ε and δ.
    pub in_everyday_words: String,
}

impl Summary {
    /// What is proved of [`Summary::best`], if anything is.
    pub fn certificate(&self) -> Option<Certificate> {
        let (best, tau, mut epsilon) = (self.best.as_ref()?, self.tau?, self.epsilon?);
        if !self.proved {
            return None;
        }
        let settings = &self.settings;
        let exact = settings.strategy == Strategy::Exhaustive;
        let mut failure = if exact { 0.0 } else { settings.zeta };
        if settings.strategy == Strategy::LeapsAndBounds
            && settings.as_published
            && settings.stopping != Stopping::Basic
        {
            // What the printed rules support; docs/guarantee.md has the algebra.
            epsilon = ((3.0 + epsilon) / (3.0 - epsilon)).powi(2) - 1.0;
            failure *= 2.0;
        }
        failure += self.gamma.map_or(0.0, |_| settings.zeta);
        let random = settings.draw == Draw::Random || exact || settings.strategy.audits();
        let confidence = match (random, failure) {
            (false, _) => "If the instances' order is as good as random".to_owned(),
            (true, 0.0) => "As measured on every instance".to_owned(),
            _ => format!("With probability at least {}", probability(1.0 - failure)),
        };
        let delta = self.delta.unwrap_or(settings.delta);
        let sentence = format!("{confidence}, {}.", self.claim(best, tau, epsilon, delta));
        let failure_probability = random.then_some(failure.min(1.0));
        let in_everyday_words = self.everyday_claim(tau, epsilon, delta, failure_probability);
        Some(Certificate { epsilon, delta, tau, failure_probability, sentence, in_everyday_words })
    }

    fn everyday_claim(&self, tau: Cpu, epsilon: f64, delta: f64, risk: Option<f64>) -> String {
        let (margin, misses, tau) = (percent_up(epsilon), percent_up(delta), tau.rounded_up());
        let rivals = match (self.configs - self.disqualified.len(), self.gamma) {
            (1, _) => "the only configuration".to_owned(),
            (count, None) => format!("the best of the {count} configurations compared"),
            (count, Some(gamma)) => format!(
                "the best of {count} configurations, one of which is among the top {} of all possible settings",
                percent_up(gamma)
            ),
        };
        let margin = if epsilon == 0.0 { "no".to_owned() } else { format!("at most {margin}") };
        let (claim, long_runs) = match (self.settings.penalty, self.settings.strategy) {
            (Some(penalty), _) => (
                format!("its score is {margin} worse than that of"),
                format!("count as {penalty} times that"),
            ),
            (None, Strategy::Procrastination) => (
                format!("it takes {margin} longer than"),
                "count as that for it, and in full for the others".to_owned(),
            ),
            _ => (format!("it takes {margin} longer than"), "count as that".to_owned()),
        };
        let risk = match risk {
            None => " This holds if the instances' order is as good as random.".to_owned(),
            Some(0.0) => String::new(),
            Some(risk) => {
                format!(" The chance that this is wrong is at most {}.", percent_up(risk))
            }
        };
        format!(
            "On these instances, each timed once, {claim} {rivals}. Runs that fail or pass {tau} {long_runs}, and at most {misses} of its runs do.{risk}"
        )
    }

    fn claim(&self, best: &Best, tau: Cpu, epsilon: f64, delta: f64) -> String {
        let (margin, misses, tau) = (percent_up(epsilon), percent_up(delta), tau.rounded_up());
        let (measure, index, rivals) = (self.settings.measure, best.config.0, self.rivals());
        let comparison = match self.settings.strategy {
            // Its capped mean may lie far below that one, so "within" would be untrue.
            Strategy::Procrastination => format!("at most {margin} above the uncapped mean of"),
            _ => format!("within {margin} of that of"),
        };
        let instances = match self.instances {
            Some(count) => format!("the {count} instance{}", if count == 1 { "" } else { "s" }),
            None => "the instances and seeds".to_owned(),
        };
        let mean = match self.settings.penalty {
            None => format!("mean {measure} of configuration {index}, capped at {tau},"),
            Some(penalty) => format!(
                "PAR{penalty} of configuration {index} (its mean {measure}, capped at {tau}, with \
                 {penalty} times that for a timeout or failure)"
            ),
        };
        format!(
            "the {mean} is {comparison} {rivals}, and at most {misses} of {instances} make it fail \
             or take it longer than that cap"
        )
    }

    fn rivals(&self) -> String {
        let mut rivals = match self.configs - self.disqualified.len() {
            1 => "the only configuration".to_owned(),
            count => format!("the best of the {count} configurations"),
        };
        let origin = if self.explored.is_some() { " on the final list" } else { " sampled" };
        if self.explored.is_some() || self.gamma.is_some() {
            rivals += origin;
        }
        if let Some(gamma) = self.gamma {
            let penalty = self.settings.penalty.map(|penalty| format!("PAR{penalty}"));
            let ranking = penalty.as_deref().unwrap_or("uncapped mean");
            rivals += &format!(
                " (one of which is in the space's best {} by {ranking})",
                percent_up(gamma)
            );
        }
        rivals
    }
}

/// In hundredths of a percent. The allowance is for shares such as 0.07, which no float holds.
pub(crate) fn percent_up(share: f64) -> String {
    format!("{} %", (share * 1e4 * (1.0 - 1e-12)).ceil().abs() / 100.0)
}

fn probability(share: f64) -> String {
    format!("{} %", (share * 1e6 * (1.0 + 1e-12)).floor().clamp(0.0, 999_999.0) / 1e4)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_are_rounded_so_that_a_claim_stays_true() {
        assert_eq!(
            [0.0, 1e-13, 0.07, 0.194_01].map(percent_up),
            ["0 %", "0.01 %", "7 %", "19.41 %"]
        );
        let chances = [1.0 - 1e-17, 1.0 - 1e-13, 1.0 - 0.07, 2.0 / 3.0, -0.2];
        assert_eq!(
            chances.map(probability),
            ["99.9999 %", "99.9999 %", "93 %", "66.6666 %", "0 %"]
        );
    }
}
