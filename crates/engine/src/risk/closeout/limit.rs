//! The cap of CVM Resolution 175, Annex I, article 73, on capital risk as a share of net assets.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::Simulation;
use crate::error::{Result, Warning, Warnings, require, some_of};
use crate::instruments::{Book, Holding, amount};
use crate::risk::verdict::Verdict;
use crate::risk::{exceeds, over_net_assets};
use crate::{json, message};

/// A `margin_limit` this high is more likely a percentage that was meant as a fraction.
const LEAST_PERCENTAGE: f64 = 2.0;

/// The cap is 20% of net assets for `fixed_income`, 40% for `fx` and `equity`, and 70% for `multimarket`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum FundClass {
    FixedIncome,
    Fx,
    Equity,
    Multimarket,
}

/// Who may invest. A class for `professional` investors is exempt from the cap (article 73, §4).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Investors {
    General,
    Qualified,
    Professional,
}

/// What is held to the cap: B3's capital risk, which is the default, or the required margin.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum LimitBasis {
    #[default]
    #[serde(alias = "capital_risk")]
    Rcf,
    Margin,
}

#[serde_with::skip_serializing_none]
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct FundRules {
    pub fund_class: Option<FundClass>,
    pub investors: Option<Investors>,
    /// The fund's own cap as a fraction of net assets, in place of its class's.
    pub margin_limit: Option<f64>,
    pub limit_basis: Option<LimitBasis>,
    /// Margin posted elsewhere, such as abroad or over the counter, which counts toward the cap in place of the
    /// potential margin.
    pub other_margin: Option<f64>,
    /// The most that receipts can be brought forward by; unlimited by default.
    pub liquidity_cap: Option<f64>,
}

#[derive(Clone, Serialize, ToSchema)]
pub struct Limit {
    /// The cap, as a fraction of net assets.
    pub ratio: f64,
    /// `amount` over net assets; null, with a warning, unless they are positive.
    pub used: Option<f64>,
    /// Whether what was measured is over the cap. Only `verdict` says that a fund is within it.
    pub breached: bool,
    #[schema(required = false)]
    pub verdict: Verdict,
    /// What keeps the figure from proving that the fund is within its limit.
    #[schema(value_type = Vec<Warning>, required = false)]
    pub reasons: Warnings,
    /// The money left under the cap; negative in a breach.
    pub headroom: f64,
    /// The capital risk or the required margin, and `other_margin` or else the potential margin.
    pub amount: f64,
    pub basis: LimitBasis,
    /// The market value of the positions that `amount` leaves out.
    pub outside_clearing_value: f64,
}

impl FundClass {
    /// The cap, as a fraction of net assets.
    fn cap(self) -> f64 {
        match self {
            Self::FixedIncome => 0.2,
            Self::Fx | Self::Equity => 0.4,
            Self::Multimarket => 0.7,
        }
    }
}

impl LimitBasis {
    fn other(self) -> Self {
        match self {
            Self::Rcf => Self::Margin,
            Self::Margin => Self::Rcf,
        }
    }
}

impl FundRules {
    pub fn check(&self) -> Result<()> {
        let limit = self.margin_limit.unwrap_or(0.0);
        require!(
            (0.0..=10.0).contains(&limit),
            "margin_limit",
            margin_limit_out_of_range,
            "`margin_limit` is {limit}; give a fraction up to 10, such as 0.4 for 40%",
            "`margin_limit` é {limit}; informe uma fração de até 10, como 0.4 para 40%",
            limit,
        );
        for (name, money) in [("other_margin", self.other_margin), ("liquidity_cap", self.liquidity_cap)] {
            let money = amount(money.unwrap_or(0.0), name)?;
            require!(
                money >= 0.0,
                name,
                fund_rule_amount_negative,
                "`{name}` is {money}; give zero or more",
                "`{name}` é {money}; informe zero ou mais",
                name,
                money,
            );
        }
        Ok(())
    }

    /// These rules, with a snapshot's for those not given.
    pub fn or(self, stored: Self) -> Self {
        Self {
            fund_class: self.fund_class.or(stored.fund_class),
            investors: self.investors.or(stored.investors),
            margin_limit: self.margin_limit.or(stored.margin_limit),
            limit_basis: self.limit_basis.or(stored.limit_basis),
            other_margin: self.other_margin.or(stored.other_margin),
            liquidity_cap: self.liquidity_cap.or(stored.liquidity_cap),
        }
    }

    /// As a fraction of net assets: its own, or else its class's.
    pub fn cap(&self) -> Option<f64> {
        self.margin_limit.or(self.fund_class.map(FundClass::cap))
    }

    /// Whether no cap applies: its investors are professional, and it has set none of its own.
    pub fn is_exempt(&self) -> bool {
        self.investors == Some(Investors::Professional) && self.margin_limit.is_none()
    }

    /// The book without its long and short strategy, if the cap leaves that out (article 73, §5).
    pub fn without_long_short(&self, book: &Book, warnings: &mut Warnings) -> Option<Book> {
        let is_multimarket = self.fund_class == Some(FundClass::Multimarket);
        let is_left_out = |holding: &Holding| {
            let is_equity = holding.symbol.as_ref().is_some_and(|symbol| book.securities.class(symbol).is_equity());
            holding.is_long_short && is_multimarket && is_equity && !holding.is_collateral()
        };
        let marked = book.holdings.iter().filter(|holding| holding.is_long_short);
        let (left_out, counted): (Vec<&Holding>, Vec<&Holding>) = marked.partition(|holding| is_left_out(holding));
        if !counted.is_empty() {
            let message = message!(
                long_short_does_not_apply,
                "{positions}: marked `long_short` and still counted, since only equity positions of a multimarket class are exempt",
                "{positions}: marcado como `long_short` e ainda assim contado, pois só posições em renda variável de classe multimercado são dispensadas",
                positions = some_of(counted.into_iter().map(Holding::label)),
            );
            warnings.add("long_short_counted", message);
        }
        if left_out.is_empty() {
            return None;
        }
        let message = message!(
            long_short_left_out,
            "{positions}: marked `long_short`, and so in the leverage but not in the amount that is held to the limit",
            "{positions}: marcado como `long_short`; entra na alavancagem, mas não no valor sujeito ao limite",
            positions = some_of(left_out.into_iter().map(Holding::label)),
        );
        warnings.add("long_short_left_out", message);
        let mut tested = book.clone();
        tested.holdings.retain(|holding| !is_left_out(holding));
        Some(tested)
    }

    /// By-laws may lower the cap and never raise it, unless all the investors are professional.
    fn check_against_cap(&self, reasons: &mut Warnings, warnings: &mut Warnings) {
        let Some(own) = self.margin_limit.filter(|_| self.investors != Some(Investors::Professional)) else { return };
        if let Some(cap) = self.fund_class.map(FundClass::cap).filter(|&cap| own > cap) {
            let message = message!(
                margin_limit_above_cap,
                "`margin_limit` is {own}, above the {cap} that CVM 175 allows this class; by-laws may only lower that cap",
                "`margin_limit` é {own}, acima dos {cap} que a CVM 175 permite a esta classe; o regulamento só pode reduzir esse teto",
                own,
                cap,
            );
            warnings.add("limit_above_cap", message);
        }
        if own >= LEAST_PERCENTAGE {
            let message = message!(
                margin_limit_looks_like_percent,
                "`margin_limit` is {own}, which is {percent}% of net assets; write {own}% as {fraction}, or set `investors` to `professional`",
                "`margin_limit` é {own}, ou {percent}% do PL; escreva {own}% como {fraction}, ou defina `investors` como `professional`",
                own,
                percent = 100.0 * own,
                fraction = own / 100.0,
            );
            reasons.add("limit_above_cap", message);
        }
    }

    /// `None` for a fund with neither a class nor a cap of its own. `reasons` are the doubts about its book.
    pub fn limit(
        &self,
        simulation: &Simulation,
        net_assets: Option<f64>,
        mut reasons: Warnings,
        warnings: &mut Warnings,
    ) -> Option<Limit> {
        let cap = self.cap()?;
        let Some(net_assets) = net_assets else {
            let message = message!(
                margin_limit_not_tested,
                "there are no `net_assets`, so the limit is not tested",
                "não há `net_assets`, por isso o limite não é verificado",
            );
            warnings.add("no_net_assets", message);
            return None;
        };
        self.check_against_cap(&mut reasons, warnings);
        let basis = self.limit_basis.unwrap_or_default();
        let amount = self.amount_on(basis, simulation);
        let breached = exceeds(amount, cap, net_assets);
        let other_amount = self.amount_on(basis.other(), simulation);
        if !breached && exceeds(other_amount, cap, net_assets) {
            let message = message!(
                over_limit_on_other_basis,
                "with `limit_basis: \"{basis}\"` the fund would be over its limit, at {percent:.1}%",
                "com `limit_basis: \"{basis}\"` o fundo estaria desenquadrado, com {percent:.1}% do PL",
                basis = json::name_of(&basis.other()),
                percent = 100.0 * other_amount / net_assets,
            );
            warnings.add("other_basis_breached", message);
        }
        if self.other_margin.is_none() && simulation.lacks_potential_margin() {
            let message = message!(
                limit_without_potential_margin,
                "the amount tested lacks the potential margin; load what that needs, or give `other_margin`",
                "o valor testado não inclui a margem potencial; carregue o que falta ou informe `other_margin`",
            );
            reasons.add("potential_margin_unknown", message);
        }
        let verdict = if self.is_exempt() { Verdict::Exempt } else { Verdict::of(breached, &reasons) };
        Some(Limit {
            ratio: cap,
            used: over_net_assets(amount, Some(net_assets), warnings).flatten(),
            breached,
            verdict,
            reasons: if verdict == Verdict::Undetermined { reasons } else { Warnings::default() },
            headroom: cap * net_assets.max(0.0) - amount,
            amount,
            basis,
            outside_clearing_value: simulation.outside_clearing,
        })
    }

    /// The money that counts toward the cap.
    fn amount_on(&self, basis: LimitBasis, simulation: &Simulation) -> f64 {
        let at_clearing_house = match basis {
            LimitBasis::Rcf => (0.0 - simulation.rcf()).max(0.0),
            LimitBasis::Margin => simulation.required_margin + simulation.of_invested(|fund| fund.required_margin),
        };
        self.other_margin.or(simulation.whole_potential_margin()).unwrap_or(0.0) + at_clearing_house
    }
}
