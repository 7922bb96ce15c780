//! Seeded SAT instances, for the demo, the fixtures and the shipped runtime table.

mod families;
mod formula;

use crate::solvers::SolverSpec;
use leaps_engine::{Config, ConfigId, Fingerprint, Instance, Job};
use rand::SeedableRng;
use std::fs::{DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

const DEMO_FOLDER: &str = "instances";
const DEMO_INSTANCES: usize = 40;
/// So many more are kept for confirming the speed-up: four of each family.
const DEMO_TESTS: usize = 24;
/// The demo tries every combination. Each list starts with the default.
const DEMO_GRID: [&[&str]; 3] = [
    &["-luby", "-no-luby"],
    &["-rfirst=100", "-rfirst=1000", "-rfirst=5"],
    &["-var-decay=0.95", "-var-decay=0.5"],
];

/// The file name and the text of one instance. It depends on nothing but `seed` and `index`.
pub(crate) fn instance(seed: u64, index: usize) -> (String, String) {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(index as u64);
    let (family, build) = families::ALL[index % families::ALL.len()];
    (format!("{index:04}-{family}.cnf"), build(&mut rng).to_string())
}

/// Writes the demo's instances into `state_dir`, durably, and returns the job that tunes on them.
pub(crate) fn demo_job(state_dir: &Path) -> io::Result<Job> {
    let configs = DEMO_GRID.iter().fold(vec![Vec::new()], |configs, choices| {
        let extend =
            |args: Vec<&'static str>| choices.iter().map(move |&arg| [&args[..], &[arg]].concat());
        configs.into_iter().flat_map(extend).collect()
    });
    let mut job = Job::new(configs.into_iter().map(Config::new).collect(), Vec::new());
    job.default_config = Some(ConfigId(0));
    job.solver = SolverSpec::embedded().to_json();

    let folder = state_dir.join(DEMO_FOLDER);
    DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
    for (name, text) in (0..DEMO_INSTANCES + DEMO_TESTS).map(|index| instance(0, index)) {
        let mut file = File::create(folder.join(&name))?;
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
        let mut instance = Instance::new(Path::new(DEMO_FOLDER).join(name));
        instance.in_state_dir = true;
        job.fingerprints.push(Fingerprint::take(state_dir, &instance.path)?);
        job.instances.push(instance);
    }
    job.test_instances = job.instances.split_off(DEMO_INSTANCES);
    for folder in [&folder, state_dir] {
        File::open(folder)?.sync_all()?;
    }
    Ok(job)
}

#[cfg(test)]
mod tests {
    use super::*;
    use batsat::{BasicSolver, SolverInterface, lbool};
    use leaps_minisat_adapter::{dimacs, flags};

    fn is_satisfiable(text: &str) -> bool {
        let mut solver = BasicSolver::default();
        batsat::dimacs::parse(&mut text.as_bytes(), &mut solver, true, false).unwrap();
        solver.solve_limited(&[]) == lbool::TRUE
    }

    #[test]
    fn the_circuit_multiplies() {
        for product in 0..256 {
            let has_factors = (0..16).any(|a| (0..16).any(|b| a * b == product));
            let text = families::product_circuit(4, product).to_string();
            assert_eq!(is_satisfiable(&text), has_factors, "{product}");
        }
    }

    #[test]
    fn the_demo_job_is_valid_and_moves_with_its_folder() {
        let dir = tempfile::tempdir().unwrap();
        let job = demo_job(&dir.path().join("a")).unwrap();
        let moved = dir.path().join("b");
        std::fs::rename(dir.path().join("a"), &moved).unwrap();

        job.validate().unwrap();
        assert!(flags::are_defaults(&job.configs[job.default_config.unwrap().index()].args));
        assert_eq!((job.configs.len(), job.fingerprints.len()), (12, DEMO_INSTANCES + DEMO_TESTS));
        for (instance, fingerprint) in job.instances.iter().zip(&job.fingerprints) {
            assert!(instance.in_state_dir && fingerprint.matches(&moved).unwrap());
            dimacs::inspect(&moved.join(&instance.path)).unwrap();
        }
    }
}
