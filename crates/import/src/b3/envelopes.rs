//! CENLIQWEB.TXT: B3's margin scenarios for its liquid factors, whose extremes are the envelopes of day 2. Only its
//! layout was at hand, and that does not give the unit of the shocks, which is told here from their size.

use std::collections::BTreeMap;

use cerne_engine::error::Result;
use cerne_engine::market::{CurveBasis, CurveName, Date, DayCount, Factor, Symbol};
use cerne_engine::message;
use cerne_engine::risk::scenarios::PublishedEnvelope;

use super::fixed_width::for_each_record;
use super::margins::MarginFile;
use super::semicolons::{damaged_row, opening_cells};
use crate::container::Stream;
use crate::contents::Collector;
use crate::errors::{invalid, on_line};
use crate::formats::Format;
use crate::reading::{SkipReason, skip_reason};
use crate::table::compact_date;

pub const FORMAT: Format = Format::Stream { recognises, read };

const DAY: usize = 2;

/// B3's names for the prices that are called otherwise here.
const PRICES: [(&str, &str); 2] = [("DOLAR", "USDBRL"), ("IBOV11", "IBOV")];

/// B3's curves, each with its name here and the basis of its vertices and rates.
const CURVES: [(&str, &str, CurveBasis); 3] = [
    ("PRE", "PRE", CurveBasis::STANDARD),
    ("CIPCA", "IPCA", CurveBasis::STANDARD),
    ("CUPOM", "DOC", CurveBasis::LINEAR_360),
];

/// A two-day envelope of a price is over 1%, and that of a curve over 0.1 and under 10 points. The median of the file's
/// widest shocks is then in just one of these ranges, each with the unit that it shows.
const PRICE_UNITS: [(f64, f64); 2] = [(1.0, 1.0), (100.0, 0.01)];
const RATE_UNITS: [(f64, f64); 3] = [(0.1, 1.0), (10.0, 0.01), (1000.0, 0.0001)];

const OTHER_FACTOR: SkipReason = skip_reason!(
    skipped_other_risk_factor,
    "shock to a curve, a volatility or another factor that has no counterpart here",
    "choque em curva, volatilidade ou outro fator sem equivalente aqui",
);

pub fn recognises(head: &[u8]) -> bool {
    let [title, first] = opening_cells(head);
    let is_title = matches!(title[..], [b"01", date, ..] if compact_date(date).is_some());
    is_title && matches!(first[..], [b"02", _, _, _, _, _, _, _, b"A" | b"M", ..])
}

/// The least and the greatest of some shocks as the file writes them, and the line of the first.
#[derive(Clone, Copy)]
struct Extremes {
    least: f64,
    most: f64,
    line: usize,
}

impl Extremes {
    fn add<K: Ord>(all: &mut BTreeMap<K, Self>, key: K, shock: f64, line: usize) {
        let extremes = all.entry(key).or_insert(Self { least: shock, most: shock, line });
        extremes.least = extremes.least.min(shock);
        extremes.most = extremes.most.max(shock);
    }
}

fn read(stream: &mut Stream, collector: &mut Collector) -> Result<()> {
    collector.reading.format = "margin scenarios";
    let mut dated = None;
    let mut prices: BTreeMap<Symbol, Extremes> = BTreeMap::new();
    let mut rates: BTreeMap<(usize, u32), Extremes> = BTreeMap::new();
    for_each_record(stream, |record, line| {
        match record.cells()[..] {
            ["01", date, ..] if dated.is_none() => dated = compact_date(date.as_bytes()),
            ["02", name, vertex, _, value, _, _, _, kind @ ("A" | "M"), ..] => {
                let vertex: u32 = vertex.parse().map_err(|_| damaged_row())?;
                let shock = value.parse::<i64>().map_err(|_| damaged_row())? as f64 / 1e4;
                let renamed = PRICES.iter().find(|(own, _)| *own == name).map_or(name, |&(_, symbol)| symbol);
                match (kind, CURVES.iter().position(|(own, ..)| *own == name), renamed.parse::<Symbol>()) {
                    ("A", Some(curve), _) => Extremes::add(&mut rates, (curve, vertex), shock, line),
                    ("M", None, Ok(symbol)) if vertex <= 1 && name.starts_with(char::is_alphabetic) => {
                        Extremes::add(&mut prices, symbol, shock, line)
                    }
                    _ => collector.skip(OTHER_FACTOR, line),
                }
            }
            _ => return Err(damaged_row()),
        }
        Ok(())
    })?;
    let Some(date) = dated else { return Ok(()) };

    let mut envelopes = BTreeMap::new();
    // Multipliers, such as 0.75 and 1.25, are all positive.
    let origin = if prices.values().all(|extremes| extremes.least > 0.0) { 1.0 } else { 0.0 };
    let price_unit = unit_of(prices.values(), origin, &PRICE_UNITS)?;
    for (symbol, Extremes { least, most, line }) in prices {
        let envelope = envelope((least - origin) * price_unit, (most - origin) * price_unit).map_err(on_line(line))?;
        envelopes.insert(symbol, envelope);
    }
    let rate_unit = unit_of(rates.values(), 0.0, &RATE_UNITS)?;
    for (curve, &(_, name, basis)) in CURVES.iter().enumerate() {
        let points: Vec<(f64, Extremes)> = rates
            .range((curve, 0)..=(curve, u32::MAX))
            .map(|(&(_, vertex), &extremes)| (business_days(date, basis, vertex), extremes))
            .collect();
        for vertex in Factor::vertices(&CurveName::known(name)).filter(|_| !points.is_empty()) {
            let Extremes { least, most, line } = between(&points, vertex.term().unwrap_or_default().into());
            envelopes.insert(vertex.name(), envelope(least * rate_unit, most * rate_unit).map_err(on_line(line))?);
        }
    }

    let message = message!(
        envelope_units_assumed,
        "the file does not say the unit of its shocks, so by their size a price's is taken as {price_unit} and a rate's as \
         {rate_unit}; check them in POST /margin/comparison",
        "o arquivo não informa a unidade dos choques; pelo tamanho deles, a de um preço foi tomada como {price_unit} e a de \
         uma taxa como {rate_unit}; confira em POST /margin/comparison",
        price_unit,
        rate_unit,
    );
    collector.warnings.add("assumed_unit", message);
    collector.margin_file(MarginFile { date, envelopes, margins: None });
    Ok(())
}

fn unit_of<'a>(all: impl Iterator<Item = &'a Extremes>, origin: f64, units: &[(f64, f64)]) -> Result<f64> {
    let mut widest: Vec<f64> = all.map(|shocks| (origin - shocks.least).max(shocks.most - origin)).collect();
    widest.sort_by(f64::total_cmp);
    let median = widest.get(widest.len() / 2).copied().unwrap_or_default();
    let unit = units.iter().find(|&&(most, _)| median < most).map(|&(_, unit)| unit);
    unit.ok_or_else(|| {
        invalid(message!(
            shocks_in_unknown_unit,
            "the shocks are of about {median}, which is in no unit known here; give the envelopes in a scenario set's \
             `envelopes`",
            "os choques são de cerca de {median}, o que não corresponde a nenhuma unidade conhecida; informe os envelopes \
             em `envelopes`, no conjunto de cenários",
            median,
        ))
    })
}

/// A side that no scenario takes is left out, and so keeps Cerne's estimate.
fn envelope(down: f64, up: f64) -> Result<PublishedEnvelope> {
    if down <= -1.0 || up > 100.0 {
        return Err(damaged_row());
    }
    let side = |shock: f64, is_taken: bool| is_taken.then_some((DAY, shock)).into_iter().collect();
    Ok(PublishedEnvelope { down: side(down, down < 0.0), up: side(up, up > 0.0) })
}

fn business_days(date: Date, basis: CurveBasis, vertex: u32) -> f64 {
    if basis.day_count.counts_business_days() {
        return vertex.into();
    }
    DayCount::Business252.days(date, basis.day_count.advance(date, vertex)).into()
}

/// Linear between the points, which are in order, and flat beyond them.
fn between(points: &[(f64, Extremes)], term: f64) -> Extremes {
    let next = points.partition_point(|&(days, _)| days < term);
    let (near_days, near) = points[next.saturating_sub(1)];
    let (far_days, far) = points[next.min(points.len() - 1)];
    let weight = if far_days > near_days { (term - near_days) / (far_days - near_days) } else { 0.0 };
    Extremes {
        least: near.least + weight * (far.least - near.least),
        most: near.most + weight * (far.most - near.most),
        line: near.line,
    }
}
