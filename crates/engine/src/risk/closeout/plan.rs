//! The book's close-out strategy: every flow it will make, before any scenario is known.

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::schedule::{FutureRisk, Line, schedules};
use super::{Binding, Clearing};
use crate::error::{Result, Warnings, some_of};
use crate::instruments::{
    Book, Bucket, CloseOut, Exposure, Flow, Holding, Priced, Quotes, Size, Trade, USUAL_START_DAY, Unwinding, net,
};
use crate::market::{DayCount, Source};
use crate::math::total;
use crate::message;
use crate::message::all_of;
use crate::risk::PricedBook;
use crate::risk::scenarios::{Scenarios, Shocked};

/// Which of a book's positions are closed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    ClearingHouse,
    /// The same, less the listed financial derivatives that expire within so many business days.
    WithoutExpiring(usize),
    /// The derivatives that are marked as not cleared, and nothing else.
    OutsideDerivatives,
}

#[derive(Default)]
pub(super) struct Plan {
    /// The flows of each position.
    pub flows: Vec<SmallVec<[Flow; 2]>>,
    /// The same flows, netted by bucket, day and day of shock.
    pub netted: Vec<Flow>,
    /// The parameters that each position is closed with; `None` for one that is out of scope.
    pub applied: Vec<Option<CloseOut>>,
    /// The places of the live positions that are out of scope.
    pub left_out: Vec<usize>,
}

impl Plan {
    pub fn new(
        book: &Book,
        priced_book: &PricedBook,
        clearing: Clearing,
        scope: Scope,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let count = book.holdings.len();
        let mut plan = Self { flows: vec![SmallVec::new(); count], applied: vec![None; count], ..Self::default() };
        let mut quotes = priced_book.quotes();
        let mut lines = Vec::with_capacity(count);
        for (position, (holding, priced)) in book.holdings.iter().zip(&priced_book.positions).enumerate() {
            // An invested fund is closed out alone.
            if !holding.is_alive(priced_book.date) || holding.held_by.is_some() || holding.is_looked_through() {
                continue;
            }
            quotes.quoted_on = book.origin(holding);
            let Some((trade, usual_start_day)) = trade_of(holding, priced, &quotes, scope) else {
                plan.left_out.push(position);
                continue;
            };
            let size = size_today(holding, &quotes);
            let terms = clearing.defaults.apply(holding, size, priced).map_err(|error| book.blame(holding, error))?;
            let start_day = terms.start_day.unwrap_or(usual_start_day);
            plan.applied[position] = Some(CloseOut { start_day: Some(start_day), ..terms });
            if trade != Trade::Nothing {
                lines.push(Line {
                    position,
                    size: size_for_netting(priced, &trade),
                    future: future_risk(book, priced_book, position, &trade),
                    trade,
                    start_day,
                    pace: daily_share(size, &terms),
                    settlement_lag: terms.settlement_lag,
                });
            }
        }

        let mut illiquid = Vec::new();
        for schedule in schedules(&lines, clearing.strategy) {
            for position in schedule.lines.iter().map(|&line| lines[line].position) {
                let holding = &book.holdings[position];
                let priced = &priced_book.positions[position];
                quotes.quoted_on = book.origin(holding);
                let mut unwinding =
                    Unwinding::new(schedule.tranches.clone(), schedule.net_size, schedule.settlement_lag);
                match holding.instrument.as_cleared() {
                    Some(cleared) => cleared
                        .close_out(priced, &mut quotes, &mut unwinding)
                        .map_err(|error| book.blame(holding, error))?,
                    None => unwinding.sell_collateral(priced),
                }
                if schedule.overruns() && !unwinding.flows.is_empty() {
                    illiquid.push(position);
                }
                if let Some(applied) = &mut plan.applied[position] {
                    applied.start_day = Some(schedule.start_day);
                    applied.settlement_lag = unwinding.settlement_lag;
                }
                plan.flows[position] = unwinding.flows;
            }
        }
        illiquid.sort_unstable();
        if scope == Scope::ClearingHouse {
            warn_of_outside(book, priced_book, &plan.left_out, warnings);
        }
        warn_of_illiquid(book, &illiquid, warnings);
        plan.netted = netted(plan.flows.iter().flatten());
        Ok(plan)
    }

    /// Finds the paths of the factors that move the plan's flows.
    pub fn bind(
        &self,
        book: &Book,
        priced_book: &PricedBook,
        scenarios: &Scenarios,
        warnings: &mut Warnings,
    ) -> Result<Binding> {
        let mut shocked = Vec::with_capacity(self.flows.len());
        for (position, flows) in self.flows.iter().enumerate() {
            for &Flow { bucket, shock_day: day, ref exposures, .. } in flows.iter().filter(|flow| flow.shock_day > 0) {
                shocked.extend(exposures.iter().map(|exposure| Shocked { position, bucket, day, exposure }));
            }
        }
        Binding::new(book, priced_book, scenarios, &shocked, warnings)
    }

    /// The last day whose shocks matter.
    pub fn last_shock_day(&self) -> usize {
        self.netted.iter().map(|flow| flow.shock_day).max().unwrap_or(0)
    }
}

/// What closing a holding trades, and from which day by default. `None` if it is out of scope.
fn trade_of(holding: &Holding, priced: &Priced, quotes: &Quotes, scope: Scope) -> Option<(Trade, usize)> {
    let is_in_scope =
        if scope == Scope::OutsideDerivatives { is_outside_derivative(holding, priced) } else { holding.cleared };
    if !is_in_scope {
        return None;
    }
    if holding.is_collateral() {
        return Some((Trade::Collateral(holding.instrument.name()), USUAL_START_DAY));
    }
    let cleared = holding.instrument.as_cleared()?;
    let trade = cleared.trade(quotes);
    let is_left_out = match (scope, &trade) {
        (_, Trade::Settled) => true,
        (Scope::WithoutExpiring(days), Trade::Future(_) | Trade::Option { is_on_shares: false, .. }) => {
            let last_day = holding.instrument.last_day();
            last_day.is_some_and(|expiry| DayCount::Business252.days(quotes.date, expiry) as usize <= days)
        }
        _ => false,
    };
    if is_left_out { None } else { Some((trade, cleared.start_day())) }
}

pub(super) fn is_outside_derivative(holding: &Holding, priced: &Priced) -> bool {
    !holding.cleared && holding.held_by.is_none() && holding.instrument.notional(priced).is_some()
}

fn size_for_netting(priced: &Priced, trade: &Trade) -> f64 {
    match priced.exposures.first() {
        _ if matches!(trade, Trade::Collateral(_)) => priced.value,
        Some(Exposure::Option(option)) => option.units,
        _ => priced.main_exposure(),
    }
}

/// For a future: the underlying or the curve that mainly moves it, and by how much.
fn future_risk<'a>(
    book: &'a Book,
    priced_book: &'a PricedBook,
    position: usize,
    trade: &Trade,
) -> Option<FutureRisk<'a>> {
    if !matches!(trade, Trade::Future(_)) {
        return None;
    }
    let source_of = |factor| match priced_book.origin(factor).source() {
        Source::Series(symbol) => Source::Series(book.securities.underlying(symbol)),
        curve => curve,
    };
    let sensitivities = || priced_book.positions[position].exposures.iter().flat_map(Exposure::sensitivities);
    let (main_factor, _) = sensitivities().next()?;
    let source = source_of(main_factor);
    let exposure = total(sensitivities().filter(|&(factor, _)| source_of(factor) == source).map(|(_, amount)| amount));
    let expiry = book.holdings[position].instrument.last_day();
    let expiry_day = expiry.map(|expiry| DayCount::Business252.days(priced_book.date, expiry) as usize);
    Some(FutureRisk { source, exposure, expiry_day })
}

fn warn_of_outside(book: &Book, priced_book: &PricedBook, positions: &[usize], warnings: &mut Warnings) {
    let is_derivative =
        |&position: &usize| is_outside_derivative(&book.holdings[position], &priced_book.positions[position]);
    let (derivatives, others): (Vec<usize>, Vec<usize>) = positions.iter().copied().partition(is_derivative);
    let labels = |positions: Vec<usize>| all_of(positions.into_iter().map(|position| book.holdings[position].label()));
    if !others.is_empty() {
        let message = message!(
            positions_outside_clearing,
            "outside the clearing house, and in none of these figures: {positions}",
            "fora da câmara de compensação, e de todos estes números: {positions}",
            positions = labels(others),
        );
        warnings.add("outside_clearing", message);
    }
    if !derivatives.is_empty() {
        let message = message!(
            derivatives_outside_clearing,
            "outside the clearing house, and counted only as potential margin: {positions}",
            "fora da câmara de compensação, e contados só como margem potencial: {positions}",
            positions = labels(derivatives),
        );
        warnings.add("outside_clearing", message);
    }
}

fn warn_of_illiquid(book: &Book, positions: &[usize], warnings: &mut Warnings) {
    if !positions.is_empty() {
        let message = message!(
            daily_limit_overrun,
            "{positions}: the daily limit leaves some for day 10, which is closed then regardless",
            "{positions}: o limite diário deixa um saldo para o dia 10, que é encerrado nesse dia mesmo assim",
            positions = some_of(positions.iter().map(|&position| book.holdings[position].label())),
        );
        warnings.add("illiquid_position", message);
    }
}

/// A daily limit counts the shares that trade today, and a snapshot's may have been split since.
fn size_today(holding: &Holding, quotes: &Quotes) -> Option<Size> {
    match (holding.size, &holding.symbol) {
        (Some(Size::Quantity(quantity)), Some(symbol)) => Some(Size::Quantity(quantity * quotes.split_ratio(symbol))),
        (size, _) => size,
    }
}

/// The share of a position that can be closed in one day.
fn daily_share(size: Option<Size>, terms: &CloseOut) -> f64 {
    match (terms.daily_limit, size) {
        (Some(limit), Some(Size::Quantity(size) | Size::Notional(size))) => limit / size.abs(),
        _ => f64::INFINITY,
    }
}

/// One flow for each day of shock, bucket and day of payment, in that order. Those that hang on an exercise follow.
fn netted<'a>(flows: impl Iterator<Item = &'a Flow>) -> Vec<Flow> {
    let mut groups: BTreeMap<(usize, Bucket, usize), (f64, Vec<Exposure>)> = BTreeMap::new();
    let mut on_exercise = Vec::new();
    for flow in flows {
        if flow.exercise.is_some() {
            on_exercise.push(flow.clone());
            continue;
        }
        let (amount, exposures) = groups.entry((flow.shock_day, flow.bucket, flow.day)).or_default();
        *amount += flow.amount;
        exposures.extend(flow.exposures.iter().cloned());
    }
    let mut netted = Vec::with_capacity(groups.len());
    for ((shock_day, bucket, day), (amount, exposures)) in groups {
        netted.push(Flow { bucket, day, amount, shock_day, exposures: net(exposures).into(), exercise: None });
    }
    netted.extend(on_exercise);
    netted
}
