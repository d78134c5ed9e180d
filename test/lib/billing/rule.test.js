const assert = require('node:assert/strict');
const { buildTps, readTps, verifyBsm, verifyCharges, verifyOcmf } = require('../../../dist/lib');
const { BsmDevice } = require('../../../dist/lib/sim/bsm-device');
const { at, record, verdictOf } = require('../../support/charges');
const { check, fc } = require('../../support/property');
const { alfenLine } = require('../../support/receipts');
const { codes } = require('../../support/streams');
const { METER, SNAPSHOT } = require('../../../dist/lib/receipts/formats/bsm/registers');
const { setPoints } = require('../../../dist/lib/sim/bsm-map');
const { signSnapshot } = require('../../../dist/lib/sim/bsm-signing');

const verdicts = (records, options) => verifyCharges(records, options).map(verdictOf);
const B = at(0, 'B', 10);
const E = at(30, 'E', 20);

describe('the billing rule', () => {
  const gateway = (CI) => ({ MS: undefined, GS: 'GATE', ID: '', CI });
  const sockets = [
    record(1, at(0, 'B', 100), gateway('1')),
    record(2, at(1, 'B', 9000), gateway('2')),
    record(3, at(30, 'E', 110), gateway('1')),
    record(4, at(31, 'E', 9005), gateway('2')),
  ];
  const perCharge = { RI: '01-00:B3.08.00*FF' };
  const twoMeters = (MS) => ({ MS, GS: 'GATE' });
  const unset = (second, TX, RV) => at(0, TX, RV, { TM: `1970-01-01T00:00:0${second},000+0000 U` });

  for (const [title, records, expected, options] of [
    ['a begin that the end record repeats', [record(1, B), record(2, [B, E])], ['10000']],
    ['a begin that is signed twice', [record(1, B), record(2, B), record(3, E)], ['10000']],
    [
      'a fault before the repeated begin',
      [record(1, B), record(2, at(9, 'X', 12)), record(3, [B, E])],
      ['meter-fault'],
    ],
    ['likewise with the first begin lost', [record(2, at(9, 'X', 12)), record(3, [B, E])], ['meter-fault']],
    [
      'another user before it',
      [record(1, B), record(2, at(9, 'C', 12), { ID: 'OTHER' }), record(3, [B, E])],
      ['users-differ'],
    ],
    ['a gap before it', [record(1, B), record(3, [B, E])], ['counter-gap']],
    ['rising ends', [12, 15, 20].map((value, index) => record(index + 1, [B, at(value, 'E', value)])), ['10000']],
    ['rising ends under one counter', [12, 20].map((value) => record(1, [B, at(value, 'E', value)])), ['10000']],
    [
      'a fault between rising ends',
      [record(1, [B, at(5, 'E', 12)]), record(2, at(9, 'X', 13)), record(3, [B, E])],
      ['meter-fault'],
    ],
    ['an end that falls back', [record(1, [B, E]), record(2, [B, at(40, 'E', 15)])], ['energy-fell']],
    [
      'a summary',
      [record(1, B), record(2, at(9, 'C', 12)), record(3, E), record(7, [B, at(9, 'T', 12), E])],
      ['10000'],
    ],
    [
      'a summary amid the next charge',
      [record(1, B), record(2, E), record(3, at(40, 'B', 20)), record(4, [B, E]), record(5, at(50, 'E', 21))],
      ['10000', '1000'],
    ],
    [
      'one charge inside another',
      [record(1, [at(5, 'B', 12), at(9, 'E', 13)]), record(2, [B, E])],
      ['10000', 'already-billed'],
    ],
    ...[{ TT: 'night' }, { GS: 'OTHER' }, { CI: '2' }].map((fields) => [
      `a copy with ${JSON.stringify(fields)}`,
      [record(1, [B, E]), record(2, [B, E], fields)],
      ['10000'],
    ]),
    [
      'a copy on another socket',
      [record(1, [B, E], { CI: '1' }), record(2, [B, E], { CI: '2' })],
      ['10000', 'already-billed'],
    ],
    ['a copy with a later begin', [record(1, [B, E]), record(2, [at(1, 'B', 10), E])], ['10000', 'already-billed']],
    [
      'a register that restarts',
      [0, 30].map((minute, index) => record(index + 1, [at(minute, 'B', 0), at(minute + 30, 'E', 5)])),
      ['5000', '5000'],
    ],
    [
      'empty charges under an unset clock',
      [1, 2, 3].map((counter) => record(counter, [unset(0, 'B', 7), unset(counter, 'E', 7)], { ID: `U${counter}` })),
      ['0', '0', '0'],
    ],
    [
      'a register from zero under a clock that stands',
      [5, 5, 7].flatMap((kWh, index) => [
        record(2 * index + 1, unset(0, 'B', 0)),
        record(2 * index + 2, unset(0, 'E', kWh)),
      ]),
      ['5000', '5000', '7000'],
    ],
    [
      'likewise in whole records',
      [5, 7, 6].map((kWh, index) => record(index + 1, [unset(0, 'B', 0), unset(0, 'E', kWh)])),
      ['5000', '7000', '6000'],
    ],
    [
      'a clock that is set back from years ahead during a charge',
      [
        record(1, [B, E]),
        record(2, at(0, 'B', 20, { TM: '2036-02-07T06:28:16,000+0000 U' })),
        record(3, at(90, 'E', 25)),
      ],
      ['10000', 'time-fell'],
    ],
    [
      'a lorry on a register of its own',
      [record(1, [at(0, 'B', 0, perCharge), at(60, 'E', 700, perCharge)])],
      ['700000'],
    ],
    ['that energy on a total that begins at 0', [record(1, [at(0, 'B', 0), at(60, 'E', 700)])], ['begin-implausible']],
    ['two sockets of one gateway', sockets, ['10000', '5000']],
    ['those with a record withheld', sockets.toSpliced(1, 1), ['counter-gap', 'missing-begin']],
    ['a begin and an end of two sockets', [sockets[1], sockets[2]], ['missing-end', 'missing-begin']],
    [
      'two meters of one gateway',
      [
        record(1, B, twoMeters('A')),
        record(2, B, twoMeters('B')),
        record(3, E, twoMeters('A')),
        record(4, E, twoMeters('B')),
      ],
      ['10000', '10000'],
    ],
    [
      'sockets that count for themselves',
      [sockets[0], sockets[2], record(1, at(1, 'B', 9000), gateway('2')), record(2, at(9, 'E', 9005), gateway('2'))],
      ['counter-gap', '5000'],
    ],
    [
      'a fault that names no socket',
      [sockets[0], sockets[1], record(3, at(9, 'X', 105), gateway()), record(4, at(30, 'E', 110), gateway('1'))],
      ['meter-fault', 'missing-end', 'meter-fault,missing-begin,missing-end'],
      { allowGaps: true },
    ],
  ]) {
    it(`gives ${expected} for ${title}, in any order`, () => {
      const proven = (set) => verdicts(set, options).sort();
      check(
        fc.property(fc.shuffledSubarray(records, { minLength: records.length }), (set) =>
          assert.deepEqual(proven(set), expected.toSorted()),
        ),
        6,
      );
    });
  }

  it('keeps the id that a whole record has by itself, and gives a repeat another', () => {
    const whole = record(2, [B, E]);
    assert.equal(verifyCharges([record(1, B), whole])[0].id, verifyCharges([whole])[0].id);
    const [{ end }] = verifyCharges([record(1, [B, at(5, 'E', 12)]), whole]);
    assert.equal(Date.parse(end), Date.parse(whole.time));
  });

  it('names no user where the meter signs that none is assigned', () => {
    const users = [{}, { IS: false }, { IS: 'false' }, { IL: 'NONE' }, { IT: 'NONE' }, { IT: 'DENIED' }].map(
      (fields) => verifyCharges([record(1, [B, E], fields)])[0].user,
    );
    assert.deepEqual(users, ['CARD', null, null, null, null, null]);
  });

  it('warns when an export register moved beside the import', () => {
    const warnings = (RI, value) =>
      codes(verifyCharges([record(1, [B, at(0, 'B', 1, { RI }), E, at(30, 'E', value, { RI })])])[0].warnings);
    for (const RI of ['1-0:2.8.0', '01-00:C1.08.00*FF']) {
      assert.deepEqual(
        [warnings(RI, 2).includes('export-moved'), warnings(RI, 1).includes('export-moved')],
        [true, false],
      );
    }
  });

  it('bills nothing on the plain export register alone, and says that energy flowed out', () => {
    const RI = '1-b:2.8.0';
    const [{ reasons, warnings }] = verifyCharges([record(1, [at(0, 'B', 1, { RI }), at(30, 'E', 2, { RI })])]);
    assert.deepEqual(codes(reasons), ['no-energy']);
    assert.ok(codes(warnings).includes('export-register'));
  });

  it('refuses a charge register that rose more than the total, beyond their last digit', () => {
    const RI = '01-00:B3.08.00*FF';
    const withCharge = (value) =>
      verdicts([
        record(1, [at(0, 'B', '10.00'), at(0, 'B', '0.000', { RI }), at(30, 'E', '20.00'), at(30, 'E', value, { RI })]),
      ]);
    assert.deepEqual(['9.900', '10.009', '10.020'].flatMap(withCharge), ['9900', '10009', 'total-mismatch']);
  });

  it("warns of a gap in Alfen's pagination", () => {
    const judged = (pagination) =>
      verifyCharges(
        verifyOcmf(
          [alfenLine(0), alfenLine(1, (block) => block.fill(pagination, 78, 79))].map((raw) => ({
            format: 'alfen',
            raw,
          })),
        ),
      )[0];
    assert.deepEqual(
      [1, 3].map(judged).map(({ billable, warnings }) => [billable, codes(warnings).includes('counter-gap')]),
      [
        [true, false],
        [true, true],
      ],
    );
  });

  it('takes an OCPP Heartbeat for no charge', () => {
    const heartbeat = verifyOcmf('[2,"1","Heartbeat",{}]');
    assert.deepEqual([verdicts(heartbeat), verdicts([record(1, B), ...heartbeat, record(2, E)])], [[], ['10000']]);
  });

  for (const [title, users, isClockSet, expected] of [
    ['is billable', ['A', 'A'], true, 'billable'],
    ['changes its user', ['A', 'B'], true, 'users-differ'],
    ['has no time', ['A', 'A'], false, 'clock-unset'],
  ]) {
    it(`gives a BSM charge that ${title} the same verdict in its XML receipt`, async () => {
      const device = new BsmDevice(1, '1.9', 42);
      const records = ['start', 'end'].flatMap((kind, index) => {
        const { map, signer, firmware } = device;
        const clock = isClockSet ? 1.8e9 + 60 * index : 0xffffffff;
        setPoints(map.meter, METER, {
          RCnt: index + 1,
          OS: 100 + index,
          Epoch: clock,
          Meta1: Buffer.from('site'),
          Meta2: Buffer.from(`contract-id: ${users[index]}`),
        });
        signSnapshot(map, kind, 0, firmware, signer);
        setPoints(map.snapshots.get(kind), SNAPSHOT, { St: 0 });
        const ocmf = map.ocmf.get(kind).toString('latin1', 4).replaceAll('\0', '');
        return verifyBsm({ format: 'bsm', raw: map.snapshots.get(kind).toString('hex'), details: { ocmf } }, signer);
      });
      const said = ([{ id, user, reasons }]) => [isClockSet && id, user, codes(reasons).join() || 'billable'];
      const charges = verifyCharges(records);
      assert.deepEqual(said(charges).slice(1), ['contract-id: A', expected]);
      assert.deepEqual(said(verifyCharges(await readTps(buildTps(charges)))), said(charges));
    });
  }
});
