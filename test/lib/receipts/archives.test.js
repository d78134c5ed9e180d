const assert = require('node:assert/strict');
const { gzipSync } = require('node:zlib');
const { readTps } = require('../../../dist/lib');
const { flipped } = require('../../support/streams');
const { forger, signer } = require('../../support/signing');
const { container, ocmfPair, pdf, tar, zip } = require('../../support/wrappers');

const PAIR = ocmfPair();
const RECEIPT = container(PAIR, signer.publicKey);
const outcomes = async (input) => (await readTps(input)).map(({ reason }) => reason?.code ?? 'good').join(' ');

/** With a field of the last entry's directory header changed. */
function patched(archive, offset, value) {
  const copy = Buffer.from(archive);
  copy.writeUInt16LE(value, copy.lastIndexOf('PK\x01\x02') + offset);
  return copy;
}

describe('archives and PDF', () => {
  it('refuse a file that would take much memory to read in one piece', async () => {
    const json = Buffer.alloc(33 * 2 ** 20, 'a ');
    json.write('{"note":"');
    const [{ reason }] = await readTps(gzipSync(json, { level: 1 }));
    assert.equal(reason.code, 'limit-exceeded');
    assert.match(reason.message, /32 MiB at most. Unpack/);
  }).timeout(20_000);

  const two = zip({ 'a.xml': RECEIPT, 'b.xml': RECEIPT }, { level: 0 });

  for (const [name, input, codes, message] of [
    ['bzip2', Buffer.from('BZh91AY&SY'), 'archive-unsupported', /bzip2/],
    ['a ZIP entry in bzip2', patched(two, 10, 12), 'good good archive-unsupported', /"b.xml".*bzip2/],
    ['an encrypted ZIP entry', patched(two, 8, 1), 'good good archive-encrypted', /"b.xml" is encrypted/],
    [
      'a ZIP entry that fails its CRC',
      flipped(two, two.lastIndexOf('</values>')),
      'good good archive-damaged',
      /"b.xml"/,
    ],
    ['a ZIP that is cut', two.subarray(0, -30), 'archive-damaged', /ZIP/],
    ['a gzip file that is cut', gzipSync(RECEIPT).subarray(0, -9), 'archive-damaged', /gzip/],
    [
      'a tar archive that is cut',
      tar({ a: RECEIPT, b: RECEIPT }).subarray(0, 2600),
      'good good archive-damaged',
      /tar/,
    ],
    ['an encrypted PDF', pdf([RECEIPT], { trailer: '/Encrypt 9 0 R' }), 'archive-encrypted', /PDF is encrypted/],
    ['a PDF that is cut', pdf([RECEIPT]).subarray(0, -20), 'good good archive-damaged', /PDF/],
    ['a PDF with no attachment', pdf([]), 'pdf-no-attachment', /no attachment/],
    ['a PDF with only an invoice', pdf(['<Invoice/>']), 'no-records', /PDF/],
    ['a ZIP that was read as text', two.toString(), 'bytes-as-text', /buffer/],
    ['a receipt in a ZIP that is cut', zip({ a: RECEIPT, b: RECEIPT.slice(0, -3) }), 'good good xml-malformed', /cut/],
  ]) {
    it(`names ${name}`, async () => {
      assert.equal(await outcomes(input), codes);
      assert.match((await readTps(input)).at(-1).reason.message, message);
    });
  }

  it('passes over files that are no receipts', async () => {
    const others = {
      'a.pdf': pdf([]),
      'b.html': '<!DOCTYPE html><p>',
      'c.json': '{"a":',
      'd.bin': Buffer.alloc(999, 'ff00', 'hex'),
    };
    assert.equal(await outcomes(zip({ ...others, 'r.xml': RECEIPT })), 'good good');
  });

  it('takes a receipt with a PEM key for no key file', async () => {
    const pem = `-----BEGIN PUBLIC KEY-----\n${Buffer.from(signer.publicKey, 'hex').toString('base64')}\n-----END PUBLIC KEY-----`;
    assert.equal(await outcomes(zip({ a: container(PAIR, pem), b: PAIR[0] })), 'good good no-key');
  });

  it('reads both of two entries with one name', async () => {
    const twins = Buffer.from(two.toString('latin1').replaceAll('b.xml', 'a.xml'), 'latin1');
    assert.equal(await outcomes(twins), 'good good good good');
  });

  it("finds each meter's key among several key files", async () => {
    const files = { 'a.txt': PAIR[0], 'b.txt': ocmfPair({ MS: 'B' }, forger)[0], 'publicKey1.txt': forger.publicKey };
    assert.equal(await outcomes(zip(files)), 'signature-invalid good');
    assert.equal(await outcomes(zip({ ...files, 'keys/2.pem': signer.publicKey })), 'good good');
  });

  it('opens four archives in each other, and no fifth', async () => {
    const four = zip({ a: gzipSync(tar({ b: pdf([gzipSync(RECEIPT)]) })) });
    assert.deepEqual([await outcomes(four), await outcomes(gzipSync(four))], ['good good', 'limit-exceeded']);
  });
});
