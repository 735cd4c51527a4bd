//! Flat times. They are what JavaScript's `Date` makes of a timestamp, since old pipelines expect just that.

use std::str::FromStr;

use serde_json::Value;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum TimeFormat {
    /// `1952-03-11T00:00:00.000Z`
    #[default]
    Iso,
    /// Milliseconds since 1970.
    Epoch,
    /// `1952-03-11`, `1952-03` or `1952`.
    SimpleDay,
    /// Wikibase's own timestamp.
    Unchanged,
}

impl FromStr for TimeFormat {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "iso" => Ok(Self::Iso),
            "epoch" => Ok(Self::Epoch),
            "simple-day" => Ok(Self::SimpleDay),
            "none" => Ok(Self::Unchanged),
            _ => Err("timeConverter is iso, epoch, simple-day or none".to_owned()),
        }
    }
}

impl TimeFormat {
    pub fn convert(self, timestamp: &str, precision: Option<u8>) -> Value {
        match self {
            Self::Iso => match Date::parse(timestamp) {
                Some(date) => date.iso().into(),
                None => without_zeros(timestamp).into(),
            },
            Self::Epoch => Date::parse(timestamp).map(|date| date.milliseconds()).into(),
            Self::SimpleDay => simple_day(timestamp, precision).into(),
            Self::Unchanged => timestamp.into(),
        }
    }
}

/// The year with its sign, the month, the day, and the time of day.
fn split(timestamp: &str) -> Option<[&str; 4]> {
    let (date, clock) = timestamp.split_once('T')?;
    let (rest, day) = date.rsplit_once('-')?;
    let (year, month) = rest.rsplit_once('-')?;
    Some([year, month, day, clock])
}

/// An unknown month or day becomes the first.
fn without_zeros(timestamp: &str) -> String {
    let Some([year, month, day, clock]) = split(timestamp) else { return timestamp.to_owned() };
    let month = if month == "00" { "01" } else { month };
    let day = if day == "00" { "01" } else { day };
    format!("{year}-{month}-{day}T{clock}")
}

fn simple_day(timestamp: &str, precision: Option<u8>) -> String {
    let Some([year, month, day, _]) = split(timestamp) else { return timestamp.to_owned() };
    let sign = if year.starts_with('-') { "-" } else { "" };
    let digits = year.trim_start_matches(['+', '-', '0']);
    let year = format!("{sign}{}", if digits.is_empty() { "0" } else { digits });
    match (precision, month, day) {
        (_, "00", "00") | (Some(9), "01", "01") | (Some(10), "00", "01") => year,
        (_, _, "00") | (Some(10), _, "01") => format!("{year}-{month}"),
        _ => format!("{year}-{month}-{day}"),
    }
}

/// A time in the Gregorian calendar, with a year 0.
struct Date {
    year: i64,
    month: i64,
    day: i64,
    /// Since midnight.
    seconds: i64,
}

impl Date {
    /// `None` for what JavaScript has no date for.
    fn parse(timestamp: &str) -> Option<Self> {
        const FURTHEST: i64 = 8_640_000_000_000_000;
        let [year, month, day, clock] = split(timestamp)?;
        let digits = year.strip_prefix(['+', '-'])?;
        if !(4..=6).contains(&digits.len()) {
            return None;
        }
        let up_to =
            |text: &str, most: u8| text.parse::<u8>().ok().filter(|number| *number <= most).map(i64::from);
        let mut parts = clock.strip_suffix('Z')?.split(':');
        let hours = up_to(parts.next()?, 23)?;
        let minutes = up_to(parts.next()?, 59)?;
        let seconds = up_to(parts.next()?, 59)?;
        let mut date = Self {
            year: year.parse().ok()?,
            month: up_to(month, 12)?.max(1),
            day: up_to(day, 31)?.max(1),
            seconds: (hours * 60 + minutes) * 60 + seconds,
        };
        // 31 June is 1 July. December has every day, so the year stays.
        let length = date.days_in(date.month);
        if date.day > length {
            date.day -= length;
            date.month += 1;
        }
        (date.milliseconds().abs() <= FURTHEST).then_some(date)
    }

    fn days_in(&self, month: i64) -> i64 {
        let is_leap = self.year % 4 == 0 && (self.year % 100 != 0 || self.year % 400 == 0);
        match month {
            2 => 28 + i64::from(is_leap),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        }
    }

    fn milliseconds(&self) -> i64 {
        let days_before = |year: i64| {
            let past = year - 1;
            past * 365 + past.div_euclid(4) - past.div_euclid(100) + past.div_euclid(400)
        };
        let mut days = days_before(self.year) - days_before(1970) + self.day - 1;
        for month in 1..self.month {
            days += self.days_in(month);
        }
        (days * 86_400 + self.seconds) * 1000
    }

    fn iso(&self) -> String {
        let Self { year, month, day, seconds } = *self;
        let year = if (0..=9999).contains(&year) { format!("{year:04}") } else { format!("{year:+07}") };
        let (hours, minutes, seconds) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
        format!("{year}-{month:02}-{day:02}T{hours:02}:{minutes:02}:{seconds:02}.000Z")
    }
}
