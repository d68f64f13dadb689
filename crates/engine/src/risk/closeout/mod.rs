//! A CORE-style close-out: a defaulted book is unwound over ten days under every scenario of a set.
//! It equals B3's figure only with B3's scenarios and parameters.

pub mod coverage;
mod defaults;
mod floor;
mod hedges;
mod invested;
mod ladder;
mod limit;
mod minimum_margin;
mod outcome;
mod plan;
mod potential;
mod schedule;
mod search;

use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

pub use self::defaults::Defaults;
pub use self::invested::Invested;
pub use self::ladder::{CashFlow, Ladder};
pub use self::limit::{FundClass, FundRules, Investors, Limit};
use self::outcome::Outcome;
use self::plan::{Plan, Scope};
pub use self::potential::PotentialMargin;
pub use self::schedule::Strategy;
use super::gaps::{Coverage, Reach};
use super::scenarios::{Binding, Path, Scenarios};
use super::{MarketEnvironment, PricedBook, Pricing, Progress};
use crate::error::{Result, Warnings};
use crate::instruments::{Book, CloseOut};
use crate::market::Date;
use crate::math::total;

/// What a close-out is run with, besides the book and the market.
#[derive(Clone, Copy)]
pub struct Clearing<'a> {
    pub scenarios: &'a Scenarios,
    pub defaults: &'a Defaults,
    pub strategy: Strategy,
    /// The most that liquidity flows can be brought forward by.
    pub liquidity_cap: Option<f64>,
    /// Whether each [`Case`] lists its `shocks`. For a small book that takes a tenth of the time.
    pub lists_shocks: bool,
}

/// One scenario of the close-out, with the shocks of the factors that reach the book.
#[derive(Serialize, ToSchema)]
pub struct Case {
    #[serde(skip)]
    pub id: String,
    #[schema(value_type = BTreeMap<String, Vec<f64>>)]
    pub shocks: IndexMap<String, Path>,
    #[serde(flatten)]
    pub ladder: Ladder,
}

/// A position's part in each figure. Each column sums to the book's figure.
#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
#[schema(as = CloseOutShare)]
pub struct Share {
    id: Option<String>,
    name: String,
    rcf: f64,
    core0: f64,
    mtm: f64,
    required_margin: f64,
    /// As applied, from the position or the defaults; absent for a position outside the clearing house.
    close_out: Option<CloseOut>,
}

pub struct Simulation {
    pub market_date: Date,
    pub required_margin: f64,
    pub margin_call: f64,
    /// The scenario with the lowest final balance.
    pub worst: Case,
    /// The scenario that marks to market.
    pub neutral: Case,
    /// The scenario with the deepest overdraft without collateral.
    pub deepest: Case,
    pub margin_call_scenario: String,
    pub shares: Vec<Share>,
    /// The market value of what the close-out leaves out.
    pub outside_clearing: f64,
    pub potential_margin: PotentialMargin,
    /// The funds under the book's quotas. The other fields are of its own close-out.
    pub invested: Vec<Invested>,
}

impl Simulation {
    /// B3's capital risk: the worst final balance less the neutral one, so negative for a loss.
    pub fn rcf(&self) -> f64 {
        self.core0() - self.mtm()
    }

    pub fn core0(&self) -> f64 {
        self.worst.ladder.final_balance + self.of_invested(|fund| fund.core0)
    }

    pub fn mtm(&self) -> f64 {
        self.neutral.ladder.final_balance + self.of_invested(|fund| fund.mtm)
    }

    /// Its own and its share of the invested funds', if any has one.
    pub fn whole_potential_margin(&self) -> Option<f64> {
        let of_invested = self.invested.iter().filter_map(|fund| fund.potential_margin);
        self.potential_margin.amount().into_iter().chain(of_invested).reduce(|sum, amount| sum + amount)
    }

    fn lacks_potential_margin(&self) -> bool {
        self.potential_margin == PotentialMargin::Unknown
            || self.invested.iter().any(|fund| fund.lacks_potential_margin)
    }

    fn of_invested(&self, figure: impl Fn(&Invested) -> f64) -> f64 {
        total(self.invested.iter().map(figure))
    }
}

/// The close-out of a book and of the funds under it, and how much of the book that covers.
pub fn simulate(
    book: &Book,
    environment: &MarketEnvironment,
    as_of: Date,
    clearing: Clearing,
    warnings: &mut Warnings,
) -> Result<(Simulation, Coverage)> {
    let history = environment.as_of(book, as_of)?;
    let priced_book = PricedBook::on_one_date(book, &history, as_of, clearing.pricing(environment), warnings)?;
    let mut simulation = simulate_priced(book, &priced_book, clearing, &environment.progress, warnings)?;
    simulation.invested = invested::close_out_each(book, environment, as_of, clearing, warnings)?;
    invested::credit_quotas(book, &simulation.invested, &mut simulation.shares);
    let reach = if matches!(clearing.scenarios, Scenarios::Given(_)) { Reach::Today } else { Reach::CloseOut };
    Ok((simulation, Coverage::of(book, &priced_book, reach)))
}

impl Clearing<'_> {
    fn pricing(&self, environment: &MarketEnvironment) -> Pricing {
        match self.scenarios {
            Scenarios::Given(_) => Pricing::FOR_SHOCKS,
            Scenarios::Generated(_) => Pricing::for_history(&environment.alignment),
        }
    }
}

/// The close-out of a book with no fund under it.
fn simulate_alone(
    book: &Book,
    environment: &MarketEnvironment,
    as_of: Date,
    clearing: Clearing,
    warnings: &mut Warnings,
) -> Result<Simulation> {
    let history = environment.as_of(book, as_of)?;
    let priced_book = PricedBook::on_one_date(book, &history, as_of, clearing.pricing(environment), warnings)?;
    simulate_priced(book, &priced_book, clearing, &environment.progress, warnings)
}

fn simulate_priced(
    book: &Book,
    priced_book: &PricedBook,
    clearing: Clearing,
    progress: &Progress,
    warnings: &mut Warnings,
) -> Result<Simulation> {
    let simulation = simulate_cleared(book, priced_book, clearing, progress, warnings)?;
    let potential_margin = PotentialMargin::of(book, priced_book, clearing, progress, warnings)?;
    Ok(Simulation { potential_margin, ..simulation })
}

/// The figures of what is at the clearing house.
fn simulate_cleared(
    book: &Book,
    priced_book: &PricedBook,
    clearing: Clearing,
    progress: &Progress,
    warnings: &mut Warnings,
) -> Result<Simulation> {
    let plan = Plan::new(book, priced_book, clearing, Scope::ClearingHouse, warnings)?;
    let mut outcome = Outcome::of(&plan, book, priced_book, clearing, progress, warnings)?;
    if let Some(days) = clearing.defaults.sub_portfolio_days {
        let sub_plan = Plan::new(book, priced_book, clearing, Scope::WithoutExpiring(days), warnings)?;
        if sub_plan.left_out != plan.left_out {
            let of_sub_portfolio = Outcome::of(&sub_plan, book, priced_book, clearing, progress, warnings)?;
            outcome.keep_worse(of_sub_portfolio, days, warnings);
        }
    }

    let Outcome { worst, neutral, deepest, margin_call, margin_call_scenario } = outcome;
    let mut shares = Vec::with_capacity(book.holdings.len());
    for (position, holding) in book.holdings.iter().enumerate() {
        let core0 = worst.flows[position].sum();
        let mtm = neutral.flows[position].sum();
        shares.push(Share {
            id: holding.id.clone(),
            name: holding.instrument.name(),
            rcf: core0 - mtm,
            core0,
            mtm,
            required_margin: deepest.case.ladder.share_of_margin(&deepest.flows[position]),
            close_out: plan.applied[position],
        });
    }
    Ok(Simulation {
        market_date: priced_book.market_date(),
        required_margin: deepest.case.ladder.required_margin(),
        margin_call,
        margin_call_scenario,
        shares,
        outside_clearing: total(plan.left_out.iter().map(|&position| priced_book.positions[position].value)),
        potential_margin: PotentialMargin::NoSuchDerivatives,
        invested: Vec::new(),
        worst: worst.case,
        neutral: neutral.case,
        deepest: deepest.case,
    })
}
