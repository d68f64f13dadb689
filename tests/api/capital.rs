//! `/capital-requirement`

use serde_json::{Value, json};

use crate::support::data::{day, market, random_market, random_positions};
use crate::support::{Json, TestApp, assert_same};

fn capital(app: &TestApp, request: &Value) -> Value {
    app.post("/capital-requirement", request).ok()
}

#[test]
fn the_standardised_charge_matches_the_published_portfolios() {
    let app = TestApp::new();
    let book = |longs: usize| {
        let position = |at: usize| json!({"symbol": format!("S{at}"), "notional": if at < longs { 1e4 } else { -1e4 }});
        json!({"approach": "standardised", "positions": (0..10).map(position).collect::<Vec<_>>()})
    };
    assert_same(&capital(&app, &book(10))["capital"], 16_000.0);
    assert_same(&capital(&app, &book(6))["capital"], 9_600.0);
    assert_same(
        &capital(&app, &book(6).and(json!({"specific_rate": 0.12, "general_rate": 0.15})))["capital"],
        15_000.0,
    );

    let with = |second| book(0).and(json!({"positions": [{"symbol": "A", "notional": 100}, second]}));
    assert_same(&capital(&app, &with(json!({"type": "future", "symbol": "A", "notional": -75})))["capital"], 4.0);
    let dollar = with(json!({"type": "future", "symbol": "WDO", "notional": 1}));
    app.post("/capital-requirement", &dollar).refused(422, "model_not_applicable", "positions[1] (WDO)");
    app.post("/capital-requirement", &book(6).and(json!({"multiplier": 3}))).refused(
        422,
        "invalid_request",
        "`multiplier`",
    );
}

#[test]
fn the_internal_charge_is_built_from_the_vars_of_sixty_days() {
    let app = TestApp::new();
    app.load(&random_market(3, 400, 6));
    let (book, model) =
        (json!({"positions": random_positions(3, 6)}), json!({"method": "ewma", "decay": 0.5, "window": 100}));
    let var = |date| app.var(&book.and(model.and(json!({"as_of": day(date), "horizon_days": 10}))))["var"].number();
    let average = (341..=400).map(var).sum::<f64>() / 60.0;
    let request = book.and(json!({"approach": "internal", "model": model}));
    assert_same(&capital(&app, &request)["capital"], (3.0 * average).max(var(400)));
    assert_same(&capital(&app, &request.and(json!({"multiplier": 0.01})))["capital"], var(400));

    let backtest = app.post("/backtests", &book.and(json!({"from": day(151), "to": day(400), "models": [model]}))).ok();
    let plus = backtest["models"][0]["traffic_light"]["plus_factor"].number();
    let raised = capital(&app, &request.and(json!({"plus_factor": true})));
    assert!(plus > 0.0 && raised["exceptions"] == backtest["models"][0]["exceptions"]);
    assert_same(&raised["capital"], (3.0 + plus) * average);
}

/// R$100 of a share that moves 1% a day, but for three falls of 10% from day 301.
fn book_with_a_crash() -> Value {
    let returns: Vec<f64> =
        (1..=700).map(|day| if (301..304).contains(&day) { -0.1 } else { [0.01, -0.01][day % 2] }).collect();
    json!({"positions": [{"symbol": "A", "notional": 100}], "market": market(&[("A", &returns)])})
}

#[test]
fn stressed_var_adds_a_charge_from_the_worst_or_a_given_period() {
    let (app, root_ten) = (TestApp::new(), 10f64.sqrt());
    let request = book_with_a_crash().and(json!({"approach": "internal", "model": {"quantile": "empirical"}}));
    let worst = capital(&app, &request.and(json!({"stressed_var": true})));
    assert_same(&worst["capital"], 3.0 * root_ten * (1.0 + 10.0));
    assert_eq!((&worst["stressed"]["from"], &worst["stressed"]["to"]), (&json!(day(54)), &json!(day(303))));
    for period in [json!({"to": day(260)}), json!({"from": day(11)}), json!({"from": day(11), "to": day(260)})] {
        let calm = capital(&app, &request.and(json!({"stress_period": period})));
        assert_same(&calm["capital"], 3.0 * root_ten * 2.0);
        assert_eq!((&calm["stressed"]["from"], &calm["stressed"]["moves"]), (&json!(day(11)), &json!(250)));
    }
    app.post("/capital-requirement", &request.and(json!({"stress_period": {"from": day(600)}}))).refused(
        422,
        "insufficient_history",
        "within",
    );
}

#[test]
fn capital_is_tested_against_the_loss_of_the_next_ten_days() {
    let (app, request) = (TestApp::new(), book_with_a_crash().and(json!({"approach": "standardised"})));
    let backtest = &capital(&app, &request.and(json!({"backtest": {"from": day(290), "to": day(329)}})))["backtest"];
    // The windows that hold two or three of the falls lose more than 16%.
    assert_eq!(backtest["breach_dates"], json!((302..=311).map(day).collect::<Vec<_>>()));
    assert_eq!((&backtest["days"], &backtest["breaches"]), (&json!(40), &json!(10)));
    assert_same(&backtest["shortfall"]["max"], 100.0 * (1.0 - 0.9f64.powi(3) * 0.9999f64.powi(3) * 1.01) - 16.0);
    assert_same(&backtest["cushion"]["max"], 16.0 - 100.0 * (1.0 - 0.9999f64.powi(5)));

    let early = |from| request.and(json!({"approach": "internal", "backtest": {"from": day(from), "to": day(329)}}));
    for from in [5, 318] {
        app.post("/capital-requirement", &early(from)).refused(
            422,
            "insufficient_history",
            &format!("would work is {}", day(319)),
        );
    }
    assert_eq!(capital(&app, &early(319))["backtest"]["days"], 11);
}
