//! `/margin` and `/capital-risk`

use rand::RngExt;
use serde_json::{Value, json};

use crate::support::data::{day, flat_curves, seeded, series};
use crate::support::{Json, TestApp, assert_near, assert_same};

pub fn one_scenario(shocks: Value) -> Value {
    json!({"scenarios": [{"id": "only", "shocks": shocks}]})
}

pub fn sized(kind: &str, symbol: &str, notional: f64) -> Value {
    json!({"type": kind, "symbol": symbol, "notional": notional})
}

pub fn capital_risk(app: &TestApp, request: &Value) -> Value {
    app.post("/capital-risk", request).ok()
}

pub fn assert_flows(case: &Value, bucket: &str, expected: &[f64]) {
    let flows = case["cash_flows"].each(bucket);
    assert!(flows.items().len() >= expected.len(), "{flows} is shorter than {expected:?}");
    flows
        .some_items()
        .iter()
        .enumerate()
        .for_each(|(day, flow)| assert_same(flow, expected.get(day).copied().unwrap_or(0.0)));
}

#[test]
fn the_portfolios_of_b3s_note_have_their_published_figures() {
    let app = TestApp::new();
    let (borrowed, pledged) = (sized("stock_loan", "USIM5", -5e5), sized("spot", "PETR4", 9e6));
    let covered = sized("forward", "PETR4", -1e6).and(json!({"covered": true}));
    // Portfolios 3, 5, 6, 7 and 9: PETR4's shock, then CORE0, MtM and the required margin.
    for (positions, collateral, fall, core0, mtm, margin) in [
        (json!([sized("stock_loan", "USIM5", -5e6)]), json!([sized("spot", "PETR4", 7e6)]), -0.25, -1.7e6, 2e6, 6.95e6),
        (json!([sized("future", "WIN", -5e6)]), json!([sized("spot", "BOVA11", 5e6)]), -0.25, 5e6, 5_004_263.0, 9e5),
        (json!([borrowed]), json!([pledged]), -0.25, 6.055e6, 8.5e6, 6.95e5),
        (json!([borrowed, sized("stock_loan", "PETR4", 9e6)]), json!([]), -0.25, 6.055e6, 8.5e6, 0.0),
        (json!([covered, sized("pending_trade", "PETR4", 1e6)]), json!([]), -0.3, -3e5, 0.0, 3e5),
    ] {
        let shocks = json!({"USIM5": [0.39], "PETR4": [fall], "WIN": [0.18], "BOVA11": [0.18]});
        let set = one_scenario(shocks).and(json!({"neutral": {"WIN": [-0.0008526]}}));
        let reply = capital_risk(
            &app,
            &json!({"positions": positions, "collateral": collateral, "net_assets": 1e7, "scenario_set": set}),
        );
        for (field, expected) in
            [("core0", core0), ("mtm", mtm), ("required_margin", margin), ("leverage", (mtm - core0) / 1e7)]
        {
            assert_same(&reply[field], expected);
        }
    }
}

#[test]
fn a_future_pays_each_days_variation_on_what_is_still_open() {
    let app = TestApp::new();
    let with = |close_out| {
        let position = sized("future", "A", 1000.0).and(json!({"close_out": close_out}));
        capital_risk(
            &app,
            &json!({"positions": [position], "scenario_set": one_scenario(json!({"A": [-0.1, -0.3, -0.2, -0.25]}))}),
        )
    };
    let slow = with(json!({"daily_limit": 400}));
    assert_flows(&slow["stressed"], "risk", &[0.0, -100.0, -200.0, 60.0, -10.0]);
    assert_same(&slow["required_margin"], 300.0);
    assert_same(&slow["rcf"], -250.0);
    assert!(!slow.warns("illiquid_position") && with(json!({"daily_limit": 111})).warns("illiquid_position"));
    assert_flows(&with(json!({"start_day": 1, "settlement_lag": 0}))["stressed"], "risk", &[-100.0]);
}

#[test]
fn receipts_are_brought_forward_earliest_first_up_to_the_cap() {
    let lent = sized("stock_loan", "A", 300.0).and(json!({"close_out": {"start_day": 3, "daily_limit": 100}}));
    let request = json!({"positions": [lent, sized("stock_loan", "B", -200.0)], "scenario_set": one_scenario(json!({"A": [0], "B": [0]}))});
    let reply = capital_risk(&TestApp::new(), &request.and(json!({"liquidity_cap": 150})));
    assert_flows(&reply["stressed"], "liquidity", &[150.0, 0.0, 0.0, 0.0, 0.0, 50.0, 100.0]);
    assert_same(&reply["required_margin"], 50.0);
    assert_eq!(reply["contributions"].each("required_margin"), json!([-150.0, 200.0]));
}

#[test]
fn options_di1_and_bonds_are_revalued_in_full() {
    let app = TestApp::new();
    app.load(&json!({"series": {"S": series(&[40.0])}, "curves": {"PRE": flat_curves(&[0.1])}}));
    let set = one_scenario(json!({"S": [0.1, 0.2, 0.3], "S:vol": [0.1], "PRE": [0.01, 0.02]}));
    let closed = |list: &str, position: &Value| {
        capital_risk(&app, &json!({"positions": [], "scenario_set": set}).and(json!({list: [position]})))
    };
    let worth = |position: Value, as_of, spot: f64| {
        app.post(
            "/valuation",
            &json!({"positions": [position], "as_of": day(as_of), "market": {"series": {"S": series(&[spot])}}}),
        )
        .ok()
    };

    let call = json!({"type": "option", "underlying": "S", "right": "call", "strike": 41, "expiry": day(30), "quantity": -10, "volatility": 0.3});
    let stressed = worth(call.and(json!({"volatility": 0.4, "rate": 0.12})), 2, 48.0)["market_value"].number();
    assert_flows(&closed("positions", &call)["stressed"], "risk", &[0.0, 0.0, stressed]);
    assert_flows(&closed("positions", &call.and(json!({"expiry": day(2)})))["stressed"], "risk", &[0.0, 0.0, -70.0]);

    let di1 = json!({"type": "di_future", "contract": "DI1F12", "quantity": 1, "quoted_in": "pu"});
    let pu = |rate| worth(di1.and(json!({"rate": rate})), 0, 1.0)["positions"][0]["price"].number();
    assert_near(&closed("positions", &di1)["rcf"], pu(0.12) - pu(0.1), 0.01);
    let bond = json!({"type": "bond", "bond": "LTN", "maturity": "2012-01-01", "quantity": 100});
    assert_near(&closed("collateral", &bond)["stressed"]["collateral"], pu(0.12), 0.01);
}

#[test]
fn forwards_and_loans_are_valued_and_move_with_the_share() {
    let app = TestApp::new();
    app.load(&json!({"series": {"S": series(&[50.0, 40.0])}, "curves": {"PRE": flat_curves(&[0.1, 0.1])}}));
    let forward = json!({"type": "forward", "symbol": "S", "quantity": 10, "price": 44, "maturity": day(21)});
    let book = json!({"positions": [forward, {"type": "stock_loan", "symbol": "S", "quantity": -4}]});
    let reply = app.var(&book.and(json!({"window": 1})));
    assert_same(&reply["market_value"], 10.0 * (40.0 - 44.0 / 1.1f64.powf(20.0 / 252.0)) - 160.0);
    assert_same(&reply["var"], 0.2 * 240.0);
    let closed =
        capital_risk(&app, &json!({"positions": [forward], "scenario_set": one_scenario(json!({"S": [-0.5]}))}));
    assert_flows(&closed["stressed"], "risk", &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, -440.0]);
    assert_flows(&closed["stressed"], "liquidity", &[200.0]);
}

#[test]
fn the_worst_scenario_has_the_lowest_final_balance_and_ties_go_to_the_higher_margin() {
    let scenario = |id, path: &[f64]| json!({"id": id, "shocks": {"A": path}});
    let set = json!({"scenarios": [scenario("dip", &[-0.5, 0.1]), scenario("first", &[-0.2]), scenario("deeper", &[-0.3, -0.2]), scenario("twin", &[-0.3, -0.2])]});
    let (app, request) = (
        TestApp::new(),
        json!({"positions": [sized("future", "A", 100.0)], "collateral": [{"type": "cash", "notional": 30}], "scenario_set": set}),
    );
    assert_eq!(capital_risk(&app, &request)["scenario"], "deeper");
    let margin = app.post("/margin", &request.and(json!({"what_if": [sized("future", "A", -40.0)]}))).ok();
    assert_eq!(
        (&margin["scenario"], &margin["required_margin"], &margin["margin_call"]),
        (&json!("dip"), &json!(50.0), &json!(20.0))
    );
    assert_same(&margin["what_if"]["change"], -20.0);
}

#[test]
fn on_random_books_shares_add_up_and_margin_is_monotone() {
    let (app, mut random) = (TestApp::new(), seeded(175));
    for _ in 0..25 {
        let mut path = || (0..10).map(|_| random.random_range(-0.3..0.3)).collect::<Vec<f64>>();
        let scenarios: Vec<Value> = (0..12).map(|_| json!({"shocks": {"A": path(), "B": path()}})).collect();
        let position = |at: usize| {
            let close_out =
                json!({"start_day": random.random_range(1..6), "daily_limit": random.random_range(100..900)});
            let kind = ["future", "stock_loan", "pending_trade", "forward"][at % 4];
            sized(kind, ["A", "B"][at / 4], random.random_range(-1000.0..1000.0)).and(json!({"close_out": close_out}))
        };
        let book = json!({"positions": (0..8).map(position).collect::<Vec<_>>(), "liquidity_cap": 300});
        let with = |pledged, count: usize| {
            capital_risk(&app, &book.and(json!({"collateral": [sized("spot", "B", pledged)], "scenario_set": {"scenarios": scenarios[..count]}})))
        };
        let reply = with(200.0, 12);
        for figure in ["rcf", "core0", "mtm", "required_margin"] {
            assert_same(&reply[figure], reply["contributions"].each(figure).numbers().iter().sum());
        }
        assert!(with(500.0, 12)["margin_call"].number() <= reply["margin_call"].number());
        assert!(with(200.0, 6)["required_margin"].number() <= reply["required_margin"].number());
    }
}

#[test]
fn stored_defaults_apply_by_symbol_then_type_and_are_echoed() {
    let app = TestApp::new();
    app.load(&json!({"series": {"WING10": series(&[1000.0])}}));
    let defaults = json!({"types": {"future": {"start_day": 4}}, "symbols": {"WIN": {"start_day": 3, "daily_notional": 400}, "X": {"daily_quantity": 1}}});
    app.put("/close-out-defaults", &defaults).ok();
    assert_eq!(app.get("/close-out-defaults").ok()["symbols"]["X"], json!({"daily_quantity": 1.0}));
    let own = sized("future", "A", 1.0).and(json!({"close_out": {"start_day": 1}}));
    let request =
        json!({"positions": [{"type": "future", "symbol": "WING10", "quantity": 5}, sized("future", "A", 1.0), own]});
    let request = request.and(json!({"scenario_set": one_scenario(json!({"WIN": [0.1], "A": [0.1], "X": [0.1]}))}));
    let reply = capital_risk(&app, &request);
    let applied = reply["contributions"].each("close_out");
    assert_eq!((applied.each("start_day"), &applied[0]["daily_limit"]), (json!([3, 4, 1]), &json!(2.0)));
    assert_eq!(
        reply["parameters"]["close_out_defaults"]["symbols"],
        json!({"WIN": {"start_day": 3, "daily_notional": 400.0}})
    );
    app.post("/margin", &request.and(json!({"positions": [sized("future", "X", 1.0)]}))).refused(
        422,
        "invalid_request",
        "daily_notional",
    );
    app.put("/close-out-defaults", &json!({"types": {"future": {"start_day": 11}}})).refused(
        422,
        "invalid_request",
        "1 to 10",
    );
}

#[test]
fn nothing_is_dropped_silently() {
    let (app, set) = (TestApp::new(), one_scenario(json!({"A": [-0.1]})));
    let ndf = sized("future", "USD", 70.0).and(json!({"cleared": false}));
    let request =
        json!({"positions": [sized("future", "A", 100.0), sized("spot", "B", 500.0), ndf], "scenario_set": set});
    let reply = capital_risk(&app, &request.and(json!({"net_assets": -5, "fund_class": "equity"})));
    assert!(
        ["figures: positions[1] (B)", "potential margin: positions[2] (USD)"]
            .iter()
            .all(|text| reply["warnings"].to_string().contains(text))
            && reply.warns("outside_clearing")
    );
    assert!(reply["rcf"] == -10.0 && reply["leverage"].is_null() && reply.warns("non_positive_net_assets"));
    assert_eq!((&reply["limit"]["breached"], &reply["limit"]["outside_clearing_value"]), (&json!(true), &json!(500.0)));

    app.post("/margin", &request.and(json!({"collateral": [sized("spot", "C", 1.0)]}))).refused(
        422,
        "missing_factor",
        "collateral[0] (C)",
    );
    app.post("/margin", &json!({"positions": [], "scenario_set": "x"})).refused(
        404,
        "not_found",
        "no scenario set \"x\"",
    );
    let percent = app.post("/margin", &request.and(json!({"scenario_set": one_scenario(json!({"A": [-18]}))})));
    assert_eq!(percent.refused(422, "invalid_request", "-0.2 for")["pointer"], "/scenario_set/scenarios/0/shocks/A");
}
