//! Since when a fund is over a limit, why, and what is due to CVM.

use serde_json::{Value, json};

use crate::support::data::{day, series};
use crate::support::{Json, TestApp};

/// No holiday falls between these weekdays, from 1 March 2010, and the next 23.
const MARCH: usize = 40;

/// `RISE3` goes from 90 to 110 on 3 March, and is back on the 25th. `FLAT3` stays at 100.
fn app_with_prices() -> TestApp {
    let app = TestApp::new();
    let rising: Vec<f64> =
        (0..=MARCH + 20).map(|at| if (MARCH + 2..MARCH + 18).contains(&at) { 110.0 } else { 90.0 }).collect();
    app.load(&json!({"series": {"RISE3": series(&rising), "FLAT3": series(&[100.0; MARCH + 21])}}));
    app
}

/// A fund that may have 100 in one issuer.
fn hold(app: &TestApp, fund: &str, on: &str, position: Value) {
    let limits = json!([{"id": "issuer", "measure": "issuer_share", "max": 0.1}]);
    app.put(
        &format!("/portfolios/{fund}/snapshots/{on}"),
        &json!({"net_assets": 1000, "positions": [position], "limits": limits}),
    )
    .ok();
}

fn shares(symbol: &str, quantity: f64) -> Value {
    json!({"symbol": symbol, "quantity": quantity})
}

/// The fields that have a value, of those that tell a breach's story.
fn story(breach: &Value) -> String {
    let fields = ["since", "business_days", "kind", "tell_cvm_by", "action_plan_by", "explain_by", "cured_on"];
    fields.map(|field| breach[field].to_string().replace("2010-", "").replace('"', "")).join(" ")
}

#[test]
fn a_breach_has_its_start_its_kind_its_deadlines_and_its_cure() {
    let app = app_with_prices();
    assert_eq!(day(MARCH), "2010-03-01");
    hold(&app, "drifted", "2010-03-01", shares("RISE3", 1.0));
    hold(&app, "bought", "2010-03-01", shares("FLAT3", 1.0));
    hold(&app, "bought", "2010-03-05", shares("FLAT3", 2.0));
    hold(&app, "bought", "2010-03-10", shares("FLAT3", 1.0));
    hold(&app, "born-so", "2010-03-26", shares("FLAT3", 2.0));
    let stories = |query: &str| -> Vec<String> {
        app.get(&format!("/breaches?{query}")).ok()["breaches"].items().iter().map(story).collect()
    };

    assert_eq!(
        stories("as_of=2010-03-08"),
        ["03-03 4 passive 03-04 03-17 03-23 null", "03-05 2 active 03-08 03-19 null null"]
    );
    assert_eq!(
        stories(""),
        [
            "03-26 2 unknown 03-29 04-12 04-16 null",
            "03-03 16 passive 03-04 03-17 03-23 03-25",
            "03-05 3 active 03-08 null null 03-10",
        ]
    );
    assert_eq!(stories("from=2010-03-25&portfolio=drifted").len(), 1);
    assert_eq!(stories("from=2010-03-26&portfolio=drifted").len(), 0);

    let run = app.get("/breaches").ok()["run_id"].text().to_owned();
    assert_eq!(app.call(&format!("POST /runs/{run}/replay")).ok()["identical"], true);
    let table = app.get(&format!("/runs/{run}/csv?locale=pt-BR")).text;
    assert!(table.contains(";03/03/2010;;16;passivo;04/03/2010;17/03/2010;23/03/2010;25/03/2010;"), "{table}");
    let daily = app.get("/leverage?deadlines=true").ok();
    let page = app.get(&format!("/runs/{}/html", daily["run_id"].text())).text;
    for text in ["BREACH", "Breaches and deadlines", "2010-04-12", "own limits", "20.00%", "Coverage"] {
        assert!(page.contains(text), "{text}: {page}");
    }

    let metrics = app.get("/metrics").text;
    for line in ["cerne_funds_breached 1", "cerne_funds_undetermined 0", "cerne_funds_within 2"] {
        assert!(metrics.lines().any(|own| own == line), "{line}: {metrics}");
    }
    let age = metrics.lines().find_map(|line| line.strip_prefix("cerne_funds_oldest_verdict_days "));
    assert!(age.unwrap().parse::<u32>().unwrap() > 15 * 365);
    let manager = app.caller("manager", "reader", &["bought"]);
    assert_eq!(manager.get("/breaches").ok()["breaches"].each("portfolio"), json!(["bought"]));
}

#[test]
fn a_day_that_cannot_be_measured_cures_nothing() {
    let app = app_with_prices();
    hold(&app, "f", "2010-03-01", shares("FLAT3", 2.0));
    hold(&app, "f", "2010-03-03", json!({"type": "unmodelled", "description": "?", "notional": 200}));
    let reply = app.get("/breaches?as_of=2010-03-05").ok();
    let breach = &reply["breaches"].exactly(1)[0];
    assert_eq!(
        (&breach["cured_on"], &breach["business_days"], &breach["undetermined_days"]),
        (&Value::Null, &json!(5), &json!(3))
    );
    assert_eq!(reply["undetermined"].each("portfolio"), json!(["f"]));
}

#[test]
fn a_breach_of_over_three_years_says_that_it_began_earlier() {
    let app = TestApp::new();
    let limits = json!([{"id": "cash", "measure": "share", "class": "cash", "max": 0.1}]);
    let snapshot = json!({"net_assets": 1000, "positions": [{"type": "cash", "notional": 1000}], "limits": limits});
    app.put("/portfolios/f/snapshots/2010-03-01", &snapshot).ok();
    let reply = app.get("/breaches?as_of=2014-03-10").ok();
    let breach = &reply["breaches"].exactly(1)[0];
    assert!(reply.warns("breach_began_earlier") && breach["began_earlier"] == true && breach["kind"] == "unknown");
    assert_eq!(&app.get("/leverage?as_of=2014-03-10&deadlines=true").ok()["deadlines"][0], breach);
    assert!(app.get(&format!("/runs/{}/html", reply["run_id"].text())).text.contains("or earlier"));
}
