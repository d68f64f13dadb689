//! A series' daily writes are packed into few rows, and every version of it reads as before.

use std::collections::BTreeMap;

use rand::RngExt;
use serde_json::{Value, json};

use crate::support::data::{seeded, weekdays};
use crate::support::{Json, TestApp, sql};

#[test]
fn every_version_of_a_packed_series_is_read_and_reverted_as_it_was_written() {
    let app = TestApp::new();
    let other = TestApp::on(&app.database, &["serve"]);
    let dates = weekdays(340);
    let random = &mut seeded(3);
    let mut standing: BTreeMap<&str, f64> = BTreeMap::new();
    let mut versions: Vec<(Value, BTreeMap<&str, f64>)> = Vec::new();
    for (day, date) in dates.iter().enumerate() {
        let earlier = dates[random.random_range(0..=day)].as_str();
        let value = 100.0 + day as f64;
        let receipt = if day % 17 == 16 && standing.remove(earlier).is_some() {
            app.call(&format!("DELETE /market-data/series/A?from={earlier}&to={earlier}")).ok()
        } else {
            let date = if day % 5 == 4 { earlier } else { date };
            standing.insert(date, value);
            app.load(&json!({"series": {"A": {"dates": [date], "values": [value]}}}))
        };
        versions.push((receipt["data_version"].clone(), standing.clone()));
        // A replica's copy is brought up to date from the middle of a packed row.
        if day % 30 == 0 {
            assert_eq!(other.get("/market-data/series/A").ok()["values"], json!(standing.values().collect::<Vec<_>>()));
        }
    }
    for (version, expected) in &versions {
        let read = app.get(&format!("/market-data/series/A?version={version}")).ok();
        assert_eq!(
            json!([read["dates"], read["values"]]),
            json!([expected.keys().collect::<Vec<_>>(), expected.values().collect::<Vec<_>>()])
        );
    }
    // 16 months are packed into a full year and the rest, and four days are still loose.
    assert_eq!(sql(&app.database, "SELECT count(*) FROM cerne.series_changes"), ["6"]);
    assert_eq!(sql(&app.database, "SELECT count(DISTINCT version) FROM cerne.observations"), ["340"]);

    let untouched = (0..200).find(|&day| standing.get(dates[day].as_str()) == Some(&(100.0 + day as f64))).unwrap();
    assert_eq!(app.call(&format!("POST /revisions/{}/revert", versions[untouched].0)).ok()["restored"], 1);
    standing.remove(dates[untouched].as_str());
    assert_eq!(other.get("/market-data/series/A").ok()["values"].items().len(), standing.len());
}
