//! Exposures: the few shapes of P&L that every position reduces to.

use smallvec::{SmallVec, smallvec};

use super::option::{LogReturns, OptionExposure};
use crate::market::{DayCount, Factor, FactorId, Moves, VERTICES};
use crate::math::elementary::{exp_m1, ln};
use crate::math::vector;

/// The P&L per unit move of some factors.
pub type Sensitivities = SmallVec<[(FactorId, f64); 4]>;

#[derive(Clone, Debug)]
pub enum Exposure {
    /// Earns `amount × move`.
    Linear {
        factor: FactorId,
        amount: f64,
    },
    /// Earns `amount × ((1 + asset)(1 + currency) − 1)`.
    Foreign {
        asset: FactorId,
        currency: FactorId,
        amount: f64,
    },
    /// Earns `amount ×` the change of the rate at a term.
    Rate {
        term: Term,
        amount: f64,
    },
    Discounted(Discounted),
    Option(Box<OptionExposure>),
}

/// A term on a curve. Its shock is linear between those of the two vertices around it.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Term {
    pub near: FactorId,
    pub far: FactorId,
    /// The far vertex's share of the shock.
    pub weight: f64,
    /// Business days, as every curve is shocked on the standard basis.
    pub days: f64,
}

impl Term {
    /// A term that one factor moves alone.
    pub fn on(factor: FactorId, days: f64) -> Self {
        Self { near: factor, far: factor, weight: 0.0, days }
    }

    /// A term on the curve whose first vertex is the factor `first`.
    pub fn among_vertices(first: FactorId, days: f64) -> Self {
        let far = VERTICES.partition_point(|&vertex| f64::from(vertex) < days);
        if far == 0 || VERTICES.get(far).is_none_or(|&vertex| f64::from(vertex) == days) {
            return Self::on(first + far.min(VERTICES.len() - 1), days);
        }
        let weight = (days - f64::from(VERTICES[far - 1])) / f64::from(VERTICES[far] - VERTICES[far - 1]);
        Self { near: first + far - 1, far: first + far, weight, days }
    }

    #[inline(always)]
    pub fn years(&self) -> f64 {
        DayCount::Business252.years(self.days)
    }

    pub(super) fn shocks<'a>(&self, moves: &'a Moves) -> impl Iterator<Item = f64> + use<'a> {
        let weight = self.weight;
        moves.of(self.near).iter().zip(moves.of(self.far)).map(move |(near, far)| near + weight * (far - near))
    }

    /// Shares a sensitivity to the term's rate between its vertices.
    pub fn by_vertex(&self, sensitivity: f64) -> impl Iterator<Item = (FactorId, f64)> + use<> {
        let both = [(self.near, (1.0 - self.weight) * sensitivity), (self.far, self.weight * sensitivity)];
        let vertices = if self.near == self.far { 1 } else { 2 };
        both.into_iter().take(vertices)
    }
}

/// One future payment, which is revalued at `rate` plus its term's shock.
#[derive(Clone, Debug)]
pub struct Discounted {
    pub present_value: f64,
    /// On the standard basis, and with any credit spread.
    pub rate: f64,
    pub term: Term,
    pub currency: Option<FactorId>,
    /// A second factor, whose shock adds to the term's.
    pub credit_spread: Option<FactorId>,
}

impl Discounted {
    /// A payment in the portfolio's currency, with no credit spread.
    pub fn new(present_value: f64, rate: f64, term: Term) -> Self {
        Self { present_value, rate, term, currency: None, credit_spread: None }
    }

    fn sensitivities(&self) -> Sensitivities {
        let to_rate = -self.present_value * self.term.days / DayCount::Business252.days_per_year() / (1.0 + self.rate);
        let mut sensitivities = Sensitivities::new();
        sensitivities.extend(self.currency.map(|currency| (currency, self.present_value)));
        sensitivities.extend(self.term.by_vertex(to_rate));
        sensitivities.extend(self.credit_spread.map(|spread| (spread, to_rate)));
        sensitivities
    }

    /// Payments with the same key change by the same share of their value in every scenario.
    fn netting_key(&self) -> impl Ord + use<> {
        (self.term.near, self.term.days.to_bits(), self.rate.to_bits(), self.currency, self.credit_spread)
    }
}

impl Exposure {
    /// Adds the exposure's P&L in each scenario, by full revaluation.
    pub fn add_pnl(&self, moves: &Moves, pnl: &mut [f64]) {
        match self {
            Self::Linear { factor, amount } => vector::add_scaled(pnl, *amount, moves.of(*factor)),
            Self::Foreign { asset, currency, amount } => {
                for ((pnl, asset), currency) in pnl.iter_mut().zip(moves.of(*asset)).zip(moves.of(*currency)) {
                    *pnl += amount * (asset + currency + asset * currency);
                }
            }
            Self::Rate { .. } => self.linearised().for_each(|exposure| exposure.add_pnl(moves, pnl)),
            Self::Discounted(payment) => add_discounted(payment, moves, pnl),
            Self::Option(option) => option.add_pnl(moves, &mut LogReturns::default(), pnl),
        }
    }

    /// Adds the P&L of several exposures, in order. A netted list starts with its linear exposures, which share
    /// their passes over the scenarios.
    pub fn add_all_pnl(exposures: &[Self], moves: &Moves, pnl: &mut [f64]) {
        let linear = exposures.iter().map_while(Self::as_linear);
        vector::add_all_scaled(pnl, linear.map(|(factor, amount)| (amount, moves.of(factor))));
        let mut logs = LogReturns::default();
        for exposure in exposures.iter().skip_while(|exposure| exposure.is_linear()) {
            match exposure {
                Self::Option(option) => option.add_pnl(moves, &mut logs, pnl),
                other => other.add_pnl(moves, pnl),
            }
        }
    }

    /// The main factor comes first.
    pub fn sensitivities(&self) -> Sensitivities {
        match self {
            Self::Linear { factor, amount } => smallvec![(*factor, *amount)],
            Self::Foreign { asset, currency, amount } => smallvec![(*asset, *amount), (*currency, *amount)],
            Self::Rate { term, amount } => term.by_vertex(*amount).collect(),
            Self::Discounted(payment) => payment.sensitivities(),
            Self::Option(option) => option.sensitivities(),
        }
    }

    pub(super) fn scaled(&self, by: f64) -> Self {
        let mut exposure = self.clone();
        match &mut exposure {
            Self::Linear { amount, .. } | Self::Foreign { amount, .. } | Self::Rate { amount, .. } => *amount *= by,
            Self::Discounted(payment) => payment.present_value *= by,
            Self::Option(option) => option.units *= by,
        }
        exposure
    }

    /// The exposure to first order.
    pub fn linearised(&self) -> impl Iterator<Item = Self> + use<> {
        self.sensitivities().into_iter().map(|(factor, amount)| Self::Linear { factor, amount })
    }

    /// Whether, wherever it has a value, it earns at least its sensitivities times the log returns of prices and the
    /// changes of rates. Short cuts rely on it, so it is false wherever that bound has not been proved.
    pub fn is_convex(&self, factors: &[Factor]) -> bool {
        match *self {
            Self::Linear { factor, amount } => amount >= 0.0 || !factors.get(factor).is_some_and(Factor::is_price),
            Self::Foreign { amount, .. } => amount >= 0.0,
            Self::Rate { .. } => true,
            Self::Discounted(ref payment) => payment.present_value >= 0.0 && payment.credit_spread.is_none(),
            Self::Option(_) => false,
        }
    }

    pub fn is_linear(&self) -> bool {
        matches!(self, Self::Linear { .. })
    }

    /// A linear exposure's factor and amount.
    pub fn as_linear(&self) -> Option<(FactorId, f64)> {
        if let Self::Linear { factor, amount } = *self { Some((factor, amount)) } else { None }
    }

    pub fn as_option(&self) -> Option<&OptionExposure> {
        if let Self::Option(option) = self { Some(option) } else { None }
    }

    /// The exchange rate that converts the exposure.
    pub fn currency(&self) -> Option<FactorId> {
        match self {
            Self::Foreign { currency, .. } => Some(*currency),
            Self::Discounted(payment) => payment.currency,
            _ => None,
        }
    }

    /// Where on a curve the exposure's rate is.
    pub fn term(&self) -> Option<Term> {
        match self {
            Self::Rate { term, .. } | Self::Discounted(Discounted { term, .. }) => Some(*term),
            Self::Option(option) => option.term,
            Self::Linear { .. } | Self::Foreign { .. } => None,
        }
    }

    /// Its own term, and that of the coupon of an option on a currency.
    pub fn terms(&self) -> impl Iterator<Item = Term> + use<> {
        let coupon = self.as_option().and_then(|option| option.coupon);
        self.term().into_iter().chain(coupon.map(|coupon| coupon.term))
    }

    pub fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        let terms = match self {
            Self::Rate { term, .. } | Self::Discounted(Discounted { term, .. }) => [Some(term), None],
            Self::Option(option) => [option.term.as_mut(), option.coupon.as_mut().map(|coupon| &mut coupon.term)],
            Self::Linear { .. } | Self::Foreign { .. } => [None, None],
        };
        terms.into_iter().flatten()
    }
}

vector::vectorised! {
    fn add_discounted(payment: &Discounted, moves: &Moves, pnl: &mut [f64]) {
        let present_value = payment.present_value;
        let years = payment.term.years();
        let per_growth = 1.0 / (1.0 + payment.rate);
        // Each step has a short loop of its own. The processor overlaps the turns of those, and not of one long one.
        let mut changes = vec![0.0; pnl.len()];
        let shocks = payment.term.shocks(moves).zip(moves.of_any(payment.credit_spread));
        for (growth, (shock, widening)) in changes.iter_mut().zip(shocks) {
            *growth = 1.0 + (shock + widening) * per_growth;
        }
        for growth in &mut changes {
            *growth = -years * ln(*growth);
        }
        for log_change in &mut changes {
            *log_change = exp_m1(*log_change);
        }
        for ((pnl, change), currency) in pnl.iter_mut().zip(&changes).zip(moves.of_any(payment.currency)) {
            *pnl += present_value * (change + currency + change * currency);
        }
    }
}

/// The same P&L from as few exposures as possible, so that a large book costs no more than its factors and dates.
pub fn net(exposures: impl IntoIterator<Item = Exposure>) -> Vec<Exposure> {
    let mut linear = Vec::new();
    let mut payments = Vec::new();
    let mut others = Vec::new();
    for exposure in exposures {
        match exposure {
            Exposure::Linear { factor, amount } => linear.push((factor, amount)),
            Exposure::Rate { term, amount } => linear.extend(term.by_vertex(amount)),
            Exposure::Discounted(payment) => payments.push(payment),
            other => others.push(other),
        }
    }
    let mut netted = Vec::new();

    linear.sort_by_key(|&(factor, _)| factor);
    for same in linear.chunk_by(|(one, _), (other, _)| one == other) {
        let (factor, _) = same[0];
        let amount = same.iter().map(|(_, amount)| amount).sum();
        netted.push(Exposure::Linear { factor, amount });
    }

    payments.sort_by_key(Discounted::netting_key);
    for same in payments.chunk_by(|one, other| one.netting_key() == other.netting_key()) {
        let present_value = same.iter().map(|payment| payment.present_value).sum();
        netted.push(Exposure::Discounted(Discounted { present_value, ..same[0].clone() }));
    }

    // Options on one underlying come together, so that they can share its log returns.
    others.sort_by_key(|exposure| exposure.as_option().map(|option| option.underlying));
    netted.extend(others);
    netted
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::market::{CurveName, Symbol};
    use crate::math::assert_close;

    const DOLLAR: FactorId = 0;
    const RATE: FactorId = 1;
    const SPREAD: FactorId = 2;

    fn factors() -> [Factor; 3] {
        [
            Factor::Price(Symbol::known("USDBRL")),
            Factor::Vertex(CurveName::known("PRE"), 8),
            Factor::credit_spread_of(&Symbol::known("CSNA11")),
        ]
    }

    /// Worth 1,000 and due in two years, at a yield of 10%.
    fn payment() -> Discounted {
        Discounted { credit_spread: Some(SPREAD), ..Discounted::new(1000.0, 0.1, Term::on(RATE, 504.0)) }
    }

    fn without_spread() -> Discounted {
        Discounted { credit_spread: None, ..payment() }
    }

    fn pnl(payment: Discounted, shocks: [f64; 3]) -> f64 {
        let mut moves = Moves::unshocked(3, 1);
        for (factor, shock) in shocks.into_iter().enumerate() {
            moves.set(factor, vec![shock]);
        }
        let mut pnl = [0.0];
        Exposure::Discounted(payment).add_pnl(&moves, &mut pnl);
        pnl[0]
    }

    #[test]
    fn a_credit_spread_adds_to_the_rate_and_compounds_with_the_currency() {
        let at = |rate: f64| (1.1 / (1.0 + rate)).powi(2);
        assert_close(pnl(payment(), [0.0, 0.01, 0.0]), 1000.0 * (at(0.11) - 1.0), 1e-11);
        assert_close(pnl(payment(), [0.0, 0.0, 0.03]), 1000.0 * (at(0.13) - 1.0), 1e-11);
        let foreign = Discounted { currency: Some(DOLLAR), ..payment() };
        assert_close(pnl(foreign, [0.2, 0.01, 0.03]), 1000.0 * (1.2 * at(0.14) - 1.0), 1e-11);
    }

    #[test]
    fn a_shift_of_every_rate_counts_the_curve_once() {
        let shocks = factors().map(|factor| if factor.is_rate() { 1e-4 } else { 0.0 });
        assert_close(pnl(payment(), shocks), pnl(without_spread(), shocks), 1e-13);

        let sensitivities = payment().sensitivities();
        assert_eq!(sensitivities.iter().map(|&(factor, _)| factor).collect::<Vec<_>>(), [RATE, SPREAD]);
        assert_close(sensitivities[0].1, -2000.0 / 1.1, 1e-14);
        assert_close(sensitivities[1].1, -2000.0 / 1.1, 1e-14);
    }

    #[test]
    fn no_short_cut_bounds_a_payment_with_a_spread() {
        assert!(Exposure::Discounted(without_spread()).is_convex(&factors()));
        assert!(!Exposure::Discounted(payment()).is_convex(&factors()));
    }

    #[test]
    fn payments_net_only_with_those_of_the_same_spread() {
        let netted = net([payment(), without_spread(), payment()].map(Exposure::Discounted));
        let [Exposure::Discounted(plain), Exposure::Discounted(credit)] = &netted[..] else { panic!("{netted:?}") };
        assert_eq!((plain.present_value, plain.credit_spread.is_some()), (1000.0, false));
        assert_eq!((credit.present_value, credit.credit_spread.is_some()), (2000.0, true));
    }
}
