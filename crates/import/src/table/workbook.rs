//! Excel's workbooks, old and new.

use crate::budget::Budget;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::Cursor;
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Data, DataType, Reader, SheetType, Xls, Xlsx};
use cerne_engine::error::{Error, Result, excerpt, some_of};
use cerne_engine::market::Date;
use cerne_engine::message;

use super::{Cell, Row, Table, old_workbook};
use crate::contents::Collector;
use crate::errors::invalid;

const OLD_FORMAT: &[u8] = b"\xD0\xCF\x11\xE0";

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(OLD_FORMAT) || bytes.starts_with(b"PK\x03\x04")
}

/// A sheet's cells, by row, as they are read.
struct Sheet {
    rows: BTreeMap<usize, Vec<Cell>>,
    budget: Budget,
}

impl Sheet {
    fn set(&mut self, row: usize, column: usize, data: &Data) -> Result<()> {
        let cell = cell_of(data);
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

    fn into_table(self) -> Table {
        let rows = self.rows.into_iter().map(|(row, cells)| Row { line: row + 1, width: cells.len(), cells }).collect();
        Table { rows, delimiter: None, ends_abruptly: false }
    }
}

pub(super) fn read(bytes: Vec<u8>, budget: Budget, collector: &mut Collector) -> Result<Table> {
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

fn read_xls(bytes: Vec<u8>, mut budget: Budget, collector: &mut Collector) -> Result<Table> {
    budget.take(old_workbook::decoded_bytes(&bytes).map_err(unreadable_workbook)?)?;
    let mut book = Xls::new(Cursor::new(bytes)).map_err(unreadable_workbook)?;
    choose_sheet(book.sheet_names(), &budget, collector, |name, sheet| {
        let range = book.worksheet_range(name).map_err(unreadable_workbook)?;
        let (top, left) = range.start().unwrap_or_default();
        range
            .used_cells()
            .try_for_each(|(row, column, data)| sheet.set(row + top as usize, column + left as usize, data))
    })
}

fn read_xlsx(bytes: Vec<u8>, budget: Budget, collector: &mut Collector) -> Result<Table> {
    let mut book = Xlsx::new(Cursor::new(bytes)).map_err(unreadable_workbook)?;
    let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names = sheets.map(|sheet| sheet.name.clone()).collect();
    choose_sheet(names, &budget, collector, |name, sheet| {
        let mut reader = book.worksheet_cells_reader(name).map_err(unreadable_workbook)?;
        while let Some(cell) = reader.next_cell().map_err(unreadable_workbook)? {
            let (row, column) = cell.get_position();
            sheet.set(row as usize, column as usize, &cell.get_value().clone().into())?;
        }
        Ok(())
    })
}

fn unreadable_workbook(cause: impl Display) -> Error {
    tracing::info!(%cause, "a workbook could not be decoded");
    invalid(message!(
        workbook_damaged,
        "the workbook is damaged or cut short, or has a password; save it again as XLSX or CSV",
        "a planilha está danificada ou truncada, ou tem senha; salve-a de novo como XLSX ou CSV",
    ))
}

/// The sheet that was asked for, or else the first that holds a table.
fn choose_sheet(
    names: Vec<String>,
    budget: &Budget,
    collector: &mut Collector,
    mut fill: impl FnMut(&str, &mut Sheet) -> Result<()>,
) -> Result<Table> {
    let wanted = collector.options.sheet.as_deref();
    let mut chosen = None;
    for name in &names {
        if chosen.is_none() && wanted.is_none_or(|wanted| wanted.trim().to_lowercase() == name.trim().to_lowercase()) {
            let mut sheet = Sheet { rows: BTreeMap::new(), budget: budget.clone() };
            fill(name, &mut sheet)?;
            let table = sheet.into_table();
            let is_cover = table.rows.iter().filter(|row| row.filled() > 1).count() <= 1;
            if wanted.is_some() || !is_cover {
                collector.reading.sheet = Some(name.clone());
                chosen = Some(table);
                continue;
            }
        }
        collector.reading.skip_part(message!(skipped_sheet, "sheet {name}", "aba {name}", name));
    }
    chosen.ok_or_else(|| match wanted {
        Some(wanted) => Error::invalid(message!(
            no_such_sheet,
            "there is no sheet {wanted}; the sheets are {names}",
            "não há a aba {wanted}; as abas são {names}",
            wanted = excerpt(wanted),
            names = some_of(&names),
        )),
        None => invalid(message!(
            no_sheet_with_table,
            "no sheet of the workbook holds a table; send one with a header and rows",
            "nenhuma aba da planilha contém uma tabela; envie uma com cabeçalho e linhas",
        )),
    })
}

fn cell_of(data: &Data) -> Cell {
    match data {
        Data::Int(number) => Cell::Number(*number as f64),
        Data::Float(number) => Cell::Number(*number),
        // A date at either end of the range was clamped, so it is a number that has a date's format.
        Data::DateTime(time) => match data.as_date().map(Date::from) {
            Some(date) if date > Date::MIN && date < Date::MAX => Cell::Date(date),
            _ => Cell::Number(time.as_f64()),
        },
        Data::String(text) => Cell::of(text),
        other => Cell::of(&other.to_string()),
    }
}
