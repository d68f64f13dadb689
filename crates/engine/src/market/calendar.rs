//! The two calendars: ANBIMA's business days, over which interest accrues, and B3's trading days, on which contracts expire.

use std::sync::LazyLock;

use super::Date;

/// For each date, how many open days come before it. On the trading calendar, "business day" means a trading day.
pub struct Calendar(Vec<u32>);

static WITH_20_NOVEMBER: LazyLock<Calendar> = LazyLock::new(|| Calendar::build(|year| holidays(year, true).collect()));
static WITHOUT_20_NOVEMBER: LazyLock<Calendar> =
    LazyLock::new(|| Calendar::build(|year| holidays(year, false).collect()));
static TRADING: LazyLock<Calendar> =
    LazyLock::new(|| Calendar::build(|year| holidays(year, true).chain(exchange_closures(year)).collect()));

impl Calendar {
    /// ANBIMA's calendar. The market began to price 20 November as a holiday on 2023-12-26; earlier prices count it as
    /// a business day.
    pub fn known_on(date: Date) -> &'static Self {
        if Some(date) < Date::new(2023, 12, 26) { &WITHOUT_20_NOVEMBER } else { &WITH_20_NOVEMBER }
    }

    /// B3's calendar.
    pub fn trading() -> &'static Self {
        &TRADING
    }

    fn build(closed_in: impl Fn(i32) -> Vec<Date>) -> Self {
        let mut open: Vec<bool> =
            (0..=index(Date::MAX)).map(|day| Date::MIN.plus_days(day as i32).is_weekday()).collect();
        for holiday in (1900..2200).flat_map(closed_in) {
            open[index(holiday)] = false;
        }
        let mut before = vec![0];
        for (day, open) in open.into_iter().enumerate() {
            before.push(before[day] + u32::from(open));
        }
        Self(before)
    }

    pub fn is_business_day(&self, date: Date) -> bool {
        self.0[index(date) + 1] > self.0[index(date)]
    }

    /// Counts `from` and not `to`; zero if `to` is not later.
    pub fn business_days(&self, from: Date, to: Date) -> u32 {
        self.0[index(to)].saturating_sub(self.0[index(from)])
    }

    /// The business day that lies `count` business days after `from`; with zero, `from` or the next one.
    pub fn advance(&self, from: Date, count: u32) -> Date {
        self.nth(self.0[index(from)].saturating_add(count))
    }

    pub fn on_or_before(&self, date: Date) -> Date {
        self.go_back(date, 0)
    }

    /// The business day that lies `count` business days before `from`; with zero, `from` or the one before.
    pub fn go_back(&self, from: Date, count: u32) -> Date {
        self.nth(self.0[index(from) + 1].saturating_sub(count + 1))
    }

    fn nth(&self, n: u32) -> Date {
        Date::MIN.plus_days(self.0.partition_point(|&before| before <= n) as i32 - 1)
    }
}

/// Whether the date was, or is now expected to be, a business day.
pub fn is_business_day(date: Date) -> bool {
    WITH_20_NOVEMBER.is_business_day(date)
}

/// B3's trading days from one date to another.
pub fn trading_days(from: Date, to: Date) -> &'static [Date] {
    static DAYS: LazyLock<Vec<Date>> = LazyLock::new(|| {
        let all = (0..=index(Date::MAX)).map(|day| Date::MIN.plus_days(day as i32));
        all.filter(|&date| TRADING.is_business_day(date)).collect()
    });
    let until = &DAYS[..DAYS.partition_point(|&date| date <= to)];
    &until[until.partition_point(|&date| date < from)..]
}

fn index(date: Date) -> usize {
    date.days_since(Date::MIN) as usize
}

fn holidays(year: i32, knows_20_november: bool) -> impl Iterator<Item = Date> {
    let fixed = [(1, 1), (4, 21), (5, 1), (9, 7), (10, 12), (11, 2), (11, 15), (12, 25)]
        .into_iter()
        .chain((knows_20_november && year >= 2024).then_some((11, 20)))
        .filter_map(move |(month, day)| Date::new(year, month, day));
    // Carnival Monday and Tuesday, Good Friday and Corpus Christi.
    fixed.chain(easter(year).into_iter().flat_map(|easter| [-48, -47, -2, 60].map(|days| easter.plus_days(days))))
}

/// The business days on which B3 is shut: Christmas Eve, the year's last, and until 2021 São Paulo's own holidays.
fn exchange_closures(year: i32) -> impl Iterator<Item = Date> {
    let last_weekday = (29..=31).rev().filter_map(|day| Date::new(year, 12, day)).find(|date| date.is_weekday());
    let closures = [
        (12, 24, true),
        (1, 25, year <= 2021),
        (7, 9, matches!(year, 1997..=2019 | 2021)),
        (11, 20, matches!(year, 2006..=2019)),
    ];
    let observed = closures.into_iter().filter(|&(_, _, is_observed)| is_observed);
    observed.filter_map(move |(month, day, _)| Date::new(year, month, day)).chain(last_weekday)
}

/// The anonymous Gregorian algorithm.
fn easter(year: i32) -> Option<Date> {
    let golden = year % 19;
    let century = year / 100;
    let rest = year % 100;
    let moon = (19 * golden + century - century / 4 - (century - (century + 8) / 25 + 1) / 3 + 15) % 30;
    let to_sunday = (32 + 2 * (century % 4) + 2 * (rest / 4) - moon - rest % 4) % 7;
    let days = moon + to_sunday - 7 * ((golden + 11 * moon + 22 * to_sunday) / 451) + 114;
    Date::new(year, (days / 31) as u32, (days % 31 + 1) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn date(text: &str) -> Date {
        text.parse().unwrap()
    }

    #[test]
    fn the_movable_holidays_of_2025_are_closed() {
        for day in ["2025-03-03", "2025-03-04", "2025-04-18", "2025-06-19"] {
            assert!(!is_business_day(date(day)), "{day}");
        }
        assert!(is_business_day(date("2025-03-05")));
    }

    #[test]
    fn b3_is_shut_on_some_business_days() {
        for day in ["2025-12-24", "2025-12-31", "2023-12-29", "2019-01-25", "2019-07-09", "2019-11-20"] {
            assert!(is_business_day(date(day)) && !Calendar::trading().is_business_day(date(day)), "{day}");
        }
        for day in ["2025-12-30", "2024-01-25", "2024-07-09", "2023-11-20"] {
            assert!(Calendar::trading().is_business_day(date(day)), "{day}");
        }
    }

    /// `.ci/run` runs this where it has the file, which is ANBIMA's and so not in the project.
    #[test]
    #[ignore = "needs ANBIMA's feriados_nacionais.xls, at the path in ANBIMA_HOLIDAYS"]
    fn every_day_to_2099_agrees_with_anbimas_list() {
        use calamine::{DataType, Reader};
        let mut file = calamine::open_workbook_auto(std::env::var("ANBIMA_HOLIDAYS").unwrap()).unwrap();
        let sheet = file.worksheet_range_at(0).unwrap().unwrap();
        let listed: Vec<Date> = sheet.rows().filter_map(|row| row[0].as_date()).map(Date::from).collect();
        for day in
            (0..=date("2099-12-31").days_since(date("2001-01-01"))).map(|days| date("2001-01-01").plus_days(days))
        {
            assert_eq!(is_business_day(day), day.is_weekday() && !listed.contains(&day), "{day}");
        }
    }

    #[test]
    fn the_20th_of_november_is_unknown_before_it_was_law() {
        let count = |known| Calendar::known_on(date(known)).business_days(date("2024-11-18"), date("2024-11-25"));
        assert_eq!((count("2023-12-22"), count("2023-12-26")), (5, 4));
    }

    #[test]
    fn advancing_undoes_counting() {
        let (friday, calendar) = (date("2025-02-28"), Calendar::known_on(date("2025-02-28")));
        assert_eq!(calendar.advance(friday, 1), date("2025-03-05"));
        assert_eq!(calendar.on_or_before(date("2025-03-04")), friday);
        assert!((0..600).all(|days| calendar.business_days(friday, calendar.advance(friday, days)) == days));
    }
}
