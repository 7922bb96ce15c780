//! The embedding interface: open a job's folder, then run it or ask it for work.

mod ask_tell;
mod closure;
mod durable;
mod handle;
mod open;
mod remote;
mod requests;

pub use ask_tell::{AskTell, Observation, Task};
pub use closure::{Trial, tune};
pub use handle::{Control, Event, Handle};
pub use open::Tuner;
pub use requests::{Request, engine_of, send_request};
