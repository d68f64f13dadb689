//! The titles and the words of a sheet of positions, in English and Portuguese, as keys.

use crate::table::{Cell, words_of};

pub const QUANTITY: &[&str] = &[
    "quantity",
    "quantidade",
    "qtd",
    "qtde",
    "qty",
    "quant",
    "qtdtotal",
    "quantidadetotal",
    "shares",
    "contratos",
    "posicao",
    "position",
    "quantidades",
    "quantities",
    "qtdeteorica",
    "theoreticalquantity",
];

/// The words by which any title is one of quantities.
pub const QUANTITY_WORDS: &[&str] = &[
    "quantity",
    "quantidade",
    "quantidades",
    "quantities",
    "qtd",
    "qtde",
    "qty",
    "qt",
    "quant",
    "shares",
    "contratos",
    "posicao",
    "position",
    "saldo",
];

/// Beside such a word, these leave it the whole quantity that is held.
pub const WHOLE: &[&str] = &[
    "total",
    "liquida",
    "liq",
    "net",
    "atual",
    "final",
    "teorica",
    "theoretical",
    "de",
    "em",
    "carteira",
    "cotas",
    "acoes",
    "titulos",
    "un",
    "unid",
    "unidades",
    "units",
    "held",
];

/// These make it a part of the whole, which says no more than the whole does.
pub const PARTS: &[&str] = &["disponivel", "indisponivel", "bloqueada", "livre", "available", "blocked"];

/// These say that a column is in lots, thousands or millions.
pub const MULTIPLES: &[&str] =
    &["mil", "milhares", "milhoes", "mi", "mm", "000", "thousands", "millions", "lote", "lotes", "lots"];

/// Titles that only a list of trades or of payouts has.
pub const TRADES: &[&str] = &[
    "datadonegocio",
    "datanegocio",
    "datadaoperacao",
    "dataoperacao",
    "tipodemovimentacao",
    "movimentacao",
    "entradasaida",
    "corretagem",
    "numerodonegocio",
    "tradeid",
    "tradetime",
    "horadonegocio",
    "notadecorretagem",
    "tipodeevento",
    "datapagamento",
    "datadepagamento",
];

/// Titles of a company's ratios and of the market's trading, which a screen of shares has.
pub const RATIOS: &[&str] = &[
    "dy",
    "divyield",
    "dividendyield",
    "pvp",
    "pvpa",
    "roe",
    "roic",
    "evebit",
    "evebitda",
    "psr",
    "lpa",
    "vpa",
    "pe",
    "marketcap",
    "liquidezmediadiaria",
    "margemliquida",
    "negocios",
    "nnegocios",
];

/// How the words start that make a date one of a position's own past, and not the book's.
pub const OWN_DATES: &[&str] = &[
    "emiss", "issue", "regist", "compra", "purchase", "aplica", "aquisi", "liquida", "settle", "inicio", "start",
    "carencia",
];

pub const NOTIONAL: &[&str] = &[
    "notional",
    "nocional",
    "financeiro",
    "valorfinanceiro",
    "valordemercado",
    "marketvalue",
    "valoratualizado",
    "valoratual",
    "exposicao",
    "exposure",
];

/// These titles can also head a column of prices.
pub const MONEY: &[&str] = &["valor", "value", "amount", "valortotal", "total"];

pub const SIDE: &[&str] = &[
    "cv",
    "side",
    "lado",
    "compravenda",
    "operacao",
    "natureza",
    "direcao",
    "sentido",
    "direction",
    "ponta",
    "buysell",
    "longshort",
    "tipodeoperacao",
    "tipooperacao",
    "tipodeposicao",
    "compradovendido",
];

/// Titles that head the sides only where the cells are sides.
pub const MAYBE_SIDE: &[&str] = &["tipo", "type", "posicao", "position"];

pub const PORTFOLIO: &[&str] = &["portfolio", "carteira", "fundo", "fund"];

pub const TYPE: &[&str] = &["type", "tipo"];

pub const COLLATERAL: &[&str] = &["collateral", "garantia"];

pub const PRICE: &[&str] = &["price", "preco", "premio", "pu"];

pub const TAGS: &[&str] = &[
    "sector",
    "setor",
    "desk",
    "mesa",
    "strategy",
    "estrategia",
    "book",
    "livro",
    "trader",
    "classe",
    "class",
    "grupo",
    "group",
];

/// Titles that mark a dated table as one of prices.
pub const CLOSE: &[&str] = &["close", "fechamento", "ultimo", "preco", "price"];

pub const YES: &[&str] = &["s", "sim", "y", "yes", "true", "verdadeiro", "x", "1", "garantia", "collateral"];
pub const NO: &[&str] = &["n", "nao", "no", "false", "falso", "0"];
pub const TOTAL: &[&str] = &[
    "total",
    "totais",
    "totalgeral",
    "subtotal",
    "soma",
    "grandtotal",
    "quantidadeteoricatotal",
    "totaltheoreticalquantity",
    "redutor",
    "patrimonioliquido",
    "reductor",
];

/// Names that head a group of rows, and are no holding.
pub const GROUPS: &[&str] = &[
    "acoes",
    "fiis",
    "etfs",
    "bdrs",
    "opcoes",
    "futuros",
    "rendavariavel",
    "comprados",
    "vendidos",
    "compradas",
    "vendidas",
    "longs",
    "shorts",
    "equities",
    "stocks",
];

/// Titles that tell one book from another, other than a date's and a portfolio's.
pub const OWNERS_AND_PERIODS: &[&str] =
    &["cliente", "client", "investidor", "cotista", "mes", "month", "periodo", "competencia", "ano", "year"];

/// How the words start that mark an order, or a position that is no longer held.
pub const NOT_HELD: &[&str] =
    &["cancelad", "cancelled", "canceled", "encerrad", "closed", "zerad", "executad", "filled", "rejeitad"];

/// How a field's cells are read.
#[derive(Clone, Copy)]
pub enum Form {
    Text,
    /// A currency's code, which stands for its series against the real.
    Currency,
    /// One of the API's words, or what [`word`] turns into one.
    Word,
    Number,
    /// A rate or a volatility: a fraction, unless a percent sign in the cell or the title says otherwise.
    Fraction,
    Date,
    /// What credit follows. An index with no model is no value.
    Index,
}

/// The other fields of a position, each with its titles.
pub const FIELDS: &[(&str, Form, &[&str])] = &[
    ("id", Form::Text, &["id"]),
    ("factor", Form::Text, &["factor", "fator"]),
    ("currency", Form::Currency, &["currency", "moeda"]),
    ("curve", Form::Text, &["curve", "curva"]),
    ("underlying", Form::Text, &["underlying", "ativoobjeto", "subjacente"]),
    ("right", Form::Word, &["right", "callput", "cp", "tipodeopcao"]),
    ("style", Form::Word, &["style", "estilo"]),
    ("quoted_in", Form::Word, &["quotedin", "cotadoem"]),
    ("index", Form::Index, &["index", "indexador"]),
    ("multiplier", Form::Number, &["multiplier", "multiplicador"]),
    ("strike", Form::Number, &["strike", "precodeexercicio", "exercicio"]),
    ("vna", Form::Number, &["vna"]),
    ("rate", Form::Fraction, &["rate", "taxa", "yield"]),
    ("volatility", Form::Fraction, &["volatility", "volatilidade"]),
    (
        "maturity",
        Form::Date,
        &[
            "maturity",
            "vencimento",
            "expiry",
            "datadevencimento",
            "vcto",
            "datavencimento",
            "dtvencimento",
            "venc",
            "vencto",
            "maturitydate",
        ],
    ),
];

/// The API's word for a Portuguese or a market one.
pub fn word(cell: &Cell) -> String {
    let key = cell.key();
    // B3 writes a share's class and then its listing segment, as in `PNB N1`.
    let classes = ["on", "pn", "pna", "pnb", "pnc", "pnd", "unt", "unit", "units", "ci", "drn", "dr1", "dr2", "dr3"];
    if words_of(&cell.text()).first().is_some_and(|first| classes.contains(&first.as_str())) {
        return "spot".into();
    }
    let word = match key.as_str() {
        "acao" | "acoes" | "avista" | "vista" | "etf" | "fii" | "bdr" | "stock" | "share" | "equity" => "spot",
        "caixa" | "disponibilidades" | "dinheiro" => "cash",
        "futuro" | "fut" | "futures" => "future",
        "di" | "di1" | "difuture" => "di_future",
        "titulo" | "titulopublico" | "tpf" => "bond",
        "opcao" => "option",
        "aluguel" | "btb" | "emprestimo" | "stockloan" => "stock_loan",
        "termo" => "forward",
        "credito" | "creditoprivado" | "debenture" | "debentures" | "cdb" | "lf" | "cri" | "cra" => "credit",
        "ratefuture" | "dap" | "ddi" | "frc" => "rate_future",
        "pendingtrade" | "aliquidar" => "pending_trade",
        "compra" | "c" | "opcaodecompra" => "call",
        "venda" | "p" | "v" | "opcaodevenda" => "put",
        "europeia" | "europeu" => "european",
        "americana" | "americano" => "american",
        "taxa" => "rate",
        _ => return key,
    };
    word.into()
}

/// The API's word for an index. With no rate to read, a floater is as well described by either word for the DI.
pub fn credit_index(cell: &Cell) -> Option<&'static str> {
    // The cell often has the rate too, as in `110% do CDI` or `IPCA + 7% a.a.`.
    let letters: String = cell.key().chars().filter(char::is_ascii_alphabetic).collect();
    let name = letters.trim_start_matches("do");
    match name.strip_suffix("aa").unwrap_or(name) {
        "pre" | "prefixado" | "prefixada" | "fixed" => Some("pre"),
        "di" | "cdi" | "dispread" | "dipercent" | "selic" => Some("di_spread"),
        "ipca" => Some("ipca"),
        _ => None,
    }
}
