/** Mulberry32: small, and the same everywhere for one seed. */
function createRandom(seed) {
  let state = seed;
  const below = (limit) => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return Math.floor((((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32) * limit);
  };
  return { below, pick: (items) => items[below(items.length)] };
}

// Marks, lengths and tokens that mean something to one of the parsers.
const TOKENS = [
  ...[
    '00',
    '01',
    '7f',
    '80',
    'ff',
    '7e',
    '16',
    '84ffffffff',
    '82ffff',
    'f18f8f8f8f0f',
    '1b1b1b1b',
    '1b1b1b1b01010101',
    '1b1b1b1b1a',
    '68fafa6853',
    'db08414243',
    'e6e700',
    '1040f03016',
    '02020f801621',
    '187ff0000000000000',
    '69ffffffffffffffff',
  ].map((text) => Buffer.from(text, 'hex')),
  ...[
    '"',
    '\\',
    '|',
    '{',
    '[',
    ']]>',
    '<',
    '&',
    'null',
    '1e999999',
    '-0',
    '"__proto__":{"ST":"G"},',
    '"RV":[],',
    '"RD":[{}],',
    '\\ud800',
    'OCMF|',
    'ü',
  ].map((text) => Buffer.from(text)),
];

function mutateOnce(bytes, { below, pick }) {
  const at = below(bytes.length + 1);
  const splice = (removed, inserted) => Buffer.concat([bytes.subarray(0, at), inserted, bytes.subarray(at + removed)]);
  const token = pick(TOKENS);
  const from = below(bytes.length);
  return pick([
    () => splice(1, Buffer.of(bytes[at] ^ (1 << below(8)))),
    () => splice(1, Buffer.of(bytes[at] + pick([1, -1]))),
    () => splice(1, Buffer.of(below(256))),
    () => splice(1 + below(pick([2, 16, 400])), Buffer.alloc(0)),
    () => splice(0, token),
    () => splice(token.length, token),
    () => splice(0, bytes.subarray(from, from + below(64))),
  ])();
}

function mutate(bytes, random) {
  let changed = bytes;
  for (let left = random.pick([1, 1, 1, 2, 3, 8]); left > 0; left--) changed = mutateOnce(changed, random);
  return changed;
}

module.exports = { createRandom, mutate };
