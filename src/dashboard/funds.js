// Every fund against its limits.

import { get, poll } from "./api.js";
import { date, percent, roundPercent, t, whole } from "./locale.js";
import {
  card,
  choice,
  div,
  field,
  figure,
  fill,
  h,
  heading,
  link,
  loading,
  note,
  problem,
  table,
  tag,
  warnings,
} from "./ui.js";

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

const PAGE = 100;

/** @param {Api["FundsReport"]} report */
function counts({ total = 0, breaches, undetermined, failures, without_holdings }) {
  return [
    figure(t("Funds", "Fundos"), whole(total)),
    figure(t("Over a limit", "Acima do limite"), whole(breaches)),
    figure(t("Undetermined", "Indeterminados"), whole(undetermined)),
    figure(t("Not measured in full", "Não medidos por inteiro"), whole(failures)),
    Boolean(without_holdings) && figure(t("With only net assets", "Só com patrimônio"), whole(without_holdings)),
  ];
}

/** @param {Api["FundsReport"]} report */
function listOf({ funds, total, without_holdings }) {
  if (!total && !without_holdings) {
    const next = link(
      "#/data",
      t("Import prices and a file of positions.", "Importe preços e um arquivo de posições."),
    );
    return card(t("No funds yet", "Ainda não há fundos"), note(next));
  }
  if (funds.length === 0) return note(t("No fund matches.", "Nenhum fundo corresponde."));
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
  return h("section", {}, list);
}

function filters() {
  const verdicts = [
    ["", t("All", "Todas")],
    ["breached", t("Breach", "Desenquadrado")],
    ["undetermined", t("Undetermined", "Indeterminado")],
    ["within", t("Within", "Enquadrado")],
    ["exempt", t("Exempt", "Isento")],
  ];
  return h(
    "form",
    { role: "search" },
    field(t("Name or CNPJ", "Nome ou CNPJ"), "search", { type: "search" }),
    choice(t("State", "Situação"), "verdict", verdicts),
  );
}

export async function fundsPage() {
  const [figures, filter, list, pages, status] = [div("figures"), filters(), div("", loading()), div("row"), div("")];
  /** The cursor of each page up to the one that is shown. */
  let cursors = [""];
  let shown = new AbortController();
  const query = () => {
    const chosen = new FormData(filter);
    return `leverage?${new URLSearchParams({ var: "true", search: String(chosen.get("search")), verdict: String(chosen.get("verdict")) })}`;
  };
  /** @type {(text: string, to: string[]) => HTMLElement} */
  const turn = (text, to) => h("button", { onclick: () => show(to) }, text);
  const changed = (/** @type {Api["FundsReport"]} */ report) => {
    const first = PAGE * (cursors.length - 1);
    fill(figures, ...counts(report));
    fill(list, listOf(report));
    fill(
      pages,
      Number(report.matching) > PAGE &&
        note(`${whole(first + 1)}–${whole(first + report.funds.length)} ${t("of", "de")} ${whole(report.matching)}`),
      cursors.length > 1 && turn(t("← Previous", "← Anteriores"), cursors.slice(0, -1)),
      report.next && turn(t("Next →", "Próximos →"), [...cursors, report.next]),
    );
  };
  const checked = (/** @type {unknown} */ fault) => {
    // Old figures stay, and what is wrong goes above them.
    fill(
      status,
      fault ? problem(fault) : note(t("Checked at ", "Verificado às ") + new Date().toLocaleTimeString("pt-BR")),
    );
    if (fault) figures.before(status);
    else pages.after(status);
  };
  function show(/** @type {string[]} */ to) {
    cursors = to;
    shown.abort();
    shown = new AbortController();
    poll(`${query()}&record=false&limit=${PAGE}&after=${cursors.at(-1)}`, 5000, changed, checked, shown.signal);
  }
  filter.oninput = () => show([""]);
  filter.onsubmit = (event) => event.preventDefault();
  show([""]);
  const title = heading(
    t("Funds", "Fundos"),
    t("Breaches first, then nearest to a limit.", "Desenquadrados primeiro, depois os mais perto do limite."),
    async () => (await get(query())).run_id,
  );
  return [title, figures, filter, list, pages, status];
}
