//! The `leaps` binary again: Cargo rebuilds a binary only for the tests of its own package.

fn main() -> std::process::ExitCode {
    leaps::main()
}
