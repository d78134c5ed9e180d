// What the panel's buttons call. Each works on the database that the panel shows, deployed or not.
import { createReadStream, existsSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Request, Response } from 'express';
import type { NodeAPI } from 'node-red';
import { enforceLimit } from '../../lib/core/limits';
import { isObject } from '../../lib/core/objects';
import { requireChoice, asText } from '../../lib/core/settings';
import { readImport } from '../../lib/imports';
import { runAction } from '../../lib/store/admin/actions';
import { backUp } from '../../lib/store/admin/backup';
import { listUserIds } from '../../lib/store/charges/statements';
import { Database } from '../../lib/store/database';
import { storeImport } from '../../lib/store/import-file';
import { summariseImport } from '../../lib/store/import-summary';
import { readView } from '../../lib/store/view';
import { addRoute, readSecret, withVariables } from '../common/admin';
import { locate } from './location';

type Panel = Record<string, unknown>;

async function withDatabase<Result>(
  RED: NodeAPI,
  panel: Panel,
  work: (database: Database) => Result,
): Promise<Awaited<Result>> {
  const database = Database.acquire(locate(RED, panel, readSecret(RED, asText(panel.id), 'password', panel.password)));
  try {
    return await work(database);
  } finally {
    await database.release();
  }
}

async function listIds(database: Database, panel: Panel): Promise<{ meterIds: string[]; userIds: string[] }> {
  const { location } = database;
  // Opening a panel must not create a file.
  if (panel.isOpening === true && location.kind === 'sqlite' && !existsSync(location.path))
    return { meterIds: [], userIds: [] };
  return database.archive.read(async (history) => ({
    meterIds: (await history.meters()).map(({ meterId }) => meterId),
    userIds: await listUserIds(history),
  }));
}

async function sendBackup(database: Database, userDir: string | undefined, response: Response): Promise<void> {
  // The system's folder for temporary files is often memory.
  const folder = await mkdtemp(join(userDir ?? tmpdir(), '.meterproof-download-'));
  const leaving = new AbortController();
  response.on('close', () => {
    leaving.abort();
  });
  try {
    const { path, bytes } = await backUp(database, join(folder, 'backup.sqlite'), leaving.signal);
    response.set({ 'Content-Type': 'application/vnd.sqlite3', 'Content-Length': String(bytes) });
    await pipeline(createReadStream(path), response);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** A line of JSON with the panel's fields, and then the file, which may be larger than Node-RED lets JSON be. */
async function readUpload(RED: NodeAPI, request: Request): Promise<{ panel: Panel; file: Buffer }> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    enforceLimit('documentBytes', (size += chunk.length));
    chunks.push(chunk);
  }
  const body = Buffer.concat(chunks);
  const end = body.indexOf('\n');
  const given: unknown = JSON.parse(body.toString('utf8', 0, end));
  const panel = isObject(given) ? (withVariables(RED, asText(given.id), given) as Panel) : {};
  return { panel, file: body.subarray(end + 1) };
}

export function addPanelRoutes(RED: NodeAPI): void {
  const { userDir } = RED.settings;
  const add = (name: string, answer: (database: Database, panel: Panel, response: Response) => unknown): void => {
    addRoute(RED, 'meter-db', name, 'write', (panel, _, response) =>
      withDatabase(RED, panel, (database) => answer(database, panel, response)),
    );
  };
  add('test', listIds);
  add('progress', ({ progress }) => ({ progress }));
  add('backup', (database, _, response) => sendBackup(database, userDir, response));
  add('mend', (database, panel) => {
    const action = requireChoice('action', panel.action, ['remove', 'merge']);
    return runAction({ ...panel, action }, { database, calendar: readView(panel).calendar, userDir });
  });
  addRoute(RED, 'meter-db', 'import', 'write', async (_, request) => {
    const { panel, file } = await readUpload(RED, request);
    const fields = isObject(panel.fields) ? panel.fields : {};
    const found = await readImport(file, fields, readView(panel).calendar);
    if (panel.isStoring === true)
      await withDatabase(RED, panel, (database) => storeImport(database, found, fields, { view: readView(panel) }));
    return summariseImport(found);
  });
}
