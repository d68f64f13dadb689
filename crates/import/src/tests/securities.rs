//! What B3's files tell the security master, and what sheets and CVM's reports ask of it.

use cerne_engine::instruments::QuotedIn;
use cerne_engine::market::Symbol;
use cerne_engine::message::Locale;
use serde_json::{Value, json};

use super::{fixture, read_bytes};
use crate::{Bounds, Contents, Options, Source};

fn read(file: impl Into<Vec<u8>>) -> Contents {
    read_bytes(file.into(), &Options::default()).unwrap()
}

/// A symbol's entries, without the symbol.
fn entries(contents: &Contents, symbol: &str) -> Value {
    let mut entries = Vec::new();
    for entry in contents.securities.iter().filter(|entry| &*entry.symbol == symbol) {
        let mut fields = json!(entry);
        fields.as_object_mut().unwrap().remove("symbol");
        entries.push(fields);
    }
    entries.into()
}

fn prices(contents: &Contents, symbol: &str) -> Vec<f64> {
    contents.market.series[&Symbol::known(symbol)].values.to_vec()
}

#[test]
fn the_instruments_file_gives_terms_and_counts_what_it_cannot_describe() {
    let contents = read(fixture("instruments.csv"));
    let expected = json!({
        "AAAA3": {"type": "spot", "issuer": "SINTÉTICA S.A.", "isin": "BRAAAAACNOR0", "currency": "BRL", "price_factor": 1.0},
        "AAAAO105": {
            "type": "option", "currency": "BRL", "underlying": "AAAA3", "expiry": "2025-03-21", "strike": 10.37,
            "right": "put", "style": "european", "price_factor": 1.0,
        },
        "IBOVB130": {
            "type": "option", "currency": "BRL", "underlying": "IBOV", "multiplier": 0.01, "expiry": "2025-02-12",
            "strike": 130_000.0, "right": "call", "style": "european",
        },
        "AAAAOH25": {"type": "future", "underlying": "AAAA3", "multiplier": 1.0, "expiry": "2025-03-21"},
        "WINJ25": {"type": "future", "multiplier": 0.2, "expiry": "2025-04-16"},
        "DI1F27": {"type": "di_future", "multiplier": 1.0, "expiry": "2027-01-04"},
        "ZZZK25": {
            "type": "future", "class": "commodity", "description": "Algodão", "currency": "USD", "multiplier": 12.5,
            "expiry": "2025-05-15",
        },
        "BGIK25C030000": {
            "type": "option", "currency": "BRL", "underlying": "BGIK25", "multiplier": 330.0, "expiry": "2025-05-30",
            "strike": 300.0, "right": "call", "style": "american",
        },
    });
    for (symbol, terms) in expected.as_object().unwrap() {
        let mut terms = terms.clone();
        terms["from"] = json!("2025-02-03");
        assert_eq!(entries(&contents, symbol), json!([terms]), "{symbol}");
    }
    let file = &contents.files[0];
    assert_eq!((file.format, file.securities, contents.securities.len()), ("instruments", 9, 9));
    let skipped: Vec<_> = file.skipped.iter().map(|skipped| (skipped.count, skipped.first_line)).collect();
    assert_eq!(skipped, [(1, Some(4)), (1, Some(6))]);
    let on_dollar = &entries(&contents, "DOLH25C006000")[0];
    assert_eq!(
        json!([on_dollar["underlying"], on_dollar["base_units"], on_dollar["multiplier"]]),
        json!(["USDBRL", 1000.0, 50.0])
    );
    assert!(file.skipped[1].what_message.render(Locale::Portuguese).contains("ilegíveis"));
}

#[test]
fn an_instruments_file_cut_inside_a_row_is_refused() {
    let mut file = fixture("instruments.csv");
    file.truncate(file.len() - 10);
    let error = read_bytes(file, &Options::default()).err().unwrap();
    assert_eq!((error.message.id(), error.line), ("listing_row_short", Some(13)));
}

const SHARE_ISIN: &str = "BRAAAAACNOR0";

/// A line of COTAHIST for a day of April 2024, with a close of 10.50. The strike is in cents.
fn quote(day: u32, ticker: &str, market: &str, strike: u64, price_factor: u64, isin: &str) -> String {
    let expiry = if market == "010" { 99_991_231 } else { 20_240_517 };
    let start = format!("01202404{day:02}02{ticker:<12}{market}");
    let up_to_close = format!("{start:<52}R$  {:052}{:013}", 0, 1050);
    format!("{up_to_close:0<188}{strike:013}0{expiry}{price_factor:07}{:013}{isin}100\n", 0)
}

fn cotahist(quotes: &[String]) -> String {
    format!("00COTAHIST.2024\n{}99COTAHIST.2024BOVESPA 20240401{:011}\n", quotes.concat(), quotes.len())
}

#[test]
fn cotahist_gives_each_symbols_terms_once_unless_they_change() {
    let contents = read(cotahist(&[
        quote(1, "AAAAE110", "070", 1100, 1, SHARE_ISIN),
        quote(1, "AAAA3", "010", 0, 1, SHARE_ISIN),
        quote(1, "BBBB4", "010", 0, 1000, "BRBBBBACNPR0"),
        quote(1, "BBBBQ9", "080", 900, 1000, "BRBBBBACNPR0"),
        quote(1, "CCCCE1", "070", 100, 1, "BRCCCCACNOR0"),
        quote(1, "IBOVQ125", "080", 12_500_000, 1, "BRIBOVINDM18"),
        quote(2, "AAAA3", "010", 0, 1, SHARE_ISIN),
        quote(2, "AAAAE110", "070", 1100, 1, SHARE_ISIN),
        quote(3, "AAAAE110", "070", 1075, 1, SHARE_ISIN),
    ]));
    let share = json!({"from": "2024-04-01", "type": "spot", "isin": SHARE_ISIN, "price_factor": 1.0});
    assert_eq!(entries(&contents, "AAAA3"), json!([share]));
    let call = |from: &str, strike: f64| {
        json!({
            "from": from, "type": "option", "underlying": "AAAA3", "expiry": "2024-05-17", "strike": strike,
            "right": "call", "price_factor": 1.0,
        })
    };
    assert_eq!(entries(&contents, "AAAAE110"), json!([call("2024-04-01", 11.0), call("2024-04-03", 10.75)]));

    let underlying_and_strike = |symbol| {
        let entry = &entries(&contents, symbol)[0];
        json!([entry["underlying"], entry["strike"], entry["right"]])
    };
    assert_eq!(underlying_and_strike("BBBBQ9"), json!(["BBBB4", 0.009, "put"]));
    assert_eq!(underlying_and_strike("CCCCE1"), json!([null, 1.0, "call"]));
    assert_eq!(underlying_and_strike("IBOVQ125"), json!(["IBOV", 125_000.0, "put"]));
    assert_eq!(prices(&contents, "BBBB4"), [0.0105]);
    // The two shares and the four options.
    assert_eq!(contents.market.series.len(), 6);
}

/// A price report of one day, from each ticker's tags and their values.
fn price_report(date: &str, records: &[(&str, &[(&str, f64)])]) -> String {
    let mut xml = String::from("<Document><BizGrpTp>BVBG.086.01</BizGrpTp>\n");
    for (ticker, fields) in records {
        xml += &format!("<PricRpt><Dt>{date}</Dt><TckrSymb>{ticker}</TckrSymb>");
        for (tag, value) in *fields {
            xml += &format!("<{tag}>{value}</{tag}>");
        }
        xml += "</PricRpt>\n";
    }
    xml + "</Document>"
}

fn traded(close: f64, average: f64, turnover: f64, quantity: f64) -> [(&'static str, f64); 4] {
    [("LastPric", close), ("TradAvrgPric", average), ("NtlFinVol", turnover), ("FinInstrmQty", quantity)]
}

#[test]
fn a_price_report_stores_prices_per_unit_where_its_turnover_shows_the_unit() {
    let contents = read(price_report(
        "2025-02-03",
        &[
            ("AAAM11", &traded(0.35, 0.33, 679.0, 2e6)),
            ("BBBB3", &traded(0.01, 0.01, 1900.0, 1e5)),
            ("CCCC3", &[("LastPric", 7.5)]),
            ("DDDD3", &traded(7.5, 7.5, 150.0, 100.0)),
            ("WDOH25", &traded(5800.0, 5800.0, 58_000.0, 1.0)),
        ],
    ));
    for (symbol, price) in [("AAAM11", 0.00035), ("BBBB3", 0.01), ("CCCC3", 7.5), ("DDDD3", 7.5), ("WDOH25", 5800.0)] {
        assert_eq!(prices(&contents, symbol), [price], "{symbol}");
    }
    assert_eq!(entries(&contents, "AAAM11"), json!([{"from": "2025-02-03", "type": "spot", "price_factor": 1000.0}]));
    assert_eq!(json!(contents.unproved_units), json!({"CCCC3": ["2025-02-03"], "DDDD3": ["2025-02-03"]}));
}

#[test]
fn only_the_dates_whose_price_stands_unproved_are_listed() {
    let unproved: &[_] = &[("LastPric", 0.35)];
    let files = [
        price_report("2025-02-03", &[("AAAM11", unproved)]),
        price_report("2025-02-03", &[("AAAM11", &traded(0.35, 0.33, 679.0, 2e6))]),
        price_report("2025-02-04", &[("AAAM11", unproved)]),
    ];
    let files = files.map(|file| Source::of_bytes("", file.into())).into();
    let contents = crate::read(files, &Options::default(), Bounds::new(8, 8), &|_, _| {}).unwrap();
    assert_eq!(prices(&contents, "AAAM11"), [0.00035, 0.35]);
    assert_eq!(json!(contents.unproved_units), json!({"AAAM11": ["2025-02-04"]}));
}

#[test]
fn a_price_report_adds_its_contracts() {
    let contents = read(price_report(
        "2025-02-03",
        &[
            ("AAAAOH25", &[("LastPric", 10.6), ("AdjstdQt", 10.7)]),
            ("ZZZK25", &[("AdjstdQt", 80.0)]),
            ("DAPK27", &[("AdjstdQt", 84_000.0), ("AdjstdQtTax", 7.8)]),
            ("DI1F27", &[("AdjstdQt", 77_000.0), ("AdjstdQtTax", 14.8)]),
        ],
    ));
    let types: Vec<_> =
        contents.securities.iter().map(|entry| json!([entry.symbol, entry.kind, entry.class])).collect();
    let expected = json!([
        ["AAAAOH25", "future", null],
        ["DAPK27", "rate_future", null],
        ["DI1F27", "di_future", null],
        ["ZZZ", "future", "other"],
        ["ZZZK25", "future", null],
    ]);
    assert_eq!(json!(types), expected);
    assert_eq!(prices(&contents, "AAAAOH25"), [10.7]);
    assert!(contents.unproved_units.is_empty());
}

#[test]
fn a_sheet_types_a_future_only_while_it_is_live() {
    for (date, ticker, stated, expected) in [
        ("2025-02-03", "EURH25", "", json!("future")),
        ("2025-02-03", "petrph25", "", json!("future")),
        ("2025-02-03", "DI1F27", "", json!("di_future")),
        ("2025-02-03", "DI1F27", "futuro", json!("di_future")),
        ("2025-02-03", "WIN", "", json!("future")),
        ("2011-10-03", "DOLX11", "", json!("future")),
        ("2025-02-03", "DOLX11", "", json!(null)),
        ("2025-02-03", "DOLX11", "ETF", json!("spot")),
        ("2025-02-03", "AAAA3", "ação", json!(null)),
        ("2025-02-03", "EUR", "", json!(null)),
        ("2025-02-03", "ZZZK25", "", json!(null)),
    ] {
        let options = Options {
            portfolio: "fund".parse().ok(),
            date: date.parse().ok(),
            quoted_in: Some(QuotedIn::Rate),
            ..Options::default()
        };
        let contents = read_bytes(format!("ativo;quantidade;tipo\n{ticker};10;{stated}\n").into(), &options).unwrap();
        let (positions, _) = contents.snapshots.into_values().next().unwrap().book.unwrap();
        assert_eq!(json!(positions[0])["type"], expected, "{ticker} on {date}");
    }
}

#[test]
fn cvms_futures_are_futures_and_their_variation_is_cash() {
    let mut file = String::from("CNPJ_FUNDO;DT_COMPTC;TP_APLIC;QT_POS_FINAL;VL_MERC_POS_FINAL;CD_ATIVO\n");
    for ticker in ["EURH25", "WINZ24", "DI1F27", "ZZZK25"] {
        file += &format!("00.000.001/0001-91;2025-01-31;Mercado Futuro - Posições vendidas;10;5.5;{ticker}\n");
    }
    let snapshot = read(file).snapshots.into_values().next().unwrap();
    let positions = &snapshot.blocks["4"];
    let types: Vec<_> = positions.iter().map(|position| position.kind).collect();
    assert_eq!(json!(types), json!(["future", "cash", "future", "cash", "di_future", "cash", "unmodelled", "cash"]));
    // A seller's gain is a gain.
    assert_eq!(json!(positions[1])["notional"], 5.5);
    assert_eq!(json!(positions[0])["quantity"], -10.0);
}
