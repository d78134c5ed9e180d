const { createRecord, sha256Hex } = require('../../dist/lib/core/record');

const START = Date.UTC(2026, 2, 1);

/** An unsigned record that was received `minute` minutes after 1 March 2026, 00:00 UTC. */
const reading = (meterId, minute, values, more) => ({
  ...createRecord({
    id: sha256Hex(`${meterId} ${minute}`),
    format: 'sml',
    meterId,
    proof: 'checksum',
    values,
    details: {},
    raw: '',
  }),
  receivedAt: new Date(START + Math.round(60_000 * minute)).toISOString(),
  ...more,
});

module.exports = { START, reading };
