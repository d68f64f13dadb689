//! Synthetic shares and rates with fat tails and clustered volatility, so that the methods have something to disagree about.

use std::sync::Arc;

use cerne_engine::error::{Error, Result};
use cerne_engine::market::{
    Curve, CurveHistory, CurveName, Date, Market, Series, SeriesKind, Smile, Surface, SurfaceHistory, SurfaceName,
    Symbol, calendar, daily_rate,
};
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::StudentT;
use rand_xoshiro::Xoshiro256PlusPlus;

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
    let first: Date = "1996-01-02".parse()?;
    let last: Date = "2002-09-30".parse()?;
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
    add_volumes(&mut market, &dates);
    add_rates(&mut market, &dates, &index, &mut random)?;
    add_spreads(&mut market, &dates, &index, &mut random)?;
    let smile = |expiry: &str| Smile::new(last, expiry.parse()?, vec![(0.75, 0.33), (0.5, 0.29), (0.25, 0.27)]);
    let surface = Surface::new(vec![smile("2002-10-16")?, smile("2002-12-18")?])?;
    market
        .surfaces
        .insert(SurfaceName::known("SYN-INDEX"), Arc::new(SurfaceHistory::new(vec![(last, Arc::new(surface))])));
    Ok(market)
}

/// Each share trades the same number of units every day, so that a liquidity ladder can be checked by hand.
fn add_volumes(market: &mut Market, dates: &Arc<[Date]>) {
    let units = [("SYN-OIL", 200e3), ("SYN-MINE", 50e3), ("SYN-BANK", 300e3), ("SYN-POWER", 25e3), ("SYN-SHOP", 80e3)];
    for (symbol, units) in units {
        let volumes = Series::new(SeriesKind::Price, dates.clone(), vec![units; dates.len()]);
        market.series.insert(Symbol::known(symbol).volume(), Arc::new(volumes));
    }
}

/// Redemptions that grow with the root of the term, in the layout of ANBIMA's matrix.
pub(super) fn redemption_matrix() -> String {
    let mut table = String::from("data_referencia,classe,segmento_investidor,tipo_metodologia,metrica,prazo,valor\n");
    for (class, in_a_day) in [("Renda Fixa", 0.02), ("Cambial", 0.03), ("Ações", 0.025), ("Multimercados", 0.015)] {
        for term in [1, 2, 3, 4, 5, 21, 42, 63] {
            let share = in_a_day * f64::from(term).sqrt();
            table += &format!("2002-08-30,{class},VAREJO,Resgate Dados Consolidados,media_simples,{term},{share:.4}\n");
        }
    }
    table
}

/// Two curves whose level and slope revert to a mean and rise when shares fall, and what accrues on them.
fn add_rates(market: &mut Market, dates: &Arc<[Date]>, index: &[f64], random: &mut impl Rng) -> Result<()> {
    let mut reverting = |mean: f64, volatility: f64, on_index: f64| -> Result<Vec<f64>> {
        let shocks = clustered_moves(random, dates.len(), volatility)?;
        let mut level = mean;
        let mut levels = Vec::new();
        for (shock, index_move) in shocks.iter().zip(index) {
            level += 0.01 * (mean - level) + shock + on_index * index_move;
            levels.push((1e6 * level).round() / 1e6);
        }
        Ok(levels)
    };
    let short = reverting(0.18, 0.0008, -0.01)?;
    let slope = reverting(0.025, 0.0012, -0.05)?;
    let real = reverting(0.09, 0.0005, -0.01)?;
    let volatility = reverting(0.4, 0.005, -0.3)?;
    let spread = reverting(0.001, 0.000_03, 0.0)?;

    for (name, base, steepness) in [("PRE", &short, 1.0), ("IPCA", &real, 0.2)] {
        let mut curves = Vec::new();
        for (day, &date) in dates.iter().enumerate() {
            let point =
                |days: u32| (days, base[day] + steepness * slope[day] * (1.0 - (-f64::from(days - 1) / 300.0).exp()));
            let points = [1, 21, 63, 126, 252, 504, 1260, 2520].map(point);
            curves.push((date, Arc::new(Curve::new(points.into())?)));
        }
        market.curves.insert(CurveName::known(name), Arc::new(CurveHistory::new(curves)));
    }
    let accrue = |rates: &[f64]| {
        running_sum(rates.iter().map(|&rate| daily_rate(rate)))
            .iter()
            .map(|log| (1e9 * log.exp()).round() / 1e6)
            .collect()
    };
    let series = [
        ("VNA:LFT", SeriesKind::Price, accrue(&short)),
        ("VNA:NTN-B", SeriesKind::Price, accrue(&vec![0.07; dates.len()])),
        ("LFT:2005-03-01", SeriesKind::Rate, spread),
        ("SYN-OIL:vol", SeriesKind::Rate, volatility),
        ("CDI", SeriesKind::Rate, short),
    ];
    for (symbol, kind, values) in series {
        market.series.insert(Symbol::known(symbol), Arc::new(Series::new(kind, dates.clone(), values)));
    }
    Ok(())
}

/// The spreads of three issuers, which revert to a mean and widen when shares fall.
fn add_spreads(market: &mut Market, dates: &Arc<[Date]>, index: &[f64], random: &mut impl Rng) -> Result<()> {
    for (symbol, mean) in [("SYN-OIL11:spread", 0.015), ("SYN-POWER12:spread", 0.02), ("SYN-SHOP13:spread", 0.035)] {
        let shocks = clustered_moves(random, dates.len(), 0.015 * mean)?;
        let mut level = mean;
        let mut levels = Vec::new();
        for (shock, index_move) in shocks.iter().zip(index) {
            level += 0.01 * (mean - level) + shock - 0.4 * mean * index_move;
            levels.push((1e6 * level).round() / 1e6);
        }
        market.series.insert(Symbol::known(symbol), Arc::new(Series::new(SeriesKind::Rate, dates.clone(), levels)));
    }
    Ok(())
}

/// GARCH(1,1) with Student's t shocks and this long-run volatility.
fn clustered_moves(random: &mut impl Rng, count: usize, volatility: f64) -> Result<Vec<f64>> {
    let student = StudentT::new(6.0).map_err(Error::internal)?;
    let mut variance = 1.0f64;
    let mut moves = Vec::with_capacity(count);
    for _ in 0..count {
        // Student's t with six degrees of freedom has a variance of 6/4.
        let change: f64 = (variance * 4.0 / 6.0).sqrt() * random.sample(student);
        variance = 0.02 + 0.09 * change * change + 0.89 * variance;
        moves.push(volatility * change);
    }
    Ok(moves)
}

fn running_sum(moves: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sum = 0.0;
    let mut sums = Vec::new();
    for change in moves {
        sum += change;
        sums.push(sum);
    }
    sums
}
