//! One day's P&L, position by position. The market moves as it does in a backtest, and the rest is carry.

use super::Earnings;
use crate::error::{Code, Error, Result, Warnings};
use crate::instruments::{Accrual, Book, Exposure, Holding, Priced, Size};
use crate::market::{CurveMoves, Date, SeriesKind, Symbol, calendar, daily_rate};
use crate::message;
use crate::risk::PricedBook;

/// One day's earnings, with what is needed to turn them into a return.
pub(super) struct MeasuredDay {
    pub earnings: Earnings,
    /// The book's value at the close before.
    pub market_value: f64,
    /// The part of the P&L that stays in the fund.
    pub retained: f64,
}

pub(super) fn measure_day(
    book: &Book,
    priced_book: &PricedBook,
    accrual: &Accrual,
    funding_return: Option<f64>,
    curve_moves: CurveMoves,
    warnings: &mut Warnings,
) -> Result<MeasuredDay> {
    let moves = priced_book.moves_until(accrual.until)?;
    let mut carry = 0.0;
    let mut market_move = 0.0;
    let mut outside_factors = 0.0;
    let mut retained = 0.0;
    for (holding, priced) in book.holdings.iter().zip(&priced_book.positions) {
        if !holding.is_alive(priced_book.date) {
            continue;
        }
        let by_factors = -priced_book.losses(&priced.exposures, &moves)?[0];
        let change = MarkChange::of(book, holding, priced, priced_book, accrual, warnings)
            .map_err(|error| book.blame(holding, error))?;
        let mut position_carry = change.by_time;
        let mut position_move = by_factors;
        match change.by_market {
            Some(by_market) if moves_apart_from_factors(holding, priced, accrual.until, curve_moves) => {
                position_move = by_market;
            }
            // The two differ by what a day less to run does to the move, which is the doing of time.
            Some(by_market) => position_carry += by_market - by_factors,
            None => {}
        }
        carry += position_carry;
        market_move += position_move;
        outside_factors += position_move - by_factors;
        // What units earn stays in the fund. A constant notional pays its P&L out.
        if priced.mark.is_some() || matches!(holding.size, Some(Size::Quantity(_))) {
            retained += position_carry + position_move;
        }
    }
    let earnings =
        Earnings { pnl: carry + market_move, carry, market_move, outside_factors, on_net_assets: None, funding_return };
    Ok(MeasuredDay { earnings, market_value: priced_book.market_value(), retained })
}

/// Whether the market can move a position's mark otherwise than its exposures say. That gap must not pass for carry.
fn moves_apart_from_factors(holding: &Holding, priced: &Priced, until: Date, curve_moves: CurveMoves) -> bool {
    let is_payments = matches!(priced.exposures.first(), Some(Exposure::Discounted(_)));
    priced.has_own_quote || !holding.is_alive(until) || is_payments && curve_moves == CurveMoves::Vertices
}

/// What a position earns as time passes, and then as it is marked to the new market.
struct MarkChange {
    /// With whatever it pays.
    by_time: f64,
    /// `None` for a position with no mark, whose exposures tell all.
    by_market: Option<f64>,
}

impl MarkChange {
    fn of(
        book: &Book,
        holding: &Holding,
        priced: &Priced,
        priced_book: &PricedBook,
        accrual: &Accrual,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let mut today = priced_book.quotes();
        today.quoted_on = book.origin(holding);
        let income = holding.income(&mut today, accrual)?;
        warnings.extend(std::mem::take(&mut today.warnings));
        let Some(mark) = priced.mark else { return Ok(Self { by_time: income, by_market: None }) };
        let mut later = today.on(accrual.until);
        let aged_mark = holding.price(&mut later)?.mark.unwrap_or(mark);
        // What expires is settled at the prices of its last day.
        later.market_date = holding.instrument.last_day().map_or(accrual.until, |last| last.min(accrual.until));
        later.marked_on = later.market_date;
        let moved_mark = holding.price(&mut later)?.mark.unwrap_or(mark);
        Ok(Self { by_time: income + aged_mark - mark, by_market: Some(moved_mark - aged_mark) })
    }
}

/// The daily rate of each business day up to `until`, also those on which the exchange is shut.
pub(super) fn funding_rates(
    funding: &Symbol,
    priced_book: &PricedBook,
    until: Date,
    warnings: &mut Warnings,
) -> Result<Vec<f64>> {
    let series = priced_book.history.market.series_of_kind(funding, SeriesKind::Rate)?;
    let Some((last_date, _)) = series.last_by(priced_book.date) else {
        let message = message!(
            funding_starts_later,
            "{funding} starts on {start}; load more of it, or start later",
            "{funding} começa em {start}; carregue mais dessa série, ou comece mais tarde",
            funding,
            start = series.dates[0],
        );
        return Err(Error::new(Code::InsufficientHistory, message));
    };
    priced_book.history.check_age(funding, last_date, priced_book.index, warnings)?;
    let mut rates = Vec::new();
    for days in 0..until.days_since(priced_book.date) {
        let date = priced_book.date.plus_days(days);
        if calendar::is_business_day(date)
            && let Some((_, annual_rate)) = series.last_by(date)
        {
            rates.push(daily_rate(annual_rate));
        }
    }
    Ok(rates)
}
