//! `/leverage`, a fund's history, and `/cvm-profile`

use serde_json::{Value, json};

use crate::margin::one_scenario;
use crate::support::data::{day, flat_curves, market};
use crate::support::{Json, TestApp, assert_same};

/// A borrower of shares worth R$100, whose capital risk is R$30 and whose margin is R$130.
pub fn store_fund(app: &TestApp, id: &str, date: usize, more: Value) {
    let snapshot = json!({"positions": [{"type": "stock_loan", "symbol": "A", "notional": -100}], "net_assets": 100});
    app.put(&format!("/portfolios/{id}/snapshots/{}", day(date)), &snapshot.and(more)).ok();
}

pub fn app_with_a_set() -> TestApp {
    let app = TestApp::new();
    app.put("/scenario-sets/default", &one_scenario(json!({"A": [0.3]}))).ok();
    app
}

#[test]
fn each_class_has_its_cap_and_a_fund_may_choose_its_basis_and_its_own() {
    let app = app_with_a_set();
    for (rules, ratio, used, breached) in [
        (json!({"fund_class": "fixed_income"}), 0.2, 0.3, true),
        (json!({"fund_class": "fx", "other_margin": 10}), 0.4, 0.4, false),
        (json!({"fund_class": "equity", "other_margin": 11}), 0.4, 0.41, true),
        (json!({"fund_class": "multimarket", "limit_basis": "margin"}), 0.7, 1.3, true),
        (json!({"fund_class": "fixed_income", "margin_limit": 1.5}), 1.5, 0.3, false),
    ] {
        store_fund(&app, "f", 0, rules);
        let reply = app.get("/portfolios/f/leverage").ok();
        assert_eq!((reply["limit"]["ratio"].number(), &reply["limit"]["breached"]), (ratio, &json!(breached)));
        assert_same(&reply["limit"]["used"], used);
        assert_same(&reply["limit"]["headroom"], 100.0 * (ratio - used));
        assert_eq!(reply.warns("other_basis_breached"), !breached && ratio < 1.0);
    }
    assert_eq!(app.get("/portfolios/f/leverage").ok()["run_id"], app.get("/portfolios/f/leverage").ok()["run_id"]);
    let percent = json!({"positions": [], "margin_limit": 40});
    app.put(&format!("/portfolios/f/snapshots/{}", day(0)), &percent).refused(422, "invalid_request", "0.4 for 40%");
}

#[test]
fn all_funds_are_listed_nearest_to_their_limit_first_and_a_failure_hides_no_other() {
    let app = app_with_a_set();
    store_fund(&app, "a-broken", 0, json!({"positions": [{"type": "future", "symbol": "B", "notional": 1}]}));
    store_fund(&app, "b-exempt", 0, json!({}));
    store_fund(&app, "c-roomy", 0, json!({"fund_class": "multimarket"}));
    store_fund(&app, "d-near", 0, json!({"fund_class": "equity"}));
    store_fund(&app, "e-over", 0, json!({"fund_class": "fixed_income"}));
    let reply = app.get("/leverage").ok();
    assert_eq!(reply["funds"].each("portfolio"), json!(["e-over", "d-near", "c-roomy", "b-exempt", "a-broken"]));
    assert_eq!((&reply["breaches"], &reply["funds"][4]["error"]["code"]), (&json!(1), &json!("missing_factor")));
}

#[test]
fn the_history_follows_the_snapshots() {
    let app = app_with_a_set();
    store_fund(&app, "f", 1, json!({"fund_class": "equity"}));
    store_fund(&app, "f", 3, json!({"fund_class": "equity", "net_assets": 50}));
    let reply = app.get(&format!("/portfolios/f/leverage/history?from={}&to={}", day(0), day(5))).ok();
    assert_eq!(reply["history"].each("as_of"), json!((1..=5).map(day).collect::<Vec<_>>()));
    assert_eq!(
        (reply["history"].each("breached"), &reply["breaches"]),
        (json!([false, false, true, true, true]), &json!(3))
    );
    assert_same(&reply["latest"]["leverage"], 0.6);
}

#[test]
fn the_monthly_profile_is_in_cvms_names_and_units() {
    let app = TestApp::new();
    app.load(
        &market(&[("A", &[-0.02]), ("WDO", &[0.0]), ("BGI", &[0.0])])
            .and(json!({"curves": {"PRE": flat_curves(&[0.1, 0.1])}})),
    );
    let future = |symbol, notional: f64| json!({"type": "future", "symbol": symbol, "notional": notional});
    let rates = json!({"type": "rate_exposure", "business_days": 504, "exposure": -400});
    store_fund(
        &app,
        "f",
        0,
        json!({"net_assets": 1000, "positions": [{"symbol": "A", "notional": 500}, future("WDO", -300.0), future("BGI", 50.0), rates]}),
    );
    let scenario =
        |id, a: f64, dollar: f64| json!({"id": id, "shocks": {"A": [a], "WDO": [dollar], "BGI": [0], "PRE": [0]}});
    app.put(
        "/scenario-sets/default",
        &json!({"scenarios": [scenario("crash", -0.1, 0.05), scenario("flight", -0.02, 0.1)]}),
    )
    .ok();

    let fields = |choices: Value| {
        app.post("/cvm-profile", &choices.and(json!({"portfolio": "f", "model": {"window": 1}}))).ok()["fields"].clone()
    };
    let plain = fields(json!({}));
    for (field, expected) in [
        ("PR_VAR_CARTEIRA", 21f64.sqrt()),
        ("PR_VARIACAO_DIARIA_COTA", -5.0),
        ("PR_VARIACAO_DIARIA_COTA_ESTRESSE", -6.5),
        ("PR_VARIACAO_DIARIA_PL_IBOVESPA", -0.5),
        ("PR_VARIACAO_DIARIA_PL_TAXA_CAMBIO", 0.3),
        ("PR_VARIACAO_DIARIA_PL_TAXA_ANUAL", 0.4),
        ("PR_VARIACAO_DIARIA_OUTRO", -0.05),
        ("VL_FATOR_RISCO_NOCIONAL_SHORT_DOLAR", 300.0),
        ("VL_FATOR_RISCO_NOCIONAL_LONG_JUROS", 200.0),
        ("VL_FATOR_RISCO_NOCIONAL_LONG_IBOVESPA", 0.0),
    ] {
        assert_same(&plain[field], expected);
    }
    assert_eq!(
        ["FPR", "CENARIO_FPR_DOLAR", "FATOR_RISCO_OUTRO"].map(|field| plain[field].text()),
        ["IBOVESPA", "flight", "BGI"]
    );

    let chosen = fields(
        json!({"rate_fall": "relative", "stress_total": "sum", "betas": {"A": 1.2}, "scenarios": [{"shocks": {"A": -0.4}}]}),
    );
    for (field, expected) in [("PL_TAXA_ANUAL", 0.04), ("COTA", -8.0), ("PL_IBOVESPA", -0.6), ("COTA_ESTRESSE", -20.0)]
    {
        assert_same(&chosen[format!("PR_VARIACAO_DIARIA_{field}")], expected);
    }
}

#[test]
fn the_demo_has_funds_inside_and_over_their_limits() {
    let reply = TestApp::demo().get("/leverage?var=true").ok();
    assert_eq!(
        (reply["funds"].each("breached"), &reply["failures"]),
        (json!([true, false, false, false, false, false]), &json!(0))
    );
}

#[test]
fn a_limit_stays_in_force_until_something_changes_it() {
    let app = TestApp::new();
    app.put("/scenario-sets/default", &json!({"scenarios": [{"id": "fall", "shocks": {"A": [-0.25]}}]})).ok();
    let put = |day: u8, snapshot| app.put(&format!("/portfolios/f/snapshots/2024-04-{day}"), &snapshot).ok();
    let file = |day: u8, query: &str| {
        app.send(
            &format!("POST /market-data/files?portfolio=f&date=2024-04-{day}{query}"),
            "text/csv",
            b"type,symbol,notional\nfuture,A,100\n",
        )
        .ok()
    };
    let positions = json!([{"type": "future", "symbol": "A", "notional": 100}]);
    put(
        15,
        json!({"net_assets": 100, "fund_class": "fx", "positions": positions, "collateral": [{"type": "cash", "notional": 5}]}),
    );
    // Out of order, as corrections come.
    put(17, json!({"same_holdings": true, "net_assets": 125}));
    put(16, json!({"same_holdings": true, "margin_limit": 0.1}));
    assert!(file(18, "&net_assets=200").warns("no_collateral"));
    for (day, ratio, used) in [(15, 0.4, 0.25), (16, 0.1, 0.25), (17, 0.1, 0.2), (18, 0.1, 0.125)] {
        let limit = &app.get(&format!("/portfolios/f/leverage?as_of=2024-04-{day}")).ok()["limit"];
        assert_eq!((&limit["ratio"], &limit["used"]), (&json!(ratio), &json!(used)), "{day}");
    }
}
