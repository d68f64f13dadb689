//! The two tables of holdings that B3 publishes: an investor's position, and an index's composition.

use cerne_engine::market::{Date, Name};
use cerne_engine::securities::code;

use super::columns::Columns;
use super::identify::SheetEntry;
use super::vocabulary::{FIELDS, word};
use crate::reported::ticker_in;
use crate::table::survey::plain_ticker;
use crate::table::{Body, Cell, Header, Row, words_of};

/// Each sheet of the workbook from the investor's area has these. Its statement of movements has them too.
pub fn is_investors(header: &Header) -> bool {
    ["produto", "instituicao", "quantidade"].iter().all(|key| header.has(&[key]))
        && header.has(&["valoratualizado", "valoratualizadomtm", "valoratualizadocurva"])
        && !header.has(&["precodeexercicio", "movimentacao"])
}

/// A loan's `Taxa` is its fee and a fund's `Tipo` its theme, so the titles do not have their usual meanings.
pub fn investors_columns(header: &Header) -> Columns {
    let fields = FIELDS.iter().filter(|(name, ..)| ["maturity", "index"].contains(name));
    Columns {
        symbol: header.find(&["produto"]).unwrap_or_default(),
        quantity: header.find(&["quantidade"]),
        money: header.find(&["valoratualizado", "valoratualizadomtm", "valoratualizadocurva"]),
        side: header.find(&["natureza", "posicao"]),
        fields: fields.filter_map(|&(name, form, keys)| Some((name, form, header.find(keys)?))).collect(),
        ..Columns::default()
    }
}

/// Bank paper is often valued on its curve alone.
pub fn value_on_curve(header: &Header) -> Option<usize> {
    header.find(&["valoratualizadocurva"])
}

/// Gives a row its ticker and its type. `Produto` is such as `PETR4 - PETROBRAS`, `CDB - BANCO X` or `Tesouro Selic 2029`.
pub fn identify_investors(entry: &mut SheetEntry, header: &Header, row: &Row) {
    let product = entry.name.clone();
    let first = product.split(" - ").next().unwrap_or_default();
    let code =
        header.find(&["codigodenegociacao", "codigo"]).map(|column| row.get(column)).filter(|cell| !cell.is_blank());
    if header.has(&["natureza"]) {
        entry.stated_type = Some("stock_loan".into());
        entry.name = ticker_in(&product).map_or(first.into(), |ticker| (*ticker).into());
    } else if header.has(&["emissor"]) {
        let kind = word(&Cell::Text(first.into()));
        entry.stated_type = Some(if ["lci", "lca", "lc", "lig", "deb", "rdb"].contains(&kind.as_str()) {
            "credit".into()
        } else {
            kind
        });
        entry.name = code.map_or(product, Cell::text);
    } else if let Some(code) = code {
        entry.name = code.text();
    } else if code::is_listed_share(&plain_ticker(first)) {
        entry.name = first.into();
    }
}

/// The index and the date in a title such as `IBOV - Carteira do Dia 16/11/22`.
pub fn index_and_date(body: &Body) -> Option<(Name, Date)> {
    let title = body.titles.first()?.get(0).text();
    let words = words_of(&title);
    let [index, "carteira", "do", "dia", day, month, year] = words.iter().map(String::as_str).collect::<Vec<_>>()[..]
    else {
        return None;
    };
    let year: i32 = year.parse().ok().filter(|year| (0..2200).contains(year))?;
    let date = Date::new(if year < 100 { 2000 + year } else { year }, month.parse().ok()?, day.parse().ok()?)?;
    Some((index.to_uppercase().parse().ok()?, date))
}
