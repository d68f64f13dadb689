// The two languages, with their forms of numbers and dates.

/** @typedef {number | null | undefined} Figure */

export const locale = localStorage.getItem("locale") ?? (navigator.language.startsWith("pt") ? "pt-BR" : "en");

/**
 * Both wordings stand side by side, so neither can go missing.
 * @param {string} english
 * @param {string} portuguese
 */
export const t = (english, portuguese) => (locale === "en" ? english : portuguese);

/** @param {Intl.NumberFormatOptions} options */
function format(options) {
  const formatter = new Intl.NumberFormat(locale, { signDisplay: "negative", ...options });
  return (/** @type {Figure} */ value) => (value == null ? "–" : formatter.format(value));
}

export const money = format({ minimumFractionDigits: 2, maximumFractionDigits: 2 });
export const whole = format({ maximumFractionDigits: 0 });
export const decimal = format({ maximumFractionDigits: 4 });
export const compact = format({ notation: "compact", maximumSignificantDigits: 3 });
export const percent = format({ style: "percent", minimumFractionDigits: 2 });
export const roundPercent = format({ style: "percent", maximumFractionDigits: 3 });

/** @param {string | null | undefined} iso */
export const date = (iso) => (iso ? t(iso, iso.split("-").reverse().join("/")) : "–");

/** @param {Figure} count */
export const days = (count) => `${whole(count)} ${count === 1 ? t("day", "dia") : t("days", "dias")}`;

/** @param {string} iso */
export const moment = (iso) => new Date(iso).toLocaleString(t("en-CA", "pt-BR"), { hour12: false });

/**
 * Reads a number as this language writes it; NaN for one in the other's form.
 * @param {string} text
 */
function readNumber(text) {
  const english = text
    .replace("R$", "")
    .trim()
    .replace(/[.,]/g, (mark) => t(mark, mark === "." ? "," : "."));
  return /^[+-]?(\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d+)?$/.test(english) ? Number(english.replaceAll(",", "")) : NaN;
}

/**
 * A number that a user typed. One that cannot be read is refused, as the service would refuse it.
 * @param {string} text
 */
export function typedNumber(text) {
  const number = readNumber(text);
  if (!Number.isNaN(number)) return number;
  throw { code: "invalid_request", detail: t(`Write "${text}" as in -1,500.5`, `Escreva "${text}" como em -1.500,5`) };
}
