const assert = require('node:assert/strict');
const { createPublicKey, generateKeyPairSync, sign, verify } = require('node:crypto');
const { buildTps, verifyCharges, verifyOcmf } = require('../../../dist/lib');
const { buildReceiptFile } = require('../../../dist/lib/outputs/receipts/receipt-file');
const { Signer } = require('../../../dist/lib/sim/signer');
const { deploy, helper } = require('../../support/nodes');
const { alfenLine, signatureOnly } = require('../../support/receipts');
const { forger, ocmf, reading, signer, verifiedSnapshot } = require('../../support/signing');
const { container, ocmfPair, zip } = require('../../support/wrappers');

const { publicKey } = signer;
const verified = (input, key = publicKey) => verifyOcmf(input, { publicKey: key });
/** As the database or a flow hands it over. */
const chargeIn = (records) => JSON.parse(JSON.stringify(verifyCharges(records)[0]));
const verdicts = (input) =>
  verifyCharges(verifyOcmf(input)).map(({ energyWh, reasons }) => energyWh ?? reasons[0].code);
const labelsIn = (xml) => [...xml.matchAll(/context="Transaction\.(\w+)"/g)].map(([, label]) => label);

const PORSCHE = generateKeyPairSync('ec', { namedCurve: 'prime256v1' });
function pcdf(fields = {}) {
  const PK = PORSCHE.publicKey.export({ format: 'der', type: 'spki' }).toString('hex').slice(-130);
  const all = {
    ST: '260301100000',
    CT: '260301110000',
    CD: '010000',
    TV: 1,
    BV: 1,
    CSC: 5,
    SP: 1,
    RV: '0003.276*kWh',
    SI: 'CARD*1*7',
    CS: '00000000',
    HW: '12345678901',
    DT: 0,
    ...fields,
    PK,
  };
  const signed = `128.8.0${Object.entries(all)
    .map(([name, value]) => `(${name}:${value})`)
    .join('')}`;
  return `${signed}(SG:${sign('sha256', Buffer.from(signed), PORSCHE.privateKey).toString('hex')})`;
}

const snapshotAt = (RCnt, Typ, wh) =>
  verifiedSnapshot({
    RCnt,
    Typ,
    RCR: wh,
    TotWhImp: 5000 + wh,
    Wh_SF: 0,
    OS: RCnt,
    Epoch: 1_700_000_000 + RCnt,
    Meta1: 'contract-id: rfid:1',
  });

const emh = (index) => signatureOnly(index, (block) => block.fill(7, 0, 10));

const CHARGES = {
  'an OCMF pair': [verified(ocmfPair()), 'xml', '150'],
  Alfen: [verifyOcmf([alfenLine(0), alfenLine(1)]), 'xml', '123.4'],
  'signature-only records': [verifyOcmf(container([emh(0), emh(1)])), 'xml', '123.4'],
  PCDF: [verifyOcmf([pcdf({ SP: 0, CT: '260301103000', RV: '0001.000*kWh' }), pcdf()]), 'pcdf', '3276'],
  'BSM snapshots without OCMF text': [[snapshotAt(1, 3, 0), snapshotAt(2, 4, 700)], 'json', '700'],
};

describe("a charge's receipt", () => {
  for (const [name, [records, extension, wh]] of Object.entries(CHARGES)) {
    it(`is a .${extension} file for ${name}, which bills the same`, () => {
      const file = buildReceiptFile(chargeIn(records));
      assert.match(file.name, new RegExp(`^receipt-[\\w-]+\\.${extension}$`));
      assert.equal(file.type, { xml: 'application/xml', json: 'application/json', pcdf: 'text/plain' }[extension]);
      assert.deepEqual([verdicts(file.content), file.warnings], [[wh], []]);
    });
  }

  it('verifies in one ZIP with the others, a page and a table', () => {
    const files = Object.values(CHARGES).map(([records]) => buildReceiptFile(chargeIn(records)));
    const id = chargeIn(CHARGES.Alfen[0]).id;
    const archive = zip({
      'statement.html': `<!doctype html><style>td{padding:0}</style><h1>Statement</h1><table><tr><td>${id}<td>0,15 kWh`,
      'statement.csv': `Begin;Meter;Charge;kWh\n2026-03-01;TEST-1;${id};0,15\n`,
      ...Object.fromEntries(files.map(({ name, content }) => [name, content])),
    });
    assert.deepEqual(
      verdicts(archive),
      Object.values(CHARGES).map(([, , wh]) => wh),
    );
  });

  it("keeps one meter's charges apart in a ZIP, where only labels tell begin and end", () => {
    const charges = [0, 2, 4].map((first) =>
      chargeIn(verifyOcmf(container([emh(first), emh(first + 1)], '', `id-${first}`))),
    );
    const files = charges.map(buildReceiptFile).reverse();
    assert.deepEqual(
      verdicts(zip(Object.fromEntries(files.map(({ name, content }) => [name, content])))),
      Array(3).fill('123.4'),
    );
  });

  it('has a name that leaves no folder, whatever the meter is called', () => {
    const { name } = buildReceiptFile(chargeIn(verified(ocmf({ MS: '../a b\\c:"' }))));
    assert.match(name, /^receipt-2026-03-01-_a_b_c_-[0-9a-f]{12}\.xml$/);
  });

  it('opens on the record that holds the whole charge', () => {
    const begin = reading('B', 0);
    const texts = [[begin], [begin, reading('C', 2.5)], [begin, reading('E', 10)]].map((RD, index) =>
      ocmf({ PG: `T${index + 1}`, RD }),
    );
    const charge = chargeIn(verified(texts));
    for (const xml of [buildReceiptFile(charge).content, buildTps(charge)]) {
      assert.deepEqual(
        verifyOcmf(xml).map(({ raw }) => raw),
        [texts[2], texts[0], texts[1]],
      );
      assert.deepEqual([verdicts(xml), labelsIn(xml)], [['10000'], []]);
    }
  });

  it('labels one begin, where the meter signed it twice', () => {
    const texts = [reading('B', 1), reading('B', 1), reading('E', 3)].map((one, index) =>
      ocmf({ PG: `T${index + 1}`, RD: [one] }),
    );
    const { content } = buildReceiptFile(chargeIn(verified(texts)));
    assert.deepEqual([verdicts(content), labelsIn(content)], [['2000'], ['Begin', 'End']]);
  });

  it('has strict DER for a loose or a bare signature, and the record keeps its own', () => {
    const key = createPublicKey({ key: Buffer.from(publicKey, 'hex'), format: 'der', type: 'spki' });
    for (let index = 0; index < 20; index++) {
      const [, payload, section] = ocmf({ ID: `"SD":"${index}"` }).split('|');
      const der = Buffer.from(JSON.parse(section).SD, 'hex');
      const [r, s] = [der.subarray(4, 4 + der[3]), der.subarray(6 + der[3])].map((half) =>
        half.toString('hex').padStart(64, '0').slice(-64),
      );
      for (const [hex, SE] of [
        [`30460221${'00' + r}0221${'00' + s}`, 'hex'],
        [`30440220${r}0220${s}`, 'base64'],
        [r + s, undefined],
      ]) {
        const raw = `OCMF|${payload}|${JSON.stringify({ SE, SD: Buffer.from(hex, 'hex').toString(SE ?? 'hex') })}`;
        const charge = chargeIn(verified(raw));
        const [, writtenPayload, writtenSection] = verifyOcmf(buildReceiptFile(charge).content)[0].raw.split('|');
        const signature = Buffer.from(JSON.parse(writtenSection).SD, SE ?? 'hex');
        assert.ok(signature.equals(der) && verify('sha256', Buffer.from(writtenPayload), key, signature));
        assert.equal(charge.records[0].raw, raw);
      }
    }
  });

  it('is refused, with the cause, for records that no file can carry', () => {
    assert.throws(() => buildReceiptFile(chargeIn(verifyOcmf('no receipt'))), {
      name: 'SetupError',
      code: 'unknown-format',
    });
  });
});

describe('tps-xml, as it builds', () => {
  afterEach(() => helper.unload());

  const latin1 = ocmf({ ID: 'Müller' }, { sign: (bytes) => signer.sign(Buffer.from(bytes.toString(), 'latin1')) });
  const third = new Signer('third');

  for (const [cause, records] of [
    [/several keys/, [...verified(ocmfPair()), ...verified(ocmfPair({ MS: 'B' }, third), third.publicKey)]],
    [/OCMF 1\.4/, verified(ocmf({ FV: '1.4' }))],
    [/states no version/, verified(ocmf({ FV: undefined }))],
    [/Latin-1/, verified(latin1)],
    [/BSM/, verified(ocmf({ RD: [reading('B', 0, { RI: '1-0:1.8.0*198' })] }))],
    [/no stop value/, verified(ocmfPair()[0])],
    [/\.pcdf file/, verifyOcmf(pcdf({ BV: 0 }))],
    [/no signature/, verified('OCMF|{"FV":"1.0"}')],
  ]) {
    it(`warns of what the Transparenzsoftware will refuse: ${cause.source}`, async () => {
      const flow = await deploy({ type: 'tps-xml', action: 'build' });
      const { good } = await flow.send({ payload: records });
      assert.equal(verifyOcmf(good[0]).length, records.length);
      const [{ code, message }] = flow.seen.out0[0].warnings;
      assert.equal(code, 'tps-will-refuse');
      assert.match(message, cause);
    });
  }

  it('warns of nothing in a file that the program takes, also one with a forged record', async () => {
    const flow = await deploy({ type: 'tps-xml', action: 'build' });
    await flow.send({ payload: verified([...ocmfPair({ ID: 'Müller' }), ocmf({ MS: 'B', FV: 1 }, forger)]) });
    assert.equal(flow.seen.out0[0].warnings, undefined);
  });
});
