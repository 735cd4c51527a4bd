//! Under a cap on memory, a schema that would not fit is refused before the allocator aborts.

use std::fs;
use std::sync::OnceLock;

const GIGABYTE: u64 = 1_000_000_000;

/// The first word after `prefix`, on a line of a file, if that is a number.
fn number_after(path: &str, prefix: &str) -> Option<u64> {
    let text = fs::read_to_string(path).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(prefix))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// The bytes that `ulimit -v` or a container allows. Known on Linux only.
fn cap() -> Option<u64> {
    let caps = [
        number_after("/proc/self/limits", "Max address space"),
        number_after("/sys/fs/cgroup/memory.max", ""),
    ];
    caps.into_iter().flatten().min()
}

/// A limit of so much for each whole gigabyte of the cap, and at least for one. Without a cap there is none.
#[doc(hidden)]
pub fn limit_under_cap(for_each_gigabyte: usize) -> usize {
    static CAP: OnceLock<Option<u64>> = OnceLock::new();
    match *CAP.get_or_init(cap) {
        Some(bytes) => for_each_gigabyte.saturating_mul((bytes / GIGABYTE).max(1) as usize),
        None => usize::MAX,
    }
}
