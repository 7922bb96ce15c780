//! The `leaps` binary.

fn main() -> std::process::ExitCode {
    leaps::main()
}
