//! The sections of version 4.01 for bonds, shares and quotas.

use cerne_engine::error::Result;
use cerne_engine::market::{Date, Symbol};
use serde_json::json;

use crate::reported::{Line, Paper, bond_kind, cnpj, is_foreign_isin};
use crate::xml::Element;

/// A repo that returns within so many days is cash.
const OVERNIGHT_DAYS: i32 = 5;

/// What is free and what is pledged, each as a line of its own. What is sold or borrowed is negative.
pub fn read(section: &Element, date: Date) -> Result<Vec<Line>> {
    let sign = match section.text("classeoperacao") {
        "C" | "D" | "" => 1.0,
        "V" | "T" => -1.0,
        _ => return Err(section.bad_value("classeoperacao", "C, V, D, T")),
    };
    let free = lot(section, "qtdisponivel", "valorfindisp")?;
    let pledged = lot(section, "qtgarantia", "valorfinemgar")?;
    if free.or(pledged).is_none() {
        return Err(section.lacks("qtdisponivel"));
    }
    let [free, pledged] = [free, pledged].map(Option::unwrap_or_default);
    if let Some(repo) =
        section.find("compromisso").filter(|repo| repo.children.iter().any(|term| !repo.text(&term.name).is_empty()))
    {
        // A repo's bonds are all in `qtgarantia`, and are no margin.
        let sign = if repo.text("classecomp") == "V" { -1.0 } else { sign };
        return Ok(vec![repurchase(repo, sign * (free.0 + pledged.0), sign * (free.1 + pledged.1), date)?]);
    }

    let mut lines = Vec::new();
    for ((quantity, value), is_pledged) in [(free, false), (pledged, sign > 0.0)] {
        if quantity != 0.0 || value != 0.0 {
            let mut line = security(section, sign * quantity, sign * value, date)?;
            line.is_pledged = is_pledged;
            lines.push(line);
        }
    }
    Ok(lines)
}

/// A quantity and its value, both unsigned.
fn lot(section: &Element, quantity_field: &str, value_field: &str) -> Result<Option<(f64, f64)>> {
    let quantity = section.number(quantity_field)?;
    let value = match (section.number(value_field)?, quantity) {
        (Some(value), _) if value != 0.0 => value,
        // A borrowed line may be written at no value, since it adds none to the assets.
        (Some(value), _) if section.text("classeoperacao") != "T" => value,
        (_, Some(quantity)) if quantity != 0.0 => {
            let units_quoted = section.number("lote")?.filter(|&units| units > 0.0).unwrap_or(1.0);
            quantity * section.required_number("puposicao")? / units_quoted
        }
        _ => return Ok(quantity.map(|_| (0.0, 0.0))),
    };
    Ok(Some((quantity.unwrap_or(0.0).abs(), value.abs())))
}

fn repurchase(repo: &Element, quantity: f64, value: f64, date: Date) -> Result<Line> {
    let line = Line::cash("compromisso", value);
    let returns_on = repo.date("dtretorno")?.filter(|due| due.days_since(date) > OVERNIGHT_DAYS);
    let price = repo.number("puretorno")?.filter(|&price| price > 0.0 && repo.text("indexadorcomp") == "PRE");
    Ok(match returns_on.zip(price) {
        Some((due, price)) => {
            line.with_terms(json!({"type": "cash_flows", "flows": [{"date": due, "amount": quantity * price}]}))
        }
        None => line,
    })
}

fn security(section: &Element, quantity: f64, value: f64, date: Date) -> Result<Line> {
    let isin = section.text("isin");
    let code = section.text(if section.name == "debenture" { "coddeb" } else { "codativo" });
    let symbol = code.parse::<Symbol>().ok().filter(|_| code.contains(|c: char| c.is_ascii_alphanumeric() && c != '0'));
    let maturity = section.date("dtvencimento")?;
    let mut line = Line::asset(format!("{} {code}", section.name), value);
    line.id = isin_of(section);
    if is_foreign_isin(isin) {
        return Ok(line);
    }
    Ok(match (section.name.as_str(), symbol) {
        ("titpublico", _) => line.bond(bond_kind(code, isin, ""), maturity, quantity, date),
        ("acoes", symbol) if quantity < 0.0 || section.text("classeoperacao") == "D" => {
            line.share_loan(symbol, quantity, section.date("dtvencalug")?.filter(|&due| due > date))
        }
        ("acoes", Some(symbol)) => line.shares(symbol, quantity),
        ("acoes", None) => line,
        (_, symbol) => {
            // `coupom` is left out: custodians write the yield of purchase there as often as the contract's rate.
            let percent = section.number("percindex")?;
            line.credit(
                Paper {
                    symbol,
                    issuer: cnpj(section.text("cnpjemissor")).map(|cnpj| cnpj.to_string()),
                    maturity,
                    index: section.text("indexador"),
                    percent,
                },
                quantity,
                date,
            )
        }
    })
}

pub fn quotas(section: &Element) -> Result<Line> {
    let quantity = section.required_number("qtdisponivel")? + section.number("qtgarantia")?.unwrap_or(0.0);
    let fund = cnpj(section.text("cnpjfundo"));
    let name = fund.as_deref().unwrap_or(section.text("isin"));
    let mut line = Line::asset(format!("cotas {name}"), quantity * section.required_number("puposicao")?);
    line.id = isin_of(section);
    Ok(line.quotas(fund, quantity, None))
}

/// An ISIN that is not known is written as stars.
pub fn isin_of(section: &Element) -> Option<String> {
    Some(section.text("isin")).filter(|isin| isin.starts_with(char::is_alphabetic)).map(String::from)
}
