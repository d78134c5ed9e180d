const assert = require('node:assert/strict');
const { parse } = require('csv-parse/sync');
const { buildTps, readTps, verifyCharges } = require('../../dist/lib');
const { openPage } = require('../support/browser');
const { at, record } = require('../support/charges');
const { dashboardFlows, startDashboard } = require('../support/dashboard');
const { readingAgo, solarHouse } = require('../support/homes');
const { cleanUp } = require('../support/processes');
const { startProxy } = require('../support/proxy');
const { debug, nodeRed5 } = require('../support/runtime');
const { signer } = require('../support/signing');
const { until } = require('../support/wait');
const { assertAccessible, download, press, shows, upload } = require('../support/widgets');

const MARKUP = '<img src=x onerror=alert(1)>';
const LONG_ID = `=cmd|calc;+1${'0123456789'.repeat(12)}`;
const KEY = '000102030405060708090a0b0c0d0e0f';

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const readCsv = ({ content }) => parse(content, { bom: true, columns: true });

/** A charge in one record, `day` days after 1 March 2026. */
const whole = (day, ID, fromWh, wh, fields) =>
  record(day + 1, [at(1440 * day, 'B', fromWh, { RU: 'Wh' }), at(1440 * day + 90, 'E', fromWh + wh, { RU: 'Wh' })], {
    ID,
    ...fields,
  });

const CHARGES = verifyCharges([
  whole(0, 'CARD-A1', 100_000, 12_345),
  whole(1, 'CARD-A2', 112_345, 7000),
  whole(2, LONG_ID, 100_000, 500, { MS: MARKUP }),
  whole(3, 'CARD-A1', 119_345, 9000, { IL: 'MISMATCH' }),
  whole(40, 'a/b', 128_345, 1),
  whole(41, 'a_b', 130_346, 2),
]);

/** A meter that encrypts, and the node that reads it. */
const encryptedMeter = (key) => [
  { id: 'sim', type: 'meter-sim', kind: 'dlms', interval: 0.5, credentials: { key: KEY }, wires: [['decrypt']] },
  { id: 'decrypt', type: 'mbus-decrypt', credentials: { key }, wires: [['own store'], ['own store']] },
  { id: 'own store', type: 'meter-store', db: 'db', wires: [] },
];

const STATEMENT_NODES = [
  { id: 'statement', type: 'meter-statement', db: 'db', tariff: 'tariff', wires: [['issued']] },
  debug('issued'),
];

describe('the widgets', () => {
  let runtime;
  let page;
  let phone;
  const visit = (name, on = page) => on.goto(`${runtime.url}/dashboard/${name}`);
  const shoot = (name, on = page) => on.shoot(`widget-${name}`, { fullPage: true });

  before(async () => {
    runtime = await startDashboard({ nodes: STATEMENT_NODES });
    page = await openPage({ timezoneId: 'America/New_York' });
    phone = await openPage({ locale: 'de-DE', viewport: { width: 360, height: 740 } });
  });
  afterEach(() => {
    assert.deepEqual([page.errors.splice(0), phone.errors.splice(0)], [[], []]);
    assert.doesNotMatch(runtime.child.log, /\[error\]/);
  });
  after(cleanUp);

  async function redeploy(nodes) {
    await runtime.redeploy(dashboardFlows([...STATEMENT_NODES, ...nodes]));
    await runtime.store([]);
  }

  /** A request may have met the token of the flow before. */
  const forgetRefusals = () => [page, phone].forEach(({ errors }) => errors.splice(0));

  it('say that the key is missing, and show a live chart once it is there', async () => {
    await visit('meters');
    await shows(page, '.mp-widget', /No meter yet/);
    await assertAccessible(page);
    await shoot('empty');
    await redeploy(encryptedMeter(''));
    await shows(page, '.mp-widget', /^Heard, but rejected\s+The telegram is encrypted, and no key is set[^]*Enter the/);
    assert.doesNotMatch(await page.innerText('.mp-widget'), /No meter yet/);
    await assertAccessible(page);
    await shoot('missing-key');
    await visit('meters-dark', phone);
    await shows(phone, '.mp-widget', /Empfangen, aber abgelehnt[^]*kein Schlüssel eingetragen/);
    await phone.goto('about:blank');
    await redeploy(encryptedMeter(KEY));
    await shows(page, '.mp-card', /\d W now/);
    await shows(page, '.mp-detail', /Power · the last minutes/);
    assert.doesNotMatch(await page.innerText('.mp-widget'), /rejected/);
    await page.locator('.mp-chart canvas').waitFor();
    await shoot('first-minute');
    await redeploy([]);
    await visit('meters');
    forgetRefusals();
  });

  it('add a card for a new meter by itself, whose id stays text, and say how to name it', async () => {
    await runtime.store([4, 2, 0].map((age) => readingAgo(age, MARKUP, { power: 1234, energyImport: 5e6 - age })));
    await shows(page, '.mp-card', /<img src=x[^]*1,234 W now[^]*5,000.0 kWh[^]*Intact in transit/);
    await page.getByRole('button', { name: MARKUP }).click();
    await shows(page, '.mp-detail h3', /<img src=x/);
    assert.equal(await page.locator('.mp-widget img').count(), 0);
    await page.getByText('Name this meter').click();
    const link = await page.getByRole('link', { name: 'Open the editor' }).evaluate(({ href }) => href);
    assert.equal(link, `${runtime.url}/#node/meters/edit`);
  });

  it('call apparent power by its name, and a meter with damaged telegrams not silent', async () => {
    const reason = { code: 'bad-checksum', message: 'Check the reading head.' };
    await runtime.store([
      readingAgo(0, 'LINKY', { apparentPower: 750 }, { format: 'tic' }),
      ...[602, 601, 600].map((age) => readingAgo(age, 'LOOSE', { power: 99 }, { source: 'usb1' })),
      readingAgo(1, null, {}, { source: 'usb1', reason }),
    ]);
    await shows(page, '.mp-card:has-text("LINKY")', /750 VA apparent power, now/);
    await shows(page, '.mp-card:has-text("LOOSE")', /Electricity\s+Heard, but rejected\s+Check the reading head/);
    assert.doesNotMatch(await page.innerText('.mp-card:has-text("LOOSE")'), /Silent|99 W/);
  });

  it("give a day's energy and cost in the database's time zone, and compare it with the day before", async () => {
    await runtime.store(solarHouse());
    await page.getByRole('button', { name: 'Solar house' }).click();
    await shows(page, '.mp-card', /Solar house[^]*Silent since/);
    await shows(page, '.mp-detail h3', /Solar house/);
    await press(page, 'Day');
    // Eight night hours and ten day hours of 400 W, the evening's 500 Wh, a 365th of the standing charge; less the feed-in.
    const night = 8 * 0.4 * 0.2;
    const day = (10 * 0.4 + 0.5) * 0.3;
    const cents = [(night + day) * 1.19, (146 / 365) * 1.19, -9 * 0.08].map((part) => Math.round(100 * part));
    const cost = (cents.reduce((sum, part) => sum + part) / 100).toFixed(2);
    await shows(page, '.mp-detail', /Mar 3, 2026[^]*Used\s+7.70 kWh\s+Fed in\s+9.00 kWh/);
    await shows(page, '.mp-sum-cost', new RegExp(`^Cost\\s+€${cost}\\s+with standing charge, less feed-in$`));
    await shows(page, '.mp-sum-earlier', /^Against the day before\s+\+7%\s+7.20 kWh then$/);
    await page.getByText('More figures').click();
    await shows(page, '.mp-figures', /Base load\s+400 W[^]*Highest quarter hour\s+2,400 W\s+Mar 3, 2026, 19:00/);
    await assertAccessible(page);
    await shoot('day');
    const rows = readCsv(await download(page, () => press(page, 'Download CSV')));
    assert.deepEqual(
      [rows.length, rows[19].Start, rows[19]['Used (kWh)'], rows[12]['Fed in (kWh)']],
      [24, '2026-03-03T19:00:00+01:00', '0.9', '1.5'],
    );
    await press(page, 'Prices');
    await shows(page, '.mp-figures', /00:00 – 06:00\s+€0.238\/kWh\s+06:00 – 22:00\s+€0.357\/kWh/);
    await shoot('prices');
    await press(page, 'Usage');
    await press(page.locator('.mp-detail'), 'Previous');
    await shows(page, '.mp-detail', /Mar 2, 2026[^]*Pale bars are estimated[^]*02:00\s+≈ 0.40 kWh/);
    await press(page, 'Month');
    await shows(page, '.mp-detail', /March 2026[^]*Used\s+22.10 kWh\s+until Mar 4[^]*Fed in\s+27.00 kWh/);
    await press(page, 'Heat map');
    await page.locator('.mp-heat-map').waitFor();
    await assertAccessible(page);
  });

  it('list charges with names, amounts and reasons, and give a receipt and a statement', async () => {
    await runtime.store(CHARGES);
    await visit('charges');
    await shows(page, '.mp-widget', /April 2026[^]*0.003 kWh[^]*2.000 kWh counted outside any charge/);
    const names = [];
    for (const user of ['a/b', 'a_b']) names.push((await download(page, () => press(page, `CSV: ${user}`))).name);
    assert.notEqual(names[0].toLowerCase(), names[1].toLowerCase());
    await press(page, 'Previous');
    // 12.345, 7 and 0.5 kWh at 0.30, each rounded by itself.
    await shows(page, '.mp-total', /19.845 kWh\s+€5.95\s+3 charges\s+1 more, not in the sum/);
    await shows(page, '.mp-statements', /Driver A\s+19.345 kWh\s+€5.80\s+not issued/);
    await shows(page, '.mp-charges', /IL is MISMATCH[^]*Driver A\s+12.345 kWh\s+€3.70/);
    await assertAccessible(page);
    await shoot('charges');
    const [printable] = await Promise.all([page.waitForEvent('popup'), press(page, 'Print: Driver A')]);
    await shows(printable, 'body', /Driver A[^]*19.345[^]*5.80[^]*MISMATCH/);
    await printable.close();
    const receipt = await download(page, () => page.getByRole('button', { name: 'Receipt' }).last().click());
    const [again] = verifyCharges(await readTps(receipt.content));
    assert.deepEqual([again.id, again.energyWh], [CHARGES[0].id, '12345']);
    await shows(page, '.mp-statements', /Driver A[^\n]*not issued/);
  });

  it('show that a statement is issued, with the amount that it was issued with, and its ZIP verifies', async () => {
    runtime.send('statement', { payload: { month: '2026-03', user: 'Driver A', issue: true } });
    const [{ amount, number }] = await runtime.payloads('issued');
    assert.notEqual(amount, '5.80');
    await page.getByLabel('All users').selectOption('Driver A');
    await shows(
      page,
      '.mp-statements tbody',
      new RegExp(`^Driver A\\s+19.345 kWh\\s+€${amount}\\s+issued, no. ${number}`),
    );
    const { name, content } = await download(page, () => press(page, 'ZIP: Driver A'));
    await visit('check');
    await upload(page, name, content);
    await shows(page, '.mp-verdict', /^Billable: 19.345 kWh/);
  });

  it('check a receipt: the verdict first, each warning once, and the key', async () => {
    const xml = buildTps(times(31, (day) => whole(day, 'CARD-A1', 1000 * (day + 1), 1000)));
    await upload(page, 'month.xml', xml);
    await shows(page, '.mp-verdict', /^Billable: 31.000 kWh[^]*only if the key below/);
    await shows(page, '.mp-pager', /1–25 of 31/);
    assert.equal(await page.locator('.mp-notes li').count(), 1);
    assert.equal((await page.innerText('.mp-key')).replaceAll(' ', ''), signer.publicKey.toUpperCase());
    await assertAccessible(page);
    await shoot('check');
    await upload(page, `${MARKUP}.xml`, xml.replace('"RV":1000', '"RV":900'));
    await shows(page, '.mp-verdict', /^Not billable: 1 of 31[^]*<img src=x/);
    const value = { nature: 'End', signed_data: Buffer.from(whole(0, 'CARD-A1', 1000, 150).raw).toString('base64') };
    const cdr = { id: '1', total_energy: 99, signed_data: { public_key: signer.publicKey, signed_values: [value] } };
    await upload(page, 'cdr.json', JSON.stringify(cdr));
    await shows(page, '.mp-widget', /The invoice is not the signed energy[^]*0.150 kWh\s+99.000 kWh/);
    // Far more than the dashboard's socket would carry.
    await upload(page, 'large.xml', xml + ' '.repeat(3e6));
    await shows(page, '.mp-verdict', /^Billable: 31.000 kWh[^]*large.xml/);
    await page.locator('input[type=file]').evaluate((picker) => {
      const { DataTransfer, File, Event } = picker.ownerDocument.defaultView;
      const dropped = new DataTransfer();
      dropped.items.add(new File([new Uint8Array(34e6)], 'huge.xml'));
      picker.files = dropped.files;
      picker.dispatchEvent(new Event('change'));
    });
    await shows(page, '.mp-widget', /^A file may have 32 MiB at most/);
    assert.equal(await page.locator('.mp-verdict').count(), 0);
  });

  it('can be used by keyboard alone, and keep the focus where it is', async () => {
    const focused = () => page.evaluate('document.activeElement.ariaLabel ?? document.activeElement.innerText');
    async function tabTo(pattern) {
      for (let presses = 0; presses < 60 && !pattern.test(await focused()); presses++) await page.keyboard.press('Tab');
      assert.match(await focused(), pattern);
    }
    await visit('meters');
    await page.locator('.mp-detail').waitFor();
    for (const [control, outcome] of [
      [/^Solar house\n/, /^Solar house/],
      [/^Week$/, /Mar 2\s–\s8, 2026/],
      [/^Previous$/, /Feb 23\s–\sMar 1, 2026/],
      [/^Cost$/, /Cost/],
      [/^More figures$/, /Base load/],
    ]) {
      await tabTo(control);
      await page.keyboard.press('Enter');
      await shows(page, '.mp-detail', outcome);
      assert.match(await focused(), control);
    }
    await tabTo(/^Download CSV$/);
    assert.equal(readCsv(await download(page, () => page.keyboard.press('Space'))).length, 1);

    await visit('charges');
    await page.locator('.mp-total').waitFor();
    await tabTo(/^Previous$/);
    await page.keyboard.press('Enter');
    await shows(page, '.mp-stepper', /March 2026/);
    await tabTo(/^All users$/);
    await page.keyboard.press('ArrowDown');
    await shows(page, '.mp-total', /^0.500 kWh/);
    await page.keyboard.press('ArrowDown');
    await shows(page, '.mp-total', /^19.345 kWh/);
    assert.equal(await focused(), 'All users');
    await tabTo(/^Receipt: Mar 1,/);
    assert.match((await download(page, () => page.keyboard.press('Enter'))).name, /^receipt-2026-03-01/);

    await visit('check');
    await page.locator('.mp-drop').waitFor();
    const choosing = page.waitForEvent('filechooser');
    await tabTo(/^Drop a receipt/);
    await page.keyboard.press('Space');
    await (await choosing).setFiles({ name: 'a.xml', mimeType: 'text/xml', buffer: Buffer.from(buildTps(CHARGES[0])) });
    await shows(page, '.mp-verdict', /^Billable: 12.345 kWh/);
  });

  it('fit a phone, in German and in the dark', async () => {
    await visit('meters-dark', phone);
    await phone.getByRole('button', { name: 'Solar house' }).click();
    await shows(phone, '.mp-detail', /Verbrauch\s+7,70 kWh[^]*Vortag/);
    await phone.getByText('Weitere Zahlen').click();
    await shows(phone, '.mp-figures', /Grundlast/);
    await assertAccessible(phone);
    await shoot('phone-meters', phone);
    await visit('charges-dark', phone);
    await press(phone, 'Zurück');
    await shows(phone, '.mp-charges', /Der Nutzer konnte nicht bestätigt werden/);
    await assertAccessible(phone);
    await shoot('phone-charges', phone);
    await visit('check-dark', phone);
    await upload(phone, 'beleg.xml', buildTps(CHARGES.slice(2, 4)));
    await shows(phone, '.mp-verdict', /Nicht abrechenbar: 1 von 2/);
    await assertAccessible(phone);
    await shoot('phone-check', phone);
  });

  it('work behind a proxy that strips a prefix, and tell its refusals apart', async () => {
    const proxy = await startProxy(runtime.url);
    await page.goto(`${proxy.url}/dashboard/meters`);
    await shows(page, '.mp-cards', /Solar house/);
    await page.getByText('Name this meter').click();
    const link = await page.getByRole('link', { name: 'Open the editor' }).evaluate(({ href }) => href);
    assert.equal(link, `${proxy.url}/#node/meters/edit`);
    await page.goto(`${proxy.url}/dashboard/charges`);
    assert.equal(readCsv(await download(page, () => press(page, 'CSV: a/b')))[0].User, 'a/b');
    await page.goto(`${proxy.url}/dashboard/check`);
    await page.locator('.mp-drop').waitFor();
    for (const [status, pattern] of [
      [413, /^The file is too large for the proxy/],
      [403, /^The request was refused/],
      [502, /^Node-RED does not answer/],
      [200, /^The answer did not come from this widget's node \(HTTP 200\)/],
      [undefined, /^Drop a receipt[^]*Billable: 12.345 kWh/],
    ]) {
      proxy.refuse = ({ url }) => url.includes('_meterproof') && status;
      await upload(page, 'receipt.xml', buildTps(CHARGES[0]));
      await shows(page, '.mp-widget', pattern);
    }
    await page.goto('about:blank');
    forgetRefusals();
  });

  it('page through many meters and users, and say how many there are', async () => {
    await runtime.store(times(1000, (index) => readingAgo(0, `FLAT ${index + 1}`, { power: index })));
    await runtime.store(verifyCharges(times(60, (index) => whole(70, `U${index}`, 1000, 1000, { MS: `M${index}` }))));
    await visit('meters');
    await page.getByRole('searchbox').fill('flat');
    await shows(page, '.mp-pager', /1–12 of 1,000/);
    await press(page.locator('.mp-pager'), 'Next');
    await shows(page, '.mp-cards', /^FLAT 13\n/);
    await page.getByRole('searchbox').fill('flat 777');
    await shows(page, '.mp-cards', /^FLAT 777\n[^F]*$/);
    await visit('charges');
    await shows(page, '.mp-sums', /1–10 of 60[^]*1–10 of 60/);
    for (let turn = 0; turn < 5; turn++) await press(page.getByRole('group', { name: 'By user' }), 'Next');
    await shows(page, '.mp-sums', /51–60 of 60[^]*1–10 of 60/);
  });

  it('lead from their panel to the names of the meters, and stand in one of three categories', async () => {
    await page.goto(`${runtime.url}/#node/meters/edit`);
    await page.getByRole('button', { name: 'Name the meters' }).waitFor();
    await shoot('panel');
    await page.getByRole('button', { name: 'Name the meters' }).click();
    await until('the names', () =>
      page.evaluate('$("#node-config-dialog-edit-form input").toArray().some(({ value }) => value === "Solar house")'),
    );
    const categories = await page.evaluate(
      '["meter-in", "charge-verify", "ui-meters"].map((type) => RED.nodes.getType(type).category)',
    );
    assert.deepEqual(categories, ['meters', 'charging', 'history and dashboard']);
  });
});

describe('a protected dashboard', () => {
  afterEach(cleanUp);

  const PASSWORD = 'Basic dXNlcjpwYXNzd29yZA==';
  const PROTECTIONS = [
    {
      name: 'httpNodeAuth, on Node-RED 5',
      root: '',
      moreSettings: "httpNodeAuth: { user: 'user', pass: '5f4dcc3b5aa765d61d8327deb882cf99' }",
      chooseRuntime: nodeRed5,
    },
    {
      name: 'middleware',
      root: '/site',
      moreSettings: `httpNodeRoot: '/site', dashboard: { middleware: (request, response, next) => (request.get('authorization') === '${PASSWORD}' ? next() : response.sendStatus(401)) }`,
    },
  ];

  for (const { name, root, moreSettings, chooseRuntime } of PROTECTIONS) {
    it(`shows each widget, but gives nothing without the token from its socket, or without passing its ${name}`, async () => {
      const runtime = await startDashboard({ moreSettings, ...chooseRuntime?.() });
      await runtime.store([...CHARGES, ...solarHouse()]);
      const page = await openPage({ extraHTTPHeaders: { authorization: PASSWORD } });
      const visit = (widget) => page.goto(`${runtime.url}${root}/dashboard/${widget}`);
      await visit('meters');
      await page.locator('.mp-chart canvas').waitFor();
      await visit('check');
      await upload(page, 'receipt.xml', buildTps(CHARGES[0]));
      await shows(page, '.mp-verdict', /^Billable: 12.345 kWh/);
      const [request] = await Promise.all([page.waitForRequest(/_meterproof/), visit('charges')]);
      await shows(page, '.mp-total', /^0.003 kWh/);
      const url = request.url().replace(/month\?.*/, `receipt?id=${CHARGES[0].id}`);
      const token = { 'x-meterproof-token': request.headers()['x-meterproof-token'] };
      const statusWith = async (headers) => (await fetch(url, { method: 'POST', headers })).status;
      assert.equal(await statusWith(token), 401);
      assert.equal(await statusWith({ authorization: PASSWORD }), 403);
      assert.equal(await statusWith({ ...token, authorization: PASSWORD }), 200);
    });
  }
});
