//! The tables of a day's report: coverage, the funds' own limits, and breaches with their deadlines.

use maud::Markup;
use serde_json::{Value, json};

use super::{Cell, Column, Document, Locale, Table, items, notes_of, text, words};

const FUND: Column = Column::new("fund", "fundo", "/portfolio", Cell::text);
const NAME: Column = Column::new("name", "nome", "/name", Cell::text);
const MEASURE: Column = Column::new("measure", "medida", "/measure", Cell::text);
const SUBJECT: Column = Column::new("set by", "origem", "/subject", Cell::text);
const VALUE: Column = Column::new("of net assets", "do PL", "/value", Cell::ratio);
const MAX: Column = Column::new("at most", "máximo", "/max", Cell::ratio);

const COVERAGE: [Column; 6] = [
    FUND,
    Column::new("modelled", "modelado", "/modelled", Cell::ratio),
    Column::new("proxied", "com proxy", "/proxied", Cell::ratio),
    Column::new("unmodelled", "sem modelo", "/unmodelled", Cell::ratio),
    Column::new("largest gap", "maior lacuna", "/gaps/0/name", Cell::text),
    Column::new("remedy", "o que fazer", "/gaps/0/detail", Cell::text),
];

const OWN_LIMITS: [Column; 7] = [
    FUND,
    Column::new("limit", "limite", "/id", Cell::text),
    MEASURE,
    SUBJECT,
    VALUE,
    MAX,
    Column::new("state", "situação", "/verdict", Cell::text),
];

const BREACHES: [Column; 15] = [
    FUND,
    NAME,
    Column::new("limit", "limite", "/limit", Cell::text),
    SUBJECT,
    VALUE,
    MAX,
    Column::new("since", "desde", "/since", Cell::date),
    Column::new("start", "início", "/began_earlier", Cell::text),
    Column::new("business days", "dias úteis", "/business_days", Cell::number),
    Column::new("kind", "tipo", "/kind", Cell::text),
    Column::new("tell CVM by", "comunicar à CVM até", "/tell_cvm_by", Cell::date),
    Column::new("action plan by", "plano de ação até", "/action_plan_by", Cell::date),
    Column::new("explain by", "explicar até", "/explain_by", Cell::date),
    Column::new("cured on", "reenquadrado em", "/cured_on", Cell::date),
    Column::new("measured up to", "medido até", "/as_of", Cell::date),
];

const REASONS: [Column; 2] = [FUND, Column::new("reason", "motivo", "/detail", Cell::text)];

/// What follows the table of funds. A section with nothing to show is left out.
pub(super) fn sections(states: &[Value], deadlines: &[Value], locale: Locale) -> Vec<(String, Markup)> {
    let of_fund = |state: &Value, record: &Value| {
        let mut record = record.clone();
        record["portfolio"] = state["portfolio"].clone();
        record
    };
    let mut coverages = Vec::new();
    let mut own_limits = Vec::new();
    let mut reasons = Vec::new();
    for state in states {
        // VaR reads more history than a close-out, so its coverage is the stricter.
        let coverage = state.get("var_coverage").or(state.get("coverage"));
        coverages.extend(coverage.map(|coverage| of_fund(state, coverage)));
        own_limits.extend(items(&state["limits"]).iter().map(|limit| of_fund(state, limit)));
        reasons.extend(items(&state["reasons"]).iter().map(|reason| of_fund(state, reason)));
    }
    let tables = [
        (locale.pick("Breaches and deadlines", "Desenquadramentos e prazos"), table(deadlines, &BREACHES, locale)),
        (
            locale.pick("Why a verdict is undetermined", "Por que o veredito é indeterminado"),
            table(&reasons, &REASONS, locale),
        ),
        (locale.pick("The funds' own limits", "Limites próprios dos fundos"), table(&own_limits, &OWN_LIMITS, locale)),
        (locale.pick("Coverage", "Cobertura"), table(&coverages, &COVERAGE, locale)),
    ];
    let filled = tables.into_iter().filter(|(_, table)| !table.rows.is_empty());
    filled.map(|(heading, table)| (heading.into(), table.without_empty_columns().to_html(locale))).collect()
}

/// The report of `GET /breaches`.
pub(super) fn document(reply: &Value, locale: Locale) -> Document {
    let breaches = items(&reply["breaches"]);
    let undetermined = items(&reply["undetermined"]);
    let cured = breaches.iter().filter(|breach| !breach["cured_on"].is_null()).count();
    let open = breaches.len() - cured;
    let in_doubt = undetermined.len();
    let summary = match locale {
        Locale::English => format!(
            "Under way: {open}. Cured: {cured}. Undetermined funds, which may be over a limit unseen: {in_doubt}."
        ),
        Locale::Portuguese => format!(
            "Em curso: {open}. Reenquadrados: {cured}. Fundos indeterminados, que podem estar desenquadrados: {in_doubt}."
        ),
    };
    let mut notes: Vec<String> = notes_of(reply).into_iter().map(String::from).collect();
    for fund in undetermined {
        notes.extend(notes_of(fund).into_iter().map(|detail| format!("{}: {detail}", text(&fund["portfolio"]))));
    }
    Document {
        locale,
        title: locale.pick("Breaches", "Desenquadramentos").into(),
        summary,
        sections: sections(&[], breaches, locale),
        notes,
        data: table(breaches, &BREACHES, locale),
    }
}

fn table(records: &[Value], columns: &[Column], locale: Locale) -> Table {
    let mut table = Table::new(columns.iter().map(|column| column.title(locale)));
    for record in records {
        let record = in_words(record, locale);
        table.rows.push(columns.iter().map(|column| column.cell(&record)).collect());
    }
    table
}

type Translate = fn(&str, Locale) -> &str;

/// A record with its codes in the reader's words.
fn in_words(record: &Value, locale: Locale) -> Value {
    let mut record = record.clone();
    let translations: [(&str, Translate); 6] = [
        ("id", words::limit),
        ("subject", words::scenario),
        ("measure", words::measure),
        ("limit", words::limit),
        ("kind", words::breach_kind),
        ("verdict", words::verdict),
    ];
    for (field, translate) in translations {
        if let Some(code) = record[field].as_str() {
            record[field] = json!(translate(code, locale));
        }
    }
    if record["began_earlier"] == true {
        record["began_earlier"] = json!(locale.pick("or earlier", "ou antes"));
    }
    record
}
