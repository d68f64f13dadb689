//! Does the margin cover what follows? Each day's figures, from a set built on earlier data alone, are set
//! against a close-out along the path that prices then took.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::plan::{Plan, Scope};
use super::{Clearing, Defaults, Strategy, simulate_cleared};
use crate::error::{Code, Error, Result, Warnings};
use crate::instruments::{Book, HORIZON};
use crate::market::{Date, Span, Window};
use crate::math::vector;
use crate::message;
use crate::risk::rolling::{Reach, Step, evaluate_steps, in_force};
use crate::risk::scenarios::{Binding, Path, Scenarios};
use crate::risk::{HALF_A_CENT, MarketEnvironment, PricedBook};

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
    /// The set that is built on the data up to a date.
    pub scenarios_as_of: &'a (dyn Fn(Date) -> Result<Scenarios> + Sync),
    pub rebuild: Rebuild,
    pub defaults: &'a Defaults,
    pub strategy: Strategy,
    pub liquidity_cap: Option<f64>,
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
    /// The greatest share of a day's figure that the close-out then took; over one in a breach. Absent if the figure was
    /// never positive.
    #[serde(skip_serializing_if = "Option::is_none")]
    most_used: Option<f64>,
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
        let used = realised.iter().zip(&forecast).filter(|(_, forecast)| **forecast > HALF_A_CENT);
        Self {
            coverage: 1.0 - breach_dates.len() as f64 / outcomes.len() as f64,
            average: vector::mean(&forecast),
            most_used: used.map(|(realised, forecast)| realised / forecast).reduce(f64::max),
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
        if !books.iter().any(|book| has_cleared_risk(book)) {
            return Err(nothing_cleared());
        }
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
        for period in steps.chunk_by(|a, b| self.rebuild.eve_of(a.as_of) == self.rebuild.eve_of(b.as_of)) {
            let eve = self.rebuild.eve_of(period[0].as_of);
            let scenarios = (self.scenarios_as_of)(eve)?;
            let measure = |step: &Step, priced_book: &PricedBook, warnings: &mut Warnings| {
                let outcome =
                    self.measure(step.as_of, &books[step.book], priced_book, &scenarios, environment, warnings);
                outcome.map_err(|error| {
                    error.about(message!(rebuilt_set_as_of, "the set as of {eve}", "o conjunto de {eve}", eve))
                })
            };
            let measured = evaluate_steps(books, environment, period, &Reach::default(), warnings, measure)?;
            outcomes.extend(measured.into_iter().flatten());
            sets.push(eve);
        }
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
        scenarios: &Scenarios,
        environment: &MarketEnvironment,
        warnings: &mut Warnings,
    ) -> Result<Option<Outcome>> {
        let Self { defaults, strategy, liquidity_cap, .. } = *self;
        let clearing = Clearing { scenarios, defaults, strategy, liquidity_cap, lists_shocks: false };
        let plan = Plan::new(book, priced_book, clearing, Scope::ClearingHouse, warnings)?;
        let days = plan.last_shock_day();
        if priced_book.index + days >= priced_book.history.dates().len() {
            return Ok(None);
        }
        let realised_binding = realised_scenario(priced_book, days)?;
        let realised = plan.search(&realised_binding, liquidity_cap.unwrap_or(f64::INFINITY), &environment.progress)?;
        let forecast = simulate_cleared(book, priced_book, clearing, &environment.progress, warnings)?;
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

fn has_cleared_risk(book: &Book) -> bool {
    let cleared = book.holdings.iter().filter(|holding| holding.may_be_cleared() && holding.held_by.is_none());
    !Book { holdings: cleared.cloned().collect(), ..Book::default() }.requirements().factors.is_empty()
}

/// The path that the book's factors really took over the next `days`.
fn realised_scenario(priced_book: &PricedBook, days: usize) -> Result<Binding> {
    let mut paths: Vec<Option<Path>> = vec![None; priced_book.factor_count()];
    for day in 1..=days {
        let window = Window::between(priced_book.index, priced_book.index + day);
        for (factor, moves) in priced_book.moves(&priced_book.factors_moving_in(window), window)?.moving() {
            paths[factor].get_or_insert_default()[day - 1] = moves[0];
        }
    }
    Ok(Binding::of_paths("realised", &paths))
}
