// Beside a good record, nothing tells the user that another one was passed over.
const assert = require('node:assert/strict');
const { generateKeyPairSync } = require('node:crypto');
const { verifyCharges, verifyOcmf } = require('../../../dist/lib');
const { absent, entry, smlFrame, unsigned } = require('../../../dist/lib/sim/sml-encoder');
const { Signer } = require('../../../dist/lib/sim/signer');
const { sealedEnvelope } = require('../../support/envelope');
const { alfenLine, signatureOnly } = require('../../support/receipts');
const { forger, ocmf, signer } = require('../../support/signing');
const {
  base64,
  container,
  logOf,
  ocmfPair,
  stopTransaction,
  transactionEvent,
  zip,
} = require('../../support/wrappers');

const outcomes = (input, options) => verifyOcmf(input, options).map(({ reason }) => reason?.code ?? 'good');
const energies = (input) => verifyCharges(verifyOcmf(input)).map(({ energyWh }) => energyWh);
const hex = (content) => Buffer.from(content).toString('hex');
const [BEGIN, END] = [alfenLine(0), alfenLine(1)];
const FRAME = smlFrame(Buffer.alloc(10, 7), absent, Array(8).fill(entry('1-0:1.8.0', unsigned(1, 4))));

describe('an encoded record', () => {
  const ENCODED = [hex(END), base64(END), hex(FRAME), base64(FRAME), base64(hex(FRAME))];

  it('is reported in a frame that is cut before it says SignedData', () => {
    for (const value of ENCODED) {
      const frame = JSON.stringify(stopTransaction([value])).replace(/,"format.*/, '');
      assert.deepEqual(outcomes(logOf([BEGIN, frame])), ['good', 'json-malformed']);
    }
  });

  it('is reported in XML of an unknown kind', () => {
    for (const value of ENCODED)
      assert.deepEqual(outcomes(zip({ a: BEGIN, b: `<export>${value}</export>` })), ['good', 'not-ocmf']);
  });

  it('is read as a database exports bytes', () => {
    for (const prefix of ['0x', '\\x']) assert.deepEqual(energies(logOf([BEGIN, prefix + hex(END)])), ['123.4']);
  });

  it('is not taken for the rest of the line above', () => {
    const text = BEGIN.padEnd(600);
    assert.deepEqual(outcomes([hex(text), hex(FRAME), hex(END)].join('\n')), ['good', 'unsigned', 'good']);
    assert.deepEqual(outcomes([base64(text), base64(FRAME)].join('\n')), ['good', 'unsigned']);
  });

  it('is found where a log dumps it byte by byte, whole or cut', () => {
    const dump = hex(FRAME).replace(/../g, '$& ').trim();
    const records = verifyOcmf(logOf([`10:00:00 ${dump} 12 bytes`, dump.slice(0, 59), BEGIN]));
    assert.deepEqual(
      records.map(({ reason, raw }) => [reason?.code, raw]),
      [
        ['unsigned', dump],
        ['bad-checksum', dump.slice(0, 59)],
        [undefined, BEGIN],
      ],
    );
  });

  it('is found as an RSA envelope that a log dumps byte by byte, whole or cut', () => {
    const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    const options = { publicKey: publicKey.export({ format: 'pem', type: 'spki' }), minProof: 'checksum' };
    const dump = sealedEnvelope(Buffer.from(ocmf()), privateKey).replace(/../g, '$& ');
    const forms = [`${dump}12 bytes`, dump.toUpperCase().replaceAll(' ', ':'), dump.replace(/.{48}/g, '$&\n  ')];
    const log = logOf([...forms, `${dump.slice(0, 90)}\n${dump}`]);
    assert.deepEqual(outcomes(log, options), ['good', 'good', 'good', 'record-malformed', 'good']);
  });
});

describe('a container', () => {
  it('gives each record that is nested in one value', () => {
    const xml = `<values><value><signedData>${signatureOnly(0)}${signatureOnly(1)}</signedData></value></values>`;
    assert.deepEqual(outcomes(xml), ['good', 'good']);
  });

  it('gives signed data that stands in an unknown element', () => {
    const value = (text) => `<value><signedData>${text}</signedData></value>`;
    assert.deepEqual(energies(`<values>${value(BEGIN)}<more><value>1</value>${value(END)}</more></values>`), ['123.4']);
  });
});

describe('a piece of HTML', () => {
  it('is read whichever tag comes first', () => {
    for (const first of ['<img src=logo.png>', '<strong>Log</strong>', '<label>Log</label>', '<header>Log</header>'])
      assert.deepEqual(energies(`${first}<p>${BEGIN}<br>${END}`), ['123.4']);
  });
});

describe('a table', () => {
  it('gives an unquoted record that falls into the empty columns behind it', () => {
    assert.deepEqual(energies(`session;data;a;b;c;d;e;f\n1;"${BEGIN}"\n1;${END};;;;;;`), ['123.4']);
  });

  it('gives a record for each signed column, and takes begin and end from the headings', () => {
    assert.deepEqual(outcomes(`OCMF;OCMF\n"${BEGIN}";unreadable`), ['good', 'not-ocmf']);
    const table = `Session,Signed data (end),Start signed data\n7,${base64(signatureOnly(1))},${base64(signatureOnly(0))}`;
    assert.deepEqual(energies(table), ['123.4']);
  });
});

describe('a mail', () => {
  const mail = (...parts) =>
    `MIME-Version: 1.0\nContent-Type: multipart/mixed; boundary=b\n\n${parts.map((part) => `--b\n${part}\n`).join('')}--b--\n`;
  const encoded = (text) => `Content-Transfer-Encoding: base64\n\n${base64(text.padEnd(400))}`;

  it('gives the records that only its HTML body has', () => {
    const [begin, end] = ocmfPair({ ID: 'A&B' }).map((text) => text.replaceAll('&', '&amp;'));
    const html = `<!DOCTYPE html><p>${begin.replaceAll('"', '&quot;')}<br><b>${end.replaceAll('"', '&#x22;')}</b>`;
    const text = mail('Content-Type: text/plain\n\nPlease view this as HTML.', `Content-Type: text/html\n\n${html}`);
    assert.deepEqual(outcomes(text, { publicKey: signer.publicKey }), ['good', 'good']);
  });

  it('gives the records that its HTML body has beyond those of the plain one, and none twice', () => {
    const text = mail(`Content-Type: text/plain\n\n${BEGIN}`, `Content-Type: text/html\n\n<p>${BEGIN}<p>${END}`);
    assert.deepEqual([outcomes(text), energies(text)], [['good', 'good'], ['123.4']]);
  });

  it('gives each part, whichever header comes first', () => {
    assert.deepEqual(energies(mail(encoded(BEGIN), `X-Attachment-Id: 2\n${encoded(END)}`)), ['123.4']);
  });

  it('gives each mail of a mailbox', () => {
    const mailbox = [BEGIN, END].map((text) => `From a@example.org\nMIME-Version: 1.0\n${encoded(text)}\n\n`);
    assert.deepEqual(energies(mailbox.join('')), ['123.4']);
  });
});

describe('a key that stands apart', () => {
  const [ours, theirs] = [signer, forger].map((by) => ocmfPair({ MS: undefined }, by));

  it('is told from that of another station with the same transaction id', () => {
    const frames = [
      transactionEvent(ours[0], 0, signer.publicKey),
      transactionEvent(theirs[0], 0, forger.publicKey),
      transactionEvent(ours[1], 1),
      transactionEvent(theirs[1], 1),
      transactionEvent(theirs[1].replace('1.15', '9.15'), 1),
    ];
    assert.deepEqual(outcomes(frames), ['good', 'good', 'good', 'good', 'signature-invalid']);
  });

  it("is not displaced by another file's", () => {
    const files = { a: container(ours, signer.publicKey), b: container(theirs), 'b.pem': forger.publicKey };
    assert.deepEqual(outcomes(zip(files)), ['good', 'good', 'good', 'good']);
  });

  it('is found among those of a fleet by the name of its file', () => {
    const fleet = Array.from({ length: 20 }, (_, index) => [`TEST-${index}`, new Signer(`meter ${index}`)]);
    const files = Object.fromEntries(fleet.map(([MS, by]) => [`keys/publicKey_${MS}.txt`, by.publicKey]));
    files['march.log'] = logOf(fleet.map(([MS, by]) => ocmf({ MS }, by)));
    assert.deepEqual(outcomes(zip(files)), Array(20).fill('good'));
  });

  it('opens an RSA envelope', () => {
    const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    const pem = publicKey.export({ format: 'pem', type: 'spki' });
    const files = { a: container([sealedEnvelope(Buffer.from(ocmf()), privateKey)]), 'key.pem': pem };
    const [{ reason, proof, values, hints }] = verifyOcmf(zip(files), { minProof: 'checksum' });
    assert.deepEqual([reason, proof, values.energyImport, hints.transactionId], [undefined, 'checksum', 2000, '1']);
  });
});
