//! A spreadsheet of positions, with titles in English or Portuguese.

mod identify;
mod sheet;
mod vocabulary;

use std::collections::{BTreeMap, BTreeSet};

use cerne_engine::error::Result;
use cerne_engine::instruments::{Holding, Position, PositionType};
use cerne_engine::market::{Date, Name};
use cerne_engine::{json, message};
use serde_json::Value;

use self::sheet::Sheet;
use self::vocabulary::{CLOSE, MONEY, NOTIONAL, PORTFOLIO, QUANTITY, SIDE};
use crate::contents::Collector;
use crate::errors::{ambiguous, on_line};
use crate::formats::Format;
use crate::table::titles::{BARS, DATE, SYMBOL};
use crate::table::{Body, Header, Table};

pub const FORMAT: Format = Format::Table { read };

/// A position from the API's own fields, which are read and refused exactly as in a request.
pub fn from_fields(fields: &Value) -> Result<Position> {
    json::parse(&fields.to_string())
}

fn read(table: &Table, collector: &mut Collector) -> Option<Result<()>> {
    let is_portfolio_given = collector.options.portfolio.is_some();
    let body = table.under(|header| is_header(header, is_portfolio_given))?;
    Some(read_books(body, collector))
}

/// A table of daily prices can have a symbol and a traded quantity or value too, and must not pass.
fn is_header(header: &Header, is_portfolio_given: bool) -> bool {
    if !header.has(SYMBOL) || header.has(BARS) {
        return false;
    }
    let may_be_prices = !is_portfolio_given && header.has(DATE) && !header.has(SIDE);
    if may_be_prices && header.has(CLOSE) && !header.has(PORTFOLIO) {
        return false;
    }
    header.has(QUANTITY) || header.has(NOTIONAL) || header.has(MONEY) && !may_be_prices
}

fn read_books(body: Body, collector: &mut Collector) -> Result<()> {
    collector.reading.format = "positions";
    let options = collector.options;
    let sheet = Sheet::new(body, collector)?;
    let mut books: BTreeMap<(Name, Date), (Vec<Position>, Vec<Position>)> = BTreeMap::new();
    let mut if_listed: BTreeMap<(Name, Date), Vec<(usize, Position)>> = BTreeMap::new();
    for row in &sheet.rows {
        let portfolio = sheet.portfolio(row, options)?;
        let date = sheet.date(row, options)?;
        let is_pledged = sheet.is_pledged(row);
        let entry = sheet.entry(row)?;
        let name = entry.name.clone();
        let as_listed = entry.as_listed();
        let fields = entry.into_fields(date, options).map_err(sheet.at_symbol(row))?;
        let mut position = from_fields(&fields.into()).map_err(on_line(row.line))?;
        position.tags.0.extend(sheet.tags(row));
        Holding::check(&position, is_pledged).map_err(|error| on_line(row.line)(error.about(name.as_str())))?;
        collector.budget.take_position(&position)?;
        let key = (portfolio, date);
        let (positions, collateral) = books.entry(key.clone()).or_default();
        let list = if is_pledged { collateral } else { positions };
        if let Some(fields) = as_listed.filter(|_| position.kind == Some(PositionType::Unmodelled) && !is_pledged) {
            let listed =
                Position { tags: position.tags.clone(), ..from_fields(&fields.into()).map_err(on_line(row.line))? };
            if_listed.entry(key).or_default().push((list.len(), listed));
        }
        list.push(position);
        collector.reading.values += 1;
    }

    let named: BTreeSet<_> = sheet.rows.iter().filter_map(|row| Some(sheet.cell(row, PORTFOLIO)?.text())).collect();
    if named.len() > 1 && (options.portfolio.is_some() || options.net_assets.is_some()) {
        return Err(ambiguous(message!(
            sheet_has_several_portfolios,
            "the file holds several portfolios; leave `portfolio` and `net_assets` out",
            "o arquivo contém várias carteiras; omita `portfolio` e `net_assets`",
        )));
    }
    for (key, book) in books {
        let part = collector.snapshots.entry(key.clone()).or_default();
        part.if_listed = if_listed.remove(&key).unwrap_or_default();
        part.book = Some(book);
        part.net_assets = options.net_assets.or(part.net_assets);
    }
    Ok(())
}
