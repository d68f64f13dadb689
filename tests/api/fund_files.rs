//! Positions from spreadsheets, and funds from CVM's open data.

use serde_json::json;

use crate::files::{fixture, upload};
use crate::support::{Json, TestApp, assert_near};

#[test]
fn a_spreadsheet_in_portuguese_becomes_a_snapshot() {
    let app = TestApp::new();
    let sheet = "Carteira de abril\n\
        Ativo;C/V;Quantidade;Valor;Vencimento;Taxa (% a.a.);Setor;Garantia\n\
        petr4.sa;C;1.000;38.000,00;;;óleo;\n\
        WINM24;V;5;;;;;\n\
        DI1F27;C;10;;;;;\n\
        LTN;C;7;;01/07/2026;10,5;;sim\n\
        PETRE400;V;200;150,00;;;;\n\
        Caixa;;;1.500,50;;;;\n\
        Total;;;39.350,50;;;;\n";
    let query = "portfolio=f&date=2024-04-30&net_assets=50000&date_order=dmy";
    upload(&app, query, sheet).refused(422, "ambiguous_file", "quoted_in");
    upload(&app, "date=2024-04-30&date_order=dmy", sheet).refused(422, "ambiguous_file", "`portfolio`");
    assert!(upload(&app, &format!("{query}&quoted_in=rate"), sheet).ok().warns("unmodelled_holding"));

    let stored = app.get("/portfolios/f/snapshots/2024-04-30").ok();
    let expected = json!([
        {"tags": {"setor": "óleo"}, "symbol": "PETR4", "quantity": 1000.0},
        {"type": "future", "symbol": "WINM24", "quantity": -5.0},
        {"type": "di_future", "contract": "DI1F27", "quantity": 10.0, "quoted_in": "rate"},
        {"type": "unmodelled", "description": "PETRE400", "notional": -150.0, "derivative": true},
        {"type": "cash", "notional": 1500.5},
    ]);
    assert_eq!((&stored["positions"], &stored["net_assets"]), (&expected, &json!(50_000.0)));
    assert_eq!(
        stored["collateral"],
        json!([{"type": "bond", "bond": "LTN", "maturity": "2026-07-01", "quantity": 7.0, "rate": 0.105}])
    );
}

#[test]
fn one_sheet_can_hold_many_funds_and_a_bad_row_stores_none() {
    let app = TestApp::new();
    let sheet = "fund,date,ticker,side,qty\na,2024-04-30,AAAA3,buy,1\nb,2024-04-30,AAAA3,sell,2\n";
    assert_eq!(
        upload(&app, "", format!("{sheet}b,2024-04-30,BBBB4,hold,3\n")).refused(422, "invalid_file", "\"hold\"")["line"],
        4
    );
    upload(&app, "", format!("{sheet}b,2024-04-30,BBBB4,buy,\n")).refused(422, "invalid_file", "no size");
    assert_eq!(app.get("/portfolios").ok()["portfolios"], json!([]));
    assert_eq!(upload(&app, "", sheet).ok()["snapshots"].each("portfolio"), json!(["a", "b"]));
}

const FUND: &str = "00000001000191";

#[test]
fn cvms_blocks_merge_in_any_order_and_give_back_the_reported_value() {
    let valuations = [
        ["daily-report.csv", "cda-4.csv", "cda-pl.csv", "cda-1.csv", "cda-4.csv"],
        ["cda-pl.csv", "cda-1.csv", "cda-1.csv", "cda-4.csv", "daily-report.csv"],
    ]
    .map(|order| {
        let app = TestApp::new();
        order.iter().for_each(|name| _ = upload(&app, "", fixture(name)).ok());
        upload(&app, "", "date,AAAA3\n2024-04-29,11\n2024-04-30,10\n").ok();
        let stored = app.get(&format!("/portfolios/{FUND}/snapshots/2024-04-30")).ok();
        assert_eq!(stored["name"], "FUNDO SINTÉTICO AÇÕES");
        assert_eq!(
            stored["positions"].each("type"),
            json!(["bond", "bond", "cash", null, "stock_loan", "option", "credit"])
        );

        // A day with net assets alone keeps the holdings of the last report.
        let later = app.get(&format!("/portfolios/{FUND}/snapshots/2024-05-02")).ok();
        assert_eq!((&later["net_assets"], &later["positions"]), (&json!(53_000.5), &stored["positions"]));
        assert!(app.var(&json!({"portfolio": "00000002000172"})).warns("no_holdings"));
        app.post("/valuation", &json!({"portfolio": FUND, "as_of": "2024-04-30"})).ok()
    });
    assert_eq!(valuations[0]["positions"], valuations[1]["positions"]);
    assert_near(&valuations[0]["market_value"], valuations[0]["parameters"]["net_assets"].number(), 0.001);
}

#[test]
fn an_unmodelled_holding_is_shown_with_its_value_in_every_result() {
    let app = TestApp::new();
    upload(&app, "", fixture("cda-4.csv")).ok();
    upload(&app, "", "date,AAAA3\n2024-04-29,11\n2024-04-30,10\n2024-05-02,12\n").ok();
    let (range, shocks) =
        (json!({"from": "2024-05-02", "to": "2024-05-02"}), json!({"scenarios": [{"shocks": {"AAAA3": [0.1]}}]}));
    for (path, request) in [
        ("/var", json!({"window": 1})),
        ("/valuation", json!({})),
        ("/stress", json!({"scenarios": [{"shocks": {}}]})),
        ("/pnl", range.clone()),
        ("/backtests", range.and(json!({"models": [{"window": 1}]}))),
        ("/capital-risk", json!({"scenario_set": shocks})),
    ] {
        let warnings = app.post(path, &request.and(json!({"portfolio": FUND}))).ok()["warnings"].to_string();
        assert!(warnings.contains("AAAA12, worth 5100.00") && warnings.contains("worth -250.00"), "{path}: {warnings}");
    }
}
