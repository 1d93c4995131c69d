fn main() -> std::process::ExitCode {
    rewright::run_command()
}
