// The reasons and warnings of reading and trust that no test of a larger behaviour names.
const assert = require('node:assert/strict');
const { generateKeyPairSync } = require('node:crypto');
const { verifyBsm, verifyOcmf } = require('../../../dist/lib');
const { writeChargy } = require('../../../dist/lib/receipts/wrappers/chargy/write');
const { sealedEnvelope } = require('../../support/envelope');
const { alfenLine } = require('../../support/receipts');
const { ocmf, signer, snapshot, verifiedSnapshot } = require('../../support/signing');

const { publicKey } = signer;
const verdictOf = ([{ reason, signature, values }]) => [reason?.code, signature.status, values];
const withSection = (section) => ocmf().replace(/\|\{"SD".*/, `|${JSON.stringify(section)}`);
const spkiOf = (type, options) => generateKeyPairSync(type, options).publicKey.export({ format: 'der', type: 'spki' });

describe('the reason for rejecting a record', () => {
  it('is key-unsupported for a key of a kind that no meter uses', () => {
    for (const key of [spkiOf('ed25519'), spkiOf('ec', { namedCurve: 'secp521r1' })])
      assert.deepEqual(verdictOf(verifyOcmf(ocmf(), { publicKey: key })), ['key-unsupported', 'unsupported', {}]);
  });

  it('is unknown-algorithm for a hash or curve outside OCMF', () => {
    const text = ocmf().replace('{"SD"', '{"SA":"ECDSA-secp256r1-SHA512","SD"');
    assert.deepEqual(verdictOf(verifyOcmf(text, { publicKey })), ['unknown-algorithm', 'unsupported', {}]);
  });

  it('is signature-malformed for a signature that is cut or not encoded', () => {
    for (const SD of ['304402', 'not hex!'])
      assert.deepEqual(verdictOf(verifyOcmf(withSection({ SD }), { publicKey })), [
        'signature-malformed',
        'malformed',
        {},
      ]);
  });

  it('is record-malformed for a signed block that is cut, or counts in another unit', () => {
    for (const text of [alfenLine(0, (block) => block.subarray(2)), alfenLine(0, (block) => block.fill(27, 44, 45))])
      assert.deepEqual(verdictOf(verifyOcmf(text)), ['record-malformed', 'malformed', {}]);
  });

  it("follows a snapshot's status, though its signature holds", () => {
    const codes = [1, 2, 3, 4, 5, 6].map((St) => verifyBsm(snapshot({ St }), { publicKey })[0].reason.code);
    assert.deepEqual(codes, [
      'no-snapshot',
      'snapshot-updating',
      'snapshot-failed',
      'not-enabled',
      'contactor-feedback',
      'snapshot-failed',
    ]);
  });

  for (const [code, edit] of Object.entries({
    'scale-mismatch': (entry) => entry.value.measuredValue.scale++,
    'unit-mismatch': (entry) => (entry.value.measuredValue.unit = 'KILOWATT_HOUR'),
    'time-mismatch': (entry) => (entry.time = '2026-01-01T00:00:00+01:00'),
    'meter-id-mismatch': (entry) => (entry.meterInfo.meterId = 'OTHER'),
    'measurement-id-mismatch': (entry) => entry.measurementId++,
    'evse-id-mismatch': (_, document) => (document.chargePointInfo.evseId = 'DE*ABC*E2'),
  })) {
    it(`is ${code} where Chargy JSON shows something else than was signed`, () => {
      const document = JSON.parse(writeChargy([verifiedSnapshot({ Meta2: 'evse-id: DE*ABC*E1' })]));
      assert.equal(verifyBsm(document)[0].reason, undefined);
      edit(document.signedMeterValues[0], document);
      assert.deepEqual(verdictOf(verifyBsm(document)), [code, 'valid', {}]);
    });
  }
});

describe('an RSA envelope that is accepted', () => {
  it('has the warning weak-envelope', () => {
    const keys = generateKeyPairSync('rsa', { modulusLength: 2048 });
    const options = { publicKey: keys.publicKey.export({ format: 'pem', type: 'spki' }), minProof: 'checksum' };
    const [{ reason, warnings }] = verifyOcmf(sealedEnvelope(Buffer.from(ocmf()), keys.privateKey), options);
    assert.deepEqual([reason, warnings.map(({ code }) => code)], [undefined, ['weak-envelope']]);
  });
});
