//! Tables of typed values, which HTML and CSV each write in their own way.

use serde_json::Value;

use super::Locale;

pub(super) struct Table {
    pub header: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new(titles: impl IntoIterator<Item = &'static str>) -> Self {
        Self { header: titles.into_iter().map(String::from).collect(), rows: Vec::new() }
    }

    /// For a page, where room is short. A table with no rows keeps its titles.
    pub fn without_empty_columns(mut self) -> Self {
        for column in (0..self.header.len()).rev() {
            if !self.rows.is_empty() && self.rows.iter().all(|row| matches!(row[column], Cell::Empty)) {
                self.header.remove(column);
                self.rows.iter_mut().for_each(|row| drop(row.remove(column)));
            }
        }
        self
    }
}

/// One value of a table. Only `Text` can hold what users wrote.
pub(super) enum Cell {
    Empty,
    Text(String),
    Date(String),
    Number(f64),
    Money(f64),
    Ratio(f64),
}

impl Cell {
    pub fn text(value: &Value) -> Self {
        value.as_str().map_or(Self::Empty, |text| Self::Text(text.into()))
    }

    pub fn date(value: &Value) -> Self {
        value.as_str().map_or(Self::Empty, |date| Self::Date(date.into()))
    }

    pub fn money(value: &Value) -> Self {
        value.as_f64().map_or(Self::Empty, Self::Money)
    }

    pub fn ratio(value: &Value) -> Self {
        value.as_f64().map_or(Self::Empty, Self::Ratio)
    }

    pub fn number(value: &Value) -> Self {
        value.as_f64().map_or(Self::Empty, Self::Number)
    }
}

/// A column that shows one field of each record.
pub(super) struct Column {
    english: &'static str,
    portuguese: &'static str,
    /// Where the field is in a record (RFC 6901).
    pub pointer: &'static str,
    to_cell: fn(&Value) -> Cell,
}

impl Column {
    pub const fn new(
        english: &'static str,
        portuguese: &'static str,
        pointer: &'static str,
        to_cell: fn(&Value) -> Cell,
    ) -> Self {
        Self { english, portuguese, pointer, to_cell }
    }

    pub fn title(&self, locale: Locale) -> &'static str {
        locale.pick(self.english, self.portuguese)
    }

    pub fn cell(&self, record: &Value) -> Cell {
        record.pointer(self.pointer).map_or(Cell::Empty, self.to_cell)
    }
}
