//! Tests of the readers, through the interface that the commands use.

mod brute_force;
mod configspace;
mod corpus;
mod help;
mod instance_list;
mod irace;
mod limits;
mod mutations;
mod pcs;
mod support;
mod table;
mod text;
