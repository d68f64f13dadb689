//! The formats, in the order in which they are tried. A new one is its own file and a line of [`FORMATS`].

use std::io::{BufRead, Read};

use cerne_engine::error::Result;
use cerne_engine::message;

use crate::container::{Bounds, Source, Stream};
use crate::contents::Collector;
use crate::errors::{invalid, unreadable};
use crate::table::Table;
use crate::{anbima, b3, cvm, positions, prices, sheets, tesouro};

/// The first that recognises a file reads it, so publishers' layouts come before those that anyone may write.
const FORMATS: &[Format] = &[
    anbima::positions::VERSION_4,
    anbima::positions::VERSION_5,
    b3::cotahist::FORMAT,
    b3::taxa_swap::FORMAT,
    b3::price_report::FORMAT,
    b3::instruments::FORMAT,
    b3::bulletin::FORMAT,
    b3::premiums::FORMAT,
    b3::indicators::FORMAT,
    b3::surfaces::FORMAT,
    b3::share_options::PREMIUMS,
    b3::share_options::SURFACES,
    b3::margins::FORMAT,
    b3::envelopes::FORMAT,
    b3::events::FORMAT,
    b3::index_year::FORMAT,
    anbima::term_structure::FORMAT,
    anbima::indices::FORMAT,
    anbima::federal_bonds::FORMAT,
    anbima::debentures::FORMAT,
    anbima::vna::FORMAT,
    anbima::redemptions::FORMAT,
    tesouro::FORMAT,
    tesouro::YEARLY,
    cvm::FORMAT,
    cvm::REGISTRY,
    positions::FORMAT,
    prices::FORMAT,
];

pub enum Format {
    /// Told from its first bytes and read as it streams by, so it can be far larger than memory. These are tried
    /// before the file is decoded as a table.
    Stream { recognises: fn(&[u8]) -> bool, read: fn(&mut Stream, &mut Collector) -> Result<()> },
    /// Held whole, as text, JSON, Parquet or a workbook. `read` gives `None` for a table of another format.
    Table { read: fn(&Table, &mut Collector) -> Option<Result<()>> },
}

const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

pub fn read(source: Source, bounds: &Bounds, collector: &mut Collector, progress: &dyn Fn(u64, u64)) -> Result<()> {
    let size = source.size;
    let mut stream = source.stream(bounds, progress);
    let head = stream.fill_buf().map_err(unreadable)?;
    let mark_length = if head.starts_with(BYTE_ORDER_MARK) { BYTE_ORDER_MARK.len() } else { 0 };
    for format in FORMATS {
        if let Format::Stream { recognises, read } = format
            && recognises(&stream.buffer()[mark_length..])
        {
            stream.consume(mark_length);
            return read(&mut stream, collector);
        }
    }

    bounds.check_table(size)?;
    let mut bytes = Vec::with_capacity(size as usize);
    stream.read_to_end(&mut bytes).map_err(unreadable)?;
    let tables = Table::decode(bytes, bounds.budget_for_table(), collector)?;
    let tables = sheets::choose(&tables, collector)?;
    for (place, table) in tables.iter().enumerate() {
        let Some(sheet) = &table.sheet else { return read_table(table, collector) };
        collector.begin_sheet(&sheet.name, place);
        let outcome = read_table(table, collector);
        let place = || message!(file_sheet, "sheet {name}", "aba {name}", name = sheet.name);
        outcome.map_err(|error| if tables.len() > 1 { error.about(place()) } else { error })?;
    }
    Ok(())
}

fn read_table(table: &Table, collector: &mut Collector) -> Result<()> {
    for format in FORMATS {
        if let Format::Table { read } = format
            && let Some(outcome) = read(table, collector)
        {
            return outcome;
        }
    }
    Err(invalid(message!(
        unknown_file_format,
        "the file is no format known here, and has no column of dates; for a table of dates and values pass `date_column`, and for one of positions `portfolio`, `symbol_column`, and `quantity_column` for units or `column` for money",
        "o arquivo não está em um formato conhecido e não tem coluna de datas; para uma tabela de datas e valores informe `date_column`, e para uma de posições, `portfolio`, `symbol_column`, e `quantity_column` para unidades ou `column` para financeiro",
    )))
}
