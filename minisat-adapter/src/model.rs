//! Checks the model in minisat's result file against the formula.

use crate::dimacs::{self, Summary};
use std::io::{self, BufRead, Read};

/// What a result file proves.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Finding {
    /// The model satisfies every clause.
    Satisfies,
    /// The file holds no whole model, as after a full disk. That proves nothing.
    NoModel,
    /// The model gives this variable both values.
    Contradicts(u32),
    /// The model leaves this clause unsatisfied, counting from 1.
    Violates(u64),
}

const TRUE: u8 = 1;
const FALSE: u8 = 2;

/// Checks the model in `result` against `formula`, which `summary` describes.
///
/// This takes one byte for each variable, and one pass over the formula.
pub fn check(
    result: impl BufRead,
    formula: impl Read,
    summary: &Summary,
) -> Result<Finding, dimacs::Error> {
    let Some(values) = read_values(result, summary.variables)? else { return Ok(Finding::NoModel) };
    if let Some(variable) = values.iter().position(|&value| value == TRUE | FALSE) {
        return Ok(Finding::Contradicts(variable as u32));
    }
    let (mut clause, mut satisfied, mut violated) = (0, false, None);
    dimacs::parse(formula, |literal| {
        if literal != 0 {
            satisfied |= values.get(literal.unsigned_abs() as usize) == Some(&value_of(literal));
            return;
        }
        clause += 1;
        if !std::mem::take(&mut satisfied) {
            violated.get_or_insert(clause);
        }
    })?;
    Ok(violated.map_or(Finding::Satisfies, Finding::Violates))
}

fn value_of(literal: i32) -> u8 {
    if literal > 0 { TRUE } else { FALSE }
}

/// The values by variable, or `None` unless `result` is `SAT`, literals and a closing 0.
fn read_values(result: impl BufRead, variables: u32) -> io::Result<Option<Vec<u8>>> {
    const LONGEST_WORD: usize = "-2147483648".len();
    let mut values = vec![0; variables as usize + 1];
    let mut word = String::new();
    for byte in result.bytes().chain([Ok(b'\n')]) {
        let byte = byte?;
        if !byte.is_ascii_whitespace() {
            word.push(byte.into());
            if word.len() > LONGEST_WORD {
                break;
            }
            continue;
        }
        match word.parse::<i32>() {
            Ok(0) => return Ok(Some(values)),
            Ok(literal) => {
                // A variable that the formula never uses cannot matter.
                if let Some(value) = values.get_mut(literal.unsigned_abs() as usize) {
                    *value |= value_of(literal);
                }
            }
            Err(_) if word.is_empty() || word == "SAT" => {}
            Err(_) => break,
        }
        word.clear();
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_whole_consistent_model_of_every_clause_passes() {
        let formula = &b"p cnf 3 2\n1 -2 0\n2 3 0\n"[..];
        let summary = dimacs::parse(formula, |_| ()).unwrap();
        for (result, finding) in [
            ("SAT\n1 -2 3 0\n", Finding::Satisfies),
            ("1 3 2000000000 0", Finding::Satisfies),
            ("SAT\n1 -2 -3 0\n", Finding::Violates(2)),
            ("SAT\n 0\n", Finding::Violates(1)),
            ("SAT\n1 2 -2 0\n", Finding::Contradicts(2)),
            ("SAT\n1 -2 3", Finding::NoModel),
            ("SAT\n1 -2 3 000000000000000", Finding::NoModel),
            ("UNSAT\n", Finding::NoModel),
            ("", Finding::NoModel),
        ] {
            assert_eq!(check(result.as_bytes(), formula, &summary).unwrap(), finding, "{result}");
        }
    }
}
