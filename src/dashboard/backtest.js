// One backtest.

import { get } from "./api.js";
import { chart } from "./chart.js";
import { compact, date, decimal, money, percent, roundPercent, t, whole } from "./locale.js";
import { card, choice, div, fill, h, heading, note, problem, table, tag, warnings } from "./ui.js";
import { zoneOf } from "./verdicts.js";
import { DIAGNOSES, methodName } from "./words.js";

/** @import { Api } from "./api.js" */
/** @typedef {Api["ModelResult"]} Model */

/** @param {Model} model */
function nameOf({ name, parameters: { method, confidence, window } }) {
  // The service numbers models that would have the same name.
  const number = name.match(/ #\d+$/)?.[0] ?? "";
  const prefix = name.startsWith("recommended") && method !== "recommended" ? `${methodName("recommended")}: ` : "";
  return `${prefix}${methodName(method ?? "")} ${roundPercent(confidence)}, ${whole(window)}${number}`;
}

/**
 * The diagnosis, which opens onto the service's sentence.
 * @param {Model} model
 */
function verdictOf({ diagnosis, verdict }) {
  if (!diagnosis) return null;
  return h("details", { className: "verdict" }, h("summary", {}, DIAGNOSES[diagnosis]), note(verdict));
}

/** @param {Api["Test"] | null | undefined} test */
const outcome = (test) => test && tag(test.rejected ? "bad" : "good", percent(test.p_value));

/** @param {string} id */
export async function backtestPage(id) {
  /** @type {Api["BacktestReport"]} */
  const report = await get(`backtests/${encodeURIComponent(id)}`);
  const { portfolio, from, to } = report.parameters;
  const models = report.models.toSorted((a, b) => (a.rank ?? 1e9) - (b.rank ?? 1e9));
  const ran = models.filter((model) => model.var);
  const ranking = table(models, [
    ["#", (model) => whole(model.rank)],
    [
      t("Model", "Modelo"),
      (model) => div("", nameOf(model), model.error ? problem(model.error) : warnings(model.warnings)),
      "text",
    ],
    [t("Verdict", "Veredito"), verdictOf, "text"],
    [t("Exceptions", "Exceções"), (model) => whole(model.exceptions)],
    [t("Expected", "Esperadas"), (model) => decimal(model.expected_exceptions)],
    ["Kupiec", (model) => outcome(model.kupiec)],
    [t("Independence", "Independência"), (model) => outcome(model.independence)],
    [t("Conditional coverage", "Cobertura condicional"), (model) => outcome(model.conditional_coverage)],
    [t("Basel zone", "Zona de Basileia"), ({ traffic_light: light }) => light && zoneOf(light)],
    [t("Quantile loss", "Perda quantílica"), (model) => money(model.quantile_loss)],
  ]);
  const span = `${date(from)} – ${date(to)}, ${whole(report.days)} ${t("days", "dias")}`;
  // A model's own warnings are repeated in the report under its place, and are shown in its row instead.
  const ofReport = report.warnings.filter(({ detail }) => !detail.startsWith("models["));
  return [
    heading(portfolio ? `Backtest: ${portfolio}` : "Backtest", span, id),
    ran.length > 0 && card(t("P&L against VaR", "Resultado contra o VaR"), lines(report, ran), warnings(ofReport)),
    card(
      t("Ranking", "Classificação"),
      ranking,
      note(
        t(
          "Tests show their p-value, and fail under 5%. Models that pass conditional coverage rank first, then by quantile loss.",
          "Os testes mostram o p-valor e reprovam abaixo de 5%. Vêm primeiro os aprovados na cobertura condicional, por perda quantílica.",
        ),
      ),
    ),
    ran.length > 0 &&
      card(t("Exceptions and Kupiec's test, by period", "Exceções e teste de Kupiec, por período"), grid(ran)),
  ];
}

/** @type {(report: Api["BacktestReport"], models: Model[]) => HTMLElement} */
function lines({ dates, pnl }, models) {
  const box = div("");
  const draw = (/** @type {Model} */ { var: forecasts, expected_shortfall }) => {
    const layers = [
      { name: t("P&L", "Resultado"), style: "bar faint", values: pnl },
      { name: "−VaR", style: "line", values: pnl.map((_, day) => -Number(forecasts?.[day])) },
      {
        name: "−ES",
        style: "line other",
        values: (expected_shortfall ?? []).map((loss) => (loss == null ? null : -loss)),
      },
      {
        name: t("Exception", "Exceção"),
        style: "cross",
        values: pnl.map((result, day) => (-result > Number(forecasts?.[day]) ? result : null)),
      },
    ];
    return fill(
      box,
      chart({
        title: t("Daily P&L and VaR", "Resultado diário e VaR"),
        labels: dates.map(date),
        layers,
        axis: compact,
        exact: money,
      }),
    );
  };
  const picker = choice(
    t("Model", "Modelo"),
    "model",
    models.map((model, at) => [String(at), nameOf(model)]),
  );
  picker.onchange = ({ target }) => draw(models[/** @type {HTMLSelectElement} */ (target).selectedIndex]);
  return div("", div("picker", picker), draw(models[0]));
}

/** @param {Model[]} models */
function grid(models) {
  const periods = models[0].periods ?? [];
  if (periods.length === 0)
    return note(t("The range is shorter than one period.", "O intervalo é menor que um período."));
  /** @type {(period: Api["Period"], at: number) => [string, (model: Model) => import("./ui.js").Child]} */
  const column = ({ from, to }, at) => [
    `${date(from)} – ${date(to)}`,
    ({ periods }) => periods && tag(periods[at].kupiec.rejected ? "bad" : "good", whole(periods[at].exceptions)),
  ];
  return table(models, [[t("Model", "Modelo"), nameOf, "text"], ...periods.map(column)]);
}
