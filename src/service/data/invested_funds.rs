//! Opening the stored funds that a book holds quotas of.

use std::sync::Arc;

use cerne_engine::error::Result;
use cerne_engine::instruments::{Book, OpenFund};
use cerne_engine::market::{Date, Market, Name, Symbol};

use crate::service::runtime::VersionedData;

/// Looks through books for one request.
pub(super) struct Opener<'a> {
    pub data: &'a VersionedData,
    /// The request's own market data.
    pub given: &'a Market,
    /// The portfolio whose books these are, if they are stored.
    pub portfolio: Option<&'a Name>,
}

impl Opener<'_> {
    /// The book with the funds under it as they stood on a date.
    pub fn on_date(&self, book: Arc<Book>, on: Date) -> Result<Arc<Book>> {
        self.looking_through(book, on, &mut Vec::new())
    }

    /// Stored books over a range, with one more for each date on which a fund under them has a new snapshot.
    pub fn over_range(&self, books: &[Arc<Book>], from: Date, to: Date) -> Result<Vec<Arc<Book>>> {
        let mut opened = Vec::new();
        for (place, book) in books.iter().enumerate() {
            let next_date = books.get(place + 1).and_then(|next| next.dated);
            let last = next_date.map_or(to, |date| date.plus_days(-1));
            let mut on = book.dated.unwrap_or(from).max(from);
            let mut standing = book.clone();
            loop {
                let mut funds = Vec::new();
                opened.push(self.looking_through(standing, on, &mut funds)?);
                let Some(changed_on) = self.next_snapshot(&funds, on, last)? else { break };
                on = changed_on;
                standing = Arc::new(Book { dated: Some(on), opened: book.opened.or(book.dated), ..Book::clone(book) });
            }
        }
        Ok(opened)
    }

    /// `funds` gains each one that the caller may open, whether or not it has a snapshot yet.
    fn looking_through(&self, book: Arc<Book>, on: Date, funds: &mut Vec<Name>) -> Result<Arc<Book>> {
        if book.quotas().next().is_none() {
            return Ok(book);
        }
        let whole = book.looking_through(self.portfolio, |fund| {
            // To a caller who may not see it, a fund is one that is not stored.
            if !self.data.service.caller.sees(fund) || !self.data.opened_funds.allows(fund) {
                return Ok(None);
            }
            funds.push(fund.clone());
            self.open(fund, on)
        })?;
        self.data.limits().check_positions(whole.holdings.len())?;
        Ok(Arc::new(whole))
    }

    /// `None` for a fund that lacks a snapshot, holdings or positive net assets.
    fn open(&self, fund: &Name, on: Date) -> Result<Option<OpenFund>> {
        if self.data.versions_in_force(fund, on, on)?.is_empty() {
            return Ok(None);
        }
        let stored = self.data.snapshot(fund, on)?;
        let holdings = &stored.snapshot.holdings;
        let is_empty = holdings.positions.is_empty() && holdings.collateral.is_empty();
        if is_empty || holdings.net_assets.is_none_or(|net_assets| net_assets < 0.01) {
            return Ok(None);
        }
        self.data.opened_funds.add(fund);
        let series = Symbol::quota_of(fund);
        let mut market = Market::default();
        self.data.load([&series], &mut market)?;
        Ok(Some(OpenFund {
            book: stored.book(self.data, self.given).map_err(|error| error.about(fund))?,
            quotas: self.given.series.get(&series).cloned().or(market.series.remove(&series)),
            liquidity_cap: stored.snapshot.rules.liquidity_cap,
        }))
    }

    /// The first date after `after`, and up to `last`, on which one of the funds has a snapshot.
    fn next_snapshot(&self, funds: &[Name], after: Date, last: Date) -> Result<Option<Date>> {
        let mut dates = Vec::new();
        for fund in funds.iter().filter(|_| after < last) {
            let versions = self.data.versions_in_force(fund, after, last)?;
            dates.extend(versions.iter().map(|version| version.date).find(|&date| date > after));
        }
        Ok(dates.into_iter().min())
    }
}
