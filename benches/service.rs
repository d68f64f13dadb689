//! Times the release binary over HTTP on synthetic data: `cargo bench`, or `cargo bench -- NAME`.
//!
//! Each workload runs at its stated size and at ten times it in the same run, so that the growth is a ratio.

#[path = "../tests/support/mod.rs"]
mod support;

use std::time::Instant;

use serde_json::{Value, json};
use support::books::{books, load_market};
use support::data::{day, random_curves, random_market, random_positions, rates_and_options, series};
use support::{Json, TestApp};

struct Workload {
    name: &'static str,
    /// What the size counts.
    unit: &'static str,
    size: usize,
    goal_ms: Option<f64>,
    goal_mb: Option<f64>,
    /// Stores what the request needs, and gives its path and body.
    prepare: fn(&TestApp, usize) -> (&'static str, Value),
}

const WORKLOADS: &[Workload] = &[
    Workload {
        name: "historical",
        unit: "positions",
        size: 500,
        goal_ms: Some(20.0),
        goal_mb: None,
        prepare: historical,
    },
    Workload {
        name: "monte_carlo",
        unit: "paths",
        size: 100_000,
        goal_ms: None,
        goal_mb: Some(300.0),
        prepare: monte_carlo,
    },
    Workload {
        name: "backtest",
        unit: "days",
        size: 2000,
        goal_ms: Some(2000.0),
        goal_mb: Some(300.0),
        prepare: backtest,
    },
    Workload { name: "garch", unit: "days", size: 250, goal_ms: None, goal_mb: None, prepare: garch },
    Workload { name: "mixed", unit: "positions", size: 1000, goal_ms: Some(100.0), goal_mb: None, prepare: mixed },
    Workload {
        name: "all_types",
        unit: "positions",
        size: 1000,
        goal_ms: Some(100.0),
        goal_mb: Some(300.0),
        prepare: all_types,
    },
    Workload { name: "rates", unit: "days", size: 250, goal_ms: None, goal_mb: None, prepare: rates },
    Workload { name: "look_through", unit: "funds", size: 50, goal_ms: None, goal_mb: None, prepare: look_through },
    Workload {
        name: "margin",
        unit: "positions",
        size: 1000,
        goal_ms: Some(500.0),
        goal_mb: Some(500.0),
        prepare: margin,
    },
];

fn historical(app: &TestApp, positions: usize) -> (&'static str, Value) {
    app.load(&random_market(positions, 1000, 1));
    app.put(&format!("/portfolios/book/snapshots/{}", day(0)), &json!({"positions": random_positions(positions, 1)}))
        .ok();
    ("/var", json!({"portfolio": "book", "window": 1000}))
}

fn monte_carlo(app: &TestApp, paths: usize) -> (&'static str, Value) {
    app.load(&random_market(200, 500, 1));
    ("/var", json!({"positions": random_positions(200, 1), "method": "monte_carlo", "window": 500, "paths": paths}))
}

/// Thirty models on fifty positions.
fn backtest(app: &TestApp, days: usize) -> (&'static str, Value) {
    app.load(&random_market(50, 1000 + days, 1));
    let mut models = Vec::new();
    for method in ["parametric", "ewma", "historical", "age_weighted", "volatility_weighted"] {
        for window in [250, 500, 1000] {
            models.extend(
                [0.95, 0.99].map(|confidence| json!({"method": method, "window": window, "confidence": confidence})),
            );
        }
    }
    (
        "/backtests",
        json!({"positions": random_positions(50, 1), "from": day(1001), "to": day(1000 + days), "models": models}),
    )
}

fn garch(app: &TestApp, days: usize) -> (&'static str, Value) {
    app.load(&random_market(1, 1000 + days, 1));
    let models = json!([{"method": "garch", "window": 1000}]);
    (
        "/backtests",
        json!({"positions": random_positions(1, 1), "from": day(1001), "to": day(1000 + days), "models": models}),
    )
}

/// Historical VaR of shares, DI1s, loans, bonds, and European and American options in equal numbers.
fn mixed(app: &TestApp, positions: usize) -> (&'static str, Value) {
    app.load(&random_market(positions / 5, 1000, 1));
    app.load(&random_curves(1000, 1));
    let book = (0..positions as u64 / 10).flat_map(rates_and_options).chain(random_positions(positions / 5, 1));
    ("/var", json!({"positions": book.collect::<Vec<_>>(), "window": 1000}))
}

/// Historical VaR of every position of the tests' books in turn. Each copy has terms of its own, so that few net.
fn all_types(app: &TestApp, positions: usize) -> (&'static str, Value) {
    load_market(app, 1000);
    let futures = random_market(2, 1000, 2)["series"].clone();
    app.load(&json!({"series": {"WINZ14": futures["S0"], "ISPZ14": futures["S1"]}}));
    let books = books();
    let originals: Vec<&Value> = books.as_object().unwrap().values().flat_map(Json::items).collect();
    let copy = |at: usize| {
        let round = at / originals.len();
        // The books are of 2011 to 2017, and this market ends in 2013.
        let mut position = moved_on(originals[at % originals.len()], 3 + round as i32 % 8);
        for field in ["strike", "rate", "coupon"] {
            if position[field].is_number() {
                position[field] = json!(position[field].number() * (1.0 + 1e-4 * round as f64));
            }
        }
        position
    };
    ("/var", json!({"positions": (0..positions).map(copy).collect::<Vec<_>>(), "window": 1000}))
}

/// A position that ends so many years later.
fn moved_on(terms: &Value, years: i32) -> Value {
    let later = |(field, value): (&String, &Value)| {
        let value = match (field.as_str(), value.as_str()) {
            ("date" | "maturity" | "expiry", Some(date)) => {
                json!(format!("{}{}", date[..4].parse::<i32>().unwrap() + years, &date[4..]))
            }
            ("contract", Some(code)) => json!(format!("{}{}", &code[..4], code[4..].parse::<i32>().unwrap() + years)),
            ("symbol", Some(code @ ("WINZ11" | "ISPZ11" | "DOLF12"))) => json!(format!("{}14", &code[..4])),
            _ => moved_on(value, years),
        };
        (field.clone(), value)
    };
    match terms {
        Value::Object(fields) => fields.iter().map(later).collect(),
        Value::Array(items) => items.iter().map(|item| moved_on(item, years)).collect(),
        other => other.clone(),
    }
}

/// A backtest of fifty payments whose terms lie between vertices, and shorten every day.
fn rates(app: &TestApp, days: usize) -> (&'static str, Value) {
    app.load(&random_curves(250 + days, 1));
    let flow =
        |at: i32| json!({"date": format!("{}-{:02}-15", 2022 + at / 4, 2 + 3 * (at % 4)), "amount": 1000 * (at - 20)});
    let positions = json!([{"type": "cash_flows", "flows": (0..50).map(flow).collect::<Vec<_>>()}]);
    ("/backtests", json!({"positions": positions, "from": day(251), "to": day(250 + days)}))
}

/// Five layers of funds. Each holds 20 shares and quotas of ten funds of the next layer, so 100,000 paths reach the last.
fn look_through(app: &TestApp, funds: usize) -> (&'static str, Value) {
    app.load(&random_market(20, 300, 1));
    let width = funds / 5;
    let quota = |layer: usize, at: usize| json!({"type": "fund_quota", "fund": format!("f{layer}-{}", at % width), "notional": 1e5});
    for (layer, at) in (0..5).flat_map(|layer| (0..width).map(move |at| (layer, at))) {
        let mut positions = random_positions(20, at as u64);
        positions.extend((at..at + 10).filter(|_| layer < 4).map(|held| quota(layer + 1, held)));
        let snapshot = json!({"positions": positions, "net_assets": 1e7});
        app.put(&format!("/portfolios/f{layer}-{at}/snapshots/{}", day(300)), &snapshot).ok();
    }
    ("/var", json!({"positions": (0..width).map(|at| quota(0, at)).collect::<Vec<_>>()}))
}

/// Futures and 30% options under 10,000 generated scenarios that move prices, volatilities and the curve.
fn margin(app: &TestApp, positions: usize) -> (&'static str, Value) {
    let mut market = random_market(30, 1000, 1).and(random_curves(1000, 1));
    let volatility: Vec<f64> = (0..=1000).map(|day| 0.3 + 0.05 * f64::from(day).sin()).collect();
    market["series"]["S1:vol"] = series(&volatility);
    app.load(&market);
    let position = |at: usize| match at % 10 {
        0..7 => {
            json!({"type": "future", "symbol": format!("S{}", at % 29), "quantity": at as f64 - 400.0, "multiplier": 1})
        }
        7 | 8 => rates_and_options(at as u64).remove(6),
        _ => rates_and_options(at as u64).remove(7),
    };
    ("/capital-risk", json!({"positions": (0..positions).map(position).collect::<Vec<_>>()}))
}

struct Measured {
    cold_ms: f64,
    warm_ms: f64,
    peak_mb: f64,
}

fn measure(workload: &Workload, size: usize) -> Measured {
    let loader = TestApp::with(&["serve", "--max-body-mb", "1024"]);
    let (path, body) = (workload.prepare)(&loader, size);
    // A second process starts with nothing cached, and its peak memory is the calculation's own.
    let (app, route, body) = (TestApp::on(&loader.database, &["serve"]), format!("POST {path}"), body.to_string());
    let time = || {
        let started = Instant::now();
        let reply = app.send(&route, "application/json", body.as_bytes());
        let elapsed = 1000.0 * started.elapsed().as_secs_f64();
        assert!(reply.ok()["run_id"].text().len() > 1);
        elapsed
    };
    let cold_ms = time();
    let mut warm: Vec<f64> = (0..((2000.0 / cold_ms) as usize).clamp(3, 31)).map(|_| time()).collect();
    warm.sort_by(f64::total_cmp);
    Measured { cold_ms, warm_ms: warm[warm.len() / 2], peak_mb: app.megabytes("VmHWM").unwrap_or(f64::NAN) }
}

/// Times close-outs of 1,000 futures or more on a new process, with no scenario set stored. Each series has 20 years.
fn scenarios() {
    const CACHE_MB: &str = "1024";
    let loader = TestApp::with(&["serve", "--max-body-mb", "1024"]);
    loader.load(&random_market(1500, 5000, 1));
    let mut warm_per_factor = Vec::new();
    for factors in [400, 800, 1500] {
        let app = TestApp::on(&loader.database, &["serve", "--cache-mb", CACHE_MB]);
        let time = |round: usize| {
            let future = |at: usize| json!({"type": "future", "symbol": format!("S{}", at % factors), "notional": ((at + round) % 23) as f64 - 11.5});
            let request = json!({"positions": (0..factors.max(1000)).map(future).collect::<Vec<_>>()});
            let started = Instant::now();
            assert!(app.post("/capital-risk", &request).ok()["rcf"].number() < 0.0);
            1000.0 * started.elapsed().as_secs_f64()
        };
        let cold_ms = time(0);
        let mut warm: Vec<f64> = (1..8).map(time).collect();
        warm.sort_by(f64::total_cmp);
        warm_per_factor.push(warm[3] / factors as f64);
        println!(
            "scenarios, {factors} factors: first {cold_ms:.0} ms, later {:.0} ms ({:.2}× the time per factor of 400), peak {:.0} MB \
             (cache {CACHE_MB})",
            warm[3],
            warm[3] / factors as f64 / warm_per_factor[0],
            app.megabytes("VmHWM").unwrap_or(f64::NAN),
        );
    }
    println!("scenarios: the goals at 400 factors are 10,000 ms for the first and 500 ms for a later one");
}

fn main() {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    for workload in
        WORKLOADS.iter().filter(|workload| wanted.is_empty() || wanted.iter().any(|name| name == workload.name))
    {
        let Workload { name, unit, size, goal_ms, goal_mb, .. } = workload;
        let (Measured { cold_ms, warm_ms, peak_mb }, larger) = (measure(workload, *size), measure(workload, 10 * size));
        let goal = |limit: &Option<f64>, figure: f64| {
            limit
                .map(|limit| format!(" ({} {limit})", if figure < limit { "under" } else { "OVER" }))
                .unwrap_or_default()
        };
        println!(
            "{name}, {size} {unit}: warm {warm_ms:.1} ms{}, cold {cold_ms:.0} ms, peak {peak_mb:.0} MB{}; at ten times the size, {:.1}× the time and {:.0} MB",
            goal(goal_ms, warm_ms),
            goal(goal_mb, peak_mb),
            larger.warm_ms / warm_ms,
            larger.peak_mb,
        );
    }
    if wanted.is_empty() || wanted.iter().any(|name| name == "scenarios") {
        scenarios();
    }
}
