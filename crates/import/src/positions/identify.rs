//! Which type of position a row of a sheet is, and where that type keeps the row's symbol and size.

use cerne_engine::error::{Error, Result, excerpt};
use cerne_engine::instruments::{BondKind, PositionType};
use cerne_engine::market::{Date, Symbol};
use cerne_engine::securities::{SecurityType, code};
use cerne_engine::{json, message};
use compact_str::CompactString;
use serde_json::{Map, Value, json};

use super::vocabulary::word;
use crate::catalogue;
use crate::errors::ambiguous;
use crate::options::Options;
use crate::table::{Cell, key_of, words_of};
use crate::tesouro;

/// The roots that mean a future when they stand alone. Others, such as `EUR` and `SOL`, may as well be the asset itself.
const BARE_ROOTS: [&str; 7] = ["WIN", "IND", "WDO", "DOL", "CCM", "BGI", "DI1"];

/// Words that mark a derivative, anywhere in a type or first in a name.
const DERIVATIVES: [&str; 16] = [
    "swap",
    "swaps",
    "ndf",
    "termo",
    "forward",
    "fut",
    "futuro",
    "future",
    "opcao",
    "opcoes",
    "option",
    "call",
    "put",
    "derivativo",
    "derivative",
    "aluguel",
];

/// What one row says.
#[derive(Clone)]
pub struct SheetEntry {
    /// The cell of the symbol, as written.
    pub name: CompactString,
    /// The API's word for the cell of the type.
    pub stated_type: Option<String>,
    /// Negative for a sale, as `money` is.
    pub quantity: Option<f64>,
    pub money: Option<f64>,
    pub price: Option<f64>,
    /// The position's fields that have columns of their own.
    pub fields: Map<String, Value>,
}

impl SheetEntry {
    /// So much of a row of some size, in quantity if it has one and otherwise in money.
    pub fn part(&self, part: f64, size: f64) -> Self {
        match self.quantity {
            Some(_) => {
                Self { quantity: Some(part), money: self.money.map(|money| money * part / size), ..self.clone() }
            }
            None => Self { money: Some(part), ..self.clone() },
        }
    }

    /// All the fields of the position, as a request would give them. `date` is that of the row's snapshot.
    pub fn into_fields(mut self, date: Date, options: &Options) -> Result<Map<String, Value>> {
        if let Some(right @ ("call" | "put")) = self.stated_type.as_deref() {
            self.fields.insert("right".into(), right.into());
        }
        let ticker = self.name.trim_end_matches(".SA").trim_end_matches(".sa").to_uppercase();
        let kind = self.kind(&ticker, date);
        let index = self.fields.remove("index");
        match kind {
            Some(PositionType::Cash) => self.set("notional", json!(self.money.or(self.quantity))),
            Some(PositionType::Unmodelled) => {
                let Some(value) = market_value(self.quantity, self.money, self.price) else {
                    // With no value to keep, an option's ticker can only be left to the security master.
                    return self
                        .as_listed()
                        .filter(|_| code::looks_like_option(&ticker))
                        .ok_or_else(|| no_value(&self.name));
                };
                let is_derivative = self.is_derivative(&ticker, date);
                self.fields.retain(|field, _| field == "id");
                self.fields.extend(is_derivative.then(|| ("derivative".into(), true.into())));
                self.set("description", json!(self.name.as_str()));
                self.set("notional", json!(value));
            }
            Some(PositionType::Bond) => {
                self.set_size();
                self.set("bond", json!(bond_kind(&ticker)));
            }
            Some(PositionType::Option) => {
                self.set_size();
                if let Some(expiry) = self.fields.remove("maturity") {
                    self.set("expiry", expiry);
                }
                if !self.fields.contains_key("volatility") {
                    self.set("price", json!(self.price));
                }
            }
            Some(PositionType::Credit) => {
                // A sheet does not say whether its rate is the contract's or the market's, so its value alone is used.
                self.fields.retain(|field, _| ["id", "maturity", "factor"].contains(&field.as_str()));
                self.set("index", json!(index));
                self.set("notional", json!(market_value(self.quantity, self.money, self.price)));
                self.set_symbol("symbol")?;
            }
            Some(PositionType::DiFuture | PositionType::RateFuture) => {
                self.set_size();
                self.set_symbol("contract")?;
                self.fields.remove("maturity");
                if !self.fields.contains_key("quoted_in") {
                    self.set("quoted_in", json!(options.quoted_in.ok_or_else(unclear_di1_side)?));
                }
            }
            Some(PositionType::StockLoan) => {
                self.set_size();
                self.set_symbol("symbol")?;
                // A loan's rate is its fee, which is no market risk.
                self.fields.remove("rate");
            }
            Some(PositionType::Forward | PositionType::PendingTrade) => {
                self.set_size();
                self.set_symbol("symbol")?;
                self.set("price", json!(self.price));
            }
            _ => {
                self.set_size();
                self.set_symbol("symbol")?;
                // A future's expiry comes from the security master.
                self.fields.remove("maturity");
            }
        }
        self.set("type", json!(kind));
        Ok(self.fields)
    }

    fn set(&mut self, field: &str, value: Value) {
        if !value.is_null() {
            self.fields.insert(field.into(), value);
        }
    }

    /// Beside a quantity, the money is only what it was worth that day.
    fn set_size(&mut self) {
        match self.quantity {
            Some(quantity) => self.set("quantity", json!(quantity)),
            None => self.set("notional", json!(self.money)),
        }
    }

    fn set_symbol(&mut self, field: &str) -> Result<()> {
        let symbol: Symbol = self.name.parse()?;
        self.set(field, json!(symbol));
        Ok(())
    }

    /// An option's terms decide; failing them the column of types; failing that the ticker. `None` leaves the type to
    /// the security master, as it stands when the position is used.
    fn kind(&self, ticker: &str, date: Date) -> Option<PositionType> {
        if self.fields.contains_key("strike") {
            return Some(PositionType::Option);
        }
        if self.fields.contains_key("right") {
            return Some(PositionType::Unmodelled);
        }
        let Some(stated) = &self.stated_type else { return self.kind_of_ticker(ticker, date) };
        let future_type = catalogue::future(ticker, date).and_then(|future| future.kind);
        match json::variant(stated) {
            // An option with no strike has no model, and nor has a type that is not known here.
            Ok(PositionType::Option) | Err(_) => Some(PositionType::Unmodelled),
            Ok(PositionType::Future) if future_type == Some(SecurityType::DiFuture) => Some(PositionType::DiFuture),
            Ok(PositionType::Future) if has_rate_model(ticker, date) => Some(PositionType::RateFuture),
            Ok(PositionType::Credit) if self.describes_credit() => Some(PositionType::Credit),
            // A row has no room for the terms of these.
            Ok(PositionType::Credit | PositionType::Swap | PositionType::Ndf | PositionType::Repo) => {
                Some(PositionType::Unmodelled)
            }
            // `spot` goes without saying, unless the code could be taken for a future's.
            Ok(PositionType::Spot) if future_type.is_none() => None,
            Ok(kind) => Some(kind),
        }
    }

    /// Whether the type or the name of a row with no model says that it is a derivative. Its value then tells nothing of
    /// its risk.
    fn is_derivative(&self, ticker: &str, date: Date) -> bool {
        let stated = self.stated_type.as_deref().unwrap_or("");
        let first_word = words_of(ticker).into_iter().next().unwrap_or_default();
        self.fields.contains_key("right")
            || code::looks_like_derivative(ticker, date)
            || DERIVATIVES.iter().any(|&word| stated.contains(word) || first_word == word)
    }

    /// Whether the row has what it takes to hold credit as one payment.
    fn describes_credit(&self) -> bool {
        let has_value = market_value(self.quantity, self.money, self.price).is_some();
        has_value && self.fields.contains_key("maturity") && self.fields.contains_key("index")
    }

    /// The row as a ticker and a quantity, which is all that it takes if the security master knows the ticker.
    pub fn as_listed(&self) -> Option<Map<String, Value>> {
        let mut fields = Map::new();
        fields.insert("symbol".into(), json!(self.name.parse::<Symbol>().ok()?));
        fields.insert("quantity".into(), json!(self.quantity?));
        for field in ["id", "volatility"] {
            fields.extend(self.fields.get(field).map(|value| (field.into(), value.clone())));
        }
        Some(fields)
    }

    fn kind_of_ticker(&self, ticker: &str, date: Date) -> Option<PositionType> {
        if word(&Cell::Text(self.name.clone())) == "cash" {
            return Some(PositionType::Cash);
        }
        if bond_kind(ticker).is_some() && self.fields.contains_key("maturity") {
            return Some(PositionType::Bond);
        }
        if code::looks_like_option(ticker) || ticker.contains(' ') {
            return Some(PositionType::Unmodelled);
        }
        // An expired contract's code may have a new owner: DOLX11 was a dollar future in 2011, and is now an ETF.
        let future = if BARE_ROOTS.contains(&ticker) {
            catalogue::future(ticker, date)
        } else {
            catalogue::live_contract(ticker, date)
        };
        match future?.kind? {
            SecurityType::Future => Some(PositionType::Future),
            SecurityType::DiFuture => Some(PositionType::DiFuture),
            SecurityType::RateFuture if has_rate_model(ticker, date) => Some(PositionType::RateFuture),
            SecurityType::RateFuture | SecurityType::Spot | SecurityType::Option | SecurityType::Credit => None,
        }
    }
}

fn has_rate_model(ticker: &str, date: Date) -> bool {
    catalogue::future(ticker, date).is_some_and(|future| future.rate_contract().is_some())
}

/// The federal bond that a ticker names, with or without its hyphen, or as Tesouro Direto does.
fn bond_kind(ticker: &str) -> Option<BondKind> {
    match ticker.replace(['-', ' '], "").as_str() {
        "LTN" => Some(BondKind::Ltn),
        "NTNF" => Some(BondKind::NtnF),
        "LFT" => Some(BondKind::Lft),
        "NTNB" => Some(BondKind::NtnB),
        "NTNC" => Some(BondKind::NtnC),
        "NTNBPRINCIPAL" => Some(BondKind::NtnBPrincipal),
        "RENDA+" => Some(BondKind::Renda),
        "EDUCA+" => Some(BondKind::Educa),
        name => tesouro::kind_of(key_of(name).strip_prefix("tesouro")?.trim_end_matches(|c: char| c.is_ascii_digit())),
    }
}

/// What a holding with no model is worth. A short quantity makes it a liability, whatever the sign of its money.
fn market_value(quantity: Option<f64>, money: Option<f64>, price: Option<f64>) -> Option<f64> {
    match money {
        Some(money) if quantity.is_some_and(|quantity| quantity < 0.0) => Some(-money.abs()),
        Some(money) => Some(money),
        None => Some(quantity? * price?),
    }
}

fn unclear_di1_side() -> Error {
    ambiguous(message!(
        sheet_di1_side_unclear,
        "a bought DI1, DAP, DDI or FRC can mean the rate or the PU, which have opposite signs; pass `quoted_in=rate` or `quoted_in=pu`",
        "um DI1, DAP, DDI ou FRC comprado pode ser em taxa ou em PU, que têm sinais opostos; informe `quoted_in=rate` ou `quoted_in=pu`",
    ))
}

fn no_value(name: &str) -> Error {
    Error::invalid(message!(
        sheet_row_unmodelled,
        "{name} cannot be modelled as it stands; give its terms, or its value to keep it as it is",
        "{name} não pode ser modelado como está; informe suas características, ou seu valor para mantê-lo sem modelo",
        name = excerpt(name),
    ))
}
