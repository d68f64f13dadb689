//! What each column's cells look like, whatever its title. No reader of a free-form table leaves a column out before
//! it has asked this whether the column could change the meaning of the rest.

use cerne_engine::error::{Code, Error, Result};
use cerne_engine::message;
use cerne_engine::securities::code;

use super::titles::{DATE, LONG, SHORT, SYMBOL};
use super::{Cell, Header, Row, looks_like_date, looks_like_date_or_serial, looks_like_number};
use crate::errors::ambiguous;
use crate::options::Options;

/// So many of a column's values show what it holds.
const SAMPLE: usize = 60;

/// Rows times columns. Gaps take no memory, but they take time.
const LARGEST_AREA: usize = 50_000_000;

const CURRENCIES: [&str; 26] = [
    "BRL", "R$", "REAL", "USD", "US$", "DOLAR", "DÓLAR", "EUR", "EURO", "GBP", "JPY", "CHF", "CAD", "AUD", "CNY",
    "MXN", "ARS", "CLP", "COP", "NZD", "ZAR", "TRY", "SEK", "NOK", "DKK", "HKD",
];

/// The last word of Bloomberg's tickers.
const BLOOMBERG_SECTORS: [&str; 6] = ["EQUITY", "INDEX", "CURNCY", "COMDTY", "GOVT", "CORP"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Looks {
    /// It has no value, or the caller said to ignore it.
    Empty,
    Numbers,
    Dates,
    Times,
    Sides,
    Tickers,
    Currencies,
    Text,
}

#[derive(Clone, Default)]
struct Seen<'t> {
    sample: Vec<&'t Cell>,
    varies: bool,
    has_number: bool,
}

pub struct Survey<'t> {
    pub rows: Vec<&'t Row>,
    /// With the empty columns at the end.
    pub width: usize,
    seen: Vec<Seen<'t>>,
    looks: Vec<Looks>,
}

impl<'t> Survey<'t> {
    /// The columns that the caller said to ignore lose their keys, so that nothing finds them.
    pub fn of(header: &mut Header, rows: Vec<&'t Row>, options: &Options) -> Result<Self> {
        let width = rows.iter().map(|row| row.width).max().unwrap_or(0).max(header.keys.len());
        let mut seen = vec![Seen::default(); rows.iter().map(|row| row.cells.len()).max().unwrap_or(0)];
        if rows.len().saturating_mul(seen.len()) > LARGEST_AREA {
            let message = message!(
                table_area_too_large,
                "{rows} rows of {columns} columns are over the limit of {most} cells; split the table",
                "{rows} linhas de {columns} colunas passam do limite de {most} células; divida a tabela",
                rows = rows.len(),
                columns = seen.len(),
                most = LARGEST_AREA,
            );
            return Err(Error::new(Code::TooLarge, message));
        }
        for row in &rows {
            for (seen, cell) in seen.iter_mut().zip(&row.cells).filter(|(_, cell)| !cell.is_gap()) {
                seen.varies = seen.varies || seen.sample.first().is_some_and(|first| *first != cell);
                seen.has_number = seen.has_number || may_be_number(cell);
                if seen.sample.len() < SAMPLE {
                    seen.sample.push(cell);
                }
            }
        }
        if let Some(list) = &options.ignore_columns {
            // A title can have a comma of its own.
            let names = if header.titled(list).is_empty() { list.split(',').collect() } else { vec![list.as_str()] };
            for name in names {
                let column = header.named(name, width)?;
                header.keys.get_mut(column).map(String::clear);
                seen.get_mut(column).map(std::mem::take);
            }
        }
        let looks = seen.iter().enumerate().map(|(column, seen)| looks_of(&seen.sample, header.key(column))).collect();
        Ok(Self { rows, width, seen, looks })
    }

    pub fn looks(&self, column: usize) -> Looks {
        self.looks.get(column).copied().unwrap_or(Looks::Empty)
    }

    /// Those that have anything in them.
    pub fn columns(&self) -> impl Iterator<Item = usize> {
        (0..self.looks.len()).filter(|&column| self.looks[column] != Looks::Empty)
    }

    pub fn columns_of(&self, looks: Looks) -> Vec<usize> {
        self.columns().filter(|&column| self.looks[column] == looks).collect()
    }

    pub fn varies(&self, column: usize) -> bool {
        self.seen.get(column).is_some_and(|seen| seen.varies)
    }

    /// Whether some cell is a number, even a damaged one, in a column that does not hold dates.
    pub fn has_number(&self, column: usize) -> bool {
        self.seen.get(column).is_some_and(|seen| seen.has_number) && self.looks(column) != Looks::Dates
    }

    pub fn cells(&self, column: usize) -> impl Iterator<Item = &'t Cell> {
        self.rows.iter().map(move |row| row.get(column)).filter(|cell| !cell.is_gap())
    }

    /// Whether one column only repeats another.
    pub fn are_same(&self, a: usize, b: usize) -> bool {
        self.rows.iter().all(|row| row.get(a) == row.get(b))
    }

    /// The column that the caller names in a parameter.
    pub fn named(&self, header: &Header, name: Option<&String>) -> Result<Option<usize>> {
        name.map(|name| header.named(name, self.width)).transpose()
    }

    /// The column of symbols, if the caller or a title gives one. `used` are the columns that have other roles.
    pub fn symbol_column(&self, header: &Header, used: &[usize], options: &Options) -> Result<Option<usize>> {
        if options.symbol_column.is_some() {
            return self.named(header, options.symbol_column.as_ref());
        }
        let titled = SYMBOL.iter().filter_map(|key| header.find(&[key]));
        let titled: Vec<usize> =
            titled.filter(|column| !used.contains(column) && self.looks(*column) != Looks::Empty).collect();
        // Beside a column of tickers, `Ativo` or `Ação` is the company's name.
        let of_tickers = titled.iter().find(|&&column| self.looks(column) == Looks::Tickers);
        let Some(&column) = of_tickers.or(titled.first()) else { return Ok(None) };
        let mut rivals = self.columns_of(Looks::Tickers);
        rivals.retain(|&other| !used.contains(&other) && !self.has_same_tickers(other, column));
        if rivals.is_empty() {
            return Ok(Some(column));
        }
        rivals.insert(0, column);
        Err(ambiguous(message!(
            unclear_symbol_column,
            "the symbols could be in any of the columns {columns}; pass the right one as `symbol_column`",
            "os códigos podem estar em qualquer das colunas {columns}; informe a certa em `symbol_column`",
            columns = header.list(&rivals),
        )))
    }

    fn has_same_tickers(&self, a: usize, b: usize) -> bool {
        self.rows.iter().all(|row| plain_ticker(&row.get(a).text()) == plain_ticker(&row.get(b).text()))
    }
}

fn looks_of(sample: &[&Cell], key: &str) -> Looks {
    let count = |test: &dyn Fn(&Cell) -> bool| sample.iter().filter(|cell| test(cell)).count();
    let most = |test: &dyn Fn(&Cell) -> bool| 2 * count(test) > sample.len();
    if sample.is_empty() {
        Looks::Empty
    } else if most(&looks_like_number) {
        // A bare number is a date under a date's title, or where chance could not make so many of them dates.
        let is_titled =
            DATE.contains(&key.trim_end_matches(|c: char| c.is_ascii_digit())) && most(&looks_like_date_or_serial);
        let is_compact = sample.len() >= 3 && sample.iter().all(|cell| looks_like_date(cell));
        if is_titled || is_compact { Looks::Dates } else { Looks::Numbers }
    } else if most(&looks_like_date) {
        Looks::Dates
    } else if most(&is_time) {
        Looks::Times
    } else if 5 * count(&is_side) >= 4 * sample.len() {
        Looks::Sides
    } else if most(&|cell| is_currency(&cell.text())) {
        Looks::Currencies
    } else if most(&|cell| is_ticker(&cell.text())) {
        Looks::Tickers
    } else {
        Looks::Text
    }
}

fn may_be_number(cell: &Cell) -> bool {
    if looks_like_number(cell) {
        return true;
    }
    let text = cell.text();
    text.starts_with(|c: char| c.is_ascii_digit()) && !text.contains(':') && !looks_like_date(cell)
}

pub fn is_time(cell: &Cell) -> bool {
    let text = cell.text();
    text.contains(':') && text.starts_with(|c: char| c.is_ascii_digit())
}

/// `D` is a statement's debit.
pub fn is_side(cell: &Cell) -> bool {
    let key = cell.key();
    key == "d" || LONG.contains(&key.as_str()) || SHORT.contains(&key.as_str())
}

pub fn is_currency(text: &str) -> bool {
    CURRENCIES.contains(&text.to_uppercase().as_str())
}

/// Whether a text is spelt as only a ticker is: B3's, Yahoo's or Bloomberg's.
pub fn is_ticker(text: &str) -> bool {
    let text = text.to_uppercase();
    let ticker = plain_ticker(&text);
    let is_yahoos = text.starts_with('^') || [".SA", "=X", "=F"].iter().any(|end| text.ends_with(end));
    is_yahoos && !text.contains(' ')
        || bloomberg_ticker(&text).is_some()
        || code::is_listed_share(&ticker)
        || code::is_dated_future(&ticker)
        || code::looks_like_option(&ticker)
}

/// In capitals, without Yahoo's `.SA` or the `F` of the odd-lot market.
pub fn plain_ticker(text: &str) -> String {
    let text = text.to_uppercase();
    let ticker = text.trim_end_matches(".SA");
    ticker.strip_suffix('F').filter(|share| code::is_listed_share(share)).unwrap_or(ticker).into()
}

/// `PETR4` for `PETR4 BZ Equity`. Another country's share keeps its exchange, as in `VALE US`.
pub fn bloomberg_ticker(text: &str) -> Option<&str> {
    let (ticker, sector) = text.rsplit_once(' ')?;
    let is_code = ticker.split(' ').count() <= 2 && !ticker.contains(char::is_lowercase);
    let is_bloombergs = is_code && BLOOMBERG_SECTORS.iter().any(|known| sector.eq_ignore_ascii_case(known));
    is_bloombergs.then(|| ticker.trim_end_matches(" BZ").trim_end_matches(" BS"))
}
