// The frame around the pages, and which page an address means.

import { identify, isAtLeast, leavePage } from "./api.js";
import { backtestPage } from "./backtest.js";
import { backtestsPage, jobPage } from "./backtests.js";
import { breachesPage } from "./breaches.js";
import { dataPage } from "./data.js";
import { deskPage } from "./desk.js";
import { fundPage } from "./fund.js";
import { fundsPage } from "./funds.js";
import { locale, t } from "./locale.js";
import { card, div, field, fill, form, h, heading, load, note } from "./ui.js";

/** @type {Record<string, [section: string, page: (id: string, date: string) => Promise<import("./ui.js").Child[]>]>} */
const PAGES = {
  funds: ["funds", fundsPage],
  fund: ["funds", fundPage],
  breaches: ["breaches", breachesPage],
  desk: ["desk", deskPage],
  backtests: ["backtests", backtestsPage],
  backtest: ["backtests", backtestPage],
  job: ["backtests", jobPage],
  data: ["data", dataPage],
};

const [nav, main] = [h("nav", {}), h("main", { tabIndex: -1 })];
const leave = h("button", { onclick: () => enter("") }, t("Forget key", "Esquecer chave"));

/** @param {string} section the one that is shown */
function navigation(section) {
  const sections = Object.entries({
    funds: t("Funds", "Fundos"),
    breaches: t("Breaches", "Desenquadramentos"),
    desk: t("Desk", "Mesa"),
    backtests: "Backtests",
    data: t("Data", "Dados"),
  });
  const links = sections
    .filter(([own]) => own !== "desk" || isAtLeast("analyst"))
    .map(([own, text]) => h("a", { href: `#/${own}`, ariaCurrent: own === section ? "page" : null }, text));
  return [...links, h("a", { href: "docs/" }, "API")];
}

function show() {
  leavePage();
  const [, name, id = "", date = ""] = location.hash.split("/");
  const [section, page] = Object.hasOwn(PAGES, name) ? PAGES[name] : PAGES.funds;
  leave.hidden = !sessionStorage.getItem("key");
  const content = load(div("stack"), async () => {
    await identify();
    fill(nav, ...navigation(section));
    return page(decodeURIComponent(id), date);
  });
  fill(main, content).focus({ preventScroll: true });
  scrollTo(0, 0);
}

/** @param {string} key kept for this tab alone */
function enter(key) {
  sessionStorage.setItem("key", key);
  show();
}

function askForKey() {
  leavePage();
  const refused =
    sessionStorage.getItem("key") && t("That key is unknown or revoked.", "Essa chave é desconhecida ou foi revogada.");
  const input = field(t("API key", "Chave de API"), "key", {
    type: "password",
    required: true,
    pattern: "\\s*[!-~]+\\s*",
  });
  const help = note(
    t("An administrator makes one with ", "Um administrador cria uma com "),
    h("code", {}, "cerne keys create"),
    ".",
  );
  const box = card(
    t("This service needs a key", "Este serviço exige uma chave"),
    help,
    form(t("Enter", "Entrar"), (value) => enter(value("key")), input),
  );
  fill(main, heading(t("Sign in", "Acesso"), refused), box);
  input.focus();
}

function switchLanguage() {
  localStorage.setItem("locale", t("pt-BR", "en"));
  location.reload();
}

document.documentElement.lang = locale;
const brand = h("strong", {}, h("img", { src: "dashboard/icon.svg", alt: "", width: 28 }), "Cerne");
const language = h("button", { lang: t("pt-BR", "en"), onclick: switchLanguage }, t("Português", "English"));
fill(document.body, h("header", {}, brand, nav, leave, language), main);
addEventListener("hashchange", show);
addEventListener("unauthenticated", askForKey);
show();
