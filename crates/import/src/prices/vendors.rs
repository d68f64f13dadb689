//! The marks by which a vendor's table is known, and what that tells of it.

use crate::options::{DateOrder, Unit};
use crate::table::{Body, Header, Row};

/// What is known of a table from who wrote it.
pub struct Vendor {
    pub format: &'static str,
    /// The series, where the layout or the file's name fixes it.
    pub symbol: Option<String>,
    pub date_order: Option<DateOrder>,
    pub unit: Option<Unit>,
}

/// Where a vendor's table with no header keeps what.
pub struct Columns {
    pub symbol: Option<usize>,
    pub close: usize,
    pub activity: Option<usize>,
}

impl Vendor {
    pub fn named(format: &'static str) -> Self {
        Self { format, symbol: None, date_order: None, unit: None }
    }

    fn writing(self, order: DateOrder) -> Self {
        Self { date_order: Some(order), ..self }
    }
}

/// The series of BCB's that its file names tell, by their numbers in SGS.
const SGS_SERIES: [(&str, &str, Option<Unit>); 5] = [
    ("1", "PTAX", None),
    ("11", "SELIC", Some(Unit::PercentPerDay)),
    ("12", "CDI", Some(Unit::PercentPerDay)),
    ("1178", "SELIC", Some(Unit::Percent)),
    ("4389", "CDI", Some(Unit::Percent)),
];

/// For a table with no header: the vendor whose rows have this shape.
pub fn by_shape(shape: &str) -> Option<(Vendor, Columns)> {
    let profit = Vendor::named("profit").writing(DateOrder::Dmy);
    let (vendor, symbol, close, activity) = match shape {
        "tdnnnnnn" => (profit, Some(0), 5, Some(7)),
        "tdhnnnnnn" => (profit, Some(0), 6, Some(8)),
        "dhnnnnn" => (Vendor::named("metatrader"), None, 5, Some(6)),
        "dnttnnnn" => (Vendor::named("ptax").writing(DateOrder::Dmy), Some(3), 5, None),
        _ => return None,
    };
    Some((vendor, Columns { symbol, close, activity }))
}

/// The series of a currency in BCB's files.
pub fn ptax_series(currency: &str) -> String {
    if currency == "USD" { "PTAX".into() } else { format!("{currency}BRL") }
}

/// BCB's service gives several bulletins a day, and the PTAX is the closing one.
pub fn is_early_bulletin(body: &Body, row: &Row) -> bool {
    body.header
        .find(&["tipoboletim"])
        .is_some_and(|column| ["abertura", "intermediario"].contains(&row.get(column).key().as_str()))
}

/// The series in a long title: SGS's starts with its number, and Ipeadata's ends with its code, such as `GM366_ERV366`.
pub fn series_in_title(title: &str) -> Option<&str> {
    let (number, _) = title.split_once(" - ")?;
    let of_sgs = SGS_SERIES.iter().find(|(known, ..)| *known == number).map(|(_, symbol, _)| *symbol);
    let is_code = |part: &&str| {
        part.contains('_')
            && part.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit() || byte == b'_')
    };
    of_sgs.or(title.trim_end_matches([' ', '-']).rsplit(" - ").next().filter(is_code))
}

pub fn by_header(header: &Header, file_stem: &str) -> Vendor {
    let has = |key: &str| header.has(&[key]);
    let mut vendor = if has("adjclose") {
        Vendor::named("yahoo")
    } else if has("var") && has("ultimo") || has("change") && has("price") {
        Vendor::named("investing").writing(if has("ultimo") { DateOrder::Dmy } else { DateOrder::Mdy })
    } else if has("tickvol") {
        Vendor::named("metatrader")
    } else if has("cotacaovenda") {
        // Only the files of other currencies have a parity with the dollar.
        let symbol = if has("paridadevenda") { None } else { Some("PTAX".into()) };
        Vendor { symbol, ..Vendor::named("ptax") }
    } else if header.titles == ["data", "valor"] {
        Vendor::named("sgs").writing(DateOrder::Dmy)
    } else {
        Vendor::named("table")
    };
    for (number, symbol, unit) in SGS_SERIES {
        if file_stem.strip_prefix("bcdata.sgs.") == Some(number) {
            vendor.symbol = Some(symbol.into());
            vendor.unit = unit;
        }
    }
    vendor
}

/// Economatica's titles have several lines.
pub fn is_economatica(header: &Header) -> bool {
    header.titles.iter().any(|title| title.contains(['\n', '|']))
}
