//! `/market-data/files` and `cerne import`, for market data. The readers' own properties are tested beside them.

use crate::support::swelling::gzip;
use std::io::Write;

use serde_json::{Value, json};

use crate::support::data::{day, series};
use crate::support::{Json, Reply, TestApp, assert_near, assert_same, cerne, scratch_folder};

pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

pub fn upload(app: &TestApp, query: &str, file: impl AsRef<[u8]>) -> Reply {
    app.send(&format!("POST /market-data/files?{query}"), "application/octet-stream", file.as_ref())
}

pub fn values(app: &TestApp, symbol: &str) -> Value {
    app.get(&format!("/market-data/series/{symbol}")).ok()["values"].clone()
}

/// Sheets with their rows, whose cells have `;` between them. A number is a number, and a percentage has Excel's format.
pub fn workbook(sheets: &[(&str, &str)]) -> rust_xlsxwriter::Workbook {
    let mut book = rust_xlsxwriter::Workbook::new();
    let percent = rust_xlsxwriter::Format::new().set_num_format("0.00%");
    for (name, text) in sheets {
        let sheet = book.add_worksheet().set_name(*name).unwrap();
        for (line, row) in text.lines().zip(0..) {
            for (cell, column) in line.split(';').zip(0..) {
                match (cell.parse::<f64>(), cell.replace('%', "e-2").parse::<f64>()) {
                    (Ok(number), _) => sheet.write(row, column, number),
                    (_, Ok(fraction)) => sheet.write_with_format(row, column, fraction, &percent),
                    _ => sheet.write(row, column, cell),
                }
                .unwrap();
            }
        }
    }
    book
}

pub fn zipped(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn b3s_files_give_closes_settlements_and_curves_also_inside_archives() {
    let app = TestApp::new();
    let inner = zipped(&[("report.xml.gz", &gzip(&fixture("price-report.xml")))]);
    let reply = upload(
        &app,
        "",
        zipped(&[("a.txt", &fixture("cotahist.txt")), ("b.txt", &fixture("taxa-swap.txt")), ("c.zip", &inner)]),
    )
    .ok();
    assert_eq!(reply["files"].each("format"), json!(["cotahist", "taxa swap", "price report"]));
    assert_eq!(reply["files"][0]["skipped"].each("what"), json!(["odd-lot row", "option whose terms cannot be read"]));
    assert_eq!(reply["series"].each("symbol"), json!(["AAAA3", "BBBB4", "WING25"]));
    assert_eq!(
        ["AAAA3", "BBBB4", "WING25"].map(|symbol| values(&app, symbol)),
        [json!([10.5, 10.5]), json!([0.00087]), json!([126_125.0])]
    );

    let curve = |query: &str| app.get(&format!("/market-data/curves/{query}")).ok();
    assert_eq!(curve("PRE?date=2024-04-01")["rates"], json!([0.1065, 0.0995]));
    assert_eq!((&curve("PRE")["business_days"], &curve("PRE")["rates"]), (&json!([479]), &json!([0.14875])));
    assert_eq!((&curve("DOC")["basis"], &curve("DOC")["rates"]), (&json!("linear_360"), &json!([0.054, 0.05])));
}

#[test]
fn bond_files_give_yields_the_vna_and_the_real_curve() {
    let app = TestApp::new();
    upload(&app, "", fixture("anbima.txt")).ok();
    assert_eq!((values(&app, "VNA:LFT"), values(&app, "VNA:NTN-B")), (json!([3451.215345]), json!([1728.461136])));
    assert_near(&app.get("/market-data/curves/IPCA").ok()["rates"][0], 0.0829, 1e-12);
    let bonds = [("LTN", "2010-07-01"), ("LFT", "2014-03-07"), ("NTN-B", "2010-08-15")];
    let positions =
        bonds.map(|(bond, maturity)| json!({"type": "bond", "bond": bond, "maturity": maturity, "quantity": 1}));
    assert_eq!(
        app.post("/valuation", &json!({"positions": positions})).ok()["positions"].each("price"),
        json!([753.315323, 3455.211852, 1678.01254])
    );

    upload(&app, "", fixture("tesouro.csv")).ok();
    assert_eq!(
        (values(&app, "LTN:2027-01-01"), values(&app, "TD:IPCA:2035-05-01")),
        (json!([0.1022]), json!([2221.0]))
    );
}

#[test]
fn vendors_layouts_give_their_closes() {
    let app = TestApp::new();
    for (format, query, file, symbol, expected) in [
        (
            "yahoo",
            "symbol=Y",
            "Date,Open,High,Low,Close,Adj Close,Volume\n2024-04-01,9,9,9,9,8.5,100\n2024-04-02,null,null,null,null,null,null\n",
            "Y",
            8.5,
        ),
        (
            "yfinance",
            "",
            "Price,Close,Close,Open,Open\nTicker,AAAA3.SA,BBBB4.SA,AAAA3.SA,BBBB4.SA\nDate,,,,\n2024-04-01,1.5,2.5,9,9\n",
            "BBBB4",
            2.5,
        ),
        (
            "investing",
            "symbol=I",
            "\"Data\",\"Último\",\"Abertura\",\"Var%\"\n\"01.04.2024\",\"105.071\",\"106.540\",\"-1,38%\"\n",
            "I",
            105_071.0,
        ),
        (
            "metatrader",
            "symbol=M",
            "<DATE>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\n2024.04.01\t9.10\t9\t9\t87.90\t12\n",
            "M",
            87.9,
        ),
        ("profit", "", "CCCC3;01/04/2024;9,00;9,00;9,00;32,43;1000,00;100\n", "CCCC3", 32.43),
        ("economatica", "", "Data;\"Fechamento\najust p/ prov\nDDDD3\"\n15/04/2024;7,5\n16/04/2024;-\n", "DDDD3", 7.5),
        ("ptax", "", "01042024;978;B;EUR;5,4000;5,4012;1,0700;1,0701\n", "EURBRL", 5.4012),
        (
            "ptax",
            "",
            "cotacaoCompra,cotacaoVenda,dataHoraCotacao\n\"5,05\",\"5,0532\",2024-04-01 13:03:00.0\n",
            "PTAX",
            5.0532,
        ),
        (
            "sgs",
            "symbol=S&unit=percent_per_day",
            "\"data\";\"valor\"\n\"01/04/2024\";\"0,04\"\n",
            "S",
            1.0004f64.powi(252) - 1.0,
        ),
        ("sgs", "symbol=J&unit=percent", r#"[{"data": "01/04/2024", "valor": "10.65"}]"#, "J", 0.1065),
        ("wide table", "", "date,R\n2024-04-01,(0.25%)\n", "R", -0.0025),
        ("table", "symbol=L&duplicates=last", "time,close\n2024-04-01 17:00,3\n2024-04-01 9:00,2\n", "L", 3.0),
    ] {
        assert_eq!(upload(&app, query, file).ok()["files"][0]["format"], format, "{file}");
        let stored = values(&app, symbol);
        assert_eq!(stored.items().len(), 1, "{file}");
        assert_same(&stored[0], expected);
    }
}

#[test]
fn workbooks_old_and_new_are_read_by_sheet() {
    let (app, mut book) = (TestApp::new(), rust_xlsxwriter::Workbook::new());
    book.add_worksheet().set_name("Capa").unwrap().write(0, 0, "Relatório").unwrap();
    let (sheet, as_date) =
        (book.add_worksheet().set_name("Dados").unwrap(), rust_xlsxwriter::Format::new().set_num_format("dd/mm/yyyy"));
    sheet
        .write_row(1, 0, ["Data", "BBBB4"])
        .unwrap()
        .write_with_format(2, 0, 45_383, &as_date)
        .unwrap()
        .write(2, 1, 1.234)
        .unwrap();
    sheet.write_row(3, 0, ["15/04/2024", "1,5"]).unwrap();
    let file = book.save_to_buffer().unwrap();
    assert_eq!(upload(&app, "", &file).ok()["files"][0]["sheet"], "Dados");
    assert_eq!(
        app.get("/market-data/series/BBBB4").ok(),
        json!({"symbol": "BBBB4", "kind": "price", "dates": ["2024-04-01", "2024-04-15"], "values": [1.234, 1.5]})
    );
    upload(&app, "sheet=Outra", &file).refused(422, "invalid_request", "Capa, Dados");
    upload(&app, "", &file[..file.len() / 2]).refused(422, "invalid_file", "cut short");

    upload(&app, "", fixture("prices.xls")).ok();
    assert_eq!(values(&app, "AAAA3"), json!([10.5, 11.25]));
}

#[test]
fn what_is_ambiguous_names_its_parameter_and_what_is_wrong_names_its_place() {
    let app = TestApp::new();
    for (query, file, code, mentions, line) in [
        ("", "date,A\n01/02/2024,10.5\n03/04/2024,11.5\n", "ambiguous_file", "date_order", json!(2)),
        ("", "date\tA\n2024-01-02\t1.234\n", "ambiguous_file", "decimal=", json!(2)),
        ("", "date,A\n2024-01-02,998\n2024-01-03,1.005\n", "ambiguous_file", "decimal=", json!(3)),
        ("", "date,close\n2024-01-02,1\n", "ambiguous_file", "`symbol`", json!(null)),
        ("kind=rate", "date,A\n2024-01-02,11.75\n", "ambiguous_file", "unit=percent", json!(2)),
        ("symbol=CDI", "data;valor\n15/01/2024;0,04\n", "ambiguous_file", "kind=rate", json!(null)),
        ("", "date,A\n2024-01-02,1\n2024-01-02,2\n", "ambiguous_file", "duplicates=last", json!(3)),
        ("", "title\n\ndate,A,B\n2024-01-02,1,2\n\n2024-01-03,1,2O\n", "invalid_file", "column 3 (B)", json!(6)),
        ("", "date;A\n2024-01-02;1,5\n2024-01-03;1.25\n2024-01-04;1,75\n", "invalid_file", "\"1.25\"", json!(3)),
        ("", "date,A\n2024-01-02,1\n2024-01-03,1,5\n", "invalid_file", "3 cells under 2", json!(3)),
        ("", "date,A\n15/01/2024,1\n01/16/2024,1\n", "invalid_file", "not a date", json!(3)),
        ("", "date,A\n2024-01-02,1\n2024-01-0", "invalid_file", "middle of this row", json!(3)),
        ("", "date,A,note\n2024-01-02,1,\"open\n2024-01-03,2,x\n", "invalid_file", "quotation", json!(2)),
        ("", "date,A\n2024-01-02,0\n", "invalid_file", "not positive", json!(2)),
        ("", "date,A\n", "invalid_file", "", json!(null)),
    ] {
        assert_eq!(upload(&app, query, file).refused(422, code, mentions)["line"], line, "{file}");
    }
    assert_eq!(app.get("/market-data/series").ok()["series"], json!([]));
    upload(&app, "date_order=mdy&decimal=comma", "date\tA\n01/02/2024\t1.234\n").ok();
    assert_eq!(
        app.get("/market-data/series/A").ok(),
        json!({"symbol": "A", "kind": "price", "dates": ["2024-01-02"], "values": [1234.0]})
    );
}

#[test]
fn a_dry_run_shows_the_same_and_stores_nothing() {
    let (app, file) = (TestApp::new(), "Preços\nData;Abertura;Fechamento\n15/04/2024;1;2,5\nFonte: sintética\n");
    let shown =
        ["dry_run", "dry_run=", "dry_run=true"].map(|switch| upload(&app, &format!("symbol=A&{switch}"), file).ok());
    app.get("/market-data/series/A").refused(404, "not_found", "A");
    assert_eq!(
        shown[0]["files"][0]["columns"],
        json!([{"column": "Data", "read_as": "date"}, {"column": "Fechamento", "read_as": "A"}])
    );
    assert_eq!(shown[0]["files"][0]["skipped"].each("what"), json!(["title row", "footer row", "column Abertura"]));
    assert_eq!(upload(&app, "symbol=A", file).ok().and(json!({"dry_run": true, "data_version": 0})), shown[0]);
}

#[test]
fn several_files_are_stored_together_or_not_at_all() {
    let app = TestApp::new();
    let send = |second: &str| {
        let part = |name: &str, text: &str| {
            format!("--x\r\nContent-Disposition: form-data; name=\"file\"; filename=\"{name}\"\r\n\r\n{text}\r\n")
        };
        let body = part("AAAA3.SA.csv", "date,close\n2024-01-02,1\n") + &part("b.csv", second) + "--x--\r\n";
        app.send("POST /market-data/files", "multipart/form-data; boundary=x", body.as_bytes())
    };
    send("date,B\n2024-01-02,-1\n").refused(422, "invalid_file", "b.csv: line 2");
    app.get("/market-data/series/AAAA3").refused(404, "not_found", "AAAA3");
    assert_eq!(send("date,B\n2024-01-02,1\n").ok()["series"].each("symbol"), json!(["AAAA3", "B"]));
    // A large body reaches the parser in many chunks.
    for blank_lines in [261_950, 300_000, 1_500_000] {
        assert_eq!(
            send(&format!("date,B\n{}2024-01-03,2\n", "\n".repeat(blank_lines))).ok()["series"][1]["symbol"],
            "B"
        );
    }
}

#[test]
fn an_archive_that_expands_past_the_limit_or_is_cut_short_is_refused() {
    let (app, padding) = (TestApp::with(&["serve", "--max-file-mb", "1"]), vec![b' '; 2 << 20]);
    let mut understated = gzip(&padding);
    let length = understated.len();
    understated[length - 4..].fill(0);
    for bomb in [gzip(&padding), understated, zipped(&[("a", &padding)]), padding] {
        upload(&app, "", bomb).refused(413, "too_large", "--max-file-mb");
    }
    let whole = gzip(&fixture("tesouro.csv"));
    upload(&app, "", &whole[..whole.len() - 20]).refused(422, "invalid_file", "cut short");
}

#[test]
fn events_adjust_moves_while_positions_keep_the_traded_price() {
    let app = TestApp::new();
    app.load(&json!({"series": {"A": series(&[100.0, 49.0, 47.0, 47.0])}}));
    app.put(&format!("/portfolios/f/snapshots/{}", day(0)), &json!({"positions": [{"symbol": "A", "quantity": 10}]}))
        .ok();
    let request = json!({"portfolio": "f", "window": 3});
    assert!(app.var(&request).warns("suspicious_move"));

    app.load(&json!({"events": {"A": [{"date": day(1), "split": 2}, {"date": day(2), "dividend": 1.51}]}}));
    let reply = app.var(&request);
    assert!(reply["market_value"] == 20.0 * 47.0 && !reply.warns("suspicious_move"));
    reply["worst_scenarios"]
        .exactly(3)
        .iter()
        .zip([-0.02, -0.01, 0.0])
        .for_each(|(scenario, change)| assert_same(&scenario["pnl"], 940.0 * change));
    assert_eq!(values(&app, "A"), json!([100.0, 49.0, 47.0, 47.0]));
    assert_same(
        &app.post("/pnl", &json!({"portfolio": "f", "from": day(1), "to": day(3)})).ok()["pnl"],
        20.0 * (47.0 + 1.51) - 1000.0,
    );
}

#[test]
fn prices_at_another_level_than_the_stored_ones_are_reported() {
    let app = TestApp::new();
    let send = |from: usize, values: &[f64]| {
        let dates: Vec<String> = (from..from + values.len()).map(day).collect();
        app.load(&json!({"series": {"A": {"dates": dates, "values": values}}})).warns("mixed_levels")
    };
    assert!(!send(0, &[10.0; 8]) && !send(8, &[10.4]) && !send(3, &[10.1]));
    assert!(send(9, &[21.0]) && send(0, &[9.5, 9.5, 9.5]));
    assert!(!send(0, &[5.0; 10]));
}

#[test]
fn the_command_imports_into_a_running_service_and_goes_on_after_a_failure() {
    let folder = scratch_folder();
    let (app, bad) = (TestApp::in_folder(folder.path(), &["serve"]), folder.path().join("bad.csv"));
    std::fs::write(&bad, "date,A\n2024-01-02,x1\n2024-01-03,1\n").unwrap();
    let good = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/cotahist.txt");
    let output = cerne(&["import", "--data-dir"]).args([folder.path(), &bad]).arg(good).output().unwrap();
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("bad.csv: line 2"));
    assert!(String::from_utf8_lossy(&output.stdout).contains("2 added"));
    assert_eq!(values(&app, "AAAA3"), json!([10.5]));
}

#[test]
fn a_curves_terms_are_read_as_numbers() {
    let app = TestApp::new();
    upload(&app, "unit=percent", "data;du;taxa\n15/04/2024;21,0;10,5\n15/04/2024;1.260,0;11,5\n").ok();
    assert_eq!(app.get("/market-data/curves/PRE").ok()["business_days"], json!([21, 1260]));
    upload(&app, "unit=percent", "data;du;taxa\n15/04/2024;21,5;10,5\n").refused(422, "invalid_file", "whole number");
}
