const assert = require('node:assert/strict');
const { createCipheriv } = require('node:crypto');
const { createMbusDecoder } = require('../../../dist/lib');
const { cmac } = require('../../../dist/lib/crypto/cmac');
const { longFrame } = require('../../../dist/lib/sim/dlms-encoder');
const { DEMO_KEY: key } = require('../../../dist/lib/sim/dlms-meter');
const { radioAddress, radioFrame } = require('../../../dist/lib/sim/oms-encoder');
const { parseDecryptionKeys } = require('../../../dist/lib/trust/decryption-keys');
const { compactLayer, hex, inSession, radio } = require('../../support/links');
const { flipped, reasons } = require('../../support/streams');

const ENERGY = '0403 39300000';
const otherKey = Buffer.alloc(16, 9);
const withLayers = (layers) => radioFrame(radioAddress('ABC', '12345678', 2), layers);
const appended = (frame, records) => withLayers(Buffer.concat([frame.subarray(10), hex(records)]));

function verdicts(messages, options = { key }) {
  const decoder = createMbusDecoder(options);
  const records = messages.flatMap((message) => decoder.push(message));
  return records.map(({ reason, proof, values }) => reason?.code ?? `${proof} ${Object.values(values)}`);
}

describe('OMS security', () => {
  it('has the CMAC of RFC 4493, example 2', () => {
    const mac = cmac(hex('2b7e151628aed2a6abf7158809cf4f3c'), hex('6bc1bee22e409f96e93d7e117393172a'));
    assert.equal(mac.toString('hex'), '070a16b46b4d4144f79bdd9dd04a287c');
  });

  it('gives the proof tag only for a MAC', () => {
    const frames = [radio(ENERGY, { key }), inSession(hex(`78 ${ENERGY}`), { key }), radio(ENERGY, { key, mode: 7 })];
    assert.deepEqual(verdicts(frames), ['decrypted 12345', 'decrypted 12345', 'tag 12345']);
    assert.deepEqual(verdicts(frames, { key: otherKey }), Array(3).fill('wrong-key'));
  });

  it('reads a plain frame only while no key is set', () => {
    const frames = [
      radio(ENERGY),
      withLayers(hex(`7a 01 00 0005 ${ENERGY}`)),
      withLayers(hex(`7a 01 00 1005 2f2f ${ENERGY} ${'2f'.repeat(8)}`)),
      withLayers(
        Buffer.concat([radio(ENERGY, { key, mode: 7 }).subarray(10, -16), hex(`2f2f ${ENERGY} ${'2f'.repeat(8)}`)]),
      ),
      inSession(hex(`78 ${ENERGY}`)),
    ];
    assert.deepEqual(verdicts(frames, {}), [...Array(4).fill('none 12345'), 'checksum 12345']);
    assert.deepEqual(verdicts(frames), Array(5).fill('downgrade'));
  });

  it('takes no plain data from an AMIS frame that says encrypted', () => {
    assert.deepEqual(verdicts([longFrame(hex(`53f05b 00000000 2d4c 010e 07 00 0005 ${ENERGY}`))]), ['downgrade']);
  });

  it('leaves out what anyone could append in mode 5, and refuses it in mode 7', () => {
    const frames = [5, 7].map((mode) => appended(radio(ENERGY, { key, mode }), '022b 0100'));
    assert.deepEqual(verdicts(frames), ['decrypted 12345', 'tag-failed']);
  });

  it('refuses mode 7 without its MAC, or with a short one', () => {
    const frame = radio(ENERGY, { key, mode: 7 });
    const [counter, mac, transport] = [frame.subarray(15, 19), frame.subarray(19, 27), frame.subarray(27)];
    const layers = [
      [transport],
      [hex('9007 0028 25'), counter, transport],
      [hex('900b 002c 24'), counter, mac.subarray(0, 4), transport],
    ];
    assert.deepEqual(verdicts(layers.map((parts) => withLayers(Buffer.concat(parts)))), Array(3).fill('oms-mode-7'));
  });

  it('reads a frame that a repeater has marked', () => {
    assert.deepEqual(verdicts([flipped(inSession(hex(`78 ${ENERGY}`), { key }), 11, 4)]), ['decrypted 12345']);
  });

  it('believes no lone fit of a key that has long failed, and blocks no meter', () => {
    const misses = (count) => Array.from({ length: count }, (_, counter) => radio(ENERGY, { key: otherKey, counter }));
    const fit = (counter, mode) => radio(ENERGY, { key, counter, mode });
    const after = (count, ...frames) => verdicts([...misses(count), ...frames]).slice(count);
    assert.deepEqual(after(5, fit(1)), ['decrypted 12345']);
    assert.deepEqual(after(40, fit(1), fit(1), ...misses(1), fit(2)), Array(4).fill('wrong-key'));
    assert.deepEqual(after(40, fit(1), fit(2), fit(3)), ['wrong-key', 'decrypted 12345', 'decrypted 12345']);
    assert.deepEqual(after(40, fit(1, 7)), ['tag 12345']);
  });

  it('decrypts a ciphertext that happens to look plain', () => {
    const iv = Buffer.concat([radioAddress('ABC', '12345678', 2), Buffer.alloc(8, 1)]);
    const ciphertext = createCipheriv('aes-128-cbc', key, iv).update(hex(`2f2f ${ENERGY} 0c78 00073280 2f2f`));
    assert.equal(ciphertext.toString('hex', 0, 2), '2f2f');
    assert.deepEqual(verdicts([withLayers(Buffer.concat([hex('7a 01 00 1005'), ciphertext]))]), ['decrypted 12345']);
  });

  it('lists keys by system title, id or nameplate number', () => {
    const lines = ['4B464D1020031D00', '12345678', '43094', '0500023e', '1 ESY 11 6123 4567'];
    const keys = parseDecryptionKeys(lines.map((id) => `${id};${key.toString('hex')}`).join('\n'));
    assert.deepEqual([...keys.keys()], ['4B464D1020031D00', '12345678', '00043094', '0500023E', '61234567']);
    assert.throws(() => parseDecryptionKeys(`123456789;${key.toString('hex')}`), { code: 'bad-key' });
  });
});

describe('compact frames', () => {
  const full = (options) => inSession(hex('78 0403 01000000 022b 0200'), options);
  const layer = compactLayer([
    ['0403', '03000000'],
    ['022b', '0400'],
  ]);

  it('are read once a full frame of the same meter has come', () => {
    const compact = inSession(layer, { key });
    const frames = [compact, full({ key, id: '11111111' }), compact, full({ key }), compact];
    assert.deepEqual(verdicts(frames), [
      'awaiting-full-frame',
      'decrypted 1,2',
      'awaiting-full-frame',
      'decrypted 1,2',
      'decrypted 3,4',
    ]);
  });

  it('learn nothing from a frame that was refused', () => {
    const frames = [full(), full({ key: otherKey }), inSession(layer, { key })];
    assert.deepEqual(verdicts(frames), ['downgrade', 'wrong-key', 'awaiting-full-frame']);
  });

  it('must fit their own CRC', () => {
    assert.deepEqual(verdicts([full({ key }), inSession(flipped(layer, 6), { key })]), [
      'decrypted 1,2',
      'bad-checksum',
    ]);
  });
});

describe('a security mode that is not supported', () => {
  it('is named as such', () => {
    const frame = radio('0403 01000000');
    frame[14] = 8;
    assert.deepEqual(reasons(createMbusDecoder({ key }).push(frame)), ['unsupported-mode']);
  });
});
