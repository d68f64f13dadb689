//! A checked list of positions.

use std::collections::BTreeMap;
use std::mem;
use std::sync::Arc;

use super::fields::amount;
use super::{Instrument, Needs, Position, Priced, Quotes};
use crate::error::{Code, Error, Result, Warnings, excerpt, some_of};
use crate::market::Date;

/// A position with its labels and its place in the request.
#[derive(Clone, Debug)]
pub struct Holding {
    pub id: Option<String>,
    pub tags: BTreeMap<String, String>,
    pub instrument: Arc<dyn Instrument>,
    list: &'static str,
    index: usize,
}

impl Holding {
    /// Checks each position of the request's field `list`.
    pub fn check_all(list: &'static str, positions: &[Position]) -> Result<Vec<Self>> {
        let check = |(index, given): (usize, &Position)| {
            let mut position = given.clone();
            let (id, tags) = (position.id.take(), mem::take(&mut position.tags).0);
            let instrument = position.into_instrument().map_err(|fault| {
                let name = given.rough_name().map(|name| format!(" ({})", excerpt(&name))).unwrap_or_default();
                fault.about(format_args!("{list}[{index}]{name}")).at(index).at(list)
            })?;
            Ok(Self { id, tags, instrument: instrument.into(), list, index })
        };
        positions.iter().enumerate().map(check).collect()
    }

    /// How messages name the position: `positions[2] (PETR4)`.
    pub fn label(&self) -> String {
        let id = self.id.as_deref().map(|id| format!("{}, ", excerpt(id))).unwrap_or_default();
        format!("{}[{}] ({id}{})", self.list, self.index, self.instrument.name())
    }

    /// Whether it had not expired by a date.
    pub fn is_alive(&self, date: Date) -> bool {
        self.instrument.last_day().is_none_or(|last| last >= date)
    }

    pub fn is_collateral(&self) -> bool {
        self.list == "collateral"
    }
}

/// Positions, then collateral: pledged assets are still the fund's, and count in every measure.
#[derive(Clone, Debug, Default)]
pub struct Book {
    pub holdings: Vec<Holding>,
    pub net_assets: Option<f64>,
    /// The date of the snapshot, for a stored book.
    pub dated: Option<Date>,
    /// For given positions that are followed through time: the date that they age from.
    pub opened: Option<Date>,
}

impl Book {
    pub fn new(
        positions: &[Position],
        collateral: &[Position],
        net_assets: Option<f64>,
        dated: Option<Date>,
    ) -> Result<Self> {
        let mut holdings = Holding::check_all("positions", positions)?;
        holdings.extend(Holding::check_all("collateral", collateral)?);
        Ok(Self {
            holdings,
            net_assets: net_assets.map(|value| amount(value, "net_assets")).transpose()?,
            dated,
            opened: None,
        })
    }

    /// The book after some trades.
    pub fn with(&self, trades: &[Holding]) -> Self {
        Self { holdings: [&self.holdings, trades].concat(), ..*self }
    }

    pub fn needs(&self) -> Needs {
        let mut needs = Needs::default();
        self.holdings.iter().for_each(|holding| holding.instrument.needs(&mut needs));
        needs
    }

    pub fn price(&self, quotes: &mut Quotes) -> Result<Vec<Priced>> {
        let price = |holding: &Holding| {
            quotes.quoted_on = self.origin(holding);
            let Some(last) = holding.instrument.last_day().filter(|&last| last < quotes.date) else {
                return holding.instrument.price(quotes).map_err(|fault| self.blame(holding, fault));
            };
            if quotes.quoted_on.is_some_and(|origin| origin < quotes.date) {
                quotes.warnings.add("expired_position", format!("{} has expired, and is left out", holding.label()));
                return Ok(Priced::default());
            }
            let detail = format!(
                "it has expired by {} (its last day was {last}); remove it, or choose an earlier date",
                quotes.date
            );
            Err(self.blame(holding, Error::new(Code::ExpiredInstrument, detail)))
        };
        self.holdings.iter().map(price).collect()
    }

    /// The date that a position's quantities, prices and yields belong to, if it is not simply today.
    pub fn origin(&self, holding: &Holding) -> Option<Date> {
        self.dated.filter(|_| self.is_stored(holding)).or(self.opened)
    }

    /// Warns when given prices or yields are about to be used unchanged on many dates.
    pub fn check_unquoted(&self, warnings: &mut Warnings) {
        let quoted =
            self.holdings.iter().filter(|holding| holding.instrument.is_quoted() && self.origin(holding).is_none());
        let names = some_of(quoted.map(Holding::label));
        if !names.is_empty() {
            warnings.add(
                "fixed_quote",
                format!("{names}: the given price or rate is used on every date; store a snapshot for it to age"),
            );
        }
    }

    /// Names the position at fault, and points to it if it is in the request.
    pub fn blame(&self, holding: &Holding, fault: Error) -> Error {
        let fault = fault.about(holding.label());
        if self.is_stored(holding) {
            Error { pointer: None, ..fault }
        } else {
            fault.at(holding.index).at(holding.list)
        }
    }

    fn is_stored(&self, holding: &Holding) -> bool {
        self.dated.is_some() && holding.list != "what_if"
    }
}
