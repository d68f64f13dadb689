//! Stored close-out parameters, by position type and by symbol.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use utoipa::ToSchema;

use crate::error::{Error, Result, require};
use crate::instruments::{Book, CloseOut, Holding, PositionType, Priced, Size};
use crate::json::Map;
use crate::market::Symbol;
use crate::message;
use crate::risk::finite;

/// Field by field, a position's own `close_out` comes first, then its symbol's, its futures root's, and its type's.
#[derive(Clone, Default, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
#[schema(as = CloseOutDefaults)]
pub struct Defaults {
    /// By position type, such as `future`.
    #[schema(value_type = BTreeMap<String, Rule>)]
    types: Map<PositionType, Rule>,
    /// By symbol, DI1 contract, option underlying or bond (`LTN`). A root such as `WIN` covers its contracts.
    #[schema(value_type = BTreeMap<String, Rule>)]
    symbols: Map<Symbol, Rule>,
    /// The book is also closed without the futures, and the listed options not on shares, that expire within so many
    /// business days, and the worse figure stands. Off by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) sub_portfolio_days: Option<usize>,
    /// Written options are bought back at no less than their price at this delta, such as 0.05. Off by default.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) minimum_delta: Option<f64>,
}

/// A limit here says its unit, since it meets positions sized either way.
#[serde_with::skip_serializing_none]
#[derive(Clone, Copy, Default, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = CloseOutRule)]
pub struct Rule {
    start_day: Option<usize>,
    /// Shares or contracts a day, for positions sized by `quantity`.
    daily_quantity: Option<f64>,
    /// Money a day, for any position.
    daily_notional: Option<f64>,
    settlement_lag: Option<usize>,
}

impl Rule {
    fn check(&self) -> Result<()> {
        for daily_limit in [self.daily_quantity, self.daily_notional] {
            CloseOut { start_day: self.start_day, daily_limit, settlement_lag: self.settlement_lag }.checked()?;
        }
        Ok(())
    }

    /// The rule's daily limit in the unit of a position's size, if it has one that applies.
    fn daily_limit(&self, size: Option<Size>, priced: &Priced) -> Result<Option<f64>> {
        match (size, self.daily_quantity, self.daily_notional) {
            (Some(Size::Quantity(_)), Some(limit), _) | (Some(Size::Notional(_)), _, Some(limit)) => Ok(Some(limit)),
            (Some(Size::Quantity(quantity)), None, Some(money)) => {
                Ok(finite((quantity * money / priced.notional()).abs()))
            }
            (Some(Size::Notional(_)), Some(_), None) => Err(Error::invalid(message!(
                close_out_default_in_wrong_unit,
                "its close-out default has `daily_quantity`, but it is sized in money; add `daily_notional` there",
                "seu padrão de encerramento tem `daily_quantity`, mas a posição é dada em valor financeiro; inclua \
                 `daily_notional` nele",
            ))),
            _ => Ok(None),
        }
    }
}

impl Defaults {
    pub fn check(&self) -> Result<()> {
        for (kind, rule) in &self.types.0 {
            rule.check().map_err(|error| error.about(kind.to_string()).at(kind).at("types"))?;
        }
        for (symbol, rule) in &self.symbols.0 {
            rule.check().map_err(|error| error.about(symbol).at(symbol).at("symbols"))?;
        }
        let days = self.sub_portfolio_days.unwrap_or_default();
        require!(
            days <= 252,
            "sub_portfolio_days",
            sub_portfolio_days_out_of_range,
            "`sub_portfolio_days` is {days}; give 0 to 252 business days",
            "`sub_portfolio_days` é {days}; informe de 0 a 252 dias úteis",
            days,
        );
        if let Some(delta) = self.minimum_delta {
            require!(
                delta > 0.0 && delta <= 0.5,
                "minimum_delta",
                minimum_delta_out_of_range,
                "`minimum_delta` is {delta}; give a fraction above 0 and up to 0.5, such as 0.05",
                "`minimum_delta` é {delta}; informe uma fração acima de 0 e até 0.5, como 0.05",
                delta,
            );
        }
        Ok(())
    }

    /// The rules for a holding's symbol and for its futures root, in that order.
    fn symbol_rules(&self, holding: &Holding) -> SmallVec<[(&Symbol, &Rule); 2]> {
        let mut rules = SmallVec::new();
        if !self.symbols.is_empty()
            && let Some(symbol) = &holding.symbol
        {
            rules.extend(self.symbols.0.get_key_value(symbol));
            if let Some(root) = &holding.root {
                rules.extend(self.symbols.0.get_key_value(root));
            }
        }
        rules
    }

    /// The rules that bear on a book.
    pub fn for_book(&self, book: &Book) -> Self {
        let mut relevant = Self { types: Map::default(), symbols: Map::default(), ..*self };
        for holding in &book.holdings {
            if let Some(rule) = self.types.0.get(&holding.kind) {
                relevant.types.0.insert(holding.kind, *rule);
            }
            for (symbol, rule) in self.symbol_rules(holding) {
                relevant.symbols.0.insert(symbol.clone(), *rule);
            }
        }
        relevant
    }

    /// A holding's own parameters, with each one that it lacks taken from the first rule that has it.
    pub(super) fn apply(&self, holding: &Holding, size: Option<Size>, priced: &Priced) -> Result<CloseOut> {
        let mut terms = holding.close_out;
        let symbol_rules = self.symbol_rules(holding).into_iter().map(|(_, rule)| rule);
        for rule in symbol_rules.chain(self.types.0.get(&holding.kind)) {
            terms.start_day = terms.start_day.or(rule.start_day);
            terms.settlement_lag = terms.settlement_lag.or(rule.settlement_lag);
            if terms.daily_limit.is_none() {
                terms.daily_limit = rule.daily_limit(size, priced)?;
            }
        }
        Ok(terms)
    }
}
