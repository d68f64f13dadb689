//! One known table is written in many layouts. Each is read right, or refused with the parameter that settles it, and
//! then read right with that parameter.

use cerne_engine::error::Code;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

use crate::{Contents, Options};

const DAYS: [&str; 3] = ["2024-04-15", "2024-04-16", "2024-04-17"];

struct Column {
    /// The parameter that names it, or nothing for one that does not matter.
    parameter: &'static str,
    title: &'static str,
    cells: Vec<String>,
}

fn column(random: &mut impl Rng, parameter: &'static str, titles: &[&'static str], cells: &[impl ToString]) -> Column {
    Column { parameter, title: titles.choose(random).unwrap(), cells: cells.iter().map(ToString::to_string).collect() }
}

/// A CSV file, or a workbook that may have a cover and an older copy of the table with other numbers.
fn save(random: &mut impl Rng, columns: &[Column]) -> Vec<u8> {
    let mut rows: Vec<Vec<String>> = vec![columns.iter().map(|column| column.title.into()).collect()];
    rows.extend(
        (0..columns[0].cells.len()).map(|row| columns.iter().map(|column| column.cells[row].clone()).collect()),
    );
    if random.random_bool(0.7) {
        return rows.iter().map(|row| row.join(";") + "\n").collect::<String>().into();
    }
    let mut names = vec!["Hoje"];
    names.extend(["Capa", "Ontem"].into_iter().filter(|_| random.random()));
    names.shuffle(random);
    let mut book = rust_xlsxwriter::Workbook::new();
    for (place, name) in names.into_iter().enumerate() {
        let sheet =
            book.add_worksheet().set_name(name).unwrap().set_hidden(name == "Ontem" && place > 0 && random.random());
        if name == "Capa" {
            sheet.write(0, 0, "Relatório sintético").unwrap();
            continue;
        }
        for (cells, row) in rows.iter().zip(0..) {
            for (cell, column) in cells.iter().zip(0..) {
                match cell.parse::<f64>() {
                    Ok(number) => sheet.write(row, column, if name == "Ontem" { number + 1.0 } else { number }),
                    Err(_) => sheet.write(row, column, cell),
                }
                .unwrap();
            }
        }
    }
    book.save_to_buffer().unwrap()
}

/// Reads a file as a user would who knows what it holds, and gives only the parameters that are asked for. It also
/// says whether any was.
fn read_as_advised(file: &[u8], columns: &[Column], mut given: Value) -> (Contents, bool) {
    let titles: Vec<&str> = columns.iter().map(|column| column.title).collect();
    let mut truth: Vec<(&str, String)> = vec![("sheet", "Hoje".into())];
    truth.extend(columns.iter().zip(1..).map(|(column, number)| (column.parameter, format!("{number}"))));
    let idle: Vec<&str> = truth.iter().filter(|(name, _)| name.is_empty()).map(|(_, number)| number.as_str()).collect();
    let idle = idle.join(",");
    for round in 0.. {
        let options: Options = serde_json::from_value(given.clone()).unwrap();
        let error = match super::read_bytes(file.into(), &options) {
            Ok(contents) => return (contents, round > 0),
            Err(error) => error,
        };
        let advice = error.to_string();
        assert!(matches!(error.code, Code::AmbiguousFile | Code::InvalidFile), "{titles:?}: {advice}");
        let answers = truth.iter().map(|(name, value)| (*name, value)).chain([("ignore_columns", &idle)]);
        let mut asked = answers.filter(|(name, value)| {
            advice.contains(&format!("`{name}`")) && given.get(name).is_none() && !value.is_empty()
        });
        let (name, value) = asked.next().unwrap_or_else(|| panic!("{titles:?} with {given}: {advice}"));
        given[name] = json!(value);
    }
    unreachable!()
}

#[test]
fn a_book_in_any_layout_is_read_right_or_refused_with_its_remedy() {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(19);
    let mut advised = 0;
    for _ in 0..1000 {
        let sides =
            *[["V", "C", "V"], ["Venda", "Compra", "Venda"], ["short", "long", "short"]].choose(random).unwrap();
        let mut columns = vec![
            column(
                random,
                "symbol_column",
                &["Ativo", "Ticker", "Código", "Papéis", "Emissor"],
                &["AAAA3", "BBBB4", "CCCC11"],
            ),
            column(
                random,
                "quantity_column",
                &["Quantidade", "Qtde", "Quantidade (Líquida)", "Posição", "Estoque"],
                &[100, 250, 700],
            ),
            column(random, "side_column", &["C/V", "Tipo", "Lado", "Movimento", "Obs"], &sides),
        ];
        let others = [
            column(random, "", &["Quantidade (Compra)", "Qtd anterior", "Qtd disponível"], &[5, 6, 7]),
            column(random, "", &["Ação", "Empresa", "Nome"], &["Alfa SA", "Soma", "Gama SA"]),
            column(random, "", &["Hedge", "Comparável"], &["XXXX3", "YYYY3", "ZZZZ3"]),
            column(random, "", &["Preço", "Preço médio", "Valor", "Peso"], &[10.5, 20.25, 30.75]),
            column(random, "", &["Data da compra", "Revisão"], &DAYS),
        ];
        columns.extend(others.into_iter().filter(|_| random.random_bool(0.3)));
        columns.shuffle(random);

        let (contents, was_advised) =
            read_as_advised(&save(random, &columns), &columns, json!({"portfolio": "f", "date": DAYS[2]}));
        let books: Vec<_> = contents.snapshots.into_values().map(|part| part.book).collect();
        let held = [("AAAA3", -100.0), ("BBBB4", 250.0), ("CCCC11", -700.0)]
            .map(|(symbol, quantity)| json!({"symbol": symbol, "quantity": quantity}));
        assert_eq!(
            json!(books),
            json!([[held, []]]),
            "{:?}",
            columns.iter().map(|column| column.title).collect::<Vec<_>>()
        );
        advised += usize::from(was_advised);
    }
    assert!((100..900).contains(&advised), "{advised}");
}

#[test]
fn prices_in_any_layout_are_read_right_or_refused_with_their_remedy() {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(20);
    let twice = |cells: [&'static str; 3]| [cells, cells].concat();
    let mut advised = 0;
    for _ in 0..1000 {
        let mut columns = vec![
            column(random, "date_column", &["Data", "date", "Pregão", "when"], &twice(DAYS)),
            column(
                random,
                "symbol_column",
                &["Ativo", "ticker", "Emissor", "nome"],
                &[["AAAA3"; 3], ["BBBB4"; 3]].concat(),
            ),
            column(
                random,
                "column",
                &["Adj Close", "adjusted", "Fechamento ajustado", "Cotação (ajustada)"],
                &[1.5, 2.5, 3.5, 4.5, 5.5, 6.5],
            ),
        ];
        let others = [
            column(random, "", &["Close", "Fechamento", "Cotação", "Preço"], &twice(["7.25", "8.25", "9.25"])),
            column(random, "", &["Volume", "Máxima", "RSI"], &twice(["70", "80", "90"])),
            column(random, "", &["Vencimento", "Liquidação", "ex"], &twice(["2025-01-02", "2025-04-01", "2025-07-01"])),
            column(random, "", &["Fonte", "Moeda"], &["BRL"; 6]),
            column(random, "", &["Par", "Índice"], &["XXXX3"; 6]),
        ];
        columns.extend(others.into_iter().filter(|_| random.random_bool(0.3)));
        columns.shuffle(random);

        let (contents, was_advised) = read_as_advised(&save(random, &columns), &columns, json!({}));
        let mut series: Vec<_> = contents
            .market
            .series
            .iter()
            .map(|(symbol, series)| (symbol, &series.dates[..], &series.values[..]))
            .collect();
        series.sort_by_key(|(symbol, ..)| *symbol);
        let expected = json!([["AAAA3", DAYS, [1.5, 2.5, 3.5]], ["BBBB4", DAYS, [4.5, 5.5, 6.5]]]);
        assert_eq!(json!(series), expected, "{:?}", columns.iter().map(|column| column.title).collect::<Vec<_>>());
        advised += usize::from(was_advised);
    }
    assert!((100..900).contains(&advised), "{advised}");
}
