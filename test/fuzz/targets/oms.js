const lib = require('../../../dist/lib');
const { DEMO_KEY: key } = require('../../../dist/lib/sim/dlms-meter');
const { hex, omsFrame } = require('../../support/links');
const { accepted } = require('../../support/streams');
const { mutate } = require('../random');
const { assertWellFormed } = require('../checks');

const OMS_RECORDS = hex(
  '066d1f0cc8c11700 040300720a00 04833c84f90100 8410fb82731e760500 042b00000000 04ab3c75000000 0483ff0414000000',
);

module.exports = {
  'OMS behind checksum and cipher'(random) {
    const frame = omsFrame(mutate(OMS_RECORDS, random).subarray(0, 200), key, random.pick([5, 5, 5, 0, 7]));
    return accepted(assertWellFormed(lib.createMbusDecoder({ key }).push(frame))).length > 0;
  },
};
