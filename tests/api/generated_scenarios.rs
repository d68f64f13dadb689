//! Scenarios that are generated for whatever book is asked about.

use serde_json::{Value, json};

use crate::support::data::{day, flat_curves, market, prices, random_curves, random_market, random_returns, weekdays};
use crate::support::{Json, TestApp, assert_near, assert_same, sql};

const DAYS: usize = 420;

fn future(symbol: &str, notional: f64) -> Value {
    json!({"type": "future", "symbol": symbol, "notional": notional})
}

fn capital_risk(app: &TestApp, positions: Value, more: Value) -> Value {
    app.post("/capital-risk", &json!({"positions": positions}).and(more)).ok()
}

fn generate(recipe: Value) -> Value {
    json!({"scenario_set": {"generate": recipe}})
}

fn envelope(size: f64) -> Value {
    json!({"down": [-size], "up": [size]})
}

/// Independent returns of about 1.5% a day.
fn returns(seed: u64) -> Vec<f64> {
    random_returns(1, DAYS, seed).remove(0)
}

fn scaled(returns: &[f64], scale: f64) -> Vec<f64> {
    returns.iter().map(|change| scale * change).collect()
}

#[test]
fn a_first_leverage_needs_no_set_and_a_stored_recipe_keeps_no_paths() {
    let app = TestApp::new();
    app.load(&market(&[("CALM3", &scaled(&returns(1), 0.1))]));
    let snapshot = json!({"positions": [future("CALM3", 100.0)], "net_assets": 50, "fund_class": "equity"});
    app.put(&format!("/portfolios/f/snapshots/{}", day(DAYS)), &snapshot).ok();
    let reply = app.get("/leverage").ok();
    let fund = &reply["funds"][0];
    assert_same(&fund["leverage"], 0.25 * 100.0 / 50.0);
    assert!(fund["breached"] == true && fund.warns("generated_scenarios") && fund.warns("short_history"));

    let receipt = app
        .put(
            "/scenario-sets/default",
            &json!({"generate": {"envelopes": {"CALM3": envelope(0.1), "TYPO3": envelope(0.1)}}}),
        )
        .ok();
    assert!(receipt["warnings"][0]["detail"].text().starts_with("TYPO3: named in the scenario set"));
    let fund = &app.get("/leverage").ok()["funds"][0];
    assert!(fund["breached"] == false && !fund.warns("generated_scenarios"));
    assert_same(&fund["rcf"], -10.0);
    assert_eq!(sql(&app.database, "SELECT count(*)::text FROM scenario_paths"), ["0"]);
    assert_eq!(app.get("/scenario-sets/default?factors=calm3&limit=1").ok()["envelopes"]["CALM3"]["up"][9], 0.1);
    assert_eq!(app.call(&format!("POST /runs/{}/replay", reply["run_id"].text())).ok()["identical"], true);
}

#[test]
fn a_short_history_is_held_to_the_floor_of_its_class() {
    let app = TestApp::new();
    let calm = scaled(&returns(2), 0.05);
    app.load(&market(&[("CALM3", &calm), ("IBOV", &calm), ("USDBRL", &calm)]));
    for (symbol, floor) in [("CALM3", 0.25), ("IBOV", 0.18), ("WIN", 0.18), ("USDBRL", 0.1), ("WDO", 0.1)] {
        for side in [1.0, -1.0] {
            assert_same(&capital_risk(&app, json!([future(symbol, side)]), json!({}))["rcf"], -floor);
        }
    }
}

#[test]
fn a_history_of_leverage_uses_on_each_date_only_what_was_known() {
    let app = TestApp::new();
    let mut changes = returns(3);
    changes[410] = -0.6;
    app.load(&market(&[("A", &changes)]));
    app.put(&format!("/portfolios/f/snapshots/{}", day(400)), &json!({"positions": [future("A", 100.0)]})).ok();
    app.put("/scenario-sets/fixed", &json!({"generate": {"factors": ["A"]}})).ok();
    for set in ["default", "fixed"] {
        let route = format!("/portfolios/f/leverage/history?from={}&to={}&scenario_set={set}", day(405), day(DAYS));
        let history = app.get(&route).ok();
        assert_same(&history["history"][0]["rcf"], -25.0);
        assert!(history["latest"]["rcf"].number() < -50.0, "{set}");
    }
    let asked = app.post("/capital-risk", &json!({"portfolio": "f", "as_of": day(405), "scenario_set": "fixed"})).ok();
    assert!(asked["rcf"].number() < -50.0 && asked.warns("look_ahead"));
}

#[test]
fn a_recipe_reads_the_requests_own_market() {
    let app = TestApp::new();
    app.load(&market(&[("A", &returns(4))]));
    app.put("/scenario-sets/default", &json!({"generate": {}})).ok();
    let wild = market(&[("A", &scaled(&returns(4), 4.0))]);
    let own = capital_risk(&app, json!([future("A", 1.0)]), json!({"market": wild}));
    assert_same(&capital_risk(&app, json!([future("A", 1.0)]), json!({}))["rcf"], -0.25);
    app.load(&wild);
    assert!(own["rcf"].number() < -0.3);
    assert_eq!(capital_risk(&app, json!([future("A", 1.0)]), json!({}))["rcf"], own["rcf"]);
}

#[test]
fn one_risk_is_one_factor_whatever_it_is_called() {
    let app = TestApp::new();
    // The ETF has prices of its own, which have nothing to do with the index.
    app.load(
        &market(&[("IBOV", &returns(5)), ("BOVA11", &returns(6)), ("USDBRL", &returns(7))]).and(random_curves(DAYS, 5)),
    );
    for (long, short) in [("WINZ11", "INDZ11"), ("WDOF12", "DOLF12"), ("WIN", "IBOV")] {
        let reply = capital_risk(&app, json!([future(long, 1e7), future(short, -1e7)]), json!({}));
        assert_near(&reply["rcf"], 0.0, 1e-6);
    }
    let pledged = json!({"collateral": [{"symbol": "BOVA11", "notional": 5e6}]});
    let reply = capital_risk(&app, json!([future("WIN", -5e6)]), pledged);
    assert_near(&reply["rcf"], 0.0, 1e-6);
    assert_same(
        &reply["required_margin"],
        -capital_risk(&app, json!([future("IBOV", -5e6)]), json!({}))["rcf"].number(),
    );
}

#[test]
fn a_calendar_spread_has_the_risk_of_its_carry_and_says_when_that_is_missing() {
    let app = TestApp::new();
    app.load(&market(&[("IBOV", &returns(8))]));
    let spread = json!([future("WINZ11", -1e6), future("WINZ12", 1e6)]);
    let without_curve = capital_risk(&app, spread.clone(), json!({}));
    assert!(without_curve["rcf"] == 0.0 && without_curve.warns("factor_held_still"));

    app.load(&json!({"curves": {"PRE": flat_curves(&[0.1; DAYS + 1])}}));
    let reply =
        capital_risk(&app, spread, generate(json!({"envelopes": {"PRE": envelope(0.01), "IBOV": envelope(0.0)}})));
    // The expiries are a year apart, and the rate falls from 10% to 9%.
    assert_near(&reply["rcf"], 1e6 * (1.09 / 1.1 - 1.0), 100.0);
}

#[test]
fn loosely_tied_shares_hit_their_envelopes_at_once_and_twins_do_not() {
    let app = TestApp::new();
    let twin: Vec<f64> = returns(9).iter().zip(returns(11)).map(|(own, noise)| own + 0.05 * noise).collect();
    app.load(&market(&[("A", &returns(9)), ("B", &returns(10)), ("TWIN", &twin)]));
    let recipe = generate(json!({"envelopes": {"A": envelope(0.2), "B": envelope(0.3), "TWIN": envelope(0.2)}}));
    let loose = capital_risk(&app, json!([future("A", 100.0), future("B", -100.0)]), recipe.clone());
    assert_same(&loose["rcf"], -50.0);
    assert_eq!(loose["scenario"], "A down and B up");
    assert_same(&loose["stressed"]["shocks"]["B"][1], 0.3);

    let two_days = |changes: &[f64], at: usize| (1.0 + changes[at]) * (1.0 + changes[at + 1]);
    let own = returns(9);
    let worst = (0..DAYS - 1).map(|at| 100.0 * (two_days(&twin, at) - two_days(&own, at))).fold(0.0, f64::max);
    let tight = capital_risk(&app, json!([future("A", 100.0), future("TWIN", -100.0)]), recipe);
    assert!((0.9 * worst..4.0 * worst).contains(&-tight["rcf"].number()), "{} against {worst}", tight["rcf"]);
}

#[test]
fn a_curve_that_only_ever_shifts_moves_no_vertex_alone() {
    let app = TestApp::new();
    let rates: Vec<f64> = (0..=DAYS).map(|at| 0.1 + 0.002 * (at as f64 * 0.7).sin()).collect();
    app.load(&json!({"curves": {"PRE": flat_curves(&rates)}}));
    let contract =
        |code, quantity| json!({"type": "di_future", "contract": code, "quantity": quantity, "quoted_in": "pu"});
    let pvbp = |code| app.post("/valuation", &json!({"positions": [contract(code, 1.0)]})).ok()["pvbp"].number();
    let near = contract("DI1N13", 1000.0);
    let far = contract("DI1F14", -1000.0 * pvbp("DI1N13") / pvbp("DI1F14"));
    let alone = capital_risk(&app, json!([near]), json!({}))["rcf"].number();
    let hedged = capital_risk(&app, json!([near, far]), json!({}))["rcf"].number();
    assert!(alone < -1e5 && hedged.abs() < 0.01 * alone.abs(), "{hedged} against {alone}");
}

#[test]
fn a_volatility_with_no_history_moves_by_its_default_at_once_with_the_price() {
    let app = TestApp::new();
    app.load(&market(&[("A", &returns(12))]));
    let call = json!([{"type": "option", "underlying": "A", "right": "call", "strike": 100, "expiry": "2012-06-15",
                       "quantity": -1000, "volatility": 0.4, "rate": 0.1}]);
    let reply = capital_risk(&app, call.clone(), json!({}));
    assert!(reply.warns("assumed_envelope"));
    assert_same(&reply["stressed"]["shocks"]["A:vol"][1], 0.5 * 0.4);
    let by_hand = json!({"scenarios": [{"shocks": {"A": [reply["stressed"]["shocks"]["A"][1]], "A:vol": [0.2]}}]});
    assert_same(&reply["rcf"], capital_risk(&app, call.clone(), json!({"scenario_set": by_hand}))["rcf"].number());
    assert!(reply["stressed"]["shocks"]["A"][1].number() >= 0.25 - 1e-12);

    let given = capital_risk(&app, call, generate(json!({"envelopes": {"A:vol": envelope(0.05)}})));
    assert!(given["stressed"]["shocks"]["A:vol"][1] == 0.05 && !given.warns("assumed_envelope"));
}

#[test]
fn settings_that_would_flatter_a_figure_are_warned_of() {
    let app = TestApp::new();
    app.load(&market(&[("A", &returns(15))]));
    let late = json!([future("A", 1.0).and(json!({"close_out": {"start_day": 5}}))]);
    assert!(
        capital_risk(&app, late.clone(), generate(json!({"envelopes": {"A": envelope(0.3)}})))
            .warns("assumed_envelope")
    );
    assert!(capital_risk(&app, late.clone(), generate(json!({"confidence": 0.99}))).warns("model_caveat"));
    assert!(capital_risk(&app, late, generate(json!({"envelopes": {"DI1F25": envelope(0.3)}}))).warns("unused_shock"));
}

#[test]
fn borrowed_years_do_not_lift_a_young_shares_floor() {
    let app = TestApp::new();
    app.load(&market(&[("OLD", &scaled(&random_returns(1, 3000, 16)[0], 0.2))]));
    app.load(&json!({"series": {"NEW": {"dates": [day(2999), day(3000)], "values": [10, 10.01]}}}));
    assert!(capital_risk(&app, json!([future("OLD", 1.0)]), json!({}))["rcf"].number() > -0.1);
    assert_same(&capital_risk(&app, json!([future("NEW", 1.0)]), json!({"proxies": {"NEW": "OLD"}}))["rcf"], -0.25);
}

#[test]
fn a_figure_depends_on_neither_the_order_of_positions_nor_the_sets_other_factors() {
    let app = TestApp::new();
    app.load(&random_market(5, DAYS, 13));
    let mut book: Vec<Value> = (0..4).map(|at| future(&format!("S{at}"), [70.0, -50.0, 30.0, -90.0][at])).collect();
    let plain = capital_risk(&app, json!(book), json!({}))["rcf"].number();
    book.reverse();
    let listed = generate(json!({"factors": ["S4", "S3", "S2", "S1", "S0"]}));
    assert_same(&capital_risk(&app, json!(book), listed)["rcf"], plain);
}

#[test]
fn a_share_with_too_little_history_is_refused_by_name_and_a_proxy_cures_it() {
    let app = TestApp::new();
    app.load(&market(&[("OLD", &returns(14))]));
    app.load(&json!({"series": {"NEW": {"dates": [day(DAYS - 1), day(DAYS)], "values": [10, 11]}}}));
    let request = json!({"positions": [future("OLD", 1.0), future("NEW", 1.0)]});
    let refusal = app.post("/margin", &request).refused(422, "insufficient_history", "NEW has 1 daily");
    assert_eq!(refusal["pointer"], "/positions/1");
    let reply = app.post("/margin", &request.and(json!({"proxies": {"NEW": "OLD"}}))).ok();
    assert!(reply["required_margin"].number() > 0.45 && reply.warns("proxy_used"));
}

/// Each request differs from the first in one thing that a factor's model is made from.
#[test]
fn books_that_share_scenarios_get_the_figures_that_each_has_alone() {
    let sharing = TestApp::new();
    let alone = TestApp::on(&sharing.database, &["serve", "--cache-mb", "1"]);
    let young = json!({"dates": &weekdays(DAYS + 1)[100..], "values": &prices(&scaled(&returns(3), 5.0))[100..]});
    let wild = scaled(&returns(2), 4.0);
    sharing.load(&market(&[("IBOV", &returns(1)), ("WILD3", &wild), ("CALM3", &returns(4))]));
    sharing.load(&json!({"series": {"YOUNG3": young}}));
    let positions = json!([future("YOUNG3", 100.0), future("CALM3", -70.0)]);
    let changes = [
        json!({}),
        json!({"as_of": day(DAYS - 9)}),
        json!({"proxies": {"YOUNG3": "WILD3"}}),
        json!({"market": market(&[("IBOV", &wild)])}),
        json!({"market": market(&[("CALM3", &wild)])}),
        generate(json!({"seed": 5})),
        generate(json!({"count": 700})),
        generate(json!({"from": day(60)})),
        generate(json!({"envelopes": {"CALM3": envelope(0.02)}})),
    ];
    let compare = |change: &Value| {
        let request = change.and(json!({"record": false}));
        let shared = capital_risk(&sharing, positions.clone(), request.clone());
        assert_eq!(shared, capital_risk(&alone, positions.clone(), request), "{change}");
        shared["rcf"].number()
    };
    let figures: Vec<f64> = changes.iter().map(compare).collect();
    assert!(figures.iter().filter(|&&rcf| rcf != figures[0]).count() >= 4, "{figures:?}");
    // A commodity has no floor under its envelope.
    sharing.post("/securities", &json!({"securities": [{"symbol": "CALM3", "class": "commodity"}]})).ok();
    assert_ne!(compare(&changes[0]), figures[0]);
}
