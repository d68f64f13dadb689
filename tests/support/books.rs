//! A book of every position type, and a synthetic market that prices them all.

use serde_json::{Value, json};

use super::data::{random_curves, random_market, random_returns, random_surfaces, series};
use super::{Json, TestApp};

pub const DAYS: usize = 400;

/// One or more positions of each type. The snapshots and the tests of the routes against one another all use this
/// list, and a test holds it to the OpenAPI document's.
pub fn books() -> Value {
    let flows = json!([{"date": "2012-03-15", "amount": 4e4}, {"years": 3.5, "amount": 6e5}]);
    let option = json!({"type": "option", "underlying": "S1", "strike": 100, "expiry": "2012-01-16"});
    let payments = json!([{"date": "2011-06-15"}, {"date": "2011-12-15", "amortisation": 0.25}, {"date": "2012-06-15"},
                          {"date": "2012-12-15", "amortisation": 0.75}]);
    let debenture =
        json!({"type": "credit", "quantity": 300, "face": 1000, "last_payment": "2010-12-15", "payments": payments});
    let swap = json!({"type": "swap", "notional": 1e6, "start": "2011-02-01", "maturity": "2013-02-01"});
    let coupon_future = |contract, quantity| json!({"type": "rate_future", "contract": contract, "quantity": quantity, "quoted_in": "rate"});
    let bond = |kind, maturity| json!({"type": "bond", "bond": kind, "maturity": maturity, "quantity": 200});
    json!({
        "spot": [
            {"symbol": "S1", "quantity": 3000},
            {"type": "spot", "symbol": "S2", "notional": -1e5, "currency": "USDBRL"},
        ],
        "cash": [{"type": "cash", "notional": 5e5}],
        "future": [
            {"type": "future", "symbol": "S1", "quantity": -40, "multiplier": 50, "close_out": {"daily_limit": 15}},
            {"type": "future", "symbol": "WINZ11", "quantity": 900},
        ],
        "di_future": [
            {"type": "di_future", "contract": "DI1F14", "quantity": 30, "quoted_in": "rate"},
            {"type": "di_future", "contract": "DI1N12", "quantity": 20, "quoted_in": "pu", "rate": 0.115},
        ],
        "rate_exposure": [{"type": "rate_exposure", "business_days": 300, "exposure": -2e6}],
        "cash_flows": [
            {"type": "cash_flows", "flows": flows},
            {"type": "cash_flows", "flows": flows, "currency": "USDBRL", "curve": "IPCA", "rate": 0.05},
        ],
        "bond": [
            bond("LTN", "2013-07-01"),
            bond("NTN-F", "2014-01-01").and(json!({"rate": 0.12})),
            bond("LFT", "2015-03-01").and(json!({"vna": 4800})),
            bond("NTN-B", "2013-05-15").and(json!({"vna": 2050})),
        ],
        "option": [
            option.and(json!({"right": "call", "quantity": -2000, "volatility": 0.3})),
            option.and(json!({"right": "put", "style": "american", "quantity": 900, "volatility": 0.35, "rate": 0.1})),
        ],
        "stock_loan": [{"type": "stock_loan", "symbol": "S2", "quantity": -2500}],
        "pending_trade": [{"type": "pending_trade", "symbol": "S1", "quantity": 1200, "price": 95, "settles_in": 20}],
        "forward": [
            {"type": "forward", "symbol": "S2", "quantity": 800, "price": 104, "maturity": "2011-12-15"},
            {"type": "forward", "symbol": "S1", "quantity": -500, "covered": true},
        ],
        "unmodelled": [{"type": "unmodelled", "description": "A private loan", "notional": 2e5}],
        "fund_quota": [{"type": "fund_quota", "fund": "outside", "quantity": 700, "factor": "S2"}],
        "credit": [
            debenture.and(json!({"symbol": "DEB11", "index": "di_spread", "coupon": 0.015})),
            debenture.and(json!({"symbol": "DEB12", "index": "di_percent", "coupon": 1.1, "rate": 1.15})),
            debenture.and(json!({"factor": "DEB11", "index": "ipca", "coupon": 0.07, "rate": 0.08})),
            debenture.and(json!({"symbol": "DEB12", "index": "pre", "coupon": 0.13})),
            {"type": "credit", "factor": "DEB11", "index": "pre", "quantity": 100, "price": 1040, "duration": 2.5},
            {"type": "credit", "factor": "DEB12", "index": "di_spread", "notional": 2e5, "maturity": "2013-03-01"},
        ],
        "swap": [
            swap.and(json!({"receive": {"index": "di", "percent": 1.05}, "pay": {"index": "pre", "rate": 0.12}})),
            swap.and(json!({"receive": {"index": "dollar", "rate": 0.02}, "pay": {"index": "di"}})),
            swap.and(json!({"receive": {"index": "pre", "rate": 0.11}, "pay": {"index": "ipca", "rate": 0.06, "initial": 3150}})),
        ],
        "ndf": [{"type": "ndf", "symbol": "USDBRL", "quantity": -4000, "price": 105, "maturity": "2012-03-01"}],
        "repo": [
            {"type": "repo", "notional": 1e6, "rate": 0.115, "start": "2011-05-02", "maturity": "2011-11-01"},
            {"type": "repo", "notional": -3e5, "percent": 1, "start": "2011-05-02", "maturity": "2011-11-01"},
        ],
        "rate_future": [coupon_future("DAPK15", 10), coupon_future("DDIF13", -1), coupon_future("FRCF14", 1)],
        // These are other forms of the types above.
        "inflation_bond": [
            bond("NTN-B Principal", "2015-05-15").and(json!({"vna": 2050})),
            bond("Educa+", "2015-12-15").and(json!({"vna": 2050})),
            bond("NTN-C", "2017-07-01").and(json!({"vna": 2400, "rate": 0.065})),
        ],
        "foreign_future": [{"symbol": "DOLF12", "quantity": 1}, {"symbol": "ISPZ11", "quantity": -2}],
        "option_on_surface": [
            option.and(json!({"underlying": "S0", "right": "call", "quantity": 1500})),
            option.and(json!({"underlying": "USDBRL", "right": "put", "quantity": -800, "volatility": 0.2})),
            option.and(json!({"underlying": "IDI", "right": "call", "strike": 124, "quantity": 9000, "volatility": 0.02})),
        ],
    })
}

/// A position with its size multiplied.
pub fn resized(position: &Value, by: f64) -> Value {
    let mut position = position.clone();
    // Only a sale can be covered.
    let by = if position["covered"] == true { by.abs() } else { by };
    for size in ["quantity", "notional", "exposure"] {
        if position[size].is_number() {
            position[size] = json!(position[size].number() * by);
        }
    }
    for flow in position.get_mut("flows").and_then(Value::as_array_mut).into_iter().flatten() {
        flow["amount"] = json!(flow["amount"].number() * by);
    }
    position
}

/// Stores so many days of all that the books need.
pub fn load_market(app: &TestApp, days: usize) {
    let shares = random_market(5, days, 11)["series"].clone();
    let rates = |level: f64, seed| {
        let values: Vec<f64> = random_returns(1, days + 1, seed)[0].iter().map(|noise| level * (1.0 + noise)).collect();
        series(&values).and(json!({"kind": "rate"}))
    };
    app.load(&random_curves(days, 12));
    app.load(&json!({"series": {
        "S0": shares["S0"], "S1": shares["S1"], "S2": shares["S2"], "USDBRL": shares["S3"], "WINZ11": shares["S4"],
        "CDI": rates(0.11, 13), "S1:vol": rates(0.3, 14), "LFT:2015-03-01": rates(0.001, 15),
    }}));
    let coupons = random_curves(days, 16)["curves"]["IPCA"].clone();
    let real_rates = random_curves(days, 18)["curves"]["IPCA"].clone();
    let inflation: Vec<f64> = (0..=days as i32).map(|day| 3000.0 * 1.0002f64.powi(day)).collect();
    app.load(&json!({
        "curves": {"DOC": coupons, "DAP": real_rates, "DIC": real_rates},
        "surfaces": {"S0": random_surfaces(days, 20)},
        "series": {
            "DEB11:spread": rates(0.02, 21), "DEB12:spread": rates(0.03, 22), "ISPZ11": random_market(1, days, 23)["series"]["S0"],
            "IPCA": series(&inflation), "IPCA:PRORATA": series(&inflation), "IDI": series(&[100.0]),
        },
    }));
}

pub fn app_with_market() -> TestApp {
    let app = TestApp::new();
    load_market(&app, DAYS);
    let factors =
        "S1 S2 USDBRL WINZ11 S1:vol LFT:2015-03-01 PRE IPCA S0 S0:vol ISPZ11 DOC DAP DIC DEB11:spread DEB12:spread";
    let factors: Vec<&str> = factors.split(' ').collect();
    app.put("/scenario-sets/default", &json!({"generate": {"factors": factors, "count": 660}})).ok();
    app
}
