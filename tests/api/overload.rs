//! Limits, shedding, and work that nobody waits for.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::json;

use crate::jobs::{heavy_calculations, long_backtest};
use crate::support::data::{day, random_market, series};
use crate::support::swelling::gzip;
use crate::support::{Json, TestApp, cerne, eventually, scratch_folder, sql};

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

fn connect(app: &TestApp, start: &str) -> TcpStream {
    let mut stream = TcpStream::connect(app.url.trim_start_matches("http://")).unwrap();
    stream.write_all(start.as_bytes()).unwrap();
    stream
}

fn start_of_post(length: usize) -> String {
    format!(
        "POST /market-data HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: {length}\r\n\r\n{{"
    )
}

#[test]
fn stalled_bodies_hold_no_place() {
    let app = TestApp::with(&["serve", "--max-in-flight", "2", "--max-large-bodies", "1"]);
    let _stalled: Vec<_> =
        (0..140).map(|at| connect(&app, &start_of_post(if at % 10 == 0 { 5 << 20 } else { 100 }))).collect();
    let body = json!({"series": {"A": series(&[1.0])}}).to_string();
    for padding in [0, 3 << 20] {
        app.send("POST /market-data", "application/json", (body.clone() + &" ".repeat(padding)).as_bytes()).ok();
    }
}

#[test]
fn headers_and_a_trickling_body_have_whole_deadlines() {
    let app = TestApp::with(&["serve", "--max-read-seconds", "1"]);
    let mut unfinished = connect(&app, "GET /portfolios HTTP/1.1\r\nHost: loc");
    let mut trickle = connect(&app, &start_of_post(100_000));
    trickle.set_read_timeout(Some(Duration::from_millis(50))).unwrap();
    let mut start = [0; 12];
    eventually("the body is refused", || trickle.write_all(b" ").and_then(|()| trickle.read_exact(&mut start)).ok());
    assert_eq!(&start, b"HTTP/1.1 408");
    unfinished.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    unfinished.read_to_end(&mut Vec::new()).expect("the connection is closed");
}

#[test]
fn one_key_leaves_heavy_slots_and_the_queue_to_the_others() {
    let app = TestApp::with(&["demo", "--max-heavy", "2", "--max-waiting", "0"]);
    let key = app.keys(&["create", "greedy", "--role", "analyst"]);
    let bearer = format!("Bearer {}", key.trim());
    let greedy = app.with_header("authorization", &bearer);
    let other = app.caller("other", "analyst", &[]);
    let body = long_backtest().to_string();
    let head = format!(
        "POST /backtests HTTP/1.1\r\nHost: localhost\r\nAuthorization: {bearer}\r\nContent-Type: application/json"
    );
    let _running = connect(&app, &format!("{head}\r\nContent-Length: {}\r\n\r\n{body}", body.len()));
    eventually("it has begun", || greedy.get("/metrics").text.contains("cerne_heavy_calculations 1").then_some(()));

    let heavy =
        json!({"positions": [{"symbol": "USDBRL", "quantity": 1}], "method": "monte_carlo", "paths": 1_500_000});
    greedy.post("/var", &heavy).refused(503, "overloaded", "respond-async");
    other.var(&heavy);
}

#[test]
fn one_funds_model_does_not_slow_the_list_and_a_job_still_measures_it() {
    let app = TestApp::with(&["serve", "--max-poll-paths", "1000"]);
    app.load(&random_market(1, 300, 1));
    let snapshot = json!({"positions": [{"symbol": "S0", "notional": 1}], "net_assets": 1, "var_limit": 1,
                          "var_model": {"method": "monte_carlo", "paths": 2000}});
    app.put(&format!("/portfolios/f/snapshots/{}", day(300)), &snapshot).ok();
    let polled = &app.get("/leverage?var=true").ok()["funds"][0];
    assert!(polled["verdict"] == "undetermined" && polled["var_error"]["detail"].text().contains("--max-poll-paths"));
    assert_eq!(app.get("/portfolios/f/risk").ok()["latest"]["verdict"], "within");
    let job = app.finished(app.with_header("prefer", "respond-async").get("/leverage").header("location"));
    assert_eq!(app.get(&format!("/runs/{}", job["run_id"].text())).ok()["result"]["funds"][0]["verdict"], "within");
}

#[test]
fn the_limit_on_work_is_on_its_sum_and_counts_stress() {
    let app = TestApp::with(&["demo", "--max-work", "1"]);
    let position = json!({"symbol": "USDBRL", "quantity": 1});
    // Each stage is 2,000,000 paths × 7 or 8 positions × 42 operations, which is over half of the limit and under it.
    let request = |count| json!({"positions": vec![&position; count], "method": "monte_carlo", "paths": 2_000_000});
    app.var(&request(8));
    app.post("/var", &request(7).and(json!({"what_if": [position]}))).refused(422, "limit_exceeded", "--max-work");
    let stress = json!({"positions": vec![&position; 1000], "scenarios": vec![json!({"shocks": {}}); 200]});
    app.post("/stress", &stress).refused(422, "limit_exceeded", "--max-work");
}

#[test]
fn bodies_and_replies_may_be_compressed() {
    let app = TestApp::with(&["serve", "--max-body-mb", "1"]);
    let send = |encoding, body: &[u8]| {
        app.with_header("content-encoding", encoding).send("POST /market-data", "application/json", body)
    };
    let market = random_market(1, 300, 1).to_string();
    assert_eq!(send("gzip", &gzip(market.as_bytes())).ok()["added"], 301);
    send("gzip", &gzip(&vec![b' '; 2 << 20])).refused(413, "too_large", "--max-body-mb");
    send("gzip", market.as_bytes()).refused(422, "invalid_request", "gzip");
    send("br", market.as_bytes()).refused(415, "unsupported_media_type", "gzip");

    let path = "/market-data/series/S0";
    let mut reply = Vec::new();
    connect(&app, &format!("GET {path} HTTP/1.0\r\nHost: localhost\r\nAccept-Encoding: gzip\r\n\r\n"))
        .read_to_end(&mut reply)
        .unwrap();
    let body = &reply[reply.windows(4).position(|bytes| bytes == b"\r\n\r\n").unwrap() + 4..];
    assert_eq!(std::io::read_to_string(flate2::read::GzDecoder::new(body)).unwrap(), app.get(path).text);
}

#[test]
fn a_full_disk_says_so_and_leaves_reads_working() {
    let app = TestApp::demo();
    sql(
        &app.database,
        "CREATE FUNCTION full_disk() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
                        CREATE TRIGGER full_disk BEFORE INSERT ON cerne_demo.runs EXECUTE FUNCTION full_disk()",
    );
    app.post("/var", &json!({"portfolio": "demo-macro"})).refused(503, "database_unavailable", "disk is full");
    app.var(&json!({"portfolio": "demo-macro", "record": false}));
    let leverage = app.get("/portfolios/demo-macro/leverage").ok();
    assert!(leverage["rcf"].number() < 0.0 && leverage["run_id"].is_null() && leverage.warns("not_recorded"));
}

#[test]
fn a_command_on_a_mistyped_folder_makes_no_database() {
    let mistyped = scratch_folder().path().join("dta");
    let output = cerne(&["keys", "list", "--data-dir"]).arg(&mistyped).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("there is no folder") && !mistyped.exists());
}

#[test]
fn the_metrics_are_labelled_as_what_they_are() {
    let app = TestApp::new();
    let reply = app.get("/metrics");
    assert!(
        reply.header("content-type").starts_with("application/openmetrics-text") && reply.text.ends_with("# EOF\n")
    );
    let plain = app.with_header("accept", "text/plain").get("/metrics");
    assert_eq!(plain.header("content-type"), "text/plain; charset=utf-8");
}
