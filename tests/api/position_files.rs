//! ANBIMA's position files.

use serde_json::{Value, json};

use crate::files::{fixture, upload};
use crate::support::books::app_with_market;
use crate::support::data::random_market;
use crate::support::{Json, TestApp, assert_near, sql};

const DATE: &str = "2011-07-15";
const FUND: &str = "00000001000191";

fn snapshot(app: &TestApp, fund: &str) -> Value {
    app.get(&format!("/portfolios/{fund}/snapshots/{DATE}")).ok()
}

fn version_4() -> String {
    String::from_utf8(fixture("positions-4.xml")).unwrap()
}

#[test]
fn every_section_becomes_its_type_and_the_fund_adds_up_with_no_market_data() {
    let app = TestApp::new();
    let receipt = upload(&app, "", version_4()).ok();
    let stored = snapshot(&app, FUND);
    let expected = json!([
        "bond",
        "cash",
        "credit",
        "unmodelled",
        "credit",
        null,
        "stock_loan",
        "option",
        "option",
        "option",
        "forward",
        "unmodelled",
        "di_future",
        "cash",
        "future",
        "cash",
        "swap",
        "cash",
        "fund_quota",
        "unmodelled",
        "unmodelled",
        "unmodelled",
        "unmodelled",
        "unmodelled",
        "stock_loan",
        "cash",
        "cash",
    ]);
    assert_eq!(stored["positions"].each("type"), expected);
    assert_eq!((&stored["name"], &stored["source"]), (&json!("SINTÉTICO D&C FIM"), &json!("custodian")));
    // The repo's bonds are in `qtgarantia` too, and are no collateral.
    assert_eq!(stored["collateral"].each("quantity"), json!([50.0]));
    assert_eq!(
        (&stored["positions"][7]["right"], &stored["positions"][7]["quantity"]),
        (&json!("put"), &json!(-1000.0))
    );
    // 240,000 over three contracts of R$50 a point.
    assert_eq!(stored["positions"][14]["price"], 1600.0);

    let valued = app.post("/valuation", &json!({"portfolio": FUND, "as_of": DATE})).ok();
    assert_near(&valued["market_value"], stored["net_assets"].number(), 0.01);
    let gaps: Vec<_> =
        receipt["warnings"].items().iter().filter(|own| own["code"] == "holdings_differ_from_net_assets").collect();
    assert!(
        gaps.len() == 1 && gaps[0]["detail"].text().contains("offshore-two-ltd: the holdings add up to 2.00"),
        "{gaps:?}"
    );
}

#[test]
fn borrowed_shares_are_owed_once_however_the_custodian_writes_them() {
    let app = TestApp::new();
    upload(&app, "", version_4()).ok();
    let shares_of = |fund| -> f64 {
        let positions = snapshot(&app, fund)["positions"].clone();
        let is_share = |position: &&Value| position["symbol"] == "AAAA3" && position["type"] != "forward";
        positions.items().iter().filter(is_share).map(|position| position["quantity"].number()).sum()
    };
    // One has a provision for the debt, and the other a line that is sold beside the one that is borrowed.
    assert_eq!((shares_of(FUND), shares_of("00000002000172")), (3000.0 + 500.0 - 1000.0, -100.0));
}

#[test]
fn a_loan_that_nothing_accounts_for_is_kept_unmodelled() {
    let app = TestApp::new();
    let file: Vec<String> = version_4()
        .lines()
        .filter(|line| !line.contains("2000</valorfindisp><valorfinemgar>0</valorfinemgar><classeoperacao>V"))
        .map(String::from)
        .collect();
    upload(&app, "", file.join("\n").replace("<saldo>12000", "<saldo>10000")).ok();
    let loan = &snapshot(&app, "00000002000172")["positions"][1];
    assert_eq!((&loan["type"], &loan["exposure"]), (&json!("unmodelled"), &json!(-2000.0)));
}

#[test]
fn a_sold_di1_has_sold_the_pu_at_the_files_price() {
    let app = TestApp::new();
    upload(&app, "", version_4()).ok();
    let di1 = &app.post("/valuation", &json!({"portfolio": FUND, "as_of": DATE})).ok()["positions"][12];
    assert_near(&di1["price"], 90_000.0, 0.01);
    assert!(di1["pvbp"].number() > 0.0);
}

#[test]
fn no_holding_stops_any_figure_of_a_fund() {
    let app = app_with_market();
    app.load(&json!({"series": {"IBOV": random_market(1, 400, 3)["series"]["S0"]}}));
    app.put("/scenario-sets/default", &json!({"generate": {"count": 660}})).ok();
    upload(&app, "", version_4()).ok();
    let range = json!({"from": "2011-07-18", "to": "2011-07-18"});
    let requests = [
        ("/var", json!({"as_of": DATE})),
        ("/var", json!({"method": "monte_carlo"})),
        ("/capital-risk", json!({"as_of": DATE})),
        ("/cvm-profile", json!({"as_of": DATE})),
        ("/stress", json!({"scenarios": [{"from": "2011-01-03", "to": "2011-02-01"}]})),
        ("/capital-requirement", json!({"approach": "internal"})),
        ("/backtests", range.clone()),
        ("/pnl", range),
    ];
    for (route, request) in requests {
        let reply = app.post(route, &request.and(json!({"portfolio": FUND}))).ok();
        assert!(reply.warns("unmodelled_holding") && reply.warns("proxy_used"), "{route}: {}", reply["warnings"]);
    }
    app.post("/var", &json!({"portfolio": FUND, "missing_history": "refuse"})).refused(422, "unknown_symbol", "");
}

#[test]
fn funds_without_a_cnpj_do_not_collide_and_no_person_is_kept() {
    let app = TestApp::new();
    let ids = upload(&app, "", version_4()).ok()["snapshots"].each("portfolio");
    assert_eq!(ids, json!([FUND, "00000002000172", "carteira-77", "offshore-one-ltd", "offshore-two-ltd"]));
    let stored = sql(&app.database, "SELECT portfolio || body::text FROM cerne.snapshots").concat();
    assert!(!stored.contains("12345678909") && !stored.contains("Pessoa") && !stored.contains("Rua"));

    let coded_by_cpf = version_4().replace("<codcart>77", "<codcart>123.456.789-09");
    let problem = upload(&app, "", coded_by_cpf).refused(422, "ambiguous_file", "no CPF");
    assert!(!problem.to_string().contains("789"));
}

#[test]
fn a_damaged_file_is_refused_with_its_fund_and_line_and_stores_nothing() {
    let app = TestApp::new();
    let file = version_4();
    let line_of = |text: &str| 1 + file[..file.find(text).unwrap()].matches('\n').count();
    let cases = [
        (file[..file.find("<saldo>12000").unwrap()].to_owned(), "00000002000172", line_of("<saldo>12000")),
        (file.replace("<saldo>12000", "<saldo>12.000,00"), "00000002000172", line_of("<saldo>12000")),
        (file.replace("fidc>", "cripto>"), FUND, line_of("<fidc>")),
        (
            file.replace("<vlajuste>120</vlajuste><classeoperacao>V", "<classeoperacao>X"),
            FUND,
            line_of("<vlajuste>120"),
        ),
        (file.replace("<patliq>10000</patliq>", ""), "00000002000172", line_of("<patliq>10000<")),
        (file.replace("Rua", "&outside;"), "&outside;", line_of("Rua")),
        (file.replace("<!-- ", "<!DOCTYPE a [<!ENTITY b 'c'>]><!-- "), "DOCTYPE", 2),
    ];
    for (damaged, mentions, line) in cases {
        assert_eq!(upload(&app, "", damaged).refused(422, "invalid_file", mentions)["line"], line, "{mentions}");
    }
    upload(&app, "", file.replace("00000002000172</cnpj>", "00000001000191</cnpj>")).refused(
        422,
        "ambiguous_file",
        "duplicates=last",
    );
    assert_eq!(app.get("/portfolios").ok()["portfolios"], json!([]));
}

#[test]
fn a_file_reads_alike_in_any_encoding_and_on_one_line() {
    let app = TestApp::new();
    upload(&app, "", version_4()).ok();
    let latin_1: Vec<u8> = version_4().chars().map(|character| character as u8).collect();
    let utf_16: Vec<u8> = format!("\u{feff}{}", version_4()).encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in [latin_1, utf_16, version_4().replace('\n', "").into()] {
        assert_eq!(upload(&app, "", file).ok()["snapshots"].each("effect"), json!(vec!["unchanged"; 5]));
    }
}

#[test]
fn version_5_adds_up_and_pledges_what_is_blocked() {
    let app = TestApp::new();
    assert!(!upload(&app, "", fixture("positions-5.xml")).ok().warns("holdings_differ_from_net_assets"));
    let stored = snapshot(&app, "00000003000153");
    let types = json!([null, "fund_quota", "bond", "future", "cash", "unmodelled", "cash", "cash", "cash"]);
    assert_eq!(stored["positions"].each("type"), types);
    assert_eq!(
        (&stored["positions"][3]["quantity"], &stored["positions"][5]["derivative"]),
        (&json!(-4.0), &json!(true))
    );
    assert_eq!(
        (&stored["positions"][0]["value"], &stored["collateral"][0]["value"]),
        (&json!(15_000.0), &json!(5000.0))
    );
    assert_near(&app.post("/valuation", &json!({"portfolio": "00000003000153"})).ok()["market_value"], 30_000.0, 0.01);
}

#[test]
fn a_pasted_table_is_read_and_not_stored_and_its_derivatives_without_a_model_are_marked() {
    let app = TestApp::new();
    let read = |rows: &str| {
        app.send("POST /positions/read", "text/plain", format!("ativo\ttipo\tquantidade\tvalor\n{rows}").as_bytes())
    };
    let rows = "PETR4\t\t100\t\nSwap CDI x Pré\tswap\t\t10\nFUT DOL\t\t\t20\nCompra de dólar\topções\t\t30\nImóvel da sede\t\t\t40\n";
    assert_eq!(read(rows).ok()["positions"].each("derivative"), json!([null, true, true, true, null]));
    assert_eq!(app.get("/portfolios").ok()["portfolios"], json!([]));
    // A last row that lacks its size is no footer.
    for last in ["WDO\tfuturo\t\t", "BRK-B\t\t\t"] {
        read(&format!("PETR4\t\t100\t\n{last}\n")).refused(422, "invalid_file", "line 3");
    }
}
