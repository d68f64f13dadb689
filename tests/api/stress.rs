//! `/stress`

use serde_json::{Value, json};

use crate::support::data::{day, flat_curves, market};
use crate::support::{Json, Reply, TestApp, assert_near, assert_same};

fn stress(app: &TestApp, positions: &Value, scenarios: Value) -> Reply {
    app.post("/stress", &json!({"positions": positions, "scenarios": scenarios}))
}

#[test]
fn shocks_reach_series_curves_and_vertices_without_any_market_data() {
    let app = TestApp::new();
    let positions = json!([{"type": "future", "symbol": "WIN", "notional": 100}, {"type": "rate_exposure", "business_days": 315, "exposure": 1000}]);
    let scenarios = json!([{"id": "a", "shocks": {"ibov": -0.2, "PRE": 0.01, "PRE:252": 0.004}}, {"id": "b", "shocks": {"WIN": -0.3, "WDO": 0.1}}]);
    let reply = stress(&app, &positions, scenarios).ok();
    assert_same(&reply["scenarios"][0]["positions"][0]["pnl"], -20.0);
    assert_same(&reply["scenarios"][0]["positions"][1]["pnl"], 12.0);
    assert!(
        reply["worst"] == json!({"id": "b", "pnl": -30.0}) && reply.warns("unused_shock") && reply.warns("proxy_used")
    );

    stress(&app, &positions, json!([{"shocks": {"PRE": 3}}])).refused(422, "invalid_request", "0.03 for 300");
    stress(&app, &positions, json!([{"shocks": {"WIN": -20}}])).refused(422, "invalid_request", "-0.2 for");
    stress(&app, &positions, json!([{"shocks": {"PRE:100": 0.01}}])).refused(422, "invalid_request", "not a vertex");
    stress(&app, &positions, json!([{"shocks": {}, "from": day(0)}])).refused(422, "invalid_request", "not a mix");
}

#[test]
fn a_replay_applies_the_whole_move_of_a_period_to_todays_book() {
    let app = TestApp::new();
    app.load(
        &market(&[("A", &[0.0, -0.1, -0.2, 0.25])])
            .and(json!({"curves": {"PRE": flat_curves(&[0.1, 0.1, 0.2, 0.13, 0.1])}})),
    );
    let positions =
        json!([{"symbol": "A", "quantity": 1}, {"type": "cash_flows", "flows": [{"years": 1, "amount": 110}]}]);
    let reply = stress(&app, &positions, json!([{"from": day(1), "to": day(3)}])).ok();
    assert_same(&reply["scenarios"][0]["pnl"], -0.28 * 90.0 + 110.0 / 1.13 - 100.0);
    for (from, to) in [("2009-06-01".to_owned(), day(3)), (day(1), day(30))] {
        stress(&app, &positions, json!([{"id": "x", "from": from, "to": to}])).refused(
            422,
            "insufficient_history",
            "scenario \"x\"",
        );
    }
}

#[test]
fn the_named_crises_run_wherever_history_covers_them() {
    let app = TestApp::demo();
    let reply = app.post("/stress", &json!({"positions": [{"symbol": "USDBRL", "notional": -100}]})).ok();
    let closes = app.get("/market-data/series/USDBRL?from=2002-08-30&to=2002-09-27").ok()["values"].numbers();
    assert!(reply["scenarios"].each("id") == json!(["election-2002"]) && reply.warns("period_not_covered"));
    assert_same(&reply["worst"]["pnl"], 100.0 * (1.0 - closes[closes.len() - 1] / closes[0]));
}

#[test]
fn a_path_of_steps_reprices_the_curve_and_the_markets_own_steps_change_nothing() {
    let app = TestApp::new();
    app.load(
        &json!({"curves": {"PRE": {day(0): {"business_days": [10, 20, 25, 252], "rates": [0.1, 0.105, 0.11, 0.13]}}}}),
    );
    let flow = |days: f64| json!({"type": "cash_flows", "flows": [{"years": days / 252.0, "amount": 1e6}]});
    let hike = json!([{"meeting_path": {"steps": [{"date": day(10), "step": 0.05}]}}]);
    let expected = 1e6 / (1.1f64 * 1.15).powf(10.0 / 252.0) - 1e6 / 1.105f64.powf(20.0 / 252.0);
    assert_same(&stress(&app, &json!([flow(20.0)]), hike).ok()["worst"]["pnl"], expected);

    let implied =
        app.get(&format!("/market-data/curves/PRE/forwards?meetings={},{},{}", day(10), day(20), day(25))).ok();
    let steps: Vec<Value> = implied["forwards"].items()[1..]
        .iter()
        .map(|forward| json!({"date": forward["from"], "step": forward["step"]}))
        .collect();
    let own = json!([{"meeting_path": {"steps": steps, "until": day(25)}}]);
    assert_near(&stress(&app, &json!([flow(15.0), flow(23.0), flow(400.0)]), own).ok()["worst"]["pnl"], 0.0, 1e-6);
}
