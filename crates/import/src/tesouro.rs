//! Tesouro Direto's prices and yields: its whole history in one table, or a year's workbook with a sheet for each bond.

use cerne_engine::error::Result;
use cerne_engine::instruments::BondKind;
use cerne_engine::market::{Date, SeriesKind, Symbol};
use cerne_engine::message;

use crate::contents::Collector;
use crate::errors::invalid;
use crate::formats::Format;
use crate::options::{DateOrder, Decimal};
use crate::reading::{SkipReason, skip_reason};
use crate::table::{Body, Cell, Dates, Header, Numbers, Role, Row, Table, key_of, looks_like_date_or_serial};

pub const FORMAT: Format = Format::Table { read };
pub const YEARLY: Format = Format::Table { read: read_yearly };

/// The selling yield is the one that gives the base price, at which holdings are marked.
const COLUMNS: [(&str, &str); 5] = [
    ("tipotitulo", "bond"),
    ("datavencimento", "maturity"),
    ("database", "date"),
    ("taxavendamanha", "yield"),
    ("pubasemanha", "price"),
];

/// Each bond with the keys of its retail name, and of its sheets in a year's workbook.
const BONDS: [(BondKind, &str, &[&str]); 8] = [
    (BondKind::Ltn, "prefixado", &["ltn"]),
    (BondKind::NtnF, "prefixadocomjurossemestrais", &["ntnf"]),
    (BondKind::Lft, "selic", &["lft"]),
    (BondKind::NtnB, "ipcacomjurossemestrais", &["ntnb"]),
    (BondKind::NtnBPrincipal, "ipca", &["ntnbprincipal", "ntnbprinc", "ntnbp"]),
    (BondKind::NtnC, "igpmcomjurossemestrais", &["ntnc"]),
    (BondKind::Renda, "rendaaposentadoriaextra", &["renda"]),
    (BondKind::Educa, "educa", &["educa"]),
];

const NO_PRICE: SkipReason = skip_reason!(skipped_bond_without_price, "bond with no price", "título sem preço");

/// The federal bond that the key of a retail name stands for, without its `tesouro`.
pub fn kind_of(name: &str) -> Option<BondKind> {
    BONDS.iter().find(|(_, retail, _)| *retail == name).map(|&(kind, ..)| kind)
}

/// The columns that both layouts have.
struct Quotes<'t> {
    body: &'t Body<'t>,
    dates: Dates,
    rates: Numbers,
    /// Whether a yield that is a workbook's number is a fraction already.
    has_fractions: bool,
    prices: Numbers,
}

impl<'t> Quotes<'t> {
    fn new(body: &'t Body, rows: &[&Row], [date, rate, price]: [usize; 3], collector: &mut Collector) -> Result<Self> {
        Ok(Self {
            body,
            dates: Dates::decide(body, rows, date, Some(DateOrder::Dmy), collector)?,
            rates: Numbers::expecting(Decimal::Comma, rows, rate, collector),
            has_fractions: false,
            prices: Numbers::expecting(Decimal::Comma, rows, price, collector),
        })
    }

    /// `name` is the key of the retail name.
    fn store(&self, row: &Row, name: &str, maturity: Date, collector: &mut Collector) -> Result<()> {
        let Self { body, rates, prices, .. } = self;
        let date = self.dates.required(body, row)?;
        let is_fraction = self.has_fractions && matches!(row.get(rates.column), Cell::Number(_));
        let rate = if is_fraction { rates.get(body, row)? } else { rates.percent(body, row)? };
        let Some((rate, price)) = rate.zip(prices.get(body, row)?).filter(|&(_, price)| price != 0.0) else {
            collector.skip(NO_PRICE, row.line);
            return Ok(());
        };
        // Every bond gets a price series, so that it can also be held as `spot`.
        let short_name = name.replace("comjurossemestrais", "-juros").replace("aposentadoriaextra", "");
        let price_series: Symbol = format!("TD:{short_name}:{maturity}").parse().map_err(body.at(row, 0))?;
        collector
            .value(&price_series, SeriesKind::Price, date, price, row.line)
            .map_err(body.at(row, prices.column))?;
        // A retail yield has the Treasury's spread in it, so ANBIMA's is the better one.
        let Some(kind) = kind_of(name) else { return Ok(()) };
        collector.fallback_rate(&kind.yield_series(maturity), date, rate, row.line).map_err(body.at(row, rates.column))
    }
}

fn read(table: &Table, collector: &mut Collector) -> Option<Result<()>> {
    let (body, columns) = table.with_columns(COLUMNS)?;
    Some(read_bonds(&body, columns, collector))
}

fn read_bonds(body: &Body, [bond, maturity, date, rate, price]: [usize; 5], collector: &mut Collector) -> Result<()> {
    collector.reading.format = "tesouro direto";
    body.report(collector, body.roles(&COLUMNS));
    let rows = body.data(collector, |row| row.filled() > 1 || row.get(bond).key().starts_with("tesouro"))?;
    let quotes = Quotes::new(body, &rows, [date, rate, price], collector)?;
    let maturities = Dates::decide(body, &rows, maturity, Some(DateOrder::Dmy), collector)?;
    for row in rows {
        quotes.store(
            row,
            row.get(bond).key().trim_start_matches("tesouro"),
            maturities.required(body, row)?,
            collector,
        )?;
    }
    Ok(())
}

/// The date, the yield and the price. Older years have `9:00` for `Manhã`, and `Extrato` for `Base`.
fn yearly_columns(header: &Header) -> Option<[usize; 3]> {
    let starting = |start: &str| header.keys.iter().position(|key| key.starts_with(start));
    Some([
        header.find(&["dia"])?,
        starting("taxavenda")?,
        starting("pubase").or(starting("puextrato")).or(starting("puvenda"))?,
    ])
}

pub fn is_yearly(table: &Table) -> bool {
    table.rows[0].get(0).key() == "vencimento" && table.under(|header| yearly_columns(header).is_some()).is_some()
}

fn read_yearly(table: &Table, collector: &mut Collector) -> Option<Result<()>> {
    let body = table.under(|header| yearly_columns(header).is_some()).filter(|_| is_yearly(table))?;
    Some(read_bond(&body, yearly_columns(&body.header)?, collector))
}

fn read_bond(body: &Body, columns: [usize; 3], collector: &mut Collector) -> Result<()> {
    collector.reading.format = "tesouro direto";
    body.report(collector, columns.into_iter().zip(["date", "yield", "price"].map(Role::name)).collect());
    // A sheet is named for its bond and its maturity, as in `NTN-B Princ 150535`.
    let name = collector.reading.sheet.as_deref().unwrap_or(collector.file_stem());
    let key = key_of(name.rsplit_once([' ', '_']).map_or(name, |(bond, _maturity)| bond));
    let Some(&(_, retail, _)) = BONDS.iter().find(|(.., sheets)| sheets.contains(&key.as_str())) else {
        return Err(invalid(message!(
            tesouro_bond_unnamed,
            "the name of the sheet or file does not say which bond this is; name it as the Treasury does, such as `LTN 010127` or `Renda+ 151249`",
            "o nome da aba ou do arquivo não diz que título é este; nomeie como o Tesouro faz, como `LTN 010127` ou `Renda+ 151249`",
        )));
    };
    let title = &body.table.rows[0];
    let maturity = Dates::decide(body, &[title], 1, Some(DateOrder::Dmy), collector)?.required(body, title)?;
    let rows = body.data(collector, |row| row.filled() > 1 || looks_like_date_or_serial(row.get(columns[0])))?;
    let quotes = Quotes { has_fractions: true, ..Quotes::new(body, &rows, columns, collector)? };
    rows.into_iter().try_for_each(|row| quotes.store(row, retail, maturity, collector))
}
