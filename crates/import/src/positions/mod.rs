//! A spreadsheet of positions, with titles in English or Portuguese.

mod b3;
mod columns;
mod field;
mod identify;
mod notes;
mod sheet;
mod sides;
mod vocabulary;

use std::collections::{BTreeMap, BTreeSet};

use cerne_engine::error::Result;
use cerne_engine::instruments::{Holding, Position, PositionType};
use cerne_engine::market::{Date, Name};
use cerne_engine::{json, message};
use serde_json::Value;

use self::sheet::{Sheet, cell};
use self::vocabulary::{CLOSE, MONEY, NOTIONAL, PORTFOLIO, QUANTITY, QUANTITY_WORDS, SIDE};
use crate::contents::{Collector, reported_twice};
use crate::errors::{ambiguous, on_line};
use crate::formats::Format;
use crate::options::Options;
use crate::table::titles::{BARS, DATE, SYMBOL};
use crate::table::{Body, Cell, Header, Table, looks_like_date, looks_like_number, words_of};

pub const FORMAT: Format = Format::Table { read };

/// A position from the API's own fields, which are read and refused exactly as in a request.
pub fn from_fields(fields: &Value) -> Result<Position> {
    json::parse(&fields.to_string())
}

pub fn recognises(table: &Table, options: &Options) -> bool {
    find(table, options).is_some()
}

pub fn is_b3_investors(table: &Table) -> bool {
    table.under(b3::is_investors).is_some()
}

fn read(table: &Table, collector: &mut Collector) -> Option<Result<()>> {
    Some(read_books(find(table, collector.options)?, collector))
}

fn find<'t>(table: &'t Table, options: &Options) -> Option<Body<'t>> {
    // A column of values is one of money only in a table that is known to be of positions.
    let money = options.column.as_deref().filter(|_| options.portfolio.is_some() || options.side_column.is_some());
    let Some(size) = options.quantity_column.as_deref().or(money.filter(|_| options.symbol_column.is_some())) else {
        return table.under(|header| is_header(header, options));
    };
    let Some(column) = size.parse::<usize>().ok().and_then(|number| number.checked_sub(1)) else {
        // A title that is not there is refused later, with those that are.
        return table
            .under(|header| !header.titled(size).is_empty())
            .or_else(|| table.under(|header| header.keys.len() > 1));
    };
    let start = table.rows.iter().position(|row| row.filled() > 1 && looks_like_number(row.get(column)));
    Some(table.starting_at(start.unwrap_or(1), |above| above.filled() > 1))
}

/// A table of daily prices can have a symbol and a traded quantity or value too, and must not pass.
fn is_header(header: &Header, options: &Options) -> bool {
    let is_known = options.portfolio.is_some() || options.side_column.is_some();
    let has_symbols = header.has(SYMBOL) || options.symbol_column.is_some();
    if header.has(BARS) || header.keys.len() < 2 {
        return false;
    }
    let is_dated = header.has(DATE) || options.date_column.is_some();
    let may_be_prices = !is_known && is_dated && !header.has(SIDE);
    if may_be_prices && (header.has(CLOSE) || options.column.is_some()) && !header.has(PORTFOLIO) {
        return false;
    }
    let starts_with_quantity =
        |title: &str| words_of(title).first().is_some_and(|word| QUANTITY_WORDS.contains(&word.as_str()));
    let has_quantities = header.has(QUANTITY)
        || !may_be_prices
            && header
                .titles
                .iter()
                .any(|title| starts_with_quantity(title) || is_known && sides::says_short(title) == Some(true));
    let is_named = |name: &String| !header.titled(name).is_empty();
    let has_money =
        header.has(NOTIONAL) || !may_be_prices && (header.has(MONEY) || options.column.as_ref().is_some_and(is_named));
    has_symbols && (has_quantities || has_money) || has_quantities && is_known && !is_dated
}

#[derive(Default)]
struct Book {
    positions: Vec<Position>,
    collateral: Vec<Position>,
    /// As in [`crate::SnapshotPart`].
    if_listed: Vec<(usize, Position)>,
}

fn read_books(body: Body, collector: &mut Collector) -> Result<()> {
    collector.reading.format = "positions";
    let options = collector.options;
    let sheet = Sheet::new(body, collector)?;
    let mut books: BTreeMap<(Name, Date), Book> = BTreeMap::new();
    for row in &sheet.rows {
        let portfolio = sheet.portfolio(row, options)?;
        let date = sheet.date(row, options)?;
        let book = books.entry((portfolio, date)).or_default();
        let parts = sheet.parts(row)?;
        let is_split = parts.len() > 1;
        for (entry, is_pledged) in parts {
            let name = entry.name.clone();
            let as_listed = entry.as_listed();
            let fields = entry.into_fields(date, options).map_err(sheet.at_symbol(row))?;
            let mut position = from_fields(&fields.into()).map_err(on_line(row.line))?;
            position.tags.0.extend(sheet.tags(row));
            // An id names one position.
            position.id.take_if(|_| is_split && is_pledged);
            Holding::check(&position, is_pledged).map_err(|error| on_line(row.line)(error.about(name.as_str())))?;
            collector.budget.take_position(&position)?;
            if let Some(fields) = as_listed.filter(|_| position.kind == Some(PositionType::Unmodelled) && !is_pledged) {
                let listed =
                    Position { tags: position.tags.clone(), ..from_fields(&fields.into()).map_err(on_line(row.line))? };
                book.if_listed.push((book.positions.len(), listed));
            }
            if is_pledged { &mut book.collateral } else { &mut book.positions }.push(position);
            collector.reading.values += 1;
        }
    }

    let named: BTreeSet<_> =
        sheet.rows.iter().filter_map(|row| Some(cell(row, sheet.columns.portfolio)?.text())).collect();
    if named.len() > 1 && (options.portfolio.is_some() || options.net_assets.is_some()) {
        return Err(ambiguous(message!(
            sheet_has_several_portfolios,
            "the file holds several portfolios; leave `portfolio` and `net_assets` out",
            "o arquivo contém várias carteiras; omita `portfolio` e `net_assets`",
        )));
    }
    books.into_iter().try_for_each(|(key, book)| keep(key, book, collector))
}

/// The sheets of one workbook add up to a book. A second file is more likely another version of it.
fn keep(key: (Name, Date), book: Book, collector: &mut Collector) -> Result<()> {
    let options = collector.options;
    let is_further_sheet = !collector.books_of_file.insert(key.clone());
    if let Some(sheet) = collector
        .reading
        .sheet
        .as_deref()
        .filter(|sheet| is_further_sheet && looks_like_date(&Cell::Text((*sheet).into())))
    {
        return Err(ambiguous(message!(
            sheets_are_of_dates,
            "{sheet} is named for a date, so it is a book of its own; send each `sheet` alone, with its `date`",
            "{sheet} tem nome de data, portanto é uma carteira à parte; envie cada `sheet` sozinha, com a sua `date`",
            sheet,
        )));
    }
    let part = collector.snapshots.entry(key.clone()).or_default();
    part.net_assets = options.net_assets.or(part.net_assets);
    match &mut part.book {
        Some((positions, collateral)) if is_further_sheet => {
            let offset = positions.len();
            part.if_listed.extend(book.if_listed.into_iter().map(|(place, listed)| (offset + place, listed)));
            positions.extend(book.positions);
            collateral.extend(book.collateral);
        }
        Some((positions, collateral))
            if options.duplicates.is_none() && (&*positions, &*collateral) != (&book.positions, &book.collateral) =>
        {
            return Err(reported_twice(key.1).about(&key.0));
        }
        _ => {
            part.if_listed = book.if_listed;
            part.book = Some((book.positions, book.collateral));
        }
    }
    Ok(())
}
