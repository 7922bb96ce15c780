//! Runs minisat under the Leaps engine and checks its answers.
