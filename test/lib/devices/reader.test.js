const assert = require('node:assert/strict');
const { MeterReader } = require('../../../dist/lib/devices/reader/reader');
const { readReaderSettings } = require('../../../dist/lib/devices/reader/settings');
const { prepareAllDecoders } = require('../../../dist/lib/meters/decoder');
const { parseSettings } = require('../../../dist/lib/meters/settings');
const {
  cipheredApdu,
  code,
  notification,
  octets,
  register,
  structure,
  u32,
  dateTime,
} = require('../../../dist/lib/sim/dlms-encoder');
const { DEMO_KEY, simulateDlms } = require('../../../dist/lib/sim/dlms-meter');
const { simulateIec } = require('../../../dist/lib/sim/iec-meter');
const { simulateSml } = require('../../../dist/lib/sim/sml-meter');
const { simulateTic } = require('../../../dist/lib/sim/tic-meter');
const { createRandom } = require('../../fuzz/random');
const corpus = require('../../support/corpus');
const { fromIm871a, hdlcFrame, radio, withLlc } = require('../../support/links');
const { simulateLine } = require('../../support/uart');
const { amis, asked, pushing, wired } = require('../../support/uart-meters');

const [sml, dlms, p1] = [simulateSml(1), simulateDlms(1), simulateIec(1)].map((source) => () => source.next());
const hdlc = () =>
  hdlcFrame(
    withLlc(
      notification(
        dateTime(0),
        structure(structure(code('0-0:96.1.0'), octets(Buffer.from('H1'))), register('1-0:1.8.0', u32(5), 0, 30)),
      ),
    ),
  );
const smarty = () =>
  cipheredApdu(p1(), { systemTitle: Buffer.from('SAG12345'), counter: 1, securityByte: 0x30, key: DEMO_KEY });
const text = () =>
  Buffer.from('/ESY5Q3DA1004 V3.04\r\n\r\n1-0:0.0.0*255(0273)\r\n1-0:1.8.0*255(00001234.5678*kWh)\r\n!\r\n');
const tic = (mode) => () => simulateTic(1, undefined, mode).next();
const stick = () => fromIm871a(radio('0403e8030000', { key: DEMO_KEY }));

describe('the reader of a port, on a simulated UART', () => {
  let line, stops;

  function start(config = {}, known = undefined) {
    const [seen, stopping] = [{ records: [], searches: [], faults: new Set() }, new AbortController()];
    const events = {
      onSearching: (what, fault) => seen.searches.push(what) && (seen.fault = fault?.code),
      onFault: ({ code }) => seen.faults.add(code),
      onFound: (method) => (seen.method = JSON.parse(JSON.stringify(method))),
      onRecord: (record, found) => seen.records.push(record) && (seen.found = found),
      onFailure: (error) => (seen.failure = error),
    };
    seen.reader = new MeterReader(
      readReaderSettings({ path: line.path, ...config }),
      prepareAllDecoders(parseSettings({ key: DEMO_KEY, ...config })),
      events,
      stopping.signal,
    );
    const running = seen.reader.run(known);
    seen.stop = () => (stopping.abort(), Promise.all([running, line.run(0.01)]));
    stops.push(seen.stop);
    return seen;
  }

  async function onLine(options, test) {
    [line, stops] = [simulateLine(options), []];
    try {
      await test();
    } finally {
      for (const stop of stops) await stop();
      line.restore();
    }
  }

  const assertReads = ({ records, failure }) =>
    assert.deepEqual(
      [failure, records[0].reason, records[0].values.energyImport > 0, records[0].source],
      [undefined, undefined, true, line.path],
    );

  /** Title, meter, what the status says, and seconds for the search and after a restart. */
  const METERS = [
    ...[1, 4].map((seconds) => [
      `SML every ${seconds} s`,
      pushing('9600 8N1', seconds, sml),
      /^SML, 9600 8N1/,
      120,
      seconds + 1,
    ]),
    ['DLMS on M-Bus', pushing('2400 8E1', 5, dlms), /^DLMS, 2400 8E1/, 120, 7],
    ...['2400 8E1', '2400 8N1', '9600 8N1', '115200 8N1'].flatMap((settings) =>
      [1, 10].map((seconds) => [
        `HDLC at ${settings} every ${seconds} s`,
        pushing(settings, seconds, hdlc),
        /^DLMS/,
        120,
        seconds + 1,
      ]),
    ),
    ['DLMS once a minute', pushing('9600 8N1', 60, hdlc), /^DLMS, 9600/, 120, 61],
    ['encrypted P1', pushing('115200 8N1', 10, smarty), /^DLMS, 115200/, 120, 11],
    ...[1, 10].map((seconds) => [
      `P1 every ${seconds} s`,
      pushing('115200 8N1', seconds, p1),
      /^P1, 115200 8N1/,
      120,
      seconds + 1,
    ]),
    ...['9600 7E1', '9600 8N1', '2400 7E1'].map((settings) => [
      `text at ${settings}`,
      pushing(settings, 10, text),
      /^(IEC|P1)/,
      120,
      11,
    ]),
    ['TIC in standard mode', pushing('9600 7E1', 1, tic('standard')), /^TIC, 9600/, 5, 3],
    ['TIC in historic mode', pushing('1200 7E1', 1.4, tic('historic')), /^TIC, 1200/, 70, 4],
    ['AMIS', amis(DEMO_KEY), /^AMIS, 9600/, 300, 72],
    ['mode A', asked('/ABCX1'), /^IEC, 300 7E1/, 120, 6],
    ['mode B', asked('/ABCD1'), /^IEC/, 120, 3],
    ['mode C with a long readout', asked('/ISK5MT174', { rows: 80 }), /^IEC/, 120, 5],
    ['mode C, quick', asked('/LGz4ZMF', { reactionMs: 20 }), /^IEC/, 120, 3],
    ['mode C, slow to answer', asked('/ABC6X', { reactionMs: 1500 }), /^IEC/, 120, 6],
    ['mode C that fails at its speed', asked('/ABC5X', { staysSlow: true }), /^IEC/, 120, 7],
    ['a battery meter', asked('/KAM0MC', { needsWaking: true }), /^IEC/, 120, 11],
    ['the iM871A', pushing('57600 8N1', 8, stick), /^iM871A, 57600/, 400, 9],
  ];

  for (const [title, meter, found, searchSeconds, restartSeconds] of METERS) {
    it(`finds ${title} within ${searchSeconds} s, and with one telegram after a restart`, async () => {
      for (const [phase, dropsBadFrames, hasEcho] of [
        [0.01, false, false],
        [55.9, true, true],
        [29.95, false, true],
      ]) {
        await onLine({ dropsBadFrames, hasEcho }, async () => {
          meter(line, phase);
          const first = start();
          assert.ok(await line.run(searchSeconds, () => first.method), `only ${first.searches}`);
          assertReads(first);
          assert.match(first.found, found);
          await first.stop();
          await line.run(3.3);
          const again = start({}, first.method);
          assert.ok(await line.run(restartSeconds, () => again.method));
          assert.equal(again.searches.length, 1);
          assertReads(again);
          // A request, a wake-up, the acknowledgement for a readout, or the answer to AMIS; never programming mode.
          for (const written of line.written)
            assert.match(written.replaceAll('\0', '').replace('\x06', 'ACK'), /^(\/\?!\r\n|ACK0\d0\r\n|\xe5|)$/);
        });
      }
    });
  }

  it('gives nothing for noise, and writes nothing to a line that is not silent', () =>
    onLine({}, async () => {
      const { below } = createRandom(1);
      pushing('14400 8N1', 2, () =>
        [sml, dlms, p1, () => Buffer.from(Array.from({ length: 300 }, () => below(256)))][below(4)](),
      )(line, 0);
      const seen = start();
      await line.run(480);
      assert.deepEqual([seen.records, line.written, new Set(line.openings).size], [[], [], 10]);
      assert.deepEqual([seen.fault, [...seen.faults]], ['no-telegram', ['no-telegram']]);
    }));

  it('says that an encrypted meter needs its key', () =>
    onLine({}, async () => {
      pushing('2400 8E1', 5, dlms)(line, 0);
      const seen = start({ key: '' });
      await line.run(120, () => seen.method);
      assert.deepEqual([seen.found, seen.records[0].reason.code], ['DLMS, 2400 8E1', 'missing-key']);
    }));

  it('reads the latest telegram again with a corrected key', () =>
    onLine({}, async () => {
      pushing('2400 8E1', 5, dlms)(line, 0);
      const seen = start({ key: Buffer.alloc(16) });
      await line.run(400);
      const withKey = (key) => seen.reader.decodeRecent(prepareAllDecoders(parseSettings({ key })));
      assert.deepEqual(
        [seen.records.at(-1), withKey('').record, withKey(DEMO_KEY).record].map(({ reason }) => reason?.code),
        ['wrong-key', 'missing-key', undefined],
      );
      assert.equal(withKey(DEMO_KEY).found, 'DLMS, 2400 8E1');
    }));

  it('reports damaged telegrams while it searches, keeps saying why, and forgets it at the first good one', () =>
    onLine({}, async () => {
      let fault = 'tamper';
      pushing('9600 8N1', 2, () => simulateSml(1).next(fault))(line, 0);
      const seen = start();
      await line.run(30);
      assert.deepEqual(
        [seen.found, seen.records[0].reason.code, seen.records[0].source, seen.method],
        ['SML, 9600 8N1', 'bad-checksum', line.path, undefined],
      );
      assert.deepEqual([seen.searches.at(-1), seen.fault], ['trying 2400 8E1', 'bad-checksum']);
      fault = undefined;
      assert.ok(await line.run(120, () => seen.method));
      seen.faults.clear();
      await line.run(30);
      assert.deepEqual([seen.records.at(-1).reason, [...seen.faults]], [undefined, []]);
    }));

  it('says after a round that nothing arrives, and sends no fault for that', () =>
    onLine({ hasEcho: true }, async () => {
      const seen = start();
      await line.run(480);
      assert.deepEqual([seen.fault, [...seen.faults], seen.records], ['meter-silent', [], []]);
    }));

  it('reports what is thrown while a record is handled, and reads on', () =>
    onLine({}, async () => {
      pushing('9600 8N1', 2, sml)(line, 1);
      const [seen, fault] = [start(), new Error('in a listener')];
      seen.records.push = () => {
        delete seen.records.push;
        throw fault;
      };
      await line.run(10);
      assert.deepEqual([seen.failure, seen.records.at(-1).format], [fault, 'sml']);
    }));

  it('asks only if it may, and at the interval that is set', () =>
    onLine({}, async () => {
      asked('/ISK5MT174')(line);
      const quiet = start({ ask: false });
      await line.run(900);
      await quiet.stop();
      assert.deepEqual(line.written, []);
      const seen = start({ interval: 300, baudRate: 300 });
      await line.run(1000);
      assert.deepEqual([seen.records.length, seen.searches], [4, ['asking 300 7E1']]);
    }));

  it('wakes a battery meter once an hour', () =>
    onLine({}, async () => {
      asked('/KAM0MC', { needsWaking: true })(line);
      const seen = start();
      await line.run(7400);
      assert.equal(seen.records.length, 3);
    }));

  it('keeps to fixed settings', () =>
    onLine({}, async () => {
      pushing('19200 8E1', 10, sml)(line, 3);
      const seen = start({ baudRate: '19200', parity: 'even' }, { serial: { baudRate: 9600, parity: 'none' } });
      await line.run(30);
      assert.deepEqual([line.openings, seen.records.length], [['19200 8E1'], 3]);
    }));

  it('keeps its settings through a pause, and searches again only after long failure', () =>
    onLine({}, async () => {
      const unplug = pushing('115200 8N1', 10, p1)(line, 0);
      const seen = start();
      await line.run(60);
      unplug();
      pushing('2400 8E1', 5, dlms)(line, 0);
      await line.run(580);
      assert.deepEqual([seen.searches.length, seen.records.at(-1).reason?.code], [2, 'no-telegram']);
      assert.ok(await line.run(200, () => seen.found.startsWith('DLMS')));
    }));

  it("finds the iM871A by a neighbour's telegram", () =>
    onLine({ path: '/dev/serial/by-id/usb-WiMOD_iM871A-usb' }, async () => {
      pushing('57600 8N1', 100, stick)(line, 99);
      const seen = start({ meterIds: ['87654321'] });
      await line.run(101);
      assert.deepEqual([seen.method.isRadio, seen.records], [true, []]);
    }));

  it('polls each frame of a wired meter at its address', () =>
    onLine({ hasEcho: true }, async () => {
      wired('9600 8E1', 5)(line);
      const seen = start({ address: 5, interval: 30 });
      await line.run(50);
      assert.deepEqual(
        seen.records.map(({ values, reason }) => reason ?? values),
        Array(2)
          .fill([{ energyImport: 1000 }, { power: 100 }])
          .flat(),
      );
    }));

  corpus.describeCorpus('real telegrams on that UART', () => {
    for (const [folder, id, settings] of [
      ['sml', 'ebz-dd3-full', '9600 8N1'],
      ['mbus', 'noe-sagemcom-t210d', '2400 8E1'],
    ]) {
      it(`finds ${id}`, () =>
        onLine({}, async () => {
          const { file, key } = corpus.json(folder).find((entry) => entry.id === id);
          pushing(settings, 5, () => corpus.wire(folder, file).subarray(0, 900))(line, 1);
          const seen = start({ key });
          await line.run(120, () => seen.method);
          assertReads(seen);
        }));
    }
  });
});
