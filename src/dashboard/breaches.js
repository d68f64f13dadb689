// Breaches, and what is due to CVM.

import { get, withQuery } from "./api.js";
import { fundLink } from "./fund-table.js";
import { date, t, whole } from "./locale.js";
import { caption, card, div, field, fill, h, heading, load, note, table, warnings } from "./ui.js";
import { against, subjectOf } from "./verdicts.js";
import { BREACH_KINDS, limitName } from "./words.js";

/** @import { Api } from "./api.js" */
/** @import { Child } from "./ui.js" */
/** @typedef {[string, (breach: Api["Breach"]) => Child, "text"?]} Column */

/** @type {(field: "tell_cvm_by" | "action_plan_by" | "explain_by") => (breach: Api["Breach"]) => Child} */
const deadline = (field) => (breach) => {
  const due = breach[field];
  if (due && breach.began_earlier) return t("has passed", "já passou");
  if (!due || breach.cured_on) return date(due);
  if (due < breach.as_of) return div("", date(due), caption(t("has passed", "já passou")));
  return div(
    "",
    h("b", {}, date(due)),
    caption(due === breach.as_of ? t("last day", "último dia") : t("to come", "a vencer")),
  );
};

/** @param {Api["Breach"]} breach */
function length({ business_days, undetermined_days: doubtful }) {
  return div(
    "",
    whole(business_days),
    doubtful > 0 && caption(t(`${doubtful} undetermined`, `${doubtful} sem veredito`)),
  );
}

/** @type {(breaches: Api["Breach"][], withFund: boolean) => HTMLElement} */
export function breachTable(breaches, withFund) {
  /** @type {(Column | false)[]} */
  const columns = [
    withFund && [t("Fund", "Fundo"), fundLink, "text"],
    [t("Limit", "Limite"), (breach) => div("", limitName(breach.limit), caption(subjectOf(breach))), "text"],
    [t("Of net assets", "Do PL"), ({ value, max }) => against(value, max)],
    [
      t("Since", "Desde"),
      ({ since, began_earlier }) => div("", date(since), began_earlier && caption(t("or earlier", "ou antes"))),
    ],
    [t("Business days", "Dias úteis"), length],
    [t("Kind", "Tipo"), ({ kind }) => BREACH_KINDS[kind], "text"],
    [t("Tell CVM by", "Comunicar à CVM até"), deadline("tell_cvm_by")],
    [t("Action plan by", "Plano de ação até"), deadline("action_plan_by")],
    [t("Explain by", "Explicar até"), deadline("explain_by")],
    breaches.some(({ cured_on }) => cured_on) && [t("Cured on", "Reenquadrado em"), ({ cured_on }) => date(cured_on)],
  ];
  return table(
    breaches,
    columns.filter((column) => column !== false),
  );
}

/** @param {Api["BreachesReport"]} report */
function cards({ breaches, undetermined, look_back_days, warnings: notes }) {
  const open = breaches.filter(({ cured_on }) => !cured_on);
  const cured = breaches.filter(({ cured_on }) => cured_on);
  const terms = note(
    t(
      "A breach is active if a trade caused it, and passive if the positions of the day before would have breached too. Cerne sends nothing to CVM.",
      "O desenquadramento é ativo se uma operação o causou, e passivo se as posições da véspera também estariam desenquadradas. O Cerne nada envia à CVM.",
    ),
  );
  const none = note(t("None among the funds that have a verdict.", "Nenhum entre os fundos que têm veredito."));
  const doubtful = table(undetermined, [
    [t("Fund", "Fundo"), fundLink, "text"],
    [t("Why", "Motivo"), ({ reasons }) => warnings(reasons), "text"],
  ]);
  return [
    card(t("Under way", "Em curso"), ...(open.length > 0 ? [breachTable(open, true), terms] : [none]), warnings(notes)),
    undetermined.length > 0 &&
      card(t("Undetermined, and so perhaps over a limit", "Indeterminados, e talvez desenquadrados"), doubtful),
    cured.length > 0 && card(t("Cured", "Reenquadrados"), breachTable(cured, true)),
    look_back_days != null &&
      note(
        t(
          `Business days searched for cured breaches: ${look_back_days}. Choose a date to go further back.`,
          `Dias úteis pesquisados para os reenquadrados: ${look_back_days}. Escolha uma data para ir mais longe.`,
        ),
      ),
  ];
}

export async function breachesPage() {
  const list = div("stack");
  const dates = h(
    "form",
    {},
    field(t("On", "Em"), "as_of", { type: "date", min: "1900-01-01" }),
    field(t("Cured since", "Reenquadrados desde"), "from", { type: "date", min: "1900-01-01" }),
  );
  const path = (record = true) => withQuery("breaches", { ...Object.fromEntries(new FormData(dates)), record });
  const show = () => load(list, async () => cards(await get(path(false))));
  dates.onchange = () => (dates.checkValidity() ? show() : fill(list));
  const title = heading(
    t("Breaches", "Desenquadramentos"),
    t(
      "The oldest first, with the deadlines of CVM Resolution 175.",
      "Os mais antigos primeiro, com os prazos da Resolução CVM 175.",
    ),
    async () => (await get(path())).run_id,
  );
  return [title, dates, show()];
}
