// Every fund against its limits.

import { poll } from "./api.js";
import { date, percent, roundPercent, t, whole } from "./locale.js";
import { card, div, figure, fill, h, heading, link, loading, note, problem, table, tag, warnings } from "./ui.js";

/** @import { Api } from "./api.js" */
/** @import { Figure } from "./locale.js" */

/** @param {Api["FundState"]} fund */
export function stateOf({ verdict }) {
  if (verdict === "breached") return tag("bad", t("Breach", "Desenquadrado"));
  if (verdict === "within") return tag("good", t("Within", "Enquadrado"));
  if (verdict === "exempt") return tag("good", t("Exempt", "Isento"));
  return tag("wary", t("Undetermined", "Indeterminado"));
}

/** @param {Api["FundState"]} fund */
export const coverageOf = (fund) => fund.var_coverage ?? fund.coverage;

/** @type {(used: Figure, limit: Figure) => HTMLElement} */
export function against(used, limit) {
  if (used == null || limit == null) return div("", percent(used));
  const bar = h("i", { className: used > limit ? "bad" : "" });
  bar.style.width = `${Math.min(100, (100 * used) / limit)}%`;
  const words = h("small", {}, ` ${used > limit ? ">" : t("of", "de")} ${roundPercent(limit)}`);
  return div("", percent(used), words, h("span", { className: "gauge" }, bar));
}

/** @param {Api["FundState"]} fund */
export function leverageOf({ leverage, limit }) {
  if (limit?.used == null || Math.abs(limit.used - Number(leverage)) < 1e-12) return against(leverage, limit?.ratio);
  // The limit is on the required margin, or counts margin held elsewhere too.
  return div(
    "",
    percent(leverage),
    div("", h("small", {}, t("Tested:", "Testado:"))),
    against(limit.used, limit.ratio),
  );
}

/** @param {Api["FundState"]} fund */
export const termsOfVar = ({ var_confidence: confidence, var_horizon_days: days }) =>
  confidence == null ? "" : `${roundPercent(confidence)}, ${days} ${days === 1 ? t("day", "dia") : t("days", "dias")}`;

/** @param {Api["FundsReport"]} report */
function overview({ funds, breaches, undetermined, failures, without_holdings, run_id }) {
  const title = heading(
    t("Funds", "Fundos"),
    t("Breaches first, then nearest to a limit.", "Desenquadrados primeiro, depois os mais perto do limite."),
    run_id,
  );
  if (funds.length === 0 && !without_holdings) {
    const next = link(
      "#/data",
      t("Import prices and a file of positions.", "Importe preços e um arquivo de posições."),
    );
    return [title, card(t("No funds yet", "Ainda não há fundos"), note(next))];
  }
  const notes = (/** @type {Api["FundState"]} */ fund) =>
    div(
      "",
      fund.error && problem(fund.error),
      fund.var_error?.detail !== fund.error?.detail && fund.var_error && problem(fund.var_error),
      warnings(fund.warnings),
    );
  const list = table(funds, [
    [
      t("Fund", "Fundo"),
      (fund) => div("", link(`#/fund/${encodeURIComponent(fund.portfolio)}`, fund.name ?? fund.portfolio), notes(fund)),
      "text",
    ],
    [t("State", "Situação"), (fund) => div("", stateOf(fund), warnings(fund.reasons ?? [])), "text"],
    [t("Unmodelled", "Sem modelo"), (fund) => percent(coverageOf(fund)?.unmodelled)],
    [t("Date", "Data"), (fund) => date(fund.as_of)],
    [t("Net assets", "Patrimônio"), (fund) => whole(fund.net_assets)],
    ["VaR", (fund) => div("", whole(fund.var), div("", h("small", {}, termsOfVar(fund))))],
    [t("VaR / net assets", "VaR / PL"), (fund) => against(fund.var_ratio, fund.var_limit)],
    [t("Capital risk (RCF)", "Risco de capital (RCF)"), (fund) => whole(fund.rcf)],
    [t("Leverage", "Alavancagem"), leverageOf],
  ]);
  const counts = [
    figure(t("Funds", "Fundos"), whole(funds.length)),
    figure(t("Over a limit", "Acima do limite"), whole(breaches)),
    figure(t("Undetermined", "Indeterminados"), whole(undetermined)),
    figure(t("Not measured in full", "Não medidos por inteiro"), whole(failures)),
  ];
  if (without_holdings) counts.push(figure(t("With only net assets", "Só com patrimônio"), whole(without_holdings)));
  return [title, div("figures", ...counts), h("section", {}, list)];
}

export async function fundsPage() {
  const [page, status] = [div("stack", loading()), div("")];
  const checked = () => note(t("Checked at ", "Verificado às ") + new Date().toLocaleTimeString("pt-BR"));
  poll(
    "leverage?var=true",
    5000,
    (/** @type {Api["FundsReport"]} */ report) => fill(page, ...overview(report)),
    (fault) => {
      // Old figures stay, and what is wrong goes above them.
      fill(status, fault ? problem(fault) : checked());
      page[fault ? "before" : "after"](status);
    },
  );
  return [page, status];
}
