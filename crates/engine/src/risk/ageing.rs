//! Letting a horizon's days pass with the market unchanged, before the book meets any move.

use crate::error::Result;
use crate::instruments::{Accrual, Book, Exposure, Holding, Priced, Quotes};
use crate::market::{CurveName, DayCount, FactorId, Factors, daily_rate};

/// What one position earns by the passing of time alone.
pub struct Carry {
    pub position: usize,
    /// The position's main factor, which contributions credit it to.
    pub factor: FactorId,
    pub amount: f64,
}

/// Gives each position the exposures that it will have so many business days on. Its value stays today's.
pub fn age(book: &Book, positions: &mut [Priced], today: &Quotes, factors: &Factors, days: u32) -> Result<Vec<Carry>> {
    let mut carries = Vec::new();
    for (position, (holding, priced)) in book.holdings.iter().zip(positions).enumerate() {
        // What has no exposure, such as cash or an expired option, earns nothing with time either.
        let Some(&(factor, _)) = priced.exposures.first().map(Exposure::sensitivities).unwrap_or_default().first()
        else {
            continue;
        };
        let mut quotes = today.without_foresight();
        // A given price or yield is today's, and so ages as a snapshot's does.
        quotes.quoted_on = book.origin(holding).or(Some(today.date));
        let amount = age_one(holding, priced, quotes, factors, days).map_err(|error| book.blame(holding, error))?;
        carries.push(Carry { position, factor, amount });
    }
    Ok(carries)
}

fn age_one(holding: &Holding, priced: &mut Priced, mut today: Quotes, factors: &Factors, days: u32) -> Result<f64> {
    let until = DayCount::Business252.advance(today.date, days);
    let last_day = holding.instrument.last_day().map_or(until, |last| last.min(until));
    let funded_days = DayCount::Business252.days(today.date, last_day);
    let accrual = Accrual { until, funding: implied_funding(priced, &mut today, factors, funded_days) };
    let income = holding.income(&mut today, &accrual)?;
    let aged = holding.price(&mut today.on(until))?;

    let currency = priced.exposures.iter().find_map(Exposure::currency).filter(|_| !priced.is_funded_at_di);
    priced.exposures = aged.exposures;
    // Foreign money that is received on the way is still foreign at the end.
    if let Some(factor) = currency.filter(|_| income != 0.0) {
        priced.exposures.push(Exposure::Linear { factor, amount: income });
    }
    Ok(income + aged.mark.unwrap_or(0.0) - priced.mark.unwrap_or(0.0))
}

/// Future funding rates are not known, so those that the position's own curve implies stand in. The curve of a foreign
/// currency says nothing of the DI, and gives way to `PRE`.
fn implied_funding(priced: &Priced, quotes: &mut Quotes, factors: &Factors, days: u32) -> Result<Vec<f64>> {
    let term = priced.exposures.iter().find_map(Exposure::term);
    let Some(own_curve) = term.and_then(|term| factors[term.near].curve()) else { return Ok(Vec::new()) };
    let is_foreign = priced.exposures.iter().any(|exposure| exposure.currency().is_some());
    let curve = if is_foreign { &CurveName::known("PRE") } else { own_curve };
    let rate = quotes.curve(curve)?.rate(days.into());
    Ok(vec![daily_rate(rate); days as usize])
}
