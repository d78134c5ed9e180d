// Holds the source, the list in the docs and the tests to the same codes.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');

const ROOT = path.join(__dirname, '../..');
const readAll = (folder, pattern) =>
  fs
    .readdirSync(path.join(ROOT, folder), { recursive: true })
    .filter((file) => pattern.test(file) && !/wording|codes\.test|^sim|meter-sim|client|editor(?!\.test)/.test(file))
    .map((file) => fs.readFileSync(path.join(ROOT, folder, file), 'utf8'))
    .join('\n');

const source = readAll('lib', /\.ts$/) + readAll('nodes', /\.ts$/);
const rows = fs.readFileSync(path.join(ROOT, 'docs/codes.md'), 'utf8').match(/^\| `[^|]*/gm);
const listed = new Set(['limit-exceeded', ...rows.join().match(/(?<=`)[a-z][a-z0-9-]+(?=`)/g)]);

// Codes are made in too many ways to find them by their use, so every text that looks like one must be accounted for.
const NO_CODES = new Set(
  [
    ...Object.keys(require('../../package.json')['node-red'].nodes),
    // Names from standards and other programs.
    'aes-128-cbc aes-128-ctr aes-128-ecb aes-128-gcm big-endian little-endian ieee-p1363 utf-8 quoted-printable no-store',
    'unsafe-inline contract-id csc-sw-version evse-id meter-id measurement-id node-status ui-group ui-template',
    // Settings, formats, proofs and sources.
    'amounts-from amounts-until first-use outside-charges pinned-signature quarter-hour rtu-over-tcp set-clock turn-off turn-on',
    'isa-edl40 sml-signature-only dsmr-reader energy-charts home-assistant netz-noe nord-pool wiener-netze',
    'iskra-am550 kaifa-norway kamstrup-norway kamstrup-omnipower landis-gyr lg-e360 lg-e450 lg-e570 unknown-scale',
    // Status flags of meters.
    'clock-synchronised cover-opened during-error export-l1 export-l2 export-l3 fatal-fault magnetic-tampering phase-order',
    'reverse-lock voltage-l1 voltage-l2 voltage-l3',
    // Kinds of lines, files and routes.
    'feed-in not-owed standing-charge bsm-clocks check-list check-secrets x-meterproof-token',
  ].flatMap((line) => line.split(' ')),
);

describe('the list of codes', () => {
  it('has every code that the source gives', () => {
    const found = new Set(
      source.match(/(?<=(?<!from |import\(|require\(|load\()')[a-z][a-z0-9]*(?:-[a-z0-9]+)+(?=')/g),
    );
    assert.deepEqual([...found].filter((text) => !listed.has(text) && !NO_CODES.has(text)).sort(), []);
    const single = source.match(/(?<=(?:Error\(\s*|\bcode: )')[a-z]+(?=')/g);
    assert.deepEqual(
      single.filter((code) => !listed.has(code)),
      [],
    );
  });

  it('has no code that the source does not give', () => {
    // Those of Chargy JSON are put together from the name of the field.
    const isGiven = (code) => source.includes(`'${code.replace(/-mismatch$/, '')}`);
    assert.deepEqual(
      [...listed].filter((code) => !isGiven(code)),
      [],
    );
  });

  it('has no code that is named in no test', () => {
    const tests = readAll('test', /(?:\.test|hostile|bsm-line)\.js$/);
    assert.deepEqual(
      [...listed].filter((code) => !new RegExp(`(?<![\\w-])${code}(?![\\w-])`).test(tests)),
      [],
    );
  });
});
