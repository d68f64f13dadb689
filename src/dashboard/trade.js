// Trying a trade on a fund.

import { post } from "./api.js";
import { percent, t, typedNumber, whole } from "./locale.js";
import { card, choice, div, field, form, h, load, note, problem, table, warnings } from "./ui.js";
import { limitsTable, stateWithReasons } from "./verdicts.js";

/** @import { Api } from "./api.js" */

/** @type {(scope: object, model: object) => HTMLElement} */
export function tryTrade(scope, model) {
  const answer = div(
    "",
    note(t("Nothing is stored. A negative quantity sells.", "Nada é gravado. Quantidade negativa é venda.")),
  );
  answer.ariaLive = "polite";
  const types = [
    ["spot", t("Share or currency", "Ação ou moeda")],
    ["future", t("Future", "Futuro")],
    ["stock_loan", t("Stock loan", "Empréstimo de ações")],
    ["di_future", t("DI1, in rate", "DI1, em taxa")],
  ];
  const fields = [
    choice(t("Type", "Tipo"), "type", types),
    field(t("Symbol", "Código"), "symbol", { required: true }),
    field(t("Quantity", "Quantidade"), "quantity", { required: true }),
  ];
  const tried = form(t("Try", "Simular"), (value) => load(answer, () => compare(scope, model, value)), ...fields);
  return card(t("Try a trade", "Simular uma operação"), tried, answer);
}

/** @type {(scope: object, model: object, value: (name: string) => string) => Promise<import("./ui.js").Child[]>} */
async function compare(scope, model, value) {
  const [type, symbol, quantity] = [value("type"), value("symbol"), typedNumber(value("quantity"))];
  const what_if = [
    { type, quantity, ...(type === "di_future" ? { contract: symbol, quoted_in: "rate" } : { symbol }) },
  ];
  /** @type {Api["VarReport"]} */
  const risk = await post("var", { ...scope, ...model, what_if });
  /** @type {Api["CapitalRiskReport"] | Error} A fund with no close-out still gets its VaR. */
  const closed = await post("capital-risk", { ...scope, what_if }).catch((fault) => fault);
  const margin = closed instanceof Error ? undefined : closed;
  /** @type {Api["LimitsReport"]} */
  const { what_if: tested } = await post("limits", { ...scope, what_if });
  const rows = [
    { name: "VaR", show: whole, before: risk.var, after: risk.what_if?.var },
    { name: t("VaR / net assets", "VaR / PL"), show: percent, before: risk.var_ratio, after: risk.what_if?.var_ratio },
    {
      name: t("Required margin", "Margem requerida"),
      show: whole,
      before: margin?.required_margin,
      after: margin?.what_if?.required_margin,
    },
    { name: t("Leverage", "Alavancagem"), show: percent, before: margin?.leverage, after: margin?.what_if?.leverage },
  ];
  return [
    table(rows, [
      [t("Figure", "Medida"), ({ name }) => name, "text"],
      [t("Now", "Agora"), ({ show, before }) => show(before)],
      [t("After the trade", "Após a operação"), ({ show, after }) => show(after)],
      [
        t("Change", "Variação"),
        ({ show, before, after }) => show(before == null || after == null ? null : after - before),
      ],
    ]),
    h("h3", {}, t("Limits after the trade", "Limites após a operação")),
    tested && stateWithReasons(tested),
    tested && tested.limits.length > 0 && limitsTable(tested.limits),
    !margin && problem(closed),
    warnings([...risk.warnings, ...(margin?.warnings ?? [])]),
  ];
}
