//! Bad input gets a problem that names the value, and stores nothing.

use serde_json::json;

use crate::support::data::random_market;
use crate::support::{Json, TestApp};

#[test]
fn a_bad_var_request_is_refused_by_name_and_place() {
    let app = TestApp::with(&["serve", "--max-positions", "3"]);
    app.load(&random_market(1, 300, 1));
    let share = json!({"symbol": "S0", "quantity": 1});
    for (change, code, mentions, pointer) in [
        (json!({"confidence": 99}), "invalid_request", "such as 0.99", "/confidence"),
        (json!({"confidance": 0.95}), "invalid_request", "did you mean `confidence`", "/confidance"),
        (json!({"window": "250"}), "invalid_request", "expected a whole number", "/window"),
        (json!({"window": 0}), "invalid_request", "`window` is 0", "/window"),
        (json!({"method": "historic"}), "invalid_request", "historical", "/method"),
        (json!({"decay": 0.9}), "invalid_request", "historical does not use `decay`", "/decay"),
        (json!({"method": "ewma", "degrees_of_freedom": 4}), "invalid_request", "student_t", "/degrees_of_freedom"),
        (json!({"method": "ewma", "scaling": "overlapping"}), "invalid_request", "sqrt_time", "/scaling"),
        (json!({"method": "diagonal"}), "invalid_request", "benchmark", "/benchmark"),
        (json!({"method": "monte_carlo", "paths": 1_000_000_000_000u64}), "limit_exceeded", "--max-paths", "/paths"),
        (json!({"as_of": "30/04/2010"}), "invalid_request", "30/04/2010", "/as_of"),
        (json!({"portfolio": "x"}), "invalid_request", "keep one", "/portfolio"),
        (
            json!({"positions": [share, share, share, share]}),
            "limit_exceeded",
            "4 is over the limit of 3",
            "/positions",
        ),
        (json!({"positions": [share, {"symbol": "NOPE3", "quantity": 1}]}), "unknown_symbol", "NOPE3", "/positions/1"),
        (json!({"positions": [{"symbol": "S0", "quantiy": 1}]}), "invalid_request", "quantiy", "/positions/0/quantiy"),
        (json!({"positions": [{"symbol": "S0"}]}), "invalid_request", "no size", "/positions/0/quantity"),
        (
            json!({"positions": [share.and(json!({"notional": 1}))]}),
            "invalid_request",
            "keep one",
            "/positions/0/notional",
        ),
        (
            json!({"positions": [share.and(json!({"multiplier": 2}))]}),
            "invalid_request",
            "`spot` has no",
            "/positions/0/multiplier",
        ),
        (json!({"what_if": [{"symbol": "S0", "quantity": 1e300}]}), "invalid_request", "1e300", "/what_if/0/quantity"),
        (json!({"window": 301}), "insufficient_history", "S0 has 300", ""),
        (json!({"as_of": "2009-12-31"}), "insufficient_history", "S0 starts on 2010-01-04", ""),
        (json!({"method": "evt", "confidence": 0.8}), "model_not_applicable", "`tail_size` to 50", ""),
    ] {
        let problem = app.post("/var", &json!({"positions": [share]}).and(change)).refused(422, code, mentions);
        assert_eq!(problem["pointer"].as_str().unwrap_or(""), pointer, "{problem}");
    }
    assert_eq!(app.get("/runs").ok()["runs"], json!([]));
}

#[test]
fn what_the_framework_rejects_is_a_problem_too() {
    let app = TestApp::with(&["serve", "--max-body-mb", "1"]);
    let raw = |body: &str| app.send("POST /var", "application/json", body.as_bytes());
    raw(r#"{"positions": ["#).refused(400, "malformed_json", "line 1");
    raw(r#"{"window": NaN}"#).refused(400, "malformed_json", "not valid JSON");
    raw("[]").refused(422, "invalid_request", "a JSON object");
    raw(r#"{"window": 1, "window": 2}"#).refused(422, "invalid_request", "`window` is given twice");
    raw(&" ".repeat((1 << 20) + 1)).refused(413, "too_large", "--max-body-mb");
    raw("\u{feff}{\"positions\": []}").ok();
    app.send("POST /var", "text/plain", b"{}").refused(415, "unsupported_media_type", "application/json");
    app.get("/nowhere").refused(404, "not_found", "/nowhere");
    app.get("/var").refused(405, "method_not_allowed", "GET");
    app.get("/runs/7").refused(422, "invalid_request", "`7`");
    app.get("/runs?portfolo=x").refused(422, "invalid_request", "portfolo");
    app.get("/runs?limit=0").refused(422, "invalid_request", "limit");
    app.get("/portfolios/a%00b").refused(422, "invalid_request", "printable");
}

#[test]
fn a_path_that_takes_a_rate_past_minus_100_percent_is_refused_in_a_trade_as_in_the_book() {
    let curve = |rate: f64| json!({"business_days": [252], "rates": [rate]});
    let request = json!({
        "method": "monte_carlo", "window": 2, "horizon_days": 10,
        "market": {"curves": {"PRE": {"2018-06-12": curve(0.1), "2018-06-13": curve(0.17), "2018-06-14": curve(0.1)}}},
    });
    let (app, bond) =
        (TestApp::new(), json!({"type": "bond", "bond": "LTN", "maturity": "2021-01-01", "quantity": 100}));
    for book in
        [json!({"positions": [bond]}), json!({"positions": [{"type": "cash", "notional": 1}], "what_if": [bond]})]
    {
        app.post("/var", &request.and(book)).refused(422, "model_not_applicable", "too large to represent");
    }
}
