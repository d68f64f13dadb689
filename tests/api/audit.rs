//! Replay, polling, retention, and data that outlives its server.

use std::process::Command;

use serde_json::{Value, json};

use crate::openapi::{newest_id, operations};
use crate::support::data::{market, series};
use crate::support::{Client, Json, TestApp, assert_same, eventually, new_database, scratch_folder, sql};

fn replay(client: &Client, run: &Value) -> Value {
    client.call(&format!("POST /runs/{}/replay", run.text())).ok()
}

#[test]
fn every_kind_of_run_replays_after_everything_has_been_corrected() {
    let app = TestApp::demo();
    for operation in operations(&app).iter().filter(|operation| operation.method != "DELETE") {
        operation.send(&app, &operation.route(|route| newest_id(&app, route)));
    }
    let figures = || {
        (
            app.var(&json!({"portfolio": "demo-macro"}))["var"].clone(),
            app.get("/portfolios/demo-macro/leverage").ok()["rcf"].clone(),
        )
    };
    let (before, runs) = (figures(), app.get("/runs").ok()["runs"].clone());
    let kinds = &app.get("/openapi.json").ok()["components"]["schemas"]["RunKind"]["enum"];
    let mut calculations = kinds.some_items().iter().filter(|kind| *kind != "replay");
    assert!(calculations.all(|kind| runs.each("kind").items().contains(kind)));

    let corrected = json!({"dates": ["2002-09-27", "2002-09-30"], "values": [4.0, 4.4]});
    let curve = json!({"2002-09-30": {"business_days": [21], "rates": [0.4]}});
    app.load(&json!({"series": {"USDBRL": corrected, "SYN-OIL": corrected}, "curves": {"PRE": curve}}));
    for fund in ["demo-macro", "demo-equities", "late-fund"] {
        let book = json!({"positions": [{"type": "future", "symbol": "USDBRL", "notional": 5e6}], "net_assets": 1e7});
        app.put(&format!("/portfolios/{fund}/snapshots/2002-09-02"), &book).ok();
    }
    app.put("/scenario-sets/default", &json!({"scenarios": [{"id": "a", "shocks": {"USDBRL": [-0.5]}}]})).ok();
    let after = figures();
    assert!(after.0 != before.0 && after.1 != before.1);
    for run in runs.some_items() {
        let replayed = replay(&app, &run["id"]);
        assert_eq!((&replayed["identical"], &replayed["differences"]), (&json!(true), &json!([])), "{run}");
    }
}

#[test]
fn a_replay_asked_for_as_a_job_is_a_run_that_holds_the_same_outcome() {
    let app = TestApp::new();
    let run = app.post("/valuation", &json!({"positions": [{"type": "cash", "notional": 5}]})).ok()["run_id"].clone();
    let accepted = app.with_header("prefer", "respond-async").call(&format!("POST /runs/{}/replay", run.text()));
    assert_eq!(app.finished(accepted.header("location"))["status"], "succeeded");
    let newest = app.get("/runs?limit=1").ok()["runs"][0]["id"].clone();
    let stored = app.get(&format!("/runs/{}", newest.text())).ok();
    assert_eq!((&stored["kind"], &stored["result"]["identical"]), (&json!("replay"), &json!(true)));
}

#[test]
fn a_replay_names_what_differs_and_old_runs_go_when_asked() {
    let app = TestApp::new();
    let request = json!({"positions": [{"type": "cash", "notional": 5}]});
    let [old, new] = [(); 2].map(|()| app.post("/valuation", &request).ok()["run_id"].clone());
    let age = format!("UPDATE cerne.runs SET created_at = now() - interval '3 days' WHERE id = '{}'", old.text());
    sql(&app.database, &format!(r#"UPDATE cerne.runs SET result = '{{"market_value": 6.0}}'; {age}"#));
    assert_eq!(
        replay(&app, &new)["differences"],
        json!([{"pointer": "/market_value", "stored": 6.0, "replayed": 5.0}])
    );
    let tidy = TestApp::on(&app.database, &["serve", "--keep-runs-days", "2"]);
    eventually("only the new run is left", || {
        (tidy.get("/runs").ok()["runs"].each("id") == json!([new])).then_some(())
    });
}

#[test]
fn every_read_has_a_tag_that_holds_until_something_changes() {
    let app = TestApp::demo();
    let rows = || sql(&app.database, "SELECT count(*) FROM cerne_demo.runs");
    let mut routes = Vec::new();
    for operation in operations(&app).iter().filter(|operation| operation.method != "DELETE") {
        let route = operation.route(|route| newest_id(&app, route));
        let reply = operation.send(&app, &route);
        if operation.template == "/batches" {
            app.finished(reply.header("location"));
        } else if operation.method == "GET" && operation.described["tags"][0] != "operations" {
            let (poller, before) = (app.with_header("if-none-match", reply.header("etag")), rows());
            let again = poller.call(&route);
            assert_eq!(
                (again.status, again.text.as_str(), again.header("etag")),
                (304, "", reply.header("etag")),
                "{route}"
            );
            assert_eq!(rows(), before, "{route}");
            routes.push(route);
        }
    }
    routes.retain(|route| !route.contains("/jobs") && !route.contains("/backtests?"));
    assert!(!routes.is_empty());
    let pollers: Vec<_> =
        routes.iter().map(|route| app.with_header("if-none-match", app.call(route).header("etag"))).collect();
    app.load(&market(&[("NEW", &[1.0])]));
    app.var(&json!({"portfolio": "demo-macro"}));
    for (poller, route) in pollers.iter().zip(&routes) {
        // No fund holds the new series, so their figures stand.
        let figures = ["/leverage", "/risk?", "/breaches", "/limits", "/liquidity", "/valuation", "/var?", "/stress?"];
        let is_of_funds = figures.iter().any(|figure| route.contains(figure));
        assert_eq!(poller.call(route).status, if is_of_funds { 304 } else { 200 }, "{route}");
    }
    let close = json!({"dates": ["2002-09-30"], "values": [4.0]});
    app.load(&json!({"series": {"USDBRL": close, "SYN-OIL": close}}));
    for (poller, route) in pollers.iter().zip(&routes) {
        assert_eq!(poller.call(route).status, 200, "{route}");
    }
}

#[test]
fn a_funds_risk_is_its_var_and_its_leverage() {
    let app = TestApp::demo();
    let risk = app.get("/portfolios/demo-short-dollar/risk?from=2002-09-12").ok();
    for state in [&risk["latest"], &risk["history"][0]] {
        let request = json!({"portfolio": "demo-short-dollar", "as_of": state["as_of"]});
        assert_eq!(
            (&state["var"], &state["rcf"]),
            (&app.var(&request)["var"], &app.post("/capital-risk", &request).ok()["rcf"])
        );
    }
    assert_eq!((&risk["history"][0]["breached"], &risk["latest"]["breached"]), (&json!(false), &json!(true)));
}

#[test]
fn a_database_put_back_under_a_running_service_is_not_served_from_memory() {
    let (app, request) = (TestApp::new(), json!({"positions": [{"symbol": "A", "quantity": 1}]}));
    app.load(&json!({"series": {"A": series(&[10.0])}}));
    assert_same(&app.post("/valuation", &request).ok()["market_value"], 10.0);
    sql(&app.database, "TRUNCATE cerne.revisions CASCADE");
    TestApp::on(&app.database, &["serve"]).load(&json!({"series": {"A": series(&[20.0])}}));
    assert_same(&app.post("/valuation", &request).ok()["market_value"], 20.0);
}

/// Every later release must pass this unchanged. Each that migrates adds a dump of its own beside it.
#[test]
fn what_release_0_1_stored_opens_whole() {
    let database = new_database();
    sql(&database, include_str!("../fixtures/stored/0.1.sql"));
    let app = TestApp::on(&database, &["serve"]);
    app.get("/runs").refused(401, "unauthenticated", "key");
    let client = app.with_header("authorization", &format!("Bearer {}", "stored-fixture-".repeat(3)));
    assert_eq!(client.get("/market-data/series/A?version=1").ok()["values"], json!([100.0, 90.0, 99.0]));
    assert_eq!(client.get("/market-data/series/A").ok()["values"], json!([100.0, 90.0, 108.0]));
    assert_eq!(client.get("/market-data/curves/PRE").ok()["rates"], json!([0.1]));
    assert_eq!(client.get("/portfolios/fund/snapshots/2024-01-04").ok()["net_assets"], 1000.0);
    // Ten futures at 108 fall by a fifth.
    assert_same(&client.get("/portfolios/fund/leverage").ok()["rcf"], -216.0);
    // The run was made at 99, and the job was still waiting.
    let run = client.get("/runs?kind=capital_risk").ok()["runs"].items().last().unwrap()["id"].clone();
    assert_same(&client.get(&format!("/runs/{}", run.text())).ok()["result"]["rcf"], -198.0);
    assert_eq!(replay(&client, &run)["identical"], true);
    assert_eq!(client.finished(&format!("/jobs/{}", newest_id(&client, "/jobs")))["status"], "succeeded");
}

#[test]
fn what_release_0_2_stored_opens_whole() {
    let database = new_database();
    sql(&database, include_str!("../fixtures/stored/0.2.sql"));
    let app = TestApp::on(&database, &["serve"]);
    assert_eq!(app.get("/market-data/curves/DOC").ok()["basis"], "linear_360");
    assert_eq!(app.get("/market-data/surfaces/A").ok()["smiles"][0]["volatilities"], json!([0.35, 0.3]));
    assert_eq!(app.get("/securities/AAAAF100").ok()["strike"], 100.0);
    // Two debentures are at par on the day that they start.
    let run = app.get("/runs").ok()["runs"][0]["id"].clone();
    assert_same(&app.get(&format!("/runs/{}", run.text())).ok()["result"]["positions"][1]["value"], 2000.0);
    assert_eq!(replay(&app, &run)["identical"], true);
}

#[test]
fn the_limits_and_packed_prices_that_release_0_2_stored_open_whole() {
    let database = new_database();
    sql(&database, include_str!("../fixtures/stored/0.2-funds.sql"));
    let app = TestApp::on(&database, &["serve"]);
    // One share went from 90 to 110 on 3 March, in a fund of 1,000 that may have a tenth in one company.
    assert_eq!(app.get("/market-data/series/AAAA3").ok()["values"].numbers(), [&[90.0; 2][..], &[110.0; 22]].concat());
    assert_eq!(app.get("/market-data/series/GONE3").status, 404);
    let breaches = app.get("/breaches?record=false").ok()["breaches"].clone();
    assert_eq!((breaches.each("since"), breaches.each("value")), (json!(["2010-03-03"]), json!([0.11])));
    let ladder = app.get("/portfolios/fund/liquidity?record=false").ok()["ladder"].clone();
    assert_eq!(ladder.each("liquid").numbers()[..3], [910.0, 910.0, 1020.0]);
    assert_same(&ladder[0]["needed"], 250.0);
    for run in app.get("/runs").ok()["runs"].exactly(4) {
        assert_eq!(replay(&app, &run["id"])["identical"], true);
    }
}

#[test]
#[ignore = "needs PostgreSQL's client programs"]
fn a_dump_restores_whole_into_a_fresh_server() {
    let (app, folder) = (TestApp::demo(), scratch_folder());
    let admin = app.caller("root", "admin", &[]);
    admin.finished(admin.post("/batches", &json!({"kind": "capital_risk"})).header("location"));
    let script = r#"set -e; pg_dump -Fc "$1" > "$2/dump"; mkfifo "$2/url"; "$0" database --data-dir "$2/fresh" > "$2/url" &
                    read -r url < "$2/url"; pg_restore --no-owner --exit-on-error -d "$url" "$2/dump" || failed=1; kill $!; wait; exit $failed"#;
    std::fs::set_permissions(&folder, std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    assert!(
        Command::new("sh")
            .args(["-c", script, crate::support::BINARY, &app.database])
            .arg(folder.path())
            .status()
            .unwrap()
            .success()
    );

    let (fresh, mut restored) = (TestApp::in_folder(&folder.path().join("fresh"), &["demo"]), admin.clone());
    restored.url.clone_from(&fresh.url);
    for path in [
        "/market-data/series",
        "/market-data/curves",
        "/portfolios",
        "/scenario-sets",
        "/revisions",
        "/jobs",
        "/runs?kind=capital_risk",
    ] {
        assert_eq!(restored.get(path).ok(), admin.get(path).ok(), "{path}");
    }
    for run in admin.get("/runs").ok()["runs"].some_items() {
        assert_eq!(replay(&restored, &run["id"])["identical"], true);
    }
}
