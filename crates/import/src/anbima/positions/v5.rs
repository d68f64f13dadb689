//! Version 5.0, which is ISO 20022's `semt.003.001.04`: one report to a fund, with a balance for each holding.

use cerne_engine::error::Result;
use cerne_engine::instruments::QuotedIn;
use cerne_engine::market::{Date, Name, Symbol};

use super::{Fund, fund_id, fund_name, label};
use crate::container::Stream;
use crate::contents::Collector;
use crate::reported::{Contract, FuturesLine, Line, Paper, bond_kind, cnpj, is_foreign_isin, ticker_in};
use crate::xml::{Element, Records};

pub const RECORD: &str = "SctiesBalAcctgRpt";

const FUND: &str = "BalForAcct/FinInstrmId";

/// Receivables, payables, and quotas still to be issued and to be redeemed, each with its sign in the net assets.
const FUND_BALANCES: [(&str, f64); 4] = [("RECE", 1.0), ("PAYA", -1.0), ("PEND", -1.0), ("PENR", -1.0)];

pub fn read(stream: &mut Stream, collector: &mut Collector) -> Result<()> {
    collector.reading.format = "anbima positions 5.0";
    let records =
        Records { is_record: |name, _| name == RECORD, label: |report| label(id_of(report), name_of(report)) };
    let quoted_in = collector.options.quoted_in;
    let mut count = 0;
    records.for_each(stream, |report| read_fund(report, quoted_in)?.store(report.line, &mut count, collector))
}

/// The id of the first of these types that an instrument has, or else empty.
fn other_id<'a>(ids: &'a Element, types: &[&str]) -> &'a str {
    let of_type = |wanted: &&str| ids.all("OthrId").find(|id| [id.text("Tp/Prtry"), id.text("Tp/Cd")].contains(wanted));
    types.iter().find_map(of_type).map_or("", |id| id.text("Id"))
}

fn id_of(report: &Element) -> Option<Name> {
    let ids = report.find(FUND)?;
    // A subclass shares its class's CNPJ, and must not take its place.
    let is_subclass = other_id(ids, &["Nivel de Fundo"]) == "SUBCLASSE";
    let cnpj = if is_subclass { "" } else { other_id(ids, &["CNPJCLASSE", "CNPJ"]) };
    fund_id(cnpj, ids.text("ISIN"), &name_of(report).unwrap_or_default())
}

/// The name of a managed account, which has neither CNPJ nor ISIN, may be a person's.
fn name_of(report: &Element) -> Option<String> {
    let ids = report.find(FUND)?;
    let is_fund = !other_id(ids, &["CNPJCLASSE", "CNPJ"]).is_empty() || !ids.text("ISIN").is_empty();
    fund_name(ids.text("Desc")).filter(|_| is_fund && other_id(ids, &["CPF"]).is_empty())
}

fn amount(parent: &Element, path: &str) -> Result<f64> {
    let amount = parent.required_number(&format!("{path}/Amt"))?;
    match parent.text(&format!("{path}/Sgn")) {
        "true" | "1" | "" => Ok(amount),
        "false" | "0" => Ok(0.0 - amount.abs()),
        _ => Err(parent.bad_value(&format!("{path}/Sgn"), "true, false")),
    }
}

/// The sum of a balance's parts of one type. `unit` is the field that they are counted in.
fn sub_balance(balance: &Element, code: &str, unit: &str) -> Result<f64> {
    let is_wanted = |part: &&Element| [part.text("SubBalTp/Cd"), part.text("SubBalTp/Prtry/Id")].contains(&code);
    balance
        .all("BalBrkdwn")
        .filter(is_wanted)
        .map(|part| Ok(part.number(&format!("Qty/Qty/{unit}"))?.unwrap_or(0.0)))
        .sum()
}

fn read_fund(report: &Element, quoted_in: Option<QuotedIn>) -> Result<Fund> {
    let date = report.required_date("StmtGnlDtls/StmtDtTm/Dt")?;
    let net_assets = amount(report, "AcctBaseCcyTtlAmts/TtlHldgsValOfStmt")?;
    let own = report.find("BalForAcct").ok_or_else(|| report.lacks("BalForAcct"))?;
    let mut lines = Vec::new();
    for balance in report.all("SubAcctDtls").flat_map(|account| account.all("BalForSubAcct")) {
        lines.extend(holding(balance, date, quoted_in)?.into_iter().map(|line| (balance.line, line)));
    }
    for (code, sign) in FUND_BALANCES {
        let amount = sub_balance(own, code, "FaceAmt")?;
        if amount != 0.0 {
            lines.push((own.line, Line::cash(code, sign * amount.abs())));
        }
    }
    Ok(Fund { id: id_of(report), name: name_of(report), date, net_assets, lines })
}

fn holding(balance: &Element, date: Date, quoted_in: Option<QuotedIn>) -> Result<Vec<Line>> {
    let ids = balance.find("FinInstrmId").ok_or_else(|| balance.lacks("FinInstrmId"))?;
    let sign = match balance.text("AggtBal/ShrtLngInd") {
        "LONG" | "" => 1.0,
        "SHOR" => -1.0,
        _ => return Err(balance.bad_value("AggtBal/ShrtLngInd", "LONG, SHOR")),
    };
    let units = balance.number("AggtBal/Qty/Qty/Qty/Unit")?.unwrap_or(0.0).abs();
    let value = amount(balance, "AcctBaseCcyAmts/HldgVal")?;
    let kind = other_id(ids, &["TABELA NIVEL 1"]);
    if kind == "FUTU" {
        let codes = ids.all("OthrId").filter(|id| id.text("Id") != kind).flat_map(|id| [id.text("Id"), id.text("Sfx")]);
        let name = codes.chain([ids.text("Desc")]).filter(|code| !code.is_empty()).collect::<Vec<_>>().join(" ");
        let future = FuturesLine {
            contract: Contract::spelt(&name, balance.date("FinInstrmAttrbts/MtrtyDt")?, date),
            description: format!("FUTU {name}"),
            quantity: sign * units,
            notional: None,
            variation: value,
            quoted_in: quoted_in.unwrap_or(QuotedIn::Pu),
            is_side_assumed: quoted_in.is_none(),
        };
        return Ok(if units > 0.0 {
            future.into_lines(date)
        } else {
            vec![Line::asset(future.description, value).derivative(None)]
        });
    }

    let is_owed = sign < 0.0 && kind != "SWAP" || other_id(ids, &["TABELA NIVEL 3"]) == "RERA";
    let value = if is_owed { 0.0 - value.abs() } else { value };
    let may_be_pledged = sign > 0.0 && ["EQUI", "GOVE", "CORP", "DEBE"].contains(&kind);
    let blocked = if may_be_pledged { sub_balance(balance, "BLOK", "Unit")?.clamp(0.0, units) } else { 0.0 };
    if blocked == 0.0 {
        return Ok(vec![security(balance, ids, sign * units, value, date)?]);
    }
    let mut pledged = security(balance, ids, blocked, value * blocked / units, date)?;
    pledged.is_pledged = true;
    let free =
        (blocked < units).then(|| security(balance, ids, units - blocked, value - pledged.value, date)).transpose()?;
    Ok(free.into_iter().chain([pledged]).collect())
}

fn security(balance: &Element, ids: &Element, quantity: f64, value: f64, date: Date) -> Result<Line> {
    let kind = other_id(ids, &["TABELA NIVEL 1"]);
    let isin = ids.text("ISIN");
    let symbol: Option<Symbol> =
        other_id(ids, &["TICKER", "BVMF"]).parse().ok().or_else(|| ticker_in(ids.text("Desc")));
    let maturity = balance.date("FinInstrmAttrbts/MtrtyDt")?;
    let description = format!("{kind} {}", symbol.as_deref().unwrap_or(isin)).trim().to_owned();
    let mut line = Line::asset(&description, value);
    line.id = Some(isin.into());
    let is_foreign = is_foreign_isin(isin) || !["BRL", ""].contains(&balance.text("FinInstrmAttrbts/DnmtnCcy"));
    Ok(match (kind, symbol) {
        ("CASH" | "REPO" | "EQUI" | "SHAR" | "GOVE" | "CORP" | "DEBE", _) if is_foreign => line,
        ("CASH" | "REPO", _) => Line::cash(description, value),
        ("EQUI", Some(symbol)) => line.shares(symbol, quantity),
        ("EQUI" | "SHAR", _) => {
            line.quotas(cnpj(other_id(ids, &["CNPJCLASSE", "CNPJ"])).filter(|_| kind == "SHAR"), quantity, None)
        }
        ("GOVE", _) => line.bond(bond_kind(other_id(ids, &["SELC"]), isin, ""), maturity, quantity, date),
        ("CORP" | "DEBE", symbol) => {
            let index = other_id(ids, &["INDEXADOR", "TABELA NIVEL 2"]);
            line.credit(Paper { symbol, maturity, index, ..Paper::default() }, quantity, date)
        }
        ("LOAN", symbol) => line.share_loan(symbol, quantity, maturity.filter(|&due| due > date)),
        ("OPTN", symbol) => line.listed_option(symbol.or(ids.text("Desc").parse().ok()), quantity),
        // A swap, or a kind that is not known and so may be a derivative.
        _ => line.derivative(None),
    })
}
