// Inputs that would exhaust time or memory if a limit were missing. Run as a program, it tries one and prints the codes.
const { generateKeyPairSync } = require('node:crypto');
const lib = require('../../dist/lib');
const { dateTime, mbusFrames, notification } = require('../../dist/lib/sim/dlms-encoder');
const { transportFrame } = require('../../dist/lib/sim/sml-encoder');
const { sealedEnvelope } = require('./envelope');
const { hdlcFrame, hex, withLlc } = require('./links');
const { ocmf, signText } = require('./signing');

const MIB = 2 ** 20;
const dlms = (body) => lib.createMbusDecoder().push(Buffer.concat(mbusFrames(notification(dateTime(0), hex(body)))));
const inValue = (content) => lib.readTps(`<values><value>${content}</value></values>`);
const base64 = (text) => Buffer.from(text).toString('base64');

function deflateBomb() {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const envelope = sealedEnvelope(Buffer.alloc(100 * MIB, ' '), privateKey, true);
  return lib.readTps(envelope, { publicKey: publicKey.export({ format: 'pem', type: 'spki' }) });
}

const LIMIT = 'limit-exceeded';

const CASES = {
  'a document of 129 MiB': [LIMIT, () => lib.readTps(Buffer.alloc(129 * MIB, ' '))],
  '200,001 values': [LIMIT, () => lib.readTps(Buffer.from(`<values>${'<value/>'.repeat(200_001)}</values>`))],
  'a million OCMF headers': [LIMIT, () => lib.verifyOcmf('OCMF|'.repeat(1e6))],
  'a record of 2 MiB': [LIMIT, () => lib.verifyOcmf(ocmf({ TT: 'x'.repeat(2 * MIB) }))],
  'a record of 20 MiB in XML': [LIMIT, () => inValue(`<signedData>AP;${'A'.repeat(20 * MIB)}</signedData>`)],
  'a million elements in one value': [LIMIT, () => inValue('<a/>'.repeat(1e6))],
  'a million attributes': [
    LIMIT,
    () => inValue(`<a ${Array.from({ length: 1e6 }, (_, index) => `a${index}=""`).join(' ')}/>`),
  ],
  'ten million character references': [LIMIT, () => inValue(`<signedData>${'&lt;'.repeat(1e7)}</signedData>`)],
  'deep XML': [LIMIT, () => inValue('<a>'.repeat(1e6))],
  'deep JSON in a record': [LIMIT, () => lib.verifyOcmf(signText(`{"U":${'['.repeat(1e5)}`))],
  'deep JSON around a record': [LIMIT, () => lib.verifyOcmf('['.repeat(1e6))],
  'ten million JSON values': [LIMIT, () => lib.verifyOcmf(`[${'{},'.repeat(1e7)}{}]`)],
  'deep Chargy JSON': [LIMIT, () => lib.verifyBsm(`{"signedMeterValues":${'['.repeat(1e6)}`)],
  'encodings wrapped 20 times': [
    LIMIT,
    () =>
      lib.verifyOcmf(
        Array.from({ length: 20 }).reduce((inner) => base64(JSON.stringify({ signedMeterData: inner })), ocmf()),
      ),
  ],
  'a huge exponent': [LIMIT, () => lib.verifyOcmf(signText('{"RD":[{"RV":1e999999999}]}'))],
  'a value of 100,000 digits': [LIMIT, () => lib.verifyOcmf(signText(`{"RD":[{"RV":${'9'.repeat(1e5)}}]}`))],
  'a compressed envelope of 100 MiB': [LIMIT, deflateBomb],
  'deep A-XDR': [LIMIT, () => dlms('0201'.repeat(1000) + '00')],
  'an A-XDR array that claims 4 billion elements': ['dlms-malformed', () => dlms('0184ffffffff00')],
  'an SML list that claims 4 billion elements': [
    'sml-malformed',
    () => lib.createSmlDecoder().push(transportFrame(hex('76 ff8f8f8f8f8f8f0f'))),
  ],
  'an SML frame that never ends': [
    LIMIT,
    () => lib.createSmlDecoder().push(Buffer.concat([hex('1b1b1b1b01010101')], 30 * MIB)),
  ],
  'SML start marks without end': [
    'frame-incomplete',
    () => lib.createSmlDecoder().push(Buffer.alloc(8 * MIB, hex('1b1b1b1b01010101'))),
  ],
  'HDLC segments without end': [
    LIMIT,
    () =>
      lib
        .createMbusDecoder()
        .push(
          Buffer.concat([
            hdlcFrame(withLlc(Buffer.alloc(9)), true),
            Buffer.alloc(4 * MIB, hdlcFrame(Buffer.alloc(999), true)),
          ]),
        ),
  ],
  'M-Bus headers without end': [
    'frame-incomplete',
    () => lib.createMbusDecoder().push(Buffer.alloc(MIB, hex('68fafa6853'))),
  ],
  'entities that multiply': [
    'xml-doctype',
    () => lib.readTps('<!DOCTYPE v [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;&a;">]><values>&b;</values>'),
  ],
};

if (require.main === module) {
  Promise.resolve(CASES[process.argv[2]][1]()).then((records) => console.log(records[0].reason?.code));
}

module.exports = { CASES };
