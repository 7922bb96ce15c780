//! Refuses other systems than Linux with one message, in place of hundreds from the compiler.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let system = std::env::var("CARGO_CFG_TARGET_OS").unwrap_or_default();
    if system != "linux" {
        println!(
            "cargo::error=Leaps runs only on Linux, and this build is for {system}. On Windows use \
             WSL 2; on macOS, a Linux virtual machine or container."
        );
    }
}
