//! Tables with a column for each symbol.

use cerne_engine::error::Result;
use cerne_engine::market::Symbol;
use cerne_engine::message;
use cerne_engine::securities::code;
use foldhash::HashMap;

use super::headings::Series;
use super::layout::Unknown;
use super::{titles, vendors};
use crate::errors::{ambiguous, invalid};
use crate::options::Options;
use crate::table::Header;
use crate::table::titles::BARS;

/// The series in some columns of numbers, each named by its title.
pub fn series(table: &Unknown, mut columns: Vec<usize>, options: &Options) -> Result<Vec<Series>> {
    let header = &table.body.header;
    if options.column.is_none() {
        if header.keys.iter().filter(|key| BARS.contains(&key.as_str())).count() > 1 {
            return Err(ambiguous(message!(
                bars_without_close,
                "there are columns such as open and high, but none of closes; pass the one to read as `column`",
                "há colunas como abertura e máxima, mas nenhuma de fechamento; informe em `column` a que deve ser lida",
            )));
        }
        columns.retain(|&column| {
            let key = header.key(column);
            // pandas writes its row numbers first, under no title.
            let is_row_number =
                column < table.dates && (key.is_empty() || key == "index" || key.starts_with("unnamed"));
            !titles::is_activity(key) && !titles::is_counter(key) && !is_row_number
        });
    }
    if let (&[values], Some(given)) = (&columns[..], &options.symbol) {
        if options.column.is_none() && titles::is_other_figure(header.key(values)) && !given.contains(':') {
            return Err(titles::is_no_price(header, values));
        }
        let symbol = symbol_of(header, values).map_or(Ok(given.clone()), |own| renamed(&own, given, options))?;
        table.check_no_other_ticker(Some(&symbol))?;
        return Ok(vec![Series { symbol, values, activity: table.activity() }]);
    }

    let mut all: Vec<Series> = Vec::new();
    let mut columns_by_symbol = HashMap::default();
    for &values in &columns {
        let symbol = symbol_of(header, values)?;
        match *columns_by_symbol.entry(symbol.clone()).or_insert(values) {
            first if first == values => all.push(Series { symbol, values, activity: None }),
            first if table.survey.are_same(first, values) => {}
            first => return Err(titles::unclear_values(header, &[first, values])),
        }
    }
    if let [only] = &mut all[..] {
        only.activity = table.activity();
    }
    table.check_no_other_ticker(all.first().map(|series| &series.symbol))?;
    picked(all, false, options)
}

/// `symbol` renames a table's only series, or picks one of several.
pub fn picked(mut all: Vec<Series>, is_only_one: bool, options: &Options) -> Result<Vec<Series>> {
    let Some(given) = &options.symbol else { return Ok(all) };
    let count = all.len();
    match &mut all[..] {
        [only] if is_only_one || options.column.is_some() => only.symbol = renamed(&only.symbol, given, options)?,
        _ => all.retain(|series| series.symbol == *given),
    }
    if all.is_empty() {
        return Err(ambiguous(message!(
            one_symbol_for_several_columns,
            "there are {count} columns of values, and none is {symbol}'s; pass `column` too, or leave `symbol` out",
            "há {count} colunas de valores, e nenhuma é de {symbol}; informe também `column`, ou omita `symbol`",
            count,
            symbol = given,
        )));
    }
    Ok(all)
}

/// One share's prices are stored under another's ticker only if the caller has named the column too.
pub fn renamed(own: &Symbol, given: &Symbol, options: &Options) -> Result<Symbol> {
    if own != given && code::is_listed_share(own) && code::is_listed_share(given) && options.column.is_none() {
        return Err(ambiguous(message!(
            file_is_of_other_share,
            "the file is of {own}, and `symbol` says {given}; leave `symbol` out, or if the ticker has changed, pass `column` too",
            "o arquivo é de {own}, e `symbol` diz {given}; omita `symbol` ou, se o código mudou, informe também `column`",
            own,
            given,
        )));
    }
    Ok(given.clone())
}

/// A column's title, or the last line of it, where Economatica puts the symbol.
fn symbol_of(header: &Header, column: usize) -> Result<Symbol> {
    let title = header.titles.get(column).and_then(|title| title.rsplit(['\n', '|']).next()).unwrap_or_default();
    // A unit in brackets is no part of the name.
    let title = title
        .split_once('(')
        .filter(|(name, unit)| unit.starts_with('%') && !name.trim().is_empty() && !unit.contains(" - "))
        .map_or(title, |(name, _)| name);
    vendors::series_in_title(title).unwrap_or(title).parse().map_err(|_| {
        invalid(message!(
            column_without_symbol,
            "column {number} has values but no title that can be a symbol; give it one",
            "a coluna {number} tem valores, mas nenhum título que sirva de código; dê-lhe um",
            number = column + 1,
        ))
    })
}
