//! A book priced on one date, ready to be revalued under any moves.

use std::borrow::Cow;
use std::collections::BTreeSet;

use rayon::prelude::*;

use super::ageing::{Carry, age};
use super::own_terms::OwnTerms;
use crate::error::{Error, Result, Warnings, some_of};
use crate::instruments::{Book, Exposure, OptionExposure, Priced, Quotes, net};
use crate::market::{Alignment, CurveMoves, Date, Factor, FactorId, History, Moves, Window};
use crate::math::{total, vector};
use crate::message;

/// P&L below this share of gross exposure is the rounding left by a perfect hedge.
const ROUNDING: f64 = 1e-15;

/// Fewer revaluations than this take less time than waking another thread.
const LEAST_PARALLEL_WORK: usize = 200_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Revaluation {
    Full,
    /// Moves times first-order sensitivities.
    Linear,
}

impl Revaluation {
    /// The exposures to revalue: those given, or their first-order equivalents.
    pub fn exposures(self, exposures: &[Exposure]) -> Cow<'_, [Exposure]> {
        match self {
            Self::Linear if !exposures.iter().all(Exposure::is_linear) => {
                net(exposures.iter().flat_map(Exposure::linearised)).into()
            }
            _ => exposures.into(),
        }
    }
}

/// How a book is made ready for the moves that it will meet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pricing {
    pub curve_moves: CurveMoves,
    /// The business days that pass before the moves.
    pub ageing_days: u32,
}

impl Pricing {
    /// For shocks that are given by vertex, and for sensitivities.
    pub const FOR_SHOCKS: Self = Self { curve_moves: CurveMoves::Vertices, ageing_days: 0 };

    /// For the moves that really happened, as the request asks for them.
    pub fn for_history(alignment: &Alignment) -> Self {
        Self { curve_moves: alignment.curve_moves, ageing_days: 0 }
    }
}

pub struct PricedBook<'h> {
    pub history: &'h History<'h>,
    /// The market date's place in the history.
    pub index: usize,
    as_of: Date,
    /// The date that terms are counted from.
    pub date: Date,
    /// Whether pricing read any market data.
    consulted: bool,
    pub positions: Vec<Priced>,
    /// All the positions' exposures, netted.
    pub exposures: Vec<Exposure>,
    /// The factors whose history must move the book on this date, in order.
    pub factors: Vec<FactorId>,
    /// Factors such as curves that only discount, which move the book in the windows that they span.
    minor: Vec<FactorId>,
    /// Volatilities and spreads that the book depends on but that have no history.
    unshocked: Vec<FactorId>,
    /// Exposures at these terms follow factors that come after the history's. Their vertices stay in `factors`.
    pub(super) own_terms: OwnTerms,
    /// In order of position, and empty unless days have passed.
    pub(super) carries: Vec<Carry>,
    gross_exposure: f64,
}

impl<'h> PricedBook<'h> {
    pub fn new(
        book: &Book,
        history: &'h History,
        as_of: Date,
        pricing: Pricing,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        book.warn_of_doubtful_types(as_of, warnings);
        Self::on_one_of_many_dates(book, history, as_of, pricing, warnings)
    }

    /// Leaves out the warnings that are about the book and not the date, which the caller gives once.
    pub fn on_one_of_many_dates(
        book: &Book,
        history: &'h History,
        as_of: Date,
        pricing: Pricing,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let index = history.market_day(as_of)?;
        let mut quotes = Quotes::new(history.market, &history.factors, as_of, history.dates()[index]);
        let mut positions = book.price(&mut quotes)?;
        for (name, date) in &quotes.late {
            history.check_age(name, *date, index, warnings)?;
        }
        let mut carries = Vec::new();
        if pricing.ageing_days > 0 {
            carries = age(book, &mut positions, &quotes, &history.factors, pricing.ageing_days)?;
        }
        let Quotes { date, consulted, .. } = quotes;
        warnings.extend(quotes.warnings);

        let mut factors = Vec::with_capacity(positions.len());
        let mut gross_exposure = 0.0;
        for (factor, sensitivity) in exposures(&positions).flat_map(Exposure::sensitivities) {
            factors.push(factor);
            gross_exposure += sensitivity.abs();
        }
        factors.extend(carries.iter().map(|carry| carry.factor));
        factors.sort_unstable();
        factors.dedup();
        let lacks_history = |id: FactorId| {
            let factor = &history.factors[id];
            factor.is_optional() && (!history.has_begun(id, index) || history.alignment.held_still.contains(factor))
        };
        let unshocked = factors.extract_if(.., |id| lacks_history(*id)).collect();
        let minor = factors.extract_if(.., |id| history.is_minor(*id)).collect();
        if !gross_exposure.is_finite() {
            return Err(Error::invalid(message!(
                book_value_too_large,
                "the book's value is too large to represent; check its rates and terms",
                "o valor da carteira é grande demais para ser representado; confira suas taxas e prazos",
            )));
        }
        let mut own_terms = OwnTerms::default();
        if pricing.curve_moves == CurveMoves::OwnTerm {
            own_terms = OwnTerms::of(&positions, &history.factors);
            own_terms.attach(&mut positions);
        }
        Ok(Self {
            history,
            index,
            as_of,
            date,
            consulted,
            exposures: net(exposures(&positions).cloned()),
            positions,
            factors,
            minor,
            unshocked,
            own_terms,
            carries,
            gross_exposure,
        })
    }

    /// For figures that use no past moves.
    pub fn without_history(book: &Book, history: &'h History, as_of: Date, warnings: &mut Warnings) -> Result<Self> {
        Self::on_one_date(book, history, as_of, Pricing::FOR_SHOCKS, warnings)
    }

    /// For figures that take no past moves from this history.
    pub fn on_one_date(
        book: &Book,
        history: &'h History,
        as_of: Date,
        pricing: Pricing,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let priced_book = Self::new(book, history, as_of, pricing, warnings)?;
        if priced_book.consulted {
            priced_book.check_current(warnings);
        }
        Ok(priced_book)
    }

    pub fn quotes(&self) -> Quotes<'h> {
        Quotes::new(self.history.market, &self.history.factors, self.as_of, self.market_date())
    }

    /// Every factor that the book depends on, with or without a history.
    pub fn all_factors(&self) -> impl Iterator<Item = FactorId> {
        self.factors.iter().chain(&self.minor).chain(&self.unshocked).copied()
    }

    /// The factors that move the book in a window, in order.
    pub fn factors_moving_in(&self, window: Window) -> Vec<FactorId> {
        let mut factors = self.factors.clone();
        if !self.minor.is_empty() {
            factors.extend(self.minor.iter().filter(|&&id| self.history.spans(id, window)));
            factors.sort_unstable();
        }
        factors
    }

    /// Warns of the minor factors whose history is too short to move the book in a window.
    pub fn warn_of_short_histories(&self, window: Window, warnings: &mut Warnings) {
        let short = self.minor.iter().filter(|&&id| !self.history.spans(id, window));
        let names: BTreeSet<_> = short.map(|&id| self.history.factors[id].source()).collect();
        if !names.is_empty() {
            let message = message!(
                minor_history_too_short,
                "{names}: the history is shorter than the window, so this risk is left out; load more of it, or lend \
                 it moves with `proxies`",
                "{names}: o histórico é mais curto que a janela, por isso esse risco fica de fora; carregue mais \
                 histórico ou use as variações de outra série com `proxies`",
                names = some_of(names),
            );
            warnings.add("factor_held_still", message);
        }
    }

    /// Those of [`Self::all_factors`] that pass a test.
    pub fn factors_where(&self, keep: impl Fn(&Factor) -> bool) -> Vec<FactorId> {
        self.all_factors().filter(|&id| keep(&self.history.factors[id])).collect()
    }

    /// Warns of the risks that history leaves out.
    pub fn warn_of_unshocked(&self, warnings: &mut Warnings) {
        if !self.unshocked.is_empty() {
            let message = message!(
                factors_without_series,
                "{factors}: there is no such series, so this risk is left out; store it to count it",
                "{factors}: não há essa série, por isso esse risco fica de fora; grave-a para incluí-lo",
                factors = some_of(self.unshocked.iter().map(|&id| &self.history.factors[id])),
            );
            warnings.add("factor_held_still", message);
        }
    }

    pub fn market_date(&self) -> Date {
        self.history.dates()[self.index]
    }

    /// Warns when all the data ends well before the date asked for.
    pub fn check_current(&self, warnings: &mut Warnings) {
        self.history.check_current(self.as_of, self.index, warnings);
    }

    /// Whether pricing read any market data.
    pub fn is_marked_to_market(&self) -> bool {
        self.consulted
    }

    pub fn is_linear(&self) -> bool {
        self.exposures.iter().all(Exposure::is_linear)
    }

    pub fn options(&self) -> impl Iterator<Item = &OptionExposure> {
        // Netting puts the options last.
        self.exposures.iter().rev().map_while(Exposure::as_option)
    }

    pub fn is_aged(&self) -> bool {
        !self.carries.is_empty()
    }

    /// What the book earns as its days pass, if nothing moves.
    pub fn carry(&self) -> f64 {
        total(self.carries.iter().map(|carry| carry.amount))
    }

    pub fn carry_of(&self, positions: &[usize]) -> f64 {
        let find = |position| self.carries.binary_search_by_key(position, |carry| carry.position).ok();
        total(positions.iter().filter_map(find).map(|place| self.carries[place].amount))
    }

    pub fn market_value(&self) -> f64 {
        total(self.positions.iter().map(|position| position.value))
    }

    /// How many factors its exposures can name: the history's, and then its own terms.
    pub fn factor_count(&self) -> usize {
        self.history.factors.len() + self.own_terms.count()
    }

    /// The history's factor that an id stands for. An own term's is the vertex before it.
    pub fn origin_id(&self, factor: FactorId) -> FactorId {
        self.own_terms.term(factor).map_or_else(|| self.own_terms.origin(factor), |term| term.near)
    }

    pub fn origin(&self, factor: FactorId) -> &Factor {
        &self.history.factors[self.origin_id(factor)]
    }

    pub fn is_price(&self, factor: FactorId) -> bool {
        self.history.factors.get(factor).is_some_and(Factor::is_price)
    }

    /// The moves in a window of some factors, and of the book's own terms on their curves.
    pub fn moves(&self, factors: &[FactorId], window: Window) -> Result<Moves<'h>> {
        let mut moves = self.history.moves(factors, window)?;
        self.own_terms.add_moves(&self.history.factors, self.history, window, &mut moves)?;
        Ok(moves)
    }

    /// The moves that really happened up to a later date, as one scenario.
    pub fn moves_until(&self, date: Date) -> Result<Moves<'h>> {
        let end = self.history.market_day(date)?;
        if end == self.index {
            return Ok(Moves::unshocked(self.factor_count(), 1));
        }
        let window = Window::between(self.index, end);
        self.moves(&self.factors_moving_in(window), window)
    }

    /// The book's P&L under the moves that really happened up to a later date.
    pub fn pnl_until(&self, date: Date) -> Result<f64> {
        let losses = self.losses(&self.exposures, &self.moves_until(date)?)?;
        // Subtracting from zero, unlike negating, never gives -0.0.
        Ok(0.0 - losses[0])
    }

    /// The netted exposures of some of the positions.
    pub fn exposures_of(&self, positions: &[usize]) -> Cow<'_, [Exposure]> {
        if let &[only] = positions {
            return self.positions[only].exposures.as_slice().into();
        }
        let exposures = positions.iter().flat_map(|&position| &self.positions[position].exposures);
        net(exposures.cloned()).into()
    }

    /// An amount far greater than any change that the order of summation can make to a loss.
    pub fn beyond_rounding(&self) -> f64 {
        1e6 * ROUNDING * self.gross_exposure
    }

    /// The loss of some exposures of the book in each scenario.
    pub fn losses(&self, exposures: &[Exposure], moves: &Moves) -> Result<Vec<f64>> {
        let mut pnl = vec![0.0; moves.scenarios()];
        Exposure::add_all_pnl(exposures, moves, &mut pnl);
        self.losses_from(pnl)
    }

    /// The same figures as [`Self::losses`], with the scenarios shared among threads if the book is large.
    pub fn losses_in_parallel(&self, exposures: &[Exposure], moves: &Moves) -> Result<Vec<f64>> {
        let non_linear = exposures.iter().filter(|exposure| !exposure.is_linear()).count();
        if non_linear * moves.scenarios() < LEAST_PARALLEL_WORK {
            return self.losses(exposures, moves);
        }
        let mut pnl = vec![0.0; moves.scenarios()];
        let run = moves.scenarios().div_ceil(rayon::current_num_threads());
        pnl.par_chunks_mut(run).enumerate().for_each(|(place, pnl)| {
            let first = place * run;
            Exposure::add_all_pnl(exposures, &moves.part(first..first + pnl.len()), pnl);
        });
        self.losses_from(pnl)
    }

    /// Turns each scenario's P&L into a loss, and refuses one that overflows.
    pub fn losses_from(&self, mut pnl: Vec<f64>) -> Result<Vec<f64>> {
        into_losses(&mut pnl, ROUNDING * self.gross_exposure);
        if vector::dot(&pnl, &pnl).is_finite() {
            return Ok(pnl);
        }
        Err(Error::not_applicable(message!(
            scenario_pnl_too_large,
            "a scenario's P&L is too large to represent; check the market data and the model's parameters",
            "o resultado de um cenário é grande demais para ser representado; confira os dados de mercado e os \
             parâmetros do modelo",
        )))
    }
}

fn exposures(positions: &[Priced]) -> impl Iterator<Item = &Exposure> {
    positions.iter().flat_map(|position| &position.exposures)
}

vector::vectorised! {
    fn into_losses(pnl: &mut [f64], noise: f64) {
        for amount in pnl.iter_mut() {
            *amount = if amount.abs() <= noise { 0.0 } else { -*amount };
        }
    }
}
