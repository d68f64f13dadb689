//! The close-out of a book, of which margin and capital risk are two readings.

use std::sync::Arc;

use cerne_engine::error::{Result, Warnings};
use cerne_engine::instruments::Book;
use cerne_engine::json::Fields;
use cerne_engine::market::Date;
use cerne_engine::risk::closeout::{self, Clearing, Defaults, FundRules, Invested, Limit, Share, Simulation, Strategy};
use cerne_engine::risk::gaps::{Coverage, Needs};
use cerne_engine::risk::over_net_assets;
use cerne_engine::risk::scenarios::Scenarios;
use cerne_engine::risk::verdict::doubts_of_margin;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::calculation::RunInfo;
use super::fund_terms::FundTerms;
use super::scenario_choice::{SetChoice, SetUsed};
use crate::service::data::book_request::{AsOf, BookParameters, BookRequest, LoadedBook, WhatIfTrades};
use crate::service::data::policy::Policy;
use crate::service::runtime::VersionedData;

#[derive(Default, Deserialize, ToSchema)]
pub struct CloseOutRequest {
    #[serde(flatten)]
    book: BookRequest,
    #[serde(flatten)]
    date: AsOf,
    #[serde(flatten)]
    set: SetChoice,
    #[serde(flatten)]
    rules: FundRules,
    #[serde(flatten)]
    strategy: StrategyChoice,
    #[serde(flatten)]
    trades: WhatIfTrades,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize, ToSchema)]
pub(super) struct StrategyChoice {
    strategy: Option<Strategy>,
}

impl StrategyChoice {
    /// Fills in the default, for the reply to repeat.
    pub fn settle(&mut self, data: &VersionedData) -> Strategy {
        *self.strategy.get_or_insert(data.strategy)
    }
}

#[derive(Serialize, ToSchema)]
pub(super) struct CloseOutParameters {
    #[serde(flatten)]
    pub book: BookParameters,
    #[serde(flatten)]
    set: SetUsed,
    #[serde(flatten)]
    rules: FundRules,
    #[serde(flatten)]
    strategy: StrategyChoice,
    /// The stored defaults that bear on this book.
    close_out_defaults: Defaults,
}

/// The headline figures of a close-out.
#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
pub struct Leverage {
    /// The fund's capital risk, `core0 − mtm`, with its share of that of the funds it invests in; negative for a loss.
    pub rcf: f64,
    /// The deepest overdraft of any scenario, without collateral.
    pub required_margin: f64,
    /// The same with collateral: what would still have to be posted.
    pub margin_call: f64,
    /// The required margin of the derivatives outside the clearing house, closed out alone. Absent if there are none,
    /// and with a warning if they could not be measured.
    pub potential_margin: Option<f64>,
    /// `max(−rcf, 0)` over net assets, if they were given; null, with a warning, unless they are positive.
    #[schema(value_type = Option<f64>)]
    pub leverage: Option<Option<f64>>,
    /// The required margin over net assets.
    #[schema(value_type = Option<f64>)]
    pub margin_ratio: Option<Option<f64>>,
    /// For a fund with a `fund_class` or a `margin_limit`.
    pub limit: Option<Limit>,
    #[schema(required = false)]
    pub coverage: Coverage,
    /// Why the true margin may be higher.
    #[serde(skip)]
    pub doubts: Warnings,
}

/// The book after the trades.
#[derive(Serialize, ToSchema)]
#[schema(as = CloseOutWhatIf)]
struct WhatIf {
    #[serde(flatten)]
    after: Leverage,
    /// In the route's own figure: `required_margin` for margin, and `rcf` for capital risk.
    change: f64,
}

#[derive(Serialize, ToSchema)]
#[schema(as = CloseOutDetails)]
pub(super) struct Details {
    market_date: Date,
    /// The market value of the positions that the close-out leaves out.
    outside_clearing_value: f64,
    /// Positions in order, then collateral.
    contributions: Vec<Share>,
    /// The stored funds under its quotas, each closed out alone. The quotas' own lines already count them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    look_through: Vec<Invested>,
    #[serde(skip_serializing_if = "Option::is_none")]
    what_if: Option<WhatIf>,
    parameters: CloseOutParameters,
    #[serde(flatten)]
    run_info: RunInfo,
}

pub(super) struct CloseOutResult {
    pub simulation: Simulation,
    pub figures: Leverage,
    after_trades: Option<Leverage>,
}

impl CloseOutRequest {
    pub(super) fn read(fields: &mut Fields) -> Result<Self> {
        Ok(Self {
            book: fields.take()?,
            date: fields.take()?,
            set: fields.take()?,
            rules: fields.take()?,
            strategy: fields.take()?,
            trades: fields.take()?,
        })
    }

    /// A book with every other field at its default. A stored fund is then under its own rules.
    pub(super) fn of(book: BookRequest, as_of: Option<Date>, set: &SetChoice) -> Self {
        Self { book, date: AsOf { as_of }, set: set.clone(), ..Self::default() }
    }

    pub(super) fn close_out(
        mut self,
        data: &VersionedData,
        warnings: &mut Warnings,
    ) -> Result<(CloseOutResult, CloseOutParameters)> {
        self.rules.check()?;
        let trades = self.book.trades(data, &self.trades, self.date.as_of)?;
        let extra = trades.as_deref().map(Book::requirements).unwrap_or_default();
        let mut loaded = self.book.load(data, self.date.as_of, extra)?;
        let traded = trades.map(|trades| loaded.with_trades(data, &trades)).transpose()?;
        let rules = FundTerms::of_request(data, &loaded.parameters, self.rules, &Policy::default())?.rules;

        // The set and the defaults must serve the book both before and after the trades.
        let widest = traded.clone().unwrap_or_else(|| loaded.book.clone());
        let mut house = ClearingHouse::for_book(data, loaded, &widest, &self.set, warnings)?;
        house.strategy = self.strategy.settle(data);
        house.lists_shocks = true;
        let (simulation, figures) = house.close_out(&house.loaded.book, &rules, warnings)?;
        let mut after_trades = None;
        if let Some(traded) = &traded {
            let mut trade_warnings = Warnings::default();
            after_trades = Some(house.close_out(traded, &rules, &mut trade_warnings)?.1);
            warnings.extend_about("what_if", &trade_warnings);
        }

        let parameters = CloseOutParameters {
            book: house.loaded.parameters,
            set: house.set_used,
            rules,
            strategy: self.strategy,
            close_out_defaults: house.defaults,
        };
        Ok((CloseOutResult { simulation, figures, after_trades }, parameters))
    }
}

/// The scenarios and the terms that a book is closed out on.
struct ClearingHouse {
    loaded: LoadedBook,
    scenarios: Scenarios,
    set_used: SetUsed,
    defaults: Defaults,
    strategy: Strategy,
    lists_shocks: bool,
}

impl ClearingHouse {
    fn for_book(
        data: &VersionedData,
        mut loaded: LoadedBook,
        widest: &Book,
        set: &SetChoice,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let as_of = loaded.parameters.as_of;
        data.limits().check_positions(widest.holdings.len())?;
        loaded.book.warn_of_age(as_of, warnings);
        let (scenarios, set_used) = set.load(data, widest, &mut loaded.environment, as_of, warnings)?;
        let defaults = data.close_out_defaults()?.for_book(widest);
        Ok(Self { loaded, scenarios, set_used, defaults, strategy: data.strategy, lists_shocks: false })
    }

    fn close_out(
        &self,
        book: &Arc<Book>,
        rules: &FundRules,
        warnings: &mut Warnings,
    ) -> Result<(Simulation, Leverage)> {
        let LoadedBook { environment, parameters, .. } = &self.loaded;
        let BookParameters { as_of, net_assets, .. } = *parameters;
        let is_generated = matches!(self.scenarios, Scenarios::Generated(_));
        let book = if is_generated { self.loaded.measurable(book, Needs::FOR_SCENARIOS) } else { book.clone() };
        let clearing = Clearing {
            scenarios: &self.scenarios,
            defaults: &self.defaults,
            strategy: self.strategy,
            liquidity_cap: rules.liquidity_cap,
            lists_shocks: self.lists_shocks,
        };
        let (simulation, coverage) = closeout::simulate(&book, environment, as_of, clearing, warnings)?;
        let doubts = doubts_of_margin(&book, as_of, &coverage);
        let mut tested = None;
        if let Some(rest) = rules.without_long_short(&book, warnings) {
            tested = Some(closeout::simulate(&rest, environment, as_of, clearing, &mut Warnings::default())?.0);
        }
        let mut figures = Leverage::new(&simulation, coverage, net_assets, warnings);
        figures.doubts = doubts.clone();
        figures.limit = rules.limit(tested.as_ref().unwrap_or(&simulation), net_assets, doubts, warnings);
        Ok((simulation, figures))
    }
}

/// The close-out of a book that is already loaded.
pub(super) fn close_out(
    data: &VersionedData,
    loaded: &LoadedBook,
    set: &SetChoice,
    rules: &FundRules,
    warnings: &mut Warnings,
) -> Result<(Simulation, Leverage)> {
    ClearingHouse::for_book(data, loaded.clone(), &loaded.book, set, warnings)?.close_out(&loaded.book, rules, warnings)
}

impl Leverage {
    fn new(simulation: &Simulation, coverage: Coverage, net_assets: Option<f64>, warnings: &mut Warnings) -> Self {
        let rcf = simulation.rcf();
        let required_margin = simulation.required_margin;
        Self {
            rcf,
            required_margin,
            margin_call: simulation.margin_call,
            potential_margin: simulation.whole_potential_margin(),
            leverage: over_net_assets((0.0 - rcf).max(0.0), net_assets, warnings),
            margin_ratio: over_net_assets(required_margin, net_assets, warnings),
            limit: None,
            coverage,
            doubts: Warnings::default(),
        }
    }
}

impl CloseOutResult {
    /// Takes out the part of the reply that both routes share. `figure` is the one whose change a what-if reports.
    pub fn take_details(
        &mut self,
        parameters: CloseOutParameters,
        figure: fn(&Leverage) -> f64,
        run_info: RunInfo,
    ) -> Details {
        let before = figure(&self.figures);
        Details {
            market_date: self.simulation.market_date,
            outside_clearing_value: self.simulation.outside_clearing,
            contributions: std::mem::take(&mut self.simulation.shares),
            look_through: std::mem::take(&mut self.simulation.invested),
            what_if: self.after_trades.take().map(|after| WhatIf { change: figure(&after) - before, after }),
            parameters,
            run_info,
        }
    }
}
