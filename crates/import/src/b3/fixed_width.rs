//! Files whose fields have fixed columns.

use std::io::{BufRead, Read};
use std::ops::RangeInclusive;

use cerne_engine::error::{Result, excerpt};
use cerne_engine::market::{Date, Symbol};
use cerne_engine::message;

use crate::errors::{invalid, on_line, unreadable};
use crate::table::date_of_digits;

/// A field's first and last columns, counting from 1 as B3's layouts do.
pub type Columns = RangeInclusive<usize>;

/// One line, without the spaces at its end.
pub struct Record<'a>(&'a [u8]);

impl Record<'_> {
    pub fn width(&self) -> usize {
        self.0.len()
    }

    pub fn text(&self, columns: Columns) -> &[u8] {
        self.0.get(columns.start() - 1..*columns.end()).unwrap_or_default().trim_ascii()
    }

    /// A field with the spaces that pad it, which can be kept without an allocation.
    pub fn padded<const WIDTH: usize>(&self, columns: Columns) -> [u8; WIDTH] {
        let bytes = self.0.get(columns.start() - 1..*columns.end()).unwrap_or_default();
        bytes.try_into().unwrap_or([b' '; WIDTH])
    }

    pub fn symbol(&self, columns: Columns) -> Result<Symbol> {
        String::from_utf8_lossy(self.text(columns)).parse()
    }

    pub fn number(&self, columns: Columns) -> Result<u64> {
        let digits = self.text(columns.clone());
        let append =
            |number: u64, digit: &u8| number.checked_mul(10)?.checked_add(char::from(*digit).to_digit(10)?.into());
        if let Some(number) = digits.iter().try_fold(0, append).filter(|_| !digits.is_empty()) {
            return Ok(number);
        }
        Err(invalid(message!(
            columns_not_a_number,
            "columns {first} to {last} hold {text}, which is not a number; get the file again",
            "as colunas {first} a {last} contêm {text}, que não é um número; obtenha o arquivo de novo",
            first = columns.start(),
            last = columns.end(),
            text = excerpt(&String::from_utf8_lossy(digits)),
        )))
    }

    /// Digits with so many implied decimals.
    pub fn decimal(&self, columns: Columns, decimals: u64) -> Result<f64> {
        Ok(self.number(columns)? as f64 / 10f64.powi(decimals.min(99) as i32))
    }

    /// The cells of a line that is split by semicolons.
    pub fn cells(&self) -> Vec<&str> {
        self.0.split(|&byte| byte == b';').map(|cell| str::from_utf8(cell.trim_ascii()).unwrap_or_default()).collect()
    }

    /// Refuses a line of another width, as one that was cut short is.
    pub fn check_width(&self, width: usize) -> Result<()> {
        if self.width() == width {
            return Ok(());
        }
        Err(invalid(message!(
            record_not_whole,
            "this is not a whole record of {width} columns; get the file again",
            "este não é um registro completo de {width} colunas; obtenha o arquivo de novo",
            width,
        )))
    }

    /// From eight digits, the year first.
    pub fn date(&self, columns: Columns) -> Result<Date> {
        let digits = self.number(columns.clone())? as u32;
        date_of_digits(digits).ok_or_else(|| {
            invalid(message!(
                columns_not_a_date,
                "columns {first} to {last} hold {digits}, which is not a date; get the file again",
                "as colunas {first} a {last} contêm {digits}, que não é uma data; obtenha o arquivo de novo",
                first = columns.start(),
                last = columns.end(),
                digits,
            ))
        })
    }
}

/// Whether a file starts with a record of this width under B3's usual opening: a number, `00101` and a date.
pub fn starts_with_record(head: &[u8], width: usize) -> bool {
    let first_line = head.split(|&byte| byte == b'\n').next().unwrap_or_default().trim_ascii_end();
    first_line.len() == width && first_line[..19].iter().all(u8::is_ascii_digit) && &first_line[6..11] == b"00101"
}

/// Shows `visit` each line that is not blank, with its number.
pub fn for_each_record(mut reader: impl BufRead, mut visit: impl FnMut(Record, usize) -> Result<()>) -> Result<()> {
    let mut bytes = Vec::new();
    for line in 1.. {
        bytes.clear();
        if (&mut reader).take(4096).read_until(b'\n', &mut bytes).map_err(unreadable)? == 0 {
            break;
        }
        // Saved again as UTF-8, an accent in a company's name would push every later column along.
        if !bytes.is_ascii()
            && let Ok(text) = str::from_utf8(&bytes)
        {
            bytes = text.chars().map(|c| if c.is_ascii() { c as u8 } else { b'?' }).collect();
        }
        let record = bytes.trim_ascii_end();
        // Old files end with the character that DOS used for the end of a file.
        if !matches!(record, b"" | b"\x1a") {
            visit(Record(record), line).map_err(on_line(line))?;
        }
    }
    Ok(())
}
