// `npm test` runs on this Node's SQLite. These run the store's tests and the fuzzer for its file on the other one.
const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const { isBuiltin } = require('node:module');
const { nodeBinary, ROOT } = require('../support/runtime');

function assertPasses(version, args, output) {
  const { status, stdout, stderr } = spawnSync(nodeBinary(version), args, { cwd: ROOT, encoding: 'utf8' });
  assert.equal(status, 0, stdout + stderr);
  assert.match(stdout, output);
}

const mocha = (...args) => [require.resolve('mocha/bin/mocha.js'), '--fgrep', 'on postgres', '--invert', ...args];

describe('the store on each SQLite', () => {
  const other = isBuiltin('node:sqlite') ? { version: 20, name: 'libsql' } : { version: 22, name: 'node:sqlite' };

  it(`passes its tests on Node ${other.version}, with ${other.name}`, () =>
    assertPasses(other.version, mocha('--recursive', 'test/lib/store'), /\d\d passing/));

  it('outlives damaged files on Node 24', () => {
    assertPasses(24, mocha('test/lib/store/survival.test.js'), /\d passing/);
    assertPasses(24, ['test/fuzz/run.js', '8', '1', 'database file'], /database file: \d+ cases/);
  });
});
