//! Finding a table's columns of dates, and with it the header and the rows of data.

use cerne_engine::error::Result;
use cerne_engine::message;
use foldhash::HashMap;

use super::layout::Values;
use crate::errors::{ambiguous, invalid, on_line};
use crate::options::Options;
use crate::table::survey::{Looks, Survey};
use crate::table::titles::DATE;
use crate::table::{Body, Cell, Header, Row, Table, looks_like_date, looks_like_date_or_serial, looks_like_number};

/// In rows with numbers, such as means and totals.
const LONGEST_FOOTER: usize = 20;

/// The table's body and a column of dates: as the caller says, else by its title, else by what the cells look like.
pub fn find<'t>(table: &'t Table, options: &Options) -> Option<(Body<'t>, usize)> {
    let named = options.date_column.as_deref().and_then(|name| {
        if let Some(body) =
            table.under(|header| !header.titled(name).is_empty()).filter(|_| name.parse::<usize>().is_err())
        {
            let column = body.header.titled(name)[0];
            return Some((body, column));
        }
        under_cells(table, name.parse::<usize>().ok()?.checked_sub(1)?)
    });
    named.or_else(|| by_title(table)).or_else(|| under_cells(table, column_with_most_dates(opening(table))?))
}

/// Which column dates each column of values.
pub struct DateColumns {
    /// In order. There are several where series stand side by side, each with its own dates.
    pub all: Vec<usize>,
    /// Whether each comes before its values.
    leads: bool,
}

impl DateColumns {
    /// `found` is the column that [`find`] gave.
    pub fn settle(header: &Header, survey: &Survey, found: usize, options: &Options) -> Result<Self> {
        let named = survey.named(header, options.date_column.as_ref())?;
        let one = Self { all: vec![named.unwrap_or(found)], leads: true };
        if named.is_none() && is_maturity(header, found) && survey.columns_of(Looks::Dates).len() < 2 {
            return Err(invalid(message!(
                only_dates_are_maturities,
                "the only dates are the maturities in column {column}; add a column that says when each value was observed",
                "as únicas datas são os vencimentos da coluna {column}; acrescente uma coluna que diga quando cada valor foi observado",
                column = header.list(&[found]),
            )));
        }
        if named.is_some() && options.column.is_some() {
            return Ok(one);
        }
        Ok(Self::side_by_side(header, survey).unwrap_or(one))
    }

    /// Columns of dates under one title, with values between each and the next.
    fn side_by_side(header: &Header, survey: &Survey) -> Option<Self> {
        let all = survey.columns_of(Looks::Dates);
        let title = |column: usize| {
            let key = header.key(column);
            let key = key.strip_suffix(header.key(column + 1)).unwrap_or(key);
            key.trim_end_matches(|c: char| c.is_ascii_digit())
        };
        let values: Vec<usize> = survey.columns().filter(|&column| survey.has_number(column)).collect();
        let is_block = |&[left, right]: &[usize; 2]| {
            let next_value = values.get(values.partition_point(|&column| column < left));
            title(left) == title(right) && next_value.is_some_and(|&column| column < right)
        };
        if all.len() < 2 || !all.array_windows().all(is_block) {
            return None;
        }
        let leads = values.last() > all.last();
        (leads || values.first() < all.first()).then_some(Self { all, leads })
    }

    /// The place in `all` of the dates of a column of values.
    pub fn place_for(&self, column: usize) -> usize {
        let before = self.all.partition_point(|&dates| dates < column);
        if self.leads { before.saturating_sub(1) } else { before.min(self.all.len() - 1) }
    }

    /// Refuses another column of dates that may be the right one. One is harmless if it has the same days, or if it
    /// stays the same for each series, as a maturity does.
    pub fn check_others(&self, header: &Header, survey: &Survey, values: &Values, options: &Options) -> Result<()> {
        let own = self.all[0];
        let symbols = if let Values::Long { symbol, .. } = values { Some(*symbol) } else { None };
        // Each term of a curve has its own maturity.
        let changes =
            |column| !matches!(values, Values::Curve { .. }) && changes_within_series(survey, column, symbols);
        let is_known = DATE.contains(&header.key(own)) || changes(own) && !is_maturity(header, own);
        let day = |row: &Row, column: usize| row.get(column).text().chars().take(10).collect::<String>();
        let mut rivals = survey.columns_of(Looks::Dates);
        rivals.retain(|other| self.all.binary_search(other).is_err());
        rivals.retain(|&other| survey.rows.iter().any(|row| day(row, other) != day(row, own)));
        rivals.retain(|&other| !is_known || DATE.contains(&header.key(other)) || changes(other));
        if rivals.is_empty() || options.date_column.is_some() {
            return Ok(());
        }
        rivals.push(own);
        rivals.sort_unstable();
        Err(ambiguous(message!(
            unclear_date_column,
            "the columns {columns} all hold dates; pass as `date_column` the one that says when each value was observed",
            "as colunas {columns} contêm datas; informe em `date_column` a que diz quando cada valor foi observado",
            columns = header.list(&rivals),
        )))
    }
}

fn is_maturity(header: &Header, column: usize) -> bool {
    ["venc", "vcto", "matur", "mtrty", "expir"].iter().any(|part| header.key(column).contains(part))
}

/// A few rows under the last date are a footer. Many are a table of something else.
pub fn check_covers_rows(body: &Body, dated: &[&Row]) -> Result<()> {
    let last_line = dated.last().map_or(0, |row| row.line);
    let mut below = body
        .rows
        .iter()
        .filter(|row| row.line > last_line && row.filled() > 1 && row.cells.iter().any(looks_like_number));
    let Some(first) = below.next().filter(|_| below.count() >= LONGEST_FOOTER) else { return Ok(()) };
    Err(on_line(first.line)(invalid(message!(
        rows_without_dates,
        "from here on the rows have numbers but no date, so this is not one table of dated values; send such a table alone",
        "daqui em diante as linhas têm números mas não data, portanto esta não é uma só tabela de valores datados; envie só uma tabela assim",
    ))))
}

fn changes_within_series(survey: &Survey, column: usize, symbols: Option<usize>) -> bool {
    let Some(symbols) = symbols else { return survey.varies(column) };
    let mut first = HashMap::default();
    survey.rows.iter().any(|row| *first.entry(row.get(symbols).text()).or_insert(row.get(column)) != row.get(column))
}

/// The rows that have a date in the column, or in another under a date's title.
pub fn dated_rows<'t>(body: &Body<'t>, column: usize) -> Vec<&'t Row> {
    let twins: Vec<usize> = (0..body.header.keys.len())
        .filter(|&other| other != column && DATE.contains(&body.header.key(other)))
        .collect();
    let is_dated = |row: &&Row| {
        let mut columns = twins.iter().take_while(|&&twin| twin < row.cells.len());
        looks_like_date_or_serial(row.get(column)) || columns.any(|&twin| looks_like_date(row.get(twin)))
    };
    body.rows.iter().filter(is_dated).collect()
}

fn by_title(table: &Table) -> Option<(Body<'_>, usize)> {
    let body = table.under(|header| {
        header.has(DATE)
            && header.keys.len() > 1
            && !header.titles.iter().any(|title| looks_like_date(&Cell::Text(title.clone())))
    })?;
    for key in DATE {
        if let Some(column) = body.header.find(&[key])
            && body.rows.iter().take(50).any(|row| looks_like_date_or_serial(row.get(column)))
        {
            return Some((body, column));
        }
    }
    None
}

fn opening(table: &Table) -> &[Row] {
    &table.rows[..table.rows.len().min(60)]
}

/// The body that starts where a column's dates do.
fn under_cells(table: &Table, column: usize) -> Option<(Body<'_>, usize)> {
    let opening = opening(table);
    let mut start = opening.iter().position(|row| is_dated(row, column) && has_values(row, column))?;
    // A row with a damaged date is still data, and must not pass for the header.
    for above in opening[..start].iter().rev() {
        let is_data = above.filled() > 1 && (has_values(above, column) || looks_like_date_or_serial(above.get(column)));
        if !is_data {
            break;
        }
        start -= 1;
    }

    Some((table.starting_at(start, |above| above.cells_except(column).any(|cell| !cell.is_empty())), column))
}

/// The leftmost wins a tie. Only in the first column can a bare number be a date.
fn column_with_most_dates(rows: &[Row]) -> Option<usize> {
    let mut best = None;
    let mut most = 0;
    for column in 0..rows.iter().map(|row| row.cells.len()).max()?.min(1000) {
        let dated =
            rows.iter().filter(|row| is_dated(row, column) && (column == 0 || looks_like_date(row.get(column))));
        let count = dated.count();
        if count > most {
            best = Some(column);
            most = count;
        }
    }
    best
}

/// Whether a row has a date in the column, and a value or a gap beside it.
fn is_dated(row: &Row, date_column: usize) -> bool {
    looks_like_date_or_serial(row.get(date_column))
        && row.cells_except(date_column).any(|cell| looks_like_number(cell) || cell.is_gap())
}

fn has_values(row: &Row, date_column: usize) -> bool {
    row.cells_except(date_column).any(looks_like_number)
}

/// A row with a date, or one whose date is damaged: that must be refused, not taken for a footer.
pub fn may_be_data(row: &Row, date_column: usize) -> bool {
    let cell = row.get(date_column);
    if looks_like_date_or_serial(cell) {
        return true;
    }
    let text = cell.text();
    let digits = text.chars().filter(char::is_ascii_digit).count();
    let letters = text.chars().filter(|c| c.is_alphabetic()).count();
    // Beside a value, there is room for the name of a month.
    let most_letters = if has_values(row, date_column) { 9 } else { 1 };
    text.starts_with(|c: char| c.is_ascii_digit()) && digits >= 4 && letters <= most_letters
}
