//! The `firesteel` command, which is also `kubectl spark`.

fn main() -> std::process::ExitCode {
    firesteel::cli::main()
}
