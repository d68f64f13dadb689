//! `/backtests`

use serde_json::{Value, json};

use crate::support::data::{
    day, every_model, market, random_curves, random_market, random_positions, rates_and_options,
};
use crate::support::{Json, TestApp, assert_same};

/// Three snapshots on changing factors, over data with gaps.
fn app_with_a_fund() -> TestApp {
    let (app, mut data) = (TestApp::new(), random_market(5, 320, 5));
    for gap in [100, 299, 303, 304] {
        data["series"]["S2"]["values"][gap] = Value::Null;
    }
    app.load(&data);
    app.load(&random_curves(320, 5));
    for (date, positions) in [
        (0, random_positions(3, 1)),
        (302, random_positions(5, 2)),
        (306, [random_positions(5, 3), rates_and_options(3)].concat()),
    ] {
        app.put(&format!("/portfolios/fund/snapshots/{}", day(date)), &json!({"positions": positions})).ok();
    }
    app
}

fn over(from: usize, to: usize, models: &[Value]) -> Value {
    json!({"portfolio": "fund", "from": day(from), "to": day(to), "models": models})
}

#[test]
fn every_method_gives_exactly_what_var_gave_the_day_before() {
    let (app, models) = (app_with_a_fund(), every_model());
    let report = app.post("/backtests", &over(300, 309, &models)).ok();
    assert_eq!(report["dates"], json!((300..=309).map(day).collect::<Vec<_>>()));
    for (model, result) in models.iter().zip(report["models"].exactly(models.len())) {
        for at in 0..10 {
            let alone = app.var(&model.and(json!({"portfolio": "fund", "as_of": day(299 + at)})));
            assert_eq!(
                (&result["var"][at], &result["expected_shortfall"][at]),
                (&alone["var"], &alone["expected_shortfall"]),
                "{model}"
            );
        }
    }
    assert!(report.warns("filled_prices"));
}

#[test]
fn a_long_volatility_weighted_backtest_gives_exactly_what_var_gave() {
    let (app, positions) = (TestApp::new(), random_positions(11, 2));
    app.load(&random_market(11, 400, 2));
    let models = [(250, 0.99), (250, 0.95), (100, 0.975)].map(
        |(window, confidence)| json!({"method": "volatility_weighted", "window": window, "confidence": confidence}),
    );
    let report = app
        .post("/backtests", &json!({"positions": positions, "from": day(251), "to": day(400), "models": models}))
        .ok();
    for (model, result) in models.iter().zip(report["models"].exactly(models.len())) {
        for at in (0..150).step_by(13) {
            let alone = app.var(&model.and(json!({"positions": positions, "as_of": day(250 + at)})));
            assert_eq!(
                (&result["var"][at], &result["expected_shortfall"][at]),
                (&alone["var"], &alone["expected_shortfall"])
            );
        }
    }
}

#[test]
fn altering_later_prices_changes_no_earlier_figure() {
    let (app, request) = (app_with_a_fund(), over(300, 309, &every_model()));
    let before = app.post("/backtests", &request).ok();
    let price = app.get(&format!("/market-data/series/S1?from={}", day(305))).ok()["values"][0].number();
    app.load(&json!({"series": {"S1": {"dates": [day(305)], "values": [0.97 * price]}}}));
    let after = app.post("/backtests", &request).ok();
    assert_eq!(before["pnl"].items()[..5], after["pnl"].items()[..5]);
    assert_ne!(before["pnl"][5], after["pnl"][5]);
    let count = every_model().len();
    for (before, after) in before["models"].exactly(count).iter().zip(after["models"].exactly(count)) {
        assert_eq!(before["var"].items()[..6], after["var"].items()[..6]);
        assert_ne!(before["var"][6], after["var"][6]);
    }
}

#[test]
fn the_pnl_is_yesterdays_book_under_todays_move() {
    let app = TestApp::new();
    app.load(&market(&[("A", &[-0.01, 0.10, -0.20, 0.05])]));
    for (date, position) in
        [(0, json!({"symbol": "A", "quantity": 10})), (3, json!({"symbol": "A", "notional": -1000}))]
    {
        app.put(&format!("/portfolios/fund/snapshots/{}", day(date)), &json!({"positions": [position]})).ok();
    }
    let report = app.post("/backtests", &over(2, 4, &[json!({"window": 1})])).ok();
    report["pnl"].exactly(3).iter().zip([99.0, -217.8, -50.0]).for_each(|(pnl, expected)| assert_same(pnl, expected));
    let exceptions = &report["models"][0]["exception_days"];
    assert_eq!(exceptions.each("date"), json!([day(3), day(4)]));
    assert_same(&exceptions[0]["excess"], 217.8 + 108.9);
}

#[test]
fn models_are_ranked_by_confidence_and_a_failure_spoils_no_other() {
    let models = [
        json!({"method": "parametric", "confidence": 0.9, "window": 50}),
        json!({"method": "parametric", "confidence": 0.9, "window": 50, "distribution": "student_t", "degrees_of_freedom": 2.1}),
        json!({"window": 50}),
        json!({"window": 100}),
        json!({"method": "diagonal", "benchmark": "NOPE", "window": 50}),
        json!({"method": "evt", "confidence": 0.5, "tail_size": 5, "window": 50}),
    ];
    let report = app_with_a_fund().post("/backtests", &over(60, 320, &models)).ok();
    let results = &report["models"];
    assert_eq!(results.each("rank"), json!([1, 2, 1, null, null, null]));
    assert!(results[1]["diagnosis"] == "too_loose" && results[1]["verdict"].text().starts_with("Too loose"));
    assert_eq!(
        results.each("error").each("code"),
        json!([null, null, null, "insufficient_history", "unknown_symbol", "model_not_applicable"])
    );
    assert!(results[3]["error"]["detail"].text().ends_with(&day(101)) && report.warns("model_failed"));
}

#[test]
fn a_range_without_enough_history_names_the_first_date_that_works() {
    let (app, models) = (app_with_a_fund(), [json!({"window": 20}), json!({"window": 30})]);
    let inline =
        |from: &str| json!({"positions": random_positions(2, 1), "from": from, "to": day(40), "models": models});
    for from in ["2005-01-03", &day(0), &day(20)] {
        app.post("/backtests", &inline(from)).refused(
            422,
            "insufficient_history",
            &format!("would work is {}", day(31)),
        );
    }
    assert_eq!(app.post("/backtests", &inline(&day(31))).ok()["models"].each("error"), json!([null, null]));
    app.post("/backtests", &over(0, 40, &models)).refused(422, "insufficient_history", "first snapshot");
    app.post("/backtests", &over(40, 39, &models)).refused(422, "invalid_request", "swap");
    app.post("/backtests", &json!({"portfolio": "fund", "form": day(1), "to": day(2)})).refused(
        422,
        "invalid_request",
        "did you mean `from`",
    );
    let ten_days = app.post("/backtests", &over(300, 301, &[json!({"horizon_days": 10})]));
    assert_eq!(ten_days.refused(422, "invalid_request", "horizon_days")["pointer"], "/models/0/horizon_days");
}

#[test]
fn a_report_is_stored_listed_and_downloadable() {
    let app = app_with_a_fund();
    let report =
        app.post("/backtests", &over(300, 302, &[json!({})]).and(json!({"periods": {"days": 2, "step": 1}}))).ok();
    let path = format!("/backtests/{}", report["id"].text());
    assert_eq!(app.get(&path).ok(), report);
    assert_eq!(app.get("/backtests?portfolio=fund").ok()["runs"].each("id"), json!([report["id"]]));
    assert_eq!(app.get("/backtests?portfolio=other").ok()["runs"], json!([]));

    let (model, csv) = (&report["models"][0], app.get(&format!("{path}/csv")).text);
    let exception = u8::from(-report["pnl"][0].number() > model["var"][0].number());
    let first_row =
        format!("{},{},{},{},{exception}", day(300), report["pnl"][0], model["var"][0], model["expected_shortfall"][0]);
    assert_eq!((csv.lines().count(), csv.lines().nth(1).unwrap()), (4, first_row.as_str()));
    let brazilian = app.get(&format!("{path}/csv?locale=pt-BR")).text;
    assert!(
        brazilian.starts_with("\u{feff}data;")
            && brazilian.contains(&format!("28/02/2011;{};", report["pnl"][0]).replace('.', ","))
    );
    assert!(app.get(&format!("{path}/csv?table=models")).text.contains(model["verdict"].text()));
    assert_eq!(app.get(&format!("{path}/csv?table=periods")).text.lines().count(), 3);

    let var = app.var(&json!({"portfolio": "fund"}));
    app.get(&format!("/backtests/{}", var["run_id"].text())).refused(404, "not_found", "not a backtest");
}
