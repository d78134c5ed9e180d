const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const { decryptUnauthenticated } = require('../../../dist/lib/crypto/aes');
const { ALL_CURVES } = require('../../../dist/lib/crypto/curves');
const { ecdsaVerifier } = require('../../../dist/lib/crypto/ecdsa');
const { parsePublicKey } = require('../../../dist/lib/crypto/key-forms');
const { parseDecryptionKeys } = require('../../../dist/lib/trust/decryption-keys');
const { parseKeyList } = require('../../../dist/lib/trust/key-list');
const { nobleUncompress } = require('../../../dist/lib/crypto/noble');
const { parseSecretKey } = require('../../../dist/lib/crypto/secret-key');
const { check, fc } = require('../../support/property');
const { BSM_KEY } = require('../../support/seeds');
const { flipped } = require('../../support/streams');

describe('ECDSA', () => {
  for (const curve of ALL_CURVES) {
    it(`gives the same verdict with node:crypto and noble on ${curve.name}`, () => {
      const pair = crypto.generateKeyPairSync('ec', { namedCurve: curve.opensslName });
      const key = parsePublicKey(pair.publicKey.export({ format: 'der', type: 'spki' }));
      const compressed = crypto.ECDH.convertKey(key.point, curve.opensslName, null, null, 'compressed');
      assert.deepEqual(nobleUncompress(curve, compressed), key.point);
      assert.equal(parsePublicKey(key.point.subarray(1)).spki, key.spki);
      const shapes = fc.constantFrom('der', 'ieee-p1363');
      check(
        fc.property(
          fc.uint8Array({ minLength: 1 }),
          shapes,
          fc.constantFrom('none', 'message', 'signature'),
          (bytes, dsaEncoding, damage) => {
            const signature = crypto.sign('sha256', bytes, { key: pair.privateKey, dsaEncoding });
            const message = damage === 'message' ? flipped(bytes, 0) : Buffer.from(bytes);
            const verifier = ecdsaVerifier(
              curve,
              message,
              damage === 'signature' ? flipped(signature, signature.length - 1) : signature,
            );
            assert.deepEqual(
              [verifier.holds(key), verifier.holds({ ...key, native: null })],
              [damage === 'none', damage === 'none'],
            );
          },
        ),
        16,
      );
    });
  }
});

describe('AES without a tag check', () => {
  it("agrees with OpenSSL's GCM", () => {
    const bytes = (minLength, maxLength = minLength) =>
      fc.uint8Array({ minLength, maxLength, size: 'max' }).map(Buffer.from);
    check(
      fc.property(bytes(16), bytes(12), bytes(0, 5000), (key, nonce, plaintext) => {
        const ciphertext = crypto.createCipheriv('aes-128-gcm', key, nonce).update(plaintext);
        assert.deepEqual(decryptUnauthenticated(key, nonce, ciphertext), plaintext);
      }),
      50,
    );
  });
});

describe('keys as people have them', () => {
  const der = Buffer.from(BSM_KEY, 'hex');
  const base64 = (text) => Buffer.from(text).toString('base64');
  const pem = `-----BEGIN PUBLIC KEY-----\r\n${base64(der).replace(/.{64}/, '$&\r\n')}\r\n-----END PUBLIC KEY-----\r\n`;
  const forms = {
    groups: BSM_KEY.toUpperCase().replace(/..../g, '$& '),
    colons: BSM_KEY.replace(/..(?!$)/g, '$&:'),
    '0x': `0x${BSM_KEY}`,
    base64: base64(der),
    PEM: pem,
    'PEM on one line': pem.replaceAll('\r\n', ''),
    'PEM out of JSON': JSON.stringify(pem),
    'a PEM file in UTF-16': Buffer.from(`\ufeff${pem}`, 'utf16le'),
    bytes: new Uint8Array(der),
    'a point': BSM_KEY.slice(-130),
    'X and Y': BSM_KEY.slice(-128),
    'QR text': `AC${BSM_KEY.toUpperCase()}`,
    'base64 of hex': base64(BSM_KEY),
    "KEBA's wrapper": base64(`{"UK":"${BSM_KEY}"}`),
    "the OCA's wrapper": base64(`oca:base64:asn1:${base64(der)}`),
  };
  for (const [name, form] of Object.entries(forms))
    it(`reads ${name}`, () => assert.equal(parsePublicKey(form).spki, BSM_KEY));

  it('tells a mistyped key from a cut one', () => {
    assert.throws(() => parsePublicKey(`${BSM_KEY.slice(0, -1)}5`), { code: 'key-off-curve' });
    assert.throws(() => parsePublicKey(BSM_KEY.slice(0, -2)), { code: 'key-unreadable' });
  });

  it('reads a decryption key as it is printed, and never repeats a bad one', () => {
    assert.equal(
      parseSecretKey('0011-2233 4455 6677\r\n8899–AAbb CCDD EEFF\n', 'key').toString('hex'),
      '00112233445566778899aabbccddeeff',
    );
    assert.throws(
      () => parseSecretKey('C0FFEE', 'key'),
      ({ message }) => /6 hex digits/.test(message) && !/C0FFEE/i.test(message),
    );
    assert.throws(
      () => parseDecryptionKeys(`${'c0ffee00'.repeat(4)};4B464D1020031D00`),
      ({ message }) => /line 1/.test(message) && !/c0ffee/i.test(message),
    );
  });

  it('reads a fleet list from a spreadsheet', () => {
    for (const list of [
      `\ufeffMeter;Key\r\n"1 EMH00 1126 1482";${BSM_KEY};garage\r\n\r\n`,
      `# mine\n1 EMH00 1126 1482\t${BSM_KEY}`,
    ]) {
      assert.deepEqual(parseKeyList(list), [{ meterId: '1 EMH00 1126 1482', publicKey: BSM_KEY }]);
    }
  });
});
