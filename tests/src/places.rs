//! Where things are.

use std::path::{Path, PathBuf};

/// The checkout's root.
pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("this crate is inside the workspace")
}

/// A file or folder under `fixtures/`.
pub fn fixture(name: &str) -> PathBuf {
    repository().join("fixtures").join(name)
}

/// Reference data that the project may not ship, in a folder beside the checkout.
pub fn shared(name: &str) -> PathBuf {
    repository().join("../shared").join(name)
}

/// One of this package's programs, such as `test-solver`, built with the running test.
pub fn binary(name: &str) -> PathBuf {
    let test = std::env::current_exe().expect("the test has a path");
    test.ancestors().nth(2).expect("tests are in target/PROFILE/deps").join(name)
}
