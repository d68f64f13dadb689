//! A table's titles, and finding a column by them.

use cerne_engine::error::{Error, Result, excerpt, some_of};
use cerne_engine::message;
use cerne_engine::message::Argument;
use compact_str::CompactString;

use super::{Cell, Row, key_of, on_one_line, words_of};
use crate::errors::ambiguous;

#[derive(Clone, Default)]
pub struct Header {
    pub titles: Vec<CompactString>,
    /// The titles in the form that [`key_of`] gives.
    pub keys: Vec<String>,
}

impl Header {
    pub fn new(row: &Row) -> Self {
        let cells = (0..row.width).map(|column| row.get(column));
        Self { titles: cells.clone().map(Cell::text).collect(), keys: cells.map(Cell::key).collect() }
    }

    /// The column with the first of these keys that there is.
    pub fn find(&self, keys: &[&str]) -> Option<usize> {
        keys.iter().find_map(|key| self.keys.iter().position(|own| own == key))
    }

    /// Whether there is a column with any of these keys.
    pub fn has(&self, keys: &[&str]) -> bool {
        self.find(keys).is_some()
    }

    /// Empty for a column with no title.
    pub fn key(&self, column: usize) -> &str {
        self.keys.get(column).map_or("", String::as_str)
    }

    pub fn title(&self, column: usize) -> &str {
        self.titles.get(column).map_or("", CompactString::as_str)
    }

    /// The columns with a title that a user gives: as it is written, else in any spelling, else without its brackets.
    pub fn titled(&self, name: &str) -> Vec<usize> {
        let words = words_of(name).concat();
        let key = key_of(name);
        let tests: [&dyn Fn(&usize) -> bool; 3] = [
            &|&column| self.titles[column].eq_ignore_ascii_case(name.trim()),
            &|&column| !words.is_empty() && words_of(&self.titles[column]).concat() == words,
            &|&column| !key.is_empty() && key == words && self.keys[column] == key,
        ];
        let mut matches = tests.into_iter().map(|test| (0..self.titles.len()).filter(test).collect::<Vec<_>>());
        matches.find(|columns| !columns.is_empty()).unwrap_or_default()
    }

    /// The column that a user names, by title or by number.
    pub fn named(&self, name: &str, width: usize) -> Result<usize> {
        match self.titled(name)[..] {
            [] => {}
            [only] => return Ok(only),
            ref several => {
                return Err(ambiguous(message!(
                    several_columns_with_title,
                    "several columns are titled {name}: {columns}; give the number of one",
                    "várias colunas têm o título {name}: {columns}; informe o número de uma",
                    name = excerpt(name),
                    columns = self.list(several),
                )));
            }
        }
        if let Ok(number) = name.trim().parse::<usize>()
            && (1..=width).contains(&number)
        {
            return Ok(number - 1);
        }
        Err(Error::invalid(message!(
            no_such_column,
            "there is no column {name}; give a number up to {width}, or one of: {titles}",
            "não há a coluna {name}; informe um número até {width}, ou uma destas: {titles}",
            name = excerpt(name),
            width,
            titles = some_of(self.titles.iter().map(CompactString::as_str)),
        )))
    }

    /// Columns for a refusal, each by its number and its title.
    pub fn list(&self, columns: &[usize]) -> Argument {
        some_of(columns.iter().map(|&column| match self.title(column) {
            "" => (column + 1).to_string(),
            title => format!("{} ({})", column + 1, on_one_line(title)),
        }))
    }

    /// A column's title on one line, or its number.
    pub fn name(&self, column: usize) -> String {
        match self.titles.get(column) {
            Some(title) if !title.is_empty() => on_one_line(title),
            _ => (column + 1).to_string(),
        }
    }
}
