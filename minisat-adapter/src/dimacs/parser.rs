//! The DIMACS CNF grammar, a byte at a time, so that memory stays constant for any input.

use super::error::{Error, MAX_VARIABLE};

/// What a formula's file holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The highest variable that occurs.
    pub variables: u32,
    /// The number of clauses.
    pub clauses: u64,
    /// The header's number of clauses, which is never above the true one.
    pub declared_clauses: u64,
    /// Whether minisat would refuse or misread the file as it stands.
    pub needs_cleaning: bool,
    /// Whether a strict solver, such as kissat, might refuse it although minisat does not.
    pub(crate) is_irregular: bool,
}

const LONGEST_HEADER: usize = 256;
/// Ends a text file on DOS.
const CONTROL_Z: u8 = 0x1a;

#[derive(Clone, Copy, PartialEq)]
enum State {
    Between,
    Comment,
    Header,
    Sign {
        negative: bool,
    },
    Number {
        negative: bool,
        value: u32,
    },
    /// After SATLIB's closing `%`, which is followed by a stray `0`.
    Closed,
}

pub(super) struct Parser<F> {
    on_literal: F,
    state: State,
    summary: Summary,
    header: Vec<u8>,
    has_header: bool,
    in_clause: bool,
    after_carriage_return: bool,
    line: u64,
    declared_variables: u64,
    last_byte: u8,
}

impl<F: FnMut(i32)> Parser<F> {
    pub(super) fn new(on_literal: F) -> Self {
        Parser {
            on_literal,
            state: State::Between,
            summary: Summary::default(),
            header: Vec::new(),
            has_header: false,
            in_clause: false,
            after_carriage_return: false,
            line: 1,
            declared_variables: 0,
            last_byte: b'\n',
        }
    }

    pub(super) fn feed(&mut self, bytes: &[u8]) -> Result<(), Error> {
        for &byte in bytes {
            if std::mem::replace(&mut self.after_carriage_return, byte == b'\r') {
                if byte == b'\n' {
                    continue;
                }
                // To minisat, a comment goes on past a lone carriage return.
                self.summary.needs_cleaning = true;
            }
            if self.state != State::Comment && !matches!(byte, b'0'..=b'9' | b'-') {
                self.summary.is_irregular |= self.is_out_of_place(byte);
            }
            let byte = if byte == b'\r' { b'\n' } else { byte };
            (self.state, self.last_byte) = (self.step(byte)?, byte);
            self.line += u64::from(byte == b'\n');
        }
        Ok(())
    }

    /// Whether the competitions' own rules would not allow `byte` here.
    fn is_out_of_place(&self, byte: u8) -> bool {
        let starts_line = self.last_byte == b'\n';
        match (self.state, byte) {
            (State::Header, _) => false,
            (_, b' ' | b'\n') => !self.has_header,
            (_, b'c' | b'p') => !starts_line,
            _ => true,
        }
    }

    pub(super) fn finish(mut self) -> Result<Summary, Error> {
        let cut_off = "the file is cut off: its last clause has no closing 0";
        if matches!(self.state, State::Sign { .. }) {
            return Err(self.syntax(cut_off));
        }
        self.step(b'\n')?;
        let Summary { clauses: found, declared_clauses: declared, .. } = self.summary;
        self.summary.is_irregular |= found != declared
            || u64::from(self.summary.variables) > self.declared_variables
            || self.declared_variables > u64::from(MAX_VARIABLE)
            || self.last_byte != b'\n';
        match () {
            () if self.in_clause => Err(self.syntax(cut_off)),
            () if found < declared => Err(Error::MissingClauses { declared, found }),
            () if found == 0 => Err(Error::Empty),
            () => Ok(self.summary),
        }
    }

    #[inline(always)]
    fn step(&mut self, byte: u8) -> Result<State, Error> {
        let is_space = matches!(byte, b' ' | b'\t'..=b'\r');
        let digit = || u32::from(byte - b'0');
        Ok(match (self.state, byte) {
            (State::Number { negative, value }, b'0'..=b'9') => match value * 10 + digit() {
                value @ ..=MAX_VARIABLE => State::Number { negative, value },
                _ => return Err(self.syntax(format!("a variable is above {MAX_VARIABLE}"))),
            },
            (State::Number { negative, value }, _) if is_space => {
                self.literal(negative, value)?;
                State::Between
            }
            (State::Between, b'0'..=b'9') => State::Number { negative: false, value: digit() },
            (State::Sign { negative }, b'0'..=b'9') => State::Number { negative, value: digit() },
            (State::Between, b'-' | b'+') => State::Sign { negative: byte == b'-' },
            (State::Between | State::Closed, _) if is_space => self.state,
            (State::Between, b'c' | b'C') => {
                self.summary.needs_cleaning |= self.in_clause || byte == b'C';
                State::Comment
            }
            (State::Comment, b'\n') => State::Between,
            (State::Comment, _) => State::Comment,
            (State::Header, b'\n') => {
                self.end_header()?;
                State::Between
            }
            (State::Between, b'p' | b'P') if self.has_header => {
                return Err(self.syntax("a second `p` header; a file holds one formula"));
            }
            (State::Between, b'p' | b'P') | (State::Header, _) => {
                if self.header.len() == LONGEST_HEADER {
                    return Err(self.bad_header());
                }
                self.header.push(byte);
                State::Header
            }
            (State::Between, b'%' | CONTROL_Z) | (State::Closed, b'0' | CONTROL_Z) => {
                self.summary.needs_cleaning = true;
                State::Closed
            }
            (State::Closed, _) => return Err(self.syntax("there is more after the closing `%`")),
            _ => return Err(self.unexpected(byte)),
        })
    }

    #[inline(always)]
    fn literal(&mut self, negative: bool, variable: u32) -> Result<(), Error> {
        if !self.has_header {
            return Err(self.syntax("the `p cnf VARIABLES CLAUSES` header is missing"));
        }
        self.in_clause = variable != 0;
        self.summary.clauses += u64::from(variable == 0);
        self.summary.variables = self.summary.variables.max(variable);
        (self.on_literal)(if negative { -(variable as i32) } else { variable as i32 });
        Ok(())
    }

    fn end_header(&mut self) -> Result<(), Error> {
        let text = String::from_utf8_lossy(&self.header).to_ascii_lowercase();
        let words: Vec<&str> = text.split_ascii_whitespace().collect();
        let ["p", "cnf", variables, clauses] = words[..] else { return Err(self.bad_header()) };
        let (Ok(variables), Ok(clauses)) = (variables.parse::<u64>(), clauses.parse()) else {
            return Err(self.bad_header());
        };
        (self.has_header, self.declared_variables) = (true, variables);
        self.summary.is_irregular |= text != format!("p cnf {variables} {clauses}");
        self.summary.declared_clauses = clauses;
        self.summary.needs_cleaning |= !self.header.starts_with(b"p cnf");
        Ok(())
    }

    #[cold]
    fn bad_header(&self) -> Error {
        let start = &self.header[..self.header.len().min(60)];
        let start = start.trim_ascii_end().escape_ascii();
        self.syntax(format!("the header `{start}` is not `p cnf VARIABLES CLAUSES`"))
    }

    #[cold]
    fn unexpected(&self, byte: u8) -> Error {
        let expected = match self.has_header {
            true => "a clause is whole numbers, parted by spaces and ended by 0",
            false => "a DIMACS CNF file starts with `c` comments and a `p cnf` header",
        };
        self.syntax(format!("unexpected `{}`: {expected}", byte.escape_ascii()))
    }

    #[cold]
    fn syntax(&self, cause: impl Into<String>) -> Error {
        Error::Syntax { line: self.line, cause: cause.into() }
    }
}
