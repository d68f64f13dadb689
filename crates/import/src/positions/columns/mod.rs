//! Which column of a sheet of positions holds what. Each other column is shown to be harmless, or the sheet is refused.

mod checks;

use cerne_engine::error::{Error, Result};
use cerne_engine::message;
use cerne_engine::securities::code;

pub use self::checks::names_other_currency;
use super::sides::says_short;
use super::vocabulary::{
    COLLATERAL, FIELDS, Form, MAYBE_SIDE, MONEY, MULTIPLES, NOTIONAL, PARTS, PORTFOLIO, PRICE, QUANTITY,
    QUANTITY_WORDS, SIDE, TAGS, TYPE, WHOLE,
};
use crate::errors::{ambiguous, side_by_side};
use crate::options::Options;
use crate::table::survey::{Looks, Survey, is_side};
use crate::table::titles::{DATE, SHORT, SYMBOL};
use crate::table::{Cell, Header, Row, words_of};

#[derive(Default)]
pub struct Columns {
    pub symbol: usize,
    pub quantity: Option<usize>,
    pub money: Option<usize>,
    pub price: Option<usize>,
    pub date: Option<usize>,
    pub side: Option<usize>,
    pub portfolio: Option<usize>,
    pub kind: Option<usize>,
    pub collateral: Option<usize>,
    pub tags: Vec<(&'static str, usize)>,
    /// A position's other fields.
    pub fields: Vec<(&'static str, Form, usize)>,
}

impl Columns {
    pub fn settle(header: &Header, survey: &Survey, options: &Options) -> Result<Self> {
        let table = Untold { header, survey, options };
        table.check_no_trade_titles()?;
        let named = |name: &Option<String>| survey.named(header, name.as_ref());
        let mut columns = Self {
            quantity: named(&options.quantity_column)?,
            money: named(&options.column)?,
            date: named(&options.date_column)?,
            side: named(&options.side_column)?,
            symbol: named(&options.symbol_column)?.unwrap_or(usize::MAX),
            ..Self::default()
        };
        columns.fields.extend(named(&options.currency_column)?.map(|column| ("currency", Form::Currency, column)));

        // What the caller named has that role alone, whatever its title.
        let given = columns.used();
        let titled =
            |keys: &[&str]| keys.iter().filter_map(|key| header.find(&[key])).find(|column| !given.contains(column));
        columns.price = titled(PRICE);
        columns.portfolio = titled(PORTFOLIO);
        columns.kind = titled(TYPE);
        columns.collateral = titled(COLLATERAL);
        columns.date = columns.date.or(titled(DATE));
        columns.side = columns.side.or(titled(SIDE));
        columns.money = columns.money.or(titled(NOTIONAL)).or(titled(MONEY));
        columns.tags = TAGS.iter().filter_map(|&tag| Some((tag, titled(&[tag])?))).collect();
        for &(name, form, keys) in FIELDS {
            let column = titled(keys).filter(|_| columns.field(name).is_none());
            columns.fields.extend(column.map(|column| (name, form, column)));
        }
        columns.symbol = table.symbol(&columns)?;
        table.settle_side(&mut columns)?;
        if columns.quantity.is_none() {
            columns.quantity = table.quantity(&columns)?;
        }

        table.check_is_net(&columns)?;
        table.check_sizes(&columns)?;
        table.check_all_are_held(&columns)?;
        table.check_dates(&columns)?;
        table.check_currencies(&columns)?;
        table.check_repeated_titles(&columns, &given)?;
        Ok(columns)
    }

    pub fn field(&self, name: &str) -> Option<usize> {
        self.fields.iter().find(|(own, ..)| *own == name).map(|&(.., column)| column)
    }

    fn used(&self) -> Vec<usize> {
        let main = [
            Some(self.symbol),
            self.quantity,
            self.money,
            self.price,
            self.date,
            self.side,
            self.portfolio,
            self.kind,
            self.collateral,
        ];
        let tags = self.tags.iter().map(|&(_, column)| column);
        main.into_iter().flatten().chain(tags).chain(self.fields.iter().map(|&(.., column)| column)).collect()
    }
}

/// A sheet, with what the caller said of it.
struct Untold<'a> {
    header: &'a Header,
    survey: &'a Survey<'a>,
    options: &'a Options,
}

impl Untold<'_> {
    fn unused(&self, columns: &Columns) -> impl Iterator<Item = usize> {
        let used = columns.used();
        self.survey.columns().filter(move |column| !used.contains(column))
    }

    fn has_word(&self, column: usize, known: &[&str]) -> bool {
        words_of(self.header.title(column)).iter().any(|word| known.contains(&word.as_str()))
    }

    fn symbol(&self, columns: &Columns) -> Result<usize> {
        let is_repeated =
            |key: &&str| self.survey.columns().filter(|&column| self.header.key(column) == *key).count() > 1;
        if SYMBOL.iter().any(is_repeated)
            && self.options.quantity_column.is_none()
            && self.quantity_titles(columns).len() > 1
        {
            return Err(side_by_side());
        }
        self.survey.symbol_column(self.header, &columns.used(), self.options)?.ok_or_else(|| {
            ambiguous(message!(
                positions_without_symbols,
                "no title says which column names the positions; pass it as `symbol_column`",
                "nenhum título diz que coluna identifica as posições; informe-a em `symbol_column`",
            ))
        })
    }

    /// Any column may hold the sides. Under `Tipo`, a purchase and a sale can also be a call and a put.
    fn settle_side(&self, columns: &mut Columns) -> Result<()> {
        if self.options.side_column.is_some() {
            return Ok(());
        }
        let is_option = |row: &Row| {
            let has_strike = columns.field("strike").is_some_and(|strike| !row.get(strike).is_blank());
            has_strike || code::looks_like_option(&row.get(columns.symbol).text().to_uppercase())
        };
        let rows_with_side = |column| self.survey.rows.iter().filter(move |row| is_side(row.get(column)));
        let may_be_rights = |column| Some(column) == columns.kind && rows_with_side(column).any(|row| is_option(row));
        let are_rights = |column| may_be_rights(column) && rows_with_side(column).all(|row| is_option(row));
        let has_sale =
            |column| self.survey.cells(column).any(|cell| says_short(&cell.text()) == Some(true) || cell.text() == "+");
        let is_sign = |cell: &Cell| ["1", "-1"].contains(&cell.text().as_str());
        let has_signs = |column| {
            self.survey.cells(column).all(is_sign) && self.survey.cells(column).any(|cell| cell.text() == "-1")
        };
        let holds_sides = |&column: &usize| match self.survey.looks(column) {
            Looks::Sides => true,
            Looks::Numbers => has_signs(column),
            Looks::Text => {
                has_sale(column)
                    || says_short(self.header.title(column)) == Some(true)
                    || Some(column) == columns.kind && rows_with_side(column).next().is_some()
            }
            _ => false,
        };
        let tags = columns.tags.iter().map(|&(_, column)| column).filter(|&column| has_sale(column));
        let mut others: Vec<usize> = self.unused(columns).chain(columns.kind).filter(holds_sides).chain(tags).collect();
        if let Some(side) = columns.side {
            let is_sale = |row: &Row, column| SHORT.contains(&row.get(column).key().as_str());
            let agrees = |column| self.survey.rows.iter().all(|row| is_sale(row, column) == is_sale(row, side));
            // A second column of the same sides is no column of types.
            let repeats_sides = columns.kind.is_some_and(|kind| others.contains(&kind) && !are_rights(kind));
            others.retain(|&column| {
                !are_rights(column) && (self.survey.looks(column) != Looks::Sides || !agrees(column))
            });
            if others.is_empty() {
                columns.kind = columns.kind.filter(|_| !repeats_sides);
                return Ok(());
            }
            others.insert(0, side);
        }
        match others[..] {
            [] => Ok(()),
            [only]
                if self.survey.looks(only) == Looks::Sides
                    && MAYBE_SIDE.contains(&self.header.key(only))
                    && !may_be_rights(only) =>
            {
                columns.side = Some(only);
                columns.kind = columns.kind.filter(|&kind| kind != only);
                Ok(())
            }
            _ => Err(ambiguous(message!(
                unclear_side_column,
                "purchases and sales seem to be marked in: {columns}; pass as `side_column` the one that says long or short, or else pass it in `ignore_columns`. For calls and puts, title it `call/put`",
                "compras e vendas parecem estar indicadas em: {columns}; informe em `side_column` a coluna que diz comprado ou vendido, ou então informe-a em `ignore_columns`. Para calls e puts, dê-lhe o título `call/put`",
                columns = self.header.list(&others),
            ))),
        }
    }

    fn quantity_titles(&self, columns: &Columns) -> Vec<usize> {
        let used = columns.used();
        let is_quantity = |&column: &usize| {
            let is_titled = self.has_word(column, QUANTITY_WORDS) || QUANTITY.contains(&self.header.key(column));
            is_titled
                && !self.header.key(column).is_empty()
                && !self.header.title(column).contains(['%', '$'])
                && !used.contains(&column)
        };
        (0..self.header.keys.len()).filter(is_quantity).collect()
    }

    fn quantity(&self, columns: &Columns) -> Result<Option<usize>> {
        let mut titled = self.quantity_titles(columns);
        if titled.iter().any(|&column| self.survey.has_number(column)) {
            titled.retain(|&column| self.survey.has_number(column));
        } else {
            // A column with no number is still that of the quantities, so that each row is refused for what it has.
            titled.retain(|&column| QUANTITY.contains(&self.header.key(column)));
        }
        let is_whole = |&column: &usize| {
            let words = words_of(self.header.title(column));
            let is_known =
                |word: &String| [QUANTITY_WORDS, WHOLE, MULTIPLES].iter().any(|known| known.contains(&word.as_str()));
            words != ["saldo"] && (words.len() == 1 || words.iter().all(is_known))
        };
        let Some(whole) = titled.iter().copied().find(is_whole) else {
            return if titled.is_empty() { Ok(None) } else { Err(self.unclear_quantity(&titled)) };
        };
        titled.retain(|&other| other == whole || !self.has_word(other, PARTS) && !self.survey.are_same(other, whole));
        if titled.len() > 1 { Err(self.unclear_quantity(&titled)) } else { Ok(Some(whole)) }
    }

    fn unclear_quantity(&self, columns: &[usize]) -> Error {
        ambiguous(message!(
            unclear_quantity_column,
            "the quantity that is held could be in: {columns}; pass the column of the net number of units as `quantity_column`, or one of money as `column`",
            "a quantidade em carteira pode estar em: {columns}; informe em `quantity_column` a coluna da quantidade líquida, ou em `column` uma de valor financeiro",
            columns = self.header.list(columns),
        ))
    }
}
