fn main() -> std::process::ExitCode {
    cerne::run()
}
