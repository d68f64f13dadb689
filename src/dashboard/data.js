// Importing files, and the state of what is stored.

import { call, getAll } from "./api.js";
import { date, decimal, percent, readNumber, t, whole } from "./locale.js";
import { card, choice, div, field, fill, form, h, heading, link, load, note, table, tag, warnings } from "./ui.js";
import { FORMATS } from "./words.js";

/** @import { Api } from "./api.js" */
/** @import { Child } from "./ui.js" */

/** @param {{kind?: string, last_value?: number}} series */
const lastValue = ({ kind, last_value }) => (kind === "rate" ? percent : decimal)(last_value);

export async function dataPage() {
  const stored = load(div(""), quality);
  return [
    heading(
      t("Data", "Dados"),
      t(
        "B3, ANBIMA, BCB and CVM files, vendors' exports, and spreadsheets of prices or positions.",
        "Arquivos da B3, ANBIMA, BCB e CVM, exportações de provedores e planilhas de preços ou posições.",
      ),
    ),
    importer(() => load(stored, quality)),
    card(t("Stored series, doubtful ones first", "Séries armazenadas, as duvidosas primeiro"), stored),
  ];
}

/** @type {Record<string, string>} */
const FORMS = {
  dmy: t("day first", "dia primeiro"),
  mdy: t("month first", "mês primeiro"),
  comma: "1.234,56",
  point: "1,234.56",
};

function options() {
  const auto = ["", t("From the file", "Conforme o arquivo")];
  const fields = [
    field(t("Symbol", "Código"), "symbol"),
    field(t("Column", "Coluna"), "column"),
    field(t("Sheet", "Aba"), "sheet"),
    choice(t("Values", "Valores"), "kind", [auto, ["price", t("Prices", "Preços")], ["rate", t("Rates", "Taxas")]]),
    choice(t("Unit of rates", "Unidade das taxas"), "unit", [
      auto,
      ["percent", t("% a year", "% ao ano")],
      ["percent_per_day", t("% a day", "% ao dia")],
      ["fraction", t("Fraction", "Fração")],
    ]),
    choice(t("Dates", "Datas"), "date_order", [
      auto,
      ["dmy", t("Day first", "Dia primeiro")],
      ["mdy", t("Month first", "Mês primeiro")],
    ]),
    choice(t("Numbers", "Números"), "decimal", [auto, ["comma", "1.234,56"], ["point", "1,234.56"]]),
    choice(t("Repeated dates", "Datas repetidas"), "duplicates", [
      ["", t("Refuse", "Recusar")],
      ["last", t("Keep the last", "Manter a última")],
    ]),
    field(t("Portfolio", "Carteira"), "portfolio"),
    field(t("Date of positions", "Data das posições"), "date", { type: "date" }),
    field(t("Net assets", "Patrimônio líquido"), "net_assets"),
    choice(t("DI1 bought in", "DI1 comprado em"), "quoted_in", [auto, ["rate", t("Rate", "Taxa")], ["pu", "PU"]]),
  ];
  return h(
    "details",
    { className: "options" },
    h("summary", {}, t("Options, for what the file does not say", "Opções, para o que o arquivo não diz")),
    div("fields", ...fields),
  );
}

/** @param {() => void} onStored */
function importer(onStored) {
  const [answer, settings] = [h("div", { ariaLive: "polite" }), options()];
  const files = h("input", { type: "file", name: "file", multiple: true, required: true });
  const drop = h(
    "label",
    { className: "drop" },
    t(
      "Drop files here, or choose them. Nothing is stored until you confirm.",
      "Solte arquivos aqui ou escolha-os. Nada é gravado antes da sua confirmação.",
    ),
    files,
  );
  const preview = async (/** @type {FormData} */ all) => {
    const [body, query] = [new FormData(), new URLSearchParams()];
    all.forEach((value, name) => {
      if (value instanceof File) body.append(name, value);
      else if (value.trim()) query.set(name, name === "net_assets" ? String(readNumber(value)) : value.trim());
    });
    /** @type {(suffix: string) => Promise<Api["FileReceipt"]>} */
    const send = async (suffix) => (await call(`market-data/files?${query}${suffix}`, { method: "POST", body })).json();
    const store = async () => {
      const receipt = await send("");
      picker.reset();
      onStored();
      return [
        h("p", {}, tag("good", t("Stored", "Gravado")), " ", link("#/funds", t("See the funds", "Ver os fundos"))),
        ...receiptDetails(receipt),
      ];
    };
    const receipt = await send("&dry_run=true").catch((fault) => {
      settings.open ||= fault.code === "ambiguous_file";
      throw fault;
    });
    return [
      ...receiptDetails(receipt),
      h(
        "button",
        { className: "main", onclick: () => load(answer, store) },
        t("Confirm and store", "Confirmar e gravar"),
      ),
    ];
  };
  const picker = form(t("Preview", "Pré-visualizar"), (_, all) => load(answer, () => preview(all)), drop, settings);
  // A preview of other choices must not be confirmed.
  picker.onchange = () => (files.files?.length ? picker.requestSubmit() : fill(answer));
  drop.ondragover = (event) => event.preventDefault();
  drop.ondrop = (event) => {
    event.preventDefault();
    files.files = event.dataTransfer?.files ?? null;
    picker.requestSubmit();
  };
  return card(t("Import", "Importar"), picker, answer);
}

/** @param {Api["FileReading"]} file */
function describeFile(file) {
  const format = FORMATS[file.format] ?? file.format;
  const traits = [format, file.encoding, FORMS[file.date_order ?? ""], FORMS[file.decimal ?? ""]];
  return `${file.name ?? ""} (${traits.filter(Boolean).join(", ")})`;
}

/** @type {(receipt: Api["FileReceipt"]) => Child[]} */
function receiptDetails(receipt) {
  const { files, series, curves, snapshots } = receipt;
  const added = whole(receipt.added);
  const corrected = whole(receipt.corrected);
  const unchanged = whole(receipt.unchanged);
  const securities = receipt.security_count ?? 0;
  /** @type {(Api["CurveSpan"] & {last_value?: number})[]} */
  const spans = [...series.map((one) => ({ ...one, name: one.symbol })), ...curves];
  return [
    table(files, [
      [t("File", "Arquivo"), describeFile, "text"],
      [
        t("Read", "Lido"),
        (file) =>
          file.columns
            .slice(0, 12)
            .map(({ column, read_as }) => `${column} → ${read_as}`)
            .join("; "),
        "text",
      ],
      [
        t("Skipped", "Ignorado"),
        (file) => file.skipped.map(({ what, count }) => `${whole(count)} × ${what}`).join("; ") || "–",
        "text",
      ],
    ]),
    spans.length > 0 &&
      table(spans, [
        [t("Series", "Série"), ({ name }) => name, "text"],
        [t("From", "De"), ({ from }) => date(from)],
        [t("To", "Até"), ({ to }) => date(to)],
        [t("Dates", "Datas"), ({ count }) => whole(count)],
        [t("Last value", "Último valor"), lastValue],
      ]),
    snapshots.length > 0 &&
      table(snapshots, [
        [t("Portfolio", "Carteira"), ({ portfolio }) => portfolio, "text"],
        [t("Date", "Data"), (snapshot) => date(snapshot.date)],
        [t("Positions", "Posições"), ({ positions }) => whole(positions)],
        [t("Net assets", "Patrimônio"), ({ net_assets }) => whole(net_assets)],
      ]),
    spans.length > 0 &&
      note(
        t(
          `Values: ${added} new, ${corrected} corrected, ${unchanged} unchanged.`,
          `Valores: ${added} novos, ${corrected} corrigidos, ${unchanged} iguais.`,
        ),
      ),
    securities > 0 &&
      note(t(`Securities for the master: ${whole(securities)}.`, `Ativos para o cadastro: ${whole(securities)}.`)),
    warnings(receipt.warnings),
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
