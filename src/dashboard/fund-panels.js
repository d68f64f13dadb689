// The panels that only a stored fund has. Each gives nothing where there is nothing to show.

import { chart } from "./chart.js";
import { fundLink } from "./fund-table.js";
import { compact, date, days, money, percent, roundPercent, t, whole } from "./locale.js";
import { positionName } from "./names.js";
import { div, h, note, problem, table, warnings } from "./ui.js";
import { stateOf } from "./verdicts.js";
import { METHODS, methodName } from "./words.js";

/** @import { Api } from "./api.js" */
/** @import { Child } from "./ui.js" */

/** @type {(varBy: (method: string) => Promise<Api["VarReport"]>) => Promise<Child[]>} */
export async function methods(varBy) {
  /** @type {{name: string, report?: Api["VarReport"], fault?: unknown}[]} */
  const rows = await Promise.all(
    Object.entries(METHODS).map(([method, name]) =>
      varBy(method).then(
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
    note(`${roundPercent(confidence)}, ${days(horizon_days)}.`),
    warnings(first.warnings.filter(isShared)),
  ];
}

/** @type {(history: Api["FundState"][]) => Child[]} */
export function limitsByDate(history) {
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
  if (!hasAny(ratios)) return [];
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

/** @type {(report: Api["LiquidityReport"]) => Child[]} */
export function liquidity(report) {
  const { ladder, first_shortfall_day: short } = report;
  const layers = [
    { name: t("Liquid by then", "Líquido até o dia"), style: "bar faint", values: ladder.map(({ liquid }) => liquid) },
    {
      name: t("Redemptions and margin call", "Resgates e chamada de margem"),
      style: "line limit",
      values: ladder.map(({ needed }) => needed),
    },
  ];
  const picture = chart({
    title: t("Liquidity ladder", "Escada de liquidez"),
    labels: ladder.map(({ day }) => `D+${day}`),
    layers: layers.filter(({ values }) => values.some((value) => value != null)),
    axis: compact,
    exact: money,
  });
  // The ladder is one of the fund's limits only if the fund says so, hence words that are not a limit's.
  const outcome = {
    within: t("It covers the redemptions.", "Cobre os resgates."),
    breached: t(`It first falls short on D+${short}.`, `A primeira falta é em D+${short}.`),
  };
  const { verdict } = report;
  return [
    h("p", {}, verdict === "within" || verdict === "breached" ? outcome[verdict] : stateOf(report)),
    picture,
    warnings([...report.reasons, ...report.warnings]),
  ];
}

/** @type {(valuation: Api["ValuationReport"], risk?: Api["VarReport"], closed?: Api["CapitalRiskReport"]) => Child[]} */
export function lookThrough({ look_through: lines = [] }, risk, closed) {
  if (lines.length === 0) return [];
  const funds = closed?.look_through ?? [];
  const fundOf = (/** @type {{fund?: string | null}} */ { fund }) => fundLink({ portfolio: fund ?? "" });
  return [
    funds.length > 0 &&
      table(funds, [
        [t("Invested fund", "Fundo investido"), fundOf, "text"],
        [t("Share held", "Participação"), ({ share }) => percent(share)],
        [t("Positions of", "Posições de"), ({ snapshot_date }) => date(snapshot_date)],
        [t("Part of RCF", "Parte do RCF"), ({ rcf }) => whole(rcf)],
      ]),
    table(lines, [
      [t("Position", "Posição"), positionName, "text"],
      [t("Through", "Por meio de"), fundOf, "text"],
      [t("Market value", "Valor de mercado"), ({ value }) => money(value)],
      [t("VaR contribution", "Contribuição ao VaR"), (_, at) => money(risk?.look_through?.[at]?.var)],
    ]),
  ];
}
