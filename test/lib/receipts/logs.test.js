// Records in the files that programs write for people: pages, wrapped logs and dumps.
const assert = require('node:assert/strict');
const { readTps, verifyCharges, verifyOcmf } = require('../../../dist/lib');
const { SECTION_BYTES } = require('../../../dist/lib/receipts/wrappers/text/running');
const { check, fc } = require('../../support/property');
const { alfenLine, signatureOnly } = require('../../support/receipts');
const { ocmf, signer, signText } = require('../../support/signing');
const {
  base64,
  container,
  ocmfPair,
  pdf,
  soap,
  stopTransaction,
  transactionEvent,
  zip,
} = require('../../support/wrappers');

const { publicKey } = signer;
/** With everything in it that a page or a dump has to escape. */
const PAIR = ocmfPair({ ID: `O'Brien & <Söhne> \\ "ß" €` });
const FRAME = JSON.stringify(stopTransaction(PAIR));
const ALFEN = [alfenLine(0), alfenLine(1)];

const read = (input, options = { publicKey }) =>
  verifyOcmf(input, options).map(({ reason, raw }) => reason?.code ?? raw);
const energies = (input) => verifyCharges(verifyOcmf(input)).map(({ energyWh }) => energyWh);

describe('an HTML page', () => {
  const NAMES = { '&': 'amp', '<': 'lt', '>': 'gt', '"': 'quot', "'": '#39', ö: 'ouml', ß: 'szlig', '€': '#x20AC' };
  const escape = (text) => text.replace(/[&<>"'öß€]/g, (character) => `&${NAMES[character]};`);
  const rows = PAIR.map((text) => `<tr><td>10:00<td><code>${escape(text)}</code>`).join('');

  for (const [name, html] of Object.entries({
    'a DOCTYPE': `<!DOCTYPE html>\n<meta charset=utf-8><style>p{color:red}</style><table>${rows}</table>`,
    'a prologue of XML': `<?xml version="1.0"?><!-- saved --><html xmlns="x"><body>${rows}</body></html>`,
    'no root': `<TABLE border=1>${rows}`,
    'a frame in colours': `<pre>${escape(FRAME).replace(/\d+,/g, '<span style="color: #c00">$&</span><!-- -->')}</pre>`,
    'a container that it shows': `<html><pre>${escape(container(PAIR))}</pre><p>Thank you.`,
    'a container that is not escaped': `<html><textarea>${container(PAIR)}</textarea><p>Thank you.`,
    'JSON in a script': `<html><script type="application/json">${FRAME}</script>`,
    'a field of a form': `<form><input type="hidden" value="${escape(container(PAIR))}"></form>`,
    'a link to embedded data': `<p><a href="data:application/zip;base64,${base64(zip({ r: container(PAIR) }))}">Save</a>`,
  })) {
    it(`is read with ${name}`, () => {
      for (const input of [html, Buffer.from(html), Buffer.from(`\ufeff${html}`, 'utf16le'), zip({ 'a.html': html })])
        assert.deepEqual(read(input), PAIR);
    });
  }

  it('is read wherever the end of a slice falls', () => {
    for (let shift = 0; shift < 260; shift += 29)
      assert.deepEqual(read(`<html>${' '.repeat(256 * 1024 - shift)}${rows}`), PAIR, `shift ${shift}`);
  });

  it('gives a record that is cut, and says so if it has none', () => {
    assert.deepEqual(read(`<html><p>${escape(PAIR[0].slice(0, 70))}<p>${escape(PAIR[1])}`), [
      'json-malformed',
      PAIR[1],
    ]);
    assert.deepEqual(read('<!DOCTYPE html><p>Please log in.'), ['not-ocmf']);
  });
});

describe('a log that wraps its lines', () => {
  const cut = (text, width) => text.match(new RegExp(`.{1,${width}}`, 'gu'));
  const STYLES = {
    'one prefix': (text, width) =>
      cut(`-> ${text}`, width).map((piece) => `2026-03-02T11:00:00.578Z:COM:rpc.c:681:${piece}`),
    'a time that moves': (text, width) =>
      cut(text, width).map((piece, index) => `[10:00:0${8 + index}] <${index}> ocpp: ${piece}`),
    "a container runtime's marks": (text, width) =>
      cut(text, width).map(
        (piece, index, all) => `2026-03-02T11:00:00Z stdout ${index < all.length - 1 ? 'P' : 'F'} ${piece}`,
      ),
    'lines of another thread between': (text, width) =>
      cut(text, width).flatMap((piece) => [`10:00:00 ocpp.c:7: ${piece}`, '10:00:00 led.c:9: green']),
    'a prefix of their own on further lines': (text, width) =>
      cut(text, Math.min(width, 100)).map((piece, index) => `10:00:00 ${index ? '(continued)' : 'received:'} ${piece}`),
    'one width and no prefix': (text, width) => cut(`10:00:00 received ${text}`, width),
    'an indent': (text, width) =>
      cut(`10:00:00 received ${text}`, width).map((piece, index) => (index ? `\t${piece}` : piece)),
  };
  const values = PAIR.map(
    (text) => `<value format="SignedData">${text.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</value>`,
  );
  const events = PAIR.map((text, index) => JSON.stringify(transactionEvent(text, index)));

  for (const [style, wrap] of Object.entries(STYLES)) {
    it(`is read with ${style}, wherever the lines break`, () => {
      for (let width = 61; width < 140; width += 13) {
        const log = (texts) => `${texts.flatMap((text) => wrap(text, width)).join(width % 2 ? '\n' : '\r\n')}\n`;
        for (const texts of [[FRAME], events]) assert.deepEqual(read(log(texts)), PAIR, `width ${width}`);
        assert.deepEqual(energies(log(ALFEN)), ['123.4'], `width ${width}`);
        // Without a prefix, a break between two members of a bare record might be signed.
        if (!/width|indent/.test(style)) assert.deepEqual(read(log(PAIR)), PAIR, `width ${width}`);
        assert.deepEqual(read(log([soap(values.join(''))])), PAIR, `width ${width}`);
      }
    });
  }

  it('is read where a line breaks within an escape', () => {
    for (const wrap of Object.values(STYLES))
      for (let width = 100; width < 120; width++) assert.deepEqual(read(wrap(FRAME, width).join('\n')), PAIR);
  });

  it('is read where each line of an indented frame has the prefix', () => {
    const lines = JSON.stringify(stopTransaction(PAIR), null, 2).split('\n');
    assert.deepEqual(read(lines.map((line) => `Mar  2 10:00:00 box ocpp[71]: ${line}`).join('\n')), PAIR);
  });

  it('loses no record that another thread wrote between', () => {
    const lines = STYLES['one prefix'](JSON.stringify(stopTransaction([ALFEN[0]])), 80);
    assert.deepEqual(energies(lines.toSpliced(2, 0, `meter.c:1: ${ALFEN[1]}`).join('\n')), ['123.4']);
  });

  it('never gives a good record, or none, for a frame that lost a line', () => {
    const lines = STYLES['one prefix'](JSON.stringify(stopTransaction([PAIR[0]])), 80);
    for (let lost = 2; lost < lines.length - 1; lost++) {
      const records = verifyOcmf([...lines.toSpliced(lost, 1), PAIR[1]].join('\n'), { publicKey });
      assert.deepEqual(
        records.flatMap(({ reason, raw }) => (reason ? [] : raw)),
        [PAIR[1]],
      );
      assert.ok(records.length > 1);
    }
  });

  it('keeps the line breaks that a meter signed', () => {
    for (const text of ['{\n  "PG": "T1",\n  "MS": "A"\n}', `{"PG":"T1","TT":"${'x'.repeat(300)}",\n"MS":"A"}`].map(
      (payload) => signText(payload),
    ))
      assert.deepEqual(read(`10:00 got: ${text}\n10:01 got: nothing\n`), [text]);
  });
});

describe('an SQL dump', () => {
  const mySql = (text) => `'${text.replace(/[\\'"]/g, '\\$&')}'`;
  const standard = (text) => `'${text.replaceAll("'", "''")}'`;
  const DUMPS = {
    mysqldump: (texts) => `INSERT INTO \`v\` VALUES ${texts.map((text) => `(1,NULL,${mySql(text)},'x')`).join(',')};`,
    'MySQL with bare quotation marks': (texts) =>
      `INSERT INTO \`v\` (\`id\`, \`context\`, \`value\`) VALUES\n${texts.map((text) => `(1,\t'', ${standard(text.replaceAll('\\', '\\\\'))})`).join(',\n')};`,
    'standard SQL': (texts) =>
      texts
        .map((text) => `INSERT INTO public.v (id, transaction_id, data) VALUES (now(), 7, ${standard(text)}::text);`)
        .join('\n'),
    "PostgreSQL's E strings": (texts) =>
      texts.map((text) => `insert into v values(E${standard(text.replaceAll('\\', '\\\\'))});`).join('\n'),
    "PostgreSQL's COPY": (texts) =>
      `COPY public.v (id, context, data) FROM stdin;\n${texts.map((text) => `1\t\\N\t${text.replaceAll('\\', '\\\\')}\n`).join('')}\\.\n`,
    'rows without their statement': (texts) => texts.map((text) => `(1,${mySql(text)}),`).join('\n'),
    'an UPDATE': (texts) => texts.map((text) => `UPDATE v SET data=${mySql(text)} WHERE id=1;`).join('\n'),
  };

  for (const [name, dump] of Object.entries(DUMPS)) {
    it(`is read as ${name}`, () => {
      const head = '-- Dump of 2026-03-02\nCREATE TABLE v (\n  id int,\n  context,\n  data text\n);\n';
      for (const texts of [PAIR, [FRAME], [container(PAIR)]]) assert.deepEqual(read(head + dump(texts)), PAIR);
    });
  }

  it('gives any signed text back as it was', () =>
    check(
      fc.property(fc.array(fc.constantFrom("'", "''", '\\', '"', '),(', ';', 'n', 'ü'), { maxLength: 8 }), (pieces) => {
        const text = ocmf({ ID: pieces.join('') });
        for (const dump of Object.values(DUMPS)) assert.deepEqual(read(dump([text])), [text]);
      }),
      50,
    ));

  it('takes key, role and invoice from the same row', () => {
    const row = (text) => `(${standard(text)}, '${publicKey}', 1000, 1900)`;
    const [{ energyWh, invoicedWh }] = verifyCharges(
      verifyOcmf(`INSERT INTO v (signed_data, public_key, meter_start, meter_stop) VALUES ${PAIR.map(row).join()};`),
    );
    assert.deepEqual([energyWh, invoicedWh], ['150', '900']);
    const rows = ['Begin', 'End'].map((role, index) => `(${mySql(signatureOnly(index))},'Transaction.${role}')`);
    assert.deepEqual(energies(`INSERT INTO \`v\` VALUES ${rows.join()};`), ['123.4']);
  });

  it('gives the rows before a cut, and reports the one that is cut', () => {
    assert.deepEqual(read(DUMPS.mysqldump(PAIR).slice(0, -60)), [PAIR[0], 'json-malformed']);
  });
});

describe('a log', () => {
  it('is read where Python prints a frame as a string', () => {
    assert.deepEqual(read(`DEBUG < TEXT '${FRAME.replace(/[\\']/g, '\\$&')}' [900 bytes]`), PAIR);
  });

  it('is read where a record stands in a URL', () => {
    for (const encode of [encodeURIComponent, (text) => String(new URLSearchParams({ d: text })).slice(2)]) {
      const lines = (texts) => texts.map((text) => `"GET /verify?data=${encode(text)}&x=1 HTTP/1.1" 200`).join('\n');
      assert.deepEqual([read(lines(PAIR)), read(lines(ALFEN), {})], [PAIR, ALFEN]);
    }
  });

  it('loses nothing behind a record that is cut at its last bar', () => {
    const cut = PAIR[0].slice(0, PAIR[0].lastIndexOf('|') + 1);
    assert.deepEqual(read(`${cut}\n${JSON.stringify({ value: PAIR[1] })}`), ['json-malformed', PAIR[1]]);
  });

  it('keeps its UTF-8 beside a stray byte of Latin-1', () => {
    const stray = Buffer.from('Straße 5, München ', 'latin1');
    assert.deepEqual(read(Buffer.concat([stray, Buffer.from(FRAME)])), PAIR);
    assert.deepEqual(read(Buffer.concat([Buffer.from('<!-- '), stray, Buffer.from(`-->${container(PAIR)}`)])), PAIR);
  });

  describe('that is searched in sections', () => {
    const filler = (bytes) => Buffer.alloc(bytes - (bytes % 32), 'costs 5 € and holds no record\n');

    it('gives each record once, also one that lies across two', () => {
      const frame = `${JSON.stringify(stopTransaction(PAIR), null, 1)}\n`;
      const log = Buffer.concat([
        filler(SECTION_BYTES - 400),
        Buffer.from(frame),
        filler(SECTION_BYTES),
        Buffer.from(FRAME),
        filler(SECTION_BYTES),
      ]);
      assert.deepEqual(read(log), [...PAIR, ...PAIR]);
    });

    it('gives each row of a table', () => {
      const row = (text) => `1;"${text.replaceAll('"', '""')}";"${'für\n'.repeat(100_000)}"\n`;
      const table = Buffer.from(`id;signed_data;note\n${PAIR.map(row).join('').repeat(5)}`);
      assert.ok(table.length > SECTION_BYTES);
      assert.deepEqual(read(table), Array(5).fill(PAIR).flat());
    });

    it('gives what lies before, in and behind a value that is longer than a section', () => {
      const long = JSON.stringify({ first: PAIR[1], note: 'a note. '.repeat(SECTION_BYTES / 4), last: PAIR[0] });
      const log = Buffer.concat([
        Buffer.from(`\ufeff${PAIR[0]}\n`),
        filler(SECTION_BYTES + 999),
        Buffer.from(`${long}\n${PAIR[1]}`),
      ]);
      assert.deepEqual(read(log), [...PAIR, ...PAIR]);
    });
  });
});

describe('a picture', () => {
  /** Compressed pixels have every pattern in them, also the start of JSON. */
  const picture = (head) => Buffer.concat([Buffer.from(head, 'latin1'), Buffer.from(`\0\x01{'a': 1 \x02[{"b\n`)]);
  const JPEG = picture('\xff\xd8\xff\xe0\0\x10JFIF');

  it('is called one, however it comes', async () => {
    const heads = [
      '\x89PNG\r\n\x1a\n',
      'GIF89a',
      'RIFF\x10\0\0\0WEBP',
      '\0\0\0\x18ftypheic',
      'II*\0',
      'BM\x36\0\x0c\0\0\0\0\0',
    ];
    const inputs = [JPEG, ...heads.map(picture)].flatMap((bytes) => [bytes, bytes.toString(), base64(bytes)]);
    for (const input of [...inputs, `data:image/jpeg;base64,${base64(JPEG)}`, '<svg xmlns="s"><rect/></svg>']) {
      const [{ reason }, ...others] = await readTps(input);
      assert.deepEqual([reason.code, others], ['picture', []]);
      assert.match(verifyOcmf(input)[0].reason.message, /is a picture/);
    }
  });

  it('is passed over beside a receipt, and other bytes are not taken for JSON', () => {
    assert.deepEqual(
      read(zip({ 'a.jpg': JPEG, 'b.pdf': Buffer.concat([Buffer.from('\r\n'), pdf([container(PAIR)])]) })),
      PAIR,
    );
    assert.match(verifyOcmf(picture('\x01\x02\x03\x04'))[0].reason.message, /no record in a known signed format/);
  });
});
