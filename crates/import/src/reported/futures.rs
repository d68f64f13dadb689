//! Futures as administrators write them. A future is worth nothing by itself: its day's variation is cash.

use cerne_engine::instruments::QuotedIn;
use cerne_engine::market::{Date, DayCount};
use cerne_engine::securities::code::MONTH_LETTERS;
use cerne_engine::securities::{Currency, Security, SecurityType};
use serde_json::json;

use super::Line;
use crate::catalogue;

/// The roots that are not listed in every month.
const LISTED_MONTHS: [(&[&str], &str); 3] =
    [(&["IND", "WIN", "BRI"], "GJMQVZ"), (&["ISP", "WSP"], "HMUZ"), (&["CCM"], "FHKNUX")];

/// A contract this near its expiry has been rolled. The dollar's has no risk left at the month's end, when CVM's reports are dated.
const ROLL_DAYS: i32 = 7;

const DI1_FACE: f64 = 100_000.0;

pub struct Contract {
    security: Security,
    /// Whether only its root was named, so that the front month was taken.
    is_front: bool,
}

impl Contract {
    /// From `FUT WIN/V26`, `DI1FUTF31`, `FUTDI1F33`, `IND FUTURO BMF - 17/04/2024` or a bare `FUT WIN`.
    pub fn spelt(text: &str, expiry: Option<Date>, date: Date) -> Option<Self> {
        let text = text.to_uppercase().replace("FUTURO", " ").replace("FUT", " ");
        let words = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
        let words: Vec<&str> = words.map(|word| if word == "DI" { "DI1" } else { word }).collect();
        let pairs = words.array_windows().map(|[root, month]| format!("{root}{month}"));
        let mut codes = words.iter().map(|word| word.to_string()).chain(pairs);
        if let Some(security) =
            codes.find_map(|code| catalogue::future(&code, date).filter(|future| future.month.is_some()))
        {
            return Some(Self { security, is_front: false });
        }

        // Longer roots are those of futures on shares, which any word may look like.
        let root = words.iter().filter(|word| word.len() == 3).find_map(|word| catalogue::future(word, date))?;
        if let Some(expiry) = expiry.or_else(|| text.split_whitespace().find_map(brazilian_date)) {
            let distance = |contract: &Security| contract.expiry.map(|own| own.days_since(expiry).abs());
            let security = contracts_from(&root, expiry, date).take(2).min_by_key(distance)?;
            return Some(Self { security, is_front: false });
        }
        // The risk of a future on a rate is all in its term, so none is guessed.
        if root.kind != Some(SecurityType::Future) {
            return None;
        }
        let months = LISTED_MONTHS
            .iter()
            .find(|(roots, _)| roots.contains(&&*root.symbol))
            .map_or(MONTH_LETTERS, |(_, months)| months);
        let is_front = |contract: &Security| {
            months.contains(&contract.symbol[3..4]) && contract.expiry > Some(date.plus_days(ROLL_DAYS))
        };
        contracts_from(&root, date, date).find(is_front).map(|security| Self { security, is_front: true })
    }
}

/// A root's contracts for a year of months, from that of `first`.
fn contracts_from(root: &Security, first: Date, date: Date) -> impl Iterator<Item = Security> {
    let (year, month, _) = first.year_month_day();
    let first_month = 12 * year as usize + month as usize - 1;
    (first_month..=first_month + 12).filter_map(move |month| {
        let letter = &MONTH_LETTERS[month % 12..][..1];
        catalogue::future(&format!("{}{letter}{:02}", root.symbol, month / 12 % 100), date)
    })
}

fn brazilian_date(word: &str) -> Option<Date> {
    let mut parts = word.trim_matches('-').split('/').map(|part| part.parse::<u32>().ok());
    let [day, month, year] = [parts.next()??, parts.next()??, parts.next()??];
    Date::new(year.try_into().ok()?, month, day)
}

pub struct FuturesLine {
    pub description: String,
    pub contract: Option<Contract>,
    /// Negative for a sale.
    pub quantity: f64,
    /// Unsigned, where the file gives it.
    pub notional: Option<f64>,
    /// Positive for the fund's gain.
    pub variation: f64,
    /// What a purchase of a future on a rate is.
    pub quoted_in: QuotedIn,
    pub is_side_assumed: bool,
}

impl FuturesLine {
    /// The position, if one is still open, and the day's variation, if there is one.
    pub fn into_lines(self, date: Date) -> Vec<Line> {
        let name = self.contract.as_ref().map_or(self.description.as_str(), |contract| &contract.security.symbol);
        let variation = (self.variation != 0.0).then(|| Line::cash(format!("{name} variation"), self.variation));
        let position = (self.quantity != 0.0).then(|| self.position(date));
        position.into_iter().chain(variation).collect()
    }

    fn position(&self, date: Date) -> Line {
        let quantity = self.quantity;
        let notional = self.notional.filter(|&notional| notional > 0.0).map(|notional| notional.copysign(quantity));
        let line = Line::asset(&self.description, 0.0).derivative(notional);
        let Some(Contract { security, is_front }) = &self.contract else { return line };
        let symbol = &security.symbol;
        if security.kind == Some(SecurityType::Future) {
            let multiplier = security.multiplier.filter(|_| security.currency == Some(Currency::BRL));
            let terms = match (notional, multiplier) {
                (Some(notional), Some(multiplier)) => {
                    let price = notional / quantity / multiplier;
                    json!({"type": "future", "symbol": symbol, "quantity": quantity, "price": price, "multiplier": multiplier})
                }
                // A price in a foreign currency cannot be had from a notional in reais.
                (Some(notional), None) => json!({"type": "future", "symbol": symbol, "notional": notional}),
                (None, _) => json!({"type": "future", "symbol": symbol, "quantity": quantity}),
            };
            let line = line.with_listed_terms(terms);
            return if *is_front { line.assuming("front contract") } else { line };
        }

        let mut terms =
            json!({"type": security.kind, "contract": symbol, "quantity": quantity, "quoted_in": self.quoted_in});
        if security.kind == Some(SecurityType::DiFuture) {
            terms["rate"] = json!(notional.and_then(|notional| di1_rate(notional / quantity, date, security.expiry?)));
        }
        match (self.is_side_assumed, self.quoted_in) {
            (false, _) => line.with_terms(terms),
            (true, QuotedIn::Rate) => line.with_terms(terms).assuming("quoted_in=rate"),
            (true, QuotedIn::Pu) => line.with_terms(terms).assuming("quoted_in=pu"),
        }
    }
}

/// `None` for a PU that gives no likely rate, as when a file's notional is the face value.
fn di1_rate(price: f64, date: Date, expiry: Date) -> Option<f64> {
    let years = DayCount::Business252.years(DayCount::Business252.days(date, expiry).into());
    Some((DI1_FACE / price).powf(1.0 / years) - 1.0).filter(|rate| (0.001..1.0).contains(rate))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_names_its_contract() {
        let cases = [
            ("FUT WIN/V26", Some("WINV26")),
            ("DI1FUTF31", Some("DI1F31")),
            ("FUTDI1F33", Some("DI1F33")),
            ("fut dol x26", Some("DOLX26")),
            ("IND FUTURO BMF - 17/04/2024", Some("INDJ24")),
            ("DI FUTURO BMF - 04/01/2027", Some("DI1F27")),
            ("DAP FUTURO BMF - 17/08/2026", Some("DAPQ26")),
            ("BGI FUTURO BM&F - 28/03/2024", Some("BGIH24")),
            // The Ibovespa's futures are of even months, and February's has expired.
            ("FUT WIN", Some("WINJ24")),
            ("FUTURO IBRX50 - FUT BRI", Some("BRIJ24")),
            ("FUT DOL", Some("DOLJ24")),
            ("FUT DI1", None),
            ("FUTURO DE MILHO", None),
        ];
        for (text, code) in cases {
            let contract = Contract::spelt(text, None, Date::new(2024, 2, 29).unwrap());
            assert_eq!(contract.as_ref().map(|contract| &*contract.security.symbol), code, "{text}");
        }
    }
}
