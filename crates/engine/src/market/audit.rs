//! The checks on a history's data: values that are old, filled in, borrowed or too large to trust.

use super::calendar::Calendar;
use super::{Date, DayCount, Factor, FactorId, History};
use crate::error::{Code, Error, Result, Warnings, some_of};
use crate::message;
use crate::message::{Message, ToArgument};

/// A value older than so many dates is reported as stale.
pub const FRESH_DATES: usize = 5;

impl History<'_> {
    /// Reports what was filled, borrowed or looks wrong in the moves between two dates.
    pub fn audit(&self, factors: &[FactorId], from: usize, to: usize, warnings: &mut Warnings) {
        let dates = self.dates();
        check_daily(&dates[from..=to], warnings);
        for &id in factors {
            let Ok(column) = &self.columns[id] else { continue };
            let factor = &self.factors[id];
            self.report_filled(factor.source(), column.own.filled_in(from..to + 1), warnings);
            if let Some((since, until)) = self.frozen_between(factor, dates[from], dates[to]) {
                warn_of_frozen(factor.source(), since, until, warnings);
            }

            if let Factor::Price(symbol) = factor {
                column.own.series.warn_of_unseen_events(symbol, dates[from].plus_days(1), dates[to], warnings);
            }

            if let Some(proxy) = &column.proxy
                && from < column.own.first
            {
                let handover = column.own.first.min(to);
                self.report_filled(&proxy.name, proxy.levels.filled_in(from..handover + 1), warnings);
                if factor.is_price()
                    && let Some((since, until)) = proxy.levels.series.frozen_between(dates[from], dates[handover])
                {
                    warn_of_frozen(&proxy.name, since, until, warnings);
                }
                let message = message!(
                    moves_taken_from_proxy,
                    "{name} takes its {count} move(s) up to {until} from {proxy}",
                    "{name} usa como proxy {proxy} em {count} variação(ões), até {until}",
                    name = factor.source(),
                    count = handover - from,
                    until = dates[handover],
                    proxy = proxy.name,
                );
                warnings.add("proxy_used", message);
            }

            if self.market.levels(factor).is_err()
                && let Some(proxy) = self.alignment.proxies.get(factor.source().key())
            {
                let message = message!(
                    all_moves_taken_from_proxy,
                    "{factor} has no history, and takes all its moves from {proxy}",
                    "{factor} não tem histórico, e usa todas as variações de {proxy}",
                    factor,
                    proxy,
                );
                warnings.add("proxy_used", message);
            }

            let suspicious = column.suspicious_in(from + 1..to + 1);
            if suspicious.len() > 0 {
                let moves = suspicious.map(|(day, size)| move_on_date(size, dates[day]));
                let message = message!(
                    suspicious_moves,
                    "{factor} moved {moves}; check for an unadjusted split or a wrong value",
                    "{factor} variou {moves}; verifique se há um desdobramento não ajustado ou um valor errado",
                    factor,
                    moves = some_of(moves),
                );
                warnings.add("suspicious_move", message);
            }
        }
    }

    /// Only prices and curves are traded every day. A policy rate or a stored volatility may well stand for months.
    fn frozen_between(&self, factor: &Factor, from: Date, to: Date) -> Option<(Date, Date)> {
        match factor {
            Factor::Price(symbol) => self.market.series.get(symbol)?.frozen_between(from, to),
            Factor::Vertex(curve, _) => self.market.curves.get(curve)?.frozen_between(from, to),
            Factor::Spread(_) | Factor::Volatility(_) | Factor::CreditSpread(_) => None,
        }
    }

    fn report_filled(&self, name: impl ToArgument, filled: &[usize], warnings: &mut Warnings) {
        let Some(&last) = filled.last() else { return };
        let message = message!(
            last_value_kept,
            "{name} kept its last value on {count} date(s), most recently {last}",
            "{name} repetiu o último valor; datas afetadas: {count}, a mais recente em {last}",
            name,
            count = filled.len(),
            last = self.dates()[last],
        );
        warnings.add("filled_prices", message);
    }

    /// Warns of, or refuses, factors whose last value is old on a date.
    pub fn check_fresh(&self, factors: &[FactorId], day: usize, warnings: &mut Warnings) -> Result<()> {
        for &factor in factors {
            let Ok(column) = &self.columns[factor] else { continue };
            let levels = column.levels_on(day);
            if !levels.filled_in(day..day + 1).is_empty()
                && let Some((last, _)) = levels.series.last_by(self.dates()[day])
            {
                self.check_age(self.factors[factor].source(), last, day, warnings)?;
            }
        }
        Ok(())
    }

    /// Warns of the minor ones among some factors whose last value is old on a date.
    pub fn warn_of_stale(&self, factors: &[FactorId], day: usize, warnings: &mut Warnings) {
        for &factor in factors.iter().filter(|&&factor| self.is_minor(factor)) {
            if let Err(error) = self.check_fresh(&[factor], day, warnings) {
                warnings.add("stale_price", error.message);
            }
        }
    }

    /// Warns of, or refuses, a value of the date `last` that is used on a later one.
    pub fn check_age(&self, name: impl ToArgument, last: Date, day: usize, warnings: &mut Warnings) -> Result<()> {
        let age = (day + 1).saturating_sub(self.dates().partition_point(|&date| date <= last));
        let limit = self.alignment.max_stale_days;
        if age > limit {
            let message = message!(
                value_too_old,
                "{name} has no value after {last}, over {limit} dates before {date}; load newer data, \
                 or raise `max_stale_days`",
                "{name} não tem valor após {last}, mais de {limit} datas antes de {date}; carregue dados mais \
                 recentes ou aumente `max_stale_days`",
                name,
                last,
                limit,
                date = self.dates()[day],
            );
            return Err(Error::new(Code::StaleMarketData, message));
        }
        if age > FRESH_DATES {
            let message = message!(
                old_value_stands,
                "{name} has no value after {last}, so that value stands for over {limit} dates",
                "{name} não tem valor após {last}, e por isso esse valor é repetido por mais de {limit} datas",
                name,
                last,
                limit = FRESH_DATES,
            );
            warnings.add("stale_price", message);
            return Ok(());
        }
        // On a calendar with few dates, the date before may be years away.
        let today = self.dates()[day];
        let business_days = DayCount::Business252.days(last, today);
        if business_days as usize > 2 * FRESH_DATES {
            let message = message!(
                value_of_long_ago,
                "{name} has no value after {last}, and that one is used over {limit} business days later",
                "{name} não tem valor após {last}, e esse valor é usado mais de {limit} dias úteis depois",
                name,
                last,
                limit = 2 * FRESH_DATES,
            );
            warnings.add("stale_price", message);
        }
        Ok(())
    }

    /// Whether a value of one date is new enough to be used on another, counting in business days.
    pub fn is_recent_on(&self, last: Date, date: Date) -> bool {
        DayCount::Business252.days(last, date) as usize <= self.alignment.max_stale_days
    }

    /// Warns of a proxy for something that is not a factor, which is most likely a misspelling.
    pub fn check_proxies(&self, warnings: &mut Warnings) {
        let mut unused = Vec::new();
        for name in self.alignment.proxies.keys() {
            if !self.factors.iter().any(|factor| factor.source().key() == name) {
                unused.push(name);
            }
        }
        if !unused.is_empty() {
            let message = message!(
                proxy_for_no_factor,
                "`proxies` names {names}, which the book does not depend on",
                "`proxies` cita {names}, de que a carteira não depende",
                names = some_of(unused),
            );
            warnings.add("unused_proxy", message);
        }
    }

    /// Warns when all the data ends well before the date asked for.
    pub fn check_current(&self, as_of: Date, day: usize, warnings: &mut Warnings) {
        let market_date = self.dates()[day];
        let days_behind = Calendar::known_on(as_of).business_days(market_date, as_of);
        if days_behind as usize > FRESH_DATES {
            let message = message!(
                market_data_ends_early,
                "the market data ends on {market_date}, over {limit} business days before the date asked for",
                "os dados de mercado terminam em {market_date}, mais de {limit} dias úteis antes da data pedida",
                market_date,
                limit = FRESH_DATES,
            );
            warnings.add("stale_price", message);
        }
    }
}

pub(super) fn move_on_date(size: f64, date: Date) -> Message {
    message!(move_on_date, "{percent:+.1}% on {date}", "{percent:+.1}% em {date}", percent = 100.0 * size, date)
}

pub fn warn_of_frozen(name: impl ToArgument, since: Date, until: Date, warnings: &mut Warnings) {
    let message = message!(
        value_repeats,
        "{name} does not change from {since} to {until}, which understates its risk; check for a frozen feed or a \
         suspension",
        "{name} não varia de {since} a {until}, o que subestima o seu risco; verifique se a fonte congelou ou se houve \
         suspensão",
        name,
        since,
        until,
    );
    warnings.add("stale_price", message);
}

/// Warns when the moves between these dates are not really a day's each.
fn check_daily(dates: &[Date], warnings: &mut Warnings) {
    let &[first, .., last] = dates else { return };
    let Some(&[from, to]) = dates.array_windows().max_by_key(|[from, to]| to.days_since(*from)) else { return };
    let moves = dates.len() - 1;
    let business_days = Calendar::known_on(last).business_days(first, last) as usize;
    // The margin allows for an exchange's own holidays.
    if to.days_since(from) > 7 || business_days > moves + moves / 10 + 2 {
        let message = message!(
            moves_are_not_daily,
            "{moves} move(s) span {business_days} business days, the longest from {from} to {to}, yet each counts as \
             one day; load the missing dates, or name a daily series in `calendar`",
            "{moves} variação(ões) cobrem {business_days} dias úteis, a mais longa de {from} a {to}, mas cada uma \
             conta como um dia; carregue as datas que faltam ou indique uma série diária em `calendar`",
            moves,
            business_days,
            from,
            to,
        );
        warnings.add("sparse_calendar", message);
    }
}
