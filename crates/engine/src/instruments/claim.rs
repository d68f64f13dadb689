//! What a position is a claim on. Concentration limits and liquidity go by this, and not by how it is priced.

use super::{Priced, Quotes};
use crate::error::Result;
use crate::market::Symbol;

#[derive(Clone, Copy)]
pub enum Claim<'a> {
    Cash,
    /// Something that is sold in its market: a share, an ETF or a currency, held, lent or borrowed.
    Asset(&'a Symbol),
    /// Shares that are lent and cannot be recalled.
    LockedAsset(&'a Symbol),
    /// Shares that are bought or sold and not yet paid for.
    PendingTrade(&'a Symbol, &'a dyn Pays),
    FederalBond,
    /// Money lent or borrowed against a bond.
    Repo(&'a dyn Pays),
    /// Private credit, or any other schedule of payments.
    Debt {
        symbol: Option<&'a Symbol>,
        issuer: Option<&'a str>,
        payments: &'a dyn Pays,
    },
    FundQuota,
    /// A derivative on the price of the position's symbol.
    OnPrice,
    /// A derivative on interest rates.
    OnRate,
    /// A swap with a leg in dollars.
    OnCurrency,
    /// It has no model.
    Unknown,
}

/// Money that changes hands without a sale.
pub struct Due {
    /// Business days from the valuation date.
    pub days: f64,
    /// In the portfolio's currency; negative if the fund pays it.
    pub amount: f64,
}

pub trait Pays {
    /// What the whole position, priced as `priced`, is still to pay. `None` if nothing says when.
    fn dues(&self, priced: &Priced, quotes: &mut Quotes) -> Result<Option<Vec<Due>>>;
}
