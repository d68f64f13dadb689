// Funds in rows: the verdict, why, and what to load.

import { isAtLeast } from "./api.js";
import { date, percent, t, whole } from "./locale.js";
import { forScreen, positionName } from "./names.js";
import { classPicker } from "./settings.js";
import { caption, div, h, link, problem, table, warnings } from "./ui.js";
import { against, coverageOf, leverageOf, onlyMargin, partial, stateWithReasons, termsOfVar } from "./verdicts.js";
import { limitName } from "./words.js";

/** @import { Api } from "./api.js" */

/** @param {{portfolio: string, name?: string | null}} fund */
export const fundLink = ({ portfolio, name }) => link(`#/fund/${encodeURIComponent(portfolio)}`, name ?? portfolio);

/** @param {Api["FundState"]} fund */
export const errorsOf = ({ error, var_error }) => [
  error && problem(error),
  var_error && var_error.detail !== error?.detail && problem(var_error),
];

/** @param {Api["FundState"]} fund */
const nameAndNotes = (fund) => div("", fundLink(fund), ...errorsOf(fund), warnings(fund.warnings));

/** @param {Api["FundState"]} fund */
function coverage(fund) {
  const { modelled, gaps = [] } = coverageOf(fund) ?? {};
  const remedies = gaps.map((gap) => h("li", {}, h("strong", {}, `${positionName(gap)}: `), forScreen(gap.detail)));
  const summary = h("summary", {}, t("What to load", "O que carregar"));
  return div("", percent(modelled), gaps.length > 0 && h("details", {}, summary, h("ul", {}, ...remedies)));
}

/** @type {(funds: Api["FundState"][], onChanged: () => void) => HTMLElement} */
export function fundTable(funds, onChanged) {
  const state = (/** @type {Api["FundState"]} */ fund) => {
    const passed = (fund.limits ?? []).filter(({ verdict }) => verdict === "breached").map(({ id }) => limitName(id));
    const lacksClass = fund.net_assets != null && fund.warnings.some(({ code }) => code === "no_limit");
    const picker = lacksClass && isAtLeast("admin") && classPicker(fund, onChanged);
    return div("", stateWithReasons(fund), onlyMargin(fund), passed.length > 0 && caption(passed.join(", ")), picker);
  };
  return table(funds, [
    [t("Fund", "Fundo"), nameAndNotes, "text"],
    [t("State", "Situação"), state, "text"],
    [t("Modelled", "Modelado"), coverage, "text"],
    [t("Date", "Data"), (fund) => date(fund.as_of)],
    [t("Net assets", "Patrimônio"), (fund) => whole(fund.net_assets)],
    ["VaR", (fund) => div("", whole(fund.var), caption(termsOfVar(fund)), partial(fund.var_coverage))],
    [t("VaR / net assets", "VaR / PL"), (fund) => against(fund.var_ratio, fund.var_limit)],
    [t("Capital risk (RCF)", "Risco de capital (RCF)"), (fund) => whole(fund.rcf)],
    [t("Leverage", "Alavancagem"), leverageOf],
  ]);
}
