//! Position types. Each states the data it needs and reduces itself to exposures, which every risk measure revalues.

mod book;
pub mod bootstrap;
mod claim;
mod close_out;
mod discounting;
mod exposure;
mod fields;
mod foreign;
mod holding;
mod indices;
mod look_through;
mod position;
mod price_holding;
mod provenance;
mod quotes;
mod registry;
mod requirements;
pub mod rolled;
mod schema;
mod terms;

registry::position_types! {
    Spot => spot::SpotTerms,
    Cash => cash::CashTerms,
    Future => future::FutureTerms,
    DiFuture => di_future::DiFutureTerms,
    RateExposure => rate_exposure::RateExposureTerms,
    CashFlows => cash_flows::CashFlowsTerms,
    Bond => bond::BondTerms,
    Option => option::OptionTerms,
    StockLoan => stock_loan::StockLoanTerms,
    PendingTrade => pending_trade::PendingTradeTerms,
    Forward => forward::ForwardTerms,
    Unmodelled => unmodelled::UnmodelledTerms,
    Credit => credit::CreditTerms,
    Swap => swap::SwapTerms,
    Ndf => ndf::NdfTerms,
    Repo => repo::RepoTerms,
    RateFuture => rate_future::RateFutureTerms,
    FundQuota => fund_quota::FundQuotaTerms,
}

use std::any::Any;
use std::fmt::Debug;

use smallvec::SmallVec;

pub use self::bond::BondKind;
pub use self::book::Book;
pub use self::claim::{Claim, Due, Pays};
pub use self::close_out::{
    Bucket, Cleared, CloseOut, Exercise, Flow, HORIZON, Trade, Tranches, USUAL_START_DAY, Unwinding,
};
pub use self::credit::{CreditFigures, SpreadSource, any_credit_spread};
pub use self::di_future::QuotedIn;
pub use self::exposure::{Exposure, Term, net};
pub use self::fields::{Size, amount};
pub use self::fund_quota::FundQuota;
pub use self::holding::{Holding, List};
pub use self::look_through::{InvestedFund, OpenFund};
pub use self::option::{Greeks, ImpliedSurface, OptionExposure, OptionQuote, QuoteCounts, StressedOption};
pub use self::position::Position;
pub use self::provenance::{ASSUMED_TAG, MissingHistory, OLD_DAYS, Provenance, WARNED_GAP, net_assets_gap};
pub use self::quotes::Quotes;
pub use self::requirements::DataRequirements;
pub use self::unmodelled::Unmodelled;
use crate::error::Result;
use crate::market::{Date, Symbol};
use crate::securities::Securities;

/// A checked position of one type. No method has a default, so that a new type cannot be left out of a figure unasked.
pub trait Instrument: Any + Debug + Send + Sync {
    /// What a desk would call it, such as `PETR4` or `LTN 2027-01-01`.
    fn name(&self) -> String;

    /// The symbol that it is a position in, if there is one.
    fn subject(&self) -> Option<Symbol>;

    fn requirements(&self, requirements: &mut DataRequirements);

    fn price(&self, quotes: &mut Quotes) -> Result<Priced>;

    /// The last date on which it can be held.
    fn last_day(&self) -> Option<Date>;

    /// The share or index, if the position is one or a plain claim on one.
    fn equity(&self, securities: &Securities) -> Option<&Symbol>;

    fn claim(&self) -> Claim<'_>;

    /// A derivative's notional, for CVM's profile. `None` says that it is no derivative.
    fn notional(&self, priced: &Priced) -> Option<Notional>;

    /// Whether it carries a price or a yield that belongs to one date.
    fn is_quoted(&self) -> bool;

    /// How a clearing house closes it. `None` says that none holds such a position.
    fn as_cleared(&self) -> Option<&dyn Cleared>;

    /// What it pays from the quotes' date to a later one, besides the change in its mark.
    fn income(&self, quotes: &mut Quotes, accrual: &Accrual) -> Result<f64>;
}

/// The signed size of a derivative, in money.
#[derive(Clone, Copy, Debug)]
pub enum Notional {
    /// Positive for a position that gains when the price rises.
    Price(f64),
    /// Positive for a holder of the PU, who loses when the rate rises.
    Pu(f64),
}

/// The time from one date of P&L to the next.
pub struct Accrual {
    pub until: Date,
    /// The funding rate on each business day of it, per day.
    pub funding: Result<Vec<f64>>,
}

impl Accrual {
    /// What one unit earns at the funding rate.
    pub fn funding_return(&self) -> Result<f64> {
        Ok(self.funding.clone()?.iter().map(|rate| rate.ln_1p()).sum::<f64>().exp_m1() + 0.0)
    }
}

/// A position on one date, in the portfolio's currency.
#[derive(Clone, Debug, Default)]
pub struct Priced {
    pub value: f64,
    pub exposures: SmallVec<[Exposure; 1]>,
    /// Of one unit, as the market quotes it.
    pub price: Option<f64>,
    /// The one yield that gives the price.
    pub rate: Option<f64>,
    /// For what changes with time: the amount whose change is its P&L. A DI1 is worth zero, and its mark is its PU.
    pub mark: Option<f64>,
    /// Whether the mark follows a stored quote of its own, which can move apart from its risk factors.
    pub has_own_quote: bool,
    /// Whether its value is one leg less another, and so too near zero for a duration to mean anything.
    pub is_net: bool,
    /// Whether its income is the DI that its daily settlement costs, which is in reais whatever its payments are in.
    pub is_funded_at_di: bool,
    pub credit: Option<Box<CreditFigures>>,
}

impl Priced {
    fn new(value: f64, exposure: Exposure) -> Self {
        Self { value, exposures: [exposure].into(), ..Self::default() }
    }

    /// Some share of the position.
    fn scaled(self, by: f64) -> Self {
        let exposures = self.scaled_exposures(by).collect();
        Self { value: by * self.value, exposures, mark: self.mark.map(|mark| by * mark), ..self }
    }

    fn scaled_exposures(&self, by: f64) -> impl Iterator<Item = Exposure> {
        self.exposures.iter().map(move |exposure| exposure.scaled(by))
    }

    /// The money that changes hands when it is traded, or for a future its exposure.
    pub fn notional(&self) -> f64 {
        if self.exposures.first().is_some_and(|exposure| exposure.is_linear() || exposure.currency().is_some()) {
            self.main_exposure()
        } else {
            self.mark.unwrap_or(self.value)
        }
    }

    /// The P&L per unit move of the position's main factor: for a share, the money at stake.
    pub fn main_exposure(&self) -> f64 {
        self.exposures
            .first()
            .and_then(|exposure| exposure.sensitivities().first().copied())
            .map_or(0.0, |(_, exposure)| exposure)
    }
}
