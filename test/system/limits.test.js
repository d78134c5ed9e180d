const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { CASES } = require('../support/hostile');

describe('hostile input under a heap of 256 MiB', () => {
  for (const [name, [code]] of Object.entries(CASES)) {
    it(`gives ${code} for ${name}`, () => {
      const args = ['--max-old-space-size=256', require.resolve('../support/hostile'), name];
      assert.equal(
        execFileSync(process.execPath, args, { encoding: 'utf8', timeout: 60_000, stdio: 'pipe' }).trim(),
        code,
      );
    });
  }
});
