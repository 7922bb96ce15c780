//! The paper's pseudocode, line by line and in seconds, sharing no arithmetic with the engine.

use super::tables::cell;
use crate::job::{self, Stream};
use crate::{Draw, Job, Stopping, Table};

#[derive(Debug)]
pub struct Answer {
    pub best: usize,
    pub phase: u32,
    pub estimate: f64,
    pub tau: f64,
    /// The sum of every Q, and of the largest Q of each configuration and draw.
    pub restart: f64,
    pub resume: f64,
    /// Each configuration's vector in the last phase.
    pub q: Vec<Vec<f64>>,
}

pub fn leaps_and_bounds(job: &Job, table: &Table) -> Answer {
    let settings = &job.search;
    let (n, epsilon, delta) = (table.configs(), settings.epsilon, settings.delta);
    let corrected = !settings.as_published && settings.stopping != Stopping::Basic;
    let zeta = if corrected { settings.zeta / 2.0 } else { settings.zeta };
    let mut theta = 16.0 / 7.0 * settings.kappa0.secs();
    let mut list: Vec<usize> = Vec::new();
    let (mut restart, mut largest) = (0.0, vec![Vec::<f64>::new(); n]);
    for k in 1u32.. {
        let nk = n as f64 * f64::from(k * (k + 1));
        let b = (44.0 * (6.0 * nk / zeta).ln() / (delta * epsilon * epsilon)).ceil() as usize;
        list.extend((list.len()..b).map(|j| match settings.draw {
            Draw::Cyclic => j % table.instances(),
            Draw::Random => job::uniform(settings.seed, Stream::Draws, j as u64, table.instances()),
        }));
        let (mut means, mut vectors) = (Vec::new(), Vec::new());
        for (i, largest) in largest.iter_mut().enumerate() {
            let runtimes = list.iter().map(|&instance| cell(table, i, instance).secs());
            let (mean, q) = runtime_est(job, runtimes, theta, nk / zeta);
            restart += q.iter().sum::<f64>();
            largest.resize(largest.len().max(q.len()), 0.0);
            largest.iter_mut().zip(&q).for_each(|(most, q)| *most = most.max(*q));
            means.push(mean);
            vectors.push(q);
        }
        let estimate = means.iter().copied().fold(f64::INFINITY, f64::min);
        if estimate < theta {
            let best = means.iter().position(|&mean| mean == estimate).unwrap();
            let (tau, resume) = (4.0 * theta / (3.0 * delta), largest.iter().flatten().sum());
            return Answer { best, phase: k, estimate, tau, restart, resume, q: vectors };
        }
        theta *= settings.growth();
    }
    unreachable!()
}

fn runtime_est(
    job: &Job,
    runtimes: impl ExactSizeIterator<Item = f64>,
    theta: f64,
    nk_over_zeta: f64,
) -> (f64, Vec<f64>) {
    let (epsilon, delta, stopping) = (job.search.epsilon, job.search.delta, job.search.stopping);
    let b = runtimes.len();
    let mut budget = b as f64 * theta;
    let tau = 4.0 * theta / (3.0 * delta);
    let (mut l, beta, mut x) = (0, 1.1f64, 0.0);
    let (mut q, mut mean, mut deviations) = (Vec::new(), 0.0, 0.0);
    for runtime in runtimes {
        let q_j = runtime.min(budget.min(tau));
        q.push(q_j);
        budget -= q_j;
        let j = q.len() as f64;
        let step = q_j - mean;
        mean += step / j;
        deviations += step * (q_j - mean);
        let d = 4.0 * nk_over_zeta * j * (j + 1.0);
        if stopping == Stopping::Bernstein {
            x = (3.0 * d).ln();
        } else if j > beta.powi(l).floor() {
            l += 1;
            let alpha = beta.powi(l).floor() / beta.powi(l - 1).floor();
            x = alpha * (3.0 * 4.0 * 10.5844 * nk_over_zeta * f64::from(l).powf(1.1)).ln();
        }
        if budget == 0.0 {
            return (theta, q);
        }
        if q.len() == b {
            return (mean, q);
        }
        if stopping == Stopping::Bernstein || stopping == Stopping::EbgStop && j > 1.0 {
            let c = (2.0 * deviations / j * x / j).sqrt() + 3.0 * tau * x / j;
            let lb = mean - c;
            if (1.0 + 3.0 / 7.0 * epsilon) * lb >= theta && mean > theta {
                return (theta, q);
            }
            let allowed = match job.search.as_published {
                true => epsilon / 3.0 * (mean + lb),
                false => epsilon * mean / (2.0 + 2.0 * epsilon),
            };
            if j >= (32.0 / delta * d.ln()).ceil() && c <= allowed {
                return (mean, q);
            }
        }
    }
    unreachable!()
}
