//! B3's reference premiums (`PE`) and volatilities (`VE`) of options on shares. No real file was at hand, so the
//! layouts are those of other readers, and a row that departs from them is refused.

use cerne_engine::error::Result;
use cerne_engine::market::{DayCount, SeriesKind};
use cerne_engine::securities::{Entry, Right, SecurityType};

use super::listed_option::{right_of, style_of};
use super::semicolons::{for_each_row, number, opening_cells};
use super::surfaces::SurfacePoints;
use crate::container::Stream;
use crate::contents::Collector;
use crate::formats::Format;
use crate::reading::{SkipReason, skip_reason};
use crate::table::compact_date;

pub const PREMIUMS: Format = Format::Stream { recognises: has_premiums, read: read_premiums };
pub const SURFACES: Format = Format::Stream { recognises: has_surfaces, read: read_surfaces };

const PUT_SMILE: SkipReason = skip_reason!(
    skipped_put_smile,
    "point of a put's smile, or of an option that expires on the day",
    "ponto do smile de puts, ou de opção que vence no dia",
);

/// `ticker;C/V;A/E;expiry;strike;premium;volatility`, under a line with the date.
fn has_premiums(head: &[u8]) -> bool {
    let [title, first] = opening_cells(head);
    compact_date(title[0]).is_some() && matches!(first[..], [_, b"C" | b"V", b"A" | b"E", _, _, _, _])
}

/// `underlying;C/V;expiry;business days;calendar days;delta;volatility`, under a line with the date.
fn has_surfaces(head: &[u8]) -> bool {
    let [title, first] = opening_cells(head);
    let is_row = matches!(first[..], [_, b"C" | b"V", expiry, _, _, _, _] if compact_date(expiry).is_some());
    compact_date(title[0]).is_some() && is_row
}

/// The file names no underlying, which COTAHIST or the instruments file has to give.
fn read_premiums(stream: &mut Stream, collector: &mut Collector) -> Result<()> {
    collector.reading.format = "reference premiums of shares";
    for_each_row(stream, |date, cells, line| {
        let &[ticker, right, style, expiry, strike, premium, _] = cells else { return None };
        let mut entry = Entry::new(ticker.parse().ok()?);
        entry.kind = Some(SecurityType::Option);
        entry.right = Some(right_of(right.as_bytes())?);
        entry.style = Some(style_of(style.as_bytes())?);
        entry.expiry = Some(compact_date(expiry.as_bytes())?);
        entry.strike = Some(number(strike)?);
        entry.check().ok()?;
        let premium = number(premium)?;
        let symbol = entry.symbol.clone();
        collector.security(date, entry);
        Some(if premium == 0.0 { Ok(()) } else { collector.value(&symbol, SeriesKind::Price, date, premium, line) })
    })?;
    Ok(())
}

/// Calls and puts have separate smiles, and a surface here has one, by the call's delta.
fn read_surfaces(stream: &mut Stream, collector: &mut Collector) -> Result<()> {
    collector.reading.format = "volatility surfaces of shares";
    let mut rows = Vec::new();
    let dated = for_each_row(stream, |date, cells, line| {
        let &[underlying, right, expiry, _, _, delta, volatility] = cells else { return None };
        let expiry = compact_date(expiry.as_bytes())?;
        if right_of(right.as_bytes())? == Right::Call && DayCount::Business252.days(date, expiry) > 0 {
            rows.push((underlying.parse().ok()?, expiry, number(delta)?, number(volatility)? / 100.0, line));
        } else {
            collector.skip(PUT_SMILE, line);
        }
        Some(Ok(()))
    })?;
    let is_in_percent = rows.iter().any(|&(_, _, delta, ..)| delta > 1.0);
    let mut points = SurfacePoints::default();
    for (name, expiry, delta, volatility, line) in rows {
        points.add(name, expiry, (if is_in_percent { delta / 100.0 } else { delta }, volatility), line);
    }
    dated.map_or(Ok(()), |date| points.store(date, collector))
}
