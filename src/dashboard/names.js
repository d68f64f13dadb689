// The names that the service makes up for positions and scenarios, in the reader's language. Users' own stay as they are.

import { date, locale, t } from "./locale.js";
import { CRISES } from "./words.js";

/** @type {(text: string, rules: [RegExp, string][]) => string} */
const rewritten = (text, rules) => rules.reduce((soFar, [pattern, words]) => soFar.replace(pattern, words), text);

const withDates = (/** @type {string} */ text) => text.replace(/(?<= )\d{4}-\d\d-\d\d\b/g, date);

/** @type {[RegExp, string][]} */
const POSITIONS = [
  [/^cash$/, t("cash", "caixa")],
  [/^([^a-z ]+) loan$/, t("$1 loan", "empréstimo de $1")],
  [/^([^a-z ]+) forward$/, t("$1 forward", "termo de $1")],
  [/^([^a-z ]+) pending$/, t("$1 pending", "$1 a liquidar")],
  [/^([^a-z ]+) borrowed$/, t("$1 borrowed", "$1 tomado em empréstimo")],
  [/^(\S+) variation$/, t("$1 variation", "ajuste de $1")],
  [/^(\S+) quota$/, t("$1 quota", "cota de $1")],
  [/^(\S+) at (\d+) days$/, t("$1 at $2 days", "$1 em $2 dias")],
  [/^repo (?=\d{4}-)/, t("repo ", "compromissada ")],
  [/^credit(?= \d{4}-|$)/, t("credit", "crédito")],
  [/^1 cash flow\(s\)$/, t("1 cash flow", "1 fluxo de caixa")],
  [/^(\d+) cash flow\(s\)$/, t("$1 cash flows", "$1 fluxos de caixa")],
  [/^(\w+ x \w+) (?=\d{4}-)/, "swap $1 "],
];

/** @param {{id?: string | null, name: string}} position */
export function positionName({ id, name }) {
  const words = withDates(rewritten(name, POSITIONS));
  const label = id && rewritten(id, POSITIONS);
  return label && label !== name && label !== words ? `${label} (${words})` : words;
}

/** @param {string | undefined} sentence of the service's, which may name positions, as in `positions[2] ("id", cash)` */
export const forScreen = (sentence) =>
  sentence
    ?.replace(/(?<=\[\d+\] \((?:"[^"]*", )?)(?:[^"()]|\(s\))+(?=\))/g, (name) => positionName({ name }))
    .replace(/(with|com) POST \/market-data\S*/, t("on the Data page", "na página Dados"));

/** @type {[RegExp, string][]} Longer phrases come first. */
const SCENARIO_PHRASES = Object.entries({
  "volatilities and spreads": "volatilidades e spreads",
  "against the book": "contra a carteira",
  "prices still": "preços parados",
  "half way up": "a meio caminho da alta",
  "half way down": "a meio caminho da baixa",
  history: "histórico de",
  simulated: "simulado",
  own: "próprio",
  except: "exceto de",
  then: "e depois",
  and: "e",
  up: "em alta",
  down: "em baixa",
  flatter: "menos inclinada",
  steeper: "mais inclinada",
  dipped: "com vale",
  humped: "com corcova",
}).map(([english, portuguese]) => [new RegExp(`\\b${english}\\b`, "g"), portuguese]);

/** A generated scenario starts with a factor and its side, or with one of a few words. */
const GENERATED =
  /^([^a-z ]+(:\w+)? (up|down|half|flatter|steeper|dipped|humped)|(history|simulated|own) \d|against the|prices still)/;

/** The shocks that the pages ask for, under the ids that a fund's stress route gives them. */
export const SHOCKS = [
  { id: "all_prices down", all_prices: -0.15 },
  { id: "all_prices up", all_prices: 0.15 },
  { id: "all_rates down", all_rates: -0.02 },
  { id: "all_rates up", all_rates: 0.02 },
];

/** @type {Record<string, string>} */
const SHOCK_NAMES = {
  "all_prices down": t("All prices −15%", "Todos os preços −15%"),
  "all_prices up": t("All prices +15%", "Todos os preços +15%"),
  "all_rates down": t("All curves −2 points", "Todas as curvas −2 p.p."),
  "all_rates up": t("All curves +2 points", "Todas as curvas +2 p.p."),
};

/** @param {string} id */
export function scenarioName(id) {
  const known = [CRISES, SHOCK_NAMES].find((names) => Object.hasOwn(names, id));
  if (known) return known[id];
  if (locale === "en" || !GENERATED.test(id)) return id;
  return withDates(rewritten(id.replace(/'s$/, ""), SCENARIO_PHRASES));
}
