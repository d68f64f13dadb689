//! Funds against their limits: many on one date, or one on many.

use indexmap::IndexMap;
use serde_json::Value;

use super::{Cell, Column, Document, Locale, Table, items, limits, notes_of, text, words};

const LIMIT_BASIS: &str = "/limit/basis";

/// What is shown of a fund's state.
static COLUMNS: [Column; 13] = [
    Column::new("fund", "fundo", "/portfolio", Cell::text),
    Column::new("name", "nome", "/name", Cell::text),
    Column::new("date", "data", "/as_of", Cell::date),
    Column::new("net assets", "patrimônio líquido", "/net_assets", Cell::money),
    Column::new("RCF", "RCF", "/rcf", Cell::money),
    Column::new("required margin", "margem requerida", "/required_margin", Cell::money),
    Column::new("leverage", "alavancagem", "/leverage", Cell::ratio),
    Column::new("tested on", "critério", LIMIT_BASIS, Cell::text),
    Column::new("tested ratio", "razão testada", "/limit/used", Cell::ratio),
    Column::new("limit", "limite", "/limit/ratio", Cell::ratio),
    Column::new("VaR", "VaR", "/var", Cell::money),
    Column::new("VaR / net assets", "VaR / PL", "/var_ratio", Cell::ratio),
    Column::new("VaR limit", "limite de VaR", "/var_limit", Cell::ratio),
];

/// In the spreadsheet these come last, so that no other column moves.
static COVERAGE: [Column; 2] = [
    Column::new("unmodelled", "sem modelo", "/coverage/unmodelled", Cell::ratio),
    Column::new("VaR proxied", "VaR com proxy", "/var_coverage/proxied", Cell::ratio),
];

/// A capital-risk reply, in the shape of a fund's state.
pub(super) fn state_of(reply: &Value) -> Value {
    let mut state = reply.clone();
    for field in ["portfolio", "as_of", "net_assets"] {
        state[field] = reply["parameters"][field].clone();
    }
    state["breached"] = reply["limit"]["breached"].clone();
    state["verdict"] = reply["limit"]["verdict"].clone();
    state["reasons"] = reply["limit"]["reasons"].clone();
    state
}

pub(super) fn document(states: &[Value], reply: &Value, locale: Locale) -> Document {
    // The page leaves out a column that no fund has. The spreadsheet keeps them all, so that none moves.
    let all_columns: Vec<&Column> = COLUMNS.iter().collect();
    let is_history = reply.get("history").is_some();
    let page_columns: Vec<&Column> = COLUMNS.iter().chain(COVERAGE.iter().filter(|_| is_history)).collect();
    let page_table =
        table(&states.iter().map(for_page).collect::<Vec<_>>(), &page_columns, locale).without_empty_columns();
    let mut sections = vec![(locale.pick("Funds", "Fundos").into(), page_table.to_html(locale))];
    // Of a history, only the last date has its limits and its coverage in full.
    let in_full = if is_history { &states[states.len().saturating_sub(1)..] } else { states };
    sections.extend(limits::sections(in_full, items(&reply["deadlines"]), locale));

    let mut data = table(states, &all_columns, locale);
    data.header.push(locale.pick("warnings", "avisos").into());
    data.header.extend(COVERAGE.iter().map(|column| column.title(locale).into()));
    for (row, state) in data.rows.iter_mut().zip(states) {
        row.push(Cell::Text(notes_of(state).join(" | ")));
        row.extend(COVERAGE.iter().map(|column| column.cell(state)));
    }
    Document {
        locale,
        title: locale.pick("Leverage and limits", "Alavancagem e limites").into(),
        summary: summary(states, reply, locale),
        sections,
        notes: if reply.get("funds").is_some() { notes_of_list(states, locale) } else { notes(states, locale) },
        data,
    }
}

/// Leaves more room for a fund's long name: it shares a cell with the id, and a tested ratio that only repeats the
/// leverage is left out.
fn for_page(state: &Value) -> Value {
    let mut state = state.clone();
    if let Value::String(name) = state["name"].take() {
        state["portfolio"] = format!("{name} ({})", text(&state["portfolio"])).into();
    }
    if state["limit"]["basis"] == "rcf" && state["limit"]["used"] == state["leverage"] {
        state["limit"]["basis"].take();
        state["limit"]["used"].take();
    }
    state
}

fn summary(states: &[Value], reply: &Value, locale: Locale) -> String {
    let listed = states.len();
    // A page or a filter may leave out the funds that are over a limit, so a list's own counts stand.
    let count_of = |field: &str, of_listed: usize| match (reply["total"].as_u64(), reply[field].as_u64()) {
        (Some(_), Some(of_all)) => of_all as usize,
        _ => of_listed,
    };
    let is_breach = |state: &&Value| state["breached"] == true && state["verdict"] != "exempt";
    let breaches = count_of("breaches", states.iter().filter(is_breach).count());
    let undetermined =
        count_of("undetermined", states.iter().filter(|state| state["verdict"] == "undetermined").count());
    let count = count_of("total", listed);
    let part = match locale {
        _ if listed == count => String::new(),
        Locale::English => format!(" This is a part of the list: {listed} of the {count} funds."),
        Locale::Portuguese => format!(" Esta é uma parte da lista: {listed} dos {count} fundos."),
    };
    let set = reply["parameters"]["scenario_set"].as_str().unwrap_or("–");
    match locale {
        Locale::English => format!(
            "Over a limit: {breaches} of {count}. Undetermined: {undetermined}.{part} Leverage is the capital risk \
             (RCF = CORE0 − MtM) over net assets, under the scenario set “{set}”."
        ),
        Locale::Portuguese => format!(
            "Acima do limite: {breaches} de {count}. Indeterminados: {undetermined}.{part} A alavancagem é o risco de capital \
             (RCF = CORE0 − MtM) sobre o patrimônio líquido, no conjunto de cenários “{set}”."
        ),
    }
}

/// A real fund has a warning for each of dozens of holdings, so a list prints only the first of each kind.
fn notes_of_list(states: &[Value], locale: Locale) -> Vec<String> {
    let mut notes = Vec::new();
    for state in states {
        let mut by_code = IndexMap::<&str, Vec<&Value>>::new();
        let errors = [&state["error"], &state["var_error"]].into_iter().filter(|error| !error.is_null());
        for note in errors.chain(items(&state["warnings"])) {
            by_code.entry(text(&note["code"])).or_default().push(note);
        }
        for alike in by_code.values() {
            let first = format!("{}: {}", text(&state["portfolio"]), text(&alike[0]["detail"]));
            let more = alike.len() - 1;
            notes.push(match locale {
                _ if more == 0 => first,
                Locale::English => format!("{first} (and {more} more like it, in the CSV)"),
                Locale::Portuguese => format!("{first} (e mais {more} do mesmo tipo, no CSV)"),
            });
        }
    }
    notes
}

/// Each fund's errors and warnings. One that a history repeats is given once, with the count of its dates.
fn notes(states: &[Value], locale: Locale) -> Vec<String> {
    let mut dates_by_note = IndexMap::<String, Vec<&str>>::new();
    for state in states {
        for detail in notes_of(state) {
            let note = match state["portfolio"].as_str() {
                Some(portfolio) => format!("{portfolio}: {detail}"),
                None => detail.into(),
            };
            dates_by_note.entry(note).or_default().push(text(&state["as_of"]));
        }
    }
    let mut notes = Vec::new();
    for (note, dates) in dates_by_note {
        let count = dates.len();
        let first = locale.date(dates[0]);
        notes.push(match locale {
            _ if count == 1 => note,
            Locale::English => format!("{note} ({count} dates, from {first})"),
            Locale::Portuguese => format!("{note} ({count} datas, desde {first})"),
        });
    }
    notes
}

fn table(states: &[Value], columns: &[&Column], locale: Locale) -> Table {
    let mut table = Table::new(columns.iter().map(|column| column.title(locale)));
    table.header.push(locale.pick("state", "situação").into());
    for state in states {
        let mut row: Vec<Cell> = columns.iter().map(|column| cell(column, state, locale)).collect();
        row.push(Cell::Text(verdict(state, locale).into()));
        table.rows.push(row);
    }
    table
}

/// A run of an earlier release has only `breached`.
fn verdict(state: &Value, locale: Locale) -> &str {
    match (state["verdict"].as_str(), state["breached"].as_bool()) {
        (Some(verdict), _) => words::verdict(verdict, locale),
        (None, Some(breached)) => words::verdict(if breached { "breached" } else { "within" }, locale),
        (None, None) => locale.pick("not tested", "não testado"),
    }
}

fn cell(column: &Column, state: &Value, locale: Locale) -> Cell {
    match column.cell(state) {
        Cell::Text(basis) if column.pointer == LIMIT_BASIS => Cell::Text(words::limit_basis(&basis, locale).into()),
        other => other,
    }
}
