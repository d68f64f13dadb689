// Every fund against its limits.

import { get, poll, withQuery } from "./api.js";
import { fundTable } from "./fund-table.js";
import { t, whole } from "./locale.js";
import { card, choice, div, field, figure, fill, h, heading, link, loading, note, problem } from "./ui.js";
import { VERDICTS } from "./words.js";

/** @import { Api } from "./api.js" */

const PAGE = 100;

/** @param {Api["FundsReport"]} report */
function counts({ total = 0, breaches, undetermined, failures, without_holdings }) {
  return [
    figure(t("Funds", "Fundos"), whole(total)),
    figure(t("Over a limit", "Acima do limite"), whole(breaches)),
    figure(t("Undetermined", "Indeterminados"), whole(undetermined)),
    figure(t("With an error", "Com erro"), whole(failures)),
    Boolean(without_holdings) && figure(t("With only net assets", "Só com patrimônio"), whole(without_holdings)),
  ];
}

/** @type {(report: Api["FundsReport"], onChanged: () => void) => HTMLElement} */
function listOf({ funds, total, without_holdings }, onChanged) {
  if (!total && !without_holdings) {
    const next = link(
      "#/data",
      t("Import prices and a file of positions.", "Importe preços e um arquivo de posições."),
    );
    return card(t("No funds yet", "Ainda não há fundos"), note(next));
  }
  if (funds.length === 0) return note(t("No fund matches.", "Nenhum fundo corresponde."));
  return h("section", { className: "long" }, fundTable(funds, onChanged));
}

function filters() {
  const verdicts = [["", t("All", "Todas")], ...Object.entries(VERDICTS)];
  return h(
    "form",
    { role: "search" },
    field(t("Name or CNPJ", "Nome ou CNPJ"), "search", { type: "search" }),
    choice(t("State", "Situação"), "verdict", verdicts),
    field(t("Date (else each fund's latest)", "Data (ou a mais recente de cada fundo)"), "as_of", {
      type: "date",
      min: "1900-01-01",
    }),
  );
}

export async function fundsPage() {
  const [figures, filter, list, pages, status] = [div("figures"), filters(), div("", loading()), div("row"), div("")];
  /** The cursor of each page up to the one that is shown. */
  let cursors = [""];
  let shown = new AbortController();
  const query = () => withQuery("leverage", { var: true, ...Object.fromEntries(new FormData(filter)) });
  /** @type {(text: string, to: string[]) => HTMLElement} */
  const turn = (text, to) => h("button", { onclick: () => show(to) }, text);
  const changed = (/** @type {Api["FundsReport"]} */ report) => {
    const first = PAGE * (cursors.length - 1);
    fill(figures, ...counts(report));
    fill(
      list,
      listOf(report, () => show(cursors)),
    );
    figures.hidden = filter.hidden = !report.total && !report.without_holdings;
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
  filter.oninput = () => filter.checkValidity() && show([""]);
  filter.onsubmit = (event) => event.preventDefault();
  show([""]);
  const title = heading(
    t("Funds", "Fundos"),
    t("Breaches first, then nearest to a limit.", "Desenquadrados primeiro, depois os mais perto do limite."),
    async () => (await get(`${query()}&deadlines=true`)).run_id,
  );
  return [title, figures, filter, list, pages, status];
}
