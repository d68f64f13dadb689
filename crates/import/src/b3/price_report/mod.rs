//! The price reports BVBG.086 and BVBG.187: closes of shares and options, settlements of futures, and the curves of
//! the futures on rates.

mod curves;
mod records;

use std::collections::BTreeMap;

use cerne_engine::error::Result;
use cerne_engine::market::{Date, SeriesKind, Symbol};
use cerne_engine::message;
use cerne_engine::securities::code::{self, FuturesCode};
use cerne_engine::securities::{AssetClass, Entry, SecurityType};

use self::curves::SettlementRates;
use self::records::Record;
use crate::catalogue;
use crate::container::Stream;
use crate::contents::Collector;
use crate::errors::on_line;
use crate::formats::Format;
use crate::reading::{Reading, SkipReason, skip_reason};

pub const FORMAT: Format = Format::Stream { recognises, read };

const OTHER_DATE: SkipReason = skip_reason!(
    skipped_other_session,
    "row of another date, such as the evening session",
    "linha de outra data, como a da sessão noturna",
);
const OTHER_RATE: SkipReason =
    skip_reason!(skipped_other_rate_future, "future on another rate", "futuro de outra taxa");
const NO_PRICE: SkipReason = skip_reason!(
    skipped_other_instrument,
    "exercise, odd lot, forward, or instrument with no price",
    "exercício, fracionário, termo ou instrumento sem preço",
);

fn recognises(head: &[u8]) -> bool {
    let has = |text: &[u8]| head.windows(text.len()).take(8000).any(|window| window == text);
    head.trim_ascii_start().starts_with(b"<") && (has(b"BVBG.086") || has(b"BVBG.187"))
}

fn read(stream: &mut Stream, collector: &mut Collector) -> Result<()> {
    describe(&mut collector.reading);
    // B3 publishes a day's report several times, each version replacing the last.
    collector.is_provisional = true;
    let records = records::read(stream, &mut collector.budget)?;
    let Some(date) = commonest_date(&records) else { return Ok(()) };

    let mut rates = SettlementRates::new(date);
    for record in &records {
        if record.date == Some(date) {
            read_record(record, date, &mut rates, collector).map_err(on_line(record.line))?;
        } else {
            collector.skip(OTHER_DATE, record.line);
        }
    }
    rates.store(collector)
}

fn describe(reading: &mut Reading) {
    reading.format = "price report";
    reading.column("Dt", "date");
    reading.column("TckrSymb", "symbol");
    reading.column("FinInstrmQty", "volume");
    let phrases = [
        ("LastPric", message!(role_share_price, "a share's or an option's value", "o preço de uma ação ou opção")),
        ("AdjstdQt", message!(role_settlement, "a future's value", "o preço de ajuste de um futuro")),
        (
            "AdjstdQtTax",
            message!(
                role_settlement_rate,
                "a rate on the curve PRE, DAP, DDI or DOC",
                "uma taxa da curva PRE, DAP, DDI ou DOC"
            ),
        ),
        ("TtlNbOfMsg", message!(role_record_count, "the count of records", "a contagem de registros")),
    ];
    for (tag, phrase) in phrases {
        reading.described_column(tag, phrase);
    }
}

/// The report's own date, beside which it has some records of the next session. The earlier wins a tie.
fn commonest_date(records: &[Record]) -> Option<Date> {
    let mut counts: BTreeMap<Option<Date>, usize> = BTreeMap::new();
    for record in records {
        *counts.entry(record.date).or_default() += 1;
    }
    let (date, _) = counts.into_iter().rev().max_by_key(|&(_, count)| count)?;
    date
}

fn read_record(record: &Record, date: Date, rates: &mut SettlementRates, collector: &mut Collector) -> Result<()> {
    let ticker = record.ticker.as_str();
    // A fund's ticker can be spelt like a contract's, but only a contract is settled daily.
    let is_settled = record.settlement.is_some() || record.settlement_rate.is_some();
    let contract = FuturesCode::parse(ticker).filter(|code| is_settled && code.month.is_some());
    if let Some(code) = contract {
        add_contract(record, code, date, collector);
    }

    if let Some(rate) = record.settlement_rate {
        if !catalogue::future(ticker, date).is_some_and(|contract| rates.add(&contract, rate)) {
            collector.skip(OTHER_RATE, record.line);
        }
        return Ok(());
    }
    // An exercise trades at the strike, under the option's ticker and an E.
    if let Some(close) = record.close.filter(|&close| close > 0.0)
        && contract.is_none()
        && code::looks_like_option(ticker)
        && !ticker.ends_with('E')
    {
        return collector.price_in_unproved_unit(&ticker.parse()?, date, close, record.line);
    }

    let price = if contract.is_some() {
        record.settlement
    } else if code::is_listed_share(ticker) {
        record.close
    } else {
        None
    };
    let Some(price) = price.filter(|&price| price > 0.0) else {
        collector.skip(NO_PRICE, record.line);
        return Ok(());
    };
    let symbol = ticker.parse()?;
    // A contract that has no settlement yet keeps its close. Its turnover shows its multiplier, not a unit.
    if contract.is_some() || catalogue::live_contract(ticker, date).is_some() {
        collector.value(&symbol, SeriesKind::Price, date, price, record.line)
    } else {
        collector.volume(&symbol, date, record.quantity.unwrap_or_default(), record.line)?;
        add_share(record, symbol, price, date, collector)
    }
}

/// A report shows only that a code is a future's. Its terms are left to its root.
fn add_contract(record: &Record, code: FuturesCode, date: Date, collector: &mut Collector) {
    let kind = match catalogue::future(&record.ticker, date) {
        Some(known) => known.kind,
        None => {
            let kind = if record.settlement_rate.is_some() { SecurityType::RateFuture } else { SecurityType::Future };
            let class = if kind == SecurityType::RateFuture { AssetClass::Rate } else { AssetClass::Other };
            // With no class it would count as equity. On the root, the class gives way to any that is learnt later.
            let root = Entry { kind: Some(kind), class: Some(class), ..Entry::new(Symbol::known(code.root)) };
            collector.security(date, root);
            Some(kind)
        }
    };
    collector.security(date, Entry { kind, ..Entry::new(Symbol::known(&record.ticker)) });
}

/// Stores the close for one unit, where the record shows how many it is quoted for.
fn add_share(record: &Record, symbol: Symbol, close: f64, date: Date, collector: &mut Collector) -> Result<()> {
    let Some(zeros) = zeros_of_price_factor(record) else {
        return collector.price_in_unproved_unit(&symbol, date, close, record.line);
    };
    // The decimal point is moved on the digits, so that the price is to the last bit what COTAHIST gives.
    let price = format!("{close}e-{zeros}").parse().unwrap_or(close);
    collector.value(&symbol, SeriesKind::Price, date, price, record.line)?;
    let price_factor = Some(f64::from(10u32.pow(zeros)));
    collector.security(date, Entry { kind: Some(SecurityType::Spot), price_factor, ..Entry::new(symbol) });
    Ok(())
}

/// The power of ten between the quoted average and what was paid for each unit: 3 for a share quoted by the thousand.
fn zeros_of_price_factor(record: &Record) -> Option<u32> {
    let average = record.average_price?;
    let paid_per_unit = record.turnover? / record.quantity?;
    let zeros = (average / paid_per_unit).log10().round();
    if !(0.0..=6.0).contains(&zeros) {
        return None;
    }
    // The average is cut to the cent, and the turnover can hold trades that it leaves out.
    let gap = (paid_per_unit * 10f64.powf(zeros) - average).abs();
    if gap <= 0.01 + 0.05 * average { Some(zeros as u32) } else { None }
}
