//! What an earlier release stored and answered, against this one.

use std::io::Write;
use std::process::{Command, Stdio};

use flate2::read::GzDecoder;
use serde_json::{Value, json};

use crate::support::{Json, TestApp, assert_near, differences, new_database};

fn restore(dump: &str) -> String {
    let database = new_database();
    let mut psql = Command::new("psql");
    psql.args(["--quiet", "--no-psqlrc", "--set", "ON_ERROR_STOP=1", &database]);
    let mut psql = psql.stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    psql.stdin.take().unwrap().write_all(dump.as_bytes()).unwrap();
    assert!(psql.wait().unwrap().success());
    database
}

const RATE_RISK_ROUTES: [&str; 3] = ["POST /var", "POST /valuation", "POST /stress"];

/// One small forward has gained rate risk. The replay must say so, and no total may move by more than that could do.
fn assert_explained_by_a_forward(run: &Value, replay: &Value) {
    assert!(replay["corrections"].each("code").items().contains(&json!("forward_rate_risk")), "{run}");
    for difference in replay["differences"].some_items() {
        let tolerance = match difference["pointer"].text() {
            "/market_value" => 0.0,
            "/pvbp" | "/worst/pnl" => 2e-3,
            // A new factor gives Monte Carlo other draws.
            "/var" | "/expected_shortfall" => 0.05,
            _ => continue,
        };
        let stored = difference["stored"].number();
        assert_near(&difference["replayed"], stored, tolerance * stored.abs());
    }
}

/// `.ci/run` runs this for each release's record, which holds publishers' data and so is not in the project.
#[test]
#[ignore = "needs psql, and a release's dump, OpenAPI document and calls at the path in RELEASE_RECORD"]
fn a_released_database_opens_answers_and_replays() {
    let file = std::fs::File::open(std::env::var("RELEASE_RECORD").unwrap()).unwrap();
    let release: Value = serde_json::from_reader(GzDecoder::new(file)).unwrap();
    let app = TestApp::on(&restore(release["dump"].text()), &["serve"]);
    let client = app.with_header("authorization", &format!("Bearer {}", "test-".repeat(8)));

    let runs = client.get("/runs?limit=1000").ok();
    assert!(runs["runs"].items().len() > 20);
    for run in runs["runs"].items() {
        let replay = client.call(&format!("POST /runs/{}/replay", run["id"].text())).ok();
        if replay["identical"] == false {
            assert_explained_by_a_forward(run, &replay);
        }
    }

    for call in release["calls"].some_items() {
        let route = call["route"].text();
        let request = &call["json"];
        // The replays above cover the figures that the fund's forward has changed.
        if request["portfolio"].is_string() && request["as_of"].is_string() && RATE_RISK_ROUTES.contains(&route) {
            continue;
        }
        let as_released = if route.ends_with("/evaluate") { json!({}) } else { json!({"curve_moves": "vertices"}) };
        let reply = match request {
            Value::Null => client.call(route),
            body => client.send(route, "application/json", body.and(as_released).to_string().as_bytes()),
        };
        let mut recorded = call["reply"].clone();
        recorded.as_object_mut().unwrap().retain(|field, _| !["id", "run_id", "data_version"].contains(&&**field));
        let found = differences(&recorded, &reply.ok(), 0.0);
        assert!(found.is_empty(), "{route}:\n{}", found.join("\n"));
    }

    let document = client.get("/openapi.json").ok();
    for (path, methods) in release["openapi"]["paths"].some_fields() {
        for method in methods.some_fields().keys() {
            assert!(document["paths"][path][method].is_object(), "{method} {path} is gone");
        }
    }
    for (name, schema) in release["openapi"]["components"]["schemas"].some_fields() {
        let today = &document["components"]["schemas"][name];
        assert!(today.is_object(), "the schema {name} is gone");
        for field in schema["properties"].as_object().into_iter().flat_map(|fields| fields.keys()) {
            assert!(today["properties"][field].is_object(), "{name}.{field} is gone");
        }
    }
}
