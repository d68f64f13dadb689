//! The levels of ANBIMA's indices, such as IMA-B and IRF-M: a day's totals, or one index's history.

use cerne_engine::error::Result;
use cerne_engine::market::{SeriesKind, Symbol};

use crate::contents::Collector;
use crate::formats::Format;
use crate::options::{DateOrder, Decimal};
use crate::reading::{SkipReason, skip_reason};
use crate::table::{Body, Dates, Numbers, Table};

pub const FORMAT: Format = Format::Table { read };

const COLUMNS: [(&str, &str); 3] = [("datadereferencia", "date"), ("indice", "symbol"), ("numeroindice", "value")];

const NO_LEVEL: SkipReason =
    skip_reason!(skipped_index_without_level, "index with no level", "índice sem número-índice");

fn read(table: &Table, collector: &mut Collector) -> Option<Result<()>> {
    let (body, columns) = table.with_columns(COLUMNS).filter(|_| collector.options.column.is_none())?;
    Some(read_levels(&body, columns, collector))
}

fn read_levels(body: &Body, [date, index, level]: [usize; 3], collector: &mut Collector) -> Result<()> {
    collector.reading.format = "anbima indices";
    body.report(collector, body.roles(&COLUMNS));
    // In the whole daily file each row starts with its record's type, and the indices' bonds follow as type 2.
    let has_types = body.header.key(0) == "1";
    let rows = body.data(collector, |row| if has_types { row.get(0).key() == "1" } else { row.filled() > 2 })?;
    let dates = Dates::decide(body, &rows, date, Some(DateOrder::Dmy), collector)?;
    let levels = Numbers::expecting(Decimal::Comma, &rows, level, collector);
    for row in rows {
        let symbol: Symbol = row.get(index).text().parse().map_err(body.at(row, index))?;
        let date = dates.required(body, row)?;
        match levels.get(body, row)? {
            Some(value) => {
                collector.value(&symbol, SeriesKind::Price, date, value, row.line).map_err(body.at(row, level))?
            }
            None => collector.skip(NO_LEVEL, row.line),
        }
    }
    Ok(())
}
