//! Running a job in a Slurm allocation: `--slurm`, `leaps worker` and `leaps sbatch`.

mod allocation;
mod placement;
pub(crate) mod sbatch;
pub(crate) mod worker;

pub(crate) use placement::{Placement, SlurmOptions};
