// Distinct inputs from many meters, so that nothing can be answered from a cache but the keys.
const { createPublicKey } = require('node:crypto');
const { simulateOcmf } = require('../../dist/lib/sim/ocmf-charger');

const START = Date.UTC(2026, 5, 1);
const METERS = 50;

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

function telegrams(simulate, count) {
  const meters = times(METERS, (index) => simulate(index + 1));
  return times(count, (index) => meters[index % METERS].next(undefined, START + 7919 * index));
}

const keyObjectOf = (spki) => createPublicKey({ key: Buffer.from(spki, 'hex'), format: 'der', type: 'spki' });

/** Each with what the bare primitive needs: the signed bytes, the signature and a parsed key. */
function ocmfRecords(count) {
  const chargers = times(METERS, (index) => simulateOcmf(index + 1));
  const keys = chargers.map(({ publicKey }) => keyObjectOf(publicKey));
  return times(count, (index) => {
    const { publicKey, next } = chargers[index % METERS];
    const text = next(undefined, START + 1000 * index).toString();
    const [, payload, section] = text.split('|');
    return {
      text,
      publicKey,
      key: keys[index % METERS],
      message: Buffer.from(payload),
      signature: Buffer.from(JSON.parse(section).SD, 'hex'),
    };
  });
}

function container(records) {
  const values = records.map(
    ({ text, publicKey }) =>
      `<value><signedData format="OCMF">${text}</signedData><publicKey>${publicKey}</publicKey></value>\n`,
  );
  return Buffer.from(`<?xml version="1.0"?>\n<values>\n${values.join('')}</values>`);
}

module.exports = { container, keyObjectOf, ocmfRecords, telegrams, times };
