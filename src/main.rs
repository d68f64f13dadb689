use libmimalloc_sys::{mi_option_get, mi_option_set, mi_option_t};

/// Calculations make many short-lived columns, on several threads.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    keep_freed_memory();
    cerne::run()
}

/// By default freed memory goes back to the system after a second, and the next large request pays to fault it in.
fn keep_freed_memory() {
    const PURGE_DELAY_MS: mi_option_t = 15;
    // SAFETY: no other thread has started. The option is changed only if it holds that default.
    unsafe {
        if mi_option_get(PURGE_DELAY_MS) == 1000 {
            mi_option_set(PURGE_DELAY_MS, 30_000);
        }
    }
}
