//! The nodes of the allocation that this process runs in.

use crate::terminal::error::{Error, Result};
use leaps_engine::Node;
use std::env;
use std::path::Path;
use std::process::Command;

const NODES: &str = "SLURM_JOB_NODELIST";
const CPUS: &str = "SLURM_JOB_CPUS_PER_NODE";

/// `srun` takes options from variables with these beginnings. Those of an enclosing step or of the
/// allocation would bind a worker to CPUs that it lacks, or redirect or label its streams.
const INHERITED_OPTIONS: [&str; 12] = [
    "SLURM_CPU_BIND",
    "SLURM_CPUS_PER_TASK",
    "SLURM_LABELIO",
    "SLURM_NTASKS",
    "SLURM_STDERRMODE",
    "SLURM_STDINMODE",
    "SLURM_STDOUTMODE",
    "SLURM_TRES_PER_TASK",
    "SLURM_UNBUFFEREDIO",
    "SRUN_ERROR",
    "SRUN_INPUT",
    "SRUN_OUTPUT",
];

/// One node for each host of the allocation, whose worker runs `program`.
pub(super) fn nodes(program: &Path) -> Result<Vec<Node>> {
    let (Ok(hosts), Ok(cpus)) = (env::var(NODES), env::var(CPUS)) else {
        let message = format!("--slurm needs an allocation, but {NODES} or {CPUS} is not set");
        let hint = "run this under `salloc`, or submit the script that `leaps sbatch DIR` prints";
        return Err(Error::bad_input(message).with_hint(hint));
    };
    let hosts = host_names(&hosts)?;
    let misfit = || format!("{CPUS} is {cpus:?}, which does not fit {} nodes", hosts.len());
    let counts = cpu_counts(&cpus, hosts.len()).ok_or_else(|| Error::bad_input(misfit()))?;
    let node = |(host, cpus): (&String, usize)| Node::new(host, srun(host, cpus, program));
    Ok(hosts.iter().zip(counts).map(node).collect())
}

/// Each node gets a step of its own, so that it can fail and be started again alone.
fn srun(host: &str, cpus: usize, program: &Path) -> Command {
    let mut srun = Command::new("srun");
    for (name, _) in env::vars_os() {
        if INHERITED_OPTIONS.iter().any(|option| name.to_string_lossy().starts_with(option)) {
            srun.env_remove(name);
        }
    }
    // With --overlap, neither the coordinator's own step nor a hung worker's holds the node.
    srun.args(["--nodes=1", "--ntasks=1", "--overlap", "--quiet", "--mpi=none", "--export=ALL"]);
    srun.args([format!("--nodelist={host}"), format!("--cpus-per-task={cpus}")]);
    srun.arg("--job-name=leaps-worker").arg(program).args(["worker", "--cpus", &cpus.to_string()]);
    srun
}

fn host_names(list: &str) -> Result<Vec<String>> {
    let failed = |cause: &str| Error::failed(format!("`scontrol show hostnames` failed: {cause}"));
    let output = Command::new("scontrol").args(["show", "hostnames", list]).output();
    let output = output.map_err(|error| failed(&error.to_string()))?;
    let names = String::from_utf8_lossy(&output.stdout);
    if !output.status.success() || names.trim().is_empty() {
        return Err(failed(String::from_utf8_lossy(&output.stderr).trim()));
    }
    Ok(names.split_whitespace().map(str::to_owned).collect())
}

/// Expands a list such as `72(x2),36`, which must have one count for each of `nodes`.
fn cpu_counts(list: &str, nodes: usize) -> Option<Vec<usize>> {
    let mut counts = Vec::new();
    for group in list.split(',') {
        let (cpus, repeats) = match group.split_once("(x") {
            Some((cpus, repeats)) => (cpus, repeats.strip_suffix(')')?.parse().ok()?),
            None => (group, 1),
        };
        let cpus = cpus.parse::<usize>().ok().filter(|&cpus| cpus > 0 && repeats <= nodes)?;
        counts.extend(std::iter::repeat_n(cpus, repeats));
    }
    (counts.len() == nodes).then_some(counts)
}

#[test]
fn cpu_counts_are_expanded_or_refused() {
    assert_eq!(cpu_counts("72(x2),36", 3), Some(vec![72, 72, 36]));
    for list in ["", "4", "0(x2)", "4(x2", "4(x99999999999)", "4,4,4"] {
        assert_eq!(cpu_counts(list, 2), None, "{list}");
    }
}
