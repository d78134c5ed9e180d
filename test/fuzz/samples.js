// What the fuzzer starts from: simulated data always, and real data where the corpus is present.
const { createMbusDecoder, createSmlDecoder, readTps, verifyOcmf } = require('../../dist/lib');
const { decryptUnauthenticated } = require('../../dist/lib/crypto/aes');
const { readCipheredApdu } = require('../../dist/lib/meters/mbus/dlms/ciphered-apdu');
const { DlmsReader } = require('../../dist/lib/meters/mbus/dlms/reader');
const { DEMO_KEY, simulateDlms } = require('../../dist/lib/sim/dlms-meter');
const { simulateIec } = require('../../dist/lib/sim/iec-meter');
const { simulateSml } = require('../../dist/lib/sim/sml-meter');
const corpus = require('../support/corpus');
const { KEBA_KEY, KEBA_OCMF, KEBA_XML } = require('../support/seeds');
const { accepted } = require('../support/streams');

const TIME = Date.UTC(2026, 5, 1);
const casesIn = (folder) => (corpus.isPresent ? corpus.json(folder) : []);
const bytesOf = ({ raw }) => Buffer.from(raw, 'hex');

/** The plaintext of a capture's first DLMS telegram, caught on its way into the reader. */
function plaintextOf(wire, key) {
  const { read } = DlmsReader.prototype;
  let apdu;
  DlmsReader.prototype.read = function (bytes, ...rest) {
    apdu ??= Buffer.from(bytes);
    return read.call(this, bytes, ...rest);
  };
  createMbusDecoder().push(wire);
  DlmsReader.prototype.read = read;
  if (apdu?.[0] !== 0xdb) return apdu;
  const { nonce, ciphertext } = readCipheredApdu(apdu);
  return key && decryptUnauthenticated(Buffer.from(key, 'hex'), nonce, ciphertext);
}

async function loadSamples() {
  const smlWires = [
    simulateSml(1).next(undefined, TIME),
    ...casesIn('sml').map(({ file }) => corpus.wire('sml', file)),
  ];
  const fieldWires = (node) =>
    casesIn('field-meters')
      .filter((entry) => entry.node === node && !entry.payload)
      .map(({ file }) => corpus.wire('field-meters', file));
  smlWires.push(...fieldWires('sml-parse'));
  const textWires = [
    simulateIec(1).next(undefined, TIME),
    ...casesIn('text').map(({ file }) => corpus.wire('text', file)),
  ];
  const captures = [
    ...fieldWires('mbus-decrypt').map((wire) => ({ wire })),
    { wire: simulateDlms(1).next(undefined, TIME), key: DEMO_KEY.toString('hex') },
    ...casesIn('mbus').map(({ file, key, authKey }) => ({
      wire: corpus.wire('mbus', file).subarray(0, 800),
      key,
      authKey,
    })),
  ];
  const files = casesIn('tps')
    .map(({ file, publicKey }) => ({ bytes: corpus.read('tps', file), publicKey }))
    .filter(({ bytes }) => bytes.length < 8000);
  const read = await Promise.all(files.map(({ bytes, publicKey }) => readTps(bytes, { publicKey })));
  return {
    smlFrames: smlWires.flatMap((wire) => accepted(createSmlDecoder().push(wire)).slice(0, 1).map(bytesOf)),
    captures,
    textTelegrams: textWires.filter((wire) => wire.length < 3000),
    plaintexts: captures.map(({ wire, key }) => plaintextOf(wire, key)).filter(Boolean),
    files: [{ bytes: Buffer.from(KEBA_XML) }, ...files],
    records: accepted([
      ...verifyOcmf(KEBA_OCMF, { publicKey: KEBA_KEY }),
      ...casesIn('ocmf').flatMap(({ file, publicKey }) => verifyOcmf(corpus.read('ocmf', file), { publicKey })),
      ...read.flat(),
    ]),
  };
}

module.exports = { loadSamples };
