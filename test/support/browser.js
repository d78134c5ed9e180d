const fs = require('node:fs');
const path = require('node:path');
const { chromium } = require('playwright-core');
const { onCleanUp } = require('./processes');
const { CACHE } = require('./runtime');

function chromiumPath() {
  const candidates = process.env.PATH.split(path.delimiter).map((folder) => path.join(folder, 'chromium'));
  return process.env.CHROMIUM ?? candidates.find((file) => fs.existsSync(file));
}

/** A page that collects its console errors in `errors`, and reaches nothing but this machine. */
async function openPage(options = {}) {
  const args = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'];
  const browser = await chromium.launch({ executablePath: chromiumPath(), args });
  onCleanUp(() => browser.close());
  const page = await browser.newPage({
    viewport: { width: 1400, height: 900 },
    locale: 'en-US',
    serviceWorkers: 'block',
    ...options,
  });
  await page.route(
    ({ hostname }) => hostname !== '127.0.0.1',
    (route) => route.fulfill({ json: { modules: [] }, headers: { 'Access-Control-Allow-Origin': '*' } }),
  );
  page.errors = [];
  page.on('console', (message) => message.type() === 'error' && page.errors.push(message.text()));
  page.on('pageerror', (error) => page.errors.push(error.stack));
  page.shoot = (name, settings) =>
    page.screenshot({ path: path.join(CACHE, 'screenshots', `${name}.png`), ...settings });
  return page;
}

module.exports = { openPage };
