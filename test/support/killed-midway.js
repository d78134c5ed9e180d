// Opens, backs up or restores a database, and dies by kill -9 before a given statement. Left alive, it prints their number.
const { backUp, restore } = require('../../dist/lib/store/admin/backup');
const { Database } = require('../../dist/lib/store/database');
const { PostgresDriver } = require('../../dist/lib/store/sql/postgres');
const { SqliteDriver } = require('../../dist/lib/store/sql/sqlite');

const { action, location, path, dieAt } = JSON.parse(process.argv[2]);
let statements = 0;

for (const [{ prototype }, method] of [
  [SqliteDriver, 'ask'],
  [PostgresDriver, 'all'],
]) {
  const original = prototype[method];
  prototype[method] = function (...args) {
    if (++statements === dieAt) process.kill(process.pid, 'SIGKILL');
    return original.apply(this, args);
  };
}

const ACTIONS = { backup: backUp, restore, open: ({ queue }) => queue.transact('read', async () => null) };
const database = Database.acquire(location);
ACTIONS[action](database, path)
  .then(() => console.log(statements))
  .finally(() => database.release());
