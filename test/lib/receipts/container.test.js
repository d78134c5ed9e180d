const assert = require('node:assert/strict');
const { buildTps, readTps, verifyCharges, verifyOcmf } = require('../../../dist/lib');
const { check, fc } = require('../../support/property');
const { alfenLine } = require('../../support/receipts');
const { KEBA_KEY, KEBA_OCMF, KEBA_XML } = require('../../support/seeds');
const { ocmf, signer, signText, step } = require('../../support/signing');
const { reasons, timeless } = require('../../support/streams');

const statusesOf = async (xml) => (await readTps(xml)).map(({ signature }) => signature.status);

describe('the container', () => {
  it("verifies KEBA's example, and not once a digit is changed", async () => {
    assert.deepEqual(await statusesOf(KEBA_XML), ['valid']);
    assert.deepEqual(await statusesOf(KEBA_XML.replace('0.2597', '0.2598')), ['invalid']);
  });

  for (const [name, xml] of Object.entries({
    CDATA: KEBA_XML.replace(KEBA_OCMF, `<![CDATA[${KEBA_OCMF}]]>`),
    'character references': KEBA_XML.replace(KEBA_OCMF, KEBA_OCMF.replaceAll('"', '&quot;').replaceAll('|', '&#x7C;')),
    'indentation and a comment': KEBA_XML.replace(KEBA_OCMF, `\r\n\t<!-- x --> ${KEBA_OCMF}\r\n  `),
    'a comment that looks like a text': KEBA_XML.replace(KEBA_OCMF, `<!-- <a>${'x'.repeat(99)}</a> -->${KEBA_OCMF}`),
    'a namespace': KEBA_XML.replace('<values', '<values xmlns="http://transparenz.software/schema/2018/07"'),
    'lying attributes': KEBA_XML.replace('format="OCMF" encoding="plain"', 'format="ALFEN" encoding="base64"'),
    base64: KEBA_XML.replace(KEBA_OCMF, Buffer.from(KEBA_OCMF).toString('base64')),
    'a PEM key': KEBA_XML.replace(
      KEBA_KEY,
      `-----BEGIN PUBLIC KEY-----\n${Buffer.from(KEBA_KEY, 'hex').toString('base64')}\n-----END PUBLIC KEY-----`,
    ),
  })) {
    it(`gives the same record with ${name}`, async () =>
      assert.deepEqual(timeless(await readTps(xml)), timeless(await readTps(KEBA_XML))));
  }

  it('gives each bad value a record of its own', async () => {
    const bad = [
      '',
      '<signedData/>',
      '<signedData>hello</signedData>',
      '<signedData>AP;0;3;</signedData>',
      '<signedData>&lt;ChargingProcess></signedData>',
    ];
    const xml = KEBA_XML.replace('<values>', `<values>${bad.map((content) => `<value>${content}</value>`).join('')}`);
    assert.deepEqual(await statusesOf(xml), [...bad.map(() => 'malformed'), 'valid']);
  });

  it('loses no record that stands beside another', async () => {
    const [first, second] = [alfenLine(0), alfenLine(1)];
    const twoElements = `<signedData>${first}</signedData><signedData>${second}</signedData>`;
    for (const file of [
      first + second,
      `${first}\r\n${second}\r\n`,
      `<values><value>${twoElements}</value></values>`,
    ]) {
      assert.deepEqual(await statusesOf(file), ['valid', 'valid']);
    }
    assert.deepEqual(await statusesOf('\x02128.8.0(ST:1)\x03\x02128.8.0(ST:2)\x03'), ['malformed', 'malformed']);
  });

  it('refuses a DOCTYPE, broken XML and other files by name', async () => {
    const inputs = [
      KEBA_XML.replace('<values>', '<!DOCTYPE values [<!ENTITY a "b">]><values>'),
      KEBA_XML.slice(0, -3),
      '<html/>',
      '<values/>',
      'hello',
      null,
    ];
    const found = await Promise.all(inputs.map(async (input) => reasons(await readTps(input)).join()));
    assert.deepEqual(found, [
      'xml-doctype',
      'xml-malformed',
      'unknown-root',
      'no-records',
      'unknown-format',
      'bad-input',
    ]);
  });

  it('writes any signed text so that it verifies again', async () => {
    const piece = fc.oneof(
      fc.constantFrom('&', '<', ']]>', '\r', '\r\n', '\t', '&amp;', '\u0085', '\u0001', '\uffff', '|'),
      fc.string({ unit: 'grapheme' }),
    );
    await check(
      fc.asyncProperty(fc.array(piece), async (pieces) => {
        const text = pieces.join('').replace(/["\\]/g, '');
        const [record] = verifyOcmf(signText(`\r\n{"MS":"1","ID":"${text}"}\r`), { publicKey: signer.publicKey });
        const [again] = await readTps(Buffer.from(buildTps([{ ...record, hints: { context: text } }])));
        assert.deepEqual([again.reason, again.raw], [undefined, record.raw]);
      }),
    );
  });

  it('labels each charge so that the Transparenzsoftware pairs it', async () => {
    const records = [step(1, 'B', 1), step(2, 'C', 2), step(3, 'E', 3), step(4, 'B', 3), step(5, 'E', 4)];
    const labels = (await readTps(buildTps(verifyCharges(records)))).map(({ hints }) => Object.values(hints).join(' '));
    assert.deepEqual(labels, [
      '1 Transaction.Begin',
      '1',
      '1 Transaction.End',
      '2 Transaction.Begin',
      '2 Transaction.End',
    ]);
    for (const input of [[], [{ format: 'sml', raw: '1b1b' }], ocmf()])
      assert.throws(() => buildTps(input), { name: 'SetupError' });
  });

  it('keeps file order over many batches', async () => {
    const texts = Array.from({ length: 2600 }, (_, index) =>
      ocmf({ PG: `T${index}` }).replace('"RV":2', index % 7 ? '$&' : '"RV":3'),
    );
    const records = await readTps(texts.join('\n'), { publicKey: signer.publicKey });
    assert.deepEqual(
      records.map(({ details, reason }) => [details.PG, !reason]),
      texts.map((_, index) => [`T${index}`, index % 7 !== 0]),
    );
  });
});
