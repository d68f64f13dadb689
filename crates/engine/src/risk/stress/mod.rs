//! Stress tests: today's book under given shocks, past periods, or a path of policy rates.

mod given;
mod periods;
pub mod policy;
mod propagate;
mod replay;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use self::given::GivenShocks;
pub use self::periods::{Crisis, CrisisRange};
use self::policy::{MeetingPath, Shift};
use self::propagate::Drivers;
use self::replay::replay;
use super::gaps::{Coverage, Reach};
use super::scenarios::{repeated_id, scenario_label};
use super::{MarketEnvironment, PricedBook, over_net_assets, shocks};
use crate::error::{Code, Error, Result, Warnings, require};
use crate::instruments::Book;
use crate::json::{self, Map};
use crate::market::{Date, Factor, FactorId, Moves, Name, Symbol};
use crate::math::total;
use crate::message;

/// Give any of `shocks`, `all_prices`, `all_rates` and `meeting_path`; or else `from` and `to`; or else a `period`.
#[serde_with::skip_serializing_none]
#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields, expecting = "a scenario, as an object")]
pub struct StressScenario {
    /// By default the period's name, or the scenario's number.
    pub id: Option<String>,
    /// By series (`PETR4`, relative), curve (`PRE`), vertex (`PRE:252`) or volatility (`PETR4:vol`); the last three absolute.
    #[schema(value_type = Option<BTreeMap<String, f64>>)]
    pub shocks: Option<Map<Symbol, f64>>,
    /// The relative shock to every price of the book that `shocks` does not move.
    pub all_prices: Option<f64>,
    /// The absolute shock to every vertex of a curve that `shocks` does not move.
    pub all_rates: Option<f64>,
    pub meeting_path: Option<MeetingPath>,
    /// Replays each factor's move from the close of this date to the close of `to`.
    pub from: Option<Date>,
    pub to: Option<Date>,
    pub period: Option<Crisis>,
}

/// The operations that it takes to revalue and report one position in one scenario, and to regress its factor.
const WORK_PER_POSITION: f64 = 10_000.0;
const WORK_TO_PROPAGATE: f64 = 50_000.0;

impl StressScenario {
    /// Refuses, without a book, what could fit none.
    pub fn check(&self) -> Result<()> {
        self.replayed_range()?;
        for (field, shock, bounds) in
            [("all_prices", self.all_prices, -1.0..=1.0), ("all_rates", self.all_rates, -0.5..=0.5)]
        {
            let shock = shock.unwrap_or(0.0);
            require!(
                bounds.contains(&shock),
                field,
                shock_to_all_out_of_range,
                "`{field}` is {shock}; give a fraction from {least} to {most}, such as -0.02 for −2%",
                "`{field}` é {shock}; informe uma fração de {least} a {most}, como -0.02 para −2%",
                field,
                shock,
                least = *bounds.start(),
                most = *bounds.end(),
            );
        }
        Ok(())
    }

    pub fn is_replay(&self) -> bool {
        self.period.is_some() || self.from.is_some() || self.to.is_some()
    }
}

#[derive(Serialize, ToSchema)]
pub struct StressFigures {
    market_value: f64,
    market_date: Date,
    /// The scenario with the lowest P&L.
    pub worst: Worst,
    /// In request order.
    pub scenarios: Vec<Outcome>,
    pub coverage: Coverage,
}

#[derive(Serialize, ToSchema)]
#[schema(as = WorstStress)]
pub struct Worst {
    pub id: String,
    pub pnl: f64,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
#[schema(as = StressOutcome)]
pub struct Outcome {
    pub id: String,
    pub pnl: f64,
    /// Over net assets, where they are positive.
    pnl_ratio: Option<f64>,
    /// Of a replay: the dates whose closes were used.
    from: Option<Date>,
    to: Option<Date>,
    /// The move of each of the book's factors that moved.
    #[schema(value_type = BTreeMap<String, f64>)]
    pub shocks: BTreeMap<Factor, f64>,
    /// Positions in order, then collateral.
    positions: Vec<PositionPnl>,
    /// What is under the quotas of stored funds, at the book's share. The quotas' own lines already count it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    look_through: Vec<PositionPnl>,
}

#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
struct PositionPnl {
    /// In `look_through`: the fund that holds it.
    fund: Option<Name>,
    id: Option<String>,
    name: String,
    pnl: f64,
}

/// With no scenarios given, every named crisis that the history covers is replayed. With `propagate`, the factors that
/// given shocks leave still follow those shocks.
pub fn run(
    book: &Book,
    environment: &MarketEnvironment,
    as_of: Date,
    scenarios: Option<&[StressScenario]>,
    propagate: bool,
    warnings: &mut Warnings,
) -> Result<StressFigures> {
    let count = scenarios.map_or(Crisis::ALL.len(), <[_]>::len);
    let per_position = WORK_PER_POSITION + if propagate { WORK_TO_PROPAGATE } else { 0.0 };
    let work = per_position * (count * book.holdings.len()) as f64;
    environment.progress.spend(work, || apply_all(book, environment, as_of, scenarios, propagate, warnings))
}

fn apply_all(
    book: &Book,
    environment: &MarketEnvironment,
    as_of: Date,
    scenarios: Option<&[StressScenario]>,
    propagate: bool,
    warnings: &mut Warnings,
) -> Result<StressFigures> {
    let history = environment.as_of(book, as_of)?;
    let priced_book = PricedBook::without_history(book, &history, as_of, warnings)?;
    let crises = Crisis::ALL.map(|crisis| StressScenario { period: Some(crisis), ..StressScenario::default() });
    let mut outcomes = Vec::new();
    let mut ids = BTreeSet::new();
    for (index, scenario) in scenarios.unwrap_or(&crises).iter().enumerate() {
        environment.progress.check()?;
        let id = scenario.id_or_default(index);
        if !ids.insert(id.clone()) {
            return Err(repeated_id(&id));
        }
        let label = scenario_label(&id);
        let mut scenario_warnings = Warnings::default();
        match scenario.apply(id, book, &priced_book, environment, propagate, &mut scenario_warnings) {
            Ok(outcome) => {
                outcomes.push(outcome);
                warnings.extend_about(&label, &scenario_warnings);
            }
            Err(error) if scenarios.is_none() && is_lack_of_data(&error) => {
                warnings.add("period_not_covered", error.message.about(label));
            }
            Err(error) => return Err(error.about(label).at(index).at("scenarios")),
        }
    }
    let Some(worst) = outcomes.iter().reduce(|worst, other| if other.pnl < worst.pnl { other } else { worst }) else {
        let message = message!(
            no_crisis_covered,
            "the book's history covers no named crisis; give `scenarios`",
            "o histórico da carteira não cobre nenhuma das crises predefinidas; informe `scenarios`",
        );
        return Err(Error::new(Code::InsufficientHistory, message).at("scenarios"));
    };
    let first_replayed = outcomes.iter().filter_map(|outcome| outcome.from).min();
    Ok(StressFigures {
        coverage: Coverage::of(book, &priced_book, first_replayed.map_or(Reach::Today, Reach::Since)),
        market_value: priced_book.market_value(),
        market_date: priced_book.market_date(),
        worst: Worst { id: worst.id.clone(), pnl: worst.pnl },
        scenarios: outcomes,
    })
}

fn is_lack_of_data(error: &Error) -> bool {
    matches!(error.code, Code::InsufficientHistory | Code::StaleMarketData)
}

impl StressScenario {
    fn id_or_default(&self, index: usize) -> String {
        match (&self.id, &self.period) {
            (Some(id), _) => id.clone(),
            (None, Some(period)) => json::name_of(period),
            (None, None) => (index + 1).to_string(),
        }
    }

    /// The dates to replay, or `None` for a scenario of given shocks.
    fn replayed_range(&self) -> Result<Option<(Date, Date)>> {
        let has_shocks =
            self.shocks.is_some() || self.all_prices.or(self.all_rates).is_some() || self.meeting_path.is_some();
        match (has_shocks, self.from, self.to, self.period) {
            (true, None, None, None) => Ok(None),
            (false, Some(from), Some(to), None) => Ok(Some((from, to))),
            (false, None, None, Some(crisis)) => {
                let range = crisis.range();
                Ok(Some((range.from, range.to)))
            }
            _ => Err(Error::invalid(message!(
                stress_scenario_mixes_kinds,
                "give `shocks` or a `meeting_path`, or both `from` and `to`, or a `period`, and not a mix",
                "informe `shocks` ou um `meeting_path`, ou `from` e `to` juntos, ou um `period`, sem misturá-los",
            ))),
        }
    }

    fn apply(
        &self,
        id: String,
        book: &Book,
        priced_book: &PricedBook,
        environment: &MarketEnvironment,
        propagate: bool,
        warnings: &mut Warnings,
    ) -> Result<Outcome> {
        self.check()?;
        let factors = &priced_book.history.factors;
        let replayed = match self.replayed_range()? {
            Some((from, to)) => Some(replay(book, priced_book, environment, from, to, warnings)?),
            None => None,
        };
        let path = match &self.meeting_path {
            Some(path) => Some(path.shift(priced_book, warnings).map_err(|error| error.at("meeting_path"))?),
            None => None,
        };
        let shocks = match &replayed {
            Some(replayed) => (0..factors.len()).map(|factor| replayed.shock(factor)).collect(),
            None => self.given_shocks(book, priced_book, environment, path.as_ref(), propagate, warnings)?,
        };
        let path_shift =
            |factor: FactorId, days: f64| path.as_ref().map_or(0.0, |path| path.at(&factors[factor], days));
        let mut moves = Moves::unshocked(shocks.len(), 1);
        for (factor, &shock) in shocks.iter().enumerate() {
            moves.set(factor, vec![shock]);
        }

        let mut positions = Vec::with_capacity(book.holdings.len());
        for (holding, priced) in book.holdings.iter().zip(&priced_book.positions) {
            let mut pnl = 0.0;
            for exposure in &priced.exposures {
                // A past move and a path of steps both bend the curve between vertices, so each exposure gets the
                // shift at its own term.
                for term in exposure.terms() {
                    let past_move = replayed.as_ref().and_then(|replayed| replayed.shock_at(&term));
                    for vertex in [term.near, term.far] {
                        moves.set(vertex, vec![past_move.unwrap_or(shocks[vertex]) + path_shift(vertex, term.days)]);
                    }
                }
                if let Some((replayed, option)) = replayed.as_ref().zip(exposure.as_option()) {
                    moves.set(option.volatility, vec![replayed.volatility_shock(option)]);
                }
                pnl -= priced_book.losses(std::slice::from_ref(exposure), &moves)?[0];
            }
            positions.push(PositionPnl {
                fund: holding.fund(),
                id: holding.id.clone(),
                name: holding.instrument.name(),
                pnl,
            });
        }

        let mut reported_shocks = BTreeMap::new();
        for factor in priced_book.all_factors() {
            let shock = shocks[factor] + factors[factor].term().map_or(0.0, |days| path_shift(factor, days.into()));
            if shock != 0.0 {
                reported_shocks.insert(factors[factor].clone(), shock);
            }
        }
        let pnl = total(positions.iter().map(|position| position.pnl));
        let pnl_ratio = over_net_assets(pnl, book.net_assets, warnings).flatten();
        let (from, to) = replayed.map(|replayed| (replayed.from, replayed.to)).unzip();
        book.add_what_is_under(&mut positions, |position| &mut position.pnl);
        let look_through = book.split_off_under(&mut positions);
        Ok(Outcome { id, pnl, pnl_ratio, from, to, shocks: reported_shocks, positions, look_through })
    }

    /// Its `shocks`, with one more for each factor that `all_prices` or `all_rates` stands for.
    fn named_shocks(&self, book: &Book, priced_book: &PricedBook) -> BTreeMap<Symbol, f64> {
        let named = self.shocks.clone().unwrap_or_default().0;
        let mut all = named.clone();
        for factor in priced_book.all_factors().map(|id| &priced_book.history.factors[id]) {
            let shock = if factor.is_price() { self.all_prices } else { factor.curve().and(self.all_rates) };
            let Some(shock) = shock else { continue };
            if shocks::names_for(factor, &book.securities, |name| named.contains_key(name), &mut Warnings::default())
                .is_empty()
            {
                all.insert(factor.name(), shock);
            }
        }
        all
    }

    /// The shock to each of the history's factors.
    fn given_shocks(
        &self,
        book: &Book,
        priced_book: &PricedBook,
        environment: &MarketEnvironment,
        path: Option<&Shift>,
        propagate: bool,
        warnings: &mut Warnings,
    ) -> Result<Vec<f64>> {
        let given = self.named_shocks(book, priced_book);
        let mut laid = GivenShocks::new(&given, path.map(Shift::curve), book, priced_book, warnings)?;
        let mut driver_names = Vec::new();
        if propagate && !laid.still.is_empty() {
            let drivers = Drivers::new(&given, &laid, path, priced_book)?;
            drivers.propagate(&mut laid, priced_book, environment, warnings)?;
            driver_names = drivers.names;
        }
        laid.warn_of_unused(&given, &driver_names, warnings);
        laid.warn_of_still(priced_book, propagate, warnings);
        Ok(laid.sizes)
    }
}
