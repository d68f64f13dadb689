//! Whether a fund is within a limit. What was measured can prove a breach, and only a whole, fresh book can prove the
//! opposite.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::gaps::Coverage;
use crate::error::{Warnings, some_of};
use crate::instruments::{Book, Holding, OLD_DAYS, Provenance};
use crate::market::Date;
use crate::message;

/// Reported holdings that miss the net assets by this share are not the whole fund.
const WIDEST_GAP: f64 = 0.05;

/// A VaR that leaves out more of the gross exposure proves nothing.
const MOST_UNMODELLED: f64 = 0.10;

/// Most of what has no model needs no margin, but a feeder's margin is all in a master that may not be stored.
const MOST_UNMODELLED_FOR_MARGIN: f64 = 0.50;

/// From the best to the worst. A fund has the worst of its limits'.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = LimitVerdict)]
pub enum Verdict {
    Exempt,
    Within,
    Undetermined,
    Breached,
}

impl Verdict {
    /// `doubts` are what keeps a figure that is under its limit from proving so.
    pub fn of(is_over: bool, doubts: &Warnings) -> Self {
        match (is_over, doubts.is_empty()) {
            (true, _) => Self::Breached,
            (false, true) => Self::Within,
            (false, false) => Self::Undetermined,
        }
    }
}

pub fn doubts_of_margin(book: &Book, as_of: Date, coverage: &Coverage) -> Warnings {
    let mut doubts = doubts_of_book(book, as_of, coverage);
    add_low_coverage(coverage, MOST_UNMODELLED_FOR_MARGIN, &mut doubts);
    let is_unmodelled = |holding: &&Holding| {
        holding.as_unmodelled().is_some_and(|unmodelled| unmodelled.affects_margin) || holding.may_be_derivative(as_of)
    };
    let positions = some_of(book.holdings.iter().filter(is_unmodelled).map(Holding::label));
    if !positions.is_empty() {
        let message = message!(
            margin_lacks_derivatives,
            "{positions}: a derivative, a loan or collateral whose risk is not measured",
            "{positions}: derivativo, empréstimo ou garantia cujo risco não foi medido",
            positions,
        );
        doubts.add("unmodelled_derivative", message);
    }
    doubts
}

pub fn doubts_of_var(book: &Book, as_of: Date, coverage: &Coverage) -> Warnings {
    let mut doubts = doubts_of_size(book, as_of, coverage);
    add_low_coverage(coverage, MOST_UNMODELLED, &mut doubts);
    doubts
}

/// For a figure that rests on how large each holding is.
pub fn doubts_of_size(book: &Book, as_of: Date, coverage: &Coverage) -> Warnings {
    let mut doubts = doubts_of_book(book, as_of, coverage);
    let has_unknown_size = |holding: &&Holding| {
        holding.as_unmodelled().is_some_and(|unmodelled| unmodelled.exposure.is_none())
            || holding.may_be_derivative(as_of)
    };
    let positions = some_of(book.holdings.iter().filter(has_unknown_size).map(Holding::label));
    if !positions.is_empty() {
        let message = message!(
            var_lacks_derivatives,
            "{positions}: an unmodelled derivative of unknown notional, which may be any share of the fund",
            "{positions}: derivativo sem modelo e de nocional desconhecido, que pode ser qualquer parcela do fundo",
            positions,
        );
        doubts.add("unmodelled_derivative", message);
    }
    doubts
}

fn add_low_coverage(coverage: &Coverage, most: f64, doubts: &mut Warnings) {
    if coverage.unmodelled > most {
        let message = message!(
            too_much_unmodelled,
            "{percent:.1}% of the fund is unmodelled, and at most {most:.0}% may be; `coverage` says what to load",
            "{percent:.1}% do fundo não tem modelo, e o máximo é {most:.0}%; `coverage` indica o que carregar",
            percent = 100.0 * coverage.unmodelled,
            most = 100.0 * most,
        );
        doubts.add("low_coverage", message);
    }
}

/// The doubts that hold for any figure of a book.
pub fn doubts_of_book(book: &Book, as_of: Date, coverage: &Coverage) -> Warnings {
    let mut doubts = Warnings::default();
    if book.holdings.is_empty() && book.dated.is_some() {
        let message =
            message!(verdict_without_holdings, "the portfolio has no positions", "a carteira não tem posições");
        doubts.add("no_holdings", message);
    }
    for message in book.in_each_fund(|provenance| provenance.age_on(as_of)) {
        doubts.add("old_snapshot", message);
    }
    for message in book.in_each_fund(|provenance| provenance.gap_over(WIDEST_GAP)) {
        doubts.add("holdings_differ_from_net_assets", message);
    }
    for message in book.in_each_fund(Provenance::missing_block) {
        doubts.add("missing_block", message);
    }
    if coverage.offset_by_proxy > MOST_UNMODELLED {
        let message = message!(
            proxies_offset_each_other,
            "{percent:.1}% of the fund is shares with no history whose borrowed moves cancel against its other side; load their prices",
            "{percent:.1}% do fundo são ações sem histórico cujas variações emprestadas se anulam com a outra ponta; carregue os seus preços",
            percent = 100.0 * coverage.offset_by_proxy,
        );
        doubts.add("proxies_offset", message);
    }
    if let Some(last) = coverage.last_data.filter(|&last| as_of.days_since(last) > OLD_DAYS) {
        let message = message!(
            verdict_on_old_data,
            "the market data ends on {last}; load newer data",
            "os dados de mercado terminam em {last}; carregue dados mais recentes",
            last,
        );
        doubts.add("old_market_data", message);
    }
    let has_expired = |holding: &&Holding| holding.instrument.as_cleared().is_some() && !holding.is_alive(as_of);
    let positions = some_of(book.holdings.iter().filter(has_expired).map(Holding::label));
    if !positions.is_empty() {
        let message = message!(
            derivatives_may_be_rolled,
            "{positions}: expired since the snapshot, and may have been rolled; store newer positions",
            "{positions}: venceu depois da posição gravada, e pode ter sido rolado; armazene posições mais recentes",
            positions,
        );
        doubts.add("expired_position", message);
    }
    doubts
}
