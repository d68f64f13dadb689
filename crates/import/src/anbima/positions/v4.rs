//! Version 4.01: a `fundo` or a `carteira` is a header and then one section for each line.

use std::collections::BTreeMap;

use cerne_engine::error::{Error, Result, excerpt};
use cerne_engine::market::Name;
use cerne_engine::message;

use super::{Fund, derivatives, fund_id, fund_name, label, securities};
use crate::container::Stream;
use crate::contents::Collector;
use crate::errors::{invalid, on_line};
use crate::reading::{SkipReason, skip_reason};
use crate::reported::{Line, cnpj, is_foreign_isin};
use crate::xml::{Element, Records};

const NO_HOLDING: SkipReason = skip_reason!(
    skipped_section_without_holding,
    "section that is no holding: expenses, brokerage or pension plans' shares",
    "seção que não é um ativo: despesas, corretagem ou participação de planos de previdência",
);

const COVERED_LOAN: SkipReason = skip_reason!(
    skipped_covered_loan,
    "borrowed security that another line already counts",
    "ativo tomado em empréstimo que outra linha já conta",
);

/// The codes of the provisions for borrowed shares and for borrowed bonds.
const LOAN_PROVISIONS: [u32; 2] = [31, 32];

pub fn read(stream: &mut Stream, collector: &mut Collector) -> Result<()> {
    collector.reading.format = "anbima positions 4.01";
    let records = Records { is_record: |_, depth| depth == 1, label: |record| label(id_of(record), name_of(record)) };
    let mut count = 0;
    records.for_each(stream, |record| read_fund(record, collector)?.store(record.line, &mut count, collector))
}

/// A `carteira` may be a person's, whose CPF is kept nowhere.
fn id_of(record: &Element) -> Option<Name> {
    let header = record.find("header")?;
    if record.name != "carteira" {
        return fund_id(header.text("cnpj"), header.text("isin"), header.text("nome"));
    }
    let digits = |text: &str| text.chars().filter(char::is_ascii_digit).collect::<String>();
    let owner = digits(header.text("cnpjcpf"));
    let owner = owner.trim_start_matches('0');
    let names_person = |code: &str| header.text("tpcli") != "J" && owner.len() > 6 && digits(code).contains(owner);
    let code = [header.text("codcart"), header.text("codcntcor")]
        .into_iter()
        .find(|code| !code.is_empty() && !names_person(code))?;
    // Each custodian numbers its own clients.
    let custodian = cnpj(header.text("cnpjcustodiante")).map(|cnpj| format!("{cnpj}-")).unwrap_or_default();
    format!("carteira-{custodian}{code}").parse().ok()
}

fn name_of(record: &Element) -> Option<String> {
    let may_be_person = record.name == "carteira" && record.text("header/tpcli") != "J";
    fund_name(record.text("header/nome")).filter(|_| !may_be_person)
}

fn read_fund(record: &Element, collector: &mut Collector) -> Result<Fund> {
    if !["fundo", "carteira"].contains(&record.name.as_str()) {
        return Err(unknown_section(record));
    }
    let header = record.find("header").ok_or_else(|| record.lacks("header"))?;
    let date = header.required_date("dtposicao")?;
    let net_assets = header.required_number("patliq")?;
    let is_offshore = record.name == "fundo" && cnpj(header.text("cnpj")).is_none();

    let mut sums = Sums::default();
    let mut lines = Vec::new();
    for section in &record.children {
        let own = match section.name.as_str() {
            "header" if std::ptr::eq(section, header) => Vec::new(),
            "titpublico" | "titprivado" | "debenture" | "acoes" => securities::read(section, date)?,
            "cotas" => vec![securities::quotas(section)?],
            "caixa" => vec![account(section, is_offshore)?],
            "provisao" => {
                sums.add_provision(section)?;
                Vec::new()
            }
            "imoveis" => vec![Line::asset("imoveis", section.required_number("valorcontabil")?)],
            "participacoes" | "fidc" => {
                vec![Line::asset(section.name.as_str(), section.required_number("valorfinanceiro")?)]
            }
            "partplanprev" | "despesas" | "outrasdespesas" | "corretagem" => {
                collector.skip(NO_HOLDING, section.line);
                continue;
            }
            _ => derivatives::read(section, date, collector.options.quoted_in)?
                .ok_or_else(|| unknown_section(section))?,
        };
        sums.taxes += section.number("tributos")?.unwrap_or(0.0);
        let list = if section.text("classeoperacao") == "T" { &mut sums.borrowed } else { &mut lines };
        list.extend(own.into_iter().map(|line| (section.line, line)));
    }
    sums.add_to(&mut lines, header, net_assets, collector)?;
    Ok(Fund { id: id_of(record), name: name_of(record), date, net_assets, lines })
}

/// The layout has no currency, so a Brazilian fund's account abroad has a risk that is not known.
fn account(section: &Element, is_offshore: bool) -> Result<Line> {
    let bank = section.text("isininstituicao");
    let description = format!("caixa {bank}").trim_end().to_owned();
    let balance = section.required_number("saldo")?;
    Ok(if is_foreign_isin(bank) && !is_offshore {
        Line::asset(description, balance)
    } else {
        Line::cash(description, balance)
    })
}

/// What can be read only once the whole fund is known.
#[derive(Default)]
struct Sums {
    /// By code, and positive for what is receivable.
    provisions: BTreeMap<u32, f64>,
    /// The securities that the fund has borrowed, as short positions.
    borrowed: Vec<(usize, Line)>,
    taxes: f64,
}

impl Sums {
    fn add_provision(&mut self, section: &Element) -> Result<()> {
        let amount = section.required_number("valor")?;
        let signed = match section.text("credeb") {
            "C" => amount,
            "D" => -amount,
            _ => return Err(section.bad_value("credeb", "C, D")),
        };
        *self.provisions.entry(section.number("codprov")?.unwrap_or(999.0) as u32).or_default() += signed;
        Ok(())
    }

    /// Custodians differ in how they write a loan and taxes, so the net assets decide between the readings.
    fn add_to(
        mut self,
        lines: &mut Vec<(usize, Line)>,
        header: &Element,
        net_assets: f64,
        collector: &mut Collector,
    ) -> Result<()> {
        let mut cash = Vec::new();
        let mut of_header = vec![("vlcotasemitir", -1.0), ("vlcotasresgatar", -1.0)];
        if self.provisions.is_empty() {
            of_header.extend([("valorreceber", 1.0), ("valorpagar", -1.0)]);
        }
        for (field, sign) in of_header {
            cash.push((field.to_owned(), sign * header.number(field)?.unwrap_or(0.0)));
        }
        let total = |lines: &[(usize, Line)]| lines.iter().map(|(_, line)| line.value).sum::<f64>();
        let amounts = cash.iter().map(|(_, amount)| amount).chain(self.provisions.values());
        let mut gap = net_assets - total(lines) - amounts.sum::<f64>();

        let owed = total(&self.borrowed);
        let provided: f64 = LOAN_PROVISIONS.iter().filter_map(|code| self.provisions.get(code)).sum();
        // The provision is net of the fees on securities that are lent, so it need not reach the whole debt.
        if owed < 0.0 && provided < owed / 2.0 {
            // The provision is the same debt as the short positions, and would count it twice.
            self.provisions.retain(|code, _| !LOAN_PROVISIONS.contains(code));
            self.provisions.insert(LOAN_PROVISIONS[0], provided - owed);
            lines.append(&mut self.borrowed);
        } else if (gap - owed).abs() < gap.abs() {
            gap -= owed;
            lines.append(&mut self.borrowed);
        }
        for (place, loan) in self.borrowed {
            if lines.iter().any(|(_, sold)| sold.value < 0.0 && sold.description == loan.description) {
                collector.skip(COVERED_LOAN, place);
            } else {
                // Nothing shows whether it has been sold.
                lines.push((
                    place,
                    Line::asset(format!("{} borrowed", loan.description), 0.0).derivative(Some(loan.value)),
                ));
            }
        }
        if (gap + self.taxes).abs() < gap.abs() {
            cash.push(("tributos".into(), -self.taxes));
        }

        cash.extend(self.provisions.into_iter().map(|(code, amount)| (format!("provisao {code}"), amount)));
        let in_cents = cash.into_iter().map(|(name, amount)| (name, (100.0 * amount).round() / 100.0));
        lines.extend(
            in_cents.filter(|&(_, amount)| amount != 0.0).map(|(name, amount)| (header.line, Line::cash(name, amount))),
        );
        Ok(())
    }
}

fn unknown_section(section: &Element) -> Error {
    on_line(section.line)(invalid(message!(
        position_section_unknown,
        "<{section}> has no place here in ANBIMA's layout 4.01, and may hold risk; ask for the file again",
        "<{section}> não cabe aqui no leiaute 4.01 da ANBIMA, e pode conter risco; peça o arquivo de novo",
        section = excerpt(&section.name),
    )))
}
