// Wrappers around records, as backends and packers make them.
const { deflateSync } = require('node:zlib');
const { zipSync } = require('fflate');
const { createTar } = require('nanotar');
const { ocmf, reading, signer } = require('./signing');

const base64 = (content) => Buffer.from(content).toString('base64');
const escaped = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
const CONTEXTS = ['Transaction.Begin', 'Transaction.End'];

/** The two OCMF records of a charge of 150 Wh. */
const ocmfPair = (fields = {}, by = signer) =>
  [reading('B', 1), reading('E', 1.15)].map((entry, index) =>
    ocmf({ PG: `T${index + 1}`, RD: [entry], ...fields }, by),
  );

const container = (texts, publicKey, transactionId = 1) =>
  `<values>${texts
    .map((text, index) => {
      const key = index === 0 && publicKey ? `<publicKey>${publicKey}</publicKey>` : '';
      return `<value transactionId="${transactionId}" context="${CONTEXTS[index]}"><signedData>${escaped(text)}</signedData>${key}</value>`;
    })
    .join('')}</values>`;

const stopTransaction = (texts, more = {}) => [
  2,
  'stop',
  'StopTransaction',
  {
    transactionId: 7,
    transactionData: texts.map((value, index) => ({
      sampledValue: [{ value, format: 'SignedData', context: CONTEXTS[index] }],
    })),
    ...more,
  },
];

const transactionEvent = (text, index, publicKey = '', transactionId = 'tx-1') => [
  2,
  `event${index}`,
  'TransactionEvent',
  {
    transactionInfo: { transactionId },
    meterValue: [
      { sampledValue: [{ context: CONTEXTS[index], signedMeterValue: { signedMeterData: base64(text), publicKey } }] },
    ],
  },
];

const soap = (body) =>
  `<s:Envelope xmlns:s="s"><s:Header><id>CP</id></s:Header><s:Body><stopTransactionRequest xmlns="o"><transactionId>7</transactionId>${body}</stopTransactionRequest></s:Body></s:Envelope>`;

const ocpiCdr = (texts, publicKey, more = {}) => ({
  id: 'cdr-1',
  signed_data: {
    public_key: publicKey,
    signed_values: texts.map((text, index) => ({
      nature: ['Start', 'End'][index],
      plain_data: text.slice(0, 100),
      signed_data: base64(text),
    })),
  },
  ...more,
});

const oicpCdr = (texts, PublicKey, more = {}) => ({
  SessionID: 'session-1',
  SignedMeteringValues: texts.map((text, index) => ({
    SignedMeteringValue: text,
    MeteringStatus: ['Start', 'End'][index],
  })),
  CalibrationLawVerificationInfo: { PublicKey },
  ...more,
});

const asBytes = (files) => Object.entries(files).map(([name, content]) => [name, Buffer.from(content)]);
const zip = (files, options) => Buffer.from(zipSync(Object.fromEntries(asBytes(files)), options));
const tar = (files) => Buffer.from(createTar(asBytes(files).map(([name, data]) => ({ name, data }))));

function pdf(attachments, { trailer = '', length = (packed) => packed.length } = {}) {
  const objects = attachments.map((content, index) => {
    const packed = deflateSync(content);
    const dictionary = `<</Params<</Size 1>>/Type/EmbeddedFile/Filter [/FlateDecode]/Length ${length(packed)}>>`;
    return `${index + 2} 0 obj\n${dictionary}stream\r\n${packed.toString('latin1')}\r\nendstream\nendobj\n`;
  });
  const page = '1 0 obj\n<</Length 5>>\nstream\nBT ET\nendstream\nendobj\n';
  return Buffer.from(`%PDF-1.7\n%\xe2\xe3\n${page}${objects.join('')}trailer\n<<${trailer}>>\n%%EOF\n`, 'latin1');
}

const csv = (texts, publicKey, delimiter) =>
  [['Session', 'Context', 'kWh', 'Signed data', 'Public key']]
    .concat(texts.map((text, index) => [7, CONTEXTS[index], '"0,15"', `"${text.replaceAll('"', '""')}"`, publicKey]))
    .map((cells) => cells.join(delimiter))
    .join('\r\n');

const mail = (...parts) =>
  `From: a@example.org\r\nMIME-Version: 1.0\r\nContent-Type: multipart/mixed; boundary="b"\r\n\r\n${parts
    .map(
      ([type, encoding, body]) =>
        `--b\r\nContent-Type: ${type}\r\nContent-Transfer-Encoding: ${encoding}\r\n\r\n${body}\r\n`,
    )
    .join('')}--b--\r\n`;

const events = (texts, key) => texts.map((text, index) => transactionEvent(text, index, index === 0 ? key : ''));
const logOf = (frames) => frames.map((frame) => `[INFO ] 10:00:00,000 | it's [id=CP1] got: ${frame}\n`).join('');

/** Each takes the texts of a begin and an end record and their key, if they need one. */
const WRAPPERS = {
  'a container with one key': container,
  'OCPP 1.6': (texts, publicKey) => JSON.stringify(stopTransaction(texts, { publicKey })),
  'OCPP 2 with one key': (texts, key) => JSON.stringify(events(texts, key), null, 2),
  'OCPP 1.5 SOAP': (texts, key = '') =>
    soap(
      `<publicKey>${key}</publicKey><transactionData>${texts.map((text, index) => `<values><value format="SignedData" context="${CONTEXTS[index]}">${escaped(text)}</value></values>`).join('')}</transactionData>`,
    ),
  'OCPP 1.6 SOAP in a log': (texts, key = '') =>
    logOf([
      soap(
        `<publicKey>${key}</publicKey>${texts.map((text, index) => `<transactionData><sampledValue><value>${escaped(text)}</value><context>${CONTEXTS[index]}</context><format>SignedData</format></sampledValue></transactionData>`).join('')}`,
      ),
    ]),
  OCPI: (texts, key) => JSON.stringify({ data: [ocpiCdr(texts, key)] }),
  OICP: (texts, key = 'not a key') => oicpCdr(texts, key),
  'chargeIT JSON': (texts, publicKey) => ({ signedMeterValues: texts.map((payload) => ({ payload, publicKey })) }),
  'a log with frames over several lines': (texts, key) =>
    logOf(events(texts, key).map((frame) => JSON.stringify(frame, null, 1))),
  'a log with frames in quotes': (texts, key) =>
    logOf(events(texts, key).map((frame) => `msg=${JSON.stringify(JSON.stringify(frame))}`)),
  "a log of Python's objects": (texts, key = '') =>
    logOf(
      texts.map(
        (text, index) =>
          `{'transaction_id': 7, 'offline': False, 'evse': None, 'context': <Context.x: '${CONTEXTS[index]}'>, 'signed_meter_data': '${index ? text : base64(text)}', 'public_key': '${key}'}`,
      ),
    ),
  'CSV with commas': (texts, key) => csv(texts, key, ','),
  'CSV with a title and semicolons': (texts, key) => `\ufeffsep=;\r\nExport 2026;;\r\n\r\n${csv(texts, key, ';')}`,
  'CSV with tabs as UTF-16': (texts, key) => Buffer.from(`\ufeff${csv(texts, key, '\t')}`, 'utf16le'),
  ZIP: (texts, key) => zip({ 'a/': '', 'a/receipt.xml': container(texts, key), 'README.txt': 'Thank you.' }),
  'a stored ZIP in a ZIP': (texts, key) =>
    zip({ 'inner.zip': zip({ r: container(texts, key) }, { level: 0 }) }, { level: 0 }),
  'tar with a key file': (texts, key) => tar({ 'receipt.xml': container(texts), ...(key && { 'publicKey.txt': key }) }),
  'a PDF with an electronic invoice': (texts, key) =>
    pdf(['<Invoice/>', container(texts, key)], { length: () => '9 0 R' }),
  'a ZIP as base64 in JSON': (texts, key) => ({ file: base64(zip({ r: container(texts, key) })) }),
  'a mail with an attachment': (texts, key) =>
    mail(
      ['text/plain', '7bit', 'Your receipt'],
      ['application/pdf; name="a.pdf"', 'base64', base64(pdf([container(texts, key)])).replace(/.{76}/g, '$&\r\n')],
    ),
  'a quoted-printable mail': (texts, key) =>
    mail(
      [
        'text/plain',
        'quoted-printable',
        `Dear driver, ${container(texts, key)}`.replace(/.{1,60}/g, (line) => `${line.replaceAll('=', '=3D')}=\r\n`),
      ],
      ['text/html', '7bit', `<p>${texts[0].replaceAll('"', '&quot;')}</p>`],
    ),
};

module.exports = {
  WRAPPERS,
  base64,
  container,
  logOf,
  ocmfPair,
  ocpiCdr,
  oicpCdr,
  pdf,
  soap,
  stopTransaction,
  tar,
  transactionEvent,
  zip,
};
