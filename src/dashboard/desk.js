// A book pasted from a spreadsheet. Neither the book nor its figures are stored.

import { call, post, withQuery } from "./api.js";
import { describeReadings } from "./importer.js";
import { date, days, percent, roundPercent, t, typedNumber, whole } from "./locale.js";
import { closeOut, gaps, histogram, positions, stress, vertices } from "./risk-panels.js";
import { SHOCKS } from "./names.js";
import { caption, card, choice, div, field, figure, form, h, heading, load, panel, problem, warnings } from "./ui.js";
import { partial } from "./verdicts.js";

/** @import { Api } from "./api.js" */
/** @import { Child } from "./ui.js" */

const WINDOW = 250;

export async function deskPage() {
  const answer = div("stack");
  const placeholder = t("symbol\tquantity\nPETR4\t1000\nVALE3\t-500", "ativo\tquantidade\nPETR4\t1000\nVALE3\t-500");
  const cells = h("textarea", { name: "table", rows: 7, required: true, spellcheck: false, placeholder });
  const auto = ["", t("From the table", "Conforme a tabela")];
  const pasted = form(
    t("Measure", "Calcular"),
    (value) => load(answer, () => measure(cells.value, value)),
    h("label", { className: "whole" }, t("Cells, with their titles", "Células, com os títulos"), cells),
    field(t("Date (else the latest)", "Data (ou a mais recente)"), "date", { type: "date" }),
    field(t("Net assets", "Patrimônio líquido"), "net_assets"),
    choice(
      t("Numbers", "Números"),
      "decimal",
      [auto, ["comma", "1.234,56"], ["point", "1,234.56"]],
      t("point", "comma"),
    ),
    choice(t("DI1 bought in", "DI1 comprado em"), "quoted_in", [auto, ["rate", t("Rate", "Taxa")], ["pu", "PU"]]),
    choice(t("Missing history", "Histórico ausente"), "missing_history", [
      ["refuse", t("Refuse", "Recusar")],
      ["proxy", t("Borrow from an index (needs a value)", "Usar um índice (exige o valor)")],
    ]),
  );
  const subtitle = t(
    "Paste a book from a spreadsheet. Nothing is stored.",
    "Cole uma carteira da planilha. Nada é gravado.",
  );
  return [heading(t("Desk", "Mesa"), subtitle), h("section", {}, pasted), answer];
}

/** @type {(table: string, value: (name: string) => string) => Promise<Child[]>} */
async function measure(table, value) {
  const query = { date: value("date"), decimal: value("decimal"), quoted_in: value("quoted_in") };
  /** @type {Api["PastedBook"]} */
  const book = await (await call(withQuery("positions/read", query), { method: "POST", body: `${table}\n` })).json();
  const request = {
    positions: book.positions,
    collateral: book.collateral,
    as_of: value("date") || undefined,
    net_assets: value("net_assets") ? typedNumber(value("net_assets")) : undefined,
    missing_history: value("missing_history"),
    record: false,
  };
  /** @type {Api["ValuationReport"]} */
  const valuation = await post("valuation", request);
  // One figure's failure hides no other.
  /** @type {[Api["VarReport"] | Error, Api["CapitalRiskReport"] | Error]} */
  const [measured, closed] = await Promise.all([
    post("var", { ...request, window: WINDOW, worst_count: WINDOW }).catch((fault) => fault),
    post("capital-risk", request).catch((fault) => fault),
  ]);
  const risk = measured instanceof Error ? undefined : measured;
  const margin = closed instanceof Error ? undefined : closed;
  const ofNetAssets = (/** @type {number | null | undefined} */ ratio) =>
    ratio != null && caption(`${percent(ratio)} ${t("of net assets", "do PL")}`);
  const figures = div(
    "figures",
    figure(t("Market value", "Valor de mercado"), whole(valuation.market_value), caption(date(valuation.market_date))),
    figure(
      `VaR ${roundPercent(0.99)}, ${days(1)}`,
      whole(risk?.var),
      ofNetAssets(risk?.var_ratio),
      partial(risk?.coverage),
    ),
    figure(t("Expected shortfall", "Perda esperada (ES)"), whole(risk?.expected_shortfall)),
    figure(t("Required margin", "Margem requerida"), whole(margin?.required_margin), ofNetAssets(margin?.margin_ratio)),
  );
  const notes = warnings([...book.warnings, ...(risk?.warnings ?? []), ...(margin?.warnings ?? [])]);
  return [
    div("", figures, !risk && problem(measured), !margin && problem(closed), notes),
    gaps(risk?.coverage),
    div(
      "pair",
      risk &&
        panel(t("Losses in the historical scenarios", "Perdas nos cenários históricos"), async () => histogram(risk)),
      panel(t("Stress", "Estresse"), () =>
        stress(post("stress", { ...request, scenarios: SHOCKS }), post("stress", request)),
      ),
      margin &&
        panel(t("Close-out in the worst scenario", "Encerramento no pior cenário"), async () => closeOut(margin)),
      panel(t("PVBP by vertex", "PVBP por vértice"), async () => vertices(valuation)),
    ),
    card(
      t("Positions and contributions", "Posições e contribuições"),
      ...positions([...book.positions, ...book.collateral], valuation, risk),
    ),
    card(t("How the table was read", "Como a tabela foi lida"), describeReadings(book.files)),
  ];
}
