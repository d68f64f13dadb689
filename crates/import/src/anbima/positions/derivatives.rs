//! The sections of version 4.01 for derivatives. One whose terms the layout leaves open keeps only its value.

use cerne_engine::error::Result;
use cerne_engine::instruments::QuotedIn;
use cerne_engine::market::{Date, Symbol};
use cerne_engine::securities::code;
use serde_json::{Value, json};

use super::securities::isin_of;
use crate::reported::{Contract, FuturesLine, Line};
use crate::xml::Element;

/// For B3's options on the spot: the root, its underlying, the money of one point, and the units that a price is for.
const SPOT_OPTIONS: [(&str, &str, f64, f64); 3] =
    [("DOL", "USDBRL", 50.0, 1000.0), ("WDO", "USDBRL", 10.0, 1000.0), ("IDI", "IDI", 1.0, 1.0)];

/// `None` for a section that is no derivative's.
pub fn read(section: &Element, date: Date, quoted_in: Option<QuotedIn>) -> Result<Option<Vec<Line>>> {
    let mut line = match section.name.as_str() {
        "futuros" => return future(section, date, quoted_in).map(Some),
        "opcoesacoes" => share_option(section)?,
        "opcoesderiv" => exchange_option(section)?,
        "opcoesflx" => flexible_option(section)?,
        "termorv" => share_forward(section)?,
        "termorf" => bond_forward(section)?,
        "swap" => swap(section)?,
        "opcoesmoedasotc" => named(section, "moedaativa", signed(section, "valorfinanceiro")?),
        // The layout says neither the currency of its notional nor what the sign of its value follows.
        "forwardsmoedas" => named(section, "moedaativa", section.required_number("valorfinanceiro")?),
        _ => return Ok(None),
    };
    line.id = isin_of(section);
    Ok(Some(vec![line]))
}

fn named(section: &Element, field: &str, value: f64) -> Line {
    Line::asset(format!("{} {}", section.name, section.text(field)), value).derivative(None)
}

/// An amount that is negative for a seller or a writer.
fn signed(section: &Element, field: &str) -> Result<f64> {
    let amount = section.required_number(field)?.abs();
    match section.text("classeoperacao") {
        "C" => Ok(amount),
        "V" => Ok(0.0 - amount),
        "" => Err(section.lacks("classeoperacao")),
        _ => Err(section.bad_value("classeoperacao", "C, V")),
    }
}

fn symbol_in(section: &Element, field: &str) -> Option<Symbol> {
    section.text(field).parse().ok()
}

fn future(section: &Element, date: Date, quoted_in: Option<QuotedIn>) -> Result<Vec<Line>> {
    let name = format!("{} {}", section.text("ativo"), section.text("serie"));
    let line = FuturesLine {
        contract: Contract::spelt(&name, section.date("dtvencimento")?, date),
        description: format!("futuros {name}"),
        quantity: signed(section, "quantidade")?,
        notional: section.number("vltotalpos")?.map(f64::abs),
        variation: section.number("vlajuste")?.unwrap_or(0.0),
        quoted_in: quoted_in.unwrap_or(QuotedIn::Pu),
        is_side_assumed: false,
    };
    Ok(line.into_lines(date))
}

fn right_of(section: &Element) -> Option<&'static str> {
    match section.text("callput") {
        "C" => Some("call"),
        "P" => Some("put"),
        _ => None,
    }
}

fn option_terms(section: &Element, quantity: f64, price: Option<f64>, expiry_field: &str) -> Result<Value> {
    let strike = section.number("precoexercicio")?.filter(|&strike| strike > 0.0);
    let expiry = section.date(expiry_field)?;
    Ok(
        json!({"type": "option", "right": right_of(section), "strike": strike, "expiry": expiry, "quantity": quantity, "price": price}),
    )
}

fn share_option(section: &Element) -> Result<Line> {
    let line = named(section, "codativo", signed(section, "valorfinanceiro")?);
    let quantity = signed(section, "qtdisponivel")?;
    let ticker = section.text("codativo");
    let mut terms = option_terms(section, quantity, line.unit_price(quantity), "dtvencimento")?;
    terms["symbol"] = json!(symbol_in(section, "codativo"));
    terms["underlying"] = json!(symbol_in(section, "ativobase"));
    // A ticker's fifth letter is its month: A to L for a call, and M to X for a put.
    if code::looks_like_option(ticker) && ticker.len() <= 12 {
        terms["right"] = json!(if ticker.as_bytes()[4] <= b'L' { "call" } else { "put" });
    }
    Ok(line.with_listed_terms(terms))
}

fn exchange_option(section: &Element) -> Result<Line> {
    let root = section.text("ativo");
    let ticker = format!("{root}{}", section.text("serie"));
    let line = Line::asset(format!("opcoesderiv {ticker}"), signed(section, "valorfinanceiro")?).derivative(None);
    let quantity = signed(section, "quantidade")?;
    let price = section.number("puposicao")?.unwrap_or(0.0);
    // The line's own value must prove that its price and quantity are in the units of B3's contract.
    let is_proved =
        |multiplier: f64| line.unit_price(quantity * multiplier).is_some_and(|own| (own / price - 1.0).abs() < 0.01);
    let known = SPOT_OPTIONS.iter().find(|&&(own, _, multiplier, _)| own == root && is_proved(multiplier));
    let Some((_, underlying, multiplier, base_units)) = known.filter(|_| section.text("mercado") != "2") else {
        return Ok(line.listed_option(ticker.parse().ok(), quantity));
    };
    let mut terms = option_terms(section, quantity, Some(price), "dtvencimento")?;
    terms["underlying"] = json!(underlying);
    terms["multiplier"] = json!(multiplier);
    terms["base_units"] = json!(base_units);
    Ok(line.with_terms(terms))
}

fn flexible_option(section: &Element) -> Result<Line> {
    let line = named(section, "ativo", signed(section, "valorfinanceiro")?);
    let quantity = signed(section, "quantidade")?;
    let underlying = section.text("ativo");
    // On anything but a share, the units of its strike and of its quantity are not known.
    if !code::is_listed_share(underlying) {
        return Ok(line);
    }
    let mut terms = option_terms(section, quantity, line.unit_price(quantity), "dtexercicio")?;
    terms["underlying"] = json!(underlying);
    terms["style"] = json!(if section.text("tipo") == "A" { "american" } else { "european" });
    terms["flexible"] = json!(true);
    terms["cleared"] = json!(section.text("garantia") == "S");
    Ok(line.with_terms(terms).assuming("no barrier"))
}

fn share_forward(section: &Element) -> Result<Line> {
    let quantity = signed(section, "quantidade")?;
    let price = section.number("puvenc")?;
    let line = named(section, "ativo", section.required_number("valorfinanceiro")?)
        .derivative(price.map(|price| quantity * price));
    let maturity = section.date("dtvencimento")?;
    let symbol = symbol_in(section, "ativo");
    Ok(line.with_terms(
        json!({"type": "forward", "symbol": symbol, "quantity": quantity, "price": price, "maturity": maturity}),
    ))
}

fn bond_forward(section: &Element) -> Result<Line> {
    let value = section.required_number("valorfin")?;
    let value = if section.text("classeoperacao") == "V" { 0.0 - value.abs() } else { value };
    let exposure = section.number("qtd")?.zip(section.number("puposicao")?).map(|(quantity, price)| quantity * price);
    Ok(named(section, "isin", value).derivative(exposure.filter(|&exposure| exposure != 0.0)))
}

fn swap(section: &Element) -> Result<Line> {
    let value = section.required_number("vlmercadoativo")?.abs() - section.required_number("vlmercadopassivo")?.abs();
    let notional = section.number("vlnotional")?.map(f64::abs).filter(|&notional| notional > 0.0);
    let description = format!("swap {} x {}", section.text("indexadorativo"), section.text("indexadorpassivo"));
    let terms = json!({
        "type": "swap", "notional": notional, "start": section.date("dtoperacao")?, "maturity": section.date("dtvencimento")?,
        "receive": swap_leg(section, "ativo")?, "pay": swap_leg(section, "passivo")?, "cleared": section.text("cetipbmf") == "B",
    });
    Ok(Line::asset(description, value).derivative(notional).with_terms(terms))
}

/// `None` for an index that has no model.
fn swap_leg(section: &Element, side: &str) -> Result<Option<Value>> {
    let fraction = |field: &str| Ok(section.number(&format!("{field}{side}"))?.map(|percent| percent / 100.0));
    let rate: Option<f64> = fraction("taxa")?;
    let multiple = fraction("percindex")?.filter(|&multiple| multiple > 0.0);
    Ok(match section.text(&format!("indexador{side}")) {
        "DI1" | "CDI" => Some(json!({"index": "di", "rate": rate, "percent": multiple})),
        "PRE" => Some(json!({"index": "pre", "rate": rate})),
        "IAP" | "ICA" => Some(json!({"index": "ipca", "rate": rate})),
        "DOL" | "PTX" => Some(json!({"index": "dollar", "rate": rate})),
        _ => None,
    })
}
