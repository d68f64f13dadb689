//! The rows under a table's header, and the account of which rows and columns were read.

use cerne_engine::error::{Error, Result};
use cerne_engine::message;
use cerne_engine::message::Message;
use foldhash::HashSet;

use super::{Cell, Header, Row, Table};
use crate::contents::Collector;
use crate::errors::{invalid, on_line};
use crate::reading::{SkipReason, skip_reason};

const TITLE_ROW: SkipReason = skip_reason!(skipped_title_row, "title row", "linha de título");
const FOOTER_ROW: SkipReason = skip_reason!(skipped_footer_row, "footer row", "linha de rodapé");
const REPEATED_HEADER: SkipReason = skip_reason!(skipped_repeated_header, "repeated header", "cabeçalho repetido");

/// A table's header and what is above and below it.
pub struct Body<'t> {
    pub table: &'t Table,
    pub header: Header,
    pub titles: &'t [Row],
    pub rows: &'t [Row],
}

/// What a column is read as.
pub enum Role {
    /// A field or a symbol, which is the same in every language.
    Name(String),
    Phrase(Message),
}

impl Role {
    pub fn name(name: &str) -> Self {
        Self::Name(name.into())
    }
}

impl<'t> Body<'t> {
    /// The rows of data. Titles, repeated headers and the rows after the last that `is_data` are reported as skipped.
    pub fn data(&self, collector: &mut Collector, is_data: impl Fn(&Row) -> bool) -> Result<Vec<&'t Row>> {
        let end = self.rows.iter().rposition(is_data).map_or(0, |last| last + 1);
        for row in self.titles {
            collector.skip(TITLE_ROW, row.line);
        }
        for row in &self.rows[end..] {
            collector.skip(FOOTER_ROW, row.line);
        }
        let mut rows = Vec::with_capacity(end);
        for row in &self.rows[..end] {
            if self.repeats_header(row) {
                collector.skip(REPEATED_HEADER, row.line);
            } else {
                self.check_width(row)?;
                rows.push(row);
            }
        }
        if self.table.ends_abruptly && end == self.rows.len() {
            self.check_last_row(&rows)?;
        }
        Ok(rows)
    }

    fn repeats_header(&self, row: &Row) -> bool {
        let mut pairs = (0..).map(|column| row.get(column)).zip(&self.header.titles);
        row.width == self.header.titles.len()
            && pairs.all(|(cell, title)| matches!(cell, Cell::Text(text) if text.eq_ignore_ascii_case(title)))
    }

    /// In a text file, a cell past the last title means that a delimiter has split a value.
    fn check_width(&self, row: &Row) -> Result<()> {
        let width = self.header.keys.len();
        if self.table.delimiter.is_none() || width == 0 || row.cells.iter().skip(width).all(Cell::is_empty) {
            return Ok(());
        }
        Err(on_line(row.line)(invalid(message!(
            more_cells_than_titles,
            "there are {cells} cells under {width} titles; quote any value that holds the delimiter",
            "há {cells} células sob {width} títulos; ponha entre aspas todo valor que contenha o delimitador",
            cells = row.width,
            width,
        ))))
    }

    /// With no line break after it, a last row shorter than any before it has lost its end.
    fn check_last_row(&self, rows: &[&Row]) -> Result<()> {
        let Some((last, earlier)) = rows.split_last() else { return Ok(()) };
        let shortest = earlier.iter().map(|row| row.width).min().unwrap_or(self.header.keys.len());
        if last.width >= shortest {
            return Ok(());
        }
        Err(on_line(last.line)(invalid(message!(
            file_ends_in_row,
            "the file ends in the middle of this row; get it again",
            "o arquivo termina no meio desta linha; obtenha-o de novo",
        ))))
    }

    /// Places an error in a cell.
    pub fn at(&self, row: &Row, column: usize) -> impl Fn(Error) -> Error {
        move |error| {
            let number = column + 1;
            let title = self.header.name(column);
            let place = if title == number.to_string() {
                column_named(&title)
            } else {
                message!(file_column_titled, "column {number} ({title})", "coluna {number} ({title})", number, title)
            };
            on_line(row.line)(error.about(place))
        }
    }

    /// The columns that have these keys, each with the name of its role.
    pub fn roles(&self, keys_and_names: &[(&str, &str)]) -> Vec<(usize, Role)> {
        let mut roles = Vec::new();
        for (key, name) in keys_and_names {
            if let Some(column) = self.header.find(&[key]) {
                roles.push((column, Role::name(name)));
            }
        }
        roles
    }

    /// Reports what some columns were read as, and that the others were not read.
    pub fn report(&self, collector: &mut Collector, roles: Vec<(usize, Role)>) {
        collector.reading.titles = self.header.titles.iter().map(ToString::to_string).collect();
        let used: HashSet<usize> = roles.iter().map(|(column, _)| *column).collect();
        for (column, role) in roles {
            match role {
                Role::Name(name) => collector.reading.column(self.header.name(column), &name),
                Role::Phrase(phrase) => collector.reading.described_column(self.header.name(column), phrase),
            }
        }
        let width = self.header.keys.len().max(self.rows.first().map_or(0, |row| row.width));
        let mut has_values = vec![false; width];
        for row in self.rows {
            has_values.iter_mut().zip(&row.cells).for_each(|(has_value, cell)| *has_value |= !cell.is_empty());
        }
        for (column, has_value) in has_values.into_iter().enumerate() {
            if has_value && !used.contains(&column) {
                collector.reading.skip_part(column_named(&self.header.name(column)));
            }
        }
    }
}

fn column_named(name: &str) -> Message {
    message!(file_column, "column {name}", "coluna {name}", name)
}
