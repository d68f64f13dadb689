//! A synthetic market, and books on it, for testing the engine's short cuts against its plain methods.

use std::sync::Arc;

use rand::RngExt;
use rand_distr::StudentT;
use serde_json::{Value, json};

use super::MarketEnvironment;
use super::var::Model;
use crate::instruments::{Book, Position};
use crate::limits::ModelLimits;
use crate::market::{Alignment, Curve, CurveHistory, CurveName, Date, Market, Series, SeriesKind, Symbol};
use crate::math::seeded;
use crate::securities::Master;

pub const SHARES: usize = 12;

/// The weekdays up to 2021-04-16.
pub fn dates() -> Vec<Date> {
    let first = Date::new(2019, 1, 1).unwrap();
    (0..837).map(|days| first.plus_days(days)).filter(|date| date.is_weekday()).collect()
}

/// The curve `PRE`, and shares from `S0` that end at 50, with fat tails and volatility that comes and goes.
/// `S1` is suspended for a while, and `S2` once jumps twentyfold.
pub fn environment(seed: u64) -> MarketEnvironment {
    let mut random = seeded(seed);
    let dates = Arc::<[Date]>::from(dates());
    let mut market = Market::default();
    let mut draw = || random.sample(StudentT::new(4.0f64).unwrap());
    let common: Vec<f64> = dates.iter().map(|_| draw()).collect();
    for share in 0..SHARES {
        let mut prices = vec![50.0; dates.len()];
        for day in (1..dates.len()).rev() {
            let log_return = match (share, day) {
                (1, 300..420) => 0.0,
                (2, 500) => 3.0,
                _ => 0.01 * (day as f64 / 30.0 + share as f64).sin().exp() * (common[day] + draw()),
            };
            prices[day - 1] = prices[day] / log_return.exp();
        }
        let series = Series::new(SeriesKind::Price, dates.clone(), prices);
        market.series.insert(Symbol::known(&format!("S{share}")), series.into());
    }
    let curve =
        |&date| (date, Curve::new(vec![(21, 0.1 + 0.001 * draw()), (1260, 0.12 + 0.002 * draw())]).unwrap().into());
    market.curves.insert(CurveName::known("PRE"), CurveHistory::new(dates.iter().map(curve).collect()).into());
    let alignment = Alignment {
        calendar: None,
        max_stale_days: 60,
        curve_moves: Default::default(),
        proxies: [].into(),
        held_still: Default::default(),
        borrowed: Default::default(),
        earlier: [].into(),
    };
    MarketEnvironment { market, alignment, progress: Default::default() }
}

/// Each share, held long or short.
pub fn shares(kind: &str, seed: u64) -> Vec<Value> {
    let mut random = seeded(seed);
    let position =
        |share| json!({"type": kind, "symbol": format!("S{share}"), "quantity": random.random_range(-700..1000)});
    (0..SHARES).map(position).collect()
}

pub fn book(positions: &[Value], collateral: &[Value]) -> Book {
    let read = |list| serde_json::from_value::<Vec<Position>>(json!(list)).unwrap();
    let positions = read(positions);
    let collateral = read(collateral);
    let symbols: Vec<Symbol> = positions.iter().chain(&collateral).flat_map(Position::symbols).collect();
    let securities = Master::default().select(&symbols, Date::MAX, |_| Ok(None)).unwrap();
    Book::new(&positions, &collateral, None, securities).unwrap()
}

pub fn model(spec: Value) -> Model {
    Model::new(serde_json::from_value(spec).unwrap(), &ModelLimits::default()).unwrap()
}
