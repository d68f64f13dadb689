//! Small inputs that decode to far more than their size.

use serde_json::json;

use crate::files::upload;
use crate::support::swelling::{empty_records, shared_note, trailing_cells};
use crate::support::{Json, TestApp};

fn assert_small(app: &TestApp) {
    let peak = app.megabytes("VmHWM").unwrap_or_default();
    assert!(peak < 500.0, "{peak} MB");
}

#[test]
fn a_workbook_whose_rows_share_one_long_note_is_refused_by_its_limit() {
    let app = TestApp::new();
    upload(&app, "dry_run", shared_note()).refused(413, "too_large", "--max-body-mb");
    assert_small(&app);
}

#[test]
fn millions_of_empty_records_or_one_endless_row_are_refused_by_their_limits() {
    let app = TestApp::new();
    upload(&app, "", empty_records()).refused(413, "too_large", "--max-body-mb");
    for (start, filling) in [("date,A\n", ","), ("<arquivoposicao_4_01><!--", "x")] {
        upload(&app, "", format!("{start}{}", filling.repeat(5 << 20))).refused(413, "too_large", "2 MB");
    }
    assert_small(&app);
}

#[test]
fn empty_cells_at_the_end_of_a_row_cost_nothing() {
    // A million cells would take 24 MB, and a table may take 5.
    let app = TestApp::with(&["serve", "--max-body-mb", "2"]);
    assert_eq!(upload(&app, "", trailing_cells(1500)).ok()["added"], 1500);
}

#[test]
fn what_a_file_holds_is_counted_until_it_is_stored() {
    let app = TestApp::with(&["serve", "--max-file-mb", "1"]);
    let header = "<header><nome>A</nome><dtposicao>20240401</dtposicao><patliq>1</patliq></header>";
    let file = format!(
        "<arquivoposicao_4_01><fundo>{header}{}</fundo></arquivoposicao_4_01>",
        "<caixa><saldo>1</saldo></caixa>".repeat(5000)
    );
    upload(&app, "", file).refused(413, "too_large", "--max-file-mb");
}

#[test]
fn no_text_may_be_long_enough_to_swell_a_reply() {
    let app = TestApp::new();
    let long = "n".repeat(5000);
    let refusals = [
        app.put("/portfolios/f/snapshots/2024-04-01", &json!({"positions": [], "name": long})),
        app.post("/var", &json!({"positions": [{"type": "cash", "notional": 1, "tags": {&long: "a"}}]})),
        app.put("/scenario-sets/s", &json!({"scenarios": [{"id": long, "shocks": {"A": [0.1]}}]})),
        app.post("/securities", &json!({"securities": [{"symbol": "A", "issuer": long}]})),
        upload(
            &app,
            "",
            format!("CNPJ_FUNDO;DENOM_SOCIAL;DT_COMPTC;VL_PATRIM_LIQ\n00000001000191;{long};2024-04-01;1\n"),
        ),
    ];
    for refusal in refusals {
        refusal.refused(422, "limit_exceeded", "--max-text-bytes");
    }

    // One that was stored under a higher limit opens whole, and a history cuts it.
    let lenient = TestApp::on(&app.database, &["serve", "--max-text-bytes", "9000"]);
    lenient.put("/portfolios/f/snapshots/2024-04-01", &json!({"positions": [], "name": long})).ok();
    assert_eq!(app.get("/portfolios/f/snapshots/2024-04-01").ok()["name"], long);
    assert_eq!(app.get("/portfolios/f/risk").ok()["latest"]["name"].text().len(), 4096);
}
