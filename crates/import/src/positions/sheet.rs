//! The columns of a sheet of positions, and what each row's cells say.

use cerne_engine::error::{Error, Result, excerpt};
use cerne_engine::market::{Date, Name};
use cerne_engine::message;
use cerne_engine::securities::code;
use serde_json::Map;

use super::columns::Columns;
use super::field::Field;
use super::identify::SheetEntry;
use super::vocabulary::{GROUPS, NO, TOTAL, YES, word};
use super::{b3, from_fields, notes, sides};
use crate::contents::Collector;
use crate::errors::{ambiguous, invalid, on_line};
use crate::options::{DateOrder, Decimal, Options};
use crate::reading::{SkipReason, skip_reason};
use crate::table::survey::{Looks, Survey, is_ticker, plain_ticker};
use crate::table::{Body, Cell, Dates, Numbers, Role, Row, looks_like_number, words_of};

const TOTAL_ROW: SkipReason = skip_reason!(skipped_total_row, "total row", "linha de total");

/// What a row with no side means.
#[derive(PartialEq)]
enum BlankSide {
    /// Only the sales are marked.
    Long,
    /// The purchases are marked too, or the sides lead the rows as a pivot table's groups do.
    Missing,
    /// The sides are signs.
    DashIsShort,
}

pub struct Sheet<'t> {
    body: Body<'t>,
    pub rows: Vec<&'t Row>,
    pub columns: Columns,
    is_b3_investors: bool,
    /// Of an index's composition: the index and the date.
    in_title: Option<(Name, Date)>,
    blank_side: BlankSide,
    quantities: Option<Numbers>,
    money: Option<Numbers>,
    /// For the rows that have no `money`.
    other_money: Option<Numbers>,
    prices: Option<Numbers>,
    /// Where the column of collateral says how much of each row is pledged.
    pledged: Option<Numbers>,
    dates: Option<Dates>,
    fields: Vec<(&'static str, Field)>,
}

impl<'t> Sheet<'t> {
    pub fn new(mut body: Body<'t>, collector: &mut Collector) -> Result<Self> {
        let options = collector.options;
        let keys = body.header.keys.clone();
        let is_data = |row: &&Row| {
            row.filled() > 1
                && !is_total(row)
                && row.cells.iter().map(Cell::key).ne(keys.iter().take(row.cells.len()).cloned())
        };
        let survey = Survey::of(&mut body.header, body.rows.iter().filter(is_data).collect(), options)?;
        let is_b3_investors =
            b3::is_investors(&body.header) && options.symbol_column.is_none() && options.quantity_column.is_none();
        let columns = if is_b3_investors {
            b3::investors_columns(&body.header)
        } else {
            Columns::settle(&body.header, &survey, options)?
        };
        if !is_b3_investors {
            notes::check(&body, &survey, &columns)?;
        }
        let in_title = b3::index_and_date(&body);
        let is_b3s = is_b3_investors || in_title.is_some();

        let mut rows = body.data(collector, |row| may_be_position(row, &columns))?;
        for row in rows.extract_if(.., |row| is_total(row)) {
            collector.skip(TOTAL_ROW, row.line);
        }
        let mut counts = |column: Option<usize>| match column {
            Some(column) if is_b3s => Ok(Some(Numbers::expecting(Decimal::Comma, &rows, column, collector))),
            _ => column.map(|column| Numbers::of_counts(&body, &rows, column, collector)).transpose(),
        };
        // A column of ones and zeros marks whole rows.
        let has_amounts = |&column: &usize| {
            survey.looks(column) == Looks::Numbers
                && survey.cells(column).any(|cell| !["0", "1"].contains(&cell.text().as_str()))
        };
        let quantities = counts(columns.quantity)?;
        let money = counts(columns.money)?;
        let other_money = counts(b3::value_on_curve(&body.header).filter(|_| is_b3_investors))?;
        let pledged = counts(columns.collateral.filter(has_amounts))?;
        let prices = columns.price.map(|column| Numbers::of_measures(&body, &rows, column, collector)).transpose()?;
        let dates = columns.date.filter(|_| options.date.is_none());
        let dates = dates.map(|column| Dates::decide(&body, &rows, column, None, collector)).transpose()?;
        let mut fields = Vec::new();
        for &(name, form, column) in &columns.fields {
            fields.push((name, Field::new(form, &body, &rows, column, is_b3s.then_some(DateOrder::Dmy), collector)?));
        }
        let blank_side = columns.side.map_or(BlankSide::Long, |side| {
            let title = body.header.title(side);
            if survey.cells(side).any(|cell| cell.text() == "+") {
                BlankSide::DashIsShort
            } else if side < columns.symbol
                || survey.cells(side).any(|cell| sides::is_short(cell, title) == Some(false))
            {
                BlankSide::Missing
            } else {
                BlankSide::Long
            }
        });
        let sheet = Self {
            body,
            rows,
            columns,
            is_b3_investors,
            in_title,
            blank_side,
            quantities,
            money,
            other_money,
            prices,
            pledged,
            dates,
            fields,
        };
        sheet.body.report(collector, sheet.roles());
        Ok(sheet)
    }

    fn roles(&self) -> Vec<(usize, Role)> {
        let columns = &self.columns;
        let price = message!(role_agreed_price, "price, of options and forwards", "preço, de opções e termos");
        let mut roles = vec![
            (Some(columns.symbol), Role::name("symbol")),
            (columns.quantity, Role::name("quantity")),
            (columns.money, Role::name("notional")),
            (self.dates.map(|dates| dates.column), Role::name("date")),
            (columns.side, Role::name("side")),
            (columns.portfolio, Role::name("portfolio")),
            (columns.kind, Role::name("type")),
            (columns.collateral, Role::name("collateral")),
            (columns.price, Role::Phrase(price)),
        ];
        roles.extend(columns.tags.iter().map(|&(_, column)| (Some(column), Role::name("tag"))));
        roles.extend(columns.fields.iter().map(|&(name, _, column)| (Some(column), Role::name(name))));
        roles.into_iter().filter_map(|(column, role)| Some((column?, role))).collect()
    }

    /// Places an error in the row's cell of the symbol.
    pub fn at_symbol(&self, row: &Row) -> impl Fn(Error) -> Error {
        self.body.at(row, self.columns.symbol)
    }

    pub fn portfolio(&self, row: &Row, options: &Options) -> Result<Name> {
        if let Some(portfolio) = options.portfolio.as_ref().or(self.in_title.as_ref().map(|(index, _)| index)) {
            return Ok(portfolio.clone());
        }
        match self.columns.portfolio {
            Some(column) if !row.get(column).is_blank() => {
                row.get(column).text().parse().map_err(self.body.at(row, column))
            }
            _ => Err(ambiguous(message!(
                sheet_without_portfolio,
                "these are positions, and the file does not say whose; pass `portfolio`, or `column` if they are prices",
                "são posições, e o arquivo não diz de que carteira; informe `portfolio`, ou `column` se são preços",
            ))),
        }
    }

    pub fn date(&self, row: &Row, options: &Options) -> Result<Date> {
        match (self.dates, options.date.or(self.in_title.as_ref().map(|&(_, date)| date))) {
            (Some(dates), _) => dates.required(&self.body, row),
            (None, Some(date)) => Ok(date),
            (None, None) => Err(ambiguous(message!(
                sheet_without_date,
                "these are positions, and the file does not say of which day; pass `date`",
                "são posições, e o arquivo não diz de que dia; informe `date`",
            ))),
        }
    }

    /// The row's free part and its pledged part, each with whether it is the pledged one.
    pub fn parts(&self, row: &Row) -> Result<Vec<(SheetEntry, bool)>> {
        let entry = self.entry(row)?;
        let (Some(column), Some(cell)) = (self.columns.collateral, cell(row, self.columns.collateral)) else {
            return Ok(vec![(entry, false)]);
        };
        let Some(amounts) = self.pledged else {
            let key = cell.key();
            if NO.contains(&key.as_str()) || YES.contains(&key.as_str()) {
                return Ok(vec![(entry, YES.contains(&key.as_str()))]);
            }
            return Err(self.body.at(row, column)(ambiguous(message!(
                unclear_collateral_mark,
                "{text} does not say whether the row is pledged; write yes, no or the quantity pledged, or pass the column in `ignore_columns`",
                "{text} não diz se a linha está em garantia; escreva sim, não ou a quantidade depositada, ou informe a coluna em `ignore_columns`",
                text = excerpt(&cell.text()),
            ))));
        };
        let pledged = amounts.required(&self.body, row)?;
        if pledged == 0.0 {
            return Ok(vec![(entry, false)]);
        }
        let size = entry.quantity.or(entry.money).unwrap_or_default();
        let is_money = self.body.header.title(column).contains('$') || cell.text().contains('$');
        if pledged < 0.0 || pledged > size || amounts.in_percent || is_money && entry.quantity.is_some() {
            return Err(self.body.at(row, column)(ambiguous(message!(
                pledged_is_no_part,
                "{text} is not a part of the row's size, {size}; write the quantity pledged, or pass the column in `ignore_columns`",
                "{text} não é uma parte do tamanho da linha, {size}; escreva a quantidade depositada, ou informe a coluna em `ignore_columns`",
                text = excerpt(&cell.text()),
                size,
            ))));
        }
        let parts = [(size - pledged, false), (pledged, true)].into_iter().filter(|&(part, _)| part > 0.0);
        Ok(parts.map(|(part, is_pledged)| (entry.part(part, size), is_pledged)).collect())
    }

    pub fn tags(&self, row: &Row) -> impl Iterator<Item = (String, String)> {
        self.columns.tags.iter().filter_map(|&(tag, column)| Some((tag.into(), cell(row, Some(column))?.text().into())))
    }

    fn entry(&self, row: &Row) -> Result<SheetEntry> {
        let mut fields = Map::new();
        for (name, field) in &self.fields {
            if let Some(value) = field.value(&self.body, row)? {
                fields.insert(name.to_string(), value);
            }
        }
        // A bad cell is refused even if the row's type turns out not to use it.
        from_fields(&fields.clone().into()).map_err(on_line(row.line))?;

        let price = Numbers::get_from(self.prices, &self.body, row)?;
        let mut quantity = Numbers::get_from(self.quantities, &self.body, row)?;
        let mut money =
            Numbers::get_from(self.money, &self.body, row)?.or(Numbers::get_from(self.other_money, &self.body, row)?);
        // A sale is short whether or not its number already has the sign.
        if self.is_sale(row, quantity.or(money))? {
            quantity = quantity.map(|quantity| 0.0 - quantity.abs());
            money = money.map(|money| 0.0 - money.abs());
        }
        let name = row.get(self.columns.symbol).text();
        if GROUPS.contains(&row.get(self.columns.symbol).key().as_str()) && quantity.is_none() {
            return Err(self.at_symbol(row)(invalid(message!(
                row_heads_a_group,
                "{name} heads a group of rows, and would count them twice; remove it, and give each row its own side",
                "{name} encabeça um grupo de linhas, e as contaria duas vezes; remova-a, e dê a cada linha o seu lado",
                name = excerpt(&name),
            ))));
        }
        let stated_type = cell(row, self.columns.kind).map(word);
        let mut entry = SheetEntry { name, stated_type, quantity, money, price, fields };
        if self.is_b3_investors {
            b3::identify_investors(&mut entry, &self.body.header, row);
        }
        // An odd lot is the same share, and has the share's prices.
        let share = plain_ticker(&entry.name);
        if code::is_listed_share(&share) {
            entry.name = share.into();
        }
        Ok(entry)
    }

    fn is_sale(&self, row: &Row, size: Option<f64>) -> Result<bool> {
        let Some(column) = self.columns.side else { return Ok(false) };
        let cell = row.get(column);
        if self.blank_side == BlankSide::DashIsShort && cell.text() == "-" {
            return Ok(true);
        }
        if cell.is_blank() {
            // A merged cell that was saved as text leaves blanks under its one word.
            if self.blank_side != BlankSide::Long
                && size.is_some_and(|size| size > 0.0)
                && is_ticker(&row.get(self.columns.symbol).text())
            {
                let message = message!(
                    side_missing,
                    "the side is missing, and other rows have theirs; write C or V",
                    "falta o lado, e outras linhas têm o seu; escreva C ou V"
                );
                return Err(self.body.at(row, column)(invalid(message)));
            }
            return Ok(false);
        }
        let is_short = sides::is_short(cell, self.body.header.title(column));
        if is_short == Some(true) {
            return Ok(true);
        }
        let message = if is_short.is_none() {
            message!(
                unknown_side,
                "the side {side} is neither C nor V; correct it",
                "o lado {side} não é C nem V; corrija-o",
                side = excerpt(&cell.text()),
            )
        } else if size.is_some_and(|size| size < 0.0) {
            message!(
                long_side_with_negative_size,
                "the side {side} has a negative size; correct it",
                "o lado {side} tem quantidade ou valor negativo; corrija",
                side = excerpt(&cell.text()),
            )
        } else {
            return Ok(false);
        };
        Err(self.body.at(row, column)(invalid(message)))
    }
}

/// The row's cell in a column, unless it is blank.
pub fn cell(row: &Row, column: Option<usize>) -> Option<&Cell> {
    Some(row.get(column?)).filter(|cell| !cell.is_blank())
}

/// A company can be called Total or Soma, so a row with a ticker is no total.
fn is_total(row: &Row) -> bool {
    let says_total = |cell: &Cell| {
        // `Total Return` names funds and swaps.
        let words = words_of(&cell.text());
        let starts_so = words.len() <= 4 && words.first().is_some_and(|word| word == "total" || word == "subtotal");
        TOTAL.contains(&cell.key().as_str()) || starts_so && words.get(1).is_none_or(|word| word != "return")
    };
    let mut texts = row.cells.iter().filter(|cell| !looks_like_number(cell));
    texts.clone().any(says_total) && !texts.any(|cell| is_ticker(&cell.text()))
}

/// A row with a symbol and a size, or one whose size is missing: that must be refused, not taken for a footer.
fn may_be_position(row: &Row, columns: &Columns) -> bool {
    let symbol = row.get(columns.symbol).text();
    let is_ticker = symbol.chars().all(|c| c.is_ascii_alphanumeric()) && symbol.ends_with(|c: char| c.is_ascii_digit());
    let mut sizes = [columns.quantity, columns.money].into_iter().flatten().map(|column| row.get(column));
    let has_size = sizes.any(|cell| looks_like_number(cell) || cell.text().contains(|c: char| c.is_ascii_digit()));
    // A footer is a sentence, and a code such as `WDO` or `BRK-B` is one word in capitals.
    let is_code = symbol.chars().all(|c| c.is_ascii_uppercase() || c.is_ascii_digit() || "-.".contains(c));
    !symbol.is_empty() && (has_size || is_ticker || is_code && symbol.starts_with(|c: char| c.is_ascii_uppercase()))
}
