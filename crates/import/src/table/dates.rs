//! Dates as people write them. Whether the day or the month comes first is decided for a whole column.

use std::cmp::Ordering;

use cerne_engine::error::{Result, excerpt};
use cerne_engine::market::Date;
use cerne_engine::message;

use super::{Body, Cell, Row};
use crate::contents::Collector;
use crate::errors::{ambiguous, invalid};
use crate::options::{DateOrder, Decimal};

const SECONDS_IN_DAY: u64 = 86_400;

const MONTHS: [[&str; 2]; 12] = [
    ["janeiro", "january"],
    ["fevereiro", "february"],
    ["marco", "march"],
    ["abril", "april"],
    ["maio", "may"],
    ["junho", "june"],
    ["julho", "july"],
    ["agosto", "august"],
    ["setembro", "september"],
    ["outubro", "october"],
    ["novembro", "november"],
    ["dezembro", "december"],
];

#[derive(Clone, Copy, PartialEq)]
enum Written {
    Plain(Date),
    /// Excel's count of days or a Unix time, which only its column can tell from a number.
    Serial(Date),
    /// The day and the month in an order still to be decided, and the year.
    Either(u32, u32, i32),
}

impl Written {
    fn of(cell: &Cell) -> Option<Self> {
        match cell {
            Cell::Date(date) => Some(Self::Plain(*date)),
            Cell::Number(number) => Self::of_text(&number.floor().to_string()),
            Cell::Text(text) => Self::of_text(text),
            Cell::Percent(_) | Cell::Merged => None,
        }
    }

    fn of_text(text: &str) -> Option<Self> {
        if text.len() > 40 || !text.contains(|c: char| c.is_ascii_digit()) {
            return None;
        }
        if let Some(date) = iso_date(text) {
            return Some(Self::Plain(date));
        }
        if let Some(seconds) = unix_seconds(text) {
            return Some(Self::Serial(Date::new(1970, 1, 1)?.plus_days((seconds / SECONDS_IN_DAY) as i32)));
        }
        let text = deunicode::deunicode(without_time(text)?).to_ascii_lowercase();
        let parts: Vec<&str> =
            text.split(['/', '-', '.', ' ', ',']).filter(|part| !part.is_empty() && *part != "de").collect();
        let is_all_digits = || parts.iter().all(|part| part.bytes().all(|byte| byte.is_ascii_digit()));
        let plain = |year: i32, month: u32, day: u32| Date::new(year, month, day).map(Self::Plain);
        match parts[..] {
            // Excel's serial, with or without a fraction of a day.
            [days] | [days, _] if days.len() == 5 && text.starts_with(days) && is_all_digits() => {
                // Serial 2 is 1900-01-01. From 1954 to 2100 is a date; anything else is more likely a number.
                let days = number(days).filter(|days| (20_000..73_500).contains(days))?;
                Some(Self::Serial(Date::MIN.plus_days(days as i32 - 2)))
            }
            // 20240430, or else 30042024, which may have lost a leading zero.
            [digits] if matches!(digits.len(), 7 | 8) && text == digits => {
                let all = number(digits)?;
                date_of_digits(all)
                    .map(Self::Plain)
                    .or_else(|| plain((all % 10_000) as i32, all / 10_000 % 100, all / 1_000_000))
            }
            [first, middle, day] if first.len() == 4 && number(first).is_some() => {
                plain(year(first)?, number(middle).or(month(middle))?, number(day)?)
            }
            [first, middle, last] => match (month(first), month(middle)) {
                (Some(month), _) => plain(year(last)?, month, number(middle)?),
                (_, Some(month)) => plain(year(last)?, month, number(first)?),
                _ if first.len() > 2 || middle.len() > 2 => None,
                _ => Some(Self::Either(number(first)?, number(middle)?, year(last)?)),
            },
            _ => None,
        }
    }

    fn date(self, order: DateOrder) -> Option<Date> {
        match (self, order) {
            (Self::Plain(date) | Self::Serial(date), _) => Some(date),
            (Self::Either(day, month, year), DateOrder::Dmy) | (Self::Either(month, day, year), DateOrder::Mdy) => {
                Date::new(year, month, day)
            }
        }
    }
}

/// From eight digits, the year first.
pub fn compact_date(digits: &[u8]) -> Option<Date> {
    date_of_digits(str::from_utf8(digits).ok().filter(|text| text.len() == 8)?.parse().ok()?)
}

/// From a number such as 20240430.
pub fn date_of_digits(digits: u32) -> Option<Date> {
    Date::new((digits / 10_000) as i32, digits / 100 % 100, digits % 100)
}

/// The ISO date that a text starts with.
fn iso_date(text: &str) -> Option<Date> {
    let (date, rest) = text.split_at_checked(10)?;
    // Looking at the dash first spares other forms the cost of a refusal's message.
    if date.as_bytes()[4] != b'-' || rest.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    date.parse().ok()
}

/// A Unix time from 1990 to 2100, in seconds or in thousandths, millionths or billionths of one.
fn unix_seconds(text: &str) -> Option<u64> {
    let count: u64 = text.strip_suffix(".0").unwrap_or(text).parse().ok()?;
    let mut readings = [1, 1_000, 1_000_000, 1_000_000_000].into_iter().map(|parts| count / parts);
    readings.find(|seconds| (631_152_000..4_102_444_800).contains(seconds))
}

/// Whether a stamp is in UTC, at an hour that is another day in some market: Europe's midnight, Asia's on the half
/// hour, or a Brazilian evening. 02:00 was Brazil's midnight in summer.
fn may_be_other_day(cell: &Cell) -> bool {
    let text = cell.text();
    let minutes = unix_seconds(&text).map(|seconds| seconds % SECONDS_IN_DAY / 60).or_else(|| {
        let stamp = ["Z", "+00:00", "+0000", "+00", "UTC"].iter().find_map(|zone| text.strip_suffix(zone))?;
        let mut parts = stamp.trim_end().rsplit([' ', 'T']).next()?.split(':').map(str::parse::<u8>);
        Some(60 * u64::from(parts.next()?.ok()?) + u64::from(parts.next()?.ok()?))
    });
    minutes.is_some_and(|minutes| {
        minutes >= 21 * 60
            || (1..3 * 60).contains(&minutes) && minutes != 2 * 60
            || (15 * 60..19 * 60).contains(&minutes) && minutes % 30 == 0
    })
}

/// The time of day starts at the space before its first colon. `None` for a time with no date.
fn without_time(text: &str) -> Option<&str> {
    match text.split_once(':') {
        Some((up_to_hour, _)) => up_to_hour.rsplit_once([' ', 'T']).map(|(date, _hour)| date),
        None => Some(text),
    }
}

fn number(part: &str) -> Option<u32> {
    if part.len() > 8 || part.starts_with('+') { None } else { part.parse().ok() }
}

fn year(part: &str) -> Option<i32> {
    let year = number(part)? as i32;
    match part.len() {
        2 if year < 70 => Some(2000 + year),
        2 => Some(1900 + year),
        4 => Some(year),
        _ => None,
    }
}

/// From three or more letters of its name.
pub fn month(part: &str) -> Option<u32> {
    if part.len() < 3 {
        return None;
    }
    let index = MONTHS.iter().position(|names| names.iter().any(|name| name.starts_with(part)))?;
    Some(index as u32 + 1)
}

pub fn looks_like_date(cell: &Cell) -> bool {
    matches!(Written::of(cell), Some(Written::Plain(_) | Written::Either(..)))
}

/// Lets a bare number pass too, for a column that is known to hold dates.
pub fn looks_like_date_or_serial(cell: &Cell) -> bool {
    Written::of(cell).is_some()
}

/// Reads the dates of one column.
#[derive(Clone, Copy)]
pub struct Dates {
    pub column: usize,
    order: DateOrder,
}

impl Dates {
    /// `usual` is the order of a publisher whose file this is.
    pub fn decide(
        body: &Body,
        rows: &[&Row],
        column: usize,
        usual: Option<DateOrder>,
        collector: &mut Collector,
    ) -> Result<Self> {
        let mut undecided = Vec::new();
        for &row in rows {
            if let Some(written @ Written::Either(..)) = Written::of(row.get(column)) {
                undecided.push((row, written));
            }
        }
        let order = match collector.options.date_order {
            Some(order) => order,
            None => infer_order(body, &undecided, column, usual, collector)?,
        };
        if !undecided.is_empty() {
            collector.reading.date_order.get_or_insert(order);
        }
        if let Some(row) = rows.iter().find(|row| may_be_other_day(row.get(column))) {
            let warning = message!(
                utc_stamp_may_be_other_day,
                "{text} (line {line}) is in UTC and is stored on that date, but may be another day in its market; if so, export local dates",
                "{text} (linha {line}) está em UTC e foi armazenado nessa data, mas pode ser de outro dia em seu mercado; nesse caso, exporte datas locais",
                text = excerpt(&row.get(column).text()),
                line = row.line,
            );
            collector.warnings.add("utc_stamps", warning);
        }
        Ok(Self { column, order })
    }

    /// `None` for no value.
    pub fn get(&self, body: &Body, row: &Row) -> Result<Option<Date>> {
        if row.get(self.column).is_blank() { Ok(None) } else { self.required(body, row).map(Some) }
    }

    pub fn required(&self, body: &Body, row: &Row) -> Result<Date> {
        let cell = row.get(self.column);
        Written::of(cell).and_then(|written| written.date(self.order)).ok_or_else(|| {
            body.at(row, self.column)(invalid(message!(
                cell_not_a_date,
                "{text} is not a date; write it as 2024-04-30 or {example}",
                "{text} não é uma data; escreva como 2024-04-30 ou {example}",
                text = excerpt(&cell.text()),
                example = if self.order == DateOrder::Dmy { "30/04/2024" } else { "04/30/2024" },
            )))
        })
    }
}

/// A day over 12 decides; failing that the publisher's custom; failing that the look of the file.
fn infer_order(
    body: &Body,
    cells: &[(&Row, Written)],
    column: usize,
    usual: Option<DateOrder>,
    collector: &mut Collector,
) -> Result<DateOrder> {
    let readable = |order| cells.iter().filter(|(_, written)| written.date(order).is_some()).count();
    let readable_day_first = readable(DateOrder::Dmy);
    match readable_day_first.cmp(&readable(DateOrder::Mdy)) {
        Ordering::Greater => return Ok(DateOrder::Dmy),
        Ordering::Less => return Ok(DateOrder::Mdy),
        Ordering::Equal => {}
    }
    let differing = cells.iter().find(|(_, written)| written.date(DateOrder::Dmy) != written.date(DateOrder::Mdy));
    let Some((row, first)) = differing else { return Ok(DateOrder::Dmy) };
    if let Some(order) = usual {
        return Ok(order);
    }
    // Some dates fit only one order and as many only the other: the first decides, and the misfit is named later.
    if readable_day_first < cells.len() {
        return Ok(if first.date(DateOrder::Dmy).is_some() { DateOrder::Dmy } else { DateOrder::Mdy });
    }

    let text = excerpt(&row.get(column).text());
    if is_brazilian_and_daily(body, cells, collector) {
        let warning = message!(
            assumed_date_order,
            "no day is over 12, but the file is Brazilian and daily, so {text} is read day first",
            "nenhum dia passa de 12, mas o arquivo é brasileiro e diário, por isso {text} é lida com o dia primeiro",
            text,
        );
        collector.warnings.add("assumed_date_order", warning);
        return Ok(DateOrder::Dmy);
    }
    Err(body.at(row, column)(ambiguous(message!(
        unclear_date_order,
        "{text} may have the day or the month first; pass `date_order=dmy` or `date_order=mdy`",
        "{text} pode ter o dia ou o mês primeiro; informe `date_order=dmy` ou `date_order=mdy`",
        text,
    ))))
}

/// Two signs that agree: decimal commas between semicolons, and three or more trading days in a row when read day first.
fn is_brazilian_and_daily(body: &Body, cells: &[(&Row, Written)], collector: &Collector) -> bool {
    let mut dates: Vec<Date> = cells.iter().filter_map(|(_, written)| written.date(DateOrder::Dmy)).collect();
    dates.sort_unstable();
    dates.dedup();
    let is_brazilian = body.table.delimiter == Some(b';') && collector.reading.decimal == Some(Decimal::Comma);
    is_brazilian
        && dates.len() >= 3
        && dates.array_windows().all(|[before, date]| date.is_weekday() && date.days_since(*before) <= 5)
}
