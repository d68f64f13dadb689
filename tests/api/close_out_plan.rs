//! How a close-out is planned: netting, hedges, first days, exercise, sub-portfolios and the minimum margin.

use rand::RngExt;
use serde_json::{Value, json};

use crate::margin::{assert_flows, capital_risk, one_scenario, sized};
use crate::support::data::{day, flat_curves, seeded, series};
use crate::support::{Json, TestApp, assert_near, assert_same};

fn limited(position: Value, daily_limit: f64) -> Value {
    position.and(json!({"close_out": {"daily_limit": daily_limit}}))
}

/// A factor that gains 3% a day, and one that loses as much.
fn trends(name: &str) -> Value {
    let path = |step: f64| (1..=10).map(|day| step * f64::from(day)).collect::<Vec<_>>();
    json!({"scenarios": [{"shocks": {name: path(0.03)}}, {"shocks": {name: path(-0.03)}}]})
}

#[test]
fn lines_of_one_instrument_net_and_share_its_daily_limit() {
    let app = TestApp::new();
    let rcf = |positions: Vec<Value>, strategy: &str| {
        let request = json!({"positions": positions, "scenario_set": trends("A"), "strategy": strategy});
        capital_risk(&app, &request)["rcf"].clone()
    };
    let line = |kind, notional| limited(sized(kind, "A", notional), 100.0);
    let flat = vec![line("future", 200.0), line("future", -100.0), line("future", -100.0)];
    assert_same(&rcf(flat.clone(), "hedged"), 0.0);
    assert_same(&rcf(flat, "independent"), -3.0);
    // Half is closed at −6% and half at −9%, however the position is cut up, and whichever contract brings the shares.
    assert_same(&rcf(vec![line("future", 100.0), line("future", 100.0)], "hedged"), -15.0);
    assert_same(&rcf(vec![line("stock_loan", 300.0), line("pending_trade", -100.0)], "hedged"), -15.0);
}

#[test]
fn futures_on_one_underlying_are_closed_so_that_their_hedge_lasts() {
    let app = TestApp::new();
    let close = |long: Value, short: Value| {
        capital_risk(&app, &json!({"positions": [long, short], "as_of": day(0), "scenario_set": trends("IBOV")}))
    };
    let slow_short = limited(sized("future", "INDZ10", -300.0), 100.0);
    assert_same(&close(sized("future", "WINM10", 300.0), slow_short.clone())["rcf"], 0.0);
    // The excess of 200 goes on day 2, and the rest stays hedged.
    assert_same(&close(sized("future", "WINM10", 500.0), slow_short.clone())["rcf"], -12.0);
    // The short is the excess, so the long waits while it falls from 200 to nothing: 100 at 6% and 100 at 9%.
    assert_same(&close(sized("future", "WINM10", 100.0), slow_short)["rcf"], -15.0);
    let late_short = sized("future", "INDZ10", -300.0).and(json!({"close_out": {"start_day": 6}}));
    assert_same(&close(sized("future", "WINM10", 300.0), late_short)["rcf"], 0.0);
}

#[test]
fn di1_contracts_are_kept_neutral_in_pvbp() {
    let app = TestApp::new();
    app.load(&json!({"curves": {"PRE": flat_curves(&[0.1])}}));
    let di1 = |contract, quantity: f64| json!({"type": "di_future", "contract": contract, "quantity": quantity, "quoted_in": "pu"});
    let pvbp = |position: &Value| app.post("/valuation", &json!({"positions": [position]})).ok()["pvbp"].number();
    let long = di1("DI1F12", 1000.0);
    let short = di1("DI1F13", -pvbp(&long) / pvbp(&di1("DI1F13", 1.0)));
    let drift: Vec<f64> = (1..=10).map(|day| -1e-4 * f64::from(day)).collect();
    let request =
        json!({"positions": [long, limited(short, 100.0)], "scenario_set": one_scenario(json!({"PRE": drift}))});
    // Only convexity is left, against some three basis points on the whole short.
    assert!(capital_risk(&app, &request)["rcf"].number().abs() < 0.01 * pvbp(&long).abs());
    assert!(
        capital_risk(&app, &request.and(json!({"strategy": "independent"})))["rcf"].number() < -3.0 * pvbp(&long).abs()
    );
}

#[test]
fn on_random_hedges_everything_is_closed_and_within_its_limit() {
    let app = TestApp::new();
    let mut random = seeded(7);
    for _ in 0..20 {
        let sizes = [(); 3].map(|()| random.random_range(-500.0..500.0));
        let limits = [(); 3].map(|()| random.random_range(200.0..400.0));
        let positions: Vec<Value> = (0..3)
            .map(|at| limited(sized("future", ["WINM10", "INDZ10", "WINZ10"][at], sizes[at]), limits[at]))
            .collect();
        let rcf_under = |path: Value| {
            let set = one_scenario(json!({"IBOV": path}));
            let reply = capital_risk(&app, &json!({"positions": positions, "as_of": day(0), "scenario_set": set}));
            assert!(!reply.warns("illiquid_position"));
            reply["contributions"].each("rcf").numbers()
        };
        // A shock of 100% from some day on earns what was still open then.
        let at_first = rcf_under(json!([1]));
        let after_day_2 = rcf_under(json!([0, 0, 1]));
        for at in 0..3 {
            assert_same(&json!(at_first[at]), sizes[at]);
            assert!((sizes[at] - after_day_2[at]).abs() <= limits[at] + 1e-9);
        }
    }
}

fn call(underlying: &str, strike: f64, expiry: usize, quantity: f64) -> Value {
    json!({"type": "option", "underlying": underlying, "right": "call", "strike": strike, "expiry": day(expiry),
           "quantity": quantity, "volatility": 0.3, "rate": 0})
}

fn app_with_prices() -> TestApp {
    let app = TestApp::new();
    app.load(&json!({"series": {"S": series(&[40.0]), "IBOV": series(&[40.0]), "USDBRL": series(&[40.0])}}));
    app
}

#[test]
fn an_options_first_day_depends_on_its_market() {
    let flexible = call("S", 40.0, 30, 1.0).and(json!({"flexible": true}));
    let positions = [call("S", 40.0, 30, 1.0), call("IBOV", 40.0, 30, 1.0), call("USDBRL", 40.0, 30, 1.0), flexible];
    let set = one_scenario(json!({"S": [0], "IBOV": [0], "USDBRL": [0]}));
    let reply = capital_risk(&app_with_prices(), &json!({"positions": positions, "scenario_set": set}));
    assert_eq!(reply["contributions"].each("close_out").each("start_day"), json!([2, 5, 5, 10]));
}

#[test]
fn an_exercised_share_option_delivers_shares_and_an_index_option_pays_cash() {
    let app = app_with_prices();
    let flows = |underlying: &str, path: [f64; 2]| {
        let set = one_scenario(json!({underlying: path}));
        capital_risk(&app, &json!({"positions": [call(underlying, 41.0, 1, -10.0)], "scenario_set": set}))["stressed"]
            .clone()
    };
    // The writer sells at 41 on day 1, and buys at 48 or 36 on day 2.
    assert_flows(&flows("S", [0.1, 0.2]), "risk", &[0.0, 0.0, -70.0]);
    assert_flows(&flows("S", [0.1, -0.1]), "risk", &[0.0, 0.0, 50.0]);
    assert_flows(&flows("S", [0.0, 0.2]), "risk", &[]);
    assert_flows(&flows("IBOV", [0.1, 0.2]), "risk", &[0.0, -30.0]);

    let set = json!({"scenarios": [{"id": "lapses", "shocks": {"S": [0, 0.5]}}, {"id": "exercised", "shocks": {"S": [0.1]}}]});
    let reply = capital_risk(&app, &json!({"positions": [call("S", 41.0, 1, -10.0)], "scenario_set": set}));
    assert_eq!(reply["scenario"], "exercised");
}

/// B3's risk manual, 7.4.2.6 (a).
#[test]
fn the_manuals_worked_example_has_its_margin() {
    let app = TestApp::new();
    app.load(&json!({"series": {"A": series(&[13.0])}}));
    let line = |kind: &str, quantity: i32, more| json!({"type": kind, "symbol": "A", "quantity": quantity}).and(more);
    let locked = |maturity| line("stock_loan", 12_000, json!({"maturity": maturity, "recallable": false}));
    let mut request = json!({"scenario_set": one_scenario(json!({"A": [0, 9.02 / 13.0 - 1.0]})), "positions": [
        locked(json!(day(160))),
        line("stock_loan", 31_000, json!({})),
        line("pending_trade", -18_200, json!({"price": 12.8, "settles_in": 1})),
        line("pending_trade", 18_000, json!({"price": 15.63})),
        line("forward", 15_200, json!({"price": 13.7, "maturity": day(14)})),
        line("stock_loan", -19_000, json!({})),
    ]});
    assert_near(&capital_risk(&app, &request)["required_margin"], 13_080.0, 0.01);
    assert_near(&capital_risk(&app, &request.and(json!({"liquidity_cap": 0})))["required_margin"], 48_380.0, 0.01);
    request["positions"][0] = locked(json!(day(10)));
    assert_near(&capital_risk(&app, &request)["core0"], 12_000.0 * 9.02 - 13_080.0, 0.01);
    request["positions"][0] = locked(Value::Null);
    app.post("/margin", &request).refused(422, "invalid_request", "needs its `maturity`");
}

#[test]
fn a_sub_portfolio_shows_the_risk_that_an_expiry_will_uncover() {
    let app = TestApp::new();
    // WDOG10 expires on 1 February, five business days on.
    let positions = [sized("future", "WDOG10", 100.0), sized("future", "WDOJ10", -100.0)];
    let request = json!({"positions": positions, "as_of": "2010-01-25", "scenario_set": trends("WDO")});
    for (days, rcf) in [(4, 0.0), (5, -6.0)] {
        app.put("/close-out-defaults", &json!({"sub_portfolio_days": days})).ok();
        let reply = capital_risk(&app, &request);
        assert_same(&reply["rcf"], rcf);
        assert_same(&reply["required_margin"], -rcf);
        assert_same(&reply["rcf"], reply["contributions"].each("rcf").numbers().iter().sum());
        assert_eq!(reply.warns("sub_portfolio"), rcf < 0.0);
    }
}

#[test]
fn written_options_far_out_of_the_money_cost_their_price_at_the_minimum_delta() {
    let app = app_with_prices();
    let margin = |positions: Value| {
        let reply =
            capital_risk(&app, &json!({"positions": positions, "scenario_set": one_scenario(json!({"S": [0.1]}))}));
        assert_same(&reply["margin_call"], reply["required_margin"].number());
        reply["required_margin"].number()
    };
    // Day 23 leaves 21 business days after day 2.
    let written = call("S", 80.0, 23, -1000.0);
    assert!(margin(json!([written])) < 1e-6);
    app.put("/close-out-defaults", &json!({"minimum_delta": 0.5})).ok();
    // At a delta of one half d₁ is zero, so S = K·exp(−w²/2) and the price is S/2 − K·N(−w), with w = 0.3/√12.
    let price = 40.0 * (-0.00375f64).exp() - 80.0 * 0.465_493_7;
    assert_near(&json!(margin(json!([written]))), 1000.0 * price, 0.01);
    assert!(margin(json!([written, call("S", 90.0, 23, 1000.0)])) < 1e-6);
    app.put("/close-out-defaults", &json!({"minimum_delta": 5})).refused(422, "invalid_request", "such as 0.05");
}

#[test]
fn derivatives_outside_the_clearing_house_add_their_own_margin_and_offset_nothing() {
    let app = TestApp::new();
    let future = |symbol, notional: f64, cleared| json!({"type": "future", "symbol": symbol, "notional": notional, "cleared": cleared});
    let set = json!({"scenarios": [{"shocks": {"A": [-0.1]}}, {"shocks": {"A": [0.2]}}]});
    let fund = json!({"net_assets": 100, "fund_class": "fixed_income", "scenario_set": set});
    let hedged = fund.and(json!({"positions": [future("A", 100.0, true), future("A", -100.0, false)]}));
    let reply = app.post("/capital-risk", &hedged).ok();
    assert_same(&reply["rcf"], -10.0);
    assert_same(&reply["potential_margin"], 20.0);
    assert_same(&reply["limit"]["amount"], 30.0);
    assert_eq!(reply["limit"]["breached"], true);
    assert_same(&app.post("/margin", &hedged.and(json!({"other_margin": 5}))).ok()["limit"]["amount"], 15.0);

    // The set does not move B, so its margin is unknown, and the fund is not said to be within its limit.
    let snapshot = json!({"positions": [future("A", 100.0, true), future("B", -100.0, false)], "net_assets": 100, "fund_class": "fixed_income"});
    app.put("/scenario-sets/default", &set).ok();
    app.put("/portfolios/f/snapshots/2024-04-01", &snapshot).ok();
    let state = &app.get("/leverage?as_of=2024-04-01").ok()["funds"][0];
    assert_same(&state["rcf"], -10.0);
    assert!(state["breached"].is_null() && state["potential_margin"].is_null());
    assert!(state.warns("potential_margin_unknown"));
    assert_eq!(state["reasons"].each("code"), json!(["potential_margin_unknown"]));
}

#[test]
fn cvms_profile_gives_notionals_as_its_form_asks_and_says_whose_scenarios_it_used() {
    let app = TestApp::demo();
    let positions = json!([
        {"type": "future", "symbol": "USDBRL", "notional": 3e6},
        {"type": "future", "symbol": "USDBRL", "notional": -5e5, "cleared": false},
        {"type": "option", "underlying": "SYN-OIL", "right": "call", "strike": 40, "expiry": "2003-03-17", "quantity": 1000,
         "volatility": 0.4, "flexible": true},
    ]);
    let request = json!({"positions": positions, "net_assets": 1e7, "notional_scope": "over_the_counter"});
    let in_money = app.post("/cvm-profile", &request).ok();
    assert!(in_money.warns("not_b3_scenarios"));
    let set = json!({"scenarios": [{"id": "9999", "shocks": {"USDBRL": [-0.1], "SYN-OIL": [-0.2]}}]});
    let reply = app.post("/cvm-profile", &request.and(json!({"notional_unit": "percent", "scenario_set": set}))).ok();
    let notional = |reply: &Value, name: &str| reply["fields"][format!("VL_FATOR_RISCO_NOCIONAL_{name}")].clone();
    assert_eq!((notional(&reply, "LONG_DOLAR"), notional(&reply, "SHORT_DOLAR")), (json!(0.0), json!(5.0)));
    let option = notional(&in_money, "LONG_IBOVESPA").number();
    assert!(option > 0.0);
    assert_same(&notional(&reply, "LONG_IBOVESPA"), 100.0 * option / 1e7);
    assert!(reply["fields"]["CENARIO_FPR_DOLAR"] == "9999" && !reply.warns("not_b3_scenarios"));
}
