//! Where a table of dated values keeps what.

use cerne_engine::error::{Error, Result};
use cerne_engine::market::{CurveName, Symbol};
use cerne_engine::message;
use cerne_engine::securities::code;

use super::headings::{Headings, Series};
use super::titles::{self, is_activity, is_value};
use super::vendors::{self, Vendor};
use super::wide;
use crate::contents::Collector;
use crate::errors::ambiguous;
use crate::options::Options;
use crate::table::survey::{Looks, Survey, is_time, plain_ticker};
use crate::table::titles::BARS;
use crate::table::{Body, Header, Role, Row, looks_like_number};

pub enum Values {
    /// A column for each symbol.
    Wide(Vec<Series>),
    /// A column of symbols and one of values.
    Long { symbol: usize, value: usize, activity: Option<usize> },
    /// A row for each term of a curve.
    Curve { name: CurveName, days: usize, rate: usize },
}

impl Values {
    /// The columns of prices or rates, each with that of what was traded.
    pub fn columns(&self) -> Vec<(usize, Option<usize>)> {
        match self {
            Self::Wide(all) => all.iter().map(|series| (series.values, series.activity)).collect(),
            Self::Long { value, activity, .. } => vec![(*value, *activity)],
            Self::Curve { rate, .. } => vec![(*rate, None)],
        }
    }

    pub fn roles(&self) -> Vec<(usize, Role)> {
        match self {
            Self::Wide(all) => all.iter().map(|series| (series.values, Role::name(&series.symbol))).collect(),
            Self::Long { symbol, value, .. } => vec![(*symbol, Role::name("symbol")), (*value, Role::name("value"))],
            Self::Curve { name, days, rate } => vec![(*days, Role::name("business_days")), (*rate, Role::name(name))],
        }
    }
}

pub struct Layout {
    pub vendor: Vendor,
    pub values: Values,
}

/// A table of dated values whose layout is still to be found.
pub struct Unknown<'a> {
    pub body: &'a Body<'a>,
    pub survey: &'a Survey<'a>,
    pub dates: usize,
}

impl Unknown<'_> {
    pub fn layout(&self, headings: Option<Headings>, collector: &mut Collector) -> Result<Layout> {
        let header = &self.body.header;
        let options = collector.options;
        if let Some(headings) = headings {
            let all = headings.series(header, self.survey, collector)?;
            let values = Values::Wide(wide::picked(all, headings.has_one_ticker(), options)?);
            return Ok(Layout { vendor: Vendor::named(headings.format), values });
        }
        let chosen = self.survey.named(header, options.column.as_ref())?;
        match self.survey.rows.first() {
            Some(first) if header.keys.is_empty() => self.without_header(first, chosen, collector),
            _ => self.with_header(chosen, collector),
        }
    }

    /// `chosen` is the column of values that the caller named.
    fn without_header(&self, first: &Row, chosen: Option<usize>, collector: &Collector) -> Result<Layout> {
        let shape = shape_of(first, self.dates);
        let named = self.survey.named(&self.body.header, collector.options.symbol_column.as_ref())?;
        if let Some((vendor, columns)) = vendors::by_shape(&shape) {
            let value = chosen.unwrap_or(columns.close);
            let values = match named.or(columns.symbol) {
                Some(symbol) => Values::Long { symbol, value, activity: columns.activity },
                None => self.one_series(value, &vendor, collector)?,
            };
            return Ok(Layout { vendor, values });
        }

        let mut texts: Vec<usize> =
            self.survey.columns().filter(|&column| shape.as_bytes().get(column) == Some(&b't')).collect();
        texts.retain(|&column| self.survey.looks(column) != Looks::Dates && !self.survey.has_number(column));
        let symbol = named
            .or(texts.iter().copied().find(|&column| self.survey.looks(column) == Looks::Tickers))
            .or(texts.first().copied());
        let value = match (chosen, &self.numbers_beside(symbol)[..]) {
            (Some(value), _) | (None, &[value]) => value,
            (None, []) => self.dates + 1,
            _ => {
                return Err(ambiguous(message!(
                    unclear_untitled_column,
                    "the file has no header and several columns of numbers; pass the number of the one to read as `column`",
                    "o arquivo não tem cabeçalho e tem várias colunas de números; informe em `column` o número da que deve ser lida",
                )));
            }
        };
        let vendor = Vendor::named(if symbol.is_some() { "long table" } else { "table" });
        let values = match symbol {
            Some(symbol) => Values::Long { symbol, value, activity: None },
            None => self.one_series(value, &vendor, collector)?,
        };
        Ok(Layout { vendor, values })
    }

    fn with_header(&self, chosen: Option<usize>, collector: &Collector) -> Result<Layout> {
        let header = &self.body.header;
        let options = collector.options;
        let symbol = self.survey.symbol_column(header, &[self.dates], options)?;
        if let Some(values) = self.curve(chosen, options)? {
            return Ok(Layout { vendor: Vendor::named("curve table"), values });
        }

        let numbers = self.numbers_beside(symbol);
        let value = match chosen {
            Some(column) => Some(column),
            None if options.portfolio.is_some() => {
                titles::choose(header, self.survey, &numbers).map_err(|_| may_be_positions(header, &numbers))?
            }
            None => titles::choose(header, self.survey, &numbers)?,
        };
        // A table with one field to a row names that field in its cells.
        let names_other_figure = |&column: &usize| {
            Some(column) != symbol
                && self.survey.cells(column).take(60).all(|cell| titles::is_other_figure(&cell.key()))
        };
        if let Some(column) =
            self.survey.columns_of(Looks::Text).into_iter().find(names_other_figure).filter(|_| chosen.is_none())
        {
            return Err(titles::is_no_price(header, column));
        }
        let mut vendor = vendors::by_header(header, collector.file_stem());
        if let Some(symbol) = symbol {
            let value = match (value, &numbers[..]) {
                (Some(value), _) => value,
                (None, &[only]) if options.portfolio.is_none() && !titles::is_detail(header.key(only)) => only,
                _ if options.portfolio.is_some() => return Err(may_be_positions(header, &numbers)),
                _ => return Err(titles::unclear_values(header, &numbers)),
            };
            return Ok(Layout {
                vendor: Vendor::named("long table"),
                values: Values::Long { symbol, value, activity: self.activity() },
            });
        }

        let is_one_series = |column| is_value(header.key(column)) || header.has(BARS) || options.symbol.is_some();
        let values = match value {
            Some(column) if is_one_series(column) => self.one_series(column, &vendor, collector)?,
            // A column chosen from a wide table keeps its own name.
            _ => {
                vendor.format = if vendors::is_economatica(header) { "economatica" } else { "wide table" };
                Values::Wide(wide::series(self, value.map_or(numbers, |column| vec![column]), options)?)
            }
        };
        Ok(Layout { vendor, values })
    }

    fn curve(&self, chosen: Option<usize>, options: &Options) -> Result<Option<Values>> {
        let header = &self.body.header;
        let Some(days) = header.find(&["businessdays", "diasuteis", "du"]) else { return Ok(None) };
        let is_rate = |&column: &usize| ["rate", "taxa"].iter().any(|start| header.key(column).starts_with(start));
        let rates: Vec<usize> = self.survey.columns().filter(is_rate).collect();
        let rate = match (chosen, &rates[..]) {
            (Some(chosen), [_, _, ..]) if rates.contains(&chosen) => chosen,
            (None, &[only]) => only,
            (None, [_, _, ..]) => return Err(titles::unclear_values(header, &rates)),
            _ => return Ok(None),
        };
        let name = options.symbol.clone().unwrap_or_else(|| Symbol::known("PRE"));
        Ok(Some(Values::Curve { name: name.into(), days, rate }))
    }

    /// The columns of numbers, but for the dates and the symbols.
    fn numbers_beside(&self, symbols: Option<usize>) -> Vec<usize> {
        // A cell past the titles of a text file is a stray delimiter, which is refused when the rows are read.
        let titles = self.body.header.keys.len();
        let is_stray = |column| self.body.table.delimiter.is_some() && titles > 0 && column >= titles;
        let is_other = |column| column != self.dates && Some(column) != symbols && !is_stray(column);
        self.survey.columns().filter(|&column| is_other(column) && self.survey.has_number(column)).collect()
    }

    /// The first column of what was traded.
    pub fn activity(&self) -> Option<usize> {
        self.body.header.keys.iter().position(|key| is_activity(key))
    }

    /// A file's only series is named by the caller, else by its vendor, else by a ticker in its sheet's or its own name.
    fn one_series(&self, values: usize, vendor: &Vendor, collector: &Collector) -> Result<Values> {
        let options = collector.options;
        let sheet = collector.reading.sheet.as_deref();
        let in_name = sheet.and_then(only_share_in).or_else(|| only_share_in(collector.file_stem()));
        let implied = vendor.symbol.as_deref().or(in_name).and_then(|name| name.parse().ok());
        let symbol = match (&options.symbol, implied) {
            (Some(given), Some(own)) => wide::renamed(&own, given, options)?,
            (Some(given), None) => given.clone(),
            (None, Some(own)) => own,
            (None, None) => {
                self.check_no_other_ticker(None)?;
                return Err(ambiguous(message!(
                    file_series_unnamed,
                    "the file does not say which series it holds; pass `symbol`",
                    "o arquivo não diz que série contém; informe `symbol`",
                )));
            }
        };
        self.check_no_other_ticker(Some(&symbol))?;
        Ok(Values::Wide(vec![Series { symbol, values, activity: self.activity() }]))
    }

    /// A column of tickers under an unknown title may name the series, unless it only repeats `symbol`.
    pub fn check_no_other_ticker(&self, symbol: Option<&Symbol>) -> Result<()> {
        let is_other = |&column: &usize| {
            self.survey.cells(column).any(|cell| Some(&*plain_ticker(&cell.text())) != symbol.map(|symbol| &**symbol))
        };
        let Some(column) = self.survey.columns_of(Looks::Tickers).into_iter().find(is_other) else { return Ok(()) };
        Err(ambiguous(message!(
            column_holds_tickers,
            "column {column} holds tickers; pass it as `symbol_column` if it names each row's series, or else in `ignore_columns`",
            "a coluna {column} contém códigos; informe-a em `symbol_column` se ela dá a série de cada linha, ou então em `ignore_columns`",
            column = self.body.header.list(&[column]),
        )))
    }
}

/// A letter for each cell: `d` the date, `n` a number or a gap, `h` a time of day, `t` other text.
fn shape_of(row: &Row, date_column: usize) -> String {
    let mut shape = String::new();
    for column in 0..row.cells.len().max(2).min(row.width) {
        let cell = row.get(column);
        shape.push(if column == date_column {
            'd'
        } else if looks_like_number(cell) || cell.is_gap() {
            'n'
        } else if is_time(cell) {
            'h'
        } else {
            't'
        });
    }
    shape
}

/// A name with two tickers, as a pair's has, tells nothing.
fn only_share_in(name: &str) -> Option<&str> {
    let mut shares = name.split(['_', '.', ' ', '-']).filter(|word| code::is_listed_share(word));
    let first = shares.next()?;
    shares.all(|other| other == first).then_some(first)
}

fn may_be_positions(header: &Header, numbers: &[usize]) -> Error {
    ambiguous(message!(
        unclear_quantities_or_prices,
        "no title says what the columns {columns} hold; pass `quantity_column` if these are positions, or `column` if they are prices",
        "nenhum título diz o que as colunas {columns} contêm; informe `quantity_column` se são posições, ou `column` se são preços",
        columns = header.list(numbers),
    ))
}
