//! The `bifsweep` command: flags, progress, messages and exit codes over the library.

mod cli;

fn main() -> std::process::ExitCode {
    cli::main()
}
