//! Columns that are not read, but show that a table holds more series than it was taken to hold.

use cerne_engine::error::Result;
use cerne_engine::message;
use foldhash::{HashMap, HashSet};

use crate::errors::ambiguous;
use crate::table::survey::{Looks, Survey};
use crate::table::{Header, Row};

/// `used` are the columns of dates, symbols and values.
pub fn check(header: &Header, survey: &Survey, dates: usize, symbols: Option<usize>, used: &[usize]) -> Result<()> {
    let mut unused = vec![Looks::Empty; survey.width];
    survey.columns().for_each(|column| unused[column] = survey.looks(column));
    used.iter().filter(|&&column| column < survey.width).for_each(|&column| unused[column] = Looks::Empty);
    if let Some(column) = unused.iter().position(|&looks| looks == Looks::Sides) {
        return Err(ambiguous(message!(
            prices_with_sides,
            "column {column} holds purchases and sales, so these may be trades or positions, and not prices; for positions pass `portfolio`, `quantity_column` and `side_column`, and for prices, the column in `ignore_columns`",
            "a coluna {column} contém compras e vendas, portanto podem ser negócios ou posições, e não preços; para posições, informe `portfolio`, `quantity_column` e `side_column`, e para preços, a coluna em `ignore_columns`",
            column = header.list(&[column]),
        )));
    }

    // A series has one ticker and one currency throughout, and one of anything on each date.
    let symbol = |row: &Row| symbols.map(|column| row.get(column).text());
    let in_series = first_to_differ(survey, &unused, &[Looks::Tickers, Looks::Currencies], symbol);
    let on_date =
        || first_to_differ(survey, &unused, &[Looks::Text, Looks::Dates], |row| (symbol(row), row.get(dates).text()));
    let Some(column) = in_series.or_else(on_date) else { return Ok(()) };
    let column = header.list(&[column]);
    Err(ambiguous(if symbols.is_none() {
        message!(
            column_tells_series_apart,
            "column {column} seems to tell several series apart; pass it as `symbol_column`, or in `ignore_columns` if it does not",
            "a coluna {column} parece distinguir várias séries; informe-a em `symbol_column`, ou em `ignore_columns` se não for o caso",
            column,
        )
    } else {
        message!(
            column_splits_a_symbol,
            "rows of one symbol differ in column {column}, so they may be several series; keep the rows of one, or pass it in `ignore_columns` if they are not",
            "linhas de um mesmo código diferem na coluna {column}, e podem ser várias séries; mantenha as linhas de uma, ou informe-a em `ignore_columns` se não forem",
            column,
        )
    }))
}

/// A label of a curve's terms differs in each of a date's rows. One that groups them, or has several roots, names curves.
pub fn check_one_curve(header: &Header, survey: &Survey, dates: usize, used: &[usize]) -> Result<()> {
    let names_curves = |&column: &usize| match survey.looks(column) {
        Looks::Tickers => {
            survey
                .cells(column)
                .map(|cell| cell.text().chars().take(3).collect::<String>())
                .collect::<HashSet<_>>()
                .len()
                > 1
        }
        Looks::Text | Looks::Currencies if survey.varies(column) => {
            let mut seen = HashSet::default();
            !survey.rows.iter().all(|row| seen.insert((row.get(dates).text(), row.get(column).text())))
        }
        _ => false,
    };
    let Some(column) = survey.columns().filter(|column| !used.contains(column)).find(names_curves) else {
        return Ok(());
    };
    Err(ambiguous(message!(
        column_tells_curves_apart,
        "column {column} seems to tell several curves apart; send each alone with its `symbol`, or pass the column in `ignore_columns` if it does not",
        "a coluna {column} parece distinguir várias curvas; envie cada uma sozinha com o seu `symbol`, ou informe a coluna em `ignore_columns` se não for o caso",
        column = header.list(&[column]),
    )))
}

/// The first unused column of some looks in which two rows with the same key differ.
fn first_to_differ<Key: Eq + std::hash::Hash>(
    survey: &Survey,
    unused: &[Looks],
    of: &[Looks],
    key: impl Fn(&Row) -> Key,
) -> Option<usize> {
    let columns: Vec<usize> =
        (0..unused.len()).filter(|&column| of.contains(&unused[column]) && survey.varies(column)).collect();
    if columns.is_empty() {
        return None;
    }
    let mut first_rows: HashMap<Key, &Row> = HashMap::default();
    survey.rows.iter().find_map(|&row| {
        let first = *first_rows.entry(key(row)).or_insert(row);
        columns.iter().copied().find(|&column| first.get(column) != row.get(column))
    })
}
