//! Keeps a spreadsheet from reading a name as a formula, in a way that can be undone.

fn needs_shield(name: &str) -> bool {
    name.trim_start_matches('\'').starts_with(['=', '+', '-', '@'])
}

/// `name`, behind an apostrophe if it starts as a formula does.
pub(crate) fn shielded(name: &str) -> String {
    if needs_shield(name) { format!("'{name}") } else { name.to_owned() }
}

/// The name that [`shielded`] was given.
pub(super) fn unshielded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|name| needs_shield(name)).unwrap_or(cell)
}

#[test]
fn a_shielded_name_is_no_formula_and_reads_back() {
    for name in ["-rinc=2", "=1+1", "@a", "+1", "'=1", "''-x", "'quoted'", "plain", "'", ""] {
        assert!(!shielded(name).starts_with(['=', '+', '-', '@']));
        assert_eq!(unshielded(&shielded(name)), name);
    }
}
