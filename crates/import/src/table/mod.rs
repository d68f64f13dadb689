//! The one way of decoding tables, which every reader shares: text in any usual encoding and delimiter, JSON
//! records, Parquet, and Excel's workbooks.

mod body;
mod dates;
mod header;
mod numbers;
mod old_workbook;
mod parquet;
mod parquet_pages;
pub mod survey;
mod text;
pub mod titles;
mod workbook;

use cerne_engine::error::Result;
use cerne_engine::market::Date;
use cerne_engine::message;
use compact_str::CompactString;

pub use self::body::{Body, Role};
pub use self::dates::{Dates, compact_date, date_of_digits, looks_like_date, looks_like_date_or_serial, month};
pub use self::header::Header;
pub use self::numbers::{Numbers, looks_like_number};
use crate::budget::Budget;
use crate::contents::Collector;
use crate::errors::invalid;

/// What people and programs write for "no value".
const BLANKS: [&str; 14] = ["", "-", "--", "—", "–", "null", "none", "na", "n/a", "#n/a", "#n/d", "n/d", "nd", "nan"];

/// What only a table of prices may write for a gap: FRED's point, and the abbreviations of other sources.
const GAPS: [&str; 6] = [".", "n.d.", "n.a.", "<na>", "s/n", "s/d"];

/// How far down a header is looked for.
const OPENING_ROWS: usize = 40;

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// Without spaces at either end.
    Text(CompactString),
    Number(f64),
    /// A number that Excel shows as a percentage: 0.145 for 14.50%.
    Percent(f64),
    Date(Date),
    /// Covered by a number that is merged over several cells, which may be meant for each or for all together.
    Merged,
}

static EMPTY: Cell = Cell::Text(CompactString::const_new(""));

impl Cell {
    fn of(text: &str) -> Self {
        let text = text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}'));
        // Excel's two ways of forcing text, and quotes that a space after the delimiter has left in place.
        let quoted = text.strip_prefix('=').unwrap_or(text);
        let inner = quoted.strip_prefix('"').and_then(|text| text.strip_suffix('"'));
        Self::Text(inner.unwrap_or(text).trim_start_matches('\'').trim().into())
    }

    /// What it takes in memory.
    fn bytes(&self) -> usize {
        size_of::<Self>()
            + match self {
                Self::Text(text) if text.is_heap_allocated() => text.len() + 16,
                _ => 0,
            }
    }

    pub fn is_empty(&self) -> bool {
        *self == EMPTY
    }

    /// Whether it is empty, or holds a mark for no value.
    pub fn is_blank(&self) -> bool {
        let Self::Text(text) = self else { return false };
        text.len() < 5 && BLANKS.iter().any(|blank| text.eq_ignore_ascii_case(blank))
    }

    /// Whether it stands for a missing price. Excel's and Bloomberg's errors do, such as `#REF!` and `#N/A N/A`.
    pub fn is_gap(&self) -> bool {
        let Self::Text(text) = self else { return false };
        if text.starts_with(|c: char| c.is_ascii_digit()) {
            return false;
        }
        let is_error = text.starts_with('#') && (text.starts_with("#N/") || text.ends_with(['!', '?']));
        is_error || self.is_blank() || GAPS.iter().any(|gap| text.eq_ignore_ascii_case(gap))
    }

    pub fn text(&self) -> CompactString {
        match self {
            Self::Text(text) => text.clone(),
            Self::Number(number) | Self::Percent(number) => compact_str::format_compact!("{number}"),
            Self::Merged => CompactString::default(),
            Self::Date(date) => compact_str::format_compact!("{date}"),
        }
    }

    pub fn key(&self) -> String {
        key_of(&self.text())
    }
}

/// For matching titles and words: lower-case letters and digits, with no accents and no unit in brackets.
pub fn key_of(text: &str) -> String {
    let name = match text.split_once(['(', '[']) {
        Some((name, _unit)) if !name.trim().is_empty() => name,
        _ => text,
    };
    let mut key = deunicode::deunicode(&name.replace("R$", ""));
    key.retain(|c| c.is_ascii_alphanumeric());
    key.make_ascii_lowercase();
    key
}

/// A title's words, in lower case and with no accents. Those in brackets count too.
pub fn words_of(text: &str) -> Vec<String> {
    let text = deunicode::deunicode(text).to_ascii_lowercase();
    text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).map(Into::into).collect()
}

pub struct Row {
    /// In the file, or in the sheet.
    pub line: usize,
    /// Up to the last that has anything in it.
    pub cells: Vec<Cell>,
    /// With the empty cells at its end, which are not kept.
    pub width: usize,
}

/// The rows of a table as they are decoded. Empty rows, and empty cells at a row's end, cost nothing.
struct Rows {
    rows: Vec<Row>,
    budget: Budget,
}

impl Rows {
    fn push(&mut self, line: usize, mut cells: Vec<Cell>, width: usize) -> Result<()> {
        cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        if cells.is_empty() {
            return self.budget.take(0);
        }
        cells.shrink_to_fit();
        self.budget.take(2 * size_of::<Row>() + cells.iter().map(Cell::bytes).sum::<usize>())?;
        self.rows.push(Row { line, cells, width });
        Ok(())
    }
}

impl Row {
    pub fn get(&self, column: usize) -> &Cell {
        self.cells.get(column).unwrap_or(&EMPTY)
    }

    /// How many cells have anything in them.
    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    pub fn cells_except(&self, column: usize) -> impl Iterator<Item = &Cell> {
        self.cells.iter().enumerate().filter(move |(own, _)| *own != column).map(|(_, cell)| cell)
    }
}

/// The rows that have anything in them.
pub struct Table {
    pub rows: Vec<Row>,
    /// `None` for a workbook, Parquet or JSON.
    pub delimiter: Option<u8>,
    /// Whether the text ends without a line break, as one that was cut short does.
    pub ends_abruptly: bool,
    /// Of a workbook's table.
    pub sheet: Option<SheetName>,
}

pub struct SheetName {
    pub name: String,
    pub is_hidden: bool,
}

impl Table {
    /// A file's one table, or those of a workbook's sheets.
    pub fn decode(bytes: Vec<u8>, budget: Budget, collector: &mut Collector) -> Result<Vec<Self>> {
        let mut tables = if workbook::is_workbook(&bytes) {
            workbook::read(bytes, budget, collector)?
        } else if parquet::is_parquet(&bytes) {
            vec![parquet::read(bytes, Rows { rows: Vec::new(), budget })?]
        } else {
            vec![text::read(bytes, Rows { rows: Vec::new(), budget }, collector)?]
        };
        tables.retain(|table| !table.rows.is_empty());
        if tables.is_empty() {
            return Err(invalid(message!(
                file_empty,
                "the file is empty; send one with a header and rows",
                "o arquivo está vazio; envie um com cabeçalho e linhas",
            )));
        }
        Ok(tables)
    }

    /// Rows that came in cells, with no delimiter.
    fn of_rows(rows: Vec<Row>) -> Self {
        Self { rows, delimiter: None, ends_abruptly: false, sheet: None }
    }

    /// The table whose data starts at a row. The row above is the header if `is_header` says so.
    pub fn starting_at(&self, start: usize, is_header: impl Fn(&Row) -> bool) -> Body<'_> {
        let (above, rows) = self.rows.split_at(start);
        match above.split_last() {
            Some((last, titles)) if is_header(last) => Body { table: self, header: Header::new(last), titles, rows },
            _ => Body { table: self, header: Header::default(), titles: above, rows },
        }
    }

    /// The first of the opening rows that passes as the header, with the rows after it.
    pub fn under(&self, is_header: impl Fn(&Header) -> bool) -> Option<Body<'_>> {
        for (at, row) in self.rows.iter().take(OPENING_ROWS).enumerate() {
            let header = Header::new(row);
            if is_header(&header) {
                return Some(Body { table: self, header, titles: &self.rows[..at], rows: &self.rows[at + 1..] });
            }
        }
        None
    }

    /// For a publisher's layout, given as keys and their roles: the table under a header that has all the keys, and
    /// where each is.
    pub fn with_columns<const N: usize>(&self, roles: [(&str, &str); N]) -> Option<(Body<'_>, [usize; N])> {
        let body = self.under(|header| roles.iter().all(|(key, _)| header.has(&[key])))?;
        let columns = roles.map(|(key, _)| body.header.find(&[key]).unwrap_or_default());
        Some((body, columns))
    }
}

/// The text with one space between its words.
pub fn on_one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
