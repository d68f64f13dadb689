//! Filling a market's gaps, so that every measure can read it as if it were whole.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::lenders::{PriceLender, curve_lenders, price_lenders};
use super::levels::take_reported_levels;
use super::{Freshness, SpreadClass, last_by};
use crate::error::{Result, Warnings, some_of};
use crate::instruments::{Book, DataRequirements};
use crate::market::{
    Borrowed, Curve, CurveHistory, CurveName, Date, FRESH_DATES, Factor, Market, Series, SeriesKind, Symbol, calendar,
};
use crate::math::{centred, share, vector};
use crate::message;
use crate::risk::MarketEnvironment;

/// A beta takes the last so many daily moves that both series have, and needs at least so many.
const BETA_MOVES: usize = 250;
const LEAST_BETA_MOVES: usize = 60;

/// A lender leads up to a series if it has a value within so many days of that one's first.
const HANDOVER_DAYS: i32 = 7;

/// Ten years, which is more than the usual windows reach back.
const STILL_DAYS: i32 = 3653;

/// Gives each of a book's factors what it lacks from `from` to `to`, and says what was borrowed. No beta reads past `from`.
pub fn borrow(
    book: &Book,
    environment: &mut MarketEnvironment,
    lenders: &Market,
    (from, to): (Date, Date),
) -> Result<Warnings> {
    let requirements = book.requirements();
    let minor = requirements.minor_factors();
    let factors: BTreeSet<&Factor> = requirements.factors.iter().chain(&minor).collect();
    let mut loans = Loans { environment, lenders, from, to, borrowers: BTreeMap::new(), held_still: BTreeSet::new() };
    for &factor in &factors {
        match factor {
            Factor::Price(symbol) => loans.lend_to_price(symbol, &price_lenders(symbol, &book.securities)),
            Factor::Vertex(curve, 0) => loans.lend_to_curve(curve),
            _ => {}
        }
    }

    let freshness =
        Freshness::new(&requirements, &loans.environment.market, to, loans.environment.alignment.max_stale_days);
    // A stale yield, spread or volatility would refuse the figure, where a missing one is only held still.
    let optional = factors.iter().filter(|factor| factor.is_optional()).filter_map(|factor| factor.series());
    let is_no_factor = |symbol: &&Symbol| !factors.contains(&Factor::Price((*symbol).clone()));
    for symbol in optional.chain(requirements.quotes.iter().filter(is_no_factor)) {
        let series = &mut loans.environment.market.series;
        if series.get(symbol).and_then(|series| last_by(&series.dates, to)).is_some_and(|last| freshness.is_stale(last))
        {
            series.remove(symbol);
        }
    }
    for (spread, class) in spread_classes(book) {
        loans.lend_to_spread(&spread, class, freshness);
    }
    loans.hold_still_before_start(factors.iter().copied().filter(|factor| factor.is_optional()));
    for factor in &minor {
        if let Factor::Vertex(curve, 0) = factor {
            loans.hold_still(curve, book.opened.or(book.dated).unwrap_or(from).min(from), freshness)?;
        }
    }
    let mut warnings = loans.warnings();
    take_reported_levels(book, &mut environment.market, &mut warnings);
    Ok(warnings)
}

/// Each credit spread, with the kind of the first paper that it moves.
fn spread_classes(book: &Book) -> BTreeMap<Symbol, SpreadClass> {
    let mut classes = BTreeMap::new();
    for holding in &book.holdings {
        let mut own = DataRequirements::default();
        holding.instrument.requirements(&mut own);
        if let Some(Factor::CreditSpread(spread)) = own.factors.first() {
            let is_real = own.curves().any(|curve| &**curve == "IPCA");
            classes.entry(spread.clone()).or_insert(if is_real { SpreadClass::Ipca } else { SpreadClass::Di });
        }
    }
    classes
}

struct Loans<'a> {
    environment: &'a mut MarketEnvironment,
    lenders: &'a Market,
    from: Date,
    to: Date,
    /// By what is borrowed and from whom. Earlier moves are not here: a figure warns of them if it reads them.
    borrowers: BTreeMap<(bool, Symbol), BTreeSet<Symbol>>,
    held_still: BTreeSet<CurveName>,
}

impl Loans<'_> {
    fn note(&mut self, factor: Factor, borrowed: Borrowed, lender: &Symbol) {
        if borrowed != Borrowed::Earlier {
            let key = (borrowed == Borrowed::Recent, lender.clone());
            self.borrowers.entry(key).or_default().insert(factor.source().key().clone());
        }
        self.environment.alignment.borrowed.entry(factor).or_insert(borrowed);
    }

    fn lend_to_price(&mut self, symbol: &Symbol, candidates: &[PriceLender]) {
        let lenders = self.lenders;
        let with_series = candidates.iter().filter_map(|lender| {
            let series = lenders.series.get(&lender.symbol).filter(|series| series.kind == SeriesKind::Price)?;
            Some((lender, series, last_by(&series.dates, self.to)?))
        });
        let with_series: Vec<_> = with_series.collect();
        // The best of those that are still being loaded.
        let latest = with_series.iter().map(|&(.., last)| last).max().unwrap_or(Date::MIN);
        let Some(&(lender, lent, _)) = with_series.iter().find(|&&(.., last)| latest.days_since(last) <= HANDOVER_DAYS)
        else {
            return;
        };
        let factor = Factor::Price(symbol.clone());
        let market = &mut self.environment.market;
        let own = market.series.get(symbol).filter(|series| series.dates[0] <= self.to).cloned();
        let Some(own) = own else {
            let series =
                lender.unit.filter(|&unit| unit != 1.0).map_or_else(|| lent.clone(), |unit| in_unit(lent, unit));
            market.series.insert(symbol.clone(), series);
            market.without_levels.extend(lender.unit.is_none().then(|| symbol.clone()));
            return self.note(factor, Borrowed::All, &lender.symbol);
        };
        if own.kind != SeriesKind::Price {
            return;
        }

        let from = self.from;
        let beta = || if lender.unit.is_some() { 1.0 } else { beta(&own, lent, from) };
        let last = last_by(&own.dates, self.to).unwrap_or(own.dates[0]);
        let missed =
            lent.dates.partition_point(|&date| date <= self.to) - lent.dates.partition_point(|&date| date <= last);
        if missed > FRESH_DATES && lent.dates[0] <= last {
            let [splits, dividends] = symbol.events().map(|name| market.series.get(&name).cloned());
            let series = continued(&own, last, lent, beta()).with_events(splits.as_deref(), dividends.as_deref());
            market.series.insert(symbol.clone(), Arc::new(series));
            self.note(factor.clone(), Borrowed::Recent, &lender.symbol);
        }
        if leads_up_to(&lent.dates, own.dates[0]) && !self.environment.alignment.earlier.contains_key(symbol) {
            let beta = beta();
            let name = message!(
                lender_times_beta,
                "{lender} × {beta:.2}",
                "{lender} × {beta:.2}",
                lender = lender.symbol,
                beta
            );
            let series = if beta == 1.0 { lent.clone() } else { Arc::new(amplified(lent, beta)) };
            self.environment.alignment.earlier.insert(symbol.clone(), (name, series));
            self.note(factor, Borrowed::Earlier, &lender.symbol);
        }
    }

    fn lend_to_curve(&mut self, curve: &CurveName) {
        let lenders = self.lenders;
        let sisters = curve_lenders(curve).filter_map(|name| Some((lenders.curves.get(&name)?, name)));
        let Some((lent, lender)) = sisters.max_by_key(|(history, _)| last_by(&history.dates, self.to)) else { return };
        let factor = Factor::one_year(curve);
        let MarketEnvironment { market, alignment, .. } = self.environment;
        let own = market.curves.get(curve).and_then(|own| Some((own.dates[0], last_by(&own.dates, self.to)?)));
        let dates_by = |date: Date| lent.dates.partition_point(|&own| own <= date);
        let fresh = own.filter(|&(_, last)| dates_by(self.to) - dates_by(last) <= FRESH_DATES);
        match fresh {
            Some((first, _)) if leads_up_to(&lent.dates, first) && !alignment.proxies.contains_key(curve.key()) => {
                market.curves.entry(lender.clone()).or_insert_with(|| lent.clone());
                alignment.proxies.insert(curve.key().clone(), lender.key().clone());
                self.note(factor, Borrowed::Earlier, lender.key());
            }
            None if dates_by(self.to) > 0 => {
                market.curves.insert(curve.clone(), lent.clone());
                self.note(factor, Borrowed::All, lender.key());
            }
            _ => {}
        }
    }

    fn lend_to_spread(&mut self, spread: &Symbol, class: SpreadClass, freshness: Freshness) {
        let lenders = self.lenders;
        let with_series =
            [class, SpreadClass::Di].into_iter().filter_map(|class| lenders.series.get_key_value(&class.series()));
        let Some((lender, lent)) = with_series.into_iter().find(|(_, series)| freshness.serves(&series.dates)) else {
            return;
        };
        let factor = Factor::CreditSpread(spread.clone());
        let MarketEnvironment { market, alignment, .. } = self.environment;
        match market.series.get(spread) {
            _ if alignment.proxies.contains_key(spread) => {}
            None => {
                market.series.insert(spread.clone(), lent.clone());
                self.note(factor, Borrowed::All, lender);
            }
            Some(own) if lent.dates[0] < own.dates[0] => {
                market.series.entry(lender.clone()).or_insert_with(|| lent.clone());
                alignment.proxies.insert(spread.clone(), lender.clone());
                self.note(factor, Borrowed::Earlier, lender);
            }
            Some(_) => {}
        }
    }

    /// A young yield, spread or volatility with no lender is still before it starts, as one with no history always is.
    fn hold_still_before_start<'f>(&mut self, factors: impl Iterator<Item = &'f Factor>) {
        let MarketEnvironment { market, alignment, .. } = self.environment;
        let dates = calendar::trading_days(self.from.plus_days(-STILL_DAYS), self.to);
        let still = LazyCell::new(|| Arc::new(Series::new(SeriesKind::Rate, dates.into(), vec![0.1; dates.len()])));
        for (factor, symbol) in factors.filter_map(|factor| Some((factor, factor.series()?))) {
            let is_young =
                market.series.get(symbol).is_some_and(|own| dates.first().is_some_and(|&first| first < own.dates[0]));
            if is_young && !alignment.proxies.contains_key(symbol) {
                let name = message!(constant_as_lender, "a constant", "uma constante");
                alignment.earlier.insert(symbol.clone(), (name, still.clone()));
                alignment.borrowed.entry(factor.clone()).or_insert(Borrowed::Earlier);
            }
        }
    }

    /// A curve that only discounts stays as it last was, or at zero if it was never stored.
    fn hold_still(&mut self, curve: &CurveName, since: Date, freshness: Freshness) -> Result<()> {
        let market = &mut self.environment.market;
        let known = market.curves.get(curve);
        if known.is_some_and(|history| freshness.serves(&history.dates)) {
            return Ok(());
        }
        let last = known.and_then(|history| history.dated().take_while(|&(date, _)| date <= self.to).last());
        let rates = last.map_or_else(|| Curve::new(vec![(252, 0.0)]).map(Arc::new), |(_, rates)| Ok(rates))?;
        let dates = calendar::trading_days(
            since.min(freshness.latest.max(since.plus_days(-366))).plus_days(-HANDOVER_DAYS),
            self.to,
        );
        if !dates.is_empty() {
            let history = CurveHistory::new(dates.iter().map(|&date| (date, rates.clone())).collect());
            market.curves.insert(curve.clone(), Arc::new(history));
            self.environment.alignment.borrowed.insert(Factor::one_year(curve), Borrowed::All);
            self.held_still.insert(curve.clone());
        }
        Ok(())
    }

    fn warnings(self) -> Warnings {
        let mut warnings = Warnings::default();
        for ((is_recent, lender), names) in self.borrowers {
            let names = some_of(names);
            let message = if is_recent {
                message!(
                    recent_moves_borrowed,
                    "{names}: the history has stopped, and goes on as {lender} times its beta; load newer prices",
                    "{names}: o histórico parou, e prossegue como {lender} vezes o seu beta; carregue preços mais recentes",
                    names,
                    lender,
                )
            } else {
                message!(
                    all_moves_borrowed,
                    "{names}: no history of its own serves, so it moves as {lender}; load its history",
                    "{names}: sem histórico próprio que sirva, varia como {lender}; carregue o seu histórico",
                    names,
                    lender,
                )
            };
            warnings.add("proxy_used", message);
        }
        if !self.held_still.is_empty() {
            let message = message!(
                discount_curves_held_still,
                "{curves}: missing or stale, so it discounts at its last rates, or at zero, and does not move; load it",
                "{curves}: ausente ou desatualizada, desconta pelas últimas taxas, ou a zero, e não varia; carregue-a",
                curves = some_of(self.held_still),
            );
            warnings.add("factor_held_still", message);
        }
        warnings
    }
}

fn leads_up_to(lent: &[Date], start: Date) -> bool {
    lent[0] < start && last_by(lent, start).is_some_and(|date| start.days_since(date) <= HANDOVER_DAYS)
}

fn in_unit(series: &Series, unit: f64) -> Arc<Series> {
    Arc::new(Series::new(series.kind, series.dates.clone(), series.levels().iter().map(|level| unit * level).collect()))
}

/// The levels that go on from one, by some moves times a beta.
fn following(mut level: f64, lent: &[f64], beta: f64) -> impl Iterator<Item = f64> {
    lent.array_windows().map(move |[before, after]| {
        level *= 1.0 + (beta * (after / before - 1.0)).max(-0.9);
        level
    })
}

fn amplified(lent: &Series, beta: f64) -> Series {
    let levels = [1.0].into_iter().chain(following(1.0, lent.levels(), beta));
    Series::new(SeriesKind::Price, lent.dates.clone(), levels.collect())
}

/// A series up to its date `last`, and then its lender's moves.
fn continued(own: &Series, last: Date, lent: &Series, beta: f64) -> Series {
    let kept = own.dates.partition_point(|&date| date <= last);
    let next = lent.dates.partition_point(|&date| date <= last);
    let mut values = own.values[..kept].to_vec();
    values.extend(following(own.values[kept - 1], &lent.levels()[next - 1..], beta));
    Series::new(SeriesKind::Price, [&own.dates[..kept], &lent.dates[next..]].concat().into(), values)
}

/// The slope of a series' daily returns on its lender's, up to a date; one where they overlap too little.
fn beta(own: &Series, lent: &Series, until: Date) -> f64 {
    let known = own.dates.partition_point(|&date| date <= until);
    let in_both = (0..known)
        .rev()
        .filter_map(|at| Some((own.levels()[at], lent.levels()[lent.dates.binary_search(&own.dates[at]).ok()?])));
    let levels: Vec<(f64, f64)> = in_both.take(BETA_MOVES + 1).collect();
    if levels.len() <= LEAST_BETA_MOVES {
        return 1.0;
    }
    let (own_moves, lent_moves): (Vec<f64>, Vec<f64>) =
        levels.array_windows().map(|[after, before]| (after.0 / before.0 - 1.0, after.1 / before.1 - 1.0)).unzip();
    let lent_moves = centred(&lent_moves);
    share(vector::dot(&own_moves, &lent_moves), vector::dot(&lent_moves, &lent_moves))
}
