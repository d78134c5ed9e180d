// An SQLite file as another program, or a worn card, would treat it.
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { SqliteDriver } = require('../../dist/lib/store/sql/sqlite');

async function queryFile(path, statement) {
  const file = new SqliteDriver(path, 'source');
  return file.all(statement).finally(() => file.close());
}

/** Flips the top bit of the first letter, wherever the text stands in the closed file. */
function flipBitIn(path, text) {
  const bytes = fs.readFileSync(path);
  let count = 0;
  for (let at; (at = bytes.indexOf(text)) >= 0; count++) bytes[at] ^= 0x80;
  if (count === 0) throw new Error(`"${text}" is not in ${path}.`);
  fs.writeFileSync(path, bytes);
}

async function overwriteRootPage(path, table) {
  const [{ rootpage }] = await queryFile(path, `SELECT rootpage FROM sqlite_schema WHERE name = '${table}'`);
  fs.writeFileSync(path, fs.readFileSync(path).fill(0xa5, 4096 * (rootpage - 1), 4096 * rootpage));
}

/** A small disk of its own at `folder`. It gives what unmounts it, or nothing where this user may not mount. */
function mountSmallDisk(folder) {
  try {
    execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=2m', 'tmpfs', folder], { stdio: 'pipe' });
    return () => execFileSync('umount', ['-l', folder]);
  } catch {
    return undefined;
  }
}

module.exports = { flipBitIn, mountSmallDisk, overwriteRootPage, queryFile };
