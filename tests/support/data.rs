//! Small builders of synthetic market data.

use chrono::{Datelike, NaiveDate};
use rand::{RngExt, SeedableRng};
use rand_distr::StudentT;
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

pub fn seeded(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

/// Consecutive weekdays from Monday 2010-01-04.
pub fn weekdays(count: usize) -> Vec<String> {
    let days = NaiveDate::from_ymd_opt(2010, 1, 4).unwrap().iter_days();
    days.filter(|day| day.weekday().number_from_monday() <= 5).take(count).map(|day| day.to_string()).collect()
}

/// The weekday at a place, counting from zero.
pub fn day(index: usize) -> String {
    weekdays(index + 1).pop().unwrap()
}

pub fn series(values: &[f64]) -> Value {
    json!({"dates": weekdays(values.len()), "values": values})
}

/// Prices that start at 100 and make these simple returns.
pub fn prices(returns: &[f64]) -> Vec<f64> {
    let mut prices = vec![100.0];
    returns.iter().for_each(|change| prices.push(prices[prices.len() - 1] * (1.0 + change)));
    prices
}

/// A body for `POST /market-data` from each symbol's returns.
pub fn market(returns: &[(&str, &[f64])]) -> Value {
    json!({"series": returns.iter().map(|(symbol, returns)| (*symbol, series(&prices(returns)))).collect::<Value>()})
}

/// Fat-tailed returns of about 1.5% a day that share one common factor.
pub fn random_returns(symbols: usize, days: usize, seed: u64) -> Vec<Vec<f64>> {
    let (mut random, student) = (seeded(seed), StudentT::new(8.0).unwrap());
    let mut draws = || (0..days).map(|_| 0.009 * random.sample::<f64, _>(student)).collect::<Vec<f64>>();
    let common = draws();
    (0..symbols).map(|_| draws().iter().zip(&common).map(|(own, common)| own + common).collect()).collect()
}

/// Series `S0`, `S1`, … with so many moves each.
pub fn random_market(symbols: usize, days: usize, seed: u64) -> Value {
    let (returns, dates) = (random_returns(symbols, days, seed), weekdays(days + 1));
    let named = returns
        .iter()
        .enumerate()
        .map(|(at, returns)| (format!("S{at}"), json!({"dates": dates, "values": prices(returns)})));
    json!({"series": named.collect::<Value>()})
}

/// Long and short holdings of `S0`, `S1`, …
pub fn random_positions(count: usize, seed: u64) -> Vec<Value> {
    let mut random = seeded(seed);
    (0..count).map(|at| json!({"symbol": format!("S{at}"), "quantity": random.random_range(-500..2000)})).collect()
}

/// Every method, and each option that changes how one works. The benchmark is `S0`.
pub fn every_model() -> Vec<Value> {
    vec![
        json!({"method": "parametric"}),
        json!({"method": "parametric", "mean": "sample", "distribution": "student_t", "returns": "log"}),
        json!({"method": "ewma", "decay": 0.9}),
        json!({"method": "historical"}),
        json!({"method": "historical", "quantile": "midpoint", "confidence": 0.95, "window": 120}),
        json!({"method": "age_weighted"}),
        json!({"method": "volatility_weighted"}),
        json!({"method": "monte_carlo", "paths": 1500, "seed": 7}),
        json!({"method": "monte_carlo", "paths": 700, "covariance": "ewma", "distribution": "student_t", "mean": "sample"}),
        json!({"method": "diagonal", "benchmark": "S0"}),
        json!({"method": "diagonal_simplified", "benchmark": "S0"}),
        json!({"method": "evt"}),
        json!({"method": "cornish_fisher"}),
        json!({"method": "garch"}),
        json!({"method": "garch_evt", "window": 280}),
    ]
}
