//! A quota of a stored fund is that fund's book, scaled by the share of its net assets that is held.
//!
//! Each fund's holdings join the book once, at the sum of its shares by every path, so the work grows with the funds
//! and not with the paths between them.

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;

use super::fund_quota::Stake;
use super::{Book, FundQuota, Holding, MissingHistory, Provenance, Size};
use crate::error::{Error, Result};
use crate::market::{Date, Name, Series};
use crate::math::share;
use crate::message;
use crate::securities::Securities;

/// A stored fund, as its investors need it.
pub struct OpenFund {
    /// It has holdings, and positive net assets.
    pub book: Arc<Book>,
    pub quotas: Option<Arc<Series>>,
    pub liquidity_cap: Option<f64>,
}

#[derive(Debug)]
pub struct InvestedFund {
    pub id: Name,
    /// Of its net assets, by all paths together.
    pub share: f64,
    pub provenance: Provenance,
    pub snapshot_date: Option<Date>,
    pub liquidity_cap: Option<f64>,
}

/// The funds under a book. `None` marks one that cannot be opened.
type Opened = HashMap<Name, Option<OpenFund>>;

impl Book {
    /// The book with the holdings of every fund under it. `own_id` is its portfolio's, if it is stored.
    pub fn looking_through(
        &self,
        own_id: Option<&Name>,
        open: impl FnMut(&Name) -> Result<Option<OpenFund>>,
    ) -> Result<Self> {
        let (opened, order) = self.open_all(own_id, open)?;
        let mut shares: HashMap<Name, f64> = HashMap::default();
        let mut book = Self { holdings: self.with_stakes(None, &opened, &mut shares), ..self.clone() };
        let mut securities = Securities::clone(&self.securities);
        for id in order {
            // Its investors come before it, so its share is complete. One that none could value is not held.
            let (Some(fund), Some(&share)) = (&opened[&id], shares.get(&id)) else { continue };
            let OpenFund { book: own, liquidity_cap, .. } = fund;
            let invested = InvestedFund {
                id,
                share,
                provenance: own.provenance(),
                snapshot_date: own.dated,
                liquidity_cap: *liquidity_cap,
            };
            let invested = Arc::new(invested);
            book.holdings.extend(own.with_stakes(Some(&invested), &opened, &mut shares));
            book.funds.push(invested);
            book.missing_history =
                book.missing_history.or(own.missing_history.filter(|&rule| rule == MissingHistory::Proxy));
            securities.add_missing(&own.securities);
        }
        Ok(Self { securities: Arc::new(securities), ..book })
    }

    pub fn quotas(&self) -> impl Iterator<Item = &FundQuota> {
        self.holdings.iter().filter_map(Holding::as_quota)
    }

    /// Every fund under the book, and an order in which each comes before those that it invests in.
    fn open_all(
        &self,
        own_id: Option<&Name>,
        mut open: impl FnMut(&Name) -> Result<Option<OpenFund>>,
    ) -> Result<(Opened, Vec<Name>)> {
        let invested_in = |book: &Book| -> Vec<Name> { book.quotas().map(|quota| quota.fund.clone()).collect() };
        let mut opened = Opened::default();
        let mut finished = Vec::new();
        // The chain of funds that is being followed, each with those that it holds and that are still to be opened.
        let mut chain = vec![(own_id.cloned(), invested_in(self))];
        while let Some((_, waiting)) = chain.last_mut() {
            let Some(next) = waiting.pop() else {
                finished.extend(chain.pop().and_then(|(id, _)| id).filter(|_| !chain.is_empty()));
                continue;
            };
            if let Some(start) = chain.iter().position(|(id, _)| id.as_ref() == Some(&next)) {
                return Err(cycle(chain[start..].iter().filter_map(|(id, _)| id.as_ref()).chain([&next])));
            }
            if let Entry::Vacant(unopened) = opened.entry(next.clone()) {
                let fund = unopened.insert(open(&next)?);
                chain.extend(fund.as_ref().map(|fund| (Some(next), invested_in(&fund.book))));
            }
        }
        finished.reverse();
        Ok((opened, finished))
    }

    /// Its holdings as part of an investor's book. Each quota that is looked through adds to its fund's share.
    fn with_stakes(
        &self,
        held_by: Option<&Arc<InvestedFund>>,
        opened: &Opened,
        shares: &mut HashMap<Name, f64>,
    ) -> Vec<Holding> {
        let mut holdings = self.holdings.clone();
        for holding in &mut holdings {
            let held_on = self.origin(holding);
            holding.held_by = held_by.cloned();
            if let Some(quota) = holding.as_quota()
                && let Some(fund) = &opened[&quota.fund]
                && let Some(stake) = fund.stake_of(quota, holding.value, held_on)
            {
                *shares.entry(quota.fund.clone()).or_default() += holding.share() * stake.share;
                holding.instrument = Arc::new(FundQuota { looked_through: Some(stake), ..quota.clone() });
                holding.value = None;
            }
        }
        holdings
    }

    /// How many of the holdings are the book's own. They come first.
    fn own_count(&self) -> usize {
        self.holdings.partition_point(|holding| holding.held_by.is_none())
    }

    /// Adds to each quota's figure its part of the figures of the holdings under it.
    pub fn add_what_is_under<T>(&self, rows: &mut [T], figure: impl Fn(&mut T) -> &mut f64) {
        if self.funds.is_empty() {
            return;
        }
        let shares: HashMap<&Name, f64> = self.funds.iter().map(|fund| (&fund.id, fund.share)).collect();
        let mut totals: HashMap<&Name, f64> = HashMap::default();
        // A fund's holdings come after those of its investors, so going backwards each total is whole when it is read.
        for (holding, row) in self.holdings.iter().zip(rows).rev() {
            if let Some(FundQuota { fund, looked_through: Some(stake), .. }) = holding.as_quota() {
                *figure(row) += share(holding.share() * stake.share, shares[fund]) * totals.get(fund).unwrap_or(&0.0);
            }
            if let Some(fund) = &holding.held_by {
                *totals.entry(&fund.id).or_default() += *figure(row);
            }
        }
    }

    /// Takes out the lines of the holdings under the book's quotas. A quota among them that is looked through is dropped,
    /// since what is under it has lines of its own.
    pub fn split_off_under<T>(&self, rows: &mut Vec<T>) -> Vec<T> {
        let own = self.own_count();
        let under = rows.split_off(own).into_iter().zip(&self.holdings[own..]);
        under.filter(|(_, holding)| !holding.is_looked_through()).map(|(row, _)| row).collect()
    }

    /// Where each invested fund's holdings are.
    pub fn rows_by_fund(&self) -> Vec<(&Arc<InvestedFund>, Range<usize>)> {
        let same_fund =
            |a: &Holding, b: &Holding| a.held_by.as_ref().map(Arc::as_ptr) == b.held_by.as_ref().map(Arc::as_ptr);
        let mut start = 0;
        let mut funds = Vec::new();
        for holdings in self.holdings.chunk_by(same_fund) {
            funds.extend(holdings[0].held_by.as_ref().map(|fund| (fund, start..start + holdings.len())));
            start += holdings.len();
        }
        funds
    }

    /// For each of the book's own quotas that is the only way to all that is under it: the places of those holdings.
    pub fn rows_under_sole_quotas(&self) -> BTreeMap<usize, Vec<usize>> {
        // By fund, the one own quota that leads to it, or `None` if several do.
        let mut reached_by: HashMap<&Name, Option<usize>> = HashMap::default();
        let mut rows: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        let mut shared = Vec::new();
        for (place, holding) in self.holdings.iter().enumerate() {
            let root = holding.held_by.as_ref().map_or(Some(place), |fund| reached_by[&fund.id]);
            if let Some(root) = root.filter(|_| holding.held_by.is_some()) {
                rows.entry(root).or_default().push(place);
            }
            if let Some(FundQuota { fund, looked_through: Some(_), .. }) = holding.as_quota() {
                let known = reached_by.entry(fund).or_insert(root);
                if *known != root {
                    shared.extend(known.take().into_iter().chain(root));
                }
            }
        }
        rows.retain(|root, _| !shared.contains(root));
        rows
    }
}

impl OpenFund {
    /// `None` for a number of quotas whose price is not known.
    fn stake_of(&self, quota: &FundQuota, value: Option<f64>, held_on: Option<Date>) -> Option<Stake> {
        let net_assets = self.book.net_assets?;
        let quota_on = |date: Option<Date>| self.quotas.as_ref()?.last_by(date?).map(|(_, price)| price);
        let price_then = quota_on(self.book.net_assets_dated);
        let money = match (quota.holding.size, quota.holding.price) {
            (Size::Notional(money), _) => money,
            (Size::Quantity(quantity), None) => value.or(price_then.map(|price| quantity * price))?,
            // The quota is valued on the date of the net assets that it is a share of, where its series allows that.
            (Size::Quantity(quantity), Some(price)) => {
                let growth = price_then.zip(quota_on(held_on)).map_or(1.0, |(then, held)| then / held);
                value.unwrap_or(quantity * price) * growth
            }
        };
        let share = money / net_assets;
        Some(Stake {
            share,
            remainder: self.book.reported_value.map_or(0.0, |holdings| share * (net_assets - holdings)),
        })
    }
}

fn cycle<'a>(funds: impl Iterator<Item = &'a Name>) -> Error {
    Error::not_applicable(message!(
        funds_hold_each_other,
        "these funds hold one another's quotas in a circle: {funds}; correct one of their snapshots",
        "estes fundos detêm cotas uns dos outros em círculo: {funds}; corrija a posição de um deles",
        funds = funds.map(|id| &**id).collect::<Vec<_>>().join(" → "),
    ))
}
