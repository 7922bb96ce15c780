//! End-to-end tests of the built tool. They are one program, to save linking.

mod around_a_job;
mod embedding;
mod import;
mod durability;
mod jobs;
mod simulate;
mod space;
mod figures;
mod jobs;
mod report;
