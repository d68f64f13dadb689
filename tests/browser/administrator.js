// An administrator's day, in both languages: from an empty service to verdicts, a breach, and what others get to see.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { assertShows, open, settle, start } from "./support.js";

const SAMPLE = "../../src/service/data/sample";

async function drop(page, names) {
  const files = names.map((name) => [name, [...readFileSync(`${SAMPLE}/${name}`)]]);
  const dataTransfer = await page.evaluateHandle((files) => {
    const transfer = new DataTransfer();
    files.forEach(([name, bytes]) => transfer.items.add(new File([new Uint8Array(bytes)], name)));
    return transfer;
  }, files);
  await page.locator(".drop").dispatchEvent("drop", { dataTransfer });
}

/** The API's made-up names, which a page in Portuguese must not show. */
const ENGLISH = /\b(cash|loan|quota|up|down|history|simulated|against|day|days|the)\b|dia\(s\)/;

for (const locale of ["en", "pt-BR"]) {
  test(`from an empty service to verdicts with no typing, and back, in ${locale}`, async () => {
    const { url } = await start("serve");
    const { page, faults, t, press, follow, card } = await open(url, locale);
    await settle(page, t("Funds", "Fundos"), `empty-${locale}`);
    await follow(t("Import prices and a file of positions.", "Importe preços e um arquivo de posições."));
    await drop(page, ["positions.xml", "usdbrl.csv"]);
    await press(t("Confirm and store", "Confirmar e gravar"));

    const row = page.getByRole("row").filter({ has: page.locator("[href$='/11111111000111']") });
    await row.getByText(t("! Undetermined", "! Indeterminado")).waitFor();
    await settle(page, t("Data", "Dados"), `imported-${locale}`);
    const gaps = page.locator("details", { hasText: t("What to load", "O que carregar") });
    assert.match((await gaps.allTextContents()).join(), t(/\bload \w/, /\bcarregue \w/));
    await row.getByRole("combobox").selectOption("fx");
    await row.getByText(t("✕ Breach", "✕ Desenquadrado")).waitFor();

    await row.getByRole("link").press("Enter");
    await settle(page, /Demo/, `imported-fund-${locale}`);
    await page.locator("[name=limit]").selectOption("gross_exposure");
    await page.locator("[name=max]").fill(t("12.5", "12,5"));
    await press(t("Set the limit", "Definir o limite"));
    await card(t("Limits", "Limites")).getByText(t("> 12.5%", "> 12,5%")).waitFor();

    // The limit, the class and the import are undone in turn.
    for (const left of [2, 1]) {
      await press(t("Undo", "Desfazer"));
      await press(t("Confirm the undo", "Confirmar e desfazer"));
      await card(t("Latest writes", "Últimas gravações"))
        .locator(`tbody:has(> tr:nth-child(${left}):last-child)`)
        .waitFor();
    }
    await press(t("Undo", "Desfazer"));
    await press(t("Confirm the undo", "Confirmar e desfazer"));
    await page.getByRole("heading", { name: t("No funds yet", "Ainda não há fundos") }).waitFor();
    assert.deepEqual(faults, []);
  });

  test(`a breach, a desk's pasted book and a reader's key, in ${locale}`, async () => {
    const { url, run } = await start("demo");
    const { page, faults, t, press, follow, card } = await open(url, locale);
    const assertTranslated = async () =>
      locale === "en" || assert.doesNotMatch(await page.locator("main").textContent(), ENGLISH);
    const [report] = await Promise.all([page.waitForEvent("download"), press(t("Printable", "Relatório"))]);
    const printed = readFileSync(await report.path(), "utf8");
    for (const heading of [t("Breaches and deadlines", "Desenquadramentos e prazos"), t("Coverage", "Cobertura")])
      assert.ok(printed.includes(heading), heading);

    // The fund doubled its bet on Monday 16 September.
    await follow(t("Breaches", "Desenquadramentos"));
    await settle(page, t("Breaches", "Desenquadramentos"), `breaches-${locale}`);
    const dates = t(["2002-09-16", "2002-09-17", "2002-09-30"], ["16/09/2002", "17/09/2002", "30/09/2002"]);
    await assertShows(page.locator("tbody tr").first(), "Demo Short Dollar", t("Active", "Ativo"), ...dates);
    await follow("Demo Short Dollar");
    await settle(page, "Demo Short Dollar", `breached-fund-${locale}`);
    await assertTranslated();
    assert.equal(await card(t("PVBP by vertex", "PVBP por vértice")).count(), 0);
    await page.locator("[name=as_of]").fill("2002-09-13");
    await press(t("Show", "Mostrar"));
    await page.locator(".figure").getByText(t("✓ Within", "✓ Enquadrado")).waitFor();

    const runs = async () => (await (await fetch(`${url}/runs`)).json()).runs.length;
    const before = await runs();
    await follow(t("Desk", "Mesa"));
    await page.locator("textarea").fill("ativo\ttipo\tquantidade\nUSDBRL\tfuturo\t-10000000");
    await press(t("Measure", "Calcular"));
    // The README's first figure.
    await page.locator(".figure").getByText(t("2,135,559", "2.135.559")).waitFor();
    await settle(page, t("Desk", "Mesa"), `desk-${locale}`);
    // 15% of US$10m at 3.7747.
    await assertShows(card(t("Stress", "Estresse")), t("-5,662,050", "-5.662.050"));
    await assertTranslated();
    assert.equal(await runs(), before);
    assert.deepEqual(faults, []);

    const funds = ["demo-fund-of-funds", "demo-equities", "demo-macro"].flatMap((id) => ["--portfolio", id]);
    const key = run("keys", "create", "manager", "--role", "reader", ...funds);
    await page.goto(url);
    await page.getByLabel(t("API key", "Chave de API")).fill(key);
    faults.length = 0;
    await page.keyboard.press("Enter");
    await settle(page, t("Funds", "Fundos"), `reader-${locale}`);
    assert.deepEqual((await page.locator("tbody a").allInnerTexts()).sort(), [
      "Demo Equities",
      "Demo Fund of Funds",
      "Demo Macro",
    ]);
    await follow("Demo Fund of Funds");
    await settle(page, "Demo Fund of Funds", `reader-fund-${locale}`);
    await assertShows(card(t("Look-through", "Abertura dos fundos investidos")), "SYN-OIL", t("25.00%", "25,00%"));
    assert.equal(await page.locator("figure > svg").count(), 4);
    assert.equal(await page.getByRole("alert").count(), 0);
    assert.deepEqual(await page.locator("main form button").allInnerTexts(), [t("Show", "Mostrar")]);
    await assertTranslated();
    assert.deepEqual(faults, []);
  });
}
