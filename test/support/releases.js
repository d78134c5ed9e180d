// Earlier releases, built from git's history, so that migrations are tested on what they really wrote.
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const ROOT = path.resolve(__dirname, '../..');

/**
 * The folder of that commit, with its `dist/` and its own `test/support/`. It is undefined, and the tests that need it
 * are left out, in a copy without the history. In CI that is a failure.
 */
function release(commit) {
  const folder = path.join(ROOT, '.cache', `release-${commit}`);
  const stamp = path.join(folder, '.built');
  if (fs.existsSync(stamp)) return folder;
  const archive = spawnSync('git', ['archive', commit], { cwd: ROOT, maxBuffer: 2 ** 28 });
  if (archive.status !== 0) {
    if (process.env.CI) throw new Error(`Commit ${commit} is not in this clone. Fetch the whole history.`);
    console.log(`Left out, as commit ${commit} is not in this clone: the migrations of what it wrote`);
    return undefined;
  }
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(folder, { recursive: true });
  execFileSync('tar', ['-x'], { cwd: folder, input: archive.stdout });
  fs.symlinkSync(path.join(ROOT, 'node_modules'), path.join(folder, 'node_modules'), 'junction');
  execFileSync(process.execPath, ['scripts/build.mjs'], { cwd: folder });
  fs.writeFileSync(stamp, '');
  return folder;
}

module.exports = { release };
