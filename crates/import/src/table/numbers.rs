//! Numbers as people write them. The decimal mark is decided for a whole column, never cell by cell.

use std::ops::Range;

use cerne_engine::error::{Result, excerpt};
use cerne_engine::message;
use compact_str::CompactString;

use super::{Body, Cell, Row};
use crate::contents::Collector;
use crate::errors::{ambiguous, invalid};
use crate::options::Decimal;

const CURRENCY_SIGNS: [&str; 9] = ["R$", "r$", "US$", "U$", "$", "€", "£", "BRL", "USD"];

/// A number's text with its currency, its sign and its percent sign taken off.
struct Bare<'a> {
    digits: &'a str,
    is_negative: bool,
    is_percent: bool,
}

impl<'a> Bare<'a> {
    fn of(text: &'a str) -> Self {
        if text.starts_with(|c: char| c.is_ascii_digit()) && text.ends_with(|c: char| c.is_ascii_digit()) {
            return Self { digits: text, is_negative: false, is_percent: false };
        }
        let text = without_currency(text);
        let in_parentheses = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
        let negated = in_parentheses.or(text.strip_prefix(['-', '−', '–'])).or(text.strip_suffix('-'));
        // The currency can be on either side of the sign.
        let text = without_currency(negated.or(text.strip_prefix('+')).unwrap_or(text));
        Self {
            digits: text.strip_suffix('%').unwrap_or(text).trim(),
            is_negative: negated.is_some(),
            is_percent: text.ends_with('%'),
        }
    }

    /// The value with its decimal point moved so many places left. That is done on the digits, so it adds no rounding.
    fn value(&self, decimal: Decimal, places: i32) -> Option<f64> {
        let (mark, separator) = match decimal {
            Decimal::Point => ('.', ','),
            Decimal::Comma => (',', '.'),
        };
        let (mantissa, exponent) = self.digits.split_once(['e', 'E']).unwrap_or((self.digits, "0"));
        let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
        let is_well_formed = (is_digits(whole) || is_in_thousands(whole, separator)) && is_digits(fraction);
        if !is_well_formed || whole.len() + fraction.len() == 0 {
            return None;
        }
        let whole: CompactString = whole.chars().filter(char::is_ascii_digit).collect();
        let exponent = i32::from(exponent.parse::<i16>().ok()?) - places;
        let value: f64 = format!("0{whole}.{fraction}e{exponent}").parse().ok()?;
        if !value.is_finite() {
            return None;
        }
        // Subtracting from zero makes no negative zero.
        Some(if self.is_negative { 0.0 - value } else { value })
    }
}

fn without_currency(text: &str) -> &str {
    let mut text = text.trim();
    for sign in CURRENCY_SIGNS {
        text = text.trim_start_matches(sign).trim_end_matches(sign);
    }
    text.trim()
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a whole number is written in groups of three, as `12,345,678` is.
fn is_in_thousands(whole: &str, separator: char) -> bool {
    let mut groups = whole.split([separator, ' ', '\u{a0}', '\u{202f}', '\'', '’']);
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && is_digits(first)
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

pub fn looks_like_number(cell: &Cell) -> bool {
    match cell {
        Cell::Text(text) => {
            let bare = Bare::of(text);
            bare.value(Decimal::Point, 0).is_some() || bare.value(Decimal::Comma, 0).is_some()
        }
        Cell::Number(_) | Cell::Percent(_) => true,
        Cell::Date(_) | Cell::Merged => false,
    }
}

/// What some cells say about the decimal mark.
#[derive(Default)]
struct Evidence<'a> {
    /// How many cells are numbers only with a decimal point.
    point: usize,
    /// How many are numbers only with a decimal comma.
    comma: usize,
    /// The first cell such as `1.234`, which can be read either way.
    either: Option<(&'a Row, &'a str)>,
    /// Whole numbers of three digits, beside which `1.234` may well be a thousand and more.
    hundreds: usize,
}

impl<'a> Evidence<'a> {
    fn of(rows: &[&'a Row], columns: Range<usize>) -> Self {
        let mut evidence = Self::default();
        for &row in rows {
            for cell in row.cells.iter().take(columns.end).skip(columns.start) {
                let Cell::Text(text) = cell else { continue };
                let bare = Bare::of(text);
                match (bare.value(Decimal::Point, 0), bare.value(Decimal::Comma, 0)) {
                    (Some(_), None) => evidence.point += 1,
                    (None, Some(_)) => evidence.comma += 1,
                    (Some(a), Some(b)) if a != b => evidence.either = evidence.either.or(Some((row, text))),
                    (Some(whole), _) if (100.0..1000.0).contains(&whole.abs()) => evidence.hundreds += 1,
                    _ => {}
                }
            }
        }
        evidence
    }

    fn majority(&self) -> Option<Decimal> {
        if self.comma > self.point {
            Some(Decimal::Comma)
        } else if self.point > 0 {
            Some(Decimal::Point)
        } else {
            None
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Holds {
    /// Prices or rates.
    Measures,
    /// Quantities or terms, where a thousand is likelier than three decimals.
    Counts,
}

/// Reads the numbers of one column.
#[derive(Clone, Copy)]
pub struct Numbers {
    pub column: usize,
    decimal: Decimal,
    /// Whether any cell has a percent sign.
    pub in_percent: bool,
}

impl Numbers {
    /// For a publisher's file whose mark is known, unless the column shows that it was saved again with the other.
    pub fn expecting(usual: Decimal, rows: &[&Row], column: usize, collector: &mut Collector) -> Self {
        let shown = Evidence::of(rows, column..column + 1).majority();
        let decimal = collector.options.decimal.or(shown).unwrap_or(usual);
        Self::reported(decimal, rows, column, collector)
    }

    /// For a column of prices or rates whose mark is not known.
    pub fn of_measures(body: &Body, rows: &[&Row], column: usize, collector: &mut Collector) -> Result<Self> {
        Self::decide(body, rows, column, Holds::Measures, collector)
    }

    /// For a column of quantities or terms whose mark is not known.
    pub fn of_counts(body: &Body, rows: &[&Row], column: usize, collector: &mut Collector) -> Result<Self> {
        Self::decide(body, rows, column, Holds::Counts, collector)
    }

    /// The column's own cells decide; failing them the rest of the table; failing that the delimiter.
    fn decide(body: &Body, rows: &[&Row], column: usize, holds: Holds, collector: &mut Collector) -> Result<Self> {
        let own = Evidence::of(rows, column..column + 1);
        if let Some(decimal) = collector.options.decimal.or(own.majority()) {
            return Ok(Self::reported(decimal, rows, column, collector));
        }
        let Some((row, text)) = own.either else {
            // Every cell reads the same with either mark.
            return Ok(Self { column, decimal: Decimal::Point, in_percent: has_percent(rows, column) });
        };

        let table = Evidence::of(&rows[..rows.len().min(2000)], 0..500);
        let is_mixed = table.point > 0 && table.comma > 0;
        if !is_mixed {
            if let Some(decimal) = table.majority() {
                return Ok(Self::reported(decimal, rows, column, collector));
            }
            if let Some(decimal) = mark_by_delimiter(body.table.delimiter, text, holds, own.hundreds) {
                let warning = message!(
                    assumed_decimal,
                    "going by the delimiter alone, {text} is {value}; pass `decimal` if it is not",
                    "a julgar só pelo delimitador, {text} é {value}; informe `decimal` se não for",
                    text = excerpt(text),
                    value = Bare::of(text).value(decimal, 0).unwrap_or_default(),
                );
                collector.warnings.add("assumed_decimal", warning);
                return Ok(Self::reported(decimal, rows, column, collector));
            }
        }
        Err(body.at(row, column)(ambiguous(message!(
            unclear_decimal_mark,
            "{text} may have a decimal mark or a separator of thousands; pass `decimal=point` or `decimal=comma`",
            "{text} pode ter separador decimal ou de milhar; informe `decimal=point` ou `decimal=comma`",
            text = excerpt(text),
        ))))
    }

    /// Takes a mark, which goes into the file's account if it is the first.
    fn reported(decimal: Decimal, rows: &[&Row], column: usize, collector: &mut Collector) -> Self {
        collector.reading.decimal.get_or_insert(decimal);
        Self { column, decimal, in_percent: has_percent(rows, column) }
    }

    /// A percent sign is part of the number: `5%` is 0.05. `None` for no value.
    pub fn get(&self, body: &Body, row: &Row) -> Result<Option<f64>> {
        self.read(body, row, false)
    }

    /// As a fraction, from a column in percent whose cells may or may not have the sign.
    pub fn percent(&self, body: &Body, row: &Row) -> Result<Option<f64>> {
        self.read(body, row, true)
    }

    /// As [`Self::get`], from a column that the table may lack.
    pub fn get_from(column: Option<Self>, body: &Body, row: &Row) -> Result<Option<f64>> {
        match column {
            Some(numbers) => numbers.get(body, row),
            None => Ok(None),
        }
    }

    pub fn required(&self, body: &Body, row: &Row) -> Result<f64> {
        self.get(body, row)?.ok_or_else(|| {
            let message = message!(cell_missing, "the value is missing; fill it in", "falta o valor; preencha-o");
            body.at(row, self.column)(invalid(message))
        })
    }

    fn read(&self, body: &Body, row: &Row, is_percent: bool) -> Result<Option<f64>> {
        let cell = row.get(self.column);
        if cell.is_blank() {
            return Ok(None);
        }
        let value = match cell {
            // Beside cells that Excel shows as percentages, a small one may have lost its format.
            Cell::Number(number) if is_percent && self.in_percent && *number != 0.0 && number.abs() < 1.0 => {
                return Err(body.at(row, self.column)(invalid(message!(
                    percent_format_missing,
                    "{number} is not formatted as a percentage, and others in its column are; format them all alike",
                    "{number} não está formatado como porcentagem, e outros da coluna estão; formate todos do mesmo modo",
                    number = *number,
                ))));
            }
            Cell::Merged => {
                return Err(body.at(row, self.column)(invalid(message!(
                    number_in_merged_cells,
                    "one number is merged over several cells; unmerge them, and give each its own value",
                    "um só número ocupa várias células mescladas; desfaça a mesclagem e dê a cada uma o seu valor",
                ))));
            }
            Cell::Number(number) if is_percent => format!("{number}e-2").parse().ok(),
            Cell::Number(number) | Cell::Percent(number) => Some(*number),
            Cell::Text(text) => {
                let bare = Bare::of(text);
                bare.value(self.decimal, if is_percent || bare.is_percent { 2 } else { 0 })
            }
            Cell::Date(_) => None,
        };
        if value.is_some_and(f64::is_finite) {
            return Ok(value);
        }
        Err(body.at(row, self.column)(invalid(message!(
            cell_not_a_number,
            "{text} is not a number in this column's form, {example}; correct it, or leave it empty",
            "{text} não é um número no formato desta coluna, {example}; corrija-o, ou deixe em branco",
            text = excerpt(&cell.text()),
            example = if self.decimal == Decimal::Point { "1,234.56" } else { "1.234,56" },
        ))))
    }
}

/// Commas delimit where the point is the decimal mark, and semicolons where the comma is. That is trusted only where
/// it gives the likelier reading of `text`: a thousand and more for a count, and three decimals for anything else.
fn mark_by_delimiter(delimiter: Option<u8>, text: &str, holds: Holds, hundreds: usize) -> Option<Decimal> {
    let decimal = match delimiter? {
        b',' => Decimal::Point,
        b';' => Decimal::Comma,
        _ => return None,
    };
    let has_decimals = text.contains(',') == (decimal == Decimal::Comma);
    let is_likely = match holds {
        Holds::Measures => has_decimals && hundreds == 0,
        Holds::Counts => !has_decimals,
    };
    if is_likely { Some(decimal) } else { None }
}

fn has_percent(rows: &[&Row], column: usize) -> bool {
    rows.iter().any(|row| match row.get(column) {
        Cell::Text(text) => text.contains('%'),
        cell => matches!(cell, Cell::Percent(_)),
    })
}
