const assert = require('node:assert/strict');
const { overNetwork, simulatedBsm } = require('../support/bsm-line');
const { deploy, helper } = require('../support/nodes');
const { cleanUp } = require('../support/processes');
const { signer, snapshot } = require('../support/signing');
const { codes } = require('../support/streams');
const { ocmfPair, ocpiCdr, zip } = require('../support/wrappers');

const { publicKey } = signer;

describe('receipt nodes', () => {
  afterEach(() => helper.unload().then(cleanUp));

  it('tps-xml holds the invoice against the signed energy', async () => {
    const flow = await deploy({ type: 'tps-xml', action: 'charges' });
    const cdr = ocpiCdr(ocmfPair(), publicKey, { total_energy: 99 });
    const { good } = await flow.send({ payload: cdr }, { payload: zip({ 'cdr.json': JSON.stringify(cdr) }) });
    assert.deepEqual(
      good.map(({ energyWh, invoicedWh, warnings }) => [energyWh, invoicedWh, warnings.at(-1).code]),
      Array(2).fill(['150', '99000', 'invoice-differs']),
    );
  });

  it('bsm-verify sends a Chargy document for each charge, and says what Chargy will refuse', async () => {
    const flow = await deploy({ type: 'bsm-verify', output: 'chargy' });
    const payload = [3, 4, 3].map((Typ, index) =>
      snapshot({ Typ, RCnt: index, RCR: 0, OS: index, Epoch: 1_700_000_000 + index, Meta1: 'contract-id: 1' }),
    );
    const { good } = await flow.send({ payload, publicKey });
    assert.deepEqual(
      good.map((json) => JSON.parse(json).signedMeterValues.length),
      [2, 1],
    );
    assert.deepEqual(codes(flow.seen.out0[1].warnings), ['chargy-will-refuse']);
  });

  it('bsm-snapshot obeys msg.action, and does not pass it on', async () => {
    const bsm = simulatedBsm();
    const { link } = await overNetwork('tcp')([bsm]);
    const flow = await deploy({ type: 'bsm-snapshot', meter: 'bsm' }, [{ id: 'bsm', type: 'bsm-meter', ...link }]);
    const { good } = await flow.send({ action: 'info', topic: 'kept' });
    assert.deepEqual(
      [good[0].manufacturer, 'action' in flow.seen.out0[0], flow.seen.out0[0].topic],
      ['BAUER Electronic', false, 'kept'],
    );
  });
});
