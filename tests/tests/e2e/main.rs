//! End-to-end tests of the built tool. They are one program, to save linking.

mod around_a_job;
mod audit;
mod durability;
mod embedding;
mod examples;
mod explore;
mod figures;
mod import;
mod init;
mod interface;
mod jobs;
mod keepers;
mod machine;
mod minisat;
mod old_state;
mod processes;
mod programs;
mod remote;
mod report;
mod scenario;
mod simulate;
mod slurm;
mod space;
mod speedup;
mod wrappers;
