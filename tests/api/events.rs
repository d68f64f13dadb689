//! Splits and dividends, and what they do to positions that are held over them. All prices are synthetic.

use serde_json::{Value, json};

use crate::support::data::{day, flat_curves, series};
use crate::support::{Json, TestApp, assert_near, assert_same};

/// `S` pays 4 on the second day, and splits in two and pays 2 on the third. Nothing else moves.
fn app() -> TestApp {
    let app = TestApp::new();
    app.load(&json!({
        "series": {"S": series(&[40.0, 36.0, 17.0])},
        "events": {"S": [{"date": day(1), "dividend": 4}, {"date": day(2), "split": 2, "dividend": 2}]},
        "curves": {"PRE": flat_curves(&[0.0; 3])},
    }));
    app
}

fn call(strike: f64, quantity: f64) -> Value {
    json!({"type": "option", "underlying": "S", "right": "call", "strike": strike, "expiry": "2010-06-18",
           "quantity": quantity, "volatility": 0.4})
}

fn store(app: &TestApp, position: &Value) {
    app.put(&format!("/portfolios/f/snapshots/{}", day(0)), &json!({"positions": [position]})).ok();
}

#[test]
fn a_dividend_comes_off_the_strike_unless_the_option_is_not_protected() {
    let app = app();
    let value = |book: Value| app.post("/valuation", &book.and(json!({"as_of": day(2)})));
    for (protected, strike) in [(true, (40.0 - 4.0 - 2.0) / 2.0), (false, 40.0 / 2.0)] {
        store(&app, &call(40.0, 100.0).and(json!({"dividend_protected": protected})));
        let expected = value(json!({"positions": [call(strike, 200.0)]})).ok()["market_value"].number();
        assert_same(&value(json!({"portfolio": "f"})).ok()["market_value"], expected);
    }
    store(&app, &call(5.0, 100.0));
    value(json!({"portfolio": "f"})).refused(422, "invalid_request", "nothing of the strike");
}

#[test]
fn the_buyer_of_shares_that_are_not_yet_delivered_keeps_their_dividends() {
    let app = app();
    let trades = [
        json!({"type": "pending_trade", "quantity": 1000, "price": 40}),
        json!({"type": "pending_trade", "notional": 40_000}),
        json!({"type": "forward", "quantity": -1000, "price": 41, "maturity": "2010-03-15"}),
    ];
    for trade in trades {
        let request = json!({"positions": [trade.and(json!({"symbol": "S"}))], "from": day(1), "to": day(2)});
        for earned in app.post("/pnl", &request).ok()["days"].exactly(2) {
            assert_near(&earned["market_move"], 0.0, 1e-9);
            assert_near(&earned["carry"], 0.0, 1e-9);
        }
    }
}

#[test]
fn an_event_that_the_prices_do_not_show_warns_in_either_order_of_storing_and_in_a_figure() {
    let app = TestApp::new();
    let is_unseen = |reply: &Value| reply["warnings"].each("code").items().contains(&json!("event_not_in_prices"));
    let cases = [
        (json!({"split": 1.25}), 20.1, true),
        (json!({"split": 0.1}), 19.8, true),
        (json!({"dividend": 2}), 20.0, true),
        (json!({"split": 0.5}), 10.0, true),
        (json!({"split": 1.25}), 16.3, false),
        (json!({"dividend": 2}), 16.5, false),
        (json!({"dividend": 0.1}), 22.0, false),
    ];
    for (at, (event, price, expected)) in cases.into_iter().enumerate() {
        let prices = |symbol: &str| json!({"series": {symbol: series(&[20.0, price, price])}});
        let events = |symbol: &str| json!({"events": {symbol: [event.and(json!({"date": day(1)}))]}});
        let [a, b] = ["A", "B"].map(|name| format!("{name}{at}"));
        assert!(!is_unseen(&app.load(&prices(&a))) && !is_unseen(&app.load(&events(&b))));
        let var =
            json!({"positions": [{"symbol": "C", "notional": 1}], "window": 2, "market": prices("C").and(events("C"))});
        for reply in [app.load(&events(&a)), app.load(&prices(&b)), app.var(&var)] {
            assert_eq!(is_unseen(&reply), expected, "{event} at {price}");
        }
    }
}

#[test]
fn payouts_of_one_date_add_up_in_one_request_and_a_later_one_says_that_it_replaces_them() {
    let app = TestApp::new();
    let stored = |name: &str| app.get(&format!("/market-data/series/{name}")).ok()["values"].clone();
    let on_one_date = |events: Value| {
        let events: Value = events.items().iter().map(|event| event.and(json!({"date": day(1)}))).collect();
        app.load(&json!({"events": {"S": events}}))
    };
    on_one_date(json!([{"dividend": 0.5}, {"dividend": 0.5, "split": 0.25}, {"dividend": 0.25}, {"split": 8}]));
    assert_eq!([stored("S:DIVIDEND"), stored("S:SPLIT")], [json!([1.25]), json!([2.0])]);
    assert_eq!(on_one_date(json!([{"dividend": 0.75}]))["warnings"].each("code"), json!(["payout_replaced"]));

    let file = b"date,value\n2010-01-05,0.5\n2010-01-05,0.25\n2010-02-05,0.125\n";
    app.send("POST /market-data/files?symbol=T:DIVIDEND", "text/csv", file).ok();
    assert_eq!(stored("T:DIVIDEND"), json!([0.75, 0.125]));
}

#[test]
fn a_close_out_trades_the_shares_that_a_split_has_added_at_the_daily_limit() {
    let app = app();
    let rising: Vec<f64> = (1..=10).map(|day| 0.01 * f64::from(day)).collect();
    app.put("/scenario-sets/default", &json!({"scenarios": [{"shocks": {"S": rising}}]})).ok();
    let loan = json!({"type": "stock_loan", "symbol": "S", "quantity": -1000});
    let margin = || app.post("/margin", &json!({"portfolio": "f", "as_of": day(2)})).ok()["required_margin"].clone();
    // The 2,000 shares are bought back on days 2 and 3.
    let expected = 1000.0 * 17.0 * (1.02 + 1.03);

    store(&app, &loan.and(json!({"close_out": {"daily_limit": 1000}})));
    assert_same(&margin(), expected);
    store(&app, &loan);
    for rule in [json!({"daily_quantity": 1000}), json!({"daily_notional": 17_000})] {
        app.put("/close-out-defaults", &json!({"symbols": {"S": rule}})).ok();
        assert_same(&margin(), expected);
    }
}

#[test]
fn a_listed_options_strike_is_lowered_once_for_a_dividend() {
    let app = TestApp::new();
    let dividend = json!({"A": [{"date": day(2), "dividend": 3}]});
    app.load(&json!({"series": {"A": series(&[30.0, 30.0, 27.0, 26.0])}, "events": dividend}));
    let terms = json!({"underlying": "A", "right": "call", "strike": 30, "expiry": "2010-03-15"});
    let entries = [terms.and(json!({"symbol": "AAAAC30"})), json!({"symbol": "AAAAC30", "from": day(2), "strike": 27})];
    app.post("/securities", &json!({"securities": entries})).ok();
    let book = json!({"positions": [{"symbol": "AAAAC30", "quantity": 1000, "volatility": 0.3, "rate": 0.1}]});
    let value = |at| app.post("/valuation", &book.and(json!({"as_of": day(at)}))).ok()["market_value"].number();
    assert_same(&app.post("/pnl", &book.and(json!({"from": day(1), "to": day(3)}))).ok()["pnl"], value(3) - value(0));
}
