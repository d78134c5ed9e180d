// What flows and people hand to the store, to Home Assistant and to the key list.
const assert = require('node:assert/strict');
const lib = require('../../../dist/lib');
const { Calendar } = require('../../../dist/lib/core/calendar');
const { DataError, SetupError } = require('../../../dist/lib/core/findings');
const { HomeAssistant } = require('../../../dist/lib/outputs/hass/home-assistant');
const { simulateSml } = require('../../../dist/lib/sim/sml-meter');
const { Database } = require('../../../dist/lib/store/database');
const { isCharge, isRecord } = require('../../../dist/lib/store/charges/handed');
const {
  createPlainRecord,
  listUnstorable,
  readPlainSettings,
} = require('../../../dist/lib/store/history/plain-reading');
const { QUERIES } = require('../../../dist/lib/store/question');
const { parseKeyList } = require('../../../dist/lib/trust/key-list');
const { usesOf } = require('../../support/databases');
const { BSM_KEY, KEBA_KEY } = require('../../support/seeds');
const { signer, step } = require('../../support/signing');
const { mutate } = require('../random');

const ODD = [
  null,
  undefined,
  '',
  '\0',
  '__proto__',
  -1,
  1e308,
  NaN,
  true,
  [],
  {},
  [null],
  '+275760-09-13T00:00:00Z',
  '0001-01-01',
];
const SIGNED = [step(1, 'B', 1), step(2, 'E', 2)];
const SOUND = [...lib.createSmlDecoder().push(simulateSml(1).next()), ...SIGNED, ...lib.verifyCharges(SIGNED)];

/** Replaces one field, at any depth, as a careless Function node might. */
function spoil(item, random) {
  const copy = structuredClone(item);
  for (let holder = copy; ;) {
    const key = random.pick(Object.keys(holder));
    const inner = holder[key];
    if (inner && typeof inner === 'object' && Object.keys(inner).length > 0 && random.below(3)) holder = inner;
    else return Object.assign(holder, { [key]: random.pick(ODD) }) && copy;
  }
}

function refused(error) {
  if (!(error instanceof SetupError || error instanceof DataError) || error.code.startsWith('database')) throw error;
  return false;
}

const attempt = (work) => Promise.resolve().then(work).catch(refused);

module.exports = {
  async 'Spoilt records in the store'(random) {
    const items = SOUND.map((item) => spoil(item, random)).filter((item) => isRecord(item) || isCharge(item));
    for (const record of items.filter(isRecord)) {
      const published = (await attempt(() => new HomeAssistant('ha', String).publish(record))) || [];
      for (const { topic } of published) assert.match(topic, /^[\w/-]+$/);
    }
    // Opening a database takes as long as hundreds of other cases.
    if (random.below(10) > 0) return false;
    const database = Database.acquire({ kind: 'sqlite', path: ':memory:' });
    const { store, ask } = usesOf(database);
    try {
      for (const item of items) await attempt(() => store([item]));
      await store([SIGNED[1]]);
      for (const query of QUERIES) {
        await ask({ query }).catch(refused);
        await ask(spoil({ query, meterId: 'TEST-1', from: '-1y', to: 'now', per: 'day', limit: 5 }, random)).catch(
          refused,
        );
      }
      assert.ok((await ask({ query: 'records' })).length > 0);
    } finally {
      await database.release();
    }
    return items.length > 0;
  },

  'Plain readings'(random) {
    const sound = { meterId: 'A', time: '2026-03-01', medium: 'gas', values: { volume: '1,5', power: -2e-7 } };
    const input = random.below(2) ? spoil(sound, random) : mutate(Buffer.from('-1234.5e1'), random);
    try {
      const settings = readPlainSettings({ unit: random.pick(['kWh', 'W', 'l', ...ODD]) });
      const record = createPlainRecord(input, settings, 'topic', new Calendar('UTC'));
      assert.ok(isRecord(record) && record.proof === 'none' && listUnstorable(record).length === 0);
      return true;
    } catch (error) {
      return refused(error);
    }
  },

  'Key lists'(random) {
    const list = `sep=;\nOur keys\nPlace;Key;Meter id\n"a;b";${BSM_KEY};A1\nc;${KEBA_KEY};B2\nd;${signer.publicKey};C3`;
    try {
      const entries = parseKeyList(mutate(Buffer.from(list), random).toString());
      return lib.createKeyStore({ entries }).pinnedFor('B2') !== undefined;
    } catch (error) {
      return refused(error);
    }
  },
};
