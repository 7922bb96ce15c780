//! End-to-end tests of the built tool. They are one program, to save linking.

mod import;
mod jobs;
mod space;
