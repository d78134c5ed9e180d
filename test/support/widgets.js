// What tests do with a widget in the browser.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { until } = require('./wait');

/** Waits until the text of what `selector` finds fits the pattern. */
const shows = (page, selector, pattern, timeoutMs) =>
  until(
    `${pattern} in ${selector}`,
    async () => assert.match((await page.locator(selector).allInnerTexts()).join('\n'), pattern) ?? true,
    timeoutMs,
  );

const press = (scope, name) => scope.getByRole('button', { name, exact: true }).click();

const upload = (page, name, content) =>
  page.locator('input[type=file]').setInputFiles({ name, mimeType: 'text/plain', buffer: Buffer.from(content) });

/** The file that the page downloads when `act` is done. */
async function download(page, act) {
  const [file] = await Promise.all([page.waitForEvent('download'), act()]);
  return { name: file.suggestedFilename(), content: fs.readFileSync(await file.path()) };
}

/** Fails on what axe-core calls serious or critical within the widget, and if anything juts out of it. */
async function assertAccessible(page) {
  await page.locator('.mp-widget [aria-busy=true]').waitFor({ state: 'detached' });
  if (!(await page.evaluate('"axe" in window')))
    await page.addScriptTag({ path: require.resolve('axe-core/axe.min.js') });
  const { violations, passes } = await page.evaluate('axe.run(".mp-widget")');
  assert.ok(passes.length > 0);
  assert.deepEqual(
    violations
      .filter(({ impact }) => impact === 'serious' || impact === 'critical')
      .map(({ id, nodes }) => `${id}: ${nodes[0].html} ${nodes[0].failureSummary}`),
    [],
  );
  const jutting = await page
    .locator('.mp-widget')
    .evaluate((widget) =>
      [...widget.querySelectorAll('button, td, h3, p, dd')]
        .filter(
          (element) =>
            element.getBoundingClientRect().right > widget.getBoundingClientRect().right + 1 ||
            element.scrollWidth > element.clientWidth + 1,
        )
        .map(({ outerHTML }) => outerHTML),
    );
  assert.deepEqual(jutting, []);
}

module.exports = { assertAccessible, download, press, shows, upload };
