// Signed records with whatever content a test needs.
const { verifyBsm, verifyOcmf } = require('../../dist/lib');
const { encodeRegisters } = require('../../dist/lib/receipts/formats/bsm/points');
const { signedBytes } = require('../../dist/lib/receipts/formats/bsm/signed-bytes');
const { Signer } = require('../../dist/lib/sim/signer');
const { SNAPSHOTS } = require('./seeds');

const signer = new Signer('test');
const forger = new Signer('forger');

function signText(payloadText, by = signer) {
  return `OCMF|${payloadText}|{"SD":"${by.sign(Buffer.from(payloadText)).toString('hex')}"}`;
}

function reading(TX, RV, more = {}) {
  const minute = { B: '00', E: '30' }[TX] ?? '15';
  return { TM: `2026-03-01T10:${minute}:00,000+0100 S`, TX, RV, RI: '1-0:1.8.0', RU: 'kWh', ST: 'G', ...more };
}

function ocmf(fields = {}, by = signer) {
  const defaults = {
    FV: '1.0',
    PG: 'T1',
    MS: 'TEST-1',
    IS: true,
    IT: 'ISO14443',
    ID: 'CARD',
    RD: [reading('B', 1), reading('E', 2)],
  };
  return signText(JSON.stringify({ ...defaults, ...fields }), by);
}

/** A verified record with one reading. */
function step(counter, mark, value, { entry, by = signer, ...fields } = {}) {
  return verifyOcmf(ocmf({ PG: `T${counter}`, RD: [reading(mark, value, entry)], ...fields }, by), {
    publicKey: by.publicKey,
  })[0];
}

/** `{ points, signature }`, as the meter would sign them. */
function snapshot(changes = {}, encoding = 'utf8') {
  const points = { ...SNAPSHOTS[22111].points, ...changes };
  const bytes = signedBytes(encodeRegisters(points, '00', (text) => Buffer.from(text, encoding)));
  return { points, signature: signer.sign(bytes).toString('hex') };
}

const verifiedSnapshot = (changes) => verifyBsm(snapshot(changes), { publicKey: signer.publicKey })[0];

module.exports = { forger, ocmf, reading, signText, signer, snapshot, step, verifiedSnapshot };
