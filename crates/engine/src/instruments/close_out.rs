//! The cash flows of closing one position, for any scenario: each is an amount and some exposures under one day's shocks.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use utoipa::ToSchema;

use super::fields::positive;
use super::{Exposure, Priced, Quotes};
use crate::error::{Result, require};
use crate::market::{FactorId, Moves, Symbol};

/// The days of a close-out. What would settle later falls on the last.
pub const HORIZON: usize = 10;

/// A default is known on day 1, so trading starts on the next.
pub const USUAL_START_DAY: usize = 2;

/// A position of a type that a clearing house can hold.
pub trait Cleared {
    fn trade(&self, quotes: &Quotes) -> Trade;

    /// The first day of trading, where neither the position nor a stored rule gives one.
    fn start_day(&self) -> usize;

    /// Adds the flows of closing it. It is not asked of a position with nothing to trade.
    fn close_out(&self, priced: &Priced, quotes: &mut Quotes, unwinding: &mut Unwinding) -> Result<()>;
}

/// What is traded to close a position. Lines that trade the same listed instrument are netted.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Trade {
    Shares(Symbol),
    Future(Symbol),
    /// A listed option, by its terms.
    Option {
        terms: String,
        is_on_shares: bool,
    },
    /// A pledged asset, by its name.
    Collateral(String),
    /// A bilateral contract, which nets with no other.
    OverTheCounter,
    /// The position stays at the clearing house, and no money moves for it.
    Nothing,
    /// An old snapshot's trade has settled, so the fund holds the shares outside the clearing house.
    Settled,
}

/// How a position is closed. What is left out comes from the stored defaults.
#[serde_with::skip_serializing_none]
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct CloseOut {
    /// The first day of trading, from 1 to 10; by default 2, 5 for an option on an index or a currency, and 10
    /// for a swap or a flexible option.
    pub start_day: Option<usize>,
    /// The most that is closed in a day, in the unit of the position's size; unlimited by default.
    pub daily_limit: Option<f64>,
    /// Days from a trade to its payment: by default 1 for futures and options, and 2 for shares.
    pub settlement_lag: Option<usize>,
}

impl CloseOut {
    pub fn checked(self) -> Result<Self> {
        if let Some(day) = self.start_day {
            require!(
                (1..=HORIZON).contains(&day),
                "start_day",
                close_out_start_day_out_of_range,
                "`start_day` is {day}; give 1 to {horizon}",
                "`start_day` é {day}; informe de 1 a {horizon}",
                day,
                horizon = HORIZON,
            );
        }
        if let Some(lag) = self.settlement_lag {
            require!(
                lag <= HORIZON,
                "settlement_lag",
                close_out_settlement_lag_out_of_range,
                "`settlement_lag` is {lag}; give 0 to {horizon}",
                "`settlement_lag` é {lag}; informe de 0 a {horizon}",
                lag,
                horizon = HORIZON,
            );
        }
        positive(self.daily_limit, "daily_limit")?;
        Ok(self)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Bucket {
    Risk,
    /// Receipts that the clearing house can bring forward.
    Liquidity,
    Collateral,
}

/// `amount`, plus the P&L of `exposures` under the shocks of `shock_day`. Day 0 has no shock.
#[derive(Clone, Debug)]
pub struct Flow {
    pub bucket: Bucket,
    pub day: usize,
    pub amount: f64,
    pub shock_day: usize,
    pub exposures: SmallVec<[Exposure; 1]>,
    /// With this, the flow happens only in the scenarios in which an option is exercised.
    pub exercise: Option<Exercise>,
}

/// The test of whether an option expires in the money.
#[derive(Clone, Copy, Debug)]
pub struct Exercise {
    pub underlying: FactorId,
    pub day: usize,
    /// The shock that takes the underlying to the strike.
    pub at_the_money: f64,
    /// 1 for a call and −1 for a put.
    pub sign: f64,
}

impl Exercise {
    /// Whether the option is exercised in each scenario, given the moves of its day of expiry.
    pub fn happens<'a>(self, moves: &'a Moves) -> impl Iterator<Item = bool> + 'a {
        moves.of(self.underlying).iter().map(move |shock| self.sign * (shock - self.at_the_money) > 0.0)
    }
}

/// Each day of trading, with the share of a position that is closed on it.
pub type Tranches = SmallVec<[(usize, f64); 2]>;

/// When each part of a position is traded, and the flows that its instrument makes of that.
pub struct Unwinding {
    pub tranches: Tranches,
    /// The size of all the lines that are netted with it, itself among them. Only its sign is used.
    net_size: f64,
    /// The lag that was given. The instrument fills in its usual one where there is none.
    pub settlement_lag: Option<usize>,
    pub flows: SmallVec<[Flow; 2]>,
}

impl Unwinding {
    pub fn new(tranches: Tranches, net_size: f64, settlement_lag: Option<usize>) -> Self {
        Self { tranches, net_size, settlement_lag, flows: SmallVec::new() }
    }

    /// Whatever is still open on a day of expiry ends then.
    pub(super) fn end_by(&mut self, expiry_day: f64) {
        for (day, _) in &mut self.tranches {
            *day = (*day).min(expiry_day as usize);
        }
    }

    pub(super) fn lag_or(&mut self, usual: usize) -> usize {
        *self.settlement_lag.get_or_insert(usual)
    }

    pub(super) fn add(
        &mut self,
        bucket: Bucket,
        day: usize,
        amount: f64,
        shock_day: usize,
        exposures: impl IntoIterator<Item = Exposure>,
    ) {
        self.flows.push(Flow {
            bucket,
            day: day.clamp(1, HORIZON),
            amount,
            shock_day,
            exposures: exposures.into_iter().collect(),
            exercise: None,
        });
    }

    /// A future: each day's variation on what was still open.
    pub(super) fn settle_daily(&mut self, priced: &Priced) {
        let lag = self.lag_or(1);
        let last_day = self.tranches.last().map_or(0, |&(day, _)| day);
        for day in 1..=last_day {
            let open: f64 = self.tranches.iter().filter(|(closed, _)| *closed >= day).map(|(_, share)| share).sum();
            // Shocks are cumulative, so a day's variation is its P&L less that of the day before.
            self.add(Bucket::Risk, day + lag, 0.0, day, priced.scaled_exposures(open));
            if day > 1 {
                self.add(Bucket::Risk, day + lag, 0.0, day - 1, priced.scaled_exposures(-open));
            }
        }
    }

    /// A contract with a value of its own, such as a swap: each part is settled at what it is then worth.
    pub(super) fn settle_value(&mut self, priced: &Priced, days_to_maturity: f64) {
        let lag = self.lag_or(1);
        self.end_by(days_to_maturity);
        for (day, share) in self.tranches.clone() {
            self.add(Bucket::Risk, day + lag, share * priced.value, day, priced.scaled_exposures(share));
        }
    }

    /// Shares due to the fund are sold, which is liquidity; shares that it owes are bought, which is risk.
    pub(super) fn trade_shares(&mut self, priced: &Priced) {
        let lag = self.lag_or(2);
        let money = priced.main_exposure();
        let bucket = if self.net_size > 0.0 { Bucket::Liquidity } else { Bucket::Risk };
        for (day, share) in self.tranches.clone() {
            // Only the shares are traded. What a forward pays for them is a flow of its own, with no shock.
            self.add(bucket, day + lag, share * money, day, priced.scaled_exposures(share).take(1));
        }
    }

    /// Collateral fetches the price of the day it is sold, but is counted from the first.
    pub fn sell_collateral(&mut self, priced: &Priced) {
        self.settlement_lag = None;
        for (day, share) in self.tranches.clone() {
            self.add(Bucket::Collateral, 1, share * priced.value, day, priced.scaled_exposures(share));
        }
    }
}
