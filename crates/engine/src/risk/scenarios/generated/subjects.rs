//! Whose history moves each factor.

use super::Generator;
use super::fit::LEAST_MOVES;
use crate::market::{Date, Factor, SeriesKind, Symbol};
use crate::risk::scenarios::kinship::Kinship;

/// A series that ends so many days before one of its kin is no longer being loaded.
const ABANDONED_DAYS: i32 = 10;

/// What a model is of. Factors with one subject have the same paths.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Subject {
    /// Whose history it has.
    pub factor: Factor,
    /// What the recipe and B3 may call it, best first.
    pub names: Vec<Symbol>,
}

impl Subject {
    pub fn of(factor: Factor) -> Self {
        let mut names = vec![factor.name(), factor.source().key().clone()];
        names.dedup();
        Self { factor, names }
    }
}

impl Generator {
    /// `None` if the set is not for this factor.
    pub(super) fn subject_of(&self, factor: &Factor) -> Option<Subject> {
        match factor {
            Factor::Price(symbol) => self.subject_of_price(symbol, |name| self.may_move(name)),
            Factor::Volatility(_) | Factor::CreditSpread(_) => Some(Subject::of(factor.clone())),
            Factor::Vertex(..) | Factor::Spread(_) => {
                self.may_move(factor.source().key()).then(|| Subject::of(factor.clone()))
            }
        }
    }

    /// A price takes its underlying's history if that will serve, then its root's, and last its own.
    pub(super) fn subject_of_price(&self, symbol: &Symbol, is_allowed: impl Fn(&Symbol) -> bool) -> Option<Subject> {
        let kinship = Kinship::of(symbol, &self.setup.securities);
        let preferred = kinship.underlying.iter().chain(kinship.own.iter().rev()).filter(|name| is_allowed(name));
        let stored: Vec<(&Symbol, usize, Date)> = preferred.filter_map(|name| self.prices_of(name)).collect();
        let latest = stored.iter().map(|&(_, _, last)| last).max().unwrap_or(Date::MIN);
        let mut serving =
            stored.iter().filter(|&&(_, count, last)| count > LEAST_MOVES && latest.days_since(last) <= ABANDONED_DAYS);
        let source = match serving.next() {
            Some(&(name, ..)) => name,
            // A short history may have a proxy, and if not it is the one to name in the refusal.
            None => kinship.names().find(|name| stored.iter().any(|(own, ..)| own == name)).or(kinship
                .underlying
                .iter()
                .chain(&kinship.own)
                .find(|name| is_allowed(name)))?,
        };
        let mut names: Vec<Symbol> = kinship.names().filter(|name| self.recipe.mentions(name)).cloned().collect();
        names.extend([kinship.underlying[0].clone(), source.clone()]);
        names.dedup();
        Some(Subject { factor: Factor::Price(source.clone()), names })
    }

    /// How many prices a series has in the recipe's range, and the date of the last.
    fn prices_of<'a>(&self, name: &'a Symbol) -> Option<(&'a Symbol, usize, Date)> {
        let series =
            self.setup.environment.market.series.get(name).filter(|series| series.kind == SeriesKind::Price)?;
        let last = series.place_by(self.setup.as_of)?;
        let first = series.dates.partition_point(|&date| date < self.recipe.from);
        Some((name, (last + 1).saturating_sub(first), series.dates[last]))
    }
}
