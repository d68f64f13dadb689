//! SupVol.txt: B3's volatility surfaces of the dollar, the Ibovespa, the IDI and commodities.

use std::collections::BTreeMap;

use cerne_engine::error::Result;
use cerne_engine::market::{Date, DayCount, Smile, Surface, SurfaceName};

use super::semicolons::{for_each_row, opening_cells};
use crate::container::Stream;
use crate::contents::Collector;
use crate::errors::on_line;
use crate::formats::Format;
use crate::reading::{SkipReason, skip_reason};
use crate::table::compact_date;

pub const FORMAT: Format = Format::Stream { recognises, read };

/// The start of B3's code for each surface, and its underlying.
const UNDERLYINGS: [(&str, &str); 7] =
    [("DL", "USDBRL"), ("IN", "IBOV"), ("TS", "IDI"), ("BG", "BGI"), ("CC", "CCM"), ("CA", "ICF"), ("ET", "ETH")];

/// The delta that each last digit of a code stands for. They are in no order.
const DELTAS: [f64; 10] = [0.01, 0.01, 0.37, 0.1, 0.25, 0.5, 0.75, 0.9, 0.63, 0.99];

/// A volatility is in percent, with seven implied decimals, and always has this many digits.
const DIGITS: usize = 21;

const OTHER_SURFACE: SkipReason =
    skip_reason!(skipped_other_surface, "point of a surface with no model", "ponto de uma superfície sem modelo");

/// The points of some surfaces of one date, as a file lists them.
#[derive(Default)]
pub struct SurfacePoints(BTreeMap<SurfaceName, BTreeMap<Date, SmilePoints>>);

/// The line of a smile's first row, and its deltas with their volatilities.
type SmilePoints = (usize, Vec<(f64, f64)>);

impl SurfacePoints {
    pub fn add(&mut self, name: SurfaceName, expiry: Date, delta_and_volatility: (f64, f64), line: usize) {
        let (_, points) = self.0.entry(name).or_default().entry(expiry).or_insert((line, Vec::new()));
        points.push(delta_and_volatility);
    }

    pub fn store(self, date: Date, collector: &mut Collector) -> Result<()> {
        for (name, by_expiry) in self.0 {
            let first_line = by_expiry.values().map(|(line, _)| *line).min().unwrap_or_default();
            let mut smiles = Vec::new();
            for (expiry, (line, points)) in by_expiry {
                smiles.push(Smile::new(date, expiry, points).map_err(|error| on_line(line)(error.about(&name)))?);
            }
            collector.surface(name, date, Surface::new(smiles).map_err(on_line(first_line))?);
        }
        Ok(())
    }
}

fn recognises(head: &[u8]) -> bool {
    let [title, first] = opening_cells(head);
    compact_date(title[0]).is_some() && matches!(first[..], [_, name, _, _, _] if name.starts_with(b"VOL "))
}

fn read(stream: &mut Stream, collector: &mut Collector) -> Result<()> {
    collector.reading.format = "volatility surfaces";
    for (code, underlying) in UNDERLYINGS {
        collector.reading.column(code, underlying);
    }

    let mut points = SurfacePoints::default();
    let dated = for_each_row(stream, |date, cells, line| {
        let (code, delta, calendar_days, volatility) = parse(cells)?;
        let expiry = DayCount::Actual360.advance(date, calendar_days);
        match UNDERLYINGS.iter().find(|(start, _)| *start == code) {
            Some((_, underlying)) if DayCount::Business252.days(date, expiry) > 0 => {
                points.add(SurfaceName::known(underlying), expiry, (delta, volatility), line);
            }
            _ => collector.skip(OTHER_SURFACE, line),
        }
        Some(Ok(()))
    })?;
    dated.map_or(Ok(()), |date| points.store(date, collector))
}

/// The start of a row's code, its delta, its calendar days and its volatility.
fn parse<'a>(cells: &[&'a str]) -> Option<(&'a str, f64, u32, f64)> {
    let &[code, _, _, calendar_days, volatility] = cells else { return None };
    let (start, digit) = code.split_at_checked(2)?;
    let volatility = Some(volatility).filter(|digits| digits.len() == DIGITS)?.parse::<u64>().ok()?;
    Some((start, *DELTAS.get(digit.parse::<usize>().ok()?)?, calendar_days.parse().ok()?, volatility as f64 / 1e9))
}
