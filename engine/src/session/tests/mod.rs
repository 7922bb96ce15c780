//! Whole sessions on replayed runtimes.

mod audit;
mod crashes;
mod endings;
mod explore;
mod outages;
mod printed;
mod promise;
mod rig;
mod same_answer;
mod tables;
