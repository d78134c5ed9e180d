// Inputs that would exhaust time or memory if a limit were missing. Run as a program, it tries one and prints the codes.
const { generateKeyPairSync } = require('node:crypto');
const { gzipSync, deflateRawSync } = require('node:zlib');
const lib = require('../../dist/lib');
const { dateTime, mbusFrames, notification } = require('../../dist/lib/sim/dlms-encoder');
const { transportFrame } = require('../../dist/lib/sim/sml-encoder');
const { sealedEnvelope } = require('./envelope');
const { hdlcFrame, hex, withLlc } = require('./links');
const { ocmf, signText } = require('./signing');
const { pdf, tar, zip } = require('./wrappers');

const MIB = 2 ** 20;
const dlms = (body) => lib.createMbusDecoder().push(Buffer.concat(mbusFrames(notification(dateTime(0), hex(body)))));
const inValue = (content) => lib.readTps(`<values><value>${content}</value></values>`);
const base64 = (text) => Buffer.from(text).toString('base64');

function deflateBomb() {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const envelope = sealedEnvelope(Buffer.alloc(100 * MIB, ' '), privateKey, true);
  return lib.readTps(envelope, { publicKey: publicKey.export({ format: 'pem', type: 'spki' }) });
}

const filled = (mebibytes, filler) => Buffer.alloc(mebibytes * MIB, filler);
const many = (count, content) =>
  Object.fromEntries(Array.from({ length: count }, (_, index) => [`f${index}`, content]));
const mailOf = (body) => `MIME-Version: 1.0\nContent-Transfer-Encoding: quoted-printable\n\n${body}`;

/** Its one entry is stated to have a few bytes. */
function lyingZip() {
  const archive = zip({ bomb: deflateRawSync(filled(200, 0)) }, { level: 0 });
  const header = archive.lastIndexOf('PK\x01\x02');
  archive.writeUInt16LE(8, header + 10);
  return lib.readTps(archive);
}

/** Each fails its checksum only after all its work. */
function damagedBombs() {
  const bomb = gzipSync(filled(100, 0));
  bomb[bomb.length - 5] ^= 1;
  return lib.readTps(gzipSync(tar(many(200, bomb))));
}

function tarWith(size, type) {
  const archive = tar({ a: filled(20, '\n') });
  archive.write(size.padEnd(12, '\0'), 124);
  archive.write(type, 156);
  return lib.readTps(archive);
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
  'a gzip file of 200 MiB': [LIMIT, () => lib.readTps(gzipSync(filled(200, 0)))],
  'a ZIP that lies about its size': [LIMIT, lyingZip],
  'a ZIP of 10,001 entries': [LIMIT, () => lib.readTps(zip(many(10_001, ''), { level: 0 }))],
  'three archives of 50 MiB in one': [LIMIT, () => lib.readTps(tar(many(3, gzipSync(filled(50, 0)))))],
  'gzip files that are damaged at their very end': [LIMIT, damagedBombs],
  'a tar archive of 10,001 entries': [LIMIT, () => lib.readTps(tar(many(10_001, '')))],
  'a tar entry of negative size': ['archive-damaged', () => tarWith('-1000', '0')],
  'a tar header of 20 million lines': ['archive-damaged', () => tarWith((20 * MIB).toString(8), 'x')],
  'a PDF attachment of 200 MiB': [LIMIT, () => lib.readTps(pdf([filled(200, 0)]))],
  'a PDF of 10,001 attachments': [LIMIT, () => lib.readTps(pdf(Array(10_001).fill('')))],
  'PDF streams without end': ['archive-damaged', () => lib.readTps(`%PDF-${'1 0 obj<<>>stream\n'.repeat(1e6)}`)],
  'a log of 120 MiB with wide characters': [
    'no-records',
    () => lib.readTps(gzipSync(filled(120, 'a € is no record\n'.padStart(30)))),
  ],
  'a word of 120 MiB': ['unknown-format', () => lib.readTps(filled(120, 'QUJD'))],
  'a log of JSON that is always cut': [LIMIT, () => lib.readTps(filled(20, 'x {"a\n'))],
  'JSON strings that run on over each other': [
    LIMIT,
    () => lib.readTps(filled(20, '\n,",",["",""'.replace('["",""', '["'))),
  ],
  'XML in a log that never closes': ['xml-malformed', () => lib.readTps(filled(1, 'x <values>\n'))],
  'such XML with a letter after each tag': ['xml-malformed', () => lib.readTps(filled(0.25, 'x <values> a\n'))],
  'a Python object of a million escapes': [
    'json-malformed',
    () => lib.readTps(`{'signed_data': '${'\\x'.repeat(1e6)}`),
  ],
  'a table of 20 million cells': ['unknown-format', () => lib.readTps(`context,ocmf\n${','.repeat(2e7)}`)],
  'a table of a million unreadable rows': [LIMIT, () => lib.readTps(`id,ocmf\n${'1,?\n'.repeat(1e6)}`)],
  'a mail of a million parts': [LIMIT, () => lib.readTps(mailOf('\n--b\nContent-ID: b\n'.repeat(1e6)))],
  'a mail of a million boundaries': ['unknown-format', () => lib.readTps(mailOf('boundary=a\n--b\n'.repeat(1e6)))],
  'a dump of SML that never ends': [LIMIT, () => lib.readTps(`x 1b 1b 1b 1b ${'01 '.repeat(1e7)}`)],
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
