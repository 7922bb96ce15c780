//! Finds a solver's fastest configuration and proves the answer.

mod adapter;
mod codec;
mod exec;
mod job;
mod log;
mod store;

pub use adapter::{Adapter, AdapterError, Ended, Exit, Invocation, Run, Verdict};
pub use job::{
    Config, ConfigId, Cpu, Draw, Fingerprint, Instance, InstanceId, Job, JobError, Limits, Pair,
    RunOrder, SearchSettings, Seeds, Stopping, Strategy,
};
pub use log::{Answer, Failure, FailureKind, Outcome, Slice};
pub use store::{Holder, Repair, StoreError, panic_is_contained};
