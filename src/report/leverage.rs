//! Funds against their limits: many on one date, or one on many.

use serde_json::Value;

use super::{Cell, Document, Locale, Table, notes_of, text};

/// A column's two titles, where its value is in a fund's state, and what kind of value it is.
type Column = (&'static str, &'static str, &'static str, fn(&Value) -> Cell);

const COLUMNS: [Column; 13] = [
    ("fund", "fundo", "/portfolio", Cell::text),
    ("name", "nome", "/name", Cell::text),
    ("date", "data", "/as_of", Cell::date),
    ("net assets", "patrimônio líquido", "/net_assets", Cell::money),
    ("RCF", "RCF", "/rcf", Cell::money),
    ("required margin", "margem requerida", "/required_margin", Cell::money),
    ("leverage", "alavancagem", "/leverage", Cell::ratio),
    ("tested on", "critério", "/limit/basis", Cell::text),
    ("tested ratio", "razão testada", "/limit/used", Cell::ratio),
    ("limit", "limite", "/limit/ratio", Cell::ratio),
    ("VaR", "VaR", "/var", Cell::money),
    ("VaR / net assets", "VaR / PL", "/var_ratio", Cell::ratio),
    ("VaR limit", "limite de VaR", "/var_limit", Cell::ratio),
];

/// A capital-risk reply, in the shape of a fund's state.
pub(super) fn state_of(reply: &Value) -> Value {
    let mut state = reply.clone();
    ["portfolio", "as_of", "net_assets"]
        .into_iter()
        .for_each(|field| state[field] = reply["parameters"][field].clone());
    state["breached"] = reply["limit"]["breached"].clone();
    state
}

pub(super) fn document(states: &[Value], reply: &Value, locale: Locale) -> Document {
    let breaches = states.iter().filter(|state| state["breached"] == true).count();
    let (count, set) = (states.len(), reply["parameters"]["scenario_set"].as_str().unwrap_or("–"));
    let summary = locale.pick(
        format!("Over a limit: {breaches} of {count}. Leverage is the capital risk (RCF = CORE0 − MtM) over net assets, under the scenario set “{set}”."),
        format!("Acima do limite: {breaches} de {count}. A alavancagem é o risco de capital (RCF = CORE0 − MtM) sobre o patrimônio líquido, no conjunto de cenários “{set}”."),
    );
    let mut notes = indexmap::IndexMap::<String, Vec<&str>>::new();
    for (state, note) in states.iter().flat_map(|state| notes_of(state).into_iter().map(move |note| (state, note))) {
        notes.entry(format!("{}: {note}", text(&state["portfolio"]))).or_default().push(text(&state["as_of"]));
    }
    let dated = |(note, dates): (String, Vec<&str>)| {
        if dates.len() > 1 { format!("{note} ({} dates, from {})", dates.len(), dates[0]) } else { note }
    };

    let is_used = |(.., pointer, _): &&Column| {
        states.iter().any(|state| state.pointer(pointer).is_some_and(|value| !value.is_null()))
    };
    let shown = table(states, COLUMNS.iter().filter(is_used).collect(), locale);
    let mut data = table(states, COLUMNS.iter().collect(), locale);
    data.header.push(locale.pick("warnings", "avisos").into());
    data.rows.iter_mut().zip(states).for_each(|(row, state)| row.push(Cell::Text(notes_of(state).join(" | "))));
    Document {
        locale,
        title: locale.pick("Leverage and limits", "Alavancagem e limites").into(),
        summary,
        sections: vec![(locale.pick("Funds", "Fundos").into(), shown.to_html(locale))],
        notes: notes.into_iter().map(dated).collect(),
        data,
    }
}

fn table(states: &[Value], columns: Vec<&Column>, locale: Locale) -> Table {
    let titles = columns.iter().map(|&&(english, portuguese, ..)| locale.pick(english, portuguese));
    let row = |state: &Value| {
        let verdict = match state["breached"].as_bool() {
            Some(true) => locale.pick("BREACH", "DESENQUADRADO"),
            Some(false) => locale.pick("within", "enquadrado"),
            None => locale.pick("not tested", "não testado"),
        };
        let cells = columns.iter().map(|(.., pointer, cell)| state.pointer(pointer).map_or(Cell::Empty, cell));
        cells.chain([Cell::Text(verdict.into())]).collect()
    };
    Table {
        header: titles.chain([locale.pick("state", "situação")]).map(String::from).collect(),
        rows: states.iter().map(row).collect(),
    }
}
