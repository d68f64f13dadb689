//! What the master knows before anything is stored: B3's futures, and the usual series of currencies and rates.
//! `docs/securities.md` says how far each figure was checked.

use std::sync::LazyLock;

use foldhash::HashMap;

use super::AssetClass::{self, Commodity, Crypto, Equity, ForeignEquity, Other, Rate};
use super::ExpiryRule::{self, *};
use super::{Currency, Entry, RateContract, SecurityType, code};
use crate::market::{Date, Symbol};

/// The root, what it is on, its class, its multiplier, the currency of its price, its expiry and its underlying.
type PriceFuture =
    (&'static str, &'static str, AssetClass, Option<f64>, &'static str, Option<ExpiryRule>, &'static str);

#[rustfmt::skip]
const PRICE_FUTURES: &[PriceFuture] = &[
    ("IND", "Ibovespa",            Equity,        Some(1.0),    "BRL", Some(WednesdayNearestFifteenth),  "IBOV"),
    ("WIN", "Ibovespa, mini",      Equity,        Some(0.2),    "BRL", Some(WednesdayNearestFifteenth),  "IBOV"),
    ("BRI", "IBrX 50",             Equity,        Some(10.0),   "BRL", Some(FirstDay),                   "IBXL"),
    ("SML", "Small Cap",           Equity,        None,         "BRL", Some(WednesdayNearestFifteenth),  "SMLL"),
    ("MBR", "Ibovespa B3 BR+",     Equity,        None,         "BRL", Some(ThirdFriday),                ""),
    ("XFI", "IFIX",                Other,         None,         "BRL", Some(ThirdFriday),                "IFIX"),
    ("ISP", "S&P 500",             ForeignEquity, Some(50.0),   "USD", Some(ThirdFriday),                "SPX"),
    ("WSP", "S&P 500, micro",      ForeignEquity, Some(2.5),    "USD", Some(ThirdFriday),                "SPX"),
    ("DAX", "DAX",                 ForeignEquity, Some(5.0),    "EUR", Some(ThirdFriday),                ""),
    ("ESX", "Euro Stoxx 50",       ForeignEquity, None,         "EUR", Some(ThirdFriday),                ""),
    ("HSI", "Hang Seng",           ForeignEquity, Some(0.65),   "BRL", Some(SecondLastDay),              ""),
    ("JSE", "FTSE/JSE Top 40",     ForeignEquity, Some(0.4),    "BRL", Some(ThirdThursday),              ""),
    ("IMV", "S&P Merval",          ForeignEquity, Some(10.0),   "ARS", Some(LastDay),                    ""),
    ("INK", "Nikkei 225",          ForeignEquity, Some(50.0),   "JPY", None,                             ""),
    ("MIX", "MICEX",               ForeignEquity, Some(4.5),    "BRL", None,                             ""),
    ("BSE", "Sensex",              ForeignEquity, Some(0.75),   "BRL", None,                             ""),
    ("VIX", "S&P/B3 Ibovespa VIX", Other,         None,         "BRL", None,                             ""),
    ("T10", "US Treasury, 10 y",   Rate,          Some(1000.0), "USD", Some(LastDayOfMonthBefore),       ""),
    ("BGI", "Live cattle",         Commodity,     Some(330.0),  "BRL", Some(LastDay),                    ""),
    ("CCM", "Corn",                Commodity,     Some(450.0),  "BRL", Some(Fifteenth),                  ""),
    ("ETH", "Hydrous ethanol",     Commodity,     Some(30.0),   "BRL", Some(LastDay),                    ""),
    ("ICF", "Arabica coffee",      Commodity,     Some(100.0),  "USD", Some(SixDaysBeforeLast),          ""),
    ("CNL", "Conilon coffee",      Commodity,     None,         "BRL", Some(SixDaysBeforeLast),          ""),
    ("SJC", "Soybeans, CME",       Commodity,     Some(450.0),  "USD", Some(SecondLastDayOfMonthBefore), ""),
    ("SFI", "Soybeans",            Commodity,     Some(450.0),  "USD", None,                             ""),
    ("SOY", "Soybeans, Santos",    Commodity,     None,         "USD", None,                             ""),
    ("WTI", "Crude oil",           Commodity,     Some(100.0),  "USD", None,                             ""),
    ("GLD", "Gold",                Commodity,     Some(1.0),    "USD", Some(ThirdLastDay),               ""),
    ("OZ1", "Gold, 250 g",         Commodity,     Some(250.0),  "BRL", None,                             ""),
    ("BIT", "Bitcoin",             Crypto,        Some(0.1),    "BRL", Some(LastFriday),                 ""),
    ("ETR", "Ether",               Crypto,        Some(0.25),   "USD", Some(LastFriday),                 ""),
    ("SOL", "Solana",              Crypto,        Some(5.0),    "USD", Some(LastFriday),                 ""),
];

/// The root, the pair, how many units of the pair's first currency the price is for, the multiplier and the expiry.
#[rustfmt::skip]
const CURRENCY_FUTURES: &[(&str, &str, f64, f64, ExpiryRule)] = &[
    ("DOL", "USDBRL", 1e3,  50.0, FirstDay),
    ("WDO", "USDBRL", 1e3,  10.0, FirstDay),
    ("EUR", "EURBRL", 1e3,  50.0, DayBeforeThirdWednesday),
    ("WEU", "EURBRL", 1e3,  10.0, DayBeforeThirdWednesday),
    ("CHF", "CHFBRL", 1e3,  50.0, DayBeforeThirdWednesday),
    ("GBP", "GBPBRL", 1e3,  35.0, DayBeforeThirdWednesday),
    ("AUD", "AUDBRL", 1e3,  60.0, DayBeforeThirdWednesday),
    ("NZD", "NZDBRL", 1e3,  75.0, DayBeforeThirdWednesday),
    ("TRY", "TRYBRL", 1e3,  75.0, DayBeforeThirdWednesday),
    ("CNY", "CNYBRL", 1e4,  35.0, DayBeforeThirdWednesday),
    ("ZAR", "ZARBRL", 1e4,  35.0, DayBeforeThirdWednesday),
    ("MXN", "MXNBRL", 1e4,  75.0, DayBeforeThirdWednesday),
    ("JPY", "JPYBRL", 1e5,  50.0, DayBeforeThirdWednesday),
    ("CAD", "CADBRL", 1e3,  60.0, ThirdWednesday),
    ("CLP", "CLPBRL", 1e6,  25.0, FirstDay),
    ("ARB", "ARSBRL", 1e3, 150.0, FirstDay),
    ("EUP", "EURUSD", 1e3,  10.0, DayBeforeThirdWednesday),
    ("GBR", "GBPUSD", 1e3,  10.0, DayBeforeThirdWednesday),
    ("AUS", "AUDUSD", 1e3,  10.0, DayBeforeThirdWednesday),
    ("NZL", "NZDUSD", 1e3,  10.0, DayBeforeThirdWednesday),
    ("JAP", "USDJPY", 1e3,  10.0, DayBeforeThirdWednesday),
    ("SWI", "USDCHF", 1e3,  10.0, DayBeforeThirdWednesday),
    ("MEX", "USDMXN", 1e3,  10.0, DayBeforeThirdWednesday),
    ("CNH", "USDCNH", 1e3,  10.0, DayBeforeThirdWednesday),
    ("AFS", "USDZAR", 1e3,  10.0, DayBeforeThirdWednesday),
    ("TUQ", "USDTRY", 1e3,  10.0, DayBeforeThirdWednesday),
    ("NOK", "USDNOK", 1e3,  10.0, DayBeforeThirdWednesday),
    ("SEK", "USDSEK", 1e3,  10.0, DayBeforeThirdWednesday),
    ("CAN", "USDCAD", 1e3,  10.0, ThirdWednesday),
    ("CHL", "USDCLP", 1e3,  10.0, FirstDay),
    ("ARS", "USDARS", 1e3,  10.0, FirstDay),
    ("RUB", "USDRUB", 1e3,  10.0, FirstDay),
];

/// The root, what it is on, its type, its multiplier and its expiry.
#[rustfmt::skip]
const RATE_FUTURES: &[(&str, &str, SecurityType, Option<f64>, ExpiryRule)] = &[
    ("DI1", "DI",                 SecurityType::DiFuture,   Some(1.0),     FirstDay),
    ("OC1", "Selic",              SecurityType::RateFuture, Some(1.0),     FirstDay),
    ("DAP", "DI x IPCA",          SecurityType::RateFuture, Some(0.00025), Fifteenth),
    ("DDI", "DI x USD",           SecurityType::RateFuture, Some(0.5),     FirstDay),
    ("DCO", "Selic x USD",        SecurityType::RateFuture, Some(0.5),     FirstDay),
    ("FRC", "DI x USD, FRA",      SecurityType::RateFuture, Some(0.5),     FirstDay),
    ("FRO", "Selic x USD, FRA",   SecurityType::RateFuture, Some(0.5),     FirstDay),
    ("SFR", "SOFR",               SecurityType::RateFuture, None,          ThirdWednesday),
    ("EST", "ESTR",               SecurityType::RateFuture, None,          ThirdWednesday),
    ("TIE", "TIIE",               SecurityType::RateFuture, None,          ThirdWednesday),
];

/// The roots that have a model. Those on the Selic are taken as their twins on the DI.
pub(super) fn rate_contract(root: &str) -> Option<RateContract> {
    match root {
        "DI1" | "OC1" => Some(RateContract::Di),
        "DAP" => Some(RateContract::IpcaCoupon),
        "DDI" | "DCO" => Some(RateContract::DollarCoupon),
        "FRC" | "FRO" => Some(RateContract::ForwardDollarCoupon),
        _ => None,
    }
}

/// Indices, with the other names that their series go by.
const INDICES: &[(&str, AssetClass, &[&str])] =
    &[("IBOV", Equity, &["^BVSP"]), ("SPX", ForeignEquity, &["^GSPC"]), ("IFIX", Other, &[])];

/// ETFs that replicate an index, with that index.
const TRACKERS: &[(&str, &str)] = &[
    ("BOVA11", "IBOV"),
    ("BOVB11", "IBOV"),
    ("BOVV11", "IBOV"),
    ("BOVX11", "IBOV"),
    ("BBOV11", "IBOV"),
    ("XBOV11", "IBOV"),
    ("PIBB11", "IBXL"),
    ("SMAL11", "SMLL"),
];

pub(super) fn is_index(symbol: &str) -> bool {
    let is_listed = INDICES.iter().any(|(index, _, aliases)| *index == symbol || aliases.contains(&symbol));
    is_listed || ["IBXL", "SMLL"].contains(&symbol) || DI_INDICES.contains(&symbol)
}

/// Series of rates and of federal bonds.
const RATES: &[&str] = &["CDI", "SELIC", "LTN", "LFT", "NTNB", "NTNF", "NTNC", "NTN-B", "NTN-F", "NTN-C"];

/// B3's index of the accrued DI, on each of its bases. `IDI` is the one that listed options are on.
pub(super) const DI_INDICES: &[&str] = &["IDI", "IDI2003", "IDI2009"];

/// What comes before the colon in the series of bonds, besides [`RATES`]: Tesouro Direto's prices and bonds, and
/// face values.
const BOND_PREFIXES: &[&str] = &["TD", "VNA", "NTN-B PRINCIPAL", "RENDA+", "EDUCA+"];

/// Each symbol's entries, earliest first.
static CATALOGUE: LazyLock<HashMap<Symbol, Vec<Entry>>> = LazyLock::new(|| {
    let mut catalogue: HashMap<Symbol, Vec<Entry>> = HashMap::default();
    for entry in price_futures().chain(currency_futures()).chain(rate_futures()).chain(series()) {
        catalogue.entry(entry.symbol.clone()).or_default().push(entry);
    }
    catalogue
});

fn named(symbol: &str) -> Entry {
    Entry::new(Symbol::known(symbol))
}

fn price_futures() -> impl Iterator<Item = Entry> {
    let roots =
        PRICE_FUTURES.iter().map(|&(root, description, class, multiplier, currency, expiry_rule, underlying)| Entry {
            kind: Some(SecurityType::Future),
            class: Some(class),
            description: Some(description.into()),
            currency: currency.parse().ok(),
            underlying: underlying.parse().ok(),
            multiplier,
            expiry_rule,
            ..named(root)
        });
    // B3 split each bitcoin contract into ten.
    roots.chain([Entry { from: Date::new(2025, 6, 16), multiplier: Some(0.01), ..named("BIT") }])
}

fn currency_futures() -> impl Iterator<Item = Entry> {
    CURRENCY_FUTURES.iter().flat_map(|&(root, pair, base_units, multiplier, rule)| {
        let (base, quote) = pair.split_at(3);
        let at_first = Entry {
            kind: Some(SecurityType::Future),
            class: Some(AssetClass::Currency),
            description: Some(format!("{base}/{quote}")),
            currency: quote.parse().ok(),
            base_currency: base.parse().ok(),
            base_units: Some(base_units),
            underlying: Some(Symbol::known(pair)),
            multiplier: Some(multiplier),
            expiry_rule: Some(FirstDay),
            ..named(root)
        };
        // Every currency expired on the first day until the contracts of September 2025.
        [at_first, Entry { from: Date::new(2025, 9, 1), expiry_rule: Some(rule), ..named(root) }]
    })
}

fn rate_futures() -> impl Iterator<Item = Entry> {
    RATE_FUTURES.iter().map(|&(root, description, kind, multiplier, rule)| Entry {
        kind: Some(kind),
        class: Some(Rate),
        description: Some(description.into()),
        multiplier,
        expiry_rule: Some(rule),
        ..named(root)
    })
}

fn series() -> impl Iterator<Item = Entry> {
    let indices = INDICES.iter().map(|&(symbol, class, aliases)| Entry {
        aliases: Some(aliases.iter().copied().map(Symbol::known).collect()),
        ..spot(symbol, class)
    });
    let dollar = |symbol| pair(symbol, Currency::USD, Currency::BRL);
    let dollars =
        [Entry { aliases: Some(vec![Symbol::known("PTAX")]), ..dollar("USDBRL") }, dollar("PTAX"), dollar("USD")];
    // An alias nets with the index that it names.
    let aliases = INDICES.iter().flat_map(|&(index, class, aliases)| {
        aliases.iter().map(move |alias| Entry { underlying: Some(Symbol::known(index)), ..spot(alias, class) })
    });
    let trackers = TRACKERS
        .iter()
        .map(|&(symbol, index)| Entry { underlying: Some(Symbol::known(index)), ..spot(symbol, Equity) });
    let rates = RATES.iter().chain(DI_INDICES).map(|symbol| spot(symbol, Rate));
    indices.chain(aliases).chain(trackers).chain(dollars).chain(rates)
}

fn spot(symbol: &str, class: AssetClass) -> Entry {
    Entry { kind: Some(SecurityType::Spot), class: Some(class), ..named(symbol) }
}

fn pair(symbol: &str, base: Currency, quote: Currency) -> Entry {
    Entry {
        currency: Some(quote),
        base_currency: Some(base),
        base_units: Some(1.0),
        ..spot(symbol, AssetClass::Currency)
    }
}

/// The symbols that are listed by name, in no order.
pub fn built_in_symbols() -> impl Iterator<Item = &'static Symbol> {
    CATALOGUE.keys()
}

/// The entries of a symbol that is listed by name, earliest first.
pub(super) fn listed(symbol: &Symbol) -> &'static [Entry] {
    CATALOGUE.get(symbol).map_or(&[], Vec::as_slice)
}

/// The entry of a symbol that belongs to a whole family: `EURBRL`, or `VNA:LFT`.
pub(super) fn of_family(symbol: &Symbol) -> Option<Entry> {
    if symbol.split_once(':').is_some_and(|(family, _)| RATES.contains(&family) || BOND_PREFIXES.contains(&family)) {
        return Some(spot(symbol, Rate));
    }
    let is_pair =
        symbol.len() == 6 && (symbol.ends_with("BRL") || CURRENCY_FUTURES.iter().any(|row| row.1 == &**symbol));
    if !is_pair {
        return None;
    }
    let (base, quote) = symbol.split_at_checked(3)?;
    Some(pair(symbol, base.parse().ok()?, quote.parse().ok()?))
}

/// The root of the futures on one share, such as `PETRP`.
pub(super) fn share_future(root: &Symbol) -> Option<Entry> {
    Some(Entry {
        kind: Some(SecurityType::Future),
        class: Some(Equity),
        currency: Some(Currency::BRL),
        underlying: Some(Symbol::known(&code::share_of_root(root)?)),
        multiplier: Some(1.0),
        expiry_rule: Some(ThirdFriday),
        ..named(root)
    })
}
