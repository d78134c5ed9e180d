const assert = require('node:assert/strict');
const { verifyOcmf } = require('../../dist/lib');
const { deploy, helper } = require('../support/nodes');
const { ocmf, step } = require('../support/signing');
const { until } = require('../support/wait');

describe('charge-verify', () => {
  afterEach(() => helper.unload());

  it('counts the records that wait for a key in its status', async () => {
    const flow = await deploy({ type: 'charge-verify' });
    const { bad } = await flow.send({ payload: step(1, 'B', 1) }, { payload: verifyOcmf(ocmf({ MS: 'NEW' }))[0] });
    assert.deepEqual(
      bad.map(({ reasons }) => reasons[0].code),
      ['no-key'],
    );
    await until('the count', () => flow.status().text === '1 no key, 1 open');
  }).timeout(15_000);

  it('sends each bill of a burst with the message that ended its charge', async () => {
    const flow = await deploy({ type: 'charge-verify' });
    const records = [1, 2, 3, 4].map((counter) => step(counter, counter % 2 ? 'B' : 'E', counter ** 2));
    await flow.send(...records.map((payload, index) => ({ payload, index })));
    assert.deepEqual(
      flow.seen.out0.map(({ payload, index }) => [payload.energyWh, index]),
      [
        ['3000', 1],
        ['7000', 3],
      ],
    );
  }).timeout(15_000);
});
