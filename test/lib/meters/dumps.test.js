const assert = require('node:assert/strict');
const { createIecDecoder, createMbusDecoder, createSmlDecoder } = require('../../../dist/lib');
const { DEMO_KEY: key, simulateDlms } = require('../../../dist/lib/sim/dlms-meter');
const { simulateIec } = require('../../../dist/lib/sim/iec-meter');
const { absent, entry, octets, smlFrame, unsigned } = require('../../../dist/lib/sim/sml-encoder');
const { simulateSml } = require('../../../dist/lib/sim/sml-meter');
const { feed } = require('../../support/streams');

const TIME = Date.UTC(2026, 5, 1);
const pairs = (bytes) => bytes.toString('hex').match(/../g);
const upper = (bytes, separator) => pairs(bytes).join(separator).toUpperCase();
const characters = (bytes) => bytes.toString('latin1').replace(/[^ -~]/g, '.');
const offset = (at) => at.toString(16).padStart(8, '0');
const rows = (bytes, width, write) =>
  Array.from({ length: Math.ceil(bytes.length / width) }, (_, row) =>
    write(bytes.subarray(row * width, (row + 1) * width), row * width),
  );
const lines = (width, write) => (bytes) => rows(bytes, width, write).join('\n');

function hexdump(bytes) {
  const written = rows(bytes, 16, (row, at) => {
    if (at > 0 && row.equals(bytes.subarray(at - 16, at))) return '*';
    return `${offset(at)}  ${pairs(row)
      .join(' ')
      .replace(/^.{24}/, '$& ')
      .padEnd(50)}|${characters(row)}|`;
  });
  return [...written, offset(bytes.length)].join('\n').replace(/(\*\n)+/g, '*\n');
}

const tasmota = (row) => `21:57:40.180 : ${pairs(row).join(' ')} `;
const FORMS = {
  hex: (bytes) => bytes.toString('hex'),
  'wrapped hex': (bytes) => bytes.toString('hex').replace(/.{75}/g, '$&\r\n'),
  'dotted hex': (bytes) => `${upper(bytes, '.')} (${bytes.length})`,
  'hex with colons': (bytes) => upper(bytes, ':'),
  '1bh 1bh': (bytes) => `${pairs(bytes).join('h ')}h`,
  'an array in C': (bytes) => `{ 0x${pairs(bytes).join(', 0x')} };`,
  'a Buffer as JSON': (bytes) => JSON.stringify(bytes, null, 2),
  "the debug sidebar's copy": (bytes) => JSON.stringify([...bytes]),
  xxd: lines(
    16,
    (row, at) => `${offset(at)}: ${row.toString('hex').replace(/..../g, '$& ').padEnd(41)}${characters(row)}`,
  ),
  'hexdump -C': hexdump,
  Tasmota: lines(40, (row) => `${tasmota(row)}\n21:57:41.733 MQT: tele/meter/STATE = {"Heap":14,"Id":"0801000851"}`),
  "ESPHome's UART debugger": lines(
    50,
    (row) => `[12:00:00][D][uart_debug:114]: <<< ${upper(row, ':')}\n[12:00:00][D][uart_debug:114]: >>> 2F:3F`,
  ),
  'an ESPHome component': lines(200, (row) => `[12:00:00][V][meter:042]: Received: ${upper(row, '.')} (${row.length})`),
  'a debug console': lines(16, (row) => `(V) ${upper(row, ' ')} `),
};

describe('telegrams written down as text', () => {
  for (const [family, createDecoder, telegram] of [
    ['SML', createSmlDecoder, simulateSml(1).next(undefined, TIME)],
    ['DLMS', () => createMbusDecoder({ key }), simulateDlms(1).next(undefined, TIME)],
    ['DSMR', createIecDecoder, simulateIec(1).next(undefined, TIME)],
  ]) {
    const { id } = createDecoder().push(telegram)[0];
    const idsOf = (records) => records.map((record) => record.reason?.code ?? record.id);

    for (const [name, write] of Object.entries(FORMS)) {
      it(`reads ${family} as ${name}, in a string or a Buffer, however it is cut`, () => {
        const text = write(Buffer.concat([telegram, telegram]));
        for (const size of [1, 7, 64, 100_000]) {
          for (const stream of [text, Buffer.from(text)]) {
            assert.deepEqual(
              idsOf(feed(createDecoder(), stream, size)),
              [id, id],
              `${typeof stream} in pieces of ${size}`,
            );
          }
        }
      });
    }

    it(`reads ${family} from log lines that come a message each, and from one form after another`, () => {
      const decoder = createDecoder();
      const pieces = [
        ...rows(telegram, 40, tasmota),
        `$ xxd capture\n${FORMS.xxd(telegram)}`,
        FORMS.hex(telegram),
        telegram,
      ];
      assert.deepEqual(idsOf(pieces.flatMap((piece) => decoder.push(piece))), Array(4).fill(id));
    });
  }

  const frameWith = (bytes) =>
    smlFrame(Buffer.alloc(10), absent, [
      entry('1-0:96.1.0', octets(bytes)),
      entry('1-0:1.8.0', unsigned(7, 4), { unit: 30 }),
    ]);

  it('fills in the rows that hexdump leaves out', () => {
    const text = hexdump(frameWith(Buffer.alloc(100)));
    assert.match(text, /^\*$/m);
    assert.deepEqual(createSmlDecoder().push(text)[0].values, { energyImport: 7 });
  });

  it('leaves hex text inside a binary frame as it is', () => {
    const frame = frameWith(Buffer.from('0123456789abcdef'.repeat(8)));
    for (const size of [1, 40]) assert.deepEqual(feed(createSmlDecoder(), frame, size)[0].values, { energyImport: 7 });
  });
});
