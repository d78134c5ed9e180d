const assert = require('node:assert/strict');
const { verifyCharges, verifyOcmf } = require('../../../dist/lib');
const { ocmf, reading, signer } = require('../../support/signing');
const { logOf, ocpiCdr, oicpCdr } = require('../../support/wrappers');

const { publicKey } = signer;
/** A charge of 12,500 Wh. */
const RECORD = ocmf({ RD: [reading('B', 10), reading('E', 22.5)] });

function judge(input) {
  const [{ energyWh, invoicedWh, warnings }] = verifyCharges(verifyOcmf(input, { publicKey }));
  assert.equal(energyWh, '12500');
  return { invoicedWh, warnings: warnings.filter(({ code }) => code.startsWith('invoice')) };
}
const verdictOn = (input) => [judge(input).invoicedWh, ...judge(input).warnings.map(({ code }) => code)];
const table = (start, stop, unit = '') =>
  `meter_start${unit};meter_stop${unit};signed_data\n${start};${stop};"${RECORD.replaceAll('"', '""')}"`;

describe("an invoice's figure", () => {
  for (const [start, stop] of [
    ['10000', '22500'],
    ['10 000', '22\u00a0500'],
    ['10\u202f000,0', "22'500"],
    ['10000 Wh', '22500wh'],
    ['10 kWh', '22,5 kWh'],
    ['10.000 kWh', '22.500 kWh'],
    ['10.000,00', '22,500.00'],
    ['1.010.000', '1,022,500 Wh'],
    ['10000.000', '22500,000'],
    ["'10000", '2,25E+04'],
    ['0', '12 500'],
  ]) {
    it(`is plain as ${start} and ${stop}`, () => assert.deepEqual(verdictOn(table(start, stop)), ['12500']));
  }

  it('takes its unit from the heading, and may be off by its last digit', () => {
    assert.deepEqual(verdictOn(table('10', '22,5', ' (kWh)')), ['12500']);
    assert.deepEqual(verdictOn(table('10000', '22500', ' [Wh]')), ['12500']);
    assert.deepEqual(verdictOn(table('10,0 kWh', '22,6 kWh')), ['12600']);
    assert.deepEqual(verdictOn(table('10 000', '32 500')), ['22500', 'invoice-differs']);
  });

  for (const [cell, cause] of [
    ['10.000', /"10.000" is ambiguous: it may mean 10000 Wh or 10 Wh/],
    ['10,000 Wh', /ambiguous/],
    ['n/a', /"n\/a" is no number/],
    ['-', /no number/],
    ['10 00', /no number/],
    ['1.0.0', /no number/],
    ['10 kW', /no number/],
    ['#####', /no number/],
    ['9'.repeat(300), /no number/],
  ]) {
    it(`gives a warning, and no comparison, for ${cell.slice(0, 20)}`, () => {
      for (const input of [table(cell, '22500'), table('0', cell), table('', cell)]) {
        assert.deepEqual(verdictOn(input), [undefined, 'invoice-unreadable']);
        assert.match(judge(input).warnings[0].message, cause);
      }
    });
  }

  it('claims nothing where the cells are empty', () => assert.deepEqual(verdictOn(table('', '')), [undefined]));

  it('is read likewise in a charge detail record', () => {
    for (const cdr of [
      (total_energy) => ocpiCdr([RECORD], '', { total_energy }),
      (ConsumedEnergy) => oicpCdr([RECORD], '', { ConsumedEnergy }),
      (Energy) => ({ Energy, SignedSession: RECORD }),
    ]) {
      for (const plain of ['12.500', '12,5 kWh', '12500 Wh']) assert.deepEqual(verdictOn(cdr(plain)), ['12500']);
      for (const odd of ['n/a', true, {}]) assert.deepEqual(verdictOn(cdr(odd)), [undefined, 'invoice-unreadable']);
    }
  });

  it('is gathered from separate SOAP messages, by their ids', () => {
    const envelope = (header, name, body) =>
      `<s:Envelope xmlns:s="s" xmlns:a="a"><s:Header>${header}</s:Header><s:Body><${name}>${body}</${name}></s:Body></s:Envelope>`;
    const start = (id, wh) =>
      envelope(`<a:MessageID>${id}</a:MessageID>`, 'startTransactionRequest', `<meterStart>${wh}</meterStart>`);
    const answer = (id) =>
      envelope(`<a:RelatesTo>${id}</a:RelatesTo>`, 'startTransactionResponse', `<transactionId>${id}</transactionId>`);
    const stop = envelope(
      '',
      'stopTransactionRequest',
      `<transactionId>7</transactionId><meterStop>22500</meterStop><value format="SignedData">${RECORD}</value>`,
    );
    const messages = [start(7, 9000), start(8, 1), answer(8), answer(7), stop];
    for (const input of [logOf(messages), messages.map((message) => `<?xml version="1.0"?>${message}`).join('\n')])
      assert.deepEqual(verdictOn(input), ['13500', 'invoice-differs']);
  });
});
