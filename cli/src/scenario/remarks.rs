//! What the user should hear about a scenario that loads.

#[derive(Debug, Default)]
pub(super) struct Remarks {
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

impl Remarks {
    pub(super) fn warn(&mut self, warning: impl Into<String>) {
        self.warnings.push(warning.into());
    }

    pub(super) fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    /// Passes on the first few of many warnings of one kind.
    pub(super) fn warn_of_some(&mut self, mut warnings: impl Iterator<Item = String>) {
        self.warnings.extend(warnings.by_ref().take(5));
        match warnings.count() {
            0 => {}
            more => self.warn(format!("and {more} more like that")),
        }
    }
}
