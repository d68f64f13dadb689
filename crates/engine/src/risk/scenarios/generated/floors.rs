//! The two-day envelopes that are assumed where history is short or absent.

use crate::market::Factor;
use crate::risk::scenarios::Envelope;
use crate::securities::{AssetClass, Securities};

/// The shocks to PETR4 and to the Ibovespa in B3's note on fund capital risk.
const SHARE: f64 = 0.25;
const INDEX: f64 = 0.18;

/// These are Cerne's own. A volatility's are shares of its level.
const CURRENCY: f64 = 0.10;
const VOLATILITY: (f64, f64) = (-0.3, 0.5);
const CREDIT_SPREAD: (f64, f64) = (-0.005, 0.01);

/// The least envelope of a factor that now stands at a level. Rates and commodities have none.
pub(super) fn floor(factor: &Factor, level: f64, securities: &Securities) -> Option<Envelope> {
    let (down, up) = match factor {
        Factor::Price(symbol) => match securities.class(symbol) {
            AssetClass::Equity | AssetClass::ForeignEquity if securities.is_index(symbol) => (-INDEX, INDEX),
            AssetClass::Equity | AssetClass::ForeignEquity | AssetClass::Crypto => (-SHARE, SHARE),
            AssetClass::Currency => (-CURRENCY, CURRENCY),
            AssetClass::Commodity | AssetClass::Rate | AssetClass::Other => return None,
        },
        Factor::Volatility(_) => (VOLATILITY.0 * level, VOLATILITY.1 * level),
        Factor::CreditSpread(_) => CREDIT_SPREAD,
        Factor::Vertex(..) | Factor::Spread(_) => return None,
    };
    Some(Envelope::from_two_days(down, up, factor.is_price()))
}
