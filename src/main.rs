//! The `cutwatch` binary.

fn main() {
    cutwatch::run_command_line()
}
