const assert = require('node:assert/strict');
const { addDecimals, toFloat, scaleInteger } = require('../../../dist/lib/core/decimal');
const { check, fc } = require('../../support/property');

describe('the quick ways through decimals', () => {
  it('give the float that parsing the exact text gives', () => {
    check(
      fc.property(fc.maxSafeInteger(), fc.integer({ min: -30, max: 30 }), (raw, exponent) => {
        const exact = scaleInteger(raw, exponent);
        assert.equal(toFloat(raw, exponent, exact), Number(exact));
      }),
      2000,
    );
  });

  it('add exactly on both sides of 2^53', () => {
    const integer = fc.bigInt(-(10n ** 17n), 10n ** 17n).chain((most) => fc.constantFrom(most, most / 100n));
    check(
      fc.property(integer, integer, (left, right) => {
        assert.equal(addDecimals(scaleInteger(left, -3), scaleInteger(right, -3)), scaleInteger(left + right, -3));
      }),
    );
  });
});
