//! Readers for the files that users already have.

mod document;
mod error;
pub(crate) mod help;
pub(crate) mod import;
pub(crate) mod instance_list;
pub(crate) mod profile;
pub(crate) mod space;
pub(crate) mod table;
pub(crate) mod text;
mod words;

pub(crate) use error::{InputError, Result, printable, quoted, shortened};

#[cfg(test)]
mod tests;
