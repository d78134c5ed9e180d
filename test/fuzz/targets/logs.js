// Pages, wrapped logs and dumps: whatever is damaged, no record that holds says anything but what was signed.
const assert = require('node:assert/strict');
const { verifyOcmf } = require('../../../dist/lib');
const { alfenLine } = require('../../support/receipts');
const { signer } = require('../../support/signing');
const { container, ocmfPair, stopTransaction } = require('../../support/wrappers');
const { assertWellFormed } = require('../checks');
const { mutate } = require('../random');

const CHARGES = [ocmfPair({ ID: `O'Brien & <Söhne>` }), [alfenLine(0), alfenLine(1)]];
const GENUINE = new Set(CHARGES.flat().map((text) => verifyOcmf(text)[0].id));
const CONTENTS = CHARGES.flatMap((texts) => [texts[0], JSON.stringify(stopTransaction(texts)), container(texts)]);
const KEY = JSON.stringify([3, '1', { configurationKey: [{ key: 'MeterPublicKey1', value: signer.publicKey }] }]);

const CARRIERS = [
  (text) =>
    `<html><!-- log --><pre title="${'x'.repeat(60)}">${text.replace(/[&<"]/g, (sign) => `&#${sign.charCodeAt(0)};`)}</pre>`,
  (text) => text.replace(/.{1,70}/g, '10:00:00.578:COM:rpc.c:681:$&\n'),
  (text) => text.replace(/.{1,80}/g, '$&\r\n'),
  (text) => `INSERT INTO \`v\` (\`context\`, \`data\`) VALUES (now(),'${text.replace(/[\\'"]/g, '\\$&')}');`,
  (text) => `COPY v (id, signed_data) FROM stdin;\n1\t${text.replaceAll('\\', '\\\\')}\n\\.`,
  (text) => `GET /?data=${encodeURIComponent(text)} HTTP/1.1`,
];

module.exports = {
  'pages, wrapped logs and dumps'(random) {
    const file = `${random.pick(CARRIERS)(random.pick(CONTENTS))}\n${KEY}\n`;
    const records = assertWellFormed(verifyOcmf(mutate(Buffer.from(file), random)));
    assert.notEqual(records.length, 0);
    const valid = records.filter(({ signature }) => signature.status === 'valid');
    assert.ok(valid.every(({ id }) => GENUINE.has(id)));
    return valid.length > 0;
  },
};
