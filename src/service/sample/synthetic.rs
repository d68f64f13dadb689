//! Synthetic shares with fat tails and clustered volatility, so that the methods have something to disagree about.

use std::sync::Arc;

use rand::{Rng, RngExt, SeedableRng};
use rand_distr::StudentT;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::error::{Error, Result};
use crate::market::{Date, Market, Series, SeriesKind, Symbol, calendar};

/// Symbol, last price, beta to the index, and daily volatility of its own.
const SHARES: [(&str, f64, f64, f64); 6] = [
    ("SYN-INDEX", 10_000.0, 1.0, 0.0),
    ("SYN-OIL", 40.0, 1.2, 0.014),
    ("SYN-MINE", 65.0, 0.9, 0.016),
    ("SYN-BANK", 30.0, 1.1, 0.010),
    ("SYN-POWER", 35.0, 0.7, 0.011),
    ("SYN-SHOP", 33.0, 1.3, 0.019),
];

pub(super) fn market() -> Result<Market> {
    let (first, last): (Date, Date) = ("1996-01-02".parse()?, "2002-09-30".parse()?);
    let all = (0..=last.days_since(first)).map(|days| first.plus_days(days));
    let dates: Arc<[Date]> = all.filter(|&date| calendar::is_business_day(date)).collect();
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2002);
    let index = clustered_moves(&mut random, dates.len(), 0.014)?;

    let mut market = Market::default();
    for (symbol, last_price, beta, volatility) in SHARES {
        let own = clustered_moves(&mut random, dates.len(), volatility)?;
        let logs = running_sum(index.iter().zip(&own).map(|(index, own)| 0.0003 + beta * index + own));
        let prices =
            logs.iter().map(|log| (1e4 * last_price * (log - logs[logs.len() - 1]).exp()).round() / 1e4).collect();
        market.series.insert(Symbol::known(symbol), Arc::new(Series::new(SeriesKind::Price, dates.clone(), prices)));
    }
    Ok(market)
}

/// GARCH(1,1) with Student's t shocks and this long-run volatility.
fn clustered_moves(random: &mut impl Rng, count: usize, volatility: f64) -> Result<Vec<f64>> {
    let (student, mut variance) = (StudentT::new(6.0).map_err(Error::internal)?, 1.0f64);
    let next = |_| {
        let change: f64 = (variance * 4.0 / 6.0).sqrt() * random.sample(student);
        variance = 0.02 + 0.09 * change * change + 0.89 * variance;
        volatility * change
    };
    Ok((0..count).map(next).collect())
}

fn running_sum(moves: impl Iterator<Item = f64>) -> Vec<f64> {
    let add = |sum: &mut f64, change| {
        *sum += change;
        Some(*sum)
    };
    moves.scan(0.0, add).collect()
}
