//! What the library does not tell of an XLS workbook: the memory that it will take, and which cells are percentages.

use std::io::{self, Cursor, Read};

use cfb::CompoundFile;
use foldhash::HashSet;

use super::workbook::is_percent_format;

/// The types of the records that matter, from Microsoft's [MS-XLS].
const END_OF_SHEET: u16 = 0x000A;
const SHEET_NAME: u16 = 0x0085;
const SHARED_TEXTS: u16 = 0x00FC;
const CONTINUATION: u16 = 0x003C;
const SHARED_TEXT_CELL: u16 = 0x00FD;
const ROW_OF_NUMBERS: u16 = 0x00BD;
const NUMBER_FORMAT: u16 = 0x041E;
const STYLE: u16 = 0x00E0;
const OTHER_CELLS: [u16; 6] = [0x0006, 0x00D6, 0x0203, 0x0204, 0x0205, 0x027E];

/// A cell is held as a value and as a formula, and the sheet that is read is then copied.
const CELL_BYTES: usize = 96;

/// The workbook's records, out of their container.
pub(super) fn stream(file: &[u8]) -> io::Result<Vec<u8>> {
    let mut container = CompoundFile::open(Cursor::new(file))?;
    let name = if container.is_stream("Workbook") { "Workbook" } else { "Book" };
    let mut stream = Vec::new();
    container.open_stream(name)?.take(file.len() as u64).read_to_end(&mut stream)?;
    Ok(stream)
}

/// The library decodes every sheet at once, with a copy of a shared text for each cell, so this has to be known first.
pub(super) fn decoded_bytes(stream: &[u8]) -> usize {
    let mut records = records(stream).peekable();
    let mut text_lengths = Vec::new();
    let mut named_sheets = 0usize;
    let mut sheets = Vec::new();
    let mut sheet = SheetSize::default();
    while let Some((kind, data)) = records.next() {
        let word = |at| word_at(data, at);
        match kind {
            SHEET_NAME => named_sheets += 1,
            SHARED_TEXTS => {
                let continuations = std::iter::from_fn(|| records.next_if(|&(kind, _)| kind == CONTINUATION));
                let parts = [data.get(8..).unwrap_or_default()].into_iter().chain(continuations.map(|(_, data)| data));
                text_lengths = lengths_of_texts(parts);
            }
            SHARED_TEXT_CELL => {
                sheet.reach(word(0), word(2));
                sheet.characters += text_lengths.get(word(6) + (word(8) << 16)).unwrap_or(&0);
            }
            ROW_OF_NUMBERS => sheet.reach(word(0), word(2) + data.len() / 6),
            END_OF_SHEET => sheets.push(std::mem::take(&mut sheet).bytes()),
            _ if OTHER_CELLS.contains(&kind) => sheet.reach(word(0), word(2)),
            _ => {}
        }
    }
    sheets.push(sheet.bytes());
    // Several names can point to one sheet. Of the parts counted, the first is the workbook's own and the last is empty.
    let repeats = named_sheets.saturating_sub(sheets.len().saturating_sub(2));
    sheets.iter().sum::<usize>().saturating_add(repeats.saturating_mul(sheets.iter().copied().max().unwrap_or(0)))
}

/// Zero past the end of the record.
fn word_at(data: &[u8], at: usize) -> usize {
    data.get(at..at + 2).map_or(0, |bytes| usize::from(u16::from_le_bytes([bytes[0], bytes[1]])))
}

pub(super) struct Formats<'a> {
    /// Each sheet's records, and all that follow them.
    sheets: Vec<&'a [u8]>,
    /// Whether each style shows a percentage.
    is_percent: Vec<bool>,
}

impl<'a> Formats<'a> {
    pub fn of(stream: &'a [u8]) -> Self {
        // Excel's own formats 9 and 10 are `0%` and `0.00%`.
        let mut percent_formats: HashSet<usize> = [9, 10].into_iter().collect();
        let mut style_formats = Vec::new();
        let mut sheets = Vec::new();
        for (kind, data) in records(stream).take_while(|&(kind, _)| kind != END_OF_SHEET) {
            match kind {
                SHEET_NAME => {
                    sheets.push(stream.get(word_at(data, 0) + (word_at(data, 2) << 16)..).unwrap_or_default())
                }
                STYLE => style_formats.push(word_at(data, 2)),
                NUMBER_FORMAT => {
                    // The code's characters take one byte or two, and those that matter here are ASCII.
                    let code: String =
                        data.iter().skip(5).filter(|&&byte| byte != 0).map(|&byte| char::from(byte)).collect();
                    percent_formats.extend(is_percent_format(&code).then(|| word_at(data, 0)));
                }
                _ => {}
            }
        }
        Self { sheets, is_percent: style_formats.iter().map(|format| percent_formats.contains(format)).collect() }
    }

    /// The row and column of each, in the sheet at a place in the workbook.
    pub fn percent_cells(&self, place: usize) -> HashSet<(usize, usize)> {
        let sheet = self.sheets.get(place).copied().unwrap_or_default();
        let mut cells = HashSet::default();
        for (kind, data) in records(sheet).take_while(|&(kind, _)| kind != END_OF_SHEET) {
            let count = if kind == ROW_OF_NUMBERS {
                data.len().saturating_sub(6) / 6
            } else {
                OTHER_CELLS.contains(&kind).into()
            };
            for cell in (0..count).filter(|cell| self.is_percent.get(word_at(data, 4 + 6 * cell)) == Some(&true)) {
                cells.insert((word_at(data, 0), word_at(data, 2) + cell));
            }
        }
        cells
    }
}

#[derive(Default)]
struct SheetSize {
    rows: usize,
    columns: usize,
    characters: usize,
}

impl SheetSize {
    fn reach(&mut self, row: usize, column: usize) {
        self.rows = self.rows.max(row + 1);
        self.columns = self.columns.max(column + 1);
    }

    /// A character takes up to three bytes.
    fn bytes(&self) -> usize {
        self.rows * self.columns * CELL_BYTES + 3 * self.characters
    }
}

fn records(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let (&[kind_low, kind_high, length_low, length_high], rest) = stream.split_first_chunk()?;
        let (data, rest) = rest.split_at_checked(u16::from_le_bytes([length_low, length_high]).into())?;
        stream = rest;
        Some((u16::from_le_bytes([kind_low, kind_high]), data))
    })
}

/// In characters. A text that runs on into the next part says again there whether its characters are wide.
fn lengths_of_texts<'a>(mut parts: impl Iterator<Item = &'a [u8]>) -> Vec<usize> {
    let mut part: &[u8] = &[];
    let next_length = || {
        while part.is_empty() {
            part = parts.next()?;
        }
        let length = take_number(&mut part, 2)?;
        let flags = take_number(&mut part, 1)?;
        let runs = if flags & 8 != 0 { take_number(&mut part, 2)? } else { 0 };
        let mut formatting = 4 * runs + if flags & 4 != 0 { take_number(&mut part, 4)? } else { 0 };
        let mut width = 1 + (flags & 1);
        let mut characters = length;
        while characters > part.len() / width {
            characters -= part.len() / width;
            part = parts.next()?;
            width = 1 + (take_number(&mut part, 1)? & 1);
        }
        part = &part[characters * width..];
        while formatting > part.len() {
            formatting -= part.len();
            part = parts.next()?;
        }
        part = &part[formatting..];
        Some(length)
    };
    std::iter::from_fn(next_length).collect()
}

fn take_number(part: &mut &[u8], bytes: usize) -> Option<usize> {
    Some(part.split_off(..bytes)?.iter().rev().fold(0, |number, &byte| number << 8 | usize::from(byte)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(kind: u16, data: &[u8]) -> Vec<u8> {
        [&kind.to_le_bytes(), &(data.len() as u16).to_le_bytes(), data].concat()
    }

    #[test]
    fn a_shared_text_counts_once_for_each_cell_that_shows_it() {
        // A text of one character, and one of 9,000 that goes on in wide characters.
        let texts = [&[0; 8][..], &[1, 0, 0, b'a'], &9000u16.to_le_bytes(), &[0], &[b'b'; 8000]].concat();
        let mut stream =
            [record(SHARED_TEXTS, &texts), record(CONTINUATION, &[1; 2001]), record(END_OF_SHEET, &[])].concat();
        for row in 0..100 {
            stream.extend(record(SHARED_TEXT_CELL, &[row, 0, 1, 0, 0, 0, 1, 0, 0, 0]));
        }
        assert_eq!(decoded_bytes(&stream), 100 * 2 * CELL_BYTES + 100 * 3 * 9000);
    }

    #[test]
    fn a_cell_is_a_percentage_by_the_format_of_its_style() {
        let own_format = [&[200, 0, 4, 0, 0][..], b"0.0%"].concat();
        let styles = [0, 10, 200].map(|format| record(STYLE, &[0, 0, format, 0])).concat();
        let mut stream = [record(NUMBER_FORMAT, &own_format), styles].concat();
        let sheet_start = stream.len() as u32 + 12;
        stream.extend([record(SHEET_NAME, &sheet_start.to_le_bytes()), record(END_OF_SHEET, &[])].concat());
        // A number of style 1 in row 3, and in row 4 three numbers from column 1, of styles 0, 2 and 0.
        stream.extend(record(0x0203, &[3, 0, 0, 0, 1, 0]));
        stream.extend(record(
            ROW_OF_NUMBERS,
            &[&[4, 0, 1, 0][..], &[0; 6], &[2, 0, 0, 0, 0, 0], &[0; 6], &[3, 0]].concat(),
        ));
        assert_eq!(Formats::of(&stream).percent_cells(0), [(3, 0), (4, 2)].into_iter().collect());
    }
}
