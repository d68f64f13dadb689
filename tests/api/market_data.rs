//! `/market-data`

use serde_json::{Value, json};

use crate::support::data::{day, series};
use crate::support::{Json, TestApp};

fn counts(receipt: &Value) -> [f64; 4] {
    ["data_version", "added", "corrected", "unchanged"].map(|field| receipt[field].number())
}

#[test]
fn a_correction_supersedes_and_the_old_value_stays() {
    let app = TestApp::new();
    let first = json!({"series": {"A": {"dates": [day(2), day(0), day(1)], "values": [0.1 + 0.2, 1, null]}}});
    assert_eq!(counts(&app.load(&first)), [1.0, 2.0, 0.0, 0.0]);
    assert_eq!(counts(&app.load(&first)), [1.0, 0.0, 0.0, 2.0]);
    let values = |query: &str| app.get(&format!("/market-data/series/A{query}")).ok()["values"].numbers();
    assert_eq!(values(""), [1.0, 0.1 + 0.2]);

    assert_eq!(counts(&app.load(&json!({"series": {"A": series(&[1.0, 2.0, 3.0])}}))), [2.0, 1.0, 1.0, 1.0]);
    app.load(&json!({"series": {"A": {"dates": [day(3)], "values": [4]}}}));
    assert_eq!(values(""), [1.0, 2.0, 3.0, 4.0]);
    assert_eq!(values("?version=1"), [1.0, 0.1 + 0.2]);
    assert_eq!(values(&format!("?from={}&to={}", day(1), day(2))), [2.0, 3.0]);
    let listed = json!([{"symbol": "A", "kind": "price", "from": day(0), "to": day(3), "count": 4, "last_value": 4.0}]);
    assert_eq!(app.get("/market-data/series").ok()["series"], listed);

    assert_eq!(app.call(&format!("DELETE /market-data/series/A?from={}", day(2))).ok()["withdrawn"], 2);
    assert_eq!((values(""), values("?version=3").len()), (vec![1.0, 2.0], 4));
    app.call("DELETE /market-data/series/A").ok();
    app.get("/market-data/series/A").refused(404, "not_found", "A");
    assert_eq!(app.get("/market-data/series").ok()["series"], json!([]));
}

#[test]
fn one_bad_value_stores_none_of_the_batch() {
    let app = TestApp::new();
    app.load(&json!({"series": {"CDI": {"kind": "rate", "dates": [day(0)], "values": [-0.01]}}}));
    let batch =
        |symbol: &str, bad: Value| app.post("/market-data", &json!({"series": {"A": series(&[1.0]), symbol: bad}}));
    assert_eq!(
        batch("B", series(&[1.0, 0.0])).refused(422, "invalid_request", "B: 2010-01-05")["pointer"],
        "/series/B/values/1"
    );
    batch("B", json!({"dates": [day(0), day(0)], "values": [1, 2]})).refused(
        422,
        "invalid_request",
        "two values, 1 and 2",
    );
    batch("B", json!({"dates": [day(0)], "values": [1, 2]})).refused(422, "invalid_request", "1 dates and 2 values");
    batch("B", series(&[11.75]).and(json!({"kind": "rate"}))).refused(422, "invalid_request", "0.1175");
    batch("a.sa", series(&[1.0])).refused(422, "invalid_request", "`A` is given twice");
    batch("CDI", series(&[1.0])).refused(409, "conflict", "CDI is stored as a rate");
    assert_eq!(app.get("/market-data/series").ok()["series"].each("symbol"), json!(["CDI"]));
}

#[test]
fn wide_and_long_csv_store_the_same() {
    let app = TestApp::new();
    let upload = |text: &str| app.send("POST /market-data/files", "text/csv", text.as_bytes());
    assert_eq!(counts(&upload("date,A,B\n2024-01-02,10.5,\n2024-01-03,11,7\n").ok()), [1.0, 3.0, 0.0, 0.0]);
    assert_eq!(
        counts(&upload("symbol,date,value\nB,2024-01-03,7\nA,2024-01-03,11\nA,2024-01-02,10.5\n").ok()),
        [1.0, 0.0, 0.0, 3.0]
    );
    assert_eq!(upload("date,C\n2024-01-02,1\n2024-01-03,1O\n").refused(422, "invalid_file", "1O")["line"], 3);
    app.get("/market-data/series/C").refused(404, "not_found", "C");
}

#[test]
fn odd_symbols_stay_text_and_lists_are_paged() {
    let (app, symbols) = (TestApp::new(), ["'; DROP TABLE SERIES; --", "A\\N{\"}", "Z%_"]);
    app.load(&json!({"series": symbols.iter().map(|symbol| (*symbol, series(&[1.0]))).collect::<Value>()}));
    let first = app.get("/market-data/series?limit=2").ok();
    assert_eq!(first["series"].each("symbol"), json!(symbols[..2]));
    let after = serde_urlencoded::to_string([("after", first["next"].text())]).unwrap();
    assert_eq!(app.get(&format!("/market-data/series?{after}")).ok()["series"].each("symbol"), json!(symbols[2..]));
    assert_eq!(app.get("/market-data/series/A%5CN%7B%22%7D").ok()["values"], json!([1.0]));
}
