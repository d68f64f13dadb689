//! Excel's workbooks, old and new.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Data, DataType, Dimensions, Reader, SheetType, SheetVisible, Xls, Xlsx};
use cerne_engine::error::{Error, Result, excerpt, some_of};
use cerne_engine::market::Date;
use cerne_engine::message;

use super::{Cell, Row, SheetName, Table, old_workbook};
use crate::budget::Budget;
use crate::contents::Collector;
use crate::errors::invalid;

const OLD_FORMAT: &[u8] = b"\xD0\xCF\x11\xE0";

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(OLD_FORMAT) || bytes.starts_with(b"PK\x03\x04")
}

/// A sheet's cells, by row, as they are read.
struct Sheet<'a> {
    rows: BTreeMap<usize, Vec<Cell>>,
    budget: &'a mut Budget,
}

impl Sheet<'_> {
    fn set(&mut self, row: usize, column: usize, cell: Cell) -> Result<()> {
        if cell.is_empty() {
            return self.budget.take(0);
        }
        let cells = self.rows.entry(row).or_default();
        // The gaps count too, since a few far-flung cells could otherwise make a sheet enormous.
        let gaps = column.saturating_sub(cells.len());
        let of_row = if cells.is_empty() { 3 * size_of::<Row>() } else { 0 };
        self.budget.take(of_row + gaps.saturating_mul(size_of::<Cell>()) + cell.bytes())?;
        cells.resize(cells.len().max(column + 1), Cell::of(""));
        cells[column] = cell;
        Ok(())
    }

    /// A word or a date that is merged down a column holds for each of its rows. One that is merged across is a title.
    fn spread(&mut self, merged: &Dimensions) -> Result<()> {
        let (top, left) = (merged.start.0 as usize, merged.start.1 as usize);
        let Some(cell) = self.rows.get(&top).and_then(|cells| cells.get(left)).cloned() else { return Ok(()) };
        let (filling, right) = match cell {
            Cell::Number(_) | Cell::Percent(_) => (Cell::Merged, merged.end.1 as usize),
            _ => (cell, left),
        };
        let below = self.rows.range(top..).map(|(&row, _)| row).take_while(|&row| row <= merged.end.0 as usize);
        for row in below.collect::<Vec<_>>() {
            self.budget.take(size_of::<Cell>())?;
            for column in (left..=right).filter(|&column| (row, column) != (top, left)) {
                self.set(row, column, filling.clone())?;
            }
        }
        Ok(())
    }

    fn into_table(self, sheet: SheetName) -> Table {
        let rows = self.rows.into_iter().map(|(row, cells)| Row { line: row + 1, width: cells.len(), cells }).collect();
        Table { sheet: Some(sheet), ..Table::of_rows(rows) }
    }
}

pub(super) fn read(bytes: Vec<u8>, budget: Budget, collector: &mut Collector) -> Result<Vec<Table>> {
    // The library trusts the offsets in a file, and can panic on a damaged one.
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        if bytes.starts_with(OLD_FORMAT) {
            read_xls(bytes, budget, collector)
        } else {
            read_xlsx(bytes, budget, collector)
        }
    }));
    outcome.unwrap_or_else(|_| Err(unreadable_workbook("the library panicked")))
}

fn read_xls(bytes: Vec<u8>, mut budget: Budget, collector: &mut Collector) -> Result<Vec<Table>> {
    let stream = old_workbook::stream(&bytes).map_err(unreadable_workbook)?;
    budget.take(old_workbook::decoded_bytes(&stream))?;
    let mut book = Xls::new(Cursor::new(bytes)).map_err(unreadable_workbook)?;
    let formats = old_workbook::Formats::of(&stream);
    read_sheets(book.sheets_metadata().to_vec(), &mut budget, collector, |place, name, sheet| {
        let range = book.worksheet_range(name).map_err(unreadable_workbook)?;
        let percent_cells = formats.percent_cells(place);
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, data) in range.used_cells() {
            let at = (row + top as usize, column + left as usize);
            sheet.set(at.0, at.1, cell_of(data, percent_cells.contains(&at)))?;
        }
        book.merge_cells_by_sheet_name(name).map_err(unreadable_workbook)
    })
}

fn read_xlsx(bytes: Vec<u8>, mut budget: Budget, collector: &mut Collector) -> Result<Vec<Table>> {
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(unreadable_workbook)?;
    read_sheets(book.sheets_metadata().to_vec(), &mut budget, collector, |_, name, sheet| {
        let mut reader = book.worksheet_cells_reader(name).map_err(unreadable_workbook)?;
        while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(unreadable_workbook)? {
            let (row, column) = cell.get_position();
            let format = reader.styles().get(style).and_then(|style| style.number_format.as_ref());
            let is_percent = format.is_some_and(|format| is_percent_format(&format.format_code));
            sheet.set(row as usize, column as usize, cell_of(&cell.get_value().clone().into(), is_percent))?;
        }
        drop(reader);
        book.merge_cells_by_sheet_name(name).map_err(unreadable_workbook)
    })
}

/// A percent sign in quotes or after a backslash is only text, and does not scale the number.
pub(super) fn is_percent_format(code: &str) -> bool {
    code.contains('%') && code.split('"').step_by(2).any(|part| part.replace("\\%", "").replace("_%", "").contains('%'))
}

fn unreadable_workbook(cause: impl Display) -> Error {
    tracing::info!(%cause, "a workbook could not be decoded");
    invalid(message!(
        workbook_damaged,
        "the workbook is damaged or cut short, or has a password; save it again as XLSX or CSV",
        "a planilha está danificada ou truncada, ou tem senha; salve-a de novo como XLSX ou CSV",
    ))
}

/// The sheets that were asked for, or else all of them. `fill` gives a sheet its cells, and returns the merged ones.
fn read_sheets(
    all: Vec<calamine::Sheet>,
    budget: &mut Budget,
    collector: &mut Collector,
    mut fill: impl FnMut(usize, &str, &mut Sheet) -> Result<Vec<Dimensions>>,
) -> Result<Vec<Table>> {
    let wanted = wanted_sheets(&all, collector.options.sheet.as_deref())?;
    let mut tables = Vec::new();
    for (place, found) in all.into_iter().enumerate().filter(|(_, found)| found.typ == SheetType::WorkSheet) {
        if !wanted[place] {
            collector.reading.skip_sheet(&found.name);
            continue;
        }
        let mut sheet = Sheet { rows: BTreeMap::new(), budget };
        for merged in fill(place, &found.name, &mut sheet)? {
            sheet.spread(&merged)?;
        }
        tables
            .push(sheet.into_table(SheetName { name: found.name, is_hidden: found.visible != SheetVisible::Visible }));
    }
    Ok(tables)
}

/// Whether each sheet is wanted. `asked` is a name, several with commas between, or `*` for all that are not hidden.
fn wanted_sheets(all: &[calamine::Sheet], asked: Option<&str>) -> Result<Vec<bool>> {
    let Some(asked) = asked else { return Ok(vec![true; all.len()]) };
    if asked.trim() == "*" {
        return Ok(all.iter().map(|sheet| sheet.visible == SheetVisible::Visible).collect());
    }
    let place_of =
        |name: &str| all.iter().position(|sheet| sheet.name.trim().to_lowercase() == name.trim().to_lowercase());
    let mut wanted = vec![false; all.len()];
    for name in if place_of(asked).is_some() { vec![asked] } else { asked.split(',').collect() } {
        let place = place_of(name).ok_or_else(|| {
            Error::invalid(message!(
                no_such_sheet,
                "there is no sheet {wanted}; the sheets are {names}",
                "não há a aba {wanted}; as abas são {names}",
                wanted = excerpt(name),
                names = some_of(all.iter().map(|sheet| &sheet.name)),
            ))
        })?;
        wanted[place] = true;
    }
    Ok(wanted)
}

fn cell_of(data: &Data, is_percent: bool) -> Cell {
    let number = if is_percent { Cell::Percent } else { Cell::Number };
    match data {
        Data::Int(whole) => number(*whole as f64),
        Data::Float(float) => number(*float),
        // A date at either end of the range was clamped, so it is a number that has a date's format.
        Data::DateTime(time) => match data.as_date().map(Date::from) {
            Some(date) if date > Date::MIN && date < Date::MAX => Cell::Date(date),
            _ => Cell::Number(time.as_f64()),
        },
        Data::String(text) => Cell::of(text),
        other => Cell::of(&other.to_string()),
    }
}
