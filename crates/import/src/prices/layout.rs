//! Where a table of dated values keeps what.

use cerne_engine::error::{Result, some_of};
use cerne_engine::market::{CurveName, Symbol};
use cerne_engine::message;
use cerne_engine::securities::code;

use super::vendors::{self, Vendor};
use super::wide;
use crate::contents::Collector;
use crate::errors::ambiguous;
use crate::options::{DateOrder, Unit};
use crate::table::titles::{BARS, SYMBOL};
use crate::table::{Body, Cell, Role, Row, looks_like_date_or_serial, looks_like_number};

/// In order of preference: an adjusted close is what moves should be taken from.
const VALUE: &[&str] = &[
    "adjclose",
    "adjustedclose",
    "fechamentoajustado",
    "fechajustado",
    "precoajustado",
    "ajuste",
    "precodeajuste",
    "settlement",
    "close",
    "closelast",
    "closeprice",
    "closingprice",
    "fechamento",
    "precodefechamento",
    "precofechamento",
    "ultimo",
    "ultimopreco",
    "last",
    "pxlast",
    "price",
    "preco",
    "cotacaovenda",
    "cotacao",
    "venda",
    "value",
    "valor",
    "pu",
    "spot",
    "cota",
    "rate",
    "taxa",
];

pub enum Values {
    /// A column for each symbol.
    Wide(Vec<(usize, Symbol)>),
    /// A column of symbols and one of values.
    Long { symbol: usize, value: usize },
    /// A row for each term of a curve.
    Curve { name: CurveName, days: usize, rate: usize },
}

impl Values {
    /// The columns of prices or rates.
    pub fn columns(&self) -> Vec<usize> {
        match self {
            Self::Wide(columns) => columns.iter().map(|(column, _)| *column).collect(),
            Self::Long { value, .. } => vec![*value],
            Self::Curve { rate, .. } => vec![*rate],
        }
    }

    pub fn roles(&self) -> Vec<(usize, Role)> {
        match self {
            Self::Wide(columns) => columns.iter().map(|(column, symbol)| (*column, Role::name(symbol))).collect(),
            Self::Long { symbol, value } => vec![(*symbol, Role::name("symbol")), (*value, Role::name("value"))],
            Self::Curve { name, days, rate } => vec![(*days, Role::name("business_days")), (*rate, Role::name(name))],
        }
    }
}

pub struct Layout {
    pub format: &'static str,
    pub values: Values,
    /// The order of day and month that the publisher is known to use.
    pub usual_order: Option<DateOrder>,
    /// The unit of rates that the publisher is known to use.
    pub usual_unit: Option<Unit>,
}

impl Layout {
    fn new(format: &'static str, values: Values) -> Self {
        Self { format, values, usual_order: None, usual_unit: None }
    }

    /// Where the titles take several rows, the body's header becomes the one that names the fields.
    pub fn find(body: &mut Body, date_column: usize, collector: &Collector) -> Result<Self> {
        let first_dated = body.rows.iter().find(|row| looks_like_date_or_serial(row.get(date_column)));
        let width = body.header.keys.len().max(first_dated.map_or(0, |row| row.width));
        let chosen = match &collector.options.column {
            Some(name) => Some(body.header.named(name, width)?),
            None => None,
        };
        match first_dated {
            Some(first) if body.header.keys.is_empty() => without_header(first, date_column, chosen, collector),
            _ => with_header(body, date_column, chosen, collector),
        }
    }
}

/// `chosen` is the column of values that the caller named.
fn without_header(first: &Row, date_column: usize, chosen: Option<usize>, collector: &Collector) -> Result<Layout> {
    let shape = shape_of(first, date_column);
    let symbol_column = shape.find('t');
    let (vendor, value) = match vendors::by_shape(&shape, first) {
        Some((vendor, close)) => (vendor, chosen.unwrap_or(close)),
        None => {
            let format = if symbol_column.is_some() { "long table" } else { "table" };
            (Vendor::named(format), chosen.map_or_else(|| only_numbers(&shape), Ok)?)
        }
    };
    // A vendor that names the series itself has no column of symbols.
    let values = match (symbol_column, &vendor.symbol) {
        (Some(symbol), None) => Values::Long { symbol, value },
        _ => one_series(value, &vendor, collector)?,
    };
    Ok(Layout { format: vendor.format, values, usual_order: vendor.date_order, usual_unit: vendor.unit })
}

/// A letter for each cell: `d` the date, `n` a number or a gap, `h` a time of day, `t` other text.
fn shape_of(row: &Row, date_column: usize) -> String {
    let is_time = |cell: &Cell| cell.text().contains(':') && cell.text().starts_with(|c: char| c.is_ascii_digit());
    let mut shape = String::new();
    for column in 0..row.cells.len().max(2).min(row.width) {
        let cell = row.get(column);
        shape.push(if column == date_column {
            'd'
        } else if looks_like_number(cell) || cell.is_blank() {
            'n'
        } else if is_time(cell) {
            'h'
        } else {
            't'
        });
    }
    shape
}

/// The one column of numbers in a shape.
fn only_numbers(shape: &str) -> Result<usize> {
    match shape.find('n') {
        Some(column) if shape.rfind('n') == Some(column) => Ok(column),
        _ => Err(ambiguous(message!(
            unclear_untitled_column,
            "the file has no header and several columns of numbers; pass the number of the one to read as `column`",
            "o arquivo não tem cabeçalho e tem várias colunas de números; informe em `column` o número da que deve ser lida",
        ))),
    }
}

fn with_header(body: &mut Body, date_column: usize, chosen: Option<usize>, collector: &Collector) -> Result<Layout> {
    let options = collector.options;
    if chosen.is_none()
        && let Some(days) = body.header.find(&["businessdays", "diasuteis", "du"])
        && let Some(rate) = body.header.find(&["rate", "taxa"])
    {
        let name = options.symbol.clone().unwrap_or_else(|| Symbol::known("PRE"));
        return Ok(Layout::new("curve table", Values::Curve { name: name.into(), days, rate }));
    }
    if let Some(columns) = vendors::yfinance(body, date_column, options)? {
        return Ok(Layout::new("yfinance", Values::Wide(columns)));
    }

    let header = &body.header;
    let value = chosen.or_else(|| header.find(VALUE));
    if let Some(symbol) = header.find(SYMBOL) {
        let value = value.map_or_else(|| only_numbers_beside(body, date_column, symbol), Ok)?;
        return Ok(Layout::new("long table", Values::Long { symbol, value }));
    }

    let vendor = vendors::by_header(header, collector.file_stem());
    let (format, values) = match value {
        // A column chosen from a wide table keeps its own name.
        Some(column) if !header.has(VALUE) && !header.has(BARS) && options.symbol.is_none() => {
            ("wide table", Values::Wide(vec![(column, wide::symbol_of(header, column)?)]))
        }
        Some(column) => (vendor.format, one_series(column, &vendor, collector)?),
        None => {
            let format = if vendors::is_economatica(header) { "economatica" } else { "wide table" };
            (format, Values::Wide(wide::columns(body, date_column, options)?))
        }
    };
    Ok(Layout { format, values, usual_order: vendor.date_order, usual_unit: vendor.unit })
}

/// The values of a long table in which no title marks them.
fn only_numbers_beside(body: &Body, date_column: usize, symbol_column: usize) -> Result<usize> {
    let mut columns = wide::numeric_columns(body, date_column);
    columns.retain(|&column| column != symbol_column);
    match columns[..] {
        [only] => Ok(only),
        _ => Err(ambiguous(message!(
            unclear_value_column,
            "the values could be in any of: {columns}; pass one as `column`",
            "os valores podem estar em qualquer destas colunas: {columns}; informe uma em `column`",
            columns = some_of(columns.iter().map(|&column| body.header.name(column))),
        ))),
    }
}

/// A file's only series is named by the caller, else by its vendor, else by a ticker in the file's name.
fn one_series(column: usize, vendor: &Vendor, collector: &Collector) -> Result<Values> {
    let in_file_name = collector.file_stem().split(['_', '.', ' ', '-']).find(|word| code::is_listed_share(word));
    let implied = vendor.symbol.as_deref().or(in_file_name).and_then(|name| name.parse().ok());
    match collector.options.symbol.clone().or(implied) {
        Some(symbol) => Ok(Values::Wide(vec![(column, symbol)])),
        None => Err(ambiguous(message!(
            file_series_unnamed,
            "the file does not say which series it holds; pass `symbol`",
            "o arquivo não diz que série contém; informe `symbol`",
        ))),
    }
}
