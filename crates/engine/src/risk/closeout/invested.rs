//! The funds under a book are each closed out alone, and the book's share of each is added to its own figures (CVM
//! Resolution 175, Annex I, article 46, §3). Nothing in one fund offsets anything in another.

use indexmap::IndexMap;
use serde::Serialize;
use utoipa::ToSchema;

use super::{Clearing, PotentialMargin, Share, simulate_alone};
use crate::error::{Result, Warnings};
use crate::instruments::{Book, Holding};
use crate::market::{Date, Name};
use crate::risk::MarketEnvironment;

/// The book's share of one invested fund's own close-out.
#[serde_with::skip_serializing_none]
#[derive(Serialize, ToSchema)]
#[schema(as = InvestedCloseOut)]
pub struct Invested {
    fund: Name,
    /// Of the fund's net assets, by all paths together.
    share: f64,
    snapshot_date: Option<Date>,
    /// The fund's worst scenario.
    scenario: String,
    pub rcf: f64,
    pub core0: f64,
    pub mtm: f64,
    pub required_margin: f64,
    pub potential_margin: Option<f64>,
    #[serde(skip)]
    pub lacks_potential_margin: bool,
}

/// Closes out each invested fund. One that has nothing to close is left out.
pub(super) fn close_out_each(
    book: &Book,
    environment: &MarketEnvironment,
    as_of: Date,
    clearing: Clearing,
    warnings: &mut Warnings,
) -> Result<Vec<Invested>> {
    // A trade that is tried may buy or sell a fund that the book already has.
    let mut funds = IndexMap::new();
    for (fund, rows) in book.rows_by_fund() {
        funds.entry(&fund.id).or_insert((0.0, fund, rows)).0 += fund.share;
    }
    let mut closed = Vec::new();
    for (id, (share, fund, rows)) in funds {
        let to_close = book.holdings[rows].iter().filter(|holding| holding.may_count_in_margin());
        let holdings: Vec<Holding> = to_close.map(|holding| holding.as_own()).collect();
        if holdings.is_empty() || share <= 0.0 {
            continue;
        }
        let own =
            Book { holdings, securities: book.securities.clone(), dated: fund.provenance.held_on, ..Book::default() };
        let mut own_warnings = Warnings::default();
        let clearing = Clearing { liquidity_cap: fund.liquidity_cap, lists_shocks: false, ..clearing };
        let simulation =
            simulate_alone(&own, environment, as_of, clearing, &mut own_warnings).map_err(|error| error.about(id))?;
        warnings.extend_about(id, &own_warnings);
        closed.push(Invested {
            fund: id.clone(),
            share,
            snapshot_date: fund.snapshot_date,
            rcf: share * simulation.rcf(),
            core0: share * simulation.core0(),
            mtm: share * simulation.mtm(),
            required_margin: share * simulation.required_margin,
            potential_margin: simulation.potential_margin.amount().map(|amount| share * amount),
            lacks_potential_margin: simulation.potential_margin == PotentialMargin::Unknown,
            scenario: simulation.worst.id,
        });
    }
    Ok(closed)
}

/// Gives each quota its part of the invested funds' figures. There is a line for every holding.
pub(super) fn credit_quotas(book: &Book, invested: &[Invested], lines: &mut Vec<Share>) {
    let by_id: IndexMap<&Name, &Invested> = invested.iter().map(|fund| (&fund.fund, fund)).collect();
    for (fund, rows) in book.rows_by_fund() {
        if let Some(closed) = by_id.get(&fund.id) {
            let line = &mut lines[rows.start];
            line.rcf = closed.rcf;
            line.core0 = closed.core0;
            line.mtm = closed.mtm;
        }
    }
    book.add_what_is_under(lines, |line| &mut line.rcf);
    book.add_what_is_under(lines, |line| &mut line.core0);
    book.add_what_is_under(lines, |line| &mut line.mtm);
    book.split_off_under(lines);
}
