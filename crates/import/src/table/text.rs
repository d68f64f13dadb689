//! Text tables: the encoding, the delimiter, and JSON records.

use std::collections::HashMap;

use cerne_engine::error::Result;
use cerne_engine::message;
use csv::StringRecord;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use indexmap::IndexSet;
use serde::de::IgnoredAny;
use serde_json::{Map, Value};

use super::{Cell, Rows, Table};
use crate::budget::Rationed;
use crate::contents::Collector;
use crate::errors::{invalid, on_line, unreadable};

/// In order of preference: a comma is last because it is also a decimal mark.
const DELIMITERS: [u8; 5] = *b"\t;|@,";

/// What parsed JSON takes for each value, and for each object beside its values.
const JSON_VALUE_BYTES: usize = 100;
const JSON_OBJECT_BYTES: usize = 600;

pub(super) fn read(bytes: Vec<u8>, mut rows: Rows, collector: &mut Collector) -> Result<Table> {
    let (text, encoding) = decode(bytes)?;
    collector.reading.encoding = Some(encoding.name());
    if text.trim_start().starts_with(['[', '{']) && serde_json::from_str::<IgnoredAny>(&text).is_ok() {
        let values = text.bytes().filter(|byte| b",[{".contains(byte)).count();
        let objects = text.bytes().filter(|&byte| byte == b'{').count();
        rows.budget.take(text.len() + values * JSON_VALUE_BYTES + objects * JSON_OBJECT_BYTES)?;
        return json_records(&serde_json::from_str(&text).map_err(unreadable)?, rows);
    }
    let start = text.trim_start().get(..5).unwrap_or_default().to_ascii_lowercase();
    if ["<?xml", "<!doc", "<html"].contains(&start.as_str()) {
        return Err(invalid(message!(
            file_is_markup,
            "the file is XML or a web page, and neither a price report of B3's nor ANBIMA's position file; export it as CSV or XLSX",
            "o arquivo é XML ou uma página da web, e não um boletim de preços da B3 nem um arquivo de posição da ANBIMA; exporte-o como CSV ou XLSX",
        )));
    }

    let text = with_plain_line_breaks(text)?;
    // Excel's own way of naming the delimiter, on a line of its own.
    let declared =
        text.trim_start_matches('"').strip_prefix("sep=").and_then(|rest| rest.bytes().next()).filter(u8::is_ascii);
    let delimiter = declared.unwrap_or_else(|| guess_delimiter(&text));
    collector.reading.delimiter = Some(delimiter.into());
    let mut records = Records::new(&text, delimiter);
    let mut line = 0;
    if declared.is_some() {
        records.next()?;
    }
    while let Some(record) = records.next().map_err(on_line(line + 1))? {
        line = line_of(record, &text, delimiter)?;
        let empty_at_end = record.iter().rev().take_while(|cell| cell.is_empty()).count();
        rows.push(line, record.iter().take(record.len() - empty_at_end).map(Cell::of).collect(), record.len())?;
    }

    let last_line = text.rsplit('\n').next().unwrap_or_default();
    if last_line.matches('"').count() % 2 == 1 {
        return Err(on_line(line)(invalid(message!(
            file_ends_in_quotation,
            "the file ends inside a quotation; get it again",
            "o arquivo termina com aspas abertas; obtenha-o de novo",
        ))));
    }
    Ok(Table { rows: rows.rows, delimiter: Some(delimiter), ends_abruptly: !text.ends_with('\n'), sheet: None })
}

/// In place, since the text may be large.
fn with_plain_line_breaks(text: String) -> Result<String> {
    if !text.contains('\r') {
        return Ok(text);
    }
    let mut bytes = text.into_bytes();
    let mut follows_return = false;
    bytes.retain_mut(|byte| {
        let is_kept = !(follows_return && *byte == b'\n');
        follows_return = *byte == b'\r';
        if follows_return {
            *byte = b'\n';
        }
        is_kept
    });
    String::from_utf8(bytes).map_err(unreadable)
}

/// UTF-16 by its mark or its zero bytes, else UTF-8 if it is valid, else Windows' Western code page.
fn decode(bytes: Vec<u8>) -> Result<(String, &'static Encoding)> {
    let head = &bytes[..bytes.len().min(200)];
    let has_zeros_from =
        |first: usize| head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() > head.len() / 4;
    let unmarked = if has_zeros_from(1) {
        UTF_16LE
    } else if has_zeros_from(0) {
        UTF_16BE
    } else if str::from_utf8(&bytes).is_ok() {
        UTF_8
    } else {
        check_not_damaged_utf8(&bytes)?;
        WINDOWS_1252
    };
    let (text, encoding, is_damaged) = unmarked.decode(&bytes);
    if is_damaged || text.contains('\0') {
        return Err(invalid(message!(
            file_not_text,
            "the file is not whole text, or any format known here; send CSV, XLSX or one of the publishers' own files",
            "o arquivo não é um texto íntegro nem está em um formato conhecido; envie CSV, XLSX ou o arquivo original da fonte",
        )));
    }
    Ok((text.into_owned(), encoding))
}

/// Accents in UTF-8 are no accident: a file that has them and also a stray byte would have its names garbled.
fn check_not_damaged_utf8(bytes: &[u8]) -> Result<()> {
    let mut accents = 0;
    let mut strays = 0;
    for chunk in bytes.utf8_chunks() {
        accents += chunk.valid().chars().filter(|c| ('À'..='ÿ').contains(c)).count();
        strays += usize::from(!chunk.invalid().is_empty());
    }
    if accents <= strays {
        return Ok(());
    }
    let before_stray = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    Err(on_line(before_stray.matches('\n').count() + 1)(invalid(message!(
        file_has_stray_byte,
        "the file is UTF-8 but for a stray byte here; save it again in one encoding",
        "o arquivo está em UTF-8, exceto por um byte estranho aqui; salve-o de novo em uma só codificação",
    ))))
}

struct Records<'a> {
    reader: csv::Reader<Rationed<&'a [u8]>>,
    record: StringRecord,
}

impl<'a> Records<'a> {
    fn new(text: &'a str, delimiter: u8) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        let reader =
            builder.delimiter(delimiter).has_headers(false).flexible(true).from_reader(Rationed::new(text.as_bytes()));
        Self { reader, record: StringRecord::new() }
    }

    fn next(&mut self) -> Result<Option<&StringRecord>> {
        let has_record = self.reader.read_record(&mut self.record).map_err(unreadable);
        Ok(self.reader.get_mut().renew().and(has_record)?.then_some(&self.record))
    }
}

fn line_of(record: &StringRecord, text: &str, delimiter: u8) -> Result<usize> {
    // A record's position is that of the blank lines before it.
    let position = record.position().cloned().unwrap_or_else(csv::Position::new);
    let blank_lines = text.as_bytes()[position.byte() as usize..].iter().take_while(|&&byte| byte == b'\n').count();
    let line = position.line() as usize + blank_lines;

    // An unclosed quotation swallows the rows after it, which would then vanish without a word.
    let looks_like_row = |inner_line: &str| {
        let cells = inner_line.bytes().filter(|&byte| byte == delimiter).count() + 1;
        cells >= record.len().max(2) && inner_line.contains(|c: char| c.is_ascii_digit())
    };
    if record.as_slice().contains('\n') && record.iter().any(|cell| cell.lines().skip(1).any(looks_like_row)) {
        return Err(on_line(line)(invalid(message!(
            unclosed_quotation,
            "a quotation mark opens here and takes in the rows below; close it",
            "aspas se abrem aqui e englobam as linhas abaixo; feche-as",
        ))));
    }
    Ok(line)
}

/// The most preferred delimiter that splits a good part of the opening rows evenly.
fn guess_delimiter(text: &str) -> u8 {
    let even_rows = DELIMITERS.map(|delimiter| rows_of_commonest_width(text, delimiter));
    let best = even_rows.iter().max().copied().unwrap_or(0);
    for (delimiter, rows) in DELIMITERS.into_iter().zip(even_rows) {
        if 2 * rows > best {
            return delimiter;
        }
    }
    b','
}

fn rows_of_commonest_width(text: &str, delimiter: u8) -> usize {
    let mut rows_by_width: HashMap<usize, usize> = HashMap::new();
    let mut records = Records::new(text, delimiter);
    for _ in 0..200 {
        let Ok(Some(record)) = records.next() else { break };
        // Spaces and tabs that only pad a line split nothing.
        if record.iter().filter(|cell| !cell.trim().is_empty()).count() > 1 {
            *rows_by_width.entry(record.len()).or_default() += 1;
            // Some writers end only their rows of data with a delimiter.
            if record.iter().next_back() == Some("") {
                *rows_by_width.entry(record.len() - 1).or_default() += 1;
            }
        }
    }
    rows_by_width.into_values().max().unwrap_or(0)
}

/// A list of flat objects, as BCB's services give it. Each counts as one line.
fn json_records(json: &Value, mut rows: Rows) -> Result<Table> {
    let records = json.as_array().or_else(|| json["value"].as_array()).map_or(&[][..], Vec::as_slice);
    let Some(Value::Object(first)) = records.first() else {
        return Err(invalid(message!(
            json_not_records,
            "this JSON is not a list of records; for Cerne's own form, use POST /market-data",
            "este JSON não é uma lista de registros; para o formato do próprio Cerne, use POST /market-data",
        )));
    };
    // Writers leave out a key that has no value, so the first record may not have them all.
    let mut keys: IndexSet<&String> = first.keys().collect();
    keys.extend(records.iter().filter_map(Value::as_object).flat_map(Map::keys));
    rows.budget.take(keys.len().saturating_mul(records.len()))?;
    rows.push(0, keys.iter().map(|key| Cell::of(key)).collect(), keys.len())?;
    for (record, line) in records.iter().zip(1..) {
        rows.push(line, keys.iter().map(|&key| json_cell(&record[key])).collect(), keys.len())?;
    }
    Ok(Table::of_rows(rows.rows))
}

fn json_cell(value: &Value) -> Cell {
    match value {
        Value::Null => Cell::of(""),
        Value::String(text) => Cell::of(text),
        other => other.as_f64().map_or_else(|| Cell::of(&other.to_string()), Cell::Number),
    }
}
