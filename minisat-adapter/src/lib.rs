//! Runs minisat under the Leaps engine and checks its answers.
//!
//! [`Minisat`] is the engine's adapter, and [`Competition`] judges other SAT solvers.
//! Before a job starts, [`dimacs::inspect`] and
//! [`flags::check`] find the files and arguments that minisat would misread without a word.
//!
//! ```
//! use leaps_minisat_adapter::{dimacs, flags};
//!
//! // minisat would read this as `-rfirst=1`.
//! assert!(flags::check("-rfirst=1e3").is_err());
//! // It would solve the first clause of this cut-off file and report success.
//! assert!(dimacs::parse(&b"p cnf 2 2\n1 2 0\n"[..], |_| ()).is_err());
//! ```

mod adapter;
mod competition;
pub mod dimacs;
pub mod flags;
mod formulas;
pub mod model;
pub mod output;
pub mod packed;
mod verdict;

pub use adapter::Minisat;
pub use competition::Competition;
