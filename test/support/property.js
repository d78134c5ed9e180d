const fc = require('fast-check');

/** Seeded, so that a failure repeats. */
const check = (property, numRuns = 200) => fc.assert(property, { seed: 20260101, numRuns });

module.exports = { check, fc };
