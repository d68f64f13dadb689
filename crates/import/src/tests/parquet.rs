//! Parquet, written by the library's own writer.

use std::sync::Arc;

use cerne_engine::error::Code;
use parquet::basic::Compression;
use parquet::data_type::{ByteArrayType, FloatType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use serde_json::json;

use super::read_bytes;
use crate::Options;

/// A long table of one symbol, from 2024-04-15 at 23:00 UTC, whose second close is null.
fn file(symbol: &str, rows: usize, compression: Compression) -> Vec<u8> {
    let schema = "message table { required binary ticker (STRING); optional float close; required int64 date (TIMESTAMP(NANOS,true)); }";
    let properties = WriterProperties::builder().set_compression(compression).build();
    let mut writer =
        SerializedFileWriter::new(Vec::new(), Arc::new(parse_message_type(schema).unwrap()), properties.into())
            .unwrap();
    let mut group = writer.next_row_group().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    column.typed::<ByteArrayType>().write_batch(&vec![symbol.into(); rows], None, None).unwrap();
    column.close().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let is_present: Vec<i16> = (0..rows).map(|row| i16::from(row != 1)).collect();
    column.typed::<FloatType>().write_batch(&vec![10.1; rows - 1], Some(&is_present), None).unwrap();
    column.close().unwrap();
    let mut column = group.next_column().unwrap().unwrap();
    let stamps: Vec<i64> = (0..rows as i64).map(|day| (1_713_222_000 + 86_400 * day) * 1_000_000_000).collect();
    column.typed::<Int64Type>().write_batch(&stamps, None, None).unwrap();
    column.close().unwrap();
    group.close().unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn each_usual_compression_is_read_with_its_gaps_and_its_stamps() {
    for compression in [
        Compression::UNCOMPRESSED,
        Compression::SNAPPY,
        Compression::GZIP(Default::default()),
        Compression::ZSTD(Default::default()),
    ] {
        let contents = read_bytes(file("AAAA3", 3, compression), &Options::default()).unwrap();
        let points: Vec<_> = contents.market.series(&"AAAA3".parse().unwrap()).unwrap().points().collect();
        assert_eq!(json!(points), json!([["2024-04-15", 10.1], ["2024-04-17", 10.1]]));
        assert!(contents.warnings.iter().any(|warning| warning.code == "utc_stamps"));
    }
}

#[test]
fn a_file_that_swells_or_is_cut_short_is_refused() {
    let swelling = file(&"n".repeat(30_000), 2000, Compression::SNAPPY);
    assert_eq!(read_bytes(swelling, &Options::default()).err().unwrap().code, Code::TooLarge);
    let whole = file("AAAA3", 3, Compression::SNAPPY);
    for length in 5..whole.len() {
        assert_eq!(read_bytes(whole[..length].into(), &Options::default()).err().unwrap().code, Code::InvalidFile);
    }
}
