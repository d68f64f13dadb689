//! MaximumTheoreticalMargin.csv: B3's margin for one unit of each instrument, and its value as collateral, by the day on
//! which it is closed. Only a few lines of a real file were at hand, so a line that departs from them is refused.

use std::collections::BTreeMap;

use cerne_engine::error::Result;
use cerne_engine::instruments::HORIZON;
use cerne_engine::market::{Date, Symbol};
use cerne_engine::risk::scenarios::PublishedEnvelope;
use serde::{Deserialize, Serialize};

use super::fixed_width::for_each_record;
use super::semicolons::{self, damaged_row, opening_cells};
use crate::container::Stream;
use crate::contents::Collector;
use crate::formats::Format;
use crate::reading::{SkipReason, skip_reason};

pub const FORMAT: Format = Format::Stream { recognises, read };

/// What one of B3's margin files says.
pub struct MarginFile {
    pub date: Date,
    /// By series or vertex.
    pub envelopes: BTreeMap<Symbol, PublishedEnvelope>,
    /// `None` for the file of envelopes alone.
    pub margins: Option<BTreeMap<Symbol, UnitMargin>>,
}

/// B3's figures for one share or contract, in money.
#[serde_with::skip_serializing_none]
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct UnitMargin {
    pub price: Option<f64>,
    pub long: Option<OnDay>,
    pub short: Option<OnDay>,
    /// What it is worth as collateral.
    pub collateral: Option<OnDay>,
}

/// The first day on which B3 closes the position, and the amount then.
pub type OnDay = (usize, f64);

const NO_FIGURES: SkipReason = skip_reason!(
    skipped_without_margin,
    "instrument with no ticker or no figure",
    "instrumento sem código ou sem valores"
);

const ABOVE_PRICE: SkipReason = skip_reason!(
    skipped_collateral_above_price,
    "collateral value that gives no envelope, since the price is missing or lower",
    "valor de garantia que não gera envelope, pois o preço falta ou é menor",
);

pub fn recognises(head: &[u8]) -> bool {
    let [title, _] = opening_cells(head);
    title.get(1).is_some_and(|name| name.eq_ignore_ascii_case(b"maximumTheoreticalMargin"))
}

/// The lines of one instrument.
struct Instrument {
    ticker: Option<Symbol>,
    line: usize,
    margin: UnitMargin,
    envelope: PublishedEnvelope,
}

fn read(stream: &mut Stream, collector: &mut Collector) -> Result<()> {
    collector.reading.format = "maximum theoretical margins";
    let mut dated: Option<Date> = None;
    let mut envelopes = BTreeMap::new();
    let mut margins = BTreeMap::new();
    let mut keep = |instrument: Option<Instrument>, collector: &mut Collector| {
        let Some(Instrument { ticker, line, margin, envelope }) = instrument else { return };
        let Some(ticker) = ticker.filter(|_| margin.long.or(margin.short).or(margin.collateral).is_some()) else {
            return collector.skip(NO_FIGURES, line);
        };
        if !envelope.down.is_empty() {
            envelopes.insert(ticker.clone(), envelope);
        }
        margins.insert(ticker, margin);
    };
    let mut current = None;
    for_each_record(stream, |record, line| {
        match (&record.cells()[..], dated) {
            (&[date, ..], None) => dated = Some(date.parse()?),
            (&["INSTRUMENT", _, _, _, price, ticker, ..], _) => {
                let margin = UnitMargin { price: number(price)?, ..UnitMargin::default() };
                let next =
                    Instrument { ticker: ticker.parse().ok(), line, margin, envelope: PublishedEnvelope::default() };
                keep(current.replace(next), collector);
            }
            (&["MTM", day, long, short, collateral, other_collateral, ..], _) => {
                let day = day.parse().ok().filter(|day| (1..=HORIZON).contains(day)).ok_or_else(damaged_row)?;
                let instrument = current.as_mut().ok_or_else(damaged_row)?;
                instrument.add_margins(day, number(long)?, number(short)?);
                // Of two values, the lower is the safer.
                let values = [number(collateral)?, number(other_collateral)?];
                if let Some(value) = values.into_iter().flatten().reduce(f64::min)
                    && !instrument.add_collateral(day, value)
                {
                    collector.skip(ABOVE_PRICE, line);
                }
            }
            _ => return Err(damaged_row()),
        }
        Ok(())
    })?;
    keep(current, collector);
    if let Some(date) = dated {
        collector.margin_file(MarginFile { date, envelopes, margins: Some(margins) });
    }
    Ok(())
}

impl Instrument {
    /// A margin of zero gives way to a later day's, since it may only mean that the position is not closed so early.
    fn add_margins(&mut self, day: usize, long: Option<f64>, short: Option<f64>) {
        for (known, amount) in [(&mut self.margin.long, long), (&mut self.margin.short, short)] {
            if let Some(amount) = amount
                && known.is_none_or(|(first_day, so_far)| so_far == 0.0 && (amount != 0.0 || first_day == 1))
            {
                *known = Some((day, amount.abs()));
            }
        }
    }

    /// False if the price does not fit the value. Zero marks a day on which it cannot be sold, and gives no shock.
    fn add_collateral(&mut self, day: usize, value: f64) -> bool {
        if self.margin.collateral.is_none_or(|(first_day, so_far)| so_far == 0.0 && (value > 0.0 || first_day == 1)) {
            self.margin.collateral = Some((day, value.max(0.0)));
        }
        if value <= 0.0 {
            return true;
        }
        let Some(price) = self.margin.price.filter(|&price| price >= value) else { return false };
        self.envelope.down.insert(day, value / price - 1.0);
        true
    }
}

/// A blank is no number, and not zero.
fn number(text: &str) -> Result<Option<f64>> {
    if text.is_empty() {
        return Ok(None);
    }
    semicolons::number(text).map(Some).ok_or_else(damaged_row)
}
