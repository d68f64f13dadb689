// Importing files, and the state of what is stored.

import { call, get, getAll, isAtLeast } from "./api.js";
import { fundTable } from "./fund-table.js";
import { importer, lastValue } from "./importer.js";
import { date, days, percent, t, whole } from "./locale.js";
import { card, div, fill, h, heading, load, note, panel, table, tag } from "./ui.js";

/** @import { Api } from "./api.js" */

export async function dataPage() {
  const stored = load(div(""), quality);
  const verdicts = div("");
  const showVerdicts = () =>
    fill(
      verdicts,
      panel(t("Verdicts, the most urgent first", "Vereditos, os mais urgentes primeiro"), async () => {
        /** @type {Api["FundsReport"]} */
        const { funds } = await get("leverage?var=true&record=false&limit=10");
        return [funds.length > 0 && fundTable(funds, showVerdicts)];
      }),
    );
  const onStored = () => {
    load(stored, quality);
    showVerdicts();
  };
  /** @type {Api["DescriptionList"]} */
  const { descriptions } = await (await call("market-data/descriptions")).json();
  return [
    heading(
      t("Data", "Dados"),
      t(
        "B3, ANBIMA, BCB and CVM files, vendors' exports, and spreadsheets of prices or positions.",
        "Arquivos da B3, ANBIMA, BCB e CVM, exportações de provedores e planilhas de preços ou posições.",
      ),
    ),
    isAtLeast("admin") &&
      importer(
        onStored,
        descriptions.map(({ name }) => name),
      ),
    verdicts,
    card(t("Stored series, doubtful ones first", "Séries armazenadas, as duvidosas primeiro"), stored),
  ];
}

async function quality() {
  /** @type {Api["SeriesQuality"][]} */
  const all = await getAll("market-data/quality", "series");
  if (all.length === 0) return [note(t("No series yet.", "Nenhuma série ainda."))];
  const doubt = (/** @type {Api["SeriesQuality"]} */ one) =>
    4 * Math.sign(one.suspicious_count) + 2 * Number(one.stale) + Math.sign(one.missing_days);
  const list = table(
    all.sort((a, b) => doubt(b) - doubt(a)),
    [
      [t("Series", "Série"), ({ symbol }) => symbol, "text"],
      [t("From", "De"), ({ from }) => date(from)],
      [t("To", "Até"), ({ to }) => date(to)],
      [t("Last value", "Último valor"), lastValue],
      [
        t("Behind the newest data", "Atraso em relação aos dados"),
        ({ stale, days_behind }) => (stale ? tag("wary", days(days_behind)) : "–"),
      ],
      [
        t("Missing business days", "Dias úteis ausentes"),
        ({ missing_days, longest_gap: gap }) =>
          gap
            ? div(
                "",
                tag("wary", whole(missing_days)),
                h("small", {}, ` ${t("longest after", "maior após")} ${date(gap.from)}`),
              )
            : "–",
      ],
      [
        t("Suspicious moves", "Variações suspeitas"),
        ({ suspicious_count: count, suspicious_moves: [last] }) =>
          last
            ? div("", tag("bad", whole(count)), h("small", {}, ` ${percent(last.change)}, ${date(last.date)}`))
            : "–",
      ],
    ],
  );
  return [list];
}
