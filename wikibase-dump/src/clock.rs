//! Moments as MediaWiki writes them, such as `2026-01-31T12:00:00Z`, and as seconds since 1970.

use std::time::{Duration, SystemTime};

/// The end of the year 9999, after which no date can be written.
const LATEST: u64 = 253_402_300_799;

/// The seconds in a day.
pub const DAY: u64 = 86_400;

/// By this machine's clock.
pub fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_secs())
}

/// `None` if it is written otherwise.
pub fn parse(timestamp: &str) -> Option<u64> {
    let time = humantime::parse_rfc3339(timestamp).ok()?;
    Some(time.duration_since(SystemTime::UNIX_EPOCH).ok()?.as_secs())
}

/// The inverse of [`parse`].
pub fn format(seconds: u64) -> String {
    let time = SystemTime::UNIX_EPOCH + Duration::from_secs(seconds.min(LATEST));
    humantime::format_rfc3339_seconds(time).to_string()
}
