//! An element that was read whole, and the numbers and dates in it.

use cerne_engine::error::{Error, Result, excerpt};
use cerne_engine::market::Date;
use cerne_engine::message;
use compact_str::CompactString;

use crate::errors::{invalid, on_line};
use crate::table::compact_date;

#[derive(Default)]
pub struct Element {
    /// Without its namespace.
    pub name: CompactString,
    pub line: usize,
    pub(super) text: CompactString,
    pub children: Vec<Element>,
}

impl Element {
    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The first element at a path, such as `header/cnpj`.
    pub fn find(&self, path: &str) -> Option<&Self> {
        path.split('/').try_fold(self, |element, name| element.children.iter().find(|child| child.name == name))
    }

    /// Empty where there is no such element.
    pub fn text(&self, path: &str) -> &str {
        self.find(path).map_or("", |element| element.text.trim())
    }

    /// `None` where it is absent or empty.
    pub fn number(&self, path: &str) -> Result<Option<f64>> {
        let text = self.text(path);
        match text.parse::<f64>() {
            _ if text.is_empty() => Ok(None),
            Ok(number) if number.abs() < 1e15 => Ok(Some(number)),
            _ => Err(self.bad_value(path, "1234.56")),
        }
    }

    pub fn required_number(&self, path: &str) -> Result<f64> {
        self.number(path)?.ok_or_else(|| self.lacks(path))
    }

    /// `None` where it is absent, empty or all zeros.
    pub fn date(&self, path: &str) -> Result<Option<Date>> {
        let text = self.text(path);
        let digits = text.split('T').next().unwrap_or_default().replace('-', "");
        match compact_date(digits.as_bytes()) {
            Some(date) => Ok(Some(date)),
            None if digits.bytes().all(|digit| digit == b'0') => Ok(None),
            None => Err(self.bad_value(path, "20240430")),
        }
    }

    pub fn required_date(&self, path: &str) -> Result<Date> {
        self.date(path)?.ok_or_else(|| self.lacks(path))
    }

    pub fn lacks(&self, path: &str) -> Error {
        on_line(self.line)(invalid(message!(
            xml_field_missing,
            "<{section}> has no <{path}>; ask for the file again",
            "<{section}> não tem <{path}>; peça o arquivo de novo",
            section = self.name.as_str(),
            path,
        )))
    }

    pub fn bad_value(&self, path: &str, example: &str) -> Error {
        on_line(self.find(path).unwrap_or(self).line)(invalid(message!(
            xml_field_unreadable,
            "<{path}> of <{section}> holds {text}; it should be like {example}",
            "<{path}> de <{section}> contém {text}; deveria ser como {example}",
            path,
            section = self.name.as_str(),
            text = excerpt(self.text(path)),
            example,
        )))
    }
}
