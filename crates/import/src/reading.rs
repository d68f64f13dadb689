//! The account of how a file was read: its format, its columns, and what was skipped.

use cerne_engine::message::Message;
use serde::Serialize;
use utoipa::ToSchema;

use crate::options::{DateOrder, Decimal, Unit};

/// How one file was read.
#[serde_with::skip_serializing_none]
#[derive(Default, Serialize, ToSchema)]
#[schema(as = FileReading)]
pub struct Reading {
    pub name: Option<String>,
    /// Such as `cotahist` or `wide table`.
    pub format: &'static str,
    pub encoding: Option<&'static str>,
    pub delimiter: Option<char>,
    pub sheet: Option<String>,
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
    pub unit: Option<Unit>,
    /// What each column that was read was taken for.
    pub columns: Vec<ColumnUse>,
    /// The values, curves, surfaces or positions taken from it.
    pub values: usize,
    /// The entries for the security master taken from it.
    pub securities: usize,
    pub skipped: Vec<Skipped>,
    /// All the titles of a table, read or not.
    #[serde(skip)]
    pub titles: Vec<String>,
    /// Each reason's id and its place in `skipped`, which can also list thousands of columns.
    #[serde(skip)]
    reasons: Vec<(&'static str, usize)>,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
pub struct ColumnUse {
    /// Its title, or its number where it has none.
    pub column: String,
    /// A role such as `date`, or the symbol that it was stored as.
    pub read_as: String,
    /// Present where `read_as` is a phrase.
    pub read_as_message: Option<Message>,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
pub struct Skipped {
    pub what: String,
    #[schema(required = false)]
    pub what_message: Message,
    pub count: usize,
    pub first_line: Option<usize>,
}

/// Why lines are skipped. A year of COTAHIST skips millions, so the message is made only for the first.
#[derive(Clone, Copy)]
pub(crate) struct SkipReason {
    pub id: &'static str,
    pub message: fn() -> Message,
}

/// Makes a [`SkipReason`] from a message's id, its English and its Portuguese.
macro_rules! skip_reason {
    ($id:ident, $english:literal, $portuguese:literal $(,)?) => {
        $crate::reading::SkipReason {
            id: stringify!($id),
            message: || cerne_engine::message!($id, $english, $portuguese),
        }
    };
}
pub(crate) use skip_reason;

impl Reading {
    /// Notes that a column was read as a field or a symbol, which is the same in every language.
    pub(crate) fn column(&mut self, column: impl Into<String>, read_as: &str) {
        self.columns.push(ColumnUse { column: column.into(), read_as: read_as.into(), read_as_message: None });
    }

    /// Notes a column whose use takes a phrase to tell.
    pub(crate) fn described_column(&mut self, column: impl Into<String>, phrase: Message) {
        let read_as = phrase.to_string();
        self.columns.push(ColumnUse { column: column.into(), read_as, read_as_message: Some(phrase) });
    }

    pub(crate) fn skip(&mut self, reason: SkipReason, line: usize) {
        match self.reasons.iter().find(|(id, _)| *id == reason.id) {
            Some(&(_, place)) => self.skipped[place].count += 1,
            None => {
                self.reasons.push((reason.id, self.skipped.len()));
                self.skipped.push(Skipped::new((reason.message)(), Some(line)));
            }
        }
    }

    pub(crate) fn skip_sheet(&mut self, name: &str) {
        self.skip_part(cerne_engine::message!(skipped_sheet, "sheet {name}", "aba {name}", name));
    }

    /// Notes a whole column or sheet that was not read.
    pub(crate) fn skip_part(&mut self, part: Message) {
        // The search for a repeated title is cut off, or a very wide table would take quadratic time.
        match self.skipped.iter_mut().take(100).find(|skipped| skipped.what_message == part) {
            Some(skipped) => skipped.count += 1,
            None => self.skipped.push(Skipped::new(part, None)),
        }
    }
}

impl Skipped {
    fn new(what: Message, first_line: Option<usize>) -> Self {
        Self { what: what.to_string(), what_message: what, count: 1, first_line }
    }
}
