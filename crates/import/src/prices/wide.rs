//! Tables with a column for each symbol.

use cerne_engine::error::Result;
use cerne_engine::market::Symbol;
use cerne_engine::message;

use crate::errors::{ambiguous, invalid};
use crate::options::Options;
use crate::table::titles::BARS;
use crate::table::{Body, Cell, Header, Row, looks_like_date, looks_like_date_or_serial, looks_like_number};

/// The columns to read, each with its symbol.
pub fn columns(body: &Body, date_column: usize, options: &Options) -> Result<Vec<(usize, Symbol)>> {
    let header = &body.header;
    if header.keys.iter().filter(|key| BARS.contains(&key.as_str())).count() > 1 {
        return Err(ambiguous(message!(
            bars_without_close,
            "there are columns such as open and high, but none of closes; pass the one to read as `column`",
            "há colunas como abertura e máxima, mas nenhuma de fechamento; informe em `column` a que deve ser lida",
        )));
    }
    let mut columns = numeric_columns(body, date_column);
    columns.retain(|&column| {
        let key = header.keys.get(column).map_or("", String::as_str);
        let is_volume = key.starts_with("volume") || key == "vol" || key.starts_with("qnegs");
        // pandas writes its row numbers first, under no title.
        let is_row_number = column < date_column && (key.is_empty() || key.starts_with("unnamed"));
        !is_volume && !is_row_number
    });

    let Some(symbol) = &options.symbol else {
        return columns.into_iter().map(|column| Ok((column, symbol_of(header, column)?))).collect();
    };
    // `symbol` renames the only column, or picks one of several.
    let picked = match columns[..] {
        [only] => Some(only),
        _ => columns.iter().copied().find(|&column| symbol_of(header, column).is_ok_and(|own| own == *symbol)),
    };
    match picked {
        Some(column) => Ok(vec![(column, symbol.clone())]),
        None => Err(ambiguous(message!(
            one_symbol_for_several_columns,
            "there are {count} columns of values and one `symbol`; pass `column` too, or neither",
            "há {count} colunas de valores e um só `symbol`; informe também `column`, ou nenhum dos dois",
            count = columns.len(),
        ))),
    }
}

/// The columns in which some dated row has a number, even a damaged one.
pub fn numeric_columns(body: &Body, date_column: usize) -> Vec<usize> {
    let dated: Vec<&Row> = body.rows.iter().filter(|row| looks_like_date_or_serial(row.get(date_column))).collect();
    // A cell past the titles of a text file is a stray delimiter, which is refused when the rows are read.
    let width = match body.table.delimiter {
        Some(_) => body.header.keys.len(),
        None => dated.iter().map(|row| row.width).max().unwrap_or(0),
    };
    // Only the cells that a row keeps are looked at, so the empty ones at its end take no time.
    let mut is_numeric = vec![false; width];
    for row in dated {
        for (is_numeric, cell) in is_numeric.iter_mut().zip(&row.cells) {
            *is_numeric = *is_numeric || !cell.is_empty() && may_be_number(cell);
        }
    }
    (0..width).filter(|&column| column != date_column && is_numeric[column]).collect()
}

fn may_be_number(cell: &Cell) -> bool {
    if looks_like_number(cell) {
        return true;
    }
    let text = cell.text();
    text.starts_with(|c: char| c.is_ascii_digit()) && !text.contains(':') && !looks_like_date(cell)
}

/// A column's title, or the last line of it, where Economatica puts the symbol.
pub fn symbol_of(header: &Header, column: usize) -> Result<Symbol> {
    let title = header.titles.get(column).and_then(|title| title.rsplit(['\n', '|']).next()).unwrap_or_default();
    title.parse().map_err(|_| {
        invalid(message!(
            column_without_symbol,
            "column {number} has values but no title that can be a symbol; give it one",
            "a coluna {number} tem valores, mas nenhum título que sirva de código; dê-lhe um",
            number = column + 1,
        ))
    })
}
