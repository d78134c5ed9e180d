const assert = require('node:assert/strict');
const { PortDecoder } = require('../../../dist/lib/devices/reader/port-decoder');
const { prepareAllDecoders } = require('../../../dist/lib/meters/decoder');
const { parseSettings } = require('../../../dist/lib/meters/settings');
const { DEMO_KEY: key, simulateDlms } = require('../../../dist/lib/sim/dlms-meter');
const { simulateIec } = require('../../../dist/lib/sim/iec-meter');
const { simulateTic } = require('../../../dist/lib/sim/tic-meter');
const { AMIS_POLL, fromIm871a, hex, omsFrame, radio, wiredReply } = require('../../support/links');
const { accepted, readout, withParity } = require('../../support/streams');
const { assertWellFormed } = require('../checks');

const TIME = Date.UTC(2026, 5, 1);
const createDecoder = () => new PortDecoder(prepareAllDecoders(parseSettings({ key })), () => undefined);
const contentOf = ({ format, meterId, values }) => JSON.stringify([format, meterId, values]);

/** Each has a checksum, since nothing can tell a damaged telegram without one. */
function telegramOf({ below, pick }, { smlFrames }) {
  const energy = `0403 ${(below(2 ** 24) * 256).toString(16).padStart(8, '0')}`;
  const text = readout([`1.8.0(${below(1e6)}*kWh)`]);
  return pick([
    () => pick(smlFrames),
    () => simulateDlms(1 + below(99)).next(undefined, TIME),
    () => simulateIec(1 + below(99)).next(undefined, TIME),
    () => withParity(simulateTic(1 + below(99), undefined, pick(['standard', 'historic'])).next(undefined, TIME)),
    () => pick([text, withParity(text)]),
    () => omsFrame(hex(energy), key),
    () => wiredReply(energy),
    () => fromIm871a(radio(energy, { key })),
  ])();
}

/** What a port at another speed, or a head in the sun, may deliver. */
function noiseOf({ below, pick }, telegram) {
  const bytesFrom = (byte) => Buffer.from(Array.from({ length: below(600) }, byte));
  return pick([
    () => bytesFrom(() => below(256)),
    () => bytesFrom(() => pick([0x00, 0x80, 0xf8, 0xff, 0x1b, 0x7e, 0x68, 0x0f, 0x02])),
    () => telegram.map((byte, at) => (byte >> 1) | (telegram[at + 1] << 7)),
    () => telegram.filter((_, at) => at % 2 === 0),
    () => AMIS_POLL,
  ])();
}

module.exports = {
  'Noise and mixed families on one port'(random, samples) {
    const sent = Array.from({ length: 4 }, () => telegramOf(random, samples));
    const expected = sent.map((telegram) => accepted(createDecoder().push(telegram)).map(contentOf));
    const stream = Buffer.concat(sent.flatMap((telegram) => [noiseOf(random, telegram), telegram]));
    const [decoder, heard, longest] = [createDecoder(), [], random.pick([1, 30, 2000])];
    for (let at = 0; at < stream.length;)
      heard.push(...decoder.push(stream.subarray(at, (at += 1 + random.below(longest)))));
    // Within one piece, the families are heard in turn.
    assert.deepEqual(accepted(assertWellFormed(heard)).map(contentOf).sort(), expected.flat().sort());
    return expected.every((records) => records.length > 0);
  },
};
