//! Recorded replies of every position type under every calculation, and of every VaR method, on synthetic data.
//!
//! They guard against unintended change, and prove nothing else. After a change that is meant, record them again with
//! `UPDATE_SNAPSHOTS=1 cargo test snapshots`, and say why in the commit.

use std::path::Path;

use serde_json::{Map, Value, json};

use crate::support::books::{DAYS, app_with_market, books};
use crate::support::data::{day, every_model};
use crate::support::{Json, TestApp, differences};

/// The reply, or the refusal, of each calculation on a stored fund that holds these positions.
fn calculations(app: &TestApp, fund: &str, positions: &Value) -> Map<String, Value> {
    let snapshot = json!({"positions": positions, "net_assets": 2e6, "fund_class": "multimarket", "var_limit": 0.02});
    app.put(&format!("/portfolios/{fund}/snapshots/{}", day(DAYS - 15)), &snapshot).ok();
    let range = json!({"from": day(DAYS - 14), "to": day(DAYS - 11)});
    let scenarios = json!([
        {"shocks": {"S1": -0.2, "S2": 0.1, "USDBRL": 0.15, "WIN": -0.1, "S1:vol": 0.1, "PRE": 0.02, "IPCA:504": 0.01}},
        {"from": day(100), "to": day(130)},
    ]);
    let requests = [
        ("valuation", "/valuation", json!({})),
        ("var", "/var", json!({"worst_count": 2})),
        ("stress", "/stress", json!({"scenarios": scenarios})),
        ("pnl", "/pnl", range.clone()),
        ("backtest", "/backtests", range.clone()),
        ("standardised capital", "/capital-requirement", json!({"approach": "standardised"})),
        ("internal capital", "/capital-requirement", json!({"approach": "internal"})),
        ("margin", "/margin", json!({})),
        ("capital risk", "/capital-risk", json!({})),
        ("margin backtest", "/margin/backtest", range.and(json!({"generate": {"count": 3000}}))),
        ("cvm profile", "/cvm-profile", json!({})),
    ];
    let mut replies = Map::new();
    for (name, path, request) in requests {
        replies.insert(name.into(), figures(&app.post(path, &request.and(json!({"portfolio": fund}))).text));
    }
    let inline = json!({"positions": positions, "as_of": day(DAYS)});
    replies.insert("valuation of given positions".into(), figures(&app.post("/valuation", &inline).text));
    let history = app.get(&format!("/portfolios/{fund}/risk?from={0}&to={0}", day(DAYS)));
    replies.insert("fund history".into(), figures(&history.text));
    replies
}

/// A reply without what differs from one run of the test to the next.
fn figures(reply: &str) -> Value {
    let mut reply: Map<String, Value> = serde_json::from_str(reply).unwrap();
    reply.retain(|field, _| !["id", "run_id", "data_version"].contains(&field.as_str()));
    reply.into()
}

/// The file has a line for each reply, so that a diff shows which ones changed.
fn assert_recorded(name: &str, replies: Map<String, Value>) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/snapshots/{name}.json"));
    if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
        let lines: Vec<String> = replies.iter().map(|(name, reply)| format!("{}: {reply}", json!(name))).collect();
        std::fs::write(&path, format!("{{\n{}\n}}\n", lines.join(",\n"))).unwrap();
    }
    let recorded: Value = serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap();
    assert_eq!(recorded.as_object().unwrap().len(), replies.len(), "{name} lacks a reply");
    // Another system's logarithm may differ in its last digit, and a fit makes more of that.
    let found = differences(&recorded, &replies.into(), 1e-9);
    assert!(found.is_empty(), "{name} changed:\n{}", found.join("\n"));
}

#[test]
fn every_position_type_gives_its_recorded_replies() {
    let app = app_with_market();
    let books = books();
    let document = app.get("/openapi.json").ok();
    for kind in document["components"]["schemas"]["PositionType"]["enum"].some_items() {
        let kind = kind.text();
        assert!(books[kind].is_array(), "add a book of type {kind}");
        assert_recorded(kind, calculations(&app, kind, &books[kind]));
    }
    assert_recorded("funds", Map::from_iter([("leverage".into(), figures(&app.get("/leverage?var=true").text))]));
}

#[test]
fn every_var_method_gives_its_recorded_reply() {
    let app = app_with_market();
    let books = books();
    let positions: Vec<&Value> = ["spot", "future", "di_future", "option"].iter().map(|kind| &books[kind][0]).collect();
    let request = json!({"positions": positions, "worst_count": 2});
    let mut replies = Map::new();
    for model in every_model() {
        replies.insert(model.to_string(), figures(&app.post("/var", &model.and(request.clone())).text));
    }
    let document = app.get("/openapi.json").ok();
    for method in document["components"]["schemas"]["Method"]["enum"].some_items() {
        assert!(every_model().iter().any(|model| model["method"] == *method), "add a model of method {method}");
    }
    let outside = json!({"pnl": [120, -340, 80, -95, 15], "var": [300, 300, 320, 310, 305], "confidence": 0.95});
    replies.insert("evaluation".into(), figures(&app.post("/backtests/evaluate", &outside).text));
    assert_recorded("methods", replies);
}
