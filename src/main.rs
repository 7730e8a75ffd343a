fn main() -> std::process::ExitCode {
    lampi::command_line()
}
