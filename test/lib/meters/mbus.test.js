const assert = require('node:assert/strict');
const { createMbusDecoder } = require('../../../dist/lib');
const {
  cipheredApdu,
  code,
  dateTime,
  longFrame,
  mbusFrames,
  notification,
  octets,
  register,
  structure,
  u16,
  u32,
} = require('../../../dist/lib/sim/dlms-encoder');
const { DEMO_KEY: key, simulateDlms } = require('../../../dist/lib/sim/dlms-meter');
const { simulateSml } = require('../../../dist/lib/sim/sml-meter');
const { AMIS_POLL, hdlcFrame, hex, omsFrame, withLlc } = require('../../support/links');
const { accepted, assertSurvivesDamage, brief, codes, feed, flipped, reasons } = require('../../support/streams');

const authKey = Buffer.alloc(16, 7);
const plain = (...items) => notification(dateTime(0), structure(...items));
const ENERGY = plain(register('1-0:1.8.0', u32(12937), 0, 30));
const apdu = (securityByte, plaintext = ENERGY) =>
  cipheredApdu(plaintext, { systemTitle: hex('4b464d1020031d00'), counter: 5, securityByte, key, authKey });
const decode = (bytes, options = { key }) => createMbusDecoder(options).push(bytes);
const unencrypted = (items, options) => decode(hdlcFrame(withLlc(plain(...items))), options)[0];

// Fixed, since one damaged telegram in many thousands has a right checksum by chance.
const TIME = Date.UTC(2026, 5, 1);

describe('M-Bus, HDLC and bare DLMS', () => {
  const telegram = simulateDlms(1).next(undefined, TIME);

  it('simulates the layout of Vorarlberg', () => {
    assert.equal(telegram.length, 376);
    assert.match(telegram.toString('hex'), /^68fafa6853ff000167db08.{16}82015521.{464}166872726853ff110167/);
    assertSurvivesDamage(() => createMbusDecoder({ key }), telegram);
  });

  it('claims no more than was proven', () => {
    const verdict = (bytes, options) =>
      decode(bytes, options).map(({ proof, reason, warnings }) =>
        [proof, reason?.code, ...codes(warnings)].filter(Boolean).join(' '),
      );
    const framed = (securityByte) => Buffer.concat(mbusFrames(apdu(securityByte)));
    assert.deepEqual(verdict(framed(0x20)), ['decrypted']);
    assert.deepEqual(verdict(framed(0x21), { key, authKey }), ['decrypted tag-missing']);
    assert.deepEqual(verdict(framed(0x30)), ['decrypted']);
    assert.deepEqual(verdict(framed(0x30), { key, authKey }), ['tag']);
    assert.deepEqual(verdict(apdu(0x20)), ['decrypted no-integrity-check']);
    assert.deepEqual(verdict(flipped(apdu(0x30), 46), { key, authKey }), ['none tag-failed']);
    assert.deepEqual(verdict(hdlcFrame(withLlc(ENERGY))), ['checksum']);
  });

  it('refuses what it does not support, by name', () => {
    assert.deepEqual(reasons(decode(apdu(0x32))), ['unsupported-suite']);
    assert.deepEqual(reasons(decode(apdu(0xb0))), ['compressed']);
    assert.deepEqual(reasons(decode(omsFrame(hex('040301000000'), key, 7))), ['oms-mode-7']);
    assert.deepEqual(reasons(decode(longFrame(hex('53f0900f002c25')))), ['oms-mode-7']);
  });

  it('keeps title and counter when there is no key', () => {
    const [{ reason, details }] = decode(apdu(0x20), {});
    assert.deepEqual([reason.code, details.systemTitle, details.frameCounter], ['missing-key', '4B464D1020031D00', 5]);
  });

  it('gives one id to one telegram on any link', () => {
    const ids = [apdu(0x20), hdlcFrame(withLlc(apdu(0x20))), ...mbusFrames(apdu(0x20))].map(
      (bytes) => decode(bytes)[0].id,
    );
    assert.equal(new Set(ids).size, 1);
  });

  it('warns of a counter that repeats or falls, and does not block', () => {
    const meter = simulateDlms(1);
    const [first, second] = [meter.next(undefined, TIME), meter.next(undefined, TIME)];
    const records = decode(Buffer.concat([first, second, second, first, second]));
    assert.deepEqual(
      accepted(records).map(({ warnings }) => codes(warnings).join()),
      ['', '', 'counter-repeated', 'counter-fell', ''],
    );
  });

  it('never joins segments of two telegrams across a loss', () => {
    const meter = simulateDlms(1);
    const [first, second] = [meter.next(undefined, TIME), meter.next(undefined, TIME)];
    const records = decode(
      Buffer.concat([
        telegram,
        first.subarray(0, 256),
        Buffer.alloc(40),
        second.subarray(256),
        meter.next(undefined, TIME),
      ]),
    );
    assert.deepEqual([accepted(records).length, reasons(records).length], [2, 1]);
    assert.deepEqual(reasons(decode(Buffer.concat([meter.next('lost-segment', TIME), meter.next(undefined, TIME)]))), [
      'missing-segment',
    ]);
  });

  it('gives a short telegram at once behind a long frame that was cut', () => {
    const records = decode(Buffer.concat([telegram.subarray(0, 20), ...mbusFrames(apdu(0x20))]));
    assert.deepEqual(
      records.map(({ reason }) => reason?.code),
      ['frame-incomplete', undefined],
    );
  });

  it('takes no offence at data that looks like the start of a frame', () => {
    const items = [octets(hex('6805056853')), register('1-0:1.8.0', u32(1), 0, 30)];
    assert.deepEqual(
      decode(hdlcFrame(withLlc(plain(...items)))).map(({ reason }) => reason),
      [undefined],
    );
  });

  it('gives an unknown list by index, with a warning', () => {
    const { readings, values, warnings } = unencrypted([code('0-6:25.9.0'), u32(7), u16(8)]);
    assert.deepEqual(
      brief(readings),
      ['7', '8'].map((exact) => ({ obis: null, exact, unit: null })),
    );
    assert.deepEqual([values, codes(warnings)], [{}, ['unknown-list']]);
  });

  it('scales by profile only where the telegram states no scale', () => {
    const items = [code('1-1:1.8.0'), u32(5), code('1-1:32.7.0'), u16(231), register('1-1:31.7.0', u16(15), -1, 33)];
    assert.deepEqual(unencrypted(items).values, { currentL1: 1.5 });
    assert.deepEqual(unencrypted(items, { profile: 'kamstrup-norway' }).values, {
      energyImport: 50,
      voltageL1: 231,
      currentL1: 1.5,
    });
    assert.throws(() => createMbusDecoder({ profile: 'other' }), { code: 'bad-setting' });
  });

  it('reads floats, negative numbers and a twelve-character serial', () => {
    const items = [
      register('1-0:32.7.0', hex('174366199a'), 0, 35),
      register('1-0:16.7.0', hex('05fffffc18'), -1, 27),
      octets(Buffer.from('181220000009')),
    ];
    const { values, meterId } = unencrypted(items);
    assert.deepEqual([values, meterId], [{ voltageL1: 230.1, power: -100 }, '181220000009']);
  });

  it('answers an AMIS meter only for intact frames', () => {
    const frame = omsFrame(hex('0403 ffffffff 0483ff04 ffffffff'), key);
    const replies = [];
    const records = decode(Buffer.concat([AMIS_POLL, flipped(frame, 30), frame]), {
      key,
      onReply: (bytes) => replies.push(...bytes),
    });
    assert.deepEqual([replies, reasons(records)], [[0xe5, 0xe5], ['bad-checksum']]);
    assert.deepEqual(
      accepted(records)[0].readings.map(({ exact }) => exact),
      ['4294967295', '-1'],
    );
  });

  it('says so when an AMIS meter does not get the replies', () => {
    assert.deepEqual(reasons(decode(Buffer.concat(Array(50).fill(AMIS_POLL)))), ['reply-missing']);
  });

  it("reads another meter's M-Bus records as signed, whatever it measures", () => {
    const frame = (medium) => longFrame(hex(`080172 78563412 2d2c 01 ${medium} 01 00 0000 042b 0cfeffff`));
    assert.deepEqual([decode(frame('02'))[0].values, decode(frame('04'))[0].medium], [{ power: -500 }, 'heat']);
  });

  it('keeps looking for the cause behind long noise', () => {
    const stream = Buffer.concat([
      simulateDlms(1).next('noise'),
      ...Array(9).fill(simulateSml(1).next(undefined, TIME)),
    ]);
    assert.deepEqual(reasons(decode(stream)), ['no-telegram', 'meter-speaks-sml']);
  });

  const repeated = (bytes) => Buffer.concat(Array(20).fill(bytes));
  for (const [reason, stream] of [
    ['no-telegram', repeated(simulateDlms(1).next('noise'))],
    ['seven-data-bits', repeated(telegram.map((byte) => byte & 0x7f))],
    [
      'iec-62056-21',
      repeated(Buffer.from('1-0:1.8.0(001234.567*kWh)\r\n').map((byte, index) => byte | (index % 2 ? 0x80 : 0))),
    ],
    ['meter-speaks-sml', repeated(simulateSml(1).next(undefined, TIME))],
    ['bytes-as-text', repeated(Buffer.from(telegram.toString()))],
  ]) {
    it(`explains silence as ${reason}, once, and carries on`, () => {
      for (const size of [7, 100_000]) {
        const records = feed(createMbusDecoder({ key }), Buffer.concat([stream, telegram]), size);
        assert.deepEqual([reasons(records), accepted(records).length], [[reason], 1]);
      }
    });
  }
});
