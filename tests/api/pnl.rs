//! `/pnl`

use serde_json::{Value, json};

use crate::support::data::{day, flat_curves, market, series};
use crate::support::{Json, TestApp, assert_near, assert_same};

fn daily(rate: f64) -> f64 {
    (1.0 + rate).powf(1.0 / 252.0) - 1.0
}

fn app_with_rates(curve: &[f64]) -> TestApp {
    let app = TestApp::new();
    app.load(&json!({"curves": {"PRE": flat_curves(curve)}, "series": {"CDI": series(&vec![0.1; curve.len()]).and(json!({"kind": "rate"}))}}));
    app
}

fn pnl(app: &TestApp, position: Value, to: usize) -> Value {
    app.post("/pnl", &json!({"positions": [position], "net_assets": 1e6, "from": day(1), "to": day(to)})).ok()
}

#[test]
fn a_rate_exposure_earns_its_move_and_pays_its_carry() {
    let reply =
        pnl(&app_with_rates(&[0.12, 0.13]), json!({"type": "rate_exposure", "business_days": 10, "exposure": 1e6}), 1);
    assert_same(&reply["days"][0]["market_move"], 1e4);
    assert_same(&reply["days"][0]["carry"], -1e6 / (14.0 / 360.0) * (daily(0.12) - daily(0.1)));
    assert_same(&reply["funding_return"], daily(0.1));
}

#[test]
fn a_di1_at_the_cdi_earns_nothing_through_to_its_expiry() {
    let reply = pnl(
        &app_with_rates(&[0.1; 26]),
        json!({"type": "di_future", "contract": "DI1G10", "quantity": 1, "quoted_in": "pu"}),
        25,
    );
    reply["days"].exactly(25).iter().for_each(|day| assert_near(&day["pnl"], 0.0, 0.011));
    assert_eq!(reply["months"].each("month"), json!(["2010-01", "2010-02"]));
}

#[test]
fn a_bonds_pnl_is_its_change_in_value_and_what_it_paid() {
    let curve: Vec<f64> = (0..140).map(|day| 0.1 + 1e-4 * f64::from(day % 7)).collect();
    let app = app_with_rates(&curve);
    let worth = |position: &Value, date| {
        app.post("/valuation", &json!({"positions": [position], "as_of": day(date)})).ok()["market_value"].number()
    };
    let coupon_bond = json!({"type": "bond", "bond": "NTN-F", "maturity": "2012-01-01", "quantity": 10});
    assert_same(
        &pnl(&app, coupon_bond.clone(), 139)["pnl"],
        worth(&coupon_bond, 139) - worth(&coupon_bond, 0) + 488.0885,
    );
    let bill = json!({"type": "bond", "bond": "LTN", "maturity": "2010-04-01", "quantity": 10});
    assert_same(&pnl(&app, bill.clone(), 139)["pnl"], 1e4 - worth(&bill, 0));
    let loan = json!({"type": "cash_flows", "flows": [{"date": "2010-02-01", "amount": 50}, {"date": "2010-03-06", "amount": 70}]});
    assert_same(&pnl(&app, loan.clone(), 139)["pnl"], 120.0 - worth(&loan, 0));
}

#[test]
fn an_option_held_to_expiry_earns_its_payoff_less_its_price() {
    let app = TestApp::new();
    app.load(&json!({"series": {"S": series(&[40.0, 41.0, 43.0, 50.0])}}));
    let call = json!({"type": "option", "underlying": "S", "right": "call", "strike": 40, "expiry": day(2), "quantity": 1, "price": 1, "rate": 0});
    let reply = pnl(&app, call, 3);
    assert_same(&reply["pnl"], 2.0);
    assert!(reply["days"][0]["carry"].number() < 0.0 && reply.warns("no_funding"));
}

#[test]
fn returns_compound_and_are_set_against_the_funding_rate() {
    let app = app_with_rates(&[0.1; 3]);
    app.load(&market(&[("A", &[0.1, -0.05])]));
    let reply = pnl(&app, json!({"symbol": "A", "notional": 1e6}), 2);
    assert_same(&reply["accumulated_return"], 1.1 * 0.95 - 1.0);
    assert_same(&reply["months"][0]["share_of_funding"], 0.045 / (1.1f64.powf(2.0 / 252.0) - 1.0));
    assert_eq!(reply["carry"], 0.0);
    let misnamed =
        json!({"positions": [{"symbol": "A", "notional": 1}], "from": day(1), "to": day(2), "funding": "CID"});
    app.post("/pnl", &misnamed).refused(422, "unknown_symbol", "CID");
}

#[test]
fn shares_held_throughout_return_what_their_price_did() {
    let app = TestApp::new();
    app.load(&json!({"series": {"A": series(&[100.0, 150.0, 120.0, 200.0])}}));
    assert_same(&pnl(&app, json!({"symbol": "A", "quantity": 1e4}), 3)["accumulated_return"], 1.0);
}

#[test]
fn a_move_of_volatility_is_market_move_and_stays_in_the_value() {
    let app = TestApp::new();
    app.load(&json!({"series": {"S": series(&[40.0; 3]), "S:vol": series(&[0.2, 0.3, 0.3])}}));
    let option = |volatility: f64| {
        json!({"positions": [{"type": "option", "underlying": "S", "right": "call", "strike": 40,
                              "expiry": "2010-06-18", "quantity": 1000, "volatility": volatility, "rate": 0.1}]})
    };
    let value = |volatility, on| {
        app.post("/valuation", &option(volatility).and(json!({"as_of": day(on)}))).ok()["market_value"].number()
    };
    let report = app.post("/pnl", &option(0.35).and(json!({"from": day(1), "to": day(2)}))).ok();
    assert_same(&report["market_move"], value(0.45, 0) - value(0.35, 0));
    assert_same(&report["pnl"], value(0.45, 2) - value(0.35, 0));
    assert_eq!(report["outside_factors"], 0.0);
}

#[test]
fn a_bonds_own_yield_moving_apart_from_its_curve_is_market_move_outside_the_factors() {
    let app = TestApp::new();
    let yields = series(&[0.1, 0.11]).and(json!({"kind": "rate"}));
    app.load(&json!({"series": {"LTN:2012-01-01": yields}, "curves": {"PRE": flat_curves(&[0.1, 0.1])}}));
    let bond = json!({"type": "bond", "bond": "LTN", "maturity": "2012-01-01", "quantity": 1});
    let price = |rate: f64| {
        let request = json!({"positions": [bond.and(json!({"rate": rate}))], "as_of": day(1)});
        app.post("/valuation", &request).ok()["market_value"].number()
    };
    let report = app.post("/pnl", &json!({"positions": [bond], "from": day(1), "to": day(1)})).ok();
    assert_same(&report["market_move"], price(0.11) - price(0.1));
    assert_eq!(report["outside_factors"], report["market_move"]);
}

#[test]
fn a_return_depends_neither_on_a_snapshot_that_changes_a_limit_nor_on_where_the_range_starts() {
    let app = TestApp::new();
    app.load(&json!({"series": {"S": series(&[100.0, 150.0, 120.0, 200.0])}}));
    let store = |on, snapshot: Value| app.put(&format!("/portfolios/f/snapshots/{}", day(on)), &snapshot).ok();
    let accumulated = |from, extra: Value| {
        let request = extra.and(json!({"portfolio": "f", "from": day(from), "to": day(3)}));
        app.post("/pnl", &request).ok()["accumulated_return"].clone()
    };
    store(0, json!({"positions": [{"symbol": "S", "quantity": 1e4}], "net_assets": 1e6}));
    store(1, json!({"same_holdings": true, "margin_limit": 0.1}));
    assert_same(&accumulated(1, json!({})), 1.0);
    assert_same(&accumulated(1, json!({"net_assets": 2e6})), 0.5);
    assert_same(&accumulated(2, json!({})), 200.0 / 150.0 - 1.0);
    assert_same(&accumulated(3, json!({})), 200.0 / 120.0 - 1.0);

    // New net assets, as after a subscription, are the base from their date on.
    store(2, json!({"same_holdings": true, "net_assets": 4e6}));
    assert_same(&accumulated(1, json!({})), 1.2 * (1.0 + 8e5 / 4e6) - 1.0);
}
