//! Daily P&L, split into what time earned and what the market did.

mod day;

use std::sync::Arc;

use serde::Serialize;
use utoipa::ToSchema;

use self::day::{MeasuredDay, funding_rates, measure_day};
use super::rolling::{Reach, Step, daily_steps, evaluate_steps, with_first_date};
use super::{MarketEnvironment, finite, ratio_to_positive};
use crate::error::{Result, Warnings};
use crate::instruments::{Accrual, Book};
use crate::market::{Date, Symbol};
use crate::math::total;
use crate::message;

#[derive(Serialize, ToSchema)]
pub struct PnlFigures {
    pnl: f64,
    carry: f64,
    market_move: f64,
    /// The part of `market_move` that the book's risk factors do not explain, and a backtest's P&L therefore lacks.
    outside_factors: f64,
    /// The daily returns on net assets, compounded; null, with a warning, where there is nothing positive to divide by.
    accumulated_return: Option<f64>,
    /// The funding rate over the same days, compounded; absent if none was named and `CDI` is not stored.
    #[serde(skip_serializing_if = "Option::is_none")]
    funding_return: Option<f64>,
    /// The return over the funding return: 1.1 is "110% of the CDI".
    #[serde(skip_serializing_if = "Option::is_none")]
    share_of_funding: Option<f64>,
    months: Vec<MonthPnl>,
    days: Vec<DayPnl>,
}

#[serde_with::skip_serializing_none]
#[derive(Clone, Copy, Serialize, ToSchema)]
struct Earnings {
    pnl: f64,
    /// What the passing of time earned: accrual, roll-down, coupons, time decay and funding.
    carry: f64,
    /// A backtest's P&L for the date, plus `outside_factors`.
    market_move: f64,
    /// What quotes of the positions' own did beyond their risk factors, such as a bond's stored yield against its curve.
    outside_factors: f64,
    #[serde(rename = "return")]
    on_net_assets: Option<f64>,
    funding_return: Option<f64>,
}

#[derive(Serialize, ToSchema)]
struct DayPnl {
    date: Date,
    #[serde(flatten)]
    earnings: Earnings,
}

#[derive(Serialize, ToSchema)]
struct MonthPnl {
    /// Such as `2024-04`.
    month: String,
    #[serde(flatten)]
    earnings: Earnings,
    /// The return over the funding return.
    #[serde(skip_serializing_if = "Option::is_none")]
    share_of_funding: Option<f64>,
}

impl Earnings {
    /// The earnings of several days: amounts add up, and returns compound.
    fn over(days: &[DayPnl]) -> Self {
        let earnings = || days.iter().map(|day| &day.earnings);
        Self {
            pnl: total(earnings().map(|day| day.pnl)),
            carry: total(earnings().map(|day| day.carry)),
            market_move: total(earnings().map(|day| day.market_move)),
            outside_factors: total(earnings().map(|day| day.outside_factors)),
            on_net_assets: compound(earnings().map(|day| day.on_net_assets)),
            funding_return: compound(earnings().map(|day| day.funding_return)),
        }
    }

    fn share_of_funding(&self) -> Option<f64> {
        finite(self.on_net_assets? / self.funding_return?)
    }
}

/// The return over a run of days, if every one of them has a return.
fn compound(daily_returns: impl Iterator<Item = Option<f64>>) -> Option<f64> {
    let mut growth = 1.0;
    for daily_return in daily_returns {
        growth *= 1.0 + daily_return?;
    }
    finite(growth - 1.0)
}

/// A funding series that the request names must cover the range. The default one is needed only by positions that
/// pay it.
pub fn measure(
    books: &[Arc<Book>],
    environment: &MarketEnvironment,
    (from, to): (Date, Date),
    (funding, funding_is_named): (&Symbol, bool),
    warnings: &mut Warnings,
) -> Result<PnlFigures> {
    let steps = daily_steps(books, environment, from, to, warnings)?;
    let too_early = |error| with_first_date(error, &books[steps[0].book], environment, &[], 1);
    // Given positions are bought at the close before the range, and then age as a snapshot does.
    let opened = [Arc::new(Book { opened: Some(steps[0].as_of), ..Book::clone(&books[0]) })];
    let books = if books[0].dated.is_none() { &opened } else { books };

    let measured =
        measure_days(books, environment, &steps, (funding, funding_is_named), warnings).map_err(too_early)?;
    let retained = retained_before(&books[steps[0].book], environment, steps[0].as_of, funding, warnings)?;
    let days = with_returns(books, &steps, measured, retained, warnings);

    let whole_range = Earnings::over(&days);
    if whole_range.funding_return.is_none() {
        let message = message!(
            funding_does_not_cover_range,
            "the rate series {funding} does not cover the range, so there is no comparison; set `funding`",
            "a série de taxas {funding} não cobre o período, por isso não há comparação; informe `funding`",
            funding,
        );
        warnings.add("no_funding", message);
    }
    Ok(PnlFigures {
        pnl: whole_range.pnl,
        carry: whole_range.carry,
        market_move: whole_range.market_move,
        outside_factors: whole_range.outside_factors,
        accumulated_return: whole_range.on_net_assets,
        funding_return: whole_range.funding_return,
        share_of_funding: whole_range.share_of_funding(),
        months: by_month(&days),
        days,
    })
}

fn measure_days(
    books: &[Arc<Book>],
    environment: &MarketEnvironment,
    steps: &[Step],
    (funding, funding_is_named): (&Symbol, bool),
    warnings: &mut Warnings,
) -> Result<Vec<MeasuredDay>> {
    evaluate_steps(books, environment, steps, &Reach::default(), warnings, |step, priced_book, warnings| {
        let accrual = Accrual { until: step.until, funding: funding_rates(funding, priced_book, step.until, warnings) };
        let funding_return = match accrual.funding_return() {
            Ok(funding_return) => Some(funding_return),
            Err(error) if funding_is_named => return Err(error.at("funding")),
            Err(_) => None,
        };
        measure_day(
            &books[step.book],
            priced_book,
            &accrual,
            funding_return,
            environment.alignment.curve_moves,
            warnings,
        )
    })
}

/// What a fund has retained from the date of its net assets to the start of the range. Without it, a day's return would
/// depend on where the range starts.
fn retained_before(
    book: &Book,
    environment: &MarketEnvironment,
    start: Date,
    funding: &Symbol,
    warnings: &mut Warnings,
) -> Result<f64> {
    let Some(dated) = book.net_assets_dated.filter(|&dated| dated < start) else { return Ok(0.0) };
    let books = [Arc::new(Book { dated: Some(dated), opened: book.opened.or(book.dated), ..book.clone() })];
    let mut earlier_warnings = Warnings::default();
    let measured = daily_steps(&books, environment, dated.plus_days(1), start, &mut earlier_warnings)
        .and_then(|steps| measure_days(&books, environment, &steps, (funding, false), &mut earlier_warnings));
    environment.progress.check()?;
    match measured {
        Ok(days) => Ok(total(days.iter().map(|day| day.retained))),
        Err(error) if error.is_of_service() => Err(error),
        Err(error) => {
            let message = message!(
                net_assets_not_carried_forward,
                "returns start from the net assets of {dated}, since the P&L from then to {start} is not known: {error}",
                "a rentabilidade parte do PL de {dated}, pois o resultado dessa data até {start} não é conhecido: {error}",
                dated,
                start,
                error,
            );
            warnings.add("assumed_net_assets", message);
            Ok(0.0)
        }
    }
}

/// Sets each day's P&L against net assets, which grow by what the fund has `retained` since they were given.
fn with_returns(
    books: &[Arc<Book>],
    steps: &[Step],
    measured: Vec<MeasuredDay>,
    mut retained: f64,
    warnings: &mut Warnings,
) -> Vec<DayPnl> {
    let mut days = Vec::with_capacity(steps.len());
    let mut given_on = books[steps[0].book].net_assets_dated;
    for (step, day) in steps.iter().zip(measured) {
        let book = &books[step.book];
        if book.net_assets_dated != given_on {
            given_on = book.net_assets_dated;
            retained = 0.0;
        }
        let net_assets = book.net_assets.map(|given| given + retained);
        let on_net_assets = ratio_to_positive(day.earnings.pnl, net_assets.unwrap_or(day.market_value));
        if on_net_assets.is_none() {
            let message = message!(
                no_base_for_return,
                "there are no positive `net_assets` or market value, so no return is given",
                "não há `net_assets` nem valor de mercado positivo, por isso não se informa a rentabilidade",
            );
            warnings.add("non_positive_net_assets", message);
        } else if net_assets.is_none() {
            let message = message!(
                returns_on_market_value,
                "`net_assets` is not given, so returns are on the market value of the day before",
                "`net_assets` não foi informado, por isso a rentabilidade é sobre o valor de mercado do dia anterior",
            );
            warnings.add("assumed_net_assets", message);
        }
        retained += day.retained;
        days.push(DayPnl { date: step.until, earnings: Earnings { on_net_assets, ..day.earnings } });
    }
    days
}

fn by_month(days: &[DayPnl]) -> Vec<MonthPnl> {
    let month_of = |day: &DayPnl| day.date.to_string()[.."2024-04".len()].to_owned();
    let mut months = Vec::new();
    for days in days.chunk_by(|a, b| month_of(a) == month_of(b)) {
        let earnings = Earnings::over(days);
        months.push(MonthPnl { month: month_of(&days[0]), share_of_funding: earnings.share_of_funding(), earnings });
    }
    months
}
