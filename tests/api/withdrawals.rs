//! Undoing mistakes: dates after today, withdrawals and reverts.

use serde_json::{Value, json};

use crate::files::{fixture, upload};
use crate::support::data::{day, flat_curves, random_surfaces, series};
use crate::support::{Json, Reply, TestApp, assert_same};

fn holding(quantity: f64) -> Value {
    json!({"positions": [{"symbol": "A", "quantity": quantity}]})
}

fn value_of(app: &TestApp, portfolio: &str) -> Value {
    app.post("/valuation", &json!({"portfolio": portfolio})).ok()
}

fn revert(app: &TestApp, receipt: &Value) -> Reply {
    app.call(&format!("POST /revisions/{}/revert", receipt["data_version"]))
}

#[test]
fn a_date_after_today_is_warned_of_and_is_not_the_latest() {
    let app = TestApp::new();
    assert!(!app.load(&json!({"series": {"A": series(&[10.0, 20.0])}})).warns("future_date"));
    assert!(!app.put(&format!("/portfolios/f/snapshots/{}", day(0)), &holding(1.0)).ok().warns("future_date"));
    assert!(app.put("/portfolios/f/snapshots/2082-01-05", &holding(7.0)).ok().warns("future_date"));
    assert!(upload(&app, "", "date,A\n2082-01-05,21\n").ok().warns("future_date"));
    let curve = |rate: f64| json!({"business_days": [21], "rates": [rate]});
    assert!(app.load(&json!({"curves": {"PRE": {day(0): curve(0.1), "2082-01-05": curve(0.2)}}})).warns("future_date"));

    assert_same(&value_of(&app, "f")["market_value"], 20.0);
    assert_eq!(app.get("/leverage").ok()["funds"][0]["snapshot_date"], day(0));
    assert_eq!(app.get("/market-data/curves/PRE").ok()["date"], day(0));
    assert_same(
        &app.post("/valuation", &json!({"portfolio": "f", "as_of": "2082-01-05"})).ok()["market_value"],
        7.0 * 21.0,
    );
}

#[test]
fn a_withdrawn_snapshot_or_portfolio_is_gone_and_its_past_stands() {
    let app = TestApp::new();
    app.load(&json!({"series": {"A": series(&[10.0, 10.0])}}));
    let path = |on| format!("/portfolios/f/snapshots/{}", day(on));
    app.put(&path(0), &holding(1.0)).ok();
    let stored = app.put(&path(1), &holding(2.0)).ok();
    let run = value_of(&app, "f");

    app.call(&format!("DELETE {}", path(2))).refused(404, "not_found", "no snapshot");
    assert_eq!(app.call(&format!("DELETE {}", path(1))).ok()["withdrawn"], 1);
    assert_same(&value_of(&app, "f")["market_value"], 10.0);
    let listed = app.get("/portfolios/f").ok();
    assert_eq!(
        (listed["snapshots"].each("date"), listed["withdrawn"].each("date")),
        (json!([day(0)]), json!([day(1)]))
    );

    let closed = app.call("DELETE /portfolios/f").ok();
    assert_eq!(
        (&app.get("/portfolios").ok()["portfolios"], &app.get("/leverage").ok()["funds"]),
        (&json!([]), &json!([]))
    );
    app.post("/valuation", &json!({"portfolio": "f"})).refused(404, "not_found", "no portfolio");
    assert_eq!(
        app.get(&format!("{}?version={}", path(1), stored["data_version"])).ok()["positions"][0]["quantity"],
        2.0
    );
    assert_eq!(app.call(&format!("POST /runs/{}/replay", run["run_id"].text())).ok()["identical"], true);

    revert(&app, &closed).ok();
    assert_same(&value_of(&app, "f")["market_value"], 10.0);
    assert_eq!(app.put(&path(1), &holding(3.0)).status, 201);
}

#[test]
fn a_curves_or_a_surfaces_date_can_be_withdrawn_and_stored_again() {
    let app = TestApp::new();
    let market = json!({"curves": {"X": flat_curves(&[0.1, 0.2, 0.3])}, "surfaces": {"X": random_surfaces(2, 1)}});
    app.load(&market);
    for kind in ["curves", "surfaces"] {
        let path = format!("/market-data/{kind}/X");
        assert_eq!(app.get(&path).ok()["date"], day(2));
        assert_eq!(app.call(&format!("DELETE {path}?date={}", day(2))).ok()["withdrawn"], 1);
        assert_eq!(
            (&app.get(&path).ok()["date"], &app.get(&format!("/market-data/{kind}")).ok()[kind][0]["count"]),
            (&json!(day(1)), &json!(2))
        );
        assert_eq!(app.call(&format!("DELETE {path}")).ok()["withdrawn"], 2);
        assert_eq!(app.get(&path).status, 404);
        app.call(&format!("DELETE {path}")).refused(404, "not_found", "nothing is stored");
    }
    assert_eq!(app.load(&market)["added"], 6);
}

#[test]
fn a_scenario_set_comes_back_with_its_shocks() {
    let app = TestApp::new();
    let set = |shock: f64| json!({"scenarios": [{"shocks": {"A": [shock]}}]});
    let request = json!({"positions": [{"type": "future", "symbol": "A", "notional": 100}], "scenario_set": "s", "as_of": day(0)});
    let rcf = || app.post("/capital-risk", &request);
    app.put("/scenario-sets/s", &set(-0.1)).ok();
    let replaced = app.put("/scenario-sets/s", &set(-0.5)).ok();
    let withdrawn = app.call("DELETE /scenario-sets/s").ok();
    rcf().refused(404, "not_found", "no scenario set");
    assert_eq!(app.get("/scenario-sets").ok()["scenario_sets"], json!([]));

    revert(&app, &replaced).refused(409, "conflict", "scenario_set s (version 3)");
    revert(&app, &withdrawn).ok();
    assert_same(&rcf().ok()["rcf"], -50.0);
    revert(&app, &replaced).ok();
    assert_same(&rcf().ok()["rcf"], -10.0);
}

#[test]
fn reverting_imports_newest_first_gives_back_each_earlier_state() {
    let app = TestApp::new();
    let state = || {
        let lists = [
            "/portfolios",
            "/market-data/series",
            "/market-data/series/AAAA3",
            "/market-data/curves",
            "/market-data/curves/PRE",
            "/securities/AAAA3",
        ];
        lists.map(|path| app.get(path).text)
    };
    let mut history = Vec::new();
    let files = [
        b"date,AAAA3\n2024-04-01,1\n2024-04-29,2\n".to_vec(),
        fixture("cotahist.txt"),
        fixture("taxa-swap.txt"),
        fixture("positions-4.xml"),
        fixture("daily-report.csv"),
    ];
    for file in files {
        let before = state();
        history.push((before.clone(), upload(&app, "", file).ok()));
        assert_ne!(state(), before);
    }
    for (before, receipt) in history.iter().rev() {
        let first = revert(&app, receipt).ok();
        assert_eq!(&state(), before);
        assert_eq!(revert(&app, receipt).ok(), first.and(json!({"restored": 0})));
    }
    app.call("POST /revisions/99/revert").refused(404, "not_found", "no revision 99");
}

#[test]
fn a_revert_names_what_later_writes_have_built_on_and_changes_nothing() {
    let app = TestApp::new();
    let first = app.load(&json!({"series": {"A": series(&[10.0, 11.0]), "B": series(&[1.0])}}));
    app.load(&json!({"series": {"A": series(&[10.0, 12.0, 13.0])}}));
    revert(&app, &first).refused(409, "conflict", &format!("A {} (version 2)", day(1)));
    app.get("/market-data/series/B").ok();

    let holdings = app.put(&format!("/portfolios/f/snapshots/{}", day(0)), &holding(1.0)).ok();
    let net_assets =
        app.put(&format!("/portfolios/f/snapshots/{}", day(1)), &json!({"same_holdings": true, "net_assets": 5})).ok();
    revert(&app, &holdings).refused(409, "conflict", &format!("f {} (version 4)", day(1)));
    revert(&app, &net_assets).ok();
    revert(&app, &holdings).ok();

    // A value that was only appended since is no conflict.
    let second = app.load(&json!({"series": {"B": series(&[2.0])}}));
    app.load(&json!({"series": {"B": series(&[2.0, 3.0])}}));
    revert(&app, &second).ok();
    assert_eq!(app.get("/market-data/series/B").ok()["values"], json!([1.0, 3.0]));
}

#[test]
fn an_empty_date_withdraws_nothing() {
    let app = TestApp::new();
    app.load(&json!({"series": {"A": {"dates": ["2024-04-01"], "values": [1]}}}));
    for query in ["from=", "to=", "from=&to="] {
        assert_eq!(app.call(&format!("DELETE /market-data/series/A?{query}")).status, 422, "{query}");
    }
    assert_eq!(app.get("/market-data/series/A").ok()["values"], json!([1.0]));
}
