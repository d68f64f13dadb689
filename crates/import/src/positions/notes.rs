//! What a sheet's name, its titles and its footnotes may say that changes the meaning of every row.

use cerne_engine::error::{Result, excerpt};
use cerne_engine::message;

use super::columns::{Columns, names_other_currency};
use super::sides::says_short;
use crate::errors::invalid;
use crate::table::survey::Survey;
use crate::table::{Body, words_of};

pub fn check(body: &Body, survey: &Survey, columns: &Columns) -> Result<()> {
    let lone_cells = body.rows.iter().filter(|row| row.filled() == 1);
    let cells = body.titles.iter().chain(lone_cells).flat_map(|row| &row.cells).filter(|cell| !cell.is_empty());
    let sheet = body.table.sheet.as_ref().map(|sheet| sheet.name.as_str());
    let size = columns.quantity.or(columns.money);
    let has_signs = size.is_some_and(|size| survey.cells(size).any(|cell| cell.text().starts_with(['-', '('])));
    for note in cells.map(|cell| cell.text()).chain(sheet.map(Into::into)) {
        let words = words_of(&note);
        let has = |known: &[&str]| words.iter().any(|word| known.contains(&word.as_str()));
        let remedy = if says_short(&note) == Some(true) && columns.side.is_none() && !has_signs {
            message!(
                remedy_add_sides,
                "add a column `C/V` with each row's side",
                "acrescente uma coluna `C/V` com o lado de cada linha"
            )
        } else if words.first().is_some_and(|word| word.starts_with("garantia") || word == "collateral")
            && columns.collateral.is_none()
        {
            message!(
                remedy_add_collateral,
                "add a column `Garantia` that marks what is pledged",
                "acrescente uma coluna `Garantia` que marque o que está depositado"
            )
        } else if columns.money.is_some() && has(&["mil", "milhares", "milhoes", "thousands", "millions"]) {
            message!(
                remedy_write_units,
                "write the values in units, and remove it",
                "escreva os valores em unidades, e remova-a"
            )
        } else if names_other_currency(&note) && columns.field("currency").is_none() {
            message!(
                remedy_add_currency,
                "add a column `Moeda` with each row's currency",
                "acrescente uma coluna `Moeda` com a moeda de cada linha"
            )
        } else {
            continue;
        };
        return Err(invalid(message!(
            note_changes_the_rows,
            "the note or name {note} changes what the rows mean; {remedy}",
            "a nota ou o nome {note} muda o sentido das linhas; {remedy}",
            note = excerpt(&note),
            remedy,
        )));
    }
    Ok(())
}
