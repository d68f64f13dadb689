//! Does the margin cover what follows? Each day's figures, from a set built on earlier data alone, are set
//! against a close-out along the path that prices then took.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::plan::{Plan, Scope};
use super::{Clearing, Defaults, Strategy, simulate_priced};
use crate::error::{Code, Error, Result, Warnings};
use crate::instruments::{Book, HORIZON};
use crate::limits::ModelLimits;
use crate::market::{Date, Factor, Span, Window};
use crate::math::vector;
use crate::message;
use crate::risk::rolling::{Reach, Step, evaluate_steps, in_force};
use crate::risk::scenarios::{Path, Recipe, ScenarioSet, generate};
use crate::risk::warning_counts::WarningCounts;
use crate::risk::{MarketEnvironment, PricedBook, Pricing};

/// How often the set is built again, each time from the data up to the end of the period before.
#[derive(Clone, Copy, Default, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Rebuild {
    #[default]
    Yearly,
    Quarterly,
    Monthly,
}

impl Rebuild {
    /// The last day of the period before that of a date.
    fn eve_of(self, date: Date) -> Date {
        let months = match self {
            Self::Yearly => 12,
            Self::Quarterly => 3,
            Self::Monthly => 1,
        };
        let (year, month, _) = date.year_month_day();
        Date::new(year, 1 + (month - 1) / months * months, 1).unwrap_or(date).plus_days(-1)
    }
}

pub struct Study<'a> {
    pub recipe: &'a Recipe,
    pub rebuild: Rebuild,
    pub defaults: &'a Defaults,
    pub strategy: Strategy,
    pub liquidity_cap: Option<f64>,
    pub limits: &'a ModelLimits,
}

#[derive(Serialize, ToSchema)]
pub struct CoverageFigures {
    days: usize,
    /// The dates on which a default is supposed.
    dates: Vec<Date>,
    /// The required margin, against the deepest overdraft that followed.
    required_margin: Coverage,
    /// `−RCF`, against the loss that followed.
    capital_risk: Coverage,
    /// The last date of data in each set.
    sets: Vec<Date>,
}

#[derive(Serialize, ToSchema)]
struct Coverage {
    /// The share of days on which the figure was enough.
    coverage: f64,
    /// The figure's mean. A huge margin covers trivially, so read the two together.
    average: f64,
    breaches: usize,
    breach_dates: Vec<Date>,
    forecast: Vec<f64>,
    realised: Vec<f64>,
}

/// What one day's figure said that a close-out could take, and what it then took.
#[derive(Clone, Copy)]
struct Comparison {
    forecast: f64,
    realised: f64,
}

/// The close-out of a default on one date.
struct Outcome {
    date: Date,
    required_margin: Comparison,
    capital_risk: Comparison,
}

impl Coverage {
    fn new(outcomes: &[Outcome], figure: impl Fn(&Outcome) -> Comparison) -> Self {
        let mut forecast = Vec::with_capacity(outcomes.len());
        let mut realised = Vec::with_capacity(outcomes.len());
        let mut breach_dates = Vec::new();
        for outcome in outcomes {
            let day = figure(outcome);
            forecast.push(day.forecast);
            realised.push(day.realised);
            // An excess that rounding could explain is no breach.
            if day.realised > day.forecast + 1e-9 * day.forecast.abs() {
                breach_dates.push(outcome.date);
            }
        }
        Self {
            coverage: 1.0 - breach_dates.len() as f64 / outcomes.len() as f64,
            average: vector::mean(&forecast),
            breaches: breach_dates.len(),
            breach_dates,
            forecast,
            realised,
        }
    }
}

impl Study<'_> {
    pub fn run(
        &self,
        books: &[Arc<Book>],
        environment: &MarketEnvironment,
        (from, to): (Date, Date),
        warnings: &mut Warnings,
    ) -> Result<CoverageFigures> {
        let calendar = environment.dates(&books[books.len() - 1], Span { from, to: Date::MAX, depth: 0 })?;
        let start = from.max(books[0].dated.unwrap_or(from));
        let mut steps = Vec::new();
        for (index, &as_of) in calendar.iter().enumerate() {
            if (start..=to).contains(&as_of) {
                let until = calendar[(index + HORIZON).min(calendar.len() - 1)];
                steps.push(Step { book: in_force(books, as_of), as_of, until });
            }
        }

        let mut outcomes = Vec::new();
        let mut sets = Vec::new();
        let mut warning_counts = WarningCounts::default();
        for period in steps.chunk_by(|a, b| self.rebuild.eve_of(a.as_of) == self.rebuild.eve_of(b.as_of)) {
            let first = period[0];
            let last = period[period.len() - 1];
            let eve = self.rebuild.eve_of(first.as_of);
            let factors = cleared_factors(&books[first.book..=last.book], environment, eve);
            let mut set_warnings = Warnings::default();
            let (set, _) =
                generate(&factors, environment, eve, self.recipe, self.limits, &mut set_warnings).map_err(|error| {
                    if factors.is_empty() {
                        return nothing_cleared();
                    }
                    error.about(message!(rebuilt_set_as_of, "the set as of {eve}", "o conjunto de {eve}", eve))
                })?;
            let measure = |step: &Step, priced_book: &PricedBook, warnings: &mut Warnings| {
                self.measure(step.as_of, &books[step.book], priced_book, &set, environment, warnings)
            };
            let reach = Reach { pricing: Some(Pricing::FOR_SHOCKS), ..Reach::default() };
            let measured = evaluate_steps(books, environment, period, &reach, warnings, measure)?;
            outcomes.extend(measured.into_iter().flatten());
            warning_counts.add(first.as_of, &set_warnings);
            sets.push(eve);
        }
        warnings.extend(warning_counts.finish());
        if outcomes.is_empty() {
            let message = message!(
                no_date_with_close_out_data,
                "no date from {from} to {to} has data for the close-out after it; choose others",
                "nenhuma data de {from} a {to} tem dados para o encerramento que a segue; escolha outras",
                from,
                to,
            );
            return Err(Error::new(Code::InsufficientHistory, message));
        }
        if start > from || outcomes.len() < steps.len() {
            let message = message!(
                close_out_dates_left_out,
                "dates before the first snapshot, or whose close-out would run past the data, are left out",
                "ficam de fora as datas anteriores à primeira posição gravada e aquelas cujo encerramento iria além \
                 dos dados",
            );
            warnings.add("dates_left_out", message);
        }
        Ok(CoverageFigures {
            days: outcomes.len(),
            dates: outcomes.iter().map(|outcome| outcome.date).collect(),
            required_margin: Coverage::new(&outcomes, |outcome| outcome.required_margin),
            capital_risk: Coverage::new(&outcomes, |outcome| outcome.capital_risk),
            sets,
        })
    }

    /// `None` if the data ends before the close-out does.
    fn measure(
        &self,
        date: Date,
        book: &Book,
        priced_book: &PricedBook,
        set: &ScenarioSet,
        environment: &MarketEnvironment,
        warnings: &mut Warnings,
    ) -> Result<Option<Outcome>> {
        let Self { defaults, strategy, liquidity_cap, .. } = *self;
        let clearing = Clearing { set, defaults, strategy, liquidity_cap };
        let plan = Plan::new(book, priced_book, clearing, Scope::ClearingHouse, warnings)?;
        let days = plan.last_shock_day();
        if priced_book.index + days >= priced_book.history.dates().len() {
            return Ok(None);
        }
        let realised_set = realised_scenario(priced_book, days)?;
        let realised_binding = plan.bind(book, priced_book, &realised_set, &mut Warnings::default())?;
        let realised = plan.search(&realised_binding, liquidity_cap.unwrap_or(f64::INFINITY), &environment.progress)?;
        let forecast = simulate_priced(book, priced_book, clearing, &environment.progress, warnings)?;
        // A sub-portfolio may have set the forecast, and it is the whole book that is closed.
        let mtm = plan.search(&realised_binding.neutral(), f64::INFINITY, &environment.progress)?.worst_balance;
        Ok(Some(Outcome {
            date,
            required_margin: Comparison { forecast: forecast.required_margin, realised: realised.margin },
            capital_risk: Comparison { forecast: 0.0 - forecast.rcf(), realised: mtm - realised.worst_balance },
        }))
    }
}

fn nothing_cleared() -> Error {
    Error::not_applicable(message!(
        no_margin_to_backtest,
        "no position has market risk at the clearing house, so there is no margin to backtest; choose another book",
        "nenhuma posição tem risco de mercado na câmara, e não há margem a testar; escolha outra carteira",
    ))
}

/// The factors of whatever the clearing house would close, less the volatilities and spreads with no data by `eve`.
fn cleared_factors(books: &[Arc<Book>], environment: &MarketEnvironment, eve: Date) -> Vec<Factor> {
    let holdings = books.iter().flat_map(|book| &book.holdings).filter(|holding| holding.may_be_cleared());
    let cleared = Book { holdings: holdings.cloned().collect(), ..Book::default() };
    let has_begun = |factor: &Factor| environment.market.levels(factor).is_ok_and(|series| series.dates[0] <= eve);
    let mut factors = cleared.requirements().factors;
    factors.retain(|factor| !factor.is_optional() || has_begun(factor));
    factors
}

/// The path that the book's factors really took over the next `days`, as a set of one scenario.
fn realised_scenario(priced_book: &PricedBook, days: usize) -> Result<ScenarioSet> {
    let PricedBook { history, factors, index, .. } = priced_book;
    let mut paths = vec![Path::default(); factors.len()];
    for day in 1..=days {
        let moves = history.moves(factors, Window::between(*index, index + day))?;
        for (path, &factor) in paths.iter_mut().zip(factors) {
            path[day - 1] = moves.of(factor)[0];
        }
    }
    let names = factors.iter().map(|&factor| history.factors[factor].name());
    Ok(ScenarioSet::single("realised", names.zip(paths)))
}
