//! Whether a column holds prices or rates, and in which unit.

use cerne_engine::error::{Error, Result, excerpt};
use cerne_engine::market::{Date, SeriesKind, Symbol, annual_rate};
use cerne_engine::message;
use cerne_engine::securities::code;

use super::headings::Series;
use super::layout::{Layout, Values};
use crate::contents::Collector;
use crate::errors::{ambiguous, invalid};
use crate::options::{Options, Unit};
use crate::reading::{SkipReason, skip_reason};
use crate::table::{Body, Numbers, Row, words_of};

const NO_VALUE: SkipReason = skip_reason!(skipped_blank_cell, "cell with no value", "célula sem valor");
const NO_TRADE: SkipReason =
    skip_reason!(skipped_day_without_trade, "zero on a day with no trade", "zero em dia sem negócio");

/// Series whose names say that they are rates, so that storing one as a price would be a slip.
const RATES: [&str; 3] = ["CDI", "SELIC", "DI"];

const RATE_WORDS: [&str; 7] = ["rate", "taxa", "tx", "juros", "yield", "yld", "percent"];

/// A rate of exchange is a price.
const EXCHANGE_WORDS: [&str; 4] = ["cambio", "exchange", "fx", "ptax"];

/// What a title says of its numbers.
#[derive(Clone, Copy, PartialEq)]
enum Says {
    Nothing,
    /// A rate or a percentage, in no unit that is known here.
    Rate,
    Unit(Unit),
    Monthly,
}

impl Says {
    fn of(title: &str) -> Self {
        let words = words_of(title);
        let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
        let spaced = format!(" {} ", words.join(" "));
        let has_phrase = |phrases: &[&str]| phrases.iter().any(|phrase| spaced.contains(&format!(" {phrase} ")));
        let is_percent = title.contains('%') || has(&["percent"]);
        let is_daily = has_phrase(&["a d", "ao dia", "por dia", "per day", "a day"]);
        if is_percent && (is_daily || has(&["ad"])) {
            Self::Unit(Unit::PercentPerDay)
        } else if is_percent && has_phrase(&["a m", "am", "ao mes", "no mes", "mensal", "per month", "a month"]) {
            Self::Monthly
        } else if is_percent && has_phrase(&["a a", "aa", "ao ano", "p a", "per year", "a year", "per annum"]) {
            Self::Unit(Unit::Percent)
        } else if is_percent || is_daily || has(&RATE_WORDS) && !has(&EXCHANGE_WORDS) {
            Self::Rate
        } else {
            Self::Nothing
        }
    }
}

/// A column of values with its kind and unit.
pub struct Scale {
    numbers: Numbers,
    /// The column of what was traded.
    activity: Option<usize>,
    /// `None` for prices.
    unit: Option<Unit>,
    /// Whether the caller, the publisher, the title or a percent sign gave the unit.
    is_stated: bool,
    /// Whether nothing but percent signs gave it, which leave open whether the rate is of a day or of a year.
    is_by_sign_alone: bool,
}

impl Scale {
    /// `title` is the column's, with any unit that is written under it.
    pub fn new(
        numbers: Numbers,
        activity: Option<usize>,
        title: &str,
        layout: &Layout,
        collector: &mut Collector,
    ) -> Result<Self> {
        let options = collector.options;
        let says = if options.kind == Some(SeriesKind::Price) { Says::Nothing } else { Says::of(title) };
        if says == Says::Monthly {
            return Err(invalid(message!(
                rates_are_monthly,
                "{title} is by the month, and rates are stored by the year; send annual rates, or the index's levels",
                "{title} é ao mês, e as taxas são armazenadas ao ano; envie taxas anuais, ou o número-índice",
                title = excerpt(title),
            )));
        }
        let titled = if let Says::Unit(unit) = says { Some(unit) } else { None };
        let stated = options.unit.or(layout.vendor.unit).or(titled);
        let is_daily = |unit| unit == Unit::PercentPerDay;
        if titled.zip(stated).is_some_and(|(titled, stated)| is_daily(titled) != is_daily(stated)) {
            return Err(ambiguous(message!(
                unit_contradicts_title,
                "the title {title} gives another unit than `unit` does; leave `unit` out, or correct the title",
                "o título {title} indica uma unidade diferente da de `unit`; omita `unit`, ou corrija o título",
                title = excerpt(title),
            )));
        }
        let is_curve = matches!(layout.values, Values::Curve { .. });
        let unit = match (options.kind, stated) {
            (Some(SeriesKind::Price), Some(_)) => {
                return Err(Error::invalid(message!(
                    unit_given_for_prices,
                    "`unit` is for rates; remove it, or pass `kind=rate`",
                    "`unit` é para taxas; remova-o, ou informe `kind=rate`",
                )));
            }
            (Some(SeriesKind::Price), None) => None,
            (_, Some(unit)) => Some(unit),
            (_, None) if numbers.in_percent => Some(Unit::Percent),
            // BCB gives rates in percent, by the day or by the year.
            (Some(SeriesKind::Rate), None) if layout.vendor.format == "sgs" => return Err(unclear_unit()),
            (kind, None) if kind.is_some() || is_curve => {
                if title.contains('%') {
                    return Err(unclear_unit());
                }
                Some(Unit::Fraction)
            }
            _ if says == Says::Rate => return Err(may_be_rate(title)),
            _ => None,
        };
        collector.reading.unit = collector.reading.unit.or(unit);
        let is_by_sign_alone = stated.is_none() && numbers.in_percent;
        Ok(Self { numbers, activity, unit, is_stated: stated.is_some() || numbers.in_percent, is_by_sign_alone })
    }

    pub fn has_gap(&self, row: &Row) -> bool {
        row.get(self.numbers.column).is_gap()
    }

    /// Rates come out as annual fractions.
    pub fn value(&self, body: &Body, row: &Row) -> Result<Option<f64>> {
        if self.has_gap(row) {
            return Ok(None);
        }
        let value = match self.unit {
            None | Some(Unit::Fraction) => self.numbers.get(body, row)?,
            Some(Unit::Percent) => self.numbers.percent(body, row)?,
            Some(Unit::PercentPerDay) => self.numbers.percent(body, row)?.map(annual_rate),
        };
        // A rate over 100% a year is more likely a percentage that was taken for a fraction.
        if self.unit.is_some() && !self.is_stated && value.is_some_and(|rate| rate.abs() > 1.0) {
            return Err(body.at(row, self.numbers.column)(unclear_unit()));
        }
        Ok(value)
    }

    pub fn store(&self, body: &Body, row: &Row, symbol: &Symbol, date: Date, collector: &mut Collector) -> Result<()> {
        let Some(value) = self.value(body, row)? else {
            collector.skip(NO_VALUE, row.line);
            return Ok(());
        };
        let is_nothing = |column| !row.get(column).text().contains(|c: char| ('1'..='9').contains(&c));
        if value == 0.0 && self.unit.is_none() && self.activity.is_some_and(is_nothing) {
            collector.skip(NO_TRADE, row.line);
            return Ok(());
        }
        let kind = if self.unit.is_some() { SeriesKind::Rate } else { SeriesKind::Price };
        let is_assumed_price = kind == SeriesKind::Price && collector.options.kind.is_none();
        if is_assumed_price && value < 100.0 && names_rate(symbol) {
            return Err(may_be_rate(symbol));
        }
        if self.is_by_sign_alone && collector.options.kind.is_none() && code::is_listed_share(symbol) {
            return Err(ambiguous(message!(
                percentages_under_a_share,
                "{symbol} has percentages, which look like returns; send its prices, or pass `kind=rate` if they are yields",
                "{symbol} tem porcentagens, que parecem retornos; envie os seus preços, ou informe `kind=rate` se são taxas",
                symbol,
            )));
        }
        // The overnight rate has never been under 1% a year, but has often been under 1% a day.
        if self.is_by_sign_alone && value < 0.01 && names_rate(symbol) {
            return Err(body.at(row, self.numbers.column)(unclear_unit()));
        }
        collector.value(symbol, kind, date, value, row.line).map_err(body.at(row, self.numbers.column))
    }
}

/// Ipeadata's codes of interest rates have `_TJ`, and a DI1 is quoted as a rate.
fn names_rate(symbol: &str) -> bool {
    let is_overnight = !symbol.contains(':') && symbol.split([' ', '_', '-']).any(|word| RATES.contains(&word));
    is_overnight || symbol.contains("_TJ") || symbol.starts_with("DI1") && code::is_dated_future(symbol)
}

/// `kind` and `unit` hold for every column, so they must not turn the prices of shares beside a rate into rates.
pub fn check_not_mixed(body: &Body, values: &Values, options: &Options) -> Result<()> {
    let Values::Wide(all) = values else { return Ok(()) };
    if options.unit.is_none() && options.kind != Some(SeriesKind::Rate) {
        return Ok(());
    }
    let is_rate =
        |series: &&Series| names_rate(&series.symbol) || Says::of(body.header.title(series.values)) != Says::Nothing;
    let rate = all.iter().find(is_rate);
    let share = all
        .iter()
        .find(|series| !is_rate(series) && (code::is_listed_share(&series.symbol) || series.symbol.contains("IBOV")));
    let Some((rate, share)) = rate.zip(share) else { return Ok(()) };
    Err(ambiguous(message!(
        table_mixes_prices_and_rates,
        "{rate} looks like a rate and {share} like a price, and `unit` would hold for both; import the rate with `column`, and the prices with the rate in `ignore_columns`",
        "{rate} parece uma taxa e {share}, um preço, e `unit` valeria para os dois; importe a taxa com `column`, e os preços com a taxa em `ignore_columns`",
        rate = rate.symbol,
        share = share.symbol,
    )))
}

fn may_be_rate(name: &str) -> Error {
    ambiguous(message!(
        column_looks_like_rate,
        "{symbol} looks like a rate; if it is one of a year or a day, pass `kind=rate` with its `unit`, and if it is an index or a price, `kind=price`. Beside other series, import it alone with `column`, and the others with it in `ignore_columns`",
        "{symbol} parece uma taxa; se for ao ano ou ao dia, informe `kind=rate` com `unit`, e se for um índice ou preço, `kind=price`. Ao lado de outras séries, importe-a sozinha com `column`, e as outras com ela em `ignore_columns`",
        symbol = excerpt(name),
    ))
}

fn unclear_unit() -> Error {
    ambiguous(message!(
        unclear_rate_unit,
        "the rates' unit is not clear; pass `unit=percent`, `unit=percent_per_day` or `unit=fraction`",
        "a unidade das taxas não está clara; informe `unit=percent`, `unit=percent_per_day` ou `unit=fraction`",
    ))
}
