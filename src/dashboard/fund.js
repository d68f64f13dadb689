// One fund on one date. Its figures come from routes that a reader's key can read, and looking stores no run.

import { call, get, isAtLeast, withQuery } from "./api.js";
import { breachTable } from "./breaches.js";
import { limitsByDate, liquidity, lookThrough, methods } from "./fund-panels.js";
import { errorsOf } from "./fund-table.js";
import { date, percent, t, whole } from "./locale.js";
import { closeOut, gaps, histogram, positions, stress, vertices } from "./risk-panels.js";
import { settings, writes } from "./settings.js";
import { tryTrade } from "./trade.js";
import { caption, div, field, figure, form, h, heading, link, panel, problem, warnings } from "./ui.js";
import {
  against,
  coverageOf,
  leverageOf,
  limitsTable,
  onlyMargin,
  partial,
  stateOf,
  termsOfVar,
  zoneOf,
} from "./verdicts.js";

/** @import { Api } from "./api.js" */

/** @type {(id: string, chosen: string) => HTMLElement} */
function datePicker(id, chosen) {
  const go = (/** @type {(name: string) => string} */ value) =>
    (location.hash = `#/fund/${encodeURIComponent(id)}/${value("as_of")}`);
  return form(t("Show", "Mostrar"), go, field(t("Date", "Data"), "as_of", { type: "date", value: chosen }));
}

/** @param {Api["FundState"]} fund */
function figures(fund) {
  const { var_traffic_light: light, var_relative_to: benchmark } = fund;
  const record =
    light &&
    t(`Exceptions in ${light.days} days: ${light.exceptions}`, `Exceções em ${light.days} dias: ${light.exceptions}`);
  return div(
    "figures",
    figure(t("State", "Situação"), stateOf(fund), onlyMargin(fund), warnings(fund.reasons ?? [])),
    figure(
      t("Net assets", "Patrimônio líquido"),
      whole(fund.net_assets),
      caption(`${t("Modelled", "Modelado")}: ${percent(coverageOf(fund)?.modelled)}`),
    ),
    figure(
      `${benchmark ? `B-VaR (${benchmark})` : "VaR"} ${termsOfVar(fund)}`,
      whole(fund.var),
      against(fund.var_ratio, fund.var_limit),
      partial(fund.var_coverage),
    ),
    light && figure(t("The model's traffic light", "Semáforo do modelo"), zoneOf(light), caption(record)),
    figure(t("Capital risk (RCF)", "Risco de capital (RCF)"), whole(fund.rcf), leverageOf(fund)),
    figure(t("Required margin", "Margem requerida"), whole(fund.required_margin)),
  );
}

/** @type {(id: string, chosen: string) => Promise<import("./ui.js").Child[]>} */
export async function fundPage(id, chosen) {
  const path = `portfolios/${encodeURIComponent(id)}`;
  const risk = (record = true) => get(withQuery(`${path}/risk`, { to: chosen, record }));
  /** @type {Api["FundHistory"] | Error} */
  const found = await risk(false).catch((fault) => fault);
  if (found instanceof Error) return [heading(id, null), datePicker(id, chosen), problem(found)];
  const { latest, history } = found;
  const { as_of, error, var_error } = latest;
  const stored = await call(`${path}/snapshots/${latest.snapshot_date}`);
  /** @type {Api["DatedSnapshot"]} */
  const snapshot = await stored.json();
  const read = (/** @type {string} */ route, more = {}) =>
    get(withQuery(`${path}/${route}`, { as_of, record: false, ...more }));

  // A figure that failed has its error at the top, and the panels that would repeat it are left out.
  /** @type {Promise<Api["ValuationReport"] | undefined>} */
  const valued = read("valuation").catch(() => undefined);
  /** @type {Promise<Api["VarReport"] | undefined> | undefined} */
  const measured = var_error ? undefined : read("var").catch(() => undefined);
  /** @type {Promise<Api["CapitalRiskReport"]> | undefined} */
  const closed = error ? undefined : read("leverage");
  /** @type {(title: string, make: (valuation: Api["ValuationReport"]) => Promise<import("./ui.js").Child[]>) => HTMLElement} */
  const ifValued = (title, make) =>
    panel(title, async () => {
      const valuation = await valued;
      return valuation ? make(valuation) : [];
    });

  const dates = t(
    `On ${date(as_of)}, with the positions of ${date(latest.snapshot_date)}. `,
    `Em ${date(as_of)}, com as posições de ${date(latest.snapshot_date)}. `,
  );
  const backtest =
    isAtLeast("analyst") && link(`#/backtests/${encodeURIComponent(id)}`, t("Backtest it", "Fazer backtest"));
  const title = heading(latest.name ?? id, h("span", {}, dates, backtest), async () => (await risk()).run_id);
  title.children[0].after(datePicker(id, as_of ?? chosen));
  const held = [...(snapshot.positions ?? []), ...(snapshot.collateral ?? [])];
  return [
    title,
    div("", figures(latest), ...errorsOf(latest), warnings([...latest.warnings, ...(latest.var_warnings ?? [])])),
    panel(t("Breaches", "Desenquadramentos"), async () => {
      /** @type {Api["BreachesReport"]} */
      const { breaches } = await get(withQuery("breaches", { portfolio: id, as_of, record: false }));
      return [breaches.length > 0 && breachTable(breaches, false)];
    }),
    gaps(coverageOf(latest)),
    div(
      "pair",
      ifValued(t("Limits", "Limites"), async () => {
        const { limits } = await read("limits");
        return [limits.length > 0 && limitsTable(limits)];
      }),
      panel(t("Use of limits", "Uso dos limites"), async () => limitsByDate(history)),
      ifValued(t("Liquidity", "Liquidez"), async () => liquidity(await read("liquidity"))),
      closed &&
        panel(t("Close-out in the worst scenario", "Encerramento no pior cenário"), async () => closeOut(await closed)),
      measured &&
        panel(t("Losses in the historical scenarios", "Perdas nos cenários históricos"), async () =>
          histogram(await read("var", { method: "historical", worst_count: snapshot.var_model?.window ?? 250 })),
        ),
      measured && panel(t("VaR by method", "VaR por método"), () => methods((method) => read("var", { method }))),
      ifValued(t("PVBP by vertex", "PVBP por vértice"), async (valuation) => vertices(valuation)),
      ifValued(t("Stress", "Estresse"), () =>
        stress(read("stress", { all_prices: 0.15, all_rates: 0.02 }), read("stress")),
      ),
    ),
    ifValued(t("Positions and contributions", "Posições e contribuições"), async (valuation) =>
      positions(held, valuation, await measured),
    ),
    ifValued(t("Look-through", "Abertura dos fundos investidos"), async (valuation) =>
      lookThrough(valuation, await measured, await closed),
    ),
    isAtLeast("analyst") && tryTrade({ portfolio: id, as_of, record: false }, snapshot.var_model ?? {}),
    isAtLeast("admin") && div("pair", settings(snapshot, stored.headers.get("etag")), writes(id)),
  ];
}
