//! Files with no header, whose cells have semicolons between them.

use cerne_engine::error::{Error, Result};
use cerne_engine::market::Date;
use cerne_engine::message;

use super::fixed_width::for_each_record;
use crate::container::Stream;
use crate::errors::invalid;
use crate::table::compact_date;

/// The cells of a file's first two lines.
pub fn opening_cells(head: &[u8]) -> [Vec<&[u8]>; 2] {
    let mut lines = head.split(|&byte| byte == b'\n');
    [(); 2].map(|()| lines.next().unwrap_or_default().trim_ascii().split(|&byte| byte == b';').collect())
}

/// Shows `visit` the file's date and each row after it, and gives that date. A row that it cannot read refuses the file.
pub fn for_each_row(
    stream: &mut Stream,
    mut visit: impl FnMut(Date, &[&str], usize) -> Option<Result<()>>,
) -> Result<Option<Date>> {
    let mut dated = None;
    for_each_record(stream, |record, line| {
        let cells = record.cells();
        let Some(date) = dated else {
            dated = compact_date(cells[0].as_bytes());
            return Ok(());
        };
        visit(date, &cells, line).unwrap_or_else(|| Err(damaged_row()))
    })?;
    Ok(dated)
}

/// With a decimal comma.
pub fn number(text: &str) -> Option<f64> {
    text.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite())
}

pub fn damaged_row() -> Error {
    invalid(message!(
        row_not_in_layout,
        "this row is cut short, or is not in the layout of the others; get the file again",
        "esta linha está truncada ou fora do leiaute das demais; obtenha o arquivo de novo",
    ))
}
