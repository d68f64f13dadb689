//! What the files held, and its gathering from the readers.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::sync::Arc;

use cerne_engine::error::{Error, Result, Warnings, some_of};
use cerne_engine::instruments::Position;
use cerne_engine::market::{
    Curve, CurveHistory, CurveName, Date, Factor, Market, Name, Series, SeriesKind, Surface, SurfaceHistory,
    SurfaceName, Symbol,
};
use cerne_engine::message;
use cerne_engine::risk::liquidity::{MatrixRow, RedemptionMatrix};
use cerne_engine::securities::Entry;
use foldhash::HashMap;

use crate::b3::margins::MarginFile;
use crate::budget::Budget;
use crate::container::Bounds;
use crate::cvm::Registration;
use crate::errors::{ambiguous, invalid, on_line};
use crate::options::{Options, Unit};
use crate::reading::{Reading, SkipReason, skip_reason};
use crate::reported::ReportedBy;
use crate::sightings::Sightings;

/// What the files of one import held.
pub struct Contents {
    pub files: Vec<Reading>,
    pub market: Market,
    pub snapshots: BTreeMap<(Name, Date), SnapshotPart>,
    /// Each symbol's terms as first seen and at each change, in order of symbol and date. No two have both the same.
    pub securities: Vec<Entry>,
    /// The prices in `market` that are as B3 quoted them, which may be by the thousand, because their file did not
    /// show the unit. Each is still to be divided by the master's `price_factor`. A symbol's other dates are per unit.
    pub unproved_units: BTreeMap<Symbol, Vec<Date>>,
    /// The values in `market` that are only to fill gaps, and must not replace what is stored.
    pub fallbacks: BTreeMap<Symbol, Vec<Date>>,
    pub margin_files: Vec<MarginFile>,
    /// What CVM's registry says of each fund.
    pub registry: BTreeMap<Name, Registration>,
    /// ANBIMA's matrices, by their dates.
    pub redemptions: BTreeMap<Date, RedemptionMatrix>,
    pub warnings: Warnings,
}

/// What one file says of a portfolio on one date. It is merged into the snapshot that is stored.
#[derive(Default)]
pub struct SnapshotPart {
    pub name: Option<String>,
    pub net_assets: Option<f64>,
    /// The whole book, as positions and collateral.
    pub book: Option<(Vec<Position>, Vec<Position>)>,
    /// Set where `book` is the whole fund as it was reported.
    pub source: Option<ReportedBy>,
    /// For each of the book's unmodelled positions that has a ticker: its place, and what it is instead if the security
    /// master knows that ticker.
    pub if_listed: Vec<(usize, Position)>,
    /// The blocks of a CVM report that the file has, each of which replaces that block alone.
    pub blocks: BTreeMap<String, Vec<Position>>,
}

/// A value, with the file and the line that it came from.
#[derive(Clone, Copy)]
struct Point {
    date: Date,
    line: u32,
    file: u32,
    is_provisional: bool,
    is_unit_unproved: bool,
    is_fallback: bool,
    value: f64,
}

/// Roughly what a series takes before its second value.
const SERIES_BYTES: usize = 500;

const REPEATED_DATE: SkipReason =
    skip_reason!(skipped_repeated_date, "value whose date comes again", "valor cuja data se repete");

/// Takes what the readers read, one file after another, and makes the [`Contents`].
pub(crate) struct Collector<'a> {
    pub options: &'a Options,
    /// For all that is kept until it is stored.
    pub budget: Budget,
    /// The account of the file being read.
    pub reading: Reading,
    /// Whether a later value for a date replaces this file's, as in B3's successive versions of one day's report.
    pub is_provisional: bool,
    pub warnings: Warnings,
    pub snapshots: BTreeMap<(Name, Date), SnapshotPart>,
    /// The books that earlier sheets of this file began, and that its other sheets add to.
    pub books_of_file: BTreeSet<(Name, Date)>,
    pub registry: BTreeMap<Name, Registration>,
    earlier_files: Vec<Reading>,
    series: HashMap<Symbol, (SeriesKind, Vec<Point>)>,
    curves: BTreeMap<CurveName, Vec<(Date, Arc<Curve>)>>,
    surfaces: BTreeMap<SurfaceName, Vec<(Date, Arc<Surface>)>>,
    securities: Sightings<Symbol, Entry>,
    margin_files: Vec<MarginFile>,
    redemptions: BTreeMap<Date, RedemptionMatrix>,
}

impl<'a> Collector<'a> {
    pub fn new(options: &'a Options, bounds: &Bounds) -> Self {
        Self {
            options,
            budget: bounds.budget_for_contents(),
            reading: Reading::default(),
            is_provisional: false,
            warnings: Warnings::default(),
            snapshots: BTreeMap::new(),
            books_of_file: BTreeSet::new(),
            registry: BTreeMap::new(),
            earlier_files: Vec::new(),
            series: HashMap::default(),
            curves: BTreeMap::new(),
            surfaces: BTreeMap::new(),
            securities: Sightings::new(),
            margin_files: Vec::new(),
            redemptions: BTreeMap::new(),
        }
    }

    /// The name is empty for a raw body.
    pub fn begin_file(&mut self, name: &str) {
        self.end_file();
        if !name.is_empty() {
            self.reading.name = Some(name.into());
        }
    }

    /// Each sheet has an account of its own. `place` is among those of its workbook that are read.
    pub fn begin_sheet(&mut self, name: &str, place: usize) {
        if place > 0 {
            let file = self.reading.name.clone();
            self.earlier_files.push(mem::take(&mut self.reading));
            self.reading.name = file;
        }
        self.reading.sheet = Some(name.into());
    }

    fn end_file(&mut self) {
        self.books_of_file.clear();
        let reading = mem::take(&mut self.reading);
        if !reading.format.is_empty() {
            self.earlier_files.push(reading);
        }
        self.is_provisional = false;
    }

    /// The name of the file being read, without its folders and its extension.
    pub fn file_stem(&self) -> &str {
        let path = self.reading.name.as_deref().unwrap_or_default();
        let file = path.rsplit(['/', '\\']).next().unwrap_or_default();
        file.rsplit_once('.').map_or(file, |(stem, _)| stem)
    }

    pub fn skip(&mut self, reason: SkipReason, line: usize) {
        self.reading.skip(reason, line);
    }

    pub fn value(&mut self, symbol: &Symbol, kind: SeriesKind, date: Date, value: f64, line: usize) -> Result<()> {
        // A rate whose unit was stated is no slip for a percentage, so the hyperinflation years can be loaded.
        let is_stated_high_rate = kind == SeriesKind::Rate
            && self.options.unit.is_some_and(|unit| unit != Unit::Fraction)
            && (1.0..1e6).contains(&value);
        if !is_stated_high_rate || Factor::names_volatility(symbol) {
            kind.check_for(symbol, value).map_err(|error| error.about(symbol))?;
        }
        let kind = kind.for_symbol(symbol);
        let (known_kind, points) = self.series.entry(symbol.clone()).or_insert((kind, Vec::new()));
        self.budget.take(if points.is_empty() { SERIES_BYTES } else { 2 * size_of::<Point>() })?;
        if *known_kind != kind {
            return Err(invalid(message!(
                price_and_rate_in_files,
                "{symbol} is a price in one file and a rate in another; import them under different symbols",
                "{symbol} é preço em um arquivo e taxa em outro; importe-os com códigos diferentes",
                symbol,
            )));
        }
        points.push(Point {
            date,
            line: line as u32,
            file: self.earlier_files.len() as u32,
            is_provisional: self.is_provisional,
            is_unit_unproved: false,
            is_fallback: false,
            value,
        });
        self.reading.values += 1;
        Ok(())
    }

    /// Takes a price that may be for one unit or for a thousand.
    pub fn price_in_unproved_unit(&mut self, symbol: &Symbol, date: Date, price: f64, line: usize) -> Result<()> {
        self.value(symbol, SeriesKind::Price, date, price, line)?;
        self.last_point(symbol).into_iter().for_each(|point| point.is_unit_unproved = true);
        Ok(())
    }

    /// Takes a rate that stands only where no other source has one.
    pub fn fallback_rate(&mut self, symbol: &Symbol, date: Date, rate: f64, line: usize) -> Result<()> {
        self.value(symbol, SeriesKind::Rate, date, rate, line)?;
        self.last_point(symbol).into_iter().for_each(|point| point.is_fallback = true);
        Ok(())
    }

    /// Takes the units of a share that were traded on a date. A day with no trade is a gap.
    pub fn volume(&mut self, share: &Symbol, date: Date, units: f64, line: usize) -> Result<()> {
        if units > 0.0 { self.value(&share.volume(), SeriesKind::Price, date, units, line) } else { Ok(()) }
    }

    fn last_point(&mut self, symbol: &Symbol) -> Option<&mut Point> {
        self.series.get_mut(symbol)?.1.last_mut()
    }

    /// Takes the terms that a security had on a date.
    pub fn security(&mut self, date: Date, entry: Entry) {
        self.securities.add(entry.symbol.clone(), date, entry);
        self.reading.securities += 1;
    }

    pub fn curve(&mut self, name: &CurveName, date: Date, curve: Curve) {
        self.curves.entry(name.clone()).or_default().push((date, Arc::new(curve)));
        self.reading.values += 1;
    }

    pub fn surface(&mut self, name: SurfaceName, date: Date, surface: Surface) {
        self.surfaces.entry(name).or_default().push((date, Arc::new(surface)));
        self.reading.values += 1;
    }

    /// Of two files of one kind and date, the later stands.
    pub fn margin_file(&mut self, file: MarginFile) {
        self.reading.values += file.margins.as_ref().map_or(file.envelopes.len(), BTreeMap::len);
        self.margin_files.retain(|other| other.date != file.date || other.margins.is_some() != file.margins.is_some());
        self.margin_files.push(file);
    }

    pub fn redemption(&mut self, date: Date, row: MatrixRow) -> Result<()> {
        self.budget.take(2 * size_of::<MatrixRow>())?;
        self.redemptions.entry(date).or_default().0.push(row);
        self.reading.values += 1;
        Ok(())
    }

    pub fn finish(mut self) -> Result<Contents> {
        self.end_file();
        let mut files = self.earlier_files;
        if let Some(first) = files.first()
            && files.iter().all(|file| file.values == 0 && file.securities == 0)
        {
            return Err(nothing_to_store(first));
        }

        let mut market = Market::default();
        let mut unproved_units: BTreeMap<Symbol, Vec<Date>> = BTreeMap::new();
        let mut fallbacks: BTreeMap<Symbol, Vec<Date>> = BTreeMap::new();
        // In order, so that the same files always get the same refusal.
        let series: BTreeMap<_, _> = self.series.into_iter().collect();
        for (symbol, (kind, points)) in series {
            let points = last_of_each_date(&symbol, points, self.options, &mut files)?;
            for point in points.iter().filter(|point| point.is_unit_unproved) {
                unproved_units.entry(symbol.clone()).or_default().push(point.date);
            }
            for point in points.iter().filter(|point| point.is_fallback) {
                fallbacks.entry(symbol.clone()).or_default().push(point.date);
            }
            let dates: Vec<Date> = points.iter().map(|point| point.date).collect();
            let values = points.iter().map(|point| point.value).collect();
            market.series.insert(symbol, Arc::new(Series::new(kind, dates.into(), values)));
        }
        for (name, curves) in self.curves {
            market.curves.insert(name, Arc::new(CurveHistory::new(curves)));
        }
        for (name, surfaces) in self.surfaces {
            market.surfaces.insert(name, Arc::new(SurfaceHistory::new(surfaces)));
        }
        let securities = dated_entries(self.securities);
        let Self { snapshots, margin_files, registry, mut redemptions, warnings, .. } = self;
        // The order of a file's rows must not make the same matrix look changed.
        for matrix in redemptions.values_mut() {
            matrix.0.sort_by_key(|row| (row.class, row.segment, row.metric, row.term, row.share.to_bits()));
        }
        Ok(Contents {
            files,
            market,
            snapshots,
            securities,
            unproved_units,
            fallbacks,
            margin_files,
            registry,
            redemptions,
            warnings,
        })
    }
}

/// Where two files describe a symbol on one date, the later lies over the earlier.
fn dated_entries(securities: Sightings<Symbol, Entry>) -> Vec<Entry> {
    let mut entries: Vec<Entry> = Vec::new();
    for (symbol, changes) in securities.into_changes() {
        for (date, mut entry) in changes {
            entry.from = Some(date);
            if let Some(earlier) = entries.pop_if(|earlier| earlier.symbol == symbol && earlier.from == entry.from) {
                entry = entry.over(&earlier);
            }
            entries.push(entry);
        }
    }
    entries.sort_unstable_by(|a, b| (&a.symbol, a.from).cmp(&(&b.symbol, b.from)));
    entries
}

/// Sorts a series' points. Two values for one date are refused, unless the later is known to stand.
fn last_of_each_date(
    symbol: &Symbol,
    mut points: Vec<Point>,
    options: &Options,
    files: &mut [Reading],
) -> Result<Vec<Point>> {
    points.sort_by_key(|point| point.date);
    if symbol.is_dividends() && options.duplicates.is_none() {
        // Payouts that one file lists for one date add up. A second file is more likely to repeat them.
        points.dedup_by(|later, earlier| {
            let is_same_day = (later.file, later.date) == (earlier.file, earlier.date);
            if is_same_day {
                earlier.value += later.value;
            }
            is_same_day
        });
    }
    let mut kept: Vec<Point> = Vec::with_capacity(points.len());
    for mut point in points {
        if let Some(mut earlier) = kept.pop_if(|earlier| earlier.date == point.date) {
            if point.is_fallback && !earlier.is_fallback {
                mem::swap(&mut point, &mut earlier);
            }
            let gives_way = earlier.is_provisional || earlier.is_fallback && !point.is_fallback;
            if earlier.value != point.value && !gives_way {
                check_one_sheet(symbol, point.date, [earlier, point].map(|point| &files[point.file as usize]))?;
                if options.duplicates.is_none() {
                    return Err(two_values(symbol, earlier, point));
                }
            }
            files[earlier.file as usize].skip(REPEATED_DATE, earlier.line as usize);
        }
        kept.push(point);
    }
    Ok(kept)
}

/// Sheets that disagree are more often two things, such as closes and volumes, than a value and its correction.
fn check_one_sheet(symbol: &Symbol, date: Date, [first, second]: [&Reading; 2]) -> Result<()> {
    match (&first.sheet, &second.sheet) {
        (Some(a), Some(b)) if a != b && first.name == second.name => Err(ambiguous(message!(
            sheets_have_two_values,
            "the sheets {a} and {b} give {symbol} different values for {date}; pass only one of them as `sheet`",
            "as abas {a} e {b} dão a {symbol} valores diferentes em {date}; informe só uma delas em `sheet`",
            a,
            b,
            symbol,
            date,
        ))),
        _ => Ok(()),
    }
}

fn two_values(symbol: &Symbol, first: Point, second: Point) -> Error {
    on_line(second.line as usize)(ambiguous(message!(
        file_has_two_values,
        "{symbol} has two values for {date}, {first} (line {line}) and {second}; remove one, or pass `duplicates=last`",
        "{symbol} tem dois valores para {date}, {first} (linha {line}) e {second}; remova um, ou informe `duplicates=last`",
        symbol,
        date = first.date,
        first = first.value,
        line = first.line,
        second = second.value,
    )))
}

pub(crate) fn reported_twice(date: Date) -> Error {
    ambiguous(message!(
        fund_reported_twice,
        "the fund has other holdings for {date} earlier in this import; send one version, or pass `duplicates=last`",
        "o fundo tem outros ativos para {date} antes, nesta importação; envie uma só versão, ou informe `duplicates=last`",
        date,
    ))
}

fn nothing_to_store(file: &Reading) -> Error {
    let skipped = file.skipped.iter().map(|skipped| {
        message!(
            skipped_count,
            "{count} × {what}",
            "{count} × {what}",
            count = skipped.count,
            what = skipped.what_message
        )
    });
    invalid(message!(
        nothing_in_file,
        "nothing in the file could be stored (read as: {format}; skipped: {skipped}); check it",
        "nada do arquivo pôde ser armazenado (lido como: {format}; ignorado: {skipped}); verifique-o",
        format = file.format,
        skipped = some_of(skipped),
    ))
}
