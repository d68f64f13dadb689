// Importing files, and the state of what is stored.

import { call, getAll } from "./api.js";
import { importer, lastValue } from "./importer.js";
import { date, percent, t, whole } from "./locale.js";
import { card, div, h, heading, load, note, table, tag } from "./ui.js";

/** @import { Api } from "./api.js" */

export async function dataPage() {
  const stored = load(div(""), quality);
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
    importer(
      () => load(stored, quality),
      descriptions.map(({ name }) => name),
    ),
    card(t("Stored series, doubtful ones first", "Séries armazenadas, as duvidosas primeiro"), stored),
  ];
}

async function quality() {
  /** @type {Api["SeriesQuality"][]} */
  const all = await getAll("market-data/quality", "series");
  if (all.length === 0)
    return [note(t("No series yet. Import a file above.", "Nenhuma série ainda. Importe um arquivo acima."))];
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
        ({ stale, days_behind }) => (stale ? tag("wary", `${whole(days_behind)} ${t("days", "dias")}`) : "–"),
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
