//! Keys, roles and other people's portfolios.

use serde_json::json;

use crate::openapi::{newest_id, operations};
use crate::support::{Client, Json, TestApp, cerne, new_database, sql};

/// Stated here apart from the service's own rule: a new route that writes fails the table until it is listed.
const WRITES: [&str; 16] = [
    "DELETE /market-data/descriptions/{name}",
    "POST /market-data",
    "POST /market-data/files",
    "DELETE /market-data/series/{symbol}",
    "PUT /portfolios/{id}/snapshots/{date}",
    "PUT /scenario-sets/{name}",
    "PUT /close-out-defaults",
    "POST /market-data/implied-surfaces",
    "POST /securities",
    "DELETE /securities/{symbol}",
    "DELETE /portfolios/{id}",
    "DELETE /portfolios/{id}/snapshots/{date}",
    "DELETE /scenario-sets/{name}",
    "DELETE /market-data/curves/{name}",
    "DELETE /market-data/surfaces/{name}",
    "POST /revisions/{version}/revert",
];

#[test]
fn every_route_is_tried_with_no_key_each_role_and_another_portfolios_key() {
    let app = TestApp::demo();
    app.put("/portfolios/rival/snapshots/2002-01-02", &json!({"positions": [{"symbol": "USDBRL", "quantity": 1}]}))
        .ok();
    let [reader, analyst, admin] = ["reader", "analyst", "admin"].map(|role| app.caller(role, role, &[]));
    let (rival, forged) =
        (app.caller("rival", "admin", &["rival"]), app.with_header("authorization", "Bearer cerne_0"));
    let version = || admin.get("/revisions").ok()["revisions"][0]["version"].clone();
    for operation in operations(&app) {
        let (name, route) =
            (format!("{} {}", operation.method, operation.template), operation.route(|route| newest_id(&admin, route)));
        let send = |client: &Client| operation.send(client, &route);
        if operation.template.starts_with("/health/") {
            assert_eq!(send(&app).status, 200);
            continue;
        }
        let (writes, before) = (WRITES.contains(&name.as_str()), version());
        assert_eq!(send(&app).header("www-authenticate"), "Bearer", "{name}");
        send(&forged).refused(401, "unauthenticated", "unknown");
        assert_eq!(send(&reader).status == 403, operation.method != "GET", "{name}");
        assert_eq!(send(&analyst).status == 403, writes, "{name}");

        // The rival may be told its own words back, and nothing else.
        let (reply, asked) = (send(&rival), format!("{route} {}", operation.described["requestBody"]));
        let is_anothers = asked.contains("demo-") && !route.starts_with("GET /backtests?")
            || ["/runs/", "/backtests/{", "/jobs/"].iter().any(|start| operation.template.starts_with(start));
        match () {
            () if operation.template.starts_with("/revisions/") => _ = reply.refused(404, "not_found", "there is no "),
            () if writes => assert_eq!(reply.status, 403, "{name}"),
            () if is_anothers => _ = reply.refused(404, "not_found", "there is no "),
            () => assert!(reply.status < 300 && !reply.text.contains("demo-"), "{name}: {:.300}", reply.text),
        }
        assert_eq!(version(), before, "{name}");
        assert!(![401, 403].contains(&send(&admin).status), "{name}");
    }
}

#[test]
fn a_limited_key_has_its_own_funds_and_cannot_tell_anothers_from_none() {
    let app = TestApp::demo();
    let (admin, manager) =
        (app.caller("root", "admin", &[]), app.caller("manager", "admin", &["demo-macro", "new-fund"]));
    for path in ["/portfolios/X", "/portfolios/X/leverage", "/portfolios/X/risk", "/portfolios/X/snapshots/1990-01-02"]
    {
        // The answer is stored by now, and must not be handed on.
        admin.get(&path.replace('X', "demo-rates"));
        let [other, none] =
            ["demo-rates", "demo-nobody"].map(|id| manager.get(&path.replace('X', id)).text.replace(id, "X"));
        assert_eq!(other, none);
    }
    assert_eq!(admin.get("/leverage").ok()["funds"].items().len(), 6);
    assert_eq!(manager.get("/leverage").ok()["funds"].each("portfolio"), json!(["demo-macro"]));
    let batch = manager.post("/batches", &json!({"kind": "var"}));
    assert_eq!(manager.finished(batch.header("location"))["items"].each("portfolio"), json!(["demo-macro"]));
    manager.post("/batches", &json!({"kind": "var", "portfolios": ["demo-rates"]})).refused(
        404,
        "not_found",
        "no portfolio",
    );
    manager.with_header("prefer", "respond-async").post("/var", &json!({"portfolio": "demo-rates"})).refused(
        404,
        "not_found",
        "no portfolio",
    );

    let inline = json!({"positions": [{"symbol": "USDBRL", "quantity": 1}]});
    let status = |run: serde_json::Value| manager.get(&format!("/runs/{}", run["run_id"].text())).status;
    let runs = [admin.var(&inline), manager.var(&inline), admin.var(&json!({"portfolio": "demo-macro"}))];
    assert_eq!(runs.map(status), [404, 200, 200]);
    manager.put("/portfolios/new-fund/snapshots/2002-01-02", &inline).ok();
    let upload = |fund| {
        manager.send(
            &format!("POST /market-data/files?portfolio={fund}&date=2002-02-01"),
            "text/csv",
            b"ativo;quantidade\nPETR4;1\n",
        )
    };
    assert_eq!([upload("new-fund").status, upload("demo-rates").status], [200, 403]);
    assert_eq!(manager.get("/revisions").ok()["revisions"].each("author"), json!(["manager", "manager"]));
    assert_eq!(manager.get("/runs?kind=var&limit=2").ok()["runs"].each("author"), json!(["root", "manager"]));
}

#[test]
fn a_key_is_stored_hashed_and_revoking_the_last_one_opens_nothing() {
    let app = TestApp::new();
    let key = app.keys(&["create", "desk", "--role", "reader"]);
    let desk = app.with_header("authorization", &format!("Bearer {}", key.trim()));
    let tag = desk.get("/portfolios").header("etag").to_owned();
    assert!(!sql(&app.database, "SELECT api_keys::text FROM cerne.api_keys")[0].contains(&key[6..30]));
    app.keys(&["revoke", "desk"]);
    desk.with_header("if-none-match", &tag).get("/portfolios").refused(401, "unauthenticated", "revoked");
    app.get("/portfolios").refused(401, "unauthenticated", "Bearer");
    assert!(
        app.keys(&["list"]).starts_with("desk\treader\tevery portfolio") && app.keys(&["list"]).contains("revoked")
    );
    assert_eq!(app.get("/openapi.json").status, 200);
}

#[test]
fn with_no_key_only_this_machine_and_named_origins_get_in() {
    let app = TestApp::with(&["serve", "--cors-origin", "https://risk.example.com"]);
    let from = |header, value| app.with_header(header, value).get("/portfolios");
    from("host", "rebound.example.com:8080").refused(403, "forbidden", "rebound.example.com");
    from("host", "localhost.example.com").refused(403, "forbidden", "localhost.example.com");
    for origin in ["https://other.example.com", "null", "http://localhost:1"] {
        from("origin", origin).refused(403, "forbidden", "--cors-origin");
        assert_eq!(from("origin", origin).header("access-control-allow-origin"), "");
    }
    assert_eq!([from("host", "[::1]:8080").status, from("origin", &app.url).status], [200, 200]);
    let allowed = from("origin", "https://risk.example.com");
    assert_eq!((allowed.status, allowed.header("access-control-allow-origin")), (200, "https://risk.example.com"));

    // It is refused before anything is bound.
    let open = cerne(&["serve", "--listen", "0.0.0.0:0"]).env("DATABASE_URL", &app.database).output().unwrap();
    assert!(!open.status.success() && String::from_utf8_lossy(&open.stderr).contains("--allow-no-key"));
}

#[test]
fn a_deployment_can_start_with_a_key() {
    let (database, key) = (new_database(), "0123456789abcdef".repeat(2));
    let app = TestApp::start(cerne(&["serve"]).env("DATABASE_URL", &database).env("CERNE_ADMIN_KEY", &key), &database);
    assert_eq!(
        [&app.client, &app.with_header("authorization", &format!("Bearer {key}"))]
            .map(|client| client.get("/runs").status),
        [401, 200]
    );
}
