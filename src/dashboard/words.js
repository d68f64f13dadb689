// What the API's codes are called on screen.

import { locale, t } from "./locale.js";

/** @type {Record<string, string>} The methods that the pages offer. */
export const METHODS = {
  recommended: t("Recommended", "Recomendado"),
  historical: t("Historical", "Histórico"),
  parametric: t("Parametric", "Paramétrico"),
  ewma: "EWMA",
  age_weighted: t("Age-weighted", "Ponderado pela idade"),
  volatility_weighted: t("Volatility-weighted", "Ponderado pela volatilidade"),
  monte_carlo: "Monte Carlo",
  garch: "GARCH",
};

/** @type {Record<string, string>} Methods that only a backtest made through the API can have. */
const OTHER_METHODS = {
  diagonal: "Diagonal",
  diagonal_simplified: t("Simplified diagonal", "Diagonal simplificado"),
  evt: t("Extreme values", "Valores extremos"),
  cornish_fisher: "Cornish-Fisher",
  garch_evt: t("GARCH with extreme values", "GARCH com valores extremos"),
};

/** @param {string} method */
export const methodName = (method) => METHODS[method] ?? OTHER_METHODS[method] ?? method;

/** @type {Record<string, string>} */
export const CRISES = {
  "asia-1997": t("Asian crisis", "Crise da Ásia"),
  "russia-1998": t("Russian default", "Moratória da Rússia"),
  "devaluation-1999": t("The real floats", "Desvalorização do real"),
  "election-2002": t("2002 election", "Eleição de 2002"),
  "lehman-2008": t("Lehman Brothers fails", "Quebra do Lehman Brothers"),
  "may-2017": t("May 2017", "Maio de 2017"),
  "march-2020": t("The pandemic", "Pandemia"),
};

/** @type {Record<string, string>} The formats of files. One that is a proper name is shown as it comes. */
export const FORMATS = {
  table: t("table", "tabela"),
  "wide table": t("wide table", "tabela com uma coluna por série"),
  "long table": t("long table", "tabela com uma linha por valor"),
  "curve table": t("curve table", "tabela de curva"),
  positions: t("positions", "posições"),
  "anbima debentures": t("anbima debentures", "debêntures da ANBIMA"),
  "derivatives bulletin": t("derivatives bulletin", "boletim de derivativos"),
  indicators: t("indicators", "indicadores"),
  instruments: t("instruments", "cadastro de instrumentos"),
  "margin scenarios": t("margin scenarios", "cenários de margem"),
  "maximum theoretical margins": t("maximum theoretical margins", "margens teóricas máximas"),
  "price report": t("price report", "boletim de preços"),
  "reference premiums": t("reference premiums", "prêmios de referência"),
  "reference premiums of shares": t("reference premiums of shares", "prêmios de referência de ações"),
  "volatility surfaces": t("volatility surfaces", "superfícies de volatilidade"),
  "volatility surfaces of shares": t("volatility surfaces of shares", "superfícies de volatilidade de ações"),
  "corporate events": t("corporate events", "eventos corporativos"),
  "index year": t("an index's year", "ano de um índice"),
  "anbima term structure": t("ANBIMA's term structure", "estrutura a termo da ANBIMA"),
  "anbima indices": t("ANBIMA's indices", "índices da ANBIMA"),
  "anbima redemptions": t("ANBIMA's redemption matrix", "matriz de resgates da ANBIMA"),
  "cvm holdings": t("CVM holdings", "carteiras da CVM"),
  "cvm net assets": t("CVM net assets", "patrimônios da CVM"),
  "cvm registry": t("CVM's registry", "cadastro da CVM"),
  "anbima positions 4.01": t("ANBIMA position file 4.01", "arquivo de posição ANBIMA 4.01"),
  "anbima positions 5.0": t("ANBIMA position file 5.0", "arquivo de posição ANBIMA 5.0"),
};

/** @type {Record<string, string>} */
const CODES = {
  filled_prices: t("Missing prices were carried forward", "Preços ausentes foram repetidos"),
  stale_price: t("Old prices", "Preços defasados"),
  sparse_calendar: t("Dates are missing", "Faltam datas"),
  suspicious_move: t("Suspicious move", "Variação suspeita"),
  mixed_levels: t("Prices at another level than those stored", "Preços em nível diferente dos armazenados"),
  holiday_dates: t("Values on holidays", "Valores em feriados"),
  utc_stamps: t("Times in UTC", "Horários em UTC"),
  empty_series: t("A ticker has no values", "Há código sem valores"),
  event_not_stored: t("An event was left out", "Um evento ficou de fora"),
  stored_yields_kept: t("Stored yields were kept", "As taxas armazenadas foram mantidas"),
  thin_tail: t("Few scenarios in the tail", "Poucos cenários na cauda"),
  model_caveat: t("The model suits this book poorly", "O modelo é pouco adequado à carteira"),
  model_failed: t("A model could not run", "Um modelo não pôde rodar"),
  fit_at_bound: t("The fit is at a bound", "O ajuste está no limite"),
  fit_not_converged: t("The fit did not converge", "O ajuste não convergiu"),
  factor_held_still: t("A risk factor is left out", "Um fator de risco ficou de fora"),
  outside_clearing: t("Positions outside the clearing house", "Posições fora da câmara"),
  illiquid_position: t("A position is slow to close", "Posição de encerramento lento"),
  unmodelled_holding: t("A holding has no model", "Há ativo sem modelo"),
  expired_position: t("A position has expired", "Há posição vencida"),
  paid_flows: t("Past flows are left out", "Fluxos já pagos ficaram de fora"),
  fixed_quote: t("One date's quote is used on others", "Cotação de uma data usada em outras"),
  look_ahead: t("Later data was used", "Foram usados dados posteriores"),
  old_snapshot: t("Old positions", "Posições antigas"),
  old_scenario_set: t("Old scenarios", "Cenários antigos"),
  generated_scenarios: t("The scenarios are Cerne's own", "Os cenários são do próprio Cerne"),
  not_b3_scenarios: t("The scenarios are not B3's", "Os cenários não são os da B3"),
  assumed_envelope: t("An envelope was assumed", "Um envelope foi presumido"),
  assumed_unit: t("A unit was assumed", "Uma unidade foi presumida"),
  old_envelopes: t("B3's envelopes are old", "Os envelopes da B3 são antigos"),
  sub_portfolio: t("Riskier without expiring contracts", "Mais risco sem os contratos a vencer"),
  minimum_margin: t("Options at their minimum margin", "Opções na margem mínima"),
  potential_margin_unknown: t("No potential margin", "Sem margem potencial"),
  unmodelled_derivative: t("A derivative has no model", "Há derivativo sem modelo"),
  low_coverage: t("Too much has no model", "Parcela grande demais sem modelo"),
  missing_block: t("A block of CVM's report is missing", "Falta um bloco do CDA"),
  proxies_offset: t("Borrowed moves cancel each other", "Variações emprestadas se anulam"),
  old_market_data: t("Old market data", "Dados de mercado antigos"),
  holdings_differ_from_net_assets: t("Holdings do not add up to net assets", "Os ativos não somam o PL"),
  assumed_terms: t("A term that the file lacks was assumed", "Um dado que falta no arquivo foi presumido"),
  quotas_not_stored: t("The quota series were not stored", "As séries de cotas não foram armazenadas"),
  future_date: t("A date is after today", "Há data posterior a hoje"),
  not_recorded: t("The run was not stored", "A execução não foi armazenada"),
  no_limit: t("No limit is set", "Sem limite definido"),
  no_net_assets: t("No net assets", "Sem patrimônio líquido"),
  no_holdings: t("No positions", "Sem posições"),
  other_basis_breached: t("Over the limit on the other basis", "Acima do limite no outro critério"),
  period_not_covered: t("No data for a crisis", "Sem dados para uma crise"),
  snapshot_backfilled: t(
    "The first positions stand for earlier dates",
    "As primeiras posições valem para datas anteriores",
  ),
  test_not_supported: t("Too little data for a test", "Poucos dados para um teste"),
  unused_shock: t("A shock moves nothing", "Um choque não afeta a carteira"),
  assumed_date_order: t("Day and month order was assumed", "A ordem de dia e mês foi presumida"),
  assumed_decimal: t("The decimal mark was assumed", "O separador decimal foi presumido"),
  assumed_multiplier: t("A multiplier was assumed", "Um multiplicador foi presumido"),
  proxy_used: t("Moves were borrowed from another series", "Variações emprestadas de outra série"),
  short_history: t("Short history", "Histórico curto"),
  scenarios_differ: t("The trade changes the scenarios", "A operação muda os cenários"),
  non_positive_net_assets: t("Net assets are not positive", "O patrimônio não é positivo"),
  not_discounted: t("No curve to discount on", "Sem curva para descontar"),
  no_rate_risk: t("Rate risk is left out", "O risco de juros ficou de fora"),
  weekend_dates: t("Dates on weekends", "Datas em fim de semana"),
  no_collateral: t("Collateral was removed", "As garantias foram removidas"),
  dates_left_out: t("Some dates were left out", "Algumas datas ficaram de fora"),
  inconsistent_vna: t("Bonds disagree on the VNA", "Os títulos divergem no VNA"),
  no_standalone_var: t("No VaR for a position alone", "Sem VaR isolado para uma posição"),
  clipped_scenario: t("A scenario was cut to its envelope", "Um cenário foi limitado ao envelope"),
  not_measured: t("Not measured in full", "Não medido por inteiro"),
  assumed_yield: t("A yield was assumed", "Uma taxa foi presumida"),
  unknown_derivative: t("An unknown code looks like a derivative's", "Um código desconhecido parece ser de derivativo"),
  type_differs: t("A type differs from the security master's", "Um tipo difere do cadastro de ativos"),
  untagged_positions: t("Positions without the tag", "Posições sem a etiqueta"),
  unused_proxy: t("A proxy is not used", "Uma série substituta não foi usada"),
  negative_var: t("VaR is mostly negative", "O VaR é negativo na maioria dos dias"),
  limit_above_cap: t("The limit is above CVM's cap", "O limite está acima do teto da CVM"),
  long_short_counted: t("Long-short positions are counted", "As posições long and short foram contadas"),
  long_short_left_out: t("Long-short positions are left out", "As posições long and short ficaram de fora"),
  loose_model: t("The VaR model is too loose", "O modelo de VaR é frouxo"),
  no_traffic_light: t("The model has no traffic light", "O modelo está sem semáforo"),
  no_redemptions: t("No redemptions are known", "Não há resgates conhecidos"),
  no_volume: t("No volume is stored", "Não há volume negociado"),
  no_redemption_term: t("A redemption term is not known", "Falta um prazo de resgate"),
  unknown_liquidity: t("Some liquidity is not known", "Há ativos de liquidez desconhecida"),
  unknown_issuer: t("An issuer is not known", "Há emissor desconhecido"),
  unknown_class: t("A holding's class is not known", "Há ativo de classe desconhecida"),
  old_matrix: t("The redemption matrix is old", "A matriz de resgates é antiga"),
  breach_began_earlier: t("A breach began earlier", "Um desenquadramento começou antes"),

  unreachable: t(
    "The service is not answering. Check that it is running.",
    "O serviço não responde. Verifique se está no ar.",
  ),
  forbidden: t("This key may not do that. Ask for another.", "Esta chave não tem permissão. Peça outra."),
  not_found: t("Something is not stored yet. Add it under Data.", "Algo ainda não foi cadastrado. Inclua em Dados."),
  unknown_symbol: t("A series is missing. Import it under Data.", "Falta uma série. Importe-a em Dados."),
  insufficient_history: t(
    "Too little history. Import more, or change the dates.",
    "Histórico insuficiente. Importe mais ou mude as datas.",
  ),
  stale_market_data: t("Prices are too old. Import newer ones.", "Preços defasados demais. Importe dados recentes."),
  missing_factor: t(
    "The stored scenario set lacks a factor. Store one that serves any book.",
    "Falta um fator no conjunto de cenários armazenado. Grave um que atenda a qualquer carteira.",
  ),
  model_not_applicable: t("The model does not apply. Choose another.", "O modelo não se aplica. Escolha outro."),
  ambiguous_file: t(
    "The file can be read two ways. Choose in the options.",
    "O arquivo admite duas leituras. Escolha nas opções.",
  ),
  invalid_file: t(
    "The file has a fault. Correct it and send it again.",
    "O arquivo tem um erro. Corrija-o e envie de novo.",
  ),
  limit_exceeded: t("That is over a limit. Ask for less.", "Isso passa de um limite. Peça menos."),
  too_large: t("The file is too large. Split it.", "O arquivo é grande demais. Divida-o."),
  invalid_request: t("A value needs correcting.", "Há um valor a corrigir."),
  overloaded: t("The service is busy. Try again shortly.", "O serviço está ocupado. Tente de novo em instantes."),
  rate_limited: t("Too many requests. Try again shortly.", "Requisições demais. Tente de novo em instantes."),
  unauthenticated: t("A key is needed.", "É preciso uma chave."),
  expired_instrument: t("An instrument has expired.", "Um instrumento já venceu."),
  conflict: t("That conflicts with what is stored.", "Isso conflita com o que está armazenado."),
  cancelled: t("It was cancelled.", "Foi cancelado."),
  internal: t("The service failed.", "O serviço falhou."),
  error: t("Something went wrong.", "Algo deu errado."),
  database_unavailable: t(
    "The database is down. Try again shortly.",
    "O banco de dados caiu. Tente de novo em instantes.",
  ),
};

/**
 * The title of a warning or an error. The service's own sentence follows it.
 * @param {string} code
 */
export const headline = (code) => CODES[code] ?? code.replaceAll("_", " ");

export const DIAGNOSES = {
  sound: t("Sound", "Adequado"),
  too_loose: t("VaR too low", "VaR baixo demais"),
  too_tight: t("VaR too high", "VaR alto demais"),
  clustered: t("Clustered", "Agrupado"),
};

export const ZONES = { green: t("Green", "Verde"), yellow: t("Yellow", "Amarela"), red: t("Red", "Vermelha") };

/** @type {Record<string, string>} */
export const VERDICTS = {
  breached: t("Breach", "Desenquadrado"),
  undetermined: t("Undetermined", "Indeterminado"),
  within: t("Within", "Enquadrado"),
  exempt: t("Exempt", "Isento"),
};

/** @type {Record<string, string>} */
export const BREACH_KINDS = {
  active: t("Active", "Ativo"),
  passive: t("Passive", "Passivo"),
  unknown: t("Not known", "Indeterminado"),
};

/** @type {Record<string, string>} */
export const FUND_CLASSES = {
  fixed_income: t("Fixed income", "Renda fixa"),
  fx: t("Foreign exchange", "Cambial"),
  equity: t("Equity", "Ações"),
  multimarket: t("Multimarket", "Multimercado"),
};

/** @type {Record<string, string>} */
export const INVESTORS = {
  general: t("General", "Geral"),
  qualified: t("Qualified", "Qualificado"),
  professional: t("Professional", "Profissional"),
};

/** @type {Record<string, string>} */
export const HOLDING_CLASSES = {
  equity: t("equities", "ações"),
  foreign_equity: t("foreign equities", "ações no exterior"),
  currency: t("currencies", "moedas"),
  commodity: t("commodities", "commodities"),
  crypto: t("crypto assets", "criptoativos"),
  federal_bond: t("federal bonds", "títulos públicos"),
  credit: t("private credit", "crédito privado"),
  fund: t("funds' quotas", "cotas de fundos"),
};

/** @type {Record<string, string>} */
export const MEASURES = {
  margin: t("Margin", "Margem"),
  var: "VaR",
  stress: t("Stress", "Estresse"),
  pvbp: "PVBP",
  gross_exposure: t("Gross exposure", "Exposição bruta"),
  share: t("Share", "Parcela"),
  issuer_share: t("Largest issuer", "Maior emissor"),
  liquidity: t("Liquidity shortfall", "Falta de liquidez"),
};

/** @type {Map<string, string>} The ids that the service and the dashboard give to limits. */
const LIMITS = new Map(
  Object.entries({ ...HOLDING_CLASSES, ...MEASURES, var_limit: "VaR", art_44: t("Article 44", "Artigo 44") }),
);

/** @param {string} id */
export const limitName = (id) => LIMITS.get(id) ?? id;

/** @type {Record<string, string>} For positions that have no symbol. */
export const POSITION_TYPES = {
  cash: t("cash", "caixa"),
  cash_flows: t("cash flows", "fluxos de caixa"),
  credit: t("credit", "crédito"),
  repo: t("repo", "compromissada"),
};

/** @type {Record<string, string>} What a column was read as. English shows the API's own words. */
export const READ_AS =
  locale === "en"
    ? {}
    : {
        bond: "título",
        business_days: "dias úteis",
        collateral: "garantia",
        coupon: "cupom",
        currency: "moeda",
        date: "data",
        description: "descrição",
        dividend: "provento",
        expiry: "vencimento",
        fund: "fundo",
        index: "indexador",
        investor_segment: "segmento",
        issuer: "emissor",
        matrix_class: "classe",
        matrix_metric: "métrica",
        maturity: "vencimento",
        method: "metodologia",
        multiplier: "multiplicador",
        name: "nome",
        net_assets: "patrimônio",
        notional: "valor",
        percent_of_par: "% do par",
        portfolio: "carteira",
        price: "preço",
        quantity: "quantidade",
        quota: "cota",
        quoted_in: "cotado em",
        rate: "taxa",
        right: "compra ou venda",
        side: "lado",
        split: "desdobramento",
        strike: "preço de exercício",
        style: "estilo",
        subclass: "subclasse",
        symbol: "código",
        tag: "etiqueta",
        type: "tipo",
        underlying: "ativo-objeto",
        value: "valor",
        volatility: "volatilidade",
        yield: "taxa",
      };
