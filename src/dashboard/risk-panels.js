// A book's market risk, as a fund's page and the desk's both show it. Each gives nothing where there is nothing to show.

import { chart } from "./chart.js";
import { compact, date, decimal, money, percent, t, whole } from "./locale.js";
import { forScreen, positionName, scenarioName } from "./names.js";
import { caption, card, div, figure, note, table, warnings } from "./ui.js";

/** @import { Api } from "./api.js" */
/** @import { Child } from "./ui.js" */

/** @type {(coverage: Api["BookCoverage"] | undefined) => Child} */
export function gaps(coverage) {
  if (!coverage || coverage.gaps.length === 0) return null;
  const shares = [
    figure(t("Modelled", "Modelado"), percent(coverage.modelled)),
    figure(t("Proxied", "Com proxy"), percent(coverage.proxied)),
    figure(t("Unmodelled", "Sem modelo"), percent(coverage.unmodelled)),
  ];
  const list = table(coverage.gaps, [
    [t("Largest gaps", "Maiores lacunas"), positionName, "text"],
    [t("Of the exposure", "Da exposição"), ({ share }) => percent(share)],
    [t("Remedy", "O que fazer"), ({ detail }) => forScreen(detail), "text"],
  ]);
  return card(t("Coverage", "Cobertura"), div("figures", ...shares), list);
}

/** @type {(report: Api["VarReport"]) => Child[]} The report lists all its scenarios. */
export function histogram(report) {
  const { horizon_days = 1 } = report.parameters;
  // The scenarios are a day's, and a longer horizon's figures are those times its square root.
  const losses = report.worst_scenarios.map(({ pnl }) => -pnl * Math.sqrt(horizon_days ?? 1));
  const [most, least, bins] = [losses[0], losses[losses.length - 1], 40];
  if (most === least) return [];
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

/** @type {(report: Api["CapitalRiskReport"]) => Child[]} */
export function closeOut(report) {
  const days = report.stressed.cash_flows;
  if (report.contributions.every((position) => !position.close_out)) return [];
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
    note(
      `RCF ${whole(report.rcf)} = CORE0 ${whole(report.core0)} − MtM ${whole(report.mtm)} · ${scenarioName(report.scenario)}`,
    ),
    warnings(report.warnings),
  ];
}

/**
 * @param {Api["Position"][]} held the positions as they were given, then the collateral
 * @param {Api["ValuationReport"]} valuation
 * @param {Api["VarReport"] | undefined} report
 */
export function positions(held, valuation, report) {
  const share = (/** @type {number} */ at) => report?.contributions[at];
  const list = table(valuation.positions, [
    [t("Position", "Posição"), positionName, "text"],
    [t("Quantity as given", "Quantidade informada"), (_, at) => decimal(held[at]?.quantity)],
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
export function vertices({ exposures, pvbp }) {
  const rates = exposures.filter((exposure) => exposure.pvbp != null);
  if (rates.length === 0) return [];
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
  // A vertex is a curve and its term in days. The others are spreads, which a shock to the curves does not move.
  const spreads = rates.filter(({ factor }) => !/:\d+$/.test(factor)).reduce((sum, rate) => sum + Number(rate.pvbp), 0);
  const ofSpreads =
    spreads !== 0 && t(`, of which spreads: ${money(spreads)}`, `, dos quais spreads: ${money(spreads)}`);
  return [picture, note(`Total: ${money(pvbp)}`, ofSpreads)];
}

/** @type {(shocked: Promise<Api["StressReport"]>, crises: Promise<Api["StressReport"]>) => Promise<Child[]>} */
export async function stress(shocked, crises) {
  // Stored prices need not go back to any crisis.
  const asWarning = (/** @type {import("./api.js").Problem} */ { code, message }) => ({
    scenarios: [],
    warnings: [{ code, detail: message }],
  });
  const reports = await Promise.all([shocked, crises.catch(asWarning)]);
  const moved = reports.flatMap((report) => report.scenarios).filter(({ pnl }) => pnl !== 0);
  if (moved.length === 0) return [];
  const list = table(
    moved.sort((a, b) => a.pnl - b.pnl),
    [
      [
        t("Scenario", "Cenário"),
        ({ id, from, to }) => div("", scenarioName(id), from && caption(`${date(from)} – ${date(to)}`)),
        "text",
      ],
      [t("P&L", "Resultado"), ({ pnl }) => whole(pnl)],
      [t("Of net assets", "Do PL"), ({ pnl_ratio }) => percent(pnl_ratio)],
    ],
  );
  // Each of these shocks leaves the other kinds of factor still, on purpose.
  const ofShocks = reports[0].warnings.filter(({ code }) => code !== "factor_not_shocked" && code !== "unused_shock");
  return [list, warnings([...ofShocks, ...reports[1].warnings])];
}
