//! A CNF formula under construction.

use std::fmt;

/// Displays as DIMACS.
pub(super) struct Formula {
    comment: String,
    variables: i32,
    clauses: Vec<Vec<i32>>,
}

impl Formula {
    /// A formula with no clauses over the variables from 1 to `variables`.
    pub(super) fn new(comment: String, variables: i32) -> Formula {
        Formula { comment, variables, clauses: Vec::new() }
    }

    pub(super) fn new_variable(&mut self) -> i32 {
        self.variables += 1;
        self.variables
    }

    pub(super) fn add(&mut self, clause: impl IntoIterator<Item = i32>) {
        self.clauses.push(clause.into_iter().collect());
    }

    /// Requires an odd, or else an even, number of `literals` to be true.
    pub(super) fn add_parity(&mut self, literals: &[i32], odd: bool) {
        let wrong = (0u32..1 << literals.len()).filter(|ones| (ones.count_ones() % 2 == 1) != odd);
        for ones in wrong {
            let sign = |bit: usize| if ones >> bit & 1 == 1 { -1 } else { 1 };
            self.add(literals.iter().enumerate().map(|(bit, literal)| sign(bit) * literal));
        }
    }

    /// A variable that is true when both are.
    pub(super) fn and(&mut self, a: i32, b: i32) -> i32 {
        let both = self.new_variable();
        self.add([-a, -b, both]);
        self.add([a, -both]);
        self.add([b, -both]);
        both
    }

    /// The sum and the carry of two or three bits.
    pub(super) fn adder(&mut self, bits: &[i32]) -> (i32, i32) {
        let sum = self.new_variable();
        self.add_parity(&[bits, &[sum]].concat(), false);
        let &[a, b, c] = bits else { return (sum, self.and(bits[0], bits[1])) };
        let carry = self.new_variable();
        for (x, y) in [(a, b), (a, c), (b, c)] {
            self.add([-x, -y, carry]);
            self.add([x, y, -carry]);
        }
        (sum, carry)
    }
}

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "c {}\np cnf {} {}", self.comment, self.variables, self.clauses.len())?;
        for clause in &self.clauses {
            clause.iter().try_for_each(|literal| write!(f, "{literal} "))?;
            f.write_str("0\n")?;
        }
        Ok(())
    }
}
