//! How often explore's recommendation and its interval are right, where the truth is known.

use leaps_tests::{Machine, NoisyJob, NoisyOutcome};

/// The jobs in each row. `JOBS` in the environment sets another number.
const JOBS: u64 = 200;

fn outcomes(job: NoisyJob) -> Vec<NoisyOutcome> {
    let jobs = std::env::var("JOBS").map_or(JOBS, |jobs| jobs.parse().expect("a number"));
    (0..jobs).map(|seed| job.run(seed)).collect()
}

fn share(flags: impl Iterator<Item = bool>) -> String {
    let flags = Vec::from_iter(flags);
    format!("{} of {}", flags.iter().filter(|&&flag| flag).count(), flags.len())
}

pub fn run() {
    let machines = || {
        Machine::ALL.into_iter().flat_map(|machine| {
            [0.05, 0.3].map(|noise| NoisyJob { machine, noise, ..NoisyJob::FLAT })
        })
    };
    for job in machines() {
        let recommended = share(outcomes(job).iter().map(NoisyOutcome::recommends));
        println!(
            "no gain, {:?}, noise {}: changes recommended in {recommended}",
            job.machine, job.noise
        );
    }
    for job in machines() {
        let covered = [(1, 0), (2, 0), (5, 0), (30, 0), (30, 30)].map(|(files, test_files)| {
            let all = outcomes(NoisyJob { gain: 1.3, files, test_files, ..job });
            share(all.iter().filter_map(NoisyOutcome::is_covered))
        });
        println!(
            "1.3×, {:?}, noise {}, on 1, 2, 5, 30 and 30 test files: covered in {covered:?}",
            job.machine, job.noise
        );
    }
    for certify in [leaps_engine::Certify::IfCheap, leaps_engine::Certify::Always] {
        let found = outcomes(NoisyJob { gain: 1.3, certify, ..NoisyJob::FLAT });
        println!(
            "1.3× in 500 runs, {certify:?}: confirmed in {}",
            share(found.iter().map(|found| found.truth > 1.0))
        );
    }
    let tight = outcomes(NoisyJob { gain: 2.0, noise: 0.05, budget: 60.0, ..NoisyJob::FLAT });
    let is_quick = |found: &NoisyOutcome| {
        found.truth > 1.0
            && found.summary.confirmation.as_ref().is_some_and(|pairs| pairs.pairs <= 8)
    };
    println!(
        "2× in 60 runs: confirmed in {}, within 8 pairs in {}",
        share(tight.iter().map(|found| found.truth > 1.0)),
        share(tight.iter().map(is_quick))
    );
    let trapped = outcomes(NoisyJob { gain: 1.3, noise: 0.05, blow_ups: 0.03, ..NoisyJob::FLAT });
    for is_seen in [true, false] {
        let recommended = share(
            trapped
                .iter()
                .filter(|found| found.has_seen_blow_up == is_seen)
                .map(|found| found.truth < 1.0),
        );
        println!("slower in total, long runs in the log: {is_seen}: recommended in {recommended}");
    }
}
