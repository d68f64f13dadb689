//! One source's word on one symbol.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::ExpiryRule;
use super::credit::{CreditIndex, CreditPayment, check_payments};
use crate::error::{Error, Result, excerpt, require};
use crate::json::string_form;
use crate::market::{Date, Symbol};
use crate::message;

/// The type of a position in it that states none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum SecurityType {
    Spot,
    Future,
    DiFuture,
    RateFuture,
    Option,
    Credit,
}

impl SecurityType {
    pub fn is_future(self) -> bool {
        match self {
            Self::Future | Self::DiFuture | Self::RateFuture => true,
            Self::Spot | Self::Option | Self::Credit => false,
        }
    }
}

/// What kind of price it has or is written on. Capital and CVM's profile go by this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum AssetClass {
    Equity,
    ForeignEquity,
    Currency,
    Commodity,
    Crypto,
    Rate,
    Other,
}

impl AssetClass {
    pub fn is_equity(self) -> bool {
        matches!(self, Self::Equity | Self::ForeignEquity)
    }
}

/// Who issued it, in the kinds of CVM Resolution 175, Annex I, article 44. The `union` and a `fund` have no cap.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum IssuerKind {
    Union,
    Fund,
    Bank,
    ListedCompany,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Right {
    Call,
    Put,
}

/// `european` by default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Style {
    #[default]
    European,
    American,
}

/// An ISO 4217 code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Currency([u8; 3]);

impl Currency {
    pub const BRL: Self = Self(*b"BRL");
    pub const USD: Self = Self(*b"USD");

    /// The series of reais per unit of it, such as `USDBRL`.
    pub fn exchange_rate(self) -> Symbol {
        Symbol::known(&format!("{self}{}", Self::BRL))
    }
}

impl FromStr for Currency {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match <[u8; 3]>::try_from(text.as_bytes()) {
            Ok(letters) if letters.iter().all(u8::is_ascii_alphabetic) => {
                Ok(Self(letters.map(|letter| letter.to_ascii_uppercase())))
            }
            _ => Err(Error::invalid(message!(
                not_a_currency,
                "{text} is not a currency; give its three letters, such as USD",
                "{text} não é uma moeda; informe suas três letras, como USD",
                text = excerpt(text),
            ))),
        }
    }
}

impl fmt::Display for Currency {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(&self.0))
    }
}

string_form!(Currency, "a currency, such as USD", |schema| schema.pattern(Some("^[A-Za-z]{3}$")));

/// A symbol's terms. What is left out comes from the sources below this one.
///
/// A reader of files states only what its file does. In particular it leaves `underlying` out of a future that is not
/// on one share, since the built-in root names the index or the currency.
#[serde_with::skip_serializing_none]
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = SecurityEntry)]
pub struct Entry {
    /// A ticker, or a futures root such as `WIN`, whose terms hold for each of its contracts.
    pub symbol: Symbol,
    /// The first date on which these terms hold; by default they always have. A file's entries have the file's date.
    pub from: Option<Date>,
    /// By default `option` if there is a `right`, `credit` if there is an `index`, and `future` if there is a
    /// `multiplier` or an `expiry_rule`.
    #[serde(rename = "type")]
    pub kind: Option<SecurityType>,
    /// `equity` by default.
    pub class: Option<AssetClass>,
    pub description: Option<String>,
    pub issuer: Option<String>,
    pub isin: Option<String>,
    /// The currency that its price is quoted in; BRL by default.
    pub currency: Option<Currency>,
    /// Of a currency or a future on one: the currency that is bought.
    pub base_currency: Option<Currency>,
    /// How many units of `base_currency` the price is for, such as 1,000 for DOL. Of an option: how many of its underlying.
    pub base_units: Option<f64>,
    /// Of a derivative: the series that it is written on.
    pub underlying: Option<Symbol>,
    /// Other names that its series may be stored under, which a future on it may follow.
    pub aliases: Option<Vec<Symbol>>,
    /// Units of `currency` per point of price, for one contract.
    pub multiplier: Option<f64>,
    pub expiry: Option<Date>,
    /// Of a futures root: the day of the month on which each contract expires.
    pub expiry_rule: Option<ExpiryRule>,
    pub strike: Option<f64>,
    pub right: Option<Right>,
    pub style: Option<Style>,
    /// How many units B3 quotes it for, such as 1,000. Stored prices are always for one.
    pub price_factor: Option<f64>,
    pub index: Option<CreditIndex>,
    /// Of credit: the contract's rate.
    pub coupon: Option<f64>,
    /// Of credit: its last payment, or the date on which its rate is reset.
    pub maturity: Option<Date>,
    /// Of credit: what one unit owed on `last_payment`. On the IPCA it grows from then on with the stored index.
    pub face: Option<f64>,
    pub last_payment: Option<Date>,
    /// Of credit: those after `last_payment`.
    pub payments: Option<Vec<CreditPayment>>,
    pub issuer_kind: Option<IssuerKind>,
    /// For liquidity: the business days from a sale to its money; 2 by default.
    pub settlement_days: Option<u32>,
    /// For liquidity: the business days in which any amount of it becomes cash, whatever its volume or its schedule.
    pub liquid_in_days: Option<u32>,
}

const LONGEST_TEXT: usize = 200;
const MOST_ALIASES: usize = 8;

impl Entry {
    /// An entry that says nothing yet.
    pub fn new(symbol: Symbol) -> Self {
        Self {
            symbol,
            from: None,
            kind: None,
            class: None,
            description: None,
            issuer: None,
            isin: None,
            currency: None,
            base_currency: None,
            base_units: None,
            underlying: None,
            aliases: None,
            multiplier: None,
            expiry: None,
            expiry_rule: None,
            strike: None,
            right: None,
            style: None,
            price_factor: None,
            index: None,
            coupon: None,
            maturity: None,
            face: None,
            last_payment: None,
            payments: None,
            issuer_kind: None,
            settlement_days: None,
            liquid_in_days: None,
        }
    }

    /// These terms, with those of `below` for whatever they leave out.
    ///
    /// Nothing is kept of an entry for another type, or of one that had expired before these terms began: B3 gives an
    /// old code to a new security.
    pub fn over(&self, below: &Self) -> Self {
        let own = self.clone();
        let is_other_type = self.kind.zip(below.kind).is_some_and(|(own, other)| own != other);
        let is_reissued = self.expiry.is_some() && below.expiry.is_some() && self.from > below.expiry;
        if is_other_type || is_reissued {
            return own;
        }
        let below = below.clone();
        Self {
            symbol: own.symbol,
            from: own.from,
            kind: own.kind.or(below.kind),
            class: own.class.or(below.class),
            description: own.description.or(below.description),
            issuer: own.issuer.or(below.issuer),
            isin: own.isin.or(below.isin),
            currency: own.currency.or(below.currency),
            base_currency: own.base_currency.or(below.base_currency),
            base_units: own.base_units.or(below.base_units),
            underlying: own.underlying.or(below.underlying),
            aliases: own.aliases.or(below.aliases),
            multiplier: own.multiplier.or(below.multiplier),
            expiry: own.expiry.or(below.expiry),
            expiry_rule: own.expiry_rule.or(below.expiry_rule),
            strike: own.strike.or(below.strike),
            right: own.right.or(below.right),
            style: own.style.or(below.style),
            price_factor: own.price_factor.or(below.price_factor),
            index: own.index.or(below.index),
            coupon: own.coupon.or(below.coupon),
            maturity: own.maturity.or(below.maturity),
            face: own.face.or(below.face),
            last_payment: own.last_payment.or(below.last_payment),
            payments: own.payments.or(below.payments),
            issuer_kind: own.issuer_kind.or(below.issuer_kind),
            settlement_days: own.settlement_days.or(below.settlement_days),
            liquid_in_days: own.liquid_in_days.or(below.liquid_in_days),
        }
    }

    /// The type that the terms themselves imply.
    pub(super) fn implied_type(&self) -> Option<SecurityType> {
        if self.right.is_some() {
            Some(SecurityType::Option)
        } else if self.index.is_some() {
            Some(SecurityType::Credit)
        } else if self.multiplier.is_some() || self.expiry_rule.is_some() {
            Some(SecurityType::Future)
        } else {
            None
        }
    }

    pub fn check(&self) -> Result<()> {
        require!(
            *self != Self { from: self.from, ..Self::new(self.symbol.clone()) },
            "symbol",
            empty_security,
            "nothing is said of it; give some of its terms, such as `class`",
            "nada foi informado sobre ele; informe alguma característica, como `class`",
        );
        let numbers = [
            ("multiplier", self.multiplier),
            ("strike", self.strike),
            ("base_units", self.base_units),
            ("price_factor", self.price_factor),
            ("face", self.face),
        ];
        for (field, number) in numbers {
            let Some(number) = number else { continue };
            require!(
                (1e-12..=1e12).contains(&number),
                field,
                security_number_out_of_range,
                "`{field}` is {number}; give a positive number, from 1e-12 to 1e12",
                "`{field}` é {number}; informe um número positivo, de 1e-12 a 1e12",
                field,
                number,
            );
        }
        for (field, text) in [("description", &self.description), ("issuer", &self.issuer), ("isin", &self.isin)] {
            let Some(text) = text else { continue };
            require!(
                text.chars().count() <= LONGEST_TEXT && !text.contains(char::is_control),
                field,
                security_text_too_long,
                "`{field}` is {text}; give at most {most} printable characters",
                "`{field}` é {text}; informe no máximo {most} caracteres imprimíveis",
                field,
                text = excerpt(text),
                most = LONGEST_TEXT,
            );
        }
        if let Some((index, coupon)) = self.index.zip(self.coupon) {
            index.check_rate(coupon, "coupon")?;
        }
        if let Some(payments) = &self.payments {
            check_payments(payments, self.last_payment)?;
        }
        let aliases = self.aliases.as_ref().map_or(0, Vec::len);
        require!(
            aliases <= MOST_ALIASES,
            "aliases",
            too_many_aliases,
            "there are {aliases} aliases; give at most {most}",
            "há {aliases} nomes alternativos; informe no máximo {most}",
            aliases,
            most = MOST_ALIASES,
        );
        require!(
            self.underlying.as_ref() != Some(&self.symbol),
            "underlying",
            own_underlying,
            "`underlying` repeats the symbol; name the series that it is written on",
            "`underlying` repete o código; informe a série do ativo-objeto",
        );
        require!(
            self.expiry.is_none() || self.expiry_rule.is_none(),
            "expiry_rule",
            expiry_and_rule,
            "`expiry` is for one contract and `expiry_rule` for a root; keep one",
            "`expiry` vale para um contrato e `expiry_rule` para uma raiz; mantenha um",
        );
        require!(
            self.expiry_rule.is_none() || super::code::could_be_root(&self.symbol),
            "expiry_rule",
            rule_of_no_root,
            "only a root of three or five characters, such as WIN, has an `expiry_rule`; give `expiry`",
            "só uma raiz de três ou cinco caracteres, como WIN, tem `expiry_rule`; informe `expiry`",
        );
        Ok(())
    }
}
