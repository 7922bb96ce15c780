//! Finds a solver's fastest configuration and proves the answer.

mod adapter;
mod codec;
mod error;
mod exec;
mod history;
mod job;
mod ledger;
mod log;
mod machine;
mod search;
mod session;
mod simulate;
mod store;
mod summary;
mod tuner;

pub use adapter::{Adapter, AdapterError, Ended, Exit, Invocation, Run, Verdict};
pub use error::Error;
pub use exec::replay::Table;
pub use exec::{ExecError, release_keepers, serve_keeper_if_asked};
pub use history::{History, Leg, status};
pub use job::{
    Config, ConfigId, Cpu, Draw, Fingerprint, Instance, InstanceId, Job, JobError, Limits, Pair,
    RunOrder, SearchSettings, Seeds, Stopping, Strategy,
};
pub use ledger::Known;
pub use log::{Answer, Failure, FailureKind, Outcome, Slice};
pub use search::{ConfigState, Inspection, PaperCost};
pub use simulate::{Simulation, simulate};
pub use store::{Holder, Repair, StoreError, panic_is_contained};
pub use summary::{Best, Certificate, CpuAccount, State, Summary};
pub use tuner::{
    AskTell, Control, Event, Handle, Observation, Request, Task, Tuner, engine_of, send_request,
};
