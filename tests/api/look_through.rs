//! Funds of funds. Each figure is checked against the same holdings, scaled and held directly.

use serde_json::{Value, json};

use crate::support::data::{day, random_market};
use crate::support::{Json, TestApp, assert_same};

fn store(app: &TestApp, fund: &str, on: usize, net_assets: f64, positions: Value) {
    let snapshot = json!({"positions": positions, "net_assets": net_assets, "margin_limit": 1.9});
    app.put(&format!("/portfolios/{fund}/snapshots/{}", day(on)), &snapshot).ok();
}

fn quota(fund: &str, notional: f64) -> Value {
    json!({"type": "fund_quota", "fund": fund, "notional": notional})
}

fn master_positions(share: f64) -> Value {
    json!([{"symbol": "S0", "notional": 1000.0 * share}, {"type": "future", "symbol": "S1", "notional": -3000.0 * share}])
}

/// `top` holds a tenth of `master` directly, and a fifth more through `middle`.
fn family() -> TestApp {
    let app = TestApp::new();
    app.load(&random_market(2, 300, 1));
    store(&app, "master", 280, 1000.0, master_positions(1.0));
    store(&app, "middle", 280, 400.0, json!([quota("master", 400.0)]));
    store(&app, "top", 280, 300.0, json!([quota("master", 100.0), quota("middle", 200.0)]));
    app
}

#[test]
fn a_quota_is_its_share_of_the_funds_book_by_every_path_and_in_every_measure() {
    let app = family();
    store(&app, "direct", 280, 300.0, master_positions(0.3));
    let range = json!({"from": day(290), "to": day(300)});
    let measures = [
        ("/valuation", json!({}), "/market_value"),
        ("/var", json!({}), "/var"),
        ("/var", json!({"method": "monte_carlo"}), "/expected_shortfall"),
        ("/stress", json!({"scenarios": [{"shocks": {"S0": -0.1, "S1": 0.2}}]}), "/worst/pnl"),
        ("/capital-risk", json!({}), "/rcf"),
        ("/cvm-profile", json!({}), "/fields/PR_VAR_CARTEIRA"),
        ("/pnl", range, "/pnl"),
    ];
    for (route, request, figure) in measures {
        let [through, direct] =
            ["top", "direct"].map(|fund| app.post(route, &request.and(json!({"portfolio": fund}))).ok());
        assert_ne!(direct.pointer(figure).unwrap(), 0.0, "{route}");
        assert_same(through.pointer(figure).unwrap(), direct.pointer(figure).unwrap().number());
        assert_eq!(through["looked_through"], json!(["master", "middle"]), "{route}");
    }
    let risk = app.var(&json!({"portfolio": "top"}));
    assert_same(&risk["contributions"][1]["var"], risk["var"].number() * 2.0 / 3.0);
    assert_eq!(risk["look_through"].each("fund"), json!(["master", "master"]));
    assert_same(&risk["var"], risk["look_through"].each("var").numbers().iter().sum());
}

#[test]
fn an_invested_fund_is_closed_out_alone_and_offsets_nothing() {
    let app = family();
    let hedge = json!({"type": "future", "symbol": "S1", "notional": 3000});
    let rcf = |positions: Value| app.post("/capital-risk", &json!({"positions": positions})).ok()["rcf"].clone();
    let apart = rcf(json!([hedge])).number() + rcf(master_positions(1.0)).number();
    assert_same(&rcf(json!([hedge, quota("master", 1000.0)])), apart);
}

#[test]
fn a_range_follows_the_invested_funds_own_snapshots() {
    let app = family();
    store(&app, "master", 295, 1000.0, json!([{"type": "cash", "notional": 1000}]));
    let pnl = |to| app.post("/pnl", &json!({"portfolio": "top", "from": day(290), "to": day(to)})).ok()["pnl"].clone();
    assert_ne!(pnl(294), pnl(295));
    assert_same(&pnl(300), pnl(295).number());
}

#[test]
fn a_cycle_is_refused_by_name() {
    let app = family();
    store(&app, "master", 281, 1000.0, json!([quota("middle", 1.0)]));
    app.post("/var", &json!({"portfolio": "middle"})).refused(422, "model_not_applicable", "middle → master → middle");
}

#[test]
fn a_doubt_about_an_invested_fund_is_a_doubt_about_its_investors() {
    let app = family();
    let verdict = || app.get("/portfolios/top/leverage").ok()["limit"].clone();
    assert_eq!(verdict()["verdict"], "within");
    store(
        &app,
        "master",
        281,
        1000.0,
        json!([{"type": "cash", "notional": 1000}, {"type": "unmodelled", "description": "swap", "notional": 0, "derivative": true}]),
    );
    assert_eq!(
        (&verdict()["verdict"], verdict()["reasons"].each("code")),
        (&json!("undetermined"), json!(["unmodelled_derivative"]))
    );
}

#[test]
fn a_key_learns_nothing_of_a_fund_that_it_cannot_see() {
    let app = family();
    store(&app, "blind", 280, 400.0, json!([quota("absent", 400.0)]));
    let admin = app.caller("admin", "admin", &[]);
    let limited = app.caller("limited", "analyst", &["middle", "blind"]);
    let [hidden, absent] = ["middle", "blind"].map(|fund| limited.var(&json!({"portfolio": fund})));
    assert_eq!((&hidden["var"], &hidden["coverage"]["unmodelled"]), (&json!(0.0), &json!(1.0)));
    assert_eq!(
        hidden["warnings"].to_string().replace("master", "absent").replace("MASTER", "ABSENT"),
        absent["warnings"].to_string()
    );

    // Another's run of the same portfolio shows what is under it.
    let whole = admin.var(&json!({"portfolio": "middle"}));
    for route in ["GET /runs/{}", "GET /runs/{}/csv", "POST /runs/{}/replay"] {
        limited.call(&route.replace("{}", whole["run_id"].text())).refused(404, "not_found", "no run");
    }
    for run in [&hidden, &whole] {
        assert_eq!(admin.call(&format!("POST /runs/{}/replay", run["run_id"].text())).ok()["identical"], true);
    }
}
