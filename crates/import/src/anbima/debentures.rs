//! ANBIMA's daily file of debentures: each one's price, indicative rate and duration, and its terms.

use cerne_engine::error::Result;
use cerne_engine::market::{Date, DayCount, SeriesKind, Symbol};
use cerne_engine::message;
use cerne_engine::securities::credit::{CreditIndex, duration_series, percent_of_par_series};
use cerne_engine::securities::{AssetClass, Entry, SecurityType};

use crate::contents::Collector;
use crate::errors::ambiguous;
use crate::formats::Format;
use crate::options::{DateOrder, Decimal};
use crate::reading::{SkipReason, skip_reason};
use crate::table::{Body, Dates, Numbers, Row, Table, compact_date};

pub const FORMAT: Format = Format::Table { read };

const COLUMNS: [(&str, &str); 7] = [
    ("codigo", "symbol"),
    ("nome", "issuer"),
    ("repacvenc", "maturity"),
    ("indicecorrecao", "index"),
    ("taxaindicativa", "rate"),
    ("pu", "price"),
    ("duration", "duration"),
];

/// ANBIMA has changed this title.
const PERCENT_OF_PAR: [(&str, &str); 2] = [("pupar", "percent_of_par"), ("puparvne", "percent_of_par")];

const OTHER_INDEX: SkipReason = skip_reason!(
    skipped_debenture_on_other_index,
    "debenture on an index with no model, such as the IGP-M",
    "debênture com indexador sem modelo, como o IGP-M",
);
const NO_PRICE: SkipReason = skip_reason!(
    skipped_debenture_price,
    "missing PU of a debenture, whose terms are kept",
    "PU ausente de uma debênture, cujas características são mantidas",
);

fn read(table: &Table, collector: &mut Collector) -> Option<Result<()>> {
    let (body, columns) = table.with_columns(COLUMNS)?;
    Some(read_debentures(&body, columns, collector))
}

fn read_debentures(body: &Body, columns: [usize; 7], collector: &mut Collector) -> Result<()> {
    let [code, issuer, maturity, index, rate, price, duration] = columns;
    collector.reading.format = "anbima debentures";
    let date = date_of_file(collector)?;
    body.report(collector, body.roles(&[&COLUMNS[..], &PERCENT_OF_PAR].concat()));
    let rows = body.data(collector, |row| row.filled() > 2)?;
    let maturities = Dates::decide(body, &rows, maturity, Some(DateOrder::Dmy), collector)?;
    let mut numbers = |column| Numbers::expecting(Decimal::Comma, &rows, column, collector);
    let figures = Figures {
        rates: numbers(rate),
        prices: numbers(price),
        durations: numbers(duration),
        percents_of_par: body.header.find(&PERCENT_OF_PAR.map(|(key, _)| key)).map(numbers),
    };

    for row in rows {
        let symbol: Symbol = row.get(code).text().parse().map_err(body.at(row, code))?;
        let Some((kind, coupon)) = index_and_coupon(&row.get(index).text()) else {
            collector.skip(OTHER_INDEX, row.line);
            continue;
        };
        // Asterisks in brackets refer to ANBIMA's footnotes.
        let name = row.get(issuer).text().replace("(**)", "").replace("(*)", "");
        let entry = Entry {
            kind: Some(SecurityType::Credit),
            class: Some(AssetClass::Rate),
            issuer: Some(name.trim().into()),
            index: Some(kind),
            coupon: Some(coupon),
            maturity: Some(maturities.required(body, row)?),
            ..Entry::new(symbol.clone())
        };
        entry.check().map_err(body.at(row, index))?;
        collector.security(date, entry);
        figures.store(body, row, &symbol, kind, date, collector)?;
    }
    Ok(())
}

struct Figures {
    rates: Numbers,
    prices: Numbers,
    durations: Numbers,
    percents_of_par: Option<Numbers>,
}

impl Figures {
    fn store(
        &self,
        body: &Body,
        row: &Row,
        symbol: &Symbol,
        index: CreditIndex,
        date: Date,
        collector: &mut Collector,
    ) -> Result<()> {
        let price = self.prices.get(body, row)?;
        if price.is_none() {
            collector.skip(NO_PRICE, row.line);
        }
        // Paper in default is quoted at rates of over 100%, which say nothing of its daily risk.
        let rate = self.rates.percent(body, row)?.filter(|&rate| index.check_rate(rate, "rate").is_ok());
        let years = self.durations.get(body, row)?.map(|days| DayCount::Business252.years(days));
        let values = [
            (symbol.clone(), SeriesKind::Price, price, self.prices.column),
            (index.rate_series(symbol), index.rate_kind(), rate, self.rates.column),
            (duration_series(symbol), SeriesKind::Price, years.filter(|&years| years > 0.0), self.durations.column),
            (
                percent_of_par_series(symbol),
                SeriesKind::Price,
                Numbers::get_from(self.percents_of_par, body, row)?,
                self.prices.column,
            ),
        ];
        for (series, kind, value, column) in values {
            if let Some(value) = value {
                collector.value(&series, kind, date, value, row.line).map_err(body.at(row, column))?;
            }
        }
        Ok(())
    }
}

/// The file holds no date but its maturities. ANBIMA names it `db250211.txt`.
fn date_of_file(collector: &Collector) -> Result<Date> {
    match (date_in_name(collector.file_stem()), collector.options.date) {
        (Some(named), Some(given)) if named != given => Err(ambiguous(message!(
            debentures_with_two_dates,
            "the file's name says {named}, and `date` says {given}; leave `date` out, or rename the file",
            "o nome do arquivo indica {named}, e `date` indica {given}; omita `date` ou renomeie o arquivo",
            named,
            given,
        ))),
        (named, given) => named.or(given).ok_or_else(|| {
            ambiguous(message!(
                debentures_without_date,
                "these are ANBIMA's debentures, whose file holds no date; pass `date`, or send it under its own name, \
                 such as db250211.txt",
                "são as debêntures da ANBIMA, cujo arquivo não traz data; informe `date` ou envie-o com o nome \
                 original, como db250211.txt",
            ))
        }),
    }
}

fn date_in_name(stem: &str) -> Option<Date> {
    let rest = stem.strip_prefix("db").or(stem.strip_prefix("DB"))?;
    let digits = rest.split(|c: char| !c.is_ascii_digit()).next()?;
    compact_date(format!("20{digits}").as_bytes())
}

/// From free text such as `116% do CDI`, `IPCA + 5,80`, `DI+1,40%` or `PREFIXADO 12,5%`.
fn index_and_coupon(text: &str) -> Option<(CreditIndex, f64)> {
    let text = deunicode::deunicode(text).to_uppercase();
    let words: String = text.chars().filter(char::is_ascii_alphabetic).collect();
    let mut numbers = text.split(|c: char| !c.is_ascii_digit() && c != ',' && c != '.').filter(|part| !part.is_empty());
    // The decimal point is moved on the digits, which adds no rounding.
    let coupon: f64 = format!("{}e-2", numbers.next()?.replace(',', ".")).parse().ok()?;
    if numbers.next().is_some() {
        return None;
    }
    let index = match (words.as_str(), text.contains('+')) {
        ("DI" | "CDI", true) => CreditIndex::DiSpread,
        ("DI" | "CDI" | "DODI" | "DOCDI", false) if !text.contains('-') => CreditIndex::DiPercent,
        ("IPCA", true) => CreditIndex::Ipca,
        ("PRE" | "PREFIXADO" | "PREFIXADA", false) => CreditIndex::Pre,
        _ => return None,
    };
    Some((index, coupon))
}
