//! `/backtests/evaluate`, against published tables and formulas worked by hand.

use serde_json::{Value, json};

use crate::support::data::{day, weekdays};
use crate::support::{Json, TestApp, assert_near, assert_same};

/// A VaR of 1, and a loss of 2 on the chosen days.
fn series(days: usize, confidence: f64, is_exception: impl Fn(usize) -> bool) -> Value {
    let pnl: Vec<f64> = (0..days).map(|day| if is_exception(day) { -2.0 } else { 0.0 }).collect();
    json!({"pnl": pnl, "var": vec![1; days], "expected_shortfall": vec![1.6; days], "confidence": confidence})
}

fn evaluate(app: &TestApp, request: &Value) -> Value {
    app.post("/backtests/evaluate", request).ok()
}

#[test]
fn kupiec_matches_the_published_tables() {
    let app = TestApp::new();
    // Kupiec's regions of 1995, and the p-values of a study of Brazilian equity capital.
    for (days, confidence, region) in
        [(510, 0.99, [2, 10]), (1000, 0.99, [5, 16]), (255, 0.95, [7, 20]), (1000, 0.95, [38, 64])]
    {
        assert_eq!(evaluate(&app, &series(days, confidence, |_| false))["kupiec"]["region"], json!(region));
    }
    for (exceptions, p_value) in [(31, 0.00176), (27, 0.02078), (23, 0.14634)] {
        assert_near(&evaluate(&app, &series(1675, 0.99, |day| day < exceptions))["kupiec"]["p_value"], p_value, 6e-6);
    }
}

#[test]
fn the_traffic_light_matches_basels_table_on_the_last_250_days() {
    let app = TestApp::new();
    for (exceptions, zone, probability, plus) in
        [(4, "green", 0.8922, 0.0), (5, "yellow", 0.9588, 0.4), (7, "yellow", 0.996, 0.65), (10, "red", 0.9999, 1.0)]
    {
        let light = &evaluate(&app, &series(300, 0.99, |day| day < 50 + exceptions))["traffic_light"];
        assert_eq!((light["zone"].text(), light["plus_factor"].number()), (zone, plus));
        assert_near(&light["probability"], probability, 6e-5);
    }
    assert!(evaluate(&app, &series(250, 0.95, |_| false))["traffic_light"].get("plus_factor").is_none());
}

#[test]
fn a_small_sample_works_out_by_hand() {
    let request = series(10, 0.9, |day| [3, 4, 8].contains(&day))
        .and(json!({"dates": weekdays(10), "periods": {"days": 4, "step": 4}}));
    let found = evaluate(&TestApp::new(), &request);
    let ln = f64::ln;
    // Of six calm days two are followed by an exception, and of three exceptions one: the same rate.
    assert_same(&found["independence"]["statistic"], 0.0);
    assert_same(&found["conditional_coverage"]["statistic"], 2.0 * (3.0 * ln(3.0) + 7.0 * ln(7.0 / 9.0)));
    assert_same(&found["time_until_first_failure"]["statistic"], 2.0 * (ln(2.5) + 3.0 * ln(0.75 / 0.9)));
    assert_same(&found["acerbi_szekely"]["statistic"], 1.0 - 3.0 * 2.0 / 1.6);
    assert_same(&found["quantile_loss"], (3.0 * 0.9 + 7.0 * 0.1) / 10.0);
    assert_eq!(
        (found["periods"].each("to"), found["periods"].each("exceptions")),
        (json!([day(5), day(9)]), json!([2, 1]))
    );
    assert!(found["dynamic_quantile"].is_null() && found["warnings"].to_string().contains("at least 30 days"));
}

#[test]
fn the_verdict_tells_the_faults_apart() {
    let app = TestApp::new();
    let diagnosis =
        |is_exception: fn(usize) -> bool| evaluate(&app, &series(1000, 0.99, is_exception))["diagnosis"].clone();
    assert_eq!(diagnosis(|day| day % 100 == 50), "sound");
    assert_eq!(diagnosis(|day| day % 20 == 0), "too_loose");
    assert_eq!(diagnosis(|day| day == 500), "too_tight");
    assert_eq!(diagnosis(|day| (500..510).contains(&day)), "clustered");
}

#[test]
fn extreme_samples_give_finite_statistics() {
    let app = TestApp::new();
    for days in [1, 2, 250, 100_000] {
        for every in [usize::MAX, 1, 97] {
            let found = evaluate(&app, &series(days, 0.99, |day| (day + 1) % every == 0));
            for (name, test) in found.some_fields() {
                assert!(
                    !test.is_null() || found["warnings"].to_string().contains(name),
                    "{name} is null without a reason"
                );
                assert!(
                    test.is_null() || !test.to_string().contains("null") || name == "warnings",
                    "{days} {every} {name}: {test}"
                );
            }
        }
    }
    // With no exception, only the constant explains anything: the statistic is (n − 4)p/(1 − p).
    assert_same(&evaluate(&app, &series(250, 0.99, |_| false))["dynamic_quantile"]["statistic"], 246.0 / 99.0);
}

#[test]
fn series_that_do_not_line_up_are_refused() {
    let (app, request) = (TestApp::new(), series(3, 0.99, |_| false));
    let with = |change| app.post("/backtests/evaluate", &request.and(change));
    with(json!({"var": [1, 1]})).refused(422, "invalid_request", "`pnl` has 3 values and `var` has 2");
    with(json!({"dates": [day(2), day(1), day(0)]})).refused(422, "invalid_request", "oldest first");
    with(json!({"expected_shortfall": [2, -2, 2]})).refused(422, "invalid_request", "below VaR");
    assert!(with(json!({"var": [-1, -1, -1]})).ok().warns("negative_var"));
}
