const assert = require('node:assert/strict');
const { buildTps, verifyBsm } = require('../../../dist/lib');
const { withSignedBytes } = require('../../../dist/lib/receipts/audit');
const { writeChargy } = require('../../../dist/lib/receipts/wrappers/chargy/write');
const { BsmDevice } = require('../../../dist/lib/sim/bsm-device');
const { BSM_KEY, DIGESTS, SNAPSHOTS } = require('../../support/seeds');
const { signer, snapshot, verifiedSnapshot } = require('../../support/signing');
const { codes, reasons } = require('../../support/streams');

describe('BSM snapshots', () => {
  for (const [number, input] of Object.entries(SNAPSHOTS)) {
    it(`verifies the real snapshot ${number}, and no change to a point`, () => {
      const [record] = verifyBsm(input, { publicKey: BSM_KEY });
      assert.deepEqual(
        [record.reason, record.id, record.values.chargeEnergy],
        [undefined, DIGESTS[number] ?? record.details.digest, input.points.RCR],
      );
      for (const [name, value] of Object.entries(input.points)) {
        const [changed] = verifyBsm(
          {
            ...input,
            points: { ...input.points, [name]: typeof value === 'string' ? `x${value.slice(1)}` : value + 1 },
          },
          { publicKey: BSM_KEY },
        );
        assert.equal(changed.signature.status, 'invalid', name);
      }
    });
  }

  it('gives a verdict and no readings for a bare digest', () => {
    const [record] = verifyBsm({ digest: DIGESTS[1513], signature: SNAPSHOTS[1513].signature }, { publicKey: BSM_KEY });
    assert.deepEqual([record.reason, record.readings, codes(record.warnings)], [undefined, [], ['digest-only']]);
    assert.equal(verifyBsm(record)[0].signature.status, 'valid');
  });

  it('hashes negative and missing values as the vendor does, and shows the bytes', () => {
    const { details, values, time } = withSignedBytes(
      verifiedSnapshot({ W: -5, RCR: 15, Wh_SF: 1, Epoch: 0xffffffff, TZO: -0x8000 }),
    );
    const { W, RCR, TZO, Meta2 } = details.signedBytes;
    assert.deepEqual([W, RCR, TZO, Meta2], ['fffffffb011b', '0000000f011e', 'ffff80000006', '00000000']);
    assert.deepEqual([values.power, values.chargeEnergy, time], [-50, 150, null]);
  });

  for (const [changes, code] of [
    [{ Evt: 1 << 19 }, 'meter-fault'],
    [{ St: 1 }, 'no-snapshot'],
    [{ St: 3 }, 'snapshot-failed'],
    [{ Wh_SF: 256 }, 'scale-out-of-range'],
    [{ W_SF: -255 }, 'scale-out-of-range'],
  ]) {
    it(`rejects ${JSON.stringify(changes)} although the signature holds`, () => {
      const { reason, signature, values } = verifiedSnapshot(changes);
      assert.deepEqual([reason.code, signature.status, values], [code, 'valid', {}]);
    });
  }

  it('refuses points that would wrap into what was signed', () => {
    const { points, signature } = SNAPSHOTS[1513];
    for (const changes of [{ RCR: 2 ** 32 + 20 }, { RCR: 20.5 }, { W: 65536 }, { Meta2: '\0' }, { RCnt: undefined }]) {
      assert.deepEqual(reasons(verifyBsm({ points: { ...points, ...changes }, signature }, { publicKey: BSM_KEY })), [
        'bsm-malformed',
      ]);
    }
  });

  it('finds the encoding that was signed, also through Chargy JSON', () => {
    for (const encoding of ['utf8', 'latin1']) {
      const records = verifyBsm(snapshot({ Meta1: 'contract-id: rfid:Müller' }, encoding), {
        publicKey: signer.publicKey,
      });
      const [again] = verifyBsm(writeChargy(records));
      assert.deepEqual(
        [records[0].reason, again.reason, again.raw, again.details.points.Meta1],
        [undefined, undefined, records[0].raw, 'contract-id: rfid:Müller'],
      );
    }
  });

  it('takes a changed scale or unit among the signed values of Chargy JSON for an invalid signature, for good', () => {
    for (const [index, change] of [
      [2, { scale: 3 }],
      [1, { unitEncoded: 25 }],
      [5, { scale: 1 }],
    ]) {
      const document = JSON.parse(writeChargy([verifiedSnapshot()]));
      Object.assign(document.signedMeterValues[0].additionalValues[index].measuredValue, change);
      const records = verifyBsm(document);
      assert.deepEqual(
        [records[0], ...verifyBsm(records)].map(({ signature }) => signature.status),
        ['invalid', 'invalid'],
      );
    }
  });

  it('takes a copy of another type in Chargy JSON for a mismatch too', () => {
    const record = verifiedSnapshot({ Meta1: 'contract-id: rfid:1' });
    for (const [change, code] of [
      [{ contract: { id: 999 } }, 'contract-mismatch'],
      [{ contract: 'other' }, 'contract-mismatch'],
      [{ value: 9 }, 'value-mismatch'],
      [{ '@context': 'x' }, 'meter-info-changed'],
    ]) {
      const document = JSON.parse(writeChargy([record, record]));
      Object.assign(document.signedMeterValues[1], change);
      assert.deepEqual(reasons(verifyBsm(document)), [code]);
    }
  });

  it('gives a reason for anything else', () => {
    for (const input of [
      null,
      7,
      '',
      {},
      [],
      [1, 2],
      Buffer.alloc(504),
      Buffer.alloc(508),
      Buffer.alloc(600, 0xff),
      '{"signedMeterValues":[1]}',
      { digest: 'x' },
    ]) {
      assert.equal(reasons(verifyBsm(input)).length, 1, JSON.stringify(input));
    }
  });

  it("keeps the meter's OCMF text only if it is this snapshot's", () => {
    const device = new BsmDevice(1, '1.9', 42);
    const take = () => {
      device.takeSnapshot('current');
      const ocmf = device.map.ocmf.get('current').toString('latin1', 4).replace(/\0+$/, '');
      return {
        format: 'bsm',
        raw: device.map.snapshots.get('current').toString('hex'),
        signature: { publicKey: device.signer.publicKey },
        details: { ocmf },
      };
    };
    const [first, second] = [take(), take()];
    assert.equal(verifyBsm(first)[0].details.ocmf, first.details.ocmf);
    for (const [ocmf, code] of [
      [second.details.ocmf, 'ocmf-dropped'],
      [first.details.ocmf.replace('"ID":""', '"ID":"x"'), 'ocmf-dropped'],
      [undefined, 'ocmf-missing'],
    ]) {
      const [record] = verifyBsm({ ...first, details: { ocmf } });
      assert.deepEqual(
        [record.reason, record.details.ocmf, codes(record.warnings).at(-1)],
        [undefined, undefined, code],
      );
      assert.throws(() => buildTps([{ ...record, details: { ocmf } }]), { code: 'ocmf-missing' });
    }
  });
});
