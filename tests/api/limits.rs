//! A fund's own limits, its VaR against a benchmark, and the traffic light of its model.

use serde_json::{Value, json};

use crate::support::data::{day, flat_curve, market, prices, random_returns, series};
use crate::support::{Json, TestApp, assert_near, assert_same};

/// Shares that stand at 100.
fn app_with_shares() -> TestApp {
    let app = TestApp::new();
    let flat = series(&[100.0, 100.0]);
    app.load(&json!({"series": {"PETR3": flat, "PETR4": flat, "ITUB4": flat, "VALE3": flat, "IBOV": flat}}));
    app
}

fn share(symbol: &str, money: f64) -> Value {
    json!({"symbol": symbol, "notional": money})
}

/// One limit's result on a book with net assets of 1,000.
fn tested(app: &TestApp, positions: Value, limit: Value) -> Value {
    let request = json!({"positions": positions, "net_assets": 1000, "limits": [limit.and(json!({"id": "own"}))]});
    app.post("/limits", &request).ok()["limits"][0].clone()
}

fn outcome(limit: &Value) -> (&str, Value) {
    (limit["verdict"].text(), limit["reasons"].each("code"))
}

#[test]
fn each_measure_is_its_amount_over_net_assets() {
    let app = app_with_shares();
    let oil = json!({"tags": {"sector": "oil"}});
    let positions = json!([
        share("PETR3", 60.0).and(oil.clone()), share("PETR4", 90.0).and(oil.clone()), share("VALE3", -120.0),
        {"type": "future", "symbol": "PETR4", "notional": 30, "value": 0, "tags": {"sector": "oil"}},
        {"type": "cash", "notional": 500},
    ]);
    let cases = [
        (json!({"measure": "issuer_share"}), 0.18, json!("PETR")),
        (json!({"measure": "share", "class": "equity"}), 0.06, Value::Null),
        (json!({"measure": "share", "class": "cash"}), 0.5, Value::Null),
        (json!({"measure": "share", "tag": "sector", "value": "oil"}), 0.18, json!("oil")),
        (json!({"measure": "gross_exposure"}), 0.8, Value::Null),
        (json!({"measure": "stress", "scenarios": [{"id": "fall", "all_prices": -0.5}]}), 0.03, json!("fall")),
    ];
    for (limit, value, subject) in cases {
        for (max, verdict) in [(value, "within"), (value - 0.001, "breached")] {
            let result = tested(&app, positions.clone(), limit.and(json!({"max": max})));
            assert_near(&result["value"], value, 1e-12);
            assert_eq!((result["verdict"].text(), &result["subject"]), (verdict, &subject), "{limit}");
        }
    }
}

#[test]
fn article_44_caps_each_issuer_by_its_kind() {
    let app = app_with_shares();
    let preset = json!({"measure": "issuer_share", "preset": "art_44"});
    let paper = |money: f64| json!({"type": "credit", "issuer": "Acme", "index": "di_spread", "notional": money, "duration": 1, "rate": 0.02});
    let cases = [
        (share("ITUB4", 190.0), "within", 0.2),
        (share("ITUB4", 210.0), "breached", 0.2),
        (share("VALE3", 110.0), "breached", 0.1),
        (share("IBOV", 900.0), "within", 0.05),
        (paper(40.0), "within", 0.05),
        // Only a bank could be held at 15%, and nobody has said that Acme is one.
        (paper(150.0), "undetermined", 0.2),
        (paper(210.0), "breached", 0.2),
    ];
    for (position, verdict, max) in cases {
        let result = tested(&app, json!([position]), preset.clone());
        assert_eq!((result["verdict"].text(), result["max"].number()), (verdict, max), "{position}: {result}");
    }
    app.post("/securities", &json!({"securities": [{"symbol": "VALE3", "issuer_kind": "bank"}]})).ok();
    assert_eq!(tested(&app, json!([share("VALE3", 110.0)]), preset)["verdict"], "within");
}

#[test]
fn what_cannot_be_placed_is_a_doubt_only_if_it_could_pass_the_limit() {
    let app = app_with_shares();
    let with =
        |money: f64| json!([share("VALE3", 80.0), {"type": "unmodelled", "description": "?", "notional": money}]);
    let cases = [
        (json!({"measure": "issuer_share", "max": 0.1}), "unknown_issuer"),
        (json!({"measure": "share", "class": "equity", "max": 0.1}), "unknown_class"),
    ];
    for (limit, reason) in cases {
        assert_eq!(outcome(&tested(&app, with(10.0), limit.clone())), ("within", json!([])));
        assert_eq!(outcome(&tested(&app, with(30.0), limit)), ("undetermined", json!([reason])));
    }
    let mistyped = json!({"measure": "share", "tag": "setcor", "value": "oil", "max": 0.05});
    assert_eq!(outcome(&tested(&app, with(0.0), mistyped)), ("undetermined", json!(["untagged_positions"])));
    let no_history = json!({"measure": "var", "max": 0.5});
    assert_eq!(outcome(&tested(&app, with(0.0), no_history)), ("undetermined", json!(["not_measured"])));
}

#[test]
fn a_bad_limit_is_refused_and_stores_nothing() {
    let app = app_with_shares();
    let cases = [
        (json!({"measure": "sharpe", "max": 0.1}), "sharpe"),
        (json!({"measure": "issuer_share", "max": 10}), "0.10"),
        (json!({"measure": "issuer_share"}), "`max`"),
        (json!({"measure": "share", "max": 0.1}), "`class`"),
        (json!({"measure": "pvbp", "max": 0.001, "tag": "sector"}), "`tag`"),
        (json!({"measure": "pvbp", "max": 0.001, "id": "margin"}), "taken"),
    ];
    for (limit, named) in cases {
        let snapshot = json!({"positions": [], "limits": [json!({"id": "own"}).and(limit)]});
        app.put("/portfolios/f/snapshots/2010-01-05", &snapshot).refused(422, "invalid_request", named);
    }
    assert_eq!(app.get("/portfolios/f").status, 404);
}

#[test]
fn a_stored_limit_looks_through_funds_sets_the_verdict_and_is_tested_before_a_trade() {
    let app = app_with_shares();
    let put = |id: &str, snapshot: Value| app.put(&format!("/portfolios/{id}/snapshots/{}", day(1)), &snapshot).ok();
    let cash = |money: f64| json!({"type": "cash", "notional": money});
    put("master", json!({"net_assets": 2000, "positions": [share("PETR3", 400.0), cash(1600.0)]}));
    let positions =
        json!([{"type": "fund_quota", "fund": "master", "notional": 300}, share("PETR4", 30.0), cash(670.0)]);
    let limits = json!([{"id": "issuer", "measure": "issuer_share", "max": 0.1}]);
    put("feeder", json!({"net_assets": 1000, "positions": positions, "limits": limits}));

    let tried = app.post("/limits", &json!({"portfolio": "feeder", "what_if": [share("PETR4", 20.0)]})).ok();
    assert_near(&tried["limits"][0]["value"], 0.09, 1e-12);
    assert_near(&tried["what_if"]["limits"][0]["value"], 0.11, 1e-12);
    assert_eq!((tried["verdict"].text(), tried["what_if"]["verdict"].text()), ("within", "breached"));

    put("feeder", json!({"same_holdings": true, "net_assets": 800}));
    let listed = app.get("/leverage?search=feeder").ok()["funds"][0].clone();
    assert_eq!((listed["verdict"].text(), listed["limits"].each("verdict")), ("breached", json!(["breached"])));

    let reader = app.caller("manager", "reader", &["feeder"]);
    assert_eq!(reader.get("/caller").ok(), json!({"name": "manager", "role": "reader"}));
    // To this key the master is an outside fund, of which it learns nothing.
    let seen = reader.get("/portfolios/feeder/limits");
    assert!(seen.ok()["verdict"] == "undetermined" && !seen.text.contains("PETR3"), "{}", seen.text);
    assert_eq!(reader.get("/portfolios/master/limits").status, 404);
}

#[test]
fn article_73_spares_long_short_positions_of_a_multimarket_class_only() {
    let app = app_with_shares();
    let shocks = json!({"PETR4": [-0.1], "VALE3": [0.1]});
    app.put("/scenario-sets/default", &json!({"scenarios": [{"id": "apart", "shocks": shocks}]})).ok();
    let future =
        |symbol, money: f64| json!({"type": "future", "symbol": symbol, "notional": money, "long_short": true});
    let book = json!({"positions": [future("PETR4", 4000.0), future("VALE3", -4000.0)], "net_assets": 1000});
    let risk = |rules: Value| app.post("/capital-risk", &book.and(rules)).ok();

    let spared = risk(json!({"fund_class": "multimarket"}));
    assert_same(&spared["leverage"], 0.8);
    assert!(spared.warns("long_short_left_out") && spared["limit"]["verdict"] == "within", "{spared}");
    let counted = risk(json!({"fund_class": "equity"}));
    assert!(counted.warns("long_short_counted") && counted["limit"]["verdict"] == "breached");
    assert!(risk(json!({"fund_class": "equity", "margin_limit": 0.9})).warns("limit_above_cap"));
}

#[test]
fn var_relative_to_a_benchmark_is_that_of_the_book_less_the_benchmark() {
    let app = TestApp::new();
    let returns = random_returns(2, 250, 3);
    app.load(&market(&[("IBOV", &returns[0]), ("VALE3", &returns[1])]));
    let relative =
        |symbol| app.var(&json!({"positions": [share(symbol, 1000.0)], "net_assets": 1000, "relative_to": "IBOV"}));
    assert_near(&relative("IBOV")["var"], 0.0, 1e-9);

    let active = relative("VALE3");
    assert_same(
        &active["var"],
        app.var(&json!({"positions": [share("VALE3", 1000.0), share("IBOV", -1000.0)]}))["var"].number(),
    );
    let gaps: Vec<f64> = returns[1].iter().zip(&returns[0]).map(|(own, index)| own - index).collect();
    let mean = gaps.iter().sum::<f64>() / 250.0;
    let variance = gaps.iter().map(|gap| (gap - mean).powi(2)).sum::<f64>() / 249.0;
    assert_near(&active["tracking_error"], (252.0 * variance).sqrt(), 1e-9);
}

#[test]
fn a_funds_var_has_the_traffic_light_of_its_own_model() {
    let app = TestApp::new();
    // Moves of ±1% in turn, with so many falls that each is the worst yet, and so is an exception.
    let with_falls = |count: usize| {
        let mut returns: Vec<f64> =
            (0..500).map(|day| if day % 2 == 0 { 0.01 } else { -0.005 - 1e-6 * f64::from(500 - day) }).collect();
        (0..count).for_each(|fall| returns[300 + 10 * fall] = -0.02 - 0.001 * fall as f64);
        series(&prices(&returns))
    };
    let young =
        json!({"dates": with_falls(0)["dates"].items()[250..], "values": with_falls(0)["values"].items()[250..]});
    app.load(&json!({"series": {"CALM3": with_falls(4), "WILD3": with_falls(10), "YOUN3": young}}));
    let latest = |symbol: &str| {
        let snapshot = json!({"positions": [share(symbol, 1000.0)], "net_assets": 1000});
        app.put(&format!("/portfolios/{symbol}/snapshots/{}", day(500)), &snapshot).ok();
        app.get(&format!("/portfolios/{symbol}/risk")).ok()["latest"].clone()
    };
    for (symbol, exceptions, zone) in [("CALM3", 4, "green"), ("WILD3", 10, "red")] {
        let state = latest(symbol);
        let light = &state["var_traffic_light"];
        assert_eq!(
            (&light["exceptions"], &light["days"], light["zone"].text()),
            (&json!(exceptions), &json!(250), zone)
        );
        assert_eq!(state.warns("loose_model"), zone == "red");
    }
    let state = latest("YOUN3");
    assert!(state["var"].is_number() && state["var_traffic_light"].is_null() && state.warns("no_traffic_light"));
}

#[test]
fn a_benchmark_without_a_history_of_its_own_proves_nothing() {
    let app = TestApp::new();
    let index = series(&prices(&random_returns(1, 400, 3)[0]));
    let part = |days: std::ops::Range<usize>| json!({"dates": index["dates"].items()[days.clone()], "values": index["values"].items()[days]});
    let others = json!({"NEW": part(399..401), "YOUNG": part(300..401), "STALE": part(0..300), "USDBRL": part(0..300), "ENOUGH": part(100..401)});
    app.load(&json!({"series": others.and(json!({"IBOV": index}))}));
    let verdict = |benchmark| {
        let limit = json!({"id": "b", "measure": "var", "max": 0.5, "model": {"relative_to": benchmark}});
        let request = json!({"positions": [share("IBOV", 1000.0)], "net_assets": 1000, "missing_history": "proxy", "limits": [limit]});
        app.post("/limits", &request).ok()["verdict"].clone()
    };
    assert_eq!(["NEW", "YOUNG", "STALE", "USDBRL", "ABSENT"].map(verdict), ["undetermined"; 5]);
    assert_eq!(verdict("ENOUGH"), "within");
}

#[test]
fn paper_that_cannot_be_priced_keeps_its_issuer_which_its_isin_or_cnpj_ties_to_the_shares() {
    let app = app_with_shares();
    let paper = json!({"type": "credit", "index": "pre", "curve": "ABSENT", "notional": 60, "value": 60, "maturity": "2012-01-02", "rate": 0.1});
    let cases = [
        (share("VALE3", 50.0), json!({"id": "BRVALEDBS036", "issuer": "33592510000154"}), 0.11),
        (share("ITUB4", 150.0), json!({"issuer": "60.701.190/0001-04"}), 0.21),
    ];
    for (shares, names, value) in cases {
        let limit = json!({"id": "own", "measure": "issuer_share", "preset": "art_44"});
        let request = json!({"positions": [shares, paper.and(names)], "net_assets": 1000, "missing_history": "proxy", "limits": [limit]});
        let reply = app.post("/limits", &request).ok();
        assert_near(&reply["limits"][0]["value"], value, 1e-12);
        assert_eq!(reply["verdict"], "breached");
    }
}

#[test]
fn a_fund_is_no_issuer_and_counts_as_a_fund_whether_listed_or_looked_through() {
    let app = app_with_shares();
    app.load(&json!({"series": {"KNRI11": series(&[100.0, 100.0])}}));
    let master = json!({"net_assets": 1000, "positions": [{"type": "cash", "notional": 1000}]});
    app.put(&format!("/portfolios/master/snapshots/{}", day(1)), &master).ok();
    let listed = share("KNRI11", 300.0).and(json!({"id": "BRKNRICTF007"}));
    let positions = json!([listed, {"type": "fund_quota", "fund": "master", "notional": 200}]);
    assert_same(
        &tested(&app, positions.clone(), json!({"measure": "share", "class": "fund", "max": 0.2}))["value"],
        0.5,
    );
    assert_eq!(tested(&app, positions, json!({"measure": "issuer_share", "preset": "art_44"}))["verdict"], "within");
}

#[test]
fn a_sale_reduces_gross_exposure_and_tags_ignore_case() {
    let app = app_with_shares();
    let sold = json!([share("PETR4", 1000.0), share("PETR4", -600.0), share("VALE3", -100.0)]);
    assert_same(&tested(&app, sold, json!({"measure": "gross_exposure", "max": 1.5}))["value"], 0.5);

    let tagged = |symbol, sector| share(symbol, 150.0).and(json!({"tags": {"sector": sector}}));
    let reply = |value| {
        let limit = json!({"id": "own", "measure": "share", "tag": "sector", "value": value, "max": 0.2});
        let positions = [tagged("PETR3", "Oil"), tagged("PETR4", "oil")];
        app.post("/limits", &json!({"positions": positions, "net_assets": 1000, "limits": [limit]})).ok()
    };
    assert_same(&reply("OIL")["limits"][0]["value"], 0.3);
    assert!(reply("oill").warns("untagged_positions") && !reply("oil").warns("untagged_positions"));
}

#[test]
fn a_fund_that_is_mostly_unmodelled_has_no_traffic_light() {
    let app = TestApp::new();
    app.load(&market(&[("VALE3", &random_returns(1, 500, 3)[0])]));
    let positions = json!([share("VALE3", 100.0), {"type": "unmodelled", "description": "?", "notional": 900}]);
    app.put(&format!("/portfolios/f/snapshots/{}", day(500)), &json!({"positions": positions})).ok();
    let latest = app.get("/portfolios/f/risk").ok()["latest"].clone();
    assert!(latest["var_traffic_light"].is_null() && latest.warns("no_traffic_light"));
}

#[test]
fn a_pvbp_limit_caps_a_gain_as_it_does_a_loss() {
    let app = TestApp::new();
    app.load(&json!({"curves": {"PRE": flat_curve(&day(1), 0.1)}}));
    // 1,100 in a year is worth 1,000, and loses 1,000 × 0.0001 / 1.1 for a basis point.
    for amount in [1100, -1100] {
        let flows = json!([{"type": "cash_flows", "flows": [{"years": 1, "amount": amount}]}]);
        let result = tested(&app, flows, json!({"measure": "pvbp", "max": 0.00008}));
        assert_near(&result["amount"], 0.1 / 1.1, 1e-4);
        assert_eq!(result["verdict"], "breached");
    }
}
