//! The factors that a stress scenario leaves still, and moving them by regression. All data is synthetic.

use serde_json::{Value, json};

use crate::support::data::{flat_curves, market, prices, random_returns, series, weekdays};
use crate::support::{Json, Reply, TestApp, assert_near};

/// `A` moves by twice the index, and `B` by the index less three times the dollar. The curve moves a tenth as much as
/// the dollar. `TWIN` is the index again, and `NEW` is ten days old.
fn app() -> TestApp {
    let app = TestApp::new();
    let returns = random_returns(2, 300, 1);
    let [index, dollar] = [&returns[0], &returns[1]];
    let a: Vec<f64> = index.iter().map(|index| 2.0 * index + 0.001).collect();
    let b: Vec<f64> = index.iter().zip(dollar).map(|(index, dollar)| index - 3.0 * dollar).collect();
    let mut rates = vec![0.2];
    for change in dollar {
        rates.push(rates[rates.len() - 1] + change / 10.0);
    }
    let mut data = market(&[("IBOV", index), ("TWIN", index), ("USDBRL", dollar), ("A", &a), ("B", &b)]);
    data["series"]["NEW"] = series(&prices(&a[..9])).and(json!({"dates": weekdays(301)[291..]}));
    app.load(&data.and(json!({"curves": {"PRE": flat_curves(&rates)}})));
    app
}

fn stress(app: &TestApp, positions: &Value, shocks: Value, propagate: bool) -> Reply {
    app.post("/stress", &json!({"positions": positions, "scenarios": [{"shocks": shocks}], "propagate": propagate}))
}

fn held(symbols: &[&str]) -> Value {
    symbols.iter().map(|symbol| json!({"symbol": symbol, "notional": 1000})).collect()
}

fn warning(reply: &Value, code: &str) -> String {
    let found = reply["warnings"].items().iter().find(|warning| warning["code"] == code);
    found.map(|warning| warning["detail"].text().to_owned()).unwrap_or_default()
}

#[test]
fn a_scenario_names_what_it_leaves_still_and_a_shock_of_zero_is_a_shock() {
    let app = app();
    let book = json!([
        {"symbol": "A", "notional": 1000},
        {"type": "future", "symbol": "IBOV", "notional": -500},
        {"type": "rate_exposure", "business_days": 300, "exposure": 1},
    ]);
    let still = |shocks| warning(&stress(&app, &book, shocks, false).ok(), "factor_not_shocked");
    assert!(still(json!({"IBOV": -0.2})).contains("A, PRE:"));
    assert!(still(json!({"IBOV": -0.2, "A": 0, "PRE:252": 0.01})).contains(" PRE:378:"));
    assert_eq!(still(json!({"IBOV": -0.2, "A": 0, "PRE": 0})), "");
}

#[test]
fn still_factors_follow_the_shocked_ones_by_their_betas() {
    let app = app();
    let mut book = held(&["A", "B"]);
    book.as_array_mut().unwrap().push(json!({"type": "rate_exposure", "business_days": 300, "exposure": 1e4}));
    let drivers = [
        json!({"IBOV": -0.2, "USDBRL": 0.1}),
        json!({"IBOV": -0.2, "TWIN": -0.2, "USDBRL": 0.1}),
        json!({"IBOV": -0.2, "PRE": 0.01}),
        json!({"A": -0.4, "PRE:1260": 0.01}),
    ];
    for shocks in drivers {
        let reply = stress(&app, &book, shocks, true).ok();
        for (position, pnl) in reply["scenarios"][0]["positions"].exactly(3).iter().zip([-400.0, -500.0, 100.0]) {
            assert_near(&position["pnl"], pnl, 1e-6);
        }
        assert_eq!(reply["warnings"], json!([]));
    }
}

#[test]
fn what_cannot_be_propagated_is_named_or_refused() {
    let app = app();
    let reply = stress(&app, &held(&["A", "NEW", "UNSTORED"]), json!({"IBOV": -0.6}), true).ok();
    assert_eq!(reply["scenarios"][0]["positions"].each("pnl"), json!([-1000.0, 0.0, 0.0]));
    assert!(warning(&reply, "clipped_scenario").contains("takes A below zero"));
    assert!(warning(&reply, "factor_not_shocked").contains("NEW, UNSTORED"));
    for driver in ["NEW", "UNSTORED"] {
        stress(&app, &held(&["A"]), json!({driver: -0.1}), true).refused(422, "insufficient_history", "`propagate`");
    }
}
