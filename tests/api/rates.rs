//! Curves, DI1, bonds, cash flows and futures codes.

use serde_json::{Value, json};

use crate::support::data::{
    day, flat_curves, market, random_curves, random_market, rates_and_options, series, weekdays,
};
use crate::support::{Json, TestApp, assert_near, assert_same};

pub fn value(app: &TestApp, as_of: &str, positions: Value) -> Value {
    app.post("/valuation", &json!({"as_of": as_of, "positions": positions})).ok()
}

fn bond(kind: &str, maturity: &str) -> Value {
    json!({"type": "bond", "bond": kind, "maturity": maturity, "quantity": 1})
}

fn di1(contract: &str) -> Value {
    json!({"type": "di_future", "contract": contract, "quantity": 1, "quoted_in": "pu"})
}

#[test]
fn prices_match_the_treasury_and_b3() {
    let app = TestApp::new();
    let guide = json!([
        bond("LTN", "2010-07-01").and(json!({"rate": 0.1436})),
        bond("NTN-F", "2014-01-01").and(json!({"rate": 0.1366})),
        bond("LFT", "2014-03-07").and(json!({"rate": -0.0002, "vna": 3451.215345})),
        bond("NTN-B", "2010-08-15").and(json!({"rate": 0.0829, "vna": 1728.461136})),
    ]);
    assert_eq!(
        value(&app, "2008-05-21", guide)["positions"].each("price"),
        json!([753.315323, 903.075616, 3455.211852, 1678.01254])
    );
    // The first was settled before 20 November became a holiday, and the second after.
    for (date, rate, price) in [("2023-02-02", 0.12828, 62450.01), ("2025-02-03", 0.14875, 76828.74)] {
        let reply = value(&app, date, json!([di1("DI1F27").and(json!({"rate": rate}))]));
        assert_eq!((&reply["positions"][0]["price"], &reply["market_value"]), (&json!(price), &json!(0.0)));
    }
}

#[test]
fn a_loan_has_the_published_value_and_pvbp() {
    let flows: Vec<Value> = [(4, 800), (10, 800), (16, 800), (22, 10_800)]
        .map(|(months, amount)| json!({"years": f64::from(months) / 12.0, "amount": amount}))
        .into();
    let reply = value(&TestApp::new(), "2002-08-01", json!([{"type": "cash_flows", "flows": flows, "rate": 0.14}]));
    assert_near(&reply["market_value"], 10_648.55, 0.005);
    assert_near(&reply["pvbp"], -1.52, 0.005);
    assert_near(&reply["pvbp"], reply["exposures"].each("pvbp").numbers().iter().sum(), 1e-6);
    let duration = (4.0 * 765.81 + 10.0 * 717.25 + 16.0 * 671.76 + 22.0 * 8493.72) / 12.0 / 10_648.55;
    assert_near(&reply["duration"], duration, 1e-5);
    assert_near(&reply["modified_duration"], duration / 1.14, 1e-5);
}

#[test]
fn curves_are_flat_forward_versioned_and_give_the_steps_between_meetings() {
    let app = TestApp::new();
    let load = |rates: [f64; 2]| {
        app.load(&json!({"curves": {"PRE": {"2024-04-01": {"business_days": [20, 10], "rates": rates}}}}))
    };
    load([0.5, 0.5]);
    assert_eq!((&load([0.12, 0.1])["corrected"], &load([0.12, 0.1])["unchanged"]), (&json!(1), &json!(1)));
    let rates = app.get("/market-data/curves/PRE?date=2024-04-05&business_days=1,15,999").ok()["rates"].clone();
    let forward = 1.12f64.powi(2) / 1.1;
    [0.1, (1.1f64.powi(2) * forward).cbrt() - 1.0, 0.12]
        .iter()
        .zip(rates.exactly(3))
        .for_each(|(expected, rate)| assert_same(rate, *expected));
    assert_eq!(app.get("/market-data/curves/PRE?version=1").ok()["rates"], json!([0.5, 0.5]));
    app.get("/market-data/curves/PRE?date=2024-03-28").refused(404, "not_found", "starts on 2024-04-01");

    let path = app.get("/market-data/curves/PRE/forwards?meetings=2024-04-15,2024-04-29").ok();
    assert_eq!(path["forwards"].each("business_days"), json!([10, 10]));
    assert_same(&path["forwards"][1]["step"], forward - 1.1);
}

#[test]
fn a_bootstrapped_curve_reprices_its_instruments() {
    let app = TestApp::new();
    let bonds = [("LTN", "2025-07-01", 947.5), ("NTN-F", "2029-01-01", 880.25), ("NTN-F", "2027-01-01", 935.0)];
    let quotes: Vec<Value> =
        bonds.map(|(kind, maturity, price)| json!({"bond": kind, "maturity": maturity, "price": price})).into();
    let real = json!([{"bond": "NTN-B", "maturity": "2030-08-15", "price": 4100, "vna": 4400}]);
    let curves = [
        ("PRE", json!({"bonds": quotes})),
        ("DI", json!({"di1": {"DI1F27": 76828.74}})),
        ("IPCA", json!({"bonds": real})),
    ];
    app.load(&json!({"curves": curves.into_iter().map(|(name, curve)| (name, json!({"2025-02-03": curve}))).collect::<Value>()}));
    for (kind, maturity, price) in bonds {
        assert_near(&value(&app, "2025-02-03", json!([bond(kind, maturity)]))["market_value"], price, 2e-6);
    }
    assert_near(
        &value(&app, "2025-02-03", json!([bond("NTN-B", "2030-08-15").and(json!({"vna": 4400}))]))["market_value"],
        4100.0,
        0.005,
    );
    assert_near(&app.get("/market-data/curves/DI").ok()["rates"][0], 0.14875, 1e-7);
}

#[test]
fn a_bonds_yield_is_its_own_then_the_stored_one_then_the_curves() {
    let app = TestApp::new();
    let yield_of = |position| value(&app, &day(0), json!([position]));
    app.load(&json!({"curves": {"PRE": flat_curves(&[0.1])}, "series": {"VNA:LFT": series(&[4000.0])}}));
    assert_same(&yield_of(bond("LTN", "2012-01-01"))["positions"][0]["rate"], 0.1);
    app.load(&json!({"series": {"LTN:2012-01-01": series(&[0.12]).and(json!({"kind": "rate"}))}}));
    assert_same(&yield_of(bond("LTN", "2012-01-01"))["positions"][0]["rate"], 0.12);
    assert_same(&yield_of(bond("LTN", "2012-01-01").and(json!({"rate": -0.01})))["positions"][0]["rate"], -0.01);
    let floater = yield_of(bond("LFT", "2015-03-07"));
    assert!(floater["market_value"] == 4000.0 && floater.warns("assumed_yield"));
}

#[test]
fn rate_scenarios_revalue_in_full_and_the_two_di1_signs_are_opposite() {
    let app = TestApp::new();
    app.load(&json!({"curves": {"PRE": flat_curves(&[0.08, 0.1])}}));
    let var = |position: Value, model: Value| {
        app.var(&model.and(json!({"positions": [position], "window": 1})))["var"].clone()
    };
    let zero = json!({"type": "cash_flows", "flows": [{"years": 2, "amount": 121}]});
    assert_same(&var(zero.clone(), json!({})), 100.0 - 121.0 / 1.12f64.powi(2));
    assert_same(&var(zero, json!({"rate_changes": "relative"})), 100.0 - 121.0 / 1.125f64.powi(2));
    assert_same(&var(json!({"type": "rate_exposure", "business_days": 300, "exposure": -1000}), json!({})), 20.0);
    // 2010-01-05 is 250 business days before the first of 2011.
    let loss = 1e5 / 1.1f64.powf(250.0 / 252.0) - 1e5 / 1.12f64.powf(250.0 / 252.0);
    assert_same(&var(di1("DI1F11"), json!({})), loss);
    assert_same(&var(di1("DI1F11").and(json!({"quoted_in": "rate"})), json!({})), -loss);
}

#[test]
fn every_exposure_agrees_with_a_finite_difference_of_full_revaluation() {
    let app = TestApp::new();
    app.load(&random_market(2, 5, 1).and(random_curves(5, 1)));
    for position in rates_and_options(7) {
        let book = json!({"positions": [position]});
        let exposures = app.post("/valuation", &book).ok()["exposures"].clone();
        for exposure in exposures.some_items() {
            let scenarios = [1e-5, -1e-5].map(|shock| json!({"shocks": {exposure["factor"].text(): shock}}));
            let pnl =
                app.post("/stress", &book.and(json!({"scenarios": scenarios}))).ok()["scenarios"].each("pnl").numbers();
            let slope = (pnl[0] - pnl[1]) / 2e-5;
            assert_near(
                &exposure["exposure"],
                slope,
                slope.abs() * if position["style"] == "american" { 2e-3 } else { 1e-6 },
            );
        }
    }
}

#[test]
fn the_open_position_adds_up_everything_in_a_currency() {
    let app = TestApp::new();
    app.load(&json!({"series": {"USDBRL": series(&[2.0]), "AAPL": series(&[50.0]), "WDOG10": series(&[2020.0])}}));
    let positions = json!([
        {"symbol": "AAPL", "currency": "USDBRL", "quantity": 1000},
        {"type": "future", "symbol": "WDOG10", "quantity": -3},
        {"type": "cash_flows", "currency": "USDBRL", "rate": 0.05, "flows": [{"years": 1, "amount": 1050}]},
    ]);
    let reply = value(&app, &day(0), positions);
    assert!(reply["currencies"].each("currency") == json!(["USD"]) && reply.warns("no_rate_risk"));
    assert_same(&reply["currencies"][0]["amount"], 50_000.0 - 30_000.0 + 1000.0);
    assert_same(&reply["currencies"][0]["exposure"], 102_000.0 - 60_600.0);
}

#[test]
fn a_young_contract_borrows_from_a_rolled_series_or_its_underlying() {
    let (app, dates) = (TestApp::new(), weekdays(5));
    let contract = |range: std::ops::Range<usize>, values: &[f64]| json!({"dates": dates[range], "values": values});
    app.load(&json!({"series": {"WING10": contract(1..3, &[100.0, 90.0]), "WINJ10": contract(2..4, &[200.0, 190.0]), "WINM10": contract(3..5, &[500.0, 495.0])}}));
    let request = json!({"positions": [{"type": "future", "symbol": "WINM10", "notional": 100}], "window": 3});
    let check = |source: &str, expected: [f64; 3]| {
        let reply = app.var(&request);
        assert!(reply.warns("proxy_used") && reply["warnings"].to_string().contains(source), "{reply}");
        reply["worst_scenarios"]
            .exactly(expected.len())
            .iter()
            .zip(expected)
            .for_each(|(scenario, pnl)| assert_same(&scenario["pnl"], pnl));
    };
    check("rolled", [-10.0, -5.0, -1.0]);
    app.load(&market(&[("IBOV", &[0.0, -0.03, -0.02, 0.3])]));
    check("underlying, IBOV", [-3.0, -2.0, -1.0]);
}

#[test]
fn a_snapshots_rate_ages_into_a_spread_and_what_expires_drops_out() {
    let app = TestApp::new();
    app.load(
        &json!({"curves": {"PRE": flat_curves(&[[0.1; 5], [0.13; 5], [0.13; 5], [0.13; 5], [0.13; 5]].concat())}}),
    );
    let positions = json!([bond("NTN-F", "2014-01-01").and(json!({"rate": 0.11})), di1("DI1G10")]);
    app.put(&format!("/portfolios/desk/snapshots/{}", day(0)), &json!({"positions": positions})).ok();
    let later = app.post("/valuation", &json!({"portfolio": "desk"})).ok();
    assert_same(&later["positions"][0]["rate"], 0.14);
    assert!(later["positions"][1]["pvbp"] == 0.0 && later.warns("expired_position"));
}

#[test]
fn faults_are_refused_naming_the_position() {
    let app = TestApp::new();
    app.load(&json!({"series": {"S": series(&[40.0])}}));
    let call = json!({"type": "option", "underlying": "S", "right": "call", "strike": 30, "expiry": "2010-06-01", "quantity": 1, "rate": 0.1});
    for (position, code, mentions) in [
        (di1("DI1F09"), "expired_instrument", "(DI1F09)"),
        (json!({"type": "future", "symbol": "WINZ09", "notional": 1}), "expired_instrument", "(WINZ09)"),
        (bond("LTN", "2010-01-04").and(json!({"rate": 0.1})), "expired_instrument", "(LTN 2010-01-04)"),
        (di1("DI1A27"), "invalid_request", "DI1A27 is no known contract code"),
        (json!({"type": "di_future", "contract": "DI1F27", "quantity": 1}), "invalid_request", "quoted_in"),
        (di1("DI1F27"), "unknown_symbol", "no curve PRE"),
        (di1("DI1F27").and(json!({"rate": 11.75})), "invalid_request", "0.1175"),
        (bond("NTN-B", "2030-08-15").and(json!({"rate": 0.06})), "unknown_symbol", "VNA:NTN-B"),
        (json!({"bond": "LTN", "maturity": "2012-01-01", "quantity": 1}), "invalid_request", "set `type`"),
        (
            json!({"type": "cash_flows", "currency": "S", "flows": [{"years": 1, "amount": 1}]}),
            "invalid_request",
            "their own curve",
        ),
        (call.and(json!({"price": 10.5})), "invalid_request", "no-arbitrage"),
        (call.and(json!({"price": 41})), "invalid_request", "no-arbitrage"),
        (call.and(json!({"volatility": 35})), "invalid_request", "0.35"),
    ] {
        let problem =
            app.post("/valuation", &json!({"as_of": day(0), "positions": [position]})).refused(422, code, mentions);
        assert!(
            problem["detail"].text().starts_with("positions[0]")
                && problem["pointer"].text().starts_with("/positions/0"),
            "{problem}"
        );
    }
}
