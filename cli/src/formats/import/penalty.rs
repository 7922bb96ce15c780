//! Another tuner's penalty for timeouts: SMAC's `mean10` and irace's `boundPar`.

use super::entries::Entries;
use super::plan::Plan;
use crate::formats::error::Result;

const OBJECTIVE: &[&str] = &["overall_obj", "intra-obj", "intra-instance-obj"];
const BOUND_PAR: &[&str] = &["boundPar"];
const HIGHEST: f64 = 1000.0;

/// From an objective such as `mean10` or `PAR2`.
pub(super) fn of_smac(entries: &mut Entries, plan: &mut Plan) -> Result<()> {
    let factor = entries.peek(OBJECTIVE)?.and_then(|name| {
        let name = name.to_ascii_lowercase();
        let digits = name.strip_prefix("mean").or(name.strip_prefix("par"))?;
        if digits.is_empty() { Some(1.0) } else { digits.parse().ok() }
    });
    carry_over(OBJECTIVE, factor, entries, plan);
    Ok(())
}

pub(super) fn of_irace(entries: &mut Entries, plan: &mut Plan) -> Result<()> {
    // Read from a copy, so that the key is still there to be dropped.
    carry_over(BOUND_PAR, entries.clone().number(BOUND_PAR)?, entries, plan);
    Ok(())
}

/// Call this once the plan has its cutoff.
fn carry_over(keys: &[&str], factor: Option<f64>, entries: &mut Entries, plan: &mut Plan) {
    match factor.filter(|factor| (1.0..=HIGHEST).contains(factor)) {
        None => entries.drop(keys, "Leaps minimises a mean, with a penalty from 1 to 1,000"),
        Some(1.0) => entries.drop(keys, "a capped mean is what Leaps minimises anyway"),
        Some(_) if !plan.has("cutoff") => entries.drop(keys, "a penalty needs a cutoff"),
        factor => {
            entries.raw(keys);
            plan.set_number("search", "penalty", factor);
        }
    }
}
