//! CVM's registry: `cad_fi.csv` for funds, and `registro_classe.csv` for the classes of Resolution 175.

use cerne_engine::error::Result;
use cerne_engine::risk::closeout::{FundClass, Investors};
use serde::{Deserialize, Serialize};

use crate::contents::Collector;
use crate::reading::{SkipReason, skip_reason};
use crate::reported::cnpj;
use crate::table::{Body, Row, Table, on_one_line};

const FUND: &[&str] = &["cnpjfundo", "cnpjclasse", "cnpjfundoclasse"];
const NAME: &[&str] = &["denomsocial", "denominacaosocial"];
const STATUS: &[&str] = &["sit", "situacao"];
const CLASS: &[&str] = &["classe", "classificacao"];
const INVESTORS: &[&str] = &["publicoalvo"];

const NO_CNPJ: SkipReason = skip_reason!(skipped_fund_without_cnpj, "fund with no CNPJ", "fundo sem CNPJ");

#[serde_with::skip_serializing_none]
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Registration {
    pub name: Option<String>,
    pub fund_class: Option<FundClass>,
    pub investors: Option<Investors>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_cancelled: bool,
}

impl Registration {
    /// A fund that became a class is listed as cancelled beside that class, so a cancelled row only fills gaps.
    pub fn over(self, earlier: Option<Self>) -> Self {
        let Some(earlier) = earlier else { return self };
        let (first, second) =
            if self.is_cancelled && !earlier.is_cancelled { (earlier, self) } else { (self, earlier) };
        Self {
            name: first.name.or(second.name),
            fund_class: first.fund_class.or(second.fund_class),
            // An exemption is never carried over from a row that has been replaced.
            investors: first.investors,
            is_cancelled: first.is_cancelled,
        }
    }
}

pub(super) fn read(table: &Table, collector: &mut Collector) -> Option<Result<()>> {
    let body =
        table.under(|header| header.has(FUND) && header.has(NAME) && (header.has(STATUS) || header.has(CLASS)))?;
    Some(read_funds(&body, collector))
}

fn read_funds(body: &Body, collector: &mut Collector) -> Result<()> {
    collector.reading.format = "cvm registry";
    let columns =
        [(FUND, "portfolio"), (NAME, "name"), (STATUS, "status"), (CLASS, "fund_class"), (INVESTORS, "investors")];
    let roles: Vec<(&str, &str)> =
        columns.iter().flat_map(|&(keys, role)| keys.iter().map(move |&key| (key, role))).collect();
    body.report(collector, body.roles(&roles));
    for row in body.data(collector, |row| row.filled() > 1)? {
        let Some(fund) = body.header.find(FUND).and_then(|column| cnpj(&row.get(column).text())) else {
            collector.skip(NO_CNPJ, row.line);
            continue;
        };
        let earlier = collector.registry.remove(&fund);
        collector.registry.insert(fund, registration(body, row).over(earlier));
        collector.reading.values += 1;
    }
    Ok(())
}

fn registration(body: &Body, row: &Row) -> Registration {
    let cell = |keys| body.header.find(keys).map(|column| row.get(column)).filter(|cell| !cell.is_blank());
    let key = |keys| cell(keys).map(|cell| cell.key()).unwrap_or_default();
    let fund_class = match key(CLASS).trim_start_matches("fundo").trim_start_matches("de") {
        "rendafixa" | "referenciado" | "curtoprazo" | "dadividaexterna" => Some(FundClass::FixedIncome),
        "acoes" => Some(FundClass::Equity),
        "cambial" => Some(FundClass::Fx),
        "multimercado" => Some(FundClass::Multimarket),
        _ => None,
    };
    let investors = match key(INVESTORS).as_str() {
        "profissional" => Some(Investors::Professional),
        "qualificado" => Some(Investors::Qualified),
        "publicogeral" => Some(Investors::General),
        _ => None,
    };
    let name = cell(NAME).map(|cell| on_one_line(&cell.text()));
    Registration { name, fund_class, investors, is_cancelled: key(STATUS).starts_with("cancelad") }
}
