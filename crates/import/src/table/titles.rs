//! The titles and the words, as keys, that tables of prices and tables of positions share. Each list is in order of preference.

pub const DATE: &[&str] = &[
    "date",
    "data",
    "dia",
    "day",
    "dt",
    "datetime",
    "datahora",
    "timestamp",
    "datapregao",
    "datadopregao",
    "pregao",
    "datahoracotacao",
    "datareferencia",
    "datadereferencia",
    "database",
    "tradedate",
    "refdate",
    "dtcomptc",
    "dates",
    "datas",
    "dataposicao",
    "datadaposicao",
    "dtreferencia",
    "observationdate",
    "valdata",
    "opentime",
    "time",
];

pub const SYMBOL: &[&str] = &[
    "symbol",
    "ticker",
    "ativo",
    "papel",
    "codigodenegociacao",
    "codigo",
    "simbolo",
    "asset",
    "serie",
    "series",
    "instrumento",
    "instrument",
    "contrato",
    "contract",
    "acao",
    "code",
    "symbols",
    "tickers",
    "ativos",
    "papeis",
    "codigos",
    "acoes",
    "assets",
    "codativo",
    "codigodoativo",
    "codnegociacao",
    "codneg",
    "sercodigo",
    "security",
    "titulo",
    "produto",
];

/// Columns that mark a table as one instrument's daily bars.
pub const BARS: &[&str] = &["open", "high", "low", "abertura", "maxima", "maximo", "minima", "minimo"];

pub const LONG: &[&str] =
    &["c", "compra", "comprado", "comprada", "b", "buy", "l", "long", "bought", "doador", "titular", "comprador"];
pub const SHORT: &[&str] =
    &["v", "venda", "vendido", "vendida", "s", "sell", "short", "sold", "tomador", "lancador", "vendedor"];
