//! COTAHIST, daily or yearly: the closes of the cash market and of options, unadjusted, and their terms.

mod listings;

use cerne_engine::error::Result;
use cerne_engine::market::SeriesKind;
use cerne_engine::message;
use cerne_engine::securities::Right;

use self::listings::Listings;
use super::fixed_width::{Columns, Record, for_each_record};
use crate::container::Stream;
use crate::contents::Collector;
use crate::errors::{invalid, on_line};
use crate::formats::Format;
use crate::reading::{SkipReason, skip_reason};

pub const FORMAT: Format = Format::Stream { recognises, read };

const WIDTH: usize = 245;
const RECORD_TYPE: Columns = 1..=2;
const DATE: Columns = 3..=10;
const TICKER: Columns = 13..=24;
const MARKET: Columns = 25..=27;
const CURRENCY: Columns = 53..=56;
/// In cents.
const CLOSE: Columns = 109..=121;
/// In units, whatever the price is quoted for.
const QUANTITY: Columns = 153..=170;
/// How many units a price is for: some shares are quoted by the thousand.
const PRICE_FACTOR: Columns = 211..=217;
/// In the trailer.
const RECORD_COUNT: Columns = 32..=42;

const OLD_CURRENCY: SkipReason =
    skip_reason!(skipped_old_currency, "price in a currency before the real", "preço em moeda anterior ao real");
const NO_CLOSE: SkipReason = skip_reason!(skipped_row_without_close, "row with no close", "linha sem fechamento");
const ODD_LOT: SkipReason = skip_reason!(skipped_odd_lot, "odd-lot row", "linha do mercado fracionário");
const FORWARD: SkipReason = skip_reason!(skipped_forward_row, "forward row", "linha do mercado a termo");
const EXERCISE: SkipReason = skip_reason!(skipped_exercise_row, "exercise of options", "exercício de opções");
const UNCLEAR_OPTION: SkipReason =
    skip_reason!(skipped_unclear_option, "option whose terms cannot be read", "opção com características ilegíveis",);
const OTHER_MARKET: SkipReason = skip_reason!(skipped_other_market, "row of another market", "linha de outro mercado");

fn recognises(head: &[u8]) -> bool {
    head.starts_with(b"00COTAHIST")
}

fn read(stream: &mut Stream, collector: &mut Collector) -> Result<()> {
    collector.reading.format = "cotahist";
    collector.reading.column("DATA", "date");
    collector.reading.column("CODNEG", "symbol");
    collector.reading.column("PREULT / FATCOT", "value");
    collector.reading.column("QUATOT", "volume");

    let mut listings = Listings::new();
    // Files can be joined end to end, each with its header and its trailer.
    let mut awaits_trailer = false;
    let mut records = 0;
    let mut last_line = 0;
    for_each_record(stream, |record, line| {
        last_line = line;
        match record.text(RECORD_TYPE) {
            b"00" if !awaits_trailer => {
                awaits_trailer = true;
                records = 0;
                Ok(())
            }
            b"01" if awaits_trailer && record.width() == WIDTH => {
                records += 1;
                read_quote(&record, line, &mut listings, collector)
            }
            b"99" if awaits_trailer => {
                awaits_trailer = false;
                check_count(record.number(RECORD_COUNT)?, records)
            }
            _ => Err(invalid(message!(
                record_out_of_place,
                "this is not a whole record of {width} columns in its place; get the file again",
                "este não é um registro completo de {width} colunas em seu lugar; obtenha o arquivo de novo",
                width = WIDTH,
            ))),
        }
    })?;
    if awaits_trailer {
        return Err(on_line(last_line)(invalid(message!(
            file_without_trailer,
            "the file ends without its trailer, so it was cut short; get it again",
            "o arquivo termina sem o trailer, portanto está truncado; obtenha-o de novo",
        ))));
    }
    listings.store(collector);
    Ok(())
}

fn check_count(declared: u64, records: u64) -> Result<()> {
    // Some years count the header and the trailer, and others do not.
    if declared == records || declared == records + 2 {
        return Ok(());
    }
    Err(invalid(message!(
        trailer_count_differs,
        "the trailer counts {declared} records, but there are {records}; get the file again",
        "o trailer indica {declared} registros, mas há {records}; obtenha o arquivo de novo",
        declared,
        records,
    )))
}

fn read_quote(record: &Record, line: usize, listings: &mut Listings, collector: &mut Collector) -> Result<()> {
    let close = record.number(CLOSE)?;
    let is_in_reais = record.text(CURRENCY) == b"R$";
    let reason = match record.text(MARKET) {
        b"010" if !is_in_reais => OLD_CURRENCY,
        b"010" if close == 0 => NO_CLOSE,
        b"010" => {
            let symbol = record.symbol(TICKER)?;
            let price_factor = record.number(PRICE_FACTOR)?;
            let date = record.date(DATE)?;
            listings.add_share(record, &symbol, date, price_factor);
            let price = close as f64 / (100.0 * price_factor as f64);
            collector.value(&symbol, SeriesKind::Price, date, price, line)?;
            return collector.volume(&symbol, date, record.number(QUANTITY)? as f64, line);
        }
        b"020" => ODD_LOT,
        b"030" => FORWARD,
        b"070" | b"080" if !is_in_reais => OLD_CURRENCY,
        market @ (b"070" | b"080") => {
            match listings.add_option(record, if market == b"070" { Right::Call } else { Right::Put }) {
                None => UNCLEAR_OPTION,
                Some(_) if close == 0 => NO_CLOSE,
                Some((date, units)) => {
                    let price = close as f64 / (100.0 * units as f64);
                    return collector.value(&record.symbol(TICKER)?, SeriesKind::Price, date, price, line);
                }
            }
        }
        b"012" | b"013" => EXERCISE,
        _ => OTHER_MARKET,
    };
    collector.skip(reason, line);
    Ok(())
}
