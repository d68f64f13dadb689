// Trying a trade on a fund.

import { Problem, post } from "./api.js";
import { percent, readNumber, t, whole } from "./locale.js";
import { card, choice, div, field, form, load, note, problem, table, tag, warnings } from "./ui.js";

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
  const [type, symbol, quantity] = [value("type"), value("symbol"), readNumber(value("quantity"))];
  if (Number.isNaN(quantity)) {
    throw new Problem({
      code: "invalid_request",
      detail: t(`Write "${value("quantity")}" as in -1,500.5`, `Escreva "${value("quantity")}" como em -1.500,5`),
    });
  }
  const what_if = [
    { type, quantity, ...(type === "di_future" ? { contract: symbol, quoted_in: "rate" } : { symbol }) },
  ];
  /** @type {Api["VarReport"]} */
  const risk = await post("var", { ...scope, ...model, what_if });
  /** @type {Api["CapitalRiskReport"] | Problem} A fund with no close-out still gets its VaR. */
  const closed = await post("capital-risk", { ...scope, what_if }).catch((fault) => fault);
  const margin = closed instanceof Error ? undefined : closed;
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
    margin?.what_if?.limit?.verdict === "breached" &&
      tag("bad", t("Over the margin limit after the trade", "Acima do limite de margem após a operação")),
    margin?.what_if?.limit?.verdict === "undetermined" &&
      tag(
        "wary",
        t("The margin limit is undetermined after the trade", "Limite de margem indeterminado após a operação"),
      ),
    warnings(margin?.what_if?.limit?.reasons ?? []),
    !margin && problem(closed),
    warnings([...risk.warnings, ...(margin?.warnings ?? [])]),
  ];
}
