//! How often Wikimedia may be asked.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// Wikimedia allows 200 requests a minute.
const GAP: Duration = Duration::from_millis(300);
const MINUTE: Duration = Duration::from_secs(60);
const MOST_WITHOUT_CONTACT: usize = 10;
const NOTICE: &str = "waiting, as Wikimedia allows only 10 requests a minute without a contact; \
    for 200, give your address or user page as the contact, or in WSHEX_CONTACT";

pub(crate) struct Pace {
    has_contact: bool,
    /// When the latest requests began, the oldest first.
    latest: VecDeque<Instant>,
    /// It is taken when it is called, so the user is told once.
    on_slow: Option<fn(&str)>,
}

impl Pace {
    pub fn new(has_contact: bool, on_slow: Option<fn(&str)>) -> Self {
        Self { has_contact, latest: VecDeque::new(), on_slow }
    }

    /// Books the next request, and says how long it must wait. A short run never meets the lower limit.
    pub fn book(&mut self, now: Instant) -> Duration {
        let mut start = now;
        if let Some(&last) = self.latest.back() {
            start = start.max(last + GAP);
        }
        if self.latest.len() == MOST_WITHOUT_CONTACT
            && let Some(oldest) = self.latest.pop_front()
            && !self.has_contact
            && start < oldest + MINUTE
        {
            start = oldest + MINUTE;
            self.explain_wait();
        }
        self.latest.push_back(start);
        start - now
    }

    pub fn requests_per_minute(&self) -> u64 {
        if self.has_contact {
            MINUTE.div_duration_f64(GAP).round() as u64
        } else {
            MOST_WITHOUT_CONTACT as u64
        }
    }

    /// Tells the user, if a contact would have spared the wait.
    pub fn explain_wait(&mut self) {
        if !self.has_contact
            && let Some(on_slow) = self.on_slow.take()
        {
            on_slow(NOTICE);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::*;

    thread_local! {
        static NOTICES: Cell<u32> = const { Cell::new(0) };
    }

    /// When the last of so many requests begins, and how many notices they bring.
    fn simulate(has_contact: bool, requests: usize) -> (Duration, u32) {
        let mut pace = Pace::new(has_contact, Some(|_| NOTICES.set(NOTICES.get() + 1)));
        let start = Instant::now();
        let mut now = start;
        for _ in 0..requests {
            now += pace.book(now);
        }
        (now - start, NOTICES.take())
    }

    #[test]
    fn without_a_contact_ten_requests_go_in_a_minute_and_the_first_wait_is_explained() {
        assert_eq!(simulate(false, 10), (9 * GAP, 0));
        assert_eq!(simulate(false, 11), (MINUTE, 1));
        assert_eq!(simulate(false, 31), (3 * MINUTE, 1));
    }

    #[test]
    fn with_a_contact_two_hundred_go_in_a_minute() {
        assert_eq!(simulate(true, 201), (MINUTE, 0));
    }
}
