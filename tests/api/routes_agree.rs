//! The routes check one another, on seeded books of every position type in `support/books.rs`.

use rand::RngExt;
use serde_json::{Map, Value, json};

use crate::support::books::{DAYS, app_with_market, books, resized};
use crate::support::data::{day, every_model, seeded};
use crate::support::{Json, TestApp, assert_near};

/// The date of each fund's snapshot, which leaves it some weeks to age.
const OPENED: usize = DAYS - 30;

fn store(app: &TestApp, fund: &str, positions: Vec<Value>) -> Value {
    app.put(&format!("/portfolios/{fund}/snapshots/{}", day(OPENED)), &json!({"positions": positions})).ok();
    json!({"portfolio": fund, "record": false})
}

/// The start of a request for each of some stored funds: one for each type, and two that hold all types at random
/// sizes, long and short.
fn funds(app: &TestApp) -> Vec<Value> {
    let books = books();
    let books = books.as_object().unwrap();
    let mut funds: Vec<Value> = books.iter().map(|(kind, book)| store(app, kind, book.items().to_vec())).collect();
    for seed in [1, 2] {
        let mut random = seeded(seed);
        let positions =
            books.values().flat_map(Json::items).map(|position| resized(position, random.random_range(-1.0..2.0)));
        funds.push(store(app, &format!("mixed-{seed}"), positions.collect()));
    }
    funds
}

fn has_no_factor(fund: &Value) -> bool {
    ["cash", "unmodelled"].contains(&fund["portfolio"].text())
}

#[track_caller]
fn assert_agree(got: &Value, expected: f64, fund: &Value) {
    assert!((got.number() - expected).abs() <= 1e-6 + 1e-9 * expected.abs(), "{fund}: {got} against {expected}");
}

#[test]
fn the_market_move_of_the_daily_pnl_is_the_backtests_pnl() {
    let app = app_with_market();
    for fund in funds(&app) {
        let request = fund.and(json!({"from": day(OPENED + 1), "to": day(DAYS)}));
        let backtest = app.post("/backtests", &request).ok();
        let days = app.post("/pnl", &request).ok()["days"].clone();
        assert_eq!(days.each("date"), backtest["dates"], "{fund}");
        for (earned, pnl) in days.some_items().iter().zip(backtest["pnl"].exactly(days.items().len())) {
            let outside_factors = earned["outside_factors"].as_f64().unwrap_or(0.0);
            assert_agree(&earned["market_move"], pnl.number() + outside_factors, &fund);
        }
    }
}

#[test]
fn a_replay_of_one_day_is_that_days_scenario_in_var() {
    let app = app_with_market();
    let mut random = seeded(3);
    for fund in funds(&app) {
        for curve_moves in ["own_term", "vertices"] {
            let request = fund.and(json!({"as_of": day(DAYS), "curve_moves": curve_moves}));
            let var = app.var(&request.and(json!({"worst_count": 250})));
            // A book with no factor has the business days for its calendar, and no moves on any of them.
            assert_eq!(var["factor_contributions"] == json!([]), has_no_factor(&fund), "{fund}");
            if has_no_factor(&fund) {
                continue;
            }
            let days: Vec<usize> = (0..4).map(|_| random.random_range(DAYS - 249..=DAYS)).collect();
            let scenarios: Value = days.iter().map(|&to| json!({"from": day(to - 1), "to": day(to)})).collect();
            let stress = app.post("/stress", &request.and(json!({"scenarios": scenarios}))).ok();
            for replay in stress["scenarios"].exactly(days.len()) {
                let scenario = var["worst_scenarios"].items().iter().find(|scenario| scenario["date"] == replay["to"]);
                assert_agree(&replay["pnl"], scenario.unwrap()["pnl"].number(), &fund);
            }
        }
    }
}

#[test]
fn a_bought_option_never_loses_more_than_its_value() {
    let app = app_with_market();
    let mut random = seeded(4);
    let books = books();
    let options =
        books.as_object().unwrap().values().flat_map(Json::items).filter(|position| position["right"].is_string());
    for option in options {
        for method in ["historical", "age_weighted", "volatility_weighted", "monte_carlo"] {
            for ageing in [false, true] {
                let strike = option["strike"].number() * random.random_range(0.7..1.4);
                let bought = option.and(json!({"quantity": 1000, "strike": strike}));
                let model = json!({"method": method, "horizon_days": random.random_range(1..=250), "ageing": ageing});
                let reply = app.var(&model.and(json!({"positions": [bought]})));
                let worst = -reply["worst_scenarios"][0]["pnl"].number();
                for loss in [worst, reply["var"].number(), reply["expected_shortfall"].number()] {
                    assert!(loss <= reply["market_value"].number() + 1e-6, "{bought} under {model}");
                }
            }
        }
    }
}

#[test]
fn a_small_shock_agrees_with_the_sensitivities() {
    const SHOCK: f64 = 1e-6;
    let app = app_with_market();
    let mut random = seeded(5);
    for fund in funds(&app) {
        let request = fund.and(json!({"as_of": day(DAYS)}));
        let valuation = app.post("/valuation", &request).ok();
        assert_eq!(valuation["exposures"] == json!([]), has_no_factor(&fund), "{fund}");
        let mut up = Map::new();
        let mut down = Map::new();
        let mut expected = 0.0;
        let mut gross = 0.0;
        for factor in valuation["exposures"].items() {
            let shock = SHOCK * random.random_range(-1.0..1.0);
            up.insert(factor["factor"].text().into(), json!(shock));
            down.insert(factor["factor"].text().into(), json!(-shock));
            expected += shock * factor["exposure"].number();
            gross += (shock * factor["exposure"].number()).abs();
        }
        let stress = app.post("/stress", &request.and(json!({"scenarios": [{"shocks": up}, {"shocks": down}]}))).ok();
        let pnl = stress["scenarios"].each("pnl");
        // An American option's Greeks are differences over wider steps than this.
        assert_near(&json!((pnl[0].number() - pnl[1].number()) / 2.0), expected, 1e-3 * gross);
        assert!(!stress["warnings"].to_string().contains("factor_not_shocked"), "{fund}");
    }
}

/// A shock revalues exposures. Here the market itself is bumped, and each position is priced again from its terms.
#[test]
fn sensitivities_are_the_finite_differences_of_values() {
    let app = app_with_market();
    let books = books();
    let bumped = |name: &str, by: f64| {
        if ["PRE", "DOC", "DIC", "IPCA"].contains(&name) {
            let curve = app.get(&format!("/market-data/curves/{name}")).ok();
            let rates: Vec<f64> = curve["rates"].numbers().iter().map(|rate| rate + by).collect();
            return json!({"curves": {name: {day(DAYS): {"business_days": curve["business_days"], "rates": rates}}}});
        }
        let stored = app.get(&format!("/market-data/series/{name}")).ok();
        let mut values = stored["values"].numbers();
        values[DAYS] += if stored["kind"] == "rate" { by } else { by * values[DAYS] };
        json!({"series": {name: {"kind": stored["kind"], "dates": stored["dates"], "values": values}}})
    };
    let floater = books["credit"][0].clone();
    let cases = [
        (floater.clone(), vec!["PRE", "DEB11:spread"]),
        (floater.and(json!({"index": "di_percent", "coupon": 1.1, "rate": 1.3})), vec!["PRE"]),
        (floater.and(json!({"index": "ipca", "coupon": 0.07})), vec!["IPCA", "DEB11:spread"]),
        (books["credit"][3].clone(), vec!["PRE", "DEB12:spread"]),
        (books["swap"][0].clone(), vec!["PRE"]),
        (books["swap"][0].and(json!({"start": "2012-02-01"})), vec!["PRE"]),
        (books["swap"][1].clone(), vec!["DOC", "USDBRL"]),
        (books["swap"][2].clone(), vec!["PRE", "DIC"]),
        (books["ndf"][0].clone(), vec!["PRE", "DOC", "USDBRL"]),
        (books["repo"][0].clone(), vec!["PRE"]),
        (books["inflation_bond"][1].clone(), vec!["IPCA"]),
        (books["option_on_surface"][1].clone(), vec!["PRE", "DOC", "USDBRL"]),
        (books["option_on_surface"][2].clone(), vec!["PRE"]),
    ];
    for (position, names) in cases {
        let request = json!({"positions": [position], "as_of": day(DAYS)});
        let exposures = app.post("/valuation", &request).ok()["exposures"].clone();
        for name in names {
            let value = |by| {
                app.post("/valuation", &request.and(json!({"market": bumped(name, by)}))).ok()["market_value"].number()
            };
            let difference = (value(1e-4) - value(-1e-4)) / 2e-4;
            let of_name = exposures.items().iter().filter(|factor| factor["factor"].text().starts_with(name));
            let of_name = of_name.filter(|factor| !factor["factor"].text().ends_with(":vol"));
            let exposure: f64 = of_name.map(|factor| factor["exposure"].number()).sum();
            assert!(difference.abs() > 1.0, "{position} does not depend on {name}");
            assert!((exposure / difference - 1.0).abs() < 0.01, "{position}, {name}: {exposure} against {difference}");
        }
    }
}

#[test]
fn every_method_measures_every_book_with_contributions_that_add_up() {
    let app = app_with_market();
    for fund in funds(&app) {
        for model in every_model() {
            let reply = app.post("/var", &fund.and(model.clone()));
            // A fit can decline a sample, such as that of cash.
            if reply.status != 200 {
                reply.refused(422, "model_not_applicable", "");
                assert!(["cornish_fisher", "evt", "garch", "garch_evt"].contains(&model["method"].text()), "{fund}");
                continue;
            }
            let reply = reply.ok();
            for parts in ["contributions", "factor_contributions"] {
                assert_agree(&reply["var"], reply[parts].each("var").numbers().iter().sum(), &fund);
            }
        }
    }
}

/// A backtest screens volatility weighting and bounds Monte Carlo's paths. `POST /var` does neither: it has one day, and
/// keeps every path for the stand-alone figures.
#[test]
fn a_backtests_short_cuts_give_the_bits_of_full_revaluation() {
    let app = app_with_market();
    let models =
        [json!({"method": "volatility_weighted"}), json!({"method": "monte_carlo", "paths": 1024, "window": 60})];
    for fund in funds(&app) {
        let range = json!({"from": day(DAYS - 21), "to": day(DAYS), "models": models});
        let backtest = app.post("/backtests", &fund.and(range)).ok();
        let days = backtest["dates"].items().len();
        for (model, result) in models.iter().zip(backtest["models"].exactly(models.len())) {
            for place in [1, days - 1] {
                let plain = app.var(&fund.and(model.clone()).and(json!({"as_of": backtest["dates"][place - 1]})));
                for figure in ["var", "expected_shortfall"] {
                    assert_eq!(result[figure][place], plain[figure], "{fund} under {model}");
                }
            }
        }
    }
}

/// A close-out reads floors under options from a grid, which a set of under 64 scenarios is too small to have.
#[test]
fn a_close_outs_short_cut_gives_the_bits_of_full_revaluation() {
    let app = app_with_market();
    let scenarios = app.get("/scenario-sets/default?limit=1000").ok()["scenarios"].clone();
    app.put("/scenario-sets/whole", &json!({"scenarios": scenarios})).ok();
    for (part, scenarios) in scenarios.some_items().chunks(60).enumerate() {
        app.put(&format!("/scenario-sets/part-{part}"), &json!({"scenarios": scenarios})).ok();
    }
    // The grid is used only where options are most of the work, so each fund's book gets many beside it.
    let mut random = seeded(6);
    let call = books()["option"][0].and(json!({"rate": 0.1, "underlying": "S2"}));
    let mut calls = || -> Vec<Value> {
        let terms = |strike| json!({"strike": strike, "quantity": random.random_range(-900..600)});
        (70..170).map(terms).map(|terms| call.and(terms)).collect()
    };
    for (kind, book) in books().as_object().unwrap() {
        let fund = store(&app, kind, [book.items().to_vec(), calls()].concat());
        let figures = |set: String| {
            let reply = app.post("/capital-risk", &fund.and(json!({"scenario_set": set}))).ok();
            [reply["required_margin"].number(), -reply["rcf"].number()]
        };
        let parts: Vec<[f64; 2]> =
            (0..scenarios.items().len().div_ceil(60)).map(|part| figures(format!("part-{part}"))).collect();
        let worst = [0, 1].map(|figure| parts.iter().map(|part| part[figure]).fold(f64::MIN, f64::max));
        assert_eq!(figures("whole".into()), worst, "{kind}");
    }
}
