const assert = require('node:assert/strict');
const { createKeyStore } = require('../../../dist/lib');
const { parseDecryptionKeys } = require('../../../dist/lib/trust/decryption-keys');
const { readKeyStoreOptions, parseKeyList } = require('../../../dist/lib/trust/key-list');
const { BSM_KEY: A, KEBA_KEY: B } = require('../../support/seeds');

const pairsIn = (list) => parseKeyList(list).map(({ meterId, publicKey }) => [meterId, publicKey]);

describe('a key list from a spreadsheet', () => {
  for (const [title, list] of Object.entries({
    'no header': `CP1;${A};garage\nCP2,${B}`,
    spaces: `CP1 ${A}\nCP2 ${B.replace(/..../g, '$& ')}`,
    'a quoted id and a remark': `\ufeffMeter;Key\r\n"CP1";${A};garage\r\n\r\nCP2;${B}`,
    'a title above the header': `Keys of site 12, December 2026;;\n;;\nMeter;Key;\nCP1;${A};\nCP2;${B};\n;;`,
    'a sep line': `sep=;\r\nMeter;Key\r\nCP1;${A}\r\nCP2;${B}`,
    'the key first': `${A}\tCP1\n${B}\tCP2`,
    'a place where the id is expected': `Standort;Public Key;Zählernummer\nHof, links;${A};CP1\n"Hof; rechts";${B};CP2`,
    'a row number called id': `ID,Address 1,Serial number,Public key (secp256r1)\n1,"Mill Lane, 4",CP1,${A}\n2,,CP2,${B}`,
    'an empty first column': `\tMeter\tKey\n\tCP1\t${A}\n\tCP2\t${B}`,
    'empty columns and no header': `;;CP1;${A};x\n;;CP2;${B};y`,
    'titles that say nothing': `Name;Value;Note\nCP1;${A};x\nCP2;${B};y`,
  })) {
    it(`is read with ${title}`, () => {
      assert.deepEqual(pairsIn(list), [
        ['CP1', A],
        ['CP2', B],
      ]);
    });
  }

  it('takes a key alone for records without an id', () => {
    assert.deepEqual([pairsIn(A), pairsIn(`;${A}`)], [[['', A]], [['', A]]]);
  });

  it('keeps an empty first column on its way from the panel', () => {
    const list = `\tMeter\tKey\n\tCP1\t${A}`;
    assert.deepEqual(readKeyStoreOptions({ list }).entries, [{ meterId: 'CP1', publicKey: A }]);
    const secrets = parseDecryptionKeys(`\tMeter\tKey|\t12345678\t${'ab'.repeat(16)}`);
    assert.deepEqual([...secrets.keys()], ['12345678']);
  });

  it('refuses to guess the column of ids', () => {
    for (const list of [`garage;CP1;${A}`, `Place;Box;Key\ngarage;CP1;${A}`])
      assert.throws(() => parseKeyList(list), /Meter id/);
  });

  it('skips no meter whose key is bad or missing', () => {
    for (const list of [
      `CP1;04ab\nCP2;${B}`,
      `Meter;Key\nCP1;\nCP2;${B}`,
      `Meter;Key\nCP1;key follows\nCP2;${B}`,
      `Meter;Key\nnorth;\nsouth;${B}`,
    ])
      assert.throws(() => createKeyStore({ entries: parseKeyList(list) }), { code: 'bad-key' }, list);
  });
});
