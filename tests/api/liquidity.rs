//! The liquidity ladder, against given redemptions and ANBIMA's matrix.

use serde_json::{Value, json};

use crate::files::upload;
use crate::support::data::{day, series};
use crate::support::{Json, TestApp};

/// Two shares at 10. `THIN3` trades 100 a day, so a fifth of that raises 200; `DARK3` has no volume.
fn app_with_volumes() -> TestApp {
    let app = TestApp::new();
    let price = series(&[10.0; 25]);
    app.load(&json!({"series": {"THIN3": price, "DARK3": price, "THIN3:volume": series(&[100.0; 25])}}));
    app
}

fn request(symbol: &str, redemptions: Value) -> Value {
    let positions = json!([{"symbol": symbol, "quantity": 90}, {"type": "cash", "notional": 100}]);
    json!({"positions": positions, "net_assets": 1000, "days": [1, 2, 3, 21], "redemptions": redemptions})
}

fn outcome(reply: &Value) -> (&str, Value) {
    (reply["verdict"].text(), reply["reasons"].each("code"))
}

#[test]
fn shares_are_sold_at_a_fifth_of_their_volume_and_paid_two_days_later() {
    let app = app_with_volumes();
    let enough = app.post("/liquidity", &request("THIN3", json!([0.1, 0.3, 0.5, 1]))).ok();
    assert_eq!(enough["ladder"].each("liquid").numbers(), [100.0, 300.0, 500.0, 1000.0]);
    assert_eq!(outcome(&enough), ("within", json!([])));

    let short = request("THIN3", json!([0.1, 0.3, 0.6, 1]));
    let reply = app.post("/liquidity", &short).ok();
    assert_eq!((reply["verdict"].text(), &reply["first_shortfall_day"]), ("breached", &json!(3)));
    assert_eq!(app.call(&format!("POST /runs/{}/replay", reply["run_id"].text())).ok()["identical"], true);
    let job = app.finished(&app.submit("/liquidity", &short));
    assert_eq!(app.get(&format!("/runs/{}", job["run_id"].text())).ok()["result"]["ladder"], reply["ladder"]);
    let snapshot = json!({"positions": short["positions"], "net_assets": 1000});
    app.put(&format!("/portfolios/f/snapshots/{}", day(24)), &snapshot).ok();
    let need = json!({"days": short["days"], "redemptions": short["redemptions"]});
    let batch = app.finished(app.post("/batches", &json!({"kind": "liquidity", "request": need})).header("location"));
    let run = app.get(&format!("/runs/{}", batch["items"][0]["run_id"].text())).ok();
    assert_eq!(run["result"]["ladder"], reply["ladder"]);

    let limit = json!({"id": "cash", "measure": "liquidity", "max": 0, "days": short["days"], "redemptions": short["redemptions"]});
    let tested =
        app.post("/limits", &json!({"positions": short["positions"], "net_assets": 1000, "limits": [limit]})).ok();
    assert_eq!((tested["limits"][0]["amount"].number(), tested["verdict"].text()), (100.0, "breached"));
}

#[test]
fn what_is_not_known_is_never_liquid_and_never_a_pass() {
    let app = app_with_volumes();
    let reply = |request: Value| app.post("/liquidity", &request).ok();
    assert_eq!(outcome(&reply(request("DARK3", json!([0, 0, 0, 0])))), ("undetermined", json!(["no_volume"])));
    let short = reply(request("DARK3", json!([0, 0, 0, 0.5])));
    assert_eq!(outcome(&short), ("undetermined", json!(["no_volume", "unknown_liquidity"])));
    assert_eq!(short["ladder"].each("liquid").numbers(), [100.0; 4]);
    let unpriced = json!({"missing_history": "proxy", "positions": [{"symbol": "NONE3", "quantity": 5, "value": 600}]});
    assert_eq!(outcome(&reply(request("", json!([0, 0, 0, 0])).and(unpriced))), ("undetermined", json!(["no_volume"])));
    assert_eq!(outcome(&reply(request("THIN3", Value::Null))), ("undetermined", json!(["no_redemptions"])));
    for (redemptions, named) in [(json!([5, 10, 20, 50]), "from 0 to 1"), (json!([0.1]), "one for each")] {
        app.post("/liquidity", &request("THIN3", redemptions)).refused(422, "invalid_request", named);
    }
}

#[test]
fn a_quota_is_liquid_after_its_funds_redemption_term() {
    let app = app_with_volumes();
    let path = format!("/portfolios/master/snapshots/{}", day(24));
    app.put(&path, &json!({"net_assets": 1000, "positions": [{"type": "cash", "notional": 1000}]})).ok();
    let quota = json!({"positions": [{"type": "fund_quota", "fund": "master", "notional": 1000}], "as_of": day(24)});
    let feeder = request("", json!([0, 0, 0, 0])).and(quota);
    assert_eq!(outcome(&app.post("/liquidity", &feeder).ok()), ("undetermined", json!(["no_redemption_term"])));
    app.put(&path, &json!({"same_holdings": true, "redemption_days": 3})).ok();
    assert_eq!(app.post("/liquidity", &feeder).ok()["ladder"].each("liquid").numbers(), [0.0, 0.0, 1000.0, 1000.0]);
}

/// Synthetic, in ANBIMA's layout. Retail redeems 1% and then this much; private clients 2% and 30%.
pub fn matrix(date: &str, in_a_month: f64) -> String {
    let mut table = String::from("data_referencia,classe,segmento_investidor,tipo_metodologia,metrica,prazo,valor\n");
    for (segment, term, share) in
        [("VAREJO", 2, 0.01), ("VAREJO", 21, in_a_month), ("PRIVATE", 2, 0.02), ("PRIVATE", 21, 0.3)]
    {
        table += &format!("{date},Ações,{segment},Resgate Dados Consolidados,media_simples,{term},{share}\n");
        table += &format!("{date},Ações,{segment},Captação Líquida Dados Consolidados,media_simples,{term},0.99\n");
    }
    table
}

#[test]
fn the_matrix_gives_the_redemptions_of_the_class_and_of_the_segment_that_redeems_most() {
    let app = app_with_volumes();
    upload(&app, "", matrix("2009-06-30", 0.4)).ok();
    let of_class = request("THIN3", Value::Null).and(json!({"fund_class": "equity"}));
    let worst = app.post("/liquidity", &of_class).ok();
    assert_eq!(worst["ladder"].each("needed").numbers(), [20.0, 20.0, 400.0, 400.0]);
    assert!(worst.warns("old_matrix"));

    upload(&app, "", matrix("2010-01-29", 0.1)).ok();
    let retail = app.post("/liquidity", &of_class.and(json!({"investor_segment": "retail"}))).ok();
    assert_eq!(retail["ladder"].each("needed").numbers(), [10.0, 10.0, 100.0, 100.0]);
    assert!(retail["parameters"]["matrix_date"] == "2010-01-29" && !retail.warns("old_matrix"));
    assert_eq!(app.call(&format!("POST /runs/{}/replay", worst["run_id"].text())).ok()["identical"], true);

    app.post("/liquidity", &of_class.and(json!({"days": [22]}))).refused(422, "invalid_request", "21");
    upload(&app, "", matrix("2010-01-29", 40.0)).refused(422, "invalid_file", "40");
}

#[test]
fn one_days_volume_proves_nothing_and_nor_does_cash_that_a_short_could_take() {
    let app = app_with_volumes();
    app.load(&json!({"series": {"DARK3:volume": {"dates": [day(24)], "values": [1e6]}}}));
    let reply = |request: Value| app.post("/liquidity", &request).ok();
    assert_eq!(outcome(&reply(request("DARK3", json!([0, 0, 0, 0])))), ("undetermined", json!(["short_history"])));

    app.put("/scenario-sets/default", &json!({"scenarios": [{"id": "rise", "shocks": {"THIN3": [0.5]}}]})).ok();
    // Each could take 500 of the 1,000 in cash.
    let short = json!({"symbol": "THIN3", "notional": -500});
    let uncleared = json!({"type": "future", "symbol": "THIN3", "notional": -1000, "cleared": false});
    for position in [short, uncleared] {
        let positions = json!({"positions": [position, {"type": "cash", "notional": 1000}]});
        let redeeming = |share: f64| reply(request("", json!([0, 0, 0, share])).and(positions.clone()));
        assert_eq!(outcome(&redeeming(0.4)), ("within", json!([])), "{position}");
        assert_eq!(outcome(&redeeming(0.6)), ("undetermined", json!(["outside_clearing"])), "{position}");
    }
}
