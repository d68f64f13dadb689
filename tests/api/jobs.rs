//! Jobs, batches and replicas.

use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::data::{day, series};
use crate::support::{Client, Json, TestApp, assert_same, cerne, eventually, sql};

/// Minutes of work.
pub fn long_backtest() -> Value {
    json!({"portfolio": "demo-equities", "from": "2000-01-03", "to": "2002-09-30", "models": [{"method": "monte_carlo", "paths": 2_000_000}]})
}

pub fn heavy_calculations(client: &Client) -> usize {
    let text = client.get("/metrics").text;
    text.lines().find_map(|line| line.strip_prefix("cerne_heavy_calculations ")).unwrap().parse().unwrap()
}

#[test]
fn a_job_gives_the_answer_of_the_moment_it_was_asked() {
    let (app, request) =
        (TestApp::with(&["demo", "--jobs", "0"]), json!({"portfolio": "demo-macro", "method": "monte_carlo"}));
    let (direct, job) = (app.var(&request), app.submit("/var", &request));
    assert_eq!(app.get(&job).ok()["status"], "queued");
    app.load(&json!({"series": {"USDBRL": {"dates": ["2002-09-30"], "values": [5]}}}));
    let _other = TestApp::on(&app.database, &["demo"]);
    let done = app.finished(&job);
    assert_eq!((&done["status"], &done["progress"]), (&json!("succeeded"), &json!(1.0)));
    assert_eq!(app.get(&format!("/runs/{}", done["run_id"].text())).ok()["result"]["var"], direct["var"]);
}

#[test]
fn a_job_shows_progress_and_stops_when_cancelled() {
    let app = TestApp::demo();
    let job = app.submit("/backtests", &long_backtest());
    eventually("it has begun", || (app.get(&job).ok()["progress"].number() > 0.0).then_some(()));
    assert_eq!(app.call(&format!("DELETE {job}")).ok()["status"], "cancelled");
    eventually("the work stops", || (heavy_calculations(&app) == 0).then_some(()));
    // The demo opens with one.
    assert_eq!(app.get("/backtests").ok()["runs"].items().len(), 1);
}

#[test]
fn a_batch_keeps_each_funds_error_and_retries_only_those() {
    let app = TestApp::new();
    app.load(&json!({"series": {"A": series(&[10.0])}}));
    for symbol in ["A", "B"] {
        app.put(
            &format!("/portfolios/{symbol}/snapshots/{}", day(0)),
            &json!({"positions": [{"symbol": symbol, "quantity": 1}]}),
        )
        .ok();
    }
    let job = app.post("/batches", &json!({"kind": "valuation"})).header("location").to_owned();
    let first = app.finished(&job);
    assert_eq!((&first["status"], &first["items"][1]["error"]["code"]), (&json!("failed"), &json!("unknown_symbol")));
    app.load(&json!({"series": {"B": series(&[20.0])}}));
    app.call(&format!("POST {job}/retry")).ok();
    let second = app.finished(&job);
    assert_eq!((&second["status"], &second["items"][0]), (&json!("succeeded"), &first["items"][0]));
    app.call(&format!("POST {job}/retry")).refused(409, "conflict", "nothing");

    let refused = |batch: Value, mentions| app.post("/batches", &batch).refused(422, "invalid_request", mentions);
    assert_eq!(refused(json!({"kind": "var", "request": {"windw": 5}}), "window")["pointer"], "/request/windw");
    refused(json!({"kind": "var", "portfolios": ["A", "A"]}), "twice");
    refused(json!({"kind": "var", "request": {"record": false}}), "record");
    assert_eq!(app.get("/jobs").ok()["jobs"].items().len(), 1);
}

#[test]
fn two_replicas_and_two_workers_finish_2000_funds_while_a_worker_is_killed() {
    let first = TestApp::with(&["serve", "--jobs", "0"]);
    let second = TestApp::on(&first.database, &["serve", "--jobs", "0"]);
    let funds: String = (1..=2000).map(|fund| format!("f{fund:04},A,{fund}\n")).collect();
    first
        .send(
            &format!("POST /market-data/files?date={}", day(0)),
            "text/csv",
            format!("portfolio,symbol,quantity\n{funds}").as_bytes(),
        )
        .ok();
    for price in 1..=10 {
        let (writer, reader) = if price % 2 == 0 { (&first, &second) } else { (&second, &first) };
        writer.load(&json!({"series": {"A": series(&[f64::from(price)])}}));
        assert_same(
            &reader.post("/valuation", &json!({"portfolio": "f0001", "record": false})).ok()["market_value"],
            price.into(),
        );
    }

    let mut workers = [(); 2].map(|()| {
        cerne(&["worker"])
            .env("DATABASE_URL", &first.database)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap()
    });
    let job = first.post("/batches", &json!({"kind": "valuation"})).header("location").to_owned();
    let done = || second.get("/jobs").ok()["jobs"][0]["succeeded"].number();
    eventually("some are done", || (done() >= 200.0).then_some(()));
    workers[0].kill().unwrap();
    let at_the_kill = done();
    eventually("all are done", || {
        (done() == 2000.0).then_some(()).or_else(|| {
            std::thread::sleep(std::time::Duration::from_millis(200));
            None
        })
    });
    for mut worker in workers {
        worker.kill().and_then(|()| worker.wait()).unwrap();
    }
    assert!(at_the_kill < 2000.0 && second.get(&job).ok()["status"] == "succeeded");
    let right = "SELECT count(*) || ' ' || count(DISTINCT portfolio) FILTER (WHERE (result::json->>'market_value')::float8 = 10 * substr(portfolio, 2)::int) FROM cerne.runs";
    assert_eq!(sql(&first.database, right), ["2000 2000"]);
}
