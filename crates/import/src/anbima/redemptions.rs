//! ANBIMA's monthly matrix of redemptions (Matriz de Probabilidade de Resgate).

use cerne_engine::error::{Result, excerpt};
use cerne_engine::message;
use cerne_engine::risk::liquidity::{InvestorSegment, MatrixClass, MatrixMetric, MatrixRow};

use crate::contents::Collector;
use crate::errors::{ambiguous, invalid};
use crate::formats::Format;
use crate::reading::{SkipReason, skip_reason};
use crate::table::{Body, Dates, Numbers, Row, Table};

pub const FORMAT: Format = Format::Table { read };

const COLUMNS: [(&str, &str); 6] = [
    ("classe", "matrix_class"),
    ("segmentoinvestidor", "investor_segment"),
    ("tipometodologia", "method"),
    ("metrica", "matrix_metric"),
    ("prazo", "business_days"),
    ("valor", "value"),
];

/// Money that comes and goes can be redeemed more than once in half a year. A higher figure is a percentage.
const MOST_REDEEMED: f64 = 5.0;

const DATE: [&str; 2] = ["datareferencia", "data"];

/// Net flows count new money against redemptions, and the detailed rows repeat each key with no column to tell them apart.
const OTHER_METHOD: SkipReason = skip_reason!(
    skipped_other_redemption_method,
    "row of net flows or of detailed data",
    "linha de captação líquida ou de dados detalhados"
);

const UNKNOWN_KEY: SkipReason = skip_reason!(
    skipped_unknown_redemption_key,
    "row of an unknown class, segment or metric",
    "linha de classe, segmento ou métrica desconhecidos"
);

fn read(table: &Table, collector: &mut Collector) -> Option<Result<()>> {
    let (body, columns) = table.with_columns(COLUMNS)?;
    Some(read_rows(&body, columns, collector))
}

fn read_rows(body: &Body, columns: [usize; 6], collector: &mut Collector) -> Result<()> {
    let [class, segment, method, metric, term, value] = columns;
    collector.reading.format = "anbima redemptions";
    body.report(collector, body.roles(&COLUMNS));
    let rows = body.data(collector, |row| row.filled() > 2)?;
    let date_column = DATE.iter().find_map(|key| body.header.find(&[key]));
    let dates = date_column.map(|column| Dates::decide(body, &rows, column, None, collector)).transpose()?;
    let shares = Numbers::of_measures(body, &rows, value, collector)?;
    for row in rows {
        if row.get(method).key() != "resgatedadosconsolidados" {
            collector.skip(OTHER_METHOD, row.line);
            continue;
        }
        let Some((class, segment, metric)) = key_of(row, [class, segment, metric]) else {
            collector.skip(UNKNOWN_KEY, row.line);
            continue;
        };
        let date = match &dates {
            Some(dates) => dates.required(body, row)?,
            None => collector.options.date.ok_or_else(|| {
                ambiguous(message!(
                    matrix_without_date,
                    "this is ANBIMA's redemption matrix, with no column that gives its date; pass `date`",
                    "é a matriz de resgates da ANBIMA, sem coluna que traga a data; informe `date`",
                ))
            })?,
        };
        let share = shares.required(body, row)?;
        let days = row.get(term).text().parse().ok().filter(|_| (0.0..=MOST_REDEEMED).contains(&share));
        let Some(days) = days else {
            return Err(body.at(row, value)(invalid(message!(
                matrix_row_out_of_range,
                "{share} is redeemed in {term} days; give a fraction of net assets, such as 0.02 for 2%, and a whole number of days",
                "{share} é resgatado em {term} dias; informe uma fração do PL, como 0.02 para 2%, e um número inteiro de dias",
                share,
                term = excerpt(&row.get(term).text()),
            ))));
        };
        collector.redemption(date, MatrixRow { class, segment, metric, term: days, share })?;
    }
    Ok(())
}

fn key_of(row: &Row, [class, segment, metric]: [usize; 3]) -> Option<(MatrixClass, InvestorSegment, MatrixMetric)> {
    let class = match row.get(class).key().as_str() {
        "rendafixa" => MatrixClass::FixedIncome,
        "rfdi" => MatrixClass::FixedIncomeDi,
        "rendafixacredito" => MatrixClass::FixedIncomeCredit,
        "cambial" => MatrixClass::Fx,
        "acoes" => MatrixClass::Equity,
        "multimercados" => MatrixClass::Multimarket,
        "previdenciarendafixa" => MatrixClass::PensionFixedIncome,
        "previdenciamultimercados" => MatrixClass::PensionMultimarket,
        _ => return None,
    };
    let segment = match row.get(segment).key().as_str() {
        "varejo" => InvestorSegment::Retail,
        "private" => InvestorSegment::Private,
        "pj" => InvestorSegment::Corporate,
        "efpc" => InvestorSegment::PensionFund,
        "institucionais" => InvestorSegment::Institutional,
        "outros" => InvestorSegment::Other,
        _ => return None,
    };
    let metric = match row.get(metric).key().as_str() {
        "mediasimples" => MatrixMetric::Mean,
        "ewma94" => MatrixMetric::Ewma94,
        "ewma97" => MatrixMetric::Ewma97,
        _ => return None,
    };
    Some((class, segment, metric))
}
