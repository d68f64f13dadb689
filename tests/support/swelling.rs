//! Small files that decode to far more than their size.

use std::io::Write;

use flate2::write::GzEncoder;

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// A workbook whose 150,000 rows share one note of the greatest length.
pub fn shared_note() -> Vec<u8> {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet().write(0, 0, "n".repeat(32_767)).unwrap();
    let mut small = zip::ZipArchive::new(std::io::Cursor::new(workbook.save_to_buffer().unwrap())).unwrap();
    let mut large = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for index in 0..small.len() {
        let member = small.by_index(index).unwrap();
        if !member.name_raw().ends_with(b"sheet1.xml") {
            large.raw_copy_file(member).unwrap();
        }
    }
    large.start_file("xl/worksheets/sheet1.xml", zip::write::SimpleFileOptions::default()).unwrap();
    let rows = r#"<row><c t="s"><v>0</v></c></row>"#.repeat(150_000);
    write!(large, "<worksheet><sheetData>{rows}</sheetData></worksheet>").unwrap();
    large.finish().unwrap().into_inner()
}

/// A record of 100 keys and two million empty ones, in gzip.
pub fn empty_records() -> Vec<u8> {
    let keys: Vec<String> = (0..100).map(|key| format!("\"k{key}\": 1")).collect();
    gzip(format!("[{{{}}}{}]", keys.join(","), ",{}".repeat(2_000_000)).as_bytes())
}

/// A table of prices whose rows end in 1,000 empty cells.
pub fn trailing_cells(rows: usize) -> Vec<u8> {
    let end = ",".repeat(1000);
    let rows: String = super::data::weekdays(rows).iter().map(|date| format!("{date},10{end}\n")).collect();
    format!("date,A{end}\n{rows}").into()
}
