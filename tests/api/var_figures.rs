//! Each method against a published figure or its formula worked by hand.

use serde_json::{Value, json};

use crate::support::data::{day, market, random_returns};
use crate::support::{Json, TestApp, assert_near, assert_same};

const Z_99: f64 = 2.326_347_874_040_841;
const ES_99: f64 = 2.665_214_220_345_808;

/// R$100 of one share that made these returns.
fn holding(returns: &[f64]) -> Value {
    json!({"positions": [{"symbol": "A", "notional": 100}], "market": market(&[("A", returns)]), "window": returns.len()})
}

#[test]
fn a_short_ten_million_dollars_has_the_published_var_and_tail() {
    // The 2002 USP study has 498 moves to 2002-07-31, the first of them zero, on a position valued at 3.1238.
    let app = TestApp::demo();
    app.load(&json!({"series": {"USDBRL": {"dates": ["2000-07-31"], "values": [1.789]}}}));
    let short =
        json!({"positions": [{"symbol": "USDBRL", "notional": -31_238_000}], "as_of": "2002-07-31", "window": 498});
    assert_near(&app.var(&short)["var"], 874_589.60, 0.1);

    // The likelihood's maximum over the study's 24 excesses.
    let fit = &app.var(&short.and(json!({"method": "evt", "tail_size": 24, "confidence": 0.999})))["fit"];
    assert_near(&fit["shape"], 0.37441, 1e-5);
    assert_near(&fit["scale"], 133_376.0, 1.0);
    assert_same(&fit["shape_standard_error"], (1.0 + fit["shape"].number()) / 24f64.sqrt());
}

#[test]
fn parametric_methods_follow_their_formulas() {
    let (app, book) = (TestApp::new(), holding(&[0.03, -0.01, 0.01]));
    let with = |model| app.var(&book.and(model));
    // P&L of 3, −1 and 1 has mean 1 and standard deviation 2.
    let plain = with(json!({"method": "parametric"}));
    assert_same(&plain["var"], 2.0 * Z_99);
    assert_same(&plain["expected_shortfall"], 2.0 * ES_99);
    assert_same(&with(json!({"method": "parametric", "mean": "sample", "horizon_days": 4}))["var"], 4.0 * Z_99 - 4.0);
    assert_near(
        &with(json!({"method": "parametric", "distribution": "student_t"}))["var"],
        2.0 * 3.364_93 * 0.6f64.sqrt(),
        1e-5,
    );
    // Weights of 1, 2 and 4 sevenths.
    assert_same(&with(json!({"method": "ewma", "decay": 0.5}))["var"], Z_99 * (15.0f64 / 7.0).sqrt());
}

#[test]
fn scenario_methods_follow_their_formulas() {
    let (app, book) = (TestApp::new(), holding(&[-0.10, 0.02, -0.06, -0.01]).and(json!({"confidence": 0.75})));
    let with = |model| app.var(&book.and(model));
    let plain = with(json!({}));
    assert_same(&plain["var"], 7.0);
    assert_same(&plain["expected_shortfall"], 10.0);
    assert_eq!(plain["worst_scenarios"].each("date"), json!([day(1), day(3), day(4), day(2)]));
    assert_eq!(plain["data_span"], json!({"from": day(0), "to": day(4), "moves": 4}));
    assert_same(&with(json!({"quantile": "midpoint"}))["var"], 8.0);
    assert_same(&with(json!({"quantile": "empirical", "horizon_days": 9}))["var"], 30.0);
    assert_same(&with(json!({"quantile": "empirical", "returns": "log"}))["var"], -100.0 * 0.9f64.ln());
    let overlapping = json!({"quantile": "empirical", "horizon_days": 2, "scaling": "overlapping", "window": 3});
    assert_same(&with(overlapping)["var"], 100.0 * (1.0 - 0.9 * 1.02));

    // Probabilities of 1, 2, 4 and 8 fifteenths: the worst day alone does not reach a quarter.
    let aged = with(json!({"method": "age_weighted", "decay": 0.5}));
    assert_same(&aged["var"], 6.0);
    assert_same(&aged["expected_shortfall"], (10.0 / 15.0 + 6.0 * (0.25 - 1.0 / 15.0)) / 0.25);

    // Variances run 35.25, 67.625, 35.8125, 35.90625 and 18.453125.
    let rescaled = with(json!({"method": "volatility_weighted", "decay": 0.5, "quantile": "empirical"}));
    assert_same(&rescaled["var"], 10.0 * (18.453_125f64 / 35.25).sqrt());
}

#[test]
fn the_diagonal_model_splits_risk_into_beta_and_residuals() {
    // A is twice the index plus a residual orthogonal to it, and is held in two lines that must be netted.
    let (index, share) = ([0.01, -0.01, 0.01, -0.01], [0.05, 0.01, -0.01, -0.05]);
    let lines = json!([{"symbol": "A", "notional": 150}, {"symbol": "A", "notional": -50}]);
    let book =
        json!({"positions": lines, "market": market(&[("A", &share), ("I", &index)]), "window": 4, "benchmark": "I"});
    let app = TestApp::new();
    assert_same(&app.var(&book.and(json!({"method": "diagonal"})))["var"], Z_99 * ((16.0 + 36.0) / 3.0f64).sqrt());
    let simplified = app.var(&book.and(json!({"method": "diagonal_simplified"})));
    assert_same(&simplified["var"], Z_99 * (16.0 / 3.0f64).sqrt());
    assert_same(&simplified["fit"]["benchmark_beta"], 200.0);
    assert!(simplified.warns("model_caveat"));
}

#[test]
fn monte_carlo_converges_on_the_lognormal_and_student_quantiles() {
    let returns = &random_returns(1, 250, 1)[0];
    let logs: Vec<f64> = returns.iter().map(|change| change.ln_1p()).collect();
    let mean = logs.iter().sum::<f64>() / 250.0;
    let sigma = (logs.iter().map(|log| (log - mean).powi(2)).sum::<f64>() / 249.0).sqrt();
    let (app, book) = (TestApp::new(), holding(returns).and(json!({"method": "monte_carlo", "paths": 200_000})));
    for (model, log_return) in [
        (json!({}), -Z_99 * sigma),
        (json!({"horizon_days": 9, "mean": "sample"}), 9.0 * mean - 3.0 * Z_99 * sigma),
        (json!({"distribution": "student_t"}), -3.364_93 * 0.6f64.sqrt() * sigma),
    ] {
        let reply = app.var(&book.and(model));
        assert_near(&reply["var"], -100.0 * log_return.exp_m1(), 4.0 * reply["fit"]["standard_error"].number());
        assert_eq!(reply["contributions"][0]["standalone_var"], reply["var"]);
    }
    // A quantile's standard error is √(p(1 − p)/n) over the density there.
    let expected = 100.0 * sigma * (0.01 * 0.99 / 200_000.0f64).sqrt() / (0.01 * ES_99);
    assert_near(&app.var(&book)["fit"]["standard_error"], expected, 0.25 * expected);
}

#[test]
fn futures_cash_and_foreign_assets_have_their_own_value_and_exposure() {
    let data = market(&[("WIN", &[-0.1]), ("AAPL", &[-0.1]), ("USD", &[-0.2])]);
    let positions = json!([
        {"type": "future", "symbol": "WIN", "quantity": 10},
        {"type": "cash", "notional": 50},
        {"symbol": "AAPL", "currency": "USD", "quantity": 2},
        {"symbol": "ETF", "factor": "WIN", "notional": 10},
    ]);
    let reply = TestApp::new().var(&json!({"positions": positions, "market": data, "window": 1, "net_assets": 1000}));
    let (foreign, future) = (2.0 * 90.0 * 80.0, 10.0 * 0.2 * 90.0);
    assert_same(&reply["market_value"], 50.0 + foreign + 10.0);
    for (part, loss) in reply["contributions"].exactly(4).iter().zip([0.1 * future, 0.0, 0.28 * foreign, 1.0]) {
        assert_same(&part["var"], loss);
    }
    assert_same(&reply["var_ratio"], reply["var"].number() / 1000.0);
    assert!(reply.warns("thin_tail"));
}

#[test]
fn cornish_fisher_follows_its_expansion_and_is_refused_where_that_falls() {
    // P&L of ±1 on two days of ten has no skew and an excess kurtosis of 2.
    let (app, method) = (TestApp::new(), json!({"method": "cornish_fisher"}));
    let reply = app.var(&holding(&[0.01, -0.01, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]).and(method.clone()));
    let sigma = (2.0f64 / 9.0).sqrt();
    assert_same(&reply["var"], sigma * (Z_99 + (Z_99.powi(3) - 3.0 * Z_99) / 12.0));
    assert_same(&reply["expected_shortfall"], sigma * ES_99 * (1.0 + (Z_99 * Z_99 - 1.0) / 12.0));
    let spike = [[0.1, -0.1].as_slice(), &[0.0; 48]].concat();
    app.post("/var", &holding(&spike).and(method)).refused(422, "model_not_applicable", "excess kurtosis 22.00");
}

#[test]
fn garch_var_is_tomorrows_volatility_times_the_standardised_tail() {
    let returns: Vec<f64> = random_returns(1, 500, 4)[0]
        .iter()
        .zip(0..)
        .map(|(change, day)| change * f64::from(1 + day / 50 % 3))
        .collect();
    let reply = TestApp::new().var(&holding(&returns).and(json!({"method": "garch", "quantile": "empirical"})));
    let [omega, alpha, beta] = ["omega", "alpha", "beta"].map(|name| reply["fit"][name].number());
    let mut variance = omega + (alpha + beta) * returns.iter().map(|change| 1e4 * change * change).sum::<f64>() / 500.0;
    let mut standardised = Vec::new();
    for loss in returns.iter().map(|change| -100.0 * change) {
        standardised.push(loss / variance.sqrt());
        variance = omega + alpha * loss * loss + beta * variance;
    }
    standardised.sort_by(f64::total_cmp);
    assert_same(&reply["var"], variance.sqrt() * standardised[495]);
    assert!(reply["fit"]["converged"] == true && alpha > 0.02);
}

#[test]
fn a_tail_without_a_mean_has_null_shortfall_and_says_why() {
    // Quantiles of a Pareto with shape 2.
    let returns: Vec<f64> = (1..=100).map(|rank| -0.3 / f64::from(rank * rank)).collect();
    let reply = TestApp::new().var(&holding(&returns).and(json!({"method": "evt"})));
    assert!(reply["expected_shortfall"].is_null() && reply.warns("infinite_expected_shortfall"));
    assert_same(&reply["contributions"][0]["var"], reply["var"].number());
}
