const assert = require('node:assert/strict');
const { buildTps, verifyBsm, verifyCharges, verifyOcmf } = require('../../../dist/lib');
const { atOnce } = require('../../../dist/lib/core/turns');
const { buildChargy } = require('../../../dist/lib/outputs/receipts/chargy');
const { alfenLine, signatureOnly } = require('../../support/receipts');
const { ocmf, signer, snapshot } = require('../../support/signing');
const { container, ocmfPair } = require('../../support/wrappers');

const { publicKey } = signer;
const labelsIn = (xml) => [...xml.matchAll(/<value\b ?([^>]*)>/g)].map(([, labels]) => labels.replace(/\w+=|"/g, ''));
const written = (...charges) =>
  buildTps(
    charges.flatMap(([texts, hints]) => verifyOcmf(texts, { publicKey }).map((record) => ({ ...record, hints }))),
  );

describe('what we write for the Transparenzsoftware', () => {
  it('has no labels on a record that is a whole charge', () => {
    const hints = { transactionId: '5', context: 'Transaction.Begin' };
    assert.deepEqual(labelsIn(written([[ocmf(), ocmf({ MS: 'B' })], hints])), ['', '']);
  });

  it('has an integer id that only one charge has', () => {
    const ids = ['0b3c1a2e-uuid', '1', '1', '99999999999', '007'];
    const xml = written(...ids.map((transactionId, index) => [ocmfPair({ MS: `M${index}` }), { transactionId }]));
    assert.equal(
      labelsIn(xml)
        .map((labels) => parseInt(labels))
        .join(''),
      '2211334455',
    );
  });

  it('has begin and end as they are signed, whatever label came with them', () => {
    for (const context of ['Transaction.End', 'Sample.Periodic'])
      assert.deepEqual(labelsIn(written([ocmfPair(), { context }])), ['1 Transaction.Begin', '1 Transaction.End']);
  });

  it('has the key in the form of its format, and the encodings of a signature-only record', () => {
    const keyIn = (xml) => /<publicKey encoding="hex">(\w+)/.exec(xml)[1];
    const edl = verifyOcmf(container([signatureOnly(0), signatureOnly(1)]));
    const point = edl[0].signature.publicKey.slice(-96);
    assert.equal(keyIn(written([ocmf()])), publicKey);
    assert.equal(keyIn(buildTps(edl)), point);
    assert.equal(
      keyIn(buildTps(verifyOcmf(alfenLine(0)))),
      `0${2 + (parseInt(point.at(-1), 16) % 2)}${point.slice(0, 48)}`,
    );
    assert.equal(buildTps(edl[0]).match(/&lt;\w+ encoding="base64"&gt;/g).length, 3);
    assert.equal(verifyCharges(verifyOcmf(buildTps(edl)))[0].energyWh, '123.4');
  });
});

describe('what we write for Chargy', () => {
  const at = (RCnt, Typ, Meta1 = 'contract-id: rfid:1', encoding = 'utf8') =>
    snapshot({ RCnt, Typ, Meta1, RCR: 0, OS: RCnt, Epoch: 1_700_000_000 + RCnt }, encoding);
  const documentsOf = (...snapshots) => atOnce(buildChargy(verifyBsm(snapshots, { publicKey })));

  it('is one document for each charge, which bills again', () => {
    const documents = documentsOf(at(1, 3), at(2, 0), at(3, 4), at(4, 1), at(5, 2));
    assert.deepEqual(
      documents.map(({ content, warnings }) => [
        verifyCharges(verifyBsm(content)).map(({ billable, records }) => billable && records.length),
        warnings,
      ]),
      [
        [[3], []],
        [[2], []],
      ],
    );
  });

  for (const [cause, snapshots] of [
    [/two snapshots/, [at(1, 3)]],
    [/contract-id/, [at(1, 3, 'guest'), at(2, 4, 'guest')]],
    [/Latin-1/, [at(1, 3, 'contract-id: ü', 'latin1'), at(2, 4, 'contract-id: ü', 'latin1')]],
    [/counter jumps/, [at(1, 3), at(3, 4)]],
  ]) {
    it(`warns that it will be refused: ${cause.source}`, () => {
      const [{ code, message }] = documentsOf(...snapshots)[0].warnings;
      assert.equal(code, 'chargy-will-refuse');
      assert.match(message, cause);
    });
  }
});
