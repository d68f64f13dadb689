//! Options, against textbook values and identities.

use serde_json::{Value, json};

use crate::rates::value;
use crate::support::data::{day, flat_curves, series};
use crate::support::{Json, TestApp, assert_near, assert_same};

/// 126 business days after 2010-01-04.
const HALF_A_YEAR: &str = "2010-07-06";

fn option(right: &str, strike: f64) -> Value {
    json!({"type": "option", "underlying": "S", "right": right, "strike": strike, "expiry": HALF_A_YEAR, "quantity": 1})
}

fn app_with_prices(prices: &[f64]) -> TestApp {
    let app = TestApp::new();
    app.load(&json!({"series": {"S": series(prices)}}));
    app
}

#[test]
fn prices_match_the_textbook_and_parity_holds() {
    // Hull's example: spot 42, strike 40, 10% continuous, 20% volatility, six months.
    let (app, terms) = (app_with_prices(&[42.0]), json!({"rate": 0.1f64.exp_m1(), "volatility": 0.2}));
    let pair = |more: Value| {
        value(&app, &day(0), json!(["call", "put"].map(|right| option(right, 40.0).and(terms.and(more.clone())))))["positions"].clone()
    };
    let (shares, discount) = (pair(json!({})), (-0.05f64).exp());
    assert_near(&shares[0]["price"], 4.76, 0.005);
    assert_near(&shares[1]["price"], 0.81, 0.005);
    assert_same(&shares[0]["price"], shares[1]["price"].number() + 42.0 - 40.0 * discount);
    assert_near(&shares[0]["delta"], 0.7791, 5e-5);

    let futures = pair(json!({"on_future": true, "multiplier": 50}));
    assert_same(&futures[0]["value"], futures[1]["value"].number() + 50.0 * 2.0 * discount);
    let american = pair(json!({"style": "american"}));
    assert!(
        american[0]["price"] == shares[0]["price"]
            && american[1]["price"].number() > shares[1]["price"].number() + 0.05
    );
}

#[test]
fn a_price_implies_the_volatility_that_gives_it() {
    let app = app_with_prices(&[42.0]);
    for (style, strike, rate) in [("european", 30.0, -0.005), ("european", 60.0, 0.14), ("american", 44.0, 0.14)] {
        let put = option("put", strike).and(json!({"style": style, "rate": rate}));
        let price =
            value(&app, &day(0), json!([put.and(json!({"volatility": 0.35}))]))["positions"][0]["price"].clone();
        assert_same(
            &value(&app, &day(0), json!([put.and(json!({"price": price}))]))["positions"][0]["volatility"],
            0.35,
        );
    }
}

#[test]
fn a_scenario_moves_spot_volatility_and_curve_together() {
    let app = app_with_prices(&[50.0, 40.0]);
    app.load(&json!({"series": {"S:vol": series(&[1.2, 1.3])}, "curves": {"PRE": flat_curves(&[0.1, 0.12])}}));
    let call = option("call", 40.0).and(json!({"volatility": 0.3}));
    let shocked = json!({"positions": [call.and(json!({"volatility": 0.4, "rate": 0.14}))], "market": {"series": {"S": series(&[1.0, 32.0])}}});
    let reply = app.var(&json!({"positions": [call], "window": 1}));
    assert_same(
        &reply["var"],
        reply["market_value"].number() - app.post("/valuation", &shocked).ok()["market_value"].number(),
    );
    assert_eq!(reply["factor_contributions"].each("factor"), json!(["S", "PRE:63", "PRE:126", "S:vol"]));
}

#[test]
fn a_linear_method_warns_that_it_misses_convexity() {
    let app = app_with_prices(&[40.0, 41.0, 40.0]);
    let book = json!({"positions": [option("call", 40.0).and(json!({"volatility": 0.3, "rate": 0.1}))], "window": 2});
    let mentions_convexity =
        |method| app.var(&book.and(json!({"method": method})))["warnings"].to_string().contains("convexity");
    assert!(
        mentions_convexity("parametric")
            && !mentions_convexity("historical")
            && app.var(&book).warns("factor_held_still")
    );
}

#[test]
fn a_snapshots_price_ages_into_a_volatility() {
    let app = app_with_prices(&[42.0, 60.0]);
    let call = option("call", 40.0).and(json!({"rate": 0.1f64.exp_m1(), "price": 4.7594}));
    app.put(&format!("/portfolios/desk/snapshots/{}", day(0)), &json!({"positions": [call]})).ok();
    let later = app.post("/valuation", &json!({"portfolio": "desk"})).ok();
    assert_near(&later["positions"][0]["volatility"], 0.2, 1e-5);
    assert!(later["market_value"].number() > 20.0);
}
