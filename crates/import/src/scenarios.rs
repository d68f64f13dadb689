//! A scenario set as a table: `scenario`, `factor`, and either a column for each day or `day` and `shock`.

use cerne_engine::error::{Error, Result, excerpt};
use cerne_engine::instruments::HORIZON;
use cerne_engine::market::Symbol;
use cerne_engine::message;
use indexmap::IndexMap;

use crate::b3;
use crate::container::{self, Bounds, Source};
use crate::contents::Collector;
use crate::errors::{invalid, on_line};
use crate::options::Options;
use crate::table::{Body, Header, Numbers, Row, Table};

/// Each scenario's id with its factors' shocks from day 1, in the file's order.
pub type ScenarioRows = IndexMap<String, Vec<(Symbol, Vec<f64>)>>;

const SCENARIO: &[&str] = &["scenario", "cenario", "id"];
const FACTOR: &[&str] = &["factor", "fator", "fpr", "symbol", "ativo"];
const DAY: &[&str] = &["day", "dia"];
const SHOCK: &[&str] = &["shock", "choque", "value", "valor"];

/// Where a column of shocks gets its day from.
#[derive(Clone, Copy)]
enum Day {
    /// Its title, such as `3` or `D3`.
    Titled(usize),
    /// This other column, row by row.
    InColumn(usize),
}

/// One factor's shocks in one scenario.
struct Path {
    first_line: usize,
    shocks: [Option<f64>; HORIZON],
}

pub fn read_scenarios(bytes: Vec<u8>, mut bounds: Bounds) -> Result<ScenarioRows> {
    if b3::margins::recognises(&bytes) || b3::envelopes::recognises(&bytes) {
        return Err(invalid(message!(
            b3_file_as_scenario_set,
            "this is B3's margin or envelope file, and not a table of scenarios; send it to POST /market-data/files, and \
             generated sets will take its envelopes",
            "este é o arquivo de margens ou de envelopes da B3, e não uma tabela de cenários; envie-o a POST \
             /market-data/files, e os conjuntos gerados usarão os seus envelopes",
        )));
    }
    let options = Options::default();
    let collector = &mut Collector::new(&options, &bounds);
    // A workbook is a zip, whose true size is checked as it is opened.
    if bytes.starts_with(b"PK") {
        container::open(Source::of_bytes("", bytes.clone()), &mut bounds, &mut |_, _| Ok(()))?;
    }
    let tables = Table::decode(bytes, bounds.budget_for_table(), collector)?;
    let mut bodies = tables.iter().filter_map(|table| table.under(|header| header.has(SCENARIO) && header.has(FACTOR)));
    let body = bodies.next().ok_or_else(columns_missing)?;
    if bodies.next().is_some() {
        return Err(invalid(message!(
            scenarios_on_several_sheets,
            "several sheets of the workbook hold scenarios; put them on one, or send each as a set of its own",
            "várias abas da planilha contêm cenários; reúna-os em uma, ou envie cada uma como um conjunto",
        )));
    }
    let scenario_column = body.header.find(SCENARIO).ok_or_else(columns_missing)?;
    let factor_column = body.header.find(FACTOR).ok_or_else(columns_missing)?;
    let rows = body.data(collector, |row| row.filled() > 1)?;
    let mut columns = Vec::new();
    for (day, column) in shock_columns(&body.header) {
        columns.push((day, Numbers::of_measures(&body, &rows, column, collector)?));
    }

    let mut paths: IndexMap<(String, Symbol), Path> = IndexMap::new();
    for row in rows {
        let id = row.get(scenario_column).text().into();
        let factor = row.get(factor_column).text().parse().map_err(body.at(row, factor_column))?;
        let path = paths.entry((id, factor)).or_insert(Path { first_line: row.line, shocks: [None; HORIZON] });
        for (day, numbers) in &columns {
            path.add(&body, row, *day, numbers)?;
        }
    }

    let mut scenarios = ScenarioRows::new();
    for ((id, factor), path) in paths {
        let shocks: Vec<f64> = path.shocks.iter().map_while(|&shock| shock).collect();
        let has_gap = path.shocks[shocks.len()..].iter().any(Option::is_some);
        if id.is_empty() || shocks.is_empty() || has_gap {
            return Err(on_line(path.first_line)(invalid(message!(
                scenario_row_incomplete,
                "scenario {id} has no id, or no shock to {factor} for day {day}; fill it in",
                "o cenário {id} não tem id, ou não tem choque em {factor} no dia {day}; preencha",
                id = excerpt(&id),
                factor,
                day = shocks.len() + 1,
            ))));
        }
        scenarios.entry(id).or_default().push((factor, shocks));
    }
    Ok(scenarios)
}

fn shock_columns(header: &Header) -> Vec<(Day, usize)> {
    if let (Some(day), Some(shock)) = (header.find(DAY), header.find(SHOCK)) {
        return vec![(Day::InColumn(day), shock)];
    }
    let mut columns = Vec::new();
    for (column, key) in header.keys.iter().enumerate() {
        if let Ok(day) = key.trim_start_matches(char::is_alphabetic).parse() {
            columns.push((Day::Titled(day), column));
        }
    }
    columns
}

impl Path {
    fn add(&mut self, body: &Body, row: &Row, day: Day, numbers: &Numbers) -> Result<()> {
        let day = match day {
            Day::Titled(day) => Some(day),
            Day::InColumn(column) => row.get(column).text().parse().ok(),
        };
        let Some(day @ 1..=HORIZON) = day else {
            return Err(body.at(row, numbers.column)(invalid(message!(
                shock_day_out_of_range,
                "its day is not from 1 to {horizon}; correct it",
                "o dia não está entre 1 e {horizon}; corrija-o",
                horizon = HORIZON,
            ))));
        };
        let Some(shock) = numbers.get(body, row)? else { return Ok(()) };
        if self.shocks[day - 1].is_some() {
            return Err(body.at(row, numbers.column)(invalid(message!(
                shock_day_repeated,
                "this scenario and factor already have a shock for day {day}; keep one",
                "este cenário e este fator já têm um choque para o dia {day}; mantenha um",
                day,
            ))));
        }
        self.shocks[day - 1] = Some(shock);
        Ok(())
    }
}

fn columns_missing() -> Error {
    invalid(message!(
        scenario_columns_missing,
        "the table needs the columns scenario, factor, and 1 to 10 (or day and shock); or send the set as application/json",
        "a tabela precisa das colunas cenário, fator e 1 a 10 (ou dia e choque); ou envie o conjunto como application/json",
    ))
}
