const assert = require('node:assert/strict');
const { verifyCharges, verifyOcmf } = require('../../../dist/lib');
const { Ledger } = require('../../../dist/lib/billing/ledger');
const { loadLedger, saveLedger } = require('../../../dist/lib/billing/ledger-state');
const { signatureOnly } = require('../../support/receipts');
const { forger, step, verifiedSnapshot } = require('../../support/signing');
const { codes } = require('../../support/streams');

const verdictOf = ({ energyWh, reasons }) => energyWh ?? codes(reasons).join();
const run = (records, ledger = new Ledger({})) => records.flatMap((record) => ledger.add(record) ?? []).map(verdictOf);

describe('records one at a time', () => {
  const [B, C, E] = [step(1, 'B', 1), step(2, 'C', 1.5), step(3, 'E', 2)];

  it('bills a charge once, under the id that a closed set gives', () => {
    const ledger = new Ledger({});
    assert.deepEqual(run([B, B, C], ledger), []);
    assert.equal(ledger.add(E)[0].id, verifyCharges([B, C, E])[0].id);
    assert.deepEqual([run([B, C, E], ledger), ledger.open.size], [[], 0]);
  });

  it('lets a signed fault block its charge', () => {
    assert.deepEqual(run([B, step(2, 'C', 1.5, { entry: { ST: 'E' } }), E], new Ledger({ allowGaps: true })), [
      'meter-fault',
    ]);
  });

  it('lets no forgery block a real charge', () => {
    const forgeries = [
      verifyOcmf({ ...E, raw: E.raw.replace('"RV":2', '"RV":9') })[0],
      { ...E, signature: { publicKey: forger.publicKey } },
      { ...E, reason: { code: 'meter-fault', message: 'made up' } },
      { ...E, signature: { ...E.signature, status: 'unchecked' } },
      step(2, 'X', 1, { by: forger }),
      step(3, 'E', 9, { by: forger }),
    ];
    const ledger = new Ledger({});
    const charges = [B, ...forgeries, C, E].flatMap((record) => ledger.add(record));
    const real = charges.pop();
    assert.equal(real.energyWh, '1000');
    assert.ok(charges.length >= 5 && charges.every(({ billable, id }) => !billable && id !== real.id));
  });

  it("lets no change to a snapshot's unsigned status block its charge", () => {
    const end = { Typ: 4, RCnt: 2, OS: 2e6, Epoch: 2e9, RCR: 10, TotWhImp: 10 };
    const records = [{ Typ: 3, RCnt: 1, RCR: 0, TotWhImp: 0 }, { ...end, St: 3 }, end].map(verifiedSnapshot);
    assert.deepEqual(
      run(records).map((verdict) => verdict.split(',')[0]),
      ['snapshot-failed', '10'],
    );
  });

  it('judges again when the missing record comes late', () => {
    assert.deepEqual(run([B, E, C]), ['counter-gap', '1000']);
    assert.deepEqual(run([C, E, B]), ['missing-begin', '1000']);
  });

  it('reports a charge that another one follows, and never joins across that', () => {
    const records = [B, step(3, 'B', 2), step(4, 'E', 5), step(6, 'E', 9)];
    assert.deepEqual(run(records, new Ledger({ allowGaps: true })), ['missing-end', '3000', 'already-billed']);
    assert.deepEqual(run([records[1], records[2], B, records[3]], new Ledger({ allowGaps: true })), [
      '3000',
      'already-billed',
    ]);
  });

  it('reports a gap once, however many records it takes to fill it', () => {
    const between = [2, 3, 4, 5].map((counter) => step(counter, 'C', 1.5));
    assert.deepEqual(run([B, step(6, 'E', 2), ...between]), ['counter-gap', '1000']);
  });

  it('bills a reported charge once allowGaps is set', () => {
    const ledger = new Ledger({});
    assert.deepEqual(run([B, E], ledger), ['counter-gap']);
    assert.deepEqual(
      [...loadLedger(new Ledger({ allowGaps: true }), saveLedger(ledger))].filter(Boolean).map(verdictOf),
      ['1000'],
    );
  });

  it('lets no relabelled copy use up the records of a real charge', () => {
    const labelled = (index, context) => ({
      format: 'unknown',
      raw: signatureOnly(index),
      hints: { transactionId: '1', context },
    });
    assert.deepEqual(run([labelled(1, 'other'), labelled(0, 'Transaction.Begin'), labelled(1, 'Transaction.End')]), [
      '123.4',
    ]);
  });

  it('reports a charge that never ends, once', () => {
    const ledger = new Ledger({});
    run([B, C], ledger);
    assert.deepEqual(ledger.expire(Date.now() - 60_000), []);
    assert.deepEqual(ledger.expire(Date.now() + 1).map(verdictOf), ['charge-timeout,missing-end']);
    assert.deepEqual([ledger.expire(Date.now() + 1), ledger.open.size], [[], 0]);
  });

  it('reports and drops the oldest of more than 10,000 open charges', () => {
    const ledger = new Ledger({});
    const dropped = Array.from({ length: 10_001 }, (_, index) =>
      ledger.add(step(1, 'B', 1, { MS: `M${index}` })),
    ).flat();
    assert.deepEqual(
      dropped.map(({ meterId, reasons }) => [meterId, reasons[0].code]),
      [['M0', 'limit-exceeded']],
    );
  });

  it('opens stored state of version 1, and refuses a newer one', () => {
    const ledger = new Ledger({});
    assert.deepEqual([...loadLedger(ledger, require('./ledger-version-1.json'))].filter(Boolean), []);
    assert.deepEqual(run([B, C, E, step(5, 'E', 7)], ledger), ['5000']);
    assert.throws(() => [...loadLedger(ledger, { ...saveLedger(ledger), version: 2 })], { code: 'state-unreadable' });
  });
});
