//! The `wshex` command.

/// Loading thousands of constraints is mostly small allocations.
#[cfg(feature = "mimalloc")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    wshex::internal::run_command(std::env::args_os()).into()
}
