const assert = require('node:assert/strict');
const { generateKeyPairSync } = require('node:crypto');
const { createKeyStore, readTps, verifyCharges, verifyOcmf } = require('../../../dist/lib');
const { forger, ocmf, signer } = require('../../support/signing');
const { codes } = require('../../support/streams');
const { sealedEnvelope } = require('../../support/envelope');

const pinning = (policy, ...keys) =>
  createKeyStore({ policy, entries: keys.map(({ publicKey }) => ({ meterId: 'TEST-1', publicKey })) });
const wrapped = (by, fields) => ({ signedMeterData: ocmf(fields, by), publicKey: by.publicKey });

function verdict(input, options) {
  const [{ proof, signature, reason, warnings, values }] = verifyOcmf(input, options);
  assert.equal(Object.keys(values).length === 0, reason !== undefined);
  return [proof, signature.status, signature.keySource, reason?.code, ...codes(warnings)].filter(Boolean).join(' ');
}

describe('which key', () => {
  it("is the pinned one, else the message's, else the record's", () => {
    const input = { ...wrapped(signer), publicKey: forger.publicKey };
    assert.equal(
      verdict(input, { keys: pinning('reject', forger, signer), publicKey: forger.publicKey }),
      'pinned-signature valid pinned',
    );
    assert.equal(verdict(input, { publicKey: signer.publicKey }), 'signature valid message');
    assert.equal(verdict(wrapped(signer)), 'signature valid record unpinned-key');
    assert.equal(verdict(ocmf()), 'none no-key no-key');
  });

  it('never falls back to a weaker source', () => {
    assert.equal(verdict(wrapped(forger), { keys: pinning('accept', signer) }), 'none invalid pinned key-mismatch');
    assert.equal(verdict(wrapped(signer), { publicKey: forger.publicKey }), 'none invalid message signature-invalid');
    assert.equal(verdict(wrapped(signer), { publicKey: 'nonsense' }), 'none no-key message key-unreadable');
  });

  it('follows the policy for unknown meters', () => {
    assert.equal(verdict(wrapped(signer), { keys: pinning() }), 'signature valid record unknown-meter unpinned-key');
    assert.equal(verdict(wrapped(signer), { keys: pinning('accept') }), 'signature valid record unpinned-key');
  });

  it('learns a key only from a signature that holds, and rejects a change by name', () => {
    const keys = pinning('first-use');
    assert.equal(verdict(ocmf(), { keys, publicKey: forger.publicKey }), 'none invalid message signature-invalid');
    assert.equal(verdict(ocmf(), { keys, publicKey: signer.publicKey }), 'signature valid first-use');
    assert.equal(verdict(wrapped(forger), { keys }), 'none invalid first-use key-changed');
    assert.equal(verdict(ocmf(), { keys }), 'signature valid first-use');
  });

  it('learns in file order, although the thread pool checks all at once', async () => {
    const values = [signer, forger, signer].map(
      (by) => `<value><signedData>${ocmf({}, by)}</signedData><publicKey>${by.publicKey}</publicKey></value>`,
    );
    const records = await readTps(`<values>${values.join('')}</values>`, { keys: pinning('first-use') });
    assert.deepEqual(
      records.map(({ reason }) => reason?.code),
      [undefined, 'key-changed', undefined],
    );
  });

  it('rejects a record below minProof, and throws on a misspelt setting', () => {
    assert.equal(
      verdict(ocmf(), { publicKey: signer.publicKey, minProof: 'pinned-signature' }),
      'signature valid message proof-too-weak',
    );
    assert.throws(() => verifyOcmf('', { minProof: 'pinned' }), { code: 'bad-setting' });
    assert.throws(() => createKeyStore({ policy: 'trust' }), { code: 'bad-setting' });
    assert.throws(() => createKeyStore({ entries: [{ meterId: 'A', publicKey: '00' }] }), { code: 'bad-key' });
  });

  it('learns no key from a record that is below minProof', () => {
    const keys = pinning('first-use');
    assert.match(verdict(wrapped(forger), { keys, minProof: 'pinned-signature' }), /proof-too-weak/);
    assert.equal(verdict(wrapped(signer), { keys }), 'signature valid first-use unpinned-key');
  });

  it('takes an RSA envelope for a checksum, also under a pinned key', async () => {
    const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    const keys = pinning('reject', { publicKey: publicKey.export({ format: 'pem', type: 'spki' }) });
    const envelope = sealedEnvelope(Buffer.from(ocmf()), privateKey);
    const judged = async (minProof) => {
      const records = await readTps(envelope, { keys, minProof });
      const [{ energyWh, proof, reasons }] = verifyCharges(records, { keys, minProof });
      return [records[0].signature.status, proof, energyWh, ...codes(reasons)];
    };
    assert.deepEqual(await judged(), ['valid', 'checksum', null, 'proof-too-weak']);
    assert.deepEqual(await judged('checksum'), ['valid', 'checksum', '1000']);
  });

  it('believes only the evidence and the key of a record that is handed back', () => {
    const [record] = verifyOcmf(ocmf(), { keys: pinning('reject', signer) });
    const [again] = verifyOcmf({ ...record, meterId: 'OTHER', values: { energyImport: 9 }, readings: [] });
    assert.deepEqual([again.meterId, again.values, again.proof], ['TEST-1', { energyImport: 2000 }, 'signature']);
    assert.equal(verifyOcmf({ ...record, raw: record.raw.replace('"RV":2', '"RV":3') })[0].signature.status, 'invalid');
  });
});
