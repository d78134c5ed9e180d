const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { parse } = require('csv-parse/sync');
const { buildTps, readTps, verifyCharges } = require('../../dist/lib');
const { openPage } = require('../support/browser');
const { at, record } = require('../support/charges');
const { startDashboard } = require('../support/dashboard');
const { cleanUp, scratchDirectory } = require('../support/processes');
const { reading } = require('../support/readings');
const { nodeRed5 } = require('../support/runtime');
const { signer } = require('../support/signing');
const { sleep, until } = require('../support/wait');

const MARKUP = '<img src=x onerror=alert(1)>';
const FORMULA = '=cmd|calc;+1';
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const ago = (seconds, meterId, values) =>
  reading(meterId, 0, values, { receivedAt: new Date(Date.now() - 1000 * seconds).toISOString() });

/** From 1 March, Berlin time: 400 Wh an hour, and from 10 to 16 o'clock 1,500 Wh fed in instead. The second night is missing. */
function solarHouse() {
  const values = { energyImport: 1e6, energyExport: 5e5 };
  return times(4 * 24 * 3 + 1, (quarter) => {
    const isSunny = quarter % 96 >= 40 && quarter % 96 < 64;
    const made = reading('ROOF', 15 * quarter - 60, { ...values, power: isSunny ? -1500 : 400 });
    values[isSunny ? 'energyExport' : 'energyImport'] += isSunny ? 375 : 100;
    return quarter > 96 + 4 && quarter < 96 + 20 ? [] : made;
  }).flat();
}

const whole = (index, ID, wh, fields) =>
  record(
    index + 1,
    [
      at(1440 * index, 'B', 100_000 * index, { RU: 'Wh' }),
      at(1440 * index + 90, 'E', 100_000 * index + wh, { RU: 'Wh' }),
    ],
    { ID, ...fields },
  );
const CHARGES = verifyCharges([
  whole(0, 'anna', 12_345),
  whole(1, 'anna', 7000),
  whole(2, FORMULA, 500, { MS: MARKUP }),
  whole(3, 'anna', 9000, { IL: 'MISMATCH' }),
  whole(40, 'anna', 1),
]);

for (const [version, options] of [
  [4, () => ({})],
  [5, nodeRed5],
]) {
  describe(`the widgets on Node-RED ${version}`, () => {
    let runtime, page;
    const visit = (name) => page.goto(`${runtime.url}/dashboard/${name}`);
    const shows = (selector, pattern, timeoutMs) =>
      until(
        `${pattern} in ${selector}`,
        async () => assert.match((await page.locator(selector).allInnerTexts()).join('\n'), pattern) ?? true,
        timeoutMs,
      );
    const shoot = (name) => page.shoot(`widget-${version}-${name}`, { fullPage: true });
    function upload(name, text) {
      const file = path.join(scratchDirectory(), name);
      fs.writeFileSync(file, text);
      return page.locator('input[type=file]').setInputFiles(file);
    }
    async function downloaded(locator) {
      const [download] = await Promise.all([page.waitForEvent('download'), locator.click()]);
      return fs.readFileSync(await download.path(), 'utf8');
    }

    before(async () => {
      runtime = await startDashboard(options());
      page = await openPage({ timezoneId: 'America/New_York' });
    });
    afterEach(() =>
      assert.deepEqual([page.errors, /\[error\]/.test(runtime.child.log) && runtime.child.log], [[], false]),
    );
    after(cleanUp);

    it('adds a card for a new meter by itself, and shows when it falls silent', async () => {
      await visit('meters');
      await shows('.mp-cards', /No meter yet/);
      await runtime.store([20, 18, 16].map((age) => ago(age, MARKUP, { power: 1234, energyImport: 5_000_000 - age })));
      await shows('.mp-card', /<img src=x[^]*1,234 W[^]*5,000.0 kWh[^]*Intact in transit/);
      await shows('.mp-card', /Silent since/, 40_000);
      assert.doesNotMatch(await page.locator('.mp-card').innerText(), /1,234 W/);
      assert.equal(await page.locator('.mp-widget img').count(), 0);
    });

    it("gives a day's sum in the database's time zone, and marks an estimate", async () => {
      await runtime.store(solarHouse());
      await page.getByRole('button', { name: 'Solar house' }).click();
      await shows('.mp-detail', /Mar 4, 2026/);
      await page.locator('.mp-detail').getByRole('button', { name: 'Previous' }).click();
      await shows('.mp-detail', /Mar 3, 2026[^]*Used 7.20 kWh\s*Fed in 9.00 kWh/);
      await page.locator('.mp-detail').getByRole('button', { name: 'Previous' }).click();
      await shows('.mp-detail', /Mar 2, 2026[^]*Used ≈ 7.20 kWh/);
      await shoot('day');
      await page.getByRole('button', { name: 'By day' }).click();
      await shows('.mp-detail', /March 2026[^]*Used 21.60 kWh\s*Fed in 27.00 kWh/);
      assert.equal(await page.locator('.mp-detail canvas').count(), 2);
    });

    it('lists charges with sums and reasons, and gives a receipt and a statement', async () => {
      await runtime.store(CHARGES);
      await visit('charges');
      await shows('.mp-widget', /April 2026[^]*0.001 kWh/);
      await page.getByRole('button', { name: 'Previous' }).click();
      await shows('.mp-total', /19.845 kWh\s*3 billable\s*1 not billable/);
      await shows('.mp-charges', /IL is MISMATCH/);
      await shoot('charges');
      const csvOf = async (user) =>
        parse(await downloaded(page.locator('.mp-sums tr', { hasText: user }).getByText('CSV')), {
          bom: true,
          columns: true,
        });
      assert.deepEqual(
        (await csvOf('anna')).map(({ Begin, kWh }) => [Begin, kWh]),
        [
          ['2026-03-01 11:00', '12.345'],
          ['2026-03-02 11:00', '7'],
          ['2026-03-04 11:00', ''],
        ],
      );
      assert.equal((await csvOf('calc'))[0].User, "'=cmd|calc;'+1");
      const [printable] = await Promise.all([
        page.waitForEvent('popup'),
        page.locator('.mp-sums tr', { hasText: 'anna' }).getByText('Print').click(),
      ]);
      await printable.getByText('Charging statement 2026-03').waitFor();
      assert.match(await printable.innerText('body'), /Sum\s+19.345\s+Amount\s+0.30 EUR\/kWh\s+5.80 EUR[^]*MISMATCH/);
      await printable.screenshot({ path: '.cache/screenshots/statement.png' });
      await printable.close();
      await page.getByLabel('All users').selectOption('anna');
      await shows('.mp-total', /19.345 kWh/);
      const [again] = verifyCharges(
        await readTps(await downloaded(page.getByRole('button', { name: 'Receipt' }).last())),
      );
      assert.deepEqual([again.id, again.energyWh], [CHARGES[0].id, '12345']);
    });

    it('checks a receipt: the verdict first, each warning once, and the key', async () => {
      await visit('check');
      const xml = buildTps(times(21, (index) => whole(index, 'anna', 1000)));
      await upload('month.xml', xml);
      await shows('.mp-verdict', /^Billable: 21.000 kWh[^]*only if the key below/);
      assert.deepEqual([await page.locator('tbody tr').count(), await page.locator('.mp-notes li').count()], [21, 1]);
      assert.equal((await page.innerText('.mp-key')).replaceAll(' ', ''), signer.publicKey.toUpperCase());
      await shoot('check');
      await upload(`${MARKUP}.xml`, xml.replace('"RV":1000', '"RV":9000'));
      await shows('.mp-verdict', /^Not billable: 1 of 21[^]*<img src=x/);
      const value = { nature: 'End', signed_data: Buffer.from(whole(0, 'anna', 150).raw).toString('base64') };
      await upload(
        'cdr.json',
        JSON.stringify({
          id: '1',
          total_energy: 99,
          signed_data: { public_key: signer.publicKey, signed_values: [value] },
        }),
      );
      await shows('.mp-widget', /The invoice is not the signed energy[^]*0.150 kWh\s+99.000 kWh/);
      await shoot('invoice');
      await upload(
        'large.xml',
        xml.replace(/<value [^]*<\/value>/, (values) => values.repeat(1 + 10e6 / values.length)),
      );
      await shows('.mp-verdict', /^Billable: 21.000 kWh[^]*large.xml/);
      await upload('huge.xml', ' '.repeat(34e6));
      await shows('.mp-widget', /A file may have 32 MiB at most/);
    });

    it('goes on after a deploy', async () => {
      await visit('meters');
      await shows('.mp-cards', /Solar house/);
      await runtime.redeploy();
      await runtime.store(ago(0, 'AFTER', { power: 5 }));
      await shows('.mp-cards', /AFTER/);
      // A request may have met the old token.
      page.errors.length = 0;
    });

    it('fits a phone, in German and in the dark', async () => {
      const phone = await openPage({ locale: 'de-DE', viewport: { width: 360, height: 740 } });
      for (const [name, ready] of [
        ['meters', 'Still seit'],
        ['charges', 'Abrechnung'],
        ['check', 'Beleg hier ablegen'],
      ]) {
        await phone.goto(`${runtime.url}/dashboard/${name}-dark`);
        await phone.getByText(ready).first().waitFor({ state: 'attached' });
        if (name === 'meters') await phone.getByRole('button', { name: 'Solar house' }).click();
        if (name === 'check')
          await phone.locator('input[type=file]').setInputFiles({
            name: 'beleg.xml',
            mimeType: 'text/xml',
            buffer: Buffer.from(buildTps(CHARGES.slice(2, 4))),
          });
        await sleep(1500);
        await phone.shoot(`widget-${version}-phone-${name}`, { fullPage: true });
        assert.ok(
          await phone
            .locator('.mp-widget')
            .evaluate((widget) => widget.scrollWidth <= widget.clientWidth && widget.classList.contains('mp-dark')),
          name,
        );
      }
      assert.deepEqual(phone.errors, []);
    });

    it('searches and pages among 1,000 meters', async () => {
      await runtime.store(times(1000, (index) => ago(0, `FLAT ${index + 1}`, { power: index })));
      await shows('.mp-stepper', /1 \/ 84/);
      await page.getByRole('button', { name: 'Next' }).first().click();
      await shows('.mp-cards', /^FLAT 11\n/);
      await page.getByRole('searchbox').fill('flat 777');
      await shows('.mp-cards', /^FLAT 777\n[^F]*$/);
    });
  });
}

describe('a protected dashboard', () => {
  afterEach(cleanUp);

  const PASSWORD = 'Basic dXNlcjpwYXNzd29yZA==';
  const PROTECTIONS = {
    httpNodeAuth: "httpNodeAuth: { user: 'user', pass: '5f4dcc3b5aa765d61d8327deb882cf99' }",
    middleware: `httpNodeRoot: '/site', dashboard: { middleware: (request, response, next) => (request.get('authorization') === '${PASSWORD}' ? next() : response.sendStatus(401)) }`,
  };

  for (const [name, moreSettings] of Object.entries(PROTECTIONS)) {
    it(`gives nothing without passing its ${name}, nor without the token from its socket`, async () => {
      const runtime = await startDashboard({ moreSettings });
      await runtime.store(CHARGES);
      const page = await openPage({ extraHTTPHeaders: { authorization: PASSWORD } });
      const [request] = await Promise.all([
        page.waitForRequest(/_meterproof/),
        page.goto(`${runtime.url}${name === 'middleware' ? '/site' : ''}/dashboard/charges`),
      ]);
      const url = request.url().replace(/month\?.*/, `receipt?id=${CHARGES[0].id}`);
      const token = { 'x-meterproof-token': request.headers()['x-meterproof-token'] };
      const statusWith = async (headers) => (await fetch(url, { method: 'POST', headers })).status;
      assert.deepEqual(
        [
          await statusWith(token),
          await statusWith({ authorization: PASSWORD }),
          await statusWith({ ...token, authorization: PASSWORD }),
        ],
        [401, 403, 200],
      );
    });
  }
});
