const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { deploy, helper } = require('../support/nodes');
const { cleanUp, scratchDirectory } = require('../support/processes');
const { ocmf, signer } = require('../support/signing');
const { until } = require('../support/wait');

const listOf = (...ids) => `Zähler\tSchlüssel\r\n${ids.map((id) => `${id}\t${signer.publicKey}\r\n`).join('')}`;

describe('a key list in a file', function () {
  this.timeout(30_000);
  afterEach(() => helper.unload());
  after(cleanUp);

  it('verifies nothing until it is there, follows its changes, and outlasts a bad one', async () => {
    const file = path.join(scratchDirectory(), 'keys.csv');
    const flow = await deploy({ type: 'ocmf-verify', keys: 'keys' }, [{ id: 'keys', type: 'meter-keys', file }]);
    const verdictOn = async (MS) => {
      const { good, bad, errors } = await flow.send({ payload: ocmf({ MS }), publicKey: signer.publicKey });
      return errors[0] ?? bad[0]?.reason.code ?? good[0].proof;
    };
    const pinned = (id) =>
      until(`${id} to be pinned`, async () => (await verdictOn(id)) === 'pinned-signature', 10_000);
    let changes = 0;
    helper
      .getNode('keys')
      .store()
      .onChange(() => changes++);
    assert.equal(await verdictOn('Süd-1'), 'keys-missing');
    fs.writeFileSync(file, listOf('Süd-1'), 'latin1');
    await pinned('Süd-1');
    fs.writeFileSync(file, `\ufeff${listOf('Süd-2')}`, 'utf16le');
    await pinned('Süd-2');
    assert.equal(await verdictOn('Süd-1'), 'unknown-meter');
    fs.writeFileSync(file, `${listOf('Süd-3')}Süd-4\t04ab`);
    const { error } = helper.getNode('keys');
    await until('the complaint', () => error.calledWithMatch(/last good list/), 10_000);
    assert.deepEqual([await verdictOn('Süd-2'), await verdictOn('Süd-3')], ['pinned-signature', 'unknown-meter']);
    assert.equal(changes, 2);
  });

  it('pins the keys of a pasted list that begins with an empty column', async () => {
    const list = listOf('A').replace(/^(?=.)/gm, '\t');
    const flow = await deploy({ type: 'ocmf-verify', keys: 'keys' }, [{ id: 'keys', type: 'meter-keys', list }]);
    assert.equal((await flow.send({ payload: ocmf({ MS: 'A' }) })).good[0].proof, 'pinned-signature');
  });
});
