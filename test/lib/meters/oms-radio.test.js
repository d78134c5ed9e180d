const assert = require('node:assert/strict');
const { createMbusDecoder, createSmlDecoder } = require('../../../dist/lib');
const { crc16X25 } = require('../../../dist/lib/core/checksums');
const { DEMO_KEY: key, simulateDlms } = require('../../../dist/lib/sim/dlms-meter');
const { inFormatA, radioAddress, radioFrame } = require('../../../dist/lib/sim/oms-encoder');
const { simulateOms } = require('../../../dist/lib/sim/oms-meter');
const { fromIm871a, hex, inFormatB, radio, rtl433Event, rtlWmbusLine, wiredReply } = require('../../support/links');
const { accepted, assertSurvivesDamage, codes, feed, flipped, reasons } = require('../../support/streams');

const frame = radio('0403 39300000');
const other = radio('0403 01000000', { id: '87654321' });
const digits = frame.toString('hex');

function decode(messages, options) {
  const decoder = createMbusDecoder(options);
  return messages.flatMap((message) => decoder.push(message));
}
const outcomes = (records) => records.map(({ reason, values }) => reason?.code ?? values.energyImport);
const inPieces = (text, size) => text.match(new RegExp(`[^]{1,${size}}`, 'g'));

describe('wireless M-Bus, as receivers hand it over', () => {
  const lastCrc = inFormatA(frame).subarray(-2);
  const withLength = (change, ...more) => Buffer.of(frame[0] + change, ...frame.subarray(1), ...more);

  for (const [form, message, proof] of [
    ['bytes without CRCs', frame, 'none'],
    ['an array', [...frame], 'none'],
    ['hex in groups', `${digits.toUpperCase().replace(/../g, '$& ')}\r\n`, 'none'],
    ['hex in a buffer', Buffer.from(digits), 'none'],
    ['a log line of ESPHome', `[12:00:01][D][wmbus:042]: Frame: ${digits.replace(/..(?!$)/g, '$&.')} (21)`, 'none'],
    ['a dump of xxd', `00000000: ${digits.slice(0, 32)}  ....\n00000010: ${digits.slice(32)}  .90..`, 'none'],
    ['a buffer as JSON', JSON.stringify(frame), 'none'],
    ['base64', frame.toString('base64'), 'none'],
    ["a frame with format A's last CRC", withLength(2, ...lastCrc), 'none'],
    ['format A', inFormatA(frame), 'checksum'],
    ['format B', inFormatB(frame), 'checksum'],
    ['an iM871A', fromIm871a(frame), 'checksum'],
    ['an iM871A with time and signal strength', fromIm871a(frame, 0xe0), 'checksum'],
    ['an iM871A without a CRC', fromIm871a(frame, 0x40), 'none'],
    ['rtl_wmbus', rtlWmbusLine(frame), 'none'],
    ['a log line', `(wmbus) telegram=|${digits.slice(0, 30)}_${digits.slice(30)}|+12`, 'none'],
    ["rtl_433's object", rtl433Event(frame), 'none'],
    ["rtl_433's text, indented", JSON.stringify(rtl433Event(frame), null, 2), 'none'],
    ['rtl_433 23.11', rtl433Event(withLength(-2, ...lastCrc)), 'none'],
    ['a later rtl_433 with format B', rtl433Event(withLength(2)), 'none'],
    ['a file of rtl_433 in UTF-16', Buffer.from(`\ufeff${JSON.stringify(rtl433Event(frame))}`, 'utf16le'), 'none'],
  ]) {
    it(`reads ${form}, and claims only what it has checked`, () => {
      assert.deepEqual(
        decode([message, message]).map((record) => [
          record.meterId,
          record.values,
          record.proof,
          codes(record.warnings),
        ]),
        Array(2).fill(['12345678', { energyImport: 12345 }, proof, proof === 'none' ? ['no-integrity-check'] : []]),
      );
    });
  }

  it('gives one id to one frame, whichever way it came', () => {
    const records = decode([
      rtlWmbusLine(frame),
      digits,
      inFormatA(frame),
      inFormatB(frame),
      rtl433Event(frame),
      fromIm871a(frame),
    ]);
    assert.deepEqual([accepted(records).length, new Set(records.map(({ id }) => id)).size], [6, 1]);
  });

  it("reads a program's output however it is cut, and passes over its other lines", () => {
    const text = [
      rtlWmbusLine(frame),
      'Tuned to 868.950MHz.',
      `${rtlWmbusLine(other)};0x${digits}`,
      rtlWmbusLine(frame, '1;0'),
      '{"time" : "now", "model" : "Thermometer", "data" : "00"}',
      JSON.stringify(rtl433Event(other)),
      `telegram=||${digits}|+7`,
      '',
    ].join('\r\n');
    const expected = [12345, 1, 12345, 'bad-checksum', 1, 12345];
    for (let size = 1; size < 200; size++) {
      assert.deepEqual(outcomes(feed(createMbusDecoder(), Buffer.from(text), size)), expected, `bytes by ${size}`);
      if (size >= 5) assert.deepEqual(outcomes(decode(inPieces(text, size))), expected, `text by ${size}`);
    }
  });

  it('reads a file with a frame a line, also past a spoilt one', () => {
    const file = ['# heard today', digits, digits.slice(4), '', other.toString('hex')].join('\r\n');
    assert.deepEqual(outcomes(decode([Buffer.from(file)])), [12345, 'wrong-length', 1]);
  });

  it('stops at the limit for one document', () => {
    for (const text of [`"model":${'{'.repeat(200_001)}`, '#\n'.repeat(200_001)])
      assert.deepEqual(outcomes(decode([text])), ['limit-exceeded']);
  });

  it('loses no line behind one that broke off', () => {
    for (const line of [rtlWmbusLine(frame), JSON.stringify(rtl433Event(frame))]) {
      const broken = line.slice(0, line.indexOf(digits) + 30);
      assert.deepEqual(outcomes(decode([broken, line])), ['wrong-length', 12345]);
    }
  });

  it('names a wrong length, and does not blame the key', () => {
    const secret = radio('0403 39300000', { key });
    const messages = [
      Buffer.of(...secret, 0x55),
      secret.subarray(0, -1),
      Buffer.concat([secret, secret]),
      inFormatA(secret).subarray(0, 20),
      rtl433Event(secret.subarray(0, -4)),
    ];
    assert.deepEqual(outcomes(decode([...messages, secret], { key })), [...messages.map(() => 'wrong-length'), 12345]);
  });

  it('takes no damaged frame of format B for one without CRCs', () => {
    for (const options of [{}, { key }]) {
      const whole = inFormatB(radio(`${'2f'.repeat(14)} 0403 39300000`, options));
      assert.deepEqual(outcomes(decode([flipped(whole, 33)], options)), ['bad-checksum']);
      for (let at = 8; at < whole.length; at++)
        assert.equal(accepted(decode([whole, flipped(whole, at)], options)).length, 1, `at ${at}`);
    }
  });

  it('never hunts for a frame in a stream', () => {
    assert.deepEqual(decode([Buffer.of(0, ...frame)]), []);
    const message = fromIm871a(frame);
    const records = decode([message.subarray(0, 3), frame, message.subarray(-2)]);
    assert.deepEqual(
      records.map(({ proof }) => proof),
      ['checksum'],
    );
  });

  it("survives damage to an iM871A's stream, and joining it anywhere", () => {
    const message = fromIm871a(frame);
    assertSurvivesDamage(createMbusDecoder, message);
    for (let at = 1; at < message.length; at++)
      assert.deepEqual(outcomes(decode([Buffer.concat([message.subarray(at), message])])), [12345], `at ${at}`);
    const unchecked = fromIm871a(frame, 0);
    assert.deepEqual(outcomes(decode([Buffer.concat([unchecked.subarray(0, 18), unchecked])])), [
      'frame-incomplete',
      12345,
    ]);
  });

  it('names the sticks that it does not read, by one message or by their stream', () => {
    const amber = Buffer.of(0xff, 3, ...frame);
    const imst = hex(`0920 00000000 000000 50 ${digits}`);
    for (const [name, message] of [
      [
        'Amber',
        Buffer.of(
          ...amber,
          amber.reduce((sum, byte) => sum ^ byte),
        ),
      ],
      ['iU891A', Buffer.of(0xc0, ...imst, crc16X25(imst), crc16X25(imst) >> 8, 0xc0)],
      ['CUL', Buffer.from(`b${inFormatA(frame).toString('hex').toUpperCase()}80\r\n`)],
      ['CUL', Buffer.from(`bY${inFormatB(frame).toString('hex').toUpperCase()}80\r\n`)],
    ]) {
      const streamed = feed(createMbusDecoder(), Buffer.concat(Array(50).fill(message)), 7);
      for (const records of [decode([message], { meterIds: ['1'] }), streamed]) {
        assert.deepEqual(reasons(records), ['unsupported-receiver'], name);
        assert.match(records[0].reason.message, new RegExp(name));
      }
    }
    assert.deepEqual(outcomes(decode([`b${inFormatA(frame).toString('hex')}80`])), ['unsupported-receiver']);
  });

  it('refuses other content by name, and says whose it is', () => {
    for (const [layers, pattern] of [
      ['a0 0102', /maker's own/],
      ['7c 0102', /DLMS/],
      ['c4 0102', /not known/],
      ['8a 01000000', /no data/],
      ['9002 0040 7a01000000', /fragments/],
      ['7a 01 00 1002 00', /mode 2/],
    ]) {
      const [{ meterId, reason }] = decode([radioFrame(radioAddress('ABC', '12345678', 2), hex(layers))]);
      assert.equal(meterId, '12345678');
      assert.match(reason.message, pattern);
    }
  });

  it('reads nothing from a frame that goes to a meter', () => {
    assert.deepEqual(outcomes(decode([rtlWmbusLine(Buffer.of(frame[0], 0x53, ...frame.subarray(2)))])), [
      'unsupported-frame',
    ]);
  });

  it('chooses M-Bus meters by the id on the nameplate, and leaves DLMS alone', () => {
    const messages = [frame, other, wiredReply('0103 07', { id: '00001234' }), flipped(inFormatA(other), 20)];
    for (const meterIds of [['1 ABC 01 1234 5678'], [12345678], '1234 5678', '11111111 12345678', ' 12345678;'])
      assert.deepEqual(outcomes(decode(messages, { meterIds })), [12345], String(meterIds));
    assert.deepEqual(outcomes(decode(messages, { meterIds: '1234, 87654321' })), [1, 7, 'bad-checksum']);
    assert.equal(accepted(decode([simulateDlms(1).next()], { key, meterIds: ['1'] })).length, 1);
    for (const meterIds of [['kitchen'], [{}], '123456789', true])
      assert.throws(() => createMbusDecoder({ meterIds }), { code: 'bad-setting' });
  });

  it('is recognised by the decoder of another family', () => {
    for (const message of [fromIm871a(frame), wiredReply('0103 07'), Buffer.from(`${rtlWmbusLine(frame)}\n`)])
      assert.deepEqual(reasons(createSmlDecoder().push(Buffer.concat([message, message]))), ['meter-speaks-dlms']);
  });

  it('is simulated as a function of the time, with each fault', () => {
    const time = Date.UTC(2026, 5, 1);
    assert.deepEqual(simulateOms(7).next(undefined, time), simulateOms(7).next(undefined, time));
    const verdicts = [undefined, 'tamper', 'cut', 'wrong-key', 'downgrade'].map((fault) => {
      const [{ meterId, reason, proof }] = decode([simulateOms(7).next(fault, time)], { key });
      return `${meterId} ${reason?.code ?? proof}`;
    });
    assert.deepEqual(
      verdicts,
      ['tag', 'bad-checksum', 'wrong-length', 'wrong-key', 'downgrade'].map((verdict) => `00000007 ${verdict}`),
    );
  });
});
