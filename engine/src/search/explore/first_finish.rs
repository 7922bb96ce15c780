//! The start of a search: finds a configuration that finishes an instance, to be the first leader.
//!
//! The defaults and the job's other configurations take turns, on one instance after another, so
//! that neither hopeless defaults nor a hopeless instance holds the job up.

use super::configs::Configs;
use super::timings::Timings;
use crate::job::{ConfigId, Cpu, Pair};
use crate::runs::ledger::{Known, Ledger};
use crate::search::contract::Request;

/// The first run may take one part in this many of the budget, or a second if there is none.
const BUDGET_PARTS: f64 = 20.0;
/// The job is given up when each configuration has failed or reached the cutoff on this many instances.
const INSTANCES: usize = 4;

pub(super) enum Start {
    Run(Request),
    Wait,
    NothingFinishes,
}

/// How long a run may take while little is known, in a job with this `budget`.
pub(super) fn first_cap(budget: Option<Cpu>) -> Cpu {
    budget.map_or(Cpu::from_secs(1.0), |budget| budget.times(1.0 / BUDGET_PARTS))
}

/// The next run, for a job in which none has finished and that has this much of its budget `left`.
pub(super) fn next(
    left: Option<Cpu>,
    workers: usize,
    configs: &Configs,
    timings: &Timings,
    ledger: &Ledger,
) -> Start {
    let instances = timings.order.len();
    // A run that reaches the cutoff has its gap, which is as good a start as a finish.
    let mut cap = match timings.objective.has_gaps {
        true => timings.highest_cap,
        false => first_cap(left).times(1.0 / workers as f64),
    };
    let (mut running, mut is_open) = (0, true);
    let turns = (2 * configs.listed * INSTANCES.min(instances)).max(2 * instances.min(workers));
    while std::mem::take(&mut is_open) {
        for turn in 0..turns {
            let (step, is_defaults_turn) = (turn / 2, turn % 2 == 0 || turn < workers);
            let (config, position) = match configs.default {
                Some(default) if is_defaults_turn => {
                    (default, if turn < workers { turn } else { step })
                }
                _ => (ConfigId((step % configs.listed) as u32), step + step / configs.listed),
            };
            let pair = Pair { config, instance: timings.order[position % instances] };
            cap = cap.clamp(Cpu::from_nanos(1), timings.highest_cap);
            match ledger.known(pair) {
                _ if ledger.is_disqualified(config) => {}
                _ if ledger.is_busy(pair) => running += 1,
                _ if running >= workers => return Start::Wait,
                Known::AtLeast(time)
                    if time < cap.times(0.5).max(Cpu::from_nanos(1))
                        || time < cap && cap == timings.highest_cap =>
                {
                    return Start::Run(Request { pair, cap, last: cap == timings.highest_cap });
                }
                // Each run that reaches its cap doubles the cap of the next.
                Known::AtLeast(time) if time < timings.highest_cap => {
                    (cap, is_open) = (cap.times(2.0), true)
                }
                _ => {}
            }
        }
    }
    if running > 0 { Start::Wait } else { Start::NothingFinishes }
}
