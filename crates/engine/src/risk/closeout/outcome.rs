//! What one plan comes to: the scenarios that set its figures, each with its flows.

use indexmap::IndexMap;

use super::ladder::Buckets;
use super::plan::Plan;
use super::{Binding, Case, Clearing, Ladder};
use crate::error::{Result, Warnings};
use crate::instruments::Book;
use crate::message;
use crate::risk::{HALF_A_CENT, PricedBook, Progress};

/// A scenario, with each position's flows in it.
pub(super) struct DetailedCase {
    pub case: Case,
    pub flows: Vec<Buckets>,
}

pub(super) struct Outcome {
    pub worst: DetailedCase,
    pub neutral: DetailedCase,
    pub deepest: DetailedCase,
    pub margin_call: f64,
    pub margin_call_scenario: String,
}

impl Outcome {
    pub fn of(
        plan: &Plan,
        book: &Book,
        priced_book: &PricedBook,
        clearing: Clearing,
        progress: &Progress,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let binding = plan.bind(book, priced_book, clearing.scenarios, warnings)?;
        let liquidity_cap = clearing.liquidity_cap.unwrap_or(f64::INFINITY);
        let extremes = plan.search(&binding, liquidity_cap, progress)?;

        let mut detailed = |binding: &Binding, scenario: usize, minimum_delta: Option<f64>| {
            let moves = binding.moves_by_day(plan.last_shock_day(), scenario..scenario + 1);
            let mut flows = plan.flows_by_position(&moves);
            if minimum_delta.is_some_and(|delta| plan.charge_minimum_margin(book, &moves, delta, &mut flows)) {
                let message = message!(
                    minimum_margin_applies,
                    "some written options are bought back at their price at `minimum_delta`, above that of the scenario",
                    "algumas opções lançadas são recompradas ao preço de `minimum_delta`, acima do preço no cenário",
                );
                warnings.add("minimum_margin", message);
            }
            let shocks = if clearing.lists_shocks { binding.shocks(scenario, priced_book) } else { IndexMap::new() };
            let ladder = Ladder::new(&flows, liquidity_cap);
            DetailedCase { case: Case { id: binding.id(scenario), shocks, ladder }, flows }
        };
        let minimum_delta = clearing.defaults.minimum_delta;
        let mut margin_call = extremes.margin_call;
        if minimum_delta.is_some() {
            margin_call = detailed(&binding, extremes.margin_call_scenario, minimum_delta).case.ladder.margin_call();
        }
        Ok(Self {
            worst: detailed(&binding, extremes.worst, minimum_delta),
            neutral: detailed(&binding.neutral(), 0, None),
            deepest: detailed(&binding, extremes.deepest, minimum_delta),
            margin_call,
            margin_call_scenario: binding.id(extremes.margin_call_scenario),
        })
    }

    fn rcf(&self) -> f64 {
        self.worst.case.ladder.final_balance - self.neutral.case.ladder.final_balance
    }

    /// Takes each figure from a sub-portfolio where it is worse there (B3's risk manual, 7.6.8).
    pub fn keep_worse(&mut self, other: Self, days: usize, warnings: &mut Warnings) {
        let margin = |outcome: &Self| outcome.deepest.case.ladder.required_margin();
        let loses_more = other.rcf() < self.rcf() - HALF_A_CENT;
        let needs_more = margin(&other) > margin(self) + HALF_A_CENT;
        let calls_more = other.margin_call > self.margin_call + HALF_A_CENT;
        if loses_more {
            self.worst = other.worst;
            self.neutral = other.neutral;
        }
        if needs_more {
            self.deepest = other.deepest;
        }
        if calls_more {
            self.margin_call = other.margin_call;
            self.margin_call_scenario = other.margin_call_scenario;
        }
        if loses_more || needs_more || calls_more {
            let message = message!(
                sub_portfolio_is_worse,
                "the book is riskier without the derivatives that expire within {days} business days, so the figures \
                 leave those out",
                "a carteira tem mais risco sem os derivativos que vencem em até {days} dias úteis, por isso os números \
                 os deixam de fora",
                days,
            );
            warnings.add("sub_portfolio", message);
        }
    }
}
