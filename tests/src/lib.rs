//! Shared support for the end-to-end tests and the benchmarks.

mod command;
mod image;
pub mod interface;
mod landscape;
mod noisy_machine;
mod page;
mod places;
mod processes;
mod sandbox;
mod solver_log;
mod space_table;

pub use command::{Background, Finished, wait_until};
pub use image::Image;
pub use landscape::{Landscape, Shape};
pub use noisy_machine::{Machine, NoisyJob, NoisyOutcome};
pub use page::{HOSTILE, Page};
pub use places::{binary, fixture, repository, shared};
pub use processes::Process;
pub use sandbox::{Sandbox, SliceRow};
pub use solver_log::{SolverEvent, read_solver_log};
pub use space_table::SpaceTable;
