// Choosing files, describing them, and seeing what would be stored.

import { call, get } from "./api.js";
import { date, decimal, percent, t, typedNumber, whole } from "./locale.js";
import { positionName } from "./names.js";
import { undoButton } from "./settings.js";
import { card, choice, div, field, fill, form, h, link, load, note, table, tag, warnings } from "./ui.js";
import { FORMATS, POSITION_TYPES, READ_AS } from "./words.js";

/** @import { Api } from "./api.js" */
/** @import { Child } from "./ui.js" */

/** @param {{kind?: string, last_value?: number}} series */
export const lastValue = ({ kind, last_value }) => (kind === "rate" ? percent : decimal)(last_value);

/** @type {Record<string, string>} */
const FORMS = {
  dmy: t("day first", "dia primeiro"),
  mdy: t("month first", "mês primeiro"),
  comma: "1.234,56",
  point: "1,234.56",
};

/** @param {string[]} saved */
function options(saved) {
  const auto = ["", t("From the file", "Conforme o arquivo")];
  const fields = [
    choice(t("Saved description", "Descrição salva"), "description", [
      ["", t("None", "Nenhuma")],
      ...saved.map((name) => [name, name]),
    ]),
    field(t("Symbol", "Código"), "symbol"),
    field(t("Column of values", "Coluna dos valores"), "column"),
    field(t("Column of dates", "Coluna das datas"), "date_column"),
    field(t("Column of symbols", "Coluna dos códigos"), "symbol_column"),
    field(t("Column of quantities", "Coluna das quantidades"), "quantity_column"),
    field(t("Column of sides", "Coluna de compra ou venda"), "side_column"),
    field(t("Column of currencies", "Coluna das moedas"), "currency_column"),
    field(t("Columns to ignore", "Colunas a ignorar"), "ignore_columns"),
    field(t("Sheets", "Abas"), "sheet"),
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
    field(t("Save these options as", "Salvar estas opções como"), "save_description"),
  ];
  return h(
    "details",
    { className: "options" },
    h("summary", {}, t("Options, for what the file does not say", "Opções, para o que o arquivo não diz")),
    div("fields", ...fields),
  );
}

/** @type {(onStored: () => void, saved: string[]) => HTMLElement} */
export function importer(onStored, saved) {
  const [answer, settings] = [h("div", { ariaLive: "polite" }), options(saved)];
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
      else if (value.trim()) query.set(name, name === "net_assets" ? String(typedNumber(value)) : value.trim());
    });
    /** @type {(suffix: string) => Promise<Api["FileReceipt"]>} */
    const send = async (suffix) => (await call(`market-data/files?${query}${suffix}`, { method: "POST", body })).json();
    const store = async () => {
      // An import that changes nothing has the version of an earlier write, which is not its own to undo.
      const before = (await get("revisions?limit=1")).revisions[0]?.version ?? 0;
      const receipt = await send("");
      picker.reset();
      const name = query.get("save_description");
      if (name && !saved.includes(name)) {
        saved.push(name);
        settings.querySelector("[name=description]")?.append(new Option(name, name));
      }
      onStored();
      const isNew = receipt.data_version > before;
      const onUndone = () => {
        fill(answer, note(t("The import was undone.", "A importação foi desfeita.")));
        onStored();
      };
      const stored = h(
        "p",
        {},
        tag("good", t("Stored", "Gravado")),
        " ",
        link("#/funds", t("See the funds", "Ver os fundos")),
      );
      const details = h(
        "details",
        { className: "options" },
        h("summary", {}, t("What was stored", "O que foi gravado")),
        ...receiptDetails(receipt),
      );
      return [
        div("row", stored, isNew && undoButton(receipt.data_version, onUndone)),
        warnings(receipt.warnings),
        details,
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
  const traits = [format, file.sheet, file.encoding, FORMS[file.date_order ?? ""], FORMS[file.decimal ?? ""]];
  return `${file.name ?? ""} (${traits.filter(Boolean).join(", ")})`;
}

/** @param {Api["FileReading"][]} files */
export const describeReadings = (files) =>
  table(files, [
    [t("File", "Arquivo"), describeFile, "text"],
    [
      t("Read", "Lido"),
      (file) =>
        file.columns
          .slice(0, 12)
          .map(({ column, read_as }) => `${column} → ${READ_AS[read_as] ?? read_as}`)
          .join("; "),
      "text",
    ],
    [
      t("Skipped", "Ignorado"),
      (file) => file.skipped.map(({ what, count }) => `${whole(count)} × ${what}`).join("; ") || "–",
      "text",
    ],
  ]);

/** @type {(receipt: Api["FileReceipt"]) => Child[]} */
function firstRows({ preview, series }) {
  const { values = [], positions = [] } = preview ?? {};
  const kindOf = (/** @type {string} */ symbol) => series.find((one) => one.symbol === symbol)?.kind;
  /** @type {Record<string, any>[]} */
  const held = positions.map(({ position, collateral }) => ({ ...position, collateral }));
  return [
    values.length + held.length > 0 &&
      note(t("The first rows, as they are stored:", "As primeiras linhas, como são gravadas:")),
    values.length > 0 &&
      table(values, [
        [t("Series", "Série"), ({ symbol }) => symbol, "text"],
        [t("Date", "Data"), (row) => date(row.date)],
        [t("Value", "Valor"), ({ symbol, value }) => lastValue({ kind: kindOf(symbol), last_value: value })],
      ]),
    held.length > 0 &&
      table(held, [
        [
          t("Asset", "Ativo"),
          (one) =>
            one.symbol ??
            one.contract ??
            one.bond ??
            one.description ??
            (one.id && positionName({ name: one.id })) ??
            one.fund ??
            one.underlying ??
            POSITION_TYPES[one.type] ??
            one.type,
          "text",
        ],
        [t("Quantity", "Quantidade"), (one) => decimal(one.quantity)],
        [t("Value", "Valor"), (one) => decimal(one.notional)],
        [t("Maturity", "Vencimento"), (one) => ((one.maturity ?? one.expiry) ? date(one.maturity ?? one.expiry) : "–")],
        [t("Rate", "Taxa"), (one) => percent(one.rate)],
        [t("Pledged", "Em garantia"), (one) => (one.collateral ? t("Yes", "Sim") : "–"), "text"],
        [t("Model", "Modelo"), (one) => (one.type === "unmodelled" ? t("None", "Nenhum") : t("Yes", "Sim")), "text"],
      ]),
  ];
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
    describeReadings(files),
    ...firstRows(receipt),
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
