//! What a row of CVM's report of holdings is. Every block has the same kinds of investment, in `TP_APLIC`.

use cerne_engine::error::Result;
use cerne_engine::instruments::QuotedIn;
use cerne_engine::market::{Date, Symbol};
use cerne_engine::securities::code;

use super::{Report, quota_series};
use crate::contents::Collector;
use crate::options::{DateOrder, Decimal};
use crate::reported::{Contract, FuturesLine, Line, Paper, bond_kind, cnpj, ticker_in};
use crate::table::{Dates, Numbers, Row, key_of};

/// CVM gives every amount but a future's as positive; these words in `TP_APLIC` make it one that the fund owes.
const OWED: [&str; 5] = ["lancadas", "vendidas", "obrigacoes", "apagar", "exigibilidades"];

/// A repo is money lent overnight: the bond is only its security, and its risk stays with the other side.
const CASH: [&str; 4] = ["disponibilidades", "operacoescompromissadas", "valoresapagar", "valoresareceber"];

const LISTED: [&str; 3] =
    ["acoes", "braziliandepositoryreceiptbdr", "certificadoourecibodedepositodevaloresmobiliarios"];

/// Words in `TP_APLIC` or `TP_ATIVO`.
const CREDIT: [&str; 4] = ["debenture", "creditoprivado", "agronegocio", "depositosaprazo"];
const DERIVATIVES: [&str; 5] = ["futuro", "opcao", "opcoes", "swap", "termo"];

/// The columns that say what a holding is, the most telling first.
const DESCRIPTION: &[&str] =
    &["cdativo", "tptitpub", "nmfundoclassesubclassecota", "nmfundocota", "dsswap", "dsativoexterior", "dsativo"];

pub(super) struct Columns {
    values: Numbers,
    quantities: Option<Numbers>,
    percents: Option<Numbers>,
    maturities: Option<Dates>,
    /// Elsewhere than among federal bonds, administrators write any date for what has no maturity.
    are_maturities_strict: bool,
}

/// What a row reports. The quantity is negative for what the fund owes.
struct Reported<'a> {
    report: &'a Report<'a>,
    row: &'a Row,
    /// The keys of `TP_APLIC` and `TP_ATIVO`.
    application: String,
    asset_type: String,
    quantity: f64,
    date: Date,
    maturity: Option<Date>,
    percent: Option<f64>,
}

impl Columns {
    pub fn new(
        report: &Report,
        value_column: usize,
        are_maturities_strict: bool,
        collector: &mut Collector,
    ) -> Result<Self> {
        let Report { body, rows, .. } = report;
        let values = Numbers::expecting(Decimal::Point, rows, value_column, collector);
        let mut numbers = |key| Some(Numbers::expecting(Decimal::Point, rows, body.header.find(&[key])?, collector));
        let quantities = numbers("qtposfinal");
        let percents = numbers("prindexadorposfx");
        let maturities = body.header.find(&["dtvenc", "dtfimvigencia"]);
        let maturities =
            maturities.map(|column| Dates::decide(body, rows, column, Some(DateOrder::Dmy), collector)).transpose()?;
        Ok(Self { values, quantities, percents, maturities, are_maturities_strict })
    }

    /// None for a holding that was closed in the month, and two for a future and its variation.
    pub fn lines(&self, report: &Report, row: &Row, quoted_in: Option<QuotedIn>) -> Result<Vec<Line>> {
        let body = report.body;
        let quantity = Numbers::get_from(self.quantities, body, row)?;
        let value = self.values.get(body, row)?.unwrap_or(0.0);
        let key = |column| key_of(&report.text(row, &[column]).unwrap_or_default());
        let application = key("tpaplic");
        // A future's value is its variation, so with no quantity a zero does not show that it was closed.
        let is_future = application.starts_with("mercadofuturo");
        if value == 0.0 && quantity.map_or(!is_future, |quantity| quantity == 0.0) {
            return Ok(Vec::new());
        }
        let maturity = match self.maturities.map(|dates| dates.get(body, row)) {
            Some(Err(error)) if self.are_maturities_strict => return Err(error),
            maturity => maturity.and_then(Result::ok).flatten(),
        };
        let is_owed = OWED.iter().any(|word| application.contains(word));
        let signed = |amount: f64| if is_owed { 0.0 - amount.abs() } else { amount };
        let reported = Reported {
            report,
            row,
            application,
            asset_type: key("tpativo"),
            quantity: signed(quantity.unwrap_or(0.0)),
            date: report.fund_and_date(row)?.1,
            maturity,
            percent: Numbers::get_from(self.percents, body, row)?,
        };
        Ok(match quantity {
            Some(_) if is_future => reported.future(value, quoted_in),
            None if is_future => vec![Line::asset(reported.description(), value).derivative(None)],
            _ => vec![reported.line(signed(value))],
        })
    }
}

impl Reported<'_> {
    fn text(&self, keys: &[&str]) -> String {
        self.report.text(self.row, keys).unwrap_or_default()
    }

    fn mentions(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.application.contains(word) || self.asset_type.contains(word))
    }

    /// A debtor who is a person is not named.
    fn issuer(&self) -> Option<String> {
        self.report.text(self.row, &["emissor"]).filter(|_| self.text(&["pfpjemissor"]) != "PF")
    }

    fn description(&self) -> String {
        let name = self
            .report
            .text(self.row, DESCRIPTION)
            .or_else(|| self.issuer())
            .or_else(|| self.report.text(self.row, &["tpativo"]));
        [self.text(&["tpaplic"])].into_iter().chain(name).collect::<Vec<_>>().join(": ")
    }

    fn ticker(&self) -> Option<Symbol> {
        ticker_in(&self.text(&["cdativo"])).or_else(|| ticker_in(&self.text(&["dsativo"])))
    }

    fn future(&self, variation: f64, quoted_in: Option<QuotedIn>) -> Vec<Line> {
        let name = format!("{} {}", self.text(&["cdativo"]), self.text(&["dsativo"]));
        let future = FuturesLine {
            description: self.description(),
            contract: Contract::spelt(&name, None, self.date),
            quantity: self.quantity,
            notional: None,
            variation,
            // B3 trades these in their rate.
            quoted_in: quoted_in.unwrap_or(QuotedIn::Rate),
            is_side_assumed: quoted_in.is_none(),
        };
        future.into_lines(self.date)
    }

    fn line(&self, value: f64) -> Line {
        let Self { quantity, date, maturity, .. } = *self;
        let application = self.application.as_str();
        let line = Line::asset(self.description(), value);
        let bond = bond_kind(&self.text(&["cdselic"]), &self.text(&["cdisin"]), &self.text(&["tptitpub"]));
        let is_loan = application.contains("ememprestimo");
        if CASH.contains(&application) {
            Line::cash(self.text(&["tpaplic"]), value)
        } else if application.starts_with("opcoes") {
            let ticker = self.text(&["cdativo"]);
            line.listed_option(ticker.parse().ok().filter(|_| code::looks_like_option(&ticker)), quantity)
        } else if self.mentions(&DERIVATIVES) {
            line.derivative(None)
        } else if application.contains("exterior") {
            line
        } else if bond.is_some() {
            line.bond(bond, maturity, quantity, date)
        } else if self.mentions(&CREDIT) || self.report.body.header.has(&["tituloposfx"]) {
            self.credit(line)
        } else if is_loan {
            line.share_loan(self.share(), quantity, None)
        } else if let Some(symbol) = self.share() {
            line.shares(symbol, quantity)
        } else if application == "cotasdefundos" {
            let fund = cnpj(&self.text(&["cnpjfundoclassecota", "cnpjfundocota", "cpfcnpjemissor"]));
            let subclass = self.report.text(self.row, &["idsubclasse"]);
            let series = fund.as_ref().zip(subclass).map(|(fund, subclass)| quota_series(fund, Some(&subclass)));
            line.quotas(fund.filter(|_| self.text(&["pfpjemissor"]) != "PF"), quantity, series)
        } else {
            line
        }
    }

    /// A share that has only a name still has a share's risk, which it borrows under that name.
    fn share(&self) -> Option<Symbol> {
        let is_share = LISTED.contains(&self.application.as_str()) || self.asset_type.starts_with("acao");
        if is_share {
            return self.ticker().or_else(|| self.text(&["cdativo", "dsativo"]).parse().ok());
        }
        // Elsewhere, a word of a description may only look like a ticker.
        let code = self.text(&["cdativo", "dsativo"]);
        code::is_listed_share(&code).then(|| Symbol::known(&code))
    }

    fn credit(&self, line: Line) -> Line {
        let index = if self.text(&["tituloposfx"]) == "N" { "PRE".into() } else { self.text(&["cdindexadorposfx"]) };
        let symbol = self.text(&["cdativo"]).parse().ok();
        let paper =
            Paper { symbol, issuer: self.issuer(), maturity: self.maturity, index: &index, percent: self.percent };
        line.credit(paper, self.quantity, self.date)
    }
}
