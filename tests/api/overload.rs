//! Limits, shedding, and work that nobody waits for.

use std::io::Write;
use std::net::TcpStream;

use serde_json::json;

use crate::jobs::{heavy_calculations, long_backtest};
use crate::support::{TestApp, eventually};

#[test]
fn heavy_work_is_shed_spares_small_requests_and_stops_when_abandoned() {
    let (app, body) = (TestApp::with(&["demo", "--max-heavy", "1", "--max-waiting", "0"]), long_backtest().to_string());
    let mut caller = TcpStream::connect(app.url.trim_start_matches("http://")).unwrap();
    let head = "POST /backtests HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json";
    write!(caller, "{head}\r\nContent-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    eventually("it has begun", || (heavy_calculations(&app) == 1).then_some(()));

    let shed = app.post("/backtests", &long_backtest());
    shed.refused(503, "overloaded", "respond-async");
    assert_eq!((shed.header("retry-after"), app.get("/health/ready").status), ("1", 200));
    app.var(&json!({"portfolio": "demo-macro"}));
    assert_eq!(heavy_calculations(&app), 1);
    drop(caller);
    eventually("the work stops", || (heavy_calculations(&app) == 0).then_some(()));
    assert!(
        app.get("/metrics")
            .text
            .contains(r#"cerne_http_requests_total{method="POST",route="/backtests",status="503"} 1"#)
    );
}

#[test]
fn each_limit_refuses_by_the_name_of_its_flag() {
    let app = TestApp::with(&["demo", "--max-work", "1", "--max-depth", "4", "--max-queued", "3"]);
    app.post("/backtests", &long_backtest()).refused(422, "limit_exceeded", "--max-work");
    app.post("/var", &json!({"positions": [[[[]]]]})).refused(422, "limit_exceeded", "--max-depth");
    app.var(&json!({"positions": [{"symbol": "USDBRL", "quantity": 1, "id": "\"[[[[[\\"}]}));
    app.post("/batches", &json!({"kind": "var"})).refused(422, "limit_exceeded", "--max-queued");

    let app = TestApp::with(&["serve", "--max-requests-per-second", "1"]);
    let (greedy, other) = (app.caller("greedy", "reader", &[]), app.caller("other", "reader", &[]));
    let refused = eventually("it is slowed", || Some(greedy.get("/portfolios")).filter(|reply| reply.status != 200));
    refused.refused(429, "rate_limited", "--max-requests-per-second");
    assert_eq!((refused.header("retry-after"), other.get("/portfolios").status), ("1", 200));
}
