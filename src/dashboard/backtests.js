// Starting a backtest, waiting for it, and finding an old one.

import { call, get, getAll, isAtLeast, poll, post } from "./api.js";
import { date, moment, roundPercent, t } from "./locale.js";
import { card, choice, div, field, fill, form, h, heading, link, load, note, problem, table } from "./ui.js";
import { METHODS } from "./words.js";

/** @import { Api } from "./api.js" */

/** @param {string} chosen a portfolio */
export async function backtestsPage(chosen) {
  /** @type {[Api["PortfolioSummary"][], Api["RunList"]]} */
  const [portfolios, { runs }] = await Promise.all([getAll("portfolios", "portfolios"), get("backtests")]);
  const past = table(runs, [
    [t("Run at", "Feito em"), (run) => link(`#/backtest/${run.id}`, moment(run.created_at)), "text"],
    [t("Portfolio", "Carteira"), (run) => run.portfolio ?? t("Given positions", "Posições avulsas"), "text"],
    [t("Up to", "Até"), (run) => date(run.as_of)],
  ]);
  const first = note(link("#/data", t("Import prices and positions first.", "Importe antes preços e posições.")));
  return [
    heading(
      "Backtests",
      t(
        "Each day's VaR, made the day before, against what happened.",
        "O VaR de cada dia, calculado na véspera, contra o que aconteceu.",
      ),
    ),
    isAtLeast("analyst") &&
      card(t("New backtest", "Novo backtest"), portfolios.length > 0 ? newBacktest(portfolios, chosen) : first),
    card(t("Latest backtests", "Últimos backtests"), runs.length > 0 ? past : note(t("None yet.", "Nenhum ainda."))),
  ];
}

/** @type {(portfolios: Api["PortfolioSummary"][], chosen: string) => HTMLElement} */
function newBacktest(portfolios, chosen) {
  const answer = div("");
  const tick = (/** @type {string[]} */ [value, name]) =>
    h("label", {}, h("input", { type: "checkbox", name: "method", value, checked: value !== "monte_carlo" }), name);
  const start = async (/** @type {(name: string) => string} */ value, /** @type {FormData} */ all) => {
    const portfolio = value("portfolio");
    const to = value("to") || (await post("valuation", { portfolio, record: false })).market_date;
    const from = value("from") || new Date(Date.parse(to) - 364 * 86_400_000).toISOString().slice(0, 10);
    const models = all.getAll("method").map((method) => ({
      method,
      confidence: Number(value("confidence")),
      // The recommended model chooses its own window.
      window: method === "recommended" ? undefined : Number(value("window")),
    }));
    const request = {
      portfolio,
      from,
      to,
      models,
      periods: { days: Number(value("period")), step: Number(value("period")) },
    };
    location.hash = `#/job/${(await post("backtests", request, { prefer: "respond-async" })).id}`;
    return [];
  };
  const fields = [
    choice(
      t("Portfolio", "Carteira"),
      "portfolio",
      portfolios.map(({ id }) => [id, id]),
      chosen,
    ),
    field(t("From (else a year)", "De (ou um ano)"), "from", { type: "date" }),
    field(t("To (else the latest)", "Até (ou o último dia)"), "to", { type: "date" }),
    choice(
      t("Confidence", "Confiança"),
      "confidence",
      [0.99, 0.975, 0.95].map((level) => [String(level), roundPercent(level)]),
    ),
    field(t("Window, in days", "Janela, em dias"), "window", {
      type: "number",
      value: "250",
      min: "2",
      required: true,
    }),
    choice(t("Periods", "Períodos"), "period", [
      ["63", t("Quarters", "Trimestres")],
      ["250", t("Years", "Anos")],
    ]),
    h("fieldset", {}, h("legend", {}, t("Models", "Modelos")), ...Object.entries(METHODS).map(tick)),
  ];
  return div(
    "",
    form(t("Run", "Rodar"), (value, all) => load(answer, () => start(value, all)), ...fields),
    answer,
  );
}

/** @param {string} id */
export async function jobPage(id) {
  const [path, bar, status] = [
    `jobs/${encodeURIComponent(id)}`,
    h("progress", { ariaLabel: t("Progress", "Progresso") }),
    div(""),
  ];
  const cancel = h(
    "button",
    { onclick: () => call(path, { method: "DELETE" }).catch((fault) => fill(status, problem(fault))) },
    t("Cancel", "Cancelar"),
  );
  const changed = (/** @type {Api["Job"]} */ job) => {
    if (job.run_id) return location.replace(`#/backtest/${job.run_id}`);
    const isOver = job.status === "failed" || job.status === "cancelled";
    [bar.value, bar.hidden, cancel.hidden] = [job.progress, isOver, isOver];
    const words =
      job.status === "queued" ? t("Waiting for a worker…", "Aguardando na fila…") : roundPercent(job.progress);
    const again = link("#/backtests", t("It did not finish. Start another.", "Não terminou. Comece outro."));
    fill(status, job.error && problem(job.error), note(isOver ? again : words));
  };
  poll(path, 400, changed, (fault) => fault && fill(status, problem(fault)));
  return [
    heading("Backtest", t("It goes on if you leave this page.", "Ele continua se você sair desta página.")),
    card(t("Progress", "Progresso"), bar, status, cancel),
  ];
}
