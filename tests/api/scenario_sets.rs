//! `/scenario-sets` and `/margin/backtest`

use serde_json::{Value, json};

use crate::support::data::{day, market, random_curves, random_market, random_returns};
use crate::support::{Json, TestApp, assert_near, assert_same};

fn future(symbol: &str, notional: f64) -> Value {
    json!({"type": "future", "symbol": symbol, "notional": notional})
}

#[test]
fn an_uploaded_set_is_versioned_and_reads_back_the_same_from_json_or_csv() {
    let app = TestApp::new();
    let set = json!({"scenarios": [{"id": "a", "shocks": {"X": [-0.1, -0.2]}}, {"id": "b", "shocks": {"PRE:252": [0.01]}}], "neutral": {"X": [0.001]}});
    assert_eq!(app.put("/scenario-sets/s", &set).status, 201);
    for csv in [
        "scenario,factor,1,2\na,X,-0.1,-0.2\nb,PRE:252,0.01,\nneutral,X,0.001,\n",
        "Cenário;Fator;Dia;Choque\na;x;2;-20%\na;x;1;-10%\nb;PRE:252;1;1%\nneutral;X;1;0,1%\n",
    ] {
        assert_eq!(app.send("PUT /scenario-sets/s", "text/csv", csv.as_bytes()).ok()["effect"], "unchanged");
    }
    let gap = app.send("PUT /scenario-sets/s", "text/csv", b"scenario,factor,1,2\na,X,,-0.2\n");
    assert_eq!(gap.refused(422, "invalid_file", "day 1")["line"], 2);

    let first = app.get("/scenario-sets/s?limit=1").ok();
    assert_eq!(first["scenarios"][0]["shocks"]["X"], json!([[-0.1].as_slice(), &[-0.2; 9]].concat()));
    assert_eq!(
        app.get(&format!("/scenario-sets/s?after={}", first["next"])).ok()["scenarios"].each("id"),
        json!(["b"])
    );

    app.put("/scenario-sets/s", &json!({"scenarios": [{"shocks": {"X": [-0.5]}}]})).ok();
    assert_eq!(app.get("/scenario-sets").ok()["scenario_sets"], json!([{"name": "s", "versions": [1, 2]}]));
    assert_eq!(app.get("/scenario-sets/s?version=1").ok()["count"], 2);
    assert_same(
        &app.post("/margin", &json!({"positions": [future("X", 10.0)], "scenario_set": "s"})).ok()["required_margin"],
        5.0,
    );
}

fn generating(more: Value) -> Value {
    json!({"generate": json!({"factors": ["S0", "S1", "PRE"], "as_of": day(400), "count": 1000}).and(more)})
}

fn app_with_history() -> TestApp {
    let app = TestApp::new();
    app.load(&random_market(2, 420, 8).and(random_curves(420, 8)));
    app
}

#[test]
fn a_one_factor_positions_risk_is_its_envelope() {
    let app = app_with_history();
    let own = json!({"envelopes": {"S1": {"down": [-0.01, -0.02], "up": [0.03]}}});
    let envelopes = app.put("/scenario-sets/default", &generating(own)).ok()["envelopes"].clone();
    assert_eq!(envelopes["S1"]["up"], json!(vec![0.03; 10]));
    for (name, side, sign) in [("S0", "down", 1.0), ("S0", "up", -1.0), ("S1", "down", 1.0)] {
        for day in [1, 2, 7] {
            let position = future(name, sign).and(json!({"close_out": {"start_day": day}}));
            assert_same(
                &app.post("/capital-risk", &json!({"positions": [position]})).ok()["rcf"],
                sign * envelopes[name][side][day - 1].number(),
            );
        }
    }
    let flow = json!({"type": "cash_flows", "flows": [{"years": 1, "amount": 110}], "rate": 0.1});
    let pledged = app.post("/capital-risk", &json!({"positions": [], "collateral": [flow]})).ok();
    assert_same(&pledged["core0"], 110.0 / (1.1 + envelopes["PRE:252"]["up"][1].number()));
}

#[test]
fn a_generated_set_is_seeded_holds_history_and_ignores_later_data() {
    let app = app_with_history();
    let put = |more| app.put("/scenario-sets/g", &generating(more)).ok();
    let receipt = put(json!({"scenarios": [{"id": "mine", "shocks": {"S0": [-0.9]}}]}));
    // B3 was shut on 19 of those 400 weekdays.
    assert_eq!(receipt["composition"], json!({"historical": 381, "prospective": 1, "simulated": 618}));
    assert!(receipt.warns("clipped_scenario") && put(json!({}))["effect"] == "corrected");
    app.load(&json!({"series": {"S0": {"dates": [day(401)], "values": [1]}}}));
    assert_eq!(put(json!({}))["effect"], "unchanged");

    let (returns, scenarios) =
        (random_returns(2, 420, 8), app.get("/scenario-sets/g?limit=1000").ok()["scenarios"].clone());
    assert_eq!(scenarios[5]["id"], format!("history {}", day(5)));
    assert_same(&scenarios[5]["shocks"]["S1"][1], (1.0 + returns[1][5]) * (1.0 + returns[1][6]) - 1.0);
    // The two shares have a correlation of one half, which the simulated paths must keep.
    let [a, b] = ["S0", "S1"]
        .map(|name| scenarios.items()[436..].iter().map(|path| path["shocks"][name][4].number()).collect::<Vec<_>>());
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    assert_near(&json!(dot(&a, &b) / (dot(&a, &a) * dot(&b, &b)).sqrt()), 0.5, 0.15);
    put(json!({"seed": 1}));
    assert_ne!(app.get("/scenario-sets/g?after=999").ok()["scenarios"][0], scenarios[999]);

    app.put("/scenario-sets/g", &generating(json!({"from": day(300)}))).refused(
        422,
        "insufficient_history",
        "S0 has 100",
    );
    app.put("/scenario-sets/g", &generating(json!({"factors": ["NOPE"]}))).refused(422, "unknown_symbol", "NOPE");
    app.put("/scenario-sets/g", &generating(json!({"count": 100}))).refused(422, "invalid_request", "raise `count`");
}

#[test]
fn coverage_counts_the_closeouts_that_passed_a_margin_built_before_them() {
    let (app, mut returns) = (TestApp::new(), random_returns(1, 600, 9).remove(0));
    returns[300] = -0.35;
    app.load(&market(&[("A", &returns)]));
    let request =
        json!({"positions": [future("A", 100.0)], "from": day(280), "to": day(600), "generate": {"count": 600}});
    let reply = app.post("/margin/backtest", &request).ok();
    assert_eq!((&reply["sets"], &reply["days"]), (&json!(["2010-12-31", "2011-12-31"]), &json!(319)));
    let risk = &reply["capital_risk"];
    assert_eq!(risk["breach_dates"], json!([day(299), day(300)]));
    assert_same(&risk["realised"][20], 100.0 * (1.0 - 0.65 * (1.0 + returns[301])));
    assert_same(&risk["coverage"], 317.0 / 319.0);
    let first_set =
        app.put("/scenario-sets/x", &json!({"generate": {"factors": ["A"], "as_of": "2010-12-31", "count": 600}})).ok();
    assert_same(&risk["forecast"][0], -100.0 * first_set["envelopes"]["A"]["down"][1].number());
}
