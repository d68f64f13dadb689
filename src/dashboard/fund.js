// One fund.

import { get, post } from "./api.js";
import { chart } from "./chart.js";
import { against, coverageOf, leverageOf, stateOf, termsOfVar } from "./funds.js";
import { compact, date, decimal, money, percent, roundPercent, t, whole } from "./locale.js";
import { tryTrade } from "./trade.js";
import { card, div, figure, h, heading, link, note, panel, problem, table, warnings } from "./ui.js";
import { CRISES, METHODS, methodName } from "./words.js";

/** @import { Api } from "./api.js" */
/** @import { Child } from "./ui.js" */
/** @typedef {{portfolio: string, as_of?: string | null, record: false}} Scope */

/** @param {string} id */
export async function fundPage(id) {
  const path = `portfolios/${encodeURIComponent(id)}`;
  /** @type {Api["FundHistory"]} */
  const { latest, history, run_id } = await get(`${path}/risk`);
  /** @type {Api["DatedSnapshot"]} */
  const snapshot = await get(`${path}/snapshots/${latest.snapshot_date}`);
  /** @type {Scope} Looking stores no run. */
  const scope = { portfolio: id, as_of: latest.as_of, record: false };
  const model = snapshot.var_model ?? {};
  const shared = { ...scope, confidence: model.confidence, window: model.window, horizon_days: model.horizon_days };
  const dates = t(
    `On ${date(latest.as_of)}, with the positions of ${date(latest.snapshot_date)}. `,
    `Em ${date(latest.as_of)}, com as posições de ${date(latest.snapshot_date)}. `,
  );
  const figures = [
    figure(t("State", "Situação"), stateOf(latest), warnings(latest.reasons ?? [])),
    figure(t("Net assets", "Patrimônio líquido"), whole(latest.net_assets)),
    figure(`VaR ${termsOfVar(latest)}`, whole(latest.var), against(latest.var_ratio, latest.var_limit)),
    figure(t("Capital risk (RCF)", "Risco de capital (RCF)"), whole(latest.rcf), leverageOf(latest)),
    figure(t("Required margin", "Margem requerida"), whole(latest.required_margin)),
  ];
  /** @type {Promise<Api["ValuationReport"]>} */
  const valued = post("valuation", scope);
  return [
    heading(
      latest.name ?? id,
      h("span", {}, dates, link(`#/backtests/${encodeURIComponent(id)}`, t("Backtest it", "Fazer backtest"))),
      run_id,
    ),
    div("", div("figures", ...figures), latest.var_error && problem(latest.var_error), warnings(latest.warnings)),
    gaps(coverageOf(latest)),
    div(
      "pair",
      panel(t("Losses in the historical scenarios", "Perdas nos cenários históricos"), () =>
        histogram(shared, model.window ?? 250),
      ),
      panel(t("VaR by method", "VaR por método"), () => methods(shared)),
      card(t("Use of limits", "Uso dos limites"), ...limitsByDate(history)),
      panel(t("Close-out in the worst scenario", "Encerramento no pior cenário"), () => ladder(scope)),
    ),
    panel(t("Positions and contributions", "Posições e contribuições"), async () =>
      positions(snapshot, await valued, { ...scope, ...model }),
    ),
    div(
      "pair",
      panel(t("PVBP by vertex", "PVBP por vértice"), async () => vertices(await valued)),
      panel(t("Stress", "Estresse"), async () => stress(scope, await valued)),
    ),
    tryTrade(scope, model),
  ];
}

/** @type {(coverage: Api["BookCoverage"] | undefined) => Child} */
function gaps(coverage) {
  if (!coverage || coverage.gaps.length === 0) return null;
  const shares = [
    figure(t("Modelled", "Modelado"), percent(coverage.modelled)),
    figure(t("Proxied", "Com proxy"), percent(coverage.proxied)),
    figure(t("Unmodelled", "Sem modelo"), percent(coverage.unmodelled)),
  ];
  const list = table(coverage.gaps, [
    [t("Largest gaps", "Maiores lacunas"), ({ name }) => name, "text"],
    [t("Of the exposure", "Da exposição"), ({ share }) => percent(share)],
    [t("Remedy", "O que fazer"), ({ detail }) => detail, "text"],
  ]);
  return card(t("Coverage", "Cobertura"), div("figures", ...shares), list);
}

/** @type {(request: object, window: number) => Promise<Child[]>} */
async function histogram(request, window) {
  /** @type {Api["VarReport"]} */
  const report = await post("var", { ...request, worst_count: window });
  const { horizon_days = 1 } = report.parameters;
  // The scenarios are a day's, and a longer horizon's figures are those times its square root.
  const losses = report.worst_scenarios.map(({ pnl }) => -pnl * Math.sqrt(horizon_days ?? 1));
  const [most, least, bins] = [losses[0], losses[losses.length - 1], 40];
  if (most === least) return [note(t("No scenario moves this book.", "Nenhum cenário afeta esta carteira."))];
  // Gains run to the right.
  const place = (/** @type {number} */ loss) => ((most - loss) / (most - least)) * bins;
  const count = (/** @type {(loss: number) => boolean} */ keep) =>
    Array.from(
      { length: bins },
      (_, bin) => losses.filter((loss) => keep(loss) && Math.min(bins - 1, Math.floor(place(loss))) === bin).length,
    );
  const shortfall = report.expected_shortfall ?? report.var;
  const picture = chart({
    title: t("Histogram of P&L", "Histograma do resultado"),
    labels: Array.from({ length: bins }, (_, bin) => compact(((bin + 0.5) / bins) * (most - least) - most)),
    layers: [
      { name: t("Scenarios, by P&L", "Cenários, por resultado"), style: "bar faint", values: count(() => true) },
      { name: t("Beyond VaR", "Além do VaR"), style: "bar tail", values: count((loss) => loss > report.var) },
    ],
    marks: [
      { at: place(shortfall), text: `ES ${whole(shortfall)}` },
      { at: place(report.var), text: `${t("Historical VaR", "VaR histórico")} ${whole(report.var)}` },
    ],
    axis: decimal,
    exact: whole,
  });
  return [picture, warnings(report.warnings)];
}

/** @type {(request: object) => Promise<Child[]>} */
async function methods(request) {
  /** @type {{name: string, report?: Api["VarReport"], fault?: unknown}[]} */
  const rows = await Promise.all(
    Object.entries(METHODS).map(([method, name]) =>
      post("var", { ...request, method }).then(
        (report) => {
          const used = report.parameters.method ?? method;
          return { name: used === method ? name : `${name}: ${methodName(used)}`, report };
        },
        (fault) => ({ name, fault }),
      ),
    ),
  );
  const first = rows.find((row) => row.report)?.report;
  if (!first) throw rows[0].fault;
  const isShared = (/** @type {Api["Warning"]} */ own) =>
    rows.every(({ report }) => report?.warnings.some(({ detail }) => detail === own.detail) ?? true);
  const { confidence, horizon_days } = first.parameters;
  return [
    table(rows, [
      [
        t("Method", "Método"),
        ({ name, report, fault }) =>
          div("", name, report ? warnings(report.warnings.filter((own) => !isShared(own))) : problem(fault)),
        "text",
      ],
      [t("Days", "Dias"), ({ report }) => whole(report?.parameters.window)],
      ["VaR", ({ report }) => whole(report?.var)],
      ["ES", ({ report }) => whole(report?.expected_shortfall)],
      [t("VaR / net assets", "VaR / PL"), ({ report }) => percent(report?.var_ratio)],
    ]),
    note(`${roundPercent(confidence)}, ${horizon_days} ${t("day(s)", "dia(s)")}.`),
    warnings(first.warnings.filter(isShared)),
  ];
}

/** @type {(history: Api["FundState"][]) => Child[]} */
function limitsByDate(history) {
  const layers = [
    {
      name: t("Leverage ÷ its limit", "Alavancagem ÷ limite"),
      style: "line",
      values: history.map(({ limit }) => (limit?.used == null ? null : limit.used / limit.ratio)),
    },
    {
      name: t("VaR ÷ its limit", "VaR ÷ limite"),
      style: "line other",
      values: history.map((day) => (day.var_ratio != null && day.var_limit ? day.var_ratio / day.var_limit : null)),
    },
    { name: t("Limit", "Limite"), style: "line limit", values: history.map(() => 1) },
  ];
  const ratios = [
    { name: t("Leverage", "Alavancagem"), style: "line", values: history.map((day) => day.leverage) },
    { name: t("VaR / net assets", "VaR / PL"), style: "line other", values: history.map((day) => day.var_ratio) },
  ];
  const hasAny = (/** @type {{values: unknown[]}[]} */ some) =>
    some.slice(0, 2).some(({ values }) => values.filter((value) => value != null).length > 1);
  if (!hasAny(ratios))
    return [
      note(
        t(
          "A history needs net assets and two dates of prices.",
          "O histórico precisa de patrimônio e de duas datas com preços.",
        ),
      ),
    ];
  const labels = history.map((day) => date(day.as_of));
  return [
    chart({
      title: t("History", "Histórico"),
      labels,
      layers: hasAny(layers) ? layers : ratios,
      axis: roundPercent,
      exact: percent,
    }),
  ];
}

/** @type {(scope: Scope) => Promise<Child[]>} */
async function ladder(scope) {
  /** @type {Api["CapitalRiskReport"]} */
  const report = await post("capital-risk", scope);
  const days = report.stressed.cash_flows;
  if (report.contributions.every((position) => !position.close_out)) {
    return [note(t("Nothing in this fund is at the clearing house.", "Nada deste fundo está na câmara."))];
  }
  const picture = chart({
    title: t("Cash flows by day of the close-out", "Fluxos por dia do encerramento"),
    labels: days.map(({ day }) => `D+${day}`),
    layers: [
      {
        name: t("The day's flow", "Fluxo do dia"),
        style: "bar faint",
        values: days.map((day) => day.risk + day.liquidity),
      },
      {
        name: t("Balance with collateral", "Saldo com garantias"),
        style: "line",
        values: days.map((day) => day.balance),
      },
      {
        name: t("Without", "Sem garantias"),
        style: "line other",
        values: days.map((day) => day.balance_without_collateral),
      },
    ],
    axis: compact,
    exact: money,
  });
  return [
    picture,
    note(`RCF ${whole(report.rcf)} = CORE0 ${whole(report.core0)} − MtM ${whole(report.mtm)} · ${report.scenario}`),
    warnings(report.warnings),
  ];
}

/** @type {(snapshot: Api["DatedSnapshot"], valuation: Api["ValuationReport"], request: object) => Promise<Child[]>} */
async function positions(snapshot, valuation, request) {
  const held = [...(snapshot.positions ?? []), ...(snapshot.collateral ?? [])];
  /** @type {Api["VarReport"] | undefined} Its failure is shown beside the VaR above. */
  const report = await post("var", request).catch(() => undefined);
  const share = (/** @type {number} */ at) => report?.contributions[at];
  const list = table(valuation.positions, [
    [t("Position", "Posição"), ({ id, name }) => (id ? `${id} (${name})` : name), "text"],
    [t("Quantity as stored", "Quantidade informada"), (_, at) => decimal(held[at]?.quantity)],
    [t("Notional", "Nocional"), (_, at) => whole(held[at]?.notional)],
    [t("Price", "Preço"), ({ price }) => decimal(price)],
    [t("Market value", "Valor de mercado"), ({ value }) => money(value)],
    [t("VaR contribution", "Contribuição ao VaR"), (_, at) => money(share(at)?.var)],
    [
      t("Share of VaR", "Parcela do VaR"),
      (_, at) => percent(report?.var ? report.contributions[at].var / report.var : null),
    ],
    [t("ES contribution", "Contribuição ao ES"), (_, at) => money(share(at)?.expected_shortfall)],
    [t("VaR alone", "VaR isolado"), (_, at) => money(share(at)?.standalone_var)],
  ]);
  return [list, warnings(valuation.warnings)];
}

/** @type {(valuation: Api["ValuationReport"]) => Child[]} */
function vertices({ exposures, pvbp }) {
  const rates = exposures.filter((exposure) => exposure.pvbp != null);
  if (rates.length === 0)
    return [note(t("This fund has no interest-rate risk.", "Este fundo não tem risco de juros."))];
  const layers = [
    {
      name: t("P&L for a rise of one basis point", "Resultado de uma alta de um ponto-base"),
      style: "bar",
      values: rates.map((rate) => rate.pvbp),
    },
  ];
  const picture = chart({
    title: "PVBP",
    labels: rates.map((rate) => rate.factor.replace(/(:\d{4}-\d\d)-.*/, "$1")),
    layers,
    axis: compact,
    exact: money,
  });
  return [picture, note(`Total: ${money(pvbp)}`)];
}

/** @type {(scope: Scope, valuation: Api["ValuationReport"]) => Promise<Child[]>} */
async function stress(scope, { exposures }) {
  const all = (/** @type {boolean} */ rates, /** @type {number} */ shock) =>
    Object.fromEntries(
      exposures
        .filter(({ factor, pvbp }) => (pvbp != null) === rates && !/:vol$|^LFT:/i.test(factor))
        .map(({ factor }) => [factor, shock]),
    );
  const scenarios = [
    { id: t("All prices −15%", "Todos os preços −15%"), shocks: all(false, -0.15) },
    { id: t("All prices +15%", "Todos os preços +15%"), shocks: all(false, 0.15) },
    { id: t("All rates +2 points", "Todas as taxas +2 p.p."), shocks: all(true, 0.02) },
    { id: t("All rates −2 points", "Todas as taxas −2 p.p."), shocks: all(true, -0.02) },
  ].filter(({ shocks }) => Object.keys(shocks).length > 0);
  /** @type {Api["StressReport"][]} With no scenarios named, the service replays the crises that the data covers. */
  const reports = await Promise.all([
    ...(scenarios.length > 0 ? [post("stress", { ...scope, scenarios })] : []),
    post("stress", scope).catch((fault) => ({
      scenarios: [],
      warnings: [{ code: fault.code, detail: fault.message }],
    })),
  ]);
  const list = table(
    reports.flatMap((report) => report.scenarios).sort((a, b) => a.pnl - b.pnl),
    [
      [
        t("Scenario", "Cenário"),
        ({ id, from, to }) => div("", CRISES[id] ?? id, from && h("small", {}, ` ${date(from)} – ${date(to)}`)),
        "text",
      ],
      [t("P&L", "Resultado"), ({ pnl }) => whole(pnl)],
      [t("Of net assets", "Do PL"), ({ pnl_ratio }) => percent(pnl_ratio)],
    ],
  );
  return [list, warnings(reports.flatMap((report) => report.warnings))];
}
