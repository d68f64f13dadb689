//! How history becomes scenarios: calendars, gaps, stale values and proxies.

use serde_json::{Value, json};

use crate::support::data::{day, market, series, weekdays};
use crate::support::{Json, TestApp, assert_same};

fn hundred_of(symbols: &[&str]) -> Value {
    json!({"positions": symbols.iter().map(|symbol| json!({"symbol": symbol, "notional": 100})).collect::<Vec<_>>(), "quantile": "empirical"})
}

#[test]
fn a_gap_keeps_the_last_value_and_is_counted() {
    let app = TestApp::new();
    app.load(
        &json!({"series": {"A": {"dates": weekdays(4), "values": [100, null, null, 90]}, "B": series(&[5.0; 4])}}),
    );
    let reply = app.var(&hundred_of(&["A", "B"]).and(json!({"window": 3})));
    assert_same(&reply["var"], 10.0);
    assert!(reply["warnings"].to_string().contains("A kept its last value on 2 date(s)"));

    // Alone, A has two dates and one move, unless B lends its calendar.
    let alone = hundred_of(&["A"]).and(json!({"window": 3}));
    app.post("/var", &alone).refused(422, "insufficient_history", "A has 1");
    assert_same(&app.var(&alone.and(json!({"calendar": "B"})))["var"], 10.0);
}

#[test]
fn weekends_make_no_scenario_and_no_market_date() {
    let dates = ["2010-01-07", "2010-01-08", "2010-01-09", "2010-01-11"];
    let data = json!({"series": {"A": {"dates": dates, "values": [100, 99, 1, 98.01]}}});
    let (app, book) = (TestApp::new(), json!({"positions": [{"symbol": "A", "quantity": 1}], "window": 1}));
    assert!(app.load(&data).warns("weekend_dates"));
    let sunday = app.var(&book.and(json!({"as_of": "2010-01-10"})));
    assert_eq!((&sunday["market_date"], &sunday["market_value"]), (&json!("2010-01-08"), &json!(99.0)));
    assert_same(&app.var(&book)["var"], 0.9801);
}

#[test]
fn an_old_value_is_first_reported_and_then_refused() {
    let app = TestApp::new();
    app.load(&market(&[("OLD", &[0.001; 10]), ("LIVE", &[0.001; 99])]));
    let moved_by_another = json!({"positions": [{"symbol": "OLD", "factor": "LIVE", "quantity": 1}]});
    for book in [hundred_of(&["OLD", "LIVE"]), moved_by_another] {
        let on = |date| book.and(json!({"window": 5, "as_of": day(date)}));
        assert!(!app.var(&on(15)).warns("stale_price"));
        assert!(app.var(&on(16)).warns("stale_price") && app.var(&on(70)).warns("stale_price"));
        app.post("/var", &on(71)).refused(422, "stale_market_data", "OLD");
        assert!(app.var(&on(99).and(json!({"max_stale_days": 89}))).warns("stale_price"));
    }
    assert!(app.var(&hundred_of(&["OLD"]).and(json!({"window": 5, "as_of": day(90)}))).warns("stale_price"));
}

#[test]
fn a_proxy_lends_its_moves_only_before_the_series_starts() {
    let app = TestApp::new();
    app.load(&market(&[("INDEX", &[-0.05, 0.01, -0.3, -0.3])]));
    app.load(&json!({"series": {"NEW": {"dates": weekdays(5)[2..], "values": [50, 49, 49]}}}));
    let book = hundred_of(&["NEW"]).and(json!({"window": 4}));
    app.post("/var", &book).refused(422, "insufficient_history", "NEW has 2");

    let lent = book.and(json!({"proxies": {"NEW": "INDEX"}}));
    let reply = app.var(&lent);
    assert!(reply.warns("proxy_used"));
    for (scenario, pnl) in reply["worst_scenarios"].exactly(4).iter().zip([-5.0, -2.0, 0.0, 1.0]) {
        assert_same(&scenario["pnl"], pnl);
    }
    let across = app.var(&lent.and(json!({"window": 2, "horizon_days": 3, "scaling": "overlapping"})));
    assert_same(&across["var"], 100.0 * (1.0 - 0.95 * 1.01 * 0.98));
    app.post("/var", &book.and(json!({"proxies": {"NEW": "NOPE"}}))).refused(422, "unknown_symbol", "NOPE");
}

#[test]
fn a_proxy_that_ended_long_ago_is_refused_and_an_idle_one_reported() {
    let app = TestApp::new();
    app.load(&json!({"series": {"OLD": series(&[5.0; 10]), "LIVE": series(&[5.0; 100]), "NEW": {"dates": [day(99)], "values": [1]}}}));
    let book = hundred_of(&["NEW", "LIVE"]).and(json!({"window": 20}));
    app.post("/var", &book.and(json!({"proxies": {"NEW": "OLD"}}))).refused(422, "stale_market_data", "OLD");
    assert!(app.var(&book.and(json!({"proxies": {"NEW": "LIVE", "NWE": "LIVE"}}))).warns("unused_proxy"));
}

#[test]
fn moves_that_span_weeks_and_trades_that_change_the_scenarios_are_reported() {
    let app = TestApp::new();
    app.load(&json!({"series": {"THIN": {"dates": [day(0), day(1), day(30)], "values": [1, 1.1, 1.2]}, "LIVE": series(&[5.0; 31])}}));
    let book = hundred_of(&["THIN"]).and(json!({"window": 2}));
    assert!(
        app.var(&book).warns("sparse_calendar")
            && !app.var(&book.and(json!({"calendar": "LIVE"}))).warns("sparse_calendar")
    );
    let trade = |symbol| book.and(json!({"what_if": [{"symbol": symbol, "notional": 1}]}));
    assert!(app.var(&trade("LIVE")).warns("scenarios_differ") && !app.var(&trade("THIN")).warns("scenarios_differ"));
}

#[test]
fn a_huge_move_is_reported_only_while_it_is_in_the_window() {
    let (app, data) = (TestApp::new(), market(&[("A", &[-0.5, 0.39, 0.01])]));
    let with_window = |window| app.var(&hundred_of(&["A"]).and(json!({"market": data, "window": window})));
    assert!(with_window(3).warns("suspicious_move") && !with_window(2).warns("suspicious_move"));
}

#[test]
fn inline_data_replaces_the_stored_for_one_request() {
    let (app, book) = (TestApp::new(), hundred_of(&["A"]).and(json!({"window": 1})));
    app.load(&market(&[("A", &[-0.01])]));
    assert_same(&app.var(&book.and(json!({"market": market(&[("a", &[-0.02])])})))["var"], 2.0);
    assert_same(&app.var(&book)["var"], 1.0);
}
