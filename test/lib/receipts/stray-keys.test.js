const assert = require('node:assert/strict');
const { createPublicKey } = require('node:crypto');
const { createKeyStore, verifyOcmf } = require('../../../dist/lib');
const { Signer } = require('../../../dist/lib/sim/signer');
const { forger, ocmf, signer } = require('../../support/signing');
const { base64, logOf, ocmfPair, ocpiCdr, oicpCdr, stopTransaction } = require('../../support/wrappers');

const { publicKey } = signer;
const spki = Buffer.from(publicKey, 'hex');
const keyObject = createPublicKey({ key: spki, format: 'der', type: 'spki' });
const point = publicKey.slice(-128);
const PAIR = ocmfPair();
const outcomes = (input, options) => verifyOcmf(input, options).map(({ reason }) => reason?.code ?? 'good');
const log = (...frames) => logOf(frames.map((frame) => (typeof frame === 'string' ? frame : JSON.stringify(frame))));
const configuration = (value, key = 'MeterPublicKey1') => [
  3,
  '1',
  { configurationKey: [{ key, readonly: true, value }] },
];

describe('a key elsewhere in the input', () => {
  for (const [name, frame] of Object.entries({
    GetConfiguration: configuration(publicKey),
    'a setting with a bare point': configuration(point),
    'a setting that lists two': configuration(`${forger.publicKey.slice(-128)},${point}`, 'PublicKeys'),
    "a setting with a vendor's name and base64": configuration(base64(spki), 'Eichrecht1'),
    GetVariables: [3, '1', { getVariableResult: [{ attributeValue: point, variable: { name: 'PublicKey' } }] }],
    NotifyReport: [
      2,
      '1',
      'NotifyReport',
      { reportData: [{ variable: { name: 'PublicKey' }, variableAttribute: [{ value: point }] }] },
    ],
    SOAP: `<Envelope><Body><getConfigurationResponse><configurationKey><key>PublicKey</key><value>${point}</value></configurationKey></getConfigurationResponse></Body></Envelope>`,
    'plain text': `The meter's key is ${publicKey}.`,
    PEM: keyObject.export({ format: 'pem', type: 'spki' }),
  })) {
    it(`is used from ${name}, before or after the records, and proves no origin`, () => {
      for (const input of [log(frame, stopTransaction(PAIR)), log(stopTransaction(PAIR), frame)]) {
        assert.deepEqual(
          verifyOcmf(input).map(({ proof, warnings }) => [proof, warnings[0]?.code]),
          Array(2).fill(['signature', 'unpinned-key']),
        );
      }
    });
  }

  it("is found for each station of a fleet's log, and no meter is given another's", () => {
    const fleet = Array.from({ length: 20 }, (_, index) => new Signer(`station ${index}`));
    const keys = fleet.slice(1).map((by) => configuration(by.publicKey));
    const records = fleet.map((by, index) => ocmf({ MS: `M${index}` }, by));
    assert.deepEqual(outcomes(log(...keys, ...records)), ['no-key', ...Array(19).fill('good')]);
  });

  it('shows a changed record as invalid', () => {
    const changed = PAIR[0].replace('"RV":1', '"RV":0');
    assert.deepEqual(outcomes(log(configuration(publicKey), changed)), ['signature-invalid']);
    assert.deepEqual(outcomes(log(configuration(publicKey), changed, PAIR[1], ocmf({ MS: 'B' }, forger))), [
      'signature-invalid',
      'good',
      'no-key',
    ]);
  });

  it('displaces neither a pinned key nor that of the message', () => {
    const input = log(configuration(forger.publicKey), ocmf({}, forger));
    for (const options of [{ publicKey }, { keys: createKeyStore({ entries: [{ meterId: 'TEST-1', publicKey }] }) }])
      assert.deepEqual(outcomes(input, options), ['signature-invalid']);
  });

  it('is not taken from another CDR', () => {
    for (const cdr of [ocpiCdr, oicpCdr])
      assert.deepEqual(outcomes([cdr([PAIR[0]], publicKey), cdr([PAIR[1]], '', { id: '2', SessionID: '2' })]), [
        'good',
        'no-key',
      ]);
  });
});

describe('a key as an object', () => {
  for (const [name, key] of Object.entries({
    'its encoding': { encoding: 'hex', format: 'SubjectPublicKeyInfo', publicKey },
    'a value in base64': { algorithm: 'secp256r1', value: base64(spki) },
    'another object': { key: { data: spki.toJSON() } },
    coordinates: { x: point.slice(0, 64), y: point.slice(64) },
    'the members of a JWK': keyObject.export({ format: 'jwk' }),
  })) {
    it(`is read with ${name}, beside the record, on the message and as JSON text`, () => {
      for (const given of [key, JSON.stringify(key)]) {
        assert.deepEqual(outcomes({ transactionId: 1, ocmf: PAIR[0], publicKey: given }), ['good']);
        assert.deepEqual(outcomes(PAIR[0], { publicKey: given }), ['good']);
      }
    });
  }

  it('is unreadable if it holds none', () => {
    const circle = {};
    circle.key = circle;
    for (const given of [{ encoding: 'hex' }, { x: '?', y: '?' }, circle, '{"value":'])
      assert.deepEqual(outcomes(PAIR[0], { publicKey: given }), ['key-unreadable']);
  });
});
