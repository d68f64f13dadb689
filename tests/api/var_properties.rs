//! What must hold for every method, on any book.

use serde_json::{Value, json};

use crate::support::books::resized;
use crate::support::data::{
    day, every_model, market, random_curves, random_market, random_positions, random_returns, rates_and_options, series,
};
use crate::support::{Json, TestApp, assert_near, assert_same, cerne};

fn mixed_book(seed: u64) -> Vec<Value> {
    let mut positions = random_positions(4, seed);
    positions.push(json!({"type": "future", "symbol": "S1", "quantity": -300, "multiplier": 2}));
    positions.push(json!({"symbol": "S4", "currency": "S5", "notional": 40_000}));
    positions.push(json!({"type": "cash", "notional": 1000}));
    if seed % 2 == 1 {
        positions.extend(rates_and_options(seed));
    }
    positions
        .iter()
        .enumerate()
        .map(|(at, position)| position.and(json!({"tags": {"side": (["a", "b"][at % 2])}})))
        .collect()
}

fn for_every_model(check: impl Fn(&TestApp, &Value, &[Value])) {
    let app = TestApp::new();
    app.load(&random_market(6, 320, 1));
    app.load(&random_curves(320, 1));
    for (seed, model) in every_model().iter().cycle().take(2 * every_model().len()).enumerate() {
        println!("checking {model} on book {seed}");
        let positions = mixed_book(seed as u64);
        check(
            &app,
            &model.and(json!({"positions": positions, "as_of": day(300), "horizon_days": 1 + seed % 3})),
            &positions,
        );
    }
}

#[test]
fn contributions_sum_to_the_totals_and_shortfall_is_at_least_var() {
    for_every_model(|app, request, _| {
        let reply = app.var(&request.and(json!({"group_by": "side"})));
        for figure in ["var", "expected_shortfall"] {
            for parts in ["contributions", "factor_contributions", "groups"] {
                assert_same(&reply[figure], reply[parts].each(figure).numbers().iter().sum());
            }
        }
        assert_eq!(reply["groups"].each("value"), json!(["a", "b"]));
        assert!(reply["expected_shortfall"].number() >= reply["var"].number());
    });
}

#[test]
fn doubling_the_book_doubles_the_risk_and_order_is_irrelevant() {
    for_every_model(|app, request, positions| {
        let var = app.var(request)["var"].number();
        let reversed: Vec<_> = positions.iter().rev().collect();
        assert_near(&app.var(&request.and(json!({"positions": reversed})))["var"], var, 1e-7 * var);
        let doubled = app.var(&request.and(json!({"what_if": positions})));
        assert_near(&doubled["what_if"]["var"], 2.0 * var, 1e-7 * var);
        assert_near(&doubled["what_if"]["change"], var, 1e-7 * var);
    });
}

#[test]
fn later_data_changes_nothing_and_the_echoed_parameters_repeat_the_figure() {
    for_every_model(|app, request, positions| {
        let before = app.var(request);
        let later = json!({"dates": [day(301), day(400)], "values": [before["var"].number().abs() + 1.0, 3.0]});
        app.load(&json!({"series": {"S0": later, "S1": later, "S5": later}}));
        assert_eq!(before["contributions"].items().len(), positions.len());
        let after = app.var(&before["parameters"].and(json!({"positions": positions})));
        assert!(
            ["var", "expected_shortfall", "contributions", "warnings"]
                .iter()
                .all(|field| before[field] == after[field])
        );
    });
}

#[test]
fn a_stand_alone_var_is_the_var_of_that_position_alone() {
    for_every_model(|app, request, positions| {
        // The other positions stay at size zero, which keeps Monte Carlo's draws and the scaling of the horizon.
        let mut emptied: Vec<Value> = positions.iter().map(|position| resized(position, 0.0)).collect();
        emptied[5] = positions[5].clone();
        let among_zeros = app.var(&request.and(json!({"positions": emptied})))["var"].number();
        assert!(among_zeros > 0.0);
        assert_near(&app.var(request)["contributions"][5]["standalone_var"], among_zeros, 1e-7 * among_zeros);

        // A Monte Carlo of fewer factors draws other paths, so only the other methods can drop those positions.
        if request["method"] == "monte_carlo" {
            return;
        }
        // Beside options the horizon scales the moves, and alone it would scale the P&L.
        let has_options = positions.iter().any(|position| position["type"] == "option");
        let request = &if has_options { request.and(json!({"horizon_days": 1})) } else { request.clone() };
        let alone = app.var(&request.and(json!({"positions": [positions[5]]})))["var"].number();
        assert_near(&app.var(request)["contributions"][5]["standalone_var"], alone, 1e-7 * alone.abs());
    });
}

#[test]
fn books_without_risk_are_ordinary_input() {
    let (app, returns) = (TestApp::new(), &random_returns(2, 300, 2));
    app.load(&market(&[("S0", &returns[0]), ("A", &returns[1]), ("TWIN", &returns[1])]));
    app.load(&json!({"series": {"STILL": series(&[7.0; 301])}}));
    for model in every_model() {
        for positions in [
            json!([]),
            json!([{"type": "cash", "notional": 5}]),
            json!([{"symbol": "A", "quantity": 0}]),
            json!([{"symbol": "STILL", "quantity": 100}]),
            json!([{"symbol": "A", "notional": 100}, {"type": "future", "symbol": "A", "notional": -100}]),
            json!([{"symbol": "A", "notional": 100}, {"symbol": "TWIN", "notional": -100}]),
        ] {
            // The diagonal model takes twins' residuals to be independent.
            if model["method"] != "diagonal" || positions[1]["symbol"] != "TWIN" {
                let reply = app.post("/var", &model.and(json!({"positions": positions})));
                assert_near(&reply.ok()["var"], 0.0, 1e-9);
                assert!(!reply.text.contains("null") && !reply.text.contains("-0.0,"), "{model} {}", reply.text);
            }
        }
    }
}

#[test]
fn monte_carlo_is_the_same_on_any_thread_count_with_more_factors_than_days() {
    let app = TestApp::new();
    app.load(&random_market(40, 20, 3));
    let request = json!({"positions": random_positions(40, 3), "method": "monte_carlo", "window": 20, "record": false});
    let on_threads = |count| {
        let mut command = cerne(&["serve"]);
        TestApp::start(command.env("DATABASE_URL", &app.database).env("RAYON_NUM_THREADS", count), "").var(&request)
    };
    assert_eq!(on_threads("1"), on_threads("5"));
    assert_ne!(app.var(&request)["var"], app.var(&request.and(json!({"seed": 1})))["var"]);
}

#[test]
fn cornish_fisher_with_the_sample_mean_is_lower_by_the_horizons_mean_pnl() {
    let app = TestApp::new();
    let returns = random_returns(1, 250, 5).remove(0);
    app.load(&market(&[("S", &returns)]));
    let request =
        json!({"positions": [{"symbol": "S", "notional": 1e6}], "method": "cornish_fisher", "horizon_days": 10});
    let without = app.var(&request);
    let with_mean = app.var(&request.and(json!({"mean": "sample"})));
    let mean = 1e6 * returns.iter().sum::<f64>() / 250.0;
    for figure in ["var", "expected_shortfall"] {
        assert_same(&with_mean[figure], without[figure].number() - 10.0 * mean);
        assert_same(&with_mean["contributions"][0][figure], with_mean[figure].number());
    }
}

#[test]
fn evt_fits_the_losses_over_a_given_threshold() {
    let app = TestApp::new();
    app.load(&random_market(2, 500, 6));
    let request = json!({"positions": random_positions(2, 6), "method": "evt", "window": 500, "worst_count": 50});
    let by_size = app.var(&request.and(json!({"tail_size": 40})));
    let loss = |rank: usize| -by_size["worst_scenarios"][rank - 1]["pnl"].number();
    let over = |threshold: f64| app.post("/var", &request.and(json!({"threshold": threshold})));

    let same = over(loss(41)).ok();
    assert_eq!((&same["var"], &same["contributions"]), (&by_size["var"], &by_size["contributions"]));

    let threshold = (loss(40) + loss(41)) / 2.0;
    let between = over(threshold).ok();
    let fit = &between["fit"];
    assert_eq!((fit["threshold"].number(), &fit["tail_size"]), (threshold, &json!(40)));
    let [shape, scale] = ["shape", "scale"].map(|name| fit[name].number());
    assert_same(&between["var"], threshold + scale / shape * ((5.0f64 / 40.0).powf(-shape) - 1.0));

    for threshold in [loss(5), -1e12] {
        over(threshold).refused(422, "model_not_applicable", "`threshold`");
    }
    app.post("/var", &request.and(json!({"threshold": 1, "tail_size": 40}))).refused(
        422,
        "invalid_request",
        "keep one",
    );
}
