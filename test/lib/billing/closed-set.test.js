const assert = require('node:assert/strict');
const { createKeyStore, verifyCharges, verifyOcmf } = require('../../../dist/lib');
const { check, fc } = require('../../support/property');
const { forger, ocmf, reading, signer, step, verifiedSnapshot } = require('../../support/signing');
const { alfenLine, signatureOnly } = require('../../support/receipts');
const { codes } = require('../../support/streams');

const verdicts = (records, options) =>
  verifyCharges(records, options).map(({ energyWh, reasons }) => energyWh ?? codes(reasons).join());
const whole = (...RD) => verifyOcmf(ocmf({ RD }), { publicKey: signer.publicKey });
const on = (RI) => ({ entry: { RI } });
const tampered = (record) => verifyOcmf({ ...record, raw: record.raw.replace('"RV":', '"RV":9') })[0];

describe('a closed set of OCMF records', () => {
  const B = step(1, 'B', 1);
  const C = step(2, 'C', 1.5);
  const E = step(3, 'E', 2);
  const b1 = '01-00:B1.08.00*FF';
  const b3 = '01-00:B3.08.00*FF';

  for (const [title, records, expected] of [
    ['begin, intermediate and end', [B, C, E], '1000'],
    ['a record delivered twice, signed anew', [B, step(1, 'B', 1), C, E, E], '1000'],
    ['no FV', [step(1, 'B', 1, { FV: undefined }), step(2, 'L', 2, { FV: undefined })], '1000'],
    ['no PG', [step(2, 'E', 2, { PG: undefined }), step(1, 'B', 1, { PG: undefined })], '1000'],
    ['digits that a float would lose', [step(1, 'B', '9007199254740.9931'), step(2, 'E', '9007199254740.9933')], '0.2'],
    [
      'B1 and B3 in one record',
      whole(
        reading('B', 100, { RI: b1 }),
        reading('B', 0, { RI: b3 }),
        reading('E', 102, { RI: b1 }),
        reading('E', 2, { RI: b3 }),
      ),
      '2000',
    ],
    ['RI and RU inherited', whole(reading('B', 1000, { RU: 'Wh' }), { TX: 'E', RV: 2000 }), '1000'],
    ['a begin in Wh and an end in kWh', [step(1, 'B', 1000, { entry: { RU: 'Wh' } }), step(2, 'E', 2)], '1000'],
    ['one register in two spellings', [B, step(2, 'E', 2, on('01-00:01.08.00*FF'))], '1000'],
    ['a spoiled time only', [B, step(2, 'E', 2, { entry: { EF: 't' } })], '1000'],
    ['different registers', [step(1, 'B', 1, on('1-0:1.8.1')), step(2, 'E', 2, on('1-0:1.8.2'))], 'registers-differ'],
    [
      'energy on two tariffs',
      whole(...['1-0:1.8.1', '1-0:1.8.2'].flatMap((RI) => [reading('B', 1, { RI }), reading('E', 2, { RI })])),
      'registers-differ',
    ],
    ['different meters', [B, step(2, 'E', 2, { MS: 'OTHER' })], 'meters-differ'],
    ['different keys', [B, step(2, 'E', 2, { by: forger })], 'keys-differ'],
    ['different users', [B, step(2, 'E', 2, { ID: 'OTHER' })], 'users-differ'],
    ['a gap', [B, E], 'counter-gap'],
    ['a counter that falls', [step(5, 'B', 1), E], 'counter-fell'],
    ['two ends under one counter', [B, step(2, 'E', 2), step(2, 'E', 2)], '1000'],
    ['two different ends under one counter', [B, step(2, 'E', 2), step(2, 'E', 3)], 'counter-repeated,several-values'],
    ['energy that falls in between', [B, step(2, 'C', 5), E], 'energy-fell'],
    ['an end before the begin', [B, step(2, 'E', 2, { entry: { TM: '2026-03-01T10:30:00,000+0200 S' } })], 'time-fell'],
    [
      'a relative clock at the begin only',
      [step(1, 'B', 1, { entry: { TM: '2026-03-01T10:00:00,000+0100 R' } }), step(2, 'E', 2)],
      'clock-changed',
    ],
    ['a failed identification', [step(1, 'B', 1, { IL: 'MISMATCH' }), step(2, 'E', 2)], 'user-unverified'],
    [
      'a changed error counter',
      [step(1, 'B', 1, { FV: '0.1', entry: { EI: 1 } }), step(2, 'E', 2, { FV: '0.1', entry: { EI: 2 } })],
      'error-count-changed',
    ],
    ['no status', [B, step(2, 'E', 2, { entry: { ST: undefined } })], 'status-missing'],
    ['TX X in between', [B, step(2, 'X', 1.5), E], 'meter-fault'],
    ['a bad status in between', [B, step(2, 'C', 1.5, { entry: { ST: 'T' } }), E], 'meter-fault'],
    ['a forged record in between', [B, tampered(C), E], 'signature-invalid'],
    ['a forged copy of the begin', [tampered(B), B, C, E], 'signature-invalid'],
    ['an unreadable record in between', [B, ...verifyOcmf('OCMF|{'), step(2, 'E', 2)], 'json-malformed'],
    ['an incoming reason', [B, { ...C, reason: { code: 'upstream', message: '' } }, E], 'upstream'],
    ['an unchecked record', [B, { ...C, signature: { ...C.signature, status: 'unchecked' } }, E], 'unchecked'],
    ['edited values', [B, C, { ...E, values: { energyImport: 9e9 }, readings: [], details: {} }], '1000'],
    [
      'a value and status of null',
      whole(reading('B', 1), { TX: 'E', RV: null, ST: null }),
      'status-missing,registers-differ',
    ],
    ['an end that stands first', whole(reading('E', 5), reading('B', 0, { TM: reading('E').TM })), 'time-fell'],
    [
      "a BSM's text whose total moved more",
      [
        ['B', '0.00', '100.00'],
        ['E', '2.00', '150.00'],
      ].map(([mark, RV, XV], index) => step(index, mark, RV, { entry: { RI: '1-0:1.8.0*198', XV, XU: 'kWh' } })),
      'total-mismatch',
    ],
    [
      'a forged counter in between',
      [B, verifyOcmf({ ...C, raw: C.raw.replace('T2', 'T9') })[0], step(2, 'E', 2)],
      'signature-invalid',
    ],
    ['no energy register', whole(reading('B', 1, { RU: 'mOhm' }), reading('E', 2, { RU: 'mOhm' })), 'no-energy'],
    ['only a begin', [B], 'missing-end'],
    ['only an end', [E], 'missing-begin'],
    ['a fiscal reading', [step(1, undefined, 1, { PG: 'F1' })], 'no-charge'],
    ['no record', ['hello'], 'bad-input'],
  ]) {
    it(`gives ${expected} for ${title}`, () => assert.deepEqual(verdicts(records), [expected]));
  }

  it('names allowGaps, which makes a gap a warning but never joins across another charge', () => {
    assert.match(verifyCharges([B, E])[0].reasons[0].message, /allowGaps/);
    const [{ energyWh, warnings }] = verifyCharges([B, E], { allowGaps: true });
    assert.deepEqual([energyWh, codes(warnings).includes('counter-gap')], ['1000', true]);
    assert.deepEqual(verdicts([B, step(3, 'B', 2), step(4, 'E', 5), step(6, 'E', 9)], { allowGaps: true }), [
      'not-one-charge',
      '3000',
    ]);
  });

  it('warns of a missing counter and of a clock that is not synchronised', () => {
    const informative = { PG: undefined, entry: { TM: reading('E').TM.replace(/S$/, 'I') } };
    const [{ billable, warnings }] = verifyCharges([step(1, 'B', 1, { PG: undefined }), step(2, 'E', 2, informative)]);
    assert.deepEqual([billable, codes(warnings).slice(-2)], [true, ['counter-missing', 'clock-unsynchronised']]);
  });

  it('bills both charges around a reset of the counter', () => {
    const later = (counter, mark, value) =>
      step(counter, mark, value, { entry: { TM: reading(mark).TM.replace('03-01', '04-01') } });
    assert.deepEqual(verdicts([B, step(2, 'E', 2), later(1, 'B', 2), later(2, 'E', 5)]), ['1000', '3000']);
  });

  it('verifies with its own keys, and gives the weakest proof', () => {
    const pinned = (by) => ({ keys: createKeyStore({ entries: [{ meterId: 'TEST-1', publicKey: by.publicKey }] }) });
    assert.equal(verifyCharges([B, C, E], pinned(signer))[0].proof, 'pinned-signature');
    assert.deepEqual(verdicts([B, C, E], pinned(forger)), ['key-mismatch']);
  });

  it('gives the same charges in any order, and a forgery another id', () => {
    const records = ['A', 'B'].flatMap((MS) =>
      [1, 2, 3, 4].map((counter) => step(counter, counter % 2 ? 'B' : 'E', counter ** 2, { MS })),
    );
    const bills = (set) =>
      verifyCharges(set)
        .map(({ id, energyWh }) => `${id} ${energyWh}`)
        .sort();
    check(
      fc.property(fc.shuffledSubarray(records, { minLength: 8 }), (shuffled) =>
        assert.deepEqual(bills(shuffled), bills(records)),
      ),
      30,
    );
    assert.equal(verifyCharges([B])[0].id, verifyCharges([B, C, E])[0].id);
    assert.notEqual(
      verifyCharges([{ ...B, raw: B.raw.replace(/"SD":".*"/, C.raw.match(/"SD":".*"/)) }])[0].id,
      verifyCharges([B])[0].id,
    );
  });
});

describe('a closed set of BSM snapshots', () => {
  const start = verifiedSnapshot({ Typ: 3, RCnt: 1, OS: 100, Epoch: 1e9, RCR: 0, TotWhImp: 500 });
  const end = (changes) =>
    verifiedSnapshot({ Typ: 4, RCnt: 2, OS: 200, Epoch: 1e9 + 100, RCR: 150, TotWhImp: 660, ...changes });

  for (const [changes, expected] of [
    [{}, '150'],
    [{ RCnt: 3 }, 'counter-gap'],
    [{ TotWhImp: 670 }, 'total-mismatch'],
    [{ EpochSetCnt: 1 }, 'clock-changed'],
    [{ Wh_SF: 1, TotWhImp: 650 }, 'scale-changed'],
    [{ OS: 100 }, 'time-fell'],
    [{ Meta1: 'another' }, 'users-differ'],
    [{ Meta3: 'csc-sw-version: 2' }, 'software-changed'],
    [{ Evt: 4 }, 'meter-fault'],
    [{ MA1: 'OTHER' }, 'meters-differ'],
  ]) {
    it(`gives ${expected} for an end with ${JSON.stringify(changes)}`, () =>
      assert.deepEqual(verdicts([start, end(changes)]), [expected]));
  }
});

describe('a closed set of Alfen or EDL40 records', () => {
  const labels = ['Transaction.Begin', 'Transaction.End'];
  const pair = (make, edit, contexts = labels) =>
    verifyOcmf(
      [make(0), make(1, edit)].map((raw, index) => ({
        format: 'unknown',
        raw,
        hints: { transactionId: '1', context: contexts[index] },
      })),
    );
  const setting = (at, value) => (block) => block.fill(value, at, at + 1);

  for (const [title, records, expected] of [
    ['Alfen', pair(alfenLine), '123.4'],
    ['Alfen with a lost meter link', pair(alfenLine, setting(29, 0x90)), 'meter-fault'],
    [
      'Alfen whose unsigned type contradicts the signed bits',
      pair((index) => alfenLine(index).replace(/^AP;./, 'AP;2')),
      '123.4',
    ],
    ['EDL40', pair(signatureOnly), '123.4'],
    ['EDL40 with a gap in its pagination', pair(signatureOnly, setting(19, 9)), '123.4'],
    ['EDL40 with another logbook counter', pair(signatureOnly, setting(39, 1)), 'logbook-changed'],
    ['EDL40 of two meters', pair(signatureOnly, setting(9, 1)), 'meters-differ'],
    ['EDL40 with its labels swapped', pair(signatureOnly, undefined, labels.toReversed()), 'counter-fell,energy-fell'],
    ['EDL40 without labels', pair(signatureOnly, undefined, []), 'missing-begin,missing-end'],
  ]) {
    it(`gives ${expected} for ${title}`, () => assert.deepEqual(verdicts(records), [expected]));
  }

  it('warns of an EDL40 contract id that was set again', () => {
    const [{ billable, warnings }] = verifyCharges(pair(signatureOnly, setting(169, 7)));
    assert.deepEqual([billable, codes(warnings).includes('contract-renewed')], [true, true]);
  });

  it('bills no energy twice by other labels', () => {
    const records = [
      [0, '1', 0],
      [3, '1', 1],
      [1, '2', 0],
      [2, '2', 1],
    ].map(([index, transactionId, mark]) => ({
      format: 'unknown',
      raw: signatureOnly(index),
      hints: { transactionId, context: labels[mark] },
    }));
    assert.deepEqual(verdicts(records), ['370.2', 'already-billed']);
  });
});
