//! Keeping, with only its value, a holding that a figure cannot measure.

use super::{Freshness, last_by};
use crate::error::{Code, Error, Result};
use crate::instruments::{
    Book, DataRequirements, Holding, MissingHistory, Notional, PositionType, Priced, Quotes, Size,
};
use crate::market::{Borrowed, Date, Factor, Factors, Symbol, calendar};
use crate::message;
use crate::message::{Message, ToArgument};
use crate::risk::MarketEnvironment;
use crate::risk::scenarios::LEAST_MOVES;

/// What a figure needs of a holding.
#[derive(Clone, Copy)]
pub enum Needs {
    Price,
    /// Also so many daily moves of each main factor.
    Moves(usize),
    /// The same, of those holdings alone that a close-out sells.
    MovesIfClosedOut(usize),
}

impl Needs {
    /// For a figure that reads the moves of whichever dates it is asked for.
    pub const ANY_MOVES: Self = Self::Moves(1);

    /// Generated scenarios need a year of each factor.
    pub const FOR_SCENARIOS: Self = Self::MovesIfClosedOut(LEAST_MOVES);
}

/// The book without the risk of what cannot be measured from `from` to `to`, or `None` if all of it can.
///
/// Unless the book borrows, only quotas are set aside, and anything else is left for the figure to refuse.
pub fn set_aside(book: &Book, environment: &MarketEnvironment, (from, to): (Date, Date), needs: Needs) -> Option<Book> {
    let is_candidate = |holding: &Holding| match holding.as_quota() {
        Some(quota) => quota.looked_through.is_none(),
        None if holding.is_benchmark() => false,
        None => book.missing_history == Some(MissingHistory::Proxy) && holding.as_unmodelled().is_none(),
    };
    if !book.holdings.iter().any(is_candidate) {
        return None;
    }
    let requirements = book.requirements();
    let freshness = Freshness::new(&requirements, &environment.market, to, environment.alignment.max_stale_days);
    let factors = Factors::new([requirements.minor_factors(), requirements.factors].concat());
    let date = from.max(book.dated.unwrap_or(from)).min(to);
    let market_date = if freshness.latest == Date::MIN { date } else { freshness.latest.min(date) };

    // Generated scenarios run to the figure's date, however early the book's own data ends.
    let for_moves =
        if matches!(needs, Needs::MovesIfClosedOut(_)) { Freshness { latest: to, ..freshness } } else { freshness };
    // A first snapshot stands for earlier dates too, on which an option's own price may be impossible.
    let backfill_failure = |holding: &Holding| {
        let is_backfilled = matches!(needs, Needs::Moves(_)) && holding.kind == PositionType::Option;
        let earlier = calendar::trading_days(from, date).iter().filter(|&&day| is_backfilled && day < date);
        earlier.copied().find_map(|day| {
            Some(book.price_whole(holding, &mut Quotes::new(&environment.market, &factors, day, day)).err()?.message)
        })
    };
    let mut changed: Option<Book> = None;
    for (place, holding) in book.holdings.iter().enumerate().filter(|(_, holding)| is_candidate(holding)) {
        // Each is priced whole, as its own fund has it.
        let mut quotes = Quotes::new(&environment.market, &factors, date, market_date);
        let priced = book.price_whole(holding, &mut quotes);
        let at_pricing = Freshness { latest: market_date, ..freshness };
        let cause = match &priced {
            Err(error) => Some(error.message.clone()),
            Ok(_) if !holding.is_alive(quotes.date) => None,
            Ok(_) => stale_quote(&quotes, at_pricing)
                .or_else(|| lack_of_history(holding, environment, date, for_moves, needs))
                .or_else(|| backfill_failure(holding)),
        };
        if let Some(cause) = cause
            && let Some((value, exposure)) = worth(holding, priced)
        {
            changed.get_or_insert_with(|| book.clone()).holdings[place] = holding.set_aside(value, exposure, cause);
        }
    }
    changed
}

/// A benchmark may neither borrow nor be set aside: a fund would then seem to track it perfectly, or to have no benchmark.
pub fn check_benchmark(symbol: &Symbol, environment: &MarketEnvironment, as_of: Date, moves: usize) -> Result<()> {
    let factor = Factor::Price(symbol.clone());
    let lacks_moves = match environment.alignment.borrowing_of(&factor) {
        Some(Borrowed::All | Borrowed::Recent) => true,
        Some(Borrowed::Earlier) => environment.market.levels(&factor)?.place_by(as_of) < Some(moves),
        None => false,
    };
    if lacks_moves {
        let message = message!(
            benchmark_lacks_history,
            "the benchmark {symbol} needs {moves} daily moves of its own up to {as_of}; load its history",
            "o benchmark {symbol} precisa de {moves} variações diárias próprias até {as_of}; carregue o seu histórico",
            symbol,
            moves,
            as_of,
        );
        return Err(Error::new(Code::InsufficientHistory, message));
    }
    Ok(())
}

/// Holds still the rates that would have only a constant to fill the year that generated scenarios need.
pub fn hold_young_rates_still(environment: &mut MarketEnvironment, as_of: Date) {
    let MarketEnvironment { market, alignment, .. } = environment;
    for factor in alignment.borrowed.keys().filter(|factor| factor.is_optional()) {
        let Some(symbol) = factor.series().filter(|symbol| alignment.earlier.contains_key(symbol)) else { continue };
        if market.series.get(symbol).and_then(|series| series.place_by(as_of)) < Some(LEAST_MOVES) {
            alignment.held_still.insert(factor.clone());
        }
    }
}

/// Its value, and the money at stake where that is known. `None` if nothing says what it is worth.
fn worth(holding: &Holding, priced: Result<Priced>) -> Option<(f64, Option<f64>)> {
    let Ok(priced) = priced else {
        let is_future = holding.instrument.as_cleared().is_some() && holding.root.is_some();
        let value = holding.value.or(is_future.then_some(0.0))?;
        let exposure = match holding.size {
            Some(Size::Notional(money)) => Some(money),
            _ => holding.instrument.as_cleared().is_none().then_some(value),
        };
        return Some((value, exposure));
    };
    let exposure = holding.instrument.notional(&priced).map(|(Notional::Price(money) | Notional::Pu(money))| money);
    Some((priced.value, exposure.or(Some(priced.value))))
}

fn stale_quote(quotes: &Quotes, freshness: Freshness) -> Option<Message> {
    let (name, last) = quotes.late.iter().find(|&&(_, date)| freshness.is_stale(date))?;
    Some(stopped(name, *last))
}

fn stopped(name: impl ToArgument, last: Date) -> Message {
    message!(
        history_has_stopped,
        "{name} stops on {last}; load newer data",
        "{name} para em {last}; carregue dados mais recentes",
        name,
        last
    )
}

fn lack_of_history(
    holding: &Holding,
    environment: &MarketEnvironment,
    date: Date,
    freshness: Freshness,
    needs: Needs,
) -> Option<Message> {
    let moves = match (needs, holding.as_quota()) {
        (_, Some(quota)) if !environment.market.series.contains_key(quota.series()) => {
            return Some(message!(
                quota_without_fund_or_series,
                "there is neither a portfolio {fund} to look through nor a series {series}; import that fund's positions, or \
                 CVM's daily reports",
                "não há a carteira {fund} para abrir nem a série {series}; importe as posições desse fundo, ou os informes \
                 diários da CVM",
                fund = quota.fund,
                series = quota.series(),
            ));
        }
        (Needs::Moves(moves), _) => moves,
        (Needs::MovesIfClosedOut(moves), _) if holding.may_count_in_margin() => moves,
        _ => return None,
    };
    let mut own = DataRequirements::default();
    holding.instrument.requirements(&mut own);
    // One vertex speaks for its whole curve.
    let is_main = |factor: &&Factor| !factor.is_optional() && !matches!(factor, Factor::Vertex(_, 1..));
    own.factors
        .iter()
        .filter(is_main)
        .find_map(|factor| check_history(factor, environment, date, freshness, moves).err())
        .map(|error| error.message)
}

fn check_history(
    factor: &Factor,
    environment: &MarketEnvironment,
    date: Date,
    freshness: Freshness,
    needed: usize,
) -> Result<()> {
    let behind = environment.alignment.series_behind(&environment.market, factor)?;
    if let Some(last) = last_by(&behind[0].dates, freshness.until).filter(|&last| freshness.is_stale(last)) {
        return Err(Error::new(Code::StaleMarketData, stopped(factor.source(), last)));
    }
    // A lender's dates count up to the first of the factor's own.
    let ends = [date, date.min(behind[0].dates[0].plus_days(-1))];
    let dates: usize =
        behind.iter().zip(ends).map(|(series, end)| series.dates.partition_point(|&own| own <= end)).sum();
    if dates > needed {
        return Ok(());
    }
    let message = message!(
        too_few_moves_and_no_lender,
        "{name} has {count} daily moves, and {needed} are needed; load more history",
        "{name} tem {count} variações diárias, e são necessárias {needed}; carregue mais histórico",
        name = factor.source(),
        count = dates.saturating_sub(1),
        needed,
    );
    Err(Error::new(Code::InsufficientHistory, message))
}
