const assert = require('node:assert/strict');
const { readTps, verifyBsm, verifyCharges, verifyOcmf } = require('../../../dist/lib');
const { writeChargy } = require('../../../dist/lib/receipts/wrappers/chargy/write');
const { alfenLine, signatureOnly } = require('../../support/receipts');
const { forger, ocmf, signer, verifiedSnapshot } = require('../../support/signing');
const {
  WRAPPERS,
  base64,
  container,
  logOf,
  ocmfPair,
  ocpiCdr,
  stopTransaction,
  transactionEvent,
} = require('../../support/wrappers');

const { publicKey } = signer;
const outcomes = (input, options) => verifyOcmf(input, options).map(({ reason }) => reason?.code ?? 'good');
const PAIR = ocmfPair();
const CHARGES = {
  OCMF: [PAIR, publicKey, '150'],
  Alfen: [[alfenLine(0), alfenLine(1)], undefined, '123.4'],
  EDL: [[signatureOnly(0), signatureOnly(1)], undefined, '123.4'],
};

describe('wrappers', () => {
  for (const [wrapper, wrap] of Object.entries(WRAPPERS)) {
    for (const [format, [texts, key, wh]] of Object.entries(CHARGES)) {
      it(`bills ${format} in ${wrapper}`, async () => {
        for (const records of [verifyOcmf(wrap(texts, key)), await readTps(wrap(texts, key))]) {
          assert.deepEqual(
            records.map(({ reason, raw }) => reason ?? raw),
            texts,
          );
          assert.deepEqual(
            verifyCharges(records).map(({ energyWh }) => energyWh),
            [wh],
          );
        }
      });
    }

    it(`rejects a value in ${wrapper} that is cut, beside a good one`, () => {
      assert.deepEqual(outcomes(wrap([PAIR[0], PAIR[1].slice(0, 70)], publicKey)), ['good', 'json-malformed']);
    });
  }

  it('gives a record for each field that is defined as signed, whatever is in it', () => {
    for (const field of [
      { signedMeterData: 'unreadable' },
      { signedMeterData: null },
      { format: 'SignedData', value: 5 },
      { nature: 'End', signed_data: base64('unreadable') },
      { SignedMeteringValue: '' },
      { SignedSession: 'unreadable' },
      { signedMeterValues: [{ signature: '00' }] },
      { signedMeterValues: [{ unknown: 'entry' }] },
    ]) {
      const records = verifyOcmf([field, PAIR[0]], { publicKey });
      assert.deepEqual(
        records.map(({ signature }) => signature.status),
        ['malformed', 'valid'],
        JSON.stringify(field),
      );
    }
  });

  it('uses a key that comes after the record that needs it', () => {
    assert.deepEqual(outcomes([transactionEvent(PAIR[0], 0), transactionEvent(PAIR[1], 1, publicKey)]), [
      'good',
      'good',
    ]);
  });

  it("lends a key neither to another transaction nor to another meter's records", () => {
    const [other] = ocmfPair({ MS: 'OTHER' }, forger);
    const frames = [
      transactionEvent(PAIR[0], 0, publicKey),
      transactionEvent(PAIR[1], 1, '', 'tx-2'),
      transactionEvent(other, 0),
    ];
    assert.deepEqual(outcomes(frames), ['good', 'no-key', 'no-key']);
  });

  it('takes the key that a station announced for the meter', () => {
    const data = JSON.stringify({ meters: [{ connectorId: 1, meterSerial: 'TEST-1', publicKey }] });
    const frames = [
      [2, '1', 'DataTransfer', { messageId: 'setMeterConfiguration', data }],
      stopTransaction([PAIR[0], ocmf({ MS: 'B' })]),
    ];
    assert.deepEqual(outcomes(frames), ['good', 'no-key']);
  });

  it("joins OCPI's payload and signature, and lets no display copy count", () => {
    const [, payload, section] = PAIR[0].split('|');
    for (const [plain, data] of [
      [payload, base64(section)],
      [`OCMF|${payload}`, section],
      [payload, base64(Buffer.from(JSON.parse(section).SD, 'hex'))],
      [`OCMF|${payload}`, base64(PAIR[0])],
      [PAIR[1], base64(PAIR[0])],
    ]) {
      const cdr = ocpiCdr([PAIR[0]], publicKey);
      Object.assign(cdr.signed_data.signed_values[0], { plain_data: plain, signed_data: data });
      assert.deepEqual(
        verifyOcmf(cdr).map(({ reason, raw }) => reason ?? raw),
        [PAIR[0]],
      );
    }
  });

  it('finds every form in one log, and reports a broken frame without losing the next line', () => {
    const frame = JSON.stringify(stopTransaction([PAIR[0]]));
    const log = logOf([
      PAIR[0],
      '[2,"1","Heartbeat",{"cut',
      alfenLine(0),
      frame.slice(0, -90),
      frame,
      base64(PAIR[0]),
      Buffer.from(alfenLine(1)).toString('hex'),
      signatureOnly(0),
      `{"pasted":"${PAIR[0]}"}`,
      `file "C:\\new\\x" ${PAIR[0]}`,
      `token=${base64('an unrelated secret of more than forty-eight characters')}`,
    ]);
    assert.deepEqual(
      outcomes(log, { publicKey }).join(' '),
      'good key-wrong-curve json-malformed good good key-wrong-curve key-wrong-curve good good',
    );
  });

  it('refuses a JSON file that is cut, however many records came before the cut', () => {
    for (const indent of [0, 2]) {
      const text = JSON.stringify([ocpiCdr(PAIR, publicKey), ocpiCdr(PAIR, publicKey)], null, indent);
      assert.deepEqual(outcomes(text.slice(0, -4)), ['json-malformed']);
    }
  });

  it('reads a table without headings, one whose records are not quoted, and a long one', () => {
    const quoted = PAIR.map((text) => `"${text.replaceAll('"', '""')}"`);
    for (const table of [`7;${quoted.join(';')};0,15`, quoted.join('\n'), `id,signed_data\n1,${PAIR[0]}\n2,${PAIR[1]}`])
      assert.deepEqual(outcomes(table, { publicKey }), ['good', 'good']);
    assert.deepEqual(outcomes(`id;ocmf\n1;${alfenLine(0)}\n2;\n3;unreadable`), ['good', 'not-ocmf']);
    const long = `note,signed_data\n${`"two\nlines",${quoted[0]}\n`.repeat(1000)}`;
    assert.deepEqual(outcomes(long), Array(1000).fill('no-key'));
  });

  it('finds the columns behind any heading, and loses no row to one that is cut', () => {
    const row = (text) => `1,"${text.replaceAll('"', '""')}",${publicKey},`;
    const table = ['"Energy, kWh in 2026",signed_data,public_key', row(PAIR[0]), row(PAIR[1]).slice(0, 80)];
    assert.deepEqual(outcomes(table.join('\n')), ['good', 'json-malformed']);
  });

  it('reads Alfen text in quotes or wrapped over lines', () => {
    for (const text of [
      `"${alfenLine(0)}"`,
      alfenLine(0).replace(/.{70}/g, '$&\r\n'),
      container([alfenLine(0).slice(0, -1)]),
    ])
      assert.deepEqual(outcomes(text), ['good']);
  });

  it('reads Chargy JSON as bsm-verify does, also where a point omits a scale of 0', () => {
    const document = JSON.parse(writeChargy([verifiedSnapshot()]), (name, value) =>
      name === 'scale' && value === 0 ? undefined : value,
    );
    for (const read of [verifyBsm, verifyOcmf])
      assert.deepEqual(
        read(document).map(({ reason, id }) => reason ?? id),
        [verifiedSnapshot().id],
      );
  });
});
