//! Which sheets of a workbook are read. One is left out unasked only if it could not change the meaning of the others.

use cerne_engine::error::{Result, some_of};
use cerne_engine::message;
use cerne_engine::securities::code;

use crate::contents::Collector;
use crate::errors::{ambiguous, invalid};
use crate::options::Options;
use crate::table::{Table, looks_like_number, words_of};
use crate::{b3, positions, prices, tesouro};

/// The first words of the names of sheets that each hold one class of a book's assets.
const CLASSES: &[&str] = &[
    "acoes",
    "acao",
    "bdr",
    "bdrs",
    "etf",
    "etfs",
    "fii",
    "fiis",
    "opcoes",
    "futuros",
    "termo",
    "termos",
    "emprestimos",
    "aluguel",
    "tesouro",
    "titulos",
    "renda",
    "debentures",
    "derivativos",
    "caixa",
    "stocks",
    "shares",
    "equities",
    "bonds",
    "options",
    "futures",
    "cash",
];

#[derive(Clone, Copy, PartialEq)]
enum Holds {
    /// A cover, or text alone.
    Notes,
    Positions,
    DatedValues,
    /// Rows with numbers, of no kind that is known here.
    Other,
}

struct Sheet<'t> {
    table: &'t Table,
    name: &'t str,
    is_hidden: bool,
    holds: Holds,
}

/// A file that is no workbook has one table, which is read.
pub fn choose<'t>(tables: &'t [Table], collector: &mut Collector) -> Result<Vec<&'t Table>> {
    let options = collector.options;
    let mut sheets = Vec::new();
    for table in tables {
        let Some(sheet) = &table.sheet else { return Ok(vec![table]) };
        sheets.push(Sheet { table, name: &sheet.name, is_hidden: sheet.is_hidden, holds: holds(table, options) });
    }
    let has = |holds| sheets.iter().any(|sheet| sheet.holds == holds);
    // An unknown table cannot alter a series, but it may be a part of a book.
    let is_other_harmless = has(Holds::DatedValues) && !has(Holds::Positions);
    let is_named = options.sheet.as_ref().is_some_and(|asked| asked.trim() != "*");
    let (read, left): (Vec<Sheet>, Vec<Sheet>) = sheets.into_iter().partition(|sheet| match sheet.holds {
        _ if is_named => true,
        Holds::Notes => false,
        Holds::Other => !is_other_harmless,
        Holds::Positions | Holds::DatedValues => true,
    });
    left.iter().for_each(|sheet| collector.reading.skip_sheet(sheet.name));
    if read.is_empty() {
        return Err(invalid(message!(
            no_sheet_with_table,
            "no sheet of the workbook holds a table; send one with a header and rows",
            "nenhuma aba da planilha contém uma tabela; envie uma com cabeçalho e linhas",
        )));
    }
    if options.sheet.is_none() {
        check_belong_together(&read, options)?;
    }
    Ok(read.iter().map(|sheet| sheet.table).collect())
}

fn holds(table: &Table, options: &Options) -> Holds {
    let mut rows = table.rows.iter().filter(|row| row.filled() > 1);
    if rows.clone().nth(1).is_none() || !rows.any(|row| row.cells.iter().any(looks_like_number)) {
        Holds::Notes
    } else if positions::recognises(table, options) {
        Holds::Positions
    } else if prices::recognises(table, options) || b3::index_year::recognises(table) {
        Holds::DatedValues
    } else {
        Holds::Other
    }
}

fn check_belong_together(sheets: &[Sheet], options: &Options) -> Result<()> {
    let names = || some_of(sheets.iter().map(|sheet| sheet.name));
    if let Some(hidden) = sheets.iter().find(|sheet| sheet.is_hidden) {
        return Err(ambiguous(message!(
            workbook_has_hidden_table,
            "the hidden sheet {hidden} holds a table; of {names}, pass those to read as `sheet`, with commas between them",
            "a aba oculta {hidden} contém uma tabela; dentre {names}, informe em `sheet` as que devem ser lidas, separadas por vírgulas",
            hidden = hidden.name,
            names = names(),
        )));
    }
    let is_class = |sheet: &Sheet| {
        let is_named_so = words_of(sheet.name).first().is_some_and(|word| CLASSES.contains(&word.as_str()));
        sheet.holds == Holds::Positions && (is_named_so || positions::is_b3_investors(sheet.table))
    };
    let is_one_share = |sheet: &Sheet| {
        sheet.holds == Holds::DatedValues
            && options.symbol.is_none()
            && code::is_listed_share(sheet.name.trim_end_matches(".SA"))
    };
    // `Ações` beside `Ações (2)` or `Ações ontem` is a copy, and no other class.
    let classes: foldhash::HashSet<String> = sheets.iter().map(|sheet| class_of(sheet.name)).collect();
    if sheets.len() == 1
        || sheets.iter().all(is_class) && classes.len() == sheets.len()
        || sheets.iter().all(is_one_share)
        || sheets.iter().all(|sheet| tesouro::is_yearly(sheet.table))
    {
        return Ok(());
    }
    Err(ambiguous(message!(
        workbook_has_several_tables,
        "the sheets {names} each hold a table; pass the one to read as `sheet`. If several are parts of one book or one history, pass them all, with commas between them",
        "as abas {names} contêm uma tabela cada; informe em `sheet` a que deve ser lida. Se várias são partes de uma só carteira ou de um só histórico, informe todas, separadas por vírgulas",
        names = names(),
    )))
}

/// A sheet's name as far as it tells the class: one word, or two for `Renda Fixa` and `Títulos Públicos`.
fn class_of(name: &str) -> String {
    let mut words = words_of(name);
    words.retain(|word| word != "posicao");
    let count = if words.first().is_some_and(|word| word == "renda" || word == "titulos") { 2 } else { 1 };
    words.truncate(count);
    words.concat()
}
