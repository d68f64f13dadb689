//! Headers that give each column both a ticker and a field: in two rows, as yfinance, pandas-datareader and Bloomberg
//! write them, or in one title, such as `PETR4.SA.Close`.

use std::collections::BTreeMap;

use cerne_engine::error::{Error, Result, some_of};
use cerne_engine::market::Symbol;
use cerne_engine::message;

use super::titles::{self, is_activity, is_field, is_value};
use crate::contents::Collector;
use crate::errors::invalid;
use crate::table::survey::{Looks, Survey, bloomberg_ticker, is_currency, is_ticker};
use crate::table::titles::{DATE, SYMBOL};
use crate::table::{Body, Cell, Header, Row, key_of, looks_like_date_or_serial, looks_like_number, on_one_line};

/// What the first cell of a row of tickers may say.
const LABELS: &[&str] = &["ticker", "tickers", "symbol", "symbols", "security"];

/// How Bloomberg's other fields of a price or a yield start.
const BLOOMBERG_LEVELS: [&str; 6] = ["pxclose", "pxsettle", "pxmid", "yld", "fundnetassetval", "totreturnindex"];

pub struct Headings {
    pub format: &'static str,
    /// Of each column; empty where it has none.
    tickers: Vec<String>,
}

/// One ticker's columns.
pub struct Series {
    pub symbol: Symbol,
    pub values: usize,
    pub activity: Option<usize>,
}

impl Headings {
    /// The body's keys become the fields, and its rows start at the first date.
    pub fn take(body: &mut Body, date_column: usize) -> Option<Self> {
        Self::in_two_rows(body, date_column).or_else(|| Self::in_one_title(&mut body.header, date_column))
    }

    fn in_two_rows(body: &mut Body, date_column: usize) -> Option<Self> {
        let all = &body.table.rows;
        let leading = body.rows.iter().take(4).position(|row| looks_like_date_or_serial(row.get(date_column)))?;
        let (stack, rows) = all.split_at(all.len() - body.rows.len() + leading);
        let width = stack.iter().chain(rows.iter().take(50)).map(|row| row.cells.len()).max()?;
        let place = stack.iter().rposition(|row| is_row_of_tickers(row, date_column))?;
        let is_bloombergs = stack[place].cells.iter().any(|cell| bloomberg_ticker(&cell.text()).is_some());
        // Bloomberg has thousands of fields, which are always in the last row.
        let last = stack[place + 1..].last().filter(|row| is_bloombergs && row.filled() > 1);
        let fields =
            last.or(stack.iter().rfind(|row| row.line != stack[place].line && is_row_of_fields(row, date_column)))?;
        if fields.cells_except(date_column).any(|cell| SYMBOL.contains(&cell.key().as_str())) {
            return None;
        }

        let tickers = carried_right(&stack[place], width, |cell| !is_label(cell));
        let fields = carried_right(fields, width, |_| true);
        let mut header = Header::default();
        for (column, (field, ticker)) in fields.iter().zip(&tickers).enumerate() {
            let key = if column == date_column && !DATE.contains(&key_of(field).as_str()) {
                "date".into()
            } else {
                key_of(field)
            };
            let title =
                if DATE.contains(&key.as_str()) { key.clone() } else { on_one_line(&format!("{field} {ticker}")) };
            header.titles.push(title.into());
            header.keys.push(key);
        }
        *body = Body { table: body.table, header, titles: stack, rows };
        Some(Self { format: if is_bloombergs { "bloomberg" } else { "yfinance" }, tickers })
    }

    fn in_one_title(header: &mut Header, date_column: usize) -> Option<Self> {
        let mut parts = Vec::new();
        for (column, title) in header.titles.iter().enumerate() {
            let is_plain = column == date_column || title.is_empty() || DATE.contains(&header.key(column));
            parts.push(if is_plain { (String::new(), header.key(column).into()) } else { split_title(title)? });
        }
        // `PU LTN` is one name, so a ticker must look like one, unless the fields are those of a day's trading.
        let has_details =
            parts.iter().any(|(ticker, field)| !ticker.is_empty() && (is_activity(field) || field == "open"));
        let are_tickers = has_details || parts.iter().all(|(ticker, _)| ticker.is_empty() || is_ticker(ticker));
        if !are_tickers || !parts.iter().any(|(_, field)| is_value(field)) {
            return None;
        }
        let (tickers, keys) = parts.into_iter().unzip();
        header.keys = keys;
        Some(Self { format: "wide table", tickers })
    }

    /// Each ticker that has values. `column` may name one column, or a field of them all.
    pub fn series(&self, header: &Header, survey: &Survey, collector: &mut Collector) -> Result<Vec<Series>> {
        let asked = collector.options.column.as_deref();
        let field = asked.map(key_of).filter(|key| header.has(&[key]));
        let chosen = asked.filter(|_| field.is_none()).map(|name| header.named(name, survey.width)).transpose()?;
        let mut by_symbol: BTreeMap<Symbol, Vec<usize>> = BTreeMap::new();
        for (column, ticker) in self.tickers.iter().enumerate() {
            let is_read =
                survey.has_number(column) || survey.looks(column) == Looks::Empty && is_value(header.key(column));
            // pandas writes its row numbers first, under the label of the row of fields.
            if !is_read || ticker.is_empty() && (column == 0 || header.key(column).is_empty()) {
                continue;
            }
            let symbol = bloomberg_ticker(ticker).unwrap_or(ticker).parse().map_err(|_| no_ticker(header, column))?;
            by_symbol.entry(symbol).or_default().extend(survey.has_number(column).then_some(column));
        }

        let mut found = Vec::new();
        let mut failed = Vec::new();
        for (symbol, mut columns) in by_symbol {
            let activity = columns.iter().copied().find(|&column| is_activity(header.key(column)));
            columns.retain(|&column| chosen.is_none_or(|chosen| chosen == column));
            columns.retain(|&column| field.as_ref().is_none_or(|field| field == header.key(column)));
            let values = match (titles::choose(header, survey, &columns)?, &columns[..]) {
                (Some(values), _) => values,
                (None, &[only])
                    if asked.is_some() || BLOOMBERG_LEVELS.iter().any(|start| header.key(only).starts_with(start)) =>
                {
                    only
                }
                (None, _)
                    if asked.is_none() && columns.iter().all(|&column| is_activity(header.key(column)))
                        || columns.is_empty() =>
                {
                    failed.extend(chosen.is_none().then_some(symbol));
                    continue;
                }
                (None, _) => return Err(titles::unclear_values(header, &columns)),
            };
            found.push(Series { symbol, values, activity });
        }
        if !failed.is_empty() {
            let warning = message!(
                tickers_without_values,
                "{symbols}: the file has columns but no values, so nothing was stored; check the ticker, and download it again",
                "{symbols}: o arquivo tem colunas mas não valores, e nada foi armazenado; confira o código e baixe-o de novo",
                symbols = some_of(failed),
            );
            collector.warnings.add("empty_series", warning);
        }
        Ok(found)
    }

    /// Whether the table is of one ticker, counting those that failed.
    pub fn has_one_ticker(&self) -> bool {
        let mut tickers = self.tickers.iter().filter(|ticker| !ticker.is_empty());
        let first = tickers.next();
        tickers.all(|ticker| Some(ticker) == first)
    }
}

fn is_label(cell: &Cell) -> bool {
    LABELS.contains(&cell.key().as_str()) || DATE.contains(&cell.key().as_str())
}

fn is_row_of_tickers(row: &Row, date_column: usize) -> bool {
    let is_labelled = LABELS.contains(&row.get(date_column).key().as_str());
    let is_over_values = row.get(date_column).is_empty();
    let may_be_ticker = |cell: &Cell| {
        let text = cell.text();
        let is_code = !text.contains(|c: char| c.is_lowercase() || c == ' ' || c == '%') && !is_currency(&text);
        is_ticker(&text)
            || !is_field(&cell.key()) && !looks_like_number(cell) && (is_labelled || is_over_values && is_code)
    };
    let mut cells = row.cells.iter().filter(|cell| !cell.is_empty() && !is_label(cell)).peekable();
    cells.peek().is_some() && cells.all(may_be_ticker)
}

fn is_row_of_fields(row: &Row, date_column: usize) -> bool {
    let keys: Vec<String> =
        row.cells_except(date_column).filter(|cell| !cell.is_empty() && !is_label(cell)).map(Cell::key).collect();
    !keys.is_empty() && 2 * keys.iter().filter(|key| is_field(key)).count() >= keys.len()
}

/// A heading over several columns is written in the first alone.
fn carried_right(row: &Row, width: usize, counts: impl Fn(&Cell) -> bool) -> Vec<String> {
    let mut current = String::new();
    let mut headings = Vec::new();
    for cell in (0..width).map(|column| row.get(column)) {
        if !cell.is_empty() && counts(cell) {
            current = cell.text().into();
        }
        headings.push(current.clone());
    }
    headings
}

/// The ticker and the field's key in `Close_PETR4.SA`, `PETR4.SA.Adjusted` or `('Close', 'PETR4.SA')`.
fn split_title(title: &str) -> Option<(String, String)> {
    if title.len() > 80 || title.contains(['\n', '|']) {
        return None;
    }
    let bare = |part: &str| part.trim_matches([' ', '(', ')', '\'', '"', ',', '-']).to_owned();
    let cuts = title.match_indices(['_', '.', ' ', ',']).map(|(at, _)| (bare(&title[..at]), bare(&title[at + 1..])));
    let mut readings = cuts.flat_map(|(left, right)| [(left.clone(), right.clone()), (right, left)]);
    // A detail is known by the start of its title, so the ticker must not be left in it.
    let is_whole_field = |field: &str| {
        is_value(&key_of(field))
            || is_field(&key_of(field)) && !field.contains(|c: char| c.is_ascii_digit() || c == '.' || c == '_')
    };
    let is_code = |ticker: &str| {
        !ticker.is_empty() && !ticker.contains(|c: char| c.is_lowercase() || c == ' ') && !is_field(&key_of(ticker))
    };
    readings
        .find(|(ticker, field)| is_code(ticker) && is_whole_field(field))
        .map(|(ticker, field)| (ticker, key_of(&field)))
}

fn no_ticker(header: &Header, column: usize) -> Error {
    invalid(message!(
        column_without_ticker,
        "column {column} has no ticker above it; write each ticker over the first of its columns",
        "a coluna {column} não tem código acima dela; escreva cada código sobre a primeira das suas colunas",
        column = header.list(&[column]),
    ))
}
