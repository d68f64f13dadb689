//! Who lends to whom: the series and curves that can stand in for each factor, best first.

use super::SpreadClass;
use crate::instruments::DataRequirements;
use crate::market::{CurveName, Factor, Symbol};
use crate::securities::{AssetClass, Securities, code};

/// Curves of nearly the same rate.
const SISTER_CURVES: [&[&str]; 2] = [&["IPCA", "DAP", "DIC"], &["DOC", "DDI"]];

pub(super) struct PriceLender {
    pub symbol: Symbol,
    /// For the same thing under another name: what turns the lender's price into the borrower's. `None` for an index
    /// that the borrower only follows, by its beta.
    pub unit: Option<f64>,
}

pub(super) fn price_lenders(symbol: &Symbol, securities: &Securities) -> Vec<PriceLender> {
    let security = securities.get(symbol);
    let mut lenders = Vec::new();
    if let Some(security) = security {
        for name in security.stand_ins.iter().chain(security.aliases.iter().flatten()) {
            // B3 quotes a currency's future for so many units of it.
            let is_spot = security.is_future() && security.root.as_ref() != Some(name);
            let unit = security.base_units.filter(|_| is_spot).unwrap_or(1.0);
            lenders.push(PriceLender { symbol: name.clone(), unit: Some(unit) });
        }
    }
    let is_future = security.map_or_else(|| code::is_dated_future(symbol), |security| security.is_future());
    let indices: &[&str] = match securities.class(symbol) {
        // An unknown future may be on anything.
        _ if symbol.is_quota() || is_future && security.is_none() => &[],
        AssetClass::Equity => &["IBOV", "^BVSP"],
        _ if is_future => &[],
        AssetClass::ForeignEquity => &["SPX", "^GSPC", "IBOV", "^BVSP"],
        AssetClass::Other => &["IFIX", "IBOV", "^BVSP"],
        AssetClass::Currency | AssetClass::Commodity | AssetClass::Crypto | AssetClass::Rate => &[],
    };
    let underlying = security.and_then(|security| security.underlying.clone()).filter(|_| !is_future);
    let followed = underlying.into_iter().chain(indices.iter().copied().map(Symbol::known));
    lenders.extend(followed.map(|symbol| PriceLender { symbol, unit: None }));
    lenders.retain(|lender| lender.symbol != *symbol);
    lenders
}

pub(super) fn curve_lenders(curve: &CurveName) -> impl Iterator<Item = CurveName> {
    let sisters = SISTER_CURVES.into_iter().find(|sisters| sisters.contains(&&**curve)).unwrap_or_default();
    sisters.iter().filter(|&&name| name != &**curve).copied().map(CurveName::known)
}

/// The data that some factors may borrow from.
pub fn lenders_for(requirements: &DataRequirements, securities: &Securities) -> DataRequirements {
    let mut lenders = DataRequirements::default();
    for factor in requirements.factors.iter().chain(&requirements.minor_factors()) {
        match factor {
            Factor::Price(symbol) => {
                lenders.quotes.extend(price_lenders(symbol, securities).into_iter().map(|lender| lender.symbol))
            }
            Factor::Vertex(curve, 0) => lenders.minor_curves.extend(curve_lenders(curve)),
            Factor::CreditSpread(_) => lenders.quotes.extend(SpreadClass::ALL.map(SpreadClass::series)),
            Factor::Vertex(..) | Factor::Spread(_) | Factor::Volatility(_) => {}
        }
    }
    lenders.quotes.sort_unstable();
    lenders.quotes.dedup();
    lenders
}
