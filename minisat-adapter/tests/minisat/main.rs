//! The adapter on minisat's recorded output, and on minisat itself.

mod bench;
mod real;
mod recorded;
