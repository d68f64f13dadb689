//! What could make the chosen columns mean something other than one book of positions.

use cerne_engine::error::Result;
use cerne_engine::message;
use foldhash::HashSet;

use super::{Columns, Untold};
use crate::errors::{ambiguous, invalid};
use crate::positions::sides::says_short;
use crate::positions::vocabulary::{
    MONEY, MULTIPLES, NOT_HELD, NOTIONAL, OWN_DATES, OWNERS_AND_PERIODS, RATIOS, TRADES,
};
use crate::table::survey::Looks;
use crate::table::{Cell, words_of};

pub fn names_other_currency(text: &str) -> bool {
    text.contains("US$") || text.contains('€') || words_of(text).iter().any(|word| word == "usd" || word == "eur")
}

impl Untold<'_> {
    pub(super) fn check_no_trade_titles(&self) -> Result<()> {
        let Some(column) = self.header.find(TRADES) else { return Ok(()) };
        Err(ambiguous(message!(
            table_is_of_trades,
            "going by column {column}, this is a list of trades or payouts, and what was held before them is not known; send the positions that are held",
            "a julgar pela coluna {column}, esta é uma lista de negócios ou proventos, e não se sabe o que havia em carteira antes deles; envie as posições",
            column = self.header.list(&[column]),
        )))
    }

    /// What is sold, borrowed or still to settle may have a column of its own.
    pub(super) fn check_is_net(&self, columns: &Columns) -> Result<()> {
        let Some(quantity) = columns.quantity else { return Ok(()) };
        let is_other_leg = |&column: &usize| {
            let title = self.header.title(column);
            let is_titled = says_short(title) == Some(true) || self.header.key(column) == "aliquidar";
            let is_price = self.has_word(column, &["preco", "price", "valor", "taxa", "pu", "pm", "alvo"]);
            is_titled
                && !is_price
                && self.survey.looks(column) == Looks::Numbers
                && self.survey.cells(column).any(|cell| cell.text().contains(|c| ('1'..='9').contains(&c)))
        };
        let own_side = says_short(self.header.title(quantity));
        let is_said_to_be_net = self.options.quantity_column.is_some() && own_side.is_none();
        let mut legs: Vec<usize> = self.unused(columns).filter(is_other_leg).filter(|_| !is_said_to_be_net).collect();
        if legs.is_empty() && (own_side != Some(true) || columns.side.is_some()) {
            return Ok(());
        }
        legs.insert(0, quantity);
        Err(ambiguous(message!(
            quantity_is_not_net,
            "going by the columns {columns}, what is held is split by side; pass as `quantity_column` one with the net quantity, negative for a short",
            "a julgar pelas colunas {columns}, a posição está dividida por lado; informe em `quantity_column` uma coluna com a quantidade líquida, negativa se vendida",
            columns = self.header.list(&legs),
        )))
    }

    /// Rows may be orders, or positions that were closed, or those of several clients or months.
    pub(super) fn check_all_are_held(&self, columns: &Columns) -> Result<()> {
        let is_not_held = |cell: &Cell| NOT_HELD.iter().any(|start| cell.key().starts_with(start));
        let casts_doubt = |&column: &usize| match self.survey.looks(column) {
            Looks::Times => columns.side.is_some() && self.survey.varies(column),
            _ if OWNERS_AND_PERIODS.contains(&self.header.key(column)) => {
                self.survey.varies(column) && columns.portfolio.is_none()
            }
            Looks::Text => self.survey.cells(column).any(is_not_held),
            _ => false,
        };
        let Some(column) = self.unused(columns).find(casts_doubt) else { return Ok(()) };
        Err(ambiguous(message!(
            rows_may_not_be_one_book,
            "going by column {column}, the rows may be trades, closed positions, or the books of several owners or periods; send one book's open positions, or if they are that, pass the column in `ignore_columns`",
            "a julgar pela coluna {column}, as linhas podem ser negócios, posições encerradas, ou carteiras de vários titulares ou períodos; envie as posições em aberto de uma carteira ou, se já o são, informe a coluna em `ignore_columns`",
            column = self.header.list(&[column]),
        )))
    }

    pub(super) fn check_sizes(&self, columns: &Columns) -> Result<()> {
        if let Some(column) =
            columns.quantity.into_iter().chain(columns.money).find(|&column| self.has_word(column, MULTIPLES))
        {
            return Err(invalid(message!(
                size_in_multiples,
                "column {column} is in lots, thousands or millions; write it in units, or pass it in `ignore_columns` if another gives the sizes",
                "a coluna {column} está em lotes, milhares ou milhões; escreva-a em unidades, ou informe-a em `ignore_columns` se outra dá os tamanhos",
                column = self.header.list(&[column]),
            )));
        }
        let is_marked = |column: usize, signs: &[char]| {
            let has_sign = |cell: &Cell| matches!(cell, Cell::Percent(_)) || cell.text().contains(signs);
            self.header.title(column).contains(signs) || self.survey.cells(column).any(has_sign)
        };
        let in_other_unit = columns.quantity.filter(|&quantity| is_marked(quantity, &['%', '$']));
        if let Some(column) = in_other_unit.or(columns.money.filter(|&money| is_marked(money, &['%']))) {
            return Err(ambiguous(message!(
                size_in_other_unit,
                "column {column} holds money or weights, and not units; pass money as `column`, and turn weights into money first",
                "a coluna {column} contém valores financeiros ou pesos, e não unidades; informe valores em `column`, e converta antes os pesos em valores",
                column = self.header.list(&[column]),
            )));
        }
        if self.options.column.is_some() || self.options.quantity_column.is_some() {
            return Ok(());
        }
        // A company's market value, or the shares that it has issued, would pass for a holding's.
        let is_of_market = |column| ["valordemercado", "marketvalue"].contains(&self.header.key(column));
        let has_billions = |column| {
            self.survey.cells(column).any(|cell| {
                cell.text().split([',', '.']).take_while(|part| part.len() != 2).map(str::len).sum::<usize>() > 10
            })
        };
        let is_screen = match (columns.quantity, columns.money) {
            (Some(quantity), _) => {
                self.header.has(RATIOS)
                    && (self.has_word(quantity, &["acoes", "shares"]) || self.header.has(&["volume"]))
            }
            (None, Some(money)) => {
                self.header.has(RATIOS)
                    || is_of_market(money) && (self.header.has(&["preco", "price", "cotacao"]) || has_billions(money))
            }
            (None, None) => return Err(self.unclear_quantity(&self.survey.columns_of(Looks::Numbers))),
        };
        if is_screen {
            return Err(ambiguous(message!(
                table_is_a_screen,
                "this looks like a screen of shares, with the companies' own sizes; if it does say what you hold, pass that column as `quantity_column`, or as `column` if it is money",
                "esta parece uma tabela de indicadores, com o tamanho das próprias empresas; se ela de fato diz o que você detém, informe essa coluna em `quantity_column`, ou em `column` se for financeiro",
            )));
        }
        let (None, Some(money)) = (columns.quantity, columns.money) else { return Ok(()) };
        let is_money =
            |&column: &usize| NOTIONAL.contains(&self.header.key(column)) || MONEY.contains(&self.header.key(column));
        // `Valor` may be a price, beside a quantity under a title that is not known.
        let is_vague = MONEY.contains(&self.header.key(money));
        let may_be_quantity = |column| {
            let is_plain = |cell: &Cell| !cell.text().contains('%') && !matches!(cell, Cell::Percent(_));
            self.survey.looks(column) == Looks::Numbers
                && !self.header.title(column).contains('%')
                && self.survey.cells(column).all(is_plain)
        };
        let mut rivals: Vec<usize> = self
            .unused(columns)
            .filter(|column| is_money(column) || is_vague && may_be_quantity(*column))
            .filter(|&other| !self.survey.are_same(other, money))
            .collect();
        if rivals.is_empty() {
            return Ok(());
        }
        rivals.insert(0, money);
        Err(ambiguous(message!(
            unclear_money_column,
            "each position's size could be in any of: {columns}; pass its quantity as `quantity_column`, or its whole value as `column`",
            "o tamanho de cada posição pode estar em qualquer destas colunas: {columns}; informe a quantidade em `quantity_column`, ou o valor total em `column`",
            columns = self.header.list(&rivals),
        )))
    }

    pub(super) fn check_dates(&self, columns: &Columns) -> Result<()> {
        let changing = columns.date.filter(|&column| self.survey.varies(column));
        let is_named = self.options.date_column.is_some();
        if let Some(column) = changing {
            let column = self.header.list(&[column]);
            let days: HashSet<_> =
                self.survey.rows.iter().filter_map(|row| Some(row.get(columns.date?).text())).collect();
            let has_a_row_a_day = 2 * days.len() > self.survey.rows.len() && self.survey.varies(columns.symbol);
            let may_be_trades = match columns.side {
                Some(_) => columns.price.is_some() || columns.portfolio.is_none(),
                None => columns.price.is_some() && has_a_row_a_day,
            };
            if may_be_trades && !is_named {
                return Err(ambiguous(message!(
                    table_may_be_of_trades,
                    "with several dates in column {column}, this looks like a list of trades; send the positions that are held. Only if each date's rows are the whole book, pass `date_column`",
                    "com várias datas na coluna {column}, esta parece uma lista de negócios; envie as posições. Só se as linhas de cada data forem a carteira inteira, informe `date_column`",
                    column,
                )));
            }
            if self.options.date.is_some() {
                return Err(ambiguous(message!(
                    one_date_for_several,
                    "column {column} has several dates, and `date` gives one; leave `date` out if each date's rows are a book, or pass the column in `ignore_columns` if all rows are one book",
                    "a coluna {column} tem várias datas, e `date` informa uma; omita `date` se as linhas de cada data são uma carteira, ou informe a coluna em `ignore_columns` se todas são uma só",
                    column,
                )));
            }
        }
        let is_rival = |&other: &usize| {
            let is_own = words_of(self.header.title(other))
                .iter()
                .any(|word| OWN_DATES.iter().any(|start| word.starts_with(start)));
            let is_copy = columns.date.is_some_and(|date| self.survey.are_same(date, other));
            let matters = self.survey.varies(other) || self.options.date.is_none();
            self.survey.looks(other) == Looks::Dates && matters && !is_own && !is_copy
        };
        let rivals: Vec<usize> = self.unused(columns).filter(is_rival).collect();
        if rivals.is_empty() || is_named {
            return Ok(());
        }
        Err(ambiguous(message!(
            unclear_date_of_positions,
            "there are dates in: {columns}; pass as `date_column` the one that says when the positions were held, title it `maturity` if it is that, or else pass it in `ignore_columns`",
            "há datas em: {columns}; informe em `date_column` a coluna que diz de quando são as posições, dê-lhe o título `vencimento` se for o caso, ou então informe-a em `ignore_columns`",
            columns = self.header.list(&columns.date.into_iter().chain(rivals).collect::<Vec<_>>()),
        )))
    }

    pub(super) fn check_currencies(&self, columns: &Columns) -> Result<()> {
        if columns.field("currency").is_some() {
            return Ok(());
        }
        let is_real = |text: &str| ["BRL", "R$", "REAL"].contains(&text.to_uppercase().as_str());
        let is_foreign = |&column: &usize| {
            self.survey.looks(column) == Looks::Currencies
                && self.survey.cells(column).any(|cell| !is_real(&cell.text()))
        };
        if let Some(column) = self.unused(columns).find(is_foreign) {
            return Err(ambiguous(message!(
                column_holds_currencies,
                "column {column} holds currencies; pass it as `currency_column` if the prices are in them, or else in `ignore_columns`",
                "a coluna {column} contém moedas; informe-a em `currency_column` se os preços estão nelas, ou então em `ignore_columns`",
                column = self.header.list(&[column]),
            )));
        }
        let is_in_other = |&money: &usize| {
            names_other_currency(self.header.title(money))
                || self.survey.cells(money).any(|cell| names_other_currency(&cell.text()))
        };
        let Some(money) = columns.money.filter(is_in_other) else { return Ok(()) };
        Err(ambiguous(message!(
            money_in_other_currency,
            "column {column} is not in reais; add a column with each row's currency, and pass it as `currency_column`",
            "a coluna {column} não está em reais; acrescente uma coluna com a moeda de cada linha, e informe-a em `currency_column`",
            column = self.header.list(&[money]),
        )))
    }

    /// `given` are the columns that the caller named.
    pub(super) fn check_repeated_titles(&self, columns: &Columns, given: &[usize]) -> Result<()> {
        for used in columns.used().into_iter().filter(|used| !given.contains(used) && Some(*used) != columns.quantity) {
            let key = self.header.key(used);
            let is_twin = |&other: &usize| {
                self.header.key(other) == key
                    && !self.header.title(other).contains('%')
                    && !self.survey.are_same(other, used)
            };
            if let Some(twin) = self.unused(columns).find(is_twin) {
                return Err(ambiguous(message!(
                    columns_with_one_title,
                    "the columns {columns} have the same title; pass the number of the wrong one in `ignore_columns`",
                    "as colunas {columns} têm o mesmo título; informe o número da errada em `ignore_columns`",
                    columns = self.header.list(&[used, twin]),
                )));
            }
        }
        Ok(())
    }
}
