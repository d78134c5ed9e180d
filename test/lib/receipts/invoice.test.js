const assert = require('node:assert/strict');
const { verifyCharges, verifyOcmf } = require('../../../dist/lib');
const { ocmf, reading, signer } = require('../../support/signing');
const { logOf, ocmfPair, ocpiCdr, oicpCdr, soap, stopTransaction } = require('../../support/wrappers');

const { publicKey } = signer;
const PAIR = ocmfPair();

function verdictOf(records) {
  const [{ energyWh, invoicedWh, warnings }] = verifyCharges(records);
  return [energyWh, invoicedWh, ...warnings.map(({ code }) => code).filter((code) => code.startsWith('invoice'))];
}
const verdictOn = (input) => verdictOf(verifyOcmf(input, { publicKey }));

describe('the invoiced energy', () => {
  it('warns of a CDR that claims another energy, and bills the signed one', () => {
    for (const cdr of [
      ocpiCdr(PAIR, '', { total_energy: 99 }),
      oicpCdr(PAIR, '', { ConsumedEnergy: 99, MeterValueStart: 1, MeterValueEnd: 1.15 }),
      oicpCdr(PAIR, '', { MeterValueStart: 2.1, MeterValueEnd: 101.1 }),
      { Energy: 99, SignedSession: PAIR.join('\n') },
    ])
      assert.deepEqual(verdictOn(cdr), ['150', '99000', 'invoice-differs']);
  });

  for (const [signedKwh, claim, invoicedWh, differs] of [
    [31.0727, '31.072', '31072', false],
    [31.0727, '31.073', '31073', false],
    [31.0727, '31.074', '31074', true],
    [31.0727, '31.070', '31070', true],
    [31.0727, '31.07', '31070', false],
    [31.0727, '31', '31000', false],
    [0.15, '0.15000000000000002', '150.00000000000002', false],
    [0.15, '1', '1000', true],
    [0.15, '0', '0', true],
    [0.15, '-0.15', '-150', true],
  ]) {
    it(`takes ${claim} kWh for ${differs ? 'another energy than' : 'the signed'} ${signedKwh}`, () => {
      const cdr = ocpiCdr([ocmf({ RD: [reading('B', 0), reading('E', signedKwh)] })], '', { total_energy: 'CLAIM' });
      const verdict = verdictOn(JSON.stringify(cdr).replace('"CLAIM"', claim));
      assert.deepEqual(verdict.slice(1), differs ? [invoicedWh, 'invoice-differs'] : [invoicedWh]);
    });
  }

  it("keeps each CDR's claim to its own charge", () => {
    const page = [ocpiCdr(PAIR, '', { total_energy: 99 }), ocpiCdr(ocmfPair({ MS: 'B' }), '', { id: 'other' })];
    assert.deepEqual(
      verifyCharges(verifyOcmf(page, { publicKey })).map(({ invoicedWh }) => invoicedWh),
      ['99000', undefined],
    );
  });

  it("compares OCPP's registers where the input has both", () => {
    const start = (meterStart) => [2, 'start', 'StartTransaction', { meterStart }];
    const answer = [3, 'start', { transactionId: 7 }];
    const log = (...frames) => logOf(frames.map((frame) => JSON.stringify(frame)));
    const stop = stopTransaction(PAIR, { meterStop: 5150 });
    assert.deepEqual(verdictOn(log(start(5000), answer, stop)), ['150', '150']);
    assert.deepEqual(verdictOn(log(start(0), answer, stopTransaction(PAIR), stopTransaction([], { meterStop: 152 }))), [
      '150',
      '152',
      'invoice-differs',
    ]);
    assert.deepEqual(
      verdictOn({ transaction_id: 7, meter_start: 0, meter_stop: 900, message: stopTransaction(PAIR) }),
      ['150', '900', 'invoice-differs'],
    );
    const values = PAIR.map((text) => `<value format="SignedData">${text}</value>`).join('');
    assert.deepEqual(verdictOn(soap(`<meterStart>1</meterStart><meterStop>151</meterStop>${values}`)), ['150', '150']);
    for (const unclear of [stop, log(start(5000), start(1), answer, stop)])
      assert.deepEqual(verdictOn(unclear), ['150', undefined]);
  });

  it('marks a credit note', () => {
    assert.deepEqual(verdictOn(ocpiCdr(PAIR, '', { total_energy: 0.15, credit: true })), [
      '150',
      undefined,
      'invoice-credited',
    ]);
  });

  it('keeps the claim and the credit of records that came twice', () => {
    const twice = (fields) =>
      [PAIR.join('\n'), ocpiCdr(PAIR, '', fields)].flatMap((input) => verifyOcmf(input, { publicKey }));
    assert.deepEqual(verdictOf(twice({ total_energy: 99 })), ['150', '99000', 'invoice-differs']);
    assert.deepEqual(verdictOf(twice({ credit: true })), ['150', undefined, 'invoice-credited']);
  });

  it('survives storage, and ignores a stored claim that is no number', () => {
    const stored = (change) =>
      verifyOcmf(ocpiCdr(PAIR, publicKey, { total_energy: 99 })).map(({ format, raw, signature, hints }) =>
        JSON.parse(
          JSON.stringify({
            format,
            raw,
            signature: { publicKey: signature.publicKey },
            hints: { ...hints, ...change },
          }),
        ),
      );
    assert.deepEqual(verdictOf(stored()), ['150', '99000', 'invoice-differs']);
    assert.deepEqual(verdictOf(stored({ invoicedWh: 'much' })), ['150', undefined]);
  });
});
