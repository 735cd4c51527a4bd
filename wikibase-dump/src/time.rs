//! Dates: Wikibase's timestamps, and the instants that the RDF export gives them.

use std::fmt;

use crate::value::{Time, last_segment};

const GREGORIAN: &str = "Q1985727";
const JULIAN: &str = "Q1985786";
const YEAR: u8 = 9;
const MONTH: u8 = 10;
const DAY: u8 = 11;

/// A date and a time of day, with a year of any sign and size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DateTime {
    year: i64,
    month: u8,
    day: u8,
    clock: [u8; 3],
}

impl DateTime {
    /// Reads the fields of `±Y-MM-DD` or `±Y-MM-DDThh:mm:ss`, without judging them. Returns what follows too.
    fn parse_fields(text: &str) -> Option<(Self, &str)> {
        if let Some(date) = Self::parse_usual(text) {
            return Some((date, "Z"));
        }
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (year, rest) = unsigned.split_at(unsigned.find(|c: char| !c.is_ascii_digit())?);
        let year = year.parse::<i64>().ok()? * if text.starts_with('-') { -1 } else { 1 };
        let (month, rest) = two_digits('-', rest)?;
        let (day, mut rest) = two_digits('-', rest)?;
        let mut clock = [0; 3];
        if rest.starts_with('T') {
            for (field, mark) in clock.iter_mut().zip(['T', ':', ':']) {
                (*field, rest) = two_digits(mark, rest)?;
            }
        }
        Some((Self { year, month, day, clock }, rest))
    }

    /// Nearly all timestamps are a day of a year with four digits.
    #[inline]
    fn parse_usual(text: &str) -> Option<Self> {
        let &[b'+', y1, y2, y3, y4, b'-', m1, m2, b'-', d1, d2] = text.strip_suffix("T00:00:00Z")?.as_bytes()
        else {
            return None;
        };
        let pair = |tens: u8, units: u8| {
            (tens.is_ascii_digit() && units.is_ascii_digit()).then(|| (tens - b'0') * 10 + (units - b'0'))
        };
        let year = i64::from(pair(y1, y2)?) * 100 + i64::from(pair(y3, y4)?);
        Some(Self { year, month: pair(m1, m2)?, day: pair(d1, d2)?, clock: [0; 3] })
    }

    /// The instant of an `xsd:date` or `xsd:dateTime`, in nanoseconds since 1970. No zone means UTC.
    pub fn instant_of_xsd(text: &str) -> Option<i128> {
        let (fields, mut rest) = Self::parse_fields(text)?;
        let [hour, minute, second] = fields.clock;
        let sound = (1..=12).contains(&fields.month)
            && (1..=days_in_month(fields.year, fields.month)).contains(&fields.day)
            && (hour < 24 && minute < 60 && second < 60 || fields.clock == [24, 0, 0]);
        let mut instant = sound.then(|| fields.instant())?;
        if let Some(fraction) = rest.strip_prefix('.') {
            let digits;
            (digits, rest) =
                fraction.split_at(fraction.find(|c: char| !c.is_ascii_digit()).unwrap_or(fraction.len()));
            instant += format!("{digits:0<9.9}").parse::<i128>().ok()?;
        }
        if matches!(rest, "" | "Z") {
            return Some(instant);
        }
        let (sign, mark) = if rest.starts_with('-') { (-1, '-') } else { (1, '+') };
        let (hours, rest) = two_digits(mark, rest)?;
        let (minutes, rest) = two_digits(':', rest)?;
        rest.is_empty()
            .then(|| instant - sign * (i128::from(hours) * 60 + i128::from(minutes)) * 60_000_000_000)
    }

    /// Nanoseconds since 1970, on the proleptic Gregorian calendar with a year zero.
    pub fn instant(&self) -> i128 {
        self.seconds() * 1_000_000_000
    }

    fn seconds(&self) -> i128 {
        let of_day = self.clock.iter().fold(0, |sum, &field| sum * 60 + i64::from(field));
        day_number(self.year, self.month, self.day, true) * 86_400 + i128::from(of_day)
    }

    fn julian_to_gregorian(self) -> Self {
        let wanted = day_number(self.year, self.month, self.day, false);
        let mut year = self.year + self.year / 48_000 + 2;
        while day_number(year, 1, 1, true) > wanted {
            year -= 1;
        }
        let month = (1..=12).rfind(|&month| day_number(year, month, 1, true) <= wanted).unwrap_or(1);
        let day = (wanted - day_number(year, month, 1, true) + 1) as u8;
        Self { year, month, day, ..self }
    }
}

/// As an `xsd:dateTime`.
impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { year, month, day, clock: [hour, minute, second] } = *self;
        let sign = if year < 0 { "-" } else { "" };
        write!(f, "{sign}{:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}Z", year.unsigned_abs())
    }
}

fn two_digits(mark: char, text: &str) -> Option<(u8, &str)> {
    let (digits, rest) = text.strip_prefix(mark)?.split_at_checked(2)?;
    digits.bytes().all(|byte| byte.is_ascii_digit()).then_some((digits.parse().ok()?, rest))
}

fn days_in_month(year: i64, month: u8) -> u8 {
    match month {
        2 => 28 + u8::from(year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// Days since 1 January 1970 (Gregorian). Counts years from March, so that a leap day comes last.
fn day_number(year: i64, month: u8, day: u8, gregorian: bool) -> i128 {
    // Dividing is far cheaper in 64 bits.
    let year = year.saturating_sub(i64::from(month <= 2));
    let day_of_year = (153 * ((i64::from(month) + 9) % 12) + 2) / 5 + i64::from(day) - 1;
    let mut leap_days = year.div_euclid(4);
    if gregorian {
        leap_days += year.div_euclid(400) - year.div_euclid(100) + 2;
    }
    i128::from(year) * 365 + i128::from(leap_days + day_of_year - 719_470)
}

impl Time<&str> {
    /// Seconds on the line by which Wikidata's constraints order times: the timestamp is taken as Gregorian and
    /// exact, less its zone, and year -1 directly precedes year 1.
    pub fn seconds(&self) -> Option<i128> {
        let (date, _) = DateTime::parse_fields(self.timestamp)?;
        let date = DateTime {
            year: date.year + i64::from(date.year < 0),
            month: date.month.max(1),
            day: date.day.max(1),
            ..date
        };
        Some(date.seconds() - i128::from(self.timezone) * 60)
    }

    /// The first day that it can be, the day of its timestamp, and the last; in days since 1970.
    pub fn days(&self) -> Option<[i128; 3]> {
        // The days of a Julian month or year are Julian days.
        let is_gregorian = last_segment(self.calendar) != JULIAN || self.precision >= DAY;
        let date = Time { precision: self.precision.max(YEAR), ..*self }.exported()?;
        let first_of = |year, month| day_number(year, month, 1, is_gregorian);
        let main = day_number(date.year, date.month, date.day, is_gregorian);
        let years = 10_i64.pow(YEAR.saturating_sub(self.precision).into());
        // Wikibase counts away from the year zero, which it lacks: decades from 1900, but centuries from 1901.
        let written = if date.year > 0 { date.year } else { 1 - date.year };
        let nearest = if years == 10 { written / 10 * 10 } else { (written - 1) / years * years + 1 };
        let farthest = nearest.checked_add(years)? - 1;
        let [first, last] = if date.year > 0 { [nearest, farthest] } else { [1 - farthest, 1 - nearest] };
        Some(match self.precision {
            DAY.. => [main; 3],
            MONTH => [
                main,
                main,
                first_of(date.year.checked_add((date.month / 12).into())?, date.month % 12 + 1) - 1,
            ],
            _ => [first_of(first, 1), main, first_of(last + 1, 1) - 1],
        })
    }

    /// Twice the calendar years from `other` to this. An odd number lies between two anniversaries.
    pub fn half_years_since(&self, other: &Self) -> Option<i128> {
        let [own, other] =
            [self, other].map(|time| DateTime::parse_fields(time.timestamp).map(|(date, _)| date));
        let in_year = |date: DateTime| match (date.month.max(1), date.day.max(1)) {
            (2, 29) => (3, 1, date.clock),
            (month, day) => (month, day, date.clock),
        };
        let [year, other_year] = [own?, other?].map(|date| i128::from(date.year) + i128::from(date.year < 0));
        Some(2 * (year - other_year) + in_year(own?).cmp(&in_year(other?)) as i128)
    }

    /// The `xsd:dateTime` that the RDF export gives this time; `None` where it gives a bare string.
    pub fn exported(&self) -> Option<DateTime> {
        let (mut date, _) = DateTime::parse_fields(self.timestamp)?;
        if date.year == 0 || date.month > 12 {
            return None;
        }
        date.month = if self.precision <= YEAR { 1 } else { date.month.max(1) };
        date.day = if self.precision <= MONTH { 1 } else { date.day.max(1) };
        // Wikibase has no year zero, and XML Schema has one.
        if date.year < 0 && self.precision >= YEAR {
            date.year += 1;
        }
        let calendar = if self.precision < DAY { GREGORIAN } else { last_segment(self.calendar) };
        match calendar {
            // Outside the range of PHP's calendar functions the export leaves a Julian date as it is.
            JULIAN if (-4712..=1_465_072).contains(&date.year) => {
                let leap_day = date.month == 2 && date.year % 4 == 0;
                date.day = date.day.min(if leap_day { 29 } else { days_in_month(date.year, date.month) });
                Some(date.julian_to_gregorian())
            }
            GREGORIAN | JULIAN => {
                Some(DateTime { day: date.day.min(days_in_month(date.year, date.month)), ..date })
            }
            _ => None,
        }
    }
}

/// As far as the precision goes: `1952`, `1952-03` or `1952-03-11`.
impl fmt::Display for Time<&str> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some((date, _)) = DateTime::parse_fields(self.timestamp) else {
            return write!(f, "{:?}", self.timestamp);
        };
        match self.precision {
            ..=YEAR => write!(f, "the year {}", date.year),
            MONTH => write!(f, "{}-{:02}", date.year, date.month),
            _ => {
                write!(f, "{}-{:02}-{:02}", date.year, date.month, date.day)?;
                if last_segment(self.calendar) == JULIAN { f.write_str(" (Julian)") } else { Ok(()) }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_month_or_year_has_the_days_of_its_calendar() {
        let days = |timestamp, precision, calendar| {
            Time { timestamp, calendar, precision, timezone: 0, before: 0, after: 0 }.days().unwrap()
        };
        for calendar in [JULIAN, GREGORIAN] {
            let [last, ..] = days("+1500-12-31T00:00:00Z", DAY, calendar);
            for precision in [MONTH, YEAR, 7] {
                assert_eq!(days("+1500-12-00T00:00:00Z", precision, calendar)[2], last);
            }
        }
        assert_eq!(
            days("-0001-00-00T00:00:00Z", YEAR, GREGORIAN)[2] + 1,
            days("+0001-00-00T00:00:00Z", YEAR, GREGORIAN)[0]
        );
    }

    fn exported(date: &str, precision: u8, calendar: &str) -> Option<String> {
        let timestamp = format!("{date}T00:00:00Z");
        let time =
            Time { timestamp: timestamp.as_str(), calendar, precision, timezone: 0, before: 0, after: 0 };
        time.exported().map(|date| date.to_string().replace("T00:00:00Z", ""))
    }

    #[test]
    fn dates_are_cleaned_as_the_export_cleans_them() {
        for (date, precision, calendar, expected) in [
            ("+00000001952-03-11", 11, GREGORIAN, "1952-03-11"),
            ("+1952-03-11", 9, GREGORIAN, "1952-01-01"),
            ("+1952-00-00", 11, GREGORIAN, "1952-01-01"),
            ("+2015-06-31", 11, GREGORIAN, "2015-06-30"),
            ("-0044-00-00", 9, JULIAN, "-0043-01-01"),
            ("-0001-00-00", 9, GREGORIAN, "0000-01-01"),
            ("-13798000000-00-00", 3, GREGORIAN, "-13798000000-01-01"),
            ("+1582-10-05", 11, JULIAN, "1582-10-15"),
            ("+1582-10-05", 10, JULIAN, "1582-10-01"),
            ("+1700-02-29", 11, JULIAN, "1700-03-11"),
            ("+1916-12-25", 11, JULIAN, "1917-01-07"),
            ("-0044-03-15", 11, JULIAN, "-0043-03-13"),
        ] {
            assert_eq!(exported(date, precision, calendar).as_deref(), Some(expected), "{date}");
        }
    }

    #[test]
    fn year_zero_and_foreign_calendars_have_no_instant() {
        assert_eq!(exported("+0000-01-01", 9, GREGORIAN), None);
        assert_eq!(exported("+1400-01-01", 11, "Q28892"), None);
    }

    #[test]
    fn bounds_honour_their_zone() {
        let instant = |text| DateTime::instant_of_xsd(text);
        assert_eq!(instant("1970-01-02"), Some(86_400_000_000_000));
        assert_eq!(instant("1970-01-01T01:00:00.5+01:00"), Some(500_000_000));
        assert_eq!(instant("1900-02-29"), None);
        assert_eq!(instant("1900"), None);
    }
}
