const assert = require('node:assert/strict');
const { createKeyStore, verifyOcmf } = require('../../../dist/lib');
const { forger, ocmf, signer } = require('../../support/signing');

const storeOf = (...pins) =>
  createKeyStore({ entries: pins.map(([meterId, { publicKey }]) => ({ meterId, publicKey })) });
const verdictOf = (fields, keys) => {
  const [{ reason, proof }] = verifyOcmf(ocmf(fields), { keys, publicKey: signer.publicKey });
  return reason?.code ?? proof;
};

describe('pinning', () => {
  it('goes by MS, then GS, then CI', () => {
    const fields = { MS: 'M', GS: 'G', CI: 'DE*A*1' };
    for (const id of Object.values(fields)) assert.equal(verdictOf(fields, storeOf([id, signer])), 'pinned-signature');
    assert.equal(verdictOf(fields, storeOf(['M', forger], ['G', signer])), 'key-mismatch');
    assert.equal(verdictOf(fields, storeOf(['G', forger], ['DE*A*1', signer])), 'key-mismatch');
  });

  it('takes a key without an id only for records without one', () => {
    for (const none of ['', undefined]) {
      const keys = storeOf([none, forger], [none, signer]);
      assert.equal(verdictOf({ MS: undefined, CI: 'unlisted' }, keys), 'pinned-signature');
      assert.equal(verdictOf({ GS: '' }, keys), 'unknown-meter');
    }
    assert.equal(verdictOf({ MS: undefined }, storeOf(['', forger])), 'key-mismatch');
    assert.match(
      verifyOcmf(ocmf({ MS: undefined }), { keys: storeOf(), publicKey: signer.publicKey })[0].reason.message,
      /id left empty/,
    );
  });

  it('refuses two ids that collapse to one, but not two spellings of one', () => {
    for (const other of ['CP11-1', 'CP111', 'C-P1-11'])
      assert.throws(() => storeOf(['CP1-11', signer], [other, forger]), {
        code: 'bad-setting',
        message: /"CP1-11" and/,
      });
    for (const ids of [
      ['CP1-11', 'cp 1:11'],
      ['1 EMH00 1126 1482', '1EMH0011261482', '0a01454d480000abd62a'],
    ]) {
      const keys = storeOf(...ids.map((id, index) => [id, index === 0 ? forger : signer]));
      assert.equal(verdictOf({ MS: ids[0] }, keys), 'pinned-signature');
    }
  });
});
