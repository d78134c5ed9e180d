const assert = require('node:assert/strict');
const { generateKeyPairSync, sign } = require('node:crypto');
const { verifyOcmf } = require('../../../dist/lib');
const { ALL_CURVES } = require('../../../dist/lib/crypto/curves');
const { KEBA_KEY, KEBA_OCMF } = require('../../support/seeds');
const { ocmf, reading, signer, signText } = require('../../support/signing');
const { codes, reasons } = require('../../support/streams');

const verify = (input) => verifyOcmf(input, { publicKey: signer.publicKey });
const one = (input) => verify(input)[0];
const base64 = (text) => Buffer.from(text).toString('base64');

describe('OCMF', () => {
  it("verifies KEBA's example, and no change to any byte of its payload", () => {
    const [record] = verifyOcmf(KEBA_OCMF, { publicKey: KEBA_KEY });
    assert.deepEqual(
      [record.reason, record.meterId, record.time, record.values],
      [undefined, '17619300', '2019-08-13T10:03:36.000+00:00', { energyImport: 259.7 }],
    );
    for (let at = 0; at <= KEBA_OCMF.lastIndexOf('|'); at++) {
      const changed =
        KEBA_OCMF.slice(0, at) + String.fromCharCode(KEBA_OCMF.charCodeAt(at) ^ 1) + KEBA_OCMF.slice(at + 1);
      for (const { reason, values } of verifyOcmf(changed, { publicKey: KEBA_KEY }))
        assert.deepEqual([Boolean(reason), values], [true, {}], `at ${at}`);
    }
  });

  for (const { name, opensslName } of ALL_CURVES) {
    it(`verifies DER and bare signatures on ${name}`, () => {
      const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: opensslName });
      const payload = ocmf().split('|')[1];
      for (const [dsaEncoding, SE] of [
        ['der', 'hex'],
        ['ieee-p1363', 'base64'],
      ]) {
        const SD = sign('sha256', Buffer.from(payload), { key: privateKey, dsaEncoding }).toString(SE);
        const text = `OCMF|${payload}|${JSON.stringify({ SA: `ECDSA-${name}-SHA256`, SE, SD })}`;
        assert.equal(
          verifyOcmf(text, { publicKey: publicKey.export({ format: 'pem', type: 'spki' }) })[0].reason,
          undefined,
        );
        assert.equal(one(text).reason.code, name === 'secp256r1' ? 'signature-invalid' : 'key-wrong-curve');
      }
    });
  }

  it('keeps the digits of a value, and inherits omitted fields', () => {
    const { readings, details } = one(
      signText(
        '{"MS":"1","RD":[{"TX":"B","RV":9007199254740993.10,"RI":"1-b:1.8.0","RU":"Wh","ST":"G"},{"TX":"S"},{"TX":"E","RV":1.5e3}]}',
      ),
    );
    assert.deepEqual(
      readings.map(({ obis, exact, unit }) => `${obis} ${exact} ${unit}`),
      ['1-b:1.8.0 9007199254740993.10 Wh', '1-b:1.8.0 1500 Wh'],
    );
    assert.equal(details.RD[0].RV, '9007199254740993.10');
  });

  it('names registers in any spelling, and never mixes two under one name', () => {
    const valuesOf = (...codesOfRegisters) =>
      one(ocmf({ RD: codesOfRegisters.map((RI, index) => reading('C', index + 1, { RI })) })).values;
    for (const code of ['1-b:1.8.e', '01-00:01.08.00*FF', '01-00:01.08.00.FF', '0100010800FF', '1.8.0'])
      assert.deepEqual(valuesOf(code), { energyImport: 1000 });
    assert.deepEqual(valuesOf('01-00:B1.08.00*FF', '01-00:B0.08.00*FF', '1-0:1.8.0*198', '1-b:1.9.0'), {
      energyImport: 1000,
      chargeEnergy: 3000,
    });
  });

  it('rejects a fault that the meter signed, and leaves the signature valid', () => {
    for (const entry of [{ ST: 'M' }, { EF: 'E' }, { TX: 'X' }, { ST: 0 }]) {
      const { reason, signature, values } = one(
        ocmf({ RD: [reading('B', 1), reading('C', 2, entry), reading('E', 3)] }),
      );
      assert.deepEqual([reason.code, signature.status, values], ['meter-fault', 'valid', {}]);
    }
  });

  it('only warns of other departures', () => {
    const { reason, warnings } = one(
      ocmf({ FV: '2.0', PG: undefined, ID: 'a|b}{"', RD: [reading('B', 1, { TM: 'noon', EF: 't' })] }),
    );
    assert.deepEqual([reason, codes(warnings)], [undefined, ['ocmf-nonconforming', 'time-unreliable']]);
  });

  it('stamps a record with our clock', () => {
    const [before, { receivedAt }, after] = [new Date().toISOString(), one(ocmf()), new Date().toISOString()];
    assert.ok(before <= receivedAt && receivedAt <= after && receivedAt.length === before.length, receivedAt);
  });

  it('asks only a record of a transaction who is charging', () => {
    const warningsFor = (PG) =>
      codes(one(ocmf({ PG, IS: undefined, IT: undefined, RD: [reading(undefined, 1)] })).warnings);
    assert.deepEqual([warningsFor('F1'), warningsFor('T1')], [[], ['ocmf-nonconforming']]);
  });

  it('refuses duplicate names at any depth, and takes __proto__ as a name like any other', () => {
    for (const payload of ['{"MS":"1","MS":"2"}', '{"RD":[{"RV":1,"RV":2}]}'])
      assert.equal(one(signText(payload)).reason.code, 'duplicate-name');
    const { details, meterId } = one(signText('{"__proto__":{"MS":"inherited"}}'));
    assert.deepEqual(
      [meterId, Object.getPrototypeOf(details), Object.keys(details)],
      [null, Object.prototype, ['__proto__']],
    );
  });

  it('says that re-indenting is the likely cause', () => {
    const [header, payload, signature] = ocmf().split('|');
    const {
      reason,
      signature: { status },
    } = one([header, JSON.stringify(JSON.parse(payload), null, 2), signature].join('|'));
    assert.deepEqual([status, reason.code], ['invalid', 'payload-reformatted']);
  });

  it('tells unsigned, cut and unknown signatures apart', () => {
    const statusOf = (section) => one(ocmf().replace(/\|[^|]*$/, section)).signature.status;
    assert.deepEqual(['', '|{"SD":""}', '|{"SD":"3045"}', '|{"SA":"EdDSA","SD":"00"}'].map(statusOf), [
      'malformed',
      'malformed',
      'malformed',
      'unsupported',
    ]);
  });

  it('accepts a payload that was signed as Latin-1, but not UTF-8 misread as Latin-1', () => {
    const payload = ocmf({ ID: 'Müller' }).split('|')[1];
    assert.equal(
      one(`OCMF|${payload}|{"SD":"${signer.sign(Buffer.from(payload, 'latin1')).toString('hex')}"}`).reason,
      undefined,
    );
    assert.equal(one(Buffer.from(signText(payload)).toString('latin1')).signature.status, 'invalid');
  });

  it('finds each record in a log, and lets no bad one hide its neighbours', () => {
    const records = verify(
      `[12:00] ${ocmf()}\n${ocmf().slice(0, 60)}\n${ocmf()}\n${ocmf().replace('OCMF', 'OCXF')}\n${ocmf()}`,
    );
    assert.deepEqual(
      records.map(({ reason }) => reason?.code),
      [undefined, 'json-malformed', undefined, 'ocmf-malformed', undefined],
    );
  });

  it('finds records in OCPP, as objects or text', () => {
    const text = ocmf();
    const oca = { signedMeterData: base64(text), encodingMethod: 'OCMF', publicKey: base64(signer.publicKey) };
    const v16 = (value) => [
      2,
      '1',
      'StopTransaction',
      {
        transactionId: 7,
        transactionData: [
          { sampledValue: [{ value: '5' }, { format: 'SignedData', context: 'Transaction.End', value }] },
        ],
      },
    ];
    const v2 = {
      transactionInfo: { transactionId: '7' },
      meterValue: [{ sampledValue: [{ value: 9, context: 'Transaction.End', signedMeterValue: oca }] }],
    };
    const snake = {
      transaction_id: 7,
      context: 'Transaction.End',
      signed_meter_value: { signed_meter_data: base64(text) },
    };
    for (const message of [
      v16(text),
      v16(Buffer.from(text).toString('hex')),
      v16(base64(text)),
      v16(JSON.stringify(oca)),
      v2,
      snake,
    ]) {
      for (const form of [message, JSON.stringify(message), Buffer.from(JSON.stringify(message, null, 2))]) {
        assert.deepEqual(
          verify(form).map(({ id, reason, hints }) => [id, reason, hints]),
          [[one(text).id, undefined, { transactionId: '7', context: 'Transaction.End' }]],
        );
      }
    }
    assert.equal(verifyOcmf(v2)[0].signature.keySource, 'record');
    assert.deepEqual(reasons(verify([...v16('???'), v2])), ['not-ocmf']);
  });

  it('reads one frame or encoded record a line', () => {
    for (const line of [
      JSON.stringify([2, '1', 'MeterValues', { signedMeterData: base64(ocmf()) }]),
      base64(ocmf({ ID: 'x' })),
    ]) {
      assert.deepEqual(
        verify(`${line}\r\n${line}\r\n`).map(({ reason }) => reason),
        [undefined, undefined],
      );
    }
  });

  it('gives a reason for anything else', () => {
    const loop = {};
    loop.self = loop;
    const inputs = [null, 5, '', 'hello', '<values/>', { a: 1 }, '[2,"1","Heartbeat",{}]', loop];
    assert.deepEqual(
      inputs.map((input) => reasons(verify(input)).join()),
      [
        'bad-input',
        'bad-input',
        'not-ocmf',
        'not-ocmf',
        'not-ocmf',
        'no-signed-data',
        'no-signed-data',
        'limit-exceeded',
      ],
    );
  });
});
