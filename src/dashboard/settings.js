// What an administrator changes on a fund: its class, its limits, and a write to undo.

import { call, get } from "./api.js";
import { date, moment, roundPercent, t, typedNumber } from "./locale.js";
import { SHOCKS } from "./names.js";
import { caption, card, choice, div, field, fill, form, h, load, note, panel, redraw, table } from "./ui.js";
import { FUND_CLASSES, HOLDING_CLASSES, INVESTORS, MEASURES } from "./words.js";

/** @import { Api } from "./api.js" */

const pathOf = (/** @type {string} */ portfolio) => `portfolios/${encodeURIComponent(portfolio)}`;

/**
 * Changes only the given fields of one snapshot.
 * @param {{portfolio: string, date?: string | null}} snapshot
 * @param {object} fields
 * @param {string | null} [tag] of the snapshot as it was shown, so that another's change is not overwritten
 */
function amend({ portfolio, date }, fields, tag) {
  const headers = { "content-type": "application/json", ...(tag ? { "if-match": tag } : {}) };
  const body = JSON.stringify({ same_holdings: true, ...fields });
  return call(`${pathOf(portfolio)}/snapshots/${date}`, { method: "PUT", headers, body });
}

/** @type {(names: Record<string, string>, chosen: unknown) => string[][]} A value that is set cannot be blanked. */
const options = (names, chosen) => [...(chosen ? [] : [["", t("Choose…", "Escolha…")]]), ...Object.entries(names)];

/** @type {(fund: Api["FundState"], onChanged: () => void) => HTMLElement} A position file does not give the class. */
export function classPicker({ portfolio, snapshot_date }, onChanged) {
  const answer = div("");
  const picker = choice(t("Class", "Classe"), "fund_class", options(FUND_CLASSES, null));
  picker.onchange = ({ target }) =>
    load(answer, async () => {
      await amend({ portfolio, date: snapshot_date }, { fund_class: /** @type {HTMLSelectElement} */ (target).value });
      onChanged();
      return [];
    });
  return div("", picker, answer);
}

/** @type {Record<string, [string, object]>} The limits that the page can add, by the id that each gets. */
const OFFERED = {
  art_44: [t("Issuers, by article 44", "Emissores, pelo artigo 44"), { measure: "issuer_share", preset: "art_44" }],
  issuer_share: [MEASURES.issuer_share, { measure: "issuer_share" }],
  var: [MEASURES.var, { measure: "var" }],
  stress: [
    t("Stress: prices ±15%, curves ±2 points", "Estresse: preços ±15%, curvas ±2 p.p."),
    { measure: "stress", scenarios: SHOCKS },
  ],
  pvbp: [MEASURES.pvbp, { measure: "pvbp" }],
  gross_exposure: [MEASURES.gross_exposure, { measure: "gross_exposure" }],
  liquidity: [MEASURES.liquidity, { measure: "liquidity" }],
  ...Object.fromEntries(
    Object.entries(HOLDING_CLASSES).map(([id, name]) => [
      id,
      [`${MEASURES.share}: ${name}`, { measure: "share", class: id }],
    ]),
  ),
};

/** @param {string} text a percentage */
const fractionOf = (text) => (text ? Number((typedNumber(text) / 100).toPrecision(15)) : undefined);

/** @type {(snapshot: Api["DatedSnapshot"], tag: string | null) => HTMLElement} */
export function settings(snapshot, tag) {
  const answer = div("");
  const save = (/** @type {() => object} */ fields) =>
    load(answer, async () => {
      await amend(snapshot, fields(), tag);
      redraw();
      return [];
    });
  const { fund_class, investors } = snapshot;
  const rules = form(
    t("Save", "Salvar"),
    (value) =>
      save(() => ({ fund_class: value("fund_class") || undefined, investors: value("investors") || undefined })),
    choice(t("Class", "Classe"), "fund_class", options(FUND_CLASSES, fund_class), fund_class ?? ""),
    choice(t("Investors", "Público-alvo"), "investors", options(INVESTORS, investors), investors ?? ""),
  );

  const limits = snapshot.limits ?? [];
  const without = (/** @type {string} */ id) => limits.filter((limit) => limit.id !== id);
  const remove = (/** @type {Api["OwnLimit"]} */ { id }) =>
    h("button", { onclick: () => save(() => ({ limits: without(id) })) }, t("Remove", "Remover"));
  const list = table(limits, [
    [t("Limit", "Limite"), ({ id, measure }) => OFFERED[id]?.[0] ?? div("", id, caption(MEASURES[measure])), "text"],
    [t("At most", "Máximo"), ({ max }) => roundPercent(max)],
    ["", remove],
  ]);
  const add = form(
    t("Set the limit", "Definir o limite"),
    (value) =>
      save(() => {
        const id = value("limit");
        return { limits: [...without(id), { id, ...OFFERED[id][1], max: fractionOf(value("max")) }] };
      }),
    choice(
      t("Limit", "Limite"),
      "limit",
      Object.entries(OFFERED).map(([id, [name]]) => [id, name]),
    ),
    field(t("At most, in % of net assets", "Máximo, em % do PL"), "max"),
  );
  const max = /** @type {HTMLInputElement} */ (add.elements.namedItem("max"));
  const fitFields = () => {
    // Article 44 has caps of its own.
    max.disabled = new FormData(add).get("limit") === "art_44";
    max.required = !max.disabled;
  };
  add.onchange = fitFields;
  fitFields();
  const reach = note(
    t(
      `These are set on the positions of ${date(snapshot.date)}. Files that you import afterwards keep them.`,
      `Valem para as posições de ${date(snapshot.date)}. Os arquivos importados depois os mantêm.`,
    ),
  );
  return card(
    t("Class and limits", "Classe e limites"),
    div("stack", rules, limits.length > 0 && list, add),
    answer,
    reach,
  );
}

/** @type {(version: number, onUndone: () => void) => HTMLElement} It asks first, since a write may hold many funds. */
export function undoButton(version, onUndone) {
  const box = div("");
  const revert = async () => {
    await call(`revisions/${version}/revert`, { method: "POST" });
    onUndone();
    return [t("Undone.", "Desfeito.")];
  };
  const ask = () =>
    fill(
      box,
      caption(
        t("This undoes every fund and price of that write.", "Isto desfaz todos os fundos e preços dessa gravação."),
      ),
      h(
        "button",
        { className: "main", onclick: () => load(box, revert) },
        t("Confirm the undo", "Confirmar e desfazer"),
      ),
    );
  return fill(box, h("button", { onclick: ask }, t("Undo", "Desfazer")));
}

const LISTED_WRITES = 3;

/** @param {Api["SnapshotVersion"][]} snapshots */
async function standingWrites(snapshots) {
  const versions = [...new Set(snapshots.map(({ version }) => version))].sort((a, b) => b - a);
  const standing = [];
  const undone = new Set();
  for (const version of versions) {
    if (undone.has(version) || standing.length === LISTED_WRITES) continue;
    /** @type {Api["RevisionList"]} A key that is limited to some funds sees only its own writes. */
    const { revisions } = await get(`revisions?after=${version + 1}&limit=1`);
    const reverted = revisions.find((own) => own.version === version)?.source.match(/^revert of (\d+)$/);
    if (reverted) undone.add(Number(reverted[1]));
    else standing.push(snapshots.filter((snapshot) => snapshot.version === version));
  }
  return standing;
}

/** @param {string} portfolio */
export const writes = (portfolio) =>
  panel(t("Latest writes", "Últimas gravações"), async () => {
    const standing = await standingWrites((await get(pathOf(portfolio))).snapshots);
    // Undoing the only write takes the fund away.
    const onUndone = standing.length > 1 ? redraw : () => (location.hash = "#/funds");
    return [
      table(standing, [
        [t("Stored at", "Gravado em"), ([first]) => moment(first.stored_at), "text"],
        [
          t("Positions of", "Posições de"),
          (written) => written.map((snapshot) => date(snapshot.date)).join(", "),
          "text",
        ],
        ["", ([first]) => undoButton(first.version, onUndone), "text"],
      ]),
    ];
  });
