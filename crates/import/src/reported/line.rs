//! One holding as it was reported, and the position that it becomes.

use cerne_engine::error::Result;
use cerne_engine::instruments::{ASSUMED_TAG, BondKind, Holding, Position, amount};
use cerne_engine::market::{Date, Name, Symbol};
use cerne_engine::risk::gaps::SpreadClass;
use cerne_engine::securities::credit::CreditIndex;
use serde_json::{Value, json};

use super::codes::Indexation;
use crate::positions::from_fields;

/// A line is unmodelled until it is given terms, and again if those turn out not to be valid.
#[derive(Clone, Default)]
pub struct Line {
    pub id: Option<String>,
    pub description: String,
    /// Negative for what the fund owes, as quantities are.
    pub value: f64,
    pub is_pledged: bool,
    is_derivative: bool,
    /// The money that a derivative is written on, if that is known.
    exposure: Option<f64>,
    terms: Option<Value>,
    /// Whether the terms are checked only when they are used, since the security master may complete them.
    awaits_master: bool,
    assumed: Vec<&'static str>,
}

/// What a file says of a private bond.
#[derive(Default)]
pub struct Paper<'a> {
    pub symbol: Option<Symbol>,
    pub issuer: Option<String>,
    pub maturity: Option<Date>,
    pub index: &'a str,
    /// Of the index: 106 for 106%.
    pub percent: Option<f64>,
}

impl Line {
    pub fn asset(description: impl Into<String>, value: f64) -> Self {
        Self { description: description.into(), value, ..Self::default() }
    }

    pub fn cash(description: impl Into<String>, value: f64) -> Self {
        let line = Self::asset(description, value).with_terms(json!({"type": "cash", "notional": value}));
        Self { id: Some(line.description.clone()), ..line }
    }

    /// It is a derivative or a loan, so no margin limit is proved while it has no model.
    pub fn derivative(self, exposure: Option<f64>) -> Self {
        Self { is_derivative: true, exposure, ..self }
    }

    /// The fields of its position, as a request would give them.
    pub fn with_terms(self, terms: Value) -> Self {
        Self { terms: Some(terms), ..self }
    }

    pub fn with_listed_terms(self, terms: Value) -> Self {
        Self { awaits_master: true, ..self.with_terms(terms) }
    }

    /// Names a term that the file left open.
    pub fn assuming(mut self, term: &'static str) -> Self {
        self.assumed.push(term);
        self
    }

    pub fn unit_price(&self, quantity: f64) -> Option<f64> {
        Some(self.value / quantity).filter(|price| price.is_finite() && *price > 0.0)
    }

    /// Shares that are held, or sold short, which takes a loan of them.
    pub fn shares(self, symbol: Symbol, quantity: f64) -> Self {
        if quantity < 0.0 {
            return self.share_loan(Some(symbol), quantity, None);
        }
        let Some(price) = self.unit_price(quantity) else { return self };
        self.with_terms(json!({"symbol": symbol, "quantity": quantity, "price": price}))
    }

    /// Shares that are lent, or borrowed if the quantity is negative.
    pub fn share_loan(self, symbol: Option<Symbol>, quantity: f64, maturity: Option<Date>) -> Self {
        let exposure = Some(self.value);
        let loan = self.derivative(exposure);
        let Some((symbol, price)) = symbol.zip(loan.unit_price(quantity)) else { return loan };
        loan.with_terms(
            json!({"type": "stock_loan", "symbol": symbol, "quantity": quantity, "price": price, "maturity": maturity}),
        )
    }

    pub fn bond(self, kind: Option<BondKind>, maturity: Option<Date>, quantity: f64, date: Date) -> Self {
        let maturity = maturity.filter(|&maturity| maturity > date);
        let Some(((kind, maturity), price)) = kind.zip(maturity).zip(self.unit_price(quantity)) else { return self };
        self.with_terms(
            json!({"type": "bond", "bond": kind, "maturity": maturity, "quantity": quantity, "price": price}),
        )
    }

    /// No file has a paper's schedule, so its duration is half its term unless stored data knows better.
    pub fn credit(self, paper: Paper, quantity: f64, date: Date) -> Self {
        let Paper { symbol, issuer, maturity, index, percent } = paper;
        let mut index = match Indexation::of(index) {
            Indexation::Known(index) => Some(index),
            Indexation::Unknown => None,
            Indexation::Currency => return self,
        };
        // Paper that is still held after its maturity is in default.
        if maturity.is_some_and(|maturity| maturity <= date) || self.value == 0.0 {
            return self;
        }
        let is_unlisted_floater = index == Some(CreditIndex::DiSpread) && symbol.is_none();
        let multiple =
            percent.filter(|&percent| is_unlisted_floater && percent != 100.0 && (50.0..=300.0).contains(&percent));
        if multiple.is_some() {
            index = Some(CreditIndex::DiPercent);
        }
        let factor = (index == Some(CreditIndex::Ipca) && symbol.is_none()).then(|| SpreadClass::Ipca.code());
        let mut terms = json!({
            "type": "credit", "symbol": symbol, "issuer": issuer, "maturity": maturity, "half_term": true,
            "index": index, "coupon": multiple.map(|percent| percent / 100.0), "factor": factor,
        });
        match self.unit_price(quantity) {
            Some(price) => {
                terms["quantity"] = json!(quantity);
                terms["price"] = json!(price);
            }
            None => terms["notional"] = json!(self.value),
        }
        self.with_terms(terms)
    }

    /// Quotas of a fund. `series` is for those of a subclass.
    pub fn quotas(self, fund: Option<Name>, quantity: f64, series: Option<Symbol>) -> Self {
        let Some(fund) = fund else { return self };
        let terms = match self.unit_price(quantity) {
            Some(price) => {
                json!({"type": "fund_quota", "fund": fund, "quantity": quantity, "price": price, "factor": series})
            }
            None => json!({"type": "fund_quota", "fund": fund, "notional": self.value, "factor": series}),
        };
        self.with_terms(terms)
    }

    /// An option whose terms are the security master's.
    pub fn listed_option(self, symbol: Option<Symbol>, quantity: f64) -> Self {
        let option = self.derivative(None);
        let Some(symbol) = symbol.filter(|_| quantity != 0.0) else { return option };
        option.with_listed_terms(json!({"type": "option", "symbol": symbol, "quantity": quantity}))
    }

    /// Its position, and whether that is collateral. What cannot be pledged is listed among the positions.
    pub fn into_position(mut self) -> Result<(Position, bool)> {
        amount(self.value, "value")?;
        let id = self.id.take().filter(|id| !id.is_empty());
        if let Some(mut position) = self.terms.as_ref().and_then(|terms| from_fields(terms).ok()) {
            position.value = Some(self.value).filter(|_| position.reported_value().is_none());
            let is_collateral = self.is_pledged && Holding::check(&position, true).is_ok();
            if is_collateral || self.awaits_master || Holding::check(&position, false).is_ok() {
                if !self.assumed.is_empty() {
                    position.tags.0.insert(ASSUMED_TAG.into(), self.assumed.join(", "));
                }
                return Ok((Position { id, ..position }, is_collateral));
            }
        }
        // Collateral bears on the close-out as a derivative does.
        let is_derivative = self.is_derivative || self.is_pledged;
        let exposure = self.exposure.or(self.is_pledged.then_some(self.value));
        let position = from_fields(&json!({
            "type": "unmodelled", "id": id, "description": self.description, "notional": self.value,
            "derivative": is_derivative.then_some(true), "exposure": exposure,
        }))?;
        Holding::check(&position, false)?;
        Ok((position, false))
    }
}
