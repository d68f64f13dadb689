//! Parquet files with flat columns, as pandas, Polars and R write them.

use std::panic::{AssertUnwindSafe, catch_unwind};

use bytes::Bytes;
use cerne_engine::error::{Result, excerpt};
use cerne_engine::market::Date;
use cerne_engine::message;
use parquet::basic::{Compression, LogicalType, TimeUnit};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::schema::types::Type;

use super::{Cell, Rows, Table, parquet_pages};
use crate::errors::{invalid, unreadable};

/// What the library keeps for each column that it is reading.
const COLUMN_BYTES: usize = 32 << 10;

pub(super) fn is_parquet(bytes: &[u8]) -> bool {
    // A text could start with these letters, but has no control character after them.
    bytes.starts_with(b"PAR1")
        && bytes.get(4).is_some_and(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace())
}

pub(super) fn read(bytes: Vec<u8>, rows: Rows) -> Result<Table> {
    // The library trusts the lengths in a file, and can panic on a damaged one.
    catch_unwind(AssertUnwindSafe(|| read_rows(bytes.into(), rows)))
        .unwrap_or_else(|_| Err(unreadable("the library panicked")))
}

fn read_rows(bytes: Bytes, mut rows: Rows) -> Result<Table> {
    parquet_pages::check_footer(&bytes, &mut rows.budget)?;
    let reader = SerializedFileReader::new(bytes.clone()).map_err(unreadable)?;
    let columns = reader.metadata().file_metadata().schema().get_fields();
    if let Some(nested) = columns.iter().find(|column| !column.is_primitive()) {
        return Err(invalid(message!(
            parquet_column_nested,
            "the column {name} holds lists or records; save the file with flat columns",
            "a coluna {name} contém listas ou registros; salve o arquivo com colunas simples",
            name = excerpt(nested.name()),
        )));
    }
    rows.budget.take(columns.len() * COLUMN_BYTES)?;
    for chunk in reader.metadata().row_groups().iter().flat_map(|group| group.columns()) {
        let compression = chunk.compression();
        if !matches!(
            compression,
            Compression::UNCOMPRESSED | Compression::SNAPPY | Compression::GZIP(_) | Compression::ZSTD(_)
        ) {
            return Err(invalid(message!(
                parquet_compression_unknown,
                "this Parquet file has an unusual compression; save it with snappy, zstd or gzip",
                "este arquivo Parquet tem uma compressão incomum; salve-o com snappy, zstd ou gzip",
            )));
        }
        let (start, length) = chunk.byte_range();
        let pages = bytes.get(start as usize..).and_then(|rest| rest.get(..length as usize));
        let pages = pages.ok_or_else(|| unreadable("a column lies outside the file"))?;
        parquet_pages::check_pages(pages, matches!(compression, Compression::GZIP(_)), &mut rows.budget)?;
    }

    // pandas' name for an index that has none.
    let title = |name: &str| Cell::of(if name.starts_with("__index_level_") { "unnamed" } else { name });
    rows.push(0, columns.iter().map(|column| title(column.name())).collect(), columns.len())?;
    for (record, line) in reader.get_row_iter(None).map_err(unreadable)?.zip(1..) {
        // Empty rows take no memory, but a few bytes can stand for billions of them.
        rows.budget.take(size_of::<Cell>() + columns.len())?;
        let record = record.map_err(unreadable)?;
        let cells = record.get_column_iter().zip(columns).map(|((_, field), column)| cell_of(field, column));
        rows.push(line, cells.collect(), columns.len())?;
    }
    Ok(Table::of_rows(rows.rows))
}

fn cell_of(field: &Field, column: &Type) -> Cell {
    let stamp = match column.get_basic_info().logical_type_ref() {
        Some(LogicalType::Timestamp(stamp)) => Some(stamp),
        _ => None,
    };
    let is_utc = stamp.is_some_and(|stamp| stamp.is_adjusted_to_u_t_c);
    match *field {
        Field::Null => Cell::of(""),
        Field::Str(ref text) => Cell::of(text),
        Field::Double(number) if number.is_finite() => Cell::Number(number),
        Field::Date(days) => time_cell(i64::from(days) * 86_400, false),
        Field::TimestampMillis(count) => time_cell(count.div_euclid(1_000), is_utc),
        Field::TimestampMicros(count) => time_cell(count.div_euclid(1_000_000), is_utc),
        Field::Long(count) if stamp.is_some_and(|stamp| stamp.unit == TimeUnit::NANOS) => {
            time_cell(count.div_euclid(1_000_000_000), is_utc)
        }
        // A short float or a decimal is read from its digits, so that 10.1 stays 10.1.
        ref other => {
            let text = other.to_string();
            text.parse().ok().filter(|number: &f64| number.is_finite()).map_or_else(|| Cell::of(&text), Cell::Number)
        }
    }
}

/// From the seconds since 1970.
fn time_cell(seconds: i64, is_utc: bool) -> Cell {
    let days = i32::try_from(seconds.div_euclid(86_400)).ok().filter(|days| (-25_000..80_000).contains(days));
    let Some((days, epoch)) = days.zip(Date::new(1970, 1, 1)) else { return Cell::of("?") };
    let date = epoch.plus_days(days);
    match seconds.rem_euclid(86_400) {
        0 => Cell::Date(date),
        time => {
            let zone = if is_utc { "Z" } else { "" };
            Cell::of(&format!("{date}T{:02}:{:02}:{:02}{zone}", time / 3600, time / 60 % 60, time % 60))
        }
    }
}
