// From uploading a file to reading a backtest, in headless Chromium and in both languages.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { before, test } from "node:test";
import { assertShows, open, settle, start } from "./support.js";

let url;

before(async () => ({ url } = await start("demo")));

/** Synthetic: 520 weekdays of ±1% in turn, and one fall of 5% on the 450th, which no 99% VaR of that history covers. */
function prices(symbol) {
  const rows = [`Data;${symbol}`];
  for (let [time, price] = [Date.UTC(2000, 9, 3), 100]; rows.length <= 520; time += 86_400_000) {
    if (new Date(time).getUTCDay() % 6 === 0) continue;
    price *= rows.length === 450 ? 0.95 : rows.length % 2 ? 1.01 : 0.99;
    rows.push(
      `${new Date(time).toLocaleDateString("pt-BR", { timeZone: "UTC" })};${price.toFixed(8).replace(".", ",")}`,
    );
  }
  return rows.join("\r\n");
}

for (const locale of ["en", "pt-BR"]) {
  test(`from a file to a backtest, in ${locale}`, async () => {
    const { page, faults, t, press, follow } = await open(url, locale);
    const symbol = t("AAAA3", "BBBB3");
    const fund = `<img src=x onerror=alert(1)> ${locale}`;

    await settle(page, t("Funds", "Fundos"), `funds-${locale}`);
    const first = page.locator("tbody tr").first();
    await assertShows(
      first,
      "Demo Short Dollar",
      t("Breach", "Desenquadrado"),
      t("11,000,000", "11.000.000"),
      t("2002-09-30", "30/09/2002"),
    );
    await follow("Demo Macro");
    await settle(page, "Demo Macro", `fund-${locale}`);
    await page.locator("[name=type]").selectOption("future");
    await page.locator("[name=symbol]").fill("USDBRL");
    await page.locator("[name=quantity]").fill(t("-1,000,000", "-1.000.000"));
    await press(t("Try", "Simular"));
    await page.getByText(t("After the trade", "Após a operação"), { exact: true }).waitFor();
    assert.equal(await page.locator("figure > svg").count(), 5);
    await page.getByRole("heading", { name: t("Limits after the trade", "Limites após a operação") }).waitFor();

    await follow(t("Data", "Dados"));
    for (const text of [prices(symbol), `carteira;data;ativo;quantidade\n${fund};2000-10-03;${symbol};1000\n`]) {
      await page
        .locator("[type=file]")
        .setInputFiles({ name: "dados.csv", mimeType: "text/csv", buffer: Buffer.from(text) });
      await page.getByRole("button", { name: t("Confirm and store", "Confirmar e gravar") }).waitFor();
      if (text.startsWith("Data")) {
        assert.equal((await fetch(`${url}/market-data/series/${symbol}`)).status, 404);
        await settle(page, t("Data", "Dados"), `data-${locale}`);
      }
      await press(t("Confirm and store", "Confirmar e gravar"));
      await page.getByText(t("✓ Stored", "✓ Gravado")).waitFor();
    }

    const { latest } = await (await fetch(`${url}/portfolios/${fund}/risk`)).json();
    assert.equal(typeof latest.rcf, "number", "a new series needs no scenario set made for it");

    await follow("Backtests");
    await settle(page, "Backtests", `backtests-${locale}`);
    await page.locator("[name=portfolio]").selectOption(fund);
    await press(t("Run", "Rodar"));
    await page.getByRole("heading", { level: 1, name: `Backtest: ${fund}` }).waitFor();
    const parametric = page
      .getByRole("row")
      .filter({ hasText: t("Parametric", "Paramétrico") })
      .first();
    assert.equal(await parametric.getByRole("cell").nth(3).innerText(), "1");
    assert.equal(await page.locator("main img").count(), 0);

    await follow("Backtests");
    await page.locator("[name=portfolio]").selectOption("demo-equities");
    await page.locator("[name=from]").fill("2000-10-02");
    await press(t("Run", "Rodar"));
    await settle(page, "Backtest: demo-equities", `backtest-${locale}`);
    const [report] = await Promise.all([page.waitForEvent("download"), press(t("Printable", "Relatório"))]);
    await page.goto("about:blank");
    await page.setContent(readFileSync(await report.path(), "utf8"));
    assert.equal(await page.locator("svg").count(), 7);
    await page.getByRole("heading", { name: t(/^\d historical 99%/, /^\d histórico 99%/) }).waitFor();
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/report-${locale}.png`, fullPage: true });
    assert.deepEqual(faults, []);
  });
}

test("the service's errors come in the language chosen on the page, not the browser's", async () => {
  const { page } = await open(url, "en");
  await page.getByRole("button", { name: "Português" }).press("Enter");
  await settle(page, "Fundos", "switched");
  await page.getByRole("link", { name: "Demo Macro", exact: true }).press("Enter");
  await page.locator("[name=symbol]").fill("NADA3");
  await page.locator("[name=quantity]").fill("1");
  const [request] = await Promise.all([
    page.waitForRequest((request) => request.postData()?.includes("NADA3") ?? false),
    page.getByRole("button", { name: "Simular" }).press("Enter"),
  ]);
  const shown = await page.getByRole("alert").filter({ hasText: "NADA3" }).locator("small").textContent();

  const detailIn = async (language) => {
    const headers = { "content-type": "application/json", "accept-language": language };
    const reply = await fetch(request.url(), { method: "POST", headers, body: request.postData() });
    return (await reply.json()).detail;
  };
  // The page words the remedy, which follows the semicolon, for the screen.
  const faultOf = (sentence) => sentence.split(";")[0];
  assert.equal(faultOf(shown), faultOf(await detailIn("pt-BR")));
  assert.notEqual(faultOf(shown), faultOf(await detailIn("en")));
  assert.match(shown, /na página Dados$/);
});

test("the funds are paged, searched and filtered, and only a download stores a run", async () => {
  const body = JSON.stringify({ net_assets: 1e6, positions: [{ symbol: "USDBRL", quantity: 1 }] });
  for (let at = 0; at < 105; at++) {
    const request = { method: "PUT", headers: { "content-type": "application/json" }, body };
    assert.ok((await fetch(`${url}/portfolios/many-${at}/snapshots/2002-09-30`, request)).ok);
  }
  const runs = async () => (await (await fetch(`${url}/runs?kind=leverage`)).json()).runs.length;
  const before = await runs();
  const { page, faults } = await open(url, "en");
  const showsRows = (count) => page.waitForFunction((n) => document.querySelectorAll("tbody tr").length === n, count);
  await page.getByLabel("Name or CNPJ").fill("MANY");
  await page.getByText("1–100 of 105").waitFor();
  await page.getByRole("button", { name: "Next" }).press("Enter");
  await showsRows(5);
  await settle(page, "Funds", "paged");

  await page.getByLabel("Name or CNPJ").fill("");
  await page.getByLabel("State").selectOption("breached");
  await showsRows(1);
  assert.deepEqual(await page.locator("tbody a").allInnerTexts(), ["Demo Short Dollar"]);
  assert.equal(await runs(), before);
  await Promise.all([page.waitForEvent("download"), page.getByRole("button", { name: "CSV" }).press("Enter")]);
  assert.equal(await runs(), before + 1);
  assert.deepEqual(faults, []);
});
