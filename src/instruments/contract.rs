//! B3's futures codes, such as `WINZ25`: a root, a month letter and a year.

const MONTH_LETTERS: &[u8] = b"FGHJKMNQUVXZ";

/// Money per point of price, by root.
const MULTIPLIERS: [(&str, f64); 6] =
    [("WIN", 0.2), ("IND", 1.0), ("WDO", 10.0), ("DOL", 50.0), ("CCM", 450.0), ("BGI", 330.0)];

/// The root of a dated code, or the whole of any other symbol.
pub fn root(symbol: &str) -> &str {
    match symbol.as_bytes() {
        [b'A'..=b'Z', _, b'0'..=b'Z', month, b'0'..=b'9', b'0'..=b'9'] if MONTH_LETTERS.contains(month) => &symbol[..3],
        _ => symbol,
    }
}

pub fn multiplier(symbol: &str) -> Option<f64> {
    MULTIPLIERS.iter().find(|(known, _)| *known == root(symbol)).map(|&(_, multiplier)| multiplier)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AssetClass {
    Equity,
    Dollar,
    Other,
}

/// What a price series is, as far as its symbol tells.
pub fn asset_class(symbol: &str) -> AssetClass {
    match root(symbol) {
        "WDO" | "DOL" | "USD" | "USDBRL" | "PTAX" => AssetClass::Dollar,
        "CCM" | "BGI" | "ICF" | "SJC" | "ETH" | "EUR" | "DI1" | "DAP" | "DDI" | "LFT" | "LTN" | "NTNB" | "NTNF" => {
            AssetClass::Other
        }
        pair if pair.len() == 6 && pair.ends_with("BRL") => AssetClass::Other,
        _ => AssetClass::Equity,
    }
}
