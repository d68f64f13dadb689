//! Tables of dated values: the vendors' layouts, and any wide or long table.

mod date_column;
mod headings;
mod layout;
mod scale;
mod splitting;
mod titles;
mod vendors;
mod wide;

use std::collections::BTreeMap;

use cerne_engine::error::Result;
use cerne_engine::market::{Curve, CurveName, Date, Symbol};
use cerne_engine::message;

use self::date_column::{DateColumns, may_be_data};
use self::headings::{Headings, Series};
use self::layout::{Unknown, Values};
use self::scale::Scale;
use crate::contents::Collector;
use crate::errors::{ambiguous, invalid, on_line, side_by_side};
use crate::formats::Format;
use crate::options::Options;
use crate::reading::{SkipReason, skip_reason};
use crate::table::survey::Survey;
use crate::table::{Body, Dates, Numbers, Role, Row, Table};

pub const FORMAT: Format = Format::Table { read };

const UNITS_ROW: SkipReason = skip_reason!(skipped_units_row, "row of units", "linha de unidades");
const EARLY_BULLETIN: SkipReason =
    skip_reason!(skipped_early_bulletin, "bulletin before the closing one", "boletim anterior ao de fechamento");
const NO_CURVE_POINT: SkipReason = skip_reason!(
    skipped_row_without_rate_or_term,
    "row with no rate or no term left",
    "linha sem taxa ou sem prazo a decorrer",
);

pub fn recognises(table: &Table, options: &Options) -> bool {
    date_column::find(table, options).is_some()
}

fn read(table: &Table, collector: &mut Collector) -> Option<Result<()>> {
    let (body, date_column) = date_column::find(table, collector.options)?;
    Some(read_values(body, date_column, collector))
}

fn read_values(mut body: Body, date_column: usize, collector: &mut Collector) -> Result<()> {
    let options = collector.options;
    let headings = if options.symbol_column.is_none() { Headings::take(&mut body, date_column) } else { None };
    let mut dated = date_column::dated_rows(&body, date_column);
    dated.retain(|row| !vendors::is_early_bulletin(&body, row));
    date_column::check_covers_rows(&body, &dated)?;
    let survey = Survey::of(&mut body.header, dated, options)?;
    let date_columns = DateColumns::settle(&body.header, &survey, date_column, options)?;
    let first_dates = date_columns.all[0];
    let layout = Unknown { body: &body, survey: &survey, dates: first_dates }.layout(headings, collector)?;
    collector.reading.format = layout.vendor.format;

    date_columns.check_others(&body.header, &survey, &layout.values, options)?;
    let mut roles: Vec<(usize, Role)> = date_columns.all.iter().map(|&column| (column, Role::name("date"))).collect();
    roles.extend(layout.values.roles());
    let used: Vec<usize> = roles.iter().map(|(column, _)| *column).collect();
    match layout.values {
        Values::Curve { .. } => splitting::check_one_curve(&body.header, &survey, first_dates, &used)?,
        // Each currency has a type, which is a letter and may pass for a side.
        Values::Long { .. } if layout.vendor.format == "ptax" => {}
        Values::Long { symbol, .. } => splitting::check(&body.header, &survey, first_dates, Some(symbol), &used)?,
        Values::Wide(_) => splitting::check(&body.header, &survey, first_dates, None, &used)?,
    }
    scale::check_not_mixed(&body, &layout.values, options)?;

    let mut rows = body.data(collector, |row| date_columns.all.iter().any(|&column| may_be_data(row, column)))?;
    let units = rows.first().copied().filter(|first| is_row_of_units(first, first_dates));
    if let Some(units) = units {
        collector.skip(UNITS_ROW, units.line);
        rows.remove(0);
    }
    for row in rows.extract_if(.., |row| vendors::is_early_bulletin(&body, row)) {
        collector.skip(EARLY_BULLETIN, row.line);
    }

    // The numbers come first, since their decimal mark is evidence for the order of the dates.
    let mut scales = Vec::new();
    for (column, activity) in layout.values.columns() {
        let numbers = Numbers::of_measures(&body, &rows, column, collector)?;
        let title =
            format!("{} {}", body.header.title(column), units.map(|row| row.get(column).text()).unwrap_or_default());
        scales.push(Scale::new(numbers, activity, title.trim(), &layout, collector)?);
    }
    let mut dates = Vec::new();
    for &column in &date_columns.all {
        // A short column beside a long one has the long one's order of day and month.
        let usual = layout.vendor.date_order.or(collector.reading.date_order);
        dates.push(Dates::decide(&body, &rows, column, usual, collector)?);
    }
    body.report(collector, roles);

    let mut table = DatedRows { body: &body, rows, dates: dates[0] };
    table.put_latest_last(collector);
    match &layout.values {
        Values::Wide(all) if dates.len() > 1 => {
            let mut pairs = all.iter().zip(&scales);
            pairs.try_for_each(|(series, scale)| {
                table.read_block(series, scale, dates[date_columns.place_for(series.values)], collector)
            })
        }
        Values::Wide(all) => table.read_wide(all, &scales, collector),
        _ if dates.len() > 1 => Err(side_by_side()),
        Values::Long { symbol, .. } => table.read_long(*symbol, layout.vendor.format == "ptax", &scales[0], collector),
        Values::Curve { name, days, .. } => table.read_curve(name, *days, &scales[0], collector),
    }
}

fn is_row_of_units(row: &Row, date_column: usize) -> bool {
    !may_be_data(row, date_column) && !row.cells.iter().any(|cell| cell.text().contains(char::is_numeric))
}

struct DatedRows<'t> {
    body: &'t Body<'t>,
    rows: Vec<&'t Row>,
    dates: Dates,
}

impl DatedRows<'_> {
    fn read_wide(&self, all: &[Series], scales: &[Scale], collector: &mut Collector) -> Result<()> {
        for row in &self.rows {
            let date = self.dates.required(self.body, row)?;
            for (series, scale) in all.iter().zip(scales) {
                scale.store(self.body, row, &series.symbol, date, collector)?;
            }
        }
        Ok(())
    }

    /// For a series with its own dates, which may end before its neighbours do.
    fn read_block(&self, series: &Series, scale: &Scale, dates: Dates, collector: &mut Collector) -> Result<()> {
        for row in self.rows.iter().filter(|row| !(row.get(dates.column).is_gap() && scale.has_gap(row))) {
            scale.store(self.body, row, &series.symbol, dates.required(self.body, row)?, collector)?;
        }
        Ok(())
    }

    fn read_long(
        &self,
        symbol_column: usize,
        has_currencies: bool,
        scale: &Scale,
        collector: &mut Collector,
    ) -> Result<()> {
        let options = collector.options;
        let mut first_symbol = None;
        for row in &self.rows {
            let date = self.dates.required(self.body, row)?;
            let mut name = row.get(symbol_column).text();
            if has_currencies {
                name = vendors::ptax_series(&name).into();
            }
            let symbol: Symbol = name.parse().map_err(self.body.at(row, symbol_column))?;
            let new_name = options
                .symbol
                .as_ref()
                .map(|given| wide::renamed(first_symbol.as_ref().unwrap_or(&symbol), given, options))
                .transpose()?;
            // `symbol` renames a file's one series, and cannot stand for two.
            if new_name.is_some() && *first_symbol.get_or_insert_with(|| symbol.clone()) != symbol {
                return Err(self.body.at(row, symbol_column)(ambiguous(message!(
                    file_has_several_symbols,
                    "the file names several symbols; leave `symbol` out",
                    "o arquivo traz vários códigos; omita `symbol`",
                ))));
            }
            scale.store(self.body, row, &new_name.unwrap_or(symbol), date, collector)?;
        }
        Ok(())
    }

    fn read_curve(&self, name: &CurveName, days_column: usize, rates: &Scale, collector: &mut Collector) -> Result<()> {
        let terms = Numbers::of_counts(self.body, &self.rows, days_column, collector)?;
        let mut curves: BTreeMap<Date, (usize, Vec<(u32, f64)>)> = BTreeMap::new();
        for row in &self.rows {
            let date = self.dates.required(self.body, row)?;
            let term = match terms.get(self.body, row)? {
                Some(term) if term.fract() == 0.0 && (0.0..1e6).contains(&term) => term as u32,
                _ => {
                    return Err(self.body.at(row, days_column)(invalid(message!(
                        term_cell_not_whole,
                        "the term is not a whole number of business days; correct it",
                        "o prazo não é um número inteiro de dias úteis; corrija-o",
                    ))));
                }
            };
            match rates.value(self.body, row)? {
                Some(rate) if term > 0 => {
                    let (_first_line, points) = curves.entry(date).or_insert((row.line, Vec::new()));
                    points.push((term, rate));
                }
                _ => collector.skip(NO_CURVE_POINT, row.line),
            }
        }
        for (date, (first_line, points)) in curves {
            collector.curve(name, date, Curve::new(points).map_err(on_line(first_line))?);
        }
        Ok(())
    }

    /// Makes `duplicates=last` mean the latest time of day, even where the newest row is first.
    fn put_latest_last(&mut self, collector: &Collector) {
        if collector.options.duplicates.is_some() {
            self.rows.sort_by_cached_key(|row| time_of_day(row, self.dates.column));
        }
    }
}

/// What follows the date in its own cell or the next, padded so that it sorts as text.
fn time_of_day(row: &Row, date_column: usize) -> String {
    for column in [date_column, date_column + 1] {
        if let Some(time) = row.get(column).text().rsplit([' ', 'T']).find(|part| part.contains(':')) {
            return format!("{time:0>8}");
        }
    }
    String::new()
}
