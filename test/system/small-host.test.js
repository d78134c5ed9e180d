// A small ZIP can unpack to a great deal. Each case runs in a process of its own, whose peak memory is its alone.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { writeFileSync } = require('node:fs');
const path = require('node:path');
const { gzipSync } = require('node:zlib');
const { scratchDirectory } = require('../support/processes');
const { ocmf, signer } = require('../support/signing');
const { zip } = require('../support/wrappers');

const MIB = 2 ** 20;
const READER = `
  const [, library, file, publicKey, hostMiB] = process.argv;
  if (hostMiB) require('node:os').totalmem = () => hostMiB * ${MIB};
  require(library).readTps(require('node:fs').readFileSync(file), { publicKey }).then((records) => {
    const peakMiB = process.resourceUsage().maxRSS / 1024;
    console.log(JSON.stringify({ count: records.length, reason: records[0].reason, peakMiB }));
  });`;

function readAlone(bytes, { hostMiB = 8192, heapMiB = 4096 } = {}) {
  const file = path.join(scratchDirectory(), 'input');
  writeFileSync(file, bytes);
  // Through a shell, since a process that is forked from this one would inherit its peak.
  const args = [
    `--max-old-space-size=${heapMiB}`,
    '-e',
    READER,
    require.resolve('../../dist/lib'),
    file,
    signer.publicKey,
    hostMiB,
  ];
  return JSON.parse(execFileSync('sh', ['-c', '"$@"; exit', 'sh', process.execPath, ...args], { encoding: 'utf8' }));
}

describe('an archive that unpacks to just under the limit', () => {
  let log;
  let archive;
  before(() => {
    log = Buffer.concat([Buffer.alloc(127 * MIB, 'costs 5 € and holds no record\n'), Buffer.from(ocmf())]);
    archive = zip({ 'station.log': log }, { level: 1 });
  });

  it('is read within 400 MiB', () => {
    const { count, reason, peakMiB } = readAlone(archive);
    assert.deepEqual([count, reason], [1, undefined]);
    assert.ok(peakMiB < 400, `${peakMiB} MiB`);
  });

  it('is refused early on a host with 1 GB, whether or not it states its size', () => {
    for (const bytes of [archive, gzipSync(log, { level: 1 })]) {
      const { reason, peakMiB } = readAlone(bytes, { hostMiB: 1000 });
      assert.equal(reason.code, 'limit-exceeded');
      assert.match(reason.message, /memory of this host.*32 MiB/);
      assert.ok(peakMiB < 200, `${peakMiB} MiB`);
    }
  });
});

describe('a document that would fill the heap', () => {
  for (const [name, document] of Object.entries({
    records: () => Buffer.alloc(20 * MIB, `${ocmf()}\n`),
    'JSON values': () => `[${'{"note":"none of these is signed"},'.repeat(1_500_000)}1]`,
  })) {
    it(`is refused, and the process lives, where it has too many ${name}`, () => {
      const { count, reason } = readAlone(document(), { heapMiB: 32 });
      assert.deepEqual([count, reason.code], [1, 'limit-exceeded']);
      assert.match(reason.message, /max-old-space-size/);
    });
  }
});
