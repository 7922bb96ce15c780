//! End-to-end tests of the built tool. They are one program, to save linking.

mod around_a_job;
mod durability;
mod embedding;
mod figures;
mod import;
mod jobs;
mod report;
mod keepers;
mod processes;
mod remote;
mod simulate;
mod slurm;
mod space;
