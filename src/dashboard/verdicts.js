// A verdict, and a figure against its limit.

import { days, percent, roundPercent, t, whole } from "./locale.js";
import { scenarioName } from "./names.js";
import { caption, div, h, table, tag, warnings } from "./ui.js";
import { MEASURES, VERDICTS, ZONES, limitName } from "./words.js";

/** @import { Api } from "./api.js" */
/** @import { Figure } from "./locale.js" */

const MOODS = /** @type {const} */ ({ breached: "bad", undetermined: "wary", within: "good", exempt: "plain" });

/** @param {{verdict?: Api["LimitVerdict"]}} judged */
export const stateOf = ({ verdict = "undetermined" }) => tag(MOODS[verdict], VERDICTS[verdict]);

/** @param {{verdict?: Api["LimitVerdict"], reasons?: Api["Warning"][]}} judged */
export const stateWithReasons = (judged) => div("", stateOf(judged), warnings(judged.reasons ?? []));

/** @param {Api["TrafficLight"]} light */
export const zoneOf = ({ zone }) =>
  tag(/** @type {const} */ ({ green: "good", yellow: "wary", red: "bad" })[zone], ZONES[zone]);

/** @param {Api["FundState"]} fund */
export const coverageOf = (fund) => fund.var_coverage ?? fund.coverage;

/** @param {Api["FundState"]} fund A margin limit can be proved of a fund whose other risks are not measured at all. */
export const onlyMargin = ({ verdict, var_limit, limits = [] }) =>
  verdict === "within" &&
  var_limit == null &&
  limits.length === 0 &&
  caption(t("Only the margin limit", "Só o limite de margem"));

/** The share with no model beyond which the service calls a VaR limit undetermined. */
const MOST_UNMODELLED = 0.1;

/** @param {Api["BookCoverage"] | null | undefined} coverage of a VaR, which is low when much is left out of it */
export const partial = (coverage) =>
  coverage && coverage.unmodelled > MOST_UNMODELLED && div("", tag("wary", t("Partial", "Parcial")));

/** @type {(used: Figure, limit: Figure) => HTMLElement} */
export function against(used, limit) {
  if (used == null || limit == null) return div("", percent(used));
  const bar = h("i", { className: used > limit ? "bad" : "" });
  bar.style.width = `${used > 0 ? Math.min(100, (100 * used) / limit) : 0}%`;
  const words = h("small", {}, ` ${used > limit ? ">" : t("of", "de")} ${roundPercent(limit)}`);
  return div("", percent(used), words, h("span", { className: "gauge" }, bar));
}

/** @param {Api["FundState"]} fund */
export function leverageOf({ leverage, limit }) {
  if (limit?.used == null || Math.abs(limit.used - Number(leverage)) < 1e-12) return against(leverage, limit?.ratio);
  // The limit is on the required margin, or counts margin held elsewhere too.
  return div("", percent(leverage), caption(t("Tested:", "Testado:")), against(limit.used, limit.ratio));
}

/** @param {Api["FundState"]} fund */
export const termsOfVar = ({ var_confidence: confidence, var_horizon_days: horizon }) =>
  confidence == null ? "" : `${roundPercent(confidence)}, ${days(horizon)}`;

/** @param {{subject?: string | null, measure: string}} limit */
export const subjectOf = ({ subject, measure }) => (subject && measure === "stress" ? scenarioName(subject) : subject);

/** @param {Api["LimitResult"]} limit */
export function describeLimit(limit) {
  const name = limitName(limit.id);
  return div(
    "",
    name,
    caption([MEASURES[limit.measure], subjectOf(limit)].filter((part) => part && part !== name).join(": ")),
  );
}

/** @param {Api["LimitResult"][]} limits */
export const limitsTable = (limits) =>
  table(limits, [
    [t("Limit", "Limite"), describeLimit, "text"],
    [t("State", "Situação"), stateWithReasons, "text"],
    [t("Amount", "Valor"), ({ amount }) => whole(amount)],
    [t("Of net assets", "Do PL"), ({ value, max }) => against(value, max)],
  ]);
